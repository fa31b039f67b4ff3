"""An order with its proof: the search for a good one, the bounds that matter to it, and how good any can be."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..medians.curve import WorkingCurve
from ..medians.heuristics import greedy
from ..problem.lists import Lists
from ..problem.problem import Problem
from ..problem.ratios import RATIO_TOLERANCE
from ..runtime.allowance import Allowance, OutOfTime
from . import cover_sketch, order_bound, prefixes
from .anneal import Annealer, Sketch
from .settings import OrderSettings
from .sketch import dense_sketch

#: A move takes this much work, beside one unit for each customer or group that it looks at.
MOVE_WORK = 400
#: In an order longer than this, a move changes more prefixes, and its work grows in proportion to the length.
LONG_ORDER = 100


@contextmanager
def _unless_out_of_time() -> Iterator[None]:
    """Skips the rest of a method whose sketch could not be finished."""
    with suppress(OutOfTime):
        yield


def survey(
    curve: WorkingCurve,
    allowance: Allowance,
    settings: OrderSettings = OrderSettings(),
    ks: Sequence[int] | None = None,
) -> None:
    """Good sets and rough bounds for these k, or for all; exact ones where those come cheaply."""
    ks = curve.ks[curve.first - 1 :] if ks is None else ks
    curve.refine(dict.fromkeys(ks, settings.rough_gap), allowance, "Bounding each k", effort=1)
    if curve.problem.pairs <= settings.small_pairs:
        curve.refine(dict.fromkeys(ks, 0.0), allowance, "Solving each k", effort=0.1)


def listed_pairs(problem: Problem) -> int:
    """How many pairs the problem's sorted lists hold; or may hold, where finding out would mean sorting them all."""
    return problem.index.pairs if isinstance(problem.index, Lists) else problem.pairs


