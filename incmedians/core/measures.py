"""What planners ask about a set of open sites: how far people travel, and how busy each site is."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..solvers.arrays import Floats, Indices, Mask, ranges
from ..solvers.problem.distances import blocks
from ..solvers.problem.lists import SHORTFALL
from ..solvers.problem.nearest import trips_up_to
from .filling import Parts, Served
from .territory import Territory


def along(territory: Territory, order: Sequence[str]) -> Iterator[Served]:
    """`Territory.served` for each prefix of an order, from the empty one, at the cost of one column each."""
    if territory.capacities is not None:
        yield from (territory.served(order[:k]) for k in range(len(order) + 1))
        return
    served = territory.served(())
    yield served
    for k, f in enumerate(territory.columns(order)):
        if k & (k - 1) == 0 and not 0 < k < len(territory.existing):  # each time the sites double, trips are shorter
            trips = trips_up_to(territory.distances, served[0])
        served = _with_site(served, f, *trips(f))
        yield served


def across(territory: Territory, sets: Iterable[Sequence[str]]) -> Iterator[Served]:
    """`Territory.served` for several sets, each in the input's order. One that only adds a site takes one column."""
    before: set[str] = set()
    served = territory.served(())
    existing = territory.columns(territory.existing)
    trips = trips_up_to(territory.distances, served[0])
    for sites in sets:
        new = [site for site in sites if site not in before]
        if len(new) == 1 and len(sites) == len(before) + 1:
            f, column = territory.columns(new)[0], served[1]
            is_later = (column > f) & ~np.isin(column, existing)
            served = _with_site(served, f, *trips(f), yields_ties=is_later)
        else:
            served = territory.served(sites)
        before = set(sites)
        yield served


def _with_site(served: Served, f: int, rows: Indices, own: Floats, yields_ties: Mask | None = None) -> Served:
    """After a site opens that has these distances to these customers. It wins ties with having no site."""
    distance, column = served[0].copy(), served[1].copy()
    takes_ties = column[rows] < 0 if yields_ties is None else (column[rows] < 0) | yields_ties[rows]
    now = distance[rows]
    nearer = (own < now) | ((own == now) & takes_ties & np.isfinite(own))
    distance[rows[nearer]] = own[nearer]
    column[rows[nearer]] = f
    return Served(distance, column)


def service(territory: Territory, sites: Sequence[str], served: Served, within: float | None) -> dict[str, Any]:
    """The fields of a `Service` but for its cost, when these sites and the existing ones are open."""
    counted = slice(None) if territory.weights.all() else territory.weights > 0
    weight, distance, column = territory.weights[counted], served[0][counted], served[1][counted]
    if served.parts is not None:
        _, column, weight, distance, _ = served.parts
    load = np.bincount(column + 1, weight, len(territory.sites) + 1)
    opened = [*territory.existing, *sites]
    loads = dict(zip(opened, load[territory.columns(opened) + 1].tolist()))
    return _of_trips(weight, distance, column, within) | _of_parts(territory, served.parts) | {"loads": loads}


def service_of_some(territory: Territory, rows: Indices, served: Served, within: float | None) -> dict[str, Any]:
    """The same for some customers of positive weight. `loads` has only the sites that serve any of them.

    Under capacities, `served` has only their parts.
    """
    weight, distance, column = territory.weights[rows], served[0][rows], served[1][rows]
    if served.parts is not None:
        _, column, weight, distance, _ = served.parts
    used, place = np.unique(column, return_inverse=True)
    loads = {territory.sites[f]: load for f, load in zip(used.tolist(), np.bincount(place, weight).tolist()) if f >= 0}
    return _of_trips(weight, distance, column, within) | _of_parts(territory, served.parts) | {"loads": loads}


def of_some(served: Served, rows: Indices) -> Served:
    """With only the parts of these sorted customers."""
    if (parts := served.parts) is None:
        return served
    return served._replace(parts=parts.only(ranges(*(np.searchsorted(parts.row, rows + shift) for shift in (0, 1)))))


def _of_parts(territory: Territory, parts: Parts | None) -> dict[str, Any]:
    """Under coverage, those who are not covered make no trip, so the measures of trips are about the others."""
    if parts is None:
        return {}
    fields = {"share_diverted": float(parts.weight[parts.is_diverted].sum() / parts.weight.sum())}
    if territory.reach is None or not len(covered := np.flatnonzero(parts.column >= 0)):
        return fields
    trips = _of_trips(parts.weight[covered], parts.distance[covered], parts.column[covered], None)
    return fields | {name: value for name, value in trips.items() if name.endswith("distance")}


