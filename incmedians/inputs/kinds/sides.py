"""The tables that come beside the main input, --demand, --sites and --existing-file, joined to it by id."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...core import checks, site_ids
from ...core.territory import Places
from ...instance import Instance, territory_of, with_geography
from ...models.errors import InputError
from ...solvers.arrays import Floats, Indices
from .. import origin
from ..options import Source
from ..reading import OF_SITES, Reading, Role
from ..tables.coordinates import axes, coordinates, with_axes
from ..tables.geometry.systems import Located, brought_into
from ..tables.opening import open_sheet
from ..tables.roles import carried, columns, existing
from ..tables.rows import complete
from ..tables.sheet import SAMPLE, Sheet, key

_HEADERS = [f"({name})s?" for name in (*columns.ID, *columns.SITE, ".*id|existing.*|proposed.*|open.*")]


class DemandFile(NamedTuple):
    """The --demand table, in the order of the main input's customers. Any that only this table has come last."""

    customers: list[str]
    weights: Floats
    located: Located | None


def demand(reading: Reading, known: Sequence[str], *, fewer: bool = False, is_sparse: bool = False) -> DemandFile:
    """Read --demand. It must list the known customers, or with `fewer` some of them.

    A sparse table of pairs may leave out a customer whose weight is 0, or who can be charged as unserved.
    """
    with reading.inside(reading.options.demand, Role.DEMAND):
        sheet, ids, weights, left_out = _weighed(open_sheet(reading.options.demand, reading), known)
        members = set(known)
        strangers = {name: weight for name, weight in zip(ids, weights) if name not in members}
        if _are_left_out(list(strangers), reading):
            strangers = {}
        may_stay = is_sparse and reading.options.unserved_cost is not None
        if wrong := [name for name, weight in strangers.items() if not may_stay and (weight or not is_sparse)]:
            cure = "give --unserved-cost if they have no route" if is_sparse else "remove those rows"
            raise InputError(f"{_unknown(wrong, known, 'customers')} Add them to the main file, or {cure}.")
        row = {name: place for place, name in enumerate(ids)}
        missing = [] if fewer else [name for name in known if name not in row]
        if absent := [name for name in missing if checks.loosely(name) not in left_out]:
            raise InputError(
                f"it has no row for {checks.quoted(absent)}. Add one for each, with the weight 0 if need be."
            )
        customers = [name for name in known if name in row or not fewer] + list(strangers)
        if not customers:
            raise InputError("none of its ids is among the main file's. Check both files, and --where.")
        rows = [row.get(name, -1) for name in customers]
        if missing:
            reading.note(f"no row is left for {checks.quoted(missing)}, so they have the weight 0.")
        return DemandFile(customers, np.append(weights, 0.0)[rows], None if missing else _located(sheet, ids, rows))


def _are_left_out(strangers: list[str], reading: Reading) -> bool:
    """Whether ids that the main input lacks are passed over, since some of its rows were left out."""
    if strangers and reading.lost_rows:
        reading.note(f"{checks.quoted(strangers)}: not among the rows that were kept of the main file, so not used.")
    return reading.lost_rows


def _weighed(sheet: Sheet, known: Sequence[str]) -> tuple[Sheet, list[str], Floats, set[str]]:
    """A table's complete rows, with their ids and weights; and, `loosely`, the ids of the rows that were left out."""
    sheet, id_columns = _with_id_columns(sheet, known)
    column = _weight_column(sheet, id_columns)
    sheet = complete(sheet, ids=id_columns, weight=column)
    left_out = set()
    if whole := sheet.whole:
        parts = [whole.text(whole.header.index(sheet.header[c])) for c in id_columns if sheet.header[c] in whole.header]
        left_out = {checks.loosely("-".join(cells)) for cells in zip(*parts)}
    ids = _matched(sheet, id_columns, known)
    carried.keep(sheet, ids, [*id_columns, column])
    if column is None:
        return sheet, ids, np.ones(len(sheet)), left_out
    columns.note_other_weights(sheet, column, id_columns)
    sheet.reading.weights_from(sheet.title(column))
    return sheet, ids, sheet.amounts(column), left_out


