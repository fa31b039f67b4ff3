import math
import signal
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import incmedians as im
from incmedians import options
from incmedians.jobs.searches import orders as searches
from incmedians.solvers.medians import curve
from incmedians.solvers.orders.settings import OrderSettings
from incmedians.solvers.settings import Settings
from tests import tuned
from tests.oracles import METRIC, PLAIN, Case, at_most, feasible, hard, ratio

METHODS = options.METHODS["plan"].choices


def check(case, plan, ks=None):
    """Every claim that a plan makes, against exhaustive search. Returns the best ratio of any order."""
    ks = ks or range(1, len(plan.order) + 1)
    assert len(set(plan.order)) == len(plan.steps) and set(plan.order) <= set(case.candidates)
    for k, step in enumerate(plan.steps, 1):
        optimum = case.opt(k)
        assert (step.k, step.site) == (k, plan.order[k - 1])
        assert step.cost == approx(case.cost(plan.order[:k]), rel=1e-12, abs=0)
        assert at_most(step.lower_bound, optimum) and at_most(optimum, step.best_known) and step.best_known <= step.cost
        assert step.ratio == ratio(step.cost, step.lower_bound)
    assert plan.ratio == max(plan.steps[k - 1].ratio for k in ks)
    best = case.best_ratio(ks)
    assert at_most(plan.ratio_lower_bound, best, 1e-7) and at_most(best, plan.ratio)
    assert plan.status != "optimal" or plan.ratio == approx(best, rel=1e-7)
    return best


