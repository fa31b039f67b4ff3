"""Where to draw customers and sites, and in which colours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.territory import Territory
from ..solvers.arrays import Floats, Indices
from ..solvers.problem.distances import ALL, unit_vectors

PALETTE = (
    "#3b74b8", "#e8822e", "#43a05a", "#cf4449", "#8d6bbf", "#23a6b3",
    "#d873b5", "#a3a52a", "#96644f", "#27496d", "#e0b02f", "#1f6b58",
)  # fmt: skip
LANDMARKS = 40  # sites whose distances place the customers, where there are no coordinates
OUTSKIRTS = 0.03  # the share of places, at each edge, that the first view may leave out


class Layout(NamedTuple):
    customers: Floats
    sites: Floats  # those that were asked for
    is_map: bool  # as opposed to a sketch made from the distances


def layout(land: Territory, sites: Sequence[str]) -> Layout:
    columns, places = land.columns(sites), land.places
    if places is None:
        return _from_distances(land, columns)
    customers, points = places.customers, places.sites[columns]
    if places.geographic:
        centre = unit_vectors(customers).mean(axis=0)
        customers, points = _equal_area(customers, centre), _equal_area(points, centre)
    return Layout(customers, points, True)


def _equal_area(degrees: Floats, centre: Floats) -> Floats:
    """Lambert's azimuthal projection, which has no seam at the date line."""
    longitude, latitude = np.arctan2(centre[1], centre[0]), np.arctan2(centre[2], np.hypot(*centre[:2]))
    up, east = unit_vectors(np.degrees([[longitude, latitude], [longitude + np.pi / 2, 0]]))
    points = unit_vectors(degrees)
    return (points @ np.column_stack([east, np.cross(up, east)])) * np.sqrt(2 / np.maximum(1 + points @ up, 1e-6))[
        :, None
    ]


def _from_distances(land: Territory, columns: Indices) -> Layout:
    """Landmark multidimensional scaling. A site stands at its nearest customer."""
    landmarks = np.unique(np.linspace(0, len(land.sites) - 1, LANDMARKS).astype(int))
    distance = land.distances.block(ALL, landmarks)
    reached = distance[np.isfinite(distance)]
    far = 1.5 * float(np.quantile(reached, 0.95, method="lower")) if len(reached) else 0.0
    squares = np.minimum(distance / (far or 1.0), 1.0) ** 2
    among = squares[squares.argmin(axis=0)]
    among = (among + among.T) / 2
    values, vectors = np.linalg.eigh(-(among - among.mean(axis=0) - among.mean(axis=1)[:, None] + among.mean()) / 2)
    points = np.zeros((len(squares), 2))
    for axis, place in enumerate(np.argsort(-values)[:2]):
        if values[place] > 0.01 * values.max() > 0:
            points[:, axis] = -(squares - among.mean(axis=0)) @ vectors[:, place] / np.sqrt(values[place]) / 2
    points += np.random.default_rng(0).normal(0, 0.004 * (np.ptp(points) or 1), points.shape)  # parts coincident ones
    homes = [land.distances.block(ALL, columns[place : place + 1]).argmin() for place in range(len(columns))]
    return Layout(points, points[homes].reshape(-1, 2), False)


def first_view(points: Floats) -> Floats:
    """Corners of a box around the places. A few remote ones are left out if they would make the rest tiny."""
    whole, middle = np.quantile(points, [0, 1], axis=0), np.quantile(points, [OUTSKIRTS, 1 - OUTSKIRTS], axis=0)
    near = (abs(points - middle.mean(axis=0)) <= 0.75 * np.ptp(middle, axis=0)).all(axis=1)
    core = np.quantile(points[near], [0, 1], axis=0) if len(points) > 100 and near.any() else whole
    return core if 0 < np.ptp(core, axis=0).prod() < 0.6 * np.ptp(whole, axis=0).prod() else whole


def colours(sites: Floats) -> list[str]:
    """Give each site the colour whose earlier sites are farthest from it."""
    chosen = np.zeros(len(sites), int)
    for place, point in enumerate(sites):
        room = np.full(len(PALETTE), np.inf)
        np.minimum.at(room, chosen[:place], np.hypot(*(sites[:place] - point).T))
        chosen[place] = room.argmax()
    return [PALETTE[colour] for colour in chosen]
