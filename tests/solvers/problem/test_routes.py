"""Routes, against Floyd and Warshall's method on the same arcs."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from incmedians.jobs.checkpoint import Checkpoint
from incmedians.solvers.problem import network as module
from incmedians.solvers.problem.coverage import within
from incmedians.solvers.problem.distances import ALL
from incmedians.solvers.problem.nearest import nearest
from incmedians.solvers.problem.network import Network
from incmedians.solvers.problem.problem import Problem
from incmedians.solvers.problem.routes import Ends, Routes
from incmedians.solvers.runtime import memory

ROUND = {None: lambda d: d, "floor": np.floor, "ceil": np.ceil, "nearest": lambda d: np.floor(d + 0.5)}


def made(seed, rounding=None, nodes=40):
    """Routes and their table. Lengths are quarters, so there are ties and zeros; also loops, doubles and islands."""
    rng = np.random.default_rng(seed)
    tail, head = rng.integers(nodes, size=(2, rng.integers(0, 4 * nodes)))
    length = rng.integers(0, 12, len(tail)) / 4
    if seed % 2:
        tail, head, length = np.append(tail, head), np.append(head, tail), np.tile(length, 2)
    spots = Ends(rng.integers(nodes, size=60), rng.integers(0, 8, 60) / 4, np.arange(60))
    customers, sites = spots.only(rng.integers(60, size=50)), spots.only(rng.integers(60, size=45))
    path = np.where(np.eye(nodes), 0, np.inf)
    np.minimum.at(path, (tail, head), length)
    for via in range(nodes):
        path = np.minimum(path, path[:, [via]] + path[[via]])
    table = customers.leg[:, None] + path[np.ix_(customers.node, sites.node)] + sites.leg
    table[customers.spot[:, None] == sites.spot] = 0
    return Routes(Network.of(tail, head, length, nodes), customers, sites, rounding), ROUND[rounding](table)


@pytest.mark.parametrize("rounding", ROUND)
def test_every_answer_agrees_with_the_whole_table(rounding):
    for seed in range(16):
        (routes, table), rng = made(seed, rounding), np.random.default_rng(seed)
        for count in 0, 1, 3, 9, 60:  # the table of routes grows in between
            rows, columns = rng.integers(50, size=30), rng.integers(45, size=count)
            part = table[np.ix_(rows, columns)]
            assert np.array_equal(routes.block(rows, columns), part)
            assert np.array_equal(routes.reaches(columns), np.isfinite(table[:, columns]).any(axis=1))
            distance, place = nearest(routes, columns)
            assert np.array_equal(distance, table[:, columns].min(axis=1, initial=np.inf))
            first = np.column_stack([np.full(50, np.inf), table[:, columns]]).argmin(axis=1) - 1
            assert np.array_equal(place, first)
            for radius in 0, 1.5, 3, 4.75:
                start, site = within(routes, radius, rows, columns)
                assert (start.dtype, site.dtype) == (np.int64, np.uint32)
                assert [own.tolist() for own in np.split(site, start[1:-1])] == [
                    np.flatnonzero(row <= radius).tolist() for row in part
                ]
        assert routes.shape == table.shape and routes.whole() == (rounding is not None)
        assert np.array_equal(routes.block(ALL, np.arange(45)), table)
        assert (routes.farthest() >= table.max(axis=1, where=np.isfinite(table), initial=0)).all()
        assert np.isfinite(routes.farthest()).all()


def test_only_what_is_asked_for_is_routed_and_only_once(monkeypatch):
    (routes, table), searched, route = made(1), [], module._route
    monkeypatch.setattr(module, "_route", lambda *given: (searched.extend(given[2].tolist()), route(*given)))
    nearest(routes, np.arange(45)), routes.farthest()
    within(routes, 3, np.arange(50), np.arange(45)), routes.block(ALL, np.array([7, 7]))
    assert searched == [routes.sites.node[7]]
    asked = [np.random.default_rng(seed).integers(45, size=6) for seed in range(60)]
    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(lambda sites: routes.block(ALL, sites), asked))
    assert all(np.array_equal(block, table[:, sites]) for block, sites in zip(found, asked))
    assert sorted(searched) == np.unique(routes.sites.node).tolist()


def test_a_pickle_leaves_the_routes_behind():
    routes, table = made(3)
    size = len(pickle.dumps(routes))
    routes.block(ALL, np.arange(45))
    assert len(pickle.dumps(routes)) == size
    assert np.array_equal(pickle.loads(pickle.dumps(routes)).block(ALL, np.arange(45)), table)


def test_a_checkpoint_notices_one_arc_among_thousands(tmp_path):
    def digest(middle):
        nodes, length, ends = np.arange(3000), np.ones(3000), Ends(np.array([0]), np.zeros(1), np.array([0]))
        length[1500] = middle
        routes = Routes(Network.of(nodes, nodes + 1, length, 3001), ends, ends)
        return Checkpoint(tmp_path, Problem(routes, nodes[:1], nodes[:1], np.ones(1), np.ones(1)), ()).digest

    assert digest(1) == digest(1) != digest(2)


def test_routes_that_do_not_fit_are_refused(monkeypatch):
    routes, table = made(1)
    monkeypatch.setattr(memory, "NEVER_ASKED_BELOW", 0)
    monkeypatch.setattr(memory, "at_hand", lambda: 1000)
    with pytest.raises(memory.TooLarge, match="keeping the routes"):
        routes.block(ALL, np.arange(45))
    with pytest.raises(memory.TooLarge, match="listing"):
        within(routes, 100, np.arange(50), np.arange(45))
    assert np.array_equal(routes.block(ALL, np.array([2])), table[:, [2]])


def test_contracting_keeps_the_paths_between_the_kept_nodes():
    removed = 0
    for seed in range(16):
        network = made(seed, nodes=120)[0].network
        kept = np.random.default_rng(seed).integers(120, size=15)
        small, number = network.contracted(kept)
        before, after = (
            dijkstra(one.backwards(), indices=own)[:, own] for one, own in ((network, kept), (small, number))
        )
        assert np.array_equal(before, after)
        removed += network.nodes - small.nodes
    assert removed > 16 * 60


@pytest.mark.parametrize("rounding", ROUND)
def test_searching_from_the_customers_gives_the_same_table(rounding):
    for seed in range(8):
        routes, table = made(seed, rounding)
        assert np.array_equal(routes.from_customers(np.arange(5, 30), np.arange(45)), table[5:30])
