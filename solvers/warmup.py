"""Compiling every kernel ahead of a run, so that it happens once and counts against no time limit."""

from __future__ import annotations

import numpy as np
from numba.core import event

from .medians.curve import WorkingCurve
from .orders.search import Orders
from .problem import stretch
from .problem.distances import Metric, Points
from .problem.problem import Problem
from .runtime.budget import Budget
from .runtime.workers import Workers


class _Compiling(Exception):
    pass


class _Alarm(event.Listener):
    def on_start(self, _: object) -> None:
        raise _Compiling

    def on_end(self, _: object) -> None:
        pass


def is_compiled() -> bool:
    """Whether the kernel that `compile_all` takes last is in the cache. Nothing is compiled to find out."""
    try:
        with event.install_listener("numba:compile", _Alarm()):
            stretch.measure(np.ones((1, 1)))
    except _Compiling:
        return False
    return True


def compile_all() -> None:
    """Plan for a few points, which calls every kernel."""
    points, everyone = np.random.default_rng(0).random((12, 2)), np.arange(12)
    distances = Points.between(points, points, Metric.EUCLIDEAN, None)
    problem, budget = Problem(distances, everyone, everyone, np.ones(12), np.full(12, np.inf), 12, threads=1), Budget()
    with Workers(problem) as workers:
        curve = WorkingCurve(workers, 4, seed=0)
        curve.solve(curve.ks, 0.0, budget)
    orders = Orders(curve, np.ones(4, bool), seed=0)
    orders.add(curve.greedy[::-1].copy())
    orders.polish(0.0, budget)
    stretch.measure(np.ones((1, 1)))
