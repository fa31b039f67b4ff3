"""From any source that holds a table to its `Sheet`."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import pandas as pd

from ...models.errors import InputError
from .. import foreign, source
from ..reading import Reading, is_frame
from . import rows
from .formats.dataframes import from_frame
from .formats.delimited import from_text
from .formats.workbooks import from_workbook
from .gis.detection import START, refuse_unread, sheet_if_gis
from .gis.geo import from_features, from_geoframe
from .sheet import Sheet


def opened(path: Any, reading: Reading) -> Sheet | bytes:
    """The sheet of a frame, a GIS file or a workbook. Of any other file, the bytes."""
    if is_frame(path):
        return (from_geoframe if hasattr(type(path), "crs") else from_frame)(path, reading)
    path, part = source.split_sheet(path)
    if (sheet := sheet_if_gis(path, part, reading)) is not None:
        return sheet
    if source.is_workbook(data := source.read_bytes(path)):
        return from_workbook(data, reading, part or reading.use_for_file("sheet"))
    refuse_unread(data[:START])
    if part is not None:
        raise InputError(f"it has no sheets or layers, so {part!r} names none. Leave that out.")
    return data


def from_json(data: Any, reading: Reading) -> Sheet:
    if isinstance(data, list) and all(isinstance(record, dict) for record in data):
        return from_frame(pd.DataFrame(data, dtype=object), reading, "")
    if isinstance(data, dict) and data.get("type") == "Topology":
        raise foreign.not_read("TopoJSON", foreign.AS_A_LAYER)
    if isinstance(data, dict) and isinstance(data.get("elements"), list):
        raise foreign.not_read("Overpass's JSON", "Export it as GeoJSON")
    return from_features(data, reading)


def open_sheet(path: Any, reading: Reading, known: Collection[str] = ()) -> Sheet:
    """A table that comes beside the main input, and may list the known ids."""
    if isinstance(content := opened(path, reading), Sheet):
        return ready(content)
    text = source.decode(content, reading)
    if source.is_json(text):
        return ready(from_json(source.parse_json(text), reading))
    is_list = text.rstrip().rpartition("\n")[2].strip() in known  # its ids may hold spaces and commas
    return ready(from_text(text, reading, "\t" if is_list else None))


def ready(sheet: Sheet) -> Sheet:
    """What every table goes through, whatever its format and its role."""
    reading = sheet.reading
    reading.columns += sheet.header
    if sheet.from_frame and reading.options.header:
        reading.use("header")  # its columns do have names
    return rows.in_its_role(rows.filtered(rows.without_tags(sheet)))
