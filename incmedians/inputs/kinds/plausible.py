"""Whether coordinates can be what they are said to be."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...core import checks
from ...core.projections import could_be_degrees
from ...models.errors import InputError
from ...solvers.arrays import Floats
from ...solvers.problem.distances import unit_vectors
from ...solvers.problem.formulas import EARTH_RADIUS_KM
from ..reading import Reading
from ..tables.formats.grid import TOTALS
from ..tables.geometry.systems import Located
from ..tables.roles import meanings
from ..tables.sheet import Sheet

FEW = 0.02  # if more than this share of the places lie far away, they are a region of their own and not mistakes
REMOTE = 8  # an outlier is this many times as far from the middle as the rest; a real country's islands are nearer
MANY, ABROAD_KM = 50, 1000  # fewer places say little about their region, so an outlier must also be this far away
CAPITAL_KM = 3000  # the heaviest place is no outlier within this distance
ABOUT = 0.02  # a total differs from the sum of its parts by up to this share, if the two were counted apart
APART = 3  # a gap between two tables of this many times their extent gets a note
FAR_APART = 50  # a gap between two tables of this many times their extent is refused
NEAR_KM = 200  # tables on the globe that are nearer than this are no sign of a mix-up
PROJECTED = 1000  # flat coordinates below this are a made-up plane's, where 0, 0 is a place like any other


def note_oddities(located: Located, ids: Sequence[str], weights: Floats | None, reading: Reading) -> None:
    """Note signs of a mistake: radians, degrees taken as flat, and places at 0, 0 or far from all others."""
    points = located.points
    if abs(points).max() >= checks.LARGEST:  # `arrays` refuses such values
        return
    is_zero = ~located.points.any(axis=1)
    if located.geographic and (abs(points) <= [2 * math.pi, math.pi / 2]).all() and (points.round(2) != points).any():
        reading.note("these may be radians: as degrees, all lie in the sea near 0, 0. If so, multiply them by 180/π.")
    elif located.crs is None and reading.options.metric is None and _look_like_degrees(points):
        reading.note("x and y were taken as flat. If they are degrees, name them with --lon and --lat.")
    rest = points[~is_zero]
    if is_zero.any() and len(rest) > 1 and abs(rest).max(axis=1).min() > _clear_of_zero(rest, located.geographic):
        names = checks.quoted(ids[row] for row in np.flatnonzero(is_zero).tolist())
        reading.note(f"a place at 0, 0 is likely a failed geocode: {names}. Mend or remove it; it can draw a site.")
        rows = np.flatnonzero(~is_zero)
    else:
        rows = np.arange(len(points))
    least = ABROAD_KM if located.geographic and len(rows) < MANY else 0.0
    remote = rows[_remote(_in_space(located.only(rows)), least)].tolist()
    remote = [row for row in remote if not _may_be_the_capital(located, row, weights)]
    if len(remote):
        names = checks.quoted(ids[row] for row in remote)
        reading.note(f"far from all other places, as after a failed geocode: {names}. Check the coordinates.")


def _may_be_the_capital(located: Located, row: int, weights: Floats | None) -> bool:
    """The one heaviest place may well lie apart, if that is within a large country and no swap of its coordinates."""
    if weights is None or np.count_nonzero(weights >= weights[row]) > 1:
        return False
    if not located.geographic:
        return True
    own, swapped = _in_space(located._replace(points=np.array([located.points[row], located.points[row, ::-1]])))
    middle = np.median(_in_space(located), axis=0)
    return bool(np.linalg.norm(own - middle) < min(CAPITAL_KM, REMOTE * np.linalg.norm(swapped - middle)))


def _clear_of_zero(points: Floats, geographic: bool) -> float:
    """How far from 0, 0 all other places must be for one there to be odd. On the globe, 4° of sea surround it."""
    return 4.0 if geographic else max(APART * float(np.ptp(points, axis=0).max()), PROJECTED)


def _look_like_degrees(points: Floats) -> bool:
    """Whether x and y are in the range of degrees, have over two decimals, and lie far from 0 for their extent."""
    is_fine = (abs(points) <= [180, 90]).all() and (points.round(2) != points).any()
    return bool(is_fine and (abs(points).min(axis=0) > np.ptp(points, axis=0)).any())


def _in_space(located: Located) -> Floats:
    """Cartesian coordinates. Places on the globe get three, in km, so that the 180th meridian is no break."""
    return EARTH_RADIUS_KM * unit_vectors(located.points) if located.geographic else located.points


def _remote(points: Floats, least: float) -> np.ndarray:
    """The rows of the outliers, farthest first: as many as lie beyond a wide empty ring around the rest, if few."""
    few = min(max(5, int(FEW * len(points))), len(points) // 5)
    away = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    order = np.argsort(-away)[: few + 1]
    rings = np.flatnonzero(
        (away[order[:-1]] > REMOTE * away[order[1:]]) & (away[order[1:]] > 0) & (away[order[:-1]] > least)
    )
    return order[: rings[-1] + 1 if len(rings) else 0]


def note_double_counting(sheet: Sheet, located: Located, ids: Sequence[str], weights: Floats | None) -> None:
    """Note weight that may count twice: a country listed among its regions, or each place once for each year."""
    reading = sheet.reading
    if weights is not None and np.count_nonzero(weights) > 2:
        top, rest = ids[int(weights.argmax())], weights.sum() - weights.max()
        if (column := _level_column(sheet, weights)) is not None:
            name = sheet.header[column]
            reading.note(f"each {name} has about the same weight in all, and all count. Keep one with --where {name}=…")
        elif abs(weights.max() - rest) <= ABOUT * rest and (np.count_nonzero(weights) > 3 or top.casefold() in TOTALS):
            about = "" if math.isclose(weights.max(), rest, rel_tol=1e-6) else "about "
            reading.note(f"{top!r} weighs {about}as much as all others together. If it is their total, remove its row.")
    periods = (c for c, name in enumerate(sheet.header) if meanings.has(name, "year|yr|jahr|period|date|month|quarter"))
    column = next((c for c in periods if len(set(sheet.text(c))) > 1), None)
    if column is not None and len(np.unique(located.points @ [1, 1j])) <= len(ids) / 2:
        reading.note(
            f"places have a row for each {sheet.title(column)}, and all count. If wrong, keep one with --where."
        )


def _level_column(sheet: Sheet, weights: Floats) -> int | None:
    """A column that tells a country from its regions, or those from their districts: two levels weigh alike, and
    one has far more rows.
    """
    for column, name in enumerate(sheet.header):
        if meanings.has(name, "level|lvl|adminlevel|admlevel|niveau|nivel|ebene"):
            level = np.unique(sheet.text(column), return_inverse=True)[1]
            two = np.argsort(np.bincount(level, weights))[-2:]
            totals, rows = np.bincount(level, weights)[two], np.bincount(level)[two]
            if len(two) > 1 and totals[0] >= (1 - 5 * ABOUT) * totals[1] and rows.max() >= 2 * rows.min():
                return column
    return None


def require_on_the_map(sites: Located, ids: Sequence[str], customers: Located, reading: Reading) -> None:
    """Refuse proposed points that repeat a place, or lie far beyond the customers. --metric vouches for the latter."""
    first: dict[tuple[float, ...], str] = {}
    for name, point in zip(ids, map(tuple, sites.points.tolist())):
        if first.setdefault(point, name) != name:
            raise InputError(f"{first[point]!r} and {name!r} are at the same place. List each site once.")
    if reading.options.metric is not None or max(abs(sites.points).max(), abs(customers.points).max()) > checks.LARGEST:
        return
    from scipy.spatial import KDTree

    theirs = _in_space(customers)
    extent = float(np.linalg.norm(np.ptp(theirs, axis=0)))
    away = KDTree(theirs, balanced_tree=False).query(_in_space(sites))[0]
    is_off = away > (min(max(extent, NEAR_KM), CAPITAL_KM) if sites.geographic else APART * extent or math.inf)
    if is_off.any():
        unit, metric = (" km", "great-circle") if sites.geographic else ("", "euclidean")
        raise InputError(
            f"{ids[int(is_off.argmax())]!r} is off the map: {away[is_off][0]:,.0f}{unit} from the nearest customer. "
            f"Check its coordinates and their order. If they are right, give --metric {metric}."
        )


def require_near(sites: Located, customers: Located, reading: Reading) -> None:
    """Refuse a table that lies far from the customers, unless --metric vouches for the coordinates."""
    if max(abs(sites.points).max(), abs(customers.points).max()) > checks.LARGEST:  # `arrays` refuses such values
        return
    ours, theirs = _in_space(sites), _in_space(customers)
    gap = float(np.linalg.norm(np.maximum(0, np.maximum(ours.min(0) - theirs.max(0), theirs.min(0) - ours.max(0)))))
    extent = max(float(np.linalg.norm(np.ptp(points, axis=0))) for points in (ours, theirs))
    if not extent or gap <= max(APART * extent, NEAR_KM * sites.geographic):
        return
    is_mixed = could_be_degrees(sites.points) != could_be_degrees(customers.points) and gap > 100_000
    unit, metric = (" km", "great-circle") if sites.geographic else ("", "euclidean")
    text = (
        f"the two tables lie far apart: at least {gap:,.0f}{unit} from its places to the customers, while neither "
        f"spans over {extent:,.6g}{unit}. Check that both have the same units, projection and order of coordinates."
    )
    if reading.options.metric is None and (is_mixed or gap > FAR_APART * extent):
        raise InputError(f"{text} If they are right, give --metric {metric}.")
    reading.note(text)
