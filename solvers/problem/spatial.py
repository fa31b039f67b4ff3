"""A scan of points that skips what is out of reach. In up to 3 dimensions, time and memory grow about with m + n.

Customers and sites both lie in the order of a k-d tree (Bentley, CACM 18, 1975), so that a *run* of either, which is
some that follow each other, fills a small box. A run of customers looks only at the sites near its box, and a run of
sites has its gains bounded all at once by `tangents`. In many dimensions boxes rule out little, and a pass takes O(mn).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, descending
from ..runtime.allowance import Allowance
from ..runtime.threads import in_threads
from . import tangents
from .distances import Distances, Points, add_squares
from .lists import Gains
from .scan import Narrowing, Scan

SMALLEST_RUN = 8  # no smaller run of customers is split, and no smaller run of sites is bounded together
FAN = 4  # a run is split into so many
IN_REACH = 50  # about so many sites matter to a customer, whatever their number; that decides whether threads pay


def has_tangents(distances: Distances) -> bool:
    """Whether the gains of many sites can be bounded at once, which makes a scan faster than sorted lists can be."""
    return isinstance(distances, Points) and len(distances.sites) <= 3


def scan_kind(distances: Distances) -> type[Scan]:
    return Spatial if isinstance(distances, Points) else Scan


def kd_order(points: Floats, leaf: int) -> Indices:
    """An order in which each aligned run of leaf × 2^i points is a cell of a k-d tree."""
    order = np.arange(len(points))
    size = leaf << max(0, (len(points) - 1) // leaf).bit_length()
    while size > leaf:
        here = points[order]
        starts = np.arange(0, len(order), size)
        run = np.arange(len(order)) // size
        low = np.minimum.reduceat(here, starts)
        width = np.maximum.reduceat(here, starts) - low
        axis = width.argmax(axis=1)[run]
        along = (here[np.arange(len(run)), axis] - low[run, axis]) / np.maximum(2 * width[run, axis], 1e-300)
        order = order[np.argsort(run + along, kind="stable")]  # each run, along its widest axis
        size //= 2
    return order


def _same_place(points: Floats, sites: Floats) -> Indices:
    """For each point, the first site at the same place; or −1, if none is found. Both have a row for each axis.

    The sites are sorted along one skew direction, in which different places hardly ever coincide.
    """
    wanted, keys = (sum(math.sqrt(2 + axis * math.pi) * x for axis, x in enumerate(one)) for one in (points, sites))
    keys, first = np.unique(keys, return_index=True)
    found = first[np.searchsorted(keys, wanted).clip(max=len(keys) - 1)]
    return np.where((sites[:, found] == points).all(axis=0), found, -1)


def first_twins(points: Floats) -> Indices:
    """For each point, the first at the same place. There is a row for each axis."""
    same = _same_place(points, points)
    return np.where(same < 0, np.arange(len(same)), same)


def _in_space(points: Floats) -> Floats:
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _middles(points: Floats, size: int) -> Floats:
    """For each point, the centre of the box around its run."""
    starts = np.arange(0, len(points), size)
    centres = (np.minimum.reduceat(points, starts) + np.maximum.reduceat(points, starts)) / 2
    return centres[np.arange(len(points)) // size]


@dataclass(eq=False)
class Spatial(Scan):
    """It is right for customers in any order, and fast if they come in `kd_order`."""

    distances: Points

    def __post_init__(self) -> None:
        super().__post_init__()
        self._points = self.distances.customers[self.customers]
        self._runs: dict[tuple[int, int], tuple[Floats, Floats, float]] = {}

    @cached_property
    def first_twin(self) -> Indices:
        """For each site, the first at the same place."""
        return first_twins(self.distances.sites[:, self.sites])

    def _nearest_distances(self, allowance: Allowance | None) -> tuple[Floats, Indices]:
        """Most customers have a site at their own place. For the others, one site of each place is looked at."""
        distance = np.zeros(len(self.customers))
        home = np.full(len(self.customers), -1)
        if not self.distances.rounding:  # with one, an earlier site nearby may be at distance 0 too
            home = _same_place(self._points.T, self.distances.sites[:, self.sites])
        if (rest := home < 0).any():
            distinct = np.flatnonzero(self.first_twin == self.label)
            numbers = self.customers[rest], self.sites[distinct], self.weight[rest], self.fallback[rest]
            part = Spatial(self.distances, *numbers, self.threads, self.settings)
            distance[rest], place = Scan._nearest_distances(part, allowance)  # noqa: SLF001
            home[rest] = distinct[place]
        return distance, home

    @cached_property
    def _trees(self) -> tuple[tangents.Boxes, Indices, Floats, dict[int, Indices]]:
        """The customers' boxes; each site's rank among the places; the places in order; and each run's middle one."""
        distinct, number = np.unique(self.first_twin, return_inverse=True)
        sites = self.distances.sites.T[self.sites[distinct]]
        order = kd_order(sites, SMALLEST_RUN)
        sites = _in_space(sites[order])
        hubs = {1: np.arange(len(sites))}
        size = SMALLEST_RUN
        while size == SMALLEST_RUN or size * FAN < len(sites):
            off = np.square(sites - _middles(sites, size)).sum(axis=1)
            rows = np.append(off, np.full(-len(off) % size, np.inf)).reshape(-1, size)
            hubs[size] = rows.argmin(axis=1) + size * np.arange(len(rows))
            size *= FAN
        return tangents.boxes(_in_space(self._points)), np.argsort(order)[number], sites, hubs

    @cached_property
    def dearest(self) -> Floats:
        return np.minimum(self.weight * self.distances.farthest()[self.customers], self.fallback)

    def gains(
        self,
        multiplier: Floats,
        top: int | None = None,
        margin: float = 0.0,
        floor: float = math.inf,
        allowance: Allowance | None = None,
        price: Floats | None = None,
    ) -> Gains:
        """Bound large runs of sites, and split those whose bound matters, down to single sites."""
        if not has_tangents(self.distances):
            return super().gains(multiplier, allowance=allowance)
        formula = self.distances.formula
        boxes, rank, sites, all_hubs = self._trees
        n = len(sites)
        reaches = tangents.reaches_at(boxes, self.weight, multiplier, self.distances)
        most, known = np.full(n, math.inf), np.zeros(n)
        work = 0.0
        top = top if top is not None and top < n else None
        wanted = np.ones(n, bool)
        less = np.zeros(n)
        less[rank] = 0.0 if price is None else price
        for size in sorted(all_hubs, reverse=True) if top else [1]:
            hubs = all_hubs[size][wanted[::size]]

            def bound(part: Indices, size: int = size) -> int:
                return tangents.bound_runs(reaches, formula, self.distances.power, sites, part, size, most, known)

            threads = self._threads_for(len(hubs)) if top else self.threads
            work += sum(in_threads(bound, np.array_split(hubs, 4 * threads - 3), threads))
            if top and size > 1:
                highest, beyond = (np.maximum.reduceat(own, np.arange(0, n, size)) for own in (most, most - less))
                matters = beyond > descending(known - less)[top - 1] - margin
                matters |= (beyond > floor) & (highest > self.settings.loose_bound * known[all_hubs[size]])
                wanted &= np.repeat(matters & (highest > 0), size)[:n]
        return Gains(most[rank], known[rank], work)

    def _threads_for(self, sites: int) -> int:
        return super()._threads_for(min(sites, IN_REACH) if has_tangents(self.distances) else sites)

    def _narrowing(self, kept: Indices, within: Floats | None, count: int) -> Narrowing:
        """Split a run of customers for as long as it has many sites, and is wide enough for that to be why."""
        formula = self.distances.formula
        targets = self.distances.sites.take(self.sites[kept], axis=1)
        narrow_run = self.settings.narrow_run
        radius = None if within is None else self.distances.chord(np.maximum(within, 0) / self.weight)
        ties = float(formula.chord(np.ones(1))[0]) * abs(formula.sign)  # rounding makes ties of distances 1 apart

        def narrow(rows: slice, size: int, near: Indices) -> Iterator[tuple[slice, Indices]]:
            middle, off, width = self._run(size, rows)
            squares = np.zeros((1, len(near)))
            add_squares(middle, targets.take(near, axis=1), squares)
            if radius is None:
                reach = math.sqrt(squares.min() if count == 1 else np.sort(squares[0])[count - 1]) + 2 * width + ties
            else:
                reach = float((off + radius[rows]).max())
            near = near[squares[0] <= min(reach * (1 + 1e-9), 1e150) ** 2]
            is_narrow = narrow_run * width <= reach and (radius is None or narrow_run * radius[rows].min() >= reach)
            if size <= SMALLEST_RUN or len(off) * len(near) <= self.settings.few_pairs or is_narrow:
                yield rows, near
                return
            for first in range(rows.start, rows.stop, size // FAN):
                yield from narrow(slice(first, min(rows.stop, first + size // FAN)), size // FAN, near)

        return narrow

    def _run(self, size: int, rows: slice) -> tuple[Floats, Floats, float]:
        """The middle of a run of customers, how far each is from it, and the farthest."""
        if (key := (size, rows.start)) not in self._runs:
            points = self._points[rows]
            middle = (points.min(axis=0, keepdims=True) + points.max(axis=0, keepdims=True)) / 2
            off = np.sqrt(np.square(points - middle).sum(axis=1))
            self._runs[key] = middle, off, float(off.max())
        return self._runs[key]
