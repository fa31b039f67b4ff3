"""The best assignment to some open sites: a transportation problem with many customers and few sinks.

It is solved by successive shortest paths on a graph that has only the sites, and one more node for the fallback. An arc
from f to g stands for the customers of f who lose least by moving to g. Each site has a *price* on a unit of its
capacity, and every customer is at a site of least cost plus price. From the prices of a like set, few have to move.

Costs, fallbacks and prices are for a unit of weight.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..problem.lists import EPSILON, Columns
from ..runtime.jit import helper, inline_helper, kernel
from .knapsack import best_filling, gather

OVERLOAD = 1e-13  # a site may hold this share more than its capacity, since sums of weights are rounded
NO_MATTER = 1e-11  # unserved weights that differ by this share of all the weight count as the same
SLIVER = 1e-9  # rounding leaves no greater share of one customer unserved
NOISE = 8 * EPSILON  # an arc counts as free if its length is at most this share of its two prices
STALLED = 32  # after so many augmentations that change no price, that share is of the greatest price, and it grows
MOST_GROWTH = 512
FEWEST_HOPS = 1024
CROWD, SAMPLING = 512, 4  # with more customers for each site, first prices come from a sample of one in so many
TIED = -1  # in place of a customer's entry: several lose as little


class Flow(NamedTuple):
    """An optimal assignment."""

    columns: Columns  # of the open sites
    amount: Floats  # for each of their entries
    unserved: Floats  # for each customer, the weight that takes its fallback
    price: Floats  # for each open site
    work: int


@kernel
def some_columns(columns: Columns, kept: Indices) -> Columns:
    start = np.zeros(len(kept) + 1, np.uint64)
    for place, f in enumerate(kept):
        start[place + 1] = start[place] + columns.start[f + 1] - columns.start[f]
    some = Columns(start, np.empty(start[-1], np.uint32), np.empty(start[-1]))
    for place, f in enumerate(kept):
        for j in range(start[place + 1] - start[place]):
            some.customer[start[place] + j] = columns.customer[columns.start[f] + j]
            some.cost[start[place] + j] = columns.cost[columns.start[f] + j]
    return some


@kernel
def offers_below(columns: Columns, price: Floats, radius: Floats) -> Columns:
    """Only the entries whose cost, with the site's price, is below the customer's radius."""
    few = Columns(np.zeros_like(columns.start), np.empty_like(columns.customer), np.empty_like(columns.cost))
    count = np.uint64(0)
    for f in range(len(price)):
        for j in range(columns.start[f], columns.start[f + 1]):
            few.customer[count], few.cost[count] = columns.customer[j], columns.cost[j]
            count += np.uint64(columns.cost[j] + price[f] < radius[columns.customer[j]])
        few.start[f + 1] = count
    return Columns(few.start, few.customer[:count], few.cost[:count])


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
    kept = np.flatnonzero(is_drawn[columns.customer])
    start = np.searchsorted(kept, columns.start.astype(np.int64)).astype(np.uint64)
    some = Columns(start, (np.cumsum(is_drawn, dtype=np.uint32) - 1)[columns.customer[kept]], columns.cost[kept])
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


class _Network(NamedTuple):
    """The node after the sites is the fallback. The arcs out of a node are listed when they are first needed."""

    columns: Columns
    first: Indices  # customer u has the places first[u] to first[u + 1] of the next two
    site: Indices
    entry: Indices  # in the columns
    fallback: Floats
    amount: Floats
    unserved: Floats
    arcs: Indices  # per site, their number; or −1 if they have to be listed anew
    head: Indices  # these four have a row per node
    loss: Floats  # the least that a customer loses along the arc
    mover: Indices  # that customer's entry, at the site that it leaves or, from the fallback, goes to; or `TIED`
    room: Floats  # the weight of those who are tied
    place: Indices  # scratch, per node
    is_stale: Indices  # per site, whether the arc to it from the fallback has to be found anew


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
    first, site, entry = _by_customer(columns, len(weight))
    shape = sites + 1, sites + 1  # pages that are never written take no memory
    net = _Network(
        columns, first, site, entry, fallback, amount, unserved, np.full(sites, -1), np.empty(shape, np.int64),
        np.empty(shape), np.empty(shape, np.int64), np.empty(shape), np.full(sites + 1, -1), np.ones(sites, np.int64),
    )  # fmt: skip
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
def _by_customer(columns: Columns, m: int) -> tuple[Indices, Indices, Indices]:
    """A counting sort, as in `lists.by_site`."""
    first = np.zeros(m + 2, np.int64)
    site, entry = np.empty(len(columns.cost), np.int64), np.empty(len(columns.cost), np.int64)
    for u in columns.customer:
        first[u + 2] += 1
    for u in range(m):
        first[u + 2] += first[u + 1]
    for f in range(len(columns.start) - 1):
        for j in range(columns.start[f], columns.start[f + 1]):
            place = first[columns.customer[j] + 1]
            site[place], entry[place] = f, j
            first[columns.customer[j] + 1] += 1
    return first, site, entry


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
def _start(net: _Network, weight: Floats, price: Floats) -> Floats:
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
    net: _Network, source: int, capacity: Floats, price: Floats, taken: Floats, excess: Floats, idle: int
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
        work += _list_arcs(net, f)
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
        moved = min(moved, _room(net, f, arc[g]) if arc[g] >= 0 else capacity[f] - taken[f] if g == out else taken[g])
        g = f
    g = end
    while g != source:
        f = before[g]
        if arc[g] >= 0:
            work += _move(net, f, arc[g], moved)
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


@helper
def _list_arcs(net: _Network, f: int) -> int:
    """Bring the arcs out of a node up to date. The fallback has one to every site. Returns the work."""
    columns, out = net.columns, len(net.arcs)
    work = 0
    if f == out:
        for g in range(out):
            if net.is_stale[g]:
                net.head[f, g], net.loss[f, g], net.is_stale[g] = g, math.inf, 0
                for j in range(np.int64(columns.start[g]), np.int64(columns.start[g + 1])):
                    u = columns.customer[j]
                    if net.unserved[u] > 0:
                        _note(net, f, g, columns.cost[j] - net.fallback[u], j, net.unserved[u])
                work += 2 * int(np.int64(columns.start[g + 1] - columns.start[g]))
    elif net.arcs[f] < 0:
        net.arcs[f] = 0
        for j in range(np.int64(columns.start[f]), np.int64(columns.start[f + 1])):
            if net.amount[j] > 0:
                work += _note_ways_out(net, f, j, net.amount[j])
        for a in range(net.arcs[f]):
            net.place[net.head[f, a]] = -1
        work += int(np.int64(columns.start[f + 1] - columns.start[f]))
    return work


@inline_helper
def _note_ways_out(net: _Network, f: int, j: int, weight: float) -> int:
    """Note so much more weight of entry j on each arc that it may take. `place` has to hold those of site f."""
    columns, u = net.columns, net.columns.customer[j]
    for place in range(net.first[u], net.first[u + 1]):
        g, cost = net.site[place], columns.cost[net.entry[place]]
        if g == f:  # its own place stands for its fallback
            g, cost = len(net.arcs), net.fallback[u]
        if net.place[g] < 0:
            net.place[g], net.head[f, net.arcs[f]], net.loss[f, net.arcs[f]] = net.arcs[f], g, math.inf
            net.arcs[f] += 1
        _note(net, f, net.place[g], cost - columns.cost[j], j, weight)
    return 4 * (net.first[u + 1] - net.first[u])


@inline_helper
def _note(net: _Network, f: int, a: int, loss: float, j: int, weight: float) -> None:
    if loss < net.loss[f, a]:
        net.loss[f, a], net.mover[f, a] = loss, j
    elif loss == net.loss[f, a] and net.mover[f, a] != j:
        net.room[f, a] = _room(net, f, a) + weight
        net.mover[f, a] = TIED


@inline_helper
def _room(net: _Network, f: int, a: int) -> float:
    """The weight that can take an arc at its loss."""
    return net.room[f, a] if net.mover[f, a] == TIED else _held(net, f, net.mover[f, a])


@inline_helper
def _held(net: _Network, f: int, j: int) -> float:
    """How much of the customer of an entry is at a node."""
    return net.unserved[net.columns.customer[j]] if f == len(net.arcs) else net.amount[j]


@helper
def _move(net: _Network, f: int, a: int, wanted: float) -> int:
    """Move so much weight along an arc. Returns the work."""
    columns, out = net.columns, len(net.arcs)
    g, loss = net.head[f, a], net.loss[f, a]
    low, high = net.mover[f, a], net.mover[f, a] + 1
    if low == TIED:
        scanned = g if f == out else f
        low, high = np.int64(columns.start[scanned]), np.int64(columns.start[scanned + 1])
    work = high - low
    for j in range(low, high):
        held = _held(net, f, j)
        if held == 0:
            continue
        u = columns.customer[j]
        there = j if out in (f, g) else -1  # its entry at g, or at f if g is the fallback
        for place in range(net.first[u], net.first[u + 1] if out not in (f, g) else 0):
            there = net.entry[place] if net.site[place] == g else there
        cost = net.fallback[u] if g == out else columns.cost[there] if there >= 0 else math.inf
        if cost - (net.fallback[u] if f == out else columns.cost[j]) != loss:
            continue
        part = held if held - wanted <= 1e-15 * held else wanted
        _leave(net, f, j, part)
        _arrive(net, g, there, part)
        work += 8 * (net.first[u + 1] - net.first[u])
        wanted -= part
        if wanted <= 0:
            break
    return work


@helper
def _leave(net: _Network, f: int, j: int, part: float) -> None:
    """Take weight from a node. A site lists its arcs anew if the customer is then gone, or if any arc is tied.

    Of the fallback's arcs, only those are found anew on which that customer is the mover or is tied.
    """
    u, out = net.columns.customer[j], len(net.arcs)
    if f == out:
        net.unserved[u] -= part
        for place in range(net.first[u], net.first[u + 1]):
            g = net.site[place]
            if not net.is_stale[g] and net.columns.cost[net.entry[place]] - net.fallback[u] == net.loss[f, g]:
                net.is_stale[g] = net.unserved[u] == 0 or net.mover[f, g] == TIED
        return
    net.amount[j] -= part
    for a in range(net.arcs[f]):
        if net.amount[j] == 0 or net.mover[f, a] == TIED:
            net.arcs[f] = -1
            return


@helper
def _arrive(net: _Network, g: int, j: int, part: float) -> None:
    """Give weight to a node, and note it on those of its arcs that are listed."""
    u, out = net.columns.customer[j], len(net.arcs)
    if g == out:
        net.unserved[u] += part
        for place in range(net.first[u], net.first[u + 1]):
            f, entry = net.site[place], net.entry[place]
            if not net.is_stale[f]:
                _note(net, out, f, net.columns.cost[entry] - net.fallback[u], entry, part)
        return
    net.amount[j] += part
    if net.arcs[g] >= 0:
        for a in range(net.arcs[g]):
            net.place[net.head[g, a]] = a
        _note_ways_out(net, g, j, part)
        for a in range(net.arcs[g]):
            net.place[net.head[g, a]] = -1
