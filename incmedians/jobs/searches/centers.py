"""The searches for the least longest trip. Each hands the reports what the same job's other searches do."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ...core import checks
from ...models.errors import InputError
from ...request import Request, Restriction, require_reach
from ...solvers.arrays import Indices
from ...solvers.centers import greedy, ties
from ...solvers.centers.covers import Quota
from ...solvers.centers.orders import CenterOrders
from ...solvers.centers.sets import CenterCurve
from ...solvers.centers.trips import TripFinder
from ...solvers.medians.solution import Solution
from ...solvers.problem.ratios import ratios
from ...solvers.runtime.allowance import GRACE, Allowance
from ...solvers.runtime.loading import MODEL_BYTES_PER_PAIR, can_load
from ...solvers.runtime.workers import Workers
from ...stages import Count
from .closing import require_routes_left
from .evaluation import EFFORT, Rivals
from .orders import FoundOrder
from .sets import FoundSets
from .setup import before_the_report, checkpoint_for

QUICK_EFFORT = 0.3  # of the usual work: for the method "heuristic", and for a k that does not count
SEARCH_SHARE = 0.9  # of the time. The rest is for the shorter mean.


def require_counts(request: Request) -> None:
    """Refuse what the engine has no place for."""
    if not isinstance(request.stages[-1], Count):
        raise InputError(
            "the objective worst counts sites, and takes no budget or travel cost. Say how many sites to open; to "
            "evaluate a list, give --site-cost none."
        )
    if request.method in ("doubling", "randomized"):
        raise InputError(f"the paper's method {request.method!r} is about sums of costs. Use the default --method.")


def trips_for(request: Request) -> TripFinder:
    require_counts(request)
    return TripFinder(request.objective.unlisted_problem(False, request.settings.index), request.settings.centers)


def quota_of(step: Restriction) -> Quota:
    return Quota(step.stage.limit, step.choice.rows.only(range(len(step.rules))))


@contextmanager
def curve_of(
    request: Request, trips: TripFinder, quotas: Sequence[Quota], starts: Sequence[Indices], job: str
) -> Iterator[CenterCurve]:
    rules = (part for quota in quotas for part in quota.rules)
    store = checkpoint_for(request, trips.problem, f"worst {job}", *rules)
    with checks.curing_size(), Workers(trips, request.executor) as workers:
        yield CenterCurve(workers, quotas, starts, request.seed, store)


@contextmanager
def _plain_curve(
    request: Request, trips: TripFinder, ks: Sequence[int], order: Indices, job: str
) -> Iterator[CenterCurve]:
    with curve_of(request, trips, [Quota.free(k, trips.n) for k in ks], [order[:k] for k in ks], job) as curve:
        yield curve


def own_part(trips: TripFinder, steps: int, allowance: Allowance) -> Allowance:
    return before_the_report(allowance, trips.problem, steps).part(at_least=GRACE)


def require_a_set(request: Request, solution: Solution) -> None:
    """Refuse a set that leaves a customer with no route. A sample of the customers does for the wording."""
    if math.isinf(solution.cost):
        require_reach(request.territory, request.objective.sampled_problem(), solution)


def _farthest_first(request: Request, trips: TripFinder, allowance: Allowance) -> Indices:
    """From the existing sites, or else from the best single site."""
    allowance.report("Choosing farthest first")
    part, anywhere = allowance.part(share=0.2, at_least=GRACE), np.ones(trips.n, bool)
    start = [] if request.territory.existing else [greedy.best_addition(trips, trips.fallback, anywhere, part)[0]]
    return greedy.farthest_first(trips, np.array(start, np.int64), request.max_k)


def solved(request: Request, curve: CenterCurve, allowance: Allowance) -> list[Solution]:
    """The best set for each quota, by the request's method, with the shortest mean that is found."""
    trips = curve.trips
    allowance = own_part(trips, len(curve.quotas), allowance)
    part = allowance.part(share=SEARCH_SHARE)
    if request.method == "auto":
        curve.solve(request.gap, part)
    else:
        curve.refine(dict.fromkeys(range(len(curve.quotas)), request.gap), part, "Searching", QUICK_EFFORT)
    if request.method == "milp":
        curve.solutions = [_textbook(trips, curve.quotas[0], curve.solutions[0], part)]
    stop = allowance.cut_short
    allowance.report("Shortening the mean")
    for t, (quota, one) in enumerate(zip(curve.quotas, curve.solutions)):
        share = allowance.part(share=min(1.0, 2 / (len(curve.quotas) - t)))
        sites = np.sort(ties.shortest_means(trips, [quota], one.sites, request.seed, share))
        curve.solutions[t] = replace(one, sites=sites, cost=float(trips.under(sites).max()))
    return curve.judged(request.gap, stop)


