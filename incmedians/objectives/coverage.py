"""Maximal covering (Church and ReVelle, 1974): the least weight that has no open site within a distance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import checks
from ..models.errors import InputError
from ..models.pairs import PairList
from ..results import Demand
from ..solvers.arrays import Floats, Indices
from ..solvers.medians.solution import Solution
from ..solvers.problem import coverage
from ..solvers.problem.catchments import from_few_customers
from ..solvers.problem.problem import Problem, arranged
from ..solvers.problem.routes import Routes
from ..solvers.problem.settings import IndexSettings
from ..solvers.runtime.allowance import GRACE, Allowance
from ..solvers.runtime.loading import ENTRIES_PER_PAIR, MODEL_BYTES_PER_PAIR
from ..solvers.runtime.threads import seats
from ..solvers.settings import Settings
from ..solvers.ties import Obeys, Ties
from .base import Objective
from .distance import TotalDistance

if TYPE_CHECKING:
    import pyomo.core as pyo


@dataclass(frozen=True, eq=False)
class UncoveredWeight(Objective):
    """Ratios are those of the weights that new sites cover. Among equally good choices, shorter trips are sought."""

    within: float

    uses_within = True
    judges_savings = True
    takes_capacities = True

    def __post_init__(self) -> None:
        if self.within is None:
            raise InputError("coverage needs the distance within which a customer is covered. Give it with --within D.")
        super().__post_init__()
        if self.territory.reach is None:
            object.__setattr__(self, "territory", self.territory.assigning(self.within))
        if self.territory.unserved_cost < self.within:
            raise InputError(
                f"with an unserved cost of {self.territory.unserved_cost:g}, nobody goes as far as {self.within:g} to "
                "a site. Coverage needs no --unserved-cost: leave it out, or make it at least --within."
            )

    def charge(self, distance: Floats) -> Floats:
        return 1.0 * (distance > self.within)

    @property
    def unserved_charge(self) -> float:
        return 1.0

    def problem(
        self,
        *,
        every_k: bool = False,
        settings: IndexSettings = IndexSettings(),
        allowance: Allowance | None = None,
        sample: Indices | None = None,
    ) -> Problem:
        """Only the pairs within reach are held."""
        territory = self.territory
        if sample is not None:  # then the pairs do not show who is out of every site's reach
            uncoverable = (self.weights > 0) & (self.paid_when(territory.served(territory.candidates)) > 0)
            coverable = np.flatnonzero((self.weights > 0) & ~uncoverable)
            sample = np.union1d(sample[~uncoverable[sample]], coverable[:1])
        rows = self._rows(sample)
        sites = territory.columns(territory.candidates)
        covered = self.paid_when(territory.served(()))[rows] == 0
        numbers = rows, sites, self.weights[rows], covered
        distances = territory.distances
        if sample is not None and isinstance(distances, Routes) and len(rows) < len(sites):
            distances = from_few_customers(distances, self.within, rows, sites)
        problem = coverage.coverage(distances, self.within, *numbers, seats().count, allowance, settings)
        if not problem.m:
            raise InputError(
                f"no site is within {self.within:g} of any customer, so nobody can be covered. Give a greater "
                "--within, in the unit of the distances."
            )
        return problem if sample is None else replace(problem, uncoverable=np.flatnonzero(uncoverable))

    def break_ties(
        self,
        problem: Problem,
        solutions: Sequence[Solution],
        allowance: Allowance,
        settings: Settings = Settings(),
        obeys: Obeys | None = None,
    ) -> Sequence[Solution]:
        given = (one.sites for one in solutions)
        sets = self._ties(problem, settings, obeys).sets(given, len(solutions), allowance.part(at_least=GRACE))
        return [replace(one, sites=sites) for one, sites in zip(solutions, sets)]

    def break_ties_in_order(
        self,
        problem: Problem,
        order: Indices,
        allowance: Allowance,
        is_greedy: bool,
        settings: Settings = Settings(),
        obeys: Obeys | None = None,
    ) -> Indices:
        return self._ties(problem, settings, obeys).order(
            order, allowance.part(at_least=GRACE), same_customers=is_greedy
        )

    def _ties(self, problem: Problem, settings: Settings, obeys: Obeys | None) -> Ties:
        assert isinstance(problem, coverage.Coverage)
        trips = TotalDistance(self.territory, None, self.weights).unlisted_problem(False, settings.index)
        return Ties(problem, trips, settings.ties, obeys)

    def model(self, k: int | None, relax: bool, **roles: list[int]) -> pyo.ConcreteModel:
        from .. import models

        distances = self.territory.distances
        m, n = distances.shape
        rows = arranged(distances, np.arange(m))
        start, site = coverage.within(distances, self.within, rows, np.arange(n))
        size = (m + len(site) // ENTRIES_PER_PAIR) * MODEL_BYTES_PER_PAIR
        checks.fits(size, f"a model with {len(site):,} customer-site pairs")
        pairs = PairList(np.repeat(rows, np.diff(start)), site, np.zeros(len(site)), (m, n))
        if self.territory.capacities is not None:  # then it matters which site covers whom
            checks.fits(len(site) * MODEL_BYTES_PER_PAIR, f"a model with {len(site):,} customer-site pairs")
            build = models.k_median_relaxation if relax else models.k_median
            return build(pairs, k, self.weights, fallback=1.0, **roles)
        return models.maximal_covering(pairs, k, self.within, self.weights, relax=relax, **roles)

    def result_fields(self) -> dict[str, Any]:
        demand = Demand(
            total=float(self.territory.weights.sum()),
            uncovered=self.cost(self.territory.served(())) + self.unavoidable,
            uncoverable=self.unavoidable,
        )
        return super().result_fields() | {"demand": demand}

    def cost_at_share(self, share: float) -> float:
        return float(self.territory.weights.sum()) * (1 - share)


OBJECTIVE = UncoveredWeight