def _weight_column(sheet: Sheet, id_columns: list[int]) -> int | None:
    """As in any table; or else the only numeric column. None under --weight none."""
    if (column := columns.weight_column(sheet, id_columns)) is not None or sheet.reading.options.weight is not None:
        return column
    besides = [*id_columns, *(axes(sheet) or ())[:2], *sheet.filter_columns]
    besides += sheet.amount_columns
    numeric = [c for c, name in enumerate(sheet.header) if c not in besides and not columns.is_coordinate(name)]
    numeric = [
        c for c in numeric if sheet.is_numeric(c) and (c or columns.without_index(sheet, with_gaps=True) is sheet)
    ]
    numeric = [c for c in numeric if c not in columns.like_amounts(sheet)] or numeric
    if len(numeric) != 1:
        raise InputError(
            f"it is not clear which column holds the weights. Name it with --weight: {checks.quoted(sheet.header, 12)}."
        )
    return numeric[0]


def candidate_sites(
    reading: Reading, known: Sequence[str], *, is_sparse: bool = False
) -> tuple[Indices, Located | None]:
    """Read --sites, --existing-file and --proposed, if they are given, as choices among the known ids."""
    kept = np.arange(len(known))
    located = None
    if reading.options.sites is not None:
        with reading.inside(reading.options.sites, Role.SITES):
            kept, located = listed_sites(open_sheet(reading.options.sites, reading, known), known, is_sparse)

    def add(listed: Indices, where: Located | None) -> None:
        nonlocal kept, located
        if (is_new := ~np.isin(listed, kept)).any():
            kept = np.append(kept, listed[is_new])
            more = located and where and _for_the_map(where.only(is_new), located, reading)
            located = Located(np.vstack([located.points, more.points]), located.crs) if located and more else None

    for file, role in reading.lists():
        with reading.inside(file, role):
            add(*listed_by_id(list_sheet(file, reading, known), known))
    if ids := proposed_ids(reading, known):
        add(np.flatnonzero(np.isin(known, ids)), None)
    return kept, located


def proposed_ids(reading: Reading, known: Sequence[str]) -> tuple[str, ...]:
    """Read --proposed, if it lists ids."""
    given = reading.options.proposed
    if given is None or reading.options.proposed_file is not None:
        return ()
    if isinstance(given, str) and re.search(r"\.[a-z]{3,7}$", given) and given not in known:
        raise InputError(f"--proposed {given!r} is neither a file nor a site. Check the name and the folder.")
    if not (ids := site_ids.known_sites(given, known, "proposed", once=True)):
        raise InputError("--proposed lists no site. Leave it out for a report on the existing sites.")
    reading.proposed += ids
    return ids


def listed_sites(sheet: Sheet, known: Sequence[str], is_sparse: bool = False) -> tuple[Indices, Located | None]:
    """Where in the known ids each row of a --sites table is."""
    sheet, ids = _join(sheet, known)
    place = {name: number for number, name in enumerate(known)}
    strangers = [name for name in ids if name not in place]
    if strangers and not (len(strangers) < len(ids) and _are_left_out(strangers, sheet.reading)):
        if not is_sparse or len(strangers) > len(ids) / 2:
            raise InputError(_unknown(strangers, known, "ids"))
        sheet.reading.note(f"no pair leads to {checks.quoted(strangers)}, which is therefore left out.")
    existing.record(sheet, [name if name in place else None for name in ids])
    rows = [row for row, name in enumerate(ids) if name in place]
    return np.array([place[ids[row]] for row in rows]), _located(sheet, ids, rows)


def list_sheet(file: Source, reading: Reading, known: Sequence[str]) -> Sheet:
    """The table of --proposed or --existing-file. If a column of the latter says which rows exist, only those."""
    sheet = open_sheet(file, reading, known)
    if reading.role is Role.PROPOSED:
        return sheet
    if (marks := existing.marked(sheet)) is None:
        existing.note_passed_over(sheet)
    elif not marks.any():
        raise InputError("none of its rows is marked as existing. Mark some, or give --existing-column none.")
    elif not marks.all():
        reading.note(f"only the {checks.plural(int(marks.sum()), 'row')} marked as existing were used.")
        return sheet.only(marks)
    return sheet


