"""The check of a proof about the worst trip. It imports nothing of the package but the other checkers.

Give the customers any weights y ≥ 0, and let a site's load be the weight that is nearer to it than some distance R. If
the k largest loads add up to less than all the weight, then any k sites leave somebody at R or farther: opt_k ≥ R.

That is the bound of `checker.py` for coverage, with y for the demand. So under rules it takes the same multipliers.
Only customers who count, and whose fallback is no less than R, can have a weight.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from . import checker
from .capacity_checker import KnownGains
from .checker import HUGE, Array, Distances, Limits, Pairs, Points, Rows


def best_possible(
    trips_of: Callable[[int], Array],
    w: Array,
    fallback: Array,
    candidates: Array,
    k: int,
    longest: float,
    weights: Array,
    rules: tuple[Rows, Array] | None,
) -> Limits:
    """`longest`, if the weights show that no k candidates do better; or else 0."""
    y = np.clip(weights, 0, HUGE) * (w > 0) * (fallback >= longest)
    if not y.any() or not 0 < longest < math.inf:
        return Limits(0.0, 0.0)
    load = KnownGains(sum((y[u] * (trips_of(u) < longest) for u in np.flatnonzero(y).tolist()), np.zeros(1)))
    ones = np.ones(len(y))
    if rules is None:
        uncovered = checker.best_possible(load, y, ones, candidates, k, ones).cost  # type: ignore[arg-type]
    else:
        uncovered = checker.best_obeying(load, y, ones, candidates, *rules, ones).cost
    return Limits(float(longest) if uncovered > 0 else 0.0, 0.0)


def achieved(distances: Distances, w: Array, fallback: Array, order: Array, ks: Sequence[int]) -> Iterator[Limits]:
    """For each of the rising `ks`, the longest trip under the first k sites of the order."""
    trips = fallback
    for before, k in pairwise([0, *ks]):
        trips = np.minimum(trips, distances.nearest(order[before:k]))
        yield Limits(float(trips[w > 0].max()), 0.0)


def row(distances: Distances, u: int) -> Array:
    """A customer's distances to all sites."""
    if isinstance(distances, Points):
        return distances.from_squares(np.square(distances.customers[:, [u]] - distances.sites).sum(axis=0))
    if isinstance(distances, Pairs):
        trips, own = np.full(distances.shape[1], math.inf), distances.customer == u
        np.minimum.at(trips, distances.site[own], distances.d[own])
        return trips
    return distances.d[u]
