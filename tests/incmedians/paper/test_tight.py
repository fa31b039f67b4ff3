"""Instances on which the bounds are nearly reached, so that an algorithm has no slack in which to be wrong."""

import numpy as np
import pytest
from pytest import approx

import incmedians as im
from incmedians.paper.cost_competitive import cost_competitive_medians, gamma
from incmedians.paper.offline import Offline
from tests.oracles import Case


def line(places, power=1):
    """Each place is a site and a customer, but only the first customer has any weight to speak of."""
    places = np.array(places, float)
    return Case(abs(places[:, None] - places) ** power, np.array([1, *[1e-12] * (len(places) - 1)]))


@pytest.mark.parametrize("power, stretch", [(1, 1), (2, 3)])
def test_fact_1_and_lemma_6_are_tight(power, stretch):
    # A is at 1, and a little nearer to B's site at 2.999 than to its site at −1, which serves the customer at 0.
    # Under squares, the shortest way to either leads through a customer halfway.
    case, a, b = line([0, 1, -1, 2.999, 2], power), ["2"], ["3", "4"]
    bound = stretch * (2 * case.distance(a) + case.distance(b))
    reached = case.distance(gamma(case.instance, a, b))
    assert (reached <= bound).all() and reached[0] > 0.999 * bound[0]


def test_lemma_5_is_tight():
    # Fact 1's instance again and again, on alternate sides of the customer at 0. Offline set j has a lure just within
    # 2^j of it, which leads Γ to trap j, twice that much further out than trap j − 1.
    n = 10
    sides, reach = (-1) ** np.arange(1, n + 1), 0.9999 * 2.0 ** np.arange(1, n + 1)
    case = line([0, *sides * reach, *sides * np.cumsum(2 * reach - 0.001), 1.0001 * 2 ** (n - 1)])
    home, lures, traps, near = "1", case.candidates[1 : n + 1], case.candidates[n + 1 : -1], case.candidates[-1]
    offline = [*([lures[j], *traps[j + 1 :]] for j in reversed(range(n))), [home, *traps]]
    offline.insert(1, [near])  # k = 2 is hardly dearer than the next bid, and so has to do with the set of k = 1
    nested = cost_competitive_medians(case.instance, n + 2, offline=Offline(lambda _, k: offline[k - 1]))
    ratios = [case.cost(step.sites) / case.cost(own) for step, own in zip(nested.steps, offline)]
    assert 7.9 < max(ratios) <= nested.cost_guarantee == approx(8)


def test_theorem_3a_is_tight():
    # For each b = 1, 2, 4, …, 32, there are b sites that each serve 32/b customers at that distance. They are the
    # best b sites, so the sets of the bids are disjoint.
    blocks = [(np.arange(32) // size == i, size) for size in (32, 16, 8, 4, 2, 1) for i in range(32 // size)]
    instance = im.Instance.from_matrix(np.column_stack([np.where(own, size, 2000) for own, size in blocks]))
    nested = im.size_competitive_medians(instance, 32)
    assert [nested.steps[k - 1].size for k in (1, 2, 3, 5, 9, 16, 17)] == [1, 3, 7, 15, 31, 31, 63]
    assert 3.7 < nested.size_ratio <= nested.size_guarantee == 4


@pytest.mark.parametrize("l", [2, 3, 7])
@pytest.mark.parametrize("tilt", [0.99, 1.01])
def test_theorem_12a_is_tight_for_either_option(l, tilt):
    # Theorem 12b's star, where both options have the ratio 2 − 1/l. Longer spokes favour (i), which opens the hub.
    spoke = tilt / l
    instance = im.Instance.from_matrix(np.column_stack([np.ones(l), spoke + 2 * (1 - np.eye(l))]))
    pair = im.kl_medians(instance, 1, l)
    assert (pair.small == ("1",)) == (tilt > 1)
    assert pair.ratio == approx(min(((l - 1) * spoke + 1) / (l * spoke), (l * spoke + 2 * (l - 1)) / l))
    assert 0.99 * (2 - 1 / l) < pair.ratio <= pair.guarantee == 2 - 1 / l
