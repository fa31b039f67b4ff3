"""Size-competitive incremental medians (Section 3): never dearer than the best k sites, with a few times k sites."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ..core import checks
from ..instance import Instance
from ..models.errors import InputError
from ..objectives import objective_for
from ..request import DEFAULT_MAX_K, checked, clock, site_count
from ..results import NestedSets, NestedStep
from ..solvers.runtime.allowance import Progress
from . import metric
from .bidding import Bidder, bids_of, doubling_bidder, is_random, promised_ratio
from .offline import Calls, Offline, exact_solver

__all__ = ["size_competitive_medians"]

MOST_BUDGETS = 10_000  # whole budgets up to max_k; beyond that, name the ones of interest


@checked()
def size_competitive_medians(
    instance: Instance,
    max_k: int | None = None,
    *,
    objective: str = "distance",
    within: float | None = None,
    bidder: Bidder | None = None,
    offline: Offline | None = None,
    site_weights: Mapping[str, float] | None = None,
    budgets: Iterable[float] | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> NestedSets:
    """Lemma 3: F_k is the union of the offline solutions for the bids that are paid against the threshold k.

    With a β-competitive bidder and a (c, s) offline solver, F_k costs at most c × opt_k and has at most βsk sites,
    for any distances. The defaults, doubling and exact, give (1, 4) (Theorem 3); `randomized_bidder` gives e on
    average (Theorem 4); and `greedy_solver` gives O(log m) in polynomial time (Theorem 6). Only O(log k) offline
    problems are solved. On islands, the steps start at the first k for which some set is found that serves everyone.

    Args:
        objective, within: As for `k_median`. The lemma needs no metric, so it holds for the weight left uncovered.
        site_weights: A positive weight for each site. Then k is a budget, and size is total weight.
        budgets: The k to plan for under site weights. By default, the whole ones up to max_k that buy a site.

    >>> size_competitive_medians(Instance.from_points([[0, 0], [1, 0], [2, 0], [9, 0]]), 3).bids
    (1, 2, 3)
    """
    bidder, offline = bidder or doubling_bidder(), offline or exact_solver()
    site_count(instance, 1)
    goal = objective_for(instance, objective, within, reports_share=False, needs_sum=True)
    with clock(time_limit, progress) as allowance:
        solve = Calls(offline, instance, goal, allowance, site_weights)
        universe = _universe(solve, max_k, budgets)
        bids = bids_of(bidder, universe)
        unions = {}
        union: tuple[str, ...] = ()
        for done, bid in enumerate(bids):
            allowance.report("Solving at each bid", done, len(bids))
            unions[bid] = union = tuple(dict.fromkeys([*union, *solve(bid)]))
        costs = {bid: solve.cost(sites) for bid, sites in unions.items()}
        labels = solve.labels()
    steps = []
    for k in universe:
        last = min(bid for bid in bids if bid >= k)
        steps.append(NestedStep(k=k, sites=unions[last], cost=costs[last], size=solve.size(last, unions[last])))
    return NestedSets(
        size_ratio=max(step.size / step.k for step in steps),
        size_guarantee=promised_ratio(bidder, bids, universe) * offline.size_factor,
        cost_guarantee=solve.cost_factor(metric.for_guarantees(instance, goal) if offline.needs_metric else None),
        on_average=("size",) * is_random(bidder),
        status=solve.stop,
        bids=tuple(bids),
        steps=tuple(steps),
        **labels,
    )


def _universe(solve: Calls, max_k: int | None, budgets: Iterable[float] | None) -> list[Any]:
    if solve.site_costs is None:
        if budgets is not None:
            raise InputError("budgets need site weights; without them, give max_k.")
        max_k = site_count(solve.instance, max_k, "max_k")
        return list(range(solve.first(max_k), max_k + 1))
    if budgets is not None:
        return sorted({checks.amount(k, "a budget") for k in budgets})
    least = math.ceil(solve.site_costs.min())
    most = min(least + DEFAULT_MAX_K - 1, math.ceil(solve.site_costs.sum())) if max_k is None else max_k
    why = " (the first buys the lightest site; for larger ones, give the budgets)"
    return list(range(least, checks.whole_number(most, "max_k", least, least + MOST_BUDGETS, why) + 1))
