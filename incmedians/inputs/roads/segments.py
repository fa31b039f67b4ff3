"""Ways as short straight segments between numbered nodes, and the network that is left for routing."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...core import checks
from ...solvers.arrays import Floats, Indices, Mask
from ...solvers.problem.distances import unit_vectors
from ...solvers.problem.formulas import EARTH_RADIUS_KM
from ...solvers.problem.network import Network, grained
from .extract import Ways, require_few
from .files import CUT_IT

LONGEST_KM = 0.05  # no segment is longer, so every point of a road is within half of this from a node
BYTES_PER_SEGMENT = 250  # the peak of memory, which comes while `scraps` finds the connected components


def km_of(chord: Floats) -> Floats:
    """The great-circle distance between two places, from the length of the chord between their unit vectors."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1.0))


def quick_tree(points: Floats) -> Any:
    """scipy's k-d tree, with the options that build it fastest. It has more points than it gets questions."""
    from scipy.spatial import KDTree

    return KDTree(points, leafsize=64, compact_nodes=False, balanced_tree=False)


class Segments(NamedTuple):
    """Straight pieces of road, each from a tail node to a head node. Those of one way are consecutive."""

    tail: Indices
    head: Indices
    km: Floats
    way: Indices
    points: Floats  # for each node, a unit vector

    @classmethod
    def of(cls, ways: Ways, barriers: Indices) -> Segments:
        """Cut ways into segments. At a barrier each segment ends in a node of its own, so that no route passes it."""
        _, first, node = np.unique(ways.node, return_index=True, return_inverse=True)
        way = np.repeat(np.arange(len(ways.kmh)), np.diff(ways.start))
        entry = np.flatnonzero(way[:-1] == way[1:])
        ends = node[[entry, entry + 1]]
        is_blocked = np.isin(ways.node, barriers)[[entry, entry + 1]]
        points = unit_vectors(ways.degrees[np.concatenate([first, first[ends[is_blocked]]])])
        ends[is_blocked] = np.arange(len(first), len(points))
        km = km_of(np.linalg.norm(points[ends[0]] - points[ends[1]], axis=1))
        return cls(ends[0], ends[1], km, way[entry], points).shortened()

    def shortened(self) -> Segments:
        """A straight road may have no node for miles, so long segments are cut into equal parts."""
        parts = np.maximum(1, np.ceil(self.km / LONGEST_KM)).astype(np.int64)
        require_few(count := int(parts.sum()))
        checks.fits(BYTES_PER_SEGMENT * count, f"joining {count:,} pieces of road", CUT_IT)
        whole = np.repeat(np.arange(len(parts)), parts)
        step = np.arange(count) - (np.cumsum(parts) - parts)[whole]
        tail = self.tail[whole]
        head = self.head[whole]
        inner = np.flatnonzero(step)
        share = (step[inner] / parts[whole[inner]])[:, None]
        added = (1 - share) * self.points[tail[inner]] + share * self.points[head[inner]]
        tail[inner] = head[inner - 1] = len(self.points) + np.arange(len(inner))
        points = np.vstack([self.points, added / np.linalg.norm(added, axis=1, keepdims=True)])
        return Segments(tail, head, (self.km / parts)[whole], self.way[whole], points)

    def entrances(self, ways: Ways) -> Mask:
        """The nodes at which a place may join the roads. On a sealed road, that is where it ends or meets an open one.

        Mappers split a way wherever a tag changes, so the end of a sealed way need not be the end of its road.
        """
        is_open = ~ways.is_sealed[self.way]
        found = np.bincount(np.concatenate([self.tail, self.head]), minlength=len(self.points)) == 1
        found[self.tail[is_open]] = found[self.head[is_open]] = True
        return found

    def lengths(self, ways: Ways, measure: str) -> Floats:
        """Each segment's km or minutes, forward and backward. A direction that is closed has infinity."""
        kmh = ways.kmh[self.way]
        length = self.km[:, None] * (1.0 if measure == "km" else 60 / np.where(kmh > 0, kmh, 1.0))
        return np.where(kmh > 0, length, math.inf)

    def network(self, lengths: Floats, stops: Indices) -> tuple[Network, Indices]:
        """The network to route on, and the numbers that the `stops` have in it.

        Most nodes are mere bends. Only junctions, ends and stops are kept, and the segments between them are merged.
        Neighbours get near numbers, so that a search stays in the processor's cache.
        """
        is_kept = np.bincount(np.concatenate([self.tail, self.head]), minlength=len(self.points)) != 2
        breaks = np.append(True, self.head[:-1] != self.tail[1:])
        is_kept[stops] = is_kept[self.tail[breaks]] = is_kept[self.head[np.roll(breaks, -1)]] = True
        first = np.flatnonzero(is_kept[self.tail])
        kept = np.flatnonzero(is_kept)
        number = np.zeros(len(is_kept), np.int64)
        number[kept[quick_tree(self.points[kept]).indices]] = np.arange(len(kept))
        tail = number[self.tail[first]]
        head = number[self.head[np.append(first[1:], len(self.km)) - 1]]
        length = grained(np.add.reduceat(lengths, first).T.ravel())
        return Network.of(np.append(tail, head), np.append(head, tail), length, len(kept)), number[stops]
