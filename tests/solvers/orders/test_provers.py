"""Each prover and bound on its own, from a poor order and with no heuristic, beside exhaustive search.

A good first order would hide a bound that is too high, since a bound is never reported above the best order's ratio.
"""

import math
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from incmedians.solvers.medians.curve import WorkingCurve
from incmedians.solvers.orders import best_order, order_bound, prefixes, tree
from incmedians.solvers.orders.search import Orders
from incmedians.solvers.orders.settings import OrderSettings
from incmedians.solvers.problem.distances import Matrix
from incmedians.solvers.problem.problem import Problem
from incmedians.solvers.runtime.allowance import Allowance
from incmedians.solvers.runtime.workers import Workers
from tests.oracles import Case, at_most, feasible
from tests.solvers.problems import Example, example, islands, wide_range

NOTHING = OrderSettings(
    annealing_work=0, revisions=0, round_chains=False, bound_work=0, use_prefixes=False, use_tree=False, use_model=False
)
ONLY = {
    "prefixes": replace(NOTHING, use_prefixes=True, prefix_work=math.inf),
    "tree": replace(NOTHING, use_tree=True),
    "model": replace(NOTHING, use_model=True),
}
ALL_K, PHASES = [1, 2, 3, 4, 5, 6], [2, 4, 6]


def from_a_poor_order(task, ks, settings, **curve):
    orders = Orders(task.curve(max(ks), **curve), np.isin(np.arange(1, max(ks) + 1), ks), 0, settings)
    orders.add(task.poor_order(max(ks)))
    return orders


def check_proof(task, ks, orders):
    bound = best_order.prove(orders, 0.0, Allowance())
    optima = task.optima(ks)
    best = task.best_order_ratio(optima)
    assert bound == approx(best, rel=1e-7)
    assert task.worst_ratio(orders.best()[0], optima) == approx(best, rel=1e-7)


@pytest.mark.parametrize("prover", ONLY)
@pytest.mark.parametrize("ks", [ALL_K, PHASES], ids=["all", "phases"])
@pytest.mark.parametrize("seed", range(12))
def test_each_prover_alone_finds_and_proves_the_best_order(seed, ks, prover):
    task = example(seed)
    check_proof(task, ks, from_a_poor_order(task, ks, ONLY[prover]))


@pytest.mark.parametrize("seed", range(4))
def test_with_everything_switched_off_the_poor_order_stays(seed):
    task = example(seed)
    orders = from_a_poor_order(task, ALL_K, NOTHING)
    orders.polish(0.0, Allowance())
    orders.lower_mean(Allowance())
    assert best_order.prove(orders, 0.0, Allowance()) == 1
    assert orders.best()[0].tolist() == task.poor_order(6).tolist()


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_is_right_however_little_pdhg_helps_it(seed):
    """Nodes are split after two steps, restart from the root, and have to take in the k that they lack."""
    settings = replace(ONLY["tree"], tree_levels=2, root_rounds=1, node_rounds=1, node_steps=2, warm_bytes=0)
    task = example(seed, 16, 7)
    check_proof(task, ALL_K[:4], from_a_poor_order(task, ALL_K[:4], settings))


@pytest.mark.parametrize("seed", range(12))
def test_trees_with_rising_aims_prove_only_what_holds_and_end_at_the_best_order(seed, monkeypatch):
    task, reached, explore = example(seed), [], tree.OrderTree.explore
    monkeypatch.setattr(tree.OrderTree, "explore", lambda own, part: (explore(own, part), reached.append(own.bound)))
    check_proof(task, ALL_K, from_a_poor_order(task, ALL_K, replace(ONLY["tree"], tree_work=0, first_aim=0.01)))
    assert all(at_most(bound, task.best_order_ratio(task.optima(ALL_K)), 1e-7) for bound in reached)
    assert len(reached) > 1


@given(feasible())
def test_the_tree_claims_only_what_holds(case):
    task, ks = Example(case), range(1, len(case.candidates) + 1)
    orders = from_a_poor_order(task, ks, ONLY["tree"])
    orders.add(orders.curve.greedy)
    bound = best_order.prove(orders, 0.0, Allowance())
    best = case.best_ratio(ks)
    assert at_most(bound, best, 1e-7)
    assert bound == approx(best, rel=1e-7) or case.opt(ks[-1]) == 0


@pytest.mark.parametrize("seed", range(6))
def test_the_model_takes_over_from_a_slow_tree(seed):
    task = example(seed)
    settings = replace(NOTHING, use_tree=True, use_model=True, tree_work=1)
    check_proof(task, ALL_K, from_a_poor_order(task, ALL_K, settings))


@pytest.mark.parametrize("prover", ["prefixes", "model"])
@pytest.mark.parametrize("seed", range(4))
def test_on_islands_an_order_that_leaves_someone_out_is_beaten(seed, prover):
    task, ks = islands(seed)
    check_proof(task, ks, from_a_poor_order(task, ks, ONLY[prover]))


@pytest.mark.parametrize("seed", range(6))
def test_a_prover_that_is_stopped_early_still_bounds_every_order(seed):
    task = example(seed)
    best = task.best_order_ratio(task.optima(ALL_K))
    orders = from_a_poor_order(task, ALL_K, ONLY["tree"])
    for work in 1e5, 1e6:
        bound, _ = prefixes.search(orders.curve, orders.reference, orders.ratio, Allowance(work_limit=work))
        assert at_most(bound, best, 1e-7)
    search = tree.OrderTree(orders, 0.0, Allowance())
    for _ in range(6):
        search.explore(Allowance(work_limit=5e7))
        assert at_most(search.bound, best, 1e-7)


