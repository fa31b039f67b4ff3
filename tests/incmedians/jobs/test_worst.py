"""The longest trip against exhaustive search: with ties, zero weights, islands and rules, and with no heuristics."""

import math
from dataclasses import replace
from functools import cache, partial
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import incmedians as im
from incmedians.jobs import closing, evaluation, medians, plan
from incmedians.output.views import view_of
from incmedians.request import Request
from incmedians.solvers.centers.settings import CenterSettings
from incmedians.solvers.settings import Settings
from tests.oracles import Case, at_most, cases, ratio

from .test_roads import case_of, country
from .test_ruled import SEEDS

WORST = {"objective": "worst"}
TUNINGS = {
    "default": CenterSettings(),
    "HiGHS alone": CenterSettings(heuristics=False, use_weights=False),
    "no table": CenterSettings(table_pairs=0, kept_pairs=40),
}


class Worst(Case):
    def cost(self, sites):
        return self.distance(sites)[self.w > 0].max()

    def mean(self, sites):
        return Case.cost(self, sites) / self.w.sum()


def random_case(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(3, 16), rng.integers(3, 8)
    d = [rng.integers(0, 5, (m, n)), rng.integers(1, 60, (m, n)), rng.random((m, n)) * 1e13][seed % 3].astype(float)
    if seed % 4 == 0:  # islands
        d[rng.integers(3, size=(m, 1)) != np.arange(n) % 3] = math.inf
    w = rng.integers(0, 4, m) * 1.0
    w[0] = 1
    unserved = float(np.median(d[np.isfinite(d)]) + 1) if seed % 7 == 1 else None
    return Worst(d, w, ["1"] * (seed % 5 == 2), ["2"] * (seed % 11 == 3 and int(n) > 3), unserved)


@pytest.fixture(params=TUNINGS)
def seed_shift(request, monkeypatch):
    for job in medians, plan, evaluation, closing:
        monkeypatch.setattr(job, "Request", partial(Request, settings=Settings(centers=TUNINGS[request.param])))
    return 1000 * list(TUNINGS).index(request.param)


def check_proof(result, instance, true_ratio, path, **rules):
    found = im.verify(path, instance, **rules)
    assert at_most(true_ratio, found.ratio) and found.ratio == approx(result.proof_ratio) and found.broken is None
    return found


@given(cases(), st.integers(1, 8))
def test_any_case_has_its_optimum_and_the_shortest_mean_among_those(case, k):
    case = Worst(**vars(case))
    if math.isinf(best := case.opt(k := min(k, len(case.candidates)))):
        with pytest.raises(im.InputError, match="reach"):
            im.k_median(case.instance, k, **WORST)
        return
    found = im.k_median(case.instance, k, **WORST)
    assert (found.status, found.cost, found.lower_bound, case.cost(found.sites)) == ("optimal", best, best, best)
    means = [case.mean(sites) for sites in combinations(case.candidates, k) if case.cost(sites) == best]
    assert found.mean_distance == approx(min(means), rel=1e-8)
    assert case.distance(found.sites)[int(found.farthest) - 1] == best and case.w[int(found.farthest) - 1] > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_sets_by_every_method(seed, seed_shift, tmp_path):
    case = random_case(seed + seed_shift)
    ks = range(1, len(case.candidates) + 1)
    curve = im.k_median_curve(case.instance, **WORST)
    assert [(step.cost, step.lower_bound) for step in curve.steps] == [(case.opt(k),) * 2 for k in ks]
    k = next(k for k in ks[seed % 2 :] if case.opt(k) < math.inf)
    for method in "auto", "milp", "heuristic":
        found = im.k_median(case.instance, k, method=method, proof=tmp_path / "proof.npz", **WORST)
        assert found.lower_bound <= case.opt(k) <= found.cost == case.cost(found.sites)
        assert method == "heuristic" or found.status == "optimal"
        check_proof(found, case.instance, ratio(found.cost, case.opt(k)), tmp_path / "proof.npz")
    if case.opt(k) < 1e6:
        im.solve_model(model := im.k_median_model(case.instance, k, **WORST))
        assert model.cost() == approx(case.opt(k), abs=1e-5)


def farthest_first(case, first, length):
    order = list(first)
    while len(order) < length:
        u = np.where(case.w > 0, case.distance(order), -1).argmax()
        order.append(min(set(case.candidates) - set(order), key=lambda site: case.d[u, int(site) - 1]))
    return order


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["optimal", "polished", "greedy"])
def test_an_order(seed, method, seed_shift, tmp_path):
    case = random_case(seed + seed_shift)
    length = len(case.candidates) - (seed % 2 if case.opt(len(case.candidates) - 1) < math.inf else 0)
    phases = [1, length] if seed % 3 == 2 else None
    ks = [k for k in phases or range(1, length + 1) if case.opt(k) < math.inf]
    options = {"method": method, "phases": phases, "proof": tmp_path / "proof.npz"}
    found = im.incremental_medians(case.instance, length, **options, **WORST)
    true = max(ratio(case.cost(found.order[:k]), case.opt(k)) for k in ks)
    assert [step.cost for step in found.steps] == [case.cost(found.order[: step.k]) for step in found.steps]
    assert all(step.lower_bound <= case.opt(step.k) <= step.best_known for step in found.steps)
    assert at_most(found.ratio_lower_bound, case.best_ratio(ks)) and at_most(true, found.ratio)
    assert method != "optimal" or (found.status, found.ratio) == ("optimal", approx(case.best_ratio(ks)))
    assert at_most(true, found.greedy_ratio) and found.guarantee is None
    for step in found.steps[:-1]:
        before = found.order[: step.k - 1]
        others = [case.cost([*before, site]) for site in set(case.candidates) - set(found.order[: step.k])]
        assert (math.inf if step.alternative is None else step.alternative_cost) == min(others)
    check_proof(found, case.instance, true, tmp_path / "proof.npz")
    assert view_of(found).summary() and view_of(found).lead() and view_of(found).columns(True)


