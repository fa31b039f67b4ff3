"""Sorting and the passes over the lists, each beside a plain numpy twin."""

import numpy as np
from hypothesis import given
from pytest import approx

import incmedians as im
from incmedians.solvers.problem.lists import by_site, gains, service
from tests.oracles import cases
from tests.solvers.twins import dense, seeds, whole
from tests.tuned import problem_of


@given(cases())
def test_lists_are_sorted_and_whole(case):
    full, costs = whole(case)
    assert np.array_equal(dense(full), costs)
    assert all((np.diff(full.cost[a:b]) >= 0).all() for a, b in zip(full.start, full.stop))


def test_costs_that_differ_in_their_last_bits_are_still_in_order():
    row = 1 + np.arange(40)[::-1] * 2.0**-52
    assert problem_of(im.Instance.from_matrix([row]), every_k=True).lists().site.tolist() == list(range(40))[::-1]


@given(cases(), seeds)
def test_service_gains_select_and_columns(case, rng):
    lists, costs = whole(case)
    (m, n), multiplier = costs.shape, costs[:, rng.integers(costs.shape[1])].copy()
    assert gains(lists, multiplier) == approx(np.maximum(0, multiplier[:, None] - costs).sum(axis=0), rel=1e-12, abs=0)
    y = rng.random(n) * (rng.random(n) < 0.7)
    radii = np.column_stack([costs, lists.fallback])
    cuts = radii - (np.maximum(0, radii[:, :, None] - costs[:, None]) * y).sum(axis=2)
    assert service(lists, y)[0] == approx(cuts.max(axis=1), rel=1e-3, abs=1e-12 * lists.fallback.max())
    keep, reduced_cost = y > 0, rng.random(n) * multiplier.mean()
    assert np.array_equal(dense(lists.select(keep, multiplier)), np.minimum(costs, multiplier[:, None])[:, keep])
    expected = np.where(costs + reduced_cost <= multiplier[:, None], costs, lists.fallback[:, None])
    assert np.array_equal(dense(lists.select(keep, lists.fallback, multiplier, reduced_cost)), expected[:, keep])
    columns, again = by_site(lists), np.tile(lists.fallback[:, None], n)
    again[columns.customer, np.repeat(np.arange(n), np.diff(columns.start).astype(int))] = columns.cost
    assert np.array_equal(again, costs) and len(again) == m
