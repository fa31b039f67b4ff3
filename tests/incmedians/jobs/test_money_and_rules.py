"""Money and rules as a user meets them: exact sums, bad input, cutting short, proofs, files and other inputs."""

import csv
import math
import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pyomo.environ as pyo
import pytest

import incmedians as im
from incmedians.output.views import view_of

LINE = [[0, 0], [1, 0], [5, 0], [9, 0], [10, 0], [20, 0]]


def line(**options):
    options = {"site_cost": [1, 2, 3, 1, 2, 3], "customer_areas": list("aaabbb")} | options
    return im.Instance.from_points(LINE, ids=list("ABCDEF"), **options)


def scattered(n, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((n, 2)) ** 2 * 100
    areas = (points[:, 0] // 25).astype(int).tolist()
    costs = rng.integers(10, 40, n) / 10
    return im.Instance.from_points(points, rng.integers(1, 100, n), site_cost=costs, customer_areas=areas), costs, areas


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(
    ("costs", "budget", "k"),
    [
        ([0.1, 0.2, 5], 0.3, 2),
        ([0.1, 0.2000000000000001, 5], 0.3, 1),
        ([1e9 + 0.01] * 3, 3e9, 2),
        ([2 / 3 + 1e-16] * 3, 2, 2),
        ([0, 0, 1e30], 0, 2),
    ],
)
def test_sums_of_money_are_exact(costs, budget, k, method, tmp_path):
    instance = im.Instance.from_points([[0, 0], [4, 0], [9, 0]], site_cost=costs)
    found = im.k_median(instance, budget=budget, method=method, proof=tmp_path / "proof.npz")
    assert (found.k, found.status) == (k, "optimal") and found.spent <= budget
    assert im.verify(tmp_path / "proof.npz", instance).broken is None


def test_within_a_phase_what_gains_most_for_its_money_comes_first():
    instance = im.Instance.from_matrix(
        100 * (1 - np.eye(4)), [1, 10, 6, 1], existing=["1"], site_cost=[9, 5, 2, 0.1], sites=list("1234")
    )
    plan = im.incremental_medians(instance, budgets=[100])
    assert plan.order == ("4", "3", "2") and [step.spent for step in plan.steps] == [0.1, 2.1, 7.1]


def test_money_is_not_spent_on_a_site_that_helps_nobody():
    instance = im.Instance.from_matrix([[0, 5, 5], [1, 5, 5]], site_cost=1)
    assert im.k_median(instance, budget=3).sites == im.incremental_medians(instance, budgets=[1, 3]).order == ("1",)


def test_the_best_may_be_to_open_nothing(tmp_path):
    found = im.k_median(line(existing=["C"]), travel_cost=0.001, proof=tmp_path / "proof.npz")
    assert (found.sites, found.spent, found.total) == ((), 0, pytest.approx(0.033))
    assert view_of(found).lead()[0] == "Open no new site." and found.save(tmp_path / "out")
    assert im.verify(tmp_path / "proof.npz", line(existing=["C"])).ratio == pytest.approx(1)


def test_an_order_ends_where_the_rules_do_and_says_so():
    plan = im.incremental_medians(line(), 5, at_least_per_area=1, at_most_per_area=2)
    assert len(plan.order) == 4 and [step.best_known < math.inf for step in plan.steps] == [False, True, True, True]
    text = " ".join(view_of(plan).summary())
    assert "No set of sites obeys the rules at k = 1" in text and "ends at 4 sites, not 5" in text


def test_an_order_that_goes_past_its_last_phase_still_obeys():
    plan = im.incremental_medians(line(customer_areas=list("aaaaab")), 3, phases=[1], at_most_per_area=2)
    assert "F" in plan.order and len(plan.order) == 3


def test_a_phase_that_cannot_obey_is_explained():
    def rules(open, k):
        """C and F by the second phase."""
        yield open["C"] + open["F"] >= 2 * (k >= 2)

    plan = im.incremental_medians(line(), budgets=[1, 4, 9], rules=rules)
    assert plan.rules == ("C and F by the second phase",) and plan.budget_phases[1].best_known == math.inf
    [conflict] = plan.conflicts
    assert "At phase 2" in conflict and "open[C] + open[F] >= 2" in conflict and "the budget of 4" in conflict
    assert conflict in view_of(plan).lead()


@pytest.mark.parametrize("seed", range(6))
def test_no_phase_leaves_money_that_would_buy_a_useful_site_in_the_end(seed):
    instance, costs, _ = scattered(25, seed)
    plan = im.incremental_medians(instance, budgets=[2, 6, 30])
    assert np.delete(costs, plan.positions).min() > 30 - plan.spent


def test_a_plan_passes_the_evaluation_of_its_own_order():
    instance = line(site_cost=[3, 1, 3, 3, 1, 3], weights=[1, 1, 9, 1, 1, 9])
    plan = im.incremental_medians(instance, 3, at_least_per_area=1)
    found = im.evaluate(instance, plan.order, in_order=True, at_least_per_area=1)
    assert [step.best_known < math.inf for step in found.steps] == [False, True, True]


def test_a_rule_that_cannot_bind_costs_nothing():
    found = im.k_median(scattered(100)[0], budget=15, at_most_per_area=99, gap=0.05)
    assert found.cost == found.without_rules.cost


def test_a_huge_coefficient_does_not_loosen_a_rule():
    found = im.k_median(line(), 2, rules=lambda open, k: [1e14 * open["A"] + 0.5 * open["C"] + open["F"] <= 0])
    assert not {"A", "C", "F"} & set(found.sites)


def other_models_variable(open, k):
    model = pyo.ConcreteModel()
    model.z = pyo.Var()
    yield open["A"] <= model.z


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budgets": [5, 5]}, "have to rise"),
        ({"budgets": [0.5, 5]}, "0.5 buys no site: the cheapest costs 1"),
        ({"budgets": [-1]}, "0 or more"),
        ({"budgets": [math.nan]}, "finite"),
        ({"budgets": "20,50"}, "a list of amounts"),
        ({"budgets": [5], "max_k": 2}, "takes the place of --max-k"),
        ({"budgets": [5], "method": "doubling"}, "knows of no money"),
        ({"at_least_per_area": 2, "at_most_per_area": 1}, "contradict each other"),
        ({"at_least_per_area": 4}, "cannot be met in 'a', which has 3 candidates"),
        ({"at_least_per_area": 1.5}, "whole number"),
        ({"at_least_per_area": 2, "budgets": [2, 5]}, r"in 'a'; --at-least-per-area 2 in 'b'; the budget of 5\."),
        ({"rules": lambda open, k: [True, k < 0]}, "rule 2, which is plainly False"),
        ({"rules": [1]}, "must be a function"),
        ({"rules": lambda open, k: [open["A"] * open["B"] <= 0]}, "rule 1, .* is not linear"),
        ({"rules": lambda open, k: [open["A"] + open["B"]]}, "is not a constraint"),
        ({"rules": lambda open, k: [open["A"] < 1]}, "is not a constraint"),
        ({"rules": lambda open, k: [max(open["A"], open["B"]) <= 0]}, "not a linear constraint"),
        ({"rules": lambda open, k: [open["a"] <= 0]}, "names 'a', which is not among the sites. Did you mean 'A'"),
        ({"rules": lambda open, k: [math.nan * open["A"] <= 1]}, "missing or absurdly large"),
        ({"rules": other_models_variable}, "not one of open's"),
        (
            {"rules": lambda open, k: [open["C"] <= 1, open["A"] >= 1, open["A"] + open["B"] <= 0, open["F"] <= 0]},
            r"contradict each other: rule 2, [^;]*; rule 3, [^;]*\. Loosen",
        ),
        ({"rules": lambda open, k: [open["A"] == 2 - k], "max_k": 2}, "no nested plan.* at k = 1; .* at k = 2"),
        (
            {"rules": lambda open, k: [open["A"] >= k - 1], "max_k": 2, "method": "greedy", "at_most_per_area": 1},
            "greedily",
        ),
    ],
)
def test_a_bad_request_is_refused_by_name(options, message):
    with pytest.raises(im.InputError, match=message):
        im.incremental_medians(line(), **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: im.k_median(line(), 2, budget=3), "only one"),
        (lambda: im.k_median(line(), travel_cost=0), "above 0"),
        (lambda: im.k_median(line(site_cost=None), budget=3), "Give --site-cost"),
        (lambda: im.k_median(line(customer_areas=None), 2, at_most_per_area=1), "--area-column"),
        (lambda: im.closing_order(line()), "--site-cost none"),
        (lambda: im.fractional_incremental_medians(line()), "--site-cost none"),
        (lambda: im.size_competitive_medians(line()), "--site-cost none"),
        (lambda: im.kl_medians(line(), 1, 2), "--site-cost none"),
        (lambda: im.evaluate(line(), ["A", "B"], at_most_per_area=1), "break --at-most-per-area 1 in 'a'"),
    ],
)
def test_nothing_is_ignored(call, message):
    with pytest.raises(im.InputError, match=message):
        call()


