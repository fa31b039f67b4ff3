"""A k-median problem as numbers, and the sorting that turns it into lists."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask, Selection
from ..runtime.jit import kernel
from ..runtime.memory import require
from ..runtime.threads import cores, in_threads
from .distances import Distances, Pairs, blocks, is_whole, nearest
from .lists import Lists, gains, select

COMPACT_ABOVE = 2**26  # pairs; longer lists hold costs in float32, rounded down, so that bounds stay valid


@dataclass(eq=False)
class Problem:
    """The customers who count, the sites that may be opened, and what a customer pays if none of those is nearer.

    The engines number both from 0: customer u is row `customers[u]` of the distances, site f is column `sites[f]`.
    """

    distances: Distances
    customers: Indices
    sites: Indices
    weight: Floats
    fallback: Floats  # the distance to an existing site or the charge for going unserved; infinite if there is neither
    depth: int = 1  # the least length of the lists: n, if several k share them
    approximate: bool = False  # whether large lists may hold costs a little low, which no proof of optimality survives
    threads: int = field(default_factory=cores)

    def __post_init__(self) -> None:
        self._lock = threading.Lock()
        self._sorted: tuple[int, Lists] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (
            self.distances,
            self.customers,
            self.sites,
            self.weight,
            self.fallback,
            self.depth,
            self.approximate,
            1,
        )

    @property
    def m(self) -> int:
        return len(self.customers)

    @property
    def n(self) -> int:
        return len(self.sites)

    @cached_property
    def ceiling(self) -> float:
        """No set of sites that serves everyone costs more."""
        farthest = np.where(np.isfinite(self.fallback), self.fallback, self.distances.farthest()[self.customers])
        return float((self.weight * farthest).sum()) * (1 + 1e-9) or 1.0

    @cached_property
    def cap(self) -> Floats:
        """Fallback costs. Leaving out a customer who must be served costs more than the ceiling, but not infinity."""
        penalty = 2.0 ** math.ceil(math.log2(2 * self.ceiling))
        return np.where(np.isfinite(self.fallback), self.weight * self.fallback, penalty)

    @property
    def compact(self) -> bool:
        return self.approximate and self.m * self.n > COMPACT_ABOVE and 1e-10 < self.ceiling < 1e30

    @cached_property
    def whole(self) -> bool:
        """Whether every set of sites costs a whole number, in the lists too."""
        if self.compact or self.ceiling > 2**48:
            return False
        return is_whole(self.weight) and is_whole(self.fallback) and self.distances.whole()

    def costs(self, customers: Selection, sites: Indices) -> Floats:
        """A block of weight × distance, capped."""
        block = self.distances.block(self.customers[customers], self.sites[sites])
        block *= self.weight[customers, None]
        return np.minimum(block, self.cap[customers, None], out=block)

    @cached_property
    def least(self) -> Floats:
        """What each customer pays when every site is open."""
        return self.lists().least

    def gains(self, price: Floats, top: int | None = None) -> Floats:
        """For each site, Σ_u max(0, price[u] − c[u, f]). With `top`, all but that many largest may be too high."""
        return gains(self.lists(self.n), price)

    def select(self, keep: Mask, cap: Floats, limit: Floats | None = None, toll: Floats | None = None) -> Lists:
        """The lists of the kept sites, up to these caps. See `lists.select`."""
        return select(self.lists(self.n), keep, cap, limit, toll)

    def paid(self, sites: Indices) -> Floats:
        """What each customer pays under these sites, up to its cap."""
        return np.minimum(self.weight * nearest(self.distances, self.sites[sites])[0][self.customers], self.cap)

    def cost_of(self, sites: Indices) -> float:
        """The cost of opening these sites, from the input. Infinite if a customer is left out who must be served."""
        distance = nearest(self.distances, self.sites[sites])[0][self.customers]
        return float((self.weight * np.minimum(distance, self.fallback)).sum())

    def prefix_costs(self, order: Indices) -> Floats:
        """The cost of the first site of an order, of the first two, and so on, from the input."""
        total = np.zeros(len(order))
        for rows in blocks(self.m, len(order)):
            total += np.minimum.accumulate(self.costs(rows, order), axis=1).sum(axis=0)
        return np.where(total < self.ceiling, total, math.inf)

    def lists(self, depth: int = 0) -> Lists:
        """Lists with at least each customer's `depth` nearest sites. They are sorted once, unless asked to grow."""
        depth = self.n if isinstance(self.distances, Pairs) else min(max(depth, self.depth), self.n)
        with self._lock:
            if self._sorted is None or self._sorted[0] < depth:
                self._sorted = None
                self._sorted = depth, self._sort(depth)
            return self._sorted[1]

    @property
    def complete(self) -> bool:
        """Whether the lists now hold every site."""
        return self._sorted is not None and self._sorted[0] == self.n

    def _sort(self, depth: int) -> Lists:
        if isinstance(self.distances, Pairs):
            return self._listed(self.distances)
        size = self.m * depth
        kind = np.dtype(np.float32 if self.compact else np.float64)
        require(size * (4 + kind.itemsize), f"sorting the nearest {depth:,} sites of {self.m:,} customers")
        start = np.arange(self.m, dtype=np.uint64) * np.uint64(depth)
        everyone = np.arange(self.n)
        lists = Lists(
            start, start.copy(), np.empty(size, np.uint32), np.empty(size, kind), self.cap.copy(), self.weight, everyone
        )
        low_bits = np.uint64(2 ** self.n.bit_length() - 1)

        def sort(rows: slice) -> None:
            # Sorting plain integers is several times faster than argsort, so each site rides in its cost's low bits.
            costs = self.distances.block(self.customers[rows], self.sites)
            keys = np.empty(costs.shape, np.uint64)
            _pack(costs, self.weight[rows], low_bits, keys)
            if depth < self.n:
                keys.partition(depth, axis=1)
                np.minimum(lists.cap[rows], (keys[:, depth] & ~low_bits).view(np.float64), out=lists.cap[rows])
            keys[:, :depth].sort(axis=1)
            _unpack(keys, depth, low_bits, costs, rows.start, lists)

        in_threads(sort, blocks(self.m, self.n), self.threads)
        return lists

    def _listed(self, pairs: Pairs) -> Lists:
        weight = np.zeros(pairs.shape[0])
        weight[self.customers] = self.weight
        cost = np.repeat(weight, np.diff(pairs.start)) * pairs.distance
        start = pairs.start.astype(np.uint64)
        everyone = np.arange(pairs.n_sites)
        lists = Lists(
            start[self.customers], start[self.customers + 1], pairs.site, cost, self.cap, self.weight, everyone
        )
        return select(lists, np.isin(everyone, self.sites), self.cap)._replace(label=np.arange(self.n))


