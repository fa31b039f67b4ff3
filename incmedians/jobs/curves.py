"""What the jobs that work on every k share: the engines' curve, the baseline, and the k that meets a target."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from ..core import measures
from ..core.territory import Territory
from ..request import require_reach
from ..results import Service
from ..solvers.medians.curve import WorkingCurve
from ..solvers.problem.problem import Problem
from ..solvers.runtime.budget import Budget
from ..solvers.runtime.workers import Workers
from .checkpoint import Checkpoint

STEP_WORK, PASS_WORK = 200, 25  # nanoseconds: to measure a step, per customer and site; and per unit of a pass


@contextmanager
def curve_of(
    land: Territory,
    problem: Problem,
    max_k: int,
    seed: int,
    budget: Budget,
    executor: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    settings: object = None,
    last: int | None = None,
) -> Iterator[WorkingCurve]:
    """A curve that serves everyone by the `last` k that counts. Its checkpoint goes once the run has ended."""
    budget.report("Sorting distances")
    problem.least  # noqa: B018  (all that threads share is made once, here)
    store = None if checkpoint is None else Checkpoint(Path(checkpoint), problem, (max_k, seed, settings))
    with Workers(problem, executor) as workers:
        curve = WorkingCurve(workers, max_k, seed, budget, store)
        curve.connect(budget)
        require_reach(land, problem, curve[last or max_k])
        yield curve
    if store and not budget.cut_short:
        store.clear()


def before_the_measures(budget: Budget, problem: Problem, max_k: int, passes: int = 0) -> Budget:
    """A budget that leaves the time to describe every step, and to make so many passes over all sites for each."""
    work = max_k * (STEP_WORK * (problem.m + max_k) + passes * PASS_WORK * problem.pass_work(max_k))
    return budget.part(share=max(0.5, 1 - work * 1e-9 / budget.seconds) if budget.seconds else 1.0)


def baseline(land: Territory, within: float | None) -> Service | None:
    return Service(**measures.of_sites(land, (), within)) if land.existing else None


def first_k(start: Service | None, steps: Sequence[Service], target_mean: float | None) -> int | None:
    """The first k whose mean distance is at most the target; 0 if the existing sites already get there."""
    if target_mean is None:
        return None
    return next((k for k, step in enumerate([start, *steps]) if step and step.mean_distance <= target_mean), None)