def listed_by_id(sheet: Sheet, known: Sequence[str]) -> tuple[Indices, Located | None]:
    """Where in the known ids each row of --existing-file or --proposed is."""
    sheet, ids = _join(sheet, known)
    place = {name: number for number, name in enumerate(known)}
    if strangers := [name for name in ids if name not in place]:
        raise InputError(f"{_unknown(strangers, known, 'sites')} The distances to each of them must be known.")
    sheet.reading.listed(ids)
    return np.array([place[name] for name in ids]), _located(sheet, ids, list(range(len(ids))))


def id_option(sheet: Sheet) -> str | None:
    """The option that names the ids of a side table, if one does. Two tables may share one, which fits either."""
    role, options = sheet.reading.role, sheet.reading.options
    if role is Role.SITES and options.site_id is not None and not options.has_lists:
        return "site_id"
    option = "site_id" if role in OF_SITES else "id" if role is Role.DEMAND else None
    return option if option and sheet.has(option) else None


@contextmanager
def suspecting_exchange(reading: Reading, customers: Sequence[str], sites: Sequence[str], cure: str) -> Iterator[None]:
    """If a side table does not fit, see whether it would with customers and sites exchanged."""
    try:
        yield
    except InputError:
        for table, role, right, wrong in (
            (reading.options.demand, Role.DEMAND, customers, sites),
            (reading.options.sites, Role.SITES, sites, customers),
            *((file, Role.EXISTING, sites, customers) for file in reading.options.existing_files),
        ):
            if table is not None:
                with reading.inside(table, role):
                    sheet = open_sheet(table, reading, wrong)
                    cells = {cell for column in range(len(sheet.header)) for cell in sheet.text(column)}
                    if len(cells & set(wrong)) > max(len(cells & set(right)), len(sheet) / 2):
                        whose = "sites" if wrong is sites else "customers"
                        raise InputError(f"its ids are those of the main file's {whose}. {cure}.") from None
        raise


def with_site_weights(instance: Instance, path: str) -> tuple[Instance, dict[str, float]]:
    """Read a table of site ids and weights, and record it among the instance's inputs."""
    reading = Reading()
    with reading.inside(path):
        _, ids, values, _ = _weighed(open_sheet(path, reading), instance.sites)
        weights = dict(zip(ids, values.tolist()))
    territory = territory_of(instance)
    read = territory.origin._replace(inputs=(*territory.origin.inputs, origin.identified(path)))
    return with_geography(instance, sources=(*territory.sources, path), origin=read), weights


def with_map(instance: Instance, customers: Located | None, sites: Located | None, reading: Reading) -> Instance:
    """Distances that came from a table can still be shown on a map, if the side tables have coordinates."""
    if customers and not sites and set(instance.sites) <= set(instance.customers):
        row = {name: place for place, name in enumerate(instance.customers)}
        sites = customers.only([row[name] for name in instance.sites])
    if customers and sites and (sites := _for_the_map(sites, customers, reading)):
        places = Places(customers.points, sites.points, sites.geographic, sites.crs)
        return with_geography(instance, places=places, outlines=customers.outlines)
    return instance


def _for_the_map(own: Located, main: Located, reading: Reading) -> Located | None:
    try:
        return brought_into(own, main, reading)
    except InputError as error:
        reading.note(f"there is no map: {error}")
        return None


def _join(sheet: Sheet, known: Sequence[str]) -> tuple[Sheet, list[str]]:
    """The rows of a list of sites that have an id, and those ids."""
    sheet, id_columns = _with_id_columns(sheet, known)
    sheet = complete(sheet, ids=id_columns)
    ids = _matched(sheet, id_columns, known)
    carried.keep(sheet, ids, [*id_columns, existing.column_of(sheet)])
    return sheet, ids