def _of_trips(weight: Floats, distance: Floats, column: Indices, within: float | None) -> dict[str, Any]:
    total = float(weight.sum())
    return {
        "mean_distance": float((weight * distance).sum()) / total,
        "p90_distance": _quantile(distance, weight, 0.9 * total * (1 - 1e-12)),
        "max_distance": float(distance.max()),
        "share_within": None if within is None else float(weight[(distance <= within) & (column >= 0)].sum() / total),
        "share_unserved": float(weight[column < 0].sum() / total),
    }


def _quantile(distance: Floats, weight: Floats, wanted: float) -> float:
    """The least distance within which so much weight lies. Only a narrow band of distances around it is sorted."""
    band = abs(distance).view(np.int64) >> 48  # floats of one sign are in the order of their bits
    up_to = np.cumsum(np.bincount(band, weight))
    last = min(int(np.searchsorted(up_to, wanted)), len(up_to) - 1)
    rows = np.flatnonzero(band == last)
    rows = rows[np.argsort(distance[rows])]
    place = int(np.searchsorted(np.cumsum(weight[rows]), wanted - (up_to[last - 1] if last else 0.0)))
    return float(distance[rows[min(place, len(rows) - 1)]])


def fractional_shares(
    territory: Territory, opening: Mapping[str, float]
) -> Iterator[tuple[slice, list[str], Floats, Floats]]:
    """In blocks of customers: the open sites, the distances to them, and the shares that they serve, nearest first."""
    opening = {**dict.fromkeys(territory.existing, 1.0), **opening}
    sites, y = list(opening), np.array(list(opening.values()))
    for rows in blocks(len(territory.customers), len(sites)):
        distance = territory.distances.block(rows, territory.columns(sites))
        order = np.argsort(distance, axis=1, kind="stable")
        filled = np.minimum(np.cumsum(y[order], axis=1), 1.0)
        filled[filled > 1 - SHORTFALL] = 1.0
        share = np.empty_like(distance)
        np.put_along_axis(share, order, np.diff(filled, axis=1, prepend=0.0), axis=1)
        share[np.isinf(distance) | (distance > territory.unserved_cost)] = 0.0
        yield rows, sites, distance, share


def fractional_assignment(territory: Territory, opening: Mapping[str, float]) -> dict[str, dict[str, float]]:
    return {
        customer: {sites[f]: float(row[f]) for f in np.flatnonzero(row)}
        for rows, sites, _, share in fractional_shares(territory, opening)
        for customer, row in zip(territory.customers[rows], share)
    }


def fractional_costs(
    territory: Territory, sites: Sequence[str], openings: Floats, weights: Floats, paid: Callable[[Floats], Floats]
) -> Floats:
    """For each row of openings of these sites, Σ weight × what is `paid` for each share, from the input.

    A customer takes its nearest sites first, and looks at them in growing batches, only as far as it has to.
    """
    columns = territory.columns([*territory.existing, *sites])
    openings = np.hstack([np.ones((len(openings), len(territory.existing))), openings])
    costs = np.zeros(len(openings))
    # The blocks are large, since each is met once for every row.
    for rows in blocks(len(territory.customers), len(columns) // 16):
        charge, weight = paid(territory.distances.block(rows, columns)), weights[rows]
        order = np.argsort(charge, axis=1, kind="stable")
        for step, y in enumerate(openings):
            waiting = np.flatnonzero(weight)
            served = np.zeros((len(waiting), 1))
            start, width = 0, 2 + int(len(y) / max(1.0, y.sum()))
            while len(waiting) and start < len(y):
                near = order[waiting, start : start + width]
                filled = served + np.cumsum(y[near], axis=1)
                filled[filled > 1 - SHORTFALL] = 1.0
                share = np.diff(filled, axis=1, prepend=served)
                own = (share * np.where(share > 0, charge[waiting[:, None], near], 0)).sum(axis=1)
                costs[step] += weight[waiting] @ own
                short = filled[:, -1] < 1
                waiting, served = waiting[short], filled[short, -1:]
                start, width = start + width, 2 * width
            if len(waiting):
                costs[step] += weight[waiting] @ (1 - served[:, 0]) * paid(np.array(np.inf))
    return costs


def fractional_unserved(territory: Territory, opening: Mapping[str, float]) -> float:
    """The share of the demand that fractional openings leave unserved."""
    missing = sum(
        territory.weights[rows] @ (1 - share.sum(axis=1)) for rows, _, _, share in fractional_shares(territory, opening)
    )
    return max(0.0, float(missing / territory.weights.sum()))
