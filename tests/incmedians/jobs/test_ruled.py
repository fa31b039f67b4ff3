"""Money and rules against exhaustive search: the optima, the best order, each bound and each proof."""

import math
import os
from dataclasses import replace
from functools import partial

import pytest

import incmedians as im
from incmedians.jobs import evaluation, medians, plan
from incmedians.output.views import view_of
from incmedians.request import Request
from incmedians.solvers.ruled.settings import RuledSettings
from incmedians.solvers.settings import Settings
from tests.tuned import SCANNED

from .ruled_cases import numbers, random_budgets, random_case

SEEDS = range(int(os.environ.get("INCMEDIANS_SEEDS", 10)))
BARE = RuledSettings(heuristics=False)
TUNINGS = {
    "default": Settings(),
    "tree alone": Settings(SCANNED, ruled=replace(BARE, most_milp_pairs=0, brief_milp_pairs=0)),
    "model alone": Settings(ruled=replace(BARE, use_tree=False)),
    "short lists": Settings(ruled=replace(BARE, uncut_pairs=0, horizon=1)),
    "lent multipliers": Settings(ruled=replace(BARE, few_stages=1, tightened_first=1)),
}
near = partial(pytest.approx, rel=1e-7, abs=1e-9)


@pytest.fixture(params=TUNINGS)
def tuned(request, monkeypatch):
    """Puts a tuning into effect, and returns an offset that gives it seeds of its own."""
    for job in medians, plan, evaluation:
        monkeypatch.setattr(job, "Request", partial(Request, settings=TUNINGS[request.param]))
    return 1000 * list(TUNINGS).index(request.param)


def at_most(value, limit):
    return value <= limit + 1e-9 * max(1, abs(limit))


def is_shown(result, tmp_path):
    """It can be told, stored and read back."""
    view = view_of(result)
    assert all(view.summary()) and all(view.lead()) and view.columns(True) and view.assumptions()
    (tmp_path / "result.json").write_text(result.to_json())
    return im.load(tmp_path / "result.json") == result


def checked_proof(case, instance, path, claimed, true_ratio):
    found = im.verify(path, instance, **case.rules)
    assert found.broken is None and at_most(true_ratio, found.ratio)
    if claimed < 1e6 and min(found.costs) > 0:
        assert found.ratio == pytest.approx(claimed, rel=1e-6)
    return found


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["count", "budget", "travel cost"])
def test_one_set_is_the_best(seed, kind, tuned, tmp_path):
    seed += tuned
    case = random_case(seed, kind == "count" or None)
    instance, rate = case.instance(), [1e-4, 0.01, 0.1, 3][seed % 4]
    budget = random_budgets(case, seed)[seed % 2 - 1]
    k = 1 + seed % len(case.candidates)
    asked, sets, value = {
        "count": ({"k": k}, case.allowed(k), case.cost),
        "budget": ({"budget": float(budget)}, case.allowed(1, budget), case.cost),
        "travel cost": (
            {"travel_cost": rate},
            case.allowed(1, math.inf),
            lambda s: case.spent(s) + rate * case.cost(s),
        ),
    }[kind]
    solve = partial(im.k_median, instance, **asked, **case.options)
    if not sets:
        with pytest.raises(im.InputError, match=r"no set of sites meets|cannot be met"):
            solve()
        return
    best = min(map(value, sets))
    for method in "auto", "milp", "heuristic":
        found = solve(method=method, proof=tmp_path / "proof.npz")
        sites = numbers(found.sites)
        assert sites in sets and found.cost == near(case.cost(sites)) and found.spent == float(case.spent(sites))
        assert at_most(found.lower_bound, best)
        if method != "heuristic":
            assert found.status == "optimal" and value(sites) == near(best) == found.lower_bound
        assert found.total is None if kind != "travel cost" else found.total == near(value(sites))
        ratio = case.ratio(value(sites), best) if kind != "travel cost" else value(sites) / best if best else 1
        assert at_most(
            checked_proof(case, instance, tmp_path / "proof.npz", found.proof_ratio, ratio).lower_bounds[0], best
        )
    assert is_shown(found, tmp_path)

    model = im.k_median_model(instance, **asked, **case.options)
    im.solve_model(model)
    assert (model.total if kind == "travel cost" else model.cost)() == near(best)


def steps_of(case, seed, kind):
    """What to ask, and the allowed sets of each step by its number."""
    if kind == "budgets":
        budgets = random_budgets(case, seed)
        return {"budgets": list(map(float, budgets))}, {t: case.allowed(t, one) for t, one in enumerate(budgets, 1)}
    last = min(5, len(case.candidates))
    ks = range(1, last + 1) if kind == "counts" else sorted({1 + seed % 2, last})
    return {"max_k": last} if kind == "counts" else {"phases": ks}, {k: case.allowed(k) for k in ks}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["counts", "phases", "budgets"])
