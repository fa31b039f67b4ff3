"""The results `KMedian` and `Curve`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core import measures
from ...objectives.base import Objective
from ...request import Request, bound_of, weakest
from ...results import Curve, KMedian
from ...solvers.medians.solution import Solution
from ...solvers.runtime.allowance import Allowance
from ..searches.sets import FoundSets
from ..targets import target_fields
from . import proof
from .common import baseline, grouping, labels, service


def k_median(request: Request, found: FoundSets, allowance: Allowance) -> KMedian:
    territory = request.territory
    net = request.objective.net_of(found.problem)
    [solution] = found.solutions
    served = territory.served(territory.ids(solution.sites))
    result = _step(request, net, solution, served, labels(request, net) | grouping(found.problem))
    cost = net.cost(served)
    claims = {result.k: (cost, bound_of(solution, cost))}
    proven = proof.write(request, found.problem, result.sites, claims, {result.k: solution}, allowance)
    return replace(result, assignment=territory.assignment(served[1]), proof_ratio=proven)


def curve(request: Request, found: FoundSets, allowance: Allowance) -> Curve:
    territory = request.territory
    net = request.objective.net_of(found.problem)
    shared = labels(request, net)
    allowance.report("Measuring each step")
    sets = (territory.ids(solution.sites) for solution in found.solutions)
    served = measures.across(territory, sets)
    steps = [_step(request, net, solution, own, shared) for solution, own in zip(found.solutions, served)]
    start = baseline(request, net)
    return Curve(
        steps=tuple(steps),
        status=weakest(step.status for step in steps),
        baseline=start,
        **target_fields(request, net, start, steps, found.solutions),
        **shared,
        **grouping(found.problem),
    )


def _step(
    request: Request, net: Objective, solution: Solution, served: measures.Served, shared: dict[str, Any]
) -> KMedian:
    sites = request.territory.ids(solution.sites)
    cost, fields = service(request, net, sites, served)
    bound = bound_of(solution, cost)
    return KMedian(
        k=len(sites),
        sites=sites,
        lower_bound=bound + net.unavoidable,
        gap=net.yardstick.gap(cost, bound),
        status=solution.status,
        **fields,
        **shared,
    )
