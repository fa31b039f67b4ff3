"""From one coordinate system to another. Only this file imports pyproj."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..models.errors import InputError
from ..solvers.arrays import Floats

DEGREES = "OGC:CRS84"  # longitude and latitude, in which every geographic table is held


def library() -> Any:
    try:
        import pyproj
    except ImportError:
        raise InputError(
            "its coordinate system needs pyproj. Install the package with its extra: pip install '.[geo]'. "
            "Or save every table in EPSG:4326."
        ) from None
    pyproj.network.set_network_enabled(False)  # PROJ could otherwise fetch grids
    return pyproj


def system_of(crs: str) -> Any:
    pyproj = library()
    try:
        system = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"its coordinate system {crs[:60]!r} is not known. Save it in EPSG:4326.") from None
    if system.is_geocentric:
        raise InputError(f"{system.name} has three axes through the Earth, and is no map. Save it in EPSG:4326.")
    return system


def transformed(points: Floats, source: str, target: str) -> Floats:
    pyproj = library()
    try:
        moved = np.column_stack(
            pyproj.Transformer.from_crs(system_of(source), system_of(target), always_xy=True).transform(
                *points.T.tolist()
            )
        )
    except pyproj.exceptions.ProjError:
        moved = np.array(np.inf)
    if not np.isfinite(moved).all():
        raise InputError(
            f"its coordinates cannot be converted from {system_of(source).name} to {system_of(target).name}. "
            "Check the declared system, or save every table in EPSG:4326."
        )
    return moved
