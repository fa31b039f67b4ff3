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
from ..tables import columns
from ..tables.sheet import Sheet
from . import matrix_shape, routes, sides


def read(sheet: Sheet, reading: Reading) -> Instance:
    sheet = matrix_shape.with_true_header(sheet)
    sheet = matrix_shape.without_saved_index(sheet)
    id_columns = matrix_shape.id_columns(sheet)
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
    if remarks := [c for c in others if matrix_shape.is_remark(sheet, c)]:
        reading.note(f"{sheet.title(*remarks)} holds no numbers, and was not taken as a site.")
        others = [c for c in others if c not in remarks]
    for c in others:
        matrix_shape.require_site(sheet, c)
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
    instance = arrays.assemble(
        arrays.table(values, customers, sites), weights, customers, sites, **reading.rules, **more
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
        checks.fits(16 * math.prod(shape), f"a matrix of {shape[0]:,} by {shape[1]:,}")
        values = np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except (ValueError, EOFError, SyntaxError) as error:
        raise InputError(f"it cannot be read as a numpy array ({error}).") from None
    reading.facts.append("a matrix without row ids")
    return from_values(np.ascontiguousarray(values, float), None, None, reading)
