"""Tables with a row per customer and a column per site."""

from __future__ import annotations

import io
import math
from typing import Any

import numpy as np

from ...core import checks
from ...instance import Instance
from ...models.errors import InputError
from ...solvers.arrays import Floats
from .. import arrays
from ..reading import Reading
from ..tables.geometry.systems import Located
from ..tables.roles import columns
from ..tables.rows import complete
from ..tables.sheet import Sheet
from . import implied, matrix_evidence, matrix_margins, matrix_shape, sides, unreachable


def read(sheet: Sheet, reading: Reading) -> Instance:
    sheet = matrix_shape.with_true_header(sheet)
    sheet = matrix_shape.without_saved_index(sheet)
    id_columns = matrix_shape.id_columns(sheet)
    weight = None if reading.options.transpose else matrix_margins.weight_column(sheet, id_columns)
    sheet = complete(sheet, ids=id_columns, weight=weight)
    rows = sheet.ids(id_columns) if id_columns else None
    if rows:
        cure = "A matrix has one row for each customer; if these are pairs, give --format pairs"
        columns.require_distinct(sheet, rows, cure)
    shape = "a matrix with a row per site" if reading.options.transpose else "a matrix"
    reading.facts.append(f"{shape} with ids from {sheet.title(*id_columns)}" if rows else f"{shape} without row ids")

    others = [c for c in range(len(sheet.header)) if c not in (*id_columns, *sheet.filter_columns)]
    weights, weight_row = None, None
    if reading.options.transpose:
        sheet, rows, others, weight_row = matrix_margins.of_site_rows(sheet, rows, others)
    else:
        others, weights = matrix_margins.of_customer_rows(sheet, rows, others, weight)
    if remarks := [c for c in others if matrix_shape.is_remark(sheet, c)]:
        reading.note(f"{sheet.title(*remarks)} holds no numbers, and was left out of the matrix.")
        others = [c for c in others if c not in remarks]
    if serial := [
        c for c in others if matrix_shape.counts_rows(sheet, c, id_columns) and sheet.header[c] not in (rows or ())
    ]:
        reading.note(f"{sheet.title(*serial)} counts the rows, and was left out of the matrix.")
        others = [c for c in others if c not in serial]
    if len(sheet.header) == 1 and not others:
        raise InputError(
            f"it has no column of distances or coordinates, only {checks.quoted(sheet.header)}. Check its delimiter."
        )
    if not others:
        raise InputError(
            f"it has no coordinates or distances, only {checks.quoted(sheet.header, 8)}. Add latitude and longitude; "
            "or give this table with --demand, beside one that has them."
        )
    if unnamed := [c for c in others if not sheet.header[c]]:
        raise InputError(f"column {unnamed[0] + 1} has no name. Give the site's id, or remove the column.")
    if weight_row is not None:
        weights = weight_row.numbers(others)[0]
    needs_evidence = reading.options.format is None and not reading.options.transpose
    if needs_evidence:
        matrix_evidence.require_site_names(sheet, others, rows)
    values = sheet.numbers(others, gaps=True)
    if needs_evidence:
        matrix_evidence.require_distances(sheet, others, rows, values)
    if not sheet.has_header and len(others) <= 3 < len(sheet) and needs_evidence:
        reading.note(
            f"it has no header, and was read as distances to {checks.plural(len(others), 'site')}. "
            "If it holds coordinates, pairs or edges, add a header or give --format."
        )
    heads = [sheet.header[c] for c in others] if sheet.has_header else None
    implied.fill_matrix(values, rows, heads, reading)
    if np.isnan(values[:, -1]).any() and (row := sheet.short_row(len(sheet.header))):
        raise InputError(
            f"row {row} has fewer cells than the others. Give a cell for each site; an empty one means no route."
        )
    return from_values(values, rows or sheet.default_ids(), heads, reading, weights)


def from_values(
    values: Floats,
    customers: Any,
    sites: Any,
    reading: Reading,
    weights: Any = None,
    located: tuple[Located | None, Located | None] = (None, None),
) -> Instance:
    """Make an instance of any dense table: transpose it if asked, mark unreachable pairs, and join the side tables."""
    if reading.use("transpose"):
        values, customers, sites, located = np.ascontiguousarray(values.T), sites, customers, located[::-1]
    customers, sites = checks.ids(customers, len(values), "customer"), checks.ids(sites, values.shape[1], "site")
    unreachable.settle(values, lambda cell: (customers[cell // len(sites)], sites[cell % len(sites)]), reading)
    cure = (
        "Leave out --transpose" if reading.options.transpose else "If the matrix has a row per site, give --transpose"
    )
    demand_located = None
    with sides.suspecting_exchange(reading, customers, sites, cure):
        if reading.options.demand is not None:
            _, weights, demand_located = sides.demand(reading, customers)
        kept, sites_located = sides.candidate_sites(reading, sites)
    if reading.options.sites is not None:
        values, sites = values.take(kept, axis=1), [sites[c] for c in kept]
    instance = arrays.assemble(
        arrays.table(values, customers, sites), weights, customers, sites, **reading.options.rules
    )
    sites_located = sites_located or (located[1] and located[1].only(kept))
    return sides.with_map(instance, demand_located or located[0], sites_located, reading)


def read_npy(data: bytes, reading: Reading) -> Instance:
    file = io.BytesIO(data)
    npy = np.lib.format
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, kind = read_header(file)
        if len(shape) != 2 or kind.kind not in "iuf":
            raise InputError(f"it holds {kind} in the shape {shape}; a matrix of numbers is needed.")
        checks.fits(16 * math.prod(shape), f"a matrix of {shape[0]:,} by {shape[1]:,}")
        values = np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except (ValueError, EOFError, SyntaxError) as error:
        raise InputError(f"it cannot be read as a numpy array ({error}).") from None
    reading.facts.append("a matrix without row ids")
    return from_values(np.ascontiguousarray(values, float), None, None, reading)
