"""What is known of an input beyond its distances. No search uses it, but a result is told with it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..solvers.arrays import Floats, Indices

NO_AREA = "(no area)"
# What a spreadsheet may safely take for a number: no leading zero, and too few digits to be rounded.
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,10})(\.\d+)?")


class Areas(NamedTuple):
    """Districts. Each customer and each site has the number of its own, or −1."""

    names: tuple[str, ...]
    of_customers: Indices
    of_sites: Indices
    shapes: tuple[bytes, ...] = ()  # if they came as polygons: each one's WKB, in the system of the places

    def named(self, numbers: Indices) -> list[str]:
        return np.array([*self.names, NO_AREA], object)[numbers].tolist()


class Towns(NamedTuple):
    """The named places of a road extract, the largest kinds first."""

    names: tuple[str, ...]
    degrees: Floats


class Attributes(NamedTuple):
    """The columns of an input table that the package has no use for, with a cell for each id."""

    ids: Sequence[str]
    columns: Mapping[str, Any]


class Origin(NamedTuple):
    """How an instance was read. Files are named without their folders."""

    options: Mapping[str, Any]  # those that were given; and "input", if they would make this very instance again
    inputs: tuple[tuple[str, str | None], ...] = ()  # each file's name and SHA-256; a pipe has none


def rows_of(ids: Sequence[str], among: Sequence[str]) -> Indices:
    """Each id's place among those, or −1."""
    row_of = {name: row for row, name in enumerate(among)}
    return np.array([row_of.get(name, -1) for name in ids], np.int64)


def attributes_of(tables: Sequence[Attributes], ids: Sequence[str]) -> dict[str, list[Any]]:
    """A column for each name in these tables. The first table with a cell for an id gives it; else it is None."""
    found: dict[str, list[Any]] = {}
    for table in tables:
        if not table.columns:
            continue
        rows = rows_of(ids, table.ids)
        for name, cells in table.columns.items() if (rows >= 0).any() else ():
            own = [
                None if cell == "" or cell != cell else cell
                for cell in np.append(cells.astype(object), "")[rows].tolist()
            ]
            found[name] = [b if a is None else a for a, b in zip(found[name], own)] if name in found else own
    return {name: _typed(cells) for name, cells in found.items()}


def _typed(cells: list[Any]) -> list[Any]:
    """Numbers, if every cell is plainly one; and otherwise text."""
    filled = [cell for cell in cells if cell is not None]
    if not all(isinstance(cell, float) or _NUMBER.fullmatch(str(cell)) for cell in filled):
        return [cell if cell is None else str(cell).removesuffix(".0" * isinstance(cell, float)) for cell in cells]
    kind = int if all(float(cell).is_integer() and abs(float(cell)) < 2**53 for cell in filled) else float
    return [None if cell is None or not np.isfinite(float(cell)) else kind(float(cell)) for cell in cells]
