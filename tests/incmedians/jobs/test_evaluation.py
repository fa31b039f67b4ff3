"""`evaluate`, against exhaustive search and published figures."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import incmedians as im
from tests.incmedians.jobs.test_roads import case_of, country, in_groups
from tests.oracles import at_most, cases, ratio

TOWNS = pd.DataFrame({"id": list("abcd"), "lon": [30.0, 30.1, 30.2, 31.0], "lat": -1.0, "population": [1, 3, 1, 2]})


def some_list(case, seed):
    rng = np.random.default_rng(seed)
    assume(case.candidates and case.w.any())
    return rng.permutation(case.candidates)[: rng.integers(1, len(case.candidates) + 1)].tolist()


def exchanges(case, sites):
    others = [site for site in case.candidates if site not in sites]
    return [case.cost([*(site for site in sites if site != drop), add]) for drop in sites for add in others]


def check_against(case, found, sites):
    cost, k = case.cost(sites), len(sites)
    assert found.sites == tuple(sites) and found.cost == approx(cost, rel=1e-9, abs=0)
    assert found.status == "optimal" and found.lower_bound == found.best_known == approx(case.opt(k), rel=1e-9, abs=0)
    assert case.cost(found.best_sites) == approx(case.opt(k), rel=1e-9, abs=0) and len(found.best_sites) == k
    enough = (k for k in range(k + 1) if at_most(case.opt(k), cost, 1e-10))
    assert found.fewest == (next(enough) if cost < math.inf else None)
    if (least := min(exchanges(case, sites), default=cost)) < cost * (1 - 1e-8):
        after = [found.swap.add if site == found.swap.drop else site for site in sites]
        assert found.swap.cost == approx(least, rel=1e-9, abs=0) == case.cost(after)
    elif least >= cost:
        assert found.swap is None


@given(cases(), st.integers(0, 99))
def test_a_list_against_exhaustive_search(case, seed):
    sites = some_list(case, seed)
    if math.isinf(case.opt(len(sites))):
        with pytest.raises(im.InputError, match="reach"):
            im.evaluate(case.instance, sites)
        return
    check_against(case, found := im.evaluate(case.instance, sites), sites)
    assert found.ratio == found.ratio_at_least == approx(ratio(case.cost(sites), case.opt(len(sites))))


@given(cases(("plane", "grid", "whole")), st.integers(0, 99))
def test_a_list_under_coverage(case, seed):
    sites, within = some_list(case, seed), float(np.median(case.d))
    covering = replace(case, d=1.0 * (case.d > within), unserved=1.0)
    assume(case.cost([]) > 0 and covering.cost(case.candidates) < covering.cost([]))
    found = im.evaluate(replace(case, unserved=None).instance, sites, objective="coverage", within=within)
    check_against(covering, found, sites)
    start = covering.cost([])
    assert found.ratio == approx(ratio(start - covering.opt(len(sites)), start - covering.cost(sites)))


@given(cases(), st.integers(0, 99))
def test_a_roll_out_is_judged_at_every_step_and_its_proof_holds(tmp_path_factory, case, seed):
    sites = some_list(case, seed)
    assume(case.opt(len(sites)) < math.inf)
    proof = tmp_path_factory.mktemp("proof") / "proof.npz"
    found = im.evaluate(case.instance, sites, in_order=True, proof=proof)
    ks = [k for k in range(1, len(sites) + 1) if case.opt(k) < math.inf]
    assert [step.cost for step in found.steps] == approx([case.cost(sites[:k]) for k in range(1, len(sites) + 1)])
    worst = max(ratio(case.cost(sites[:k]), case.opt(k)) for k in ks)
    assert found.ratio == found.ratio_at_least == approx(worst)
    assert at_most(worst, im.verify(proof, case.instance).ratio)
    proof.with_name("result.json").write_text(found.to_json())
    assert im.load(proof.with_name("result.json")) == found


@pytest.mark.parametrize("limit", [None, 1e-9])
@pytest.mark.parametrize("seed", range(6))
def test_on_roads_also_in_groups_and_in_haste(seed, limit, monkeypatch):
    roads, table = country(seed)
    case, sites = case_of(roads, table), ["4", "12", "7"]
    check_against(case, im.evaluate(roads, sites), sites)
    in_groups(monkeypatch, 9)
    found = im.evaluate(roads, sites, time_limit=limit)
    assert found.cost == approx(case.cost(sites)) and found.best_known == approx(case.cost(found.best_sites))
    assert at_most(found.lower_bound, case.opt(3)) and at_most(case.opt(found.fewest), found.cost)


@pytest.mark.parametrize("goal", [{}, {"objective": "coverage", "within": 15}])
def test_with_no_list_it_reports_todays_service(goal):
    instance = im.read(TOWNS, existing="a")
    found, plan = im.evaluate(instance, **goal), im.incremental_medians(instance, 1, **goal)
    assert found.baseline == plan.baseline and found.cost == plan.baseline.cost and found.demand == plan.demand
    assert found.sites == () and found.ratio is found.best_sites is found.swap is None


def test_proposed_points_join_the_candidates(cli_json, cli, tmp_path):
    TOWNS.to_csv(towns := tmp_path / "towns.csv", index=False)
    (ours := tmp_path / "ours.csv").write_text("id,lat,lon\nd,-1,31\na,-1,30.15\nnew,-1.3,30.5\n")
    options = "--proposed", ours, "--site-spacing", 500
    found = cli_json("evaluate", towns, *options, "--proof", tmp_path / "proof.npz")
    assert found["sites"] == ["d", "a (proposed)", "new"] and found["places"]["new"]["latitude"] == -1.3
    assert found["cost"] == approx((0.15 + 3 * 0.05 + 0.05) * 111.18, rel=1e-3)
    assert cli_json("verify", tmp_path / "proof.npz", towns, *options)["ratio"] == approx(found["proof_ratio"])
    assert cli_json("evaluate", towns, "--proposed", "d,a", "--site-spacing", 500)["sites"] == ["d", "a"]
    assert cli("plan", towns, *options)[0] == 2


def test_a_proposed_site_of_a_matrix_need_not_be_among_the_candidates():
    matrix = pd.DataFrame({"id": ["u", "v"], "s1": [1, 5], "s2": [4, 1], "s3": [9, 9]})
    for proposed in "s3", pd.DataFrame({"site": ["s3"]}):
        found = im.evaluate(
            im.read(matrix, sites=pd.DataFrame({"id": ["s1", "s2"]}), proposed=proposed, format="matrix")
        )
        assert (found.cost, found.best_sites) == (18, ("s2",))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"proposed": "a,e"}, "the proposed site 'e' is not among the sites"),
        ({"proposed": "a,b,a"}, "'a' is listed more than once"),
        ({"proposed": pd.DataFrame({"id": ["a", "a"]})}, "both have the id 'a'"),
        ({"proposed": pd.DataFrame({"lat": [-1, -1], "lon": [30.3, 30.3]})}, "at the same place"),
        ({"proposed": pd.DataFrame({"lat": [-1, 30.3], "lon": [30.3, -1]})}, "'2' is off the map"),
        ({"proposed": "ours.csv"}, "neither a file nor a site"),
        ({"proposed": "a", "existing": "a"}, "'a' is open already"),
        ({"proposed": "a", "exclude": "a"}, "'a' is excluded too"),
        ({}, "nothing to evaluate"),
    ],
)
def test_a_bad_list_is_refused(options, message):
    with pytest.raises(im.InputError, match=message):
        im.evaluate(im.read(TOWNS, **options))


def test_hampshire(public):
    found = im.evaluate(public("hampshire"), [f"clinic_{n}" for n in range(1, 6)])
    assert (found.cost, found.best_known, found.ratio) == approx((2_931_078.52, 1_681_519.32, 1.743113))
    assert found.fewest == 2


def test_a_list_that_is_too_short_for_the_islands_is_told_whom_it_misses():
    with pytest.raises(im.InputError, match="the proposed sites leave '1' with no route"):
        im.evaluate(im.Instance.from_matrix([[1, math.inf], [math.inf, 1]], [9, 1]), "2")


@pytest.mark.parametrize(("lines", "message"), [("cc\nb", "'cc' is not among"), ("a\nb\na", "both have the id 'a'")])
def test_the_first_line_of_a_bare_list_is_not_dropped(lines, message, tmp_path):
    (tmp_path / "ours.txt").write_text(lines)
    with pytest.raises(im.InputError, match=message):
        im.read(TOWNS, proposed=tmp_path / "ours.txt")
