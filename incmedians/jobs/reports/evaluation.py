"""The result `Evaluation`."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...objectives.base import Objective
from ...request import Request, clock, weakest
from ...results import Evaluation, Service, Swap
from ...solvers.medians.heuristics import exchange
from ...solvers.medians.heuristics.incumbent import TOLERANCE
from ...solvers.runtime.allowance import Allowance, Status
from ..searches.evaluation import Rivals
from ..searches.orders import FoundOrder
from . import orders, proof
from .common import baseline, grouping, labels, service


def evaluation(request: Request, found: Rivals, allowance: Allowance) -> Evaluation:
    territory, sites = request.territory, request.proposed
    net = request.objective.net_of(found.problem)
    allowance.report("Measuring the list")
    cost, fields = service(request, net, sites, territory.served(sites))
    last = found.solutions[-1]
    best_sites = sites if cost <= last.cost * (1 + TOLERANCE) else territory.ids(last.sites)
    best_cost, best_fields = service(request, net, best_sites, territory.served(best_sites))
    bound = best_cost if last.status is Status.OPTIMAL else orders.up_to(last.bound, best_cost)

    steps, figures = None, {len(sites): (cost, best_cost, bound)}
    if request.phases is None:
        rivals = FoundOrder(
            problem=found.problem,
            order=territory.numbers(sites),
            solutions=found.solutions,
            counted=(),
            alternatives=[None] * len(sites),
            stop=found.stop,
        )
        steps, claims = orders.steps_of(request, net, rivals, sites)
        earlier = enumerate(zip(claims[:-1], found.solutions), 1)
        figures = {
            k: (own, orders.up_to(one.cost, own), low)
            for k, ((own, low), one) in earlier
            if min(own, one.cost) < math.inf
        } | figures
    costs, known, bounds = np.array(list(figures.values())).T
    claimed = {k: (own, low) for k, (own, _, low) in figures.items()}
    start = baseline(request, net)
    return Evaluation(
        sites=sites,
        baseline=start,
        best_sites=best_sites,
        best=Service(**best_fields),
        best_known=best_cost + net.unavoidable,
        lower_bound=bound + net.unavoidable,
        ratio=max(1.0, float(net.yardstick.ratios(costs, bounds).max())),
        ratio_at_least=max(1.0, float(net.yardstick.ratios(costs, known).max())),
        fewest=_fewest(net, found, cost),
        swap=_swap(request, net, found, cost),
        steps=tuple(steps) if steps else None,
        status=weakest(found.solutions[k - 1].status for k in figures),
        proof_ratio=proof.write(request, found.problem, sites, claimed, dict(enumerate(found.solutions, 1)), allowance),
        **fields,
        **labels(request, net),
        **grouping(found.problem),
    )


def _fewest(net: Objective, found: Rivals, cost: float) -> int | None:
    """None if the list leaves someone with no route, since then any number would do as well."""
    if math.isinf(cost):
        return None
    costs = [net.cost(net.territory.served(())), *(one.cost for one in found.solutions[:-1]), cost]
    return next(k for k, own in enumerate(costs) if own <= cost * (1 + TOLERANCE))


def _swap(request: Request, net: Objective, found: Rivals, cost: float) -> Swap | None:
    if found.swap is None:
        return None
    territory = request.territory
    after = net.cost(territory.served(territory.ids(exchange.made(territory.numbers(request.proposed), found.swap))))
    drop, add = territory.ids(found.swap)
    return Swap(drop=drop, add=add, cost=after + net.unavoidable) if after < cost else None


def service_alone(request: Request) -> Evaluation:
    """Nothing is searched for, so the status says only that nothing is left open."""
    with clock(request.time_limit, request.progress, request.jobs):
        net = request.objective
        if net.judges_savings:  # those whom no site could help are told apart, as in every other result
            is_beyond = net.paid_when(request.territory.served(request.territory.candidates)) >= net.unserved_charge
            net = replace(net, weights=np.where(is_beyond, 0.0, net.weights))
        start = baseline(request, net)
        return Evaluation(sites=(), baseline=start, status=Status.OPTIMAL, **vars(start), **labels(request, net))
