"""The best set for one quota and for each of several; and the fewest sites that put everyone within a distance."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..medians.curve import Store, run_jobs
from ..medians.solution import SaddlePoint, Solution
from ..runtime.allowance import Allowance, Status, status_of
from ..runtime.workers import Job, Workers
from . import greedy, packing
from .covers import Quota, has_rules
from .packing import Packing
from .search import SAME, CoverSearch
from .trips import TripFinder

MOST_APART = 500  # for more sites than this, the first bound is not worth its time


class Evidence(NamedTuple):
    """What a search leaves behind. It travels as a solution's `saddle`, so that workers and checkpoints keep it."""

    weight: Floats  # for the first customers of the working set
    shown: Floats  # the one bound that those show
    working: Indices


def evidence_of(solution: Solution) -> Evidence:
    return Evidence(*solution.saddle) if solution.saddle else Evidence(np.empty(0), np.zeros(1), np.empty(0, np.int64))


def resumed(trips: TripFinder, quota: Quota, start: Solution, seed: int) -> CoverSearch:
    weight, [shown], working = evidence_of(start)
    search = CoverSearch(trips, [quota], start.sites, [seed, quota.size, len(working)], working=[working])
    search.bound, search.shown = start.bound, float(shown)
    search.evidence = Packing(0.0, weight, search.evidence.dual if start.dual is None else start.dual)
    return search


def solution_of(search: CoverSearch, gap: float, stop: Status | None) -> Solution:
    saddle = SaddlePoint(*Evidence(search.evidence.weight, np.array([search.shown]), search.customer))
    found = Solution(np.sort(search.order), search.value, search.bound, Status.HEURISTIC, saddle, search.evidence.dual)
    return judged(found, gap, stop)


def judged(one: Solution, gap: float, stop: Status | None) -> Solution:
    status = status_of(one.bound, one.cost, gap, 4 * SAME, stop)
    return replace(one, bound=one.cost if status is Status.OPTIMAL else one.bound, status=status)


def best_set(trips: TripFinder, quota: Quota, start: Solution, allowance: Allowance, gap: float, seed: int) -> Solution:
    """To within the gap, or as far as the allowance goes."""
    search = resumed(trips, quota, start, seed)
    with allowance.surviving_lack_of_memory():
        search.solve(gap, allowance)
    return solution_of(search, gap, allowance.stop or allowance.cut_short)


def weighed(trips: TripFinder, quota: Quota, start: Solution, seed: int, allowance: Allowance) -> CoverSearch:
    """For a proof: with the weights taken as near to the solution's bound as the usual work does."""
    search = resumed(trips, quota, start, seed)
    search.weigh(usual_work(trips, quota.size), allowance.part(), start.bound)
    return search


def usual_work(trips: TripFinder, k: int) -> float:
    """A small problem needs less."""
    settings = trips.settings
    return min(settings.usual_work, 1e7 + 1e4 * trips.m * trips.n) + settings.usual_work_per_pair * (
        trips.m + trips.n
    ) * min(k, 100)