@pytest.mark.parametrize("limit", [0, 0.05, 0.5])
def test_a_plan_that_is_cut_short_obeys(limit, tmp_path):
    instance, costs, areas = scattered(2500)
    rules = {"at_least_per_area": 1, "at_most_per_area": 6}
    plan = im.incremental_medians(instance, budgets=[9, 40], **rules, time_limit=limit, proof=tmp_path / "proof.npz")
    assert plan.status == "time_limit"
    for phase in plan.budget_phases:
        sites = plan.positions[: phase.k]
        counts = np.bincount([areas[f] for f in sites], minlength=4)
        assert costs[sites].sum() <= phase.budget + 1e-9 and counts.min() >= 1 and counts.max() <= 6
        assert phase.cost == pytest.approx(instance.cost(plan.order[: phase.k])) and phase.lower_bound <= phase.cost
    assert im.verify(tmp_path / "proof.npz", instance, **rules).broken is None


def test_a_search_that_finds_nothing_does_not_say_that_there_is_nothing(monkeypatch):
    from incmedians.solvers.ruled import feasibility

    monkeypatch.setattr(feasibility, "PATIENCE", 0)
    pairs = lambda open, k: [open["A"] == open["B"], open["A"] >= 1 - open["B"]]  # noqa: E731
    with pytest.raises(im.InputError, match=r"stopped before it found.*There may be one"):
        im.k_median(line(), 2, rules=pairs, time_limit=0)
    assert im.k_median(line(), 2, rules=pairs).sites == ("A", "B")


