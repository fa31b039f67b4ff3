"""Nested plans under side constraints: the search for a good one, and the proof that none is better."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Indices, Mask, largest
from ..medians.branching.milp import can_load, size_of
from ..medians.heuristics import greedy, seeding
from ..orders.settings import OrderSettings
from ..orders.sketch import dense_sketch
from ..problem.distances import Matrix, Pairs
from ..problem.index import chosen, draw
from ..problem.lists import Lists
from ..problem.problem import Problem
from ..problem.ratios import RATIO_TOLERANCE
from ..runtime.allowance import Allowance, OutOfTime
from ..runtime.threads import in_threads
from . import relaxation
from .anneal import ChainAnnealer, Goal
from .curve import RuledCurve

Chain = Sequence[Indices]  # a set for each stage, which holds the set before it

LOOSE = 0.05  # a bound that lies further below its stage's best set is no guide to the annealer


class Plans:
    """The chains that have been tried. Each obeys every stage's rows."""

    def __init__(self, curve: RuledCurve, first: Chain) -> None:
        self.curve, self.problem, self.settings = curve, curve.problem, curve.settings
        self.rows = [choice.rows for choice in curve.choices]
        self.ratios = curve.problem.yardstick.ratios
        self._tried: list[tuple[Chain, Floats]] = []
        self._rng = np.random.default_rng(curve.seed)
        self.add(first)

    def add(self, chain: Chain) -> None:
        if all(rows.allow(sites) for rows, sites in zip(self.rows, chain)):
            self._tried.append((chain, np.array([self.problem.cost_of(sites) for sites in chain])))
            self.curve.offer(chain)

    def _add_the_best_sets(self) -> None:
        """If they happen to be nested, as one alone is."""
        sets = [one.sites for one in self.curve.solutions]
        if all(np.isin(small, large).all() for small, large in pairwise(sets)):
            self.add(sets)

    def best(self, reference: Floats) -> tuple[Chain, Floats]:
        """The chain of least worst ratio, with its costs. Among equals it is that of least mean ratio."""

        def rank(tried: tuple[Chain, Floats]) -> tuple[bool, float, float]:
            mean = self.ratios(tried[1], self.curve.costs).clip(max=1e9).mean()
            return math.isinf(tried[1][0]), round(float(self.ratios(tried[1], reference).max()), 12), mean

        return min(self._tried, key=rank)

    @property
    def ratio(self) -> float:
        """The best chain's worst ratio to the best known costs."""
        costs = self.curve.costs
        return float(self.ratios(self.best(costs)[1], costs).max())

    def polish(self, gap: float, allowance: Allowance) -> None:
        """Anneal, tighten the bounds that set the ratio, and adjust the chain to what that has found."""
        self._add_the_best_sets()
        self._anneal(allowance.part(share=0.6), 1.0, is_fresh=True)
        before = self.curve.bounds
        self.tighten(gap, allowance.part(share=0.6))
        if (self.curve.bounds > before).any():
            self._anneal(allowance.part(share=0.5), 0.15, is_fresh=False)

    def tighten(self, gap: float, allowance: Allowance) -> None:
        """As `Orders.tighten`."""
        costs = self.curve.costs
        if math.isfinite(target := self.ratio * (1 + gap)):
            own = self.ratios(self.best(costs)[1], costs)
            gaps = {t: max(0.0, 1 - ratio / target) for t, ratio in enumerate(own)}
            effort = max(1.0, self.settings.tightening_effort * 3 / max(3, len(gaps)))
            self.curve.refine(gaps, allowance, "Tightening the bounds", effort)

    # Annealing

    def _anneal(self, allowance: Allowance, effort: float, is_fresh: bool) -> None:
        """A tournament of runs: from the best chain so far and, if `is_fresh`, from chains through the stages' sets."""
        settings, curve = self.settings, self.curve
        if not settings.heuristics or self.ratio <= 1 or allowance.stop:
            return
        allowance.report("Improving the plan")
        with suppress(OutOfTime):
            lists = self._lists(self._pool(allowance), allowance)
            annealer = ChainAnnealer(lists, curve.choices, [one.dual for one in curve.solutions])
            starts = [annealer.levels(self.best(curve.bounds)[0])]
            turns = settings.turns if is_fresh else settings.turns[-1:]
            if is_fresh:
                pivots = np.geomspace(1, len(curve), turns[0][0] - 1).round().astype(int) - 1
                starts += [self._through(annealer, t, allowance) for t in pivots]
            for runs, heat in turns:
                share = effort / len(turns) / runs
                starts = self._turn(annealer, (starts * runs)[:runs], heat, share, allowance)

    def _turn(
        self, annealer: ChainAnnealer, starts: list[Indices], heat: float, share: float, allowance: Allowance
    ) -> list[Indices]:
        """A run from each start, with this share of the work. Returns their ends, the best first."""
        settings = self.settings
        goal, excess = self._goal(annealer)
        temperatures = heat * excess, settings.coldest * excess
        moves = share * settings.moves_per_choice * len(annealer.lists.label) * annealer.stages

        def run(start: tuple[Indices, np.random.Generator]) -> tuple[float, Indices]:
            level, rng = start
            return annealer.run(level, goal, temperatures, moves, share * settings.plan_work, rng, allowance.part())

        allowance.check()
        ends = sorted(in_threads(run, zip(starts, self._rng.spawn(len(starts)))), key=lambda end: end[0])
        for _, level in ends[:2]:
            self.add(annealer.chain(level))
        return [level for _, level in ends]

    def _goal(self, annealer: ChainAnnealer) -> tuple[Goal, float]:
        """In the annealer's own costs; and about the excess that a good chain has."""
        curve, lists = self.curve, annealer.lists
        costs = curve.costs
        unit = self.problem.yardstick.unit(costs)
        unit = np.maximum(unit, 1e-6 * unit.max() or self.problem.ceiling)
        own = np.array([lists.cost_of(np.searchsorted(lists.label, one.sites)) for one in curve.solutions])
        slack = np.minimum(costs - curve.bounds, LOOSE * unit)
        excess = float(((self.best(curve.bounds)[1] - costs + slack) / unit).max().clip(1e-4, 0.06))
        return Goal(own - slack, unit, self.settings.softness * excess / math.sqrt(len(curve))), excess

    def _through(self, annealer: ChainAnnealer, pivot: int, allowance: Allowance) -> Indices:
        """The levels of a greedy chain through one stage's best set. It may break rows, which annealing then mends."""
        lists, solutions = annealer.lists, self.curve.solutions
        sizes = np.maximum.accumulate([len(one.sites) for one in solutions])
        first = np.searchsorted(lists.label, solutions[pivot].sites)
        own = lists._replace(label=np.arange(len(lists.label)))
        order = lists.label[greedy.flatten(own, [first], sizes[-1], allowance)]
        return annealer.levels([order[:size] for size in sizes])

    def _pool(self, allowance: Allowance) -> Mask:
        """The sites of the known sets and chains, those that each stage's LP favours, and a sample."""
        curve, index = self.curve, self.problem.index
        sets = [*(one.sites for one in curve.solutions), *(chain[-1] for chain, _ in self._tried)]
        pool = chosen(index, np.concatenate(sets))
        size = self.settings.pool_per_site * max(map(len, sets)) + 10 * self.settings.spare_sites
        for t, one in enumerate(curve.solutions):
            if one.saddle:
                pool |= (one.saddle.y > 0) | largest(
                    -self._priced(t)[1], 1 + size // min(len(curve), 2 + len(curve) // 3)
                )
        return pool | seeding.sample_of(index, draw(index, self._rng), size // 4, self._rng, allowance)

    def _lists(self, pool: Mask, allowance: Allowance) -> Lists:
        """The pool's lists, or else those of a sketch."""
        problem, curve = self.problem, self.curve
        # A plan in which one customer pays this much is of no interest, and larger numbers would blur the sums.
        most = 4 * max(costs[0] for _, costs in self._tried if costs[0] < math.inf)
        far = problem.index.nth_cost(chosen(problem.index, curve.solutions[0].sites), self.settings.annealing_horizon)
        size = (
            problem.pairs
            * pool.mean()
            * min(1, self.settings.annealing_horizon / max(1, len(curve.solutions[0].sites)))
        )
        if size <= self.settings.most_annealed_pairs * (4 if isinstance(problem.distances, Pairs) else 1):
            return problem.index.select(pool, np.minimum(far, most))
        sites = np.flatnonzero(pool)
        sketch = dense_sketch(problem, sites, curve.costs, self._rng, OrderSettings(), allowance)
        table = Matrix(np.ascontiguousarray(sketch.table[np.searchsorted(sketch.pool, sites)].T, float) * sketch.unit)
        groups = np.arange(len(sketch.fallback))
        fallback = np.minimum(sketch.fallback.astype(float) * sketch.unit, most)
        return (
            Problem(table, groups, np.arange(len(sites)), np.ones(len(groups)), fallback).lists()._replace(label=sites)
        )

    def _priced(self, t: int) -> tuple[float, Floats]:
        """The bound of a stage's multipliers, and the reduced costs at them."""
        one, choice = self.curve.solutions[t], self.curve.choices[t]
        assert one.saddle and one.dual is not None
        return relaxation.bound(one.saddle.multiplier, one.saddle.gain, choice.rows, one.dual, choice.opening)

    # The proof

    def lower_bound(self, gap: float, allowance: Allowance, *, is_brief: bool, keep: bool = True) -> float:
        """A worst ratio that no plan beats, by the integer model on what reduced-cost fixing leaves at each stage.

        If it `is_brief`, only a small model is tried, and with few nodes. A better chain is added, if it is to `keep`.
        """
        if keep:
            self._add_the_best_sets()
        curve, problem, known = self.curve, self.problem, self.ratio
        if known <= 1 + RATIO_TOLERANCE:
            return known
        if (is_brief and problem.pairs * len(curve) > self.settings.brief_chain_pairs) or not self.settings.use_model:
            return 1.0
        allowance.report("Bounding every plan")
        with allowance.surviving_lack_of_memory():
            from . import milp

            limits = [self._limits(t, known) for t in range(len(curve))]
            pool = np.any([np.isfinite(reduced) for _, reduced in limits], axis=0)
            stages = []
            for (most, reduced), rows, cost in zip(limits, self.rows, curve.costs):
                lists = problem.select(pool, problem.fallback, most, np.minimum(reduced, np.finfo(float).max))
                stages.append(milp.NestedStage(lists, most, np.flatnonzero(np.isinf(reduced[pool])), rows, cost))
            if can_load(sum(size_of(stage.lists) for stage in stages), allowance):
                part = allowance.part(work=self.settings.brief_milp_nodes) if is_brief else allowance
                bound, chain = milp.best_chain(stages, problem.yardstick, known, gap, part)
                if chain is not None and keep:
                    self.add(chain)
                return self.ratio if bound >= self.ratio * (1 - 3 * RATIO_TOLERANCE) else bound
        return 1.0

    def _limits(self, t: int, ratio: float) -> tuple[Floats, Floats]:
        """At a stage of a chain of this ratio: the most that each customer pays, and each site's reduced cost.

        That is infinite for a site that such a chain does not open by then.
        """
        problem, one = self.problem, self.curve.solutions[t]
        cutoff = problem.yardstick.most(one.cost, ratio) * (1 + 1e-9) if ratio < math.inf else math.inf
        cutoff = min(cutoff, problem.ceiling)
        if not one.saddle:
            return np.full(problem.m, cutoff), np.zeros(problem.n)
        bound, reduced = self._priced(t)
        slack = cutoff - bound
        most = np.minimum(one.saddle.multiplier + slack, problem.ceiling)
        return most, np.where(reduced > slack, math.inf, reduced.clip(min=0))
