"""Linear programs on the openings alone, whose costs are described by Benders optimality cuts.

A customer's cost is convex and piecewise linear in the openings. It has a piece, and so a cut, for each *radius*: the
dearest cost that the customer uses. `models/cuts.py` states them. The tightest cut at given openings is found by one
walk down the customer's list, so separating all customers takes O(mn) at most (Duran-Mateluna, Ales and Elloumi, "An
efficient Benders decomposition for the p-median problem", EJOR 308, 2023). HiGHS keeps its basis from round to round.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...models import cuts
from ..arrays import Floats, Indices, Mask
from ..problem.lists import Lists, ends, service
from ..problem.problem import Problem
from ..runtime.allowance import Allowance
from ..runtime.highs import Highs
from ..runtime.memory import require
from .settings import ChainSettings

#: Costs are right to this relative tolerance, and HiGHS is held to the same on each row.
LP_TOLERANCE = 1e-9
#: A smaller coefficient than this is left out of a cut.
NEGLIGIBLE = 1e-11
#: A k counts as binding if the dual value of its row is above this.
LEAST_DUAL = 1e-7
#: A model stays accurate for costs up to this many times larger or smaller than those that it was scaled for.
UNIT_RANGE = 300
#: The clock is read each time that so many cuts have been loaded.
BATCH = 256
#: A coefficient takes this much memory, in Pyomo and HiGHS together.
BYTES_PER_ENTRY = 300
#: A coefficient takes this much work, to load it and for its share of the pivots.
ENTRY_WORK = 10_000
#: This is HiGHS's number for the Devex rule. Its default, steepest edge, spends most of a warm solve on the new rows.
DEVEX = 1
OPTIONS = {
    "solver": "simplex",
    "presolve": "off",
    "primal_feasibility_tolerance": LP_TOLERANCE,
    "simplex_dual_edge_weight_strategy": DEVEX,
}


def payments(problem: Problem, y: Floats, lists: Lists | None = None) -> tuple[Floats, Floats]:
    """What each customer pays under these openings, infinity if it is left short; and its tightest cut's radius."""
    lists = lists or problem.select(y > 0, problem.fallback)
    paid, radius = service(lists, y[lists.label])
    return np.where(radius > problem.ceiling, math.inf, paid), radius


def cost_of(problem: Problem, y: Floats, lists: Lists | None = None) -> float:
    """`lists` need hold only the sites that are open at all."""
    return float(payments(problem, y, lists)[0].sum())


class CutBlock:
    """One fractional median in a model, with its cuts. The model counts costs in the given unit.

    `lists` hold the sites that the block has variables for. Openings are always given for all sites.

    No unit suits a median that has to be `free` of cost, since any cost at all is too much. So its cuts only say
    which sites each customer must be served by: they are feasibility cuts.
    """

    def __init__(
        self,
        problem: Problem,
        lists: Lists,
        highs: Highs,
        block: Any,
        unit: float,
        settings: ChainSettings,
        *,
        free: bool = False,
    ) -> None:
        self.problem = problem
        self.lists = lists
        self.highs = highs
        self.block = block
        self.unit = float(unit)
        self.settings = settings
        self.dearest = 0.0 if free else problem.ceiling  # no dearer pair may be used
        self.open = list(block.open.values())
        self.pays = list(block.pays.values())
        self._cuts: dict[tuple[int, float], Any] = {}  # by customer and radius
        self._terms: dict[tuple[int, float], tuple[float, float]] = {}  # a cut's coefficient of `pays`, and its side

    def read(self) -> tuple[Floats, Floats, Floats]:
        """The last solution's openings, what customers truly pay under them, and the radii of the tightest cuts."""
        y = np.zeros(self.problem.n)
        y[self.lists.label] = self.highs.values(self.open).clip(0, 1)
        y[y < 1e-12] = 0.0
        return y, *payments(self.problem, y, self.lists)

    def multipliers(self, cost_dual: float = 1.0) -> Floats:
        """Lagrange multipliers from the last solution: for each customer, the mean of its cuts' radii by their duals.

        `cost_dual` is what a unit of Σ pays adds to the model's objective.
        """
        least = self.lists.least
        duals = self.highs.duals(self._cuts.values())
        customer = np.array([u for u, _ in self._cuts], int)
        rate, side = np.array([self._terms[key] for key in self._cuts]).reshape(-1, 2).T
        above = np.bincount(customer, duals * (side * self.unit - rate * least[customer]), len(least))
        return np.minimum(least + above / cost_dual, self.lists.fallback)

    def separate(self, paid: Floats, radius: Floats, allowance: Allowance) -> int:
        """Add the cuts that the last solution violates, and return how many."""
        short = paid - self.unit * self.highs.values(self.pays)
        return self.add(np.flatnonzero(short > 0.1 * LP_TOLERANCE * np.minimum(paid, self.unit)), radius, allowance)

    def add(self, customers: Indices, radius: Floats, allowance: Allowance) -> int:
        """Add a cut for each of these customers, at its radius. Returns how many were new."""
        lists = self.lists
        before = len(self._cuts)
        entries = int((ends(lists, radius, radius) - lists.start)[customers].sum())
        require(entries * BYTES_PER_ENTRY, f"a round of cuts with {entries:,} coefficients")
        allowance.spend(ENTRY_WORK * (entries + 10 * len(customers)))
        batch: list[Any] = []
        for u, r in zip(customers.tolist(), radius[customers].tolist()):
            if len(batch) == BATCH:
                self.highs.add(batch)
                batch = []
            if allowance.stop:
                break
            if r > min(NEGLIGIBLE * self.unit, self.dearest) and (u, r) not in self._cuts:
                batch.append(self._cut(u, r))
        self.highs.add(batch)
        return len(self._cuts) - before

    def _cut(self, u: int, radius: float) -> Any:
        """The row is divided by its radius or by the unit, whichever is larger, so no coefficient passes 1."""
        key = u, radius
        own = slice(self.lists.start[u], self.lists.stop[u])
        costs = self.lists.cost[own]
        if radius > self.dearest:  # a feasibility cut: the openings that the customer may use must add up to 1
            savings = np.ones(costs.searchsorted(self.dearest, "right"))
            rate, side = 0.0, 1.0
        else:
            radius = min(radius, self.unit / NEGLIGIBLE)  # a cut of any radius is valid
            scale = max(radius, self.unit)
            savings = (radius - costs[: costs.searchsorted(radius - NEGLIGIBLE * scale)]) / scale
            rate, side = self.unit / scale, radius / scale
        variables = [self.pays[u], *map(self.open.__getitem__, self.lists.site[own][: len(savings)].tolist())]
        self._cuts[key] = cuts.add_cut(self.block, [rate, *savings.tolist()], variables, side)
        self._terms[key] = rate, side
        return self._cuts[key]

    def seed(self, y: Floats, allowance: Allowance) -> None:
        """Add the cuts that are tight at these openings."""
        self.add(np.arange(len(self.pays)), payments(self.problem, y, self.lists)[1], allowance)

    def surround(self, y: Floats, multiplier: Floats, allowance: Allowance) -> None:
        """Add the cuts that are tight at these openings, with radii on either side of these multipliers.

        If both are nearly the best, few other cuts will be needed. The cuts also stabilise the duals near those
        multipliers, which suit the sites outside the model too. Left to themselves, the duals would go to extremes.
        """
        leeway = self.settings.multiplier_error * np.maximum(0.0, multiplier - self.problem.least)
        error = self.settings.opening_error
        low, high = (service(self.lists, y[self.lists.label], units)[1] for units in (1 - error, 1 + error))
        for radius in multiplier - leeway, multiplier + leeway:
            self.add(np.arange(len(multiplier)), radius.clip(low, high), allowance)

    def prune(self) -> None:
        """Drop the slack cuts, if there are many cuts."""
        if len(self._cuts) > self.settings.cuts_per_customer * len(self.pays):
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
    multiplier: Floats | None = None  # the duals behind the bound, where not all sites were allowed

    @property
    def solved(self) -> bool:
        return self.bound >= self.cost * (1 - 10 * LP_TOLERANCE)


