"""Capacities against exhaustive search over an independent LP: optima, the best order, bounds and proofs."""

import math
from dataclasses import replace
from functools import cache, partial
from itertools import permutations

import pytest

import incmedians as im
from incmedians.jobs import evaluation, medians, plan
from incmedians.request import Request
from incmedians.solvers.settings import Settings

from . import ruled_cases
from .ruled_cases import numbers, random_budgets
from .test_ruled import BARE, SEEDS, at_most, is_shown, near, steps_of

random_filled = cache(ruled_cases.random_filled)
NO_SET = r"no set of sites meets|cannot be met|fall short|no nested plan"
TUNINGS = {
    "default": Settings(),
    "no heuristics": Settings(ruled=BARE),
    "lent multipliers, few offers": Settings(ruled=replace(BARE, few_stages=1, offer_leeway=0.1)),
}


@pytest.fixture(params=TUNINGS)
def tuned(request, monkeypatch):
    """As in `test_ruled`."""
    for job in medians, plan, evaluation:
        monkeypatch.setattr(job, "Request", partial(Request, settings=TUNINGS[request.param]))
    return 1000 * list(TUNINGS).index(request.param)


def check_proof(case, instance, result, true_ratio, path):
    found = im.verify(path, instance, **case.rules)
    assert found.broken is None and at_most(true_ratio * (1 - 1e-7), found.ratio)
    if result.proof_ratio < 1e3 and min(found.costs) > 0:
        assert found.ratio == pytest.approx(result.proof_ratio, rel=1e-5)
    return found


def fits(case, service):
    return all(at_most(load, case.capacities[int(site[1:])]) for site, load in service.loads.items())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["count", "budget", "travel cost"])
def test_one_set_is_the_best(seed, kind, tuned, tmp_path):
    case = random_filled(seed := seed + tuned, seed % 3 == 0)
    instance, rate = case.instance(), [1e-4, 0.01, 0.1, 3][seed % 4]
    k = 1 + seed % len(case.candidates) if kind == "count" else 1
    budget = {"count": None, "budget": random_budgets(case, seed)[seed % 2 - 1], "travel cost": math.inf}[kind]
    asked = {"count": {"k": k}, "budget": {"budget": float(budget or 0)}, "travel cost": {"travel_cost": rate}}[kind]
    value = case.cost if kind != "travel cost" else lambda sites: case.spent(sites) + rate * case.cost(sites)
    solve = partial(im.k_median, instance, **asked, **case.options)
    if not (sets := case.allowed(k, budget)):
        with pytest.raises(im.InputError, match=NO_SET):
            solve()
        return
    best, unavoidable = min(map(value, sets)), case.unavoidable(k, budget)
    net = partial(
        pytest.approx, rel=1e-10, abs=1e-9 + 1e-7 * abs(best - unavoidable * (rate if budget == math.inf else 1))
    )
    for method in "auto", "milp", "heuristic":
        found = solve(method=method, proof=tmp_path / "proof.npz")
        sites = numbers(found.sites)
        assert sites in sets and found.cost == near(case.cost(sites)) and fits(case, found)
        assert at_most(found.lower_bound, best) and (case.within or found.unavoidable == near(unavoidable))
        if method != "heuristic":
            assert found.status == "optimal" and value(sites) == net(best) == found.lower_bound
        ratio = case.ratio(value(sites), best, unavoidable) if kind != "travel cost" else 1
        assert at_most(check_proof(case, instance, found, ratio, tmp_path / "proof.npz").lower_bounds[0], best)
    assert is_shown(found, tmp_path)

    model = im.k_median_model(instance, **asked, **case.options)
    im.solve_model(model)
    assert (model.total if kind == "travel cost" else model.cost)() == pytest.approx(best, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["counts", "budgets"])
