"""An opening order, with a bound for each k and one on every order."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...paper import bidding, cost_competitive, metric
from ...request import Request
from ...solvers.arrays import Floats, Indices
from ...solvers.medians import islands
from ...solvers.medians.curve import WorkingCurve
from ...solvers.medians.heuristics import greedy
from ...solvers.medians.solution import Solution
from ...solvers.orders import best_order
from ...solvers.orders.search import Orders, survey
from ...solvers.problem.groups import Grouped
from ...solvers.problem.problem import Problem
from ...solvers.problem.ratios import ratios
from ...solvers.runtime.allowance import GRACE, Allowance, Status
from ..targets import most_cost
from .grouped import for_the_engines, with_true_costs
from .hasty import hasty_order
from .setup import before_the_report, curve_for, problem_for

TARGET_EFFORT = 10  # a k that may be the fewest to reach a target gets so many times the usual work


@dataclass(frozen=True, kw_only=True)
class FoundOrder:
    """The fields without a word here are those of `Plan`."""

    problem: Problem
    order: Indices
    solutions: Sequence[Solution]  # the best known set and the bound, from k = 1
    counted: Sequence[int]  # the k whose ratio counts
    stop: Status | None
    alternatives: Sequence[tuple[int, float] | None] = ()  # the best other site at each step, and the cost with it
    ratio_lower_bound: float = 1.0
    greedy_costs: Sequence[float] = ()  # as far as there was time for the greedy order
    greedy_ratio: float = 1.0
    stretch: float | None = None
    guarantee: float | None = None
    unheld: Mapping[int, float] = field(default_factory=dict)  # under capacities, by k. Figures are net of its charge.


def an_order(request: Request, allowance: Allowance) -> FoundOrder:
    allowance.report("Sorting distances")
    if (problem := problem_for(request, allowance, every_k=True, may_group=request.method != "optimal")) is None:
        return in_haste(request, allowance)
    return order_on(request, problem, allowance)


def order_on(request: Request, problem: Problem, allowance: Allowance) -> FoundOrder:
    stretch = metric.for_guarantees(request.instance, request.objective)
    ks = np.arange(1, request.max_k + 1)
    with curve_for(request, problem, allowance, "plan") as curve:
        orders = Orders(curve, np.isin(ks, request.phases or ks), request.seed, request.settings.orders)
        part = before_the_report(allowance, problem, request.max_k, 1)
        least, guarantee = explore(for_the_engines(request, problem), orders, stretch, part)
        _settle_target(request, curve, allowance.part(share=0.5))
    stop = allowance.cut_short
    found = _with_its_rivals(request, orders, final_order(request, orders, allowance), least, stop, allowance)
    return replace(found, stretch=stretch, guarantee=None if isinstance(problem, Grouped) else guarantee)


def a_given_order(request: Request, allowance: Allowance) -> FoundOrder:
    """`request.proposed`, with the sites of each phase put into greedy order."""
    if (problem := problem_for(request, allowance, every_k=True)) is None:
        raise KeyboardInterrupt  # nothing else ends it, and there is no answer yet
    sites = request.territory.numbers(request.proposed)
    with curve_for(request, problem, allowance, "plan", sites) as curve:
        ks = request.phases or curve.ks
        order = greedy.flatten(problem.index, (sites[:k] for k in ks), len(curve))
        orders = Orders(curve, np.isin(curve.ks, ks), request.seed, request.settings.orders)
        orders.add(order)
        curve.solve(orders.ks, 0.0, allowance)
        least = orders.lower_bound(allowance, keep=False)
    return _with_its_rivals(request, orders, order, least, allowance.cut_short, allowance)


def _with_its_rivals(
    request: Request, orders: Orders, order: Indices, least: float, stop: Status | None, allowance: Allowance
) -> FoundOrder:
    """An order beside the best sets, the greedy order and each step's alternative. `least` bounds every order."""
    curve, problem = orders.curve, orders.curve.problem
    found = FoundOrder(
        problem=problem,
        order=order,
        solutions=with_true_costs(request, problem, (curve[k] for k in curve.ks), allowance),
        counted=orders.ks,
        stop=stop,
    )
    if isinstance(problem, Grouped):  # the rest would be true only of the groups
        return found
    greedy_costs = problem.prefix_costs(curve.greedy)
    return replace(
        found,
        alternatives=greedy.alternatives(problem, order, _for_alternatives(allowance)),
        ratio_lower_bound=least,
        greedy_costs=greedy_costs[: curve.greedy_steps].tolist(),
        greedy_ratio=float(orders.ratios(greedy_costs, orders.reference)[: curve.greedy_steps].max(initial=1)),
    )


