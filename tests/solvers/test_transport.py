"""The flows and the knapsacks of capacities, against linear programs."""

import numpy as np
import pytest
from scipy.optimize import linprog

from incmedians.solvers.capacities import knapsack, transport
from incmedians.solvers.capacities.columns import offers_below, some_columns
from incmedians.solvers.problem.lists import Columns


def random_columns(seed, size=1):
    """The costs have many ties, some, or none."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(size, 15 * size), rng.integers(1, 5 + size)
    costs = (rng.random((m, n)) * 5).round([15, 0, 1, 0][seed % 4])
    costs[rng.random((m, n)) < 0.2] = 99.0  # which is not listed
    site, customer = np.nonzero(costs.T < 99)
    start = np.searchsorted(site, np.arange(n + 1)).astype(np.uint64)
    weight = rng.integers(1, 9, m) * (1.0 if seed % 3 else rng.random(m))
    return (
        Columns(start, customer.astype(np.uint32), costs[customer, site]),
        costs,
        weight,
        rng.integers(0, 20, n) * 1.0 * size**0.5,
        rng,
    )


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("size", [1, 8])
def test_a_flow_is_the_best_from_any_prices(seed, size):
    columns, costs, weight, capacity, rng = random_columns(seed, size)
    m, n = costs.shape
    guess = np.where(rng.random(n) < 0.3, np.nan, rng.integers(0, 8, n))
    flow = transport.assign(columns, weight, fallback := np.full(m, 7.0), capacity, guess)
    rows = np.vstack([np.kron(np.eye(m), np.ones(n)), np.tile(np.eye(n), m)])
    best = linprog((costs - 7).ravel(), rows, [*weight, *capacity]).fun + 7 * weight.sum()
    assert flow.amount @ columns.cost + 7 * flow.unserved.sum() == pytest.approx(best)
    assert weight @ transport.radii(flow, fallback) - capacity @ flow.price == pytest.approx(best)
    assert np.bincount(columns.customer, flow.amount, m) + flow.unserved == pytest.approx(weight)
    site = np.repeat(np.arange(n), np.diff(columns.start).astype(int))
    assert flow.amount.min(initial=0) >= 0 and (np.bincount(site, flow.amount, n) <= capacity + 1e-9).all()


@pytest.mark.parametrize("seed", range(20))
def test_a_gain_is_the_best_filling(seed):
    columns, costs, weight, capacity, rng = random_columns(seed)
    radius, bounds = rng.integers(0, 8, len(weight)) * 1.0, [(0, own) for own in weight]
    best = [
        -linprog(own - radius, [np.ones(len(weight))], room, bounds=bounds).fun for own, room in zip(costs.T, capacity)
    ]
    assert knapsack.gains(columns, weight, capacity, radius)[0] == pytest.approx(best)


def entries(columns):
    site = np.repeat(np.arange(len(columns.start) - 1), np.diff(columns.start).astype(int))
    return set(zip(site.tolist(), columns.customer.tolist(), columns.cost.tolist()))


@pytest.mark.parametrize("seed", range(10))
def test_parts_of_the_columns(seed):
    columns, costs, weight, capacity, rng = random_columns(seed)
    kept = np.flatnonzero(rng.random(len(capacity)) < 0.6)
    listed = {(place, u, cost) for (u, place), cost in np.ndenumerate(costs[:, kept]) if cost < 99}
    assert entries(some_columns(columns, kept)) == listed
    price, radius = rng.random(len(capacity)), 6 * rng.random(len(weight))
    cheap = {(f, u, cost) for f, u, cost in entries(columns) if cost + price[f] < radius[u]}
    assert entries(offers_below(columns, price, radius)) == cheap


@pytest.mark.parametrize("seed", range(10))
def test_decimal_costs_and_weights_of_all_sizes_take_few_augmentations(seed):
    """Rounding can make a way through a third site look the shorter, which then takes a sliver at a time."""
    rng = np.random.default_rng(seed)
    for _ in range(300):
        m, n = rng.integers(2, 9, 2)
        costs, weight = rng.integers(0, 12, (n, m)) * 0.1, 10.0 ** rng.integers(-3, 3, m)
        columns = Columns(
            m * np.arange(n + 1, dtype=np.uint64), np.tile(np.arange(m, dtype=np.uint32), n), costs.ravel()
        )
        capacity, fallback = rng.choice(weight, n), np.full(m, 1.7)
        flow = transport.assign(columns, weight, fallback, capacity, 2 * rng.random(n))
        cost = flow.amount @ columns.cost + flow.unserved @ fallback
        assert flow.work < 3e5 and weight @ transport.radii(flow, fallback) - capacity @ flow.price == pytest.approx(
            cost
        )


@pytest.mark.parametrize("spread", [0, 4])
def test_a_sample_spares_a_crowd_most_of_its_augmentations(spread):
    rng = np.random.default_rng(0)
    m, n = 12_000, 5
    costs = np.linalg.norm(rng.random((m, 2)) - rng.random((n, 1, 2)), axis=2)
    columns = Columns(m * np.arange(n + 1, dtype=np.uint64), np.tile(np.arange(m, dtype=np.uint32), n), costs.ravel())
    weight = 10 ** (spread * rng.random(m))
    given = columns, weight, np.full(m, 2.0), np.full(n, weight.sum() / n * 1.01)
    cold, plain = (transport.assign(*given, np.full(n, price)) for price in (np.nan, 0.0))
    assert cold.amount == pytest.approx(plain.amount, abs=1e-6) and cold.work < plain.work / 3
