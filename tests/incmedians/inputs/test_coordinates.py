"""Shapes, coordinate systems, angles as people write them, and coordinates that cannot be right."""

import sys

import numpy as np
import pytest
from pytest import approx

import incmedians as im
from incmedians.instance import territory


def collection(*geometries, crs=None):
    shapes = [one if isinstance(one, dict) else {"type": "Point", "coordinates": one} for one in geometries]
    features = [{"type": "Feature", "geometry": one} for one in shapes]
    return {"features": features, "crs": crs and {"type": "name", "properties": {"name": crs}}}


def table(points, names="lon,lat"):
    return f"id,{names}\n" + "".join(f"p{row},{x},{y}\n" for row, (x, y) in enumerate(points))


def where(instance):
    return territory(instance).places.customers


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


def test_centres_agree_with_shapely(read):
    shapely, rng = pytest.importorskip("shapely"), np.random.default_rng(1)
    clouds = [shapely.MultiPoint(rng.uniform(0, 9, (6, 2)) + 10 * i) for i in range(4)]
    holed = clouds[0].convex_hull.buffer(3).difference(clouds[0].convex_hull)
    shapes = [holed, holed.union(clouds[3].convex_hull), clouds[1], clouds[2].convex_hull.exterior.simplify(0)]
    shapes[3] = shapely.LineString(shapes[3].coords[:-1])
    expected = approx(np.array([one.centroid.coords[0] for one in shapes]))
    assert where(read(collection(*(one.__geo_interface__ for one in shapes)))) == expected
    assert where(read("id,WKT\n" + "".join(f'p{i},"{one.wkt}"\n' for i, one in enumerate(shapes)))) == expected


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


def test_without_the_extra_only_what_needs_it_is_refused(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    utm = collection([500_000, 0], [500_003, 4], crs="EPSG:32632")
    assert read(utm, sites=utm).distances()[0, 1] == 5
    assert read(collection([8, 50], crs="urn:ogc:def:crs:OGC:1.3:CRS84")).unit == "km"
    with pytest.raises(im.InputError, match=r"\.\[geo\]"):
        read(utm, sites=collection([500_000, 0], crs="EPSG:32633"))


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