def explore(
    request: Request, orders: Orders, stretch: float | None, allowance: Allowance, *, only_counted: bool = False
) -> tuple[float, float | None]:
    """Fill `orders`. Returns a ratio that no order beats, and what the paper guarantees for the best one.

    The paper's algorithm wants a good set for every k. Where that is not worth it, `only_counted` k get one.
    """
    method, gap = request.method, request.gap
    curve = orders.curve
    survey(curve, allowance.part(share=0.5), orders.settings, orders.ks if only_counted else None)
    if method == "optimal":
        curve.solve(orders.ks, gap / 2, allowance.part(share=0.5))

    offline_costs = curve.costs
    bidder = bidding.doubling_bidder(stretch or 1)
    if method == "randomized":
        bidder = bidding.randomized_bidder(request.seed, stretch or 1)
    if method != "greedy":
        orders.add(_by_bidding(request, curve, bidder, allowance))
    if method in ("greedy", "polished", "optimal"):
        orders.add(curve.greedy)

    if method in ("polished", "optimal"):
        orders.polish(gap, allowance.part(share=0.8))
        least = best_order.prove(orders, gap / 2, allowance) if method == "optimal" else orders.lower_bound(allowance)
        orders.lower_mean(allowance)
    else:
        least = orders.lower_bound(allowance, keep=False)
    orders.tighten(gap, allowance)

    guarantee = _guarantee(bidder, stretch, offline_costs, curve.bounds) if stretch and method != "greedy" else None
    return min(least, orders.ratio), guarantee and float(curve.problem.yardstick.stated(guarantee))


def _by_bidding(request: Request, curve: WorkingCurve, bidder: bidding.Bidder, allowance: Allowance) -> Indices:
    """The paper's Algorithm 1 on the best known sets, as one order."""
    territory = request.territory
    offline = [territory.ids(curve[k].sites) for k in curve.ks]
    chain = cost_competitive.chain(request.instance, offline, curve.costs.tolist(), bidder).values()
    part = allowance.part(share=0.3, at_least=GRACE)
    return greedy.flatten(curve.problem.index, map(territory.numbers, chain), len(curve), part)


def _guarantee(bidder: bidding.Bidder, stretch: float, offline_costs: Floats, bounds: Floats) -> float | None:
    """The paper's ratio to the offline sets, times the factor within which those are proven to be of the best."""
    factor = float(ratios(offline_costs, bounds)[np.isfinite(offline_costs)].max())
    return cost_competitive.promise(bidder, stretch, offline_costs.tolist()) * factor if factor < math.inf else None


def _settle_target(request: Request, curve: WorkingCurve, allowance: Allowance) -> None:
    """Work on the k for which it is still open whether any set meets the target."""
    if (most := most_cost(request, request.objective.net_of(curve.problem))) is not None:
        undecided = [k for k in curve.ks if curve[k].bound <= most < curve[k].cost]
        curve.refine(dict.fromkeys(undecided, 0.0), allowance, "Seeking the fewest sites", effort=TARGET_EFFORT)


def final_order(request: Request, orders: Orders, allowance: Allowance) -> Indices:
    """The best order, with the choices settled that no ratio tells apart."""
    curve = orders.curve
    is_greedy = request.method == "greedy"
    first = curve.first
    best = orders.best(proven=True)[0]
    order = request.objective.break_ties_in_order(curve.problem, best, allowance, is_greedy, request.settings)
    if first > 1 and not is_greedy:  # on islands, the early steps give a route to as much weight as they can
        order = np.concatenate([islands.widest(curve.problem, first, order[:first]), order[first:]])
    if order is not best:
        curve.offer(order)
    return order


def _for_alternatives(allowance: Allowance) -> Allowance:
    """The time that is left; but only a moment after the deadline or Ctrl-C."""
    return (Allowance.lasting(0) if allowance.stop else allowance).part(at_least=GRACE)


def in_haste(request: Request, allowance: Allowance) -> FoundOrder:
    problem, order, solutions, stop = hasty_order(request, allowance)
    counted = [k for k in request.phases or range(1, len(order) + 1) if solutions[k - 1].cost < math.inf]
    known = request.territory.stretch
    stretch = None if known is None else metric.usable(request.objective.stretch(known))
    return FoundOrder(
        problem=problem,
        order=order,
        solutions=solutions,
        counted=counted,
        stop=stop,
        stretch=stretch,
    )
