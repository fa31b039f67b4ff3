"""Choosing one site at a time, for the longest trip."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..problem.distances import blocks
from ..runtime.allowance import Allowance
from .trips import TripFinder

FAR = 1e150  # stands for an infinite trip in a sum


def best_addition(
    trips: TripFinder, now: Floats, allowed: Mask, allowance: Allowance, rank: Floats | None = None
) -> tuple[int, float]:
    """The site that leaves the least longest trip beside these trips, and that trip. It is the best unless time ends.

    The rows of a few customers bound every site, and the best site by those names the next customer. Among equals,
    it is that of least `rank`.
    """
    least = np.where(allowed, 0.0, np.nan)
    rank = np.zeros(trips.n) if rank is None else rank
    best = -1, math.nan
    u = int(now.argmax())
    while True:
        np.maximum(least, np.minimum(now[u], trips.row(u)), out=least)
        tied = np.flatnonzero(least == np.nanmin(least))
        f = int(tied[rank[tied].argmin()])
        after = np.minimum(now, trips.column(f))
        u = int(after.argmax())
        best = best if (best[1], rank[best[0]]) <= (after[u], rank[f]) else (f, float(after[u]))
        is_best = (best[1], rank[best[0]]) <= (least[f], rank[f])
        if is_best or min(now[u], trips.row(u)[f]) <= least[f] or allowance.stop:
            return best


def rough_totals(trips: TripFinder, now: Floats, allowance: Allowance) -> Floats:
    """For each site, about the sum of weight × trip that it leaves beside these trips.

    Many sites leave the same longest trip, and this tells them apart. Of many customers, it takes a systematic sample.
    """
    weight, settings = trips.problem.weight, trips.settings
    count = int(np.clip(settings.ranking_work / trips.row_work, 1, settings.ranking_customers))
    if trips.m > count:
        weight = np.diff(np.round(count * np.cumsum(weight) / weight.sum()), prepend=0) * weight.sum() / count
    total = np.zeros(trips.n)
    for u in np.flatnonzero(weight).tolist():
        if allowance.stop:
            break
        total += weight[u] * np.minimum(trips.row(u), min(now[u], FAR))
    return total


def closeness(trips: TripFinder) -> Callable[[Indices], Floats]:
    """For a growing list of sites, a positive score of each other: how near it is to the farthest customer it helps."""
    now, seen = trips.fallback.copy(), 0
    is_helpless = np.zeros(trips.m, bool)

    def score(sites: Indices) -> Floats:
        nonlocal seen
        np.minimum(now, trips.under(sites[seen:]), out=now)
        seen = len(sites)
        for _ in range(8):  # a few customers may have their nearest site already
            row = trips.row(u := int(np.where(is_helpless, -1.0, now).argmax()))
            if row.min() < now[u]:
                break
            is_helpless[u] = True
        return 1e-300 + 1 / (1 + row / (row[np.isfinite(row)].max(initial=0.0) or 1.0))

    return score


def farthest_first(trips: TripFinder, start: Indices, length: int, among: Mask | None = None) -> Indices:
    """Extend an order by the site nearest to the farthest customer, again and again (Gonzalez, 1985)."""
    order, score = start.tolist(), closeness(trips)
    is_free = np.ones(trips.n, bool) if among is None else among.copy()
    is_free[start] = False
    while len(order) < length:
        order.append(int(np.where(is_free, score(np.array(order, np.int64)), -1.0).argmax()))
        is_free[order[-1]] = False
    return np.array(order, np.int64)


def far_apart(trips: TripFinder, count: int) -> tuple[Indices, Floats]:
    """Up to so many customers; and for each prefix, a distance below which no site has two of them."""
    now, first, second = trips.fallback.copy(), np.full(trips.n, math.inf), np.full(trips.n, math.inf)
    customers, apart = [], []
    for _ in range(min(count, trips.m)):
        row = trips.row(u := int(now.argmax()))
        first, second = np.minimum(first, row), np.minimum(second, np.maximum(first, row))
        np.minimum(now, trips.column(int(row.argmin())), out=now)
        now[u] = -1.0
        customers.append(u)
        apart.append(second.min())
    return np.array(customers), np.array(apart)


def within_stages(trips: TripFinder, order: Indices, sizes: Sequence[int], allowance: Allowance) -> Indices:
    """The same sets, with the new sites of each in farthest-first order."""
    done = order[:0]
    for size in sizes:
        among = np.isin(np.arange(trips.n), order[:size])
        if not len(done) and size > 1:
            done = np.array([best_addition(trips, trips.fallback, among, allowance)[0]])
        done = (
            farthest_first(trips, done, size, among)
            if size > len(done) + 1
            else np.append(done, np.setdiff1d(order[:size], done))
        )
    return done


def reverse_greedy(trips: TripFinder, steps: int) -> Indices:
    """An order of all sites, whose last are closed one by one for the least longest trip, and then the least mean."""
    problem = trips.problem
    is_open = np.ones(trips.n, bool)
    trip, site = np.empty((2, trips.m)), np.full((2, trips.m), -1)  # the nearest two
    closed: list[int] = []
    stale = np.arange(trips.m)
    for _ in range(min(steps, trips.n - 1)):
        opened = np.flatnonzero(is_open)
        for some in blocks(len(stale), len(opened)):
            rows = stale[some]
            block = np.minimum(
                problem.distances.block(problem.customers[rows], problem.sites[opened]), trips.fallback[rows, None]
            )
            two = np.argpartition(block, 1, axis=1)[:, :2]
            trip[:, rows], site[:, rows] = np.take_along_axis(block, two, axis=1).T, opened[two].T
        longest = np.full(trips.n, trip[0].max())
        np.maximum.at(longest, site[0], trip[1])
        rise = np.bincount(site[0], problem.weight * np.diff(trip.clip(max=FAR), axis=0)[0], trips.n)
        closed.append(int(opened[np.lexsort((rise[opened], longest[opened]))[0]]))
        is_open[closed[-1]] = False
        stale = np.flatnonzero((site == closed[-1]).any(axis=0))
    return np.append(np.flatnonzero(is_open), closed[::-1]).astype(np.int64)


def best_exchange(
    trips: TripFinder, sites: Indices, completing: Callable[[Indices], Mask], allowance: Allowance
) -> tuple[int, int] | None:
    """The site to drop and the one to add that shorten the longest trip most, and then the mean. None if none does."""
    least, found = (trips.under(sites).max(), -math.inf), None
    for place, g in enumerate(sites.tolist()):
        allowed = completing(rest := np.delete(sites, place))
        allowed[g] = False
        if allowed.any() and not allowance.stop:
            now = trips.under(rest)
            f, cost = best_addition(trips, now, allowed, allowance, rough_totals(trips, now, allowance))
            total = trips.problem.weight @ np.minimum(now, trips.column(f)).clip(max=FAR)
            if (cost, total) < least:
                least, found = (cost, total), (g, f)
    return found
