"""A network of one-way arcs, and Dijkstra's method on it with a binary heap, which takes O(arcs × log arcs)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices, ranges
from ..runtime.allowance import Allowance
from ..runtime.jit import helper, inline_helper, kernel
from ..runtime.threads import in_threads, seats

GRAIN = 2.0**-30  # lengths are multiples of this, so sums below 2²³ are exact, in whatever order they are taken
BURST = 2**21  # a thread settles about so many nodes between two looks at the clock: a fraction of a second
BATCH = 16  # whole searches that a thread takes at a time: they fill two cache lines of each row of a table
MOST_SHORTCUTS = 60  # a node that would leave more arcs than this is faster to search than to contract


def grained(lengths: Floats) -> Floats:
    return np.rint(lengths / GRAIN) * GRAIN


class Network(NamedTuple):
    """The arcs into node v are start[v] to start[v + 1]. Each comes from its tail."""

    start: Indices
    tail: Indices
    length: Floats

    @classmethod
    def of(cls, tail: Indices, head: Indices, length: Floats, nodes: int) -> Network:
        """Of parallel arcs the shortest counts. Loops and arcs of infinite length are left out."""
        usable = np.isfinite(length) & (tail != head)
        key = (head.astype(np.int64) * nodes + tail)[usable]
        order = np.argsort(key)
        first = np.flatnonzero(np.diff(key[order], prepend=-1))
        head, tail = np.divmod(key[order[first]], nodes)
        start = np.append(0, np.cumsum(np.bincount(head, minlength=nodes)))
        shortest = np.minimum.reduceat(length[usable][order], first) if len(first) else np.empty(0)
        return cls(start.astype(np.uint32), tail.astype(np.uint32), shortest)

    @property
    def nodes(self) -> int:
        return len(self.start) - 1

    def turned(self) -> Network:
        """With every arc turned round, so that a search goes forwards from its sources."""
        graph = self.backwards().tocsc()
        return Network(graph.indptr.astype(np.uint32), graph.indices.astype(np.uint32), graph.data)

    def to_nearest(self, sources: Indices, beyond: Floats, limit: Floats | None = None) -> Floats:
        """For each node, the least over the sources of the route to one plus what lies `beyond` it. One search.

        It enters no node at more than that node's limit.
        """
        search = Search.on(self)
        limit = np.full(self.nodes, math.inf) if limit is None else limit
        _from_all(self, search, sources.astype(np.int64), beyond, limit)
        return search.distance

    def arcs(self) -> tuple[Indices, Indices, Floats]:
        """The tail, head and length of each."""
        return self.tail.astype(np.int64), np.repeat(np.arange(self.nodes), np.diff(self.start)), self.length

    def contracted(self, kept: Indices) -> tuple[Network, Indices]:
        """A smaller network with the same shortest paths between the kept nodes, and their numbers in it.

        A node is contracted by joining each arc into it to each arc out of it. A round does that for nodes that have
        few arcs, of which no two are neighbours.
        """
        network = self
        rng = np.random.default_rng(0)
        while True:
            tail, head, length = network.arcs()
            shortcuts = np.bincount(tail, minlength=network.nodes) * np.diff(network.start)
            priority = shortcuts + rng.random(network.nodes)
            priority[kept] = math.inf
            goes = priority < MOST_SHORTCUTS
            goes[np.where(priority[tail] > priority[head], tail, head)] = False
            if goes.sum() <= network.nodes // 50:
                return network, kept
            out = np.flatnonzero(goes[tail])
            first, end = (network.start[tail[out] + side].astype(np.int64) for side in (0, 1))
            into, out = ranges(first, end), np.repeat(out, end - first)
            stays = np.flatnonzero(~goes[tail] & ~goes[head])
            number = np.cumsum(~goes) - 1
            tail, head = number[tail[np.append(stays, into)]], number[head[np.append(stays, out)]]
            network = Network.of(tail, head, np.append(length[stays], length[into] + length[out]), number[-1] + 1)
            kept = number[kept]

    def backwards(self) -> Any:
        """As scipy's graph, with every arc turned round."""
        from scipy.sparse import csr_array

        shape = self.nodes, self.nodes
        return csr_array((self.length, self.tail.astype(np.int32), self.start.astype(np.int32)), shape)

    def adds_exactly(self) -> bool:
        """Whether lengths are multiples of `GRAIN`, as those of roads are, so that their order is nothing to a sum."""
        return bool((grained(self.length) == self.length).all())

    def is_symmetric(self) -> bool:
        graph = self.backwards()
        graph.data = graph.data + 1  # an arc of length 0 is not the same as none
        return not (graph != graph.T).nnz


