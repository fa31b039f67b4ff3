"""Which columns say where a place is, and their values."""

from __future__ import annotations

from typing import NamedTuple

from ...models.errors import InputError
from ...solvers.arrays import Floats
from .. import arrays
from .columns import LATITUDE, LONGITUDE, X, Y
from .sheet import Sheet, key

_ENDINGS = [("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"), ("x", "y")]


class Axes(NamedTuple):
    x: int
    y: int
    geographic: bool


def axes(sheet: Sheet, *, strict: bool = True) -> Axes | None:
    """The columns of longitude and latitude, or of x and y. Unless `strict`, names given as options may be absent."""
    reading = sheet.reading
    for (x, y), options, geographic in (
        ((reading.lon, reading.lat), ("--lon", "--lat"), True),
        ((reading.x, reading.y), ("--x", "--y"), False),
    ):
        if (x is None) != (y is None):
            raise InputError(f"{options[0]} and {options[1]} go together; give both.")
        if x is not None and y is not None and (strict or sheet.lookup(x) is not None):
            return Axes(sheet.named(x, options[0]), sheet.named(y, options[1]), geographic)
    for x_words, y_words, geographic in (LONGITUDE, LATITUDE, True), (X, Y, False):
        if (across := sheet.find(x_words)) is not None and (up := sheet.find(y_words)) is not None:
            return Axes(across, up, geographic)
    named = {key(name): column for column, name in enumerate(sheet.header)}
    found = [  # as site_lat and site_lon
        Axes(named[stem + x], column, y != "y")
        for name, column in named.items()
        for x, y in _ENDINGS
        if len(stem := name.removesuffix(y)) < len(name) and stem + x in named and len(stem) > 2
    ]
    return found[0] if len(found) == 1 else None


def coordinates(sheet: Sheet, found: Axes, ids: list[str] | None) -> Floats:
    points = sheet.numbers([found.x, found.y], below_1000=found.geographic)
    if found.geographic:
        arrays.check_degrees(points, ids or [f"row {row}" for row in sheet.rows])
    return points
