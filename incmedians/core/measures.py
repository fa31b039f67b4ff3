"""What planners ask about a set of open sites: how far people travel, and how busy each site is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..instance import Instance
from ..results import Service
from ..solvers.arrays import Floats, Indices
from ..solvers.problem.distances import ALL, blocks
from ..solvers.problem.lists import SHORTFALL


def measures(instance: Instance, sites: Sequence[str], within: float | None) -> dict[str, Any]:
    """The fields of a `Service`, when these sites and the existing ones are open."""
    return _measures(instance, sites, *instance._served(sites), within)


def baseline(instance: Instance, within: float | None) -> Service | None:
    return Service(**measures(instance, (), within)) if instance.existing else None


def along(instance: Instance, order: Sequence[str]) -> Iterator[tuple[Floats, Indices]]:
    """`Instance._served` for each prefix of an order, from the empty one, at the cost of one column each."""
    distance, column = instance._served(())
    yield distance, column
    for f in instance._columns(order):
        own = instance._distances.block(ALL, np.array([f]))[:, 0]
        nearer = (own < distance) | ((own == distance) & (column < 0) & np.isfinite(own))
        distance, column = np.where(nearer, own, distance), np.where(nearer, f, column)
        yield distance, column


def measures_along(instance: Instance, order: Sequence[str], within: float | None) -> list[dict[str, Any]]:
    """`measures` for each prefix of an order, from the empty one."""
    return [_measures(instance, order[:k], *served, within) for k, served in enumerate(along(instance, order))]


def _measures(
    instance: Instance, sites: Sequence[str], distance: Floats, column: Indices, within: float | None
) -> dict[str, Any]:
    counted = instance.weights > 0
    weight, distance, column = instance.weights[counted], distance[counted], column[counted]
    total, cost = float(weight.sum()), float((weight * distance).sum())
    order = np.argsort(distance)
    ninetieth = order[np.searchsorted(np.cumsum(weight[order]), 0.9 * total * (1 - 1e-12))]
    load = np.bincount(column + 1, weight, len(instance.sites) + 1)
    opened = [*instance.existing, *sites]
    return {
        "cost": cost,
        "mean_distance": cost / total,
        "p90_distance": float(distance[ninetieth]),
        "max_distance": float(distance.max()),
        "share_within": None if within is None else float(weight[(distance <= within) & (column >= 0)].sum() / total),
        "share_unserved": float(load[0] / total),
        "loads": dict(zip(opened, load[instance._columns(opened) + 1].tolist())),
    }


def first_k(start: Service | None, steps: Sequence[Service], target_mean: float | None) -> int | None:
    """The first k whose mean distance is at most the target; 0 if the existing sites already get there."""
    if target_mean is None:
        return None
    return next((k for k, step in enumerate([start, *steps]) if step and step.mean_distance <= target_mean), None)


def fractional_shares(
    instance: Instance, opening: Mapping[str, float]
) -> Iterator[tuple[slice, list[str], Floats, Floats]]:
    """In blocks of customers: the open sites, the distances to them, and the shares that they serve, nearest first."""
    opening = {**dict.fromkeys(instance.existing, 1.0), **opening}
    sites, y = list(opening), np.array(list(opening.values()))
    for rows in blocks(len(instance.customers), len(sites)):
        distance = instance._distances.block(rows, instance._columns(sites))
        order = np.argsort(distance, axis=1, kind="stable")
        filled = np.minimum(np.cumsum(y[order], axis=1), 1.0)
        filled[filled > 1 - SHORTFALL] = 1.0
        share = np.empty_like(distance)
        np.put_along_axis(share, order, np.diff(filled, axis=1, prepend=0.0), axis=1)
        share[np.isinf(distance) | (distance > instance._reach)] = 0.0
        yield rows, sites, distance, share


def fractional_assignment(instance: Instance, opening: Mapping[str, float]) -> dict[str, dict[str, float]]:
    return {
        customer: {sites[f]: float(row[f]) for f in np.flatnonzero(row)}
        for rows, sites, _, share in fractional_shares(instance, opening)
        for customer, row in zip(instance.customers[rows], share)
    }


def fractional_distances(instance: Instance, distance: Floats, share: Floats) -> Floats:
    """What each customer of such a block is charged, its unserved share included."""
    missing = 1 - share.sum(axis=1)
    unserved = np.where(missing > SHORTFALL, instance._reach, 0.0) * missing
    return (share * np.where(share > 0, distance, 0.0)).sum(axis=1) + unserved


def fractional_cost(instance: Instance, opening: Mapping[str, float]) -> float:
    """The cost of fractional openings, from the input."""
    cost = 0.0
    for rows, _, distance, share in fractional_shares(instance, opening):
        weight = instance.weights[rows]
        cost += float(weight[weight > 0] @ fractional_distances(instance, distance, share)[weight > 0])
    return cost