class Search(NamedTuple):
    """One thread's room for Dijkstra's method. Between searches, every distance is infinite."""

    distance: Floats
    settled: Indices
    key: Floats  # a binary heap from place 1, in which a node may stand more than once
    node: Indices

    @classmethod
    def on(cls, network: Network, more: int = 1) -> Search:
        """An arc adds to the heap at most twice. Pages that are never written take no memory."""
        nodes, room = network.nodes, 2 * len(network.tail) + more + 1
        return cls(np.full(nodes, math.inf), np.empty(nodes, np.uint32), np.empty(room), np.empty(room, np.uint32))


@helper
def _push(search: Search, size: int, key: float, node: int) -> None:
    """Add to a heap that then has this size."""
    place = size
    while place > 1 and search.key[place >> 1] > key:
        search.key[place], search.node[place] = search.key[place >> 1], search.node[place >> 1]
        place >>= 1
    search.key[place], search.node[place] = key, node


@helper
def _pop(search: Search, size: int) -> None:
    """Remove the top of a heap that then has this size. The hole sinks to a leaf, and the last entry rises from it."""
    place = 1
    while 2 * place <= size:
        child = 2 * place + (search.key[2 * place + 1] < search.key[2 * place])
        search.key[place], search.node[place] = search.key[child], search.node[child]
        place = child
    _push(search, place, search.key[size + 1], search.node[size + 1])


@helper
def sort_together(search: Search, keys: Floats, items: Indices) -> None:
    """Sort both by the keys, with the heap."""
    for place in range(len(keys)):
        _push(search, place + 1, keys[place], items[place])
    for place in range(len(keys)):
        keys[place], items[place] = search.key[1], search.node[1]
        _pop(search, len(keys) - place - 1)


@helper
def reach(search: Search, size: int, node: int, distance: float) -> int:
    """Offer a node this distance. Returns the heap's new size."""
    if distance < search.distance[node]:
        search.distance[node] = distance
        size += 1
        _push(search, size, distance, node)
    return size


@inline_helper
def _relax(network: Network, search: Search, size: int, v: int, limit: Floats) -> int:
    """Offer the way through v to its neighbours. Returns the heap's new size."""
    here = search.distance[v]
    for arc in range(network.start[v], network.start[v + 1]):
        tail, there = network.tail[arc], here + network.length[arc]
        if there < search.distance[tail] and there <= limit[tail]:
            search.distance[tail] = there
            size += 1
            _push(search, size, there, tail)
    return size


@helper
def settle(network: Network, search: Search, size: int, limit: Floats) -> int:
    """Go on from the nodes in the heap, and enter none beyond its own limit. Returns how many nodes that settles."""
    count = 0
    while size:
        here, v = search.key[1], search.node[1]
        size -= 1
        _pop(search, size)
        if here == search.distance[v]:
            search.settled[count] = v
            count += 1
            size = _relax(network, search, size, v, limit)
    return count


@kernel
def _from_all(network: Network, search: Search, sources: Indices, beyond: Floats, limit: Floats) -> None:
    """Where most nodes are sources, few are nearer by way of another. So only those go through the heap."""
    for s in range(len(sources)):
        search.distance[sources[s]] = min(search.distance[sources[s]], beyond[s])
    size = 0
    for s in range(len(sources)):
        if beyond[s] == search.distance[sources[s]]:
            size = _relax(network, search, size, sources[s], limit)
    settle(network, search, size, limit)


def fill_with_paths(
    network: Network, sources: Indices, targets: Indices, out: Floats, allowance: Allowance | None = None
) -> None:
    """Write a row for each source's search, with a column for each target. It may raise `OutOfTime`."""
    sources, targets = sources.astype(np.int64), targets.astype(np.int64)
    no_limit = np.full(network.nodes, math.inf)
    batch = min(BATCH, 1 + BURST // network.nodes)
    at_once = batch * seats().count * max(1, BURST // (batch * network.nodes))
    note = (allowance or Allowance()).pacer("Finding the routes", len(sources))

    def route(first: int) -> None:
        own = sources[first : first + batch]
        _route(network, Search.on(network), own, targets, no_limit, found := np.empty((len(own), len(targets))))
        out[first : first + batch] = found

    for first in range(0, len(sources), at_once):
        if first:
            note(first)
        in_threads(route, range(first, min(len(sources), first + at_once), batch))


@kernel
def _route(network: Network, search: Search, sources: Indices, targets: Indices, limit: Floats, out: Floats) -> None:
    for s in range(len(sources)):
        count = settle(network, search, reach(search, 0, sources[s], 0.0), limit)
        for row in range(len(targets)):
            out[s, row] = search.distance[targets[row]]
        for place in range(count):
            search.distance[search.settled[place]] = math.inf
