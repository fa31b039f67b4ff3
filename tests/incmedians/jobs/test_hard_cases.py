"""Inputs at the edges: ties, weights and charges of very different sizes, and solvers that fail."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import incmedians as im
from incmedians.output.views import view_of
from incmedians.solvers.chains import benders
from incmedians.solvers.medians import textbook
from incmedians.solvers.medians.relaxation.root import Root
from incmedians.solvers.medians.solution import Solution
from incmedians.solvers.orders.settings import OrderSettings
from incmedians.solvers.runtime import loading
from incmedians.solvers.runtime.allowance import Allowance
from incmedians.solvers.runtime.highs import Highs
from incmedians.solvers.runtime.memory import TooLarge
from incmedians.solvers.settings import Settings
from tests import tuned
from tests.oracles import Case, at_most, hard

HARD = Path(__file__).parents[2] / "inputs" / "hard"


def with_other_sites(proof, *sites):
    with np.load(proof) as stored:
        arrays = dict(stored)
    np.savez(proof, **arrays | {"sites": np.array(sites)})
    return proof


def test_verify_and_the_solver_agree_on_a_tie_at_the_covering_distance(tmp_path):
    places = im.Instance.from_points([(17.9, 4.6), (-170.1, -20.4), (91.3, 34.6)], [2, 3, 2], metric="great-circle")
    proof = tmp_path / "proof.npz"
    best = im.k_median(places, 1, objective="coverage", within=places.distances()[0, 2], proof=proof)
    assert (best.cost, im.verify(proof, places).ratio) == (3, approx(1))
    assert im.verify(with_other_sites(proof, "2"), places).ratio == approx(4 / 3)


@pytest.mark.parametrize("metric", ["great-circle", "euclidean", "sqeuclidean"])
def test_they_agree_on_every_such_tie(metric, tmp_path):
    rng = np.random.default_rng(0)
    weights = rng.random(8)
    places = im.Instance.from_points(rng.uniform([-180, -80], [180, 80], (8, 2)), weights, metric=metric)
    distances = places.distances()
    for within in np.unique(distances):
        best = im.k_median(places, 1, objective="coverage", within=within, proof=tmp_path / "proof.npz")
        uncovered = (weights @ (distances > within)).min()
        assert [best.cost, *im.verify(tmp_path / "proof.npz", places).costs] == approx([uncovered] * 2, abs=1e-12)


@pytest.mark.parametrize("heavy", [1e11, 1e15, 1e20])
@pytest.mark.parametrize("seed", range(6))
def test_a_heavy_customer_whom_nobody_can_cover_hides_nothing(seed, heavy):
    rng = np.random.default_rng(seed)
    distances, weights = rng.random((30, 10)), rng.uniform(0.5, 1.5, 30)
    alone = Case(1.0 * (distances > 0.2), weights)
    towns = im.Instance.from_matrix(np.vstack([distances, np.ones(10)]), [*weights, heavy])
    goal = {"objective": "coverage", "within": 0.2}

    def ratio(sites):
        return (weights.sum() - alone.opt(len(sites))) / (weights.sum() - alone.cost(sites))

    for method in "auto", "milp":
        best = im.k_median(towns, 4, method=method, **goal)
        assert (best.status, ratio(best.sites)) == ("optimal", approx(1))
    assert [ratio(step.sites) for step in im.k_median_curve(towns, 5, **goal).steps] == approx([1] * 5)
    for method in "greedy", "optimal":
        plan = im.incremental_medians(towns, 5, method=method, **goal)
        assert plan.ratio == approx(max(ratio(plan.order[:k]) for k in range(1, 6)))
    assert ("so does the greedy order" in " ".join(view_of(plan).summary())) == (
        plan.greedy_ratio <= plan.ratio * (1 + 1e-12)
    )
    cells = {column.title: column.cells for column in view_of(plan).columns(wide=True)}
    assert list(map(float, cells["gained"])) == approx([step.gain for step in plan.steps], rel=1e-3)
    for step, cell in zip(plan.steps, cells["with that one instead"]):
        if abs(alone.cost([*plan.order[: step.k - 1], step.alternative]) - alone.cost(plan.order[: step.k])) > 0.3:
            assert cell != "no difference"


@pytest.mark.parametrize(
    "name, k, options, optimum",
    [
        ("sparse_98", 15, {"unserved_cost": 1e30}, 1.703416333358569e29),
        ("sparse_156", 20, {"unserved_cost": 1e9, "exclude": ["16", "63", "70", "81", "88"]}, 15_099_842_072.975),
    ],
)
def test_a_small_sparse_problem_whose_lp_is_beyond_pdhg_is_proven(name, k, options, optimum):
    with np.load(HARD / f"{name}.npz") as stored:
        instance = im.Instance.from_matrix(stored["distances"], stored["weights"], **options)
    best = im.k_median(instance, k, time_limit=40)  # the limit only keeps a failure short
    assert (best.cost, best.status) == (approx(optimum, rel=1e-10), "optimal")
    plan = im.incremental_medians(instance, k, phases=[k])  # which gives each k only a limited amount of work
    assert 0.9 * optimum < plan.steps[-1].lower_bound <= optimum * (1 + 1e-10)


def sparse_case(seed):
    """A few routes for each customer, weights of any spread, and a charge for going unserved that dwarfs all trips."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(10, 45), rng.integers(7, 20)
    k = int(rng.integers(2, n - 1))
    weights = [np.ones(m), rng.lognormal(0, 1, m), rng.lognormal(0, 6, m)][rng.integers(3)]
    distances = np.where(rng.random((m, n)) < rng.uniform(0.15, 0.6), rng.uniform(1, 100, (m, n)), np.inf)
    return Case(distances, weights, unserved=10.0 ** rng.choice([9, 12, 30])), k


