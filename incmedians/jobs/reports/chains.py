"""The results `FractionalMedian` and `FractionalPlan`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...core import checks, measures
from ...models.errors import InputError
from ...objectives.base import Objective
from ...objectives.distance import TotalDistance
from ...request import Request
from ...results import FractionalMedian, FractionalPlan, FractionalStep
from ...solvers.arrays import Floats
from ...solvers.runtime.allowance import Allowance, Status, status_of
from .common import labels

if TYPE_CHECKING:
    from ..searches.chains import FoundChain, FoundOpenings

TOLERANCE = 1e-7  # on the sum of a step's openings, and between a ratio and the bound that makes it optimal


def fractional_median(request: Request, found: FoundOpenings, allowance: Allowance) -> FractionalMedian:
    net = request.objective.net_of(found.problem)
    [cost], [mean] = _costs_and_means(net, found.y[None])
    if math.isinf(cost):
        raise InputError(
            f"{'the search stopped before it found how to make' if found.stop else 'not even in fractions can'} "
            f"{checks.plural(request.max_k, 'site')} reach every customer. Give --unserved-cost X to charge those left "
            "out the distance X."
        )
    bound = cost if found.is_solved else min(found.bound, cost)
    gap = net.yardstick.gap(cost, bound)
    unsolved = Status.GAP_REACHED if gap <= request.gap else found.stop or Status.HEURISTIC
    return FractionalMedian(
        k=request.max_k,
        cost=cost + net.unavoidable,
        lower_bound=bound + net.unavoidable,
        gap=gap,
        status=Status.OPTIMAL if bound == cost else unsolved,
        mean_distance=mean,
        open=request.territory.opening(found.y),
        **labels(request, net),
    )


def fractional_plan(request: Request, found: FoundChain, allowance: Allowance) -> FractionalPlan:
    net = request.objective.net_of(found.problem)
    steps = _checked_steps(request, net, found.y, found.optima)
    ratio = max(step.ratio for step in steps)
    return FractionalPlan(
        ratio=ratio,
        ratio_lower_bound=max(1.0, min(found.ratio_lower_bound, ratio)),
        status=status_of(found.ratio_lower_bound, ratio, request.gap, TOLERANCE, found.stop),
        method=request.method,
        binding=tuple(found.binding),
        guarantee=found.guarantee,
        steps=steps,
        **labels(request, net),
    )


def _checked_steps(request: Request, net: Objective, y: Floats, optima: Floats) -> tuple[FractionalStep, ...]:
    """Check that the openings only grow and keep within each stage, with no help from the solver."""
    territory = request.territory
    limits = np.array([stage.limit for stage in request.stages]) * (1 + TOLERANCE)
    if y.min() < 0 or y.max() > 1 or (np.diff(y, axis=0) < 0).any() or (y.sum(axis=1) > limits).any():
        raise RuntimeError("the solver returned a chain that is not feasible. This is a bug; please report it.")
    steps = []
    for k, (row, cost, mean, optimum) in enumerate(zip(y, *_costs_and_means(net, y), optima.tolist()), 1):
        opening = territory.opening(row)
        optimum = min(optimum, cost) if math.isfinite(optimum) else optimum
        step = FractionalStep(
            k=k,
            cost=cost + net.unavoidable,
            optimum=optimum + net.unavoidable,
            ratio=net.yardstick.worst(cost, optimum),
            mean_distance=mean,
            open=opening,
            share_unserved=measures.fractional_unserved(territory, opening) if math.isinf(mean) else None,
        )
        steps.append(step)
    return tuple(steps)


def _costs_and_means(net: Objective, y: Floats) -> tuple[list[float], list[float]]:
    """For each row of openings, the net cost and the mean distance."""
    territory = net.territory
    used = np.flatnonzero(y.any(axis=0))

    def costs_under(objective: Objective) -> Floats:
        return measures.fractional_costs(territory, territory.ids(used), y[:, used], objective.weights, objective.paid)

    costs = costs_under(net)
    trips = costs if net.charges_distance else costs_under(TotalDistance(territory, None, territory.weights))
    return costs.tolist(), (trips / territory.weights.sum()).tolist()
