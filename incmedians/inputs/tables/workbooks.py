"""Spreadsheets: choosing the sheet, and getting its cells."""

from __future__ import annotations

import io
import re
import zipfile
from functools import reduce

import numpy as np

from ...core import checks
from ...models.errors import InputError
from .. import source
from ..reading import Reading
from .grid import tidy
from .sheet import Sheet


def from_workbook(data: bytes, reading: Reading, wanted: str | None, header: bool | None) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_workbook(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"it has no sheet called {wanted!r}. {checks.suggestion(wanted, book.sheet_names)}")
        sheets = {name: book.get_sheet_by_name(name) for name in ([wanted] if wanted else book.sheet_names)}
        filled = [name for name, sheet in sheets.items() if sheet.height]
        tables = [name for name in filled if min(sheets[name].height, sheets[name].width) > 1] or filled
        if not tables:
            raise InputError("the workbook is empty. It needs a row for each customer.")
        grid = np.array(sheets[tables[0]].to_python(skip_empty_area=False), object)
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"it cannot be read as a workbook ({error}). Unpack it, or save it again as xlsx or CSV."
        ) from None
    if len(tables) > 1:
        reading.note(f"read the sheet {tables[0]!r}, and not {checks.quoted(tables[1:])}. To choose, write FILE#SHEET.")
    return tidy(list(grid.T), reading, "", header)


def _check_workbook(data: bytes) -> None:
    """Sheets are loaded as full rectangles, so one far cell can ask for any amount of memory."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        source.check_size(sum(member.file_size for member in archive.infolist()), 4)
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                xml = archive.read(name)
                letters = {cell[1] for cell in re.finditer(rb'<c r="([A-Z]{1,3})\d+"[^>/]*>', xml)}
                width = max((reduce(lambda total, code: 26 * total + code - 64, own, 0) for own in letters), default=0)
                height = max((int(cell[1]) for cell in re.finditer(rb'<c r="[A-Z]+(\d+)"[^>/]*>', xml)), default=0)
                checks.fits(48 * width * height, "a sheet of this extent", "Delete stray cells far from the table")
