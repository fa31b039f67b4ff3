"""--site-cost and --capacity: one number for all sites, or a column in the tables that speak of them."""

from __future__ import annotations

import math
import numbers

import numpy as np

from ...core import checks
from ...core.context import rows_of
from ...instance import Instance, territory_of
from ...models.errors import InputError
from ...solvers.arrays import Floats, Indices
from ..options import AMOUNTS, InputOptions, flag
from ..reading import OF_SITES, Kept, Reading, name_of
from ..site_amounts import with_amounts
from ..tables.cells import numerals
from ..tables.roles import meanings
from ..tables.sheet import Sheet, names_a_column

_NOUNS = {"site_cost": "cost", "capacity": "capacity"}


def check_options(options: InputOptions) -> None:
    for option in AMOUNTS:
        given = getattr(options, option)
        if isinstance(given, bool) or not isinstance(given, str | numbers.Real | None):
            raise InputError(
                f"{flag(option)} takes a number or the name of a column. Put a value for each site into their table."
            )


def read(instance: Instance, reading: Reading) -> Instance:
    """Apply both options. Where tables differ, a list of existing or proposed sites counts first, and then --sites."""
    of_sites = reading.kept_of_each(instance.customers, instance.sites)[1]
    tables = [one for one in of_sites[::-1] if one.role in OF_SITES]
    tables += [one for one in of_sites if one.role not in OF_SITES]
    found = {} if reading.amounts is None else reading.amounts
    for option in [one for one in AMOUNTS if one not in found]:
        given = getattr(reading.options, option)
        if given is None:
            _note_unused(option, instance, tables, reading)
        elif names_a_column(given):
            found[option] = _from_columns(option, instance, tables, reading)
        elif given != "none":
            found[option] = _for_all(option, tables, reading)
    return with_amounts(instance, **found) if reading.amounts is None else instance


def _for_all(option: str, tables: list[Kept], reading: Reading) -> float:
    given = getattr(reading.options, option)
    for source, sheet, columns in (one.listing for one in tables):
        if sheet.has_header and str(given).strip() in (sheet.header[c] for c in columns):
            raise InputError(
                f"{flag(option)} {str(given)!r} is a number, and also the name of a column of {name_of(source)}. "
                "Rename the column; or, for the number, write it with another decimal place."
            )
    value = _number(option, given, reading) if isinstance(given, str) else float(given)
    if option == "capacity" and value == math.inf:
        return value
    checks.non_negative(np.array([value]), lambda _: flag(option))
    reading.facts.append(f"a {_NOUNS[option]} of {value:,.15g} for each site")
    return value


def _number(option: str, given: str, reading: Reading) -> float:
    """As it would be read in a table. Where either mark could be the decimal one, that is a point or --decimal."""
    text = numerals.joined([given])
    mark = min(numerals.decimal_marks(text), default=reading.options.decimal or ".")
    try:
        return float(numerals.parse(text, mark)[0])
    except numerals.NotANumber:
        raise InputError(f"{flag(option)} {given!r} is not clear as a number. Write it as in 1500 or 2.5.") from None


def _from_columns(option: str, instance: Instance, tables: list[Kept], reading: Reading) -> Floats:
    name = getattr(reading.options, option)
    tables = [one for one in tables if (_rows(one, instance) >= 0).any()]
    having = [(one, c) for one in tables if (c := one.listing.sheet.lookup(name)) in one.listing.columns]
    if not having:
        names = dict.fromkeys(one.listing.sheet.header[c] for one in tables for c in one.listing.columns)
        cure = checks.suggestion(name, names) if names else "Give a table of the sites with that column, as --sites."
        raise InputError(f"{flag(option)} {name!r} is no number, and names no column of a table of sites. {cure}")
    values = np.full(len(instance.sites), math.nan)
    is_listed = np.zeros(len(values), bool)
    for table, column in having:
        with reading.inside(table.listing.source, table.role):
            rows = _rows(table, instance)
            own = _values(option, table.listing.sheet, column, rows, instance)
            if len(odd := np.flatnonzero((own != values) & ~np.isnan(own) & ~np.isnan(values))):
                reading.note(
                    f"another table gives {checks.quoted(instance.sites[f] for f in odd.tolist())} a different "
                    f"{_NOUNS[option]}, which counts: {values[odd[0]]:,.15g} in place of {own[odd[0]]:,.15g}."
                )
        values = np.where(np.isnan(values), own, values)
        is_listed |= rows >= 0
    if option == "capacity":
        _note_unlimited(np.flatnonzero(~is_listed), instance, tables, reading)
        blank = np.setdiff1d(
            np.flatnonzero(is_listed & np.isnan(values)), territory_of(instance).columns(instance.excluded)
        )
        if len(blank):
            sites = checks.quoted((instance.sites[f] for f in blank.tolist()), 3)
            reading.note(f"{name!r} has no number for {sites}. That was taken as no limit; write inf to say so.")
    elif reading.amounts is None:
        candidates = territory_of(instance).columns(instance.candidates)
        if len(lacking := candidates[np.isnan(values[candidates])]):
            _refuse_unpriced(lacking, instance, having, tables, reading)
    reading.facts.append(f"{AMOUNTS[option]} from {having[-1][0].listing.sheet.title(having[-1][1])}")
    return values


