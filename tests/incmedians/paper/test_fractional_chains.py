"""Lemma 7, and the average over the randomized bidder's chains."""

import numpy as np
import pytest
from pytest import approx

import incmedians as im
from incmedians.paper.fractional_chains import dominated_median
from tests.oracles import Case


def test_lemma_7_goes_through_the_customer_nearest_to_both():
    instance = im.Instance.from_matrix([[1, 9, 12], [2, 11, 2]])
    assert dominated_median(instance, {"1": 1}, {"2": 1, "3": 1}) == {"3": 1}


@pytest.mark.parametrize("seed", range(10))
def test_lemma_7_hands_each_opening_on_in_one_customers_shares(seed):
    rng = np.random.default_rng(seed)
    d, x, z = rng.random((7, 9)), rng.uniform(0.2, 0.6, 6), rng.dirichlet(np.ones(3))
    shares = np.zeros((7, 6))
    for u in range(7):
        for f in d[u, :6].argsort():
            shares[u, f] = min(x[f], 1 - shares[u].sum())
    responsible = (d[:, 6:] + (shares * d[:, :6]).sum(axis=1, keepdims=True)).argmin(axis=0)
    found = dominated_median(im.Instance.from_matrix(d), dict(zip("789", z)), dict(zip("123456", x)))
    assert [found.get(f, 0) for f in "123456"] == approx(z @ shares[responsible], abs=1e-12)


def test_lemma_7_is_tight():
    # The customer at 0 has x at −1 and z at 3. A customer of no weight to speak of leads z on to x at 6.999.
    customers, sites = np.array([0, 6.999]), np.array([-1, -1, 3, 6.999, 6.999])
    case = Case(abs(customers[:, None] - sites), np.array([1, 1e-9]))
    z, x = {"3": 1}, dict.fromkeys("1245", 0.5)
    bound = case.fractional_cost(x) + 2 * case.fractional_cost(z)
    assert 0.999 * bound < case.fractional_cost(dominated_median(case.instance, z, x)) <= bound


def test_theorem_11_makes_k_a_breakpoint_with_the_chance_that_a_bid_falls_in_its_gap():
    # The optima open the heaviest k, so the k-th site is open at k just when k is a breakpoint.
    instance, costs = im.Instance.from_matrix(1 - np.eye(6), [9, 8, 7, 6, 5, 4]), np.array([30, 22, 15, 9, 4])
    chain = im.fractional_incremental_medians(instance, 5, method="averaged")
    opened = [step.open.get(str(step.k), 0) for step in chain.steps]
    assert opened == approx([1, *np.log(costs[:-1] / costs[1:])])  # bids are uniform in the logarithm
