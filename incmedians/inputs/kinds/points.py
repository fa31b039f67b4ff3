"""Tables with a row per place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from ...core import checks, site_ids
from ...core.projections import DEGREES
from ...core.territory import Places
from ...instance import Instance, with_geography
from ...models.errors import InputError
from ...solvers.arrays import Floats
from ...solvers.problem.distances import Metric
from .. import arrays
from ..options import Source
from ..reading import Reading, Role
from ..tables.coordinates import Axes, axes, coordinates, with_axes
from ..tables.geometry import systems
from ..tables.geometry.systems import Located
from ..tables.opening import open_sheet
from ..tables.roles import carried, columns, existing, meanings
from ..tables.rows import complete
from ..tables.sheet import Sheet
from . import plausible, sides, spacing

DESCRIPTIONS = {
    "great-circle": "great-circle km",
    "euclidean": "Euclidean distance",
    "sqeuclidean": "squared Euclidean distance",
}
# Two points are one place if they differ by less than this share of the customers' extent, as they may after rounding
# or reprojection.
SAME_SPOT = 1e-4


class _Sites(NamedTuple):
    ids: Sequence[str]
    located: Located
    names: dict[str, str]


def _require_axes(sheet: Sheet) -> Axes:
    if found := axes(sheet):
        return found
    if not sheet.has_header and len(sheet.header) == 2:
        return Axes(0, 1, False)
    raise InputError(
        f"it needs the columns latitude and longitude, or x and y, and has {checks.quoted(sheet.header, 10)}. "
        "Name them with --lat and --lon, or with --x and --y."
    )


def read(sheet: Sheet, reading: Reading) -> Instance:
    sheet = with_axes(columns.without_index(sheet))
    found = _require_axes(sheet)
    weight = (
        sheet.find(columns.WEIGHT) if reading.options.demand is not None else columns.weight_column(sheet, found[:2])
    )
    sheet = complete(sheet, place=found[:2], weight=weight if reading.options.demand is None else None)
    customers, origin = _places(sheet, found, "id" if reading.options.id is not None else None, weight)
    ids = customers.ids
    reading.label(ids, sheet.rows)
    carried.keep(sheet, ids, [weight if reading.options.demand is None else None, existing.column_of(sheet)])
    located = customers.located
    reading.facts.append(f"ids from {origin}")
    if reading.options.demand is None:
        weights = columns.weights(sheet, [*found[:2], existing.column_of(sheet)])
    else:
        weights = sides.demand(reading, ids).weights
    plausible.note_oddities(located, ids, weights, reading)
    plausible.note_double_counting(sheet, located, ids, weights)
    systems.note_distortion(located, reading)

    sites, pool = _candidates(customers, reading)
    masks = {
        name: site_ids.aligned(getattr(reading.options, name), sites.ids, reading.labels)
        for name in ("existing", "exclude")
    }
    reading.options = replace(reading.options, **masks)
    if pool is customers:  # the sites are rows of this table
        existing.record(sheet, ids)
    else:
        existing.note_passed_over(sheet)
    for file in reading.options.existing_files:
        sites = _with_list(file, Role.EXISTING, sites, pool, located, reading)
    sites = _with_those_of(reading.opened, sites, pool)

    metric = reading.use("metric") or (Metric.GREAT_CIRCLE if found.geographic else Metric.EUCLIDEAN)
    crs = DEGREES if metric == Metric.GREAT_CIRCLE else sites.located.crs
    if (side := reading.use("site_spacing")) is not None:
        sites = _thinned(sites, located.points, weights, crs, side, reading)
    if (file := reading.options.proposed_file) is not None:
        sites = _with_list(file, Role.PROPOSED, sites, pool, located, reading)
    sides.proposed_ids(reading, [*sites.ids, *pool.ids] if reading.options.proposed is not None else ())
    sites = _with_those_of(reading.proposed, sites, pool)
    if found.geographic and metric != Metric.GREAT_CIRCLE:
        reading.note("latitude and longitude were taken as flat coordinates, as --metric asks.")
    order = (found.y, found.x) if found.geographic else (found.x, found.y)
    what = DESCRIPTIONS.get(metric) if reading.options.roads is None else "places"
    reading.facts.append(f"{what} from {sheet.title(*order)}")
    points = located.points
    own = None if sites is customers else sites.located.points
    instance = arrays.from_points(
        points, weights, ids, own, sites.ids, metric, reading.options.round, **reading.options.rules
    )
    places = Places(points, sites.located.points, metric == Metric.GREAT_CIRCLE, crs)
    return with_geography(instance, names=sites.names, places=places, outlines=located.outlines)


def _places(sheet: Sheet, found: Axes, option: str | None, weight: int | None = None) -> tuple[_Sites, str]:
    """A table's places, and where their ids are from. `option` is the one that names the ids' columns, if any does."""
    ids, origin = columns.place_ids(sheet, option, [found.x, found.y, weight, existing.column_of(sheet)])
    everyone = checks.ids(
        ids or sheet.default_ids(), len(sheet), "customer" if sheet.reading.role is Role.INPUT else "site"
    )
    located = coordinates(sheet, found, ids or [f"row {row}" for row in sheet.rows])
    return _Sites(everyone, located, columns.display_names(sheet, ids)), origin


def _own_points(sheet: Sheet, main: Located) -> tuple[_Sites, str]:
    """A side table's places, in the customers' system."""
    option = sides.id_option(sheet) or ("id" if sheet.has("id") else None)
    sites, origin = _places(sheet, _require_axes(sheet), option)
    located = systems.brought_into(sites.located, main, sheet.reading)
    plausible.note_oddities(located, sites.ids, None, sheet.reading)
    plausible.require_near(located, main, sheet.reading)
    return sites._replace(located=located), origin


def _candidates(customers: _Sites, reading: Reading) -> tuple[_Sites, _Sites]:
    """The candidate sites, and the places from which they are chosen."""
    if reading.options.sites is None:
        return customers, customers
    with reading.inside(reading.options.sites, Role.SITES):
        sheet = with_axes(columns.without_index(open_sheet(reading.options.sites, reading, customers.ids)))
        if _is_list(sheet):
            rows = sides.listed_sites(sheet, customers.ids)[0]
            listed = _Sites([customers.ids[row] for row in rows], customers.located.only(rows), customers.names)
            return listed, customers
        sheet = complete(sheet, place=_require_axes(sheet)[:2])
        sites, origin = _own_points(sheet, customers.located)
        reading.facts.append(f"site ids from {origin}")
        existing.record(sheet, sites.ids)
        carried.keep(sheet, sites.ids, [existing.column_of(sheet)])
        reading.own_sites.update(sites.ids)
        reading.label(sites.ids, sheet.rows)
        return sites, sites


def _with_those_of(listed: list[str], sites: _Sites, pool: _Sites) -> _Sites:
    """A place that exists or is proposed is a site, even if it is no candidate otherwise."""
    unlisted = set(listed).difference(sites.ids) if listed else ()
    return _joined(sites, pool, [row for row, name in enumerate(pool.ids) if name in unlisted]) if unlisted else sites


def _with_list(file: Source, role: Role, sites: _Sites, pool: _Sites, customers: Located, reading: Reading) -> _Sites:
    """Read --existing-file or --proposed. A point with a known site's id and place is that site; any other is added."""
    main = customers._replace(crs=sites.located.crs)  # where the customers declare no system, the sites may
    word = role.name.lower()
    with reading.inside(file, role):
        sheet = with_axes(columns.without_index(sides.list_sheet(file, reading, pool.ids)))
        if _is_list(sheet):
            sides.listed_by_id(
                sheet, pool.ids if role is Role.EXISTING else list(dict.fromkeys([*pool.ids, *sites.ids]))
            )
            return sites
        sheet = complete(sheet, place=_require_axes(sheet)[:2])
        opened, origin = _own_points(sheet, main)
        if role is Role.PROPOSED:
            plausible.require_on_the_map(opened.located, opened.ids, main, reading)
        reading.facts.append(f"{word} sites' ids from {origin}")
        named = set(opened.ids)
        at = {
            name: known.located.points[row]
            for known in (pool, sites)
            for row, name in enumerate(known.ids)
            if name in named or name.endswith(")")
        }
        near = SAME_SPOT * np.ptp(main.points, axis=0).max()

        def own_id(name: str, point: Floats) -> str:
            tries = chain([name, f"{name} ({word})"], (f"{name} ({word} {number})" for number in count(2)))
            return next(one for one in tries if one not in at or abs(at[one] - point).max() <= near)

        ids = list(map(own_id, opened.ids, opened.located.points))
        if clashes := [name for name, own in zip(opened.ids, ids) if name != own]:
            reading.note(f"other places have the ids {checks.quoted(clashes, 3)} too, so '({word})' was added.")
        names = {own: opened.names[name] for name, own in zip(opened.ids, ids) if name in opened.names}
        reading.listed(ids)
        carried.keep(sheet, ids, [existing.column_of(sheet)])
        new = [row for row, name in enumerate(ids) if name not in at]
        reading.own_sites.update(ids[row] for row in new)
        reading.label([ids[row] for row in new], sheet.rows[new])
        return _joined(sites, _Sites(ids, opened.located, names), new)


