"""Offline k-median solvers, each with the factors that it promises, for the reductions to build on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import checks
from ..instance import Instance
from ..models.errors import InputError
from ..objectives import objective_for
from ..objectives.base import Objective
from ..request import clock, refuse_capacities, require_reach, weakest
from ..solvers.arrays import Floats
from ..solvers.medians import islands
from ..solvers.medians.heuristics import bicriteria, greedy, multiswap
from ..solvers.medians.settings import MedianSettings
from ..solvers.medians.solution import Solution, verdict
from ..solvers.problem.problem import Problem
from ..solvers.runtime.allowance import Allowance, OutOfTime, Status
from ..stages import Budget, Count, Stage

__all__ = ["Offline", "exact_solver", "greedy_solver", "local_search"]

BOUND_WORK = 1e8  # for the lower bound at which the greedy solver may stop


@dataclass(frozen=True)
class Offline:
    """A solver whose sets cost at most `cost_factor` × opt_k, and have size at most `size_factor` × k.

    Attributes:
        solve: From an instance and k to the ids of new sites. With site weights, k is a budget, and the weights
            come as the keyword `site_weights`. Under another objective than distance, so do `objective` and `within`.
        needs_metric: The cost factor holds only on a metric.
    """

    solve: Callable[..., Iterable[str]]
    cost_factor: float = 1.0
    size_factor: float = 1.0
    needs_metric: bool = False


@dataclass(frozen=True)
class _Own:
    """The `solve` of a solver of ours: an engine that takes numbers and an allowance of time."""

    engine: Callable[[Problem, Stage, Allowance], Solution]

    def __call__(
        self,
        instance: Instance,
        k: Any,
        site_weights: Mapping[str, float] | None = None,
        objective: str = "distance",
        within: float | None = None,
    ) -> tuple[str, ...]:
        with clock(None, None) as allowance:
            goal = objective_for(instance, objective, within, needs_sum=True)
            solve = Calls(Offline(self), instance, goal, allowance, site_weights)
            return solve(k)


class Calls:
    """An offline solver at work on one instance. It checks each answer, and keeps track of what is still promised."""

    def __init__(
        self,
        offline: Offline,
        instance: Instance,
        objective: Objective,
        allowance: Allowance,
        site_weights: Mapping[str, float] | None = None,
    ):
        refuse_capacities(objective.territory)
        self.offline = offline
        self.instance = instance
        self.allowance = allowance
        self.site_weights = site_weights
        self.site_costs = None if site_weights is None else _site_costs(instance, site_weights)
        self.status = Status.OPTIMAL
        self._objective = objective
        self._territory = objective.territory
        self._is_sample = False
        try:
            self._problem = objective.problem(every_k=True, allowance=allowance)
            if isinstance(offline.solve, _Own):
                self._problem.prepare(allowance)
        except OutOfTime:
            self._problem = objective.sampled_problem()
            self._is_sample = True
            self.status = allowance.stop or Status.TIME_LIMIT

    def stage(self, k: Any) -> Stage:
        """What k allows: so many sites or, under site weights, so much weight."""
        if self.site_costs is None:
            most = len(self.instance.candidates)
            return Count(checks.whole_number(k, "k", 1, most, ", the number of candidate sites"))
        if checks.amount(k, "a budget") < self.site_costs.min():
            raise InputError(f"the budget {k:g} buys no site; the lightest has weight {self.site_costs.min():g}.")
        return Budget(k, self.site_costs)

    def __call__(self, k: Any) -> tuple[str, ...]:
        stage = self.stage(k)
        solve = self.offline.solve
        if isinstance(solve, _Own):
            solution = self._by_engine(solve, stage)
            require_reach(self._territory, self._problem, solution)
            self.status = weakest([self.status, solution.status])
            if isinstance(stage, Count):  # ties are broken by exchanges, which may not fit a budget
                [solution] = self._objective.break_ties(self._problem, [solution], self.allowance)
            return self._territory.ids(solution.sites)
        more: dict[str, Any] = {} if self.site_weights is None else {"site_weights": self.site_weights}
        if not self._objective.charges_distance:
            more |= {"objective": self._objective.name, "within": self._objective.within}
        sites = tuple(dict.fromkeys(map(str, solve(self.instance, k, **more))))
        if wrong := set(sites) - set(self.instance.candidates):
            raise InputError(f"the offline solver chose {checks.quoted(sorted(wrong))}, not among the candidates.")
        if not stage.allows(self._territory.numbers(sites), self.offline.size_factor) or math.isinf(self.cost(sites)):
            raise InputError(f"for k = {k} the offline solver broke its size factor, or left a customer unserved.")
        return sites

    def _by_engine(self, solve: _Own, stage: Stage) -> Solution:
        try:
            solution = solve.engine(self._problem, stage, self.allowance)
        except OutOfTime:  # it had to sort every pair first
            solution = stage.best(self._problem, self.allowance)
        if self._is_sample:
            return Solution(solution.sites, self.cost(self._territory.ids(solution.sites)), 0.0, self.status)
        return solution

    def first(self, max_k: int) -> int:
        """The first k for which a set is found that serves everyone; max_k if there is none."""
        problem = self._problem
        if math.isfinite(problem.cost_of(np.arange(1))):
            return 1
        order = greedy.hasten(problem.index, greedy.extend(problem.index, [], max_k, self.allowance), max_k)
        tried = islands.fewest(problem, order, self.allowance, MedianSettings())
        return min(max_k, max((k + 1 for k, found in tried.items() if math.isinf(found.cost)), default=1))

    def cost(self, sites: Iterable[str]) -> float:
        return self._objective.cost(self._territory.served(sites))

    def labels(self) -> dict[str, Any]:
        """The fields of the result that say what it is about."""
        about = {"unit": self.instance.unit, "instance": self.instance, "within": self._objective.within}
        return about | self._objective.net_of(self._problem).result_fields()

    def size(self, k: Any, sites: Iterable[str]) -> float:
        return self.stage(k).size(self._territory.numbers(sites))

    @property
    def stop(self) -> Status:
        """Why the reduction stopped. It claims nothing optimal of its own."""
        return weakest([Status.HEURISTIC, self.status])

    def cost_factor(self, stretch: float | None) -> float | None:
        """What the answers so far are sure to meet."""
        holds = self.stop is Status.HEURISTIC and (stretch == 1 or not self.offline.needs_metric)
        return self.offline.cost_factor if holds else None


def _site_costs(instance: Instance, site_weights: Mapping[str, float]) -> Floats:
    by_id = {str(site): weight for site, weight in site_weights.items()}
    if missing := [site for site in instance.candidates if site not in by_id]:
        raise InputError(f"these sites have no site weight: {checks.quoted(missing)}.")
    site_costs = checks.array([by_id[site] for site in instance.candidates], "site weights")
    if len(bad := np.flatnonzero(~((site_costs > 0) & (site_costs < checks.LARGEST)))):
        name = instance.candidates[bad[0]]
        raise InputError(f"the weight of site {name!r} must be a positive number. Give a free site as existing.")
    return site_costs


def exact_solver(seed: int = 0) -> Offline:
    """`k_median`, with both factors 1. Under site weights it is the search for a budget."""
    return Offline(_Own(lambda problem, stage, allowance: stage.best(problem, allowance, seed=seed)))


def local_search(swaps: int = 1, epsilon: float = 0.01) -> Offline:
    """Local search that exchanges up to p = `swaps` sites at once: on a metric, a (3 + 2/p + ε)-approximation.

    Arya et al. (SIAM J. Comput. 33, 2004) add up k test exchanges to get cost ≤ (3 + 2/p) opt + k × the best saving.
    So it is enough to take exchanges that save a share δ = ε / (k (3 + 2/p + ε)), and their number is polynomial.
    A step looks at about (kn)^p exchanges, so p = 1 is the practical setting.
    """
    checks.whole_number(swaps, "swaps", 1)
    if not checks.amount(epsilon, "epsilon"):
        raise InputError("epsilon must be above 0: it is what makes the search end in polynomial time.")
    factor = 3 + 2 / swaps + epsilon

    def engine(problem: Problem, stage: Stage, allowance: Allowance) -> Solution:
        if not isinstance(stage, Count):
            raise InputError("local search has no guarantee under site weights; use the exact or the greedy solver.")
        k = stage.limit
        sites = multiswap.local_optimum(problem.lists(allowance), k, swaps, epsilon / (k * factor), allowance)
        return verdict(problem, sites, problem.cost_of(sites), 0.0, 0.0, allowance.stop)

    return Offline(_Own(engine), cost_factor=factor, needs_metric=True)


def greedy_solver(instance: Instance, *, stop_early: bool = True) -> Offline:
    """Theorem 5: cost at most opt_k with at most ⌈k ln(2m²)⌉ + 1 sites, in polynomial time, for any distances.

    Under site weights, the sites weigh at most k (ln(2m²) + 2). With `stop_early`, it ends as soon as its cost is
    down to a proven lower bound on opt_k, which takes far fewer sites.
    """

    def engine(problem: Problem, stage: Stage, allowance: Allowance) -> Solution:
        enough = Count(stage.most_sites).best(problem, allowance.part(work=BOUND_WORK)).bound if stop_early else 0.0
        site_costs = stage.site_costs if isinstance(stage, Budget) else None
        enough = enough if enough < math.inf else 0.0
        sites = bicriteria.cheap_set(problem.lists(allowance), stage.limit, site_costs, enough, allowance)
        return verdict(problem, sites, problem.cost_of(sites), 0.0, 0.0, allowance.stop)

    return Offline(_Own(engine), size_factor=math.log(2 * int(np.count_nonzero(instance.weights)) ** 2) + 2)
