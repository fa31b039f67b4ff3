"""The incremental fractional median of least ratio, without ever writing the whole LP down.

Only a few k bind. So a master LP holds a few of them, and its value is a lower bound on the ratio. Each other k is
then fitted between its neighbours' openings. Those that do not fit join the master, until all do.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...models import cuts
from ..arrays import Floats
from ..problem.problem import Problem
from ..problem.ratios import RATIO_TOLERANCE, ratios
from ..runtime.budget import Budget
from ..runtime.highs import Highs
from .cuts import LP_TOLERANCE, OPTIONS, CutBlock, Relaxation, cost_of


class Chain(NamedTuple):
    y: Floats  # a row per k, from 1
    bound: float  # no chain has a smaller ratio
    binding: list[int]  # the k that prove the bound


class Master:
    """The domination LP on some of the k."""

    def __init__(self, problem: Problem, optima: Floats) -> None:
        self.problem, self.optima = problem, optima
        self.model = cuts.chain()
        self.highs = Highs(self.model, size=2.0**5, **OPTIONS)
        self.steps: dict[int, CutBlock] = {}

    def add(self, k: int, seeds: Iterable[Floats], budget: Budget) -> None:
        optimum = self.optima[k - 1]
        unit = (optimum or self.optima[self.optima > 0].min()) / self.problem.m
        block = cuts.add_step(
            self.model, k, (self.problem.lists().least / unit).tolist(), self.problem.n, optimum / unit
        )
        self.highs.add_variables([*block.open.values(), *block.pays.values()])
        self.highs.add([block.count, block.competitive, *block.dominates.values()])
        self.steps[k] = CutBlock(self.problem, self.highs, block, unit, free=optimum == 0)
        for y in seeds:
            self.steps[k].seed(y, budget)

    def solve(self, budget: Budget) -> tuple[float, dict[int, Floats], list[int]]:
        """A lower bound on the ratio, openings that attain it (none if time ran out), and the k that bind."""
        bound, binding = 1.0, list[int]()
        while (outcome := self.highs.attempt(budget)).finished:
            if outcome.objective is None:
                return math.inf, {}, []
            bound = outcome.bound
            duals = self.highs.duals(step.block.competitive for step in self.steps.values())
            binding = sorted(k for k, dual in zip(self.steps, duals) if abs(dual) * self.problem.m > 1e-7)
            points = {k: step.read() for k, step in self.steps.items()}
            for step in self.steps.values():
                step.prune()
            dear = [
                k for k, (_, paid, _) in points.items() if paid.sum() > bound * self.optima[k - 1] * (1 + LP_TOLERANCE)
            ]
            if not sum(self.steps[k].separate(*points[k][1:], budget) for k in dear) and not budget.stop:
                return bound, {k: point[0] for k, point in points.items()}, binding
        return bound, {}, binding


def least_ratio(
    relaxation: Relaxation, optima: Floats, own: Floats, start: Floats, gap: float, budget: Budget
) -> Chain:
    """The best chain against these optima, to the gap. `own` has each k's own LP solution; `start` is any chain."""
    problem, best = relaxation.problem, Chain(start, 1.0, [])
    ratio = _worst_ratio(problem, start, optima)
    master = Master(problem, optima)
    joining = {k: start[k - 1] for k in (len(optima), min(2, len(optima)))}  # the top, and a small k, which often binds
    while ratio * (1 - gap) > best.bound * (1 + RATIO_TOLERANCE) and joining and not budget.stop:
        budget.report(f"The least ratio is between {best.bound:.6f} and {ratio:.6f}")
        for k, y in joining.items():
            master.add(k, (own[k - 1], y), budget)
        bound, anchors, binding = master.solve(budget)
        if best.bound < bound <= ratio * (1 + RATIO_TOLERANCE):  # beyond a chain in hand, the solver has failed
            best = best._replace(bound=bound, binding=binding)
        if not anchors:
            break
        y, joining = _fill(relaxation, anchors, optima * bound * (1 + RATIO_TOLERANCE / 2), budget)
        if (found := _worst_ratio(problem, y, optima)) < ratio:
            ratio, best = found, best._replace(y=y)
    return best


def _fill(
    relaxation: Relaxation, anchors: dict[int, Floats], allowed: Floats, budget: Budget
) -> tuple[Floats, dict[int, Floats]]:
    """Complete a chain by bisection. Also returns, from each gap between anchors, the k that fails worst."""
    problem, ks = relaxation.problem, sorted(anchors)
    y = np.zeros((len(allowed) + 1, problem.n))
    y[ks] = np.maximum.accumulate([anchors[k] for k in ks])  # mends domination that held only within tolerance
    failed = {}
    for gap in zip([0, *ks], ks):
        excess, spans = {}, [gap]
        while spans:
            a, b = spans.pop()
            y[a + 1 : b] = (y[a] + np.outer(np.arange(1, b - a) / (b - a), y[b] - y[a])).clip(y[a], y[b])
            if budget.stop or all(cost_of(problem, y[k]) <= allowed[k - 1] for k in range(a + 1, b)):
                continue
            k = (a + b) // 2
            found = relaxation.solve(k, y[k].copy(), budget, low=y[a], high=y[b])
            y[k] = found.y.clip(y[a], y[b])
            if found.cost > allowed[k - 1]:
                excess[k] = found.cost / allowed[k - 1] if allowed[k - 1] else math.inf
            spans += [(a, k), (k, b)]
        if excess:
            k = max(excess, key=excess.__getitem__)
            failed[k] = y[k]
    return y[1:], failed


def _worst_ratio(problem: Problem, y: Floats, optima: Floats) -> float:
    return float(ratios(np.array([cost_of(problem, row) for row in y]), optima).max())
