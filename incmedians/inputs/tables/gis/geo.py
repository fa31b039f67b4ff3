"""Tables of shapes (GeoJSON, Esri's JSON, GeoDataFrames, WKT), as sheets with two columns of coordinates."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....core.projections import DEGREES
from ....models.errors import InputError
from ....solvers.arrays import Floats
from ...reading import Reading, Role
from ..cells import numerals
from ..cells.numerals import PLAIN
from ..formats.dataframes import from_frame
from ..geometry import shapes, systems
from ..geometry.systems import Located
from ..roles import columns
from ..sheet import Geometry, Sheet

WKT = re.compile(
    r"(?:SRID=(\d+);)?\s*((?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(?:ZM?|M)?\s*\(.*\))",
    re.IGNORECASE | re.DOTALL,
)
_WKT_POINT = re.compile(rf"(?:MULTI)?POINT[\sZM(]+({PLAIN})\s+({PLAIN})(?:\s+{PLAIN})*[\s)]+", re.IGNORECASE)


def from_features(data: Any, reading: Reading) -> Sheet:
    features = data.get("features") if isinstance(data, dict) else None
    if isinstance(features, list):
        _require_whole(data, len(features))
    if not isinstance(features, list) or not features or not all(isinstance(one, dict) for one in features):
        raise InputError(
            "JSON input must be a GeoJSON FeatureCollection, a list of records, or a router's table of distances."
        )
    records = []
    for feature in features:
        own = feature.get("properties", feature.get("attributes"))
        records.append(
            ({"feature id": feature["id"]} if "id" in feature else {}) | (own if isinstance(own, dict) else {})
        )
    sheet = attributes(pd.DataFrame(records, index=range(len(records)), dtype=object), reading)
    geometries = [_as_geojson(feature.get("geometry")) for feature in features]
    if not any(geometries) and len(sheet.header) > 1:  # a plain table that a GIS saved
        return sheet
    return replace(sheet, geometry=Geometry(objects(geometries), _declared_crs(data)))


def _require_whole(data: dict[str, Any], count: int) -> None:
    """Refuse a page of a server's reply. ArcGIS marks one, and WFS and OGC API servers say how many features match."""
    marks = [data, *([data["properties"]] if isinstance(data.get("properties"), dict) else [])]
    matched = max((n for key in ("numberMatched", "totalFeatures") if isinstance(n := data.get(key), int)), default=0)
    links = data["links"] if isinstance(data.get("links"), list) else []
    goes_on = not matched and any(isinstance(link, dict) and link.get("rel") == "next" for link in links)
    if goes_on or matched > count or any(one.get("exceededTransferLimit") in (True, "true") for one in marks):
        raise InputError(
            f"the server sent only a part of the layer: {count:,} features{f' of {matched:,}' * (matched > count)}. "
            "Download it as a file from the portal, or load the layer in a GIS and save it from there."
        )


def objects(values: Sequence[Any]) -> Any:
    """As an array with one entry for each, whatever they are."""
    return np.fromiter(values, object, len(values))


def _as_geojson(geometry: Any) -> Any:
    match geometry:
        case {"x": x, "y": y}:
            return {"type": "Point", "coordinates": [x, y]}
        case {"points": points}:
            return {"type": "MultiPoint", "coordinates": points}
        case {"paths": paths}:
            return {"type": "MultiLineString", "coordinates": paths}
        case {"rings": rings}:  # outlines and holes in one list, which are told apart as the polygon is made valid
            return {"type": "Polygon", "coordinates": rings}
    return geometry if isinstance(geometry, dict) else None


def _declared_crs(data: dict[str, Any]) -> str:
    match data.get("crs") or data.get("spatialReference"):
        case None:
            return DEGREES
        case str(name) | {"properties": {"name": str(name)}} | {"wkt": str(name)}:
            return name
        case {"properties": {"code": code}} | {"latestWkid": code} | {"wkid": code}:
            is_esris = re.fullmatch(r"(37|53|54|65)\d{3}|(?!900913)\d{6,}", str(code))  # the ranges of its own codes
            return f"{'ESRI' if is_esris else 'EPSG'}:{code}"
    raise InputError("its crs does not name a coordinate system, and links are not followed. Save it in EPSG:4326.")


def from_geoframe(frame: Any, reading: Reading) -> Sheet:
    try:
        geometry = frame.geometry
    except AttributeError:
        return from_frame(pd.DataFrame(frame), reading)
    sheet = attributes(pd.DataFrame(frame.drop(columns=geometry.name)), reading)
    if frame.crs is None:
        reading.note("it has no CRS, so its coordinates were taken as flat. If they are degrees, use set_crs(4326).")
    crs = None if frame.crs is None else frame.crs.to_string()
    return replace(sheet, geometry=Geometry(geometry.to_numpy(), crs))


