"""The result `Evaluation`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...objectives.base import Objective
from ...request import Request, Restriction, clock, weakest
from ...results import Evaluation, Service, Swap
from ...solvers.medians.heuristics import exchange
from ...solvers.medians.heuristics.incumbent import TOLERANCE
from ...solvers.medians.solution import Solution
from ...solvers.runtime.allowance import Allowance, Status
from ...stages import Count
from ..searches.evaluation import Rivals
from ..searches.obeying import require_capacity
from ..searches.orders import FoundOrder
from . import orders, proof
from .common import baseline, grouping, holding, labels, service


def evaluation(request: Request, found: Rivals, allowance: Allowance) -> Evaluation:
    territory, sites = request.territory, request.proposed
    net = request.objective.net_of(found.problem)
    allowance.report("Measuring the list")
    cost = net.cost(territory.served(sites))
    steps, claims = None, {len(sites): (cost, orders.up_to(found.solutions[-1].bound, cost))}
    if request.phases is None:
        rivals = FoundOrder(
            problem=found.problem,
            order=territory.numbers(sites),
            solutions=found.solutions,
            counted=(),
            stop=found.stop,
        )
        steps, own = orders.steps_of(request, net, rivals, sites)
        earlier = enumerate(zip(own[:-1], found.solutions), 1)
        claims = {k: claim for k, (claim, one) in earlier if min(claim[0], one.cost) < math.inf} | claims
    solutions = [found.solutions[k - 1] for k in claims]
    figures = [(own, orders.up_to(one.cost, own), low) for (own, low), one in zip(claims.values(), solutions)]
    return replace(
        judged(request, net, solutions, figures, found.swap),
        fewest=_fewest(net, found, cost),
        steps=tuple(steps) if steps else None,
        proof_ratio=proof.write(request, found.problem, sites, claims, dict(enumerate(found.solutions, 1)), allowance),
        **grouping(found.problem),
    )


def judged(
    request: Request,
    net: Objective,
    solutions: Sequence[Solution],
    figures: Sequence[tuple[float, float, float]],
    swap: tuple[int, int] | None,
) -> Evaluation:
    """For each prefix that counts there is its best rival, and three net figures: its cost, the best, and the bound."""
    territory, sites, last = request.territory, request.proposed, solutions[-1]
    cost, fields = service(request, net, sites, territory.served(sites))
    best_sites = sites if cost <= last.cost * (1 + TOLERANCE) else territory.ids(last.sites)
    best_cost, best_fields = service(request, net, best_sites, territory.served(best_sites))
    bound = best_cost if last.status is Status.OPTIMAL else orders.up_to(last.bound, best_cost)
    costs, known, bounds = np.array([*figures[:-1], (cost, best_cost, bound)]).T
    return Evaluation(
        sites=sites,
        baseline=baseline(request, net),
        best_sites=best_sites,
        best=Service(**best_fields),
        best_known=best_cost + net.unavoidable,
        lower_bound=bound + net.unavoidable,
        ratio=net.yardstick.worst(costs, bounds),
        ratio_at_least=net.yardstick.worst(costs, known),
        swap=_swap(request, net, swap, cost),
        status=weakest(one.status for one in solutions),
        **fields,
        **labels(request, net),
    )


def _fewest(net: Objective, found: Rivals, cost: float) -> int | None:
    """None if the list leaves someone with no route, since then any number would do as well."""
    if math.isinf(cost):
        return None
    costs = [net.cost(net.territory.served(())), *(one.cost for one in found.solutions[:-1]), cost]
    return next(k for k, own in enumerate(costs) if own <= cost * (1 + TOLERANCE))


def _swap(request: Request, net: Objective, swap: tuple[int, int] | None, cost: float) -> Swap | None:
    if swap is None:
        return None
    territory = request.territory
    after = net.cost(territory.served(territory.ids(exchange.made(territory.numbers(request.proposed), swap))))
    drop, add = territory.ids(swap)
    return Swap(drop=drop, add=add, cost=after + net.unavoidable) if after < cost else None


def service_alone(request: Request) -> Evaluation:
    """Nothing is searched for, so the status says only that nothing is left open."""
    with clock(request.time_limit, request.progress, request.jobs):
        net = request.objective
        unheld = Restriction.of(0, Count(0), None, net).holding.unheld
        require_capacity(net, unheld, "the existing sites")
        if net.judges_savings:  # those whom no site could help are told apart, as in every other result
            roomy = request.territory.without_capacities
            is_beyond = net.paid_when(roomy.served(roomy.candidates)) >= net.unserved_charge
            net = replace(net, weights=np.where(is_beyond, 0.0, net.weights))
        start = baseline(request, net)
        fields = vars(start) | holding(request, net, unheld)[1]
        return Evaluation(sites=(), baseline=start, status=Status.OPTIMAL, **fields, **labels(request, net))
