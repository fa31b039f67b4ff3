"""Capacities on cases that are worked out by hand: results, files, errors and false proofs."""

import csv
import math
import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import incmedians as im
from incmedians.inputs.site_amounts import with_amounts
from incmedians.output.views import view_of
from incmedians.request import Request
from incmedians.solvers.ruled.settings import RuledSettings
from incmedians.solvers.settings import Settings

from .test_roads import case_of, country

DISTANCES = [[0, 4, 9], [1, 3, 8], [9, 5, 0]]


def towns(capacity=10, **options):
    return im.Instance.from_matrix(
        DISTANCES, [8, 6, 3], customers=list("abc"), sites=list("xyz"), capacity=capacity, **options
    )


def test_a_customer_splits_and_is_sent_past_its_nearest_site(tmp_path):
    best = im.k_median(towns(), 2)
    assert best.sites == ("x", "y") and best.cost == pytest.approx(2 * 1 + 4 * 3 + 3 * 5)
    assert best.split == {"b": {"y": 4, "x": 2}} and best.assignment == {"a": "x", "b": "y", "c": "y"}
    assert best.loads == {"x": 10, "y": 7} and best.share_diverted == pytest.approx(4 / 17)
    assert "which people may not follow" in " ".join(view_of(best).summary())
    best.save(tmp_path)
    with (tmp_path / "assignments.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["customer"], row["site"], float(row["weight"])) for row in csv.DictReader(file)]
    assert rows == [("a", "x", 8), ("b", "y", 4), ("b", "x", 2), ("c", "y", 3)]


def test_a_large_charge_hides_no_bad_choice(tmp_path):
    listed = im.evaluate(towns(unserved_cost=1e9), ["y"])
    assert listed.unavoidable == 7e9 and listed.ratio == pytest.approx((6 * 3 + 4 * 4) / 2)
    listed.save(tmp_path)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Who is unserved" in report and "Loads in the end" in report


def test_only_the_counts_that_hold_everyone_count():
    plan = im.incremental_medians(towns(), 3)
    assert [math.isfinite(step.best_known) for step in plan.steps] == [False, True, True]
    assert plan.split(2) == {"b": {"y": 4, "x": 2}} and plan.guarantee is None


def test_too_little_capacity_is_told_with_its_shortfall():
    with pytest.raises(im.InputError, match=r"fall short by 7: 1 new site can hold 10 .*--unserved-cost"):
        im.k_median(towns(), 1)


def test_a_site_with_no_limit_takes_a_customer_too_large_for_the_others():
    assert im.k_median(towns([1, 1, math.inf]), 1).sites == ("z",)


def test_greedy_coverage_does_not_crowd_sites_that_tie():
    """Each site would fill at first. The second has to go where people are still unserved."""
    reach = np.where([[1, 1, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]], 1, 9)
    instance = im.Instance.from_matrix(reach, [10, 10, 1, 15], capacity=10)
    assert im.incremental_medians(instance, 2, objective="coverage", within=1, method="greedy").order == ("2", "3")


def scattered(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 30, 25)
    return im.Instance.from_points(
        100 * rng.random((25, 2)), weights, capacity=weights.sum() * rng.uniform(0.1, 0.3, 25), unserved_cost=150
    )


@pytest.mark.parametrize("seed", range(6))
def test_each_greedy_site_truly_saves_most(seed):
    instance = scattered(seed)
    order, costs = [], []
    for _ in range(6):
        cost, site = min((instance.cost([*order, site]), site) for site in instance.candidates if site not in order)
        order.append(site)
        costs.append(cost)
    for phases in None, [2], [3, 6]:
        plan = im.incremental_medians(instance, 6, method="greedy", phases=phases)
        assert [step.cost for step in plan.steps] == pytest.approx(costs)
    assert [step.greedy_cost for step in im.incremental_medians(instance, 6).steps] == pytest.approx(costs)


def test_an_order_by_estimates_is_not_passed_off_as_greedy(monkeypatch):
    settings = Settings(ruled=RuledSettings(greedy_work=2e5))
    monkeypatch.setattr("incmedians.jobs.plan.Request", partial(Request, settings=settings))
    plan = im.incremental_medians(scattered(0), 6)
    assert all(step.greedy_cost is None for step in plan.steps) and "greedy" not in " ".join(view_of(plan).summary())


def test_the_papers_jobs_refuse_capacities():
    with pytest.raises(im.InputError, match="capacit"):
        im.fractional_incremental_medians(towns(), 2)
    with pytest.raises(im.InputError, match="capacit"):
        im.incremental_medians(towns(), 2, method="doubling")


@pytest.fixture
def proof(tmp_path):
    im.k_median(towns(), 2, proof=tmp_path / "proof.npz")
    with np.load(tmp_path / "proof.npz") as file:
        arrays = dict(file)

    def verify(instance=None, **changes):
        np.savez(tmp_path / "changed.npz", **arrays | {name: change(arrays[name]) for name, change in changes.items()})
        return im.verify(tmp_path / "changed.npz", instance or towns())

    return verify


def test_a_false_assignment_proves_nothing(proof):
    assert proof().valid and proof().costs == pytest.approx([29])
    for site in 0, 2:  # one that is then too full, and one that is not open
        assert "does not fit" in proof(flow=lambda flow, site=site: flow * [[1], [1], [0]] + [[0], [0], [site]]).broken
    assert not proof(amount=lambda amount: amount / 2).valid
    assert not proof(amount=lambda amount: -amount).valid


@pytest.mark.parametrize("factor", [-1, 0, 0.5, 3, 1e200])
def test_no_prices_or_radii_prove_too_much(proof, factor):
    for name in "price", "radius":
        assert proof(**{name: lambda numbers: numbers * factor}).lower_bounds[0] <= 29


def test_a_proof_is_for_its_own_capacities(proof):
    with pytest.raises(im.InputError, match="other capacities"):
        proof(towns(11))
    with pytest.raises(im.InputError, match="made with capacities"):
        proof(towns(None))


@pytest.mark.parametrize("name", ["first_radius", "price", "amount"])
def test_a_proof_cannot_overstate_what_the_existing_sites_cover(name, tmp_path):
    """They cover 10. The listed site adds 1, and the other would add 30."""
    far = [[0, 99, 99], [0, 99, 99], [99, 0, 99], [99, 99, 0]]
    instance = im.Instance.from_matrix(far, [50, 50, 1, 30], sites=list("eab"), existing=["e"], capacity=[10, 40, 40])
    im.evaluate(instance, ["a"], objective="coverage", within=5, proof=tmp_path / "proof.npz")
    assert im.verify(tmp_path / "proof.npz", instance).ratio == pytest.approx(30)
    with np.load(tmp_path / "proof.npz") as file:
        arrays = dict(file)
    for factor in 0, 9:
        np.savez(tmp_path / "changed.npz", **arrays | {name: factor * arrays[name]})
        assert im.verify(tmp_path / "changed.npz", instance).ratio >= 30


@pytest.mark.parametrize(
    "options, goal",
    [
        ({"existing": ["x"], "capacity": [99, 2, 2]}, {"objective": "coverage", "within": 10}),
        ({"capacity": 0}, {"objective": "coverage", "within": 10}),
        ({"capacity": 1e-10, "unserved_cost": 20}, {}),
    ],
)
def test_sites_that_add_next_to_nothing_have_a_proof_too(options, goal, tmp_path):
    im.k_median(towns(**options), 1, proof=tmp_path / "proof.npz", **goal)
    assert im.verify(tmp_path / "proof.npz", towns(**options)).broken is None
    assert not goal or im.verify(tmp_path / "proof.npz", towns(**options)).ratio == 1


def test_a_small_shortfall_of_a_large_customer_is_paid_for(tmp_path):
    sizes = {"weights": [1e9], "sites": ["a", "b"], "capacity": [1e9, 1e9 - 0.5]}
    charged = im.Instance.from_matrix([[2, 1]], unserved_cost=1e12, **sizes)
    best = im.k_median(charged, 1)
    assert best.lower_bound <= 2e9 and (best.sites == ("a",) or best.status != "optimal")
    assert im.evaluate(charged, ["b"], proof=tmp_path / "proof.npz").cost == pytest.approx(5.01e11)
    assert im.verify(tmp_path / "proof.npz", charged).costs == pytest.approx([5.01e11])
    assert im.evaluate(im.Instance.from_matrix([[1, 1]], **sizes), ["b"]).cost == math.inf


@pytest.mark.parametrize("goal", [{}, {"objective": "coverage", "within": 4}])
@pytest.mark.parametrize("seed", [1, 3, 5])
def test_roads_give_what_their_table_does(seed, goal, tmp_path):
    roads, table = country(seed)
    capacity = np.random.default_rng(seed).integers(3, 20, len(roads.sites))
    roads, table = (with_amounts(one, None, capacity) for one in (roads, case_of(roads, table).instance))
    best = im.k_median(roads, 3, proof=tmp_path / "proof.npz", **goal)
    assert (best.status, best.cost) == ("optimal", pytest.approx(im.k_median(table, 3, **goal).cost))
    assert im.verify(tmp_path / "proof.npz", roads).costs == pytest.approx([best.cost])


def test_it_says_whether_the_uncovered_lack_a_site_or_room():
    best = im.k_median(towns(), 1, objective="coverage", within=1)
    assert "4 have only full sites within reach, and 3 have none" in " ".join(view_of(best).summary())


def test_a_blank_capacity_gets_a_note(tmp_path):
    (tmp_path / "towns.csv").write_text("id,x,y,beds\na,0,0,5\nb,1,0,\nc,2,1,inf\n")
    assert any("no number for 'b'. That" in note for note in im.read(tmp_path / "towns.csv", capacity="beds").notes)


def test_a_curve_that_is_cut_short_never_gets_worse(cities):
    curve = im.k_median_curve(im.read(cities, capacity=2e6), 25, objective="coverage", within=200, time_limit=0)
    costs = [step.cost for step in curve.steps]
    assert costs == sorted(costs, reverse=True)


def test_a_result_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(im.incremental_medians(towns(), 2))).split(2) == {"b": {"y": 4, "x": 2}}


