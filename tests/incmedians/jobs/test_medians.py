import math
import signal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import sparse

import incmedians as im
from incmedians.core import measures
from incmedians.instance import territory_of
from incmedians.solvers.runtime import allowance
from tests.oracles import at_most, cases, feasible, hard


@given(cases(), st.integers(0, 99), st.sampled_from(["auto", "milp", "heuristic"]))
def test_every_method_agrees_with_exhaustive_search(case, pick, method):
    k = 1 + pick % len(case.candidates)
    if (optimum := case.opt(k)) == math.inf:
        with pytest.raises(im.InputError, match="--unserved-cost"):
            im.k_median(case.instance, k, method=method)
        return
    best = im.k_median(case.instance, k, method=method)
    assert len(set(best.sites)) == k and set(best.sites) <= set(case.candidates)
    assert best.cost == approx(case.cost(best.sites), rel=1e-12, abs=0)
    assert at_most(best.lower_bound, optimum)
    assert best.status == "optimal" or method == "heuristic"
    if best.status == "optimal":
        assert best.cost == approx(optimum, rel=1e-9, abs=0) and best.gap == 0


@given(feasible())
def test_a_curve_holds_every_optimum(case):
    curve = im.k_median_curve(case.instance)
    assert [step.cost for step in curve.steps] == approx(
        [case.opt(k) for k in range(1, len(case.candidates) + 1)], rel=1e-9, abs=0
    )
    assert curve.status == "optimal"


@given(feasible(("gaps",)), st.integers(0, 99))
def test_sparse_input_gives_what_dense_input_gives(case, pick):
    k, reached = 1 + pick % len(case.candidates), np.isfinite(case.d)
    pairs = sparse.coo_array((case.d[reached], reached.nonzero()), shape=case.d.shape)
    instance = im.Instance.from_matrix(
        pairs, case.w, existing=case.existing, exclude=case.exclude, unserved_cost=case.unserved
    )
    assert np.array_equal(instance.distances(), case.d)
    assert im.k_median(instance, k).cost == approx(case.opt(k), rel=1e-9, abs=0)
    assert im.incremental_medians(instance).ratio == approx(im.incremental_medians(case.instance).ratio)


def test_identical_sites_do_not_multiply_the_search():
    case = hard(1)
    best = im.k_median(im.Instance.from_matrix(np.repeat(case.d, 40, axis=1), case.w), 4)
    assert (best.cost, best.status) == (case.opt(4), "optimal")


def test_the_heuristic_does_not_forget_a_remote_cluster():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.random((300, 2)), 1e6 + rng.random((300, 2))])
    best = im.k_median(im.Instance.from_points(points, [1] * 300 + [1e-4] * 300), 30, method="heuristic")
    assert best.max_distance < 2


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("seed", range(4))
def test_a_gap_is_kept_and_its_bound_is_valid(seed, method):
    case = hard(seed)
    best = im.k_median(case.instance, 4, gap=0.05, method=method)
    assert best.lower_bound <= case.opt(4) * (1 + 1e-9) and best.gap <= 0.05 + 1e-9
    assert best.status == ("gap_reached" if best.gap else "optimal")


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_time_out_is_a_result(method):
    case = hard(2)
    best = im.k_median(case.instance, 4, time_limit=0, method=method)
    assert best.status == "time_limit" and best.cost == approx(case.cost(best.sites))
    assert 0 < best.lower_bound <= case.opt(4) <= best.cost * (1 + 1e-12)


def test_ctrl_c_gives_the_best_so_far():
    case = hard(0, 300, 300)  # hours of branching

    def interrupt(stage, *_):
        if stage.startswith("Closing"):
            signal.raise_signal(signal.SIGINT)

    best = im.k_median(case.instance, 20, progress=interrupt)
    assert best.status == "interrupted" and 0 < best.lower_bound < best.cost == approx(case.cost(best.sites))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("name", ["san_francisco", "hampshire", "pmed1"])
def test_reference_values(name, public, reference):
    instance, expected = public(name), reference[name]["k_median"]
    assert [step.cost for step in im.k_median_curve(instance, len(expected)).steps] == approx(expected, rel=1e-9)
    assert im.k_median(instance, 4, method="milp").cost == approx(expected[3], rel=1e-9)
    quick = im.k_median(instance, 4, method="heuristic")
    assert at_most(quick.lower_bound, expected[3]) and quick.cost == approx(expected[3], rel=1e-9)


@pytest.mark.parametrize("number", range(1, 41))
def test_or_library_is_proven_at_the_published_values(number, public, data):
    published = dict(
        line.split() for line in (data / "orlib" / "pmedopt.txt").read_text().splitlines()[1:] if line.strip()
    )
    best = im.k_median(public(f"pmed{number}"))
    assert (best.cost, best.status) == (int(published[f"pmed{number}"]), "optimal")


@pytest.mark.parametrize(
    "name, k, published", [("rl1304", 20, 1412108), ("rl1304", 400, 128332), ("fl1400", 50, 28486)]
)
def test_tsplib_at_the_published_values(name, k, published, data):
    best = im.k_median(im.read(data / "tsplib" / f"{name}.tsp", round="floor"), k)
    assert (best.cost, best.status) == (published, "optimal")


@pytest.mark.parametrize("name, k, published", [("1FPP_11S", 12, 230), ("332GapAS", 12, 154), ("334ChessS", 16, 258)])
def test_bounds_stay_valid_where_the_lp_gap_is_huge(name, k, published, data):
    costs = np.loadtxt(data / "kochetov" / f"{name}.txt", skiprows=2)[:, 2:].T
    best = im.k_median(im.Instance.from_matrix(costs), k, time_limit=0.3)
    assert best.lower_bound <= published <= best.cost
    assert (best.status == "optimal") == (best.lower_bound == best.cost)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"k": 0}, "between 1 and 14"),
        ({"k": 15}, "between 1 and 14"),
        ({"k": 2.5}, "whole number"),
        ({"k": 2, "method": "fast"}, "auto, milp, heuristic"),
        ({"k": 2, "gap": math.nan}, "gap"),
        ({"k": 2, "time_limit": -1}, "time limit"),
        ({"k": 2, "seed": -1}, "seed"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(im.InputError, match=message):
        im.k_median(hard(0).instance, **arguments)


@given(cases(("tied", "gaps")), st.integers(0, 2**32))
def test_measuring_nested_sets_a_site_at_a_time_breaks_ties_the_same_way(case, seed):
    territory, order = territory_of(case.instance), np.random.default_rng(seed).permutation(len(case.candidates))
    sets = [territory.ids(np.sort(order[:k])) for k in range(1, len(order) + 1)]
    assert all(
        np.array_equal(own[:2], territory.served(sites)[:2])
        for own, sites in zip(measures.across(territory, sets), sets)
    )


def test_a_search_that_is_overdue_from_the_start_still_has_a_set(monkeypatch):
    monkeypatch.setattr(allowance, "GRACE", 0)
    case = hard(2)
    best = im.k_median(case.instance, 4, time_limit=0)
    assert (best.status, len(best.sites)) == ("time_limit", 4) and best.cost == approx(case.cost(best.sites))
    assert best.lower_bound == approx(case.cost(case.candidates))
