"""What is said of a result is true, whatever its status."""

import math
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import incmedians as im
from incmedians.output import words
from incmedians.output.views import view_of
from incmedians.paper.bidding import randomized_bidder
from incmedians.paper.cost_competitive import cost_competitive_medians
from incmedians.solvers.runtime.allowance import Status
from tests.oracles import at_most, feasible, ratio

LINE = im.Instance.from_points([[0], [1], [2], [9], [20]])
COVERAGE = {"objective": "coverage", "within": 1}


def said(result):
    view = view_of(result)
    return " ".join([*view.lead(), *view.summary()])


def percent(pattern, text):
    found = re.search(pattern + r" ([\d,.]+)%", text)
    return found and 1 + float(found[1].replace(",", "")) / 100


def test_a_ratio_is_rounded_up_and_the_bound_on_all_orders_down():
    plan = im.incremental_medians(LINE, method="greedy")
    text = said(replace(plan, ratio=1.0512, ratio_lower_bound=1.0378, status=Status.HEURISTIC))
    assert "at most 5.2% above" in text and "No order can do better than 3.7%." in text


@given(feasible(), st.sampled_from(["polished", "doubling", "randomized", "greedy"]), st.sampled_from([0, None]))
def test_each_claim_about_a_plan_holds_against_exhaustive_search(case, method, limit):
    plan = im.incremental_medians(case.instance, method=method, time_limit=limit)
    text, ks = said(plan), range(1, len(plan.order) + 1)
    own = max(ratio(case.cost(plan.order[:k]), case.opt(k)) for k in ks)
    greedy = max(ratio(step.greedy_cost, case.opt(step.k)) for step in plan.steps)
    claim = 1 if "order is the best possible" in text else percent("order is at most", text)
    assert at_most(own, claim or math.inf, 1e-8) and bool(claim) == math.isfinite(plan.ratio)
    assert "so is the greedy" not in text or at_most(greedy, claim, 1e-8)
    assert at_most(percent("worst is at least", text) or 1, greedy, 1e-8)
    assert at_most(percent("do better than", text) or 1, case.best_ratio(ks), 1e-7)
    assert "no ratio" not in text or own == math.inf
    assert ("no λ is known" in text) == (method in ("doubling", "randomized") and plan.stretch is None)


@pytest.mark.parametrize("method", ["polished", "doubling"])
def test_a_plan_without_a_bound_says_that_none_was_reached(method, cli, cities):
    out = cli("plan", cities, "--time-limit", 0, "--method", method)[1]
    assert "No lower bound was reached" in out and "greedy" not in out and "no λ" not in out


def test_greedy_is_not_called_as_good_for_having_the_same_ratio_to_the_best_known():
    plan = im.incremental_medians(LINE, 2)
    steps = tuple(replace(step, greedy_cost=2 * step.cost) for step in plan.steps)
    assert "so is the greedy" not in said(replace(plan, steps=steps, greedy_ratio=plan.ratio))


def test_only_a_promise_that_holds_on_average_says_so():
    def on_average(result):
        return [sentence.split()[1] for sentence in view_of(result).summary() if "on average" in sentence]

    assert on_average(cost_competitive_medians(LINE, bidder=randomized_bidder())) == ["costs"]
    assert on_average(im.size_competitive_medians(LINE, bidder=randomized_bidder())) == ["paper"]
    assert on_average(cost_competitive_medians(LINE)) == on_average(im.size_competitive_medians(LINE)) == []
    assert "on average" in said(im.incremental_medians(LINE, method="randomized"))


def test_the_unserved_are_not_said_to_be_near():
    best = im.k_median(im.Instance.from_matrix([[1], [math.inf]], unserved_cost=5), 1)
    assert "Nine in ten" not in said(best) and "50.0% of the demand is unserved" in said(best)


def test_a_mean_that_stays_is_not_said_to_fall():
    assert "falls" not in said(im.incremental_medians(im.Instance.from_matrix([[1, 1]])))


def test_a_target_is_said_of_the_sets_that_were_found_unless_they_are_the_best(cities):
    curve = im.k_median_curve(im.read(cities), 3, target_mean=700, time_limit=0)
    assert "first reached by the sets that were found at k = 3" in said(curve)


def test_figures_are_rounded_the_way_that_keeps_them_true():
    assert [words.share(part) for part in (0, 1e-5, 0.5, 0.99996, 1)] == ["0.0%", "<0.1%", "50.0%", ">99.9%", "100.0%"]
    assert [words.rounded(value, 4, up=True) for value in (4 / 3, 8.000000000000002)] == ["1.334", "8"]
    assert words.rounded(2 / 3, 4, up=False) == "0.6666"


def test_the_alternative_says_what_it_would_gain_and_why_it_is_passed_over():
    """The middle site is the best one alone, at a cost of 8 against 11, but is no part of the best two."""
    instance = im.Instance.from_matrix([[0, 4, 11], [11, 4, 1]], sites=["west", "middle", "east"])
    plan = im.incremental_medians(instance, 2)
    *_, others, effects = view_of(plan).columns(wide=True)
    assert plan.order == ("west", "east") and others.cells == ["middle", "middle"]
    assert effects.cells == [
        "average trip 27.3% shorter now; passed over for later steps",
        "average trip 300.0% longer",
    ]


