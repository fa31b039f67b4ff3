"""Tables with a row for each pair of a customer and a site. They are never expanded into a matrix."""

from __future__ import annotations

import numpy as np

from ...core import checks
from ...core.context import rows_of
from ...instance import Instance
from ...models.errors import InputError
from ...solvers.arrays import Floats, Indices
from .. import arrays
from ..reading import Reading
from ..tables import rows
from ..tables.cells import numerals
from ..tables.coordinates import axes
from ..tables.roles import carried, columns, existing, meanings
from ..tables.sheet import SAMPLE, Sheet, key
from . import implied, sides, unreachable


def looks_like(sheet: Sheet) -> bool:
    """Whether a table holds pairs: its header names both ends, or it has a distance beside ids that repeat."""
    customer, site, distance = (sheet.find(words) for words in (columns.CUSTOMER, columns.SITE, columns.DISTANCE))
    if customer is not None and site is not None:
        return distance is not None or _repeats(sheet, customer)
    others = [c for c in range(len(sheet.header)) if c != distance]
    is_small = distance is not None and len(others) in (2, 3) and not (sheet.geometry or axes(sheet))
    return is_small and any(_repeats(sheet, c) for c in others)


def _repeats(sheet: Sheet, column: int) -> bool:
    cells = sheet.columns[column][: 100 * SAMPLE].tolist()
    return len(set(cells)) < len(cells)


def _starts_with_data(sheet: Sheet) -> bool:
    """Whether the first row ends in a distance; or, with only the two ends, names a node that comes again."""
    if len(sheet.header) == 2:
        return not set(sheet.header).isdisjoint([*sheet.text(0), *sheet.text(1)])
    return len(sheet.header) == 3 and numerals.is_number(sheet.header[2])


def roles(sheet: Sheet, *, is_graph: bool = False) -> tuple[Sheet, int, int, int | None]:
    """The sheet, and its columns of customer, site and distance: found by option, else by name, else by position."""
    reading = sheet.reading
    sheet = columns.without_index(sheet, with_gaps=len(sheet.header) > 3)
    if sheet.may_lack_header and reading.options.header is None and _starts_with_data(sheet):
        sheet = sheet.without_header()
    given = "customer", "site", "distance"
    found = [None if getattr(reading.options, option) is None else sheet.named(option) for option in given]
    # Beside --sites, a column of pairs may share a name such as "cost" with that table's, and still be the distance.
    amounts = [] if is_graph or reading.options.sites is not None else sheet.amount_columns
    for role, words in (2, columns.DISTANCE + ["weight"] * is_graph), (0, columns.CUSTOMER), (1, columns.SITE):
        if found[role] is None:
            found[role] = sheet.find(words, [*found, *amounts])
    weight = (
        sheet.find(columns.WEIGHT, found) if reading.options.weight is None else sheet.lookup(reading.options.weight)
    )
    taken = *found, weight, existing.column_of(sheet), *sheet.filter_columns, *amounts
    free = [c for c in range(len(sheet.header)) if c not in taken]
    if len(free) == found.count(None) or (is_graph and len(free) == found[:2].count(None)):
        if (
            None in found[:2]
            and weight is not None
            and reading.options.customer is reading.options.site is None
            and not is_graph
        ):
            found[:2] = _by_weight(sheet, [c for c in (*found[:2], *free) if c is not None], weight)
            free = []
        found = [free.pop(0) if column is None and free else column for column in found]
    customer, site, distance = found
    if customer is None or site is None or (distance is None and (free or not is_graph)) or len(set(found)) < 3:
        raise InputError(
            f"it is not clear which of {checks.quoted(sheet.header, 12)} hold the two ends and the distance. "
            "Name them with --customer, --site and --distance."
        )
    weight = None if is_graph or reading.options.demand is not None else columns.weight_column(sheet, found)
    sheet = rows.complete(rows.complete(sheet, ids=[customer], weight=weight), ids=[site])
    return sheet, customer, site, distance


def _by_weight(sheet: Sheet, ends: list[int], weight: int) -> list[int | None]:
    """Order two columns of ids as (customer, site). The customers' is the one in which each id has a single weight."""
    values = sheet.codes(weight)[0]
    fits = [c for c in ends if _per_id(sheet.codes(c)[0], values)[1] is None]
    return [fits[0], *(c for c in ends if c != fits[0])] if len(fits) == 1 and len(ends) == 2 else [None, None]


def _per_id(codes: Indices, values: Floats) -> tuple[Floats, int | None]:
    """The value of each id, and a row that disagrees with it, if there is one."""
    own = np.empty(codes.max() + 1, values.dtype)
    own[codes[::-1]] = values[::-1]
    differs = own[codes] != values
    return own, int(differs.argmax()) if differs.any() else None


