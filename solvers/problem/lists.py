"""Each customer's sites, cheapest first: the form in which the kernels read a k-median problem, or a part of one.

Under k open sites a customer is served within about the first n/k entries of its list, so a pass over the lists
costs about mn/k, not mn.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask, ranges
from ..runtime.allowance import Allowance
from ..runtime.jit import inline_helper, kernel

EPSILON = float(np.finfo(np.float64).eps)
SHORTFALL = 1e-9  # a customer whose openings add up to within this of 1 is served: LP solutions are no more exact


class Gains(NamedTuple):
    """For each site f, Σ_u max(0, multiplier[u] − c[u, f]): what opening it saves customers who pay that much now."""

    most: Floats  # never too low
    known: Floats  # exact, or else 0
    work: float


class Lists(NamedTuple):
    """Customer u has the entries start[u] to stop[u]. It pays the cost of its first open site, or else fallback[u].

    The fallback is the one way to say "served by something else": by an existing site, by a site fixed open, at the
    charge for going unserved, or by a site beyond the end of a list that was cut short. In the last case the fallback
    is no more than any cost left out, so lower bounds on the short lists hold for the long ones.
    """

    start: Indices  # unsigned, like stop and site, so that numba adds no test for negative indices
    stop: Indices
    site: Indices
    cost: Floats  # weight × distance, below the fallback
    fallback: Floats
    weight: Floats
    label: Indices  # for each site here, its number in the whole problem

    @property
    def pairs(self) -> int:
        return int((self.stop - self.start).sum())

    @property
    def least(self) -> Floats:
        """What each customer pays when every site is open."""
        return service(self, np.ones(len(self.label)))[0]

    def opening(self, sites: Indices) -> Floats:
        """The vector that is 1 on the given sites and 0 elsewhere."""
        y = np.zeros(len(self.label))
        y[sites] = 1.0
        return y

    def cost_of(self, sites: Indices) -> float:
        return float(service(self, self.opening(sites))[0].sum())

    def nth_cost(self, keep: Mask, count: int) -> Floats:
        """Each customer's cost at the `count`-th nearest of the kept sites, or its fallback."""
        return service(self, keep.astype(float), float(count))[1]

    @property
    def home(self) -> Indices:
        """Each customer's cheapest site; one past the last site if its list is empty."""
        home = np.full(len(self.fallback), len(self.label))
        listed = self.stop > self.start
        home[listed] = self.site[self.start[listed]]
        return home

    @property
    def dearest(self) -> Floats:
        """The most that each customer pays when any one site is open."""
        dearest = self.fallback.copy()
        full = np.flatnonzero(self.stop - self.start == len(self.label))
        dearest[full] = self.cost[self.stop[full] - np.uint64(1)]
        return dearest

    def gains(
        self,
        multiplier: Floats,
        top: int | None = None,
        margin: float = 0.0,
        floor: float = math.inf,
        allowance: Allowance | None = None,
        price: Floats | None = None,
    ) -> Gains:
        """All are exact."""
        gain = np.zeros(len(self.label))
        return Gains(gain, gain, _add_gains(self, multiplier, gain))

    def select(
        self, keep: Mask, fallback: Floats, limit: Floats | None = None, reduced_cost: Floats | None = None
    ) -> Lists:
        """The lists of the kept sites, renumbered, under new fallbacks.

        With `limit` and `reduced_cost`, a pair also has to meet c[u, f] + reduced_cost[f] ≤ limit[u].
        """
        reduced_cost = np.where(keep, 0.0 if reduced_cost is None else reduced_cost, math.inf)
        limit = fallback if limit is None else limit
        stop = ends(self, fallback, limit)
        room = int((stop - self.start).sum()) + 1  # pages that are never written take no memory
        out = Lists(
            np.empty_like(stop),
            stop,
            np.empty(room, np.uint32),
            np.empty(room),
            fallback,
            self.weight,
            self.label[keep],
        )
        used = _copy_entries(self, (np.cumsum(keep) - 1).astype(np.uint32), limit, reduced_cost, out)
        return out._replace(site=out.site[:used], cost=out.cost[:used])

    def entries(self) -> tuple[Indices, Indices, Floats]:
        """The customer, site and cost of every entry."""
        count = (self.stop - self.start).astype(np.int64)
        customer = np.repeat(np.arange(len(count)), count)
        entry = ranges(self.start.astype(np.int64), self.stop.astype(np.int64))
        return customer, self.site[entry].astype(np.int64), self.cost[entry].astype(np.float64)


