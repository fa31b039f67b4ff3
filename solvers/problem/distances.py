"""Where distances come from: a stored table, a formula on coordinates, a list of pairs, or routes along roads.

Nothing else assumes that all distances fit in memory at once. An unreachable pair is at distance infinity.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..arrays import Floats, Indices, Selection
from ..runtime.jit import kernel
from . import formulas
from .formulas import Formula, Metric
from .routes import Routes

BLOCK = 2**17  # distances handled at a time: a few such arrays fit in a core's cache

ALL = slice(None)


def blocks(rows: int, columns: int) -> Iterator[slice]:
    """Split the rows of a table into slices of about `BLOCK` cells."""
    height = max(1, BLOCK // max(1, columns))
    return (slice(top, min(rows, top + height)) for top in range(0, rows, height))


def is_whole(values: Floats) -> bool:
    return bool((np.floor(values) == values).all())


@dataclass(frozen=True, eq=False)
class Matrix:
    """A row per customer and a column per site."""

    values: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    def block(self, customers: Selection, sites: Indices) -> Floats:
        rows = np.arange(*customers.indices(self.shape[0])) if isinstance(customers, slice) else customers
        _gather(self.values, rows, sites, block := np.empty((len(rows), len(sites))))
        return block

    def within(self, radius: float, customers: Indices, sites: Indices) -> tuple[Indices, Indices]:
        """As `coverage.within`."""
        inside = (self.block(customers[rows], sites) <= radius for rows in blocks(len(customers), len(sites)))
        count, site = zip(*((part.sum(axis=1), part.nonzero()[1].astype(np.uint32)) for part in inside))
        return np.concatenate([[0], *count]).cumsum(), np.concatenate(site)

    def farthest(self) -> Floats:
        """For each customer, a limit on its finite distances."""
        return self.values.max(axis=1, where=np.isfinite(self.values), initial=0.0)

    def whole(self) -> bool:
        return all(is_whole(self.values[rows]) for rows in blocks(*self.shape))


@kernel
def _gather(values: Floats, rows: Indices, columns: Indices, out: Floats) -> None:
    for u in range(len(rows)):
        row = np.uint64(rows[u])
        for f in range(len(columns)):
            out[u, f] = values[row, np.uint64(columns[f])]


@dataclass(frozen=True, eq=False)
class Points:
    """Distances computed when asked for. For the great circle, points are (longitude, latitude) in degrees."""

    customers: Floats
    sites: Floats
    metric: Metric
    rounding: str | None = None
    power: float | None = None  # to which each distance is raised, after any rounding

    @classmethod
    def between(cls, customers: Floats, sites: Floats, metric: Metric, rounding: str | None) -> Points:
        embed = _on_sphere if metric is Metric.GREAT_CIRCLE else np.array
        return cls(np.ascontiguousarray(embed(customers)), np.ascontiguousarray(embed(sites).T), metric, rounding)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.customers), self.sites.shape[1]

    def block(self, customers: Selection, sites: Indices) -> Floats:
        origins = self.customers[customers]
        squares = np.zeros((len(origins), len(sites)))
        add_squares(origins, self.sites.take(sites, axis=1), squares)
        _from_squares(squares.reshape(-1), self.formula, self.power)
        return squares

    def unrounded(self, squares: Floats) -> Floats:
        """The distances, before any rounding, of pairs whose chords have these squares."""
        distances = np.array(squares, order="C")
        _from_squares(distances.reshape(-1), Formula.of(self.metric, None), None)
        return distances

    def farthest(self) -> Floats:
        """For each customer, a limit on its distances: that to the far corner of the box around the sites."""
        reach = np.maximum(abs(self.customers - self.sites.min(axis=1)), abs(self.customers - self.sites.max(axis=1)))
        _from_squares(squares := (reach**2).sum(axis=1) * (1 + 1e-12), self.formula, self.power)
        return squares

    def whole(self) -> bool:
        squares = self.metric is Metric.SQUARED_EUCLIDEAN
        is_plain = self.rounding is not None or (squares and is_whole(self.customers) and is_whole(self.sites))
        return is_plain and (self.power or 1) % 1 == 0

    def chord(self, distance: Floats) -> Floats:
        """No pair within this distance has a longer chord."""
        return self.formula.chord(distance if self.power is None else distance ** (1 / self.power))

    @cached_property
    def formula(self) -> Formula:
        return Formula.of(self.metric, self.rounding)


def unit_vectors(degrees: Floats) -> Floats:
    """From rows of (longitude, latitude) to points in space."""
    longitude, latitude = np.radians(degrees).T
    across = np.cos(latitude)
    return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)])


def _on_sphere(degrees: Floats) -> Floats:
    """Points on a sphere of diameter 1, where the chord between two is the sine of half their angle."""
    return unit_vectors(degrees) / 2


@kernel
def add_squares(origins: Floats, targets: Floats, out: Floats) -> None:
    for u in range(len(origins)):
        for axis in range(len(targets)):
            for f in range(targets.shape[1]):
                out[u, f] += (origins[u, axis] - targets[axis, f]) ** 2


@kernel
def _from_squares(values: Floats, formula: Formula, power: float | None) -> None:
    for place in range(len(values)):
        values[place] = formulas.rounded(formulas.unrounded(values[place], formula), formula)
        if power is not None:
            values[place] = formulas.raised(values[place], power)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Only the reachable pairs. Those of customer u are entries start[u] to start[u + 1], nearest first."""

    start: Indices
    site: Indices
    distance: Floats
    n_sites: int

    @classmethod
    def listed(cls, customer: Indices, site: Indices, distance: Floats, shape: tuple[int, int]) -> Pairs:
        order = np.argsort(distance, kind="stable")
        order = order[: np.count_nonzero(np.isfinite(distance))]
        order = order[np.argsort(customer[order], kind="stable")]
        start = np.concatenate([[0], np.cumsum(np.bincount(customer[order], minlength=shape[0]))])
        return cls(start, site[order].astype(np.uint32), distance[order], shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.start) - 1, self.n_sites

    def block(self, customers: Selection, sites: Indices) -> Floats:
        first, last = self.start[:-1][customers], self.start[1:][customers]
        if len(sites) == 1:
            ends, entries = self._by_site
            entry = entries[ends[sites[0]] : ends[sites[0] + 1]]
            column = np.full(self.shape[0], math.inf)
            column[np.searchsorted(self.start, entry, side="right") - 1] = self.distance[entry]
            return column[customers, None]
        distinct, position = np.unique(sites, return_inverse=True)
        place = np.full(self.n_sites, -1)
        place[distinct] = np.arange(len(distinct))
        out = np.full((len(first), len(distinct)), math.inf)
        _scatter(first.copy(), last.copy(), self.site, self.distance, place, out)
        return out if np.array_equal(distinct, sites) else out.take(position, axis=1)

    @property
    def customer(self) -> Indices:
        """Of each entry."""
        return np.repeat(np.arange(self.shape[0], dtype=np.uint32), np.diff(self.start))

    @cached_property
    def _by_site(self) -> tuple[Indices, Indices]:
        """Where each site's entries begin, and all entries by site."""
        ends = np.zeros(self.n_sites + 2, np.int64)
        entries = np.empty(len(self.site), np.uint32 if len(self.site) < 2**32 else np.int64)
        _counting_sort(self.site, ends, entries)
        return ends, entries

    def nearest(self, sites: Indices) -> tuple[Floats, Indices]:
        """As `nearest.nearest`, in time proportional to the pairs."""
        place = np.full(self.n_sites, len(sites))
        distance = np.full(self.shape[0], math.inf)
        np.minimum.at(place, sites, np.arange(len(sites)))
        entry = np.flatnonzero((place < len(sites))[self.site])
        customer = np.searchsorted(self.start, entry, side="right") - 1
        best = np.full(len(distance), len(sites))
        np.minimum.at(distance, customer, self.distance[entry])
        tied = self.distance[entry] == distance[customer]
        np.minimum.at(best, customer[tied], place[self.site[entry[tied]]])
        return distance, np.where(best < len(sites), best, -1)

    def within(self, radius: float, customers: Indices, sites: Indices) -> tuple[Indices, Indices]:
        """As `coverage.within`. Customers and sites are distinct."""
        row, place = np.full(self.shape[0], -1), np.full(self.n_sites, -1)
        row[customers], place[sites] = np.arange(len(customers)), np.arange(len(sites))
        near = self.distance <= radius
        row, place = row[self.customer[near]], place[self.site[near]]
        row, place = np.divmod(np.sort((row * len(sites) + place)[(row >= 0) & (place >= 0)]), len(sites))
        return np.searchsorted(row, np.arange(len(customers) + 1)), place.astype(np.uint32)

    def farthest(self) -> Floats:
        """For each customer, its greatest finite distance."""
        return np.where(np.diff(self.start) > 0, np.append(0.0, self.distance)[self.start[1:]], 0.0)

    def whole(self) -> bool:
        return is_whole(self.distance)


@kernel
def _counting_sort(keys: Indices, ends: Indices, order: Indices) -> None:
    """Counts go two places up, so that filling in a key leaves ends[key + 1] at its end."""
    for key in keys:
        ends[key + 2] += 1
    for place in range(1, len(ends)):
        ends[place] += ends[place - 1]
    for place in range(len(keys)):
        order[ends[keys[place] + 1]] = place
        ends[keys[place] + 1] += 1


@kernel
def _scatter(first: Indices, last: Indices, site: Indices, distance: Floats, place: Indices, out: Floats) -> None:
    for u in range(len(first)):
        for j in range(first[u], last[u]):
            if place[site[j]] >= 0:
                out[u, place[site[j]]] = distance[j]


Distances: TypeAlias = Matrix | Points | Pairs | Routes
