"""An instance as the checker's plain arrays, and the fingerprint by which a proof knows its input."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.territory import Territory
from ..objectives.base import Objective
from ..request import Restriction
from ..rules import spelled
from ..solvers.problem.distances import Matrix, Metric, Pairs, Points
from ..solvers.problem.routes import Routes
from ..solvers.runtime.allowance import Progress
from ..solvers.runtime.memory import TooLarge
from ..stages import Budget
from . import center_checker, checker
from .checker import Array

# Stored proofs hold a fingerprint, so none of these may change, nor may `fingerprint`.
PARTS = "candidate sites", "weights", "existing sites or unserved cost", "distances"
MOST_SITES, MOST_PAIRS = 4096, 2**24  # that are sampled: every distance of a mid-sized input, in a fraction of a second
TOLERANCE = 1e-10  # above what sines differ by between machines, and below one step of a CRC-32
# A fingerprint ends with the edition of the rules by which roads are read. The first, of 0.2.0, goes unnamed.
# A correction of the rules moves the checksums of a real extract by less than this, and another way to travel by more.
ROAD_RULES, BETWEEN_EDITIONS = 2, 0.05


class Numbers(NamedTuple):
    """The first arguments of `checker.best_possible`."""

    distances: checker.Distances
    w: Array
    fallback: Array
    candidates: Array


def numbers(
    objective: Objective, groups: tuple[Array, Array] | None = None, progress: Progress = lambda *_: None
) -> Numbers:
    """What was read is handed over as it is. The engines compute none of it, but may settle a distance's last bits."""
    territory, held = objective.territory, objective.territory.distances
    distances = _charged(objective)
    candidates = territory.columns(territory.candidates)
    if isinstance(distances, checker.Points) and isinstance(held, Points):
        candidates = checker.neighbours_together(distances.sites, candidates)
        if held.metric is Metric.GREAT_CIRCLE and (held.rounding or not objective.charges_distance):
            distances.own = held.unrounded
    fallback = _fallbacks(objective, distances)
    if objective.is_bottleneck:  # its checker asks only about a few customers
        pass
    elif isinstance(held, Routes) and groups and objective.charges_distance:
        from .trips import GroupedRoads

        distances = GroupedRoads(held, np.flatnonzero(territory.weights), candidates, *groups, progress)
    elif isinstance(held, Routes) and np.isfinite(fallback).any():
        with suppress(TooLarge):  # where most pairs matter, the table takes less memory
            distances = _useful_trips(objective, distances, fallback, candidates)
    return Numbers(distances, territory.weights, fallback, candidates)


def trips_of(distances: checker.Distances) -> Callable[[int], Array]:
    """From a customer to its distances to all sites."""
    return getattr(distances, "from_customer", None) or partial(center_checker.row, distances)


def _useful_trips(objective: Objective, roads: Any, fallback: Array, candidates: Array) -> checker.Pairs:
    """Only the trips that are charged less than their customer's fallback. No other changes a cost or a gain."""
    # Floats of one sign are in the order of their bits, so bisection finds the first distance that is charged as much.
    low, high = np.full(len(fallback), -1), np.full(len(fallback), math.inf).view(np.int64)
    while (high - low > 1).any():
        middle = high - (high - low) // 2
        with np.errstate(over="ignore"):
            is_enough = objective.charge(middle.view(float)) >= fallback
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    if places := objective.territory.places:
        candidates = checker.neighbours_together(places.sites.T, candidates)
    customer, site, length = roads.trips.shorter_than(high.view(float), candidates)
    pairs = checker.Pairs(customer, site, length, roads.trips.shape)
    pairs.charge = objective.charge
    return pairs


def _charged(objective: Objective) -> checker.Distances:
    distances = _distances(objective.territory)
    distances.charge = objective.charge
    return distances


def _fallbacks(objective: Objective, distances: checker.Distances) -> Array:
    existing = objective.territory.columns(objective.territory.existing)
    return checker.fallbacks(distances, existing, objective.unserved_charge)


