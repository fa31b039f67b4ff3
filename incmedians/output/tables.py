"""The parts that tables are made of: rows in full for CSV and DataFrames, and columns in brief for people."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from ..core.context import attributes_of
from ..core.territory import Territory
from ..instance import territory_of
from ..results import Result, Service
from . import words
from .words import exact, number, share

MEASURES = [field.name for field in fields(Service) if field.name not in ("cost", "loads", "spent", "unavoidable")]


class CsvTable(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Iterable[Any]]


class Column(NamedTuple):
    title: str
    cells: list[str]
    is_text: bool = False  # text is aligned left and may wrap; figures are aligned right
    meaning: str = ""  # for under the report's table
    remarks: Sequence[str] = ()  # for a second line in each of the report's cells


def pick(step: Any, names: list[str]) -> dict[str, Any]:
    """These fields of a step. Those about a distance, money or capacities are left out if none was asked about."""
    optional = "share_within", "spent", "budget", "share_diverted", "unavoidable", "farthest"
    return {name: getattr(step, name) for name in names if name not in optional or getattr(step, name) is not None}


def baseline_rows(baseline: Service | None) -> list[dict[str, Any]]:
    """The existing sites alone, as k = 0, if there are any."""
    return [{"k": 0, **pick(baseline, ["cost", *MEASURES])}] if baseline else []


def site_columns(result: Result, sites: Sequence[str], first: str | None = None) -> list[Column]:
    """Each site's name and, unless that says so, where it is. With `first`, a row before them is called so."""
    start = [] if first is None else [first]
    has_codes = any(words.name(result, site) != site for site in sites)
    meaning = "Its name or where it is, and in brackets its id in the files." if has_codes else ""
    columns = [Column("site", [*start, *(words.label(result, site) for site in sites)], True, meaning)]
    if any(positions := [words.position(result, site) for site in sites]):
        columns.append(Column("where", [""] * len(start) + positions, True, "Its coordinates."))
    return columns


def load_columns(result: Result, service: Service, sites: Sequence[str]) -> list[Column]:
    total = sum(service.loads.values()) / (1 - service.share_unserved or 1) or 1  # the unserved count too
    loads = [service.loads[site] for site in sites]
    who = words.demand(result)
    title = "people nearest" if words.counts_people(result) else "load"
    meaning = f"{who.capitalize()} for whom it is the nearest site."
    if words.fills(result):
        title, meaning = "people served" if words.counts_people(result) else "load", "In the best assignment."
    return [
        Column(
            title,
            [words.amount(result, load) for load in loads],
            meaning=meaning,
        ),
        *_capacity_columns(result, sites, loads),
        Column("share", [f"{load / total:.1%}" for load in loads], meaning=f"That, out of all {who}."),
    ]


def _capacity_columns(result: Result, sites: Sequence[str], loads: Sequence[float]) -> list[Column]:
    if result.instance is None or (capacities := (territory := territory_of(result.instance)).capacities) is None:
        return []
    own = capacities[territory.columns(sites)].tolist()
    return [
        Column("capacity", ["no limit" if math.isinf(most) else words.amount(result, most) for most in own]),
        Column("used", [share(load / most) if 0 < most < math.inf else "–" for load, most in zip(loads, own)]),
    ]


def service_columns(result: Result, steps: Sequence[Service], wide: bool, within: float | None = None) -> list[Column]:
    """How far customers travel at each step, which is shown under every objective."""
    who, unit = words.demand(result), words.unit(result)
    mean = words.with_unit("mean trip" if result.unit == "min" else "mean distance", unit)
    columns = [
        Column(
            mean,
            [number(step.mean_distance) for step in steps],
            meaning=words.to_site(result),
        )
    ]
    if wide:
        ninety, farthest = (
            [number(getattr(step, name), 3) for step in steps] for name in ("p90_distance", "max_distance")
        )
        columns.append(
            Column(
                "90% within",
                ninety,
                meaning=f"Nine tenths of {who} have no longer a trip{f', in {unit}' * bool(unit)}.",
            )
        )
        columns.append(Column("farthest", farthest, meaning=f"The longest trip of all. {_beyond(result, steps)}"))
    if within is not None:
        shares = [share(step.share_within) for step in steps]
        columns.append(
            Column(
                f"within {exact(within)}",
                shares,
                meaning=f"The share of {who} {words.reach(result)} of a site{words.with_room(result)}.",
            )
        )
    if wide and words.fills(result):
        shares = [share(step.share_diverted) for step in steps]
        columns.append(Column("past the nearest", shares, meaning=f"The share of {who} sent past a nearer open site."))
    if any(step.share_unserved for step in steps) and not (result.demand and words.fills(result)):
        shares = [share(step.share_unserved) for step in steps]
        columns.append(Column("unserved", shares, meaning=f"The share of {who} that no open site serves."))
    return columns


def _beyond(result: Result, steps: Sequence[Service]) -> str:
    return charged(result, steps) or f"∞ means that someone {'is unserved' if words.fills(result) else 'has no route'}."


def charged(result: Result, steps: Sequence[Service]) -> str:
    """For under a column of longest trips, if any of them is an unserved cost."""
    is_charge = not result.demand and any(step.share_unserved and step.max_distance < math.inf for step in steps)
    return "Those who are unserved count as being as far away as they are charged." * is_charge


def unserved_column(result: Result, steps: Sequence[Service]) -> list[Column]:
    """Under capacities, it stands beside any mean that is made up in part of the unserved cost."""
    if not words.fills(result) or result.demand or not any(step.share_unserved for step in steps):
        return []
    meaning = f"The share of {words.demand(result)} that no open site serves. The average counts it as far away."
    return [Column("unserved", [share(step.share_unserved) for step in steps], meaning=meaning)]


def place_columns(result: Result, sites: Sequence[str | None], *, carried: bool = True) -> dict[str, list[Any]]:
    """For files: each site's name, coordinates and area, and if they are `carried`, the input's other columns."""
    places = [(result.places or {}).get(site or "") for site in sites]
    names = "name", "latitude", "longitude", "x", "y", "area"
    columns = {name: [place and getattr(place, name) for place in places] for name in names}
    columns = {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}
    if columns == {"name": list(sites)}:
        columns = {}
    if not carried or result.instance is None:
        return columns
    others = attributes_of(territory_of(result.instance).site_tables, [site or "" for site in sites])
    is_told = [
        all(cell in (None, name) for cell, name in zip(cells, columns.get("name", sites))) for cells in others.values()
    ]
    return joined(columns, {name: cells for (name, cells), told in zip(others.items(), is_told) if not told})


def customer_columns(territory: Territory) -> dict[str, list[Any]]:
    """For files: each customer's area, and the input's other columns."""
    area = {"area": territory.areas.named(territory.areas.of_customers)} if territory.areas else {}
    return joined(area, attributes_of(territory.customer_tables, territory.customers))


def joined(own: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """Columns by name. One of the further ones gets a prefix if its name is taken, in any case."""
    columns = dict(own)
    taken = set(map(str.casefold, columns))
    for name, cells in more.items():
        while name.casefold() in taken:
            name = f"input_{name}"
        columns[name] = cells
        taken.add(name.casefold())
    return columns
