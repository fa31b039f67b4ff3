"""Sharing k sites among regions: the least Σ cost[r][c_r] with Σ c_r = k, where no table need be convex.

That is a multiple-choice knapsack problem. A fee for each site, found by bisection, makes the regions on their own want
about k. Few counts then come near their region's best, and dynamic programming combines only those, in O(k × counts).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Mask, largest
from ...problem.lists import EPSILON

LEEWAY = 8  # among very many regions, no count moves further than this from one of its region's best


class Allotment(NamedTuple):
    cost: float  # no allotment costs less
    counts: Indices  # one that costs that; or, among very many regions, about that
    floors: list[Floats]  # for each region and count, a cost below which no allotment with that count lies


def allot(tables: Sequence[Floats], k: int, most_free: int = 200) -> Allotment:
    """The best counts, and a bound on their cost.

    The dynamic program takes time in the square of the number of regions. So beyond `most_free` of them, the others
    are held at one count. The answer is then no longer exact, and the bound is the Lagrangian one.
    """
    sizes = np.array([len(table) for table in tables])
    starts = np.cumsum(sizes) - sizes
    costs = np.concatenate(tables)
    region = np.repeat(np.arange(len(sizes)), sizes)
    count = np.arange(len(costs)) - starts[region]

    def regrets(fee: float) -> tuple[Floats, float]:
        """At this fee: how much dearer each count is than its region's best, and the Lagrangian bound."""
        charged = costs + fee * count
        least = np.minimum.reduceat(charged, starts)
        return charged - least[region], math.fsum(least.tolist()) - fee * k

    high = float(np.ptp(costs)) or 1.0
    low = -high
    for _ in range(64):
        fee = (low + high) / 2
        wanted = np.maximum.reduceat(count * (regrets(fee)[0] == 0), starts).sum()
        low, high = (fee, high) if wanted > k else (low, fee)
        if wanted == k:
            break
    regret, base = regrets(fee)
    # Where one count is far dearer than the rest, the fee may be as large, and rounding then blurs the small costs.
    blur = 4 * EPSILON * (abs(base) + abs(fee) * len(costs) + np.minimum.reduceat(abs(costs), starts).sum())
    floors = np.split(base - blur + regret * (1 - 4 * EPSILON), starts[1:])
    allowed = 1e-12 * abs(base)
    is_held = _held(regret <= allowed, regret, count, starts, k, most_free)
    regret[is_held] = math.inf
    while True:  # a count that is left out regrets more than is allowed, so a total within that is the least
        options = [np.flatnonzero(own <= allowed) for own in np.split(regret, starts[1:])]
        total, counts = _combine([regret[first + own] for first, own in zip(starts, options)], options, k)
        if total <= allowed:
            least = base - blur if is_held.any() else math.fsum(costs[starts + counts].tolist())
            return Allotment(least, counts, floors)
        allowed = total if total < math.inf else max(4 * allowed, regret[regret > allowed].min())


def _held(is_best: Mask, regret: Floats, count: Indices, starts: Indices, k: int, most_free: int) -> Mask:
    """The counts that are barred when all regions but those likeliest to matter are held at one of their best."""
    if len(starts) <= most_free:
        return np.zeros(len(count), bool)
    low = np.minimum.reduceat(np.where(is_best, count, k + 1), starts)  # each region's least best count
    high = np.maximum.reduceat(count * is_best, starts)
    # If the regions up to each one take their most and the rest their least, so many sites are left over.
    short = k - low.sum() - np.cumsum(high - low)
    held = np.clip(high + short, low, high)

    # Free are the regions with a tie near where the sites run out, and those whose next best count regrets least.
    place = np.cumsum(high > low)
    turning_point = place[min(int(np.count_nonzero(short >= 0)), len(place) - 1)]
    is_free = (high > low) & (abs(place - turning_point) <= most_free // 4)
    is_free |= largest(-np.minimum.reduceat(np.where(is_best, math.inf, regret), starts), most_free // 2)
    region = np.cumsum(count == 0) - 1
    if held.sum() != k:
        return np.zeros(len(count), bool)
    # On a grid, a region may have hundreds of tied counts. A few on each side are enough to make the sum k.
    leeway = np.where((low < held) & (held < high), k, LEEWAY * is_free)
    return abs(count - held[region]) > leeway[region]


def joined(one: Floats, other: Floats) -> Floats:
    """The table of two regions together."""
    short, long = sorted((one, other), key=len)
    table = np.full(len(short) + len(long) - 1, math.inf)
    for count, cost in enumerate(short):
        np.minimum(table[count : count + len(long)], long + cost, out=table[count : count + len(long)])
    return table


def _combine(regrets: list[Floats], options: list[Indices], k: int) -> tuple[float, Indices]:
    """The least total regret of counts from these options that add up to k, and those counts."""
    counts = np.array([own[0] for own in options])
    best = np.zeros(1)  # the least regret so far, for each number of sites beyond those counts
    choices = []
    spare = k - int(counts.sum())
    for r in (r for r, own in enumerate(options) if len(own) > 1 and spare >= 0):
        more = options[r] - counts[r]
        before, best = best, np.full(min(spare + 1, len(best) + more[-1]), math.inf)
        choice = np.zeros(len(best), np.min_scalar_type(len(more)))
        choices.append((r, more, choice))
        for option, (extra, regret) in enumerate(zip(more[more < len(best)], regrets[r])):
            way = before[: len(best) - extra] + regret
            is_better = way < best[extra : extra + len(way)]
            np.copyto(best[extra : extra + len(way)], way, where=is_better)
            np.copyto(choice[extra : extra + len(way)], option, where=is_better, casting="unsafe")
    if not 0 <= spare < len(best) or best[spare] == math.inf:
        return math.inf, counts
    total = float(best[spare])
    for r, more, choice in reversed(choices):
        counts[r] += more[choice[spare]]
        spare -= int(more[choice[spare]])
    return total, counts
