"""A small dense likeness of a problem, on which millions of orders can be tried.

It is exact for small problems, but for rounding to float32. Larger ones keep a sample of the sites, and aggregate
customers who are near each other into groups that choose a site together. Nothing that is reported comes from a sketch.

Making one takes a cost for each customer and each site of the pool, or only those of the pairs that are listed.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..problem.distances import Pairs, blocks
from ..problem.index import chosen, draw
from ..problem.problem import Problem
from ..runtime.allowance import Allowance
from ..runtime.jit import helper, kernel, vector_helper
from ..runtime.threads import in_threads
from .anneal import Schedule, Walk, copy, energy_allowed, judge, propose, take_stock
from .settings import OrderSettings


class _Payments(NamedTuple):
    """What each group pays, in the sketch's unit."""

    paid: Floats  # in row k, under the first k sites of the order
    running: Floats  # under the prefix of the trial that is being costed
    unit: float


@dataclass(frozen=True, eq=False)
class DenseSketch:
    """A `Sketch` whose costs are held in float32, in a unit that keeps them in its range."""

    pool: Indices
    table: Floats  # a row per site of the pool, a column per group
    fallback: Floats
    unit: float
    neighbours: Indices  # per site, others that serve much the same customers

    @property
    def move_width(self) -> int:
        return len(self.fallback)

    def costs_of(self, sets: Iterable[Indices], allowance: Allowance) -> Floats:
        """A set that holds the one before it takes only the time of its new sites."""
        costs = []
        before = np.empty(0, int)
        paid = self.fallback
        for rows in sets:
            allowance.check()
            new = np.setdiff1d(rows, before, assume_unique=True)
            if len(new) != len(rows) - len(before):
                new = rows
                paid = self.fallback
            paid = np.minimum(paid, self.table[new].min(axis=0))
            costs.append(paid.sum(dtype=np.float64))
            before = rows
        return np.array(costs) * self.unit

    def greedy_through(self, first: Indices, rest: Indices, length: int) -> Indices:
        paid = self.fallback.copy()
        order = np.empty(length, np.int64)
        _add_greedily(self.table, first, paid, np.full(len(first), np.inf), order[: len(first)])
        _add_greedily(self.table, rest, paid, np.full(len(rest), np.inf), order[len(first) :])
        return order

    def workspace(self, length: int) -> _Payments:
        return _Payments(np.tile(self.fallback, (length + 1, 1)), self.fallback.copy(), self.unit)

    def anneal(
        self, walk: Walk, workspace: _Payments, favourites: Indices, schedule: Schedule, dice: Floats, record: float
    ) -> float:
        return _anneal(self.table, self.neighbours, favourites, walk, workspace, schedule, dice, record)


def dense_sketch(
    problem: Problem,
    needed: Indices,
    costs: Floats,
    rng: np.random.Generator,
    settings: OrderSettings,
    allowance: Allowance,
) -> DenseSketch:
    """A sketch with the needed sites, for orders whose prefixes have about these costs. Raises `OutOfTime`."""
    positive = costs[(costs > 0) & np.isfinite(costs)]
    unit = math.sqrt(positive[0]) * math.sqrt(positive[-1]) if len(positive) else problem.ceiling

    priority = draw(problem.index, rng)
    priority[needed] = np.inf
    ranked = np.argsort(-priority, kind="stable")
    pool = np.sort(ranked[: max(settings.sketch_sites, len(needed))])

    most = max(settings.sketch_groups, settings.groups_per_place * len(costs))
    group = np.arange(problem.m)
    if problem.m > most:
        group = _groups(problem, ranked[: min(most, len(pool))], most, allowance)
    group = np.unique(group, return_inverse=True)[1]
    if problem.m > most and isinstance(problem.distances, Pairs):
        by_group = _listed_sums(problem, group, pool, unit)
    else:
        by_group = _sums(problem, group, pool, unit, allowance)
    table = np.ascontiguousarray(by_group.T)
    fallback = _to_float32(np.bincount(group, problem.fallback) / unit)
    neighbours = _neighbours(table, by_group, np.bincount(group, problem.weight), settings.neighbours)
    return DenseSketch(pool, table, fallback, unit, neighbours)


def _sums(problem: Problem, group: Indices, pool: Indices, unit: float, allowance: Allowance) -> Floats:
    """What each group pays at each site of the pool."""
    members = np.argsort(group, kind="stable")
    group = group[members]

    def add_up(rows: slice) -> tuple[int, Floats]:
        allowance.check()
        firsts = np.flatnonzero(np.diff(group[rows], prepend=-1))
        block = problem.costs(members[rows], pool)
        sums = block if len(firsts) == len(block) else np.add.reduceat(block, firsts)
        return group[rows.start], _to_float32(sums / unit)

    by_group = np.zeros((group[-1] + 1, len(pool)), np.float32)
    for first, sums in in_threads(add_up, blocks(problem.m, len(pool)), problem.threads):
        by_group[first : first + len(sums)] += sums
    return by_group


