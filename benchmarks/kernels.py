"""Compiling or loading the kernels ahead of a run, so that no table times that."""

from __future__ import annotations

import numpy as np

from incmedians.solvers.medians.branching import dominance
from incmedians.solvers.medians.curve import WorkingCurve
from incmedians.solvers.medians.decomposition import borders
from incmedians.solvers.medians.heuristics.incumbent import Incumbent
from incmedians.solvers.medians.matheuristics import annealing
from incmedians.solvers.medians.relaxation import lagrangian
from incmedians.solvers.medians.relaxation.node import Node
from incmedians.solvers.orders import order_bound
from incmedians.solvers.orders.anneal import Annealer
from incmedians.solvers.orders.cover_sketch import cover_sketch
from incmedians.solvers.orders.search import Orders
from incmedians.solvers.orders.settings import OrderSettings
from incmedians.solvers.problem import stretch
from incmedians.solvers.problem.coverage import Coverage, coverage
from incmedians.solvers.problem.distances import Matrix, Metric, Pairs, Points
from incmedians.solvers.problem.problem import Problem
from incmedians.solvers.problem.scan import Scan
from incmedians.solvers.problem.spatial import Spatial
from incmedians.solvers.runtime.allowance import Allowance
from incmedians.solvers.runtime.workers import Workers
from incmedians.stages import Budget


def compile_all() -> None:
    """Plan for a few points, and ask what only larger problems ask."""
    points = np.random.default_rng(0).random((12, 2))
    everyone = np.arange(12)
    numbers = Points.between(points, points, Metric.EUCLIDEAN, None), everyone, everyone, np.ones(12)
    problem = Problem(*numbers, np.full(12, np.inf), True, threads=1)
    allowance = Allowance()
    with Workers(problem) as workers:
        curve = WorkingCurve(workers, 4, 0, allowance)
        curve.solve(curve.ks, 0.0, allowance)
    orders = Orders(curve, np.ones(4, bool), seed=0)
    orders.add(curve.greedy[::-1].copy())
    orders.polish(0.0, allowance)
    pdhg = order_bound.root_of(curve, curve.greedy, np.full(4, 2.0), [2, 3], orders.settings.chain, allowance)
    pdhg.round(1, 0.1, 2.0, allowance)
    for kind in Scan, Spatial:
        kind(*numbers, problem.fallback, 1).gains(problem.fallback, 1)
    Matrix(points).block(everyone, everyone[:1])
    for sites in everyone, everyone[:1]:
        Pairs.listed(everyone, everyone, np.ones(12), (12, 12)).block(everyone, sites)
    lists = problem.lists()
    ones = np.ones(12)
    node = Node(lists, 3, everyone[:0], ones / 4, ones / 50, ones / 4, 0.0)
    lagrangian.climb(lists, lagrangian.state_at(lists, node.multiplier, node.y, node.step), 3, 1.0, 1, 1.0)
    regions = borders.first_regions(node, curve.settings)
    borders.disputes(lists, borders.borders(lists, node.multiplier, *regions), ones > 0)
    _cover(coverage(numbers[0], 0.3, everyone, everyone, ones, ones < 0, 1), allowance)
    stretch.measure(np.ones((1, 1)))
    Budget(3.5, 1 + points[:, 0]).best(problem, allowance)


def _cover(problem: Coverage, allowance: Allowance) -> None:
    rng = np.random.default_rng(0)
    few = np.arange(3)
    y = np.full(problem.n, 3 / problem.n)
    node = dominance.undominated(Node(problem.lists(), 3, few[:0], problem.fallback, problem.fallback, y, 0.0))
    annealing.SetAnnealer(node, Incumbent(problem.index, 3, rng, True, problem.ceiling), 1).run(1.0, 0, rng, allowance)
    sketch = cover_sketch(problem, few, rng, OrderSettings(), allowance)
    Annealer(sketch, [few], problem.yardstick, np.ones(1, bool), few, OrderSettings(), allowance).worst(few[:1])
