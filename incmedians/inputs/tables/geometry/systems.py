"""What a table's coordinate system means, and bringing tables into one."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from ....core.projections import DEGREES, could_be_degrees, metres_between, system_of, transformed
from ....models.errors import InputError
from ....solvers.arrays import Floats
from ...reading import Reading

# The usual names for degrees on datums within a few metres of WGS 84, which therefore need no library.
_PLAIN = re.compile(
    r"(.*\W)?(CRS:?8[34]h?|EPSG\W+([\d.]+\W+)?(4326|4979|4269|6318|4258|4283|7844|4674))", re.IGNORECASE
)
_LOCAL = "LOCAL_CS", "ENGCRS"  # planes that are not tied to the Earth
_UNDEFINED = re.compile(r'\w+\["Undefined', re.IGNORECASE)  # how a GeoPackage says that it has no system
DISTORTION = 0.05  # a larger error in lengths gets a note; a projection that is made for its region has far less
NEAR_DEGREES = 2.0  # a table this near to the customers is of their region
SAMPLE = 1000  # so many places tell where a table lies
DECIMALS = 9  # degrees are rounded to this, about 0.1 mm, so that the noise of projecting cannot break ties


class Located(NamedTuple):
    """Rows of (x, y), or of (longitude, latitude). A flat table's `crs` is None unless its source declares one."""

    points: Floats
    crs: str | None
    saved_in: str | None = None  # the file's projection, if the points were brought from it to degrees
    outlines: tuple[Floats, ...] = ()  # the rings and lines of the table's shapes, in `crs`

    @property
    def geographic(self) -> bool:
        return self.crs == DEGREES

    def only(self, rows: Any) -> Located:
        return self._replace(points=self.points[rows])


def _is_angular(crs: str, points: Floats) -> bool:
    if _PLAIN.fullmatch(crs):
        return True
    return abs(points).max() <= 400 and system_of(crs).is_geographic  # no angle is larger, in degrees or in grads


def declared(points: Floats, crs: str | None, reading: Reading, *, is_gis: bool = False) -> Located:
    """Coordinates in the system in which distances will be measured.

    Angles become degrees from Greenwich. So do projected coordinates if --metric asks for the globe, which for a GIS
    file is the default, so that its plan does not depend on the projection in which it was saved.
    """
    if is_gis and (not crs or _UNDEFINED.match(crs)):
        crs = _in_place_of_none(points, reading)
    if not crs or crs.startswith(_LOCAL):
        return Located(points, None)
    is_angular = _is_angular(crs, points)
    if reading.options.metric in (None, "great-circle"):
        _require_fit(points, crs, is_angular)
    if not is_angular and reading.options.metric != "great-circle" and (reading.options.metric or not is_gis):
        return Located(points, crs)
    degrees = points if _PLAIN.fullmatch(crs) else transformed(points, crs)
    return Located(degrees.round(DECIMALS) if is_gis else degrees, DEGREES, None if is_angular else crs)


def _require_fit(points: Floats, crs: str, is_angular: bool) -> None:
    """Refuse coordinates that belie their declared system: metres that are called degrees, or the reverse."""
    cure = "Assign it the right system in a GIS, without converting, and save it again"
    if _PLAIN.fullmatch(crs) and abs(points).max() > 400:
        raise InputError(
            f"its coordinate system is in degrees, but its coordinates reach {abs(points).max():,.0f}, as projected "
            f"ones do. {cure}."
        )
    if not is_angular and _are_like_degrees(points) and (plane := system_of(crs)).is_projected:
        raise InputError(
            f"it declares {plane.name}, but its coordinates look like degrees: in that system most would lie "
            f"next to its origin. {cure}. If they are right, give "
            "--metric euclidean."
        )


def _are_like_degrees(points: Floats) -> bool:
    """Real places hardly ever lie so near a projection's origin. Small whole numbers are a made-up example's."""
    return _mostly_small(points) and bool((points % 1).any())


def _mostly_small(points: Floats) -> bool:
    """Whether most rows could be degrees, in either order. Mistyped rows must not hide that; 0, 0 is no sign."""
    is_small = (abs(points[points.any(axis=1)]) <= 360).all(axis=1)
    return bool(2 * is_small.sum() >= is_small.size)


