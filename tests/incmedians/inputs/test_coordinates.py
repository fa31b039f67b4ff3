"""Shapes, coordinate systems, angles as people write them, and coordinates that cannot be right."""

import numpy as np
import pytest
from pytest import approx

import incmedians as im
from incmedians.instance import territory_of


def collection(*geometries, crs=None):
    shapes = [one if isinstance(one, dict) else {"type": "Point", "coordinates": one} for one in geometries]
    features = [{"type": "Feature", "geometry": one} for one in shapes]
    return {"features": features, "crs": crs and {"type": "name", "properties": {"name": crs}}}


def table(points, names="lon,lat"):
    return f"id,{names}\n" + "".join(f"p{row},{x},{y}\n" for row, (x, y) in enumerate(points))


def where(instance):
    return territory_of(instance).places.customers


@pytest.mark.parametrize(
    "content",
    [
        "id,lat,lon\na,51°30′N,2°15′00″W\n",
        "id,lat,lon\na,N 51 30.0,W 2 15.0\n",
        "id;lat;lon\na;51,5° N;-2,25°\n",
        "id,lat,lon\na,51:30:00,-2:15:00\n",
        "id,position\na,2°15'W 51°30'N\n",
        'id,Geo Point\na,"51.5, -2.25"\n',
        'id,lonlat\na,"-2.25,51.5"\n',
        "WKT,id\nPOINT Z (-2.25 51.5 80),a\n",
        "id,geom\na,SRID=4326;POINT(-2.25 51.5)\n",
        {"spatialReference": {"wkid": 4326}, "features": [{"attributes": {}, "geometry": {"x": -2.25, "y": 51.5}}]},
        {"features": [{"geometry": {"rings": [[[-2.5, 51], [-2.5, 52], [-2, 52], [-2, 51], [-2.5, 51]]]}}]},
    ],
)
def test_ways_to_write_a_place(content, read):
    assert where(instance := read(content))[0] == approx([-2.25, 51.5]) and instance.unit == "km"


@pytest.mark.parametrize("latitude", ["2°15′W", "51°75′N", "-51°30′S"])
def test_angles_that_cannot_be_latitudes(latitude, read):
    with pytest.raises(im.InputError, match="row 2, column 'lat'"):
        read(f"id,lat,lon\na,{latitude},2°E\n")


def test_a_pair_in_brackets_is_no_row_of_units(read):
    assert where(read('position\n"(51.5, -2.25)"\n"(52.5, -1.25)"\n')).tolist() == [[-2.25, 51.5], [-1.25, 52.5]]