class Relaxation:
    """The k-median LP, for one k after another. There is a model for each magnitude of cost; mostly one will do.

    If only some `sites` are given, its bounds hold for those alone.
    """

    def __init__(self, problem: Problem, sites: Mask | None = None, settings: ChainSettings = ChainSettings()) -> None:
        self.problem = problem
        self.settings = settings
        self._sites = sites
        self._steps: list[CutBlock] = []

    @cached_property
    def lists(self) -> Lists:
        return self.problem.lists_of(self._sites)

    def solve(
        self,
        k: int,
        start: Floats,
        allowance: Allowance,
        *,
        low: Floats | None = None,
        high: Floats | None = None,
        multiplier: Floats | None = None,
    ) -> Fractional:
        """The least cost with low ≤ y ≤ high and Σ y = k.

        The openings at the `start` meet those conditions. `multiplier` is a guess at the best multipliers.
        """
        best = Fractional(start, cost_of(self.problem, start, self.lists), 0.0)
        sites = self.lists.label
        lower = np.zeros(len(sites)) if low is None else low[sites]
        upper = np.ones(len(sites)) if high is None else high[sites]
        tried: list[CutBlock] = []
        while best.cost > 0 and not allowance.stop:
            if (step := self._step_for(min(best.cost, self.problem.ceiling))) in tried:
                break
            tried.append(step)
            step.block.k = k
            step.highs.update_sides(step.block.count)
            step.highs.set_bounds(step.open, lower, upper)
            if multiplier is not None:
                step.surround(start, multiplier, allowance)
            elif high is None:
                step.seed(best.y, allowance)
            best = _descend(step, best._replace(bound=0.0), allowance)
        return best._replace(bound=min(best.bound, best.cost))

    def _step_for(self, cost: float) -> CutBlock:
        """A model that is scaled for costs near this one."""
        unit = cost / self.problem.m
        for step in self._steps:
            if 1 / UNIT_RANGE < unit / step.unit < UNIT_RANGE:
                return step
        model = cuts.single((self.lists.least / unit).tolist(), self.lists.label.tolist())
        highs = Highs(model, size=2.0**10 * self.problem.m, **OPTIONS)
        self._steps.append(CutBlock(self.problem, self.lists, highs, model, unit, self.settings))
        return self._steps[-1]


def _descend(step: CutBlock, best: Fractional, allowance: Allowance) -> Fractional:
    """Solve and cut until the model's cost is the true one."""
    while not best.solved and (outcome := step.highs.attempt(allowance)).finished:
        if outcome.objective is None:  # HiGHS says infeasible, which is believed only if no openings are in hand
            return best if best.cost < math.inf else best._replace(bound=math.inf)
        multiplier = step.multipliers() if len(step.open) < step.problem.n else None
        best = best._replace(bound=outcome.bound * step.unit, multiplier=multiplier)
        y, paid, radius = step.read()
        if paid.sum() < best.cost:
            best = best._replace(y=y, cost=float(paid.sum()))
        step.prune()
        if not step.separate(paid, radius, allowance):
            break
    return best
