"""Cost-competitive incremental medians, by reduction to online bidding (Sections 4 and 5)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..instance import Instance, territory_of
from ..objectives import objective_for
from ..request import checked, clock, site_count
from ..results import NestedSets, NestedStep
from ..solvers.arrays import Floats
from ..solvers.problem.nearest import nearest, trips_up_to
from ..solvers.problem.routes import Routes
from . import metric
from .bidding import Bidder, Geometric, bids_of, doubling_bidder, is_random
from .offline import Calls, Offline, exact_solver

__all__ = ["breakpoints", "cost_competitive_medians", "gamma"]


def gamma(instance: Instance, a: Iterable[str], b: Iterable[str]) -> tuple[str, ...]:
    """Γ(A, B): for each site of A, the site of B that is nearest to it by way of some customer.

    The result C lies within B and is no larger than A. On a λ-relaxed metric every customer has
    d(u, C) ≤ λ (2 d(u, A) + d(u, B)) (Fact 1, Lemma 6). Existing sites belong to all three sets, and are not listed.
    """
    territory = territory_of(instance)
    a, b = list(map(str, a)), list(dict.fromkeys([*instance.existing, *map(str, b)]))
    chosen = set(a) & set(b)
    outside = territory.columns([g for g in a if g not in b])
    if b and len(outside):
        to_b, home = nearest(territory.distances, territory.columns(b))
        home = np.where(to_b < territory.unserved_cost, home, 0)  # beyond that charge, all of B are as near
        to_b = np.minimum(to_b, territory.unserved_cost)

        def detours(limit: Floats) -> Iterator[tuple[float, int]]:
            """For each site outside B, its shortest way to B by a customer within the limit, and that customer."""
            for rows, trips in map(trips_up_to(territory.distances, limit), outside):
                ways = np.full(len(to_b), float(territory.unserved_cost))
                ways[rows] = np.minimum(trips, territory.unserved_cost)
                ways += to_b
                yield float(ways.min()), int(ways.argmin())

        # Along roads, the ways by those whom a site would serve show how far a search has to go to find the shortest.
        enough = max(detours(to_b))[0] if isinstance(territory.distances, Routes) else math.inf
        chosen |= {b[home[u]] for way, u in detours(np.full(len(to_b), enough)) if way < math.inf}
    return tuple(f for f in b if f in chosen and f not in instance.existing)


def breakpoints(costs: Sequence[float], bidder: Bidder) -> list[int]:
    """The paper's 𝒦: for each bid on the universe of the offline costs, the first k that has that cost.

    The first k of cost 0 is always one. A k whose cost is infinite, or no better than an earlier one's, never is.

    >>> breakpoints([15, 9, 7, 5, 3, 0, 0], doubling_bidder())
    [1, 3, 5, 6]
    """
    falling = np.minimum.accumulate(costs).tolist()
    return sorted(
        falling.index(bid) + 1 for bid in {*bids_of(bidder, filter(math.isfinite, falling)), *({0} & set(falling))}
    )


def chain(
    instance: Instance, offline: Sequence[Sequence[str]], costs: Sequence[float], bidder: Bidder
) -> dict[int, tuple[str, ...]]:
    """Lemma 5 and Algorithm 1: nested sets at the breakpoints, from offline sets for k = 1, 2, … and their costs."""
    *earlier, last = breakpoints(costs, bidder)
    sets = {last: tuple(offline[last - 1])}
    for k in reversed(earlier):
        sets[k] = gamma(instance, offline[k - 1], sets[last])
        last = k
    return dict(sorted(sets.items()))


def promise(bidder: Bidder, stretch: float, costs: Sequence[float]) -> float:
    """The factor over the offline costs that the chain is sure of; for a random bidder, on average.

    Lemma 6, applied down the chain, gives cost(F_k) ≤ 2λ Σ_j λ^j b_j, where b_0 > b_1 > … are the bids that are paid
    against the threshold cost(F*_k). With the paper's bidders that comes to 8λ² and to at most 2eλ².
    """
    if isinstance(bidder, Geometric) and (base := bidder.base) > stretch:
        overshoot = (base - 1) / math.log(base) if bidder.is_random else base  # of the last bid, over the threshold
        return 2 * stretch * overshoot / (1 - stretch / base)
    falling = np.minimum.accumulate(costs).tolist()
    bids = [falling[k - 1] for k in breakpoints(costs, bidder)]
    paid = ([bid for bid in bids if bid <= min(b for b in bids if b >= cost)] for cost in falling)
    return max(
        2 * stretch * sum(stretch**j * b for j, b in enumerate(own)) / cost if cost else 1.0
        for own, cost in zip(paid, falling)
    )


@checked()
def cost_competitive_medians(
    instance: Instance,
    max_k: int | None = None,
    *,
    bidder: Bidder | None = None,
    offline: Offline | None = None,
    time_limit: float | None = None,
) -> NestedSets:
    """Algorithm 1 to the letter: nested sets of at most k sites each, from any bidder and any offline solver.

    On a λ-relaxed metric, with an offline c-approximation, each costs at most 8λ²c × opt_k under the default bidder
    (Theorems 7 and 9), and 2eλ²c × opt_k on average under `randomized_bidder` (Theorems 8 and 10). A bicriteria
    (c, s) solver gives (8c, s). Nothing is added between breakpoints; `incremental_medians` makes an order of it.
    """
    max_k = site_count(instance, max_k, "max_k")
    stretch = metric.usable(metric.stretch(instance))
    bidder, offline = bidder or doubling_bidder(stretch or 1), offline or exact_solver()
    with clock(time_limit, None) as allowance:
        solve = Calls(offline, instance, objective_for(instance, "distance", None), allowance)
        answers = [solve(k) for k in range(1, max_k + 1)]
        costs = [instance.cost(sites) for sites in answers]
        sets = chain(instance, answers, costs, bidder)
        steps = []
        for k in range(1, max_k + 1):
            sites = sets[max(j for j in sets if j <= k)]
            steps.append(NestedStep(k=k, sites=sites, cost=instance.cost(sites), size=len(sites)))
    factor = solve.cost_factor(stretch)
    return NestedSets(
        size_ratio=max(step.size / step.k for step in steps),
        size_guarantee=offline.size_factor,
        cost_guarantee=promise(bidder, stretch, costs) * factor if stretch and factor else None,
        on_average=("cost",) * is_random(bidder),
        status=solve.stop,
        bids=tuple(sets),
        steps=tuple(steps),
        unit=instance.unit,
        instance=instance,
    )
