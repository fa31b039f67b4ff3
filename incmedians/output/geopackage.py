"""One GeoPackage with the sites, the customers and the areas. It needs the extra `geo`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..solvers.arrays import Floats
from . import areas, exports
from .tables import joined
from .views import View

INDEXED = 100_000  # a larger layer gets no spatial index, which would take longer to make than all other files


def writer(view: View[Any]) -> Callable[[Path], None] | None:
    """None if there is nothing to map, or no library to write with."""
    if not exports.has_points(view) or not all(map(find_spec, ("pyogrio", "pyarrow"))):
        return None
    territory = view.territory
    places = territory.places
    assert places is not None
    crs = places.layer_crs

    def points(rows: Floats) -> Any:
        return _as_wkb(places.in_range(rows))

    def write(path: Path) -> None:
        sites = exports.site_records(view)
        names = dict.fromkeys(name for record in sites for name in record)
        at = places.sites[territory.columns(record["id"] for record in sites)]
        _layer(
            path, "sites", {name: [record.get(name) for record in sites] for name in names}, points(at), "Point", crs
        )
        _layer(path, "customers", exports.customer_records(view), points(places.customers), "Point", crs)
        if view.result.areas and territory.areas:
            header, rows = areas.table(view.result)
            figures = {name: list(cells) for name, cells in zip(header, zip(*rows))}
            shapes = dict(zip(territory.areas.names, territory.areas.shapes))
            _layer(path, "areas", figures, list(map(shapes.get, figures["area"])) if shapes else None, "Unknown", crs)

    return write


def _as_wkb(points: Floats) -> Any:
    import pyarrow

    records = np.zeros(len(points), [("is_little_endian", "u1"), ("type", "<u4"), ("xy", "<f8", 2)])
    records["is_little_endian"], records["type"], records["xy"] = 1, 1, points
    fixed = pyarrow.Array.from_buffers(pyarrow.binary(21), len(points), [None, pyarrow.py_buffer(records.tobytes())])
    return fixed.cast(pyarrow.binary())


def _layer(
    path: Path, name: str, columns: Mapping[str, Sequence[Any]], shapes: Any, kind: str, crs: str | None
) -> None:
    import pyarrow
    from pyogrio import errors, write_arrow

    # A GeoPackage ignores the case of names, and has two columns of its own.
    table = joined({"fid": None, "geom": shapes}, {title: _arrow(cells) for title, cells in columns.items()})
    table = {title: cells for title, cells in table.items() if cells is not None}
    how = {} if shapes is None else {"geometry_name": "geom", "geometry_type": kind, "crs": crs}
    index = {"SPATIAL_INDEX": "YES" if len(next(iter(columns.values()))) <= INDEXED else "NO"}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about plain x and y, which have no coordinate system
            write_arrow(pyarrow.table(table), path.resolve(), name, "GPKG", layer_options=index, **how)
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise OSError(str(error)[:200]) from None


def _arrow(cells: Any) -> Any:
    """Infinity becomes null, as in the other files."""
    import pyarrow
    from pyarrow import compute

    if isinstance(cells, list) and cells and isinstance(cells[0], tuple):
        cells = ["; ".join(own) for own in cells]
    try:
        array = pyarrow.array(cells)
    except UnicodeError:  # half of a character, which JSON can hold and UTF-8 cannot
        array = pyarrow.array([cell and cell.encode(errors="replace").decode() for cell in cells])
    if pyarrow.types.is_floating(array.type):
        return compute.if_else(compute.is_finite(array), array, None)
    return array.cast(pyarrow.string()) if pyarrow.types.is_null(array.type) else array
