"""Which rows of a table count: those that a filter keeps, and those that have a place and a weight."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import checks
from ...models.errors import InputError
from ...solvers.arrays import Mask
from ..options import flag
from ..reading import Role
from .cells import numerals
from .sheet import Sheet, as_text

FILTERS = {Role.INPUT: "where", Role.DEMAND: "where", Role.SITES: "sites_where", Role.EXISTING: "existing_where"}
_HXL = re.compile(r"#[a-z]\w*(\s*\+[a-z]\w*)*", re.IGNORECASE)  # a tag of the Humanitarian Exchange Language
# The column `role` in the GeoJSON that --out writes, and the values that count in each kind of table.
_OUR_ROLES = {"site", "existing site", "customer", "closed site", "best site", "weakest site", "better site"}
_COUNTING = {Role.SITES: {"site", "existing site"}, Role.EXISTING: {"site", "existing site"}, Role.PROPOSED: {"site"}}
_OUR_TABLES = ["k", "site", "cost"], ["site", "new", "load"]  # how plan.csv and solve.csv begin
_AXES = "latitude", "longitude", "x", "y"


def without_tags(sheet: Sheet) -> Sheet:
    """Without a first row of HXL tags, such as #geo+lat."""
    cells = [text for column in sheet.columns[:100] if len(column) and (text := as_text(column[0]))]
    if len(sheet) < 2 or len(cells) < 2 or not all(map(_HXL.fullmatch, cells)):
        return sheet
    sheet.reading.note(f"row {sheet.rows[0]} was skipped as a row of HXL tags: {checks.quoted(cells, 2)}.")
    return sheet.only(slice(1, None))


def in_its_role(sheet: Sheet) -> Sheet:
    """A result of ours lists sites and customers together. Only those count that the file is given for."""
    if sheet.header[:3] in _OUR_TABLES and sheet.reading.role is not Role.INPUT:
        kept = [c for c, name in enumerate(sheet.header) if name in ("site", "name", *_AXES)]
        is_old = np.char.lower(sheet.text(1)) == "false" if sheet.reading.role is Role.PROPOSED else False
        sheet = sheet.only(~(sheet.is_blank(sheet.header.index("site")) | is_old)).keeping(kept)
        return replace(sheet, header=["id", *sheet.header[1:]])
    column = sheet.lookup("role")
    if column is None or not (roles := sheet.text(column)) or not set(roles) <= _OUR_ROLES:
        return sheet
    wanted = _COUNTING.get(sheet.reading.role, {"customer"})
    if (counts := np.isin(roles, list(wanted))).all() or not counts.any():
        return sheet
    sheet = sheet.only(counts)
    what = "customers" if "customer" in wanted else "open sites" if len(wanted) > 1 else "new sites"
    sheet.reading.note(f"it lists places in several roles. Only its {len(sheet):,} {what} were used.")
    return sheet.keeping(c for c in range(len(sheet.header)) if c != column and any(sheet.text(c)))


def filtered(sheet: Sheet) -> Sheet:
    """The rows that the table's --where option keeps. Two tables may share one, and it holds for those that fit it."""
    reading = sheet.reading
    option = FILTERS.get(reading.role)
    if option is None or (given := getattr(reading.options, option)) is None:
        return sheet
    conditions = _conditions(given, sheet, option)
    if any(sheet.lookup(name) is None for name in conditions):
        reading.unfiltered(option, next(name for name in conditions if sheet.lookup(name) is None), sheet.header)
        return sheet
    reading.use(option)
    keep = np.ones(len(sheet), bool)
    for name, wanted in conditions.items():
        keep &= _matches(sheet, sheet.column(name, option), wanted, option)
    if not keep.any():
        raise InputError(f"no row meets all that {flag(option)} asks for. Ask for less.")
    reading.facts.append(f"{keep.sum():,} of {checks.plural(len(sheet), 'row')} kept by {', '.join(conditions)}")
    names = tuple(sheet.header[sheet.column(name, option)] for name in conditions)
    return replace(sheet.without(~keep), filters=names)


def _conditions(given: Any, sheet: Sheet, option: str) -> dict[str, list[str]]:
    """From a dict, or from text as in "type=clinic,hospital,status=open": the values that each column may have."""
    if isinstance(given, Mapping) and given:
        lists = (one if isinstance(one, Collection) and not isinstance(one, str) else [one] for one in given.values())
        return {str(name): list(map(as_text, values)) for name, values in zip(given, lists)}
    if not isinstance(given, str) or not given.partition("=")[0].strip() or "=" not in given:
        raise InputError(f"{flag(option)} takes a column and its values, as in type=clinic,hospital; it is {given!r}.")
    if (sign := re.search(r"([^,=]*[!<>~])\s*=", given)) and sign[1].strip() not in sheet.header:
        raise InputError(
            f"{flag(option)} keeps the rows that have one of some values, and cannot compare by {sign[1][-1]}=. "
            "List the values to keep, as in type=clinic,hospital."
        )
    name, _, rest = given.partition("=")
    first, *parts = rest.split(",")
    conditions = {name: [first]}
    for part in parts:
        other, mark, value = part.partition("=")
        if mark and sheet.lookup(other) is not None:
            conditions.setdefault(name := other, []).append(value)
        else:
            conditions[name].append(part)
    return conditions


