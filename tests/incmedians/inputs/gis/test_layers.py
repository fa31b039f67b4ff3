"""GeoPackages and shapefiles."""

import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pytest
from pytest import approx

import incmedians as im
from incmedians.core import checks
from incmedians.inputs import source
from incmedians.instance import territory_of

from .files import geopandas, saved, shapely, towns

FORMATS = "gpkg", "shp", "zip"
# Degrees, metres, metres that distort, north before east, and feet.
SYSTEMS = 4326, 32635, 3857, 3035, "+proj=tmerc +lon_0=24 +datum=WGS84 +units=us-ft"


def as_table(frame):
    return frame.assign(lon=frame.geometry.x, lat=frame.geometry.y).drop(columns="geometry")


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("crs", SYSTEMS)
def test_a_layer_is_the_same_as_a_table_of_its_degrees(suffix, crs, tmp_path):
    instance, expected = im.read(saved(towns().to_crs(crs), tmp_path / f"a.{suffix}")), im.read(as_table(towns()))
    assert (instance.customers, instance.unit, instance.notes) == (expected.customers, "km", ())
    assert instance.weights.tolist() == expected.weights.tolist()
    assert instance.distances() == approx(expected.distances(), abs=1e-6)


def test_three_projections_give_one_plan_even_with_ties(tmp_path):
    west, south = np.mgrid[24:25:0.25, 60:61:0.25].reshape(2, -1)
    cells = geopandas.GeoSeries(shapely.box(west, south, west + 0.25, south + 0.25), crs=4326)
    paths = [saved(cells.to_crs(crs), tmp_path / f"{crs}.gpkg") for crs in (4326, 3067, 3857)]
    plans = [im.incremental_medians(im.read(path, site_spacing=25), max_k=4) for path in paths]
    assert len({(plan.order, tuple(step.cost for step in plan.steps)) for plan in plans}) == 1
    assert territory_of(plans[1].instance).outlines[0] == approx(shapely.get_coordinates(cells[0]))


def test_files_in_different_systems_are_brought_together(tmp_path):
    people, sites, clinics = towns(), towns(5, 1), towns(2, 2).assign(name=["x", "y"])
    expected = im.read(as_table(people), sites=as_table(sites), existing_file=as_table(clinics))
    instance = im.read(
        saved(people.to_crs(3067), tmp_path / "people.zip"),
        sites=saved(sites.to_crs(3857), tmp_path / "sites.gpkg"),
        existing_file=saved(clinics.to_crs(32634), tmp_path / "clinics.geojson"),
        demand=saved(people.assign(population=7)[::-1], tmp_path / "demand.shp"),
    )
    assert instance.existing == ("x", "y") and set(instance.weights) == {7}
    assert instance.distances() == approx(expected.distances(), abs=1e-6)


def test_plain_x_and_y_are_taken_to_be_in_the_layers_projection(tmp_path):
    flat = towns().to_crs(3067)
    layer, table = saved(flat, tmp_path / "a.gpkg"), as_table(flat).rename(columns={"lon": "x", "lat": "y"})
    for instance in im.read(layer, sites=table), im.read(table, sites=layer):
        assert instance.distances().diagonal() == approx(0, abs=1e-3) and "both were taken" in instance.notes[0]
    assert im.read(layer, metric="euclidean").distances() == approx(im.read(table).distances())
    other = saved(towns().to_crs(3857)[:1].assign(name="open"), tmp_path / "b.gpkg")
    assert im.read(table, sites=layer, existing_file=other).distances(["open"])[0] == approx(0, abs=1e-3)


def test_polygons_of_a_demand_layer_give_a_matrix_its_map(tmp_path):
    zones = geopandas.GeoDataFrame({"zone": ["b", "a"], "pop": [2, 1]}, geometry=shapely.box([8, 9], 50, [9, 10], 51))
    (tmp_path / "times.csv").write_text("id,a,b\na,0,5\nb,4,0\n")
    territory = territory_of(
        im.read(tmp_path / "times.csv", demand=saved(zones.set_crs(4326), tmp_path / "zones.gpkg"))
    )
    assert territory.weights.tolist() == [1, 2] and len(territory.outlines) == 2
    assert territory.places.customers.tolist() == [[9.5, 50.5], [8.5, 50.5]]
    assert "taken as flat" in im.read(tmp_path / "times.csv", demand=saved(zones, tmp_path / "bare.shp")).notes[0]