def attributes(frame: Any, reading: Reading) -> Sheet:
    """The sheet of the features' attributes. There may be none, so a dummy column keeps the frame from being empty."""
    sheet = from_frame(frame.assign(**{"\0": 0}), reading, "")
    return sheet.keeping(range(len(sheet.header) - 1))


def from_wkt(sheet: Sheet, column: int) -> Sheet:
    """The sheet whose column of WKT has become coordinates."""
    return with_shapes(*_split_off(sheet, column), lambda row: sheet.cell(row, column))


def with_geometry(sheet: Sheet) -> tuple[Sheet, Geometry | None]:
    """A table's attributes and its shapes, be they a layer's or in a column of WKT."""
    wkt = (c for c in range(len(sheet.header)) if len(sheet) and WKT.fullmatch(str(sheet.columns[c][0])))
    return (
        (sheet, sheet.geometry) if sheet.geometry or (column := next(wkt, None)) is None else _split_off(sheet, column)
    )


def _split_off(sheet: Sheet, column: int) -> tuple[Sheet, Geometry]:
    cells = sheet.text(column)
    rest = sheet.keeping(c for c in range(len(sheet.header)) if c != column)
    matches = [WKT.fullmatch(cell) for cell in cells]
    if len(codes := {match[1] for match in matches if match and match[1]} - {"0"}) > 1:
        raise InputError(f"{sheet.title(column)} mixes the SRIDs {' and '.join(sorted(codes))}. Save it in one.")
    values = [match[2] if match else None if numerals.is_missing(cell) else cell for match, cell in zip(matches, cells)]
    return rest, Geometry(objects(values), f"EPSG:{codes.pop()}" if codes else "")


def with_shapes(sheet: Sheet, geometry: Geometry, where: Callable[[int], str]) -> Sheet:
    """Give a sheet the coordinates of these shapes. A row with no shape gets NaN. `where` names a row in an error."""
    reading = sheet.reading
    settle = partial(settled, crs=geometry.crs, reading=reading, is_gis=geometry.is_gis)
    points = _plain_points(geometry.values, where)
    found = shapes.parsed(geometry.values, where) if points is None else points
    is_there = shapes.has_place(found) if points is None else ~np.isnan(points).any(axis=1)
    if not is_there.any():
        raise InputError("none of its features has a shape. Name its columns of coordinates with --lat and --lon.")
    if points is None:
        located = shapes.located(found[is_there], settle, reading)
        if reading.role in (Role.INPUT, Role.DEMAND) and (pair := shapes.one_within_another(found[is_there])):
            inner, outer = (where(int(row)) for row in np.flatnonzero(is_there)[list(pair)])
            reading.note(
                f"the shape of {inner} lies within that of {outer}, and both count. If these are areas of several "
                "levels, keep one level with --where."
            )
    else:
        located = settle(points[is_there])
    points = np.full((len(sheet), 2), np.nan)
    points[is_there] = located.points
    return placed(replace(sheet, geometry=None), located._replace(points=points))


def _plain_points(geometries: Sequence[Any], where: Callable[[int], str]) -> Floats | None:
    """Rows of coordinates, if all shapes are points in GeoJSON or WKT. Those need no shapely."""
    points = np.full((len(geometries), 2), np.nan)
    for row, geometry in enumerate(geometries):
        match geometry:
            case {"type": "Point", "coordinates": [] | None | [None, *_] | [_, None, *_]} | None:
                pass
            case {"type": "Point", "coordinates": [x, y, *_]} | {"type": "MultiPoint", "coordinates": [[x, y, *_]]}:
                try:
                    points[row] = float(x), float(y)
                except (ValueError, TypeError, OverflowError):
                    raise shapes.malformed_at(where(row)) from None
            case str() if point := _WKT_POINT.fullmatch(geometry):
                points[row] = float(point[1]), float(point[2])
            case {"type": "Point"}:
                raise shapes.malformed_at(where(row))
            case _:
                return None
    if (is_infinite := np.isinf(points).any(axis=1)).any():
        raise shapes.malformed_at(where(int(is_infinite.argmax())))
    return points


def settled(points: Floats, crs: str | None, reading: Reading, is_gis: bool) -> Located:
    if crs == "" and systems.could_be_degrees(points) and reading.options.metric in (None, "great-circle"):
        reading.note("its WKT was taken as longitude and latitude. If it is flat, give --metric euclidean.")
        crs = DEGREES
    return systems.declared(points, crs, reading, is_gis=is_gis)


def placed(sheet: Sheet, located: Located) -> Sheet:
    """Append two columns of coordinates to a sheet, and drop any others that are named like coordinates."""
    sheet = sheet.keeping(c for c, name in enumerate(sheet.header) if not columns.is_coordinate(name))
    header = [*sheet.header, *(("longitude", "latitude") if located.geographic else ("x", "y"))]
    return replace(sheet, header=header, columns=[*sheet.columns, *located.points.T], shapes=located)