def test_a_search_ends_once_everyone_is_covered(data):
    """Its multipliers may then still show less than 0."""
    instance = im.read(data / "capacities" / "SJC1.csv", capacity=720)
    curve = im.k_median_curve(instance, 50, objective="coverage", within=300, gap=0.002)
    assert (curve.steps[-1].cost, curve.steps[-1].status) == (0, "optimal")


def test_a_proof_of_no_ratio_is_read_back_as_that(tmp_path):
    for result in im.k_median(towns(), 2), im.incremental_medians(towns(), 2):
        (tmp_path / "result.json").write_text(replace(result, proof_ratio=math.inf).to_json())
        assert im.load(tmp_path / "result.json").proof_ratio == math.inf


def test_one_site_beside_full_ones_is_proven_without_highs(monkeypatch):
    """Each town's clinic lacks room for 3 to 12 people. The LP relieves them all, with a little of a site in each."""
    points = [(100 * town + place / 50, 0) for town in range(10) for place in range(40)]
    clinics = {str(40 * town + 1): 397 - town for town in range(10)}
    instance = im.Instance.from_points(points, [10] * 400, metric="euclidean", existing=list(clinics), capacity=clinics)
    settings = Settings(ruled=RuledSettings(brief_milp_pairs=0))
    monkeypatch.setattr("incmedians.jobs.plan.Request", partial(Request, settings=settings))
    [step] = im.incremental_medians(instance, 1, objective="coverage", within=5).steps
    assert step.lower_bound == step.cost == pytest.approx(sum(range(3, 12)))


def test_a_closing_of_sites_that_never_held_everyone_says_so():
    with pytest.raises(im.InputError, match=r"short by 2: all sites, with none closed, can hold 15 .* Add sites"):
        im.closing_order(towns(5, existing=list("xyz")), 1)


def test_an_average_that_is_made_of_the_charge_says_so():
    plan = im.incremental_medians(
        towns([10, 4, math.inf], existing=["x"], unserved_cost=50, site_cost=1), budgets=[1, 2]
    )
    view = view_of(plan)
    lead = " ".join(view.lead())
    assert "Today's figure counts 41.2% as unserved, and as 50.0 away" in lead and "1 has no limit" in lead
    assert next(column.cells for column in view.brief() if column.title == "unserved")[0] == "41.2%"


def test_a_set_with_no_bound_beyond_the_unavoidable_says_that():
    best = im.k_median(towns(unserved_cost=50), 1)
    assert (
        "No lower bound" in view_of(replace(best, status="time_limit", lower_bound=best.unavoidable, gap=1)).outcome()
    )
    listed = im.evaluate(towns(unserved_cost=50), ["z"])
    hasty = replace(listed, status="time_limit", lower_bound=listed.unavoidable)
    assert "No lower bound was reached" in " ".join(view_of(hasty).lead())
