"""CSV for spreadsheets, and GeoJSON for GIS tools."""

from __future__ import annotations

import codecs
import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from ..core.projections import transformed
from ..core.territory import Places
from ..models.errors import InputError
from ..solvers.arrays import Floats
from .tables import CsvTable
from .views import View

ROWS = 500  # that are written at a time
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_RETYPED = re.compile(  # text that Excel would turn into another number, a date or a truth value
    rf"(?!(?:0|[1-9][0-9]{{0,10}})$)(?:[0-9][0-9 .,:/%e-]*|{_MONTH}[ -]?[0-9]+|[0-9]+[ -]{_MONTH}|true|false)",
    re.IGNORECASE,
)
# The system of points that are not known to lie on Earth. Without one, a GIS would take them for degrees.
_FLAT = 'LOCAL_CS["the input\'s own coordinates",UNIT["unknown",1]]'
_as_json = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


@lru_cache(maxsize=2**16)
def _text_cell(text: str) -> str:
    """Text that a spreadsheet will neither run as a formula nor read as another type."""
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        return f"'{text}"
    return f'="{text}"' if _RETYPED.fullmatch(text) else text


def _cell(value: Any) -> Any:
    if isinstance(value, str | tuple):
        return _text_cell(value if isinstance(value, str) else "; ".join(value))
    if isinstance(value, float):
        return f"{value:.15g}" if math.isfinite(value) else ""
    return value


def as_csv(table: CsvTable) -> Iterator[bytes]:
    """With the mark that makes Excel read UTF-8, and with text kept from becoming a formula, a date or a number."""
    yield codecs.BOM_UTF8
    rows = chain([table.header], table.rows)
    while some := list(islice(rows, ROWS)):
        # A column at a time, since text that repeats, such as the ids of sites, then needs no call of Python's.
        columns = (map(_text_cell if set(map(type, cells)) == {str} else _cell, cells) for cells in zip(*some))
        csv.writer(text := io.StringIO()).writerows(zip(*columns))
        yield text.getvalue().encode(errors="replace")


def main_table(view: View[Any]) -> CsvTable:
    rows = view.rows()
    if view.result.instance and (names := view.territory.names) and "site" in rows[0]:
        rows = [{**row, "name": names.get(row["site"], "")} for row in rows]
    return CsvTable(list(rows[0]), (map(row.get, rows[0]) for row in [*view.first_rows(), *rows]))


def geojson(view: View[Any]) -> Iterator[bytes] | None:
    """The open sites, then the customers, as points. None if there is nothing to map."""
    if view.result.instance is None or not view.new_sites() or (places := view.territory.places) is None:
        return None
    return _features(view, places)


def _features(view: View[Any], places: Places) -> Iterator[bytes]:
    territory = view.territory
    sites = [*territory.existing, *view.new_sites()]
    of_sites = (
        _as_json({"role": "site" if k > 0 else "existing site", "id": site, **view.site_properties(site, max(k, 0))})
        for k, site in enumerate(sites, 1 - len(territory.existing))
    )
    points, crs = _for_a_gis(np.vstack([places.sites[territory.columns(sites)], places.customers]), places)
    features = (
        f'{{"type":"Feature","geometry":{{"type":"Point","coordinates":[{x!r},{y!r}]}},"properties":{properties}}}'
        for x, y, properties in zip(*points.T.tolist(), chain(of_sites, _of_customers(view)))
    )
    declared = {} if crs is None else {"crs": {"type": "name", "properties": {"name": crs}}}
    empty = _as_json({"type": "FeatureCollection", **declared, "features": []})
    yield (empty.removesuffix("]}") + next(features)).encode()
    while some := list(islice(features, ROWS)):
        yield ",".join(["", *some]).encode()
    yield b"]}"


def _of_customers(view: View[Any]) -> Iterator[str]:
    """Each customer's properties. They are written out by hand, since a million dicts are slow and fill a gigabyte."""
    territory = view.territory
    services: Iterable[str] = repeat("")
    if not view.is_fractional:
        distance, column = territory.served(view.new_sites())
        sites = [*map(_as_json, territory.sites), "null"]  # the last is for column −1, which means no site
        services = (
            f',"site":{sites[f]},"distance":{far if far < math.inf else "null"}'
            for f, far in zip(column.tolist(), distance.tolist())
        )
    for customer, weight, service in zip(territory.customers, territory.weights.tolist(), services):
        yield f'{{"role":"customer","id":{_as_json(customer)},"weight":{weight!r}{service}}}'


def _for_a_gis(points: Floats, places: Places) -> tuple[Floats, str | None]:
    """Longitude and latitude, as GeoJSON's standard asks; failing that, the points as they are and their system."""
    if not places.geographic:
        if places.crs is None:
            return points, _FLAT
        try:
            points = transformed(points, places.crs)
        except InputError:  # pyproj is not installed, or does not know the system; a GIS may
            return points, places.crs
    east, north = points.T
    return np.column_stack([east - 360 * np.round(east / 360), north]), None
