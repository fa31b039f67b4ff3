"""Parquet and GeoParquet. Only this file uses pyarrow."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from ....core import checks, extras
from ....core.projections import DEGREES
from ....models.errors import InputError
from ... import source
from ...reading import Reading
from ..sheet import Geometry, Sheet
from . import geo, layers

MEMORY_PER_CELL = 60
_SHAPES = {  # GeoParquet's encodings beside WKB, and GeoJSON's names for them
    name.lower(): name for name in ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")
}


def read(path: Path, reading: Reading) -> Sheet:
    arrow, parquet = (extras.geo(name, "a Parquet file") for name in ("pyarrow", "pyarrow.parquet"))
    try:
        with path.open("rb") as file:  # given a name, pyarrow would take one like s3://… for an address
            stored = parquet.ParquetFile(file)
            _check_size(stored.metadata)
            described = json.loads((stored.metadata.metadata or {}).get(b"geo", "{}"))
            table = stored.read()
        geometry = _geometry(table, described)
        others = [one.name for one in table.schema if _holds_no_cells(one, described, arrow)]
        frame = table.drop_columns(others).to_pandas()
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise layers.damaged(str(error)[:200]) from None
    return layers.Layer(frame, geometry).sheet(reading)


def _check_size(header: Any) -> None:
    source.check_size(sum(header.row_group(g).total_byte_size for g in range(header.num_row_groups)), 3, layers.SMALLER)
    checks.fits(
        MEMORY_PER_CELL * header.num_rows * header.num_columns, f"reading {header.num_rows:,} rows", layers.SMALLER
    )


def _is_binary(field: Any) -> bool:
    return "binary" in str(field.type) or "wkb" in str(field.type)


def _holds_no_cells(field: Any, described: dict[str, Any], arrow: Any) -> bool:
    return field.name in described.get("columns", ()) or arrow.types.is_nested(field.type) or _is_binary(field)


def _geometry(table: Any, described: dict[str, Any]) -> Geometry | None:
    """The shapes that GeoParquet's metadata names. Without that, a binary column with a usual name holds them."""
    if not described:
        found = [
            one.name for one in table.schema if _is_binary(one) and one.name.lower() in ("geometry", "geom", "wkb")
        ]
        return Geometry(geo.objects(table[found[0]].to_pylist()), None, is_gis=True) if found else None
    name = described["primary_column"]
    own, values = described["columns"][name], table[name].to_pylist()
    if (encoding := own["encoding"].lower()) != "wkb":
        values = [one and {"type": _SHAPES[encoding], "coordinates": _coordinates(one)} for one in values]
    crs = own.get("crs", DEGREES)  # the standard's default; null means that it is not known
    return Geometry(geo.objects(values), json.dumps(crs) if isinstance(crs, dict) else crs, is_gis=True)


def _coordinates(nested: Any) -> Any:
    return [nested["x"], nested["y"]] if isinstance(nested, dict) else list(map(_coordinates, nested))
