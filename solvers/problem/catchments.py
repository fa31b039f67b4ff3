"""The trips along roads that are no longer than each customer's own limit, found without a table of routes.

A site's *catchment* is the customers who are within their limits of it. One search forwards from all customers gives
each node its *range*: the most that any customer has left of its limit on arriving there. A search backwards from a
site then enters no node beyond that range. It misses nobody, since at each node of a trip within the limit, the rest of
that trip is in range. So it takes about the time of its own catchment. Where the limits are the trips to the existing
sites, it stops wherever one of those is nearer.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, ranges
from ..runtime import memory
from ..runtime.allowance import Allowance
from ..runtime.jit import kernel
from ..runtime.memory import require
from ..runtime.threads import in_threads, seats
from .distances import Pairs
from .formulas import Formula, Metric, rounded, rounded_in_place
from .network import BURST, Network, Search, reach, settle, sort_together
from .routes import Ends, Routes

SAMPLE = 64  # so many sites, evenly spread, tell about how many pairs all have


class Listing(NamedTuple):
    """Customer u has the entries start[u] to start[u + 1], by rising place among the sites."""

    start: Indices
    site: Indices
    distance: Floats  # empty unless it was asked for


class _Demand(NamedTuple):
    """The customers at node v are entries start[v] to start[v + 1] of the next four."""

    start: Indices
    customer: Indices
    leg: Floats
    spot: Indices
    limit: Floats
    range: Floats  # for each node
    formula: Formula  # for its rounding


class Catchments:
    """Customer u is row `customers[u]` of the routes. With a negative limit, it is in no catchment.

    A method that is given an allowance reports to it, and may raise `OutOfTime`.
    """

    def __init__(self, routes: Routes, customers: Indices, limit: Floats) -> None:
        self.routes = routes
        self.m = len(customers)
        wanting = np.flatnonzero(limit >= 0)
        wanting = wanting[np.argsort(routes.customers.node[customers[wanting]], kind="stable")]
        own = routes.customers.only(customers[wanting])
        # Rounding may bring a longer trip within the limit. The slack covers sums that floating point blurs.
        longest = limit[wanting] + bool(routes.rounding)
        left = -routes.forwards.to_nearest(own.node, own.leg - longest)
        left += 1e-9 * longest.max(where=longest < math.inf, initial=0.0)
        start = np.append(0, np.cumsum(np.bincount(own.node, minlength=routes.network.nodes)))
        formula = Formula.of(Metric.EUCLIDEAN, routes.rounding)
        self._estimates: dict[bytes, float] = {}
        self._demand = _Demand(start, wanting, own.leg, own.spot, limit[wanting], left, formula)

    def about_so_many(self, sites: Indices) -> float:
        """An estimate of the pairs that these sites have, from a sample of them."""
        some = sites[:: 1 + len(sites) // SAMPLE]
        if (key := sites.tobytes()) not in self._estimates:
            self._estimates[key] = float(self._counts(some, None).sum()) * len(sites) / max(1, len(some))
        return self._estimates[key]

    def listing(self, sites: Indices, allowance: Allowance | None = None, *, distances: bool = True) -> Listing:
        """Each search runs twice, to count and to list, so that only the answer takes memory."""
        size = 12 if distances else 4
        if len(sites) > 8 * SAMPLE:  # then it pays to refuse early what is far too large
            about = self.about_so_many(sites)
            if size * about > 2 * memory.at_hand():  # the estimate may be too high, though hardly twice
                require(size * about, f"listing about {about:,.0f} pairs of customers and sites")
        counts = self._counts(sites, allowance)
        start = np.concatenate([[0], np.cumsum(counts.sum(axis=0))])
        pairs = int(start[-1])
        require(size * pairs, f"listing {pairs:,} pairs of customers and sites")
        listing = Listing(start, np.empty(pairs, np.uint32), np.empty(pairs if distances else 0))
        if pairs:
            cursors = start[:-1] + np.cumsum(counts, axis=0) - counts
            self._search(sites, cursors, listing, allowance, "Listing the routes")
        return listing

    def of(self, site: int) -> tuple[Indices, Floats]:
        """The customers in one site's catchment, and their trips."""
        at, own = self._demand, self.routes.sites.only(np.array([site]))
        onward = self.routes.network.to_nearest(own.node, own.leg, at.range)
        nodes = np.flatnonzero(onward < math.inf)
        first, end = at.start[nodes], at.start[nodes + 1]
        entry = ranges(first, end)
        trip = np.where(at.spot[entry] == own.spot, 0.0, at.leg[entry] + np.repeat(onward[nodes], end - first))
        is_within = rounded_in_place(trip, self.routes.rounding) <= at.limit[entry]
        return at.customer[entry[is_within]], trip[is_within]

    def block(self, sites: Indices) -> Floats:
        """A row for each customer and a column for each site. Distances beyond the limit are infinite."""
        out = np.full((len(sites), self.m), math.inf)
        for column, (customers, trips) in zip(out, in_threads(self.of, sites)):
            column[customers] = trips
        return out.T

    def pairs(self, sites: Indices, allowance: Allowance | None = None) -> Pairs:
        """As distances of their own, with a row for each customer and a column for each of these sites."""
        listing = self.listing(sites, allowance)

        def sort(customers: Indices) -> None:
            _sort(listing, customers, Search.on(self.routes.network, len(sites)))

        in_threads(sort, np.array_split(np.arange(self.m), 2 * seats().count))
        return Pairs(*listing, len(sites))

    def _counts(self, sites: Indices, allowance: Allowance | None) -> Indices:
        """For each lane and customer, the number of pairs. A *lane* is a run of the sites, which one thread takes."""
        counts = np.zeros((max(1, min(len(sites), 2 * seats().count)), self.m), np.int64)
        nowhere = Listing(np.empty(0, np.int64), np.empty(0, np.uint32), np.empty(0))
        self._search(sites, counts, nowhere, allowance, "Searching the network")
        return counts

    def _search(self, sites: Indices, cursors: Indices, out: Listing, allowance: Allowance | None, task: str) -> None:
        network, theirs = self.routes.network, self.routes.sites.only(sites)
        edges = np.linspace(0, len(sites), len(cursors) + 1).astype(np.int64)
        at = edges[:-1].copy()  # each lane's next site
        note = (allowance or Allowance()).pacer(task, len(sites))
        searches = [Search.on(network) for _ in cursors]

        def advance(lane: int) -> None:
            own = at[lane], edges[lane + 1]
            at[lane] = _list(network, searches[lane], self._demand, theirs, own, cursors[lane], out)

        while True:
            in_threads(advance, np.flatnonzero(at < edges[1:]))
            if (done := int((at - edges[:-1]).sum())) == len(sites):
                return
            note(done)


