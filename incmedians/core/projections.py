"""Coordinate reference systems, for reading and for writing. Only this file uses pyproj."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..models.errors import InputError
from ..solvers.arrays import Floats
from . import extras

DEGREES = "OGC:CRS84"  # longitude and latitude, in which every geographic table is held


def could_be_degrees(points: Floats) -> bool:
    return bool((abs(points) <= [360, 90]).all())


def wrapped(degrees: Floats) -> Floats:
    """Rows of (longitude, latitude), with the former from −180 to 180."""
    east, north = degrees.T
    return np.column_stack([east - 360 * np.round(east / 360), north])


def library() -> Any:
    pyproj = extras.geo("pyproj", "its coordinate system", "Or save every table in EPSG:4326.")
    pyproj.network.set_network_enabled(False)  # PROJ could otherwise fetch grids
    return pyproj


def system_of(crs: str) -> Any:
    pyproj = library()
    try:
        found = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"its coordinate system {crs[:60]!r} is not known. Save it in EPSG:4326.") from None
    if found.is_geocentric:
        raise InputError(f"{found.name} has three axes through the Earth, and is no map. Save it in EPSG:4326.")
    return found


def transformed(points: Floats, source: str, target: str = DEGREES) -> Floats:
    """Rows of (east, north) in another system, whatever order of axes either one prescribes."""
    if source == target:
        return points
    pyproj = library()
    try:
        transformer = pyproj.Transformer.from_crs(system_of(source), system_of(target), always_xy=True)
        moved = np.column_stack(transformer.transform(*(points[0] if len(points) == 1 else points.T)))
    except pyproj.exceptions.ProjError:
        moved = np.array(np.inf)
    if not np.isfinite(moved).all():
        raise InputError(
            f"its coordinates cannot be converted from {system_of(source).name} to {system_of(target).name}. "
            "Check the declared system, or save every table in EPSG:4326."
        )
    return moved


def metres_between(here: Floats, there: Floats) -> Floats:
    """On the ellipsoid, between rows of (longitude, latitude)."""
    return np.array(library().Geod(ellps="WGS84").inv(*here.T.tolist(), *there.T.tolist())[2])
