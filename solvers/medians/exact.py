"""One k-median, from the first set to the proof."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..problem.lists import gains
from ..problem.problem import Problem
from ..runtime.budget import Budget, Status, status_of
from . import milp, root
from .branch import Node, Tree, is_settled
from .incumbent import TOLERANCE, Incumbent

DEPTH_PER_SHARE, SPARE_DEPTH = 5, 50  # lists start with this many times n/k sites, and a few more
FIRST_WORK = 2e8  # of branching, before the first look at how the tree is doing; doubled at each look
MOST_MILP_PAIRS = 60_000  # HiGHS is no help on a larger model
MILP_WORK, MILP_WORK_PER_PAIR = 1e9, 1.5e5  # what a call to HiGHS is expected to take


class Prices(NamedTuple):
    """The best prices that were found, the gains of the sites at those prices, and a fractional solution."""

    price: Floats
    gain: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """A set of sites, its cost from the input, and a lower bound on the cost of every set of its size.

    The cost is infinite if the set leaves out a customer who must be served; so is the bound, if every set does.
    """

    sites: Indices
    cost: float
    bound: float
    status: Status
    prices: Prices | None = field(default=None, repr=False)


def verdict(problem: Problem, sites: Indices, cost: float, bound: float, gap: float, stop: Status | None) -> Solution:
    """Say what a bound proves about a set. Its cost is the true one, or the ceiling or more if it is infinite."""
    cost, bound = (math.inf if value >= problem.ceiling else float(value) for value in (cost, bound))
    if problem.whole and bound < math.inf:
        bound = float(math.ceil(bound - 1e-4))
    status = status_of(bound, cost, gap, TOLERANCE, stop)
    return Solution(np.sort(sites), cost, cost if status is Status.OPTIMAL else bound, status)


def k_median(
    problem: Problem, k: int, budget: Budget, *, gap: float = 0.0, seed: int = 0, start: Solution | None = None
) -> Solution:
    """The best k sites, to within the gap or as far as the budget goes. `start` is an earlier try to go on from.

    The search runs on short lists. Its bound holds for the full ones, and so does its answer unless that serves a
    customer from beyond the end of its list. Then the lists are made longer.
    """
    rng = np.random.default_rng([seed, k])
    depth = DEPTH_PER_SHARE * problem.n // k + SPARE_DEPTH
    while True:
        lists = problem.lists(depth)
        best = Incumbent(lists, k, rng, whole=problem.whole, gap=gap, ceiling=problem.ceiling)

        def flattered(best: Incumbent = best) -> bool:
            return not problem.complete and budget.stop in (None, Status.HEURISTIC) and _misses(problem, best)

        node = _relaxed(best, start, budget)
        gain = gains(lists, node.price)
        bound = node.bound if flattered() else _close(node, gain, best, budget)
        sites, cost, bound = best.sites, problem.cost_of(best.sites), best.settle(bound)
        if start:
            bound = max(bound, start.bound)
            if start.cost <= cost:
                sites, cost = start.sites, start.cost
        found = verdict(problem, sites, cost, bound, gap, budget.stop)
        start = replace(found, prices=Prices(node.price, gain, node.y))
        if found.status is not Status.HEURISTIC or not flattered():
            return start
        depth, start, budget.spent = 3 * depth, found, 0.0  # prices that the short lists capped would mislead


def _misses(problem: Problem, best: Incumbent) -> bool:
    return best.cost < problem.ceiling and problem.cost_of(best.sites) > best.cost * (1 + TOLERANCE)


def _relaxed(best: Incumbent, start: Solution | None, budget: Budget) -> Node:
    if start:
        best.offer(start.sites)
    if is_settled(whole := root.unpriced(best), best):
        return replace(whole, bound=best.cost)
    if start and start.prices:
        return root.relax(root.resume(best, start.prices.price, start.prices.y), best, budget, turn=4)
    return root.relax(root.start(best, budget), best, budget)


def _close(node: Node, gain: Floats, best: Incumbent, budget: Budget) -> float:
    """Branch, and dive for better sets, in ever longer turns. Hand a tree that would take too long to HiGHS."""
    if node.bound >= best.cutoff or budget.stop:
        return node.bound
    tree, work, spent = Tree(node, best), FIRST_WORK, 0.0
    while True:
        tree.explore(work, budget)
        if not tree.nodes or budget.stop:
            return tree.bound
        spent += work
        root.improve(node, gain, best, budget, diving=work / 2)
        if node.bound >= best.cutoff:
            return node.bound
        gap = 1 - tree.bound / min(best.cost, best.ceiling)
        budget.report(f"Closing a gap of {gap:.3%} at k = {best.k}")
        left, most = node.reduced(gain, best.cutoff)
        left = left.without_twins()
        expected = MILP_WORK + MILP_WORK_PER_PAIR * left.lists.pairs
        if (
            budget.allowance == math.inf
            and 1 < left.k < len(left.y)
            and left.lists.pairs <= MOST_MILP_PAIRS
            and spent > expected / 4
            and spent > tree.done * 4 * expected * (1 + 100 * gap)  # across a wide gap, HiGHS has to branch as much
        ):
            bound = milp.close(left, most, best, budget)
            if bound >= best.cutoff or budget.stop:
                return max(bound, tree.bound)
        work *= 2