def from_few_customers(routes: Routes, radius: float, customers: Indices, sites: Indices) -> Pairs:
    """Their trips within the radius, by a search from each of them instead of from each site.

    The lengths are added in the other order. The pairs have a row and a column for every customer and site.
    """
    turned = Routes(routes.forwards, routes.sites, routes.customers, routes.rounding)
    found = Catchments(turned, sites, np.full(len(sites), radius)).listing(customers)
    return Pairs.listed(customers[found.site], np.repeat(sites, np.diff(found.start)), found.distance, routes.shape)


@kernel
def _list(
    network: Network, search: Search, at: _Demand, sites: Ends, own: tuple[int, int], cursor: Indices, out: Listing
) -> int:
    """Write a range of sites at the cursors of their customers, for one burst. Returns the first site that is left.

    With nowhere to write, the cursors only count.
    """
    f, work = own[0], 0
    while f < own[1] and work < BURST:
        count = settle(network, search, reach(search, 0, sites.node[f], sites.leg[f]), at.range)
        for place in range(count):
            v = search.settled[place]
            onward = search.distance[v]
            search.distance[v] = math.inf
            for j in range(at.start[v], at.start[v + 1]):
                trip = 0.0 if at.spot[j] == sites.spot[f] else abs(rounded(at.leg[j] + onward, at.formula))
                if trip <= at.limit[j]:
                    u = at.customer[j]
                    if len(out.site):
                        out.site[cursor[u]] = f
                    if len(out.distance):
                        out.distance[cursor[u]] = trip
                    cursor[u] += 1
        f += 1
        work += count
    return f


@kernel
def _sort(listing: Listing, customers: Indices, heap: Search) -> None:
    for u in customers:
        first, end = listing.start[u], listing.start[u + 1]
        sort_together(heap, listing.distance[first:end], listing.site[first:end])
