"""Powers of the distance, against exhaustive search on a table of those."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linear_sum_assignment

import incmedians as im
from incmedians.objectives import objective_for
from incmedians.output.views import view_of
from incmedians.solvers.problem.scan import Scan
from tests import tuned
from tests.oracles import Case, at_most, cases, ratio

from .test_roads import case_of, country

POWERS = st.sampled_from([1.5, 2, 3])


def raised(case, power):
    return replace(case, d=case.d**power, unserved=case.unserved and case.unserved**power)


@given(cases().filter(lambda case: case.opt(len(case.candidates)) < math.inf), POWERS)
def test_the_curve_and_the_best_order(case, power):
    true, ks = raised(case, power), range(1, len(case.candidates) + 1)
    curve = im.k_median_curve(case.instance, power=power)
    assert [step.cost for step in curve.steps] == approx(
        list(map(true.opt, ks)), rel=1e-9, abs=0
    ) and curve.power == power
    last = curve.steps[-1]
    assert last.mean_distance == approx(case.cost(last.sites) / case.w.sum(), rel=1e-9, abs=0)
    plan = im.incremental_medians(case.instance, power=power, method="optimal")
    best = true.best_ratio([k for k in ks if true.opt(k) < math.inf]) ** (1 / power)
    assert plan.ratio == approx(best) and at_most(plan.ratio_lower_bound, best, 1e-7)
    assert view_of(plan).summary() and view_of(plan).lead() and view_of(plan).columns(True)


@pytest.mark.parametrize("seed", range(6))
def test_every_job_on_roads_with_its_proof(seed, tmp_path):
    roads, table = country(seed)
    true, options = raised(case_of(roads, table), 2.5), {"power": 2.5, "proof": tmp_path / "proof.npz"}
    best = im.k_median(roads, 3, **options)
    assert best.cost == approx(true.opt(3)) and im.verify(options["proof"], roads).ratio == approx(best.proof_ratio)
    listed = im.evaluate(roads, sites := ["3", "4", "12"], **options)
    assert listed.ratio == approx(ratio(true.cost(sites), true.opt(3)) ** 0.4)
    checked = im.verify(options["proof"], roads)
    assert at_most(listed.ratio, checked.ratio) and (checked.power, checked.ratio) == (2.5, approx(listed.proof_ratio))
    im.solve_model(model := im.k_median_model(roads, 3, power=2.5))
    assert model.cost() == approx(true.opt(3))


@pytest.mark.parametrize("power", [1.3, 2, 7])
@pytest.mark.parametrize("options", [{}, {"round": "nearest"}, {"metric": "great-circle"}])
def test_gains_of_many_points_are_bounded_under_a_power(power, options):
    rng = np.random.default_rng(0)
    instance = im.Instance.from_points(rng.random((700, 2)) ** 2 * 60, rng.lognormal(0, 1, 700), **options)
    problem = objective_for(instance, "distance", None, power).problem(settings=tuned.SCANNED)
    table = instance.distances()[problem.customers] ** power * problem.weight[:, None]
    multiplier = table[:, :9].min(axis=1) * rng.uniform(0.5, 1.5, 700)
    true = (multiplier[:, None] - table).clip(min=0).sum(axis=0)
    gain = problem.gains(multiplier, 5)
    assert isinstance(problem.index, Scan) and (gain >= true * (1 - 1e-11)).all() and (gain > true * 1.001).any()
    assert np.sort(gain)[-5:] == approx(np.sort(true)[-5:])
    assert problem.cost_of(np.arange(9)) == approx(table[:, :9].min(axis=1).sum())


def test_the_papers_promise_is_for_the_right_stretch_and_is_in_distance():
    points = np.random.default_rng(0).random((12, 2))
    plan = im.incremental_medians(im.Instance.from_points(points), 6, power=2, method="doubling")
    assert plan.stretch == approx(3) and plan.guarantee == approx(math.sqrt(8 * 9)) and plan.ratio < plan.guarantee


def test_a_gap_is_in_distance(cities):
    best = im.k_median(im.read(cities), 7, power=3, gap=0.02)
    assert best.gap == approx(1 - (best.lower_bound / best.cost) ** (1 / 3), abs=1e-12) and best.gap <= 0.02


def test_sites_that_fill_up_are_assigned_for_the_power(tmp_path):
    """The least distance sends the customers 0 and 9, and the least sum of squares 5 and 5."""
    instance = im.Instance.from_matrix([[0, 5], [5, 9]], capacity=1, customer_areas=["a", "a"], site_areas=["a", "a"])
    assert im.k_median(instance, 2).max_distance == 9
    best = im.k_median(instance, 2, power=2, proof=tmp_path / "proof.npz")
    assert (best.cost, best.max_distance, best.areas["a"].after.cost) == (50, 5, 50)
    assert im.verify(tmp_path / "proof.npz", instance).costs == approx([50])
    assert im.incremental_medians(instance, power=2).assignment(2) == best.assignment == {"1": "2", "2": "1"}


@pytest.mark.parametrize("seed", range(8))
def test_money_rules_and_capacities_give_what_a_table_of_powers_does(seed):
    rng = np.random.default_rng(seed)
    d, w = rng.integers(0, 20, (10, 6)) * 1.0, rng.integers(1, 9, 10)
    amounts = {"site_cost": rng.integers(1, 5, 6), "capacity": 15 if seed % 2 else None, "site_areas": list("aabbcc")}
    plain, squared = (im.Instance.from_matrix(d**p, w, unserved_cost=30**p, **amounts) for p in (1, 2))
    terms = {"budgets": [4, 7], "at_most_per_area": 1, "method": "optimal"}
    assert im.incremental_medians(plain, power=2, **terms).ratio ** 2 == approx(
        im.incremental_medians(squared, **terms).ratio
    )
    assert im.k_median(plain, travel_cost=0.01, power=2).total == approx(im.k_median(squared, travel_cost=0.01).total)


def test_a_closing_and_its_files(cities, tmp_path):
    closing = im.closing_order(im.Instance.from_points([[0, 0], [1, 0], [3, 0], [9, 0]], [1, 5, 1, 1]), 3, power=2)
    assert closing.steps[-1].cost == Case(np.subtract.outer(*[[0, 1, 3, 9]] * 2) ** 2.0, np.array([1, 5, 1, 1])).cost(
        set("1234") - set(closing.order)
    )
    report = closing.save(tmp_path)[-1].read_text("utf-8")
    assert "counts 4 times as much" in report and im.load(tmp_path / "closing.json").power == 2


@pytest.mark.parametrize(
    "scale, options, message",
    [
        (1000, {"power": 40}, "too large .* at most 33.3"),
        (1e-9, {"power": 40}, "too small"),
        (1, {"power": 0.5}, "between 1 and"),
        (1, {"power": math.nan}, "--power"),
        (1, {"power": 2, "objective": "coverage", "within": 1}, "no effect"),
    ],
)
def test_a_power_that_cannot_be_worked_with_is_refused(scale, options, message):
    with pytest.raises(im.InputError, match=message):
        im.k_median(im.Instance.from_matrix([[0, scale], [scale, 0]]), 1, **options)


def test_trips_that_underflow_prove_nothing(tmp_path):
    instance = im.Instance.from_matrix([[9e-5, 1e-5, 5], [9e-5, 1e-5, 5]])
    with pytest.raises(im.InputError, match="too small"):
        im.k_median(instance, 1, power=100)
    np.savez(tmp_path / "proof.npz", format_version=2, sites=["1"], k=[1], radius=[[0, 0]], power=100)
    assert not im.verify(tmp_path / "proof.npz", instance).valid
    points = np.random.default_rng(1).random((12, 2)) * 0.002 + [[3], [0]] * 6
    with pytest.raises(im.InputError, match="too small"):
        im.k_median(im.Instance.from_matrix(np.linalg.norm(points[:, None] - points, axis=2)), 6, power=100)


@pytest.mark.parametrize("power", [2, 3, 4, 5, 8])
@pytest.mark.parametrize("seed", range(103, 107))
def test_an_assignment_is_the_best_or_is_refused(seed, power):
    points = np.random.default_rng(seed).random((10, 2)) + [[1000], [0]] * 5
    d = np.linalg.norm(points[:, None] - points[:6] - 0.01, axis=2)
    places = d[:, [0, 1, 2, 5] * 3] ** power
    try:
        found = im.evaluate(im.Instance.from_matrix(d, capacity=3, existing=list("1236")), power=power)
    except im.InputError as error:
        assert power > 2 and "differ too much" in str(error)
    else:
        assert found.cost == approx(places[linear_sum_assignment(places)].sum(), rel=1e-5)


def test_under_a_travel_cost_the_gap_is_that_of_the_total_even_if_sites_are_free():
    points = np.random.default_rng(0).random((300, 2))
    areas = {"site_areas": [str(f % 5) for f in range(300)], "customer_areas": ["0"] * 300}
    instance = im.Instance.from_points(points, metric="euclidean", site_cost=0, **areas)
    best = im.k_median(instance, travel_cost=1, power=2, gap=0.1, at_most_per_area=3)
    assert best.gap == approx(1 - best.lower_bound / best.total) and best.gap <= 0.1
