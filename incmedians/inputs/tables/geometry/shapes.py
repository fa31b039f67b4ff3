"""The one point at which each shape stands, and the polygon that holds each point. Plain points need no shapely."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ....core import extras
from ....models.errors import InputError
from ....solvers.arrays import Floats, Indices, Mask
from ...reading import Reading
from .systems import Located

MOST_OUTER = 200
MOSTLY = 0.9  # with this share of its area inside another, a polygon is within it; borders are seldom drawn alike

Shapes = Any  # an array of shapely's geometries


def _shapely() -> Any:
    return extras.geo("shapely", "a shape that is not a point", "Or save the shapes' centres as points.")


def parsed(geometries: Sequence[Any], where: Callable[[int], str]) -> Shapes:
    """Shapely's geometries, from WKB, WKT or GeoJSON. None stays None. `where` names a row in an error."""
    shapely = _shapely()
    shapes = np.full(len(geometries), None, object)
    readers: dict[type, Any] = {bytes: shapely.from_wkb, str: shapely.from_wkt, dict: shapely.geometry.shape}
    malformed = shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError
    with np.errstate(invalid="ignore"):
        for row, geometry in enumerate(geometries):
            with suppress(*malformed, RuntimeError):
                shapes[row] = geometry if shapely.is_geometry(geometry) else readers[type(geometry)](geometry)
    corners, rows = shapely.get_coordinates(shapes, return_index=True)
    is_bad = shapely.is_missing(shapes) & np.array([geometry is not None for geometry in geometries])
    is_odd = np.bincount(rows, ~np.isfinite(corners).all(axis=1), len(shapes)) > 0
    is_point = shapely.get_num_coordinates(shapes) == 1
    shapes[is_odd & is_point] = None  # that is how some programs save a point that has no place
    is_bad |= is_odd & ~is_point
    if is_bad.any():
        raise malformed_at(where(int(is_bad.argmax())))
    return shapes


def has_place(shapes: Shapes) -> Mask:
    return _shapely().get_num_coordinates(shapes) > 0


def one_within_another(shapes: Shapes) -> tuple[int, int] | None:
    """A polygon that lies within another, and that other. Only the largest polygons are tried as the outer one."""
    shapely = _shapely()
    area = shapely.area(shapes)
    polygons = np.flatnonzero(area > 0)
    largest = polygons[np.argsort(-area[polygons], kind="stable")[:MOST_OUTER]]
    tree = shapely.STRtree(shapely.point_on_surface(shapes[polygons]))
    outer, inner = tree.query(shapes[largest], predicate="contains")
    pairs = [(int(a), int(b)) for a, b in zip(polygons[inner], largest[outer]) if a != b and area[a] <= area[b]]
    for a, b in pairs[:MOST_OUTER]:
        if shapely.area(shapely.intersection(*shapely.make_valid(shapes[[a, b]]))) > MOSTLY * area[a]:
            return a, b
    return None


def malformed_at(place: str) -> InputError:
    return InputError(f"{place} is not a Point, a line or a polygon. Mend its geometry, or drop it.")


def located(shapes: Shapes, settle: Callable[[Floats], Located], reading: Reading) -> Located:
    """A point for each shape. `settle` first brings the shapes into the system in which distances are measured."""
    shapely = _shapely()
    corners = settle(shapely.get_coordinates(shapes))
    if len(corners.points) == len(shapes):
        return corners
    shapes = shapely.transform(shapes, lambda _: corners.points)
    points, is_moved = _standing(_unbroken(shapes) if corners.geographic else shapes)
    if corners.geographic:
        points[points[:, 0] > 180, 0] -= 360
    others = (shapely.get_num_coordinates(shapes) > 1).sum()
    inside = f", or at a point inside it where the centre falls outside ({is_moved.sum():,})" if is_moved.any() else ""
    reading.note(f"each shape that is not a point ({others:,} of {len(shapes):,}) stands at its centre{inside}.")
    return corners._replace(points=points, outlines=outlines(shapes))


def _standing(shapes: Shapes) -> tuple[Floats, np.ndarray]:
    """Each shape's centroid or, where that lies outside a polygon, a point inside it; and for which that was so."""
    shapely = _shapely()
    shapes = shapes.copy()
    is_invalid = ~shapely.is_valid(shapes)  # in a ring that crosses itself, the loops' areas would cancel
    shapes[is_invalid] = shapely.make_valid(shapes[is_invalid])
    points = shapely.centroid(shapes)
    is_outside = shapely.area(shapes) > 0
    is_outside[is_outside] = ~shapely.intersects(shapes[is_outside], points[is_outside])
    points[is_outside] = shapely.point_on_surface(shapes[is_outside])
    return shapely.get_coordinates(points), is_outside


def _unbroken(shapes: Shapes) -> Shapes:
    """Shapes across the 180th meridian get longitudes from 0 to 360, in which they are of one piece."""
    shapely = _shapely()
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for row in np.flatnonzero(east - west > 180):
        turned = shapely.transform(shapes[row], lambda at: np.column_stack([at[:, 0] % 360, at[:, 1]]))
        if 0 < turned.bounds[2] - turned.bounds[0] < east[row] - west[row]:
            shapes[row] = turned
    return shapes


def outlines(shapes: Shapes) -> tuple[Floats, ...]:
    shapely = _shapely()
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes = shapely.get_parts(shapes)
    lines = np.concatenate([shapely.get_rings(shapes), shapes[shapely.get_dimensions(shapes) == 1]])
    ends = np.cumsum(shapely.get_num_coordinates(lines))
    return tuple(line for line in np.split(shapely.get_coordinates(lines), ends) if len(line))


def has_area(shapes: Shapes) -> Mask:
    return _shapely().get_dimensions(shapes) == 2


def moved(shapes: Shapes, move: Callable[[Floats], Floats]) -> Shapes:
    return _shapely().transform(shapes, move)


def united(polygons: Shapes, numbers: Indices) -> Shapes:
    """One valid shape for each number from 0."""
    shapely = _shapely()
    polygons = shapely.make_valid(polygons)
    parts = np.split(polygons[np.argsort(numbers, kind="stable")], np.cumsum(np.bincount(numbers))[:-1])
    return np.array([own[0] if len(own) == 1 else shapely.union_all(own) for own in parts], object)


def holding(polygons: Shapes, points: Floats) -> tuple[Indices, int]:
    """For each point, the smallest polygon that holds it, or −1; and how many lie well inside more than one."""
    shapely = _shapely()
    shapely.prepare(polygons)
    order = np.argsort(points[:, 0], kind="stable")
    x, y = points[order].T
    found, times = np.full(len(points), -1), np.zeros(len(points), np.int64)
    for number in np.argsort(-shapely.area(polygons), kind="stable").tolist():
        west, south, east, north = shapely.bounds(polygons[number])
        near = np.arange(np.searchsorted(x, west), np.searchsorted(x, east, "right"))
        near = near[(y[near] >= south) & (y[near] <= north)]
        held = near[shapely.intersects_xy(polygons[number], x[near], y[near])]
        again = held[found[order[held]] >= 0]
        times[again] += shapely.contains_xy(polygons[number], x[again], y[again])
        found[order[held]] = number
    return found, int(np.count_nonzero(times))


def as_wkb(shapes: Shapes) -> tuple[bytes, ...]:
    return tuple(_shapely().to_wkb(shapes, output_dimension=2))
