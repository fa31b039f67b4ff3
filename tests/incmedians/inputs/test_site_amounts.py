"""Sites' costs and capacities, from Python's values and from the columns of tables."""

import io
from math import inf, nan

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import incmedians as im
from incmedians.instance import territory_of

TOWNS = "name,x,y,population,price,beds\na,0,0,5,10,7\nb,1,0,6,20,\nc,9,0,7,30,9\n"
BARE = "name,x,y\na,0,0\nb,1,0\nc,9,0\n"
TABLE = [[0, 4, 1], [3, 0, 2]]
BOTH = {"site_cost": "price", "capacity": "beds"}


def amounts(instance):
    """The costs, with None for NaN, and the capacities."""
    arrays = territory_of(instance).site_costs, territory_of(instance).capacities
    assert not any(one is not None and one.flags.writeable for one in arrays)
    return tuple(one if one is None else [None if np.isnan(x) else x for x in one.tolist()] for one in arrays)


def frame(text):
    return pd.read_csv(io.StringIO(text))


@pytest.mark.parametrize(
    "given",
    [
        [1, 2, 3],
        np.array([1.0, 2, 3]),
        {"c": 3, "a": 1, "b": 2},
        pd.Series([3, 1, 2], list("cab")),
        pd.Series([1, 2, 3]),
    ],
)
def test_values_are_matched_by_id_or_by_position(given):
    instance = im.Instance.from_matrix(TABLE, sites=list("abc"), site_cost=given, capacity=given)
    assert amounts(instance) == ([1, 2, 3], [1, 2, 3])


@pytest.mark.parametrize(
    ("given", "limits"),
    [(4, [4] * 3), ([None, nan, 0], [inf, inf, 0]), ({2: 5}, [inf, 5, inf]), ([inf, pd.NA, None], None), (inf, None)],
)
def test_a_missing_capacity_is_no_limit(given, limits):
    assert amounts(im.Instance.from_points([0, 1, 2], capacity=given)) == (None, limits)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"site_cost": [1, -2, 3]}, "cost of site '2' is -2"),
        ({"site_cost": [1, inf, 3]}, "cost of site '2' is inf"),
        ({"site_cost": [1, None, 3]}, "none for '2'.*exclude"),
        ({"capacity": [1, 2, -inf]}, "capacity of site '3' is -inf"),
        ({"capacity": [1, 2]}, "3 sites, but capacity has shape"),
        ({"capacity": {"4": 1}}, "'4', which is no site"),
        ({"capacity": {"1": 1, 1: 2}}, "a site twice"),
        ({"capacity": "beds"}, "must be a number"),
        ({"site_cost": True}, "must be a number"),
    ],
)
def test_bad_values_are_refused(options, message):
    with pytest.raises(im.InputError, match=message):
        im.Instance.from_matrix(TABLE, **options)


def test_only_candidates_need_a_cost():
    instance = im.Instance.from_matrix(TABLE, site_cost={"3": 5}, capacity=2, existing="1", exclude="2")
    assert amounts(instance.with_sites(existing="1,2", exclude=())) == ([None, None, 5], [2, 2, 2])
    with pytest.raises(im.InputError, match="none for '1'"):
        instance.with_sites(existing=())


def test_a_frame_of_points_takes_names_and_values():
    towns = frame(TOWNS.replace(",20,", ",,")).rename(columns={"beds": "capacity"}).set_axis([7, 8, 9])
    named = im.Instance.from_points(towns, ids=list("pqr"), existing="q", site_cost="price", capacity="capacity")
    own = im.Instance.from_points(towns, exclude="b", site_cost=towns.price, capacity={"a": 7, "c": 9})
    assert amounts(named) == amounts(own) == ([10, None, 30], [7, inf, 9]) and not own.notes
    with pytest.raises(im.InputError, match="none for 'b'"):
        im.Instance.from_points(towns, site_cost="price")


def test_a_graph_takes_attributes_and_values_by_node(read):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 4, 2: 6}, "weight")
    nx.set_node_attributes(graph, {2: 8}, "capacity")
    instance = im.Instance.from_graph(graph, sites=[2, 0], site_cost="weight", capacity={0: 1, 1: 2, 2: 3})
    assert amounts(instance) == ([6, 4], [3, 1])
    with pytest.raises(im.InputError, match=r"no node has\. Did you mean 'weight'"):
        im.Instance.from_graph(graph, site_cost="weigh")
    text = "\n".join(nx.generate_graphml(graph))
    instance = read(text, site_cost="weight", capacity="capacity", existing="1")
    assert amounts(instance) == ([4, None, 6], [inf, inf, 8]) and instance.weights.tolist() == [1, 1, 1]
    assert "give --capacity 'capacity'" in read(text).notes[0]