def test_the_optimal_plan_is_the_best_net_of_the_unavoidable_charge(seed, kind, tuned, tmp_path):
    case = random_filled(seed := seed + tuned, seed % 3 == 0)
    instance = case.instance()
    asked, allowed = steps_of(case, seed, "phases" if kind == "counts" and seed % 4 == 0 else kind)
    counted = {number: sets for number, sets in allowed.items() if sets}
    budgets = dict(enumerate(random_budgets(case, seed) if kind == "budgets" else (), 1))
    charges = {number: case.unavoidable(number, budgets.get(number)) for number in counted}
    least = case.best_ratio(counted.values(), list(charges.values())) if counted else None
    solve = partial(im.incremental_medians, instance, **asked, **case.options, proof=tmp_path / "proof.npz")
    if least is None or (kind == "budgets" and counted[max(counted)] == [frozenset()]):
        with pytest.raises(im.InputError, match=NO_SET + "|no site that"):
            solve()
        return
    for method in "polished", "optimal":
        found = solve(method=method)
        steps = dict(enumerate(found.budget_phases or found.steps, 1))
        ratios = []
        for number, sets in counted.items():
            step, best = steps[number], min(map(case.cost, sets))
            sites = numbers(found.order[: step.k])
            assert sites in sets and step.cost == near(case.cost(sites))
            assert at_most(step.lower_bound, best) and at_most(best, step.best_known)
            ratios.append(case.ratio(case.cost(sites), best, charges[number]))
        assert at_most(max(ratios), found.ratio * (1 + 1e-6)) and at_most(found.ratio_lower_bound, least * (1 + 1e-6))
        assert found.guarantee is None and all(fits(case, step) for step in found.steps) and is_shown(found, tmp_path)
        check_proof(case, instance, found, max(ratios), tmp_path / "proof.npz")
    assert found.status == "optimal" and found.ratio == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_curve_has_each_optimum(seed, tmp_path):
    case = random_filled(seed, seed % 3 == 0)
    asked, allowed = steps_of(case, seed, "counts")
    solve = partial(im.k_median_curve, case.instance(), **asked, **case.options)
    if not any(allowed.values()):
        with pytest.raises(im.InputError, match=NO_SET):
            solve()
        return
    curve, best = solve(), [min(map(case.cost, sets), default=math.inf) for sets in allowed.values()]
    assert [step.cost for step in curve.steps] == near(best[: len(curve.steps)])
    assert curve.status == "optimal" and is_shown(curve, tmp_path)


@pytest.mark.parametrize("seed", sorted({*SEEDS, 15}))  # with 15, a model of short lists leaves a gap
def test_a_list_is_held_against_the_best(seed, tmp_path):
    case = random_filled(seed, False)
    instance = case.instance(has_costs := seed % 2 == 0)
    lists = [sites for sites in case.sets[1:] if case.cost(sites) < math.inf]
    own = lists[seed * 7 % len(lists)] if lists else pytest.skip("no set serves everyone")
    step = len(own), case.spent(own) if has_costs else None
    sets = case.allowed(*step)
    best = min(map(case.cost, sets))
    found = im.evaluate(instance, [f"s{f}" for f in sorted(own)], **case.options, proof=tmp_path / "proof.npz")
    assert found.cost == near(case.cost(own)) and found.best_known == near(best) == found.lower_bound
    assert found.ratio == pytest.approx(case.ratio(case.cost(own), best, case.unavoidable(*step)), rel=1e-6)
    assert is_shown(found, tmp_path)
    check_proof(case, instance, found, found.ratio, tmp_path / "proof.npz")
    swapped = min((case.cost(one) for one in sets if len(one) == len(own) == len(one & own) + 1), default=math.inf)
    assert found.swap.cost == near(swapped) if found.swap else swapped >= case.cost(own) * (1 - 1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimal_closing_order_is_the_best(seed, tmp_path):
    case = replace(random_filled(seed, False), existing=(), excluded=())
    everyone, most = frozenset(case.candidates), 2
    instance = replace(case, existing=tuple(everyone)).instance(with_costs=False)
    sizes = [len(everyone) - closed for closed in range(1, most + 1)]
    best = {size: min(map(case.cost, case.allowed(size)), default=math.inf) for size in sizes}
    close = partial(im.closing_order, instance, most, method="optimal", proof=tmp_path / "proof.npz")
    close = partial(close, **{"objective": "coverage", "within": case.within} if case.within else {})
    if math.isinf(best[sizes[-1]]):
        with pytest.raises(im.InputError, match=NO_SET):
            close()
        return

    def ratio(order):
        left = [everyone - set(order[:closed]) for closed in range(1, most + 1)]
        return max(case.ratio(case.cost(one), best[len(one)], case.unavoidable(len(one))) for one in left)

    found = close()
    least = min(map(ratio, permutations(everyone, most)))
    assert found.status == "optimal" and found.ratio == pytest.approx(least, rel=1e-6)
    assert ratio([int(site[1:]) for site in found.order]) == pytest.approx(least, rel=1e-6)
    assert is_shown(found, tmp_path) and at_most(least * (1 - 1e-7), im.verify(tmp_path / "proof.npz", instance).ratio)


@pytest.mark.parametrize("seed", SEEDS)
def test_capacities_that_never_bind_change_no_optimum(seed):
    case = ruled_cases.random_case(seed, False)
    asked, allowed = steps_of(case, seed, "counts")
    curve = im.k_median_curve(case.instance(capacity=case.weights.sum()), **asked, **case.options)
    assert [step.cost for step in curve.steps] == near(
        [min(map(case.cost, sets), default=math.inf) for sets in allowed.values()]
    )
