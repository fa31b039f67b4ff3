"""The bounds of regions add up to no more than any set costs, and they close gaps that one tree cannot."""

import math
from dataclasses import replace
from functools import reduce
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import incmedians as im
from incmedians.solvers.medians import exact
from incmedians.solvers.medians.decomposition import borders, regions
from incmedians.solvers.medians.decomposition.allotment import allot, joined
from incmedians.solvers.medians.heuristics.incumbent import Incumbent
from incmedians.solvers.medians.matheuristics.recombination import recombine
from incmedians.solvers.medians.relaxation.node import Node
from incmedians.solvers.medians.settings import MedianSettings
from incmedians.solvers.problem.index import chosen
from incmedians.solvers.runtime.allowance import Allowance
from tests import tuned
from tests.oracles import Case, cases
from tests.solvers.twins import seeds, whole
from tests.tuned import problem_of


@settings(max_examples=200)
@given(seeds)
def test_the_allotment_is_the_least_of_all(rng):
    tables = [
        -np.cumsum(rng.integers(0, 6, rng.integers(1, 6))) * rng.choice([1, 0.37]) for _ in range(rng.integers(1, 5))
    ]
    k = int(rng.integers(sum(map(len, tables)) - len(tables) + 1))
    ways = {way: sum(map(np.take, tables, way)) for way in product(*map(range, map(len, tables))) if sum(way) == k}
    share = allot(tables, k)
    assert share.cost == approx(min(ways.values())) == ways[tuple(share.counts)]
    assert all(floor[count] <= cost + 1e-9 for way, cost in ways.items() for floor, count in zip(share.floors, way))
    assert len(tables) != 2 or joined(*tables)[k] == approx(share.cost)


def divided(case, rng, most):
    """Lists, costs, random multipliers and borders, and each region's sites, node and bonus."""
    lists, costs = whole(case)
    (m, n), multiplier = costs.shape, np.quantile(costs, rng.random(), axis=1)
    of_site = rng.integers(0, most, n)
    drawn = borders.borders(lists, multiplier, of_site, rng.choice(of_site, m))
    node, parts = Node(lists, 0, np.empty(0, int), multiplier, multiplier, np.zeros(n), 0.0), []
    for name in np.unique(of_site):
        sites = np.flatnonzero(of_site == name)
        parts.append((sites, *borders.inside(node, drawn, sites, np.flatnonzero(drawn.of_customer == name))))
    return lists, costs, multiplier, drawn, parts


@given(cases(), seeds)
def test_under_any_borders_and_multipliers_the_accounts_fall_short_by_just_what_is_disputed(case, rng):
    lists, costs, multiplier, drawn, parts = divided(case, rng, 3)
    n = costs.shape[1]
    for opened in map(list, combinations(range(n), int(rng.integers(n)) + 1)):
        paid = sum(own.lists.cost_of(np.flatnonzero(np.isin(sites, opened))) - bonus for sites, own, bonus in parts)
        disputed = sum(borders.disputes(lists, drawn, chosen(lists, opened)).values())
        assert paid + disputed == approx(costs[:, opened].min(axis=1).sum(), rel=1e-9, abs=1e-12 * n * multiplier.sum())


@given(cases(), seeds)
def test_no_set_of_a_region_pays_less_than_its_table_says(case, rng):
    *_, parts = divided(case, rng, 2)
    for sites, own, bonus in parts:
        parent = Incumbent(own.lists, 1, rng, False, math.inf)
        for count, bound in enumerate(regions.Region(sites, own, bonus, parent, 0).table):
            least = min(own.lists.cost_of(np.array(opened, int)) for opened in combinations(range(len(sites)), count))
            assert bound <= least - bonus + 1e-9 * (least + bonus)


def towns(rng):
    """A few blocks of costs with wide LP gaps, and some dearer routes between them."""
    count = rng.integers(2, 4)
    d = np.kron(1 - np.eye(count), np.full((9, 4), rng.choice([20, 60, math.inf])).clip(max=1e4))
    d += rng.integers(0, 100, d.shape) if rng.random() < 0.5 else rng.random(d.shape) * 100
    return Case(d, np.ones(len(d)))


