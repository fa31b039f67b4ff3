"""A k-median problem as numbers, and the choice of the index through which the engines read it."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask, Selection
from ..runtime.allowance import Allowance, OutOfTime
from ..runtime.memory import require
from ..runtime.threads import cores
from .distances import ALL, Distances, Matrix, Pairs, Points, blocks, is_whole
from .index import Index, chosen
from .lists import EPSILON, Lists, ends
from .ratios import Rooted, Savings, Yardstick
from .scan import BYTES_PER_PAIR, WORTH_STOPPING, Scan
from .settings import IndexSettings
from .spatial import Spatial, has_tangents, kd_order, scan_kind
from .tangents import LEAF

SCAN_WORK = 100  # of a scan, for each customer: its effort goes to the working set, whatever the number of sites


def arranged(distances: Distances, customers: Indices) -> Indices:
    """The customers in the order that suits the engines: neighbours together."""
    return customers[kd_order(distances.customers[customers], LEAF)] if isinstance(distances, Points) else customers


@dataclass(eq=False)
class Problem:
    """The customers who count, the sites that may be opened, and what a customer pays if none of those is nearer.

    The engines number both from 0: customer u is row `customers[u]` of the distances, site f is column `sites[f]`.
    """

    distances: Distances
    customers: Indices
    sites: Indices
    weight: Floats
    fallback_distance: Floats  # to an existing site, or the charge for going unserved; infinite if there is neither
    every_k: bool = False  # whether many k will share the index
    threads: int = field(default_factory=cores)
    settings: IndexSettings = field(default_factory=IndexSettings)
    judges_savings: bool = False  # ratios compare what sites save of the fallbacks, which then have to be finite
    constant: float = 0.0  # a set truly costs at least its cost here plus this; it is 0 unless customers are grouped
    power: float = 1.0  # the distances are the true ones to this power, and ratios are of that root of the costs

    def __post_init__(self) -> None:
        self._lock = threading.RLock()
        self._lists: Lists | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        own: dict[str, Any] = {one.name: getattr(self, one.name) for one in fields(self)} | {"threads": 1}
        return partial(type(self), **own), ()

    @property
    def m(self) -> int:
        return len(self.customers)

    @property
    def n(self) -> int:
        return len(self.sites)

    @cached_property
    def yardstick(self) -> Yardstick:
        if self.judges_savings:
            return Savings(float(self.fallback.sum()))
        return Yardstick() if self.power == 1 else Rooted(self.power)

    def raised(self, power: float) -> Problem:
        """With every distance to this power. Routes have to have been found."""
        distances, sites = self.distances, self.sites
        if isinstance(distances, Points):
            distances = replace(distances, power=power)
        elif isinstance(distances, Pairs):
            distances = replace(distances, distance=distances.distance**power)
        else:
            require(8 * distances.shape[0] * self.n + self.sorting_bytes, f"a table of {self.pairs:,} costs")
            table = distances.block(ALL, sites)
            distances, sites = Matrix(np.power(table, power, out=table)), np.arange(self.n)
        fallback = self.fallback_distance**power
        return replace(self, distances=distances, sites=sites, fallback_distance=fallback, power=power)

    @cached_property
    def ceiling(self) -> float:
        """No set of sites that serves everyone costs more."""
        farthest = np.where(
            np.isfinite(self.fallback_distance), self.fallback_distance, self.distances.farthest()[self.customers]
        )
        return float((self.weight * farthest).sum()) * (1 + 1e-9) or 1.0

    @cached_property
    def fallback(self) -> Floats:
        """Fallback costs. Leaving out a customer who must be served costs more than the ceiling, but not infinity."""
        penalty = 2.0 ** math.ceil(math.log2(2 * self.ceiling))
        return np.where(np.isfinite(self.fallback_distance), self.weight * self.fallback_distance, penalty)

    @cached_property
    def whole(self) -> bool:
        """Whether every set of sites costs a whole number."""
        return (
            self.ceiling <= 2**48
            and is_whole(self.weight)
            and is_whole(self.fallback_distance)
            and self.distances.whole()
        )

    @cached_property
    def _scan(self) -> Scan:
        kind = scan_kind(self.distances)
        return kind(self.distances, self.customers, self.sites, self.weight, self.fallback, self.threads, self.settings)

    @property
    def _is_sorted(self) -> bool:
        """It depends on the sizes alone, so that a seed gives the same answer on every machine."""
        if not self.every_k:
            most = self.settings.sorted_for_one_k
        elif isinstance(self.distances, Points):
            most = self.settings.sorted_for_every_k
        else:
            most = self.settings.sorted_from_a_table
        return isinstance(self.distances, Pairs) or self.m * self.n <= most

    @property
    def sorting_bytes(self) -> int:
        """The most memory that making the index takes, unless the pairs are listed already."""
        return 2 * BYTES_PER_PAIR * self.m * self.n * self._is_sorted

    @property
    def index(self) -> Index:
        return self.lists() if self._is_sorted else self._scan

    def prepare(self, allowance: Allowance) -> None:
        """Make all that a search needs first, and that its threads share. A large problem may raise `OutOfTime`."""
        if self._is_sorted:
            self.lists(allowance)
        else:
            self._scan.nearest(allowance)
        self.least  # noqa: B018

    @cached_property
    def without_twins(self) -> tuple[Problem, Indices] | None:
        """The problem with one site for each place, and each site's number in that; if that at least halves them."""
        first = self._scan.first_twin if isinstance(self._scan, Spatial) else np.arange(self.n)
        distinct, number = np.unique(first, return_inverse=True)
        return (replace(self, sites=self.sites[distinct]), number) if 2 * len(distinct) <= self.n else None

    def index_at(self, k: int) -> Index:
        """The index for a search for k sites. Where those are few, a walk along sorted lists is the slower way."""
        return self._scan if has_tangents(self.distances) and self.n > self.settings.long_walk * k else self.index

    @property
    def pairs(self) -> int:
        return self.lists().pairs if isinstance(self.distances, Pairs) else self.m * self.n

    def pass_work(self, k: int) -> float:
        """About what one look at all sites takes when k are open: the measure for allowances of work."""
        index = self.index
        return index.pairs / k if isinstance(index, Lists) else self.m * min(self.n / k, SCAN_WORK)

    def pairs_in_reach(self, k: int) -> float:
        """About how many pairs are cheaper than their customer's multiplier, when k sites are open."""
        return self.m * self.n / k

    def lists(self, allowance: Allowance | None = None) -> Lists:
        """Every pair, sorted once."""
        with self._lock:
            if self._lists is None and isinstance(self.distances, Pairs):
                self._lists = self._listed(self.distances)
            if self._lists is None:
                require(2 * BYTES_PER_PAIR * self.m * self.n, f"sorting {self.n:,} sites for {self.m:,} customers")
                scan = Scan(self.distances, self.customers, self.sites, self.weight, self.fallback, self.threads)
                self._lists = scan.select(np.ones(self.n, bool), self.fallback, allowance=allowance)
            return self._lists

    def _listed(self, pairs: Pairs) -> Lists:
        weight = np.zeros(pairs.shape[0])
        weight[self.customers] = self.weight
        cost = np.repeat(weight, np.diff(pairs.start))
        cost *= pairs.distance
        start = pairs.start.astype(np.uint64)
        everyone = np.arange(pairs.n_sites)
        lists = Lists(
            start[self.customers], start[self.customers + 1], pairs.site, cost, self.fallback, self.weight, everyone
        )
        if np.array_equal(self.sites, everyone):  # then no entry has to be copied
            return lists._replace(stop=ends(lists, self.fallback, self.fallback))
        return lists.select(np.isin(everyone, self.sites), self.fallback)._replace(label=np.arange(self.n))

    @cached_property
    def least(self) -> Floats:
        """What each customer pays when every site is open."""
        return self.index.least

    def gains(self, multiplier: Floats, top: int | None = None) -> Floats:
        """For each site, Σ_u max(0, multiplier[u] − c[u, f]). With `top`, all but that many largest may be too high."""
        return self.index.gains(multiplier, top).most

    def lists_of(self, keep: Mask | None) -> Lists:
        """Those of the kept sites. With all sites, no pair is copied."""
        return self.lists() if keep is None or keep.all() else self.select(keep, self.fallback)

    def select(
        self, keep: Mask, fallback: Floats, limit: Floats | None = None, reduced_cost: Floats | None = None
    ) -> Lists:
        """The lists of the kept sites, up to these fallbacks. See `Lists.select`."""
        return self.index.select(keep, fallback, limit, reduced_cost)

    def paid(self, sites: Indices) -> Floats:
        """What each customer pays under these sites, up to its fallback."""
        return self.index.nth_cost(chosen(self.index, sites), 1)

    def costs(self, customers: Selection, sites: Indices) -> Floats:
        """A block of weight × distance, up to each customer's fallback."""
        block = self.distances.block(self.customers[customers], self.sites[sites])
        block *= self.weight[customers, None]
        return np.minimum(block, self.fallback[customers, None], out=block)

    def cost_of(self, sites: Indices) -> float:
        """The cost of opening these sites. Infinite if a customer is left out who must be served."""
        return cost if (cost := self.index.cost_of(sites)) < self.ceiling else math.inf

    def costs_alone(self, allowance: Allowance | None = None) -> Floats:
        """For each site, the cost of opening only that one. Rounding makes none too high. May raise `OutOfTime`."""
        if self.without_twins:
            distinct, number = self.without_twins
            return distinct.costs_alone(allowance)[number]
        everywhere = np.arange(self.n)
        total = np.zeros(self.n)
        for rows in blocks(self.m, self.n):
            if allowance and self.m * self.n > WORTH_STOPPING and allowance.overdue:
                raise OutOfTime
            total += self.costs(rows, everywhere).sum(axis=0)
        return total * (1 - self.m * EPSILON)

    def prefix_costs(self, order: Indices) -> Floats:
        """The cost of the first site of an order, of the first two, and so on, from the input."""
        total = np.zeros(len(order))
        for rows in blocks(self.m, len(order)):
            total += np.minimum.accumulate(self.costs(rows, order), axis=1).sum(axis=0)
        return np.where(total < self.ceiling, total, math.inf)

    @property
    def beyond_help(self) -> Indices:
        """Rows of the input that were left out because no site changes what they pay. No cost here includes them."""
        return np.empty(0, np.int64)

    def rows_of(self, customers: Indices) -> Indices:
        """The input's rows that these customers stand for."""
        return self.customers[customers]

    def radii(self, multiplier: Floats) -> tuple[Indices, Floats]:
        """The input's rows of the customers, and their multipliers for a unit of weight."""
        return self.customers, multiplier / self.weight
