"""Graphs, GeoJSON, numpy files and the benchmark formats."""

import io
import json
import math

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import incmedians as im
from incmedians.instance import territory_of

SQUARE = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])


@pytest.mark.parametrize(
    "layout, numbers",
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999 4 5 2 4 9999 6 3 5 6 9999"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_tsplib_layouts(layout, numbers, read):
    text = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout} \nEDGE_WEIGHT_SECTION\n{numbers}\n"
    assert np.array_equal(read(text + "DISPLAY_DATA_SECTION\n1 0 0\n").distances(), SQUARE)


@pytest.mark.parametrize(
    "kind, point, rounding, expected",
    [
        ("EUC_2D", "2 3", None, 4),
        ("EUC_2D", "2 3", "floor", 3),
        ("EUC_2D", "2 3", "none", math.sqrt(13)),
        ("CEIL_2D", "1 3", None, 4),
        ("EUC_3D", "1 2 2", None, 3),
        ("MAN_2D", "1.3 3.3", None, 5),
        ("MAX_2D", "1.3 3.3", None, 3),
        ("ATT", "10 0", None, 4),
        ("GEO", "0 0.30", None, 56),
    ],
)
def test_tsplib_distances(kind, point, rounding, expected, read):
    origin = " ".join("0" for _ in point.split())
    text = f"DIMENSION : 2\nEDGE_WEIGHT_TYPE : {kind}\nNODE_COORD_SECTION\n1 {origin}\n2 {point}\nEOF\n"
    assert read(text, round=rounding).distances().tolist() == [[0, expected], [expected, 0]]


def test_tsplib_geo_adds_one_and_rounds_down(read):
    text = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0\n2 0 0\n"
    assert read(text).distances().tolist() == [[0, 1], [1, 0]]


def test_tsplib_display_coordinates_give_the_map(read):
    text = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n7\n"
    places = territory_of(read(text + "DISPLAY_DATA_SECTION\n2 5 6\n1 3 4\n", sites="id\n2\n")).places
    assert (places.customers.tolist(), places.sites.tolist()) == ([[3, 4], [5, 6]], [[5, 6]])


def test_tsplib_geo_gives_the_published_tour_length(data):
    tour = np.array([1, 2, 14, 3, 4, 5, 6, 12, 7, 13, 8, 11, 9, 10]) - 1
    assert im.read(data / "tsplib" / "burma14.tsp").distances()[tour, np.roll(tour, 1)].sum() == 3323


def test_every_public_file_is_read_as_it_stands(data):
    for path in (data / "tsplib").glob("*.tsp"):
        assert str(len(im.read(path).sites)) in path.stem
    for name, count in ("state", 52), ("county", 3221), ("tract", 85395):
        census = im.read(data / "uscensus" / f"{name}2020.csv")
        assert (len(census.customers), census.weights.sum()) == (count, 334_735_155)
    folder = data / "san_francisco"
    pairs, tracts, stores = (next(folder.glob(f"SF_{word}*")) for word in ("network", "demand", "store"))
    assert im.read(tracts, sites=stores).distances().shape == (205, 16)
    named = im.read(pairs, customer="DestinationName", site="name", distance="distance", weight="demand")
    joined = im.read(pairs, demand=tracts, sites=stores)
    assert "060816029.00" in named.customers and np.array_equal(named.weights, joined.weights)
    assert im.k_median(joined, 4).cost == approx(2848268129.7145104)


def test_in_or_library_files_the_last_edge_wins(read):
    instance = read(" 3 3 2\n 1 2 5\n 2 3 1\n 2 1 9\n")
    assert instance.default_k == 2 and instance.distances()[0].tolist() == [0, 9, 10]


@pytest.mark.parametrize(
    "content, words",
    [
        ("1000000000 1 5\n1 2 3\n", "GB of memory"),
        ("DIMENSION: 1000000000\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n", "GB of memory"),
        ("DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n", "should hold 9"),
        ("DIMENSION: 3\nEDGE_WEIGHT_TYPE: XRAY1\n", "EDGE_WEIGHT_TYPE must be one of"),
        ("3 5 1\n1 2 3\n", "promises 5 edges"),
        ("3 2 1\n1 2 3\n1 7 3\n", "edge 2"),
        ("<?xml version='1.0'?><graphml>", "GraphML"),
        ('{"type": "FeatureCollection", "features": [{"geometry": null}]}', "none of its features has a shape"),
        ("{", "JSON"),
    ],
)
def test_broken_and_boastful_files(content, words, read):
    with pytest.raises(im.InputError, match=words):
        read(content)


def test_npy(read):
    np.save(buffer := io.BytesIO(), SQUARE.astype(np.float32))
    assert np.array_equal(read(buffer.getvalue()).distances(), SQUARE)
    np.lib.format.write_array_header_1_0(
        buffer := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    with pytest.raises(im.InputError, match="GB of memory"):
        read(buffer.getvalue())
    np.save(buffer := io.BytesIO(), np.array([[None]]), allow_pickle=True)
    with pytest.raises(im.InputError, match="matrix of numbers"):
        read(buffer.getvalue())


def test_graphml_as_osmnx_saves_it(read):
    roads = nx.MultiDiGraph(crs="epsg:4326")
    roads.add_nodes_from((node, {"x": str(node), "y": "50.0"}) for node in (1, 2, 3))
    roads.add_edges_from(
        (u, v, {"length": length, "travel_time": "1"})
        for u, v, length in [(1, 2, "9.5"), (1, 2, "2.5"), (2, 3, "1"), (3, 1, "10")]
    )
    nx.write_graphml(roads, buffer := io.BytesIO())
    assert read(buffer.getvalue()).distances().tolist() == [[0, 2.5, 3.5], [11, 0, 1], [10, 12.5, 0]]
    timed = read(buffer.getvalue(), distance="travel_time", demand="node,demand\n3,5\n")
    assert timed.customers == ("3",) and timed.cost(["2"]) == 10
    roads.add_edge(3, 2)
    nx.write_graphml(roads, buffer := io.BytesIO())
    with pytest.raises(im.InputError, match="from '3' to '2' has no number as its length"):
        read(buffer.getvalue())


@pytest.mark.parametrize(
    "text", ["a b 2\nb c 3\n", "weight,u,v\n2,a,b\n3,b,c\n", "start,end,km\na,b,2\nb,c,3\nb,a,7\n"]
)
def test_edge_lists(text, read):
    assert read(text, format="graph").distances(["c"]).ravel().tolist() == [5, 3, 0]


def test_an_edge_list_of_bare_names_keeps_its_first_edge(read):
    assert read("a b\nb c\nc d\n", format="graph").distances(["d"]).ravel().tolist() == [3, 2, 1, 0]


def test_geojson_and_geodataframes(read):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [x, 0, 12]},
            "properties": {"name": name, "pop": x + 1},
        }
        for x, name in enumerate(["007", "b"])
    ]
    instance = read(json.dumps({"type": "FeatureCollection", "features": features}))
    assert (instance.customers, instance.cost(["007"])) == (("007", "b"), approx(2 * 111.19508))
    frame = pytest.importorskip("geopandas").GeoDataFrame.from_features(features, crs=4326)
    assert im.Instance.from_points(frame).cost(["007"]) == approx(2 * 111.19508)
    assert im.read(frame.to_crs(3857)).cost(["007"]) == approx(2 * 111319.49)
