"""Trips along the roads that were read, found again by scipy's shortest paths and not by the engines' own."""

from __future__ import annotations

import threading

import numpy as np

from ..core import checks
from ..solvers.problem.distances import ALL, rounded
from ..solvers.problem.routes import Routes
from .checker import Array


class Trips:
    """Stands for the table of all trips, of which the checker takes one column or a few rows at a time."""

    def __init__(self, routes: Routes) -> None:
        self.routes, self.shape, self._backwards = routes, routes.shape, routes.network.backwards()
        self._nodes, self._row = np.unique(routes.customers.node, return_inverse=True)
        self._lock, self._all_paths = threading.Lock(), np.empty((0, 0))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: slice | tuple[slice, int]) -> Array:
        rows, columns = (key, ALL) if isinstance(key, slice) else (key[0], slice(key[1], key[1] + 1))
        paths = self._paths_to_all() if isinstance(key, slice) else self._paths_to(key[1])[:, None]
        customers, sites = self.routes.customers, self.routes.sites
        trips = paths[self._row[rows]]
        trips += customers.leg[rows, None]
        trips += sites.leg[columns]
        trips[customers.spot[rows, None] == sites.spot[columns]] = 0
        return rounded(trips if isinstance(key, slice) else trips[:, 0], self.routes.rounding)

    def _paths_to(self, site: int) -> Array:
        """From each node that has customers."""
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self._backwards, indices=self.routes.sites.node[site])[self._nodes]

    def _paths_to_all(self) -> Array:
        with self._lock:
            if not self._all_paths.size:
                checks.fits(8 * len(self._nodes) * self.shape[1], f"checking the routes to {self.shape[1]:,} sites")
                paths = np.empty((len(self._nodes), self.shape[1]))
                for site in range(self.shape[1]):
                    paths[:, site] = self._paths_to(site)
                self._all_paths = paths
            return self._all_paths