@settings(max_examples=100)
@given(seeds)
def test_no_bound_of_regions_cuts_off_the_optimum(rng):
    case, seen, solve = towns(rng), [], regions.Regions.solve
    k = int(rng.integers(3, 7))

    def watched(self, allowance):
        sites = solve(self, allowance)
        seen.append(self.bound)
        return sites

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regions.Regions, "solve", watched)
        alone = tuned.medians(heuristics=False, most_fractional=rng.choice([0, 1, 10]), region_work=1)
        best = tuned.k_median(case.instance, k, alone)
    assert (best.cost, best.status) == (approx(case.opt(k), rel=1e-10), "optimal")
    assert all(bound <= case.opt(k) * (1 + 1e-12) for bound in seen)


@settings(max_examples=100)
@given(seeds)
def test_with_whole_costs_no_table_is_rounded_up_past_a_set(rng):
    """Bounds are rounded up only because every set of a region has a whole cost, whatever the multipliers."""
    case = towns(rng)
    lists, costs = whole(Case(case.d.round(), case.w))
    (m, n), k = costs.shape, int(rng.integers(3, 7))
    multiplier = np.sort(costs, axis=1)[:, 1] + rng.random(m)
    node = Node(lists, k, np.empty(0, int), multiplier, np.ones(m), np.full(n, k / n), 0.0)
    best = Incumbent(lists, k, rng, True, 1e9, settings=MedianSettings(most_fractional=1, most_drawing_steps=0))
    divided = regions.Regions(node, best, Allowance(), 1)
    assert len(divided) > 1
    for region in divided._regions.values():
        for count, bound in enumerate(region.table):
            sets = combinations(range(len(region.sites)), count)
            least = min(region._node.lists.cost_of(np.array(opened, int)) for opened in sets)
            assert bound <= least - region._constant + 1e-9


def test_twenty_equal_towns_are_proven_with_little_work_and_any_number_of_threads():
    grids = im.read(Path(__file__).parents[2] / "inputs" / "uneven" / "separate_grids.csv")
    one, two = (
        exact.k_median(replace(problem_of(grids), threads=count), 50, Allowance(work_limit=2e9)) for count in (1, 2)
    )
    assert (one.cost, one.status) == (approx(341.3556291), "optimal") and np.array_equal(one.sites, two.sites)


@pytest.mark.parametrize("side, k", [(5, 4), (6, 7), (7, 10)])
def test_grids_with_many_ties_agree_with_the_textbook_model(side, k):
    grid = im.Instance.from_points(list(product(range(side), repeat=2)))
    best = im.k_median(grid, k)
    assert (best.cost, best.status) == (approx(im.k_median(grid, k, method="milp").cost, rel=1e-9), "optimal")


@settings(max_examples=300)
@given(seeds)
def test_with_most_regions_held_the_allotment_is_still_a_bound_and_adds_up(rng):
    tables = [-np.cumsum(rng.random(rng.integers(1, 6)) * 4) for _ in range(30)]
    tables = [table.round() for table in tables] if rng.random() < 0.3 else tables
    k = int(rng.integers(sum(map(len, tables)) - len(tables) + 1))
    share = allot(tables, k, most_free=4)
    assert share.counts.sum() == k and share.cost <= reduce(joined, tables)[k] + 1e-9 <= share.cost + 6


def test_recombination_takes_the_better_half_of_each_set():
    line = [[0], [1], [2], [100], [101], [102]]
    problem = problem_of(im.Instance.from_points(line))
    best = Incumbent(lists := problem.lists(), 2, np.random.default_rng(0), False, problem.ceiling)
    best.offer(np.array([1, 3]))
    node = Node(lists, 2, np.empty(0, int), np.full(6, 1.5), np.full(6, 0.05), np.full(6, 1 / 3), 0.0)
    recombine(node, chosen(lists, np.array([0, 4])), best, 1e6, Allowance())
    assert (best.sites.tolist(), best.cost) == ([1, 4], 4)


@pytest.mark.parametrize("seed", range(20))
def test_among_many_regions_with_long_runs_of_ties_the_counts_add_up_and_the_bound_holds(seed):
    rng = np.random.default_rng(seed)
    tables = [-3.0 * np.arange(60) + (rng.random(60) < seed / 21) * rng.integers(1, 4, 60) for _ in range(12)]
    k = int(rng.integers(12 * 59))
    best = reduce(joined, tables)[k]
    found = allot(tables, k, most_free=8)
    cost = sum(table[count] for table, count in zip(tables, found.counts))
    assert found.counts.sum() == k and found.cost <= best + 1e-9 and cost <= best + 3