def _distances(territory: Territory) -> checker.Distances:
    held = territory.distances
    if isinstance(held, Matrix):
        return checker.Table(held.values)
    if isinstance(held, Pairs):
        return checker.Pairs(held.customer, held.site, held.distance, held.shape)
    if isinstance(held, Routes):
        from .trips import Roads

        return Roads(held)
    if held.metric is Metric.GREAT_CIRCLE:
        assert territory.places is not None
        return checker.Points(territory.places.customers, territory.places.sites, held.metric.value, held.rounding)
    return checker.Points(held.customers, held.sites.T, held.metric.value, held.rounding)


def fingerprint(objective: Objective) -> Array:
    """A checksum for each of `PARTS`, then `ROAD_RULES`.

    It catches the wrong file or a forgotten option; no ratio rests on it. It is the same for a table, pairs or points
    with the same distances, and for any order of the sites.
    """
    territory = objective.territory
    given = _charged(objective)
    w = territory.weights
    ids = sorted(territory.candidates)
    count = min(len(ids), MOST_SITES, MOST_PAIRS // len(w))
    sample = territory.columns(ids[place * len(ids) // count] for place in range(count))
    names = "\n".join(ids).encode(errors="surrogatepass")
    by_customer = _uneven(len(w))

    def checksum(values: Array) -> float:
        # The fourth root keeps a huge number, such as one for "no route", from drowning the others.
        return float(by_customer @ np.where(np.isfinite(values), np.sqrt(np.sqrt(values)), math.pi))

    columns = map(given.nearest, sample[:, None])
    if isinstance(territory.distances, Routes):
        from .trips import each_alone

        columns = map(given.charged, each_alone(territory.distances, sample))
    distances = _uneven(count) @ list(map(checksum, columns))
    return np.array([zlib.crc32(names), checksum(w), checksum(_fallbacks(objective, given)), distances, ROAD_RULES])


def _uneven(count: int) -> Array:
    """Factors that all differ, so that a checksum depends on the order."""
    return 1 + np.arange(count) * math.sqrt(2) % 1


def is_near(stored: Array, own: Array, territory: Territory) -> bool:
    """Whether two fingerprints differ by no more than other rules for reading the same roads would explain."""
    if not territory.roads or stored[len(PARTS) :][:1].tolist() == [ROAD_RULES]:
        return False
    return not differences(stored[:2], own) and not differences(stored, own, BETWEEN_EDITIONS)


def differences(one: Array, other: Array, tolerance: float = TOLERANCE) -> list[str]:
    """The parts in which two fingerprints differ. A later release may add parts at the end."""
    return [
        part for part, a, b in zip(PARTS, one.tolist(), other.tolist()) if not math.isclose(a, b, rel_tol=tolerance)
    ]


def rows(territory: Territory, step: Restriction) -> checker.Rows:
    """A step's rows and opening costs, by the sites' columns."""
    columns, own = territory.columns(territory.candidates), step.choice.rows
    opening = np.zeros(len(territory.sites))
    opening[columns] = step.choice.opening
    return checker.Rows(own.row, columns[own.site], own.coefficient, own.limit, opening)


def terms(territory: Territory, steps: Sequence[Restriction]) -> Array:
    """Checksums of the rules, of any site costs that count, and of capacities. They only catch a slip."""
    rules = 0
    for step in steps:
        rules = zlib.crc32(ascii([spelled(territory, row) for row in step.rules]).encode(), rules)
    stage = steps[0].stage
    costs = sorted(zip(territory.candidates, stage.site_costs.tolist())) if isinstance(stage, Budget) else []
    limited = territory.without_capacities.candidates
    capacities = [] if territory.capacities is None else territory.capacities[territory.columns(limited)].tolist()
    return np.array([rules, *(zlib.crc32(ascii(own).encode()) for own in (costs, sorted(zip(limited, capacities))))])
