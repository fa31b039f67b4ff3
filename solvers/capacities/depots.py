"""A capacitated problem as numbers: every site's column, and the best assignment to any set of them."""

from __future__ import annotations

import math
import threading
from collections import OrderedDict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..problem.distances import Pairs
from ..problem.index import chosen
from ..problem.lists import Columns, by_site
from ..problem.problem import Problem
from ..runtime.allowance import Allowance, OutOfTime
from ..runtime.threads import in_threads
from . import knapsack, transport
from .columns import some_columns
from .transport import NO_MATTER, Flow

KEPT_PAIRS = 6e7  # up to so many pairs are kept by site. Beyond, each pass lists them anew.
BLOCK_PAIRS = 4e6  # that are then listed at a time
REMEMBERED = 512  # sets, with their costs and prices


class Assigned(NamedTuple):
    """What is left of a `Flow` once its arrays are dropped."""

    sites: Indices  # sorted
    travel: float  # the cost of all that is served, and of the fallbacks that are no charge for going unserved
    unserved: float  # the other weight
    is_short: bool  # whether that is more than rounding
    price: Floats  # of those sites, and then of the standing ones


class Depots:
    """The problem's sites after the first n are *standing*: they exist already, and can fill up like the others.

    Attributes:
        charge: What a unit of unserved weight pays; infinite if everyone has to be served.
        fallback: For a unit of each customer's weight. It is the charge only as far as that changes any assignment.
    """

    def __init__(self, problem: Problem, capacity: Floats, n: int, charge: float) -> None:
        self.problem, self.n, self.charge = problem, n, charge
        self.weight = problem.weight
        self.total = float(self.weight.sum())
        self.capacity = np.minimum(capacity, 2 * self.total)
        self.standing = np.arange(n, problem.n)
        self._lock = threading.Lock()
        self._known: OrderedDict[bytes, Assigned] = OrderedDict()
        own = problem.fallback_distance
        self.is_charged = own >= charge
        farthest = np.minimum(problem.distances.farthest()[problem.customers], own)
        self.longest = float(np.maximum(farthest, np.where(self.is_charged, 0.0, own)).max())
        self.unit_charge = (
            min(charge, transport.prohibitive(self.longest, problem.n)) if self.longest else min(charge, 1e3)
        )
        self.fallback = np.where(self.is_charged, self.unit_charge, own)

    def __reduce__(self) -> tuple[Any, ...]:
        return Depots, (self.problem, self.capacity, self.n, self.charge)

    def _listed(self, keep: Mask, radius: Floats | None = None) -> Columns:
        """With costs for a unit of weight. With radii, only the pairs below those."""
        fallback = self.problem.fallback if radius is None else np.minimum(self.problem.fallback, radius * self.weight)
        is_all = radius is None and keep.all() and isinstance(self.problem.distances, Pairs)
        columns = by_site(self.problem.lists() if is_all else self.problem.select(keep, fallback))
        np.divide(columns.cost, self.weight[columns.customer], out=columns.cost)
        return columns

    @cached_property
    def _all(self) -> Columns | None:
        is_small = isinstance(self.problem.distances, Pairs) or self.problem.pairs <= KEPT_PAIRS
        return self._listed(np.ones(self.problem.n, bool)) if is_small else None

    def columns(self, sites: Indices) -> Columns:
        """Of some sorted sites."""
        with self._lock:
            kept = self._all
        return self._listed(chosen(self.problem.index, sites)) if kept is None else some_columns(kept, sites)

    def with_standing(self, sites: Indices) -> Indices:
        return np.append(np.sort(sites), self.standing).astype(np.int64)

    def gains(self, radius: Floats, allowance: Allowance | None = None) -> tuple[Floats, Floats]:
        """Every site's gain and price, those of the standing ones too. With an allowance, it may raise `OutOfTime`."""

        def of_some(sites: Indices) -> tuple[Floats, Floats]:
            if allowance and self._all is None and allowance.overdue:
                raise OutOfTime
            if self._all is None:
                columns = self._listed(chosen(self.problem.index, sites), radius)
            else:
                columns = self._all._replace(start=self._all.start[sites[0] : sites[-1] + 2])
            return knapsack.gains(columns, self.weight, self.capacity[sites], radius)

        gain, price = map(np.concatenate, zip(*in_threads(of_some, self._blocks())))
        if allowance:
            allowance.spend(self.pass_work)
        return gain, price

    @property
    def pass_work(self) -> float:
        return 20 * self.problem.pairs if self._all is None else 4 * len(self._all.cost)

    def _blocks(self) -> Iterator[Indices]:
        with self._lock:
            pairs = self.problem.pairs if self._all is None else len(self._all.cost)
        return iter(np.array_split(np.arange(self.problem.n), min(self.problem.n, 1 + int(pairs // BLOCK_PAIRS))))

    def flow(self, sites: Indices, like: Assigned | None = None, columns: Columns | None = None) -> Flow:
        """For these sorted candidates and the standing sites, from the prices of a like set."""
        opened = self.with_standing(sites)
        price = np.full(len(opened), math.nan)
        if like is not None:
            _, here, there = np.intersect1d(opened, self.with_standing(like.sites), True, True)
            price[here] = like.price[there]
        columns = self.columns(opened) if columns is None else columns
        return transport.assign(columns, self.weight, self.fallback, self.capacity[opened], price)

    def summed(self, sites: Indices, flow: Flow) -> Assigned:
        lost = flow.unserved * self.is_charged
        travel = flow.amount @ flow.columns.cost + (flow.unserved - lost) @ self.fallback
        is_short = bool(transport.truly_unserved(lost, self.weight).any())
        return Assigned(sites, float(travel), float(lost.sum()), is_short, flow.price)

    def assigned(self, sites: Indices, like: Assigned | None = None) -> Assigned:
        """It remembers the last sets. Those change only how soon the same cost is found, up to rounding."""
        sites = np.sort(sites).astype(np.int64)
        if (known := self.remembered(sites)) is None:
            known = self.summed(sites, self.flow(sites, like))
            with self._lock:
                self._known[sites.tobytes()] = known
                if len(self._known) > REMEMBERED:
                    self._known.popitem(last=False)
        return known

    @cached_property
    def today(self) -> Assigned:
        """To the standing sites alone."""
        return self.assigned(np.empty(0, np.int64))

    def remembered(self, sites: Indices) -> Assigned | None:
        return self._known.get(np.sort(sites).astype(np.int64).tobytes())

    def within_reach(self, customers: Mask) -> Floats:
        """For each site, the weight of those of these customers who have a route to it."""
        lists = self.problem.select(np.ones(self.problem.n, bool), np.where(customers, self.problem.fallback, 0.0))
        customer, site, _ = lists.entries()
        return np.bincount(site, self.weight[customer], self.problem.n)

    def beyond(self, assigned: Assigned, unheld: float) -> float:
        """The unserved weight that is not `unheld`, which is what no set of its stage could hold."""
        if not unheld:
            return assigned.unserved * assigned.is_short
        more = assigned.unserved - unheld
        return more if more > NO_MATTER * self.total else 0.0

    def cost(self, assigned: Assigned, unheld: float) -> float:
        """With the true charge, which may be infinite, for all unserved weight beyond that."""
        beyond = self.beyond(assigned, unheld)
        return assigned.travel + (self.charge * beyond if beyond else 0.0)
