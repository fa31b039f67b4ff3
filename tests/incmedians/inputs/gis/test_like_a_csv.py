"""Columns, coordinates and numbers are found in a layer as they are in a CSV."""

import pytest

import incmedians as im
from tests.incmedians.inputs.gis.files import geopandas, saved, shapely


def layer(path, east, **columns):
    shapes = [None if x is None else shapely.Point(x, 0) for x in east]
    return saved(
        geopandas.GeoDataFrame({"name": list("abcd")[: len(east)], **columns}, geometry=shapes, crs=4326), path
    )


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_named_columns_come_before_the_shapes(tmp_path, suffix):
    path = layer(tmp_path / f"own.{suffix}", [30, 30.1, 30.3], latitude=[0.0] * 3, longitude=[30.0, 31, 33])
    assert im.k_median(im.read(path), 1).cost == pytest.approx(33.36, abs=0.01)
    assert im.k_median(im.read(path, lat="latitude", lon="longitude"), 1).cost == pytest.approx(333.6, abs=0.1)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_features_without_a_shape(tmp_path, suffix):
    path = layer(tmp_path / f"gaps.{suffix}", [30, None, 30.3], kind=["x", "y", "x"], people=[1, 2, 3])
    with pytest.raises(im.InputError, match="row 2 has no shape"):
        im.read(path)
    assert im.read(path, skip_incomplete=True).customers == im.read(path, where="kind=x").customers == ("a", "c")
    (tmp_path / "times.csv").write_text("zone,N,S\na,1,2\nb,2,1\nc,3,3\n")
    assert im.read(tmp_path / "times.csv", demand=path).weights.tolist() == [1, 2, 3]


def test_a_polygon_within_another_is_noted(tmp_path):
    parts = [shapely.box(30, 0, 31, 1), shapely.box(31, 0, 32.01, 1)]
    frame = geopandas.GeoDataFrame({"name": ["a", "b", "all"]}, geometry=[*parts, shapely.box(30, 0, 32, 1)], crs=4326)
    assert any("feature 1 lies within that of feature 3" in note for note in im.read(frame).notes)
    ring = shapely.box(29, -1, 33, 2).difference(parts[0])
    assert not any("within" in note for note in im.read(frame[:2].set_geometry([parts[0], ring], crs=4326)).notes)