def test_choosing_a_layer(tmp_path, cities):
    path = saved(towns(3), tmp_path / "a.gpkg", layer="homes")
    pytest.importorskip("pyogrio").write_dataframe(as_table(towns(2)), path, layer="layer_styles")
    assert len(im.read(path).customers) == 3 and len(im.read(path, layer="layer_styles").customers) == 2
    saved(towns(5), path, layer="shops")
    with pytest.raises(im.InputError, match=r"several layers: 'homes', 'shops'.*FILE#homes.*--layer"):
        im.read(path)
    with pytest.raises(im.InputError, match=r"no layer called 'shop'.*shops"):
        im.read(path, layer="shop")
    assert im.read(path, layer="homes", sites=f"{path}#shops").distances().shape == (3, 5)
    assert im.read(as_table(towns(4)), sites=path, layer="shops").distances().shape == (4, 5)
    with pytest.raises(im.InputError, match="several layers"):
        im.read(path, layer="homes", sites=path)
    with pytest.raises(im.InputError, match="--layer is for a GIS file with layers"):
        im.read(cities, layer="homes")


def test_choosing_among_zipped_shapefiles(tmp_path):
    saved(towns(3), tmp_path / "homes.shp"), saved(towns(5), tmp_path / "shops.shp")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in tmp_path.glob("*s.*"):
            archive.write(part, part.stem + part.suffix.upper())
    assert len(im.read(f"{tmp_path / 'all.zip'}#shops").customers) == 5
    with pytest.raises(im.InputError, match="several layers"):
        im.read(tmp_path / "all.zip")


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_missing_crs_is_asked_for(suffix, tmp_path):
    path = saved(towns().set_crs(None, allow_override=True), tmp_path / f"a.{suffix}")
    with pytest.raises(im.InputError, match=r"no coordinate system.*--metric great-circle"):
        im.read(path)
    assert im.read(path, metric="great-circle").distances() == approx(im.read(towns()).distances(), abs=1e-6)
    assert im.read(path, metric="euclidean").unit == ""


def test_attributes_stay_text_and_a_key_can_be_the_id(tmp_path):
    names = ["007", "=1+1", "<b>", "1e5"]
    path = saved(towns(4).assign(name=names), tmp_path / "a.gpkg").rename(tmp_path / "a!b;c#d.gpkg")
    assert im.read(path).customers == tuple(names)
    keyed = saved(towns(2).assign(id=[40, 70]), tmp_path / "keyed.gpkg", FID="id")
    assert im.read(keyed).customers == ("40", "70")


@pytest.mark.parametrize(
    "name, written, given", [("Töölö", "UTF-8", None), ("Šiauliai", "cp1252", None), ("Тверь", "cp1251", "cp1251")]
)
def test_a_shapefile_without_its_code_page(name, written, given, tmp_path):
    path = saved(towns(1).assign(name=name), tmp_path / "a.shp", encoding=written)
    assert im.read(path).customers == (name,)
    path.with_suffix(".cpg").unlink()
    instance = im.read(path, encoding=given)
    assert instance.customers == (name,) and bool(instance.notes) == (written == "cp1252")


@pytest.mark.parametrize("mark", [-(2**31), -(2**31) + 1, -3.402823e38, -1.797e308])
def test_a_mark_for_no_data_weighs_nothing(mark, tmp_path):
    instance = im.read(saved(towns(3).assign(population=[4, mark, 1]), tmp_path / "a.gpkg"))
    assert instance.weights.tolist() == [4, 0, 1] and "weight 0 in 1 row, first in row 2" in instance.notes[0]
    with pytest.raises(im.InputError, match="0 or more"):
        im.read(towns(3).assign(population=[4, -3e9, 1]))