def _rows(table: Kept, instance: Instance) -> Indices:
    """Each site's row in a table, or −1."""
    return rows_of(instance.sites, table.attributes.ids)


def _values(option: str, sheet: Sheet, column: int, rows: Indices, instance: Instance) -> Floats:
    """What a column gives each site, or NaN."""
    values = np.append(sheet.numbers([column], gaps=True)[:, 0], math.nan)[rows]
    values[numerals.is_no_data(values)] = math.nan
    is_open = np.isnan(values) | ((values == math.inf) & (option == "capacity"))
    checks.non_negative(
        np.where(is_open, 0, values),
        lambda f: f"the {_NOUNS[option]} of {instance.sites[f]!r}, in {sheet.cell(rows[f], column)},",
    )
    return values


def _refuse_unpriced(
    lacking: Indices, instance: Instance, having: list[tuple[Kept, int]], tables: list[Kept], reading: Reading
) -> None:
    """Name the cell that the first of these candidates' cost belongs in; or else the table that lacks the column."""
    site, name = instance.sites[lacking[0]], reading.options.site_cost
    more = f" In all, {len(lacking):,} candidates have none." * (len(lacking) > 1)
    rule_out = "" if site in reading.proposed else ", or rule the site out with --exclude"
    for table, column in [*having, *((one, None) for one in tables)]:
        if (row := _rows(table, instance)[lacking[0]]) < 0:
            continue
        source, sheet, _ = table.listing
        with reading.inside(source, table.role):
            if column is None:
                raise InputError(
                    f"it has no column {name!r}, so the candidate site {site!r}, in row {sheet.rows[row]}, has no "
                    f"cost.{more} Add that column."
                )
            raise InputError(
                f"{sheet.cell(row, column)} has no cost for the candidate site {site!r}.{more} Fill it in (0 if the "
                f"site is free){rule_out}."
            )
    raise InputError(
        f"no table gives the cost of the candidate site {site!r}.{more} Add a row for it to "
        f"{name_of(having[-1][0].listing.source)}{rule_out}."
    )


def _note_unlimited(unlisted: Indices, instance: Instance, tables: list[Kept], reading: Reading) -> None:
    """Note the sites that no table with the column of capacities lists."""
    unlisted = np.setdiff1d(unlisted, territory_of(instance).columns(instance.excluded))

    def named(some: Indices) -> str:
        return checks.quoted((instance.sites[f] for f in some.tolist()), 3)

    for table in tables:
        if len(unlisted) and (is_own := _rows(table, instance)[unlisted] >= 0).any():
            with reading.inside(table.listing.source, table.role):
                name = reading.options.capacity
                reading.note(f"it has no column {name!r}, so there is no limit for {named(unlisted[is_own])}.")
            unlisted = unlisted[~is_own]
    if len(unlisted):
        reading.note(f"no table gives a capacity for {named(unlisted)}. That was taken as no limit.")


def _note_unused(option: str, instance: Instance, tables: list[Kept], reading: Reading) -> None:
    for table in tables:
        source, sheet, columns = table.listing
        taken = *sheet.amount_columns, sheet.lookup(reading.options.weight or "")
        named = (c for c in columns if c not in taken and meanings.site_amount(sheet.header[c]) == option)
        column = next((c for c in named if sheet.is_numeric(c) and not sheet.is_blank(c).all()), None)
        if column is not None and (_rows(table, instance) >= 0).any():
            with reading.inside(source, table.role):
                name = sheet.header[column]
                reading.note(f"{name!r} was not used. For {AMOUNTS[option]}, give {flag(option)} {name!r}.")