def rectangle(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


@pytest.mark.parametrize(
    "wkt, centre",
    [
        ("POLYGON ((0 0, 6 0, 0 3, 0 0))", (2, 1)),
        ("POLYGON Z ((0 0 1, 4 0 1, 4 4 1, 0 4 1, 0 0 1), (3 1 1, 3.5 1 1, 3.5 3 1, 3 3 1, 3 1 1))", (28.75 / 15, 2)),
        ("MULTIPOLYGON (((0 0, 8 0, 8 1, 0 1, 0 0)), ((9 0, 10 0, 10 1, 9 1, 9 0)))", (41.5 / 9, 0.5)),
        ("LINESTRING (0 0, 3 0, 3 1)", (7.5 / 4, 0.5 / 4)),
        ("MULTIPOINT ((0 0), (1 0), (5 3))", (2, 1)),
        ("GEOMETRYCOLLECTION (POINT (9 9), POLYGON ((0 0, 6 0, 0 3, 0 0)))", (2, 1)),
        ("POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))", (1, 1)),
    ],
)
def test_a_shape_stands_at_its_centre(wkt, centre, read):
    geometry = pytest.importorskip("shapely").from_wkt(wkt).__geo_interface__
    for content in f'id,WKT\na,"{wkt}"\n', collection(geometry):
        assert where(read(content))[0] == approx(centre)


def test_a_polygon_whose_centre_is_outside_stands_inside(read):
    outer, hole = rectangle(0, 0, 9, 9), rectangle(1, 1, 8, 8)
    islands = {"type": "MultiPolygon", "coordinates": [[rectangle(0, 0, 1, 9)], [rectangle(8, 0, 9, 9)]]}
    for geometry in {"type": "Polygon", "coordinates": [outer, hole]}, {"rings": [hole, outer[::-1]]}, islands:
        instance = read(collection(geometry))
        assert 3.5 < abs(where(instance)[0] - 4.5).max() < 4.5 and "falls outside (1)" in instance.notes[0]


def test_rings_and_lines_are_kept_for_the_map(read):
    rings, line = [rectangle(0, 0, 9, 9), rectangle(1, 1, 2, 2), rectangle(20, 0, 21, 1)], [[0, 0], [5, 7]]
    polygons = {"type": "MultiPolygon", "coordinates": [rings[:2], rings[2:]]}
    instance = read(collection([3, 3], polygons, {"type": "LineString", "coordinates": line}))
    assert [one.tolist() for one in territory_of(instance).outlines] == [*rings, line]


@pytest.mark.parametrize(
    "geometry",
    [
        {"type": "Point", "coordinates": [1]},
        {"type": "Polygon", "coordinates": [[1, 2]]},
        {"type": "LineString", "coordinates": [[0, 0], [1, float("nan")]]},
        {"type": "Circle", "coordinates": [1, 2]},
        {"rings": 3},
    ],
)
def test_a_broken_shape_is_named(geometry, read):
    data = collection([0, 0])
    with pytest.raises(im.InputError, match="feature 2 is not a Point"):
        read({"features": [*data["features"], {"geometry": geometry}]})


def test_a_polygon_across_the_180th_meridian(read):
    def box(west, east):
        return [[[west, -17], [east, -17], [east, -16], [west, -16], [west, -17]]]

    whole = {"type": "Polygon", "coordinates": box(179, -177)}
    cut = {"type": "MultiPolygon", "coordinates": [box(179, 180), box(-180, -177)]}
    expected = approx(np.array([[-179, -16.5]] * 2))
    data = collection(whole, cut)
    assert where(read(data)) == expected
    features = [{**one, "properties": {}} for one in data["features"]]
    assert where(im.read(pytest.importorskip("geopandas").GeoDataFrame.from_features(features, crs=4326))) == expected


@pytest.mark.parametrize("code, distance", [(4087, 1), (4979, 111.195), (6318, 111.195), (4807, 100.08), (27700, 1)])
def test_a_crs_is_judged_by_what_it_is(code, distance, read):
    instance = read(collection([0, 0], [1, 0], crs=f"urn:ogc:def:crs:EPSG::{code}"))
    assert instance.distances()[0, 1] == approx(distance, rel=1e-3)


def test_sites_are_brought_into_the_customers_system_with_the_network_off(read):
    network = pytest.importorskip("pyproj").network
    instance = read(table([(9, 0), (9, 1)]), existing_file=collection([500_000, 0], crs="EPSG:32632"))
    assert instance.distances(instance.existing).ravel() == approx([0, 111.195], abs=1e-3)
    assert not network.is_network_enabled()


def test_web_mercator_is_said_to_distort(read):
    assert "distorts" in read(collection([0, 8e6], [9, 8e6], crs="EPSG:3857")).notes[0]
    on_the_globe = read(collection([0, 0], [111_319.49, 0], crs="EPSG:3857"), metric="great-circle")
    assert on_the_globe.distances()[0, 1] == approx(111.195, abs=1e-3)


def test_a_few_remote_places_are_named_and_a_second_region_is_not(read):
    town = np.random.default_rng(2).normal([8, 50], 0.1, (300, 2))
    assert "'p301', 'p300'. Check" in read(table([*town, (20, 50), (-70, 40)])).notes[0]
    assert not read(table([*town, *(town[:60] + 20)])).notes
    assert not read(table((town + np.array([172, 0]) + 180) % 360 - 180)).notes


def test_sites_with_exchanged_coordinates_are_refused_unless_vouched_for(read):
    customers, sites = table([(8, 50), (8.1, 50.1)]), table([(50, 8), (50.1, 8.1)])
    with pytest.raises(im.InputError, match="far apart"):
        read(customers, sites=sites)
    assert "far apart" in read(customers, sites=sites, metric="great-circle").notes[0]
