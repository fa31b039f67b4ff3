"""What a list of sites is held against: the best set of its size, the fewest that do as well, and its best exchange."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...core import checks
from ...models.errors import InputError
from ...request import Request, Unreached
from ...solvers.medians.curve import WorkingCurve
from ...solvers.medians.heuristics import exchange
from ...solvers.medians.heuristics.incumbent import TOLERANCE
from ...solvers.medians.solution import Solution, verdict
from ...solvers.problem.problem import Problem
from ...solvers.runtime.allowance import GRACE, Allowance, Status
from .grouped import for_the_engines, with_true_costs
from .hasty import hasty_order
from .setup import before_the_report, curve_for, problem_for

EFFORT = 3  # the size of the list gets so many times the usual work for one k, since it sets the verdict


@dataclass(frozen=True)
class Rivals:
    problem: Problem
    solutions: Sequence[Solution]  # the best known set and the bound, from k = 1
    swap: tuple[int, int] | None  # the site to drop, and the one to add
    stop: Status | None


def rivals(request: Request, allowance: Allowance) -> Rivals:
    try:
        return _search(request, allowance)
    except Unreached:
        if not (lost := request.territory.without_route(request.proposed)):
            raise
        raise InputError(
            f"the proposed sites leave {checks.quoted(lost)} with no route, and no "
            "choice of as many was found that reaches everyone. Give --unserved-cost X to charge such customers the "
            "distance X."
        ) from None


def _search(request: Request, allowance: Allowance) -> Rivals:
    allowance.report("Sorting distances")
    if (problem := problem_for(request, allowance, every_k=True, may_group=True)) is None:
        hasty = hasty_order(request, allowance)
        return Rivals(hasty.problem, hasty.solutions, None, hasty.stop)
    sites = request.territory.numbers(request.proposed)
    gap = for_the_engines(request, problem).gap
    with curve_for(request, problem, allowance, "evaluation", sites) as curve:
        part = before_the_report(allowance, problem, request.max_k)
        cost = problem.cost_of(sites)
        part.report("Trying each exchange")
        swap = exchange.best(problem, sites, part.part(share=0.3, at_least=GRACE))
        if swap is not None:
            curve.offer(exchange.made(sites, swap))
        ks = request.phases or curve.ks
        curve.refine(dict.fromkeys(ks, gap), part.part(share=0.6), "Bounding the best", EFFORT if request.phases else 1)
        _seek_the_fewest(curve, cost, part.part(share=0.5))
        if request.time_limit is not None or request.gap:
            curve.solve(ks, gap, part)
    stop = allowance.cut_short
    solutions = [curve[k] for k in curve.ks]
    judged = (
        replace(verdict(problem, one.sites, one.cost, one.bound, gap, stop), saddle=one.saddle) for one in solutions
    )
    return Rivals(problem, with_true_costs(request, problem, judged, allowance), swap, stop)


def _seek_the_fewest(curve: WorkingCurve, cost: float, allowance: Allowance) -> None:
    """Bisect for the least k whose best set costs no more than this. A k needs work only if its bound leaves room."""
    most = cost * (1 + TOLERANCE)
    low, high = curve.first, len(curve)
    while low < high and math.isfinite(cost) and not allowance.stop:
        k = (low + high) // 2
        if curve[k].bound <= most < curve[k].cost:
            # A gap that would lift the bound above the list's cost settles the question, and is far easier than 0.
            enough = curve.problem.yardstick.gap(curve[k].cost, most) / 2
            curve.refine({k: enough}, allowance, "Seeking the fewest sites", effort=1)
        if curve[k].bound <= most < curve[k].cost:
            curve.refine({k: 0.0}, allowance, "Seeking the fewest sites", effort=1)
        low, high = (low, k) if curve[k].cost <= most else (k + 1, high)