PAIRS = "from,to,minutes,price,beds\nu,a,1,10,7\nu,b,2,20,\nv,a,3,10,7\nv,c,4,30,9\n"
LIST = "id,price,beds\na,10,7\nb,20,\nc,30,9\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (TOWNS, {}),
        (TOWNS.replace("\nb", "\nz,5,5,1,-1,\nb"), {"where": "name=a,b,c"}),
        (BARE, {"sites": "id,price,beds\na,10.0,7.0\nb,20.0,\nc,30.0,9.0\n"}),
        (BARE, {"demand": "id,visits,price,beds\na,1,10,7\nb,1,20,\nc,1,30,9\n"}),
        ("name,x,y,price\na,3,3,free\n", {"sites": TOWNS}),
        ("zone,c,b,a,d\nu,1,2,3,4\nv,4,5,6,7\n", {"sites": LIST}),
        ("site,price,u,v,beds\na,10,1,2,7\nb,20,3,4,\nc,30,5,6,9\n", {"transpose": True}),
        ("id,a,b,c,price,beds\na,0,1,2,10,7\nb,1,0,3,20,\nc,2,3,0,30,9\n", {}),
        (PAIRS, {}),
        ("from,to,length\na,b,1\nb,c,1\nc,d,1\n", {"format": "graph", "sites": LIST}),
    ],
)
def test_columns_are_found_in_the_table_that_speaks_of_the_sites(read, content, options):
    instance = read(content, **BOTH, **options)
    assert instance.sites == ("a", "b", "c") and amounts(instance) == ([10, 20, 30], [7, inf, 9])
    assert "site costs from price; capacities from beds" in instance.description
    assert not {"price", "beds"} & {*instance.customers} and all("no number for 'b'" in note for note in instance.notes)


@pytest.mark.parametrize(
    "content", [BARE, "0,1\n2,3\n4,5\n6,7\n", PAIRS, "3 2 1\n1 2 7\n2 3 4\n", "site,5,6\n5,0,1\n6,1,0\n"]
)
def test_a_number_holds_for_every_site(read, content):
    instance = read(content, site_cost="2", capacity=5)
    assert amounts(instance) == ([2] * len(instance.sites), [5] * len(instance.sites))


@pytest.mark.parametrize(("text", "value"), [("1,500", 1500), ("1 500", 1500), ("2,5", 2.5), ("1.500", 1.5), ("0", 0)])
def test_a_number_may_be_written_as_in_a_table(read, text, value):
    assert amounts(read(BARE, site_cost=text))[0] == [value] * 3


def test_a_column_has_its_tables_marks(read):
    assert amounts(read("name;x;y;price\na;0,5;0;1.200\nb;1;0;3.400\n", site_cost="price"))[0] == [1200, 3400]


def test_spacing_keeps_each_sites_own_values(read):
    instance = read(TOWNS.replace("5,10,7", "5,,7"), site_spacing=5, **BOTH)
    assert instance.sites == ("b", "c") and amounts(instance) == ([20, 30], [inf, 9])


def test_existing_sites_need_no_cost_and_may_have_a_capacity(read):
    instance = read(TOWNS, existing_file="name,x,y,beds\nold,4,0,3\na,0,0,2\n", **BOTH)
    assert amounts(instance) == ([10, 20, 30, None], [2, inf, 9, 3])
    assert "'a' a different capacity, which counts: 2 in place of 7" in instance.notes[0]
    instance = read(TOWNS, existing_file="name,x,y\nold,4,0\na,0,0\n", **BOTH)
    assert amounts(instance)[1] == [7, inf, 9, inf]
    assert instance.notes[0].endswith("existing_file: it has no column 'beds', so there is no limit for 'old'.")
    assert amounts(read(TOWNS, existing_file="name,x,y\nold,4,0\n", capacity=4))[1] == [4] * 4


