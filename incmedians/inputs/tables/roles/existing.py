"""The column of a table of sites that says which of them are open already."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ....models.errors import InputError
from ..sheet import SAMPLE, Sheet
from . import meanings

NAMES = ["existing", "isexisting|existingsite|exists"]
_YES = {"1", "1.0", "y", "yes", "t", "true", "x", "ja", "oui", "si", "sí", "wahr", "existing", "open", "built"}
_NO = {"", "0", "0.0", "n", "no", "f", "false", "-", "nein", "non", "falsch", "new", "candidate", "proposed"}


def answers(cells: Sequence[str], where: Callable[[int], str]) -> list[bool]:
    """Read cells as yes or no. `where` names a cell in an error."""
    for place, cell in enumerate(cells):
        if cell.casefold() not in _YES and cell.casefold() not in _NO:
            raise InputError(
                f"{where(place)} holds {cell[:40]!r}, which does not say whether the site exists. Write yes or no, "
                "or give --existing-column none."
            )
    return [cell.casefold() in _YES for cell in cells]


def column_of(sheet: Sheet) -> int | None:
    """The column that --existing-column names, if this table has it. Without that option, one with a usual name."""
    given = sheet.reading.options.existing_column
    return sheet.find(NAMES) if given is None else sheet.lookup(given)


def marked(sheet: Sheet) -> np.ndarray | None:
    """For each row, whether it exists; or None if no column says."""
    if (column := column_of(sheet)) is None:
        return None
    sheet.reading.use("existing_column")
    return np.array(answers(sheet.text(column), lambda row: sheet.cell(row, column)))


def record(sheet: Sheet, ids: Sequence[str | None]) -> None:
    """Tell the reading which of a table's sites exist. A row whose id is None does not count."""
    reading = sheet.reading
    if (marks := marked(sheet)) is None:
        note_passed_over(sheet)
        return
    reading.opened += [name for name, mark in zip(ids, marks) if mark and name is not None]
    reading.facts.append(f"existing sites from {sheet.title(column_of(sheet) or 0)}")


def note_passed_over(sheet: Sheet) -> None:
    """Note each column that may say which sites exist, though it was not used."""
    if sheet.reading.options.existing_column is not None or not sheet.has_header:
        return
    for column, name in enumerate(sheet.header):
        is_named = meanings.has(name, "exist(s|ing)?|open(ed)?|built|current|operating|operational|active|fixed")
        if is_named or meanings.has(name, "status|type|kind|role|category"):
            cells = {str(cell).strip().casefold() for cell in sheet.columns[column][:SAMPLE].tolist()}
            if cells & {"existing", "open", "built", "required"} or (
                is_named and cells <= _YES | _NO and cells != {""}
            ):
                sheet.reading.note(
                    f"{name!r} may say which sites exist, and was not used. If so, give --existing-column {name!r}."
                )
