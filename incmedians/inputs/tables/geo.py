"""Tables of shapes (GeoJSON, Esri's JSON, GeoDataFrames, WKT), as sheets with two columns of coordinates."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ..reading import Reading
from . import columns, shapes, systems
from .dataframes import from_frame
from .sheet import Sheet, key
from .systems import DEGREES, Located


def from_features(data: Any, reading: Reading) -> Sheet:
    features = data.get("features") if isinstance(data, dict) else None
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
    sheet = _attributes(pd.DataFrame(records, index=range(len(records)), dtype=object), reading)
    geometries = [_as_geojson(feature.get("geometry")) for feature in features]
    if not any(geometries) and len(sheet.header) > 1:  # a plain table that a GIS saved
        return sheet
    return _with_shapes(sheet, geometries, shapes.from_geojson, _declared_crs(data), lambda row: f"feature {row + 1}")


def _as_geojson(geometry: Any) -> Any:
    match geometry:
        case {"x": x, "y": y}:
            return {"type": "Point", "coordinates": [x, y]}
        case {"rings": list(rings)}:  # Esri's outlines run clockwise, and its holes the other way
            parts: list[list[Any]] = []
            for ring in rings:
                try:
                    is_hole = sum(a[0] * b[1] - a[1] * b[0] for a, b in zip(ring, ring[1:])) > 0  # noqa: RUF007
                except (TypeError, IndexError, KeyError):
                    return geometry
                parts[-1].append(ring) if is_hole and parts else parts.append([ring])
            return {"type": "MultiPolygon", "coordinates": parts}
    return geometry


def _declared_crs(data: dict[str, Any]) -> str:
    match data.get("crs") or data.get("spatialReference"):
        case None:
            return DEGREES
        case str(name) | {"properties": {"name": str(name)}} | {"wkt": str(name)}:
            return name
        case {"properties": {"code": code}} | {"latestWkid": code} | {"wkid": code}:
            return f"{'ESRI' if len(str(code)) > 5 else 'EPSG'}:{code}"
    raise InputError("its crs does not name a coordinate system, and links are not followed. Save it in EPSG:4326.")


def from_geoframe(frame: Any, reading: Reading) -> Sheet:
    try:
        geometry = frame.geometry
    except AttributeError:
        return from_frame(pd.DataFrame(frame), reading)
    sheet = _attributes(pd.DataFrame(frame.drop(columns=geometry.name)), reading)
    if frame.crs is None:
        reading.note("it has no CRS, so its coordinates were taken as flat. If they are degrees, use set_crs(4326).")
    crs = None if frame.crs is None else frame.crs.to_string()
    if ((geometry.geom_type == "Point") & ~geometry.is_empty).all():
        points = np.column_stack([geometry.x, geometry.y])
        return placed(sheet, systems.declared(points, crs) if crs else Located(points, None))
    geometries = [getattr(one, "__geo_interface__", None) for one in geometry]
    return _with_shapes(sheet, geometries, shapes.from_geojson, crs, lambda row: f"row {row + 1}")


def _attributes(frame: Any, reading: Reading) -> Sheet:
    """A frame that may have rows and no columns."""
    sheet = from_frame(frame.assign(**{"\0": 0}), reading)
    return sheet.keeping(range(len(sheet.header) - 1))


def from_wkt(sheet: Sheet, column: int) -> Sheet:
    """The sheet whose column of WKT has become coordinates."""
    cells, rest = sheet.text(column), sheet.keeping(c for c in range(len(sheet.header)) if c != column)
    codes = {match[1] for cell in cells if (match := re.match(r"SRID=(\d+)", cell, re.IGNORECASE))} - {"0"}
    if len(codes) > 1:
        raise InputError(f"{sheet.title(column)} mixes the SRIDs {' and '.join(sorted(codes))}. Save it in one.")
    crs = f"EPSG:{codes.pop()}" if codes else ""
    return _with_shapes(rest, cells, shapes.from_wkt, crs, lambda row: sheet.cell(row, column))


def _with_shapes(
    sheet: Sheet,
    geometries: Sequence[Any],
    parse: Callable[[Any], tuple[int, shapes.Shape]],
    crs: str | None,
    where: Callable[[int], str],
) -> Sheet:
    """`crs` is None for flat coordinates, and empty if only their size can tell."""
    parsed = []
    for row, geometry in enumerate(geometries):
        try:
            parsed.append(parse(geometry))
        except ValueError:
            raise InputError(
                f"{where(row)} is not a Point, a line or a polygon. Mend its geometry, or drop it."
            ) from None
    corners = np.array([shape[0][0][0] for _, shape in parsed])
    if crs == "" and systems.could_be_degrees(corners) and sheet.reading.metric in (None, "great-circle"):
        sheet.reading.note("its WKT was taken as longitude and latitude. If it is flat, give --metric euclidean.")
        crs = DEGREES
    is_angular = bool(crs) and systems.is_angular(str(crs), corners)
    if others := sum(dimension > 0 or len(shape) > 1 for dimension, shape in parsed):
        sheet.reading.note(f"each shape that is not a point ({others:,} of {len(parsed):,}) stands at its centre.")
    points = np.array([shapes.centre(*one, is_angular) for one in parsed])
    return placed(sheet, systems.declared(points, crs) if crs else Located(points, None))


def placed(sheet: Sheet, located: Located) -> Sheet:
    """The places take the place of any columns that look like coordinates."""
    words = "|".join(columns.LATITUDE + columns.LONGITUDE + columns.X + columns.Y)
    sheet = sheet.keeping(c for c, name in enumerate(sheet.header) if not re.fullmatch(words, key(name)))
    header = [*sheet.header, *(("longitude", "latitude") if located.geographic else ("x", "y"))]
    return replace(sheet, header=header, columns=[*sheet.columns, *located.points.T], crs=located.crs)
