"""Names and coordinates of sites, figures by area, and the record of a run."""

import hashlib
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import incmedians as im
from tests.incmedians.inputs.roads.conftest import EAST, KM, osm

TOWNS = pd.DataFrame(
    {
        "id": ["11", "12", "13", "14", "15"],
        "lon": [30.0, 30.1, 30.2, 31.0, 31.2],
        "lat": [-1.0, -1.0, -1.1, -1.0, -1.0],
        "population": [10, 30, 5, 20, 8],
        "district": ["West", "West", "West", "East", ""],
    }
)


def box(name, west, east, **more):
    ring = [[west, -2], [east, -2], [east, 0], [west, 0], [west, -2]]
    return {
        "type": "Feature",
        "properties": {"name": name, **more},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }


@pytest.fixture
def layer(tmp_path):
    def layer(*features):
        (tmp_path / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return tmp_path / "areas.geojson"

    return layer


def test_a_site_has_its_own_name_or_else_its_area_and_coordinates():
    def place(table, **options):
        return im.k_median(im.read(table, **options), 1).to_dict()["places"]["12"]

    assert place(TOWNS) == {"name": "1.0000°S 30.1000°E", "latitude": -1, "longitude": 30.1}
    assert place(TOWNS, area_column="district")["name"] == "West, 1.0000°S 30.1000°E"
    assert place(TOWNS.assign(name=list("ABCDE")))["name"] == "B"
    unnamed = im.read(TOWNS.drop(columns="id").assign(name=["A", "", "C", "D", "E"], district="West"))
    assert im.k_median(unnamed, 1).places["West (2)"].name == "1.0000°S 30.1000°E"
    assert place(TOWNS.rename(columns={"lon": "x", "lat": "y"})) == {"name": "12", "x": 30.1, "y": -1}


def test_a_projected_site_has_latitude_and_longitude():
    geopandas = pytest.importorskip("geopandas")
    frame = geopandas.GeoDataFrame(TOWNS[["id"]], geometry=geopandas.points_from_xy(TOWNS.lon, TOWNS.lat), crs=4326)
    places = im.k_median(im.read(frame.to_crs(32736)), 5).places
    assert (places["13"].longitude, places["13"].latitude) == approx((30.2, -1.1))


def test_a_site_is_told_from_the_nearest_named_place_of_the_extract(tmp_path):
    named = {(0, 0): "place=village, name=Ndrondroni", (3, 0): "place=island, name=Mwali", (40, 0): "place=town"}
    (tmp_path / "map.osm").write_text(osm([("highway=road", (0, 0), (3, 0), (40, 0))], named))
    spots = [(0, 0), (0.35, 0.35), (3, 0), (-0.1, -0.9), (40, 0)]
    table = pd.DataFrame([(EAST + x * KM, y * KM) for x, y in spots], columns=["lon", "lat"])
    places = im.k_median(im.read(table, roads=tmp_path / "map.osm", travel="walk"), 5).places
    assert [places[site].name for site in "12345"] == [
        "Ndrondroni", "0.5 km NE of Ndrondroni", "3.0 km E of Ndrondroni", "0.9 km S of Ndrondroni",
        "0.0000°N 30.3597°E"
    ]  # fmt: skip


def test_the_sites_of_a_matrix_get_their_names_from_their_table():
    matrix = pd.DataFrame({"id": ["u", "v"], "s1": [1, 5], "s2": [4, 1]})
    sites = pd.DataFrame({"id": ["s1", "s2"], "name": ["North", "South"]})
    plan = im.incremental_medians(im.read(matrix, sites=sites, format="matrix"))
    assert {site: place.name for site, place in plan.places.items()} == {"s1": "North", "s2": "South"}


@pytest.mark.parametrize("goal", [{"within": 15}, {"objective": "coverage", "within": 15}])
@pytest.mark.parametrize("by", ["column", "polygons"])
def test_each_areas_figures_are_those_of_its_own_customers(by, goal, layer):
    options = (
        {"area_column": "district"}
        if by == "column"
        else {"areas": layer(box("West", 29, 30.5), box("East", 30.5, 31.1))}
    )
    instance = im.read(TOWNS, existing="11", **options)
    plan = im.incremental_medians(instance, 1, **goal)
    assert "in no area: 1 customer (11.0% of the weight), namely '15'" in instance.notes[0]
    assert {name: area.new_sites for name, area in plan.areas.items()} == {"West": (), "East": ("14",), "(no area)": ()}
    for name, rows in ("West", [0, 1, 2]), ("East", [3]), ("(no area)", [4]):
        area, weight = plan.areas[name], TOWNS.population[rows]
        assert area.weight == weight.sum()
        for service, sites in (area.before, ["11"]), (area.after, ["11", "14"]):
            trips = instance.distances(sites).min(axis=1)[rows]
            assert (service.mean_distance, service.max_distance) == approx(
                (np.average(trips, weights=weight), trips.max())
            )
            assert service.share_within == approx(np.average(trips <= 15, weights=weight))
    assert sum(area.after.cost for area in plan.areas.values()) == approx(plan.steps[0].cost)


def test_polygons_of_one_name_are_one_area_unless_their_codes_differ(layer):
    def areas(*features, **options):
        return {
            name: area.weight
            for name, area in im.k_median(im.read(TOWNS, areas=layer(*features), **options), 1).areas.items()
        }

    assert areas(box("A", 29, 30.05), box("B", 30.05, 31.1), box("A", 31.1, 32)) == {"A": 18, "B": 55}
    coded = box("A", 29, 30.05, code="x1"), box("B", 30.05, 31.1, code="x2"), box("A", 31.1, 32, code="x3")
    assert areas(*coded) == {"A (x1)": 10, "B": 55, "A (x3)": 8}
    assert areas(*coded, area_column="code") == {"x1": 10, "x2": 55, "x3": 8}
    assert areas(box("Town", 30.05, 30.15), box("Land", 29, 32)) == {"Town": 30, "Land": 43}


def test_projected_polygons_are_brought_to_the_places(layer, tmp_path):
    geopandas = pytest.importorskip("geopandas")
    geopandas.read_file(layer(box("West", 29, 30.5), box("East", 30.5, 32))).to_crs(32736).to_file(tmp_path / "a.gpkg")
    areas = im.k_median(im.read(TOWNS, areas=tmp_path / "a.gpkg"), 1).areas
    assert {name: area.weight for name, area in areas.items()} == {"West": 45, "East": 28}


def test_areas_that_cannot_be_used_are_refused(layer):
    matrix = pd.DataFrame({"id": ["u", "v"], "site_1": [1, 5], "site_2": [4, 1]})
    for table, options, message in [
        (TOWNS, {"areas": TOWNS}, "holds no polygons"),
        (TOWNS, {"area_column": "distrct"}, "Did you mean 'district'"),
        (matrix, {"areas": layer(box("West", 29, 32))}, "has no coordinates"),
        (TOWNS.assign(lon=TOWNS.lon + 9), {"areas": layer(box("West", 29, 32))}, "no customer lies in any"),
    ]:
        with pytest.raises(im.InputError, match=message):
            im.read(table, **options)


def test_a_site_with_no_area_of_its_own_has_its_nearest_customers():
    sites = pd.DataFrame({"id": ["11", "far"], "lon": [30.95, 30.05], "lat": [-1.0, -1.0]})  # this 11 is no customer
    instance = im.read(TOWNS, sites=sites, area_column="district")
    assert {site: place.area for site, place in im.k_median(instance, 2).places.items()} == {
        "11": "East",
        "far": "West",
    }
    assert any("nearest customer's" in note for note in instance.notes)


def test_areas_of_arrays_and_graphs():
    matrix = im.Instance.from_matrix([[0, 4], [3, 0], [5, 1]], customer_areas=["N", "S", "S"], site_areas={"2": "S"})
    assert im.k_median(matrix, 1).areas["S"].new_sites == ("2",)
    graph = im.Instance.from_graph(nx.path_graph(3), customer_areas={0: "N", 1: "N", 2: "S"})
    assert im.k_median(graph, 1).areas["N"].new_sites == ("1",)
    with pytest.raises(im.InputError, match="one area for each of the 3 customers"):
        im.Instance.from_matrix([[0, 4], [3, 0], [5, 1]], customer_areas=["N"])


def test_equal_runs_give_equal_json_which_names_no_folder(cli_json, tmp_path):
    printed = []
    for folder, jobs in (tmp_path / "a", 1), (tmp_path / "b", 2):
        folder.mkdir()
        TOWNS.to_csv(folder / "towns.csv", index=False)
        printed.append(cli_json("plan", folder / "towns.csv", "--existing", 11, "--seed", 3, "--jobs", jobs))
    run = printed[0]["run"]
    assert printed[0] == printed[1] and str(tmp_path) not in json.dumps(printed[0])
    assert run["inputs"] == [
        {"name": "towns.csv", "sha256": hashlib.sha256((folder / "towns.csv").read_bytes()).hexdigest()}
    ]
    assert run["version"] == im.__version__
    assert run["options"].items() >= {"input": "towns.csv", "seed": 3, "method": "polished"}.items()
