"""GeoTIFFs of people per cell."""

import numpy as np
import pytest
from pytest import approx

import incmedians as im
from incmedians.core import checks
from incmedians.inputs.tables.gis import rasters
from incmedians.instance import territory_of

from .files import raster, rasterio


def test_cells_with_people_are_the_customers(tmp_path):
    instance = im.read(raster(tmp_path / "a!b;c#d.tif", [[0, 2.5, -9], [np.nan, -3.4028e38, 4]], nodata=-9))
    assert (instance.customers, instance.weights.tolist(), instance.notes) == (("1-2", "2-3"), [2.5, 4], ())
    assert territory_of(instance).places.customers.tolist() == [[10.015, 49.995], [10.025, 49.985]]


def test_a_projected_raster_is_measured_on_the_globe(tmp_path):
    instance = im.read(raster(tmp_path / "a.tif", [[1, 1]], "EPSG:32632", (499_500, 500), 1000))
    assert territory_of(instance).places.customers[0] == approx([9, 0])
    assert instance.distances()[0, 1] == approx(1, rel=2e-3)


def test_a_scale_and_a_mask_are_applied(tmp_path):
    path = raster(tmp_path / "a.tif", [[10, 20, 30]], dtype="int16")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as file:
        file.scales = [0.5]
        file.write_mask(np.array([[True, False, True]]))
    assert im.read(path).weights.tolist() == [5, 15]


@pytest.mark.parametrize("layout", [{"tiled": True, "blockxsize": 16, "blockysize": 16}, {"blockysize": 3}])
def test_windows_add_up_to_the_whole(layout, tmp_path, monkeypatch):
    values = np.random.default_rng(0).integers(-30, 60, (50, 70)).clip(0)
    monkeypatch.setattr(rasters, "WINDOW", 600)
    instance = im.read(path := raster(tmp_path / "a.tif", values, **layout))
    expected = [(f"{row + 1}-{column + 1}", value) for (row, column), value in np.ndenumerate(values) if value]
    assert list(zip(instance.customers, instance.weights)) == expected
    with rasterio.open(path) as file:
        assert max(np.diff(window).prod() for window in rasters._windows(file)) <= 600


@pytest.mark.parametrize(
    "values, options, message",
    [
        (np.ones((3, 2, 2)), {}, "3 bands"),
        ([[1, 2]], {"dtype": "uint8", "photometric": "palette"}, "colours"),
        ([[1, 2]], {"dtype": "complex64"}, "complex"),
        ([[1, -9999]], {}, "row 1, column 2 holds -9999.*no-data"),
        ([[1, 65535]], {"dtype": "uint16"}, "holds 65535"),
        ([[1, 3e38]], {}, "holds 3e"),
        ([[0, np.nan]], {}, "no cell"),
        ([[1.5e10, 1.5e10]], {"cell": 10}, "on Earth"),
        (np.full((100, 100), 800), {"cell": 1 / 3600}, "on about 6 km², as heights"),
        ([[1, 2]], {"crs": None}, "no coordinate system"),
        ([[1, 2]], {"corner": None}, "where its cells lie"),
    ],
)
def test_rasters_that_are_refused(values, options, message, tmp_path):
    with pytest.raises(im.InputError, match=message):
        im.read(raster(tmp_path / "a.tif", values, **options))


def test_a_unit_that_is_not_people(tmp_path):
    with rasterio.open(path := raster(tmp_path / "a.tif", [[1, 2]]), "r+") as file:
        file.units = ["persons/km2"]
    with pytest.raises(im.InputError, match="its unit is"):
        im.read(path)


def test_doubts_are_noted(tmp_path):
    assert "not classes" in im.read(raster(tmp_path / "a.tif", np.resize([10, 20, 80], (40, 40)))).notes[0]
    assert "density" in im.read(raster(tmp_path / "pop_density.tif", [[1, 2]])).notes[0]
    (tmp_path / "b.tif.aux.xml").write_text("<PAMDataset><NoDataValue>2</NoDataValue></PAMDataset>")
    assert "was not read" in im.read(raster(tmp_path / "b.tif", [[1, 2]])).notes[0]


