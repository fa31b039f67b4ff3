"""An instance as the checker's plain arrays, and the fingerprint by which a proof knows its input."""

from __future__ import annotations

import math
import zlib
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.territory import Territory
from ..solvers.problem.distances import Metric, Pairs, Table, rounded
from ..solvers.problem.routes import Routes
from . import checker
from .checker import Array

# Stored proofs hold a fingerprint, so none of these may change, nor may `fingerprint`.
PARTS = "candidate sites", "weights", "existing sites or unserved cost", "distances"
MOST_SITES, MOST_PAIRS = 4096, 2**24  # that are sampled: every distance of a mid-sized input, in a fraction of a second
TOLERANCE = 1e-10  # above what sines differ by between machines, and below one step of a CRC-32


class Numbers(NamedTuple):
    """The first arguments of `checker.bound`."""

    distances: checker.Distances
    w: Array
    cap: Array
    candidates: Array


def numbers(land: Territory) -> Numbers:
    """What was read is handed over as it is. The engines compute none of it."""
    distances = _distances(land)
    cap = checker.caps(distances, land.columns(land.existing), land.reach)
    candidates = land.columns(land.candidates)
    if isinstance(distances, checker.Points):
        candidates = checker.neighbours_together(distances.sites, candidates)
    return Numbers(distances, land.weights, cap, candidates)


def _distances(land: Territory) -> checker.Distances:
    held = land.distances
    if isinstance(held, Table):
        return checker.Table(held.values)
    if isinstance(held, Pairs):
        return checker.Pairs(held.customer, held.site, held.distance, held.shape)
    if isinstance(held, Routes):
        return _trips(held)
    if held.metric is Metric.GREAT_CIRCLE:
        assert land.places is not None
        return checker.Points(land.places.customers, land.places.sites, held.metric.value, held.rounding)
    return checker.Points(held.customers, held.sites.T, held.metric.value, held.rounding)


def _trips(routes: Routes) -> checker.Columns:
    """Along the roads that were read, by scipy's shortest paths and not by the engines' own."""
    from scipy.sparse.csgraph import dijkstra

    backwards, customers, sites = routes.network.backwards(), routes.customers, routes.sites
    nodes, row = np.unique(customers.node, return_inverse=True)
    paths = cache(lambda node: dijkstra(backwards, indices=node)[nodes])

    def column(f: int) -> Array:
        trip = (paths(sites.node[f]) + sites.leg[f])[row]
        trip += customers.leg
        trip[customers.spot == sites.spot[f]] = 0
        return rounded(trip, routes.rounding)

    return checker.Columns(column, len(row))


def fingerprint(land: Territory, given: Numbers) -> Array:
    """A checksum for each of `PARTS`. It catches the wrong file or a forgotten option; no ratio rests on it.

    It is the same for a table, pairs or points with the same distances, and for any order of the sites.
    """
    ids = sorted(land.candidates)
    count = min(len(ids), MOST_SITES, MOST_PAIRS // len(given.w))
    sample = land.columns(ids[place * len(ids) // count] for place in range(count))[:, None]
    names = "\n".join(ids).encode(errors="surrogatepass")
    by_customer = _uneven(len(given.w))

    def checksum(values: Array) -> float:
        # The fourth root keeps a huge number, such as one for "no route", from drowning the others.
        return float(by_customer @ np.where(np.isfinite(values), np.sqrt(np.sqrt(values)), math.pi))

    distances = _uneven(count) @ [checksum(given.distances.nearest(site)) for site in sample]
    return np.array([zlib.crc32(names), checksum(given.w), checksum(given.cap), distances])


def _uneven(count: int) -> Array:
    """Factors that all differ, so that a checksum depends on the order."""
    return 1 + np.arange(count) * math.sqrt(2) % 1


def differences(one: Array, other: Array) -> list[str]:
    """The parts in which two fingerprints differ. A later release may add parts at the end."""
    return [
        part for part, a, b in zip(PARTS, one.tolist(), other.tolist()) if not math.isclose(a, b, rel_tol=TOLERANCE)
    ]
