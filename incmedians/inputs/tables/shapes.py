"""The one point at which a shape stands. Shapes are GeoJSON geometries, or WKT."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from ...solvers.arrays import Floats

WKT = re.compile(
    r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON))\s*(?:ZM?|M)?\s*(\(.*\))", re.IGNORECASE | re.DOTALL
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

Shape = list[list[Floats]]  # parts, each an outline and then its holes; a point or a line is a part of one outline


def from_wkt(text: str) -> tuple[int, Shape]:
    """Raises ValueError if it is malformed."""
    if not (match := WKT.fullmatch(text)):
        raise ValueError(text)
    kind = match[2].lower()
    body = re.sub(
        rf"({_NUMBER})\s+({_NUMBER})(?:\s+{_NUMBER})*", lambda xy: f"[{float(xy[1])},{float(xy[2])}]", match[3]
    )
    try:
        nested = json.loads(body.replace("(", "[").replace(")", "]"))
    except RecursionError:
        raise ValueError(text) from None
    if kind.endswith("point"):
        kind, nested = "multipoint", np.reshape(nested, (-1, 2))
    return from_geojson({"type": kind, "coordinates": nested})


def from_geojson(geometry: Any) -> tuple[int, Shape]:
    """Its dimension and its parts. Raises ValueError if it is malformed or empty."""
    try:
        kind = geometry["type"].lower()
        if kind == "geometrycollection":
            members = [from_geojson(member) for member in geometry["geometries"]]
            most = max(dimension for dimension, _ in members)
            return most, [part for dimension, parts in members if dimension == most for part in parts]
        dimension = ["point", "linestring", "polygon"].index(kind.removeprefix("multi"))
        parts = geometry["coordinates"] if kind.startswith("multi") else [geometry["coordinates"]]
        for _ in range(2 - dimension):
            parts = [[part] for part in parts]
        shape = [[np.array([(at[0], at[1]) for at in ring], float) for ring in part] for part in parts]
    except (KeyError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise ValueError(error) from None
    if not shape or not all(part and all(len(ring) and np.isfinite(ring).all() for ring in part) for part in shape):
        raise ValueError("empty")
    return dimension, shape


def centre(dimension: int, shape: Shape, is_angular: bool) -> Floats:
    """The centre of its area; failing that, of its length; failing that, of its points."""
    corners = np.vstack([ring for part in shape for ring in part])
    if len(corners) == 1:
        return corners[0]
    origin, span = corners[0], np.ptp(corners[:, 0])
    is_across = is_angular and span > 180 and 0 < np.ptp(corners[:, 0] % 360) < span  # the 180th meridian

    def moved(ring: Floats) -> Floats:
        own = ring - origin
        if is_across:
            own[:, 0] = ring[:, 0] % 360 - origin[0] % 360
        return own

    mass, moment = 0.0, np.zeros(2)
    for part in shape if dimension else ():
        for place, ring in enumerate(map(moved, part)):
            if dimension == 2:
                after = np.roll(ring, -1, axis=0)
                twice = ring[:, 0] * after[:, 1] - ring[:, 1] * after[:, 0]
                sizes, middles = twice * np.sign(twice.sum()) * (-1 if place else 1), (ring + after) / 3
            else:
                sizes, middles = np.hypot(*np.diff(ring, axis=0).T), (ring[1:] + ring[:-1]) / 2
            mass, moment = mass + sizes.sum(), moment + sizes @ middles
    point = origin + (moment / mass if mass > 0 else moved(corners).mean(axis=0))
    if is_across:
        point[0] = (point[0] + 180) % 360 - 180
    return point
