"""The costing in which each customer goes to its nearest open site."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..medians.solution import SaddlePoint, Solution
from ..orders.settings import OrderSettings
from ..orders.sketch import dense_sketch
from ..problem.distances import Matrix, Pairs
from ..problem.index import chosen
from ..problem.lists import Lists
from ..problem.problem import Problem
from ..runtime.allowance import Allowance
from . import closing, relaxation
from .anneal import ChainAnnealer
from .costing import Bound, Costing, StageModel
from .incumbent import RuledIncumbent
from .list_anneal import ListAnnealer
from .root import RuledRoot
from .rows import Choice, Rows
from .settings import RuledSettings

FAR_WORSE = 8  # a plan in which one customer pays so many times a stage's best cost is of no interest


class Nearest(Costing):
    def __init__(self, problem: Problem) -> None:
        self.problem, self.n = problem, problem.n
        self.yardstick, self.whole = problem.yardstick, problem.whole

    def cost(self, choice: Choice, sites: Indices) -> float:
        return self.problem.cost_of(sites)

    def floor(self, choice: Choice) -> float:
        return float(self.problem.least.sum())

    def lacking(self, sites: Indices, most: int) -> Rows | None:
        """One of the sites that a customer who is left out can reach has to open."""
        problem, everywhere = self.problem, np.arange(self.n)
        if problem.cost_of(sites) < math.inf:
            return None
        lost = np.flatnonzero(problem.paid(sites) > problem.ceiling)
        some = lost[:: 1 + len(lost) // most, None]
        has_route = (problem.costs(u, everywhere)[0] < problem.ceiling for u in some)
        distinct = {own.tobytes(): np.flatnonzero(own) for own in has_route}
        return Rows.of([(own, -1.0, -1.0) for own in distinct.values()], self.n)

    def _paid(self, sites: Indices) -> Floats:
        return self.problem.paid(sites) if len(sites) else self.problem.index.dearest

    def savings(self, sites: Indices, allowance: Allowance | None = None) -> Floats:
        return self.problem.index.gains(self._paid(sites), allowance=allowance).most

    def savings_among(self, new: Indices, before: Indices) -> Callable[[Indices], Floats]:
        lists = self.problem.select(chosen(self.problem.index, new), self._paid(before))
        return lambda taken: lists.gains(lists.nth_cost(chosen(lists, taken), 1)).most

    def maybe_idle(self, sites: Indices) -> Indices:
        opened = chosen(index := self.problem.index, sites)
        second = index.nth_cost(opened, 2)
        return np.flatnonzero(opened)[index.select(opened, second).gains(second).most == 0]

    def annealer(
        self,
        pool: Mask,
        choices: Sequence[Choice],
        solutions: Sequence[Solution],
        rng: np.random.Generator,
        settings: RuledSettings,
        allowance: Allowance,
    ) -> ChainAnnealer:
        """On the pool's lists or, if those are too long, on a sketch."""
        problem, first = self.problem, solutions[0].sites
        costs = np.array([one.cost for one in solutions])
        most = FAR_WORSE * costs.max() or problem.ceiling  # larger numbers would only blur the sums
        size = problem.pairs * pool.mean() * min(1, settings.annealing_horizon / max(1, len(first)))
        if size <= settings.most_annealed_pairs * (4 if isinstance(problem.distances, Pairs) else 1):
            far = problem.index.nth_cost(chosen(problem.index, first), settings.annealing_horizon)
            lists = problem.select(pool, np.minimum(far, most))
        else:
            lists = self._sketched(np.flatnonzero(pool), costs, most, rng, allowance)
        return ListAnnealer(lists, choices, [one.dual for one in solutions])

    def _sketched(
        self, sites: Indices, costs: Floats, most: float, rng: np.random.Generator, allowance: Allowance
    ) -> Lists:
        sketch = dense_sketch(self.problem, sites, costs, rng, OrderSettings(), allowance)
        table = np.ascontiguousarray(sketch.table[np.searchsorted(sketch.pool, sites)].T, float) * sketch.unit
        fallback = np.minimum(sketch.fallback.astype(float) * sketch.unit, most)
        groups = np.arange(len(fallback))
        small = Problem(Matrix(table), groups, np.arange(len(sites)), np.ones(len(groups)), fallback)
        return small.lists()._replace(label=sites)

    def plain_saddle(self) -> SaddlePoint:
        """The least costs leave no site any gain."""
        return SaddlePoint(self.problem.least, np.zeros(self.n), np.zeros(self.n))

    def priced(self, choice: Choice, saddle: SaddlePoint, dual: Floats) -> tuple[float, Floats]:
        return relaxation.bound(saddle.multiplier, saddle.gain, choice.rows, dual, choice.opening)

    def bounds(self, best: RuledIncumbent, start: Solution, allowance: Allowance) -> Iterator[Bound]:
        root = RuledRoot(best, allowance, start)
        for value in closing.bounds(root, allowance):
            yield Bound(value, SaddlePoint(root.branch.multiplier, root.gain, root.branch.y), root.branch.dual)

    def stage_model(self, choice: Choice, pool: Mask, known: Solution | None, cutoff: float) -> StageModel:
        """A pair that is dearer than a whole solution is of no use, and a "no route" number would ruin the scaling."""
        problem = self.problem
        most, reduced = np.full(problem.m, cutoff), None
        if known and known.saddle and known.dual is not None and cutoff < math.inf:
            bound, reduced = self.priced(choice, known.saddle, known.dual)
            most, reduced = known.saddle.multiplier + cutoff - bound, reduced.clip(min=0)
        most = np.minimum(most, problem.ceiling)
        lists = problem.select(pool, problem.fallback, most, reduced)
        return closing.stage_model(lists, most, choice.rows.among(pool)[0])
