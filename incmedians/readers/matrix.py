"""Tables with a row per customer and a column per site."""

from __future__ import annotations

import io
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from .. import building, checks
from ..instance import Instance
from ..models.errors import InputError
from ..solvers.arrays import Floats
from ..solvers.memory import require
from . import columns, numerals, routes, sides, tables
from .reading import Reading
from .sheet import SAMPLE, Sheet, key

_ID_WORDS = columns.ID + columns.CUSTOMER


def read(sheet: Sheet, reading: Reading) -> Instance:
    sheet = _with_true_header(sheet)
    if len(sheet.header) > 2 and (rest := columns.without_index(sheet)) is not sheet and _holds_ids(rest, 0):
        sheet = rest
    id_columns = _id_columns(sheet)
    others = [c for c in range(len(sheet.header)) if c not in id_columns]
    customers = sheet.ids(id_columns) if id_columns else None
    if customers:
        cure = "A matrix has one row for each customer; if these are pairs, give --format pairs"
        columns.require_distinct(sheet, customers, cure)
    reading.facts.append(
        f"a matrix with ids from {sheet.title(*id_columns)}" if customers else "a matrix without row ids"
    )

    weights = None
    if reading.weight is not None and reading.demand is None:
        weights = columns.weights(sheet, id_columns)
        others = [c for c in others if c != sheet.lookup(reading.weight)]
    if remarks := [c for c in others if _is_remark(sheet, c)]:
        reading.note(f"{sheet.title(*remarks)} holds no numbers, and was not taken as a site.")
        others = [c for c in others if c not in remarks]
    for c in others:
        _require_site(sheet, c)
    if not others:
        raise InputError(
            f"it has no column of distances or coordinates, only {checks.quoted(sheet.header)}. Check its delimiter."
        )
    if not sheet.has_header and len(others) <= 3 < len(sheet) and reading.format is None:
        reading.note(
            f"it has no header, and was read as distances to {checks.plural(len(others), 'site')}. "
            "If it holds coordinates, pairs or edges, add a header or give --format."
        )
    values = sheet.numbers(others, gaps=True)
    if np.isnan(values[:, -1]).any() and (row := sheet.short_row(len(sheet.header))):
        raise InputError(
            f"row {row} has fewer cells than the others. Give a cell for each site; an empty one means no route."
        )
    return from_values(
        values, customers, [sheet.header[c] for c in others] if sheet.has_header else None, reading, weights
    )