@pytest.mark.parametrize("share", [0.001, 0.5, 0.99])
@pytest.mark.parametrize("compress", [None, "lzw"])
def test_a_raster_that_is_cut_short(share, compress, tmp_path, capfd):
    path = raster(tmp_path / "a.tif", np.random.default_rng(0).random((100, 100)), compress=compress)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(im.InputError, match="cut short or damaged"):
        im.read(path)
    assert capfd.readouterr() == ("", "")


def test_limits(tmp_path, monkeypatch):
    huge = {"tiled": True, "blockxsize": 4096, "blockysize": 4096, "sparse_ok": True}
    rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 10**5, 10**5, 1, 4326, rasterio.Affine.scale(1e-4), "uint8", **huge
    ).close()
    with pytest.raises(im.InputError, match="100,000 × 100,000 cells"):
        im.read(tmp_path / "a.tif")
    monkeypatch.setattr(checks, "MOST_PLACES", 3)
    with pytest.raises(im.InputError, match="over 3 of its cells"):
        im.read(raster(tmp_path / "b.tif", np.ones((2, 2))))


def test_the_comoros(data):
    instance = im.read(data / "comoros/com_ppp_2020_UNadj.tif", existing_file=data / "comoros/health.gpkg")
    people, nearest = instance.weights, instance.distances(instance.existing).min(axis=1)
    assert (len(people), round(people.sum()), len(instance.existing)) == (203_208, 869_595, 70)
    assert np.average(nearest, weights=people) == approx(4.629, abs=5e-4)
    assert np.average(nearest <= 2, weights=people) == approx(0.232, abs=5e-4)


def test_the_declared_no_data_counts_beside_a_mask(tmp_path):
    path = raster(tmp_path / "a.tif", [[10, 9999], [20, 5]], nodata=9999)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as file:
        file.write_mask(np.array([[255, 255], [255, 0]], "uint8"))
    assert im.read(path).weights.tolist() == [10, 20]


@pytest.mark.parametrize(
    "unit", ["Meter", "METRES", "Persons per Square Kilometer", "people/Ha", "km-2", "US survey foot"]
)
def test_a_unit_that_is_no_count_in_any_spelling(tmp_path, unit):
    with rasterio.open(raster(tmp_path / "a.tif", [[1, 2]]), "r+") as file:
        file.units = [unit]
    with pytest.raises(im.InputError, match="its unit is"):
        im.read(tmp_path / "a.tif")


@pytest.mark.parametrize("unit", ["people per pixel", "persons/cell", "Count"])
def test_a_unit_that_is_a_count(tmp_path, unit):
    with rasterio.open(raster(tmp_path / "a.tif", [[1, 2]]), "r+") as file:
        file.units = [unit]
    assert im.read(tmp_path / "a.tif").weights.tolist() == [1, 2]


def test_marks_are_looked_for_before_the_scale_is_applied(tmp_path):
    def scaled(values, dtype, scale):
        with rasterio.open(raster(tmp_path / "a.tif", [values], dtype=dtype), "r+") as file:
            file.scales = [scale]
        return im.read(tmp_path / "a.tif").weights.tolist()

    assert scaled([30, 2], "uint8", 10) == [300, 20]
    assert scaled([-3.4e38, 2], "float32", 0.5) == [1]
    with pytest.raises(im.InputError, match="declare it as the raster's no-data"):
        scaled([255, 2], "uint8", 0.1)


@pytest.mark.parametrize("unit", ["people km⁻²", "ppl_per_km2", "persons/1km2", "habitants par km2", "mm", "kg"])
def test_no_odd_unit_passes_in_silence(tmp_path, unit):
    with rasterio.open(raster(tmp_path / "a.tif", [[1, 2]]), "r+") as file:
        file.units = [unit]
    if unit == "kg":
        assert "its unit is 'kg'" in im.read(tmp_path / "a.tif").notes[0]
    else:
        with pytest.raises(im.InputError, match="its unit is"):
            im.read(tmp_path / "a.tif")