def _in_place_of_none(points: Floats, reading: Reading) -> str | None:
    """The system to assume for a GIS file that declares none. If distances depend on it, --metric has to say."""
    if reading.options.metric is None and reading.kind == "points":  # otherwise coordinates serve only the map
        degrees = ", or --metric great-circle if they are longitude and latitude" if could_be_degrees(points) else ""
        raise InputError(
            "it declares no coordinate system (CRS); a shapefile or an ASCII raster keeps that in its .prj "
            "file. Assign one in a GIS and save it again. "
            f"Or give --metric euclidean if its coordinates are flat{degrees}."
        )
    is_globe = reading.options.metric == "great-circle"
    reading.note(f"it declares no coordinate system, and was taken as {'degrees' if is_globe else 'flat'}.")
    return DEGREES if is_globe else None


def brought_into(own: Located, main: Located, reading: Reading) -> Located:
    """A side table's places in the system of the main one. If that is not known, it is taken to be the side table's."""
    if own.crs == main.crs:
        return own
    if own.crs is not None and main.crs is not None:
        points = transformed(own.points, own.crs, main.crs)
        reading.note(f"its coordinates were converted from {system_of(own.crs).name} to {system_of(main.crs).name}.")
        return Located(points, main.crs)
    known = own if main.crs is None else main
    plane = known.saved_in or known.crs or DEGREES
    if own.crs is None and _are_degrees(own.points, main, plane):
        reading.note("x and y were taken as longitude and latitude, since they fit the customers' places as such.")
        return Located(transformed(own.points, DEGREES, str(main.crs)), main.crs)
    if plane == DEGREES:
        raise InputError(
            "customers and sites must both have latitude and longitude, or both x and y. If x and y are degrees, "
            "name them with --lon and --lat."
        )
    if _mostly_small((main if own.crs else own).points) and not _mostly_small(_in_plane(known, plane)):
        whose = "the customers'" if own.crs else "its"
        raise InputError(
            f"{whose} x and y look like degrees, and the other table is in {system_of(plane).name}. If they are "
            "degrees, name them with --lon and --lat, and check which is which, and that all rows are."
        )
    reading.note("only one of the two tables declares a coordinate system; both were taken to be in it.")
    return Located(transformed(own.points, own.crs or plane, main.crs or plane), main.crs or plane)


def _sample(located: Located) -> Floats:
    return located.points[:: 1 + len(located.points) // SAMPLE]


def _in_plane(located: Located, plane: str) -> Floats:
    return transformed(_sample(located), str(located.crs), plane)


def _are_degrees(points: Floats, main: Located, plane: str) -> bool:
    """Whether plain x and y lie among the customers as degrees, and cannot be in the customers' projection."""
    if not could_be_degrees(points) or (plane != DEGREES and could_be_degrees(_in_plane(main, plane))):
        return False
    theirs = _in_plane(main, DEGREES)
    middle = np.median(theirs, axis=0)

    def off(degrees: Floats) -> Floats:
        return abs((degrees - middle + 180) % 360 - 180).max(axis=1)

    straight, swapped = np.median(off(points)), np.median(off(points[:, ::-1]))
    return bool(straight <= off(theirs).max() + NEAR_DEGREES and straight <= swapped)


def note_distortion(located: Located, reading: Reading) -> None:
    """Note a projection that does not keep lengths here, as world maps such as Web Mercator do not."""
    if located.crs is None or located.geographic or reading.options.roads is not None:
        return
    try:
        plane = system_of(located.crs)
        sample = located.points[:: 1 + len(located.points) // 100]
        here, *steps = (transformed(sample + step, located.crs) for step in ([0, 0], [1, 0], [0, 1]))
    except InputError as reason:
        reading.note(f"x and y were taken as flat, and were not checked for distortion: {reason}")
        return
    metres = np.array([metres_between(here, step) for step in steps])
    axis = plane.axis_info[0]
    reading.facts.append(f"in {plane.name}, whose unit is the {axis.unit_name}")
    if (error := abs(axis.unit_conversion_factor / metres - 1).max()) > DISTORTION:
        reading.note(
            f"{plane.name} distorts lengths here by up to {error:.0%}. For true km, give --metric great-circle."
        )