def _thinned(
    sites: _Sites, customers: Floats, weights: Floats | None, crs: str | None, side: float, reading: Reading
) -> _Sites:
    """Apply --site-spacing. Existing and excluded sites all stay listed.

    An existing site does not count as its square's candidate. An excluded one does, so that ruling out a chosen site
    does not bring up its nearest neighbour.
    """
    opened = {*site_ids.known_sites(reading.options.existing, sites.ids, "existing"), *reading.opened}
    excluded = set(site_ids.known_sites(reading.options.exclude, sites.ids, "excluded"))
    is_open, is_excluded = (np.array([name in some for name in sites.ids]) for some in (opened, excluded))
    free = np.flatnonzero(~is_open)
    points = np.vstack([customers, sites.located.points[free]])
    points = points if crs is None else spacing.on_the_ground(points, crs, side)
    chosen = free[spacing.thinned(points, np.ones(len(customers)) if weights is None else weights, side)]
    is_kept = is_open | is_excluded
    is_kept[chosen] = True
    if ruled_out := [sites.ids[row] for row in chosen[is_excluded[chosen]]]:
        reading.note(f"--exclude rules out the whole square of {checks.quoted(ruled_out)}.")
    square = f"{side:g} km" if crs else f"side {side:g}, in the units of x and y"
    reading.facts.append(f"one candidate site in each square of {square}")
    if len(chosen) < len(free):
        reading.note(
            f"--site-spacing kept {len(chosen):,} of {len(free):,} candidate sites. Bounds, ratios and 'optimal' are "
            "for those candidates; a site that was left out might do better."
        )
    return _Sites(
        [sites.ids[row] for row in np.flatnonzero(is_kept).tolist()], sites.located.only(is_kept), sites.names
    )


def _joined(sites: _Sites, more: _Sites, rows: list[int]) -> _Sites:
    if not rows:
        return sites
    located = Located(np.vstack([sites.located.points, more.located.points[rows]]), more.located.crs)
    return _Sites([*sites.ids, *(more.ids[row] for row in rows)], located, more.names | sites.names)


def _is_list(sheet: Sheet) -> bool:
    """Whether a table of sites only names some of the places, and has nothing that is likely to be coordinates."""
    amounts = columns.like_amounts(sheet)
    numeric = [c for c in range(len(sheet.header)) if c not in amounts and sheet.is_numeric(c)]
    decimals = [c for c in numeric if not "".join(sheet.text(c)).isdigit()]
    if axes(sheet) or len(decimals) > 1 or (not sheet.has_header and len(sheet.header) == 2):
        return False
    unknown = [
        c for c in numeric if not meanings.is_attribute(sheet.header[c]) and not meanings.may_be_id(sheet.header[c])
    ]
    if len(unknown) > 1:
        sheet.reading.note(
            f"it was taken as a list of ids. If {sheet.title(*unknown)} are coordinates, call them x and y."
        )
    return True
