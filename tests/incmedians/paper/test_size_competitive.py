import math
from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import incmedians as im
from incmedians.paper import bidding, gadgets
from incmedians.paper.best_bidders import best_deterministic
from incmedians.paper.offline import Offline, greedy_solver, local_search
from tests.oracles import METRIC, PLAIN, at_most, feasible, hard


def subsets(items):
    return (some for size in range(1, len(items) + 1) for some in combinations(items, size))


def check(case, nested, size, cost=1):
    assert all(set(a.sites) <= set(b.sites) for a, b in pairwise(nested.steps))
    assert all(
        len(step.sites) <= size * step.k and at_most(case.cost(step.sites), cost * case.opt(step.k))
        for step in nested.steps
    )
    assert nested.size_ratio == max(len(step.sites) / step.k for step in nested.steps)


@given(feasible())
def test_theorem_3a(case):
    nested = im.size_competitive_medians(case.instance)
    check(case, nested, size=4)
    assert (nested.cost_guarantee, nested.size_guarantee) == (1, 4)


@given(feasible())
def test_theorem_4a_by_exact_expectation(case):
    ks, sizes = np.arange(1, len(case.candidates) + 1), 0
    for chance, bidder in bidding.randomized_bidders(ks.tolist()):
        nested = im.size_competitive_medians(case.instance, bidder=bidder)
        check(case, nested, size=math.e**2 / (math.e - 1))
        sizes += chance * np.array([step.size for step in nested.steps])
    assert (sizes <= math.e * ks).all() and nested.size_guarantee == approx(math.e)


def test_lemma_3_solves_only_at_the_bids_of_any_bidder():
    case, asked = hard(0, 12, 10), []
    offline = Offline(lambda instance, k: asked.append(k) or im.k_median(instance, k).sites)
    nested = im.size_competitive_medians(
        case.instance, bidder=lambda ks: best_deterministic(len(ks))[1], offline=offline
    )
    check(case, nested, size=2.6)
    assert asked == [1, 4, 8, 10] and nested.size_guarantee == 2.6


@given(feasible(most_sites=12, most_customers=5), st.integers(0, 99), st.booleans())
def test_theorem_5(case, pick, stop_early):
    k, m = 1 + pick % min(3, len(case.candidates)), np.count_nonzero(case.w)
    sites = greedy_solver(case.instance, stop_early=stop_early).solve(case.instance, k)
    assert at_most(case.cost(sites), case.opt(k)) and len(sites) <= math.ceil(k * math.log(2 * m * m)) + 1


@pytest.mark.parametrize("seed", range(4))
def test_theorem_5_where_its_size_bound_bites(seed):
    case = hard(seed, 40, 60)
    for stop_early in False, True:
        sites = greedy_solver(case.instance, stop_early=stop_early).solve(case.instance, 2)
        assert case.cost(sites) <= case.opt(2) and len(sites) <= (
            4 if stop_early else math.ceil(2 * math.log(3200)) + 1
        )


@given(feasible())
def test_theorem_6(case):
    nested = im.size_competitive_medians(case.instance, offline=greedy_solver(case.instance))
    assert nested.size_guarantee == approx(4 * (math.log(2 * np.count_nonzero(case.w) ** 2) + 2))
    check(case, nested, size=nested.size_guarantee)


@given(
    feasible(PLAIN, most_sites=7),
    st.randoms(use_true_random=False),
    st.sampled_from(["exact", "greedy", "greedy to the end"]),
)
def test_weighted_medians(case, random, solver):
    weight = {site: random.choice([1, 1.5, 2, 3, 7, 40]) for site in case.candidates}
    budgets = [min(weight.values()) * factor for factor in (1, 1.7, 3, 5, 11)]
    offline = None if solver == "exact" else greedy_solver(case.instance, stop_early=solver == "greedy")
    nested = im.size_competitive_medians(case.instance, offline=offline, site_weights=weight, budgets=budgets)
    for step in nested.steps:
        best = min(case.cost(sites) for sites in subsets(case.candidates) if sum(map(weight.get, sites)) <= step.k)
        assert at_most(case.cost(step.sites), best)
        assert step.size == sum(map(weight.get, step.sites)) <= nested.size_guarantee * step.k


@given(feasible(METRIC))
def test_bicriteria_c_4s(case):
    nested = im.size_competitive_medians(case.instance, offline=local_search())
    assert (nested.cost_guarantee, nested.size_guarantee) == (approx(5.01), 4)
    check(case, nested, size=4, cost=5.01)


def test_nothing_is_promised_after_a_time_out():
    nested = im.size_competitive_medians(hard(0).instance, 6, time_limit=0)
    assert nested.status == "time_limit" and nested.cost_guarantee is None


@pytest.mark.parametrize("size", [2, 3, 4])
def test_lemma_4_property_star(size):
    gadget = gadgets.size_gadget(size)
    own = [gadget.cost(group) for group in gadget.groups]
    for sites in subsets(gadget.sites):
        cost, whole = gadget.cost(sites), [l for l, group in enumerate(gadget.groups, 1) if set(group) <= set(sites)]
        assert all(max(whole, default=0) >= k for k in range(1, size + 1) if cost <= own[k - 1])


@pytest.mark.parametrize("size", [4, 6])
def test_lemma_4_the_way_back_to_bidding(size):
    gadget, universe = gadgets.size_gadget(size), [Fraction(t) for t in range(1, size + 1)]
    if size == 4:
        sets = [step.sites for step in im.size_competitive_medians(gadget.instance(), size).steps]
    else:  # floats cannot tell these costs apart
        with pytest.raises(im.InputError, match="exact"):
            gadget.instance()
        sets = [sum((gadget.groups[b - 1] for b in bids), ()) for bids in ([1], [1, 3], [1, 3], *[[1, 3, 6]] * 3)]
    assert all(gadget.cost(sites) <= gadget.cost(group) for sites, group in zip(sets, gadget.groups))
    size_ratio = max(Fraction(len(sites), k) for k, sites in enumerate(sets, 1))
    assert best_deterministic(size)[0] <= bidding.competitive_ratio(gadget.bids(sets), universe) <= size_ratio


def test_large_gadgets_are_refused():
    with pytest.raises(im.InputError, match="size! customers"):
        gadgets.size_gadget(12)
