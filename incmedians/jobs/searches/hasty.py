"""The answer when there is no time to make the engines' problem: a greedy order for a sample of the customers."""

from __future__ import annotations

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ...core import measures
from ...objectives.base import SAMPLED_PAIRS
from ...request import Request, require_reach
from ...solvers.arrays import Indices
from ...solvers.medians.heuristics import greedy
from ...solvers.medians.solution import Solution
from ...solvers.problem.problem import Problem
from ...solvers.runtime.allowance import GRACE, Allowance, Status

# A sample may miss an island. It is then drawn again, up to so many times, with so many more of those left out.
ISLAND_ROUNDS, MOST_MISSED = 4, 32


class HastyOrder(NamedTuple):
    """`problem` has only the sample. `solutions` has each stage's prefix, with its true cost and a bound of 0."""

    problem: Problem
    order: Indices
    solutions: list[Solution]
    stop: Status


def hasty_order(request: Request, allowance: Allowance) -> HastyOrder:
    territory = request.territory
    stop = allowance.stop or Status.TIME_LIMIT
    missed: list[int] = []
    for _ in range(ISLAND_ROUNDS):
        problem, order = _for_a_sample(request, allowance, missed)
        if math.isinf(problem.cost_of(order)) or not len(lost := _left_out(request, order)):
            break
        missed += lost[:: 1 + len(lost) // MOST_MISSED].tolist()

    objective = request.objective.net_of(problem)
    sets = [np.sort(order[: stage.most_sites]) for stage in request.stages]
    costs = map(objective.cost, measures.across(territory, map(territory.ids, sets)))
    solutions = [Solution(sites, cost, 0.0, stop if cost else Status.OPTIMAL) for sites, cost in zip(sets, costs)]
    require_reach(territory, problem, solutions[request.phases[-1] - 1 if request.phases else -1])
    return HastyOrder(problem, order, solutions, stop)


def _left_out(request: Request, order: Indices) -> Indices:
    """The customers whose cost is infinite under these sites."""
    territory = request.territory
    paid = request.objective.paid_when(territory.served(territory.ids(order)))
    return np.flatnonzero(np.isinf(paid) & (territory.weights > 0))


def _for_a_sample(request: Request, allowance: Allowance, also: list[int]) -> tuple[Problem, Indices]:
    """The sample grows fourfold for as long as the time that is left would do for twice that."""
    scale = 1
    while True:
        seconds = 0.0 if allowance.stop else allowance.seconds
        problem = request.objective.sampled_problem(scale, request.seed, request.settings.index, also)
        begun = greedy.extend(problem.index, [], request.max_k, Allowance.lasting(seconds / 2).part(at_least=GRACE / 2))
        order = greedy.hasten(problem.index, begun, request.max_k)
        is_whole = scale * SAMPLED_PAIRS >= len(request.territory.customers) * problem.n
        if is_whole or allowance.stop or 8 * (seconds - allowance.seconds) > allowance.seconds:
            return problem, order if is_whole else _spread(problem, order, request.seed)
        scale *= 4


def _spread(problem: Problem, order: Indices, seed: int) -> Indices:
    """Once the sample pays nothing, any site is as good for it. Sites drawn at random may help the other customers."""
    useful = 1 + bisect_left(range(1, len(order)), True, key=lambda k: not problem.cost_of(order[:k]))
    others = np.setdiff1d(np.arange(problem.n), order[:useful])
    return np.append(order[:useful], np.random.default_rng(seed).choice(others, len(order) - useful, replace=False))
