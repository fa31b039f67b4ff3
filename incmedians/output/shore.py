"""The land of a road extract, from its coastlines. They are far truer than the world's, but may end at its edge."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..solvers.arrays import Floats

AT_SEA = 0.25  # if more than this share of the places would lie at sea, the coastlines are broken
SAMPLE = 2000  # so many places tell that


def land(coasts: Sequence[Floats], places: Floats, reach: float) -> list[Floats]:
    """Rings that wind around the land, within `reach` of the origin. There are none if that cannot be told.

    A coastline has the land on its left. One that is not closed is led straight on outwards, to the frame.
    """
    try:
        import shapely
    except ImportError:
        return []
    lines = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(coasts)), directed=True))
    ends = [shapely.get_coordinates(line)[end] for line in lines if not line.is_closed for end in (0, -1)]
    onward = [shapely.LineString([end, end * 3 * reach / (np.hypot(*end) or reach)]) for end in ends]
    frame = shapely.box(-reach, -reach, reach, reach)
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([*lines, *onward, frame.exterior])]))
    shapely.prepare(faces)

    # A point just left of a coast votes for land, and one just right of it for sea.
    corners, line = shapely.get_coordinates(lines, return_index=True)
    steps = np.flatnonzero(line[:-1] == line[1:])
    steps = np.union1d(steps[:: 1 + len(steps) // (10 * SAMPLE)], steps[np.unique(line[steps], return_index=True)[1]])
    middle, ahead = (corners[steps] + corners[steps + 1]) / 2, corners[steps + 1] - corners[steps]
    votes = np.zeros(len(faces))
    for side in 1, -1:
        beside = shapely.points(middle + side * 1e-3 * ahead[:, ::-1] * [-1, 1])
        np.add.at(votes, shapely.STRtree(beside).query(faces, "contains")[0], side)
    dry = faces[votes > 0]
    sample = shapely.points(places[:: 1 + len(places) // SAMPLE])
    if len(np.unique(shapely.STRtree(sample).query(dry, "intersects")[1])) < (1 - AT_SEA) * len(sample):
        return []
    rings = shapely.get_rings([shapely.geometry.polygon.orient(face, -1) for face in dry])
    return [shapely.get_coordinates(ring) for ring in rings]
