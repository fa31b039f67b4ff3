"""The best set so far that obeys a stage's rows."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, Indices
from ..medians.heuristics.incumbent import TOLERANCE, Incumbent
from ..medians.solution import Solution
from ..problem.distances import is_whole
from ..problem.index import chosen
from ..problem.ratios import Yardstick
from ..runtime.allowance import Status, status_of
from .costing import Costing
from .rows import Choice
from .settings import RuledSettings


class RuledIncumbent(Incumbent):
    """It starts from a set that obeys the rows and serves everyone. Its cost includes the opening costs."""

    settings: RuledSettings

    def __init__(
        self, costing: Costing, choice: Choice, sites: Indices, gap: float, seed: int, settings: RuledSettings
    ) -> None:
        problem = costing.problem
        whole = costing.whole and is_whole(choice.opening) and choice.opening.sum() < 2**48
        yardstick = Yardstick() if choice.is_priced else costing.yardstick
        rng = np.random.default_rng([seed, len(sites)])
        super().__init__(problem.index, 1, rng, whole, math.inf, gap, TOLERANCE, yardstick, settings)
        self.costing, self.problem, self.choice = costing, problem, choice
        self.offer(sites)
        # Leaving out a customer who must be served has to cost more than the whole of this set, with its opening costs.
        is_forced = np.isinf(problem.fallback_distance)
        self.fallback = np.where(is_forced, np.maximum(problem.fallback, 2 * self.cost), problem.fallback)

    def offer(self, sites: Indices) -> float:
        """Keep the set if it obeys and is the best so far. Returns its cost, whether it obeys or not."""
        cost = self.costing.cost(self.choice, sites) + float(self.choice.opening[sites].sum())
        if cost < self.cost and self.choice.rows.allow(sites):
            self.sites, self.cost, self.k = np.sort(sites), cost, max(1, len(sites))
        return cost

    def reaching(self, count: int) -> Floats:
        """Each customer's cost at its `count`-th nearest open site, or else its fallback."""
        cost = self.index.nth_cost(chosen(self.index, self.sites), count)
        return np.where(cost < self.index.fallback, cost, self.fallback)

    def verdict(self, bound: float, stop: Status | None) -> Solution:
        """What a bound proves about the set."""
        bound = self.settle(float(math.ceil(bound - 1e-4)) if self.whole else bound)
        status = status_of(bound, self.cost, self.yardstick.slack(self.cost, self.gap), TOLERANCE, stop)
        return Solution(self.sites, self.cost, self.cost if status is Status.OPTIMAL else bound, status)