def _textbook(trips: TripFinder, quota: Quota, known: Solution, allowance: Allowance) -> Solution:
    from ...solvers.centers import milp

    checks.fits(trips.m * trips.n * MODEL_BYTES_PER_PAIR, f"a model with {trips.m * trips.n:,} customer-site pairs")
    if math.isinf(known.bound) or not can_load(trips.m * trips.n, allowance):
        return known
    sites, bound = milp.textbook(trips, quota, known.cost, allowance)
    if sites is not None:
        known = replace(known, sites=sites, cost=float(trips.under(sites).max()))
    return replace(known, bound=max(bound, known.bound) if allowance.stop else bound)


def best_sets(request: Request, allowance: Allowance) -> FoundSets:
    trips = trips_for(request)
    ks = [stage.limit for stage in request.stages]
    with _plain_curve(request, trips, ks, _farthest_first(request, trips, allowance), "sets") as curve:
        solutions = solved(request, curve, allowance)
    require_a_set(request, solutions[-1])
    return FoundSets(trips.problem, solutions, allowance.cut_short)


def survey(request: Request, curve: CenterCurve, wanted: Sequence[int], allowance: Allowance) -> list[int]:
    """A good set and a bound for each quota. Returns those of the wanted ones at which some set serves everyone."""
    curve.refine(dict.fromkeys(wanted, 0.0), allowance.part(share=0.35), "Bounding each k", 1)
    if others := sorted(set(range(len(curve.quotas))) - set(wanted)):
        curve.refine(dict.fromkeys(others, 0.0), allowance.part(share=0.1), "Bounding each k", QUICK_EFFORT)
    if request.method == "optimal":
        curve.solve(request.gap / 2, allowance.part(share=0.5), wanted)
    return [t for t in wanted if curve.solutions[t].cost < math.inf]


def ordered(request: Request, orders: CenterOrders, allowance: Allowance) -> tuple[Indices, float]:
    """The order that the request's method gives, up to the last k that counts; and a ratio that no order beats."""
    settings, gap = orders.settings, request.gap
    work = settings.bound_effort * orders.work
    if request.method == "greedy":
        orders.tighten(gap, allowance.part(share=0.6))
        return orders.order, orders.lower_bound(gap, allowance.part(work=work), keep=False)
    orders.improve(settings.order_effort / 8, allowance.part(share=0.1))  # which often settles a small problem
    orders.lower_bound(gap / 2, allowance.part(share=0.1, work=work / 8))
    orders.improve(settings.order_effort, allowance.part(share=0.35))
    before = orders.curve.bounds
    orders.tighten(gap, allowance.part(share=0.35))
    if (orders.curve.bounds > before).any():
        orders.improve(settings.order_effort / 4, allowance.part(share=0.25))
    part = allowance.part(share=0.85) if request.method == "optimal" else allowance.part(share=0.5, work=work)
    least = orders.lower_bound(gap / 2, part)
    allowance.report("Shortening the other trips")
    orders.lower_the_others(allowance.part(share=0.5))
    orders.add(ties.shortest_means(orders.trips, orders.quotas, orders.order, request.seed, allowance), first=True)
    orders.choose()
    return orders.order, min(least, orders.ratio)


def _found_order(
    request: Request,
    curve: CenterCurve,
    counted: Sequence[int],
    order: Indices,
    first: Indices,
    least: float,
    allowance: Allowance,
) -> FoundOrder:
    """For a curve whose k follow each other. `first` is the greedy order. Any smaller k are not looked at."""
    curve.offer(order)
    greedy_costs = curve.offer(first)
    solutions = curve.judged(request.gap, allowance.cut_short)
    skipped = [replace(solutions[0], sites=order[:k]) for k in range(1, curve.sizes[0])]
    return FoundOrder(
        problem=curve.trips.problem,
        order=order,
        solutions=skipped + solutions,
        counted=[curve.sizes[t] for t in counted],
        stop=allowance.cut_short,
        ratio_lower_bound=least,
        greedy_costs=[math.inf] * len(skipped) + greedy_costs.tolist(),
        greedy_ratio=float(ratios(greedy_costs, curve.costs)[list(counted)].max(initial=1)),
    )


def _orders_from(request: Request, curve: CenterCurve, counted: Sequence[int], first: Indices) -> CenterOrders:
    """On islands, the greedy order may not serve everyone as soon as another does."""
    orders = CenterOrders(curve, counted, first)
    if request.method != "greedy" and math.isinf(orders.ratio):
        orders.add(greedy.farthest_first(curve.trips, curve.solutions[counted[0]].sites, orders.sizes[-1]))
    return orders


