"""What a search among groups of customers says about the customers themselves."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...core.filling import Served
from ...request import Request
from ...solvers.medians.heuristics.incumbent import TOLERANCE
from ...solvers.medians.solution import Solution
from ...solvers.problem.groups import Grouped
from ...solvers.problem.problem import Problem
from ...solvers.problem.routes import Routes
from ...solvers.runtime.allowance import Allowance, status_of
from ...solvers.runtime.threads import in_threads

GROUPS_GAP = 0.002  # grouping loses far more than this, so a narrower gap is not sought


def for_the_engines(request: Request, problem: Problem) -> Request:
    """A wide gap stops no search among groups early, since nobody knows yet how much of it the grouping has used."""
    return replace(request, gap=GROUPS_GAP) if isinstance(problem, Grouped) else request


def with_true_costs(
    request: Request, problem: Problem, solutions: Iterable[Solution], allowance: Allowance
) -> list[Solution]:
    """Each set with the cost of the true trips, and a bound on those. Without groups, nothing changes."""
    if not isinstance(problem, Grouped):
        return list(solutions)
    territory = request.territory
    routes = territory.distances
    assert isinstance(routes, Routes)
    stop = allowance.cut_short
    allowance.report("Finding the true trips")

    def restated(solution: Solution) -> Solution:
        if math.isinf(solution.cost):
            return replace(solution, bound=max(0.0, solution.bound + problem.constant))
        trips = routes.to_nearest(territory.columns([*territory.existing, *territory.ids(solution.sites)]))
        cost = request.objective.cost(Served(trips, np.zeros(len(trips), np.int64)))
        bound = min(cost, max(0.0, solution.bound + problem.constant))
        return replace(solution, cost=cost, bound=bound, status=status_of(bound, cost, request.gap, TOLERANCE, stop))

    def extended(smaller: Solution, solution: Solution) -> Solution:
        more = np.setdiff1d(solution.sites, smaller.sites)[: len(solution.sites) - len(smaller.sites)]
        return restated(replace(solution, sites=np.union1d(smaller.sites, more)))

    relaxed = list(solutions)
    true = in_threads(restated, relaxed)
    for place in range(1, len(true)):  # more sites never cost more, though the groups' best sets may for the customers
        if true[place].cost > true[place - 1].cost and math.isfinite(true[place].cost):
            true[place] = extended(true[place - 1], relaxed[place])
    return true