@pytest.mark.parametrize("solved", [True, False], ids=["optima", "greedy"])
@pytest.mark.parametrize("ks", [ALL_K, PHASES], ids=["all", "phases"])
@pytest.mark.parametrize("seed", range(6))
def test_the_quick_bound_lies_between_the_lp_and_the_best_order(seed, ks, solved):
    task = example(seed)
    orders = from_a_poor_order(task, ks, replace(NOTHING, bound_work=3e8), solved=solved)
    known = {k: orders.curve[k].cost for k in ks}
    bound = orders.lower_bound(Allowance())
    assert at_most(bound, task.best_order_ratio(known), 1e-7)
    assert bound > task.best_chain_ratio(known) - 3e-3


@pytest.mark.parametrize("seed", range(6))
def test_fixing_keeps_every_better_order(seed):
    task, ks = example(seed, 16, 7), [1, 2, 3, 4]
    optima = task.optima(ks)
    worst = {order: task.worst_ratio(order, optima) for order in permutations(range(7), 4)}
    cutoff = min(worst.values()) * 1.05
    curve = task.curve(4)
    node = order_bound.root_of(curve, task.poor_order(4), np.full(4, cutoff), ks, NOTHING.chain, Allowance())
    for _ in range(8):
        assert order_bound.tighten(node, curve.problem.yardstick.linearised(cutoff), 20, Allowance())
    earliest, latest = node.positions
    assert (earliest > 1).any()
    for order in (order for order in worst if worst[order] < cutoff):
        assert all(earliest[f] <= place <= latest[f] for place, f in enumerate(order, 1))
        assert (np.delete(latest, order) > 4).all()


@pytest.mark.parametrize("ball", [[2], [0, 3], [1, 2, 4]])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_each_order_of_a_node_is_in_just_one_of_its_children(k, ball):
    curve = example(0, 8, 5).curve(3)
    node = order_bound.root_of(curve, np.arange(3), np.full(3, 1e9), [1, 2, 3], NOTHING.chain, Allowance())

    def holds(node, place):
        in_range = (node.positions.earliest <= place).all() and (place <= node.positions.latest).all()
        return in_range and all((place[one.sites] <= one.k).any() for one in node.requirements)

    for _ in range(2):  # the second time, the node already requires a site of the ball
        children = tree._children(node, k, np.isin(np.arange(5), ball))
        for place in map(np.array, permutations(range(1, 6))):
            assert sum(holds(child, place) for child in children) == holds(node, place)
        node = children[-1]


@pytest.mark.parametrize("openings", [[0.4], [], [0.4, 0.3], [1, 1, 1, 1, 0.5]])
def test_the_tree_can_branch_on_openings_that_miss_their_count(openings):
    """PDHG leaves such openings when a projection fails."""
    task = example(0)
    search = tree.OrderTree(from_a_poor_order(task, ALL_K, ONLY["tree"]), 0.0, Allowance())
    y = np.pad(np.array(openings, float), (0, 11 - len(openings)))
    search.root.levels = [replace(level, y=y) for level in search.root.levels]
    assert search._branch(search.root, Allowance())


def check_wide_range(task, ks):
    """On the path for large matrices: the tree alone claims nothing false, and with the model it ends the proof."""
    best = task.best_order_ratio(task.optima(ks))
    search = tree.OrderTree(from_a_poor_order(task, ks, ONLY["tree"], scanned=True), 0.0, Allowance())
    search.explore(Allowance(work_limit=5e8))
    assert at_most(search.bound, best, 1e-7) and at_most(best, search.orders.ratio)
    for settings in OrderSettings(), OrderSettings(use_prefixes=False, tree_work=2e8):
        orders = from_a_poor_order(task, ks, settings, scanned=True)
        orders.polish(0.0, Allowance())
        assert best_order.prove(orders, 0.0, Allowance()) == orders.ratio == approx(best, rel=1e-7)
    return best


@pytest.mark.parametrize("seed", range(3))
def test_costs_that_span_many_magnitudes(seed):
    check_wide_range(wide_range(seed), ALL_K)


def test_the_stored_case_of_a_wide_range():
    with np.load(Path(__file__).parents[2] / "inputs" / "hard" / "wide_range.npz") as stored:
        case = Case(stored["distances"], stored["weights"], unserved=180.12105570710548)
    assert check_wide_range(Example(case), range(1, 13)) == approx(4.960429256)


def test_a_chain_that_splits_an_opening_among_neighbours_is_rounded_to_one_of_them():
    places = np.array([0.0, 0.1, 10.0, 10.1, 10.2])
    table = Matrix(abs(places[:, None] - places))
    problem = Problem(table, np.arange(5), np.arange(5), np.ones(5), np.full(5, math.inf), every_k=True)
    with Workers(problem) as workers:
        orders = Orders(WorkingCurve(workers, 2, 0, Allowance()), np.ones(2, bool), 0, NOTHING)
        orders.add(np.array([0, 1]))
        search = tree.OrderTree(orders, 0.0, Allowance())
    search.root.levels = [replace(search.root.levels[-1], y=np.array([0.5, 0.5, 0.3, 0.4, 0.3]))]
    assert sorted(places[search._rounded(search.root, Allowance())].round()) == [0, 10]