@pytest.mark.parametrize(
    ("status", "reason"),
    [("time_limit", "time limit"), ("memory_limit", "memory ran out"), ("interrupted", "was interrupted")],
)
def test_a_search_that_was_cut_short_says_why(status, reason):
    last = view_of(replace(im.k_median(LINE, 1), status=status)).summary()[-1]
    assert reason in last and last.endswith("Every figure still holds.")


def cut_short(plan, **more):
    """As if the search had stopped before it had any bound, any greedy step or any alternative."""
    unknown = {"lower_bound": 0.0, "greedy_cost": None, "alternative": None, "alternative_cost": None}
    steps = tuple(replace(step, ratio=more["ratio"], **unknown) for step in plan.steps)
    return replace(plan, steps=steps, status=Status.TIME_LIMIT, ratio_lower_bound=0.0, greedy_ratio=1.0, **more)


@pytest.mark.parametrize(
    ("goal", "worst", "claim"),
    [
        ({}, math.inf, "No lower bound was reached at k = 1 and 1 more"),
        (COVERAGE, 2.0, "this order covers at least 50.0% of what any k new sites could."),
        (COVERAGE, math.inf, "At k = 1 this order covers nobody new"),
    ],
)
def test_a_plan_that_was_cut_short_at_once_claims_only_what_it_knows(goal, worst, claim, tmp_path):
    plan = cut_short(im.incremental_medians(LINE, 2, **goal), ratio=worst)
    first, _ = view_of(plan).summary()
    assert claim in first and "greedy" not in first
    assert view_of(plan).columns(wide=True)[-1].cells == ["–", "–"] and plan.save(tmp_path)


def test_the_chart_of_such_a_plan_names_no_greedy_line_and_explains_its_empty_half():
    plan = cut_short(im.incremental_medians(LINE, 2), ratio=math.inf)
    plan = replace(plan, steps=tuple(replace(step, lower_bound=0.0) for step in plan.steps))
    left, right = view_of(plan).figure(with_map=False).axes
    assert [text.get_text() for text in left.get_legend().texts] == ["this order", "where the optimum lies"]
    assert [text.get_text() for text in (*left.texts, *right.texts)] == ["not known for any k"]


@pytest.mark.parametrize("goal", [{}, COVERAGE])
def test_a_gap_of_1_is_said_to_prove_nothing(goal):
    best = replace(im.k_median(LINE, 1, **goal), lower_bound=0.0, gap=1.0, status=Status.TIME_LIMIT)
    assert ("nothing is proven" if goal else "may be far from the best") in said(best).lower()
    curve = replace(im.k_median_curve(LINE, 1, **goal), steps=(best,), status=Status.TIME_LIMIT)
    assert "0 of 1" in said(curve) and "at least 0" not in said(curve)


def test_a_target_is_called_out_of_reach_only_if_all_sites_together_miss_it():
    curve = im.k_median_curve(LINE, 1, target_share=0.9, **COVERAGE)
    assert "No set of sites" not in said(replace(curve, target_fewest=None))
    far = im.Instance.from_matrix([[0], [5]])
    assert "No set of sites covers 90%" in said(im.k_median_curve(far, 1, target_share=0.9, **COVERAGE))


@pytest.mark.parametrize(("goal", "title"), [({}, "LP optimum, at least"), (COVERAGE, "LP optimum, at most")])
def test_a_bound_on_the_lp_is_not_called_its_optimum(goal, title):
    def titles(chain):
        return [column.title for column in view_of(chain).columns(wide=False)]

    chain = im.fractional_incremental_medians(LINE, 2, **goal)
    assert "LP optimum" in titles(chain) and title in titles(replace(chain, status=Status.TIME_LIMIT))


def test_a_closing_warns_of_a_site_that_may_be_listed_twice():
    clinics = im.Instance.from_points(
        [[30, 0], [30.0002, 0], [31, 0], [33, 0]], [9, 1, 1, 9], ids=[*"abcd"], metric="great-circle"
    )
    view = view_of(im.closing_order(clinics, 2))
    assert view.lead()[-1] == view.summary()[-1] and view.lead()[-1].endswith("within 100 m of b.")
    assert "twice" not in " ".join(view_of(im.closing_order(clinics.with_sites(exclude="b"), 1)).lead())


@pytest.mark.parametrize("limit", [None, 1e-9])
@pytest.mark.parametrize("goal", [{}, {"objective": "coverage", "within": 300}])
def test_a_poor_list_is_never_called_the_best(goal, limit, cities):
    found = im.evaluate(im.read(cities), ["Boise ID", "Spokane WA"], time_limit=limit, **goal)
    first = view_of(found).lead()[0]
    assert "proposed sites" in first and "optimal" not in " ".join(view_of(found).summary())
    assert ("best possible choice of 2" in first) == (found.status == "optimal")