class CenterCurve:
    """The best known set and a bound for each of some rising quotas, which are numbered from 0."""

    def __init__(
        self,
        workers: Workers[TripFinder],
        quotas: Sequence[Quota],
        starts: Iterable[Indices],
        seed: int,
        store: Store | None,
    ) -> None:
        self.trips, self.workers, self.quotas, self.seed, self.store = workers.problem, workers, quotas, seed, store
        self.sizes = [quota.size for quota in quotas]
        self._far, self._apart = greedy.far_apart(self.trips, 1 + min(self.sizes[-1], MOST_APART))
        self.solutions = [self._first(sites) for sites in starts]
        self._passes = 0

    def _first(self, sites: Indices) -> Solution:
        """k sites cannot serve k + 1 customers who are far apart; nor the farthest one better than its nearest site."""
        trip = self.trips.under(sites)
        least = self.trips.row(u := int(trip.argmax())).min()
        saddle = SaddlePoint(*Evidence(np.array([len(sites) + 1.0]), np.array([least]), np.array([u])))
        if (k := len(sites)) < len(self._far) and self._apart[k] > least:
            least = self._apart[k]
            saddle = SaddlePoint(*Evidence(np.ones(k + 1), np.array([least]), self._far[: k + 1]))
        return judged(Solution(np.sort(sites), float(trip[u]), float(least), Status.HEURISTIC, saddle), 0.0, None)

    @property
    def costs(self) -> Floats:
        return np.array([one.cost for one in self.solutions])

    @property
    def bounds(self) -> Floats:
        return np.array([one.bound for one in self.solutions])

    def offer(self, order: Indices) -> Floats:
        """Take up those prefixes of an order that obey and beat the best known sets. Returns the costs of all."""
        costs = self.trips.costs(order, self.sizes)
        for t, (cost, (size, rules)) in enumerate(zip(costs.tolist(), self.quotas)):
            if cost < self.solutions[t].cost and rules.allow(order[:size]):
                self.solutions[t] = replace(self.solutions[t], sites=np.sort(order[:size]), cost=cost)
        return costs

    def refine(self, gaps: Mapping[int, float], allowance: Allowance, task: str, effort: float = math.inf) -> bool:
        """As `WorkingCurve.refine`."""
        self._passes += 1
        jobs = {}
        for t, gap in gaps.items():
            if judged(self.solutions[t], gap, None).status is Status.HEURISTIC:
                arguments = {"quota": self.quotas[t], "start": self.solutions[t], "gap": gap, "seed": self.seed}
                jobs[t] = Job(best_set, arguments, effort * usual_work(self.trips, self.sizes[t]), is_vital=True)
        if len(self.quotas) == len(jobs) == 1 and not self.store:  # in this thread, where it can report
            part = allowance.part(work=jobs[0].work)
            self.solutions[0] = best_set(self.trips, allowance=part, **jobs[0].arguments)
            return False
        found = run_jobs(self.workers, jobs, self.store, self._passes if effort < math.inf else 0, allowance, task)
        for t, solution in found.items():
            self.solutions[t] = solution
        if not has_rules(self.quotas):
            self._reconcile()
        return any(solution.status is Status.TIME_LIMIT for solution in found.values())

    def solve(self, gap: float, allowance: Allowance, stages: Iterable[int] | None = None) -> None:
        """Prove each stage to within the gap. All get a fair try before the hard ones get the rest of the time."""
        gaps = dict.fromkeys(range(len(self.quotas)) if stages is None else stages, gap)
        if len(gaps) > 1:
            self.refine(gaps, allowance, "Solving each k", 1)
        while self.refine(gaps, allowance, "Proving each k") and not allowance.stop:
            pass

    def _reconcile(self) -> None:
        """Without rules, costs never rise with k, and a bound for one k holds for fewer sites."""
        known = self.solutions
        for t in range(1, len(known)):
            if known[t].cost > known[t - 1].cost:
                sites = greedy.farthest_first(self.trips, known[t - 1].sites, self.sizes[t])
                known[t] = replace(known[t], sites=np.sort(sites), cost=float(self.trips.under(sites).max()))
        for t in reversed(range(len(known) - 1)):
            if evidence_of(known[t + 1]).shown > max(known[t].bound, evidence_of(known[t]).shown):
                known[t] = replace(known[t], saddle=known[t + 1].saddle)
            known[t] = replace(known[t], bound=max(known[t].bound, known[t + 1].bound))

    def judged(self, gap: float, stop: Status | None) -> list[Solution]:
        return [judged(one, gap, stop) for one in self.solutions]


def fewest_within(trips: TripFinder, radius: float, seed: int, allowance: Allowance) -> tuple[int, Indices | None]:
    """The location set covering problem: a number that no cover is below, and the smallest that is found.

    Every customer has to have a site within the radius.
    """
    radii = np.array([radius])
    trip, is_taken = trips.fallback.copy(), np.zeros(trips.n, bool)
    sites, working, least = [], [], 0
    while trip.max() > radius:  # farthest first. Customers who share no site need one each.
        if allowance.overdue:
            return max(1, least), None
        row = trips.row(u := int(trip.argmax()))
        if not (is_taken & (row <= radius)).any():
            is_taken |= row <= radius
            least += 1
        working.append(u)
        sites.append(int(row.argmin()))
        np.minimum(trip, trips.column(sites[-1]), out=trip)
        trip[u] = 0.0
    best, customers = np.array(sites, np.int64), np.array(working, np.int64)
    work, stride = trips.settings.first_turn, 1 + len(best) // 8
    while least < len(best) and not allowance.stop:
        allowance.report(f"Covering everyone with {least:,} to {len(best):,} sites")
        k = max(least, len(best) - stride)
        load = np.bincount(trips.nearest(best)[1], minlength=len(best))
        start = best[np.argsort(-load, kind="stable")]
        search = CoverSearch(trips, [Quota.free(k, trips.n)], start, [seed, k, len(customers)], working=[customers])
        answer: bool | None = search.briefly(radii, work, allowance) or None
        if not answer and len(search.customer) and trips.settings.use_weights:
            part = allowance.part(work=work / 2)
            least = max(least, math.ceil(search.rule_out(radii, part).value - packing.MARGIN))
            allowance.spend(part.spent)
        if not answer and k >= least and stride == 1:
            answer = search.decide(radii, work, allowance)
        customers = search.customer
        if answer:
            best = search.order
        else:
            least = k + 1 if answer is False else least
            work, stride = work * trips.settings.growth ** (1 if stride == 1 else 0.5), max(1, stride // 2)
    return least, np.sort(best)