def read(sheet: Sheet, reading: Reading) -> Instance:
    sheet, customer, site, distance = roles(sheet)
    assert distance is not None
    (row, customers), (column, sites) = sheet.codes(customer), sheet.codes(site)
    values = sheet.numbers([distance], gaps=True)[:, 0]
    reading.facts.append(
        f"{checks.plural(len(sheet), 'pair')} from {sheet.title(customer)} to {sheet.title(site)}, "
        f"distances from {sheet.title(distance)}"
    )
    if reading.options.format is None and key(sheet.header[customer]) in ("source", "u"):
        reading.note("it was read as pairs. If these are the edges of a network, give --format graph.")
    amounts = _keep_amounts(sheet, column, sites, [customer, site, distance])
    _note_other_distances(sheet, [customer, site, distance, *amounts])
    _record_existing(sheet, column, sites)
    implied.fill_diagonal(values, rows_of(sites, customers)[column] == row, reading)
    unreachable.settle(values, lambda i: (customers[row[i]], sites[column[i]]), reading)
    for names in customers, sites:
        note_lookalikes(names, reading)
    keep = _distinct(sheet, row * len(sites) + column, values)
    weights = None
    if reading.options.demand is None and (listed := columns.weights(sheet, [customer, site, distance])) is not None:
        weights, odd = _per_id(row, listed)
        if odd is not None:
            raise InputError(
                f"row {sheet.rows[odd]} gives {customers[row[odd]]!r} another weight than an earlier row. If customers "
                "and sites are mixed up, give --customer and --site; to count all alike, give --weight none."
            )
    listing = row[keep], column[keep], values[keep]
    (row, column, values), customers, sites = implied.completed_pairs(
        listing, customers, sites, weights is not None, reading
    )

    located = None
    with sides.suspecting_exchange(reading, customers, sites, "If the ends are mixed up, give --customer and --site"):
        if reading.options.demand is not None:
            customers, weights, located = sides.demand(reading, customers, is_sparse=True)
        kept, sites_located = sides.candidate_sites(reading, sites, is_sparse=True)
    if missing := set(reading.opened).difference(sites[f] for f in kept):
        kept = np.append(kept, [f for f, name in enumerate(sites) if name in missing])
        sites_located = None
    number = np.full(len(sites), -1)
    number[kept] = np.arange(len(kept))
    keep = number[column] >= 0
    sites = [sites[f] for f in kept]
    table = arrays.pairs(row[keep], number[column[keep]], values[keep], customers, sites)
    instance = arrays.assemble(table, weights, customers, sites, **reading.options.rules)
    return sides.with_map(instance, located, sites_located, reading)


def _note_other_distances(sheet: Sheet, used: list[int]) -> None:
    others = [name for c, name in enumerate(sheet.header) if c not in used and meanings.has(name, meanings.DISTANCES)]
    if others and sheet.reading.options.distance is None:
        sheet.reading.note(
            f"the distances are from {sheet.header[used[2]]!r}, and not {checks.quoted(others)}. --distance chooses."
        )


def _record_existing(sheet: Sheet, column: Indices, sites: list[str]) -> None:
    if (marks := existing.marked(sheet)) is not None and (odd := _per_id(column, marks)[1]) is not None:
        raise InputError(
            f"row {sheet.rows[odd]} and an earlier one disagree on whether {sites[column[odd]]!r} exists. "
            "Mend that, or give --existing-column none."
        )
    existing.record(sheet.only(np.unique(column, return_index=True)[1]), sites)


def _keep_amounts(sheet: Sheet, column: Indices, sites: list[str], used: list[int]) -> list[int]:
    """Hand the reading the columns that may hold the sites' costs and capacities: each has one value for a site."""
    found, asked = [], sheet.amount_columns
    for own in columns.like_amounts(sheet):
        if own in used or (key(sheet.header[own]) == "cost" and own not in asked):
            continue
        if (odd := _per_id(column, np.unique(sheet.text(own), return_inverse=True)[1])[1]) is None:
            found.append(own)
        elif own in asked and sheet.reading.options.sites is None:
            raise InputError(
                f"row {sheet.rows[odd]} and an earlier one give {sites[column[odd]]!r} different values of "
                f"{sheet.title(own)!r}. Give each site one, here or in a table of its own with --sites."
            )
    if found:
        carried.keep_amounts(sheet.only(np.unique(column, return_index=True)[1]), sites, found)
    return found


def _distinct(sheet: Sheet, pair: Indices, values: Floats) -> Indices:
    """Which rows to keep: a pair may be listed twice only with the same distance."""
    order = np.argsort(pair, kind="stable")
    again = np.flatnonzero(pair[order[1:]] == pair[order[:-1]])
    first, second = order[again], order[again + 1]
    if len(clash := np.flatnonzero(values[first] != values[second])):
        one, other = sheet.rows[[first[clash[0]], second[clash[0]]]]
        raise InputError(f"rows {one} and {other} give the same pair different distances. Keep one of them.")
    keep = np.ones(len(pair), bool)
    keep[second] = False
    return keep


def note_lookalikes(names: list[str], reading: Reading) -> None:
    """Note two ids that differ only as by a slip of the keyboard. In pairs and edges, that would make a new place."""
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(checks.loosely(name).rstrip(".,;"), name)) != name:
            reading.note(f"{other!r} and {name!r} were taken as different places. If they are one, spell them alike.")
            return
