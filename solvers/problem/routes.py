"""Distances along a network of roads, which are found when they are first asked for.

A trip is the customer's leg to its node, the shortest route from there to the site's node, and the site's leg. One
search, backwards from a site's node, serves all customers and every other site at that node. Whole searches are kept in
a table. Where only the short trips matter, `catchments.py` finds those without one.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask, Selection
from ..runtime.allowance import Allowance
from ..runtime.jit import kernel
from ..runtime.memory import require
from .formulas import rounded_in_place
from .network import Network, fill_with_paths


class Ends(NamedTuple):
    """How places join the network. A customer and a site with the same `spot` are in one place, and need no trip."""

    node: Indices
    leg: Floats  # 0, or else multiples of `GRAIN` like the network's lengths
    spot: Indices

    @classmethod
    def at(cls, nodes: Indices) -> Ends:
        """Places that are the nodes themselves."""
        return cls(nodes, np.zeros(len(nodes)), nodes)

    def only(self, places: Selection) -> Ends:
        return Ends(*(np.array(part[places]) for part in self))


@dataclass(frozen=True, eq=False)
class Routes:
    """Any number of threads may ask at once. A pickled copy finds its routes anew."""

    network: Network
    customers: Ends
    sites: Ends
    rounding: str | None = None

    def __post_init__(self) -> None:
        self._found  # noqa: B018  (made before threads can race for it)

    def __reduce__(self) -> tuple[Any, ...]:
        return Routes, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def _found(self) -> _Found:
        return _Found(self.network, self.customers.node, self.sites.node)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.customers.node), len(self.sites.node)

    def block(self, customers: Selection, sites: Indices) -> Floats:
        table, columns = self._found.columns(sites)
        rows = self.customers._replace(node=self._found.row).only(customers)
        out = np.empty((len(rows.node), len(sites)))
        _add_legs(table, rows, self.sites.only(sites)._replace(node=columns), out)
        return rounded_in_place(out, self.rounding)

    def table_bytes(self, sites: Indices) -> int:
        """The memory that `find` still has to take."""
        return self._found.bytes_for(sites)

    def find(self, sites: Indices, allowance: Allowance | None = None) -> None:
        """Put these sites' routes into the table now. With an allowance, it reports and may raise `OutOfTime`."""
        self._found.columns(sites, allowance)

    def from_customers(self, customers: Indices, sites: Indices) -> Floats:
        """`block`, by a search from each customer and with no table. The lengths are added in the other order."""
        ours, theirs = self.customers.only(customers), self.sites.only(sites)
        out = np.empty((len(customers), len(sites)))
        fill_with_paths(self.forwards, ours.node, theirs.node, out)
        out += ours.leg[:, None]
        out += theirs.leg
        rows, columns = np.flatnonzero(np.isin(ours.spot, theirs.spot)), np.flatnonzero(np.isin(theirs.spot, ours.spot))
        for u in rows:
            out[u, columns[theirs.spot[columns] == ours.spot[u]]] = 0.0
        return rounded_in_place(out, self.rounding)

    @cached_property
    def forwards(self) -> Network:
        return self.network.turned()

    def to_nearest(self, sites: Indices) -> Floats:
        """Each customer's distance to the nearest of these sites. It takes one search."""
        ours, theirs = self.customers, self.sites.only(sites)
        trip = ours.leg + self.network.to_nearest(theirs.node, theirs.leg)[ours.node]
        trip[np.isin(ours.spot, theirs.spot)] = 0.0
        return rounded_in_place(trip, self.rounding)

    def reaches(self, sites: Indices) -> Mask:
        """Which customers have a route to any of these sites."""
        return np.isfinite(self.to_nearest(sites))

    def farthest(self) -> Floats:
        """For each customer, a limit on its finite distances: the longest trip by way of one hub in each network."""
        return self._farthest.copy()

    @cached_property
    def _farthest(self) -> Floats:
        from scipy.sparse.csgraph import connected_components

        graph = self.network.backwards()
        nodes = np.union1d(self.customers.node, self.sites.node)
        weak, strong = (connected_components(graph, connection=kind)[1] for kind in ("weak", "strong"))
        hubs = nodes[np.unique(strong[nodes], return_index=True)[1]]
        if len(np.unique(weak[hubs])) < len(hubs):  # some routes have no way back, and may pass no hub
            route = self.network.length.sum() + self.sites.leg.max()
        else:
            to_hub, from_hub = (way.to_nearest(hubs, np.zeros(len(hubs))) for way in (self.network, self.forwards))
            onward = np.zeros(len(weak))
            np.maximum.at(onward, weak[self.sites.node], from_hub[self.sites.node] + self.sites.leg)
            route = (to_hub + onward[weak])[self.customers.node]
        return self.customers.leg + route + bool(self.rounding)

    def whole(self) -> bool:
        parts = self.network.length, self.customers.leg, self.sites.leg
        return self.rounding is not None or all((np.floor(part) == part).all() for part in parts)


class _Found:
    """The routes so far: a row for each node with customers, and a column for each node that was searched from."""

    def __init__(self, network: Network, customer_nodes: Indices, site_nodes: Indices) -> None:
        self.network = network
        self.lock = threading.Lock()
        self.used = 0  # columns of the table
        self.origins, self.row = np.unique(customer_nodes, return_inverse=True)
        self.targets, self.target = np.unique(site_nodes, return_inverse=True)
        self.table = np.empty((len(self.origins), 0))
        self.column = np.full(len(self.targets), -1)

    def bytes_for(self, sites: Indices) -> int:
        return 8 * len(self.origins) * int(np.count_nonzero(self.column[np.unique(self.target[sites])] < 0))

    def columns(self, sites: Indices, allowance: Allowance | None = None) -> tuple[Floats, Indices]:
        """The table, and these sites' columns in it. Columns never change, so the table is read without the lock."""
        wanted = self.target[sites]
        with self.lock:
            if len(new := np.unique(wanted[self.column[wanted] < 0])):
                self._add(new, allowance)
            return self.table, self.column[wanted]

    def _add(self, new: Indices, allowance: Allowance | None) -> None:
        rows, needed = len(self.origins), self.used + len(new)
        if needed > self.table.shape[1]:
            room = min(max(needed, 2 * self.used), len(self.targets))
            require(8 * rows * room, f"keeping the routes from {rows:,} points on the roads to {room:,} others")
            before, self.table = self.table, np.empty((rows, room))
            self.table[:, : self.used] = before[:, : self.used]
        fill_with_paths(self.network, self.targets[new], self.origins, self.table[:, self.used : needed].T, allowance)
        self.column[new] = np.arange(self.used, needed)
        self.used = needed


@kernel
def _add_legs(table: Floats, customers: Ends, sites: Ends, out: Floats) -> None:
    """Here a customer's node is its row of the table, and a site's is its column."""
    for u in range(len(out)):
        row, leg, spot = np.uint64(customers.node[u]), customers.leg[u], customers.spot[u]
        for f in range(out.shape[1]):
            trip = leg + table[row, np.uint64(sites.node[f])] + sites.leg[f]
            out[u, f] = 0.0 if spot == sites.spot[f] else trip
