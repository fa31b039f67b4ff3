"""The figures by area, as a table for people and one for spreadsheets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..results import Area, Result, Service
from . import words
from .tables import MEASURES, Column, CsvTable
from .wording.base import Wording


def columns(result: Result, wording: Wording) -> list[Column]:
    """The largest area first."""
    areas = dict(sorted((result.areas or {}).items(), key=lambda item: -item[1].weight))
    total = sum(area.weight for area in areas.values())
    who = words.demand(result).removeprefix("the ")
    table = [
        Column("area", [words.printable(name) for name in areas], is_text=True),
        Column(
            who, [words.amount(result, area.weight) for area in areas.values()], meaning="In that area, by the input."
        ),
        Column(
            "share",
            [words.share(area.weight / total) for area in areas.values()],
            meaning=f"Of {words.demand(result)} in all areas.",
        ),
    ]
    before = _figures(result, wording, [area.before for area in areas.values()])
    after = _figures(result, wording, [area.after for area in areas.values()])
    changes = any(area.new_sites or area.closed_sites for area in areas.values())
    for place, column in enumerate(after[:2]):
        if before and changes:
            table.append(before[place]._replace(title=f"{column.title}, today", meaning=""))
        meaning = f"{column.meaning} Anyone may use a site in another area." if place == 0 else column.meaning
        table.append(column._replace(title=column.title + ", after" * changes, meaning=meaning))
    if changes:
        is_closing = any(area.closed_sites for area in areas.values())
        counts = [f"{len(area.closed_sites or area.new_sites):,}" for area in areas.values()]
        table.append(
            Column("sites closed" if is_closing else "new sites", counts, meaning="Those that lie in the area.")
        )
    return table


def _figures(result: Result, wording: Wording, services: Sequence[Service | None]) -> list[Column]:
    """The objective's figures, with a dash where there is no service."""
    if not (known := [service for service in services if service]):
        return []
    found = []
    for column in wording.figure_columns(result, known):
        cells = iter(column.cells)
        found.append(column._replace(cells=[next(cells) if service else "–" for service in services]))
    return found


def table(result: Result) -> CsvTable:
    areas = result.areas or {}
    is_asked = {"share_within": getattr(result, "within", None) is not None, "share_diverted": words.fills(result)}
    names = [name for name in ("cost", *MEASURES) if is_asked.get(name, name != "farthest")]

    def row(name: str, area: Area) -> list[Any]:
        figures = [service and getattr(service, own) for own in names for service in (area.before, area.after)]
        sites = area.closed_sites or area.new_sites
        return [name, area.weight, len(sites), *figures, sites, tuple(words.name(result, site) for site in sites)]

    changed = "closed_sites" if any(area.closed_sites for area in areas.values()) else "new_sites"
    figures = [f"{name}_{when}" for name in names for when in ("before", "after")]
    return CsvTable(
        ["area", "weight", changed, *figures, "site_ids", "site_names"], (row(*item) for item in areas.items())
    )
