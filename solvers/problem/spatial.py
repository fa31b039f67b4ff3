"""A scan of points that skips what is out of reach. Its time and memory grow with customers plus sites.

Customers and sites both lie in the order of a k-d tree, so that a run of either fills a small box. A run of customers
looks only at the sites near its box, and a run of sites has its gains bounded all at once by `tangents`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, descending
from ..runtime.threads import in_threads
from . import tangents
from .distances import Points, add_squares
from .lists import Gains
from .scan import Scan

SMALLEST_RUN, FAN = 8, 4  # of sites that are bounded together; and how many runs make the next larger one
LOOSE = 1.1  # above the floor, a run is split while its bound is this many times the gain at its middle
FEWEST_ROWS, MOST_ROWS, CELLS = 128, 4096, 4  # a group of customers spreads over about this many sites' cells


def kd_order(points: Floats, leaf: int) -> Indices:
    """An order in which each aligned run of leaf × 2^i points is a cell of a k-d tree."""
    order, size = np.arange(len(points)), leaf << max(0, (len(points) - 1) // leaf).bit_length()
    while size > leaf:
        here, starts, run = points[order], np.arange(0, len(order), size), np.arange(len(order)) // size
        low = np.minimum.reduceat(here, starts)
        width = np.maximum.reduceat(here, starts) - low
        axis = width.argmax(axis=1)[run]
        along = (here[np.arange(len(run)), axis] - low[run, axis]) / np.maximum(2 * width[run, axis], 1e-300)
        order, size = order[np.argsort(run + along, kind="stable")], size // 2
    return order


def _in_space(points: Floats) -> Floats:
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _middles(points: Floats, size: int) -> Floats:
    """For each point, the centre of the box around its run."""
    starts = np.arange(0, len(points), size)
    centres = (np.minimum.reduceat(points, starts) + np.maximum.reduceat(points, starts)) / 2
    return centres[np.arange(len(points)) // size]


@dataclass(eq=False)
class Spatial(Scan):
    """It is right for customers in any order, and fast if they come in `kd_order`. Points have up to 3 coordinates."""

    distances: Points

    def __post_init__(self) -> None:
        self._points = self.distances.customers[self.customers]
        self._runs: dict[int, tuple[Floats, Floats]] = {}

    @cached_property
    def _trees(self) -> tuple[tangents.Boxes, Indices, Floats, dict[int, Indices]]:
        """The customers' boxes; the sites' order and places; and for each size of run, its middle sites."""
        sites = self.distances.sites.T[self.sites]
        order = kd_order(sites, SMALLEST_RUN)
        sites, hubs, size = _in_space(sites[order]), {1: np.arange(len(sites))}, SMALLEST_RUN
        while size == SMALLEST_RUN or size * FAN < len(sites):
            off = np.square(sites - _middles(sites, size)).sum(axis=1)
            rows = np.append(off, np.full(-len(off) % size, np.inf)).reshape(-1, size)
            hubs[size], size = rows.argmin(axis=1) + size * np.arange(len(rows)), size * FAN
        return tangents.boxes(_in_space(self._points)), order, sites, hubs

    @cached_property
    def dearest(self) -> Floats:
        return np.minimum(self.weight * self.distances.farthest()[self.customers], self.cap)

    def gains(self, price: Floats, top: int | None = None, margin: float = 0.0, floor: float = math.inf) -> Gains:
        """Bound large runs of sites, and split those whose bound matters, down to single sites."""
        n, formula, (boxes, order, sites, all_hubs) = len(self.sites), self.distances.formula, self._trees
        crowd = tangents.crowd(boxes, self.weight, price, formula)
        most, known, work = np.full(n, math.inf), np.zeros(n), 0.0
        top = top if top is not None and top < n else None
        wanted = np.ones(n, bool)
        for size in sorted(all_hubs, reverse=True) if top else [1]:
            hubs = all_hubs[size][wanted[::size]]

            def bound(part: Indices, size: int = size) -> int:
                return tangents.bound_runs(crowd, formula, sites, part, size, most, known)

            parts = np.array_split(hubs, 4 * self.threads if len(price) * len(hubs) > 2**22 else 1)
            work += sum(in_threads(bound, parts, self.threads))
            if top and size > 1:
                highest = np.maximum.reduceat(most, np.arange(0, n, size))
                matters = highest > descending(known)[top - 1] - margin
                matters |= (highest > floor) & (highest > LOOSE * known[all_hubs[size]])
                wanted &= np.repeat(matters & (highest > 0), size)[:n]
        gains = Gains(np.empty(n), np.empty(n), work)
        gains.most[order], gains.known[order] = most, known
        return gains

    def _groups(
        self, kept: Indices, within: Floats | None, count: int
    ) -> tuple[list[slice], Callable[[slice], Indices]]:
        m = len(self.customers)
        size = 1 << (min(MOST_ROWS, max(FEWEST_ROWS, CELLS * m // (len(kept) + 1))) - 1).bit_length()
        if size not in self._runs:
            middle = _middles(self._points, size)
            self._runs[size] = middle, np.sqrt(np.square(self._points - middle).sum(axis=1))
        middle, off = self._runs[size]
        formula = self.distances.formula
        if within is None:  # rounding makes ties between sites that are up to 1 apart
            reach = 2 * off + formula.chord(np.ones(1)) * abs(formula.sign)
        else:
            reach = off + formula.chord(np.maximum(within, 0) / self.weight)
        targets = self.distances.sites.take(self.sites[kept], axis=1)

        def near_to(group: slice) -> Indices:
            squares = np.zeros((1, len(kept)))
            add_squares(middle[group.start : group.start + 1], targets, squares)
            nth = 0.0 if not count else squares.min() if count == 1 else np.partition(squares[0], count - 1)[count - 1]
            return np.flatnonzero(squares[0] <= min((math.sqrt(nth) + reach[group].max()) * (1 + 1e-9), 1e150) ** 2)

        return [slice(first, min(m, first + size)) for first in range(0, m, size)], near_to
