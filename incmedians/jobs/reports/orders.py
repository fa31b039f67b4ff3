"""The result `Plan`."""

from __future__ import annotations

import math
from itertools import repeat

from ...core import measures
from ...objectives.base import Objective
from ...request import Request
from ...results import Plan, Step
from ...solvers.problem.ratios import RATIO_TOLERANCE
from ...solvers.runtime.allowance import Allowance, status_of
from ..searches.orders import FoundOrder
from ..targets import target_fields
from . import proof
from .common import baseline, grouping, holding, labels, service


def plan(request: Request, found: FoundOrder, allowance: Allowance) -> Plan:
    net = request.objective.net_of(found.problem)
    order = request.territory.ids(found.order)
    allowance.report("Measuring each step")
    steps, figures = steps_of(request, net, found, order)
    ratio = max(steps[k - 1].ratio for k in found.counted)
    claims = {k: figures[k - 1] for k in found.counted}
    start = baseline(request, net)
    return Plan(
        order=order,
        ratio=ratio,
        ratio_lower_bound=min(found.ratio_lower_bound, ratio),
        status=status_of(found.ratio_lower_bound, ratio, request.gap, 3 * RATIO_TOLERANCE, found.stop),
        method=request.method,
        greedy_ratio=found.greedy_ratio,
        guarantee=found.guarantee,
        stretch=found.stretch,
        phases=request.phases,
        baseline=start,
        steps=tuple(steps),
        spent=steps[-1].spent,
        proof_ratio=proof.write(request, found.problem, order, claims, dict(enumerate(found.solutions, 1)), allowance),
        **target_fields(request, net, start, steps, found.solutions),
        **labels(request, net),
        **grouping(found.problem),
    )


def steps_of(
    request: Request, net: Objective, found: FoundOrder, order: tuple[str, ...]
) -> tuple[list[Step], list[tuple[float, float]]]:
    """The steps, and the net cost and bound of each."""
    steps, figures = [], []
    prefixes = measures.along(request.territory, order)
    before = net.cost(next(prefixes))
    alternatives = found.alternatives or repeat(None)
    for k, (served, solution, alternative) in enumerate(zip(prefixes, found.solutions, alternatives), 1):
        own, unavoidable = holding(request, net, found.unheld.get(k, 0.0))
        cost, fields = service(request, own, order[:k], served)
        best, bound = solution.cost, solution.bound
        if best < math.inf or not request.is_ruled:  # at a step that does not count, the sites need not obey
            best, bound = up_to(best, cost), up_to(bound, cost)
        greedy_cost = found.greedy_costs[k - 1] if k <= len(found.greedy_costs) else math.inf
        after = fields["cost"] if own.unheld else cost
        step = Step(
            k=k,
            site=order[k - 1],
            best_known=best + own.unavoidable,
            lower_bound=bound + own.unavoidable,
            ratio=net.yardstick.worst(cost, bound),
            gain=before - after if before < math.inf else None,
            greedy_cost=greedy_cost + own.unavoidable if greedy_cost < math.inf else None,
            alternative=request.territory.candidates[alternative[0]] if alternative else None,
            alternative_cost=alternative[1] + own.unavoidable if alternative else None,
            **fields,
            **unavoidable,
        )
        steps.append(step)
        figures.append((cost, bound))
        before = after
    return steps, figures


def up_to(value: float, cost: float) -> float:
    """The cost itself if the value is about as much, since a sum in another order may differ in its last digit."""
    return cost if value >= cost * (1 - 1e-13) else value