def _with_id_columns(sheet: Sheet, known: Sequence[str]) -> tuple[Sheet, list[int]]:
    """The columns that hold the known ids. If the header is one of those, the sheet turns out to have none."""
    if option := id_option(sheet):
        return sheet, sheet.all_named(option)
    column = _matching_column(sheet, set(map(checks.loosely, known)))
    first, is_proposal = sheet.header[column], sheet.reading.role is Role.PROPOSED
    if sheet.may_lack_header and first in set(known) - set(() if is_proposal else sheet.text(column)):
        sheet = sheet.without_header()
    elif sheet.may_lack_header and len(sheet.header) == 1 and sheet.find(_HEADERS) is None:
        if is_proposal and difflib.get_close_matches(first, known[:100_000], 1):
            raise InputError(f"{_unknown([first], known, 'sites')} If that line is a header, write 'id' there.")
        sheet.reading.note(f"its first line, {first!r}, is no known id, and was taken as a header.")
    return sheet, [column]


def _matched(sheet: Sheet, chosen: list[int], known: Sequence[str]) -> list[str]:
    """Each row's id, spelt as the main input does."""
    exact = set(known)
    loose = {checks.loosely(name): name for name in known}
    ids = sheet.ids(chosen)
    role = sheet.reading.role
    is_demand = role is Role.DEMAND
    use = {
        Role.DEMAND: "demand joined",
        Role.EXISTING: "existing sites named",
        Role.PROPOSED: "proposed sites named",
    }.get(role, "sites chosen")
    sheet.reading.facts.append(f"{use} by {sheet.title(*chosen)}")
    cure = (
        "Add up the rows of each id, or keep only those of one year or group with --where"
        if is_demand
        else "Keep one row for each"
    )
    columns.require_distinct(sheet, ids, cure)
    if len(loose) == len(known):  # a loose match is safe only if no two known ids are loosely the same
        matched = [name if name in exact else loose.get(checks.loosely(name), name) for name in ids]
        if (changed := [pair for pair in zip(ids, matched) if pair[0] != pair[1]]) and len(set(matched)) == len(ids):
            sheet.reading.note(
                f"{checks.plural(len(changed), 'id')} matched only without regard to leading zeros, case or spacing, "
                f"such as {changed[0][0]!r} for {changed[0][1]!r}. The match is one to one."
            )
            ids = matched
    return ids


def _matching_column(sheet: Sheet, loose: Collection[str]) -> int:
    """The column that holds the most of the known ids. Row numbers may match as well, so names break a tie."""
    words = columns.ID + columns.CUSTOMER + columns.SITE

    def fit(column: int) -> tuple[int, bool, bool]:
        is_counter = sheet.has_header and key(sheet.header[column]) in (*columns.INDEX, "objectid", "fid", "oid", "row")
        is_named = sheet.keeping([column]).find(words) is not None if sheet.has_header else column == 0
        return sum(checks.loosely(cell) in loose for cell in set(sheet.text(column)[:SAMPLE])), not is_counter, is_named

    weight = (
        sheet.find(columns.WEIGHT)
        if sheet.reading.options.weight is None
        else sheet.lookup(sheet.reading.options.weight)
    )
    everything, taken = range(len(sheet.header)), (weight, *columns.like_amounts(sheet))
    fits = {column: fit(column) for column in [c for c in everything if c not in taken] or everything}
    best, *tied = (column for column, own in fits.items() if own == max(fits.values()))
    if fits[best][0] and any(sheet.text(column) != sheet.text(best) for column in tied):
        option = "a header such as 'site'" if sheet.reading.role is Role.OTHER else columns.id_flag(sheet)
        raise InputError(f"its ids could be in any of {sheet.title(best, *tied)}. Name the column with {option}.")
    return best


def _unknown(strangers: list[str], known: Sequence[str], what: str) -> str:
    verb = "is" if len(strangers) == 1 else "are"
    return (
        f"{checks.quoted(strangers)} {verb} not among the main file's {what}. {checks.suggestion(strangers[0], known)}"
    )


def _located(sheet: Sheet, ids: list[str], rows: list[int]) -> Located | None:
    """The coordinates of some rows of a side table, if it has any. They are only for the map, so errors are notes."""
    try:
        found = axes(sheet := with_axes(sheet))
        return coordinates(sheet, found, ids).only(rows) if found else None
    except InputError as error:
        sheet.reading.note(f"its coordinates were not used: {error}")
        return None