def _matches(sheet: Sheet, column: int, wanted: list[str], option: str) -> Mask:
    """Which rows have one of these values. A value that was split at its own commas is put together again."""
    cells = sheet.text(column)
    forms = {cell: checks.loosely(cell) for cell in dict.fromkeys(cells)}
    present = set(forms.values())
    found, absent = set(), []
    while wanted:
        joins = (size for size in range(len(wanted), 0, -1) if checks.loosely(",".join(wanted[:size])) in present)
        if size := next(joins, 0):
            found.add(checks.loosely(",".join(wanted[:size])))
        else:
            absent.append(wanted[0])
        wanted = wanted[size or 1 :]
    for name, mark, _ in (value.partition("=") for value in absent):
        if mark:  # it was meant as a further condition
            sheet.column(name, option)
    if absent:
        text = f"no row has {checks.quoted(absent)} in {sheet.title(column)!r}. {checks.suggestion(absent[0], forms)}"
        if not found:
            raise InputError(f"{flag(option)} leaves nothing: {text}")
        sheet.reading.note(text)
    meant = set(map(_stem, found))
    if near := [cell for cell, form in forms.items() if form not in found and _stem(form) in meant]:
        sheet.reading.note(f"{flag(option)} left out the rows with {checks.quoted(near)}. If they count, add that.")
    return np.array([forms[cell] in found for cell in cells])


def _stem(value: str) -> str:
    """Without what may be a slip in a word: its punctuation, its accents or a plural's s."""
    if re.search(r"\d", value):
        return value
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", value)).removesuffix("s")


def complete(sheet: Sheet, *, place: Sequence[int] = (), weight: int | None = None, ids: Sequence[int] = ()) -> Sheet:
    """Refuse the rows that have no place or no weight, or leave them out under --skip-incomplete.

    A row's place is given by the columns of its coordinates, or else by those of its `ids`.
    """
    reading = sheet.reading
    may_skip = reading.use("skip_incomplete")
    lacking = {column: _has_no_number(sheet, column) for column in [*place, weight] if column is not None}
    if ids:
        lacking[ids[0]] = np.logical_and.reduce([sheet.is_blank(column) for column in ids])
    is_incomplete = np.logical_or.reduce([np.zeros(len(sheet), bool), *lacking.values()])
    if not is_incomplete.any():
        return sheet
    what = " or ".join(sorted({"no weight" if c == weight else "no place" for c, own in lacking.items() if own.any()}))
    lacks = int(is_incomplete.sum())
    count = f"{lacks:,} of its {checks.plural(len(sheet), 'row')} {'has' if lacks == 1 else 'have'} {what}"
    if may_skip and not is_incomplete.all():
        first = ", ".join(map(str, sheet.rows[is_incomplete][:5].tolist())) + ", …" * (lacks > 5)
        reading.note(f"{count}. --skip-incomplete left out row {first}.")
        return sheet.without(is_incomplete)
    row = int(is_incomplete.argmax())
    column = next(column for column, own in lacking.items() if own[row])
    cell = as_text(sheet.columns[column][row])
    if sheet.shapes and column in place:
        fault = f"row {sheet.rows[row]} has no shape"
    elif column in ids:
        fault = f"{sheet.cell(row, column)} has no id"
    else:
        is_blank = numerals.is_missing(cell)
        fault = sheet.cell(row, column) + (
            " has no number" if is_blank else f" holds {cell[:40]!r}, which is not a number"
        )
    cure = (
        "Check that column" if is_incomplete.all() else "Fill that in, or give --skip-incomplete to leave such rows out"
    )
    raise InputError(f"{fault}. In all, {count}. {cure}.")


def _has_no_number(sheet: Sheet, column: int) -> Mask:
    """The cells that are empty or hold only words. A failed formula is a fault of another kind."""
    cells = sheet.columns[column]
    if cells.dtype != object:
        return ~np.isfinite(cells)
    texts = list(map(str, cells.tolist()))
    if not re.search(r"^[^\d\n]*$", "\n".join(texts), re.MULTILINE):
        return np.zeros(len(cells), bool)
    return np.array([not re.search(r"\d", text) and not numerals.is_error(text) for text in texts])