class Orders:
    """The orders that have been tried, judged at the k that count against the curve's best known costs."""

    def __init__(self, curve: WorkingCurve, wanted: Mask, seed: int, settings: OrderSettings = OrderSettings()) -> None:
        self.curve = curve
        self.wanted = wanted
        self.seed = seed
        self.settings = settings
        self.ratios = curve.problem.yardstick.ratios
        self._tried: list[tuple[Indices, Floats]] = []  # each order with the costs of its prefixes
        self._sketch: Sketch | None = None

    def add(self, order: Indices) -> None:
        self._tried.append((order, self.curve.offer(order)))

    @property
    def counted(self) -> Mask:
        """Of the k that are wanted, those at which some known set serves everyone."""
        return self.wanted & np.isfinite(self.curve.costs)

    @property
    def ks(self) -> list[int]:
        """The k that count."""
        return (np.flatnonzero(self.counted) + 1).tolist()

    @property
    def reference(self) -> Floats:
        """The best known cost for each k that counts, and infinity for the others."""
        return np.where(self.counted, self.curve.costs, math.inf)

    def best(self, *, proven: bool = False) -> tuple[Indices, Floats]:
        """The order of least worst ratio, with its costs. Among equals it is that of least mean ratio.

        Ratios are to the best known costs or, if `proven`, to the lower bounds.
        """
        reference = np.where(self.counted, self.curve.bounds, math.inf) if proven else self.reference
        worst = [self.ratios(costs, reference).max() for _, costs in self._tried]
        tied = [tried for tried, own in zip(self._tried, worst) if own <= min(worst) * (1 + 1e-12)]
        return min(tied, key=lambda tried: self.ratios(tried[1], self.curve.costs).clip(max=1e9).mean())

    @property
    def ratio(self) -> float:
        """The best order's worst ratio to the best known costs."""
        return float(self.ratios(self.best()[1], self.reference).max())

    def is_better(self, order: Indices) -> bool:
        """Whether its worst ratio is below that of every order so far."""
        worst = self.ratios(self.curve.problem.prefix_costs(order), self.reference).max()
        return bool(worst < self.ratio * (1 - RATIO_TOLERANCE))

    def polish(self, gap: float, allowance: Allowance) -> None:
        """Anneal, then tighten the bounds that set the ratio. If that finds better sets, adjust the order to them."""
        if math.isinf(self.ratio):  # perhaps no order so far serves everyone as soon as it can
            self.add(greedy.flatten(self.curve.problem.index, [self.curve[self.ks[0]].sites], len(self.curve)))
        self._anneal(allowance.part(share=0.5), effort=1.0, pivots=self.settings.pivots)
        for _ in range(self.settings.revisions):
            before = self.ratio
            self.tighten(gap, allowance.part(share=0.6))
            if self.ratio - before <= self.settings.worth_revising * (before - 1):
                break
            self._anneal(allowance.part(share=0.5), effort=self.settings.revision_share, pivots=0)

    @_unless_out_of_time()
    def lower_mean(self, allowance: Allowance) -> None:
        """Lower the best order's mean ratio, as far as its worst allows."""
        if self.settings.annealing_work and self.curve.costs[0] > 0 and not allowance.stop:
            annealer = self._annealer(allowance)
            rng = np.random.default_rng(self.seed)
            moves = self._moves(annealer.sketch, self.settings.short_share)
            self.add(annealer.lower_mean(self.best()[0], moves, rng, allowance))

    def tighten(self, gap: float, allowance: Allowance) -> None:
        """Raise the bounds at just those k where the proven ratio passes the worst ratio to the best known costs."""
        target = self.ratio * (1 + gap)
        if math.isfinite(target):
            own = self.ratios(self.best()[1], self.reference)
            gaps = {k: max(0.0, 1 - own[k - 1] / target) for k in self.ks}
            settings, task = self.settings, "Tightening the bounds"
            if target > settings.coarse_ratio and listed_pairs(self.curve.problem) > settings.small_pairs:
                fine = {k: own for k, own in gaps.items() if own < settings.fine_gap}
                self.curve.refine(fine, allowance, task, settings.fine_effort)
                gaps |= dict.fromkeys(fine, settings.fine_gap)
            self.curve.refine(gaps, allowance, task, effort=1)

    def lower_bound(self, allowance: Allowance, prefix_work: float | None = None, *, keep: bool = True) -> float:
        """A worst ratio that no order beats, from a limited amount of work.

        On a small problem, the search over prefixes comes first. If that ends, it has found the best order, which is
        added to the others unless `keep` is false. Otherwise the Lagrangian bound follows.
        """
        allowance.report("Bounding every order")
        settings = self.settings
        bound = 1.0
        if settings.use_prefixes and listed_pairs(self.curve.problem) <= settings.small_pairs:
            part = allowance.part(work=settings.bound_work if prefix_work is None else prefix_work)
            bound, order = prefixes.search(self.curve, self.reference, self.ratio, part)
            if order is not None and keep:
                self.add(order)
        if bound < self.ratio * (1 - RATIO_TOLERANCE):
            order, costs = self.best()
            ratio = self.ratios(costs, self.reference)
            bound = max(bound, order_bound.quick_bound(self.curve, order, ratio, settings, allowance))
        return self.ratio if bound >= self.ratio * (1 - RATIO_TOLERANCE) else bound

    @_unless_out_of_time()
    def revise(self, order: Indices, allowance: Allowance) -> None:
        """Try an order, and what a short, cool annealing makes of it."""
        self.add(order)
        if self.settings.annealing_work:
            annealer = self._annealer(allowance)
            rng = np.random.default_rng([self.seed, len(self._tried)])
            moves = self._moves(annealer.sketch, self.settings.short_share)
            self.add(annealer.cool(order, moves, rng, allowance, heat=0.5))

    @_unless_out_of_time()
    def _anneal(self, allowance: Allowance, effort: float, pivots: int) -> None:
        """Anneal from the orders tried so far, and from so many that pass through the best known set for some k."""
        if not self.settings.annealing_work or self.ratio <= 1 or allowance.stop:
            return
        annealer = self._annealer(allowance)
        ks = self.ks
        starts = [order for order, _ in self._tried]
        for rank in np.unique(np.geomspace(1, len(ks), pivots).round().astype(int)).tolist():
            if not allowance.stop:
                starts.append(annealer.greedy_through(self.curve[ks[rank - 1]].sites))
        moves = self._moves(annealer.sketch, effort)
        self.add(annealer.tournament(starts, moves, self.seed, self.curve.problem.threads, allowance))

    def _annealer(self, allowance: Allowance) -> Annealer:
        """An annealer for the present best known sets. The sketch is made again only if it lacks a site."""
        problem = self.curve.problem
        known = [self.curve[k].sites for k in self.curve.ks]
        needed = np.unique(np.concatenate([*known, *(order for order, _ in self._tried)]))
        if self._sketch is None or not np.isin(needed, self._sketch.pool).all():
            rng = np.random.default_rng(self.seed)
            if cover_sketch.suits(problem):
                self._sketch = cover_sketch.cover_sketch(problem, needed, rng, self.settings, allowance)
            else:
                self._sketch = dense_sketch(problem, needed, self.curve.costs, rng, self.settings, allowance)
        return Annealer(self._sketch, known, problem.yardstick, self.counted, needed, self.settings, allowance)

    def _moves(self, sketch: Sketch, effort: float) -> int:
        """The number of moves that takes this share of the work for annealing."""
        length = len(self.curve)
        affordable = self.settings.annealing_work / (MOVE_WORK + sketch.move_width * max(1, length / LONG_ORDER))
        return int(effort * min(affordable, self.settings.moves_per_choice * len(sketch.pool) * length))
