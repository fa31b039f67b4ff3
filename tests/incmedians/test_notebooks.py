"""What a user in Python sees: positions and labels, masks, HTML, GeoDataFrames, axes and errors."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import incmedians as im
from incmedians.inputs.options import INPUT_OPTIONS
from incmedians.models import errors

JOBS = {
    "plan": lambda one: im.incremental_medians(one, 3),
    "solve": lambda one: im.k_median(one, 2),
    "curve": lambda one: im.k_median_curve(one, 3),
    "evaluation": lambda one: im.evaluate(one, one.candidates[:3], in_order=True),
    "closing": lambda one: im.closing_order(one, 3),
    "relaxation": lambda one: im.fractional_k_median(one, 2),
    "fractional": lambda one: im.fractional_incremental_medians(one, 3),
    "nested": lambda one: im.size_competitive_medians(one, 3),
    "kl-medians": lambda one: im.kl_medians(one, 1, 2),
}


@pytest.fixture
def frame(cities):
    return pd.read_csv(cities).head(30)


@pytest.mark.parametrize(
    "reshaped",
    [
        lambda f: f,
        lambda f: f.drop(index=[0, 7]),
        lambda f: f[::-1],
        lambda f: f.set_axis(pd.date_range("2030", periods=30)),
    ],
)
@pytest.mark.parametrize(
    "make", [im.read, im.Instance.from_points, lambda f: im.Instance.from_points(f, ids=range(len(f)))]
)
def test_positions_and_labels_lead_to_the_chosen_rows(frame, reshaped, make):
    frame = reshaped(frame)
    best = im.k_median(make(frame.drop(columns="name")), 2)
    names = list(im.k_median(im.read(frame, id="name"), 2).sites)
    assert frame.name.iloc[best.positions].tolist() == frame.name.loc[best.labels].tolist() == names


def test_labels_are_the_callers_own_objects(frame):
    assert im.k_median(im.Instance.from_graph(nx.grid_2d_graph(3, 3)), 1).labels == [(1, 1)]
    table = pd.DataFrame([[5.0, 0, 9], [5, 1, 9]], columns=[10, 20, 30])
    assert im.incremental_medians(im.Instance.from_matrix(table), 1).labels == [20]
    assert im.k_median(im.Instance.from_points([0, 1, 2], ids=[7, 8, 9]), 1).labels == [8]
    plots = frame[["latitude", "longitude"]][5:8].set_axis([*"xyz"])
    assert sorted(im.k_median(im.read(frame, sites=plots), 3).labels) == [*"xyz"]
    filtered = im.read(frame.assign(kind=["a", "b"] * 15), where="kind=b")
    assert frame.name[im.k_median(filtered, 1).labels].tolist() == list(im.k_median(filtered, 1).sites)


def test_a_mask_chooses_sites(frame):
    instance = im.read(frame, existing=frame.population > 3e6, exclude=np.arange(30) == 4)
    assert (instance.existing, instance.excluded) == (tuple(frame.name[:2]), (frame.name[4],))
    assert im.k_median(instance, 1).run.options["exclude"] == [frame.name[4]]
    with pytest.raises(im.InputError, match="has 2 entries, and there are 30 sites"):
        instance.with_sites(existing=[True, False])


def test_positions_given_for_ids_that_count_from_1_get_a_warning():
    with pytest.warns(UserWarning, match="count from 1") as caught:
        instance = im.Instance.from_points([0, 1, 2], existing=np.array([2]))
        instance.cost(np.array([1]))
    assert instance.existing == ("2",) and {one.filename for one in caught} == {__file__} and len(caught) == 2


@pytest.mark.parametrize("job", JOBS)
def test_every_result_as_html_as_points_and_on_axes(job, frame):
    pytest.importorskip("geopandas")
    instance = im.read(frame.assign(name=frame.name + " <b>"))
    result = JOBS[job](instance)
    for thing in result, instance:
        assert "<table" in thing._repr_html_() and "<b>" not in thing._repr_html_()
    sites, customers = result.to_geodataframe(), result.to_geodataframe("customers")
    assert set(sites.id) >= {instance.sites[f] for f in result.positions} and sites.crs == "EPSG:4326"
    assert customers.geometry.x.tolist() == instance.to_geodataframe().geometry.x.tolist() == frame.longitude.tolist()
    for one in result, JOBS[job](im.Instance.from_matrix(instance.distances())):
        left, right = (figure := Figure()).subplots(1, 2)
        assert one.plot(ax=left) is figure and left.has_data() and not right.has_data() and len(figure.axes) == 2


def test_a_plot_at_k_has_the_sites_of_that_step(frame):
    plan = im.incremental_medians(im.read(frame), 3)
    assert {text.get_text() for text in plan.plot(k=2).axes[0].texts} & {"1", "2", "3"} == {"1", "2"}
    with pytest.raises(im.InputError, match="no step for each k"):
        im.k_median(plan.instance, 1).plot(k=1)


@pytest.mark.parametrize("crs", ["epsg:4326", "EPSG:32631"])
def test_a_graph_as_osmnx_makes_it_has_a_map(crs):
    pytest.importorskip("pyproj")
    graph = nx.MultiDiGraph(nx.path_graph(3).to_directed(), crs=crs)
    at = {node: (3 + node / 100, 0.0) if "4326" in crs else (500_000 + 1113 * node, 0.0) for node in graph}
    nx.set_node_attributes(graph, {node: {"x": x, "y": y} for node, (x, y) in at.items()})
    nx.set_edge_attributes(graph, 1113, "length")
    best = im.k_median(im.Instance.from_graph(graph, weight="length"), 1)
    assert best.places["1"].longitude == pytest.approx(3.01, abs=1e-4) and len(best.plot().axes) == 2


def test_errors_name_keywords_in_python_and_flags_on_the_command_line(frame, cli, cities, monkeypatch):
    monkeypatch.setattr(errors, "_command_lines", [])
    with pytest.raises(im.InputError, match=r"Give travel='walk' or travel='drive'\.$"):
        im.read(frame, roads="map.osm")
    with pytest.raises(im.InputError, match="weight='--lat' names no column"):
        im.read(frame, weight="--lat")
    assert "Give --travel walk or" in cli("plan", cities, "--roads", "map.osm")[2]
    said = errors.with_keywords("a--b.csv: give --unserved-cost X, --no-header or -k (--site-id), not --max-k 5.")
    assert said == "a--b.csv: give unserved_cost=X, header=False or k (site_id), not max_k=5."


@pytest.mark.parametrize(
    "make", [im.read, im.Instance.from_points, lambda _, **more: im.Instance.from_matrix([[1]], **more)]
)
def test_a_misspelt_keyword_gets_a_suggestion(frame, make):
    with pytest.raises(im.InputError, match=r"no keyword 'exsting'\. Did you mean 'existing'") as error:
        make(frame, exsting="a")
    assert isinstance(error.value, TypeError)


def test_what_is_said_of_keywords_and_weights(frame):
    assert all(f"\n        {name}: " in im.read.__doc__ for name in INPUT_OPTIONS) and "--" not in im.read.__doc__
    assert "counts as 1" not in im.Instance.from_points(frame, np.arange(30)).description


@pytest.mark.parametrize("make", [im.read, im.Instance.from_points, lambda f, **more: im.read(f).with_sites(**more)])
def test_a_pandas_mask_is_matched_by_its_index(frame, make):
    mask = frame.population > 3e6
    assert set(make(frame[::-1].drop(index=9), existing=mask).existing) == set(frame.name[mask])
    with pytest.raises(im.InputError, match="an index that is not the sites'"):
        make(frame, existing=mask.set_axis(range(100, 130)))


def test_positions_that_are_passed_back_get_the_warning():
    line = im.Instance.from_points([0, 1, 2])
    with pytest.warns(UserWarning, match="count from 1"):
        line.cost(im.k_median(line, 1).positions)


def test_other_slips_get_an_error_of_ours(frame):
    for slip, message in [
        (lambda: im.read(frame, weight=frame.population), "name of a column"),
        (lambda: im.k_median(im.read(frame), 1, timelimit=3), "Did you mean 'time_limit'"),
        (lambda: im.k_median(im.read(frame), 1).plot(ax=Figure().subplots(2)), "one of matplotlib's axes"),
    ]:
        with pytest.raises(im.InputError, match=message):
            slip()
