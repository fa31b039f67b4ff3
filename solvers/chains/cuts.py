"""Linear programs over opening variables, whose cost cuts are generated on demand and whose basis is kept."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...models import cuts
from ..arrays import Floats, Indices
from ..problem.lists import ends, service
from ..problem.problem import Problem
from ..runtime.budget import Budget
from ..runtime.highs import Highs
from ..runtime.memory import require

LP_TOLERANCE = 1e-9  # relative, on costs; HiGHS is held to the same on each row
NEGLIGIBLE = 1e-11  # a smaller coefficient in a cut is left out
UNIT_RANGE = 300  # a model serves costs up to this many times larger or smaller than it was made for
CUTS_PER_CUSTOMER = 4  # beyond which the slack ones are dropped
BATCH, BYTES_PER_ENTRY = 256, 300  # cuts loaded between looks at the clock; a coefficient's memory, in Pyomo and HiGHS
DEVEX = 1  # HiGHS's default, steepest edge, spends most of a warm solve on the weights of the new rows
OPTIONS = {
    "solver": "simplex",
    "presolve": "off",
    "primal_feasibility_tolerance": LP_TOLERANCE,
    "simplex_dual_edge_weight_strategy": DEVEX,
}


def payments(problem: Problem, y: Floats) -> tuple[Floats, Floats]:
    """What each customer pays under these openings, infinity if it is left short; and its tightest cut's radius."""
    paid, radius = service(problem.lists(), y)
    return np.where(radius > problem.ceiling, math.inf, paid), radius


def cost_of(problem: Problem, y: Floats) -> float:
    return float(payments(problem, y)[0].sum())


class CutBlock:
    """One fractional median in a model, with its cuts. The model counts costs in the given unit.

    No unit suits a median that has to be `free` of cost, since any cost at all is too much. So its cuts only say
    which sites each customer must be served by.
    """

    def __init__(self, problem: Problem, highs: Highs, block: Any, unit: float, *, free: bool = False) -> None:
        self.dearest = 0.0 if free else problem.ceiling  # of the pairs that may be used
        self.problem, self.highs, self.block, self.unit = problem, highs, block, float(unit)
        self.open, self.pays = list(block.open.values()), list(block.pays.values())
        self._cuts: dict[tuple[int, float], Any] = {}

    def read(self) -> tuple[Floats, Floats, Floats]:
        """The last solution's openings, what customers truly pay under them, and the radii of the tightest cuts."""
        y = self.highs.values(self.open).clip(0, 1)
        y[y < 1e-12] = 0.0
        return y, *payments(self.problem, y)

    def separate(self, paid: Floats, radius: Floats, budget: Budget) -> int:
        """Add the cuts that the last solution violates, and return how many."""
        short = paid - self.unit * self.highs.values(self.pays)
        return self.add(np.flatnonzero(short > 0.1 * LP_TOLERANCE * np.minimum(paid, self.unit)), radius, budget)

    def add(self, customers: Indices, radius: Floats, budget: Budget) -> int:
        """Each row is divided by its radius or by the unit, whichever is larger, so no coefficient passes 1."""
        before, lists = len(self._cuts), self.problem.lists()
        entries = int((ends(lists, radius, radius) - lists.start)[customers].sum())
        require(entries * BYTES_PER_ENTRY, f"a round of cuts with {entries:,} coefficients")
        batch: list[Any] = []
        for u, r in zip(customers.tolist(), radius[customers].tolist()):
            if len(batch) == BATCH:
                self.highs.add(batch)
                batch = []
            if budget.stop:
                break
            if r <= min(NEGLIGIBLE * self.unit, self.dearest) or (u, r) in self._cuts:
                continue
            costs = lists.cost[own := slice(lists.start[u], lists.stop[u])]
            if r > self.dearest:  # the openings in reach must add up to 1
                rate, savings, side = 0.0, np.ones(costs.searchsorted(self.dearest, "right")), 1.0
            else:
                reach = min(r, self.unit / NEGLIGIBLE)  # a cut of any radius is valid
                scale = max(reach, self.unit)
                savings = (reach - costs[: costs.searchsorted(reach - NEGLIGIBLE * scale)]) / scale
                rate, side = self.unit / scale, reach / scale
            variables = [self.pays[u], *map(self.open.__getitem__, lists.site[own][: len(savings)].tolist())]
            self._cuts[u, r] = cuts.add_cut(self.block, [rate, *savings.tolist()], variables, side)
            batch.append(self._cuts[u, r])
        self.highs.add(batch)
        return len(self._cuts) - before

    def seed(self, y: Floats, budget: Budget) -> None:
        """Add the cuts that are tight at these openings."""
        self.add(np.arange(len(self.pays)), payments(self.problem, y)[1], budget)

    def prune(self) -> None:
        if len(self._cuts) > CUTS_PER_CUSTOMER * len(self.pays):
            slack = [key for key, idle in zip(self._cuts, self.highs.slack(list(self._cuts.values()))) if idle]
            gone = [self._cuts.pop(key) for key in slack]
            self.highs.remove(gone)
            for cut in gone:
                del self.block.cuts[cut.index()]


class Fractional(NamedTuple):
    """Openings, their true cost, and a lower bound on the cost of all openings that were allowed."""

    y: Floats
    cost: float
    bound: float

    @property
    def solved(self) -> bool:
        return self.bound >= self.cost * (1 - 10 * LP_TOLERANCE)


class Relaxation:
    """The k-median LP, for one k after another. There is a model for each magnitude of cost; mostly one will do."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._steps = problem, list[CutBlock]()

    def solve(
        self, k: int, start: Floats, budget: Budget, *, low: Floats | None = None, high: Floats | None = None
    ) -> Fractional:
        """The least cost with low ≤ y ≤ high and Σ y = k. `start` meets those."""
        best, tried = Fractional(start, cost_of(self.problem, start), 0.0), list[CutBlock]()
        while best.cost > 0 and not budget.stop:
            if (step := self._step_for(min(best.cost, self.problem.ceiling))) in tried:
                break
            tried.append(step)
            step.block.k = k
            step.highs.update_sides(step.block.count)
            step.highs.set_bounds(step.open, 0 * start if low is None else low, 0 * start + 1 if high is None else high)
            if high is None:
                step.seed(best.y, budget)
            best = _descend(step, best._replace(bound=0.0), budget)
        return best._replace(bound=min(best.bound, best.cost))

    def _step_for(self, cost: float) -> CutBlock:
        problem, unit = self.problem, cost / self.problem.m
        for step in self._steps:
            if 1 / UNIT_RANGE < unit / step.unit < UNIT_RANGE:
                return step
        model = cuts.single((problem.lists().least / unit).tolist(), problem.n)
        self._steps.append(CutBlock(problem, Highs(model, size=2.0**10 * problem.m, **OPTIONS), model, unit))
        return self._steps[-1]


def _descend(step: CutBlock, best: Fractional, budget: Budget) -> Fractional:
    """Solve and cut until the model's cost is the true one."""
    while not best.solved and (outcome := step.highs.attempt(budget)).finished:
        if outcome.objective is None:  # which proves nothing if a point is in hand
            return best if best.cost < math.inf else best._replace(bound=math.inf)
        best = best._replace(bound=outcome.bound * step.unit)
        y, paid, radius = step.read()
        if paid.sum() < best.cost:
            best = Fractional(y, float(paid.sum()), best.bound)
        step.prune()
        if not step.separate(paid, radius, budget):
            break
    return best
