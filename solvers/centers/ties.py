"""Among sets whose longest trips are the same, a shorter mean."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ..arrays import Floats, Indices, largest
from ..medians.solution import Solution
from ..problem.distances import Matrix
from ..ruled import exact
from ..ruled.nearest import Nearest
from ..ruled.rows import Choice, Rows
from ..runtime.allowance import Allowance, Status
from .covers import Quota, obeys
from .trips import TripFinder

EXACT_WORK = 2e9
TRIES = 12  # exchanges for one place that may turn out to lengthen the longest trip


def shortest_means(
    trips: TripFinder, quotas: Sequence[Quota], sites: Indices, seed: int, allowance: Allowance
) -> Indices:
    """For one set of a small problem, that is the k-median in which no trip may be longer than the longest now."""
    if len(quotas) > 1 or trips.m * trips.n > trips.settings.exact_ties:
        return _by_exchanges(trips, quotas, sites, seed, allowance)
    [quota] = quotas
    if (longest := trips.under(sites).max()) == math.inf:
        return sites
    table = np.array([trips.row(u) for u in range(trips.m)])
    problem = replace(
        trips.problem,
        distances=Matrix(np.where(table <= longest, table, math.inf)),
        customers=np.arange(trips.m),
        sites=np.arange(trips.n),
        fallback_distance=np.full(trips.m, math.inf),
    )
    count = Rows.of([(problem.sites, sign, sign * quota.size) for sign in (1.0, -1.0)], trips.n)
    choice = Choice(quota.rules.then(count), np.zeros(trips.n), quota.size)
    start = Solution(sites, math.inf, 0.0, Status.HEURISTIC)
    return exact.best_set(Nearest(problem), choice, start, allowance.part(work=EXACT_WORK), 0.0, seed).sites


def _by_exchanges(
    trips: TripFinder, quotas: Sequence[Quota], order: Indices, seed: int, allowance: Allowance
) -> Indices:
    """Exchange each site of an order for one that lowers the stages' means, and lengthens no stage's longest trip.

    A sample of the customers ranks the candidates, and all customers judge the best.
    """
    settings, weight = trips.settings, trips.problem.weight
    sizes = [quota.size for quota in quotas]
    limits = trips.costs(order, sizes)
    if not settings.heuristics or np.isinf(limits).any() or sizes[-1] == trips.n:
        return order
    rng = np.random.default_rng(seed)
    sample, share = _sample(weight, min(settings.tie_customers, 1 + settings.kept_pairs // 4 // trips.n), rng)
    rows = []
    for u in sample.tolist():
        if allowance.stop:
            return order
        rows.append(trips.row(u))
    near = np.array(rows, np.float32 if limits.max() < 1e30 and limits.min() > 1e-30 else float).T.copy()
    order = order.copy()
    for _ in range(settings.tie_passes):
        before = order.copy()
        for p in range(sizes[-1]):
            if allowance.stop:
                return order
            later = [t for t, size in enumerate(sizes) if size > p]
            rest = np.delete(order[: sizes[-1]], p)
            added = np.split(rest, [sizes[t] - 1 for t in later[:-1]])
            without = list(accumulate(map(trips.under, added), np.minimum))
            if (f := _better_site(trips, order, p, quotas, without, limits[later], near, sample, share, rng)) >= 0:
                order[p] = f
        if np.array_equal(order, before):
            break
    return order


def _sample(weight: Floats, size: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
    """By priority sampling: the customers, and the weight that each stands for."""
    priority = weight / rng.random(len(weight))
    is_drawn = largest(priority, size)
    share = np.maximum(weight, priority[~is_drawn].max(initial=0.0))[is_drawn]
    return np.flatnonzero(is_drawn), share / share.sum()


def _excess(trip: Floats, within: Floats) -> Floats:
    return np.where(np.isfinite(within), trip, 0.0) - within


def _better_site(
    trips: TripFinder,
    order: Indices,
    p: int,
    quotas: Sequence[Quota],
    without: Sequence[Floats],
    limits: Floats,
    near: Floats,
    sample: Indices,
    share: Floats,
    rng: np.random.Generator,
) -> int:
    """For place p, or −1. `without` has the trips at each later stage if that place were empty."""
    weight = trips.problem.weight
    # The site has to be within this distance of each customer who depends on it.
    within = np.min([np.where(trip > limit, limit, math.inf) for trip, limit in zip(without, limits)], axis=0)
    judged = [without[t] for t in sorted({0, len(without) // 2, len(without) - 1})]

    def total(f: int) -> float:
        return sum(float(weight @ np.minimum(trip, trips.column(f))) for trip in judged)

    allowed = np.ones(trips.n, bool)
    allowed[order] = False
    if len(quotas[-1].rules.limit):
        allowed &= quotas[-1].rules.completing(np.delete(order[: quotas[-1].size], p))
    u = int(_excess(trips.column(int(order[p])), within).argmax())
    allowed &= trips.row(u) <= within[u]
    pool = np.flatnonzero(allowed)
    pool = rng.choice(pool, min(len(pool), trips.settings.tie_sites), replace=False)
    own = near[np.append(pool, order[p])]
    estimate = sum(np.minimum(own, trip[sample].astype(own.dtype)).clip(max=limits.max()) @ share for trip in judged)
    estimate = np.asarray(estimate)
    least = total(int(order[p])) * (1 - 1e-9)
    pool = pool[np.argsort(estimate[:-1], kind="stable")[: np.count_nonzero(estimate[:-1] < estimate[-1])]]
    for _ in range(TRIES):
        if not len(pool):
            break
        f, pool = int(pool[0]), pool[1:]
        excess = _excess(trips.column(f), within)
        if excess[u := int(excess.argmax())] > 0:
            pool = pool[trips.row(u)[pool] <= within[u]]
        elif total(f) < least and obeys(np.concatenate([order[:p], [f], order[p + 1 :]]), quotas):
            return f
    return -1
