"""How places join the roads, and what is made of the trips."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import incmedians as im
from incmedians.instance import territory_of
from incmedians.paper.metric import stretch

from .conftest import EAST, KM, osm, places

ROAD = "highway=residential"
MAIN = ROAD, (0, 0), (10, 0)


def trip(instance, customer=0, site=1):
    return pytest.approx(instance.distances()[customer, site], rel=1e-3)


def test_both_legs_count_and_a_place_is_no_way_from_itself(along):
    table = places(a=(2, 0.5), b=(7, -0.25))  # the road has no node near either
    walked, driven, measured = along([MAIN], table), along([MAIN], table, "drive"), along([MAIN], table, measure="km")
    assert (trip(walked), trip(driven), trip(measured)) == (69, 9 + 12, 5.75)
    assert (walked.unit, measured.unit) == ("min", "km") and not walked.distances().diagonal().any()
    assert "minutes on foot along 1 way of" in walked.description and "great-circle" not in walked.description
    assert along([MAIN], table, measure="km", round="ceil").distances().tolist() == [[0, 6], [6, 0]]


def test_the_quickest_route_need_not_be_the_shortest(along):
    ways, table = [MAIN, ("highway=trunk", (0, 0), (0, 3), (10, 3), (10, 0))], places(a=(0, 0), b=(10, 0))
    assert (trip(along(ways, table, "drive")), trip(along(ways, table, "drive", measure="km"))) == (12, 10)


def test_speeds_replace_the_defaults_but_no_maxspeed(along):
    ways, table = [MAIN, (f"{ROAD}, maxspeed=60", (10, 0), (12, 0))], places(a=(0, 0.5), b=(12, 0))
    speeds = pd.DataFrame({"highway": ["residential", "off_road"], "kmh": [10, 2]})
    assert trip(along(ways, table, "drive", speeds=speeds)) == 15 + 60 + 2
    assert trip(along(ways, table, "walk", speeds=speeds)) == 15 + 72


@pytest.mark.parametrize("tags", ["highway=motorway, oneway=no", f"{ROAD}, tunnel=yes", f"{ROAD}, bridge=viaduct"])
def test_some_ways_are_joined_only_at_their_ends(along, tags):
    ways = [MAIN, (tags, (0, 0), (0, 0.5), (10, 0.5), (10, 0))]
    split = [MAIN, (tags, (0, 0), (0, 0.5), (5, 0.5)), (tags, (10, 0), (10, 0.5), (5, 0.5))]
    for extract in ways, split:
        assert trip(along(extract, places(a=(5, 0.5), b=(6, 0)), "drive", measure="km")) == 1.5


def test_a_tunnel_is_joined_where_it_ends(along):
    ways = [MAIN, (f"{ROAD}, tunnel=yes", (0, 0), (0, 2)), (f"{ROAD}, tunnel=yes", (0, 2), (0, 4))]
    assert trip(along(ways, places(a=(0, 4), b=(6, 0)), "drive", measure="km")) == 10


@pytest.mark.parametrize(
    "scrap",
    [(ROAD, (5, 0.4), (5, 0.6)), (f"{ROAD}, oneway=yes", (10, 0), (10, 9), (5, 9), (5, 0.4))],
    ids=["loose", "no way back"],
)
def test_a_scrap_is_passed_over(along, scrap):
    instance = along([MAIN, scrap], places(a=(5, 0.5), b=(0, 0), c=(5, 8)), "drive", measure="km")
    assert (trip(instance), trip(instance, 1, 0), trip(instance, 2, 1)) == (5.5, 5.5, 13)


def shore(y):
    return "natural=coastline", (-1, y), (11, y)


@pytest.mark.parametrize(
    ("y", "length", "coasts", "km"),
    [
        (6, 0.2, [], math.inf),  # far out
        (0.5, 8, [], math.inf),  # the other bank
        (0.5, 0.2, [shore(0.1), shore(0.4)], math.inf),  # an islet
        (0.5, 0.2, [shore(0.1)], 0.5),  # a pier
    ],
)
def test_islands_are_kept_apart(along, y, length, coasts, km):
    ways = [MAIN, (ROAD, (1, y), (1 + length, y)), *coasts]
    assert trip(along(ways, places(a=(1, y), b=(1, 0)), measure="km")) == km


def test_a_lone_one_way_street_leads_from_customer_to_site(along):
    instance = along([(f"{ROAD}, oneway=yes", (0, 0), (1, 0))], places(a=(0, 0), b=(1, 0)), "drive", measure="km")
    assert (trip(instance), trip(instance, 1, 0)) == (1, math.inf)


def test_notes_count_the_far_and_the_stranded(along):
    ways = [MAIN, (ROAD, (30, 0), (31, 0)), (ROAD, (40, 0), (41, 0))]
    table = places(a=(0, 0), far=(5, 3), isle=(30, 0), other=(40, 0)).assign(weight=[5, 2, 2, 1])
    far, stranded, cut_off = along(ways, table, existing="a", exclude="isle").notes[-3:]
    assert "1 customer (20.0% of the weight) and 1 site. The farthest is 'far', at 3.0 km" in far
    assert "1 customer (20.0% of the weight) can reach no site by road: 'isle'" in stranded
    assert "1 customer (10.0% of the weight) can reach a candidate by road, but no existing site: 'other'" in cut_off
    assert along(ways, places(a=(0, 0), b=(5, 0.9))).notes == ()


def test_a_metric_is_claimed_only_if_every_trip_can_be_reversed(along):
    ring = [(f"{ROAD}, junction=roundabout", (0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
    table = places(a=(0, 0), b=(1, 0), c=(1, 1), d=(0.1, 0))
    assert territory_of(along(ring, table)).stretch == 1
    assert territory_of(along(ring, table, round="floor")).stretch is None
    assert stretch(along(ring, table, "drive")) > 1


def test_projected_places_are_brought_onto_the_map(along):
    geopandas, table = pytest.importorskip("geopandas"), places(a=(2, 0.5), b=(7, 0))
    frame = geopandas.GeoDataFrame(table[["id"]], geometry=geopandas.points_from_xy(table.lon, table.lat), crs=4326)
    assert trip(along([MAIN], frame.to_crs(32636), measure="km")) == 5.5


def test_a_road_across_the_date_line(along):
    text = (
        osm([(ROAD, (0, 0), (1 / KM, 0))])
        .replace(f"{EAST}.0000000", "179.99")
        .replace(f"{EAST + 1}.0000000", "-179.99")
    )
    table = pd.DataFrame({"id": ["a", "b"], "lon": [179.99, 180.01], "lat": [0.0, 0.0]})
    assert trip(along(text, table, measure="km")) == 0.02 / KM


def test_the_map_gets_the_most_important_roads_first(along):
    instance = along([("highway=path", (0, 0), (0, 1)), ("highway=primary", (0, 0), (2, 0))], places(a=(0, 0)))
    assert np.allclose(
        territory_of(instance).roads, [[(EAST, 0), (EAST + 2 * KM, 0)], [(EAST, 0), (EAST, KM)]], 0, 1e-6
    )


def town(seed):
    """A grid with a two-way ring, random one-way streets and speeds inside it, and the same as a networkx graph."""
    rng, ways, graph = np.random.default_rng(seed), [], nx.DiGraph()
    for line, turned in itertools.product(range(6), (1, -1)):
        points, kmh = [(line, step)[::turned] for step in range(6)], int(rng.integers(20, 90))
        oneway = "no" if line in (0, 5) else str(rng.choice(["yes", "no", "-1"]))
        ways.append((f"{ROAD}, oneway={oneway}, maxspeed={kmh}", *points))
        for path in {"yes": [points], "-1": [points[::-1]], "no": [points, points[::-1]]}[oneway]:
            nx.add_path(graph, path, weight=60 / kmh)
    chosen = [list(graph)[place] for place in rng.choice(36, 12, replace=False)]
    return ways, places(**{f"p{n}": point for n, point in enumerate(chosen)}), graph, chosen


@pytest.mark.parametrize("seed", range(5))
def test_towns_against_networkx(along, seed):
    ways, table, graph, chosen = town(seed)
    minutes = dict(nx.all_pairs_dijkstra_path_length(graph))
    expected = [[minutes[a][b] for b in chosen] for a in chosen]
    assert np.allclose(along(ways, table, "drive").distances(), expected, rtol=0, atol=1e-3)


def test_a_plan_from_the_command_line_has_a_proof_that_verifies(along, cli, cli_json, tmp_path):
    ways, table, *_ = town(0)
    table["lat"] += 0.1 * KM
    matrix = along(ways, table, "drive").distances()
    table.to_csv(tmp_path / "places.csv", index=False)
    given = tmp_path / "places.csv", "--roads", tmp_path / "map.osm", "--existing", "p0", "--travel"
    plan = cli_json("plan", *given, "drive", "--max-k", 3, "--proof", tmp_path / "p.npz", "--out", tmp_path / "out")
    for k, step in enumerate(plan["steps"], 1):
        costs = [matrix[:, [0, *sites]].min(axis=1).sum() for sites in itertools.combinations(range(1, 12), k)]
        assert step["best_known"] == pytest.approx(min(costs)) and plan["unit"] == "min"
    checked = cli_json("verify", tmp_path / "p.npz", *given, "drive")
    assert checked["costs"] == pytest.approx([step["cost"] for step in plan["steps"]])
    assert checked["ratio"] == pytest.approx(plan["proof_ratio"])
    assert "other distances" in " ".join(cli("verify", tmp_path / "p.npz", *given, "walk")[2].split())


def test_walks_to_the_health_points_of_the_comoros(data):
    """A plain search over every highway gives 8.36 km and 17.8%. One stretch of the RN3 is closed to walkers."""
    pytest.importorskip("osmium")
    folder = data / "comoros"
    files = {"existing_file": folder / "health.gpkg", "roads": folder / "comores-latest.osm.pbf"}
    islands = im.read(folder / "com_ppp_2020_UNadj.tif", **files, travel="walk")
    minutes = islands.distances(islands.existing).min(axis=1)
    assert np.average(minutes, weights=islands.weights) / 12 == pytest.approx(8.36, rel=0.01)
    assert np.average(minutes <= 30, weights=islands.weights) == pytest.approx(0.178, abs=0.002)


@pytest.mark.parametrize(("travel", "share"), [("walk", 0.9), ("drive", 0.8)])
def test_porto_alegre_against_routino(data, travel, share):
    pytest.importorskip("osmium")
    folder = data / "porto_alegre"
    city = im.read(folder / "poa_points_of_interest.csv", roads=folder / "poa_osm.pbf", travel=travel, measure="km")
    ours = pd.DataFrame(city.distances(), city.customers, city.sites).stack()
    theirs = pd.read_csv(folder / "routino_km.csv", index_col=[0, 1])[f"{travel}_km"].dropna()
    ratio = (ours.loc[theirs.index] / theirs)[theirs > 1.5]
    assert len(ratio) > 90 and 0.95 <= ratio.median() <= 1.07 and (abs(ratio - 1) <= 0.15).mean() >= share
