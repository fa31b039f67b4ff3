"""Nested plans under side constraints: the search for a good one, and the proof that none is better."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Indices, Mask, largest
from ..medians.heuristics import seeding
from ..problem.index import draw
from ..problem.ratios import RATIO_TOLERANCE
from ..runtime.allowance import Allowance, OutOfTime
from ..runtime.loading import can_load
from ..runtime.threads import in_threads, seats
from .anneal import ChainAnnealer, Goal
from .curve import RuledCurve

Chain = Sequence[Indices]  # a set for each stage, which holds the set before it

LOOSE = 0.05  # a bound that lies further below its stage's best set is no guide to the annealer
ALIKE = 1e-5  # runs whose worst ratios differ by less have found the same chain, or one as good


class Plans:
    """The chains that have been tried. Each obeys every stage's rows."""

    def __init__(self, curve: RuledCurve, first: Chain) -> None:
        self.curve, self.costing, self.settings = curve, curve.costing, curve.settings
        self.rows = [choice.rows for choice in curve.choices]
        self.ratios = curve.costing.yardstick.ratios
        self._tried: list[tuple[Chain, Floats]] = []
        self._rng = np.random.default_rng(curve.seed)
        self._annealer: ChainAnnealer | None = None
        self.add(first)

    def add(self, chain: Chain) -> None:
        if all(rows.allow(sites) for rows, sites in zip(self.rows, chain)):
            self._tried.append((chain, np.array(list(map(self.costing.cost, self.curve.choices, chain)))))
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
        self._anneal(allowance.part(share=0.7), 1.0, is_fresh=True)
        before = self.curve.bounds
        self.tighten(gap, allowance.part(share=0.6))
        if (self.curve.bounds > before).any():
            self._anneal(allowance.part(share=0.5), 0.15, is_fresh=False)

    def tighten(self, gap: float, allowance: Allowance) -> None:
        """As `Orders.tighten`. The stages of worst proven ratio go first, and the others need only match them."""
        curve = self.curve
        if math.isinf(target := self.ratio * (1 + gap)):
            return
        costs = self.best(curve.costs)[1]
        worst = np.argsort(-self.ratios(costs, curve.bounds), kind="stable")
        for stages in np.split(worst, [self.settings.tightened_first]):
            known = self.ratios(costs, curve.costs)
            gaps = {t: max(0.0, 1 - known[t] / target) for t in stages.tolist()}
            effort = max(1.0, self.settings.tightening_effort * 3 / max(3, len(gaps)))
            curve.refine(gaps, allowance, "Tightening the bounds", effort)
            target = max(target, self.ratios(costs, curve.bounds)[stages].max(initial=1.0))

    # Annealing

    def _anneal(self, allowance: Allowance, effort: float, is_fresh: bool) -> None:
        """A tournament of runs: from the best chain so far and, if `is_fresh`, from chains through the stages' sets."""
        settings, curve = self.settings, self.curve
        if not settings.heuristics or self.ratio <= 1 or allowance.stop:
            return
        allowance.report("Improving the plan")
        with suppress(OutOfTime):
            sets = np.concatenate([*(one.sites for one in curve.solutions), self.best(curve.bounds)[0][-1]])
            if (annealer := self._annealer) is None or not np.isin(sets, annealer.label).all():
                pool = self._pool(allowance)
                annealer = self.costing.annealer(pool, curve.choices, curve.solutions, self._rng, settings, allowance)
                self._annealer = annealer
            starts = [annealer.levels(self.best(curve.bounds)[0])]
            turns = settings.turns if is_fresh else settings.turns[-1:]
            if is_fresh:
                pivots = self.costing.pivots(len(curve), turns[0][0] - 1)
                starts += [self._through(annealer, t, allowance) for t in pivots]
            for turn, (runs, heat) in enumerate(turns):
                allowance.report("Improving the plan", turn, len(turns))
                share = effort / len(turns) / runs
                part = allowance.part(share=1 / (len(turns) - turn))
                records, starts = self._turn(annealer, (starts * runs)[:runs], heat, share, part)
                if sum(record - records[0] < ALIKE for record in records) >= settings.agreeing_runs:
                    break

    def _turn(
        self, annealer: ChainAnnealer, starts: list[Indices], heat: float, share: float, allowance: Allowance
    ) -> tuple[list[float], list[Indices]]:
        """A run from each start, with this share of the work. Returns their records and levels, the best first."""
        settings = self.settings
        goal, excess = self._goal(annealer)
        temperatures = heat * excess, settings.coldest * excess
        moves = share * settings.moves_per_choice * len(annealer.label) * annealer.stages

        work = share * settings.plan_work * self.costing.plan_effort(len(self.curve.solutions[-1].sites))
        seconds = allowance.seconds / math.ceil(len(starts) / seats().count)  # for each run

        def run(start: tuple[Indices, np.random.Generator]) -> tuple[float, Indices]:
            level, rng = start
            own = (
                allowance.part(share=min(1.0, seconds / (allowance.seconds or 1.0)))
                if seconds < math.inf
                else allowance.part()
            )
            return annealer.run(level, goal, temperatures, moves, work, rng, own)

        allowance.check()
        ends = sorted(in_threads(run, zip(starts, self._rng.spawn(len(starts)))), key=lambda end: end[0])
        for _, level in ends[:2]:
            self.add(annealer.chain(level))
        return [record for record, _ in ends], [level for _, level in ends]

    def _goal(self, annealer: ChainAnnealer) -> tuple[Goal, float]:
        """In the annealer's own costs; and about the excess that a good chain has."""
        curve = self.curve
        costs = curve.costs
        unit = self.costing.yardstick.unit(costs)
        unit = np.maximum(unit, 1e-6 * unit.max() or self.costing.problem.ceiling)
        own = np.array(
            [annealer.cost_of(t, np.searchsorted(annealer.label, one.sites)) for t, one in enumerate(curve.solutions)]
        )
        gaps = np.minimum((costs - curve.bounds) / unit, LOOSE)
        slack = unit * np.maximum(gaps, self.settings.least_gap_share * gaps.max())
        excess = float(((self.best(curve.bounds)[1] - costs + slack) / unit).max().clip(1e-4, 0.06))
        return Goal(own - slack, unit, self.settings.softness * excess / math.sqrt(len(curve))), excess

    def _through(self, annealer: ChainAnnealer, pivot: int, allowance: Allowance) -> Indices:
        """The levels of a greedy chain through one stage's best set. It may break rows, which annealing then mends."""
        solutions = self.curve.solutions
        sizes = np.maximum.accumulate([len(one.sites) for one in solutions])
        first = np.searchsorted(annealer.label, solutions[pivot].sites)
        order = annealer.label[annealer.greedy_through(first, sizes[-1], allowance)]
        return annealer.levels([order[:size] for size in sizes])

    def _pool(self, allowance: Allowance) -> Mask:
        """The sites of the known sets and chains, those that each stage's LP favours, and a sample."""
        curve, index = self.curve, self.costing.problem.index
        sets = [*(one.sites for one in curve.solutions), *(chain[-1] for chain, _ in self._tried)]
        size = self.settings.pool_per_site * max(map(len, sets)) + 10 * self.settings.spare_sites
        pool = seeding.sample_of(index, draw(index, self._rng), size // 4, self._rng, allowance)[: self.costing.n]
        pool[np.concatenate(sets)] = True
        favoured = 1 + size // min(len(curve), 2 + len(curve) // 3)
        for t, one in enumerate(curve.solutions):
            if one.saddle and one.saddle.y.any():
                pool |= (one.saddle.y > 0) | largest(-self._priced(t)[1], favoured)
        return pool

    # The proof

    def lower_bound(self, gap: float, allowance: Allowance, *, is_brief: bool, keep: bool = True) -> float:
        """A worst ratio that no plan beats, by the integer model on what reduced-cost fixing leaves at each stage.

        If it `is_brief`, only a small model is tried, and with few nodes. A better chain is added, if it is to `keep`.
        """
        if keep:
            self._add_the_best_sets()
        curve, problem, known = self.curve, self.costing.problem, self.ratio
        if known <= 1 + RATIO_TOLERANCE:
            return known
        if (is_brief and problem.pairs * len(curve) > self.settings.brief_chain_pairs) or not self.settings.use_model:
            return 1.0
        allowance.report("Bounding every plan")
        with allowance.surviving_lack_of_memory():
            from . import milp

            yardstick = self.costing.yardstick
            cutoffs = [
                yardstick.most(cost, known) * (1 + 1e-9) if known < math.inf else math.inf for cost in curve.costs
            ]
            usable = [self._usable(t, cutoff) for t, cutoff in enumerate(cutoffs)]
            pool = np.any(usable, axis=0)
            stages = []
            for choice, one, cutoff, own in zip(curve.choices, curve.solutions, cutoffs, usable):
                model = self.costing.stage_model(choice, pool, one, cutoff)
                stages.append(milp.NestedStage(model, np.flatnonzero(~own[pool]), choice.rows, one.cost))
            if can_load(sum(stage.model.size for stage in stages), allowance):
                part = allowance.part(work=self.settings.brief_milp_nodes) if is_brief else allowance
                bound, chain = milp.best_chain(stages, yardstick, known, gap, part)
                if chain is not None and keep:
                    self.add(chain)
                return self.ratio if bound >= self.ratio * (1 - 3 * RATIO_TOLERANCE) else bound
        return 1.0

    def _usable(self, t: int, cutoff: float) -> Mask:
        """The sites that reduced-cost fixing leaves to a stage that costs no more than this."""
        bound, reduced = self._priced(t)
        return reduced <= cutoff - bound

    def _priced(self, t: int) -> tuple[float, Floats]:
        """The bound of a stage's multipliers, and the reduced costs at them."""
        one = self.curve.solutions[t]
        if one.saddle is None or one.dual is None:
            return -math.inf, np.zeros(self.costing.n)
        return self.costing.priced(self.curve.choices[t], one.saddle, one.dual)
