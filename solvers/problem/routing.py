"""How a problem on a network gets its distances: as the few pairs that matter, or as a table of all."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..runtime.allowance import Allowance, OutOfTime
from ..runtime.memory import require
from .catchments import Catchments
from .distances import Pairs
from .problem import Problem
from .routes import Routes

LISTED_BYTES = 20  # for each pair: its site, its distance and its cost


def routed(problem: Problem, allowance: Allowance | None = None, most_in_table: float = math.inf) -> Problem:
    """With its routes found. What cannot fit is refused before the searches begin.

    It may raise `OutOfTime`, and does so at once if it would need a table of more than so many pairs.
    """
    routes = problem.distances
    if not isinstance(routes, Routes):
        return problem
    if np.isfinite(problem.fallback_distance).any():
        limit = np.full(routes.shape[0], -1.0)
        limit[problem.customers] = problem.fallback_distance
        catchments = Catchments(routes, np.arange(len(limit)), limit)
        pairs = catchments.about_so_many(problem.sites)
        if pairs <= problem.settings.sparse_share * problem.m * problem.n:
            require(LISTED_BYTES * pairs, f"listing about {pairs:,.0f} pairs of customers and sites")
            return replace(problem, distances=catchments.pairs(problem.sites, allowance), sites=np.arange(problem.n))
    purpose = f"keeping the routes from {problem.m:,} customers to {problem.n:,} sites"
    require(routes.table_bytes(problem.sites) + problem.sorting_bytes, purpose)
    if problem.m * problem.n > most_in_table:
        raise OutOfTime
    routes.find(problem.sites, allowance)
    return problem


def routed_from_customers(problem: Problem) -> Problem:
    """The same for a problem with only a few of the customers, by a search from each."""
    routes = problem.distances
    if not isinstance(routes, Routes):
        return problem
    trips = routes.from_customers(problem.customers, problem.sites).ravel()
    customer, site = np.repeat(problem.customers, problem.n), np.tile(np.arange(problem.n), problem.m)
    pairs = Pairs.listed(customer, site, trips, (routes.shape[0], problem.n))
    return replace(problem, distances=pairs, sites=np.arange(problem.n))
