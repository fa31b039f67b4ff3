"""The textbook models, whole, in HiGHS. They are slow, and share no search with the fast methods that they check."""

from __future__ import annotations

import math

import numpy as np

from ...models import incremental, median
from ...models.linear import dot
from ...models.pairs import PairList
from ..arrays import Floats
from ..medians.exact import Solution, verdict
from ..medians.incumbent import TOLERANCE
from ..medians.milp import can_load
from ..problem.problem import Problem
from ..runtime.budget import Budget, Status
from ..runtime.highs import Highs
from .cuts import Fractional, cost_of
from .domination import Chain


def _arrays(problem: Problem, most: float = math.inf) -> tuple[PairList, Floats]:
    """Every pair that is better than a customer's fallback, with the weights folded in; and those fallbacks."""
    customer, site, cost = problem.lists(problem.n).entries()
    usable = cost <= most
    pairs = PairList(customer[usable], site[usable], cost[usable], (problem.m, problem.n))
    return pairs, np.where(np.isfinite(problem.fallback) & (problem.cap <= most), problem.cap, math.inf)


def _worth_loading(problem: Problem, budget: Budget, copies: int = 1) -> bool:
    """Whether every customer can be served at all, and the model can be built in the time."""
    lists = problem.lists(problem.n)
    return lists.least.max() < problem.ceiling and can_load(lists.pairs * copies, budget)


def _believable(bound: float, known_cost: float) -> float:
    """A bound above a solution in hand, "infeasible" included, is the solver's failure and proves nothing."""
    return max(0.0, bound) if bound <= known_cost * (1 + 1e-6) else 0.0


def k_median(problem: Problem, known: Solution, gap: float, budget: Budget) -> Solution:
    """The known set gives the unit of cost, and an answer if time runs out. A finished proof is HiGHS's alone."""
    sites, cost, k = known.sites, known.cost, len(known.sites)
    if cost == 0 or not _worth_loading(problem, budget):
        return verdict(problem, sites, cost, known.bound, gap, budget.stop or Status.TIME_LIMIT)
    # A pair that is dearer than a whole solution is of no use, and a "no route" number would ruin the scaling.
    pairs, fallback = _arrays(problem, most=cost * (1 + 1e-9))
    model = median.k_median(pairs, k, fallback=fallback)
    highs = Highs(model, size=min(cost, problem.ceiling))
    outcome = highs.solve_rescaling(budget, gap=max(gap, TOLERANCE / 2))
    bound = max(_believable(outcome.bound, cost), 0.0 if outcome.finished else known.bound)
    if outcome.objective is not None:
        chosen = np.argsort(-highs.values(model.open.values()), kind="stable")[:k]
        if (found := problem.cost_of(chosen)) <= cost:
            sites, cost = chosen, found
        if outcome.finished and gap == 0:
            bound = cost
    return verdict(problem, sites, cost, min(bound, cost), gap, outcome.status if not outcome.finished else None)


def relaxation(problem: Problem, known: Solution, budget: Budget) -> Fractional:
    """The LP for the k of a known set, which is the answer if time runs out."""
    lists = problem.lists(problem.n)
    if known.cost == 0 or not _worth_loading(problem, budget):
        return Fractional(lists.opening(known.sites), known.cost, 0.0)
    pairs, fallback = _arrays(problem)
    model = median.k_median_relaxation(pairs, len(known.sites), fallback=fallback)
    highs = Highs(model, size=min(known.cost, problem.ceiling), primal_feasibility_tolerance=1e-9)
    outcome = highs.solve_rescaling(budget, gap=0.0)
    y = lists.opening(known.sites) if outcome.objective is None else highs.values(model.open.values()).clip(0, 1)
    return Fractional(y, cost_of(problem, y), _believable(outcome.bound, known.cost))


def least_ratio(problem: Problem, optima: Floats, start: Floats, budget: Budget) -> Chain:
    """The domination LP with every assignment variable of every k. If time runs out, the chain is `start`."""
    if not _worth_loading(problem, budget, len(optima)):
        return Chain(start, 1.0, [])
    pairs, fallback = _arrays(problem)
    model = incremental.incremental_domination(pairs, optima.tolist(), fallback=fallback)
    highs = Highs(model, size=2.0**5, primal_feasibility_tolerance=1e-9)
    outcome = highs.solve(budget)
    if not outcome.finished or outcome.objective is None:
        return Chain(start, 1.0, [])
    y = np.array([highs.values(step.open.values()) for step in model.step.values()]).clip(0, 1)
    duals = highs.duals(model.competitive.values())
    binding = [k for k, dual in enumerate(duals, 1) if abs(dual) > 1e-7]
    return Chain(np.maximum.accumulate(y), outcome.bound, binding)


def budgeted(problem: Problem, prices: Floats, money: float, budget: Budget) -> Solution:
    """The best sites whose prices add up to at most `money`. That row takes the place of the model's count."""
    sites, bound, stop = np.array([prices.argmin()]), 0.0, budget.stop or Status.TIME_LIMIT
    if _worth_loading(problem, budget):
        pairs, fallback = _arrays(problem)
        model = median.k_median(pairs, 1, fallback=fallback, excluded=np.flatnonzero(prices > money).tolist())
        model.count.set_value(dot((prices / money).clip(1e-11, 2).tolist(), model.open.values()) <= 1)
        highs = Highs(model, mip_feasibility_tolerance=1e-9)
        outcome = highs.solve_rescaling(budget, gap=TOLERANCE / 2)
        bound, stop = max(0.0, outcome.bound), outcome.status
        if outcome.objective is not None:
            sites = np.flatnonzero(highs.values(model.open.values()) > 0.5)
            bound = problem.cost_of(sites) if outcome.finished else bound
    return verdict(problem, sites, problem.cost_of(sites), bound, 0.0, stop)
