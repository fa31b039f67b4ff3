"""Telling real networks, such as those of islands, from the scraps that every map has.

A network is a strongly connected component: a set of nodes that can all reach each other. A scrap is a footpath that
was never joined to its street, a yard behind a private gate, or a one-way street that the edge of the extract has cut.
A place that joined one would be stranded.
"""

from __future__ import annotations

import numpy as np

from ...core import extras
from ...solvers.arrays import Floats, Mask
from ...solvers.problem.formulas import EARTH_RADIUS_KM
from .segments import Segments, quick_tree

REAL_KM = 100  # a network with this much road, about a town's, is never a scrap
DWARFED = 3  # a scrap lies beside a network this many times as long; two of a like size may be the banks of a river
NEAR_KM = 2  # a scrap lies within this distance of the larger network, which is a gap that people cross on foot


def real_nodes(segments: Segments, is_open: Mask, coasts: list[Floats]) -> Mask:
    """The nodes that are on no scrap. `is_open` tells for each segment whether it leads forward, and backward.

    From the longest network down, each real one makes scraps of the short ones that it dwarfs, if a one-way street
    joins them to it, or they come near it with no sea between.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.array([segments.tail, segments.head], np.int32)
    points = segments.points
    tail, head = np.hstack([ends[:, is_open[:, 0]], ends[::-1, is_open[:, 1]]])
    graph = coo_array((np.ones(len(tail), bool), (tail, head)), (len(points),) * 2).tocsr()
    count, network = connected_components(graph, connection="strong")
    _, joined = connected_components(graph, connection="weak")
    km = np.bincount(network[segments.tail], segments.km * (network[segments.tail] == network[segments.head]), count)
    by_network = np.argsort(network, kind="stable")
    start = np.searchsorted(network[by_network], np.arange(count + 1))

    is_scrap = np.zeros(count, bool)
    doubtful = np.flatnonzero(km[network] < REAL_KM)
    sea = _Sea(coasts)
    for real in np.argsort(-km, kind="stable")[: np.count_nonzero(km)]:
        if is_scrap[real]:
            continue
        own = by_network[start[real] : start[real + 1]]
        doubtful = doubtful[~is_scrap[network[doubtful]] & (DWARFED * km[network[doubtful]] <= km[real])]
        is_scrap[network[doubtful[joined[doubtful] == joined[own[0]]]]] = True
        if not len(doubtful):
            break
        gap, nearest = quick_tree(points[own]).query(points[doubtful], distance_upper_bound=NEAR_KM / EARTH_RADIUS_KM)
        near = np.argsort(gap, kind="stable")[: np.count_nonzero(np.isfinite(gap))]
        closest = near[np.unique(network[doubtful[near]], return_index=True)[1]]
        here, there = doubtful[closest], own[nearest[closest]]
        is_scrap[network[here[~sea.lies_between(points[here], points[there])]]] = True
    return ~is_scrap[network]


class _Sea:
    def __init__(self, coasts: list[Floats]) -> None:
        self.shapely = extras.geo("shapely", "reading roads")
        self.shores = self.shapely.STRtree([self.shapely.LineString(line) for line in coasts])

    def lies_between(self, here: Floats, there: Floats) -> Mask:
        """Whether each straight line crosses the coast at least twice. A line from a pier crosses it only once."""
        if not len(here):
            return np.zeros(0, bool)
        shapely = self.shapely
        x, y, z = np.array([here, there]).T
        lines = shapely.linestrings(np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=2)))
        line, shore = self.shores.query(lines, predicate="intersects")
        crossings = shapely.get_num_geometries(shapely.intersection(lines[line], self.shores.geometries[shore]))
        return np.bincount(line, crossings, len(here)) > 1