def _listed_sums(problem: Problem, group: Indices, pool: Indices, unit: float) -> Floats:
    """`_sums`, in time proportional to the pairs that are listed."""
    lists = problem.lists_of(chosen(problem.index, pool))
    paid, replaced, count = np.zeros((3, (group.max() + 1) * len(pool)))
    for rows in blocks(problem.m, 1 + lists.pairs // problem.m):
        customer, site, cost = lists._replace(start=lists.start[rows], stop=lists.stop[rows]).entries()
        cell = group[rows][customer] * len(pool) + site
        for total, values in (paid, cost), (replaced, problem.fallback[rows][customer]), (count, 1.0):
            np.add.at(total, cell, values)
    paid, replaced, count = (total.reshape(-1, len(pool)) for total in (paid, replaced, count))
    unlisted = np.bincount(group, problem.fallback)[:, None] - replaced
    unlisted[count == np.bincount(group)[:, None]] = 0.0  # rounding in huge fallbacks would drown the costs
    return _to_float32((paid + unlisted.clip(0)) / unit)


def _groups(problem: Problem, centres: Indices, most: int, allowance: Allowance) -> Indices:
    """Group customers by their nearest centre; where centres are few, by their nearest two, or three, and so on."""
    depth = min(len(centres), 1 + round(math.log(most / len(centres), 4)))
    base = len(centres) + 1

    def signatures(rows: slice) -> Indices:
        allowance.check()
        costs = problem.costs(rows, centres)
        signature = np.zeros(len(costs), np.int64)
        for _ in range(depth):
            closest = costs.argmin(axis=1)
            costs[np.arange(len(costs)), closest] = math.inf
            signature = signature * base + closest
        return signature

    if isinstance(problem.distances, Pairs):
        near = problem.lists_of(chosen(problem.index, centres))
        group = np.zeros(problem.m, np.int64)
        for entry in (near.start + np.uint64(rank) for rank in range(depth)):
            site = np.full(problem.m, len(centres))  # that stands for none
            site[entry < near.stop] = near.site[entry[entry < near.stop]]
            group = group * base + site
    else:
        group = np.concatenate(in_threads(signatures, blocks(problem.m, len(centres)), problem.threads))
    # The depth assumes that each further centre splits a group in about four, as in the plane. Elsewhere it is more.
    while len(np.unique(group)) > 2 * most:
        group //= base
    return group


def _to_float32(costs: Floats) -> Floats:
    return np.minimum(costs, 1e20).astype(np.float32)


def _neighbours(table: Floats, by_group: Floats, weight: Floats, count: int) -> Indices:
    """For each site, the sites that are nearest to the group that it is nearest to."""
    count = min(count, len(table))
    result = np.empty((len(table), count), np.uint32)
    per_weight = (weight.max() / weight).clip(max=1e12).astype(np.float32)
    for rows in blocks(*table.shape):
        costs = by_group[(table[rows] * per_weight).argmin(axis=1)]
        # A key holds a cost's bits above its site's number, so that ties fall the same way on every machine.
        keys = costs.view(np.uint32).astype(np.uint64) << np.uint64(32) | np.arange(len(table), dtype=np.uint64)
        keys.partition(count - 1, axis=1)
        result[rows] = np.sort(keys[:, :count], axis=1).astype(np.uint32)
    return result


@kernel
def _anneal(
    table: Floats,
    neighbours: Indices,
    favourites: Indices,
    walk: Walk,
    payments: _Payments,
    schedule: Schedule,
    dice: Floats,
    record: float,
) -> float:
    """See `Sketch.anneal`."""
    _accept(table, walk, payments, schedule, 0, len(walk.order))
    total, record = take_stock(walk, record)
    for roll in dice:
        first, end = propose(neighbours, favourites, walk, roll)
        allowed = energy_allowed(walk, schedule, total, first, end, roll)
        if first < end and _fits(table, walk, payments, schedule, first, end, allowed):
            _accept(table, walk, payments, schedule, first, end)
            total, record = take_stock(walk, record)
        copy(walk.order, walk.trial, first, end)
    return record


@helper
def _fits(
    table: Floats, walk: Walk, payments: _Payments, schedule: Schedule, first: int, end: int, allowed: float
) -> bool:
    """Whether these prefixes of the trial have less energy than is allowed."""
    for k in range(first, end):
        if k == first:
            cost = _open(payments.paid[k], table[walk.trial[k]], payments.running)
        else:
            cost = _open_in_place(payments.running, table[walk.trial[k]])
        allowed -= judge(walk, schedule, k, cost * payments.unit)[1]
        if not allowed > 0:
            return False
    return True


@helper
def _accept(table: Floats, walk: Walk, payments: _Payments, schedule: Schedule, first: int, end: int) -> None:
    """Make these places of the trial those of the order."""
    for k in range(first, end):
        walk.order[k] = walk.trial[k]
        cost = _open(payments.paid[k], table[walk.order[k]], payments.paid[k + 1])
        walk.ratio[k], walk.energy[k] = judge(walk, schedule, k, cost * payments.unit)


@vector_helper
def _open(paid: Floats, costs: Floats, out: Floats) -> float:
    """Write what each group pays once a site of these costs is open too, and return the total."""
    total = np.float32(0)
    for u in range(len(paid)):
        out[u] = least = min(paid[u], costs[u])
        total += least
    return float(total)


@vector_helper
def _open_in_place(paid: Floats, costs: Floats) -> float:
    """`_open` would do, but does not vectorise when its arrays overlap."""
    total = np.float32(0)
    for u in range(len(paid)):
        paid[u] = least = min(paid[u], costs[u])
        total += least
    return float(total)


@vector_helper
def _saving(paid: Floats, costs: Floats) -> float:
    total = np.float32(0)
    for u in range(len(paid)):
        total += max(paid[u] - costs[u], np.float32(0))
    return float(total)


@kernel
def _add_greedily(table: Floats, sites: Indices, paid: Floats, saving: Floats, order: Indices) -> None:
    """Lazy greedy: savings only fall, so a site whose new saving still leads the others' old ones is the best."""
    for place in range(len(order)):
        fresh = -1
        while True:
            best = 0
            for other in range(len(sites)):
                best = other if saving[other] > saving[best] else best
            if best == fresh:
                break
            saving[best] = _saving(paid, table[sites[best]])
            fresh = best
        order[place] = sites[best]
        saving[best] = -1.0
        _open_in_place(paid, table[sites[best]])
