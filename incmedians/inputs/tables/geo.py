"""GeoJSON and GeoDataFrames, as tables with two columns of coordinates."""

from __future__ import annotations

import json
import re
import warnings
from typing import Any

import pandas as pd

from ...models.errors import InputError
from ..reading import Reading
from . import columns
from .sheet import key


def geojson_frame(text: str) -> pd.DataFrame:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it cannot be read as JSON ({error}).") from None
    features = data.get("features") if isinstance(data, dict) else None
    if not isinstance(features, list) or not features:
        raise InputError("GeoJSON input must be a FeatureCollection with a Point for each place.")
    records, points = [], []
    for number, feature in enumerate(features, 1):
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [int() | float() as x, int() | float() as y, *_]}}:
                properties = feature.get("properties") if isinstance(feature.get("properties"), dict) else {}
                records.append({"feature id": feature["id"], **properties} if "id" in feature else properties)
                points.append((x, y))
            case _:
                raise InputError(f"feature {number} is not a Point. Convert the shapes to points, such as centroids.")
    geographic = not data.get("crs") or bool(re.search(r"CRS84|EPSG\D+4[0-7]\d\d\b", str(data["crs"])))
    frame = pd.DataFrame(records, index=range(len(records)), dtype=object)
    xs, ys = zip(*points)
    return _placed(frame, xs, ys, geographic)


def with_coordinates(frame: Any, reading: Reading) -> Any:
    """A GeoDataFrame as a plain one."""
    try:
        shapes = frame.geometry
    except AttributeError:
        return pd.DataFrame(frame)
    if (shapes.isna() | shapes.is_empty).any():
        raise InputError(
            f"row {(shapes.isna() | shapes.is_empty).argmax() + 1} has no geometry. Fill it in, or drop it."
        )
    if (shapes.geom_type != "Point").any():
        reading.note("shapes that are not points were replaced by their centroids.")
    if frame.crs is None:
        reading.note("it has no CRS, so its coordinates were taken as flat. If they are degrees, use set_crs(4326).")
    with warnings.catch_warnings(action="ignore"):  # that centroids in degrees are approximate
        points = shapes.centroid
    geographic = frame.crs is not None and frame.crs.is_geographic
    return _placed(pd.DataFrame(frame.drop(columns=shapes.name)), points.x.to_numpy(), points.y.to_numpy(), geographic)


def _placed(frame: Any, x: Any, y: Any, geographic: bool) -> Any:
    """The geometry takes the place of any columns that look like coordinates."""
    words = "|".join(columns.LATITUDE + columns.LONGITUDE + columns.X + columns.Y)
    frame = frame.drop(columns=[name for name in frame.columns if re.fullmatch(words, key(str(name)))])
    return frame.assign(longitude=x, latitude=y) if geographic else frame.assign(x=x, y=y)
