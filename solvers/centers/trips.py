"""The distances that the search asks for: a few customers' rows and a few sites' columns, and never all pairs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, cast

import numpy as np

from ..arrays import Floats, Indices
from ..problem.nearest import nearest
from ..problem.problem import Problem
from ..problem.routes import Routes
from .settings import CenterSettings


class TripFinder:
    """Customers and sites are the problem's. No distance is above its customer's fallback.

    Attributes:
        row_work, column_work: About what it takes to find one. Work is counted as if none were kept.
    """

    def __init__(self, problem: Problem, settings: CenterSettings = CenterSettings()) -> None:
        self.problem, self.settings, self.threads = problem, settings, problem.threads
        self.m, self.n, self.fallback = problem.m, problem.n, problem.fallback_distance
        self._table: Floats | None = None
        routes = problem.distances
        # A search from a customer adds lengths in the other order, and rounding could make much of the last bit.
        is_searched = isinstance(routes, Routes) and (not routes.rounding or routes.network.adds_exactly())
        self._routes = cast(Routes, routes) if is_searched else None
        if self.m * self.n <= settings.table_pairs and not (is_searched and self.m < self.n):
            self._table = np.minimum(routes.block(problem.customers, problem.sites), self.fallback[:, None])
            self._by_site = self._table.T.copy()
        searching = 20 * self._routes.network.nodes if self._routes and self._table is None else 0
        self.row_work, self.column_work = 5e3 + self.n + searching / 10, 5e3 + 2 * self.m + searching / 10
        self.row = lru_cache(1 + settings.kept_pairs // self.n)(self._row)
        self.column = lru_cache(1 + settings.kept_pairs // self.m)(self._column)

    def __reduce__(self) -> tuple[Any, ...]:
        return TripFinder, (self.problem, self.settings)

    def _row(self, u: int) -> Floats:
        if self._table is not None:
            return self._table[u]
        find = self._routes.from_customers if self._routes else self.problem.distances.block
        return np.minimum(find(self.problem.customers[[u]], self.problem.sites)[0], self.fallback[u])

    def _column(self, f: int) -> Floats:
        problem = self.problem
        if self._table is not None:
            return self._by_site[f]
        if self._routes:
            return np.minimum(self._routes.to_nearest(problem.sites[[f]])[problem.customers], self.fallback)
        return np.minimum(problem.distances.block(problem.customers, problem.sites[[f]])[:, 0], self.fallback)

    def nearest(self, sites: Indices) -> tuple[Floats, Indices]:
        """Each customer's trip under these sites, and the place among them of a nearest one."""
        if self._table is not None and len(sites):
            block = self._by_site[sites]
            trip = block.min(axis=0)
            return trip, (block == trip).argmax(axis=0)
        if 4 * len(sites) * self.m > self.settings.kept_pairs:
            trip, place = (
                own[self.problem.customers] for own in nearest(self.problem.distances, self.problem.sites[sites])
            )
            return np.minimum(trip, self.fallback), place.clip(min=0)
        trip, place = self.fallback.copy(), np.zeros(self.m, np.int64)
        for at, f in enumerate(sites.tolist()):
            place[self.column(f) < trip] = at
            np.minimum(trip, self.column(f), out=trip)
        return trip, place

    def under(self, sites: Indices) -> Floats:
        """Only the trips."""
        return self._by_site[sites].min(axis=0) if self._table is not None and len(sites) else self.nearest(sites)[0]

    def along(self, order: Indices, sizes: Sequence[int]) -> Iterator[tuple[Floats, Indices]]:
        """`nearest` for each of these rising prefixes of an order."""
        trip, place = self.fallback, np.zeros(self.m, np.int64)
        for before, size in pairwise([0, *sizes]):
            if size == before + 1:
                own, at = self.column(int(order[before])), np.zeros(1, np.int64)
            else:
                own, at = self.nearest(order[before:size])
            trip, place = np.minimum(trip, own), np.where(own < trip, before + at, place)
            yield trip, place

    def costs(self, order: Indices, sizes: Sequence[int]) -> Floats:
        return np.array([trip.max() for trip, _ in self.along(order, sizes)])