@pytest.mark.parametrize("seed", [20393, 20461, 40101, 40324])
def test_a_huge_charge_does_not_keep_the_regions_from_closing(seed):
    case, k = sparse_case(seed)
    without_highs = tuned.medians(most_milp_pairs=0)
    curve = tuned.curve(case.instance, k, without_highs, time_limit=40)  # the limit only keeps a failure short
    assert curve.status == "optimal"
    assert [step.cost for step in curve.steps[:4]] == approx([case.opt(k) for k in range(1, min(k, 4) + 1)], rel=1e-9)


def test_a_cutoff_a_hair_above_a_whole_cost_is_reached():
    """No two sites reach everyone here, so the cutoff is the ceiling: a whole number, widened for rounding."""
    rng = np.random.default_rng(951)
    m, n, _ = rng.integers(5, 30), rng.integers(4, 9), rng.integers(1, 4)
    distances = rng.integers(0, 12, (m, n)).astype(float)
    distances[rng.random((m, n)) < rng.choice([0, 0.3, 0.6])] = np.inf
    weights = rng.integers(0, 20, m).astype(float)
    weights[1] = 3
    case = Case(distances, weights)
    assert case.opt(2) == math.inf
    with pytest.raises(im.InputError, match="no 2 sites reach every customer"):
        tuned.k_median(case.instance, 2, tuned.medians(most_milp_pairs=0), time_limit=20)


def test_many_points_in_a_few_places_are_proven():
    rng = np.random.default_rng(0)
    places, which = rng.random((5, 2)), rng.integers(0, 5, 100_000)
    merged = Case(np.linalg.norm(places[:, None] - places, axis=2), np.bincount(which))
    best = im.k_median(im.Instance.from_points(places[which]), 3, time_limit=40)
    assert (best.cost, best.status) == (approx(merged.opt(3), rel=1e-10), "optimal")
    covering = Case(1.0 * (merged.d > 0.3), merged.w)
    best = im.k_median(im.Instance.from_points(places[which]), 2, objective="coverage", within=0.3, time_limit=40)
    assert (best.cost, best.status) == (covering.opt(2), "optimal")


@pytest.mark.parametrize("dimensions", [4, 9])
def test_points_of_many_dimensions_are_scanned(dimensions):
    points = np.random.default_rng(dimensions).random((14, dimensions))
    case = Case(np.linalg.norm(points[:, None] - points, axis=2), np.ones(14))
    curve = tuned.curve(im.Instance.from_points(points), 4, tuned.medians(tuned.SCANNED))
    assert [step.cost for step in curve.steps] == approx([case.opt(k) for k in range(1, 5)])
    large = im.Instance.from_points(np.random.default_rng(0).random((5000, dimensions)))
    assert not hasattr(tuned.problem_of(large, every_k=True).index, "site")


def test_a_dearer_answer_from_highs_proves_nothing(monkeypatch):
    case = hard(0)
    monkeypatch.setattr(Highs, "values", lambda self, variables: np.arange(14.0))  # so the last four sites are open
    problem = tuned.problem_of(case.instance)
    known = Solution(np.arange(4), case.cost("1234"), 0.0, im.Status.HEURISTIC)
    assert case.opt(4) < known.cost < case.cost(case.candidates[-4:])
    found = textbook.k_median(problem, known, 0.0, Allowance())
    assert (found.cost, found.status) == (known.cost, "heuristic") and at_most(found.bound, case.opt(4))


@pytest.mark.parametrize("error", [MemoryError(), TooLarge("the lists would not fit")])
@pytest.mark.parametrize("job", [im.k_median, im.k_median_curve, im.incremental_medians])
def test_running_out_of_memory_is_no_normal_end(job, error, monkeypatch):
    def starve(*_):
        raise error

    monkeypatch.setattr(Root, "reduced", starve)
    case = hard(0)
    result = job(case.instance, 4)
    last = result if job is im.k_median else result.steps[-1]
    assert result.status == "memory_limit" and at_most(last.lower_bound, case.opt(4)) and last.cost < math.inf


def test_a_model_or_a_cut_that_does_not_fit_loses_no_answer(monkeypatch):
    def refuse(size, purpose, error=TooLarge):
        raise error(purpose)

    monkeypatch.setattr(benders, "require", refuse)
    monkeypatch.setattr(loading, "require", refuse)
    case = hard(0)
    lp, chain = im.fractional_k_median(case.instance, 4), im.fractional_incremental_medians(case.instance, 4)
    assert lp.status == chain.status == "memory_limit"
    assert at_most(lp.lower_bound, case.lp(4)) and at_most(chain.steps[-1].optimum, case.lp(4))
    only_the_model = Settings(orders=OrderSettings(use_prefixes=False, use_tree=False, bound_work=0))
    plan = tuned.plan(case.instance, 6, only_the_model, method="optimal")
    assert plan.status == "memory_limit" and at_most(plan.ratio_lower_bound, case.best_ratio(range(1, 7)))
    eager = tuned.medians(stalled=0.0)  # every root counts as stalled, and asks for a model
    assert tuned.k_median(case.instance, 4, eager).status == "optimal"


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_the_relaxation_stops_at_a_gap(method, cli_json, tmp_path):
    case = hard(0)
    np.save(tmp_path / "costs.npy", case.w[:, None] * case.d)
    found = cli_json("solve", tmp_path / "costs.npy", "-k", 4, "--relax", "--gap", 0.3, "--method", method)
    assert found["status"] == "gap_reached" and 0 < found["gap"] <= 0.3
    assert found["lower_bound"] <= case.lp(4) * (1 + 1e-9) <= found["cost"] * (1 + 2e-9)
