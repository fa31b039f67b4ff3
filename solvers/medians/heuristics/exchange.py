"""Of all exchanges of an open site for a closed one, the best. It takes one pass over the index for each open site."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...arrays import Indices, Mask
from ...problem.distances import ALL
from ...problem.index import chosen, costs_with_one_more
from ...problem.problem import Problem
from ...runtime.allowance import Allowance, OutOfTime
from .incumbent import TOLERANCE


def best(
    problem: Problem, sites: Indices, allowance: Allowance, completing: Callable[[Indices], Mask] | None = None
) -> tuple[int, int] | None:
    """The site to drop and the one to add; None if no exchange helps. The sites that do least are tried first.

    Under rules, `completing` gives the sites that may be added to the others.
    """
    index = problem.index
    opened = chosen(index, sites)
    first, second = index.nth_cost(opened, 1), index.nth_cost(opened, 2)
    least, found = float(first.sum()) * (1 - TOLERANCE), None
    top = None if completing else 2
    with suppress(OutOfTime):
        for drop in sites[np.argsort(index.gains(second, allowance=allowance).most[sites], kind="stable")].tolist():
            allowance.check()
            is_its_own = problem.costs(ALL, np.array([drop]))[:, 0] <= first * (1 + 1e-12)
            paid = np.where(is_its_own, second, first)
            costs = costs_with_one_more(index, paid, min(least, problem.ceiling), top, allowance)
            costs[sites] = math.inf
            if completing:
                costs[~completing(sites[sites != drop])] = math.inf
            add = int(costs.argmin())
            cost = float(np.minimum(paid, problem.costs(ALL, np.array([add]))[:, 0]).sum())
            if costs[add] < math.inf and cost < min(least, problem.ceiling):
                least, found = cost, (drop, add)
    return found


def made(sites: Indices, exchange: tuple[int, int]) -> Indices:
    """The sites after it, with the new one in the place of the old."""
    drop, add = exchange
    return np.where(sites == drop, add, sites)
