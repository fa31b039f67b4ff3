"""The best assignment to some open sites: a transportation problem with many customers and few sinks.

It is solved by successive shortest paths on a graph that has only the sites, and one more node for the fallback: see
`arcs`. Each site has a *price* on a unit of its capacity, and every customer is at a site of least cost plus price.
From the prices of a like set, few have to move.

Costs, fallbacks and prices are for a unit of weight.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..problem.lists import EPSILON, Columns
from ..runtime.jit import helper, kernel
from . import arcs
from .arcs import Residual
from .columns import some_customers
from .knapsack import best_filling, gather

OVERLOAD = 1e-13  # a site may hold this share more than its capacity, since sums of weights are rounded
NO_MATTER = 1e-11  # unserved weights that differ by this share of all the weight count as the same
SLIVER = 1e-9  # rounding leaves no greater share of one customer unserved
NOISE = 8 * EPSILON  # an arc counts as free if its length is at most this share of its two prices
STALLED = 32  # after so many augmentations that change no price, that share is of the greatest price, and it grows
MOST_GROWTH = 512
FEWEST_HOPS = 1024
CROWD, SAMPLING = 512, 4  # with more customers for each site, first prices come from a sample of one in so many


class Flow(NamedTuple):
    """An optimal assignment."""

    columns: Columns  # of the open sites
    amount: Floats  # for each of their entries
    unserved: Floats  # for each customer, the weight that takes its fallback
    price: Floats  # for each open site
    work: int


def prohibitive(longest: float, sites: int) -> float:
    """A fallback above any chain of moves between so many sites. Every higher one gives the same assignment."""
    return (longest or 1.0) * max(FEWEST_HOPS, 2 ** math.ceil(math.log2(sites + 2)))


def assign(columns: Columns, weight: Floats, fallback: Floats, capacity: Floats, price: Floats) -> Flow:
    """The fallbacks have to be finite. `price` is a guess, and NaN for a site of which nothing is known."""
    amount, unserved, price = np.zeros(len(columns.cost)), np.zeros(len(weight)), price.copy()
    work = 0
    if np.isnan(price).all() and min(len(weight), len(amount)) > CROWD * len(price) > 0:
        *_, price, work = _on_a_sample(columns, weight, fallback, capacity)
    elif np.isnan(price).all() and capacity.sum() >= weight.sum():
        price[:] = 0.0
    work += _solve(columns, weight, fallback, capacity, price, amount, unserved)
    return Flow(columns, amount, unserved, price.clip(min=0), work)


def _on_a_sample(columns: Columns, weight: Floats, fallback: Floats, capacity: Floats) -> Flow:
    """The flow of a systematic sample by weight. An augmentation moves one customer, so its prices spare most."""
    unit = SAMPLING * weight.mean()
    share = unit * np.diff(np.round(np.cumsum(weight) / unit), prepend=0)
    is_drawn = share > 0
    some = some_customers(columns, is_drawn)
    return assign(some, share[is_drawn], fallback[is_drawn], capacity, np.full(len(capacity), math.nan))


def truly_unserved(unserved: Floats, weight: Floats) -> Floats:
    """Without the slivers that rounding leaves. If those add up to a weight that matters, they are no rounding."""
    is_sliver = unserved <= SLIVER * weight
    return unserved if unserved[is_sliver].sum() > NO_MATTER * weight.sum() else unserved * ~is_sliver


def radii(flow: Flow, fallback: Floats) -> Floats:
    """What a unit of each customer's weight pays, its site's price included."""
    radius = fallback.copy()
    for_all = np.arange(len(flow.price))
    _lower(flow.columns, for_all, flow.price, radius)
    return radius


@kernel
def _lower(columns: Columns, sites: Indices, price: Floats, radius: Floats) -> None:
    for f in sites:
        _offer(columns, f, price[f], radius)


@helper
def _offer(columns: Columns, f: int, price: float, radius: Floats) -> None:
    for j in range(columns.start[f], columns.start[f + 1]):
        radius[columns.customer[j]] = min(radius[columns.customer[j]], columns.cost[j] + price)


@kernel
def _solve(
    columns: Columns,
    weight: Floats,
    fallback: Floats,
    capacity: Floats,
    price: Floats,
    amount: Floats,
    unserved: Floats,
) -> int:
    sites = len(capacity)
    net = arcs.residual(columns, fallback, amount, unserved)
    _guess_prices(columns, weight, fallback, capacity, price)
    excess = _start(net, weight, price)
    # A site passes `taken` on. That is all of its capacity if it has a price, so its excess may be below 0.
    taken = np.empty(sites)
    for f in range(sites):
        taken[f] = capacity[f] if price[f] > 0 else min(excess[f], capacity[f])
        excess[f] -= taken[f]
    work = 12 * len(amount) + 4 * len(weight)
    idle = 0
    for f in range(sites):
        while excess[f] > OVERLOAD * taken[f]:
            own, idle = _augment(net, f, capacity, price, taken, excess, idle)
            work += own
    for f in range(sites):
        while -excess[f] > OVERLOAD * min(capacity[f], 1e300):
            own, idle = _augment(net, sites, capacity, price, taken, excess, idle)
            work += own
    return work


@kernel
def _guess_prices(columns: Columns, weight: Floats, fallback: Floats, capacity: Floats, price: Floats) -> None:
    """Each site with no price gets that at which it would just fill, beside those that have one."""
    radius = fallback.copy()
    saving, size = np.empty(len(weight) + 1), np.empty(len(weight) + 1)
    for f in range(len(price)):
        if price[f] == price[f]:
            _offer(columns, f, price[f], radius)
    for f in range(len(price)):
        if price[f] != price[f]:
            price[f] = best_filling(saving, size, gather(columns, f, weight, radius, 0.0, saving, size), capacity[f])[1]
            _offer(columns, f, price[f], radius)


@kernel
def _start(net: Residual, weight: Floats, price: Floats) -> Floats:
    """Send each customer to its best site at these prices, which wins a tie with the fallback. Returns the loads."""
    load = np.zeros(len(price))
    for u in range(len(weight)):
        best, least = -1, math.inf
        for place in range(net.first[u], net.first[u + 1]):
            own = net.columns.cost[net.entry[place]] + price[net.site[place]]
            if own < least:
                best, least = place, own
        if least <= net.fallback[u]:
            net.amount[net.entry[best]] = weight[u]
            load[net.site[best]] += weight[u]
        else:
            net.unserved[u] = weight[u]
    return load


@kernel
def _augment(
    net: Residual, source: int, capacity: Floats, price: Floats, taken: Floats, excess: Floats, idle: int
) -> tuple[int, int]:
    """Move weight on a shortest path from the source to a site that lacks some, or the fallback.

    Among free paths it has to take one of fewest arcs, as Edmonds and Karp do. If rounding hid a customer's direct arc,
    a sliver of it could go by way of a third site for ever. So lengths that are only noise count as 0.

    `idle` counts the augmentations since a price last changed. Returns the work, and the new count.
    """
    widening = price.max() * min(idle - STALLED, MOST_GROWTH) if idle > STALLED else 0.0
    out = len(capacity)  # the fallback's node, whose price is 0
    distance, before = np.full(out + 1, math.inf), np.empty(out + 1, np.int64)
    arc = np.empty(out + 1, np.int64)  # by which each node is reached; −1 for a change in what a site passes on
    is_settled = np.zeros(out + 1, np.bool_)
    distance[source] = 0.0
    heap = [(0.0, 0, source)]  # among equals, the earlier goes first, so that paths have few arcs
    work = 300 + 2 * out
    while True:
        if not heap:  # the site has no customer left, so its excess is only rounding
            excess[source] = 0.0
            return work, idle
        _, _, f = heapq.heappop(heap)
        if is_settled[f]:
            continue
        if f != source and (f == out or -excess[f] > OVERLOAD * min(capacity[f], 1e300)):
            break
        is_settled[f] = True
        work += arcs.list_out_of(net, f)
        own = price[f] if f < out else 0.0
        count = net.arcs[f] if f < out else out
        for a in range(-1 if f < out else -out, count):
            if a >= 0:
                g = net.head[f, a]
                other = price[g] if g < out else 0.0
                length = net.loss[f, a] + other - own
                length *= length > NOISE * (own + other + widening)
            elif f < out:  # into its spare capacity
                g, length = out, -own if taken[f] < capacity[f] else math.inf
            else:  # a site gives up some of what it passes on
                g = -a - 1
                length = price[g] if taken[g] > 0 else math.inf
            length = distance[f] + max(0.0, length)
            if length < distance[g] and not is_settled[g]:
                distance[g], before[g], arc[g] = length, f, max(a, -1)
                work += 30
                heapq.heappush(heap, (length, work, g))
        work += 4 * count
    end = f
    shift = distance[end] - distance[out] if is_settled[out] else 0.0
    for f in range(out):
        price[f] += (distance[end] - distance[f] if is_settled[f] else 0.0) - shift

    moved = min(excess[source] if source < out else math.inf, -excess[end] if end < out else math.inf)
    g = end
    while g != source:
        f = before[g]
        if arc[g] >= 0:
            moved = min(moved, arcs.room(net, f, arc[g]))
        else:
            moved = min(moved, capacity[f] - taken[f] if g == out else taken[g])
        g = f
    g = end
    while g != source:
        f = before[g]
        if arc[g] >= 0:
            work += arcs.move(net, f, arc[g], moved)
        elif g == out:
            taken[f] = capacity[f] if moved >= capacity[f] - taken[f] else taken[f] + moved
        else:
            taken[g] -= moved
        g = f
    if source < out:
        excess[source] -= moved
    if end < out:
        excess[end] += moved
    return work, 0 if distance[end] else idle + 1
