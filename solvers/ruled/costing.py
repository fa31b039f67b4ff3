"""The part of the engine that varies: what a set of sites costs, and what a site gains."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..medians.solution import SaddlePoint, Solution
from ..problem.index import chosen
from ..problem.problem import Problem
from ..problem.ratios import Yardstick
from ..runtime.allowance import Allowance
from .anneal import ChainAnnealer
from .rows import Choice, Rows
from .settings import RuledSettings


class Bound(NamedTuple):
    """A bound on a stage, and the best multipliers so far. Those alone may prove less."""

    value: float
    saddle: SaddlePoint
    dual: Floats


class StageModel(NamedTuple):
    """How to build the Pyomo model of one stage, or of what is left of it."""

    #: Gives a block its variables and constraints, and returns the coefficients and variables of the customers' cost.
    add: Callable[[Any], tuple[list[float], list[Any]]]
    constant: float  # what that cost leaves out
    label: Indices  # the sites that the first variables `open` stand for
    opened: Indices  # further sites, which are open
    rows: Rows  # on the former
    size: int  # in pairs


class Costing(ABC):
    """Sets are of the first `n` sites of the problem. Costs and bounds are net of what a stage cannot avoid."""

    problem: Problem
    n: int
    yardstick: Yardstick
    whole: bool  # whether every set costs a whole number
    overstates = False  # whether `savings` may be too high
    greedy_share = 0.1  # of the time, for the greedy order
    second_effort = 3.0  # in a plan, for a stage whose gap is still wide after the usual work

    @property
    def threads(self) -> int:
        return self.problem.threads

    @threads.setter
    def threads(self, count: int) -> None:
        self.problem.threads = count

    @abstractmethod
    def cost(self, choice: Choice, sites: Indices) -> float:
        """Without the opening costs. It is infinite if someone who has to be served is not."""

    @abstractmethod
    def floor(self, choice: Choice) -> float:
        """No set costs less."""

    @abstractmethod
    def lacking(self, sites: Indices, most: int) -> Rows | None:
        """About so many rows that these sites break, and that every set which serves all obeys. None if they do."""

    def usual_work(self, k: int, settings: RuledSettings) -> float:
        """For one stage of about k sites: twice that for a plain count."""
        return 2 * (settings.usual_work + settings.usual_passes * self.problem.pass_work(k))

    # For the heuristics

    @abstractmethod
    def savings(self, sites: Indices, allowance: Allowance | None = None) -> Floats:
        """About what each site would save beside these. With an allowance, it may raise `OutOfTime`."""

    def most_saving(self, sites: Indices, worth: Floats, site_costs: Floats, allowance: Allowance) -> int:
        """The site that truly saves most for its cost, where `worth` has its `savings` over that, or else −∞.

        It is only a guess if the allowance runs out.
        """
        return int(worth.argmax())

    def rough_savings(self, sites: Indices) -> Floats:
        """A stand-in for those, when there is no time: what the customers beside each site overpay, at random."""
        index = self.problem.index
        excess = index.nth_cost(chosen(index, sites), 1) - index.least if len(sites) else index.weight
        pull = np.bincount(index.home, excess, self.problem.n + 1)[: self.n]
        return (pull + 1e-6 * pull.mean()) / np.random.default_rng(len(sites)).standard_exponential(self.n)

    @abstractmethod
    def savings_among(self, new: Indices, before: Indices) -> Callable[[Indices], Floats]:
        """The same for only some sorted sites, as a function of the places of those that are taken."""

    @abstractmethod
    def maybe_idle(self, sites: Indices) -> Indices:
        """Those of a set that it may cost nothing to close."""

    def plan_effort(self, sites: int) -> float:
        """Times the usual work, for annealing a plan of so many sites."""
        return 1.0

    def pivots(self, stages: int, count: int) -> Indices:
        """The stages through whose best sets the first plans go. The early ones conflict most with the others."""
        return np.geomspace(1, stages, count).round().astype(int) - 1

    @abstractmethod
    def annealer(
        self,
        pool: Mask,
        choices: Sequence[Choice],
        solutions: Sequence[Solution],
        rng: np.random.Generator,
        settings: RuledSettings,
        allowance: Allowance,
    ) -> ChainAnnealer:
        """For chains within the pool, which has the solutions' sites. May raise `OutOfTime`."""

    # For the bounds

    @abstractmethod
    def plain_saddle(self) -> SaddlePoint:
        """Multipliers that take no search."""

    @abstractmethod
    def priced(self, choice: Choice, saddle: SaddlePoint, dual: Floats) -> tuple[float, Floats]:
        """The bound of these multipliers, and the sites' reduced costs at them."""

    @abstractmethod
    def bounds(self, best: Any, start: Solution, allowance: Allowance) -> Iterator[Bound]:
        """Ever higher bounds on a `RuledIncumbent`'s stage, while it gets better sets. May raise `OutOfTime`."""

    @abstractmethod
    def stage_model(self, choice: Choice, pool: Mask, known: Solution | None, cutoff: float) -> StageModel:
        """For the sets within the pool that cost less than the cutoff. Any known multipliers make it smaller."""
