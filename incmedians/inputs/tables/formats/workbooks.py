"""Spreadsheets: choosing the sheet, and getting its cells."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from functools import reduce
from xml.etree import ElementTree

import numpy as np

from ....core import checks
from ....models.errors import InputError
from ... import source
from ...reading import Reading
from ..cells.numerals import UNCALCULATED
from ..sheet import Sheet
from .grid import tidy


def from_workbook(data: bytes, reading: Reading, wanted: str | None) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        _check_workbook(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"it has no sheet called {wanted!r}. {checks.suggestion(wanted, book.sheet_names)}")
        hidden = [one.name for one in book.sheets_metadata if one.visible != SheetVisibleEnum.Visible and not wanted]
        shown = [wanted] if wanted else [name for name in book.sheet_names if name not in hidden]
        sheets = {name: book.get_sheet_by_name(name) for name in shown}
        filled = [name for name, sheet in sheets.items() if sheet.height]
        tables = [name for name in filled if min(sheets[name].height, sheets[name].width) > 1] or filled
        if hidden and not tables:
            raise InputError(f"only hidden sheets could hold a table: {checks.quoted(hidden)}. Write FILE#SHEET.")
        if not tables:
            raise InputError("the workbook is empty. It needs a row for each customer.")
        grid = np.array(sheets[tables[0]].to_python(skip_empty_area=False), object)
        errors = list(_error_cells(data, tables[0]))
    except (CalamineError, zipfile.BadZipFile, OSError, KeyError, ElementTree.ParseError) as error:
        raise InputError(
            f"it cannot be read as a workbook ({error}). Unpack it, or save it again as xlsx or CSV."
        ) from None
    if len(tables) > 1:
        reading.note(f"read the sheet {tables[0]!r}, and not {checks.quoted(tables[1:])}. To choose, write FILE#SHEET.")
    if hidden:
        reading.note(f"hidden sheets were passed over: {checks.quoted(hidden)}. To read one, write FILE#SHEET.")
    for row, column, text in errors:
        if row >= grid.shape[0] or column >= grid.shape[1]:
            more = [(0, max(0, place + 1 - size)) for place, size in zip((row, column), grid.shape)]
            grid = np.pad(grid, more, constant_values="")
        grid[row, column] = text
    return tidy(list(grid.T), reading, "")


def _error_cells(data: bytes, name: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each cell of an xlsx sheet whose formula failed, which the library gives as empty."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        link = [link for one in sheets if one.get("name") == name for key, link in one.items() if key.endswith("}id")]
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = {one.get("Id"): one.attrib["Target"] for one in links}[link[0]]
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    if not re.search(rb"""t=["']e["']|<(\w+:)?f[ >]""", xml):
        return
    row = column = 0
    for _, line in ElementTree.iterparse(io.BytesIO(xml)):
        if line.tag.rpartition("}")[2] == "row":
            row, column = int(line.get("r", row + 1)), 0
            for cell in line:
                column = _column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
                value = cell.findtext("{*}v")
                if cell.get("t") == "e":
                    yield row - 1, column - 1, value or "#VALUE!"
                elif not value and cell.get("t", "n") == "n" and cell.find("{*}f") is not None:
                    yield row - 1, column - 1, UNCALCULATED
            line.clear()


def _column_number(letters: bytes) -> int:
    return reduce(lambda total, code: 26 * total + code - 64, letters, 0)


def _check_workbook(data: bytes) -> None:
    """Refuse a workbook that would not fit in memory. A sheet is loaded as a rectangle, out to its farthest cell."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        source.check_size(sum(member.file_size for member in archive.infolist()), 4)
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                xml = archive.read(name)
                letters = {cell[1] for cell in re.finditer(rb'<c r="([A-Z]{1,3})\d+"[^>/]*>', xml)}
                width = max(map(_column_number, letters), default=0)
                height = max((int(cell[1]) for cell in re.finditer(rb'<c r="[A-Z]+(\d+)"[^>/]*>', xml)), default=0)
                checks.fits(48 * width * height, "a sheet of this extent", "Delete stray cells far from the table")
