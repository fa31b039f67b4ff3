"""Coordinate reference systems: what a declared one means, and bringing tables into one."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from ...core.projections import DEGREES, library, system_of, transformed
from ...models.errors import InputError
from ...solvers.arrays import Floats
from ..reading import Reading

# The usual names for degrees on datums within a few metres of WGS 84, which therefore need no library.
_PLAIN = re.compile(
    r"(.*\W)?(CRS:?8[34]h?|EPSG\W+([\d.]+\W+)?(4326|4979|4269|6318|4258|4283|7844|4674))", re.IGNORECASE
)
DISTORTION = 0.05  # a projection made for its region stretches lengths by far less


class Located(NamedTuple):
    """Rows of (x, y), or of (longitude, latitude). A flat table's `crs` is None unless its source declares one."""

    points: Floats
    crs: str | None

    @property
    def geographic(self) -> bool:
        return self.crs == DEGREES

    def only(self, rows: Any) -> Located:
        return Located(self.points[rows], self.crs)


def could_be_degrees(points: Floats) -> bool:
    return bool((abs(points) <= [360, 90]).all())


def is_angular(crs: str, points: Floats) -> bool:
    """Whether coordinates in a declared system are angles."""
    if _PLAIN.fullmatch(crs):
        return True
    if crs.startswith(("LOCAL_CS", "ENGCRS")) or abs(points).max() > 400:  # no angle is, in degrees or in grads
        return False
    return bool(system_of(crs).is_geographic)


def declared(points: Floats, crs: str) -> Located:
    """Angles become degrees from Greenwich; projected coordinates stay as they are."""
    if is_angular(crs, points):
        return Located(points if _PLAIN.fullmatch(crs) else transformed(points, crs, DEGREES), DEGREES)
    return Located(points, None if crs.startswith(("LOCAL_CS", "ENGCRS")) else crs)


def brought_into(own: Located, main: Located, reading: Reading) -> Located:
    """A side table's places in the system of the main one."""
    if own.crs == main.crs:
        return own
    if own.crs is None or main.crs is None:
        if own.geographic or main.geographic:
            raise InputError(
                "customers and sites must both have latitude and longitude, or both x and y. If x and y are degrees, "
                "call them longitude and latitude."
            )
        reading.note("only one of the two tables declares a coordinate system; both were taken to be in it.")
        return Located(own.points, main.crs)
    points = transformed(own.points, own.crs, main.crs)
    reading.note(f"its coordinates were converted from {system_of(own.crs).name} to {system_of(main.crs).name}.")
    return Located(points, main.crs)


def note_distortion(located: Located, reading: Reading) -> None:
    """World maps, such as the Web Mercator of online ones, do not keep lengths."""
    if located.crs is None or located.geographic:
        return
    try:
        system = system_of(located.crs)
        sample = located.points[:: 1 + len(located.points) // 100]
        here, *steps = (transformed(sample + step, located.crs, DEGREES) for step in ([0, 0], [1, 0], [0, 1]))
    except InputError as reason:
        reading.note(f"x and y were taken as flat, and were not checked for distortion: {reason}")
        return
    metres = np.array([library().Geod(ellps="WGS84").inv(*here.T, *step.T)[2] for step in steps])
    if (error := abs(system.axis_info[0].unit_conversion_factor / metres - 1).max()) > DISTORTION:
        reading.note(
            f"{system.name} distorts lengths here by up to {error:.0%}. For true distances, save it in EPSG:4326."
        )
