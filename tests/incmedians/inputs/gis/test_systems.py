"""A coordinate system, declared or not, is held against the coordinates."""

import pandas as pd
import pytest

import incmedians as im
from tests.incmedians.inputs.gis.files import geopandas, raster, saved, shapely, towns

PEOPLE = [[900, 10, 10], [10, 10, 60]]
CLINIC = "X,Y,name\n35.855353,1.355038,Clinic\n"  # at the first cell, as healthsites.io lists it


@pytest.fixture(params=["utm", "degrees"])
def people(request, tmp_path):
    if request.param == "utm":
        return raster(tmp_path / "people.tif", PEOPLE, "EPSG:32637", (100_000, 200_000), 100_000)
    return raster(tmp_path / "people.tif", PEOPLE, corner=(35.4, 1.8), cell=0.9)


def test_x_and_y_in_degrees_are_recognised_beside_any_system(people, tmp_path):
    (tmp_path / "clinic.csv").write_text(CLINIC)
    instance = im.read(people, existing_file=tmp_path / "clinic.csv")
    best = im.k_median(instance, 1, objective="coverage", within=10)
    assert best.sites == ("2-3",) and best.share_within == pytest.approx(0.96)
    assert any("taken as longitude and latitude" in note for note in instance.notes)


def test_x_and_y_that_fit_no_reading_are_asked_about(people):
    with pytest.raises(im.InputError, match="--lon and --lat"):
        im.read(people, existing_file=pd.DataFrame({"X": [1.355], "Y": [35.855]}))


def test_degrees_beside_a_projection_that_stays_flat():
    frame = towns().to_crs(3067)
    first = towns().geometry[0]
    instance = im.read(frame, sites=pd.DataFrame({"x": [first.x], "y": [first.y]}))
    assert instance.distances()[0, 0] == pytest.approx(0, abs=1e-3)


def test_customers_in_plain_degrees_are_not_taken_to_be_in_their_sites_projection(tmp_path):
    plain = pd.DataFrame({"x": towns().geometry.x, "y": towns().geometry.y})
    with pytest.raises(im.InputError, match="customers' x and y look like degrees"):
        im.read(plain, sites=saved(towns().to_crs(3067), tmp_path / "sites.gpkg"))


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
@pytest.mark.parametrize("crs", [32737, 3857])
def test_degrees_that_are_labelled_as_a_projection(tmp_path, suffix, crs):
    cities = shapely.points([(36.8, -1.3), (39.66, -4.05), (34.76, -0.1)])
    path = saved(geopandas.GeoDataFrame(geometry=cities, crs=crs), tmp_path / f"cities.{suffix}")
    with pytest.raises(im.InputError, match="but its coordinates look like degrees"):
        im.read(path)
    assert im.read(path, metric="euclidean").distances()[0, 1] == pytest.approx(3.97, abs=0.01)


def test_metres_that_are_labelled_as_degrees(tmp_path):
    frame = towns().to_crs(3067).set_crs(4326, allow_override=True)
    with pytest.raises(im.InputError, match="is in degrees, but its coordinates reach"):
        im.read(saved(frame, tmp_path / "towns.gpkg"))


@pytest.mark.parametrize("row", [(35.856, 135.6), (372_000, 150_000)])
def test_one_bad_row_does_not_turn_degrees_into_metres(people, row):
    with pytest.raises(im.InputError, match="name them with --lon and --lat"):
        im.read(people, existing_file=pd.DataFrame([(35.855, 1.355), (35.86, 1.36), row], columns=["X", "Y"]))
    frame = geopandas.GeoDataFrame(geometry=shapely.points([(35.855, 1.355), (35.86, 1.36), row]), crs=32737)
    with pytest.raises(im.InputError, match="but its coordinates look like degrees"):
        im.read(frame)
