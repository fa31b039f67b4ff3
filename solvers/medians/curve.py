"""The best known set, and a lower bound, for every k up to K."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ..arrays import Floats, Indices
from ..problem.problem import Problem
from ..runtime.allowance import GRACE, Allowance, Status
from ..runtime.workers import Job, Workers
from . import islands
from .exact import k_median
from .heuristics import greedy
from .heuristics.incumbent import TOLERANCE
from .relaxation import lagrangian
from .settings import MedianSettings
from .solution import Solution, verdict


class Store(Protocol):
    """Keeps finished work by name, so that a run can go on where an earlier one was killed."""

    def load(self, name: str) -> Solution | None: ...
    def save(self, name: str, solution: Solution) -> None: ...


def run_jobs(
    workers: Workers[Any], jobs: Mapping[int, Job], store: Store | None, name: int, allowance: Allowance, task: str
) -> dict[int, Solution]:
    """The solution of each job that there was time to start. Those that ran to their end are stored under the name."""
    found = {k: stored for k in jobs if store and (stored := store.load(f"{name}-{k}"))}
    jobs = {k: job for k, job in jobs.items() if k not in found}
    allowance.report(task, 0, len(jobs))
    for done, (k, solution) in enumerate(workers.run(jobs, allowance), 1):
        found[k] = solution
        if solution.status is Status.MEMORY_LIMIT:  # a worker in another process cannot set these itself
            allowance.starved.set()
        elif solution.status is Status.TIME_LIMIT:
            allowance.expired.set()
        elif store and solution.status is not Status.INTERRUPTED:
            store.save(f"{name}-{k}", solution)
        allowance.report(task, done, len(jobs))
    return found


class WorkingCurve:
    """It starts from the greedy order. Each k is then refined on its own, so the number of workers changes nothing."""

    def __init__(
        self,
        workers: Workers[Problem],
        max_k: int,
        seed: int,
        allowance: Allowance,
        store: Store | None = None,
        settings: MedianSettings = MedianSettings(),
    ) -> None:
        """`greedy_steps` says how much of `greedy` is truly that order: the rest was made up when time ran out."""
        self.problem = workers.problem
        self.workers = workers
        self.seed = seed
        self.store = store
        self.settings = settings
        order = greedy.extend(self.problem.index, [], max_k, allowance.part(share=0.25, at_least=GRACE))
        self.greedy_steps = len(order)
        self.greedy = greedy.hasten(self.problem.index, order, max_k)
        self.floor = float(self.problem.least.sum())  # the cost with every site open
        self._passes = 0
        self._widest = self.greedy  # the order whose prefixes stand in for the k that cannot serve everyone
        self._best: dict[int, Solution] = {}
        for k, cost in enumerate(self.problem.prefix_costs(self.greedy), 1):
            self._best[k] = verdict(self.problem, self.greedy[:k], cost, self.floor, 0.0, None)

    def __getitem__(self, k: int) -> Solution:
        return self._best[k]

    def __len__(self) -> int:
        return len(self._best)

    @property
    def ks(self) -> range:
        return range(1, len(self) + 1)

    @property
    def first(self) -> int:
        """The first k for which a set is known that serves everyone; K + 1 if there is none. Earlier k do not count."""
        return int(np.isinf(self.costs).sum()) + 1

    @property
    def costs(self) -> Floats:
        """The best known costs, from k = 1. They never rise."""
        return np.array([solution.cost for solution in self._best.values()])

    @property
    def bounds(self) -> Floats:
        return np.array([solution.bound for solution in self._best.values()])

    def connect(self, allowance: Allowance) -> None:
        """Lower `first` as far as a limited search can. The sets before it are chosen to leave out little weight."""
        self._best |= islands.fewest(self.problem, self.greedy, allowance, self.settings)
        self._reconcile()
        if self.first > 1:
            self._widest = islands.widest(self.problem, self.first - 1)
            self.offer(self._widest)

    def refine(self, gaps: Mapping[int, float], allowance: Allowance, task: str, effort: float = math.inf) -> bool:
        """Work on each k until its gap is reached, or it has had `effort` times the usual allowance of work.

        Returns whether some k ran out of time.
        """
        self._passes += 1
        name = self._passes if effort < math.inf else 0  # however many tries a proof took, it is the same proof
        jobs = {}
        # K and the powers of 2 go first, then the rest ever more finely: if time runs out, each k has near multipliers.
        for k in sorted(gaps, key=lambda k: (k not in (len(self), k & -k), -(k & -k))):
            known, gap = self[k], gaps[k]
            if known.bound >= known.cost * (1 - self.problem.yardstick.slack(known.cost, gap) - TOLERANCE):
                continue
            usual = self.settings.usual_work + self.settings.usual_passes * self.problem.pass_work(k)
            arguments = {"k": k, "gap": gap, "seed": self.seed, "start": known, "settings": self.settings}
            jobs[k] = Job(k_median, arguments, effort * usual)
        found = run_jobs(self.workers, jobs, self.store, name, allowance, task)
        self._best |= found
        self._reconcile()
        return any(solution.status is Status.TIME_LIMIT for solution in found.values())

    def solve(self, ks: Iterable[int], gap: float, allowance: Allowance) -> list[Solution]:
        """Prove each k to within the gap. All get a fair try before the hard ones get the rest of the time."""
        gaps = dict.fromkeys(ks, gap)
        self.refine(gaps, allowance, "Solving each k", effort=1)
        while self.refine(gaps, allowance, "Proving each k") and not allowance.stop:
            pass
        sets = {k: self[k].sites if math.isfinite(self[k].cost) else self._widest[:k] for k in gaps}
        stop = allowance.stop or allowance.cut_short
        return [verdict(self.problem, sets[k], self[k].cost, self[k].bound, gap, stop) for k in gaps]

    def offer(self, order: Indices) -> Floats:
        """Take up those prefixes of an order that beat the best known sets, and return the costs of all."""
        costs = self.problem.prefix_costs(order)
        for k, cost in enumerate(costs, 1):
            if cost < self[k].cost * (1 - 1e-13):
                self._update(k, order[:k], cost)
        self._reconcile()
        return costs

    def _reconcile(self) -> None:
        """Share what is known between the k: costs never rise with k, and multipliers found for one k bound every k.

        Both hold only because a count is all that limits a step. Rules that differ by k would make them false.
        """
        for k in self.ks[1:]:
            if self[k].cost > self[k - 1].cost:
                sites = np.append(self[k - 1].sites, self.greedy[~np.isin(self.greedy, self[k - 1].sites)][0])
                self._update(k, sites, self.problem.cost_of(sites))
        bounds = self.bounds
        for solution in self._best.values():
            if solution.saddle:
                bounds = np.maximum(bounds, lagrangian.bounds(*solution.saddle[:2], len(self)))
        for k, bound in zip(self.ks, np.maximum.accumulate(bounds[::-1])[::-1]):
            if bound > self[k].bound:
                self._update(k, self[k].sites, self[k].cost, bound)

    def _update(self, k: int, sites: Indices, cost: float, bound: float = 0.0) -> None:
        new = verdict(self.problem, sites, cost, max(bound, self[k].bound), 0.0, None)
        self._best[k] = replace(new, saddle=self[k].saddle)