def from_values(
    values: Floats, customers: Any, sites: Any, reading: Reading, weights: Any = None, **more: Any
) -> Instance:
    """Finish any dense table: join the side tables, and settle what means no route."""
    customers, sites = checks.ids(customers, len(values), "customer"), checks.ids(sites, values.shape[1], "site")
    routes.settle(values, lambda cell: (customers[cell // len(sites)], sites[cell % len(sites)]), reading)
    located = None
    if reading.demand is not None:
        _, weights, located = sides.demand(reading, customers)
    kept, sites_located = sides.candidate_sites(reading, sites)
    if reading.sites is not None:
        values, sites = values.take(kept, axis=1), [sites[c] for c in kept]
    instance = building.assemble(
        building.table(values, customers, sites), weights, customers, sites, **reading.rules, **more
    )
    return sides.with_map(instance, located, sites_located)


def read_npy(data: bytes, reading: Reading) -> Instance:
    file, header = io.BytesIO(data), np.lib.format
    try:
        shape, _, kind = (
            header.read_array_header_1_0 if header.read_magic(file) == (1, 0) else header.read_array_header_2_0
        )(file)
        if len(shape) != 2 or kind.kind not in "iuf":
            raise InputError(f"it holds {kind} in the shape {shape}; a matrix of numbers is needed.")
        require(16 * math.prod(shape), f"a matrix of {shape[0]:,} by {shape[1]:,}")
        values = np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except (ValueError, EOFError, SyntaxError) as error:
        raise InputError(f"it cannot be read as a numpy array ({error}).") from None
    reading.facts.append("a matrix without row ids")
    return from_values(np.ascontiguousarray(values, float), None, None, reading)


def split_frame(frame: Any) -> tuple[Floats, list[Any], list[Any]]:
    """A DataFrame's distances and labels. If its index is only positions, a first column of ids is used instead."""
    sheet = tables.from_frame(frame, Reading())
    labels, first = list(frame.index), len(sheet.header) - frame.shape[1]
    if not first and len(sheet.header) > 1 and _holds_ids(sheet, 0):
        labels, first = sheet.text(0), 1
    return sheet.numbers(range(first, len(sheet.header)), gaps=True), labels, sheet.header[first:]


def _with_true_header(sheet: Sheet) -> Sheet:
    """Settle whether a first row of numbers holds the sites' ids or the first customer's distances."""
    if sheet.reading.header is not None:
        return sheet
    if not sheet.has_header:
        first = (
            [sheet.keeping([c]).text(0)[0] for c in range(len(sheet.header))]
            if len(sheet) == len(sheet.header) + 1
            else []
        )
        if (
            first
            and columns.is_counting(first)
            and all(
                numerals.is_number(column[c + 1]) and not re.search("[1-9]", str(column[c + 1]))
                for c, column in enumerate(sheet.columns)
            )
        ):
            return replace(
                sheet,
                header=first,
                columns=[column[1:] for column in sheet.columns],
                rows=sheet.rows[1:],
                has_header=True,
            )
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
    raise InputError(
        f"its first row, {checks.quoted(sheet.header, 4)}, may hold the sites' ids or a customer's distances. "
        "Give --header or --no-header; or, if these are coordinates, pairs or edges, add a header."
    )


def _holds_ids(sheet: Sheet, column: int) -> bool:
    """Whether a column cannot be a site's distances."""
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
    """Whole numbers that all differ, under a name unlike the next, and not the zero diagonal's first column."""
    cells, stems = sheet.text(column), [re.sub(r"\d+|\b\w$", "", name) for name in sheet.header[column : column + 2]]
    is_square = len(sheet) == len(sheet.header) and all(sheet.keeping([c]).text(0)[c] == "0" for c in range(len(stems)))
    is_distinct = all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
    return sheet.has_header and is_distinct and len(set(stems)) > 1 and not is_square


def _id_columns(sheet: Sheet) -> list[int]:
    reading = sheet.reading
    if reading.id == "none" and sheet.lookup("none") is None:
        return []
    if reading.id is not None:
        try:
            return sheet.all_named(reading.id, "--id")
        except InputError:
            if reading.demand is None:  # otherwise it may be meant for that table
                raise
    if _holds_ids(sheet, 0):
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


def _is_remark(sheet: Sheet, column: int) -> bool:
    """Whether a column has words, and nothing that starts like a number."""
    if sheet.is_numeric(column) and any(map(numerals.is_number, sheet.columns[column][:SAMPLE].tolist())):
        return False
    cells = sheet.text(column)
    return not all(map(numerals.is_missing, cells)) and not any(re.match(r"\W*\d", cell) for cell in cells)


def _require_site(sheet: Sheet, column: int) -> None:
    """Refuse a column that is surely something else than a site's distances."""
    name, alone = sheet.header[column], sheet.keeping([column])
    if not name:
        raise InputError(f"column {column + 1} has no name. Give the site's id, or remove the column.")
    if sheet.reading.format is None and (
        alone.find(columns.WEIGHT + columns.LATITUDE + columns.LONGITUDE) is not None or key(name) in tables.TOTALS
    ):
        raise InputError(
            f"it has no coordinates that are recognised, so it would be a matrix, but {name!r} does not look like a "
            "site. For places, name the coordinates with --lat and --lon, or --x and --y. For a matrix, name a column "
            "of weights with --weight, or give --format matrix."
        )
