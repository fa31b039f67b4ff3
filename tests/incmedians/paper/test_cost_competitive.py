import math
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import incmedians as im
from incmedians.paper import bidding, metric
from incmedians.paper.cost_competitive import breakpoints, cost_competitive_medians, gamma
from incmedians.paper.offline import Offline, local_search
from tests.oracles import METRIC, PLAIN, at_most, cases, feasible


def stretch(case):
    d = np.minimum(case.d, math.inf if case.unserved is None else case.unserved)
    customers, sites = range(len(d)), [f for f in range(d.shape[1]) if str(f + 1) not in case.exclude]
    ways = ((d[u, f], d[u, g] + d[v, g] + d[v, f]) for u, v, f, g in product(customers, customers, sites, sites))
    return max((direct / detour if detour else math.inf for direct, detour in ways if direct > detour), default=1.0)


def worst_within(case, c):
    """An offline solver that is as bad as its factor allows."""

    def solve(_, k):
        limit = c * case.opt(k)
        return max((sites for sites in combinations(case.candidates, k) if case.cost(sites) <= limit), key=case.cost)

    return Offline(solve, cost_factor=c)


def check_nested(case, nested, size=1):
    assert all(set(a.sites) <= set(b.sites) for a, b in pairwise(nested.steps))
    assert all(
        len(step.sites) <= size * step.k and step.cost == approx(case.cost(step.sites), rel=1e-12, abs=0)
        for step in nested.steps
    )


@given(cases(most_sites=6, most_customers=6))
def test_stretch_is_measured_exactly(case):
    assert metric.stretch(case.instance) == approx(stretch(case))


def test_stretch_is_known_by_construction_or_else_unknown(monkeypatch):
    monkeypatch.setattr(metric, "AFFORDABLE", 0)
    line = [[0], [1], [2], [3]]
    assert metric.stretch(im.Instance.from_points(line)) == 1
    assert metric.stretch(squared := im.Instance.from_points(line, metric="sqeuclidean")) == 3
    assert metric.stretch(im.Instance.from_points(line, round="floor")) is None
    assert metric.stretch(table := im.Instance.from_matrix(squared.distances())) is None
    assert metric.stretch(table, at_any_cost=True) == 3


@given(cases(PLAIN), st.randoms(use_true_random=False))
def test_fact_1_and_lemma_6(case, random):
    a, b = (random.sample(case.candidates, random.randint(1, len(case.candidates))) for _ in range(2))
    c, factor = gamma(case.instance, a, b), stretch(case)
    assert set(a) & set(b) <= set(c) <= set(b) and len(c) <= len(a)
    assert (
        factor == math.inf
        or (case.distance(c) <= factor * (2 * case.distance(a) + case.distance(b)) * (1 + 1e-9)).all()
    )


def test_gamma_goes_by_distance_not_by_weight():
    towns = im.Instance.from_points([[0], [1], [100]], weights=[1e6, 1e6, 1e-6])
    assert gamma(towns, ["1"], ["2", "3"]) == ("2",)


def test_breakpoints_of_costs_that_do_not_always_fall():
    assert breakpoints([16, 8, 9, 8, 4.5, 4, 0, 0], bidding.doubling_bidder()) == [1, 2, 6, 7]


@given(feasible(PLAIN), st.sampled_from([1, 1.5, 4]))
def test_theorems_7_and_9(case, c):
    assume((factor := stretch(case)) < math.inf)
    nested = cost_competitive_medians(case.instance, offline=None if c == 1 else worst_within(case, c))
    check_nested(case, nested)
    assert nested.cost_guarantee == approx(8 * factor**2 * c)
    assert all(at_most(step.cost, nested.cost_guarantee * case.opt(step.k)) for step in nested.steps)


@given(feasible(PLAIN, most_sites=7), st.sampled_from([1, 1.5, 4]))
def test_theorems_8_and_10_by_exact_expectation(case, c):
    assume((factor := stretch(case)) < math.inf)
    instance, offline, ks = case.instance, worst_within(case, c), range(1, len(case.candidates) + 1)
    answers = {k: offline.solve(None, k) for k in ks}
    expected = np.zeros(len(ks))
    for chance, bidder in bidding.randomized_bidders(map(instance.cost, answers.values()), factor):
        nested = cost_competitive_medians(instance, bidder=bidder, offline=Offline(lambda _, k: answers[k], c))
        check_nested(case, nested)
        expected += chance * np.array([step.cost for step in nested.steps])
    assert at_most(nested.cost_guarantee, 2 * math.e * factor**2 * c)
    assert all(at_most(expected[k - 1], nested.cost_guarantee * case.opt(k)) for k in ks)


def test_the_random_offset_over_the_whole_period_beats_the_papers_bound():
    instance = im.Instance.from_matrix([[1, 1], [1, 6]])  # λ = 2
    assert cost_competitive_medians(instance, bidder=bidding.randomized_bidder(0, 2)).cost_guarantee == approx(
        16.58, abs=0.01
    )


@given(feasible(PLAIN))
def test_lemma_5_with_any_bidder(case):
    assume(stretch(case) < math.inf)
    nested = cost_competitive_medians(case.instance, bidder=lambda universe: universe[::-2])
    check_nested(case, nested)
    assert all(at_most(step.cost, nested.cost_guarantee * case.opt(step.k)) for step in nested.steps)


@given(feasible(METRIC), st.sampled_from([1, 2, 3]), st.integers(0, 99))
def test_local_search_ends_at_a_local_optimum_within_its_factor(case, swaps, pick):
    k, offline = 1 + pick % len(case.candidates), local_search(swaps, epsilon=0.5)
    sites = offline.solve(case.instance, k)
    assert offline.cost_factor == 3 + 2 / swaps + 0.5 and len(set(sites)) == k
    assert at_most(case.cost(sites), offline.cost_factor * case.opt(k))
    near = (other for other in combinations(case.candidates, k) if len(set(other) - set(sites)) <= swaps)
    assert at_most(case.cost(sites) * (1 - 0.5 / (k * offline.cost_factor)), min(map(case.cost, near)))


@given(feasible(PLAIN))
def test_theorem_7b_is_claimed_only_on_metrics(case):
    nested = cost_competitive_medians(case.instance, offline=local_search())
    if stretch(case) > 1 + 1e-12:
        assert nested.cost_guarantee is None
    else:
        assert nested.cost_guarantee == approx(40.08)
        assert all(at_most(step.cost, 40.08 * case.opt(step.k)) for step in nested.steps)


@given(feasible(METRIC))
def test_bicriteria_8c_s(case):
    def twice_as_many(_, k):
        return min(combinations(case.candidates, min(2 * k, len(case.candidates))), key=case.cost)

    nested = cost_competitive_medians(case.instance, offline=Offline(twice_as_many, 1, 2))
    check_nested(case, nested, size=2)
    assert (nested.cost_guarantee, nested.size_guarantee) == (8, 2)
    assert all(at_most(step.cost, 8 * case.opt(step.k)) for step in nested.steps)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"offline": Offline(lambda *_: ["nowhere"])}, "not among the candidates"),
        ({"offline": Offline(lambda *_: ["1", "2"])}, "size factor"),
        ({"bidder": lambda universe: universe[:1]}, "greatest"),
    ],
)
def test_parts_that_break_their_rules_are_refused(arguments, message):
    with pytest.raises(im.InputError, match=message):
        cost_competitive_medians(im.Instance.from_points([[0], [1], [5]]), **arguments)
