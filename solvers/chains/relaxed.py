"""The optimum of the k-median LP, for one k or for each."""

from __future__ import annotations

from ..medians import lagrangian
from ..medians.exact import Solution
from ..runtime.budget import Budget
from .cuts import LP_TOLERANCE, Fractional, Relaxation, cost_of


def optimum(relaxation: Relaxation, known: Solution, budget: Budget) -> Fractional:
    """Solve the LP for the k of a known set. Often that set's prices prove it optimal in the LP too."""
    problem, k = relaxation.problem, len(known.sites)
    lists = problem.lists()
    best = Fractional(lists.opening(known.sites), known.cost, float(lists.least.sum()))
    if k in (1, problem.n):  # with one unit of opening in all, every customer takes the same mix of sites
        best = best._replace(bound=known.bound)
    elif known.prices:
        price, gain, y = known.prices
        best = best._replace(bound=max(best.bound, lagrangian.bound(price, gain, k)))
        if not best.solved and abs(y.sum() - k) < LP_TOLERANCE and (cost := cost_of(problem, y)) < best.cost:
            best = Fractional(y, cost, best.bound)
    if not best.solved and not budget.stop:
        found = relaxation.solve(k, best.y, budget)
        best = found._replace(bound=min(found.cost, max(found.bound, best.bound)))
    return best._replace(bound=best.cost) if best.solved else best
