"""Each compiled kernel beside a plain numpy or brute-force twin."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import incmedians as im
from incmedians.solvers.medians import lagrangian
from incmedians.solvers.medians.branch import Node
from incmedians.solvers.medians.swaps import SwapSearch
from incmedians.solvers.orders.anneal import Annealer
from incmedians.solvers.orders.sketch import sketch
from incmedians.solvers.problem import problem
from incmedians.solvers.problem.lists import by_site, gains, select, service
from incmedians.solvers.runtime import jit
from incmedians.solvers.runtime.budget import Budget
from tests.oracles import PLAIN, at_most, cases, hard

seeds = st.integers(0, 2**32).map(np.random.default_rng)


def dense(lists):
    table = np.tile(lists.cap[:, None], len(lists.label))
    customer, site, cost = lists.entries()
    table[customer, site] = cost
    return table


def whole(case):
    numbers = case.instance._problem(every_k=True)
    return numbers.lists(), numbers.costs(slice(None), np.arange(numbers.n))


@given(cases(), st.integers(1, 8))
def test_lists_are_sorted_and_short_ones_never_overstate(case, depth):
    full, costs = whole(case)
    short = case.instance._problem().lists(depth)
    assert np.array_equal(dense(full), costs) and (dense(short) <= costs).all()
    assert np.sort(dense(short))[:, :depth] == approx(np.sort(costs)[:, :depth], rel=1e-12, abs=0)
    assert all((np.diff(full.cost[a:b]) >= 0).all() for a, b in zip(full.start, full.stop))


def test_costs_that_differ_in_their_last_bits_are_still_in_order():
    row = 1 + np.arange(40)[::-1] * 2.0**-52
    assert im.Instance.from_matrix([row])._problem(every_k=True).lists().site.tolist() == list(range(40))[::-1]


def test_compact_lists_round_down(monkeypatch):
    monkeypatch.setattr(problem, "COMPACT_ABOVE", 0)
    case = hard(2)
    lists = case.instance._problem(every_k=True, approximate=True).lists()
    assert (
        lists.cost.dtype == np.float32 and (dense(lists) <= case.d).all() and dense(lists) == approx(case.d, rel=1e-6)
    )


@given(cases(), seeds)
def test_service_gains_select_and_columns(case, rng):
    lists, costs = whole(case)
    (m, n), price = costs.shape, costs[:, rng.integers(costs.shape[1])].copy()
    assert gains(lists, price) == approx(np.maximum(0, price[:, None] - costs).sum(axis=0), rel=1e-12, abs=0)
    y = rng.random(n) * (rng.random(n) < 0.7)
    radii = np.column_stack([costs, lists.cap])
    cuts = radii - (np.maximum(0, radii[:, :, None] - costs[:, None]) * y).sum(axis=2)
    assert service(lists, y)[0] == approx(cuts.max(axis=1), rel=1e-3, abs=1e-12 * lists.cap.max())
    keep, toll = y > 0, rng.random(n) * price.mean()
    assert np.array_equal(dense(select(lists, keep, price)), np.minimum(costs, price[:, None])[:, keep])
    expected = np.where(costs + toll <= price[:, None], costs, lists.cap[:, None])
    assert np.array_equal(dense(select(lists, keep, lists.cap, price, toll)), expected[:, keep])
    columns, again = by_site(lists), np.tile(lists.cap[:, None], n)
    again[columns.customer, np.repeat(np.arange(n), np.diff(columns.start).astype(int))] = columns.cost
    assert np.array_equal(again, costs) and len(again) == m


@given(cases(PLAIN), seeds)
def test_swap_search_ends_where_no_exchange_helps(case, rng):
    lists, costs = whole(case)
    n = costs.shape[1]
    sites = set(SwapSearch(lists).improve(rng.permutation(n)[: rng.integers(n) + 1], rng, Budget()).tolist())
    near = [sites - {out} | {new} for out in sites for new in range(n) if new not in sites]
    assert all(
        at_most(costs[:, list(sites)].min(axis=1).sum(), costs[:, list(other)].min(axis=1).sum()) for other in near
    )


@given(cases(), seeds)
def test_any_prices_give_a_valid_bound_and_fixing_keeps_every_good_set(case, rng):
    lists, costs = whole(case)
    n = costs.shape[1]
    k, price = int(rng.integers(n)) + 1, np.quantile(costs, rng.random() / 2, axis=1)
    gain, sets = gains(lists, price), {sites: costs[:, sites].min(axis=1).sum() for sites in combinations(range(n), k)}
    assert lagrangian.bound(price, gain, k) <= min(sets.values()) and lagrangian.bounds(price, gain, k)[-1] <= min(
        sets.values()
    )
    if k < n:
        cutoff = np.quantile(list(sets.values()), 0.2) * (1 + 1e-12)
        node = Node(lists, k, np.empty(0, int), price, price, np.ones(n), 0.0).reduced(gain, cutoff)[0]
        for sites, cost in sets.items():
            if cost < cutoff * (1 - 1e-13):
                kept = np.flatnonzero(np.isin(node.lists.label, sites))
                assert len(kept) == node.k and node.lists.cost_of(kept) == approx(cost, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_the_primal_dual_method_reaches_the_lp_value(seed):
    lists, _ = whole(case := hard(seed))
    price = service(lists, np.full(14, 4 / 14))[1]
    state = lagrangian.saddle(lists, price, np.full(14, 4 / 14), lagrangian.steps(lists, price, 0.05))
    lagrangian.iterate(lists, state, 4, 3000)
    assert state.y.sum() == approx(4) and state.gain == approx(gains(lists, state.price))
    assert lagrangian.bound(state.price, state.gain, 4) == approx(case.lp(4), rel=1e-4)
    assert service(lists, state.y)[0].sum() == approx(case.lp(4), rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_annealing_alone_finds_the_best_order_of_a_small_case(seed):
    case, rng, everyone = hard(seed, 20, 9), np.random.default_rng(seed), np.arange(9)
    optima = np.array([case.opt(k) for k in range(1, 6)])
    annealer = Annealer(
        sketch(case.instance._problem(every_k=True), everyone, 5, 1.0, rng, Budget()),
        optima,
        np.ones(5, bool),
        everyone,
    )
    order = annealer.tournament([np.arange(5)], 60_000, seed, 1, Budget())
    worst = max(case.cost(order[:k] + 1) / optima[k - 1] for k in range(1, 6))
    assert len(set(order)) == 5 and worst == approx(annealer.worst(order), rel=1e-5) == approx(
        case.best_ratio(range(1, 6)), rel=1e-5
    )


def test_kernels_work_where_nothing_can_be_cached():
    exec(compile("def twice(x): return 2 * x", "/no/such/folder/kernel.py", "exec"), space := {})
    assert jit.kernel(space["twice"])(21) == 42
