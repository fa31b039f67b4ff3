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
from ...results import BudgetPhase, Closing, Curve, Evaluation, KMedian, Plan, Step, Unruled
from ...solvers.arrays import Indices
from ...solvers.medians.solution import Solution
from ...solvers.problem.ratios import RATIO_TOLERANCE, Yardstick
from ...solvers.runtime.allowance import Allowance, Status, status_of
from ...stages import Count, Priced
from ..searches.obeying import require_capacity
from ..searches.orders import FoundOrder
from ..searches.ruled import FoundRuled
from ..searches.ruled_evaluation import RuledRivals
from ..targets import target_fields
from . import closing as closings
from . import evaluation as evaluations
from . import proof
from .common import baseline, grouping, holding, labels, service
from .orders import steps_of, up_to
from .proof import Claim


def k_median(request: Request, found: FoundRuled, allowance: Allowance) -> KMedian:
    territory, net = request.territory, request.objective.net_of(found.problem)
    [step], [solution] = found.steps, found.solutions
    result, claim = _one_set(request, net, step, solution)
    return replace(
        result,
        assignment=territory.assignment(territory.served(result.sites).column),
        split=territory.split(territory.served(result.sites)),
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
    own, unavoidable = holding(request, net, step.holding.unheld)
    cost, fields = service(request, own, sites, territory.served(sites))
    if math.isinf(solution.cost) and not sites:
        cost = fields["cost"] = math.inf
    else:
        cost += float(step.choice.opening[_checked(step, solution.sites)].sum())
    bound = bound_of(solution, cost)
    fields |= {
        "lower_bound": bound + own.unavoidable,
        "gap": net.yardstick.gap(cost, bound) if cost < math.inf else 0.0,
    }
    if isinstance(stage, Priced):
        total = fields["spent"] + stage.rate * fields["cost"]
        lower_bound = total if bound == cost else min(total, stage.rate * fields["lower_bound"])
        fields |= {"travel_cost": stage.rate, "total": total, "lower_bound": lower_bound}
        fields["gap"] = Yardstick().gap(cost + net.unavoidable, bound + net.unavoidable)
    elif not isinstance(stage, Count):
        fields["budget"] = stage.limit
    k = stage.limit if isinstance(stage, Count) else len(sites)
    result = KMedian(k=k, sites=sites, status=solution.status, **fields, **unavoidable, **labels(request, net))
    return result, Claim(step, len(sites), cost, bound, solution)


def _shared(request: Request, net: Objective, found: FoundRuled) -> dict[str, Any]:
    """The fields on groups, and on the answer without the rules."""
    shared = grouping(found.problem) | {"conflicts": tuple(found.conflicts) or None}
    if not found.without_rules:
        return shared
    territory = request.territory
    *_, sites = sets = list(map(territory.ids, found.without_rules))
    costs = [net.cost(territory.served(own)) + net.unavoidable for own in sets]
    fields = service(request, net, sites, territory.served(sites))[1]
    if isinstance(stage := found.steps[0].stage, Priced):
        fields["total"] = fields["spent"] + stage.rate * fields["cost"]
    return shared | {"without_rules": Unruled(sites=sites, costs=tuple(costs), **fields)}


def plan(request: Request, found: FoundRuled, allowance: Allowance) -> Plan:
    territory, net = request.territory, request.objective.net_of(found.problem)
    order = territory.ids(found.order)
    allowance.report("Measuring each step")
    steps, claims = _steps(request, net, found, found.order)
    ratio = max(net.yardstick.worst(claim.cost, claim.bound) for claim in claims)
    known = np.array([min(claim.cost, claim.solution.cost) for claim in claims])
    has_budgets = not isinstance(found.steps[0].stage, Count)
    start = baseline(request, net)
    return Plan(
        order=order,
        ratio=ratio,
        ratio_lower_bound=min(found.ratio_lower_bound, ratio),
        status=status_of(found.ratio_lower_bound, ratio, request.gap, 3 * RATIO_TOLERANCE, found.stop),
        method=request.method,
        greedy_ratio=net.yardstick.worst(found.greedy_costs or known, known),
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
        stop=found.stop,
        greedy_costs=greedy_costs,
        unheld=_unheld(request, found, len(order)),
    )
    steps, figures = steps_of(request, net, rivals, request.territory.ids(order))
    claims = []
    for t, (step, size, solution) in enumerate(zip(found.steps, found.sizes, found.solutions)):
        if size and size not in found.sizes[:t]:
            cost = figures[size - 1][0]
        else:
            cost = net.holding(step.holding.unheld).cost(request.territory.served(request.territory.ids(order[:size])))
        if cost < math.inf or not request.proposed:  # a user's list may have too little room
            _checked(step, order[:size])
        claims.append(Claim(step, size, cost, up_to(solution.bound, cost), solution))
    return steps, claims


def _unheld(request: Request, found: FoundRuled, length: int) -> dict[int, float]:
    """For each k of an order: the weight that no k sites can hold or, under money, no sites of its phase."""
    if request.territory.capacities is None:
        return {}
    if isinstance(found.steps[0].stage, Count):
        return {k: Restriction.of(k, Count(k), None, request.objective).holding.unheld for k in range(length + 1)}
    ends = np.searchsorted(found.sizes, np.arange(length + 1)).tolist()
    return {k: found.steps[t].holding.unheld for k, t in enumerate(ends)}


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
            ratio = net.yardstick.worst(claim.cost, bound)
        else:
            most = next((claim.k for claim in claims if claim.step.number > step.number), len(steps))
            k = sum((one.spent or 0.0) <= step.stage.limit for one in steps[:most])
            best, bound, ratio = math.inf, solution.bound, 1.0
        own, unavoidable = holding(request, net, step.holding.unheld)
        phase = BudgetPhase(
            budget=step.stage.limit,
            spent=money.spent(territory, territory.ids(found.order[:k])) or 0.0,
            k=k,
            cost=steps[k - 1].cost if k else net.cost(territory.served(())) + net.unavoidable,
            best_known=best + own.unavoidable,
            lower_bound=bound + own.unavoidable,
            ratio=ratio,
            **unavoidable,
        )
        phases.append(phase)
    return tuple(phases)


def closing(request: Request, found: FoundRuled, allowance: Allowance) -> Closing:
    """Only capacities lead here."""
    assert request.closure
    count = len(found.order)
    solutions = [_uncounted(False)] * count
    greedy_costs = [math.inf] * count
    for t, size in enumerate(found.sizes):
        solutions[size - 1] = found.solutions[t]
        greedy_costs[size - 1] = found.greedy_costs[t] if found.greedy_costs else math.inf
    unheld = _unheld(request, found, count)
    last = request.closure.max_k
    if request.closure.may_stop_early:  # as many as can close while everyone is served
        is_needless = math.isfinite(request.objective.cost(request.territory.served(())))
        last = min(last, count - found.sizes[0] + is_needless)
    require_capacity(
        request.objective, unheld[count - last], f"the sites that are left after closing {last:,}", "Close fewer"
    )
    net = request.objective.net_of(found.problem)
    known = np.array([one.cost for one in found.solutions])
    rivals = FoundOrder(
        problem=found.problem,
        order=found.order,
        solutions=solutions,
        counted=found.sizes,
        stop=found.stop,
        ratio_lower_bound=found.ratio_lower_bound,
        greedy_costs=greedy_costs,
        greedy_ratio=net.yardstick.worst(found.greedy_costs or known, known),
        unheld=unheld,
    )
    result, figures = closings.measured(request, rivals, last, allowance)
    claims = [Claim(step, k, *figures[k], one) for step, k, one in zip(found.steps, found.sizes, found.solutions)]
    opening = request.territory.ids(found.order)
    return replace(result, proof_ratio=proof.write_ruled(request, found.costing, opening, claims, allowance))


def evaluation(request: Request, rivals: RuledRivals, allowance: Allowance) -> Evaluation:
    territory, found = request.territory, rivals.found
    net = request.objective.net_of(found.problem)
    allowance.report("Measuring the list")
    sites = territory.numbers(request.proposed)
    steps, claims = _steps(request, net, found, sites)
    _checked(found.steps[-1], found.solutions[-1].sites)
    figures = [(claim.cost, up_to(claim.solution.cost, claim.cost), claim.bound) for claim in claims]
    own, unavoidable = holding(request, net, found.steps[-1].holding.unheld)
    return replace(
        evaluations.judged(request, own, found.solutions, figures, rivals.swap),
        fewest=rivals.fewest,
        **unavoidable,
        steps=None if request.phases else tuple(steps),
        proof_ratio=proof.write_ruled(request, found.costing, request.proposed, claims, allowance),
        **grouping(found.problem),
    )
