"""Trips along the roads that were read, found again by scipy's shortest paths and not by the engines' own."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..core import checks
from ..solvers.problem.formulas import rounded_in_place
from ..solvers.problem.groups import with_groups
from ..solvers.problem.routes import Routes
from ..solvers.runtime.allowance import Progress
from ..solvers.runtime.memory import require
from .checker import EPSILON, Array, Table

FEW = 16  # so many sites are searched from one by one
BYTES_PER_PAIR = 40  # that the checker takes, beyond those of the list
PARTS = 8  # into which a larger batch is split


class Trips:
    """Stands for the table of all trips, of which the checker takes a few rows at a time."""

    def __init__(self, routes: Routes) -> None:
        self.routes, self.shape, self._backwards = routes, routes.shape, routes.network.backwards()
        self._nodes, self._row = np.unique(routes.customers.node, return_inverse=True)
        self._lock, self._all_paths = threading.Lock(), np.empty((0, 0))

    def __len__(self) -> int:
        return self.shape[0]

    def nearest(self, sites: Array) -> Array:
        """Each customer's shortest trip to any of these sites."""
        customers, theirs = self.routes.customers, self.routes.sites.only(np.asarray(sites, int))
        trips = customers.leg + _from_any(self._backwards, theirs.node, theirs.leg)[customers.node]
        trips[np.isin(customers.spot, theirs.spot)] = 0
        return rounded_in_place(trips, self.routes.rounding)

    def shorter_than(self, limit: Array, sites: Array) -> tuple[Array, Array, Array]:
        """The customer, site and length of every trip below its customer's limit. Neighbours among the sites should
        come together, or it is slow.

        A node's *range* is the most that any customer has left of its limit on arriving there. Each node on such a trip
        is within its range of the site, and so of any batch that holds the site. The batch needs no other node.
        """
        customers, ends = self.routes.customers, self.routes.sites
        longest = self._backwards.data.sum() + customers.leg.max() + ends.leg.max()
        left = np.minimum(limit, longest) + bool(self.routes.rounding) - customers.leg
        most = max(1.0, left.max())
        ranges = most * (1 + 1e-9) - _from_any(self._backwards.T.tocsr(), customers.node, most - left)
        found = [(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))]

        def search(graph: Any, nodes: Array, rows: Array, batch: Array) -> None:
            """The graph has only these nodes, and `rows` are the customers at them."""
            sources = np.searchsorted(nodes, ends.node[batch])
            keep = _from_any(graph, sources, ends.leg[batch]) <= ranges[nodes]
            keep[sources] = True
            rows = rows[keep[np.searchsorted(nodes, customers.node[rows])]]
            graph, nodes = graph[keep][:, keep], nodes[keep]
            if len(batch) > FEW:
                for part in np.array_split(batch, min(PARTS, 1 + len(batch) // FEW)):
                    search(graph, nodes, rows, part)
                return
            paths = dijkstra(graph, indices=np.searchsorted(nodes, ends.node[batch]))
            trips = paths[:, np.searchsorted(nodes, customers.node[rows])] + customers.leg[rows] + ends.leg[batch, None]
            trips[ends.spot[batch, None] == customers.spot[rows]] = 0
            f, u = np.nonzero(rounded_in_place(trips, self.routes.rounding) < limit[rows])
            if len(found) % 64 == 0:
                require(BYTES_PER_PAIR * sum(len(part[0]) for part in found), "checking the routes")
            found.append((rows[u].astype(np.uint32), batch[f].astype(np.uint32), trips[f, u]))

        search(self._backwards, np.arange(len(ranges)), np.flatnonzero(limit > 0), sites)
        customer, site, length = map(np.concatenate, zip(*found))
        return customer, site, length

    def __getitem__(self, rows: slice) -> Array:
        paths = self._paths_to_all()
        customers, sites = self.routes.customers, self.routes.sites
        trips = paths[self._row[rows]]
        trips += customers.leg[rows, None]
        trips += sites.leg
        trips[customers.spot[rows, None] == sites.spot] = 0
        return rounded_in_place(trips, self.routes.rounding)

    def _paths_to_all(self) -> Array:
        with self._lock:
            if not self._all_paths.size:
                checks.fits(8 * len(self._nodes) * self.shape[1], f"checking the routes to {self.shape[1]:,} sites")
                paths = np.empty((len(self._nodes), self.shape[1]))
                for site in range(self.shape[1]):
                    paths[:, site] = dijkstra(self._backwards, indices=self.routes.sites.node[site])[self._nodes]
                self._all_paths = paths
            return self._all_paths


class Roads(Table):
    """The checker's table, which finds the nearest of many sites by one search."""

    def __init__(self, routes: Routes) -> None:
        self.trips = Trips(routes)
        super().__init__(cast(Array, self.trips))

    def nearest(self, sites: Array) -> Array:
        return self.charged(self.trips.nearest(sites))

    @cached_property
    def _forwards(self) -> Any:
        return self.trips.routes.network.backwards().T.tocsr()

    def from_customer(self, u: int) -> Array:
        """One row of the table, by one search. Where the order of a sum matters, it is a little too low."""
        routes = self.trips.routes
        customers, sites = routes.customers, routes.sites
        trips = dijkstra(self._forwards, indices=customers.node[u])[sites.node] + customers.leg[u] + sites.leg
        trips[sites.spot == customers.spot[u]] = 0
        return rounded_in_place(trips * self._safety, routes.rounding)

    @cached_property
    def _safety(self) -> float:
        network = self.trips.routes.network
        return 1.0 if network.adds_exactly() else 1 - (network.nodes + 2) * EPSILON


def each_alone(routes: Routes, sites: Array) -> Iterator[Array]:
    """All the customers' trips to each of these sites in turn. Many searches pay for contracting the network first.

    That adds lengths in another order, so it is done only where no sum is rounded. A last bit could move a
    distance across a whole number or a threshold, and so change a stored fingerprint.
    """
    customers, ends, network = routes.customers, routes.sites.only(sites), routes.network
    if len(sites) > FEW and network.adds_exactly():
        network, kept = network.contracted(np.append(customers.node, ends.node))
        customers, ends = customers._replace(node=kept[: -len(sites)]), ends._replace(node=kept[-len(sites) :])
    trips = Trips(Routes(network, customers, ends, routes.rounding))
    return map(trips.nearest, np.arange(len(sites))[:, None])


class GroupedRoads(Roads):
    """Gains from above, by one search for each group of customers. Any groups and detours give a true limit.

    Let D[G, f] be the least, over the members u of group G, of detour[u] + u's trip to f without its own leg. Then
    d[u, f] ≥ leg[u] − detour[u] + D[G, f]. So no member gains more than the group does at the radius
    max_u (r[u] − leg[u] + detour[u]).
    """

    def __init__(
        self, routes: Routes, counted: Array, candidates: Array, group: Array, detour: Array, progress: Progress
    ) -> None:
        super().__init__(routes)
        customers, sites = routes.customers.only(counted), routes.sites
        self._counted, self._group = counted, np.unique(group[counted], return_inverse=True)[1]
        # A candidate at the customer's own spot takes neither leg, and rounding takes off less than 1.
        leg = np.where(np.isin(customers.spot, sites.spot[candidates]), -customers.leg, customers.leg)
        leg -= routes.rounding in ("floor", "nearest")
        self._shift = detour[counted] - leg + 4 * EPSILON * (detour[counted] + abs(leg))
        count = self._group.max() + 1
        checks.fits(8 * count * len(sites.node), f"checking {count:,} groups", "Check it on a larger machine")
        network, groups, targets = with_groups(routes.network, customers.node, self._group, detour[counted], sites.node)
        forwards = network.backwards().T.tocsr()
        table = np.empty((count, len(targets)))
        for first in range(0, count, FEW):
            progress("Finding the routes", first, count)
            table[first : first + FEW] = dijkstra(forwards, indices=groups[first : first + FEW])[:, targets] + sites.leg
        table *= 1 - (routes.network.nodes + 2) * EPSILON
        self._of_groups = Table(table)

    def largest_gains(self, w: Array, r: Array, sites: Array, k: int, price: Array | float = 0.0) -> Array:
        w, r = w[self._counted], r[self._counted]
        radius = np.zeros(len(self._of_groups.d))
        np.maximum.at(radius, self._group[r > 0], (r * (1 + 4 * EPSILON) + self._shift)[r > 0])
        weight = np.bincount(self._group, w * (r > 0)) * (1 + len(w) * EPSILON)
        return self._of_groups.largest_gains(weight, radius, sites, k, price)


def _from_any(graph: Any, sources: Array, head_start: Array) -> Array:
    """The least over the sources of head start plus path: a search from a new node that has an arc to each."""
    n = graph.shape[0]
    ends = np.append(graph.indices, sources).astype(np.int32)
    starts = np.append(graph.indptr, len(ends)).astype(np.int32)
    return dijkstra(csr_array((np.append(graph.data, head_start), ends, starts), (n + 1, n + 1)), indices=n)[:n]
