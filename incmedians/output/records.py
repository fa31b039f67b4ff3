"""The rows that files hold beside a result's main table: assignments, loads, and the sites' costs and capacities."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np

from ..results import Evaluation, KMedian, Result, Service, territory_for
from . import words
from .tables import CsvTable, customer_columns, joined, place_columns


def assignments(result: Result, new_sites: Sequence[str], **more: Any) -> CsvTable:
    """Each customer's site and distance in the end. Each keyword adds a column of sites, given by their columns."""
    territory = territory_for(result)
    distance, column, parts = territory.served(new_sites)
    names = np.array([*territory.sites, ""], object)  # the last is for column −1, which means no site
    table = {
        "customer": territory.customers,
        "weight": territory.weights.tolist(),
        "site": names[column],
        "distance": distance.tolist(),
        **{title: names[own] for title, own in more.items()},
    }
    others = customer_columns(territory)
    if parts is not None:  # a row for each part, and for each customer of no weight
        weightless = np.flatnonzero(territory.weights == 0)
        order = np.argsort(rows := np.append(parts.row, weightless), kind="stable")

        def cells(of_parts: Any, of_weightless: Any) -> Any:
            return np.append(of_parts, np.broadcast_to(of_weightless, len(weightless)))[order]

        table, others = (
            {name: np.array(own[name], object)[rows[order]].tolist() for name in own} for own in (table, others)
        )
        column = cells(parts.column, column[weightless])
        table |= {
            "weight": cells(parts.weight, 0.0).tolist(),
            "site": names[column],
            "distance": cells(parts.distance, distance[weightless]).tolist(),
            "share": cells(parts.weight / territory.weights[parts.row], 1.0).tolist(),
        }
    told = place_columns(result, opened := [*territory.existing, *new_sites], carried=False)
    if "name" in told:
        names[territory.columns(opened)] = told["name"]
        table["site_name"] = names[column]
    table = joined(table, others)
    return CsvTable(list(table), zip(*table.values()))


def with_places(result: Result, table: CsvTable, sites: Sequence[str]) -> CsvTable:
    """A table that has a column `site`, with the name and the place of each of these."""
    told = place_columns(result, sites, carried=False)
    cells = dict(zip(sites, zip(*told.values())))
    column = list(table.header).index("site")
    rows = map(tuple, table.rows)
    return CsvTable([*table.header, *told], (row + cells.get(row[column], ()) for row in rows))


def fewest(result: Result) -> dict[str, CsvTable]:
    """The fewest sites that were found which put everyone within reach, if that was asked."""
    if not (sites := getattr(getattr(result, "target_fewest", None), "sites", None)):
        return {}
    return {"fewest.csv": with_places(result, CsvTable(["site"], [(site,) for site in sites]), sites)}


def loads(result: Result, services: Sequence[Service | None]) -> CsvTable:
    """From k = 0."""
    steps = [(k, step) for k, step in enumerate(services) if step]
    rows: Iterable[tuple[Any, ...]] = ((k, *load) for k, step in steps for load in step.loads.items())
    header = ["k", "site", "load"]
    if result.instance and words.fills(result):
        capacity = cache(lambda site: amounts(result, site)["capacity"])
        header, rows = [*header, "capacity"], ((*row, capacity(row[1])) for row in rows)
    return with_places(result, CsvTable(header, rows), list(steps[0][1].loads | steps[-1][1].loads))


def site_cost(result: Result, site: str) -> dict[str, float]:
    """For a row or a record, if sites have costs. An existing site costs nothing."""
    if result.instance is None or (costs := (territory := territory_for(result)).site_costs) is None:
        return {}
    return {"site_cost": float(costs[territory.columns([site])[0]]) if territory.is_candidate(site) else 0.0}


def amounts(result: Result, site: str) -> dict[str, float | None]:
    """The same, with its capacity if sites have those."""
    own: dict[str, float | None] = dict(site_cost(result, site))
    if result.instance is not None and (capacities := territory_for(result).capacities) is not None:
        capacity = float(capacities[territory_for(result).columns([site])[0]])
        own["capacity"] = capacity if capacity < math.inf else None
    return own


def open_sites(result: KMedian | Evaluation) -> list[dict[str, Any]]:
    """A row for each, new or existing."""
    new = set(result.sites)
    return [
        {"site": site, "new": site in new, **amounts(result, site), "load": load} for site, load in result.loads.items()
    ]