def an_order(request: Request, allowance: Allowance) -> FoundOrder:
    trips, ks = trips_for(request), range(1, request.max_k + 1)
    first = _farthest_first(request, trips, allowance)
    with _plain_curve(request, trips, ks, first, "plan") as curve:
        part = own_part(trips, len(ks), allowance)
        wanted = [k - 1 for k in request.phases or ks]
        counted = survey(request, curve, wanted, part)
        require_a_set(request, curve.solutions[wanted[-1]])
        orders = _orders_from(request, curve, counted, first)
        order, least = ordered(request, orders, part)
    if request.method != "greedy":
        order = greedy.farthest_first(trips, greedy.within_stages(trips, order, orders.sizes, allowance), request.max_k)
    found = _found_order(
        request, curve, counted, first if request.method == "greedy" else order, first, least, allowance
    )
    return replace(found, alternatives=list(_alternatives(trips, found.order, allowance.part(at_least=GRACE))))


def _alternatives(trips: TripFinder, order: Indices, allowance: Allowance) -> Iterator[tuple[int, float] | None]:
    """Many sites leave the same longest trip. Of those it takes one that leaves a short mean."""
    allowed, now = np.ones(trips.n, bool), trips.fallback
    for f in order.tolist():
        allowed[f] = False
        other = None
        if allowed.any() and not allowance.stop:
            other = greedy.best_addition(trips, now, allowed, allowance, greedy.rough_totals(trips, now, allowance))
        yield other if other and other[1] < math.inf and not allowance.stop else None
        now = np.minimum(now, trips.column(f))


def a_closing(request: Request, allowance: Allowance) -> FoundOrder:
    assert request.closure and request.phases
    trips = trips_for(request)
    ks = range(max(1, trips.n - request.closure.max_k), trips.n + 1)
    allowance.report("Closing what is missed least")
    first = greedy.reverse_greedy(trips, request.closure.max_k)
    with _plain_curve(request, trips, ks, first, f"closing {request.phases}") as curve:
        part = own_part(trips, len(ks), allowance)
        require_a_set(request, replace(curve.solutions[-1], bound=math.inf))
        counted = survey(request, curve, [k - ks[0] for k in request.phases], part)
        too_few = [one for one in curve.solutions if math.isinf(one.cost)]
        require_routes_left(request, too_few[:1] * (ks[0] - 1) + too_few)
        orders = _orders_from(request, curve, counted, first)
        order, least = ordered(request, orders, part)
    order = np.append(order, first[~np.isin(first, order)])
    if request.closure.phases and request.method != "greedy":  # within a phase, what is missed least closes first
        level = np.searchsorted(orders.sizes, np.arange(trips.n), side="right")
        order = order[np.lexsort((np.argsort(first)[order], level))]
    return _found_order(request, curve, counted, order, first, least, allowance)


def judging(
    request: Request, curve: CenterCurve, sites: Indices, wanted: Sequence[int], allowance: Allowance
) -> tuple[list[Solution], tuple[int, int] | None]:
    """The rivals of a list, of which the `wanted` quotas count; and its best exchange."""
    trips, gap = curve.trips, request.gap
    part = own_part(trips, len(sites), allowance)
    most = curve.offer(sites)[-1]
    part.report("Trying each exchange")
    swap = greedy.best_exchange(trips, sites, curve.quotas[-1].rules.completing, part.part(share=0.2, at_least=GRACE))
    if swap is not None:
        curve.offer(np.where(sites == swap[0], swap[1], sites))
    curve.refine(
        dict.fromkeys(wanted, gap), part.part(share=0.6), "Bounding the best", EFFORT if len(wanted) == 1 else 1
    )
    low, high = 0, len(curve.quotas) - 1
    while low < high and not part.stop:  # bisection for the fewest sites that do as well
        t = (low + high) // 2
        if curve.solutions[t].bound <= most < curve.solutions[t].cost:
            curve.refine({t: 0.0}, part.part(share=0.3), "Seeking the fewest sites", 1)
        low, high = (low, t) if curve.solutions[t].cost <= most else (t + 1, high)
    if request.time_limit is not None or gap:
        curve.solve(gap, part.part(share=SEARCH_SHARE), wanted)
    solutions = curve.judged(gap, allowance.cut_short)
    best = np.sort(ties.shortest_means(trips, curve.quotas[-1:], solutions[-1].sites, request.seed, part))
    return [*solutions[:-1], replace(solutions[-1], sites=best, cost=float(trips.under(best).max()))], swap


def rivals(request: Request, allowance: Allowance) -> Rivals:
    trips, ks = trips_for(request), range(1, request.max_k + 1)
    with _plain_curve(request, trips, ks, _farthest_first(request, trips, allowance), "evaluation") as curve:
        sites = request.territory.numbers(request.proposed)
        solutions, swap = judging(request, curve, sites, [k - 1 for k in request.phases or ks], allowance)
    require_a_set(request, solutions[-1])
    return Rivals(trips.problem, solutions, swap, allowance.cut_short)