def test_a_proposed_point_needs_a_cost(read):
    assert amounts(read(TOWNS, proposed=frame("name,x,y,price\nnew,4,0,8\n"), site_cost="price"))[0][-1] == 8
    with pytest.raises(im.InputError, match="DataFrame: it has no column 'price', so the candidate site 'new', in row"):
        read(TOWNS, proposed=frame("name,x,y\nnew,4,0\n"), site_cost="price")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TOWNS, {"site_cost": "beds"}, "input: row 3, column 'beds' has no cost for the candidate site 'b'"),
        (BARE, {"site_cost": "beds", "sites": LIST}, "sites: row 3, column 'beds' has no cost"),
        (TOWNS.replace(",9\n", ",-9\n"), BOTH, "capacity of 'c', in row 4, column 'beds', is -9"),
        (TOWNS.replace(",30,", ",inf,"), BOTH, "cost of 'c', in row 4, column 'price', is inf"),
        (TOWNS.replace(",30,", ",$30,"), BOTH, "row 4, column 'price' holds '.30', which is not a number"),
        (TOWNS, {"capacity": "bed"}, "names no column of a table of sites. Did you mean 'beds'"),
        (TOWNS, {"capacity": "beds", "sites": BARE}, "names no column of a table of sites"),
        (TOWNS.replace("beds", "2030"), {"capacity": "2030"}, "a number, and also the name of a column"),
        (TOWNS, {"capacity": "-1"}, "capacity is -1"),
        (TOWNS, {"site_cost": "1,2,3"}, "not clear as a number"),
        (TOWNS, {"site_cost": nan}, "--site-cost is nan"),
        (TOWNS, {"capacity": [1, 2, 3]}, "takes a number or the name of a column"),
        (PAIRS.replace("3,10", "3,11"), BOTH, "row 4 and an earlier one give 'a' different values of 'price'"),
        ("zone,S1,S2\nu,1,2\n", {"site_cost": "price"}, "Give a table of the sites"),
    ],
)
def test_faults_in_tables_are_named(read, content, options, message):
    with pytest.raises(im.InputError, match=message):
        read(content, **options)


def test_such_a_column_gives_no_weights_or_ids(read):
    instance = read("x,y,demand,code\n0,0,5,11\n1,0,6,12\n", capacity="demand", site_cost="code")
    assert instance.weights.tolist() == [1, 1] and instance.sites == ("1", "2")
    assert read(TOWNS, capacity="population", weight="population").weights.tolist() == [5, 6, 7]
    instance = read("1,2,3\n4,5,6\n", header=False, sites="price,plot\n1,3\n2,1\n", site_cost="price")
    assert instance.sites == ("3", "1") and amounts(instance)[0] == [1, 2]
    # A released program may rely on a demand table's only numeric column, whatever its name.
    assert read(BARE, demand="id,capacity\na,1\nb,2\nc,3\n").weights.tolist() == [1, 2, 3]


def test_the_cost_of_a_pair_stays_its_distance(read):
    pairs = "from,to,cost,miles\nu,a,1,5\nv,a,2,6\n"
    instance = read(pairs, sites="id,cost\na,9\n", site_cost="cost")
    assert instance.distances().tolist() == [[1], [2]] and amounts(instance)[0] == [9]
    assert "--site-cost" not in " ".join(read(pairs).notes + read("from,to,distance,cost\nu,a,1,5\n").notes)


def test_a_note_names_a_column_that_was_not_asked_for(read):
    text = "name,x,y,Opening cost (EUR),capacity,travel_cost\na,0,0,1,5,2\nb,1,0,3,8,2\n"
    instance = read(text)
    assert amounts(instance) == (None, None) and [note.split(": ")[1] for note in instance.notes] == [
        "'Opening cost (EUR)' was not used. For site costs, give --site-cost 'Opening cost (EUR)'.",
        "'capacity' was not used. For capacities, give --capacity 'capacity'.",
    ]
    assert read(BARE, sites=text).notes[0].split(": ")[0].endswith("sites")
    assert not read(text, site_cost="none", capacity="none").notes and not read(text, sites=BARE).notes


def test_the_record_of_a_run_has_both(read):
    options = territory_of(read(TOWNS, site_cost="price", capacity=2.5)).origin.options
    assert options == {"input": "input", "site_cost": "price", "capacity": 2.5}
    assert territory_of(read(TOWNS, capacity=inf)).origin.options["capacity"] == "none"


def test_layers_and_rasters(tmp_path):
    pytest.importorskip("geopandas")
    from tests.incmedians.inputs.gis.files import raster, saved, towns

    layer = towns().assign(price=lambda table: range(5, 5 + len(table)))
    costs = layer.price.tolist()
    for kind in "geojson", "gpkg", "shp":
        assert amounts(im.read(saved(layer, tmp_path / f"towns.{kind}"), site_cost="price"))[0] == costs
    people = raster(tmp_path / "people.tif", [[1, 2], [3, 4]])
    sites = pd.DataFrame(territory_of(im.read(people)).places.sites[:2], columns=["lon", "lat"]).assign(price=[3, 4])
    assert amounts(im.read(people, sites=sites, site_cost="price", capacity=6)) == ([3, 4], [6, 6])


def test_roads_keep_them(tmp_path):
    (tmp_path / "map.osm").write_text(
        '<osm version="0.6"><node id="1" lat="50" lon="10"/><node id="2" lat="50" lon="10.01"/>'
        '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way></osm>'
    )
    pytest.importorskip("osmium")
    towns = frame("name,lat,lon,price,beds\na,50,10,1,2\nb,50,10.01,3,4\n")
    assert amounts(im.read(towns, roads=tmp_path / "map.osm", travel="walk", **BOTH)) == ([1, 3], [2, 4])
