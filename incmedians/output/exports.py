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

from ..core.territory import Places
from ..core.whereabouts import in_degrees
from ..solvers.arrays import Floats
from . import words
from .tables import CsvTable, customer_columns, joined, place_columns
from .views import View

ROWS = 500  # that are written at a time
_MONTH = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    "|nov(?:ember)?|dec(?:ember)?)"
)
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


def _cells(cells: tuple[Any, ...]) -> Iterator[Any]:
    """A column at a time, since numbers and text that repeats then need no call of Python's."""
    kinds = set(map(type, cells))
    if kinds == {float} and math.isfinite(sum(cells)):
        return map("{:.15g}".format, cells)
    return map(_text_cell if kinds == {str} else _cell, cells)


def as_csv(table: CsvTable) -> Iterator[bytes]:
    """With the mark that makes Excel read UTF-8, and with text kept from becoming a formula, a date or a number."""
    yield codecs.BOM_UTF8
    rows = chain([table.header], table.rows)
    while some := list(islice(rows, ROWS)):
        columns = map(_cells, zip(*some))
        csv.writer(text := io.StringIO()).writerows(zip(*columns))
        yield text.getvalue().encode(errors="replace")


def main_table(view: View[Any]) -> CsvTable:
    own = view.rows()
    rows = [*view.first_rows(), *own]
    table = {name: [row.get(name) for row in rows] for name in (own[0] if own else ["site"])}
    if "site" in table:
        table = joined(table, place_columns(view.result, table["site"]))
    elif any(words.name(view.result, site) != site for sites in table.get("sites", ()) for site in sites or ()):
        table["site_names"] = [
            sites and tuple(words.name(view.result, site) for site in sites) for sites in table["sites"]
        ]
    return CsvTable(list(table), zip(*table.values()))


def has_points(view: View[Any]) -> bool:
    """Whether the result has one arrangement of sites, and their coordinates."""
    has_sites = bool(view.new_sites() or (view.result.instance and view.frames()))
    return view.result.instance is not None and has_sites and view.territory.places is not None


def site_records(view: View[Any]) -> list[dict[str, Any]]:
    """For GIS files: the open sites, and then those that the result points out."""
    existing = view.territory.existing
    records = [
        {"role": "site" if k > 0 else "existing site", "id": site, **view.site_properties(site, max(k, 0))}
        for k, site in enumerate([*existing, *view.new_sites()], 1 - len(existing))
    ]
    records += [{"role": role, "id": site, "k": k} for site, role, k in view.marks()]
    own = dict.fromkeys(name for record in records for name in record)
    told = joined(own, place_columns(view.result, [record["id"] for record in records]))
    return [record | {name: cells[row] for name, cells in told.items() if cells} for row, record in enumerate(records)]


def customer_records(view: View[Any]) -> dict[str, Any]:
    """The same for the customers, by column."""
    territory = view.territory
    own: dict[str, Any] = {"id": territory.customers, "weight": territory.weights}
    if not view.is_fractional:
        distance, column, _ = territory.served(view.new_sites())
        own |= {"site": np.array([*territory.sites, None], object)[column], "distance": distance}
    return joined(own, customer_columns(territory))


def geojson(view: View[Any], *, with_customers: bool = True) -> Iterator[bytes]:
    """The sites, then the customers, as points."""
    territory, sites = view.territory, site_records(view)
    places = territory.places
    assert places is not None
    of_sites = map(_as_json, sites)
    at = places.sites[territory.columns(record["id"] for record in sites)]
    points, crs = _for_a_gis(np.vstack([at, places.customers]) if with_customers else at, places)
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
        distance, column, _ = territory.served(view.new_sites())
        sites = [*map(_as_json, territory.sites), "null"]  # the last is for column −1, which means no site
        services = (
            f',"site":{sites[f]},"distance":{far if far < math.inf else "null"}'
            for f, far in zip(column.tolist(), distance.tolist())
        )
    own = dict.fromkeys(["role", "id", "weight", "site", "distance"])
    others = [_members(name, cells) for name, cells in joined(own, customer_columns(territory)).items() if cells]
    rest = map("".join, zip(services, *others))
    for customer, weight, more in zip(territory.customers, territory.weights.tolist(), rest):
        yield f'{{"role":"customer","id":{_as_json(customer)},"weight":{weight!r}{more}}}'


def _members(name: str, cells: list[Any]) -> Iterator[str]:
    """A column as members of JSON objects."""
    return map(lru_cache(2**12)(lambda cell: f",{_as_json(name)}:{_as_json(cell)}"), cells)


def _for_a_gis(points: Floats, places: Places) -> tuple[Floats, str | None]:
    """Longitude and latitude, as GeoJSON's standard asks; failing that, the points as they are and their system."""
    degrees = in_degrees(points, places)
    return (points, places.crs or _FLAT) if degrees is None else (degrees, None)