def test_edits_that_a_gis_has_not_yet_merged_are_read(tmp_path):
    path = saved(towns(3), tmp_path / "a.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode = WAL; UPDATE a SET population = 5")
        assert im.read(path).weights.tolist() == [5, 5, 5]


@pytest.mark.parametrize("part", ["gpkg", "zip", "shp", "shx", "dbf"])
@pytest.mark.parametrize("share", [0.3, 0.97])
def test_a_file_that_is_cut_short(part, share, tmp_path):
    path = saved(towns(200), tmp_path / f"a.{part if part in FORMATS else 'shp'}")
    cut = path.with_suffix(f".{part}")
    cut.write_bytes(cut.read_bytes()[: int(share * cut.stat().st_size)])
    with pytest.raises(im.InputError, match="cut short or damaged"):
        im.read(path)


def test_a_number_that_is_read_only_in_part_gets_a_note(tmp_path):
    table = saved(towns(2).assign(population=[1.5, 777.25]), tmp_path / "a.shp").with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"777.25", b"7x7.25"))
    assert "7x7.25" in im.read(tmp_path / "a.shp").notes[0]


def test_files_that_are_not_what_is_needed(tmp_path):
    def refused(path, message):
        with pytest.raises(im.InputError, match=message):
            im.read(path)

    for name in "page.gpkg", "page.shp", "page.tif":
        (tmp_path / name).write_text("<!DOCTYPE html><p>Not found")
        refused(tmp_path / name, "but is not one")
    with closing(sqlite3.connect(tmp_path / "other.gpkg")) as database:
        database.execute("CREATE TABLE places (x, y)")
    refused(tmp_path / "other.gpkg", "not a GeoPackage")
    refused(saved(towns(0), tmp_path / "empty.gpkg"), "0 features")
    refused(saved(towns(2).set_geometry([shapely.Point(1, 2), None], crs=4326), tmp_path / "gap.shp"), "row 2 has no")
    path = saved(towns(), tmp_path / "a.shp")
    refused(path.with_suffix(".dbf"), "Give a.shp instead")
    path.with_suffix(".dbf").unlink()
    refused(path, "lacks 'a.dbf'")


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    "module, limit, message", [(checks, "MOST_PLACES", "12 features"), (source, "MOST_BYTES", "GB")]
)
def test_limits_are_checked_before_loading(suffix, module, limit, message, tmp_path, monkeypatch):
    path = saved(towns(), tmp_path / f"a.{suffix}")
    monkeypatch.setattr(module, limit, 11)
    monkeypatch.delattr("pyogrio.raw.read")
    with pytest.raises(im.InputError, match=message):
        im.read(path)


@pytest.mark.parametrize("kind", ["gpkg", "flat gpkg", "geojson", "graphml"])
def test_the_geojson_that_is_written_lands_where_the_input_is(kind, tmp_path):
    flat = towns().to_crs(3035)
    if kind == "graphml":
        networkx = pytest.importorskip("networkx")
        graph = networkx.path_graph(len(flat))
        graph.graph["crs"] = "EPSG:3035"
        networkx.set_node_attributes(graph, {row: {"x": at.x, "y": at.y} for row, at in enumerate(flat.geometry)})
        networkx.write_graphml(graph, path := tmp_path / "a.graphml")
    else:
        path = saved(flat, tmp_path / f"a.{kind.split()[-1]}")
    im.k_median(im.read(path, metric="euclidean" if "flat" in kind else None), 1).save(tmp_path)
    written = json.loads((tmp_path / "solve.geojson").read_text("utf-8"))
    points = np.array([one["geometry"]["coordinates"] for one in written["features"][1:]])
    assert "crs" not in written and points == approx(towns().get_coordinates().to_numpy(), abs=1e-7)


@pytest.mark.parametrize(
    "file, count, column",
    [("helsinki/helsinki_population_grid_2020.gpkg", 92, "population"), ("reykjavik/rek_grid_pop.shp", 716, "Pop")],
)
def test_public_layers_need_no_options(file, count, column, data):
    instance = im.read(data / file)
    assert len(instance.customers) == count
    assert instance.weights.tolist() == geopandas.read_file(data / file)[column].clip(lower=0).tolist()