@kernel
def _pack(costs: Floats, weight: Floats, low_bits: np.uint64, keys: Indices) -> None:
    """Weigh the distances, and make keys. Non-negative floats are in the same order as their bit patterns."""
    for u in range(len(costs)):
        for f in range(costs.shape[1]):
            cost = abs(costs[u, f] * weight[u])
            costs[u, f] = cost
            keys[u, f] = (np.float64(cost).view(np.uint64) & ~low_bits) | np.uint64(f)


@kernel
def _unpack(keys: Indices, depth: int, low_bits: np.uint64, costs: Floats, first: int, lists: Lists) -> None:
    """Write sorted keys out with their full costs. An insertion sort mends what the lost low bits left unordered."""
    shrink = 1.0 if lists.cost.itemsize == 8 else 1 - 2.0**-23  # makes up for float32's rounding to nearest
    for row in range(len(keys)):
        u = first + row
        begin = end = np.int64(lists.start[u])
        for place in range(depth):
            f = keys[row, place] & low_bits
            if costs[row, f] < lists.cap[u]:
                lists.cost[end] = costs[row, f] * shrink
                cost, j = lists.cost[end], end
                while j > begin and lists.cost[j - 1] > cost:
                    lists.cost[j], lists.site[j] = lists.cost[j - 1], lists.site[j - 1]
                    j -= 1
                lists.cost[j], lists.site[j] = cost, f
                end += 1
        lists.stop[u] = end
