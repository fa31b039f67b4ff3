"""What planners ask about a set of open sites: how far people travel, and how busy each site is."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..solvers.arrays import Floats, Indices
from ..solvers.problem.distances import ALL, blocks
from ..solvers.problem.lists import SHORTFALL
from .territory import Territory


def of_sites(land: Territory, sites: Sequence[str], within: float | None) -> dict[str, Any]:
    """The fields of a `Service`, when these sites and the existing ones are open."""
    return of_service(land, sites, *land.served(sites), within)


def along(land: Territory, order: Sequence[str]) -> Iterator[tuple[Floats, Indices]]:
    """`Territory.served` for each prefix of an order, from the empty one, at the cost of one column each."""
    distance, column = land.served(())
    yield distance, column
    for f in land.columns(order):
        own = land.distances.block(ALL, np.array([f]))[:, 0]
        nearer = (own < distance) | ((own == distance) & (column < 0) & np.isfinite(own))
        distance, column = np.where(nearer, own, distance), np.where(nearer, f, column)
        yield distance, column


def of_prefixes(land: Territory, order: Sequence[str], within: float | None) -> list[dict[str, Any]]:
    """`of_sites` for each prefix of an order, from the empty one."""
    return [of_service(land, order[:k], *served, within) for k, served in enumerate(along(land, order))]


def of_sets(land: Territory, sets: Iterable[Sequence[str]], within: float | None) -> Iterator[dict[str, Any]]:
    """`of_sites` for several sets, each in the input's order. One that only adds a site takes that site's time."""
    before, served = set[str](), land.served(())
    for sites in sets:
        new = [site for site in sites if site not in before]
        if len(new) == 1 and len(sites) == len(before) + 1:
            (distance, column), f = served, land.columns(new)[0]
            own = land.distances.block(ALL, np.array([f]))[:, 0]
            yields = (column < 0) | ((column > f) & ~np.isin(column, land.columns(land.existing)))  # ties, as `served`
            nearer = (own < distance) | ((own == distance) & yields & np.isfinite(own))
            served = np.where(nearer, own, distance), np.where(nearer, f, column)
        else:
            served = land.served(sites)
        before = set(sites)
        yield of_service(land, sites, *served, within)


def of_service(
    land: Territory, sites: Sequence[str], distance: Floats, column: Indices, within: float | None
) -> dict[str, Any]:
    """`of_sites`, from what `Territory.served` gives for them."""
    counted, cost = land.weights > 0, land.cost(distance, column)
    weight, distance, column = land.weights[counted], distance[counted], column[counted]
    total = float(weight.sum())
    order = np.argsort(distance)
    ninetieth = order[np.searchsorted(np.cumsum(weight[order]), 0.9 * total * (1 - 1e-12))]
    load = np.bincount(column + 1, weight, len(land.sites) + 1)
    opened = [*land.existing, *sites]
    return {
        "cost": cost,
        "mean_distance": float((weight * distance).sum()) / total,
        "p90_distance": float(distance[ninetieth]),
        "max_distance": float(distance.max()),
        "share_within": None if within is None else float(weight[(distance <= within) & (column >= 0)].sum() / total),
        "share_unserved": float(load[0] / total),
        "loads": dict(zip(opened, load[land.columns(opened) + 1].tolist())),
    }


def fractional_shares(
    land: Territory, opening: Mapping[str, float]
) -> Iterator[tuple[slice, list[str], Floats, Floats]]:
    """In blocks of customers: the open sites, the distances to them, and the shares that they serve, nearest first."""
    opening = {**dict.fromkeys(land.existing, 1.0), **opening}
    sites, y = list(opening), np.array(list(opening.values()))
    for rows in blocks(len(land.customers), len(sites)):
        distance = land.distances.block(rows, land.columns(sites))
        order = np.argsort(distance, axis=1, kind="stable")
        filled = np.minimum(np.cumsum(y[order], axis=1), 1.0)
        filled[filled > 1 - SHORTFALL] = 1.0
        share = np.empty_like(distance)
        np.put_along_axis(share, order, np.diff(filled, axis=1, prepend=0.0), axis=1)
        share[np.isinf(distance) | (distance > land.reach)] = 0.0
        yield rows, sites, distance, share


def fractional_assignment(land: Territory, opening: Mapping[str, float]) -> dict[str, dict[str, float]]:
    return {
        customer: {sites[f]: float(row[f]) for f in np.flatnonzero(row)}
        for rows, sites, _, share in fractional_shares(land, opening)
        for customer, row in zip(land.customers[rows], share)
    }


def fractional_distances(land: Territory, distance: Floats, share: Floats) -> Floats:
    """What each customer of such a block is charged, its unserved share included."""
    missing = 1 - share.sum(axis=1)
    unserved = np.where(missing > SHORTFALL, land.reach, 0.0) * missing
    return (share * np.where(share > 0, distance, 0.0)).sum(axis=1) + unserved


def fractional_mean(land: Territory, opening: Mapping[str, float], cost: float) -> float:
    """The mean distance under fractional openings that have this cost."""
    if land.covers_within is not None:
        cost = fractional_cost(replace(land, covers_within=None), opening)
    return cost / float(land.weights.sum())


def fractional_cost(land: Territory, opening: Mapping[str, float]) -> float:
    """The cost of fractional openings, from the input."""
    cost = 0.0
    for rows, _, distance, share in fractional_shares(land, opening):
        weight = land.weights[rows]
        if land.covers_within is None:
            charged = fractional_distances(land, distance, share)
        else:
            charged = 1 - (share * (1 - land.charged(distance))).sum(axis=1)
            charged[charged <= SHORTFALL] = 0.0
        cost += float(weight[weight > 0] @ charged[weight > 0])
    return cost


def fractional_costs(land: Territory, sites: Sequence[str], openings: Floats) -> Floats:
    """`fractional_cost` for each row of openings of these sites. Customers look no further than they have to."""
    columns, costs = land.columns([*land.existing, *sites]), np.zeros(len(openings))
    openings = np.hstack([np.ones((len(openings), len(land.existing))), openings])
    for rows in blocks(len(land.customers), len(columns) // 16):  # large ones, since each is met once for every row
        distance, weight = land.charged(land.distances.block(rows, columns)), land.weights[rows]
        order = np.argsort(distance, axis=1, kind="stable")
        for step, y in enumerate(openings):
            waiting = np.flatnonzero(weight)
            served, start, width = np.zeros((len(waiting), 1)), 0, 2 + int(len(y) / max(1.0, y.sum()))
            while len(waiting) and start < len(y):
                near = order[waiting, start : start + width]
                filled = served + np.cumsum(y[near], axis=1)
                filled[filled > 1 - SHORTFALL] = 1.0
                share = np.diff(filled, axis=1, prepend=served)
                costs[step] += weight[waiting] @ (share * np.where(share > 0, distance[waiting[:, None], near], 0)).sum(
                    1
                )
                short = filled[:, -1] < 1
                waiting, served, start, width = waiting[short], filled[short, -1:], start + width, 2 * width
            if len(waiting):
                costs[step] += weight[waiting] @ (1 - served[:, 0]) * land.charged(np.array(np.inf))
    return costs


def fractional_unserved(land: Territory, opening: Mapping[str, float]) -> float:
    """The share of the demand that fractional openings leave unserved."""
    missing = sum(
        land.weights[rows] @ (1 - share.sum(axis=1)) for rows, _, _, share in fractional_shares(land, opening)
    )
    return max(0.0, float(missing / land.weights.sum()))
