"""What every result says beside its figures: where its sites are, how each area fares, and how to make it again."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from . import __version__
from .core import measures, whereabouts
from .core.context import NO_AREA
from .instance import instance_with_only, territory_of
from .objectives import objective_for
from .results import Area, Evaluation, InputFile, Place, Result, Run, Service, change_of, instance_of, territory_for

Described = TypeVar("Described", bound=Result)

# The fields that hold ids of sites, alone or as the items or keys of a collection.
_SITE_FIELDS = {"site", "sites", "order", "alternative", "loads", "open", "small", "large", "best_sites", "drop", "add"}
# These arguments of a job change nothing in its result, or are recorded otherwise.
_NOT_OPTIONS = {"instance", "jobs", "executor", "checkpoint", "proof", "progress", "bidder", "offline", "model"}


def described(result: Described, arguments: Mapping[str, Any]) -> Described:
    """`arguments` are the job's, with their defaults."""
    territory = territory_of(instance_of(result))
    places = whereabouts.places_of(territory, list(dict.fromkeys(_named_sites(result))))
    asked = {name: value for name, value in arguments.items() if name not in _NOT_OPTIONS and value is not None}
    if isinstance(result, Evaluation) and asked.pop("sites", None) is not None and result.sites != territory.proposed:
        asked["proposed"] = result.sites
    if asked.get("power") == 1:
        del asked["power"]
    if callable(rules := asked.get("rules")):
        asked["rules"] = getattr(rules, "__name__", type(rules).__name__)
    run = Run(
        version=__version__,
        options=as_options({**territory.origin.options, **asked}),
        inputs=tuple(InputFile(name=name, sha256=digest) for name, digest in territory.origin.inputs),
    )
    return replace(result, places={site: Place(**own) for site, own in places.items()}, areas=_areas(result), run=run)


def as_options(value: Any) -> Any:
    """As JSON gives it back. Sets are sorted, so that equal runs are told alike."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Real):
        return (
            int(value) if isinstance(value, numbers.Integral) else float(value) if np.isfinite(float(value)) else None
        )
    if hasattr(value, "items"):
        return {str(key): as_options(item) for key, item in value.items()}
    if isinstance(value, Iterable):
        return list(map(as_options, sorted(value, key=str) if isinstance(value, set | frozenset) else value))
    return str(value)


def _named_sites(record: Any) -> Iterator[str]:
    for field in fields(record):
        value = getattr(record, field.name)
        if field.name in _SITE_FIELDS and value is not None:
            yield from [value] if isinstance(value, str) else value
        elif field.compare:
            for part in filter(is_dataclass, value if field.name == "steps" and value else [value]):
                yield from _named_sites(part)


def _areas(result: Result) -> dict[str, Area] | None:
    instance = instance_of(result)
    territory = territory_of(instance)
    if (areas := territory.areas) is None or (change := change_of(result)) is None:
        return None
    within = getattr(result, "within", None)
    objective = objective_for(instance, result.objective, within, result.power or 1)
    variants = [*change.staying, *change.closed], change.staying
    before, after = (
        territory_for(result, instance_with_only(instance, own) if change.closed else None) for own in variants
    )
    stages = [before.served(()) if before.existing else None, after.served(change.new)]
    paid = [served and objective.paid_when(served) for served in stages]

    def service(stage: int, rows: Any) -> Service | None:
        if (served := stages[stage]) is None or not len(rows):
            return None
        served = measures.of_some(served, rows)
        cost = objective.cost(served) if served.parts else objective.total(territory.weights[rows], paid[stage][rows])  # type: ignore[index]
        return Service(cost=cost, **measures.service_of_some(after, rows, served, within))

    def sites_by_area(sites: tuple[str, ...]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for site, name in zip(sites, areas.named(areas.of_sites[territory.columns(sites)])):
            found.setdefault(name, []).append(site)
        return found

    new, closed = sites_by_area(change.new), sites_by_area(change.closed)
    counted = np.flatnonzero(territory.weights)
    number = areas.of_customers[counted] % (len(areas.names) + 1)  # those in no area come last
    order = np.argsort(number, kind="stable")
    groups = np.split(counted[order], np.searchsorted(number[order], np.arange(1, len(areas.names) + 1)))
    return {
        name: Area(
            weight=float(territory.weights[rows].sum()),
            new_sites=tuple(new.get(name, ())),
            closed_sites=tuple(closed.get(name, ())),
            before=service(0, rows),
            after=service(1, rows),
        )
        for name, rows in zip([*areas.names, NO_AREA], groups)
        if name != NO_AREA or len(rows) or name in new | closed
    }
