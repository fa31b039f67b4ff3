"""The best known set, and a lower bound, for each of several stages, whose rows may differ in any way."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Floats, Indices
from ..medians.curve import Store, run_jobs
from ..medians.solution import SaddlePoint, Solution
from ..runtime.allowance import Allowance, Status
from ..runtime.workers import Job, Workers
from .costing import Costing
from .exact import best_set, borrowed
from .incumbent import RuledIncumbent
from .rows import Choice
from .settings import RuledSettings


class RuledCurve:
    """Stages are numbered from 0. Each starts from a set that obeys its rows and serves everyone."""

    def __init__(
        self,
        workers: Workers[Costing],
        choices: Sequence[Choice],
        starts: Sequence[Indices],
        seed: int,
        store: Store | None = None,
        settings: RuledSettings = RuledSettings(),
    ) -> None:
        self.costing = workers.problem
        self.workers, self.store = workers, store
        self.choices, self.seed, self.settings = choices, seed, settings
        self.solutions = [
            self._incumbent(t, sites).verdict(self.costing.floor(choices[t]), None) for t, sites in enumerate(starts)
        ]
        self._passes = 0

    def __len__(self) -> int:
        return len(self.choices)

    @property
    def costs(self) -> Floats:
        return np.array([solution.cost for solution in self.solutions])

    @property
    def bounds(self) -> Floats:
        return np.array([solution.bound for solution in self.solutions])

    def _incumbent(self, t: int, sites: Indices, gap: float = 0.0) -> RuledIncumbent:
        return RuledIncumbent(self.costing, self.choices[t], sites, gap, self.seed, self.settings)

    def _judged(self, t: int, sites: Indices, gap: float, stop: Status | None) -> Solution:
        """What is known of a stage, with these sites if they are better."""
        known = self.solutions[t]
        best = self._incumbent(t, known.sites, gap)
        if not np.array_equal(np.sort(sites), known.sites):
            best.offer(sites)
        return replace(best.verdict(known.bound, stop), saddle=known.saddle, dual=known.dual)

    def offer(self, chain: Sequence[Indices]) -> None:
        """Take up those of a set for each stage that beat the best known."""
        self.solutions = [self._judged(t, sites, 0.0, None) for t, sites in enumerate(chain)]

    def make_falling(self) -> None:
        """A search that was cut short may leave a stage dearer than the one before. That one's set is then extended."""
        for t in range(1, len(self)):
            before, choice = self.solutions[t - 1].sites, self.choices[t]
            is_dearer = self.solutions[t].cost > self.costing.cost(choice, before)
            if is_dearer and (sites := choice.rows.extended(before, partial(self._is_in, t))) is not None:
                self.solutions[t] = self._judged(t, sites, 0.0, None)

    def _is_in(self, t: int, _: Indices) -> Floats:
        return 1.0 * np.isin(np.arange(self.costing.n), self.solutions[t].sites)

    def judged(self, gap: float, stop: Status | None) -> list[Solution]:
        """The solutions, each with the status that it has for this gap."""
        return [self._judged(t, one.sites, gap, stop) for t, one in enumerate(self.solutions)]

    @property
    def _reached(self) -> dict[int, SaddlePoint]:
        """The saddle points of the stages that the search has reached."""
        return {t: one.saddle for t, one in enumerate(self.solutions) if one.saddle and one.saddle.y.any()}

    def share_multipliers(self, allowance: Allowance) -> None:
        """Bound each stage that the search has not reached, or had to leave early, by a neighbour's multipliers."""
        reached = self._reached
        for t, one in enumerate(self.solutions):
            is_wanting = one.status is not Status.OPTIMAL and (t not in reached or bool(allowance.cut_short))
            if not is_wanting or allowance.overdue:
                continue
            saddles = [*(reached[own] for own in _by_distance(reached, t)[:2]), self.costing.plain_saddle()]
            y = reached[t].y if t in reached else np.zeros(self.costing.n)
            bounds = (borrowed(self.costing, self.choices[t], own._replace(y=y)) for own in saddles)
            if (bound := max(bounds, key=lambda own: own.value)).value > one.bound:
                self.solutions[t] = replace(one, bound=bound.value, saddle=bound.saddle, dual=bound.dual)
                self.solutions[t] = self._judged(t, one.sites, 0.0, None)

    def usual_work(self, t: int) -> float:
        fewest = 1 if self.choices[t].size else self.settings.spare_sites  # a first set for some money may be tiny
        return self.costing.usual_work(max(fewest, len(self.solutions[t].sites)), self.settings)

    def refine(self, gaps: Mapping[int, float], allowance: Allowance, task: str, effort: float = math.inf) -> bool:
        """As `WorkingCurve.refine`. Of many new stages, every few go first, and lend the others their multipliers."""
        self._passes += 1
        name = self._passes if effort < math.inf else 0
        is_vital = effort < math.inf and len(gaps) <= self.settings.few_stages
        # As for counts, the stages are taken ever more finely: if time runs out, each has near multipliers.
        turns = sorted(gaps, key=lambda t: (t != len(self) - 1, -((t + 1) & -(t + 1))))
        is_new = len(set(gaps) - set(self._reached)) > self.settings.few_stages
        leading = len(turns) // self.settings.lending + 1 if is_new else len(turns)
        found: dict[int, Solution] = {}
        for wave in turns[:leading], turns[leading:]:
            jobs, reached = {}, self._reached
            for t in wave:
                if self._judged(t, self.solutions[t].sites, gaps[t], None).status is Status.HEURISTIC:
                    start = self._start(t, reached)
                    arguments = {"choice": self.choices[t], "start": start, "gap": gaps[t], "seed": self.seed}
                    work = effort * self.usual_work(t)
                    jobs[t] = Job(best_set, arguments | {"settings": self.settings}, work, is_vital)
            found |= run_jobs(self.workers, jobs, self.store, name, allowance, task) if jobs else {}
            self.solutions = [found.get(t, one) for t, one in enumerate(self.solutions)]
        return any(solution.status is Status.TIME_LIMIT for solution in found.values())

    def _start(self, t: int, reached: Mapping[int, SaddlePoint]) -> Solution:
        """What is known of a stage; if the search has not reached it, with the saddle point of a neighbour."""
        known = self.solutions[t]
        if t in reached or not reached or len(self) <= self.settings.few_stages:
            return known
        near = _by_distance(reached, t)[0]
        if abs(near - t) >= self.settings.lending:
            return known
        lent = borrowed(self.costing, self.choices[t], reached[near])
        return replace(known, bound=max(known.bound, lent.value), saddle=lent.saddle, dual=lent.dual)

    def solve(self, gap: float, allowance: Allowance) -> None:
        """Prove each stage to within the gap. All get a fair try before the hard ones get the rest of the time."""
        gaps = dict.fromkeys(range(len(self)), gap)
        if len(self) > 1:
            self.refine(gaps, allowance, "Solving each step", effort=1)
        while self.refine(gaps, allowance, "Proving each step") and not allowance.stop:
            pass


def _by_distance(stages: Iterable[int], t: int) -> list[int]:
    """Those other than t, the nearest first."""
    return sorted(set(stages) - {t}, key=lambda own: (abs(own - t), own))