def test_points_are_checked_as_a_table_is(tmp_path):
    """The checker skips boxes of sites by their least price, and some prices are negative."""
    points, costs, areas = scattered(300)
    table = im.Instance.from_matrix(points.distances(), points.weights, site_cost=costs, site_areas=areas)
    plan = im.incremental_medians(points, budgets=[12, 30], at_least_per_area=2, proof=tmp_path / "proof.npz")
    ratios = [im.verify(tmp_path / "proof.npz", one, at_least_per_area=2).ratio for one in (points, table)]
    assert ratios == pytest.approx([plan.proof_ratio] * 2, rel=1e-9) and plan.proof_ratio < 1.2


def test_workers_change_nothing():
    instance = scattered(60)[0]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        there = im.incremental_medians(instance, budgets=[5, 12], at_most_per_area=2, executor=pool)
    assert there == im.incremental_medians(instance, budgets=[5, 12], at_most_per_area=2, jobs=1)


class TestProofs:
    @pytest.fixture
    def proof(self, tmp_path):
        self.plan = im.incremental_medians(line(), budgets=[2, 6], at_most_per_area=2, proof=tmp_path / "proof.npz")
        return tmp_path / "proof.npz"

    def changed(self, proof, **changes):
        np.savez(proof, **dict(np.load(proof)) | changes)
        return im.verify(proof, line(), at_most_per_area=2)

    def test_it_is_of_version_2_and_holds_its_budgets(self, proof):
        assert np.load(proof)["format_version"] == 2
        assert im.verify(proof, line(), at_most_per_area=2, budgets=[2, 6]).budgets == (2, 6)

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({}, "made under the rules"),
            ({"at_most_per_area": 1}, "made under the rules"),
            ({"at_most_per_area": 2, "budgets": [2, 7]}, "about the budgets"),
            ({"at_most_per_area": 2, "budgets": [2, 6, 9]}, "about the budgets"),
            ({"at_most_per_area": 2, "travel_cost": 1}, "no travel cost"),
        ],
    )
    def test_other_terms_are_refused(self, proof, options, message):
        with pytest.raises(im.InputError, match=message):
            im.verify(proof, line(), **options)

    @pytest.mark.parametrize("other", [{"site_cost": 1}, {"customer_areas": list("aabbbb")}])
    def test_other_costs_and_areas_are_refused(self, proof, other):
        with pytest.raises(im.InputError, match="made with other"):
            im.verify(proof, line(**other), at_most_per_area=2)

    @pytest.mark.parametrize(("sites", "fault"), [("FDA", "the budget of 2"), ("ABC", "--at-most-per-area 2 in 'a'")])
    def test_sites_that_break_a_row_are_not_valid(self, proof, sites, fault):
        found = self.changed(proof, sites=list(sites), k=[1, 3])
        assert not found.valid and fault in found.broken

    @pytest.mark.parametrize("seed", range(20))
    def test_no_multipliers_prove_too_much(self, proof, seed):
        rng, stored = np.random.default_rng(seed), np.load(proof)
        scale = [0.1, 3, 1e6, 1e300][seed % 4]
        noisy = {name: stored[name] + scale * rng.normal(size=stored[name].shape) for name in ("multiplier", "radius")}
        bounds = self.changed(proof, **noisy).lower_bounds
        assert all(bound <= phase.best_known for bound, phase in zip(bounds, self.plan.budget_phases))

    @pytest.mark.parametrize(
        "changes",
        [
            {"multiplier": [1.0]},
            {"step": [0, 1]},
            {"budget": [2.0]},
            {"format_version": 1},
            {"k": [3, 1]},
            {"travel_cost": 1.0},
        ],
    )
    def test_a_malformed_file_is_refused(self, proof, changes):
        with pytest.raises(im.InputError):
            self.changed(proof, **changes)

    def test_the_order_of_a_users_constraints_does_not_matter(self, tmp_path):
        def rules(open, k):
            return [open["D"] + open["A"] <= 1, open["F"] >= 1]

        best = im.k_median(line(), 2, rules=rules, proof=tmp_path / "proof.npz")
        found = im.verify(tmp_path / "proof.npz", line(), rules=lambda open, k: rules(open, k)[::-1])
        assert found.ratio == pytest.approx(best.proof_ratio)


