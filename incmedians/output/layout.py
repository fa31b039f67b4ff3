"""Where to draw customers and sites, how large, and in which colours."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..core.projections import DEGREES, transformed
from ..core.territory import Places, Territory
from ..models.errors import InputError
from ..solvers.arrays import Floats, Indices
from ..solvers.problem.distances import ALL, unit_vectors
from ..solvers.problem.formulas import EARTH_RADIUS_KM
from ..solvers.problem.nearest import trips_up_to
from .wording.base import Shading

PALETTE = (
    "#3b74b8", "#e8822e", "#43a05a", "#cf4449", "#8d6bbf", "#23a6b3",
    "#d873b5", "#a3a52a", "#96644f", "#27496d", "#e0b02f", "#1f6b58",
)  # fmt: skip
INKS = {
    "text": "#22303c", "nobody": "#a4a8ad", "paper": "#fbfaf6", "sea": "#e1edf5",
    "coast": "#a9c3d4", "borders": "#b9b1a6", "outlines": "#8a8478", "roads": "#75695a", "towns": "#55606b",
    "closed site": "#c1121f", "best site": "#111111", "weakest site": "#c1121f", "better site": "#0a7a33",
}  # fmt: skip
MOST_CUSTOMERS = 250_000  # beyond that, a map shows a random sample of them; its figures still count all
LANDMARKS = 40  # sites whose distances place the customers, where there are no coordinates
OUTSKIRTS = 0.03  # the share of places, at each edge, that the first view may leave out
NEIGHBOURS = 48  # the sites around one that its colour should differ from
LEAST_KM = 10.0  # the side of a map whose places all coincide
RIM_KM = 2 * EARTH_RADIUS_KM  # how far from the middle of a map its antipode lies, all round


class Globe(NamedTuple):
    """Lambert's azimuthal projection, in km. It has no seam at the date line or the poles."""

    axes: Floats  # the columns point east, north and up at the middle of the map
    crs: str  # the coordinate system that the places are given in

    @classmethod
    def under(cls, places: Places) -> Globe | None:
        """None if nothing says where on Earth the places are, or if their system cannot be converted here."""
        if crs := DEGREES if places.geographic else places.crs:
            with suppress(InputError):
                x, y, z = unit_vectors(_degrees(places.customers, crs)).mean(axis=0)
                longitude = np.arctan2(y, x)
                latitude = np.arctan2(z, np.hypot(x, y))
                up, east = unit_vectors(np.degrees([[longitude, latitude], [longitude + np.pi / 2, 0]]))
                _degrees(places.sites, crs)  # this raises if the sites cannot be converted
                return cls(np.column_stack([east, np.cross(up, east), up]), crs)
        return None

    def project(self, points: Floats, crs: str | None = None) -> Floats:
        east, north, up = (unit_vectors(_degrees(points, crs or self.crs)) @ self.axes).T
        bearing = np.arctan2(north, east)
        chord = np.sqrt(east**2 + north**2 + (1 - up) ** 2)
        return EARTH_RADIUS_KM * chord[:, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])


def km_across(point: Floats) -> float:
    """The true length of a projected km from left to right. The projection shortens lengths towards its middle."""
    squeeze = math.sqrt(max(1e-4, 1 - point @ point / RIM_KM**2))
    bearing = math.atan2(point[1], point[0])
    return math.hypot(math.cos(bearing) / squeeze, math.sin(bearing) * squeeze)


def _degrees(points: Floats, crs: str) -> Floats:
    return points if crs == DEGREES else transformed(points, crs, DEGREES)


