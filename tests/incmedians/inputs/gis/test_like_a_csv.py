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


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_numbers_as_text_that_could_be_read_both_ways(tmp_path, suffix):
    path = layer(tmp_path / f"dots.{suffix}", [30, 30.1, 30.3], population=["1.234", "12.500", "980"])
    with pytest.raises(im.InputError, match=r"1\.234 in column 'population' may be 1234 or 1\.234"):
        im.read(path)
    instance = im.read(path, decimal=",")
    assert instance.weights.sum() == 14_714 and im.k_median(instance, 1).sites == ("b",)
    path = layer(tmp_path / f"all.{suffix}", [30, 30.1], population=["1.234", "12.500"])
    assert "1.234 was read as 1.234. If that is wrong, give --decimal ','" in im.read(path).notes[0]


def test_a_country_among_its_parts(tmp_path):
    east, people = [30.1, 30, 30.1, 30.3], [1000, 300, 300, 390]
    levels = layer(tmp_path / "levels.gpkg", east, admin_level=[2, 4, 4, 4], population=people)
    assert "--where admin_level=" in im.read(levels).notes[0]
    instance = im.read(levels, where="admin_level=4")
    assert instance.weights.sum() == 990 and not instance.notes
    assert (
        "'a' weighs about as much as all others"
        in im.read(layer(tmp_path / "n.gpkg", east, population=people)).notes[0]
    )
