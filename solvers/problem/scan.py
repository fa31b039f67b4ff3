"""An index that holds no pair: each question is answered from the distances, a block of customers at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..runtime.allowance import Allowance, OutOfTime
from ..runtime.jit import kernel
from ..runtime.memory import require
from ..runtime.threads import in_threads
from .distances import ALL, Distances, blocks
from .index import chosen
from .lists import Gains, Lists
from .settings import IndexSettings

BYTES_PER_PAIR = 12  # in sorted lists
WORTH_A_THREAD = 2**20  # a pass over fewer pairs stays in one thread
WORTH_STOPPING = 2**24  # a pass over fewer pairs takes a fraction of a second, and is finished whatever the time
MOST_ROWS = 4096  # customers that a thread takes at a time
_LAST = np.iinfo(np.uint64).max

#: Splits a run of customers, given its size in the k-d tree and some sites, into parts with the sites that matter.
Narrowing = Callable[[slice, int, Indices], Iterable[tuple[slice, Indices]]]


@dataclass(eq=False)
class Scan:
    """Customer u is row `customers[u]` of the distances, and site f is column `sites[f]`. A pass takes O(mn).

    A method that is given an allowance raises `OutOfTime` once that is overdue, unless the pass is short.
    """

    distances: Distances
    customers: Indices
    sites: Indices
    weight: Floats
    fallback: Floats
    threads: int
    settings: IndexSettings = field(default_factory=IndexSettings)

    def __post_init__(self) -> None:
        self._nearest: tuple[Floats, Indices] | None = None

    @cached_property
    def label(self) -> Indices:
        return np.arange(len(self.sites))

    def nearest(self, allowance: Allowance | None = None) -> tuple[Floats, Indices]:
        """`least` and `home`, which are found once."""
        if self._nearest is None:
            distance, home = self._nearest_distances(allowance)
            cost = self.weight * distance
            self._nearest = np.minimum(cost, self.fallback), np.where(cost < self.fallback, home, len(self.sites))
        return self._nearest

    def _nearest_distances(self, allowance: Allowance | None) -> tuple[Floats, Indices]:
        def nearest(rows: slice, near: Indices, distance: Floats) -> tuple[Floats, Indices]:
            place = distance.argmin(axis=1)
            return distance[np.arange(len(place)), place], near[place]

        distance, home = map(np.concatenate, zip(*self._each(nearest, self.label, count=1, allowance=allowance)))
        return distance, home

    @property
    def least(self) -> Floats:
        return self.nearest()[0]

    @property
    def home(self) -> Indices:
        return self.nearest()[1]

    @cached_property
    def dearest(self) -> Floats:
        farthest = self._each(lambda _, __, distance: distance.max(axis=1), self.label)
        return np.minimum(self.weight * np.concatenate(farthest), self.fallback)

    def cost_of(self, sites: Indices) -> float:
        return float(self.nth_cost(chosen(self, sites), 1).sum())

    def nth_cost(self, keep: Mask, count: int) -> Floats:
        def nth(rows: slice, near: Indices, distance: Floats) -> Floats:
            if count == 1:
                return distance.min(axis=1)
            distance.sort(axis=1)  # a partition is no faster, and slow on ties
            return distance[:, count - 1].copy()

        if len(kept := np.flatnonzero(keep)) < count:
            return self.fallback.copy()
        return np.minimum(self.weight * np.concatenate(self._each(nth, kept, count=count)), self.fallback)

    def gains(
        self,
        multiplier: Floats,
        top: int | None = None,
        margin: float = 0.0,
        floor: float = math.inf,
        allowance: Allowance | None = None,
        price: Floats | None = None,
    ) -> Gains:
        m, n = len(self.customers), len(self.sites)
        narrow = self._narrowing(self.label, multiplier, 0)
        size = min(MOST_ROWS, 1 << (m // 32).bit_length())

        def add_up(firsts: Indices) -> Floats:
            gain = np.zeros(n)
            for first in firsts.tolist():
                for rows, near, distance in self._blocks(narrow, first, size, self.sites, allowance):
                    _add_gains(distance, self.weight[rows], multiplier[rows], own := np.zeros(len(near)))
                    gain[near if len(near) < n else ALL] += own
            return gain

        parts = np.array_split(np.arange(0, m, size), 16)  # the same sums with any number of threads
        gain = np.sum(in_threads(add_up, parts, self.threads), axis=0)
        return Gains(gain, gain, m * n / 2)

    def select(
        self,
        keep: Mask,
        fallback: Floats,
        limit: Floats | None = None,
        reduced_cost: Floats | None = None,
        allowance: Allowance | None = None,
    ) -> Lists:
        kept = np.flatnonzero(keep)
        limit = fallback if limit is None else limit
        reduced_costs = np.zeros(len(kept)) if reduced_cost is None else reduced_cost[kept]
        held = _PairCount()

        def sort(rows: slice, near: Indices, distance: Floats) -> tuple[Indices, Indices, Floats]:
            # Sorting plain integers is several times faster than argsort, so each site rides in its cost's low bits.
            low_bits = np.uint64(2 ** len(near).bit_length() - 1)
            keys, count = np.empty(distance.shape, np.uint64), np.empty(len(distance), np.int64)
            longest, size = _pack(
                distance, self.weight[rows], fallback[rows], limit[rows], reduced_costs[near], low_bits, keys, count
            )
            held.add(size)
            keys[:, :longest].sort(axis=1)
            site, cost = np.empty(size, np.uint32), np.empty(size)
            _unpack(keys, count, low_bits, distance, near, site, cost)
            return count, site, cost

        parts = self._each(sort, kept, within=np.minimum(fallback, limit), allowance=allowance)
        count, site, cost = in_threads(np.concatenate, zip(*parts), self._threads_for(len(kept)))
        stop = np.cumsum(count)
        return Lists((stop - count).astype(np.uint64), stop.astype(np.uint64), site, cost, fallback, self.weight, kept)

    def within(self, radius: float, allowance: Allowance | None = None) -> tuple[Indices, Indices]:
        """The pairs up to that distance, as `coverage.within` gives them."""
        held = _PairCount()

        def near_enough(rows: slice, near: Indices, distance: Floats) -> tuple[Indices, Indices]:
            inside = distance <= radius
            site = np.broadcast_to(near.astype(np.uint32), inside.shape)[inside]
            held.add(len(site))
            return inside.sum(axis=1), site

        parts = self._each(near_enough, self.label, within=self.weight * radius, allowance=allowance)
        count, site = map(np.concatenate, zip(*parts))
        return np.concatenate([[0], np.cumsum(count)]), site

    def _each(
        self,
        job: Callable[[slice, Indices, Floats], Any],
        kept: Indices,
        within: Floats | None = None,
        count: int = 0,
        allowance: Allowance | None = None,
    ) -> list[Any]:
        """Call the job for each block of customers, with the places in `kept` that may matter, and its distances.

        A site matters if it costs no more than `within`, or is among a customer's `count` nearest.
        """
        m = len(self.customers)
        columns = self.sites[kept]
        narrow = self._narrowing(kept, within, count)
        threads = self._threads_for(len(kept))
        size = min(MOST_ROWS, 1 << (m // (4 * threads)).bit_length()) if threads > 1 else MOST_ROWS

        def run(first: int) -> list[Any]:
            return [job(*block) for block in self._blocks(narrow, first, size, columns, allowance)]

        return [result for results in in_threads(run, range(0, m, size), threads) for result in results]

    def _blocks(
        self, narrow: Narrowing, first: int, size: int, columns: Indices, allowance: Allowance | None
    ) -> Iterator[tuple[slice, Indices, Floats]]:
        """A run of customers in blocks: the rows, the places in `columns` that may matter, and their distances."""
        m = len(self.customers)
        is_long = m * len(columns) > WORTH_STOPPING
        for group, near in narrow(slice(first, min(m, first + size)), size, np.arange(len(columns))):
            for part in blocks(group.stop - group.start, len(near)):
                if is_long and allowance and allowance.overdue:
                    raise OutOfTime
                rows = slice(group.start + part.start, group.start + part.stop)
                yield rows, near, self.distances.block(self.customers[rows], columns[near])

    def _threads_for(self, sites: int) -> int:
        return self.threads if len(self.customers) * sites > WORTH_A_THREAD else 1

    def _narrowing(self, kept: Indices, within: Floats | None, count: int) -> Narrowing:
        """Without coordinates, any site may matter to any customer."""
        return lambda rows, _, near: [(rows, near)]


class _PairCount:
    """The number of pairs that a pass lists is not known ahead, so the memory is checked as it grows."""

    def __init__(self) -> None:
        self._pairs = self._checked_at = 0

    def add(self, more: int) -> None:
        self._pairs += more
        if self._pairs > 1.25 * self._checked_at:
            self._checked_at = self._pairs
            require(BYTES_PER_PAIR * self._pairs, f"listing over {self._pairs:,} pairs of customers and sites")


@kernel
def _add_gains(distance: Floats, weight: Floats, multiplier: Floats, gain: Floats) -> None:
    for u in range(len(multiplier)):
        own, factor = multiplier[u], weight[u]
        for f in range(len(gain)):
            gain[f] += max(0.0, own - factor * distance[u, f])


@kernel
def _pack(
    costs: Floats,
    weight: Floats,
    fallback: Floats,
    limit: Floats,
    reduced_cost: Floats,
    low_bits: np.uint64,
    keys: Indices,
    count: Indices,
) -> tuple[int, int]:
    """Weigh the distances, and make keys of those that are wanted. Positive floats sort as their bits do."""
    longest, size = 0, 0
    for u in range(len(costs)):
        factor, below, most = weight[u], fallback[u], limit[u]
        used = 0
        for f in range(costs.shape[1]):
            costs[u, f] = cost = abs(costs[u, f] * factor)
            keys[u, np.uint64(used)] = (np.float64(cost).view(np.uint64) & ~low_bits) | np.uint64(f)
            used += (cost < below) & (cost + reduced_cost[f] <= most)
        count[u] = used
        longest = max(longest, used)
        size += used
    for u in range(len(costs)):
        for f in range(count[u], longest):
            keys[u, f] = _LAST
    return longest, size


@kernel
def _unpack(
    keys: Indices, count: Indices, low_bits: np.uint64, costs: Floats, near: Indices, site: Indices, cost: Floats
) -> None:
    """Write sorted keys out with their full costs. An insertion sort mends what the lost low bits left unordered."""
    end = 0
    for u in range(len(keys)):
        begin = end
        for place in range(count[u]):
            f = keys[u, place] & low_bits
            own, j = costs[u, f], end
            while j > begin and cost[j - 1] > own:
                cost[j], site[j] = cost[j - 1], site[j - 1]
                j -= 1
            cost[j], site[j] = own, near[f]
            end += 1
