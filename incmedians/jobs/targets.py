"""The first k that meets a target, and the fewest sites with which any set could."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ..objectives.base import Objective
from ..objectives.distance import TotalDistance
from ..request import Request
from ..results import Fewest, Service
from ..solvers.centers.sets import fewest_within, usual_work
from ..solvers.centers.trips import TripFinder
from ..solvers.medians.solution import Solution
from ..solvers.runtime.allowance import GRACE, Allowance

ROUNDING = 1e-12  # a share that is this near to its target meets it


def most_cost(request: Request, net: Objective) -> float | None:
    """The greatest net cost of a set that meets the target share, where the objective's cost tells that."""
    if request.target_share is None or (most := net.cost_at_share(request.target_share - ROUNDING)) is None:
        return None
    return most - net.unavoidable


def target_fields(
    request: Request,
    net: Objective,
    start: Service | None,
    steps: Sequence[Service],
    solutions: Sequence[Solution] | None,
) -> dict[str, Any]:
    """The fields of a result that are about its target. A k of 0 means that it takes no new site.

    Only with the best `solutions` for each k does it say how few sites any set needs.
    """
    services = [start, *steps]
    mean, share = request.target_mean, request.target_share
    if share is None:
        met = (one and mean is not None and one.mean_distance <= mean for one in services)
        return {"target_mean": mean, "target_k": _first(met)}
    first = _first(((one and one.share_within) or 0.0) >= share - ROUNDING for one in services)
    if share == 1:  # however little the others weigh
        first = _first(one and not one.share_unserved and one.max_distance <= (request.within or 0) for one in services)
    fewest = None
    if solutions and (most := most_cost(request, net)) is not None and most >= 0:
        known = _first([first == 0, *(one.cost <= most or k == first for k, one in enumerate(solutions, 1))])
        bound = _first([first == 0, *(one.bound <= most or k == known for k, one in enumerate(solutions, 1))])
        fewest = Fewest(lower_bound=len(services) if bound is None else bound, best_known=known)
    return {"target_mean": None, "target_share": share, "target_k": first, "target_fewest": fewest}


def full_cover(request: Request, allowance: Allowance) -> Fewest | None:
    """For a target share of 1, how few sites put everyone within reach. None if all sites together do not.

    It gets a share of any time limit, and else a limited amount of work.
    """
    territory = request.territory
    if request.target_share != 1 or request.within is None or request.is_ruled:
        return None
    radius = min(request.within, territory.unserved_cost)
    without_charge = replace(territory, unserved_cost=math.inf)
    if (without_charge.served(territory.candidates).distance[territory.weights > 0] > radius).any():
        return None
    problem = TotalDistance(without_charge, None, territory.weights).unlisted_problem(False, request.settings.index)
    trips = TripFinder(problem, request.settings.centers)
    work = trips.settings.fewest_effort * usual_work(trips, 100) if allowance.seconds == math.inf else math.inf
    least, sites = fewest_within(trips, radius, request.seed, allowance.part(share=0.5, work=work, at_least=GRACE))
    if sites is None:
        return Fewest(lower_bound=least, best_known=None)
    return Fewest(lower_bound=least, best_known=len(sites), sites=territory.ids(sites))


def with_cover(result: Any, cover: Fewest | None) -> Any:
    """With the better of what that search and the result's own say."""
    if cover is None:
        return result
    own = Fewest(
        lower_bound=result.target_fewest.lower_bound if result.target_fewest else 0, best_known=result.target_k
    )
    best = min(cover, own, key=lambda one: math.inf if one.best_known is None else one.best_known)
    return replace(result, target_fewest=replace(best, lower_bound=max(own.lower_bound, cover.lower_bound)))


def _first(met: Iterable[object]) -> int | None:
    return next((k for k, is_met in enumerate(met) if is_met), None)