def service(lists: Lists, y: Floats, units: float = 1.0) -> tuple[Floats, Floats]:
    """What each customer pays for `units` of service from sites open to the extent y, and the dearest cost in that."""
    paid, dearest = np.empty(len(lists.fallback)), np.empty(len(lists.fallback))
    _serve(lists, y, units, paid, dearest)
    return paid, dearest


@kernel
def _serve(lists: Lists, y: Floats, units: float, paid: Floats, dearest: Floats) -> None:
    for u in range(len(paid)):
        paid[u], dearest[u] = payment(lists, y, units, u)


@inline_helper
def payment(lists: Lists, y: Floats, units: float, u: int) -> tuple[float, float]:
    """`service` for one customer."""
    total, wanted = 0.0, units
    last = lists.fallback[u]
    for j in range(lists.start[u], lists.stop[u]):
        share = y[lists.site[j]]
        if share > 0:
            if share >= wanted - SHORTFALL:
                last = lists.cost[j]
                break
            total += share * lists.cost[j]
            wanted -= share
    return total + wanted * last, last


def gains(lists: Lists, multiplier: Floats) -> Floats:
    return lists.gains(multiplier).most


@kernel
def _add_gains(lists: Lists, multiplier: Floats, gain: Floats) -> int:
    work = 0
    for u in range(len(multiplier)):
        own = multiplier[u]
        for j in range(lists.start[u], lists.stop[u]):
            saving = own - lists.cost[j]
            if saving <= 0:
                break
            gain[lists.site[j]] += saving
            work += 1
    return work


@kernel
def ends(lists: Lists, fallback: Floats, limit: Floats) -> Indices:
    """Where each list reaches its fallback or passes its limit, by bisection."""
    stop = lists.stop.copy()
    for u in range(len(fallback)):
        low, high = np.int64(lists.start[u]), np.int64(lists.stop[u])
        while low < high:
            middle = (low + high) // 2
            if lists.cost[middle] < fallback[u] and lists.cost[middle] <= limit[u]:
                low = middle + 1
            else:
                high = middle
        stop[u] = low
    return stop


@kernel
def _copy_entries(lists: Lists, number: Indices, limit: Floats, reduced_cost: Floats, out: Lists) -> int:
    used = np.uint64(0)
    for u in range(len(limit)):
        out.start[u] = used
        most = limit[u]
        for j in range(lists.start[u], out.stop[u]):
            f = lists.site[j]
            if reduced_cost[f] < math.inf:  # the costs of the other sites are never fetched from memory
                out.site[used], out.cost[used] = number[f], lists.cost[j]
                used += np.uint64(lists.cost[j] + reduced_cost[f] <= most)
        out.stop[u] = used
    return int(used)


class Columns(NamedTuple):
    """The same entries by site: those of site f are start[f] to start[f + 1]."""

    start: Indices
    customer: Indices
    cost: Floats


def by_site(lists: Lists) -> Columns:
    size = lists.pairs
    columns = Columns(np.zeros(len(lists.label) + 2, np.uint64), np.empty(size, np.uint32), np.empty(size))
    _transpose(lists, columns)
    return columns._replace(start=columns.start[:-1])


@kernel
def _transpose(lists: Lists, out: Columns) -> None:
    """A counting sort. Counts go two places up, so that filling site f leaves start[f + 1] at its end."""
    counts, ends = out.start[2:], out.start[1:]
    for u in range(len(lists.fallback)):
        for j in range(lists.start[u], lists.stop[u]):
            counts[lists.site[j]] += np.uint64(1)
    for f in range(1, len(counts)):
        counts[f] += counts[f - 1]
    for u in range(len(lists.fallback)):
        for j in range(lists.start[u], lists.stop[u]):
            f = lists.site[j]
            out.customer[ends[f]], out.cost[ends[f]] = u, lists.cost[j]
            ends[f] += np.uint64(1)