class Layout(NamedTuple):
    customers: Floats
    sites: Floats  # only the sites that `layout` was given
    is_map: bool  # False for a sketch made from the distances
    globe: Globe | None = None

    def boxes(self) -> tuple[Floats, Floats]:
        """The corners of the first view, and of all places.

        The first view leaves out a few remote places, if they would make the rest tiny.
        """
        points = np.vstack([self.customers, self.sites])
        whole = np.quantile(points, [0, 1], axis=0)
        middle = np.quantile(points, [OUTSKIRTS, 1 - OUTSKIRTS], axis=0)
        if (whole[0] == whole[1]).all():
            whole += np.array([[-0.5], [0.5]]) * (LEAST_KM if self.globe else max(1.0, abs(whole).max()))
        near = (abs(points - middle.mean(axis=0)) <= 0.75 * np.ptp(middle, axis=0)).all(axis=1)
        core = np.quantile(points[near], [0, 1], axis=0) if len(points) > 100 and near.any() else whole
        is_much_smaller = 0 < np.ptp(core, axis=0).prod() < 0.6 * np.ptp(whole, axis=0).prod()
        return (core if is_much_smaller else whole), whole


def layout(territory: Territory, sites: Sequence[str]) -> Layout:
    columns = territory.columns(sites)
    places = territory.places
    if places is None:
        return _from_distances(territory, columns)
    if globe := Globe.under(places):
        return Layout(globe.project(places.customers), globe.project(places.sites[columns]), True, globe)
    return Layout(places.customers, places.sites[columns], True)


def _from_distances(territory: Territory, columns: Indices) -> Layout:
    """Landmark multidimensional scaling. A site stands at its nearest customer."""
    landmarks = np.unique(np.linspace(0, len(territory.sites) - 1, LANDMARKS).astype(int))
    distance = territory.distances.block(ALL, landmarks)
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
    # A little noise parts the customers that would coincide.
    points += np.random.default_rng(0).normal(0, 0.004 * (np.ptp(points) or 1), points.shape)
    trips = map(trips_up_to(territory.distances, territory.without_capacities.served(()).distance), columns)
    homes = [rows[own.argmin()] if len(rows) else 0 for rows, own in trips]
    return Layout(points, points[homes].reshape(-1, 2), False)


def shown(weights: Floats) -> Indices:
    """The customers that a map draws. The heaviest come first, so that small dots lie over large ones."""
    some = np.random.default_rng(0).permutation(len(weights))[:MOST_CUSTOMERS]
    return some[np.argsort(-weights[some], kind="stable")]


class Dots(NamedTuple):
    """The radius of an average customer is `spacing` on the map, but between `least` and `most` pixels."""

    spacing: float
    least: float
    most: float
    sizes: Floats  # each customer's radius, over the average one's


def dots(points: Floats, weights: Floats) -> Dots:
    """Dots that about touch where customers are sparse, so that the cells of a grid shade it by their demand."""
    distinct = np.unique(points[:, 0] + 1j * points[:, 1]).view(float).reshape(-1, 2)
    gaps = KDTree(distinct).query(distinct[:: 1 + len(distinct) // 2000], [2])[0]
    spacing = float(np.quantile(gaps, 0.9)) / 2 if len(distinct) > 1 else 0.0
    most = min(6.0, 36 / len(points) ** 0.35)
    least = min(most, 60 / math.sqrt(len(points)))
    sizes = ((weights / weights.mean()) ** 0.25).clip(0.25, 7)
    return Dots(spacing, least, most, sizes)


def colours(sites: Floats) -> Indices:
    """For each site, the place in the palette whose earlier sites are farthest from it."""
    palette = range(len(PALETTE))
    chosen = list(palette[: len(sites)])
    while (done := len(chosen)) < len(sites):
        known = sites[: 2 * done]  # so that a good part of each site's neighbours are earlier ones
        for around in KDTree(known).query(known[done:], min(NEIGHBOURS, len(known)))[1].tolist():
            nearest_first = dict.fromkeys(chosen[other] for other in around if other < len(chosen))
            unused = [colour for colour in palette if colour not in nearest_first]
            chosen.append(unused[len(chosen) % len(unused)] if unused else [*nearest_first][-1])
    return np.array(chosen, np.int64)


def served_by(distance: Floats, column: Indices, shading: Shading | None) -> Indices:
    """The column of the site whose colour each customer has, or −1 for grey."""
    return column if shading is None else np.where(distance <= shading.within, column, -1)