@given(feasible(), st.sampled_from(METHODS), st.integers(0, 99))
def test_every_claim_of_every_method_holds(case, method, pick):
    plan = im.incremental_medians(case.instance, len(case.candidates) - pick % len(case.candidates) // 2, method=method)
    check(case, plan)
    assert plan.status == "optimal" or method not in ("optimal", "polished")
    assert plan.guarantee is None or method == "randomized" or at_most(plan.ratio, plan.guarantee)


@given(feasible(), st.sets(st.integers(0, 99), min_size=1, max_size=3), st.sampled_from(["optimal", "polished"]))
def test_only_the_phases_count(case, picks, method):
    phases = sorted({1 + pick % len(case.candidates) for pick in picks})
    plan = im.incremental_medians(case.instance, phases=phases, method=method)
    assert plan.ratio == approx(check(case, plan, phases), rel=1e-7) and len(plan.order) == phases[-1]


@given(feasible(METRIC))
def test_on_a_metric_the_papers_order_is_within_8_and_polishing_never_harms(case):
    paper, greedy, polished = (
        im.incremental_medians(case.instance, method=m) for m in ("doubling", "greedy", "polished")
    )
    assert paper.stretch == 1 and paper.guarantee == approx(8) and paper.ratio <= 8
    assert at_most(polished.ratio, min(paper.ratio, greedy.ratio))
    assert polished.greedy_ratio == approx(greedy.ratio)


@given(feasible(PLAIN))
def test_greedy_opens_what_saves_most(case):
    order = im.incremental_medians(case.instance, method="greedy").order
    for k in range(len(order)):
        assert case.cost(order[: k + 1]) == approx(
            min(case.cost([*order[:k], f]) for f in case.candidates), rel=1e-9, abs=0
        )


def test_among_equal_worst_ratios_the_better_mean_wins():
    case = hard(5, 25, 8)
    plan = im.incremental_medians(case.instance, 8)
    optima = [case.opt(k) for k in range(1, 9)]
    for i, j in combinations(range(8), 2):
        order = list(plan.order)
        order[i], order[j] = order[j], order[i]
        other = [case.cost(order[:k]) / optima[k - 1] for k in range(1, 9)]
        assert max(other) > plan.ratio * (1 + 1e-9) or sum(other) >= sum(step.ratio for step in plan.steps) - 1e-6


@given(feasible())
def test_what_planners_are_told_of_each_step(case):
    within, total = float(np.median(case.d[np.isfinite(case.d)])) if np.isfinite(case.d).any() else 0.0, case.w.sum()
    target = case.opt(len(case.candidates) // 2 + 1) / total * 1.01
    plan = im.incremental_medians(case.instance, within=within, target_mean=target)
    for k, step in enumerate(plan.steps, 1):
        distance, assigned = case.distance(plan.order[:k]), plan.assignment(k)
        served = np.array([site is not None for site in assigned.values()])
        assert step.mean_distance == approx(step.cost / total) and step.max_distance == distance[case.w > 0].max()
        assert (
            case.w[distance < step.p90_distance].sum()
            < 0.9 * total
            <= case.w[distance <= step.p90_distance].sum() * (1 + 1e-9)
        )
        assert step.share_within == approx(case.w[(distance <= within) & served].sum() / total)
        assert all(case.d[u, int(site) - 1] == distance[u] for u, site in enumerate(assigned.values()) if site)
        loads = {
            f: sum(w for w, site in zip(case.w, assigned.values()) if site == f)
            for f in [*case.existing, *plan.order[:k]]
        }
        assert step.loads == approx(loads)
        others = [case.cost([*plan.order[: k - 1], f]) for f in case.candidates if f not in plan.order[:k]]
        if min(others, default=math.inf) < 1e3 * step.cost:
            assert step.alternative_cost == approx(min(others), rel=1e-9, abs=0)
            assert step.alternative_cost == approx(case.cost([*plan.order[: k - 1], step.alternative]), rel=1e-9, abs=0)
    means = [case.cost(plan.order[:k]) / total for k in range(len(plan.order) + 1)]
    assert plan.target_k == next((k for k, mean in enumerate(means) if mean <= target and (k or case.existing)), None)
    assert (plan.baseline.cost if plan.baseline else None) == (approx(case.cost([])) if case.existing else None)


def test_the_same_seed_gives_the_same_plan_with_any_number_of_threads(cities):
    instance = im.read(cities)
    assert im.incremental_medians(instance, 12, seed=3, jobs=1) == im.incremental_medians(instance, 12, seed=3, jobs=3)


@pytest.mark.parametrize("method", METHODS)
def test_a_time_out_is_a_plan_whose_claims_hold(method):
    case = hard(1, 30, 9)
    plan = im.incremental_medians(case.instance, 6, method=method, time_limit=0)
    check(case, plan)
    assert plan.status == "time_limit"


@pytest.mark.parametrize("seed", range(6))
def test_rounding_over_many_customers_does_not_hide_a_cost_of_zero(seed):
    sites = np.random.default_rng(seed).random((6, 2))
    crowd, few = (im.Instance.from_points(np.repeat(sites, times, axis=0), sites=sites) for times in (5000, 1))
    bound = im.incremental_medians(crowd, method="greedy").ratio_lower_bound
    assert at_most(bound, Case(few.distances(), np.ones(6)).best_ratio(range(1, 7)), 1e-7)


def test_a_plan_that_is_stopped_early_still_has_a_bound_at_every_k(cities):
    def interrupt(_, done, __):
        if done == 6:
            signal.raise_signal(signal.SIGINT)

    plan = im.incremental_medians(im.read(cities), 30, jobs=1, progress=interrupt)
    assert plan.status == "interrupted" and plan.ratio < 1.3


def test_no_guarantee_is_claimed_without_a_metric():
    plan = im.incremental_medians(Case(np.array([[0.0, 0], [0, 5]]), np.ones(2)).instance)
    assert plan.stretch is None and plan.guarantee is None and plan.ratio == 1


@pytest.mark.parametrize("name", ["san_francisco", "hampshire", "pmed1"])
def test_reference_best_orders(name, public, reference):
    expected = reference[name]["best_order"]
    plan = im.incremental_medians(public(name), expected["max_k"], method="optimal")
    assert (plan.ratio, plan.status) == (approx(expected["ratio"], abs=1e-8), "optimal")
    assert [step.lower_bound for step in plan.steps] == approx(
        reference[name]["k_median"][: expected["max_k"]], rel=1e-9
    )


@pytest.mark.parametrize("phases, message", [([], "at least one"), ([0], "each phase"), ([5], "beyond max_k")])
def test_bad_phases(phases, message):
    with pytest.raises(im.InputError, match=message):
        im.incremental_medians(hard(0).instance, 3, phases=phases)


def test_what_there_was_no_time_for_is_left_out_and_not_made_up(monkeypatch):
    monkeypatch.setattr(curve, "GRACE", 0)
    monkeypatch.setattr(searches, "GRACE", 0)
    case = hard(1, 30, 9)
    plan = im.incremental_medians(case.instance, 6, time_limit=0)
    check(case, plan)
    assert {(step.greedy_cost, step.alternative) for step in plan.steps} == {(None, None)} and plan.greedy_ratio == 1


def test_on_a_larger_problem_only_a_gap_that_shows_gets_the_usual_work():
    grid = im.Instance.from_points([(x, y) for x in range(9) for y in range(9)], metric="euclidean")

    def excess(**changes):
        orders = OrderSettings(small_pairs=0, rough_gap=0.05, **changes)
        plan = tuned.plan(grid, 12, Settings(orders=orders))
        return plan.ratio / max(step.cost / step.best_known for step in plan.steps) - 1

    assert excess() < 1e-9 < excess(fine_gap=0.02, fine_effort=0) <= 0.02 / 0.98
    assert excess(fine_gap=0.02, fine_effort=0, coarse_ratio=2) < 1e-9