def test_greedy_is_farthest_first_from_the_best_single_site():
    points = np.random.default_rng(1).random((30, 2))
    case = Worst(np.linalg.norm(points[:, None] - points, axis=2), np.ones(30))
    order = farthest_first(case, [min(case.candidates, key=lambda site: case.cost([site]))], 8)
    assert list(im.incremental_medians(case.instance, 8, method="greedy", **WORST).order) == order


@pytest.mark.parametrize("seed", SEEDS)
def test_a_list(seed, seed_shift, tmp_path):
    case = random_case(seed + seed_shift)
    sites = np.random.default_rng(seed).permutation(case.candidates)[: max(1, len(case.candidates) - 1)].tolist()
    if math.isinf(case.opt(len(sites))):
        with pytest.raises(im.InputError, match="reach"):
            im.evaluate(case.instance, sites, **WORST)
        return
    found = im.evaluate(case.instance, sites, in_order=bool(seed % 2), proof=tmp_path / "proof.npz", **WORST)
    assert (found.cost, found.best_known) == (case.cost(sites), case.opt(len(sites)))
    swaps = [case.cost({*sites, add} - {drop}) for drop in sites for add in set(case.candidates) - set(sites)]
    assert (found.swap.cost if found.swap else found.cost) == min([found.cost, *swaps])
    assert found.cost == math.inf or found.fewest == next(k for k in range(9) if case.opt(k) <= found.cost)
    check_proof(found, case.instance, ratio(found.cost, found.best_known), tmp_path / "proof.npz")
    assert view_of(found).summary() and view_of(found).brief()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_closing(seed, seed_shift, tmp_path):
    case = replace(random_case(seed + seed_shift), existing=[], exclude=[])
    n = len(case.candidates)
    if not (ks := [k for k in range(1, n) if case.opt(k) < math.inf]):
        with pytest.raises(im.InputError, match="last route"):
            im.closing_order(case.instance, **WORST)
        return
    most = n - ks[0] if seed % 2 else 1
    options = {"method": "optimal", "proof": tmp_path / "proof.npz"}
    found = im.closing_order(case.instance, None if seed % 2 else 1, **options, **WORST)
    left = [set(case.candidates) - set(found.order[:k]) for k in range(1, most + 1)]
    assert [step.cost for step in found.steps] == list(map(case.cost, left))
    assert (found.status, found.ratio) == ("optimal", approx(case.best_ratio(range(n - most, n))))
    check_proof(found, case.instance, found.ratio, tmp_path / "proof.npz")
    assert view_of(found).summary() and view_of(found).lead()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rule", ["at_least_per_area", "at_most_per_area"])
