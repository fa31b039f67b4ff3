"""The residual graph of `transport`: its arcs, the moves along them, and their upkeep from one move to the next.

An arc from f to g stands for the customers of f who lose least by moving to g.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..problem.lists import Columns
from ..runtime.jit import helper, inline_helper, kernel

TIED = -1  # in place of a customer's entry: several lose as little


class Residual(NamedTuple):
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
def residual(columns: Columns, fallback: Floats, amount: Floats, unserved: Floats) -> Residual:
    """With no arc listed yet."""
    sites = len(columns.start) - 1
    first, site, entry = _by_customer(columns, len(fallback))
    shape = sites + 1, sites + 1  # pages that are never written take no memory
    return Residual(
        columns, first, site, entry, fallback, amount, unserved, np.full(sites, -1), np.empty(shape, np.int64),
        np.empty(shape), np.empty(shape, np.int64), np.empty(shape), np.full(sites + 1, -1), np.ones(sites, np.int64),
    )  # fmt: skip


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


@helper
def list_out_of(net: Residual, f: int) -> int:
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
def _note_ways_out(net: Residual, f: int, j: int, weight: float) -> int:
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
def _note(net: Residual, f: int, a: int, loss: float, j: int, weight: float) -> None:
    if loss < net.loss[f, a]:
        net.loss[f, a], net.mover[f, a] = loss, j
    elif loss == net.loss[f, a] and net.mover[f, a] != j:
        net.room[f, a] = room(net, f, a) + weight
        net.mover[f, a] = TIED


@inline_helper
def room(net: Residual, f: int, a: int) -> float:
    """The weight that can take an arc at its loss."""
    return net.room[f, a] if net.mover[f, a] == TIED else _held(net, f, net.mover[f, a])


@inline_helper
def _held(net: Residual, f: int, j: int) -> float:
    """How much of the customer of an entry is at a node."""
    return net.unserved[net.columns.customer[j]] if f == len(net.arcs) else net.amount[j]


@helper
def move(net: Residual, f: int, a: int, wanted: float) -> int:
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
def _leave(net: Residual, f: int, j: int, part: float) -> None:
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
def _arrive(net: Residual, g: int, j: int, part: float) -> None:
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
