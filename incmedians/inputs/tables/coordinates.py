"""Which columns say where a place is, and their values."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.projections import DEGREES, could_be_degrees
from ...models.errors import InputError
from .. import arrays
from .cells import angles, numerals
from .geometry.systems import Located
from .gis import geo
from .roles import meanings
from .roles.columns import LATITUDE, LONGITUDE, X, Y
from .sheet import Sheet, key

WIDEST = 500  # only this many columns are searched for coordinates; a wider table is a matrix
_ENDINGS = [("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"), ("x", "y")]


class Axes(NamedTuple):
    x: int
    y: int
    geographic: bool


def named_axes(sheet: Sheet) -> Axes | None:
    """The columns that options name. They apply to whichever tables have them."""
    options = sheet.reading.options
    for x, y, geographic in ("lon", "lat", True), ("x", "y", False):
        is_for_this = getattr(options, x) is not None and not options.has_side_tables
        if is_for_this or (sheet.has(x) and sheet.has(y)):
            found = Axes(sheet.named(x), sheet.named(y), geographic)
            if sheet.shapes and min(found[:2]) >= len(sheet.header) - 2:  # those columns were made from its shapes
                sheet.reading.note(f"it has no columns {sheet.title(*found[:2])}, so its shapes give the places.")
            return found
    return None


def axes(sheet: Sheet) -> Axes | None:
    """The columns of longitude and latitude, or of x and y."""
    if given := named_axes(sheet):
        return given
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
    found = found or [  # as x_mp_100m and y_mp_100m
        Axes(named[x + key(match[2])], column, y.startswith("lat"))
        for column, name in enumerate(sheet.header)
        if (match := re.fullmatch(r"(latitude|lat|y|n(?=.[ck]oord))[_ ]([a-z]{2}.*)", name.casefold()))
        for x, y in [*_ENDINGS, ("e", "n")]
        if y == match[1] and x + key(match[2]) in named
    ]
    return found[0] if len(found) == 1 else None


def with_axes(sheet: Sheet) -> Sheet:
    """The sheet with two columns of coordinates, if it has shapes or one column that holds both, as WKT or a pair.

    Columns that options name come before the shapes. A row that has no place gets NaN.
    """
    reading = sheet.reading
    if sheet.geometry and not any(sheet.has(x) and sheet.has(y) for x, y in (("lon", "lat"), ("x", "y"))):
        return geo.with_shapes(sheet, sheet.geometry, lambda row: f"feature {sheet.rows[row]}")
    if not sheet.has_header or axes(sheet) is not None:
        return sheet
    top = sheet.keeping(range(min(len(sheet.header), WIDEST))).only(slice(5))
    firsts = [next(filter(None, top.text(c)), "") for c in range(len(top.header))]
    wkt = [c for c, cell in enumerate(firsts) if geo.WKT.fullmatch(cell)]
    found = wkt or [c for c, cell in enumerate(firsts) if angles.pair(cell) and not _labels_a_matrix(sheet, c)]
    if not found:
        return sheet
    if len(found) > 1:
        reading.note(f"places were taken from {sheet.title(found[0])}, and not from {sheet.title(*found[1:])}.")
    if geo.WKT.fullmatch(sheet.header[found[0]]) or angles.pair(sheet.header[found[0]]):
        raise InputError("its first row holds a place, and not the columns' names. Add a header.")
    return geo.from_wkt(sheet, found[0]) if wkt else _split(sheet, found[0])


def _labels_a_matrix(sheet: Sheet, column: int) -> bool:
    """Whether coordinates serve as the ids of rows, before columns that could all be distances."""
    others = range(1, len(sheet.header))
    names = sheet.header[1:]
    could_be_sites = not any(meanings.is_attribute(name) or meanings.may_be_id(name) for name in names)
    return column == 0 and len(names) > 1 and could_be_sites and all(map(sheet.is_numeric, others))


def _split(sheet: Sheet, column: int) -> Sheet:
    cells = sheet.text(column)
    name = sheet.header[column]
    if None in (pairs := [(math.nan,) * 2 if numerals.is_missing(cell) else angles.pair(cell) for cell in cells]):
        raise InputError(f"{sheet.cell(pairs.index(None), column)} does not hold two coordinates. Write 51.5, -2.1.")
    points = np.array(pairs)
    known = points[~np.isnan(points[:, 0])]
    first = next(filter(angles.pair, cells))
    rest = sheet.keeping(c for c in range(len(sheet.header)) if c != column)
    if not could_be_degrees(known) and not could_be_degrees(known[:, ::-1]):
        sheet.reading.note(f"{name!r} was taken as flat x and y.")
        return geo.placed(rest, Located(points, None))
    has_letters = bool(re.search("[NSEW]", first))
    # GeoJSON's [x, y] and R's c(x, y) have the longitude first.
    says_east = bool(re.search("(lon|lng).*lat|xy", key(name))) or first.startswith(("[", "c("))
    is_east_first = not has_letters and (abs(known[:, 0]).max() > 90 or (says_east and "latl" not in key(name)))
    if not has_letters:
        order = "longitude, then latitude" if is_east_first else "latitude, then longitude"
        sheet.reading.note(f"{name!r} was taken as {order}. If it is not, split it into two named columns.")
    return geo.placed(rest, Located(points if is_east_first else points[:, ::-1], DEGREES))


def coordinates(sheet: Sheet, found: Axes, ids: Sequence[str]) -> Located:
    made = sheet.shapes if sheet.shapes and sheet.shapes.geographic == found.geographic else None
    if not found.geographic:
        points = sheet.numbers([found.x, found.y])
        return made._replace(points=points) if made else Located(points, None)
    cells = [cell for c in found[:2] for cell in sheet.columns[c].tolist() if isinstance(cell, str)]
    if not re.fullmatch(r"[-+\d.,\n]*", text := "\n".join(cells)) and angles.is_spelled(text):
        points = np.column_stack([_angles(sheet, found.x, "EW"), _angles(sheet, found.y, "NS")])
    else:
        points = sheet.numbers([found.x, found.y], below_1000=True)
    arrays.check_degrees(points, ids)
    return made._replace(points=points) if made else Located(points, DEGREES)


def _angles(sheet: Sheet, column: int, letters: str) -> list[float]:
    values = []
    for row, cell in enumerate(sheet.text(column)):
        try:
            values.append(angles.angle(cell, letters))
        except ValueError:
            what = "latitude" if letters == "NS" else "longitude"
            raise InputError(
                f"{sheet.cell(row, column)} holds {cell[:40]!r}, which is not a {what}. "
                f"Write it as 51.5 or as 51°30′00″{letters[0]}."
            ) from None
    return values
