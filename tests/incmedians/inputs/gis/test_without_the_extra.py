"""The package as it is installed without the extra `geo`."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import incmedians as im

from ..test_coordinates import collection, rectangle

PROJECT = tomllib.loads((Path(__file__).parents[4] / "pyproject.toml").read_text("utf-8"))["project"]
EXTRA = [re.split(r"[<>=]", requirement)[0] for requirement in PROJECT["optional-dependencies"]["geo"]]
UTM = collection([500_000, 0], [500_003, 4], crs="EPSG:32632")


@pytest.fixture
def without(monkeypatch):
    for name in EXTRA:
        monkeypatch.setitem(sys.modules, name, None)


def test_a_whole_run_in_a_fresh_process(tmp_path):
    (tmp_path / "a.geojson").write_text(json.dumps(UTM))
    script = f"import sys; sys.modules.update(dict.fromkeys({EXTRA})); from incmedians.cli import main; main()"
    command = [sys.executable, "-c", script, "solve", tmp_path / "a.geojson", "-k", "1", "--out", tmp_path]
    run = subprocess.run(command, capture_output=True)
    assert run.returncode == 0, run.stderr
    written = json.loads((tmp_path / "solve.geojson").read_text("utf-8"))
    assert written["crs"] == UTM["crs"] and written["features"][-1]["geometry"]["coordinates"] == [500_003, 4]


def test_points_need_no_library(read, without):
    assert read(UTM, sites=UTM).distances()[0, 1] == 5
    assert read(collection([8, 50], crs="urn:ogc:def:crs:OGC:1.3:CRS84"), site_spacing=1).unit == "km"
    assert read(collection({"type": "MultiPoint", "coordinates": [[8, 50]]})).unit == "km"
    assert read("id,WKT\na,POINT (500 0)\nb,MULTIPOINT Z ((503 4 9))\n").distances()[0, 1] == 5


@pytest.mark.parametrize(
    "content, options",
    [
        (UTM, {"sites": collection([500_000, 0], crs="EPSG:32633")}),
        (collection({"type": "Polygon", "coordinates": [rectangle(0, 0, 1, 1)]}), {}),
        (b"SQLite format 3\0", {}),
        (b"II*\0", {}),
    ],
)
def test_the_message_says_what_to_install(content, options, read, without):
    with pytest.raises(im.InputError, match=r"pip install '\.\[geo\]'"):
        read(content, **options)
