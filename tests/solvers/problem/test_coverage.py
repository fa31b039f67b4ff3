"""The pairs within reach, and the kernels that search them, against plain numpy."""

import pickle
from itertools import combinations

import numpy as np
import pytest

from incmedians.solvers.medians import exact
from incmedians.solvers.medians.branching import dominance
from incmedians.solvers.medians.heuristics.incumbent import Incumbent
from incmedians.solvers.medians.matheuristics import annealing
from incmedians.solvers.medians.relaxation.node import Node
from incmedians.solvers.medians.relaxation.root import Root
from incmedians.solvers.medians.settings import MedianSettings
from incmedians.solvers.problem.coverage import coverage, within
from incmedians.solvers.problem.distances import ALL, Matrix, Metric, Pairs, Points
from incmedians.solvers.runtime.allowance import Allowance


def grid(seed, m, n, rounding=None, dimensions=2):
    rng = np.random.default_rng(seed)
    places = (rng.integers(0, 20, (count, dimensions)).astype(float) for count in (m, n))
    points = Points.between(*places, Metric.EUCLIDEAN, rounding)
    return rng, points, points.block(ALL, np.arange(n))


def problem_of(seed, m=60, n=14):
    """With what each site covers, and the weight that each customer has at stake: none if no site is near."""
    rng, points, table = grid(seed, m, n)
    weight, covered = rng.integers(1, 9, m).astype(float), rng.random(m) < 0.1
    stake = weight * ~covered * (table <= 5).any(axis=1)
    return coverage(points, 5, np.arange(m), np.arange(n), weight, covered, 1), table <= 5, stake


def node_of(problem, k):
    return Node(
        problem.lists(),
        k,
        np.empty(0, int),
        problem.fallback / 2,
        problem.fallback / 50,
        np.full(problem.n, k / problem.n),
        0.0,
    )


@pytest.mark.parametrize(("rounding", "dimensions"), [(None, 2), ("floor", 2), ("nearest", 3), (None, 4)])
def test_every_kind_of_distances_lists_the_same_pairs(rounding, dimensions):
    rng, points, table = grid(0, 700, 90, rounding, dimensions)
    customers, sites = rng.permutation(700)[:600], rng.permutation(90)[:70]
    row, column = np.nonzero(table < 9)
    near = table[np.ix_(customers, sites)] <= 5
    assert (table == 5).any()
    for distances in points, Matrix(table), Pairs.listed(row, column, table[row, column], table.shape):
        start, site = within(distances, 5, customers, sites)
        assert (start.dtype, site.dtype) == (np.int64, np.uint32)
        assert np.diff(start).tolist() == near.sum(axis=1).tolist() and site.tolist() == near.nonzero()[1].tolist()


@pytest.mark.parametrize("seed", range(5))
def test_merged_customers_cost_the_same(seed):
    problem, near, stake = problem_of(seed)
    assert problem.m == len({tuple(row) if own else None for row, own in zip(near, stake)}) < len(stake)
    order = np.random.default_rng(seed).permutation(problem.n)[:6]
    costs = [stake[~near[:, order[:k]].any(axis=1)].sum() for k in range(1, 7)]
    assert pickle.loads(pickle.dumps(problem)).prefix_costs(order).tolist() == costs
    assert problem.cost_of(order) == problem.costs(ALL, order).min(axis=1).sum() == costs[-1]


@pytest.mark.parametrize("seed", range(5))
def test_dominated_sites_are_dropped(seed):
    problem, near, stake = problem_of(seed, 25, 30)
    columns = [frozenset(np.flatnonzero(column & (stake > 0))) for column in near.T]
    kept = [columns[f] for f in dominance.undominated(node_of(problem, 2)).lists.label]
    assert len(set(kept)) == len(kept) and set(kept) == {one for one in columns if not any(one < g for g in columns)}
    assert len(dominance.undominated(node_of(problem, 29)).y) == 29


@pytest.mark.parametrize("seed", range(5))
def test_annealing_alone_finds_the_best_set(seed):
    problem, near, stake = problem_of(seed)
    best = Incumbent(problem.index, 5, np.random.default_rng(0), True, problem.ceiling)
    sites = annealing.SetAnnealer(node_of(problem, 5), best, 1).run(0.2, 30_000, best.rng, Allowance())
    least = min(stake[~near[:, own].any(axis=1)].sum() for own in map(list, combinations(range(problem.n), 5)))
    assert len(set(sites)) == 5 and problem.cost_of(sites) == least


@pytest.mark.parametrize(("covering_sites", "goes_to_highs"), [(5, True), (4, False)])
def test_a_stalled_root_with_many_sites_is_left_to_annealing(covering_sites, goes_to_highs, monkeypatch):
    handed = []
    monkeypatch.setattr(Root, "is_stalled", True)
    monkeypatch.setattr(exact, "_in_highs", lambda root, *_: handed.append(root) or root.node.bound)
    settings = MedianSettings(covering_sites=covering_sites, stalled=1.0)
    assert exact.k_median(problem_of(0)[0], 5, Allowance(), settings=settings).status == "optimal"
    assert bool(handed) == goes_to_highs
