"""Lemma 7, and the average over the randomized bidder's chains."""

from types import SimpleNamespace

import numpy as np
from pytest import approx

import incmedians as im
from incmedians.paper.fractional_chains import construct, dominated_median
from incmedians.solvers.runtime.budget import Budget


def test_lemma_7_goes_through_the_customer_nearest_to_both():
    instance = im.Instance.from_matrix([[1, 9, 12], [2, 11, 2]])
    assert dominated_median(instance, {"1": 1}, {"2": 1, "3": 1}) == {"3": 1}


def test_each_k_is_a_breakpoint_with_the_chance_that_a_bid_falls_in_its_gap():
    # With nested optima, the k-th site is open at k just when k is a breakpoint. Bids are uniform in the logarithm.
    instance, costs = im.Instance.from_matrix(1 - np.eye(6)), np.array([5.0, 4, 3, 2, 1])
    optima = [SimpleNamespace(cost=cost, y=y) for cost, y in zip(costs, np.tri(5, 6))]
    relaxation = SimpleNamespace(solve=lambda k, *_, **__: optima[k - 1])
    chain, _ = construct(instance, relaxation, optima, True, Budget())
    assert chain.diagonal()[1:4] == approx(np.log(costs[:3] / costs[1:4]))
