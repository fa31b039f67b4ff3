"""Tables with a row per place."""

from __future__ import annotations

import numpy as np

from ...core import checks
from ...instance import Instance, with_geography
from ...models.errors import InputError
from ...solvers.arrays import Floats
from ...solvers.problem.distances import Metric
from .. import arrays
from ..reading import Reading
from ..tables import columns
from ..tables.coordinates import Axes, axes, coordinates
from ..tables.opening import open_sheet
from ..tables.sheet import Sheet
from .sides import demand, listed_sites

DESCRIPTIONS = {
    "great-circle": "great-circle km",
    "euclidean": "Euclidean distance",
    "sqeuclidean": "squared Euclidean distance",
}


def _require_axes(sheet: Sheet, strict: bool) -> Axes:
    if found := axes(sheet, strict=strict):
        return found
    if not sheet.has_header and len(sheet.header) == 2:
        return Axes(0, 1, False)
    raise InputError(
        f"it needs the columns latitude and longitude, or x and y, and has {checks.quoted(sheet.header, 10)}. "
        "Name them with --lat and --lon, or with --x and --y."
    )


def read(sheet: Sheet, reading: Reading) -> Instance:
    sheet = columns.without_index(sheet)
    found = _require_axes(sheet, strict=True)
    ids, origin = columns.place_ids(sheet, reading.id, "--id", [found.x, found.y, sheet.find(columns.WEIGHT)])
    points, names = coordinates(sheet, found, ids), columns.display_names(sheet, ids)
    everyone = checks.ids(ids, len(sheet), "customer")
    reading.facts.append(f"ids from {origin}")
    weights = columns.weights(sheet, found[:2]) if reading.demand is None else demand(reading, everyone).weights

    sites = site_ids = None
    if reading.sites is not None:
        with reading.inside(reading.sites):
            other = columns.without_index(open_sheet(reading.sites, reading, everyone))
            if _is_list(other):
                rows = listed_sites(other, everyone)
                sites, site_ids = points[rows], [everyone[row] for row in rows]
            else:
                own = _require_axes(other, strict=False)
                if own.geographic != found.geographic:
                    raise InputError("customers and sites must both have latitude and longitude, or both x and y.")
                site_ids, origin = columns.place_ids(other, _site_id(other, reading), "--site-id", own[:2])
                sites, names = coordinates(other, own, site_ids), columns.display_names(other, site_ids)
                reading.facts.append(f"site ids from {origin}")

    metric = reading.metric or (Metric.GREAT_CIRCLE if found.geographic else Metric.EUCLIDEAN)
    if found.geographic and metric != Metric.GREAT_CIRCLE:
        reading.note("latitude and longitude were taken as flat coordinates, as --metric asks.")
    if reading.metric is None and not found.geographic and _look_like_degrees(points):
        reading.note("x and y were taken as flat. If they are degrees, name them with --lon and --lat.")
    order = (found.y, found.x) if found.geographic else (found.x, found.y)
    reading.facts.append(f"{DESCRIPTIONS.get(metric)} from {sheet.title(*order)}")
    instance = arrays.from_points(points, weights, ids, sites, site_ids, metric, reading.round, **reading.rules)
    return with_geography(instance, names=names)


def _is_list(sheet: Sheet) -> bool:
    """Whether a --sites table only names some of the customers, and has nothing that could be coordinates."""
    decimals = [c for c in range(len(sheet.header)) if sheet.is_numeric(c) and not "".join(sheet.text(c)).isdigit()]
    return axes(sheet, strict=False) is None and len(decimals) < 2 and (sheet.has_header or len(sheet.header) != 2)


def _look_like_degrees(points: Floats) -> bool:
    """On the globe, finely given, and far from the origin for their extent."""
    is_on_globe = bool((abs(points) <= [180, 90]).all())
    return is_on_globe and bool(
        (points.round(2) != points).any() and (abs(points).min(axis=0) > np.ptp(points, axis=0)).any()
    )


def _site_id(sheet: Sheet, reading: Reading) -> object:
    """--site-id; or else --id, if the sites have those columns too."""
    if reading.site_id is None and reading.id is not None:
        names = reading.id.split(",") if isinstance(reading.id, str) else reading.id
        return reading.id if all(sheet.lookup(name) is not None for name in names) else None
    return reading.site_id
