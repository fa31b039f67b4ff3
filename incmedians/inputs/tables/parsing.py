"""From CSV, workbooks and DataFrames to a `Sheet`: finding the delimiter, the header, and where the table ends."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import reduce
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ...core import checks
from ...models.errors import InputError
from ...solvers.runtime.memory import require
from .. import source
from ..reading import Reading, is_frame
from . import numerals
from .columns import DISTANCE, ID, LATITUDE, WEIGHT, is_counting
from .sheet import Sheet, as_text, key

HEAD = 200  # rows that are looked at to find the delimiter and the header
DELIMITERS = "\t;|, "  # in order of preference: commas and spaces also occur inside cells
TOTALS = {"total", "totals", "grandtotal", "sum"}


def open_sheet(path: Any, reading: Reading, known: Collection[str] = ()) -> Sheet:
    """A table that comes beside the main input, and may list the known ids. --sheet and --header are not for it."""
    if is_frame(path):
        return from_frame(path, reading)
    path, wanted = source.split_sheet(path)
    data = source.read_bytes(path)
    if source.is_workbook(data):
        return from_workbook(data, reading, wanted, None)
    text = source.decode(data, reading)
    if text.lstrip().startswith("{"):
        from .geo import from_geojson

        return from_geojson(text, reading)
    last = text.rstrip().rpartition("\n")[2].strip()
    return from_text(text, reading, None, "\t" if last in known else None)  # an id may hold spaces and commas


def from_frame(frame: Any, reading: Reading) -> Sheet:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"it is a {type(frame).__module__} table; convert it with to_pandas().")
    if hasattr(type(frame), "crs"):
        from .geo import with_coordinates

        frame = with_coordinates(frame, reading)
    if frame.empty:
        raise InputError("it is empty. It needs a row for each customer.")
    header = [str(name).strip() for name in frame.columns]
    columns = [_cells(frame.iloc[:, c]) for c in range(len(header))]
    if any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame))):  # labels, not mere positions
        levels = range(frame.index.nlevels)
        header = [str(frame.index.names[level] or "") for level in levels] + header
        columns = [_cells(frame.index.get_level_values(level)) for level in levels] + columns
    return Sheet(header, columns, np.arange(1, len(frame) + 1), reading, delimiter=",", from_frame=True)


def _cells(values: Any) -> Any:
    if values.dtype.kind == "f" or (values.dtype.kind in "iu" and (abs(values) < 2**53).all()):
        return values.to_numpy(float, na_value=np.nan)
    return np.where(pd.isna(values), "", np.asarray(values, object))


def from_text(text: str, reading: Reading, header: bool | None, delimiter: str | None = None) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text):
        text = text[declared.end() :]
    try:
        delimiter = declared[1] if declared else delimiter or _delimiter(text)
        width = max(map(len, islice(_split(text, delimiter), HEAD)))
        require(24 * width * text.count("\n"), "a table this wide and long", "Remove the columns that are not needed")
        frame = pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            names=range(width + 1),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=len(text) > source.CHUNK,
        )
    except (pd.errors.ParserError, csv.Error) as error:
        if line := re.search(r"fields in line (\d+)", str(error)):
            raise _too_long(int(line[1])) from None
        raise InputError(
            f"it cannot be read as a table; look for a quote that is never closed ({str(error).strip()})."
        ) from None

    def short_row(cells: int) -> int | None:
        rows = enumerate(_split(text, sheet.delimiter), 1)
        return next((number for number, row in rows if number in kept and len(row) < cells), None)

    sheet = _tidy([frame[c].to_numpy(object) for c in frame], reading, delimiter, header)
    kept = sheet.rows
    return replace(sheet, short_row=short_row)


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    return csv.reader(
        (" ".join(line.split()) for line in lines) if delimiter == " " else lines,
        delimiter=delimiter,
        skipinitialspace=True,
    )


def _delimiter(text: str) -> str:
    """The one that cuts the most rows into the same number of cells."""

    def score(delimiter: str) -> float:
        try:
            widths = [len(row) for row in islice(_split(text, delimiter), HEAD) if any(row)]
        except csv.Error:
            return 0.0
        if not (counts := Counter(width for width in widths if width > 1)):
            return 0.0
        fit = (counts.most_common(1)[0][1] + counts.total()) / (2 * len(widths))
        return fit if delimiter != " " else 0.45 * (fit > 0.8)

    return best if score(best := max(DELIMITERS, key=score)) > 0.3 else ","


def _too_long(row: int) -> InputError:
    return InputError(
        f"row {row} has more cells than the header. Put quotes around any name or number that holds the delimiter."
    )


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
    return _tidy(list(grid.T), reading, "", header)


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
                require(48 * width * height, "a sheet of this extent", "Delete stray cells far from the table")


def _tidy(columns: list[Any], reading: Reading, delimiter: str, header: bool | None) -> Sheet:
    """Cut away empty rows and columns, titles above the table, and totals and remarks below it."""
    filled = np.column_stack([column != "" for column in columns])
    rows = np.flatnonzero(filled.any(axis=1))
    if not len(rows):
        raise InputError("it has no cells. It needs a row for each customer.")

    def cells(row: int) -> list[Any]:
        return [column[row] for column in columns if as_text(column[row])]

    width = Counter(filled[rows[:HEAD]].sum(axis=1).tolist()[::-1]).most_common(1)[0][0]
    while len(rows) > 1 and _is_title(cells(rows[0]), cells(rows[1]), width):
        reading.note(f"row {rows[0] + 1} was skipped as a title: {checks.quoted(cells(rows[0]), 2)}.")
        rows = rows[1:]
    while len(rows) > 2 and _is_footer(cells(rows[-1]), width):
        reading.note(f"row {rows[-1] + 1} was skipped as a total or a remark: {checks.quoted(cells(rows[-1]), 2)}.")
        rows = rows[:-1]

    if len(rows) > 2 and _is_units(cells(rows[1]), cells(rows[2]), width):
        reading.note(f"row {rows[1] + 1} was skipped as a row of units: {checks.quoted(cells(rows[1]), 2)}.")
        rows = np.delete(rows, 1)

    used = np.flatnonzero(filled[rows].any(axis=0))
    columns, filled = [columns[c] for c in used], filled[:, used]
    names = [as_text(column[rows[0]]) for column in columns]
    sheet = Sheet(names, [column[rows[1:]] for column in columns], rows[1:] + 1, reading, delimiter)
    if header is False or (
        header is None and names[0] and all(numerals.is_number(n) or numerals.is_missing(n) for n in names)
    ):
        return replace(
            sheet,
            header=[str(c + 1) for c in range(len(names))],
            columns=[column[rows] for column in columns],
            rows=rows + 1,
            has_header=False,
        )
    if not len(sheet) and len(names) == 1:
        return sheet.without_header()
    if not len(sheet):
        raise InputError("it has a header but no rows. It needs a row for each customer.")
    if not names[-1] and not all(map(numerals.is_number, filter(None, names))):
        has_row_names = not sheet.is_numeric(0) or is_counting(sheet.text(0))
        may_be_split = delimiter == "," and (_is_known(names) or sheet.keeping([0]).find(ID) is not None)
        if filled[rows[1:], -1].all() and all(names[:-1]) and delimiter and has_row_names and not may_be_split:
            return replace(sheet, header=["", *names[:-1]])  # R writes no header cell over its row names
        if delimiter and any(map(numerals.is_number, sheet.columns[-1].tolist())):
            raise _too_long(int(sheet.rows[filled[rows[1:], -1].argmax()]))
    return sheet


def _is_title(cells: list[Any], below: list[Any], width: int) -> bool:
    if not cells or str(cells[0]).startswith(("# ", "//")):
        return True
    if all(numerals.is_number(cell) or numerals.is_missing(cell) for cell in cells):
        return len(cells) == 1 < width - 1 and not any(map(numerals.is_number, below))
    header_below = (len(below) > len(cells) or _is_known(below) > _is_known(cells)) and not any(
        numerals.is_number(cell) or numerals.is_missing(cell) for cell in below
    )
    return header_below or len(cells) < max(width - 1, min(2, width))


def _is_known(cells: list[Any]) -> bool:
    """Whether a row has a name that some column is known by."""
    return any(re.fullmatch("|".join(WEIGHT + LATITUDE + DISTANCE), key(as_text(cell))) for cell in cells)


def _is_units(cells: list[Any], below: list[Any], width: int) -> bool:
    is_text = not any(map(numerals.is_number, cells))
    is_apart = 0 < len(cells) == sum(map(numerals.is_number, below[1:])) < width
    return is_text and (is_apart or (any(cells) and all(str(cell).startswith(("(", "[")) for cell in cells)))


def _is_footer(cells: list[Any], width: int) -> bool:
    first = as_text(cells[0]) if cells else "#"
    is_remark = len(cells) <= 1 < width and (
        first.startswith(("#", "*", "```")) or ":" in first or first.count(" ") > 2
    )
    return is_remark or key(first) in TOTALS
