"""Every job on small random networks, against exhaustive search on scipy's whole table of routes."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import incmedians as im
from incmedians.inputs import arrays
from incmedians.inputs.arrays import assemble
from incmedians.instance import territory_of
from incmedians.jobs.searches import hasty, sets
from incmedians.objectives import base, objective_for
from incmedians.output.views import view_of
from incmedians.paper.cost_competitive import gamma
from incmedians.proofs import trips
from incmedians.solvers.problem import catchments, groups, routing
from incmedians.solvers.problem.distances import Pairs
from incmedians.solvers.problem.network import Network
from incmedians.solvers.problem.routes import Ends, Routes
from incmedians.solvers.problem.settings import IndexSettings
from incmedians.solvers.runtime.allowance import Allowance
from incmedians.solvers.runtime.memory import TooLarge
from incmedians.solvers.settings import Settings
from tests import tuned
from tests.oracles import Case, at_most

KS = range(1, 5)
ALWAYS_SPARSE = IndexSettings(sparse_share=2)


def country(seed):
    """Two islands with one-way streets, of which only the first has existing sites. Returns it, and its table."""
    rng = np.random.default_rng(seed)
    lengths = np.full((40, 40), np.inf)
    for island in np.arange(30), np.arange(30, 40):
        lengths[island, np.roll(island, 1)] = rng.integers(0, 12, len(island)) / 4
        tail, head = rng.choice(island, (2, len(island)))
        lengths[tail, head] = rng.integers(0, 24, len(island)) / 4
    tail, head = np.nonzero(np.isfinite(lengths))
    spots = Ends(np.arange(60) % 40, rng.integers(0, 6, 60) / 4, np.arange(60))
    customers = spots.only(rng.integers(60, size=45))
    sites = spots.only(np.r_[rng.choice(30, 10), rng.choice(np.arange(30, 40), 2)])
    path = dijkstra(csgraph_from_dense(lengths, null_value=np.inf))
    table = customers.leg[:, None] + path[np.ix_(customers.node, sites.node)] + sites.leg
    table[customers.spot[:, None] == sites.spot] = 0
    rounding = "floor" if seed % 4 == 3 else None
    table = np.floor(table) if rounding else table
    routes = Routes(Network.of(tail, head, lengths[tail, head], 40), customers, sites, rounding)
    weights = rng.lognormal(0, 1, 45) * (rng.random(45) > 0.1)
    rules = {"existing": ["1", "2"][: seed % 3], "unserved_cost": 6 if seed % 2 else None}
    return assemble(routes, weights, *(tuple(map(str, range(1, n + 1))) for n in table.shape), **rules), table


def case_of(roads, table):
    return Case(table, roads.weights, existing=list(roads.existing), unserved=roads.unserved_cost or np.inf)


@pytest.mark.parametrize("seed", range(12))
def test_costs_and_bounds_agree_with_the_whole_table(seed):
    roads, table = country(seed)
    case = case_of(roads, table)
    listed = tuned.problem_of(roads, settings=ALWAYS_SPARSE).distances
    assert isinstance(listed, Pairs) == bool(roads.existing or roads.unserved_cost)
    curve = tuned.curve(roads, 4, Settings(ALWAYS_SPARSE))
    assert [step.cost for step in curve.steps] == approx([case.opt(k) for k in KS])
    for step in tuned.plan(roads, 4, Settings(ALWAYS_SPARSE)).steps:
        assert at_most(step.lower_bound, case.opt(step.k))
        assert step.cost == approx(case.cost([site for site in step.loads if site not in roads.existing]))


@pytest.mark.parametrize("seed", range(12))
def test_coverage_and_gamma_are_those_of_the_whole_table(seed):
    roads, table = country(seed)
    covering = Case(1.0 * (table > 3), roads.weights, existing=list(roads.existing))
    plan = im.incremental_medians(roads, 4, objective="coverage", within=3)
    assert [step.best_known for step in plan.steps] == approx([covering.opt(k) for k in KS])
    assert [step.cost for step in plan.steps] == approx([covering.cost(plan.order[:k]) for k in KS])
    same = im.Instance.from_matrix(table, roads.weights, existing=roads.existing, unserved_cost=roads.unserved_cost)
    assert roads.assignment(plan.order) == same.assignment(plan.order)
    for a, b in np.random.default_rng(seed).choice(roads.candidates, (8, 2, 3)):
        assert gamma(roads, a, b) == gamma(same, a, b)


@pytest.mark.parametrize("goal", [{}, {"objective": "coverage", "within": 3}])
@pytest.mark.parametrize("seed", range(12))
def test_a_proof_is_checked_as_on_the_whole_table(seed, goal, tmp_path, monkeypatch):
    monkeypatch.setattr(trips, "FEW", 2)  # so that even these few sites are split into groups
    roads, table = country(seed)
    same = im.Instance.from_matrix(table, roads.weights, existing=roads.existing, unserved_cost=roads.unserved_cost)
    im.incremental_medians(roads, 4, proof=tmp_path / "proof.npz", **goal)
    found, expected = (im.verify(tmp_path / "proof.npz", one) for one in (roads, same))
    assert [*found.costs, *found.lower_bounds] == approx([*expected.costs, *expected.lower_bounds], rel=1e-12)


def refuse(*_):
    raise TooLarge("too many routes.")


def in_groups(monkeypatch, count, sites=10):
    """Settings under which no routes fit, and which leave about so many groups."""
    monkeypatch.setattr(routing, "require", refuse)
    return Settings(IndexSettings(grouped_pairs=count * sites, landmarks=3))


@pytest.mark.parametrize("count", [2, 9, 30])
@pytest.mark.parametrize("seed", range(12))
def test_no_set_costs_less_than_it_does_for_the_groups(seed, count):
    roads, table = country(seed)
    case = case_of(roads, table)
    whole = objective_for(roads, "distance", None).unlisted_problem(True, IndexSettings(grouped_pairs=12 * count))
    problem = groups.grouped(whole, seed, Allowance())
    for sites in (sites for k in (1, 2, 3) for sites in combinations(range(problem.n), k)):
        true, relaxed = case.cost([roads.candidates[f] for f in sites]), problem.cost_of(np.array(sites))
        assert relaxed + problem.constant <= true and np.isinf(relaxed) == np.isinf(true)


@pytest.mark.parametrize("seed", range(12))
def test_among_groups_costs_are_true_and_bounds_and_proofs_hold(seed, monkeypatch, tmp_path):
    roads, table = country(seed)
    case, settings = case_of(roads, table), in_groups(monkeypatch, 25)
    plan = tuned.plan(roads, 4, settings, proof=tmp_path / "proof.npz")
    one = tuned.k_median(roads, 3, settings)
    curve = tuned.curve(roads, 4, settings)
    for step in *plan.steps, *curve.steps, one:
        assert at_most(step.lower_bound, case.opt(step.k))
        assert step.cost == approx(case.cost([site for site in step.loads if site not in roads.existing]))
    assert all(at_most(case.opt(step.k), step.best_known) for step in plan.steps)
    assert one.status == "heuristic" or one.cost == approx(case.opt(3))
    assert (plan.ratio_lower_bound, plan.guarantee, plan.steps[1].greedy_cost) == (1, None, None)
    for result in plan, one, curve:
        assert f"into {result.groups} groups" in view_of(result).summary()[-1]

    found = im.verify(tmp_path / "proof.npz", roads)
    assert all(at_most(bound, case.opt(k)) for k, bound in zip(found.k, found.lower_bounds))
    assert at_most(found.ratio, plan.proof_ratio * (1 + 1e-6))


def street(one_way=False):
    """Thirty nodes in a row, with two customers at each. Ten candidates, and an excluded site at each customer."""
    nodes = np.arange(30)
    lengths = np.repeat([1, np.inf if one_way else 1], 29)
    network = Network.of(np.r_[nodes[:-1], nodes[1:]], np.r_[nodes[1:], nodes[:-1]], lengths, 30)
    customers = Ends(np.tile(nodes, 2), np.repeat([0.5, 2.0], 30), np.arange(60))
    sites = Ends(*map(np.append, Ends(nodes[2::3], np.ones(10), np.arange(60, 70)), customers))
    routes, excluded = Routes(network, customers, sites), list(map(str, range(10, 70)))
    return assemble(routes, None, *(tuple(map(str, range(n))) for n in routes.shape), exclude=excluded)


def test_groups_of_one_lose_nothing(monkeypatch, tmp_path):
    exact = im.k_median(roads := street(), 3)
    found = tuned.k_median(roads, 3, in_groups(monkeypatch, 59), proof=tmp_path / "proof.npz")
    assert found.groups == 30 and found.cost == exact.cost and found.gap < 0.0021
    assert im.verify(tmp_path / "proof.npz", roads).ratio == approx(found.proof_ratio)


def test_customers_who_cannot_reach_each_other_get_more_groups_than_were_meant(monkeypatch):
    exact = im.k_median(roads := street(one_way=True), 3)
    found = tuned.k_median(roads, 3, in_groups(monkeypatch, 2))
    assert found.groups == 30 and found.cost == exact.cost


@pytest.mark.parametrize(("short", "status"), [("PAIR_SECONDS", "time_limit"), ("PAIR_BYTES", "memory_limit")])
def test_the_status_tells_when_time_or_memory_left_fewer_groups(short, status, monkeypatch):
    monkeypatch.setattr(groups, "at_hand", lambda: 1e5)
    monkeypatch.setattr(groups, short, 1000)
    found = tuned.k_median(street(), 3, in_groups(monkeypatch, 24), time_limit=7e4)
    assert found.groups <= 6 and found.status == status


def test_detours_that_are_cut_short_still_give_a_bound(monkeypatch):
    monkeypatch.setattr(groups, "DETOUR_SHARE", 0)
    exact = im.k_median(roads := street(), 3)
    found = tuned.k_median(roads, 3, in_groups(monkeypatch, 9), time_limit=1e4)
    assert 0 < found.lower_bound <= exact.cost and found.status == "time_limit"


@pytest.mark.parametrize("seed", range(12))
def test_no_groups_or_detours_in_a_proof_raise_its_bounds(seed, tmp_path):
    roads, _ = country(seed)
    rng = np.random.default_rng(seed)
    im.incremental_medians(roads, 4, proof=tmp_path / "proof.npz")
    exact = im.verify(tmp_path / "proof.npz", roads).lower_bounds
    with np.load(tmp_path / "proof.npz") as stored:
        proof = dict(stored)
    for group in np.arange(45), rng.integers(-3, 30, 45):
        np.savez(tmp_path / "other.npz", **proof, group=group, detour=rng.exponential(1, 45))
        assert all(map(at_most, im.verify(tmp_path / "other.npz", roads).lower_bounds, exact))
    for odd in {"group": group}, {"group": group, "detour": -np.ones(45)}, {"group": group[1:], "detour": np.ones(44)}:
        np.savez(tmp_path / "other.npz", **proof, **odd)
        with pytest.raises(im.InputError, match="detour"):
            im.verify(tmp_path / "other.npz", roads)


def test_jobs_that_need_every_route_are_refused_with_a_cure(monkeypatch):
    settings = in_groups(monkeypatch, 9)
    with pytest.raises(im.InputError, match=r"too many routes.*default --method"):
        tuned.plan(country(0)[0], 3, settings, method="optimal")
    with pytest.raises(im.InputError, match=r"too many routes.*--site-spacing"):
        im.size_competitive_medians(country(0)[0], 3)


def test_coverage_that_does_not_fit_is_refused_with_a_cure(monkeypatch):
    monkeypatch.setattr(catchments, "require", refuse)
    with pytest.raises(im.InputError, match=r"too many routes.*--site-spacing.*smaller --within"):
        im.incremental_medians(country(0)[0], 3, objective="coverage", within=3)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
@pytest.mark.parametrize("seed", range(6))
def test_a_large_graph_holds_no_table_and_gives_the_same_answers(seed, scale, monkeypatch, tmp_path):
    rng = np.random.default_rng(seed)
    graph = nx.cycle_graph(40, nx.DiGraph if seed % 2 else nx.Graph)
    graph.add_edges_from(rng.integers(40, size=(30, 2)).tolist())
    nx.set_edge_attributes(graph, {edge: scale * rng.lognormal(0, 2) for edge in graph.edges}, "weight")
    options = {"sites": range(0, 40, 3), "existing": ["0", "9"][: seed % 3], "round": [None, "ceil"][seed > 3]}
    small = im.Instance.from_graph(graph, **options)
    monkeypatch.setattr(arrays, "SMALL_GRAPH", 0)
    large = im.Instance.from_graph(graph, **options)
    assert isinstance(territory_of(large).distances, Routes)
    paths = nx.floyd_warshall_numpy(graph, range(40))[:, ::3]
    assert options["round"] or np.allclose(small.distances(), paths, rtol=1e-12, atol=0)

    within = float(np.median(small.distances()))
    for goal in {}, {"objective": "coverage", "within": within}:
        ours, theirs = (im.k_median_curve(one, 3, **goal) for one in (large, small))
        assert [step.cost for step in ours.steps] == approx([step.cost for step in theirs.steps], rel=1e-12, abs=0)
        plan = im.incremental_medians(large, 3, proof=tmp_path / "proof.npz", **goal)
        assert large.assignment(plan.order) == small.assignment(plan.order)
        assert im.verify(tmp_path / "proof.npz", large).ratio == approx(im.verify(tmp_path / "proof.npz", small).ratio)
    assert np.array_equal(large.distances(), small.distances())


@pytest.mark.parametrize("how", ["floor", "ceil", "nearest"])
def test_a_proof_from_a_graphs_whole_table_fits_its_routes_to_the_last_bit(how, monkeypatch, tmp_path):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, np.random.default_rng(0).integers(1, 20, 760) / 10)), "weight")
    options = {"sites": range(0, 400, 10), "customers": range(0, 400, 7), "round": how}
    im.k_median(im.Instance.from_graph(graph, **options), 2, proof=tmp_path / "proof.npz")
    monkeypatch.setattr(arrays, "SMALL_GRAPH", 0)
    assert im.verify(tmp_path / "proof.npz", im.Instance.from_graph(graph, **options)).note is None


@pytest.mark.parametrize(("seed", "count"), [(23, 9), (6, 14), (18, 14)])  # here the groups' own best sets do
def test_among_groups_more_sites_never_cost_more(seed, count, monkeypatch):
    costs = [step.cost for step in tuned.curve(country(seed)[0], 6, in_groups(monkeypatch, count)).steps]
    assert costs == sorted(costs, reverse=True)


def test_a_small_problem_is_grouped_too_if_its_routes_do_not_fit(monkeypatch):
    exact = im.k_median(street(), 3)
    monkeypatch.setattr(routing, "require", refuse)
    found = im.k_median(street(), 3)
    assert found.groups and 0 < found.lower_bound <= exact.cost


def test_a_hasty_answer_finds_a_light_island(monkeypatch):
    graph = nx.disjoint_union(nx.path_graph(300), nx.path_graph(2))
    nx.set_edge_attributes(graph, 1, "weight")
    monkeypatch.setattr(arrays, "SMALL_GRAPH", 0)
    monkeypatch.setattr(base, "SAMPLED_PAIRS", 3000)
    monkeypatch.setattr(sets, "problem_for", lambda *_, **__: None)
    found = im.k_median(im.Instance.from_graph(graph, [1000] * 300 + [1, 1]), 3, time_limit=1e-9)
    assert found.lower_bound == 0 and {"300", "301"} & set(found.sites)


@pytest.mark.parametrize("seed", range(12))
def test_searches_from_a_few_customers_find_their_trips_within_a_radius(seed):
    roads, table = country(seed)
    rows, sites = np.arange(0, 45, 7), np.arange(2, 12)
    found = catchments.from_few_customers(territory_of(roads).distances, 4.0, rows, sites).block(rows, sites)
    assert np.array_equal(found, np.where(table <= 4, table, np.inf)[np.ix_(rows, sites)])


def test_a_hasty_order_goes_on_gaining_once_its_sample_is_covered(monkeypatch):
    graph = nx.path_graph(900)
    nx.set_edge_attributes(graph, 1, "weight")
    monkeypatch.setattr(arrays, "SMALL_GRAPH", 0)
    monkeypatch.setattr(base, "SAMPLED_PAIRS", 2000)
    monkeypatch.setattr(hasty, "SAMPLED_PAIRS", 2000)
    monkeypatch.setattr(sets, "problem_for", lambda *_, **__: None)
    found = im.k_median(im.Instance.from_graph(graph), 20, objective="coverage", within=5, time_limit=1e-9)
    assert 900 - found.cost > 150  # 20 sites apart from each other would cover 220
