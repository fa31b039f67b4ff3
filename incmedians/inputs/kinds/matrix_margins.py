"""The rows and columns of a matrix that hold no distances: weights, and what is said of each site."""

from __future__ import annotations

from collections.abc import Collection

from ...core import checks
from ...models.errors import InputError
from ...solvers.arrays import Floats
from ..reading import Role
from ..tables.roles import carried, columns, existing, meanings
from ..tables.sheet import Sheet, key


def _named_like_weights(sheet: Sheet, places: Collection[str]) -> list[int]:
    named = [c for c, name in enumerate(sheet.header) if meanings.is_weight(name) and name not in places]
    return [c for c in named if c not in sheet.amount_columns]


def weight_column(sheet: Sheet, id_columns: list[int]) -> int | None:
    """The column of the customers' weights, in a matrix with a row per customer."""
    options = sheet.reading.options
    if options.demand is not None or (options.weight == "none" and not sheet.has("weight")):
        return None
    if options.weight is not None:
        return sheet.named("weight")
    places = set(sheet.text(id_columns[0])) if id_columns else ()
    found = [c for c in _named_like_weights(sheet, places) if c not in id_columns]
    if not found or len(found) + len(id_columns) == len(sheet.header):
        return None
    if len(found) > 1:
        raise InputError(f"any of {sheet.title(*found)} could hold the weights. Name one with --weight.")
    return found[0]


def of_customer_rows(
    sheet: Sheet, rows: list[str] | None, others: list[int], weight: int | None
) -> tuple[list[int], Floats | None]:
    """The columns that are left for sites, and the weights, if a column holds them."""
    reading = sheet.reading
    if reading.options.format is None and (
        odd := [row for row in rows or () if row.isalpha() and meanings.is_weight(row)]
    ):
        raise InputError(
            f"its row {odd[0]!r} does not look like a customer. If the matrix has a row per site, give --transpose; "
            "if it is a customer, give --format matrix."
        )
    found = [c for c in _named_like_weights(sheet, set(rows or ())) if c in others]
    amounts = sheet.amount_columns
    carried.keep_amounts(sheet, rows or sheet.default_ids(), amounts, Role.INPUT)
    sites = [c for c in others if c not in (weight, *found, *amounts)]
    if weight is None:
        if found and sites:
            reading.note(f"{sheet.title(*found)} was taken neither as a site nor as the weights.")
        return sites, None
    reading.weights_from(sheet.title(weight))
    return sites, sheet.amounts(weight)


def of_site_rows(
    sheet: Sheet, rows: list[str] | None, others: list[int]
) -> tuple[Sheet, list[str] | None, list[int], Sheet | None]:
    """For a matrix with a row per site: record which sites exist, and take out a row of weights.

    Returns the sheet and the ids of the rows that are left, the columns that are left for customers, and that row.
    """
    reading = sheet.reading
    weight_row = None
    amounts = [c for c in columns.like_amounts(sheet) if c in others]
    taken = existing.column_of(sheet), *sheet.amount_columns
    others = [c for c in others if c not in taken]
    if odd := [c for c in others if c in amounts or key(sheet.header[c]) in ("supply", "existing")]:
        reading.note(f"{sheet.title(*odd)} was not taken as a customer.")
        others = [c for c in others if c not in odd]
    found = [r for r, name in enumerate(rows or ()) if name == reading.options.weight or meanings.is_weight(name)]
    chosen = [r for r in found if rows and reading.options.weight in (None, rows[r])]
    if reading.options.demand is None and reading.options.weight != "none" and (found or reading.options.weight):
        if rows is None or len(chosen) != 1:
            raise InputError("with --transpose the weights are a row. Name one with --weight, or give --demand.")
        weight_row = sheet.only(chosen)
        reading.use("weight")
        reading.weights_from(f"the row {rows[chosen[0]]}")
    if rows and found:
        kept = [r for r in range(len(rows)) if r not in found]
        sheet, rows = sheet.only(kept), [rows[r] for r in kept]
    existing.record(sheet, sites := checks.ids(rows or sheet.default_ids(), len(sheet), "site"))
    carried.keep_amounts(sheet, sites, amounts)
    return sheet, rows, others, weight_row
