"""From a grid of cells to a `Sheet`: finding the header, and where the table ends."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ....core import checks
from ....models.errors import InputError
from ...reading import Reading
from ..cells import numerals
from ..roles.columns import DISTANCE, ID, LATITUDE, WEIGHT, is_counting
from ..sheet import Sheet, as_text, key

HEAD = 200  # rows that are looked at to find the delimiter and the header
TOTALS = {"total", "totals", "grandtotal", "sum"}


def too_long(row: int) -> InputError:
    return InputError(
        f"row {row} has more cells than the header. Put quotes around any name or number that holds the delimiter."
    )


def tidy(columns: list[Any], reading: Reading, delimiter: str) -> Sheet:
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
    reading.use("decimal")
    header = reading.use_for_file("header")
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
            raise too_long(int(sheet.rows[filled[rows[1:], -1].argmax()]))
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
    """Whether a row holds one of the usual names for a weight, a latitude or a distance, as a header would."""
    return any(re.fullmatch("|".join(WEIGHT + LATITUDE + DISTANCE), key(as_text(cell))) for cell in cells)


def _is_units(cells: list[Any], below: list[Any], width: int) -> bool:
    """Whether a row gives the columns' units: text in brackets, or as many words as the next row has numbers."""
    is_text = not any(numerals.is_number(cell) or numerals.is_error(cell) for cell in cells)
    is_apart = 0 < len(cells) == sum(map(numerals.is_number, below[1:])) < width
    return is_text and (
        is_apart or (any(cells) and all(re.match(r"[(\[](?!\s*-?\d+\.\d)", str(cell)) for cell in cells))
    )


def _is_footer(cells: list[Any], width: int) -> bool:
    first = as_text(cells[0]) if cells else "#"
    is_remark = len(cells) <= 1 < width and (
        first.startswith(("#", "*", "```")) or ":" in first or first.count(" ") > 2
    )
    return (is_remark and not numerals.is_error(first)) or key(first) in (*TOTALS, "average", "mean")
