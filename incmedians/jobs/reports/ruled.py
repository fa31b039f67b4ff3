"""The results under money and rules. Every set is held against its step's rows once more, in the user's own sites."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import money
from ...objectives.base import Objective
from ...request import Request, Restriction, bound_of, weakest
from ...results import BudgetPhase, Curve, Evaluation, KMedian, Plan, Step, Unruled
from ...solvers.arrays import Indices
from ...solvers.medians.solution import Solution
from ...solvers.problem.ratios import RATIO_TOLERANCE, Yardstick
from ...solvers.runtime.allowance import Allowance, Status, status_of
from ...stages import Count, Priced
from ..searches.orders import FoundOrder
from ..searches.ruled import FoundRuled
from ..searches.ruled_evaluation import RuledRivals
from ..targets import target_fields
from . import evaluation as evaluations
from . import proof
from .common import baseline, grouping, labels, service
from .orders import steps_of, up_to
from .proof import Claim


def k_median(request: Request, found: FoundRuled, allowance: Allowance) -> KMedian:
    territory, net = request.territory, request.objective.net_of(found.problem)
    [step], [solution] = found.steps, found.solutions
    result, claim = _one_set(request, net, step, solution)
    return replace(
        result,
        assignment=territory.assignment(territory.served(result.sites)[1]),
        proof_ratio=proof.write_ruled(request, found.costing, result.sites, [claim], allowance),
        **_shared(request, net, found),
    )


def curve(request: Request, found: FoundRuled, allowance: Allowance) -> Curve:
    net = request.objective.net_of(found.problem)
    allowance.report("Measuring each step")
    steps = [_one_set(request, net, step, solution)[0] for step, solution in _every_step(request, found)]
    start = baseline(request, net)
    targets = target_fields(request, net, start, steps, None)
    if targets["target_k"]:
        targets["target_k"] = steps[targets["target_k"] - 1].k
    return Curve(
        steps=tuple(steps),
        status=weakest(step.status for step in steps),
        baseline=start,
        **targets,
        **labels(request, net),
        **_shared(request, net, found),
    )


def _every_step(request: Request, found: FoundRuled) -> list[tuple[Restriction, Solution]]:
    """With the steps that do not count; but counts end at the last that does."""
    known = {step.number: solution for step, solution in zip(found.steps, found.solutions)}
    is_counted = isinstance(found.steps[0].stage, Count)
    steps = [step for step in request.restrictions if not is_counted or step.number <= max(known)]
    return [(step, known.get(step.number) or _uncounted(step.number not in found.undecided)) for step in steps]


def _uncounted(is_impossible: bool) -> Solution:
    bound, status = (math.inf, Status.OPTIMAL) if is_impossible else (0.0, Status.HEURISTIC)
    return Solution(np.empty(0, np.int64), math.inf, bound, status)


def _checked(step: Restriction, sites: Indices) -> Indices:
    if not step.choice.rows.allow(sites):
        raise AssertionError(f"the search returned sites that break {step.names[step.choice.rows.broken(sites)[0]]}")
    return sites


def _one_set(request: Request, net: Objective, step: Restriction, solution: Solution) -> tuple[KMedian, Claim]:
    territory, stage = request.territory, step.stage
    sites = territory.ids(solution.sites)
    cost, fields = service(request, net, sites, territory.served(sites))
    if math.isinf(solution.cost) and not sites:
        cost = fields["cost"] = math.inf
    else:
        cost += float(step.choice.opening[_checked(step, solution.sites)].sum())
    bound = bound_of(solution, cost)
    fields |= {
        "lower_bound": bound + net.unavoidable,
        "gap": net.yardstick.gap(cost, bound) if cost < math.inf else 0.0,
    }
    if isinstance(stage, Priced):
        total = fields["spent"] + stage.rate * fields["cost"]
        lower_bound = total if bound == cost else min(total, stage.rate * fields["lower_bound"])
        fields |= {"travel_cost": stage.rate, "total": total, "lower_bound": lower_bound}
        fields["gap"] = Yardstick().gap(total, lower_bound)
    elif not isinstance(stage, Count):
        fields["budget"] = stage.limit
    k = stage.limit if isinstance(stage, Count) else len(sites)
    result = KMedian(k=k, sites=sites, status=solution.status, **fields, **labels(request, net))
    return result, Claim(step, len(sites), cost, bound, solution)


def _shared(request: Request, net: Objective, found: FoundRuled) -> dict[str, Any]:
    """The fields on groups, and on the answer without the rules."""
    shared = grouping(found.problem) | {"conflicts": tuple(found.conflicts) or None}
    if not found.without_rules:
        return shared
    territory = request.territory
    costs = []
    for numbers in found.without_rules:
        sites = territory.ids(numbers)
        fields = service(request, net, sites, territory.served(sites))[1]
        costs.append(fields["cost"])
    if isinstance(stage := found.steps[0].stage, Priced):
        fields["total"] = fields["spent"] + stage.rate * fields["cost"]
    return shared | {"without_rules": Unruled(sites=sites, costs=tuple(costs), **fields)}


def plan(request: Request, found: FoundRuled, allowance: Allowance) -> Plan:
    territory, net = request.territory, request.objective.net_of(found.problem)
    order = territory.ids(found.order)
    allowance.report("Measuring each step")
    steps, claims = _steps(request, net, found, found.order)
    ratios = [max(1.0, float(net.yardstick.ratios(np.array(claim.cost), claim.bound))) for claim in claims]
    ratio = max(ratios)
    known = np.array([min(claim.cost, claim.solution.cost) for claim in claims])
    greedy_ratio = net.yardstick.ratios(np.array(found.greedy_costs), known).max() if found.greedy_costs else 1.0
    has_budgets = not isinstance(found.steps[0].stage, Count)
    start = baseline(request, net)
    return Plan(
        order=order,
        ratio=ratio,
        ratio_lower_bound=min(found.ratio_lower_bound, ratio),
        status=status_of(found.ratio_lower_bound, ratio, request.gap, 3 * RATIO_TOLERANCE, found.stop),
        method=request.method,
        greedy_ratio=max(1.0, float(greedy_ratio)),
        guarantee=None,
        stretch=None,
        phases=tuple(sorted(set(found.sizes) - {0})) if has_budgets or request.phases else None,
        budget_phases=_budget_phases(request, net, found, steps, claims) if has_budgets else None,
        baseline=start,
        steps=tuple(steps),
        spent=steps[-1].spent,
        proof_ratio=proof.write_ruled(request, found.costing, order, claims, allowance),
        **target_fields(request, net, start, steps, None),
        **labels(request, net),
        **_shared(request, net, found),
    )


def _steps(request: Request, net: Objective, found: FoundRuled, order: Indices) -> tuple[list[Step], list[Claim]]:
    """A step for each site, and a claim for each that counts. Of phases that end at one site, the first judges it."""
    has_budgets = not isinstance(found.steps[0].stage, Count)
    judged = {step.number for step in request.restrictions if not has_budgets} - found.undecided
    solutions = [_uncounted(k in judged) for k in range(1, len(order) + 1)]
    greedy_costs = [math.inf] * len(order)
    for t, size in reversed(list(enumerate(found.sizes))):
        if size:
            solutions[size - 1] = found.solutions[t]
            greedy_costs[size - 1] = found.greedy_costs[t] if found.greedy_costs else math.inf
    rivals = FoundOrder(
        problem=found.problem,
        order=order,
        solutions=solutions,
        counted=(),
        alternatives=[None] * len(order),
        stop=found.stop,
        greedy_costs=greedy_costs,
    )
    steps, figures = steps_of(request, net, rivals, request.territory.ids(order))
    costs = [net.cost(request.territory.served(())), *(cost for cost, _ in figures)]
    claims = [
        Claim(step, len(_checked(step, order[:size])), costs[size], up_to(solution.bound, costs[size]), solution)
        for step, size, solution in zip(found.steps, found.sizes, found.solutions)
    ]
    return steps, claims


def _budget_phases(
    request: Request, net: Objective, found: FoundRuled, steps: Sequence[Step], claims: Sequence[Claim]
) -> tuple[BudgetPhase, ...]:
    """A phase that does not count has as much of the next one that does as its money buys."""
    territory = request.territory
    counted = {claim.step.number: claim for claim in claims}
    phases = []
    for step, solution in _every_step(request, found):
        if claim := counted.get(step.number):
            k, best, bound = claim.k, up_to(solution.cost, claim.cost), claim.bound
            ratio = max(1.0, float(net.yardstick.ratios(np.array(claim.cost), bound)))
        else:
            most = next((claim.k for claim in claims if claim.step.number > step.number), len(steps))
            k = sum((one.spent or 0.0) <= step.stage.limit for one in steps[:most])
            best, bound, ratio = math.inf, solution.bound, 1.0
        phase = BudgetPhase(
            budget=step.stage.limit,
            spent=money.spent(territory, territory.ids(found.order[:k])) or 0.0,
            k=k,
            cost=steps[k - 1].cost if k else net.cost(territory.served(())) + net.unavoidable,
            best_known=best + net.unavoidable,
            lower_bound=bound + net.unavoidable,
            ratio=ratio,
        )
        phases.append(phase)
    return tuple(phases)


def evaluation(request: Request, rivals: RuledRivals, allowance: Allowance) -> Evaluation:
    territory, found = request.territory, rivals.found
    net = request.objective.net_of(found.problem)
    allowance.report("Measuring the list")
    sites = territory.numbers(request.proposed)
    steps, claims = _steps(request, net, found, sites)
    _checked(found.steps[-1], found.solutions[-1].sites)
    figures = [(claim.cost, up_to(claim.solution.cost, claim.cost), claim.bound) for claim in claims]
    return replace(
        evaluations.judged(request, net, found.solutions, figures, rivals.swap),
        fewest=rivals.fewest,
        steps=None if request.phases else tuple(steps),
        proof_ratio=proof.write_ruled(request, found.costing, request.proposed, claims, allowance),
        **grouping(found.problem),
    )