def test_shares_by_area(seed, rule, seed_shift, tmp_path):
    case = replace(random_case(seed + seed_shift), exclude=[])
    area = {site: str(int(site) % (2 if "least" in rule else 4)) for site in map(str, range(1, case.d.shape[1] + 1))}
    options = {"existing": case.existing, "unserved_cost": case.unserved, "site_areas": list(area.values())}
    instance, rules = im.Instance.from_matrix(case.d, case.w, **options), {rule: 1}

    def cost(sites):
        counts = [sum(area[site] == area[other] for site in sites) for other in case.candidates]
        return case.cost(sites) if (min(counts) >= 1 if "least" in rule else max(counts) <= 1) else math.inf

    optima = {k: min(map(cost, combinations(case.candidates, k))) for k in range(1, len(case.candidates) + 1)}
    optima = {k: best for k, best in optima.items() if best < math.inf}

    @cache
    def least(sites):
        own = 1 if len(sites) not in optima else ratio(cost(sites), optima[len(sites)])
        return max(own, min(least(sites - {site}) for site in sites)) if sites else 1

    if not optima:
        with pytest.raises(im.InputError):
            im.k_median_curve(instance, **rules, **WORST)
        return
    curve = im.k_median_curve(instance, **rules, **WORST)
    assert {step.k: cost(step.sites) for step in curve.steps if step.sites} == optima and curve.status == "optimal"
    assert im.k_median(instance, max(optima), method="milp", **rules, **WORST).cost == optima[max(optima)]
    best = min(least(frozenset(sites)) for sites in combinations(case.candidates, max(optima)))
    found = im.incremental_medians(instance, method="optimal", proof=tmp_path / "proof.npz", **rules, **WORST)
    true = max(ratio(cost(found.order[:k]), optima[k]) for k in optima)
    assert true == approx(best) == found.ratio and view_of(found).summary()
    check_proof(found, instance, true, tmp_path / "proof.npz", **rules)
    listed = im.evaluate(instance, found.order[: max(optima)], in_order=bool(seed % 2), **rules, **WORST)
    assert listed.best_known == optima[max(optima)] and view_of(listed).summary()


@pytest.mark.parametrize("seed", range(6))
def test_roads_give_what_their_table_does(seed, seed_shift, tmp_path):
    roads, table = country(seed)
    case = Worst(**vars(case_of(roads, table)))
    found = im.incremental_medians(roads, 4, method="optimal", proof=tmp_path / "proof.npz", **WORST)
    ks = [k for k in range(1, 5) if case.opt(k) < math.inf]
    assert [step.best_known for step in found.steps] == list(map(case.opt, range(1, 5)))
    assert found.ratio == approx(case.best_ratio(ks))
    check_proof(found, roads, found.ratio, tmp_path / "proof.npz")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("objective", ["coverage", "distance", "worst"])
def test_the_fewest_sites_for_everyone_are_exact_beyond_the_last_k(seed, objective, seed_shift):
    case = replace(random_case(4 * seed + 1 + seed_shift), unserved=None)
    within = case.cost(case.candidates) * (1 + seed % 3 / 4)
    fewest = next(k for k in range(9) if case.opt(k) <= within)
    found = im.incremental_medians(case.instance, 1, objective=objective, within=within, target_share=1).target_fewest
    assert found.lower_bound == found.best_known == len(found.sites) == fewest and case.cost(found.sites) <= within


@pytest.mark.parametrize("seed", range(20))
def test_no_altered_proof_shows_too_much(seed, tmp_path):
    case, rng = random_case(4 * seed + 2), np.random.default_rng(seed)
    im.k_median(case.instance, 2, proof=tmp_path / "proof.npz", **WORST)
    with np.load(tmp_path / "proof.npz") as file:
        arrays = dict(file)
    for longest in *np.unique(case.d)[-30:], case.opt(2) * (1 + 1e-9), math.nan, math.inf:
        for weights in arrays["radius"], rng.normal(size=arrays["radius"].shape), 1e300 * (case.w[None] == 0):
            np.savez(tmp_path / "changed.npz", **arrays | {"longest": [longest], "radius": weights})
            assert im.verify(tmp_path / "changed.npz", case.instance).lower_bounds[0] <= case.opt(2)


def test_published_optima_are_proven_by_weights_too(public, tmp_path):
    for name, radius in ("pmed2", 98), ("pmed9", 37), ("pmed26", 38):
        found = im.k_median(public(name), proof=tmp_path / "proof.npz", **WORST)
        assert (found.status, found.cost) == ("optimal", radius)
        assert im.verify(tmp_path / "proof.npz", public(name)).ratio < 1.03


