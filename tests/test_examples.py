"""Each command in the README and the manual runs, and prints what they show. Files of the user's are made up."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.incmedians.inputs.gis.files import raster
from tests.incmedians.inputs.roads.conftest import EAST, KM, osm, places

ROOT = Path(__file__).parents[1]
PAGES = [
    path
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if "\nincmedians " in (text := path.read_text("utf-8")) or "$ incmedians" in text
]


def commands(page):
    """Each with the output that is shown, if it stands after a prompt."""
    for block in re.findall(r"^```\w*\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE):
        block = re.sub(r"\\\n *", "", block)
        yield from re.findall(r"^\$ incmedians (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE)
        yield from ((line, "") for line in re.findall(r"^incmedians (.*)", block, re.MULTILINE))


def users_files(folder):
    geopandas, shapely, rasterio = map(pytest.importorskip, ("geopandas", "shapely", "rasterio"))
    towns = places(**{f"town {n}": (n % 6 + 0.5, n // 6 + 0.5) for n in range(36)}).assign(population=range(10, 46))
    points = geopandas.GeoDataFrame(
        towns[["id", "population"]], geometry=shapely.points(towns[["lon", "lat"]]), crs=4326
    )
    towns.assign(cost=[4, 7, 9] * 12, district=list("abcd") * 9).to_csv(folder / "towns.csv", index=False)
    places(**{"Head office": (0, 0), **{f"depot {n}": (n, 6 - n) for n in range(6)}}).to_csv(
        folder / "open.csv", index=False
    )
    places(first=(1, 1), second=(5, 4)).to_csv(folder / "ours.csv", index=False)
    shutil.copy(folder / "ours.csv", folder / "clinics.csv")
    points[:2].to_file(folder / "clinics.gpkg")
    points.set_geometry(shapely.buffer(points.geometry.values, KM / 2, cap_style="square"), crs=4326).to_file(
        folder / "districts.gpkg"
    )
    points[::2].to_file(folder / "plots.shp.zip", driver="ESRI Shapefile")
    (folder / "plots.shp.zip").rename(folder / "plots.zip")
    cells = [[1 + (row * column) % 7 for column in range(12)] for row in range(12)]
    for name in "people.tif", "population.tif":
        with rasterio.open(raster(folder / name, cells), "r+") as file:
            file.crs, file.transform = "EPSG:4326", rasterio.Affine(KM / 2, 0, EAST, 0, -KM / 2, 6 * KM)
    streets = [[(at, n) for at in range(7)] for n in range(7)] + [[(n, at) for at in range(7)] for n in range(7)]
    (folder / "country.osm.pbf").write_text(osm([("highway=road", *street) for street in streets]))


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_commands_of_a_page(page, cli, tmp_path, monkeypatch, request):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    users_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    examples = list(commands(page))
    assert examples
    for line, shown in examples:
        for folder, name in ("orlib", "pmed6.txt"), ("capacities", "cap41.txt"):
            if name in line:
                shutil.copy(request.getfixturevalue("data") / folder / name, tmp_path)
        code, out, err = cli(*shlex.split(line))
        assert code == 0, (line, err)
        read = "".join(re.findall("^Read .*\n", err, re.MULTILINE)) * shown.startswith("Read ")
        wanted, flags = re.sub(r"\s*…\s*", "...", shown) or "...", doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(wanted, read + out, flags), (line, out)
