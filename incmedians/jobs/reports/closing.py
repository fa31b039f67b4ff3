"""The result `Closing`."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...core import checks, measures
from ...instance import instance_with_only, territory_of
from ...models.errors import InputError
from ...request import Request
from ...results import Closing, Service, Step
from ...solvers.problem.ratios import RATIO_TOLERANCE
from ...solvers.runtime.allowance import Allowance, status_of
from ..searches.orders import FoundOrder
from . import proof
from .common import grouping, holding, labels, service
from .orders import up_to


def closing(request: Request, found: FoundOrder, allowance: Allowance) -> Closing:
    assert request.closure
    net = request.objective.net_of(found.problem)
    last = request.closure.max_k
    if request.closure.may_stop_early:  # as many as can close while everyone has a route
        feasible = sum(math.isfinite(one.cost) for one in found.solutions)
        last = min(last, feasible - math.isinf(net.cost(request.territory.served(()))))
    result, claims = measured(request, found, last, allowance)
    opening, solutions = request.territory.ids(found.order), dict(enumerate(found.solutions, 1))
    return replace(result, proof_ratio=proof.write(request, found.problem, opening, claims, solutions, allowance))


def measured(
    request: Request, found: FoundOrder, last: int, allowance: Allowance
) -> tuple[Closing, dict[int, tuple[float, float]]]:
    """The closing of so many sites; and the net cost and bound for each number of sites that are left, if it counts."""
    assert request.closure
    net = request.objective.net_of(found.problem)
    opening = request.territory.ids(found.order)
    count = len(opening)
    allowance.report("Measuring each step")
    staying = instance_with_only(request.instance, [*request.instance.existing, *opening[: count - last]])
    trips = measures.along(
        territory_of(staying).assigning(request.territory.reach, request.objective.power), opening[count - last :]
    )
    nets = {left: holding(request, net, found.unheld.get(left, 0.0)) for left in range(count - last, count + 1)}
    services = {}
    for left, served in enumerate(trips, count - last):
        services[left] = service(request, nets[left][0], opening[:left], served)
        if math.isinf(services[left][0]):
            _refuse(request, served, count - left)

    steps, claims = [], {count: (services[count][0], up_to(found.solutions[-1].bound, services[count][0]))}
    for left in range(count - 1, count - last - 1, -1):
        (cost, fields), (own, unavoidable) = services[left], nets[left]
        best, bound = (found.solutions[left - 1].cost, found.solutions[left - 1].bound) if left else (cost, cost)
        greedy_cost = found.greedy_costs[left - 1] if left and found.greedy_costs else math.inf if left else cost
        claims[left] = cost, up_to(bound, cost)
        step = Step(
            k=count - left,
            site=opening[left],
            best_known=up_to(best, cost) + own.unavoidable,
            lower_bound=claims[left][1] + own.unavoidable,
            ratio=net.yardstick.worst(cost, claims[left][1]),
            gain=services[left + 1][1]["cost"] - fields["cost"] if own.unheld else services[left + 1][0] - cost,
            greedy_cost=greedy_cost + own.unavoidable if greedy_cost < math.inf else None,
            alternative=None,
            alternative_cost=None,
            **fields,
            **unavoidable,
        )
        steps.append(step)
    ratio = max((steps[count - left - 1].ratio for left in found.counted if left < count), default=1.0)
    result = Closing(
        order=tuple(step.site for step in steps),
        ratio=ratio,
        ratio_lower_bound=min(found.ratio_lower_bound, ratio),
        status=status_of(found.ratio_lower_bound, ratio, request.gap, 3 * RATIO_TOLERANCE, found.stop),
        method=request.method,
        greedy_ratio=found.greedy_ratio,
        phases=request.closure.phases,
        keep=request.instance.existing,
        baseline=Service(**services[count][1]),
        steps=tuple(steps),
        **labels(request, net),
        **grouping(found.problem),
    )
    return result, {left: claims[left] for left in found.counted}


def _refuse(request: Request, served: measures.Served, closed: int) -> None:
    territory = request.territory
    parts = served.parts
    lost = parts.row[parts.column < 0] if parts else np.flatnonzero(np.isinf(served[0]) & (territory.weights > 0))
    names = checks.quoted(territory.customers[u] for u in lost)
    fault = "leaves no room for" if parts else "takes the last route of"
    raise InputError(
        f"step {closed} of the order that was found {fault} {names}. Let the default method run "
        "longer, close fewer, or give --unserved-cost X to charge such customers the distance X."
    )
