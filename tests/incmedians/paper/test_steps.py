"""Single steps of the proofs, against their definitions and where their bounds are tight."""

import math

import numpy as np
import pytest

import incmedians as im
from incmedians.instance import territory
from incmedians.paper.cost_competitive import gamma
from incmedians.paper.offline import greedy_solver
from incmedians.solvers.medians import covering


@pytest.mark.parametrize("seed", range(10))
def test_gamma_takes_the_shortest_way_through_a_customer(seed):
    d = np.random.default_rng(seed).random((8, 9))
    instance = im.Instance.from_matrix(d)
    nearest = {min(range(3, 9), key=lambda f: (d[:, g] + d[:, f]).min()) for g in range(3)}
    assert set(gamma(instance, instance.sites[:3], instance.sites[3:])) == {instance.sites[f] for f in nearest}


def test_theorem_5_uses_its_whole_allowance_and_a_final_site():
    instance = im.Instance.from_matrix(1 - np.eye(30))
    assert len(greedy_solver(instance, stop_early=False).solve(instance, 1)) == math.ceil(math.log(2 * 30**2)) + 1


@pytest.mark.parametrize("seed", range(10))
def test_each_greedy_step_buys_the_most_capped_saving_for_the_price(seed):
    rng = np.random.default_rng(seed)
    d, prices = rng.random((30, 12)), rng.uniform(1, 2, 12)
    lists = territory(im.Instance.from_matrix(d)).problem(every_k=True).lists()
    d = d[:, lists.label]
    sites, paid = covering._greedy(lists, 0.2, prices, 5, 0), d.min(axis=1) + 0.2
    assert prices[sites[:-1]].sum() < 5 <= prices[sites].sum()
    for site in sites:
        assert site == (np.maximum(paid[:, None] - d, 0).sum(axis=0) / prices).argmax()
        paid = np.minimum(paid, d[:, site])
