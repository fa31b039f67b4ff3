"""All that the jobs ask of an objective. The answers here are right for any sum of weight × charge(distance)."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ..core import checks
from ..core.filling import Served
from ..core.territory import Territory
from ..models.errors import InputError
from ..models.pairs import PairList
from ..solvers.arrays import Floats, Indices, largest
from ..solvers.capacities.transport import NO_MATTER
from ..solvers.medians.solution import Solution
from ..solvers.problem.distances import ALL, Distances, Matrix, Pairs
from ..solvers.problem.problem import Problem, arranged
from ..solvers.problem.ratios import Savings, Yardstick
from ..solvers.problem.routes import Routes
from ..solvers.problem.routing import routed, routed_from_customers
from ..solvers.problem.settings import IndexSettings
from ..solvers.runtime.allowance import Allowance
from ..solvers.runtime.loading import MODEL_BYTES_PER_PAIR
from ..solvers.runtime.threads import seats
from ..solvers.settings import Settings
from ..solvers.ties import Obeys

if TYPE_CHECKING:
    import pyomo.core as pyo

SAMPLED_PAIRS = 2**22  # the least sample has so many pairs, which take about a tenth of a second
NODES_PER_PAIR = 4  # on a network, each sampled customer takes a search, and so many nodes count as a pair


@dataclass(frozen=True, eq=False)
class Objective(ABC):
    """An objective on one territory. A new one has to say only what `charge` a distance has.

    Attributes:
        within: The distance that is a part of it, if it `uses_within`.
        weights: Of the customers whose charges it adds up. See `net_of`.
        unheld: Under capacities, the weight that no set of one step can hold. Its charge is left out of every cost.
        power: That of the distance in its charge, if it is `PoweredDistance`.
    """

    territory: Territory
    within: float | None
    weights: Floats
    unheld: float = 0.0
    power: float = 1.0

    uses_within: ClassVar[bool] = False
    #: The charge is the distance itself. The paper's guarantees need that, and the cost then gives the mean distance.
    charges_distance: ClassVar[bool] = False
    #: A ratio compares what the new sites save, and not what is left to pay. `unserved_charge` has to be finite.
    judges_savings: ClassVar[bool] = False
    #: `Territory.served` gives its best assignment when sites fill up.
    takes_capacities: ClassVar[bool] = False
    #: The cost is the greatest charge and not a sum, so it takes the engine in `solvers/centers`.
    is_bottleneck: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.uses_within and self.within is None:
            raise InputError(f"the objective {self.name} needs a distance. Give it with --within D.")
        if self.uses_within:
            object.__setattr__(self, "within", checks.amount(self.within, "within"))
        with np.errstate(invalid="ignore"):
            if math.isnan(self.charge(np.array(math.inf))):
                raise InputError(f"the objective {self.name} has no charge for an infinite distance. Define one.")
        if self.territory.capacities is not None and not self.takes_capacities:
            raise InputError(f"the objective {self.name} can take no account of capacities. Give --capacity none.")
        if self.judges_savings and math.isinf(self.unserved_charge):
            raise InputError(f"the objective {self.name} needs a cost to save from. Give --unserved-cost X.")

    @property
    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2].replace("_", "-")

    # Costs and ratios

    @abstractmethod
    def charge(self, distance: Floats) -> Floats:
        """What a unit of weight pays at these distances: 0 or more, and never less for a longer one.

        Infinity is among them, and stands for no route. The check of a proof calls this too, so keep it plain.
        """

    @property
    def unserved_charge(self) -> float:
        """What a unit of weight pays with no site. Nobody pays more. Infinite if everyone has to be served."""
        return float(self.charge(np.array(self.territory.unserved_cost)))

    def paid(self, distance: Floats) -> Floats:
        return np.minimum(self.charge(distance), self.unserved_charge)

    def paid_when(self, served: Served) -> Floats:
        """For each customer, from what `Territory.served` gives."""
        distance, column, _ = served
        return self.paid(np.where(column < 0, math.inf, distance))

    def cost(self, served: Served) -> float:
        if (parts := served.parts) is not None:
            counted = self.weights[parts.row] > 0
            is_lost, is_served = counted & (parts.column < 0), counted & (parts.column >= 0)
            lost = math.fsum(parts.weight[is_lost]) - self.unheld
            is_more = lost > NO_MATTER * self.weights.sum() * bool(self.unheld)
            travel = float(parts.weight[is_served] @ self.paid(parts.distance[is_served]))
            return travel + (lost * self.unserved_charge if is_more else 0.0)
        counted = self.weights > 0
        return self.total(self.weights[counted], self.paid_when(served)[counted])

    def total(self, weights: Floats, paid: Floats) -> float:
        """The cost of some customers of positive weight."""
        return float((weights * paid).sum())

    def stretch(self, of_distances: float) -> float | None:
        """The paper's λ for the charges, from that of the distances. None if its guarantees do not apply."""
        return of_distances if self.charges_distance else None

    @cached_property
    def yardstick(self) -> Yardstick:
        """How a cost is held against a bound."""
        return Savings(self.cost(self.territory.served(()))) if self.judges_savings else Yardstick()

    def net_of(self, problem: Problem) -> Self:
        """Without the customers whom that problem left out, so that costs compare with the engines' bounds."""
        weights = self.weights.copy()
        weights[problem.beyond_help] = 0.0
        return replace(self, weights=weights)

    @cached_property
    def unavoidable(self) -> float:
        """What the customers who were left out pay under every plan. A reported cost is the net one plus this."""
        left_out = self.territory.weights - self.weights
        return float((left_out.sum() + self.unheld) * self.unserved_charge) if left_out.any() or self.unheld else 0.0

    def holding(self, unheld: float) -> Self:
        """For a step whose sets cannot hold this weight. Savings are judged as they are, and so is an infinite cost."""
        return (
            replace(self, unheld=unheld)
            if unheld and not self.judges_savings and self.unserved_charge < math.inf
            else self
        )

    @cached_property
    def without_capacities(self) -> Self:
        """On `Territory.without_capacities`."""
        return self if self.territory.capacities is None else replace(self, territory=self.territory.without_capacities)

    # For the engines

    def problem(
        self,
        *,
        every_k: bool = False,
        settings: IndexSettings = IndexSettings(),
        allowance: Allowance | None = None,
        sample: Indices | None = None,
    ) -> Problem:
        """The numbers for the engines, which see only candidate sites and customers of positive weight.

        With an allowance, it may raise `OutOfTime`. With a `sample`, it has only those rows of the customers.
        """
        problem = self.unlisted_problem(every_k, settings, sample)
        return routed(problem, allowance) if sample is None else routed_from_customers(problem)

    def unlisted_problem(self, every_k: bool, settings: IndexSettings, sample: Indices | None = None) -> Problem:
        """On the territory's own distances, of which nothing has been routed or listed."""
        rows = self._rows(sample)
        sites = self.territory.columns(self.territory.candidates)
        fallback = self.paid_when(self.territory.served(()))[rows]
        numbers = self._charges, rows, sites, self.weights[rows], fallback
        return Problem(*numbers, every_k, seats().count, settings, self.judges_savings)

    def sampled_problem(
        self, scale: float = 1, seed: int = 0, settings: IndexSettings = IndexSettings(), also: Sequence[int] = ()
    ) -> Problem:
        """For when there is no time for the whole: a sample of the customers, by weight, of `scale` times the least.

        The customers in the rows `also` are added to it.
        """
        pull = self.weights / np.random.default_rng(seed).standard_exponential(len(self.weights))
        pairs = len(self.territory.candidates)  # of one customer
        if not self.uses_within and isinstance(routes := self.territory.distances, Routes):
            pairs = max(pairs, routes.network.nodes // NODES_PER_PAIR)
        size = 1 + int(scale * SAMPLED_PAIRS / pairs)
        sample = np.union1d(np.flatnonzero(largest(pull, size) & (pull > 0)), also).astype(np.int64)
        return self.problem(every_k=True, settings=settings, sample=sample)

    def _rows(self, sample: Indices | None) -> Indices:
        return arranged(self.territory.distances, np.flatnonzero(self.weights) if sample is None else sample)

    @cached_property
    def _charges(self) -> Distances:
        """The charge of every pair, which the engines take for its distance. It is held as a table."""
        distances = self.territory.distances
        if self.charges_distance:
            return distances
        if isinstance(distances, Pairs):
            return replace(distances, distance=self.charge(distances.distance))
        m, n = distances.shape
        checks.fits(16 * m * n, f"a table of {m * n:,} costs")
        return Matrix(self.charge(distances.block(ALL, np.arange(n))))

    def break_ties(
        self,
        problem: Problem,
        solutions: Sequence[Solution],
        allowance: Allowance,
        settings: Settings = Settings(),
        obeys: Obeys | None = None,
    ) -> Sequence[Solution]:
        """Sets that cost no more than these, and are better in some other way. Their costs are to be taken anew."""
        return solutions

    def break_ties_in_order(
        self,
        problem: Problem,
        order: Indices,
        allowance: Allowance,
        is_greedy: bool,
        settings: Settings = Settings(),
        obeys: Obeys | None = None,
    ) -> Indices:
        """The same for an order. A greedy one stays greedy."""
        return order

    # For users

    def model(self, k: int | None, relax: bool, **roles: list[int]) -> pyo.ConcreteModel:
        """The Pyomo model, with every customer and site. `roles` has the columns of `existing` and `excluded` sites."""
        from .. import models

        table, fallback = self.for_models()
        build = models.k_median_relaxation if relax else models.k_median
        return build(table, k, self.weights, fallback=fallback, **roles)

    def for_models(self, copies: int = 1) -> tuple[Any, float | None]:
        """The table of charges and the fallback, if a model with so many copies of each pair fits in memory."""
        source = self.territory.distances
        pairs = copies * (len(source.site) if isinstance(source, Pairs) else math.prod(source.shape))
        checks.fits(pairs * MODEL_BYTES_PER_PAIR, f"a model with {pairs:,} customer-site pairs")
        charges = self._charges
        fallback = self.unserved_charge if self.unserved_charge < math.inf else None
        if isinstance(charges, Pairs):
            return PairList(charges.customer, charges.site, charges.distance, charges.shape), fallback
        return charges.block(ALL, np.arange(charges.shape[1])), fallback

    def result_fields(self) -> dict[str, Any]:
        """What every result says about its objective. Call it on the one that is net of the problem."""
        return {"objective": self.name}

    def service_fields(self, served: Served) -> dict[str, Any]:
        """What it adds to a `Service`."""
        return {}

    def cost_at_share(self, share: float) -> float | None:
        """The most that a set costs if it has this share of the demand within reach, where the cost tells that."""
        return None
