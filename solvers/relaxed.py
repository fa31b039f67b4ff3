"""The optimum of the k-median LP, for one k or for each."""

from __future__ import annotations

import math
from collections.abc import Sequence

from . import lagrangian
from .budget import Budget
from .cuts import LP_TOLERANCE, Fractional, Relaxation, cost_of
from .exact import Solution
from .problem import Problem


def relaxation_for(problem: Problem, sets: Sequence[Solution]) -> Relaxation:
    """An LP whose unit of cost suits these sets."""
    costs = [solution.cost for solution in sets if 0 < solution.cost < math.inf] or [problem.ceiling]
    return Relaxation(problem, math.sqrt(min(costs)) * math.sqrt(max(costs)))


def optimum(relaxation: Relaxation, known: Solution, budget: Budget) -> Fractional:
    """Solve the LP for the k of a known set. Where that set's prices prove it optimal in the LP too, it is the answer."""
    problem, k = relaxation.problem, len(known.sites)
    lists = problem.lists()
    best = Fractional(lists.opening(known.sites), known.cost, float(lists.least.sum()))
    if k in (1, problem.n):  # with one unit of opening in all, every customer takes the same mix of sites
        best = best._replace(bound=known.bound)
    elif known.relaxation:
        price, gain, y = known.relaxation
        best = best._replace(bound=max(best.bound, lagrangian.bound(price, gain, k)))
        if not best.solved and abs(y.sum() - k) < LP_TOLERANCE and (cost := cost_of(problem, y)) < best.cost:
            best = Fractional(y, cost, best.bound)
    if not best.solved and not budget.stop:
        found = relaxation.solve(k, best.y, budget)
        best = found._replace(bound=min(found.cost, max(found.bound, best.bound)))
    return best._replace(bound=best.cost) if best.solved else best
