"""The textbook k-median model, whole, in HiGHS. It is slow, and shares no search with the method that it checks."""

from __future__ import annotations

import math

import numpy as np

from ...models.pairs import PairList
from ..arrays import Floats
from ..problem.problem import Problem
from ..runtime.allowance import Allowance, Status
from ..runtime.highs import Highs
from ..runtime.loading import can_load
from .branching.milp import model_of, size_of
from .heuristics.incumbent import TOLERANCE
from .solution import Solution, verdict


def arrays(problem: Problem, most: float = math.inf) -> tuple[PairList, Floats]:
    """Every pair that is better than a customer's fallback, with the weights folded in; and those fallbacks."""
    customer, site, cost = problem.lists().entries()
    usable = cost <= most
    pairs = PairList(customer[usable], site[usable], cost[usable], (problem.m, problem.n))
    return pairs, np.where(
        np.isfinite(problem.fallback_distance) & (problem.fallback <= most), problem.fallback, math.inf
    )


def worth_loading(problem: Problem, allowance: Allowance, copies: int = 1) -> bool:
    """Whether every customer can be served at all, and the model can be built in the time."""
    lists = problem.lists()
    return lists.least.max() < problem.ceiling and can_load(size_of(lists) * copies, allowance)


def believable(bound: float, known_cost: float) -> float:
    """A bound above a solution in hand, "infeasible" included, is the solver's failure and proves nothing."""
    return max(0.0, bound) if bound <= known_cost * (1 + 1e-6) else 0.0


def _confirmed(objective: float, cost: float) -> float:
    """What a finished solve proves: the true cost of its set, if HiGHS's own sum is within its tolerance of that."""
    return cost if cost <= objective * (1 + 1e-6) else 0.0


def k_median(problem: Problem, known: Solution, gap: float, allowance: Allowance) -> Solution:
    """The known set gives the unit of cost, and an answer if time runs out. A finished proof is HiGHS's alone."""
    sites, cost = known.sites, known.cost
    k = len(sites)
    if cost == 0 or not worth_loading(problem, allowance):
        return verdict(problem, sites, cost, known.bound, gap, allowance.stop or Status.TIME_LIMIT)
    # A pair that is dearer than a whole solution is of no use, and a "no route" number would ruin the scaling.
    pairs, fallback = arrays(problem, most=cost * (1 + 1e-9))
    model = model_of(pairs, fallback, k)
    highs = Highs(model, size=min(cost, problem.ceiling))
    outcome = highs.solve_rescaling(allowance, gap=max(min(gap, problem.yardstick.slack(cost, gap)), TOLERANCE / 2))
    bound = max(believable(outcome.bound, cost), 0.0 if outcome.finished else known.bound)
    if outcome.objective is not None:
        chosen = np.argsort(-highs.values(model.open.values()), kind="stable")[:k]
        found = problem.cost_of(chosen)
        if outcome.finished and found > cost * (1 + max(gap, TOLERANCE) / (1 - gap)):
            bound = known.bound  # HiGHS missed the known set, so its proof is wrong
        elif outcome.finished and gap == 0:
            bound = max(bound, _confirmed(outcome.objective, found))
        if found <= cost:
            sites, cost = chosen, found
    return verdict(problem, sites, cost, min(bound, cost), gap, outcome.status if not outcome.finished else None)
