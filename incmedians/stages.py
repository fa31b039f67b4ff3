"""What one step of a plan may choose: so many sites, sites for so much money, or any sites at their cost."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .core.checks import plural
from .solvers.arrays import Floats, Indices, descending
from .solvers.medians import exact
from .solvers.medians.settings import MedianSettings
from .solvers.medians.solution import Solution
from .solvers.problem.problem import Problem
from .solvers.ruled.rows import Choice, Rows, as_written
from .solvers.runtime.allowance import Allowance, Status

KNAPSACK_CELLS = 200_000


class NamedRow(NamedTuple):
    """Σ coefficient × open[site] ≤ limit, with what a message calls it."""

    sites: Indices
    coefficient: Floats | float
    limit: float
    name: str


@dataclass(frozen=True, eq=False)
class Stage(ABC):
    """The sets of new sites whose `size` is at most the `limit`. Sites are the engines' numbers."""

    limit: Any

    @abstractmethod
    def size(self, sites: Indices) -> float:
        """How much of the limit these sites use."""

    @property
    @abstractmethod
    def most_sites(self) -> int:
        """No set that it allows has more."""

    @abstractmethod
    def rows(self, n: int) -> list[NamedRow]:
        """The same as side constraints on n sites. Stored proofs have a multiplier for each, so they never change."""

    @abstractmethod
    def most_held(self, capacity: Floats) -> float:
        """No set that it allows has more capacity."""

    def choice(self, n: int, rules: Sequence[NamedRow] = ()) -> Choice:
        """For the engine of money and rules. The rules' rows come first."""
        return Choice(Rows.of([row[:3] for row in (*rules, *self.rows(n))], n), np.zeros(n))

    def best(
        self,
        problem: Problem,
        allowance: Allowance,
        gap: float = 0.0,
        seed: int = 0,
        settings: MedianSettings = MedianSettings(),
    ) -> Solution:
        """The best set that it allows, with a bound on all of them."""
        from .solvers.ruled import exact, feasibility, nearest
        from .solvers.ruled import settings as ruled

        costing, choice = nearest.Nearest(problem), self.choice(problem.n)
        own = ruled.RuledSettings(**vars(settings))
        found = feasibility.any_chain(
            costing, [choice.rows], np.ones(problem.n), allowance.part(at_least=feasibility.PATIENCE), own
        )
        if found.chain is None:
            some = choice.rows.extended(np.empty(0, np.int64), lambda _: np.ones(problem.n))
            assert some is not None
            return Solution(some, math.inf, 0.0 if found.stop else math.inf, found.stop or Status.OPTIMAL)
        start = Solution(found.chain[0], math.inf, 0.0, Status.HEURISTIC)
        return exact.best_set(costing, choice, start, allowance, gap, seed, own)

    def allows(self, sites: Indices, factor: float = 1.0) -> bool:
        """Whether these sites keep within so many times the limit."""
        return self.size(sites) <= factor * self.limit * (1 + 1e-9)


@dataclass(frozen=True, eq=False)
class Count(Stage):
    """k sites. Without rules, stages of this kind have engines of their own."""

    limit: int

    def size(self, sites: Indices) -> int:
        return len(sites)

    @property
    def most_sites(self) -> int:
        return self.limit

    def rows(self, n: int) -> list[NamedRow]:
        name = f"the count of {plural(self.limit, 'new site')}"
        return [NamedRow(np.arange(n), sign, sign * self.limit, name) for sign in (1.0, -1.0)]

    def most_held(self, capacity: Floats) -> float:
        return math.fsum(descending(capacity)[: self.limit])

    def choice(self, n: int, rules: Sequence[NamedRow] = ()) -> Choice:
        return super().choice(n, rules)._replace(size=self.limit)

    def best(
        self,
        problem: Problem,
        allowance: Allowance,
        gap: float = 0.0,
        seed: int = 0,
        settings: MedianSettings = MedianSettings(),
    ) -> Solution:
        return exact.k_median(problem, self.limit, allowance, gap=gap, seed=seed, settings=settings)


@dataclass(frozen=True, eq=False)
class Budget(Stage):
    """Sites whose costs add up to at most the limit. They are the paper's weighted sites too."""

    limit: float
    site_costs: Floats

    def size(self, sites: Indices) -> float:
        return float(self.site_costs[sites].sum())

    @property
    def most_sites(self) -> int:
        return int(np.searchsorted(np.cumsum(np.sort(self.site_costs)), self.limit * (1 + 1e-9), side="right"))

    def rows(self, n: int) -> list[NamedRow]:
        """The last two follow from the budget, and keep the LP from buying a part of a site that it cannot afford."""
        name = f"the budget of {self.limit:.15g}"
        is_too_dear = self.site_costs > self.limit
        return [
            NamedRow(np.flatnonzero(~is_too_dear), self.site_costs[~is_too_dear], self.limit, name),
            NamedRow(np.flatnonzero(is_too_dear), 1.0, 0.0, name),
            NamedRow(np.arange(n), 1.0, self.most_sites, name),
        ]

    def most_held(self, capacity: Floats) -> float:
        """A 0-1 knapsack, by dynamic programming on the first five or six digits of the budget.

        Costs with more digits than those are rounded down, so the figure may then be a little too high.
        """
        affordable = np.flatnonzero(self.site_costs <= self.limit)
        most = math.fsum(descending(capacity[affordable])[: self.most_sites])
        if not self.limit or len(np.unique(capacity[affordable])) < 2:
            return most
        unit = Fraction(10) ** math.ceil(math.log10(self.limit / KNAPSACK_CELLS))
        held = np.zeros(1 + as_written(self.limit) // unit)  # by the money that is spent, at most
        for cost, own in zip(self.site_costs[affordable].tolist(), capacity[affordable].tolist()):
            cells = as_written(cost) // unit
            held[cells:] = np.maximum(held[cells:], held[: len(held) - cells] + own)
        return min(most, float(held[-1]))


@dataclass(frozen=True, eq=False)
class Priced(Budget):
    """Any sites, whose costs are added to `rate` times the customers' cost. The engines count in the latter's unit."""

    rate: float

    def rows(self, n: int) -> list[NamedRow]:
        return []

    def most_held(self, capacity: Floats) -> float:
        return math.fsum(capacity)

    def choice(self, n: int, rules: Sequence[NamedRow] = ()) -> Choice:
        return super().choice(n, rules)._replace(opening=self.site_costs / self.rate, is_priced=True)