@pytest.fixture
def towns(tmp_path):
    path = tmp_path / "towns.csv"
    rows = (f"{name},{x},{y},{cost},{area}" for name, (x, y), cost, area in zip("ABCDEF", LINE, "123123", "aaabbb"))
    path.write_text("\n".join(["id,x,y,cost,district", *rows]))
    return path, "--site-cost", "cost", "--area-column", "district"


def test_the_files_show_money_by_phase_and_what_the_rules_cost(cli, towns, tmp_path):
    code, out, _ = cli("plan", *towns, "--budgets", "2,8", "--at-most-per-area", 1, "--out", tmp_path / "out")
    assert code == 0 and "With each budget (2; 8)" in out and re.search("What the rules cost|Without the rules", out)
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(text in report for text in ("Money by phase", "Without the rules", "--budgets 2,8", "are paid once"))
    assert "as many sites" not in report
    with (tmp_path / "out" / "phases.csv").open(encoding="utf-8-sig") as file:
        assert [row["budget"] for row in csv.DictReader(file)] == ["2", "8"]
    with (tmp_path / "out" / "plan.csv").open(encoding="utf-8-sig") as file:
        assert {"phase", "spent", "site_cost"} <= set(next(csv.reader(file)))


@pytest.mark.parametrize(
    "command",
    [
        "solve --budget 4",
        "solve --travel-cost 0.3 --objective coverage --within 2 --at-least-per-area 1",
        "curve --budgets 1,4,9 --at-least-per-area 1 --target-mean 3",
        "curve --max-k 5 --at-least-per-area 1 --at-most-per-area 2 --objective coverage --within 2",
        "plan --budgets 1,1.5,4 --at-least-per-area 1 --objective coverage --within 2",
        "plan --phases 1,3,5 --at-most-per-area 2 --existing C",
        "evaluate --proposed A,F --in-order --at-most-per-area 1",
    ],
)
def test_every_kind_of_result_is_shown_and_saved(cli, towns, command, tmp_path):
    name, *options = command.split()
    code, _, err = cli(name, *towns, *options, "--out", tmp_path / "out")
    assert code == 0, err
    assert "The sites&#x27; costs are" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_mark_for_thousands_is_not_taken_for_two_budgets(cli, towns):
    code, _, err = cli("plan", *towns, "--budgets", "1,050")
    assert code == 2 and "marks for thousands" in " ".join(err.split())


def test_the_written_model_has_the_rules(cli, towns, tmp_path):
    assert cli("solve", *towns, "--budget", 4, "--at-least-per-area", 1, "--write-model", tmp_path / "m.lp")[0] == 0
    text = (tmp_path / "m.lp").read_text()
    assert "budget" in text and "at_least_per_area" in text and "count" not in text


@pytest.mark.parametrize("name", ["B1.1", "MO1", "111EuclS.txt", "capc.txt", "500-10"])
def test_published_optima_of_facility_location(data, name):
    with (data / "site_costs" / "optima.csv").open(encoding="utf-8") as file:
        [known] = (line for line in csv.DictReader(file) if line["file"] == name)
    found = im.k_median(im.read(data / "site_costs" / name, capacity="none"), travel_cost=1)
    assert (found.status, found.k) == ("optimal", int(known["open_sites"]))
    assert found.total == pytest.approx(float(known["total"]), rel=1e-10)


def test_a_long_conflict_still_names_the_budget():
    instance = im.Instance.from_points([[x, 0] for x in range(15)], site_cost=1, customer_areas=list("abcdefghijklmno"))
    with pytest.raises(im.InputError, match=r"; 7 more; the budget of 12\."):
        im.k_median(instance, budget=12, at_least_per_area=1)


def test_annealing_ends_after_one_turn_if_its_runs_agree():
    turns = set()

    def progress(task, done, total):
        turns.update([done] if task == "Improving the plan" else [])

    assert im.incremental_medians(scattered(12)[0], 4, at_most_per_area=3, progress=progress).ratio > 1
    assert turns == {0}
