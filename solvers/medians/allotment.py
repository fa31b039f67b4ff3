"""Sharing k sites among regions: the least Σ cost[r][c_r] with Σ c_r = k, where no table need be convex."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices


class Allotment(NamedTuple):
    cost: float
    counts: Indices
    floors: list[Floats]  # for each region and count, a cost below which no allotment with that count lies


def allot(tables: Sequence[Floats], k: int) -> Allotment:
    """Charge a fee for each site, so that the regions on their own want about k. Then few counts come near their
    region's best, and dynamic programming has to combine only those."""
    sizes = np.array([len(table) for table in tables])
    starts, costs = np.cumsum(sizes) - sizes, np.concatenate(tables)
    region = np.repeat(np.arange(len(sizes)), sizes)
    count = np.arange(len(costs)) - starts[region]

    def regrets(fee: float) -> tuple[Floats, float]:
        charged = costs + fee * count
        least = np.minimum.reduceat(charged, starts)
        return charged - least[region], math.fsum(least.tolist()) - fee * k

    low, high = -(span := float(np.ptp(costs)) or 1.0), span
    for _ in range(64):
        fee = (low + high) / 2
        wanted = np.maximum.reduceat(count * (regrets(fee)[0] == 0), starts).sum()
        low, high = (fee, high) if wanted > k else (low, fee)
        if wanted == k:
            break
    regret, base = regrets(fee)
    floors, allowed = np.split(base + regret, starts[1:]), 1e-12 * abs(base)
    while True:  # a count that is left out regrets more than is allowed, so a total within that is the least
        options = [np.flatnonzero(own <= allowed) for own in np.split(regret, starts[1:])]
        total, counts = _combine([regret[first + own] for first, own in zip(starts, options)], options, k)
        if total <= allowed:
            return Allotment(math.fsum(costs[starts + counts].tolist()), counts, floors)
        allowed = total if total < math.inf else max(4 * allowed, regret[regret > allowed].min())


def joined(one: Floats, other: Floats) -> Floats:
    """The table of two regions together."""
    short, long = sorted((one, other), key=len)
    table = np.full(len(short) + len(long) - 1, math.inf)
    for count, cost in enumerate(short):
        np.minimum(table[count : count + len(long)], long + cost, out=table[count : count + len(long)])
    return table


def _combine(regrets: list[Floats], options: list[Indices], k: int) -> tuple[float, Indices]:
    counts, best, choices = np.array([own[0] for own in options]), np.zeros(1), []
    spare = k - int(counts.sum())
    for r in (r for r, own in enumerate(options) if len(own) > 1 and spare >= 0):
        more = options[r] - counts[r]
        ways = np.full((len(more), len(best) + more[-1]), math.inf)
        for way, extra, regret in zip(ways, more, regrets[r]):
            way[extra : extra + len(best)] = best + regret
        choices.append((r, more, ways[:, : spare + 1].argmin(axis=0).astype(np.min_scalar_type(len(more)))))
        best = ways[:, : spare + 1].min(axis=0)
    if not 0 <= spare < len(best) or best[spare] == math.inf:
        return math.inf, counts
    total = float(best[spare])
    for r, more, choice in reversed(choices):
        counts[r] += more[choice[spare]]
        spare -= int(more[choice[spare]])
    return total, counts
