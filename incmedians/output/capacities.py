"""What a result says about sites that fill up: their loads, who is unserved, and who is sent past a nearer site."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..core import whereabouts
from ..core.filling import Parts
from ..core.territory import Territory
from ..results import Result, Service
from ..solvers.problem.nearest import nearest
from . import words
from .tables import Column, load_columns, site_columns

FULL = 1 - 1e-9  # of its capacity
MOST_UNSERVED = 15  # areas or places in the table


class _Kind(NamedTuple):
    """The words for a kind of place."""

    noun: str
    preposition: str
    title: str


_AREA = _Kind("area", "in", "area")
_TOWN = _Kind("place", "at or near", "at or near")
_CUSTOMER = _Kind("place", "at", "place")


def sentences(result: Result, service: Service, territory: Territory | None, parts: Parts | None) -> list[str | None]:
    """About the service at the last step."""
    if service.share_diverted is None:
        return []
    who, verb = words.demand(result), words.are(result)
    full = None
    if territory is not None and territory.capacities is not None:
        capacity = territory.capacities[territory.columns(service.loads)]
        count = int((np.array(list(service.loads.values())) >= FULL * capacity).sum())
        full = f"Of the {len(capacity):,} open sites, {count or 'none'} {'is' if count < 2 else 'are'} full"
        if unlimited := int(np.isinf(capacity).sum()):
            full += f", and {unlimited:,} {'has' if unlimited == 1 else 'have'} no limit"
        full = f"{full}." if len(capacity) != 1 else f"The one open site is {'not ' * (not count)}full."
    if service.share_diverted:
        diverted = f"{words.share(service.share_diverted)} of {who} {verb} sent past the nearest open site."
    else:
        diverted = "Nobody is sent past the nearest open site."
    diverted += " That is the best assignment, which people may not follow."
    return [
        " ".join(filter(None, [full, diverted])),
        _turned_away(result, service, territory, parts),
        _unserved(result, service, territory, parts),
        on_the_charge(result),
    ]


def _state(result: Result) -> str:
    return "not covered" if result.demand else "unserved"


def _turned_away(result: Result, service: Service, territory: Territory | None, parts: Parts | None) -> str | None:
    """Whether to enlarge a site or to build one."""
    if not service.share_unserved or territory is None or parts is None:
        return None
    lost = parts.only(np.flatnonzero(parts.column < 0))
    distance = nearest(territory.distances, territory.columns(service.loads))[0][lost.row]
    is_near = np.isfinite(distance) & (
        distance <= (territory.unserved_cost if territory.reach is None else territory.reach)
    )
    near, far = (words.amount(result, float(lost.weight[some].sum())) for some in (is_near, ~is_near))
    state = _state(result) + " in the end" * (service is not result)
    if not is_near.any():
        return f"Nobody who is {state} has an open site within reach."
    if is_near.all():
        return f"All who are {state} have only full sites within reach."
    return f"Of those who are {state}, {near} have only full sites within reach, and {far} have none."


def _unserved(result: Result, service: Service, territory: Territory | None, parts: Parts | None) -> str | None:
    if not service.share_unserved or territory is None or parts is None:
        return None
    _, kind, ((name, weight), *others) = _unserved_by_place(territory, parts)
    state = _state(result)
    amount, place = words.amount(result, weight), f"{kind.preposition} {words.printable(name)}"
    return f"{amount} are {state} {place}, {'the most of any place' if others else 'and nobody elsewhere'}."


def on_the_charge(result: Result) -> str | None:
    if not words.is_net(result):
        return None
    return (
        "Where the sites cannot hold everyone, the rest count as far away under every choice. Comparisons with the "
        f"best leave out that unavoidable part{_size_of_it(result)}, so they differ more than the averages do."
    )


def _size_of_it(result: Any) -> str:
    last = next(one for one in reversed(getattr(result, "steps", None) or [result]) if one.unavoidable)
    if result.power or not 0 < last.cost < math.inf:
        return ""
    when = f"at k = {last.k}, " if last is not result else ""
    size = words.distance(result, last.mean_distance * last.unavoidable / last.cost, 3)
    return f" ({when}it adds {size} to the average)"


def _unserved_by_place(territory: Territory, parts: Parts) -> tuple[int, _Kind, list[tuple[str, float]]]:
    """How many places have unserved weight, their kind, and those with the most.

    A place is an area; or else all around a named town, since one cell of a raster says little; or else a customer.
    """
    lost = parts.only(np.flatnonzero(parts.column < 0))
    areas = territory.areas if territory.areas and territory.areas.of_customers.max() >= 0 else None
    towns = None if areas else whereabouts.nearest_towns(territory, lost.row)
    key = areas.of_customers[lost.row] if areas else lost.row if towns is None else towns
    places, number = np.unique(key, return_inverse=True)
    weight = np.bincount(number, lost.weight)
    most = np.argsort(-weight, kind="stable")[:MOST_UNSERVED]
    if areas:
        kind, names = _AREA, areas.named(places[most])
    elif towns is not None and territory.towns:
        kind, names = _TOWN, [territory.towns.names[town] for town in places[most].tolist()]
    else:
        kind, names = _CUSTOMER, [whereabouts.customer_named(territory, u) for u in places[most].tolist()]
    return len(places), kind, list(zip(names, weight[most].tolist()))


def tables(
    result: Result, service: Service, territory: Territory, parts: Parts, with_loads: bool
) -> dict[str, list[Column]]:
    """For the report, by title."""
    found = {}
    if with_loads:
        sites = sorted(service.loads, key=lambda site: -service.loads[site])
        found["Loads in the end"] = [*site_columns(result, sites), *load_columns(result, service, sites)]
    if service.share_unserved:
        count, kind, most = _unserved_by_place(territory, parts)
        state, total = _state(result), service.share_unserved * territory.weights.sum()
        meaning = f"The {kind.noun}s with the most, of {count:,}. assignments.csv has every customer."
        found[f"Who is {state}"] = [
            Column(kind.title, [words.printable(name) for name, _ in most], True, meaning),
            Column(state, [words.amount(result, weight) for _, weight in most]),
            Column("share", [words.share(weight / total) for _, weight in most], meaning=f"Of all who are {state}."),
        ]
    return found
