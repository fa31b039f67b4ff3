"""The rows and columns of a matrix that hold no distances: weights, and marks of existing sites."""

from __future__ import annotations

import re

from ...core import checks
from ...models.errors import InputError
from ...solvers.arrays import Floats
from ..tables.roles import existing, meanings
from ..tables.sheet import Sheet, key


def of_customer_rows(sheet: Sheet, rows: list[str] | None, others: list[int]) -> tuple[list[int], Floats | None]:
    """The columns that are left for sites, and the weights, if a column holds them."""
    reading = sheet.reading
    places = set(rows or ())
    if reading.options.format is None and (
        odd := [row for row in rows or () if row.isalpha() and meanings.is_weight(row)]
    ):
        raise InputError(
            f"its row {odd[0]!r} does not look like a customer. If the matrix has a row per site, give --transpose; "
            "if it is a customer, give --format matrix."
        )
    found = [c for c in others if meanings.is_weight(sheet.header[c]) and sheet.header[c] not in places]
    if reading.options.demand is not None or (reading.options.weight == "none" and sheet.lookup("none") is None):
        if found:
            reading.note(f"{sheet.title(*found)} was taken neither as a site nor as the weights.")
        return [c for c in others if c not in found], None
    if reading.options.weight is not None:
        column = sheet.named("weight")
    elif not found or len(found) == len(others):
        return [c for c in others if c not in found], None
    elif len(found) > 1:
        raise InputError(f"any of {sheet.title(*found)} could hold the weights. Name one with --weight.")
    else:
        column = found[0]
    reading.weights_from(sheet.title(column))
    return [c for c in others if c not in (column, *found)], sheet.amounts(column)


def of_site_rows(
    sheet: Sheet, rows: list[str] | None, others: list[int]
) -> tuple[Sheet, list[str] | None, list[int], Floats | None]:
    """For a matrix with a row per site: record which sites exist, and take out a row of weights.

    Returns the sheet and the ids of the rows that are left, the columns that are left for customers, and the weights.
    """
    reading = sheet.reading
    weights = None
    others = [c for c in others if c != existing.column_of(sheet)]
    if odd := [c for c in others if re.fullmatch("capacity|supply|(fixed)?cost|existing", key(sheet.header[c]))]:
        reading.note(f"{sheet.title(*odd)} was not taken as a customer.")
        others = [c for c in others if c not in odd]
    found = [r for r, name in enumerate(rows or ()) if name == reading.options.weight or meanings.is_weight(name)]
    chosen = [r for r in found if rows and reading.options.weight in (None, rows[r])]
    if reading.options.demand is None and reading.options.weight != "none" and (found or reading.options.weight):
        if rows is None or len(chosen) != 1:
            raise InputError("with --transpose the weights are a row. Name one with --weight, or give --demand.")
        weights = sheet.only(chosen).numbers(others)[0]
        reading.use("weight")
        reading.weights_from(f"the row {rows[chosen[0]]}")
    if rows and found:
        kept = [r for r in range(len(rows)) if r not in found]
        sheet, rows = sheet.only(kept), [rows[r] for r in kept]
    existing.record(sheet, checks.ids(rows, len(sheet), "site"))
    return sheet, rows, others, weights
