"""`closing_order`, against exhaustive search and published figures."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import incmedians as im
from tests.incmedians.jobs.test_roads import country, in_groups
from tests.oracles import Case, at_most, cases, ratio

ISLANDS = [[1, 2, math.inf, math.inf], [math.inf, math.inf, 1, 5]]


class Closings:
    """The costs after closing some of a case's sites."""

    def __init__(self, case, keep=()):
        self.open = case.existing or case.candidates
        self.closable = [site for site in self.open if site not in keep]
        self.case = replace(case, existing=[])

    def cost(self, closed):
        return self.case.cost([site for site in self.open if site not in closed])

    def opt(self, k):
        return min(map(self.cost, combinations(self.closable, k)))

    def best_ratio(self, last):
        @cache
        def best(closed):
            own = ratio(self.cost(closed), self.opt(len(closed)))
            return max(own, min(best(closed - {site}) for site in closed)) if closed else 1

        return min(best(frozenset(closed)) for closed in combinations(self.closable, last))


@given(cases(most_sites=7), st.integers(0, 99), st.sampled_from(["optimal", "polished", "greedy", "doubling"]))
def test_an_order_against_exhaustive_search(tmp_path_factory, case, seed, method):
    rng = np.random.default_rng(seed)
    case = replace(case, existing=[*case.existing, *case.candidates[1:]] if seed % 2 else [])
    keep = (case.existing or case.candidates)[: rng.integers(2)]
    truth = Closings(case, keep)
    assume(case.w.any() and (most := len(truth.closable) - (not keep)) > 0 and truth.cost(()) < math.inf)
    last, proof = int(rng.integers(1, most + 1)), tmp_path_factory.mktemp("proof") / "proof.npz"
    if math.isinf(truth.opt(last)):
        with pytest.raises(im.InputError, match="last route"):
            im.closing_order(case.instance, last, keep, method=method)
        return
    assume(method in ("optimal", "polished") or np.isfinite(case.d).all())
    found = im.closing_order(case.instance, last, keep, method=method, proof=proof)
    assert len(set(found.order)) == last and set(found.order) <= set(truth.closable)
    assert found.baseline.cost == approx(truth.cost(()), rel=1e-9, abs=0)
    for step in found.steps:
        assert (
            step.cost == approx(truth.cost(found.order[: step.k]), rel=1e-9, abs=0)
            and step.site == found.order[step.k - 1]
        )
        assert at_most(step.lower_bound, truth.opt(step.k)) and at_most(truth.opt(step.k), step.best_known)
        assert set(step.loads) == set(truth.open) - set(found.order[: step.k])
        if method == "greedy":
            before = found.order[: step.k - 1]
            least = min(truth.cost([*before, site]) for site in truth.closable if site not in before)
            assert step.cost == approx(least, rel=1e-9, abs=0) == step.greedy_cost
    worst = max(ratio(step.cost, truth.opt(step.k)) for step in found.steps)
    assert at_most(worst, found.ratio) and at_most(found.ratio_lower_bound, truth.best_ratio(last), 1e-7)
    if method == "optimal":
        assert found.status == "optimal" and found.ratio == approx(truth.best_ratio(last))
    checked = im.verify(proof, case.instance)
    assert checked.closes and checked.sites == found.order[: len(checked.sites)] and at_most(worst, checked.ratio)
    assert list(checked.costs) == approx([truth.cost(found.order[:k]) for k in checked.k])


@pytest.mark.parametrize("seed", range(12))
def test_under_coverage_on_roads(seed):
    roads, table = country(seed)
    roads, keep = roads.with_sites(existing=roads.sites[2:]), roads.sites[2 : 2 + seed % 2]
    truth = Closings(Case(1.0 * (table > 3), roads.weights, list(roads.existing), unserved=1), keep)
    found = im.closing_order(roads, 7, keep, objective="coverage", within=3, phases=[2, 7], method="optimal")
    assert [step.cost for step in found.steps] == approx([truth.cost(found.order[:k]) for k in range(1, 8)])
    start = truth.cost(truth.closable)
    assert found.ratio == approx(max(ratio(start - truth.opt(k), start - found.steps[k - 1].cost) for k in (2, 7)))


@pytest.mark.parametrize("limit", [None, 1e-9])
@pytest.mark.parametrize("seed", [1, 3, 5])
def test_in_groups_and_in_haste(seed, limit, monkeypatch):
    roads, table = country(seed)
    truth = Closings(Case(table, roads.weights, unserved=6))
    in_groups(monkeypatch, 9)
    found = im.closing_order(roads.with_sites(existing=()), 4, time_limit=limit)
    for step in found.steps:
        assert step.cost == approx(truth.cost(found.order[: step.k])) and at_most(step.lower_bound, truth.opt(step.k))


def test_by_default_it_stops_before_a_last_route():
    islands = im.Instance.from_matrix(ISLANDS)
    assert set(im.closing_order(islands).order) == {"2", "4"}
    with pytest.raises(im.InputError, match=r"closing 3 sites takes the last route.*Close at most 2"):
        im.closing_order(islands, 3)
    with pytest.raises(im.InputError, match="closing 1 site takes the last route"):
        im.closing_order(islands.with_sites(existing=["1", "3"]))
    with pytest.raises(im.InputError, match="closing 1 site takes the last route"):
        im.closing_order(islands.with_sites(existing=["1", "3", "4"]), keep="3,4")
    assert im.closing_order(islands, keep=["1"]).order[-1] in ("2", "4")
    assert len(im.closing_order(im.Instance.from_matrix(ISLANDS, unserved_cost=9)).order) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"keep": "9"}, "the kept site '9' is not among"),
        ({"keep": "1,1"}, "more than once"),
        ({"keep": "4"}, "'4' is not open"),
        ({"keep": "1,2,3"}, "no site is left to close"),
        ({"max_k": 3}, "one site has to stay open"),
        ({"max_k": 1, "phases": [2]}, "beyond max_k"),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    with pytest.raises(im.InputError, match=message):
        im.closing_order(im.Instance.from_matrix([[1, 2, 3, 4]], existing="1,2,3"), **arguments)


def test_its_proof_is_of_a_version_that_older_releases_refuse(tmp_path):
    line = im.Instance.from_points(np.arange(6.0) ** 2)
    im.closing_order(line, 2, proof=tmp_path / "closing.npz")
    im.incremental_medians(line, 2, proof=tmp_path / "plan.npz")
    assert [int(np.load(tmp_path / f"{name}.npz")["format_version"]) for name in ("closing", "plan")] == [2, 1]
    with pytest.raises(im.InputError, match="input options"):
        im.verify(tmp_path / "closing.npz", line.with_sites(existing="1,2,3"))


def test_hampshire(public):
    found = im.closing_order(public("hampshire"), 5)
    assert found.order == tuple(f"clinic_{n}" for n in (20, 28, 21, 15, 27)) and found.ratio == approx(1)
    assert [step.cost for step in found.steps] == approx([870_902.77, 874_380.05, 879_751.43, 885_289.57, 891_985.05])
    found = im.closing_order(public("hampshire"), 27, method="optimal")
    assert found.status == "optimal" and (found.ratio, found.greedy_ratio) == approx((1.025, 1.083), abs=0.001)
