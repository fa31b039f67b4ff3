"""The best fractional chain so far, the best bound on its ratio, and the brackets on the optima that both rest on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..medians import islands
from ..medians.curve import WorkingCurve
from ..problem.problem import Problem
from ..problem.ratios import RATIO_TOLERANCE
from ..runtime.allowance import Allowance
from . import relaxed
from .benders import LP_TOLERANCE, Fractional, Relaxation, cost_of
from .settings import ChainSettings


class Chain(NamedTuple):
    y: Floats  # a row per k, from 1
    bound: float  # no chain has a smaller ratio
    binding: list[int]  # the k that prove the bound


def of_order(problem: Problem, order: Indices) -> Floats:
    """An order as a chain."""
    y = np.zeros((len(order), problem.n))
    y[:, order] = np.tri(len(order))
    return y


def completed(anchors: Mapping[int, Floats]) -> Floats:
    """A chain up to the last of these k, interpolated linearly between them.

    Where the given openings fall from one k to the next, or add up to more than their k, they are mended first.
    """
    ks = sorted(anchors)
    y = np.zeros((ks[-1] + 1, len(anchors[ks[0]])))
    rows = np.maximum.accumulate([anchors[k] for k in ks]).clip(0, 1)
    over = rows.sum(axis=1) / ks
    y[ks] = np.minimum.accumulate((rows / np.where(over > 1 + 10 * LP_TOLERANCE, over, 1)[:, None])[::-1])[::-1]
    for a, b in pairwise([0, *ks]):
        y[a + 1 : b] = between(y[a], y[b], b - a)
    return y[1:]


def with_early_steps(problem: Problem, y: Floats, first: int) -> Floats:
    """On islands, the steps before the first that counts give a route to as much weight as they can."""
    if first > 1:
        y = y.copy()
        used = np.flatnonzero(y[first - 1])
        order = islands.widest(problem, len(used), used)
        share = y[first - 1, order]
        y[: first - 1] = 0.0
        y[: first - 1, order] = (np.arange(1, first)[:, None] - (share.cumsum() - share)).clip(0, share)
    return y


def between(low: Floats, high: Floats, steps: int) -> Floats:
    """The openings strictly between two that are so many steps apart, by linear interpolation."""
    return (low + np.outer(np.arange(1, steps) / steps, high - low)).clip(low, high)


class BestChain:
    """The best chain so far, starting from an order, with a bracket on the LP's optimum for each k.

    A bound on the least ratio needs those optima from `above`. A chain's own ratio needs them from `below`.

    A k at which no known set serves everyone does not count, and its optimum is taken to be infinite.
    """

    def __init__(
        self, curve: WorkingCurve, order: Indices, gap: float, settings: ChainSettings = ChainSettings()
    ) -> None:
        self.curve = curve
        self.problem = curve.problem
        self.gap = gap
        self.settings = settings
        self.ratios = curve.problem.yardstick.ratios
        self.ks = curve.ks[curve.first - 1 :]
        self.relaxation = Relaxation(curve.problem, settings=settings)
        self.optima = [Fractional(np.zeros(self.problem.n), math.inf, math.inf)] * (curve.first - 1)
        self.optima += [relaxed.bracket(self.problem, curve[k]) for k in self.ks]
        self.chain = Chain(of_order(self.problem, order), 1.0, [])
        self.costs = self.problem.prefix_costs(order)
        self._tried: set[int] = set()

    @property
    def above(self) -> Floats:
        return np.array([optimum.cost for optimum in self.optima])

    @property
    def below(self) -> Floats:
        return np.maximum.accumulate([optimum.bound for optimum in reversed(self.optima)])[::-1]

    @property
    def ratio(self) -> float:
        return float(self.ratios(self.costs, self.below).max())

    @property
    def closed(self) -> bool:
        return self.ratio * (1 - self.gap) <= self.chain.bound * (1 + RATIO_TOLERANCE)

    def solve(self, ks: Iterable[int], allowance: Allowance) -> None:
        """Find the LP's optimum for these k, in turn."""
        ks = [k for k in ks if not self.optima[k - 1].solved and k not in self._tried]
        for done, k in enumerate(ks):
            if allowance.stop:
                break
            allowance.report("Solving each k's LP", done, len(ks))
            self.optima[k - 1] = relaxed.optimum(self.relaxation, self.curve[k], allowance, self.optima[k - 1])
            if not allowance.stop:
                self._tried.add(k)

    def solve_all(self, allowance: Allowance) -> None:
        """First the optima that set the chain's ratio; then, within a limit on the work, the rest."""
        known, proven = self.ratios(self.costs, self.above), self.ratios(self.costs, self.below)
        doubtful = sorted((k for k in self.ks if proven[k - 1] > known.max()), key=lambda k: -proven[k - 1])
        self.solve(doubtful, allowance.part(work=self.settings.task_work))
        self.solve(reversed(self.ks), allowance.part(work=self.settings.task_work))

    def offer(self, y: Floats, allowance: Allowance) -> None:
        """Keep a chain if it is better. The k at which it is likeliest to be too dear are costed first."""
        below = self.below
        ratio = self.ratio
        costs = np.full(len(y), math.inf)
        lists = self.problem.lists_of(y[-1] > 0)
        allowance.spend(self.problem.m * self.problem.n)
        for k in sorted(self.ks, key=lambda k: -self.ratios(self.costs[k - 1], below[k - 1])):
            costs[k - 1] = cost_of(self.problem, y[k - 1], lists)
            if self.ratios(costs[k - 1], below[k - 1]) >= ratio or not allowance.seconds:
                return
        self.chain = self.chain._replace(y=y)
        self.costs = costs

    def prove(self, linearised: float, binding: Iterable[int]) -> None:
        """Keep a bound on the linearised ratio if it is better.

        A bound above the ratio of the chain in hand can only come from a solver's numerical failure, and is ignored.
        """
        bound = float(self.problem.yardstick.stated(linearised))
        if self.chain.bound < bound <= self.ratio * (1 + RATIO_TOLERANCE):
            self.chain = self.chain._replace(bound=bound, binding=sorted(binding))

    def report(self, allowance: Allowance) -> None:
        allowance.report(f"The least ratio is between {self.chain.bound:.6f} and {self.ratio:.6f}")