def test_the_report_names_who_sets_the_figure_and_says_why_ratios_are_large(cities, tmp_path):
    found = im.incremental_medians(im.read(cities), 5, **WORST)
    report = found.save(tmp_path)[-1].read_text("utf-8")
    for text in found.steps[-1].farthest, "far larger", "--power 2", "--target-share", "nine in ten", "average trip":
        assert text in report
    assert im.load(tmp_path / "plan.json") == found


def test_a_search_with_no_time_still_has_an_order_and_valid_bounds(cities):
    instance = im.read(cities)
    found, best = im.incremental_medians(instance, 6, time_limit=0, **WORST), im.k_median_curve(instance, 6, **WORST)
    assert all(own.lower_bound <= one.cost <= own.cost for own, one in zip(found.steps, best.steps, strict=True))


def test_the_same_seed_gives_the_same_order_with_any_threads(cities):
    instance = im.read(cities)
    assert len({im.incremental_medians(instance, 4, jobs=jobs, **WORST).order for jobs in (1, 3)}) == 1


@pytest.mark.parametrize(
    "job, options, amounts, message",
    [
        (im.k_median, {"k": 1}, {"capacity": 5}, "capacities"),
        (im.k_median, {"budget": 1}, {"site_cost": 1}, "budget"),
        (im.k_median, {"k": 1, "power": 2}, {}, "--power"),
        (im.incremental_medians, {"method": "doubling"}, {}, "sums"),
        (im.fractional_incremental_medians, {}, {}, "sums"),
        (im.size_competitive_medians, {}, {}, "sums"),
    ],
)
def test_what_does_not_combine_is_refused(job, options, amounts, message):
    with pytest.raises(im.InputError, match=message):
        job(im.Instance.from_matrix([[0, 1], [1, 0]], **amounts), **options, **WORST)


def test_the_fewest_sites_are_saved_or_said_to_be_none(tmp_path):
    instance = im.Instance.from_matrix([[1, 9, 9], [9, 1, 9], [9, 9, 2]], sites=list("abc"))
    im.k_median_curve(instance, 1, within=2, target_share=1).save(tmp_path)
    assert (tmp_path / "fewest.csv").read_text("utf-8-sig").split() == ["site", "a", "b", "c"]
    summary = view_of(im.k_median_curve(instance, 1, within=1, target_share=1)).summary()
    assert "No number of sites can: none is so near to 1 customer." in " ".join(summary)


def test_an_alternative_is_a_near_stand_in_among_equals():
    """Nothing helps the last customer, who sets the longest trip."""
    points = [[0, 0], [50, 0], [51, 0], [1, 0]]
    instance = im.Instance.from_points([*points, [25, 900]], sites=points, metric="euclidean")
    second = im.incremental_medians(instance, 2, **WORST).steps[1]
    assert {second.site, second.alternative} in ({"1", "4"}, {"2", "3"})


@pytest.mark.parametrize("seed", range(8))
def test_among_equal_alternatives_and_exchanges_the_mean_is_shortest(seed):
    rng = np.random.default_rng(seed)
    case = Worst(rng.integers(0, 9, (12, 9)) * 1.0, rng.integers(1, 20, 12) * 1.0, [], [], None)

    def figures(sites):
        return case.cost(sites), round(case.mean(sites), 9)

    found = im.incremental_medians(case.instance, 4, **WORST)
    for step in found.steps:
        before, others = found.order[: step.k - 1], set(case.candidates) - set(found.order[: step.k])
        assert figures([*before, step.alternative]) == min(figures([*before, site]) for site in others)
    sites = {"1", "2", "3"}
    best = min(figures({*sites, add} - {drop}) for drop in sites for add in set(case.candidates) - sites)
    swap = im.evaluate(case.instance, sorted(sites), **WORST).swap
    assert figures({*sites, swap.add} - {swap.drop}) == best if swap else best[0] >= case.cost(sites)


def test_an_unserved_customer_is_named_before_one_who_is_as_far():
    assert im.k_median(im.Instance.from_matrix([[5, 9], [9, 9]], unserved_cost=5), 1, **WORST).farthest == "2"


def test_everyone_means_everyone_however_light():
    curve = im.k_median_curve(
        im.Instance.from_matrix([[0, 9], [9, 0]], [1e13, 1]), objective="coverage", within=1, target_share=1
    )
    assert curve.target_k == curve.target_fewest.lower_bound == curve.target_fewest.best_known == 2
