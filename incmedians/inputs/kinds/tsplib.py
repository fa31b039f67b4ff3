"""TSPLIB, with the distances of Reinelt's specification unless --round says otherwise."""

from __future__ import annotations

import re

import numpy as np

from ...core import checks
from ...core.territory import Places
from ...instance import Instance, territory_of, with_geography
from ...models.errors import InputError
from ...solvers.arrays import Floats
from ...solvers.problem.formulas import rounded_in_place
from .. import arrays
from ..reading import Reading
from . import matrix, sides

_SECTION = re.compile(r"^[ \t]*(\w+_SECTION|EOF)\b[ \t:]*", re.MULTILINE)
_ROUNDING = {
    **dict.fromkeys(["EUC_2D", "EUC_3D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D"], "nearest"),
    "CEIL_2D": "ceil",
    "ATT": "ceil",
    "GEO": "floor",  # TSPLIB adds 1 to the distance before it rounds down
}
# For each layout: whether it lists the upper triangle row by row, and 1 if it leaves out the diagonal. The matrix is
# symmetric, so one triangle by columns is the other by rows.
_TRIANGLES = {
    **dict.fromkeys(["UPPER_ROW", "LOWER_COL"], (True, 1)),
    **dict.fromkeys(["LOWER_ROW", "UPPER_COL"], (False, 1)),
    **dict.fromkeys(["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], (True, 0)),
    **dict.fromkeys(["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], (False, 0)),
}


def is_tsplib(text: str) -> bool:
    return bool(re.search(r"^[ \t]*(DIMENSION|EDGE_WEIGHT_TYPE)[ \t]*:", text[:10_000], re.MULTILINE))


def read(text: str, reading: Reading) -> Instance:
    head, *rest = _SECTION.split(text)
    keys = dict(re.findall(r"^[ \t]*(\w+)[ \t]*:[ \t]*(\S+)", head, re.MULTILINE))
    sections = dict(zip(rest[::2], rest[1::2]))
    if not re.fullmatch(r"[0-9]{1,30}", keys.get("DIMENSION", "")):
        raise InputError("a TSPLIB file needs a line 'DIMENSION: n' before its data.")
    n = int(keys["DIMENSION"])
    kind = checks.choice(keys.get("EDGE_WEIGHT_TYPE"), "EDGE_WEIGHT_TYPE", [*_ROUNDING, "EXPLICIT"])
    is_euclidean = kind.startswith(("EUC", "CEIL"))
    checks.fits(200 * n if is_euclidean else 32 * n * n, f"a DIMENSION of {n:,}", "Check that line")
    checks.place_count(n, "nodes")
    reading.facts.append(f"TSPLIB {kind}")
    if kind == "EXPLICIT":
        values = _explicit(sections, keys.get("EDGE_WEIGHT_FORMAT"), n)
        return _displayed(matrix.from_values(values, None, None, reading), sections, reading)

    table = _numbers(sections, "NODE_COORD_SECTION", n * (4 if kind.endswith("3D") else 3)).reshape(n, -1)
    ids = [f"{number:.15g}" for number in table[:, 0]]
    points = table[:, 1:]
    rounding = reading.options.round or _ROUNDING[kind]
    weights = None if reading.options.demand is None else sides.demand(reading, ids).weights
    kept = sides.candidate_sites(reading, ids)[0]
    sites = [ids[f] for f in kept]
    if is_euclidean:
        instance = arrays.from_points(
            points, weights, ids, points[kept], sites, "euclidean", rounding, **reading.options.rules
        )
        return _displayed(instance, sections, reading)
    if kind == "GEO":  # degrees and minutes, latitude first
        points = (np.trunc(points) + 5 * (points - np.trunc(points)) / 3)[:, ::-1]
    values = _distances(kind, points, points[kept]) + (kind == "GEO" and reading.options.round is None)
    values = rounded_in_place(values, arrays.rounding(rounding))
    values[kept, np.arange(len(kept))] = 0
    instance = arrays.assemble(arrays.table(values, ids, sites), weights, ids, sites, **reading.options.rules)
    if points.shape[1] == 2:
        instance = with_geography(instance, places=Places(points, points[kept], kind == "GEO"))
    return _displayed(instance, sections, reading)


def _displayed(instance: Instance, sections: dict[str, str], reading: Reading) -> Instance:
    """Add the coordinates that the file gives for drawing, unless the instance has places already."""
    name = next((name for name in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION") if name in sections), None)
    if name is None or territory_of(instance).places is not None:
        return instance
    try:
        table = _numbers(sections, name, 3 * len(instance.customers)).reshape(-1, 3)
        at = {f"{number:.15g}": point for number, *point in table.tolist()}
        customers, sites = (np.array([at[node] for node in ids]) for ids in (instance.customers, instance.sites))
    except (InputError, KeyError):
        if name == "DISPLAY_DATA_SECTION":
            reading.note(f"{name} does not give two coordinates for each node, so there is no map.")
        return instance
    return with_geography(instance, places=Places(customers, sites, False))


def _distances(kind: str, a: Floats, b: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    if kind == "ATT":
        return np.sqrt(cdist(a, b, "sqeuclidean") / 10)
    if kind != "GEO":
        return cdist(a, b, "cityblock" if kind.startswith("MAN") else "chebyshev")
    (x1, y1), (x2, y2) = (a * 3.141592 / 180).T[:, :, None], (b * 3.141592 / 180).T[:, None, :]  # TSPLIB's own π
    across = np.cos(x1 - x2)
    return 6378.388 * np.arccos((0.5 * ((1 + across) * np.cos(y1 - y2) - (1 - across) * np.cos(y1 + y2))).clip(-1, 1))


def _explicit(sections: dict[str, str], layout: str | None, n: int) -> Floats:
    if checks.choice(layout, "EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES]) == "FULL_MATRIX":
        values = _numbers(sections, "EDGE_WEIGHT_SECTION", n * n).reshape(n, n)
    else:
        is_upper, offset = _TRIANGLES[str(layout)]
        listed = _numbers(sections, "EDGE_WEIGHT_SECTION", n * (n + 1) // 2 - offset * n)
        rows, columns = np.triu_indices(n, offset) if is_upper else np.tril_indices(n, -offset)
        values = np.zeros((n, n))
        values[rows, columns] = values[columns, rows] = listed
    np.fill_diagonal(values, 0)  # asymmetric files put a large number there, which only a tour needs
    return values


def _numbers(sections: dict[str, str], name: str, count: int) -> Floats:
    try:
        values = np.array(sections.get(name, "").split(), float)
    except ValueError as error:
        raise InputError(f"{name} holds something that is not a number ({error}).") from None
    if len(values) != count or not np.isfinite(values).all():
        raise InputError(
            f"{name} should hold {count:,} finite numbers, and has {len(values):,}. "
            "Check DIMENSION, and that the file is whole."
        )
    return values
