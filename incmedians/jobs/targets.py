"""The first k that meets a target, and the fewest sites with which any set could."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ..objectives.base import Objective
from ..request import Request
from ..results import Fewest, Service
from ..solvers.medians.solution import Solution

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
    fewest = None
    if solutions and (most := most_cost(request, net)) is not None and most >= 0:
        known = _first([first == 0, *(one.cost <= most or k == first for k, one in enumerate(solutions, 1))])
        bound = _first([first == 0, *(one.bound <= most or k == known for k, one in enumerate(solutions, 1))])
        fewest = Fewest(lower_bound=len(services) if bound is None else bound, best_known=known)
    return {"target_mean": None, "target_share": share, "target_k": first, "target_fewest": fewest}


def _first(met: Iterable[object]) -> int | None:
    return next((k for k, is_met in enumerate(met) if is_met), None)