def test_a_plan_obeys_and_the_optimal_one_is_the_best(seed, kind, tuned, tmp_path):
    seed += tuned
    case = random_case(seed, kind != "budgets" or None)
    instance = case.instance()
    asked, allowed = steps_of(case, seed, kind)
    counted = {number: sets for number, sets in allowed.items() if sets}
    least = case.best_ratio(counted.values()) if counted else None
    solve = partial(im.incremental_medians, instance, **asked, **case.options, proof=tmp_path / "proof.npz")
    if least is None or (kind == "budgets" and counted[max(counted)] == [frozenset()]):
        with pytest.raises(im.InputError, match="no nested plan" if counted and not least else "no s|cannot be met"):
            solve()
        return
    for method in "polished", "optimal":
        found = solve(method=method)
        steps = dict(enumerate(found.budget_phases or found.steps, 1))
        assert {number for number, step in steps.items() if step.best_known < math.inf} == counted.keys()
        ratios = []
        for number, sets in counted.items():
            step, best = steps[number], min(map(case.cost, sets))
            sites = numbers(found.order[: step.k])
            assert sites in sets and step.cost == near(case.cost(sites)) and step.spent == float(case.spent(sites))
            assert at_most(step.lower_bound, best) and at_most(best, step.best_known)
            ratios.append(case.ratio(case.cost(sites), best))
        assert all(phase.spent <= phase.budget for phase in found.budget_phases or ())
        assert at_most(max(ratios), found.ratio) and at_most(found.ratio_lower_bound, least * (1 + 1e-7))
        assert found.guarantee is None and is_shown(found, tmp_path)
        checked_proof(case, instance, tmp_path / "proof.npz", found.proof_ratio, max(ratios))
    assert found.status == "optimal" and found.ratio == near(least)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["counts", "budgets"])
def test_a_curve_has_each_optimum(seed, kind, tmp_path):
    case = random_case(seed, kind != "budgets" or None)
    asked, allowed = steps_of(case, seed, kind)
    if not any(allowed.values()):
        with pytest.raises(im.InputError):
            im.k_median_curve(case.instance(), **asked, **case.options)
        return
    curve = im.k_median_curve(case.instance(), **asked, **case.options)
    best = [min(map(case.cost, sets), default=math.inf) for sets in allowed.values()]
    assert [step.cost for step in curve.steps] == near(best[: len(curve.steps)])
    assert min(best[len(curve.steps) :], default=math.inf) == math.inf
    assert curve.status == "optimal" and is_shown(curve, tmp_path)
    if curve.rules:
        free = replace(case, least=None, most=None, own=[])
        best = [min(map(free.cost, steps_of(free, seed, kind)[1][t])) for t, sets in allowed.items() if sets]
        assert list(curve.without_rules.costs) == near(best)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("has_costs", [False, True])
def test_a_list_is_held_against_the_best_for_as_much(seed, has_costs, tmp_path):
    case = random_case(seed, not has_costs or None)
    instance = case.instance(has_costs)
    lists = [sites for sites in case.sets[1:] if case.cost(sites) < math.inf]
    own = lists[seed * 7 % len(lists)] if lists else pytest.skip("no set serves everyone")
    number, money = len(own), case.spent(own) if has_costs else None
    evaluate = partial(im.evaluate, instance, [f"s{f}" for f in sorted(own)], **case.options)
    if not case.obeys(own, number):
        with pytest.raises(im.InputError, match=r"proposed sites break|cannot be met"):
            evaluate()
        return
    sets = case.allowed(number, money)
    best = min(map(case.cost, sets))
    found = evaluate(proof=tmp_path / "proof.npz")
    assert numbers(found.best_sites) in sets and found.best_known == near(best) == found.lower_bound
    assert found.ratio == near(case.ratio(case.cost(own), best)) and is_shown(found, tmp_path)
    checked_proof(case, instance, tmp_path / "proof.npz", found.proof_ratio, found.ratio * (1 - 1e-7))
    swapped = min((case.cost(one) for one in sets if len(one) == len(own) == len(one & own) + 1), default=math.inf)
    assert found.swap.cost == near(swapped) if swapped < case.cost(own) * (1 - 1e-9) else found.swap is None
    rivals = sets if has_costs else [frozenset(), *(one for k in range(1, len(own) + 1) for one in case.allowed(k))]
    assert found.fewest >= min(len(one) for one in rivals if at_most(case.cost(one), case.cost(own)))
