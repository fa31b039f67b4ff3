"""Which rows and columns of a matrix hold ids, and which hold distances."""

from __future__ import annotations

import re
from itertools import pairwise

from ...core import checks
from ...models.errors import InputError
from ..tables.cells import numerals
from ..tables.roles import columns
from ..tables.sheet import SAMPLE, Sheet, as_text, key

_SERIAL = "|(sl|sr|s|serial|row|seq)?(no|nr|num|number)|sl|sr|sn|serial|seq|row|rowid|(f|o|object)id|index"
_ID_WORDS = columns.ID + columns.CUSTOMER


def with_true_header(sheet: Sheet) -> Sheet:
    """Settle whether a first row of numbers holds the sites' ids or the first customer's distances."""
    if sheet.reading.options.header is not None:
        return sheet
    if not sheet.has_header:
        return _with_default_header(sheet)
    if sheet.from_frame:
        return sheet
    corner, *names = sheet.header
    if not corner or not names or not all(map(numerals.is_number, names)):
        return sheet
    if (
        sheet.keeping([0]).find(_ID_WORDS) is not None
        or (columns.is_counting(names) and len(names) != len(sheet) + 1)
        or set(names) <= set(sheet.text(0))
    ):
        return sheet
    raise _unclear_header(sheet.header)


def _with_default_header(sheet: Sheet) -> Sheet:
    """Settle whether a first row 0, 1, 2, … is the header that pandas writes, or distances along a line."""
    rest = sheet.with_header()
    if len(sheet) == 1 or not columns.is_counting(rest.header) or _is_square(sheet):
        return sheet
    if _is_square(rest):
        return rest
    if len(rest.header) > 3 or (rest.header[0] == "0" and not all(map(str.isdigit, rest.text(len(rest.header) - 1)))):
        raise _unclear_header(rest.header)
    return sheet


def _unclear_header(cells: list[str]) -> InputError:
    return InputError(
        f"its first row, {checks.quoted(cells, 4)}, may hold the sites' ids or a customer's distances. "
        "Give --header or --no-header; or, if these are coordinates, pairs or edges, add a header."
    )


def _is_square(sheet: Sheet) -> bool:
    """Whether the sheet is square, with zeros down the diagonal."""
    zeros = (re.fullmatch(r"0([.,]0*)?(e\+00)?", as_text(column[c])) for c, column in enumerate(sheet.columns))
    return len(sheet) == len(sheet.header) and all(zeros)


def without_saved_index(sheet: Sheet) -> Sheet:
    """Drop a first column of row numbers if the next column holds ids. Otherwise the numbers are the ids."""
    if len(sheet.header) < 3 or (rest := columns.without_index(sheet, with_gaps=True)) is sheet:
        return sheet
    if holds_ids(rest, 0) or rest.lookup(str(sheet.reading.options.id)) is not None:
        return rest
    if _could_be_ids(rest, 0) and columns.without_index(sheet) is not sheet:
        sheet.reading.note(
            f"{rest.header[0]!r} was taken as a site. If it holds the customers' ids, name it with --id."
        )
    return sheet


def holds_ids(sheet: Sheet, column: int) -> bool:
    """Whether a column surely holds ids, and so cannot be a site's distances."""
    if not sheet.is_numeric(column):
        return True
    cells = sheet.text(column)
    others = sheet.header[:column] + sheet.header[column + 1 :]
    if any(re.fullmatch(r"0\d+(\.\d+)?", cell) for cell in cells):
        return True
    if not sheet.has_header:
        return False
    if key(sheet.header[column]) in columns.INDEX or set(cells) == set(others):
        return True
    return sheet.keeping([column]).find(_ID_WORDS) is not None and _could_be_ids(sheet, column)


def _could_be_ids(sheet: Sheet, column: int) -> bool:
    """Whether a column of numbers might hold ids.

    They must be distinct whole numbers, under a name that does not form a series with the next column's, as "S1" and
    "S2" do. A square table with a zero diagonal has no column to spare for ids.
    """
    cells = sheet.text(column)
    stems = [re.sub(r"\d+|\b\w$", "", name) for name in sheet.header[column : column + 2]]
    is_distinct = all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
    return sheet.has_header and is_distinct and len(set(stems)) > 1 and not _is_square(sheet)


def id_columns(sheet: Sheet) -> list[int]:
    reading = sheet.reading
    if reading.options.id == "none" and sheet.lookup("none") is None:
        return []
    if sheet.has("id") or (reading.options.id is not None and reading.options.demand is None):
        return sheet.all_named("id")
    if holds_ids(sheet, 0):
        return [0]
    # Further right, a name such as "Depot" is more likely a site's than that of the ids.
    for column in range(1, len(sheet.header)):
        is_named = key(sheet.header[column]) in ("id", "name", "zone", "customer")
        if (is_named or not sheet.is_numeric(column)) and len(set(sheet.text(column))) == len(sheet):
            return [column]
    if not _could_be_ids(sheet, 0):
        return []
    if len(sheet) > 2 and columns.is_counting(sheet.text(0)):
        return [0]
    raise InputError(
        f"its first column, {sheet.header[0]!r}, may hold the customers' ids or the distances to a site. "
        f"Give --id {sheet.header[0]!r} or --id none."
    )


def counts_rows(sheet: Sheet, column: int, id_columns: list[int]) -> bool:
    """Whether a column holds serial numbers: it counts the rows, and stands before the ids or is named for that."""
    is_named = bool(re.fullmatch(_SERIAL, key(sheet.header[column]))) and sheet.has_header
    is_apart = is_named or (bool(id_columns) and column < min(id_columns))
    cells = sheet.text(column)
    has_gaps = is_named and all(map(str.isdecimal, cells)) and all(int(a) < int(b) for a, b in pairwise(cells))
    return is_apart and len(sheet) > 1 and (has_gaps or _is_serial(sheet, column))


def _is_serial(sheet: Sheet, column: int) -> bool:
    return sheet.text(column) == list(sheet.default_ids()) or columns.is_counting(sheet.text(column))


def is_remark(sheet: Sheet, column: int) -> bool:
    """Whether a column has words, and nothing that starts like a number."""
    if sheet.is_numeric(column) and any(map(numerals.is_number, sheet.columns[column][:SAMPLE].tolist())):
        return False
    cells = sheet.text(column)
    if any(map(numerals.is_error, cells)):
        return False
    return not all(map(numerals.is_missing, cells)) and not any(re.match(r"\W*\d", cell) for cell in cells)
