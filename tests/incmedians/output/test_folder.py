"""What `--out` leaves in its folder, and what the files say of sites, customers and areas."""

import json
import os
import re
import shlex
from html import unescape

import pytest
from pytest import approx

import incmedians as im
from incmedians.output import plots
from tests.incmedians.output.test_files import table
from tests.incmedians.test_describing import box

TOWNS = """code,name,lat,lon,population,district,weight_class,postcode,beds
11,Ayr,-1,30,10,West,=1+1,007,2.5
12,Bath,-1,30.1,30,West,b,012,
13,Cork,-1.1,30.2,5,West,c,,4
14,Deal,-1,31,20,East,d,120,1
"""


@pytest.fixture
def towns(tmp_path):
    (tmp_path / "towns.csv").write_text(TOWNS)
    return im.read(tmp_path / "towns.csv", id="code", area_column="district", existing="11")


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_each_file_says_where_and_carries_the_inputs_columns(towns, tmp_path):
    im.incremental_medians(towns, 1).save(out := tmp_path / "out")
    told = {"name": "Deal", "latitude": "-1", "longitude": "31", "area": "East"}
    assert table(out / "plan.csv")[1].items() >= (told | {"postcode": "120", "beds": "1"}).items()
    assert table(out / "loads.csv")[-1].items() >= told.items()
    first = table(out / "assignments.csv")[0]
    assert list(first)[:6] == ["customer", "weight", "site", "distance", "site_at_0", "site_at_1"]
    assert (
        first.items()
        >= {"site_name": "Ayr", "area": "West", "weight_class": "'=1+1", "postcode": '="007"', "beds": "2.5"}.items()
    )
    west, east = table(out / "areas.csv")
    assert (west["weight"], west["new_sites"], east["new_sites"], east["mean_distance_after"]) == ("45", "0", "1", "0")
    sites, everyone = (
        json.loads((out / name).read_text())["features"] for name in ("plan_sites.geojson", "plan.geojson")
    )
    assert sites == everyone[:2] and sites[1]["properties"].items() >= {"name": "Deal", "k": 1, "area": "East"}.items()
    assert everyone[3]["properties"].items() >= {"name": "Bath", "postcode": "012", "beds": None}.items()


def test_a_column_named_like_one_of_ours_is_kept_under_another_name(tmp_path):
    (tmp_path / "towns.csv").write_text(TOWNS.replace("weight_class", "Distance").replace("postcode", "fid"))
    im.k_median(im.read(tmp_path / "towns.csv"), 1).save(tmp_path)
    assert table(tmp_path / "assignments.csv")[1].items() >= {"input_Distance": "b", "fid": '="012"'}.items()


def test_the_geopackage_has_sites_customers_and_areas(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    (tmp_path / "towns.csv").write_text(TOWNS)
    layer = {"type": "FeatureCollection", "features": [box("W", 29, 30.5), box("E", 30.5, 32)]}
    (tmp_path / "areas.json").write_text(json.dumps(layer))
    closing = im.closing_order(im.read(tmp_path / "towns.csv", areas=tmp_path / "areas.json"), 2)
    closing.save(tmp_path)
    sites, customers, areas = (
        geopandas.read_file(tmp_path / "closing.gpkg", layer=name) for name in ("sites", "customers", "areas")
    )
    assert tuple(sites.id[sites.role == "closed site"]) == closing.order and sites.crs == "EPSG:4326"
    assert customers.geometry.x.tolist() == [30, 30.1, 30.2, 31] and customers["area"].tolist() == [*"WWWE"]
    assert customers.weight @ customers["distance"] == approx(closing.steps[-1].cost)
    assert areas.closed_sites.tolist() == [2, 0] and areas.total_bounds.tolist() == [29, -2, 32, 0]


def as_0_2_0_left_it(folder):
    for name in "areas.csv", "plan_sites.geojson", "plan.gpkg":
        (folder / name).unlink(missing_ok=True)
    page = folder / "report.html"
    page.write_text(re.sub('<meta name="incmedians-files"[^>]*>', "", page.read_text("utf-8")), "utf-8")


@pytest.mark.parametrize("earlier", [lambda _: None, as_0_2_0_left_it])
def test_a_folder_holds_one_run_and_all_that_is_the_users(earlier, towns, tmp_path):
    im.incremental_medians(towns, 2).save(out := tmp_path / "out")
    earlier(out)
    own = {
        "notes.txt": "a",
        "curve.csv": "b",
        "areas.csv": "c",
        "loads.csv": (out / "loads.csv").read_text("utf-8") + "d",
    }
    for name, text in own.items():
        (out / name).write_text(text, "utf-8")
        os.utime(out / name, (0, (out / "report.html").stat().st_mtime + 9))
    for _ in range(2):
        written = im.k_median(towns, 1).save(out)
        assert names(out) == {path.name for path in written} | own.keys() and "_areas.csv" in names(out)
        assert {name: (out / name).read_text("utf-8") for name in own} == own


def test_an_earlier_runs_file_that_is_an_input_stays(towns, tmp_path):
    im.incremental_medians(towns, 1).save(out := tmp_path / "out")
    with pytest.raises(im.InputError, match="Choose another folder"):
        im.evaluate(im.read(tmp_path / "towns.csv", id="code", proposed=out / "plan.csv")).save(out)
    im.k_median(im.read(tmp_path / "towns.csv", id="code", existing_file=out / "plan.csv"), 1).save(out)
    assert {name for name in names(out) if name.startswith("plan")} == {"plan.csv"}


def test_an_edited_file_is_moved_aside_and_the_terminal_tells_all(towns, cli, tmp_path):
    im.incremental_medians(towns, 1).save(out := tmp_path / "out")
    for name in "report.html", "assignments.csv":
        (out / name).write_bytes((out / name).read_bytes() + b"mine")
    _, _, said = cli("solve", tmp_path / "towns.csv", "-k", 1, "--out", out, "-q")
    assert all((out / name).read_bytes().endswith(b"mine") for name in ("report (1).html", "assignments (1).csv"))
    assert "were removed: areas.csv, loads.csv, plan.csv" in said and "kept as 'report (1).html'" in said


def test_an_earlier_run_is_known_without_its_report(towns, tmp_path):
    im.incremental_medians(towns, 1).save(out := tmp_path / "out")[-1].unlink()
    assert {path.name for path in im.k_median(im.read(tmp_path / "towns.csv"), 1).save(out)} == names(out)


def test_a_loaded_result_keeps_the_files_of_its_own_run(towns, tmp_path):
    written = im.incremental_medians(towns, 1).save(out := tmp_path / "out")
    im.load(written[0]).save(out)
    assert names(out) == {path.name for path in written}
    assert {path.name for path in im.k_median(towns, 1).save(out)} == names(out)


def test_inputs_of_one_name_are_told_apart(tmp_path):
    (tmp_path / "towns.csv").write_text(TOWNS)
    for year, site in ("a", "Ayr"), ("b", "Bath"):
        (tmp_path / year).mkdir()
        (tmp_path / year / "open.csv").write_text(f"id\n{site}\n")
    run = im.k_median(im.read(tmp_path / "towns.csv", existing_file=sorted(tmp_path.glob("*/open.csv"))), 1).run
    assert run.options["existing_file"] == [one.name for one in run.inputs[1:]] == ["open.csv", "open (2).csv"]


def test_a_run_that_fails_to_save_leaves_the_earlier_one_whole(towns, tmp_path, monkeypatch):
    im.incremental_medians(towns, 2).save(out := tmp_path / "out")
    before = {path: path.read_bytes() for path in out.iterdir()}
    monkeypatch.setattr(plots, "render", lambda *_: 1 / 0)
    for folder in out, tmp_path / "new":
        with pytest.raises(ZeroDivisionError):
            im.incremental_medians(towns, 1).save(folder)
    assert {path: path.read_bytes() for path in out.iterdir()} == before
    assert len(im.load(tmp_path / "new" / "plan.json").order) == 1


@pytest.mark.parametrize(
    "command",
    [
        "plan --phases 1,2 --existing Ayr --exclude Cork --seed 4 --within 12.5 --where district=West,East",
        "solve -k 2 --relax --objective coverage --within 30 --id code,name --skip-incomplete",
        "evaluate --proposed Deal,Ayr --in-order --area-column district",
        "close --keep Ayr --keep Bath --method greedy --unserved-cost 50",
        "size-competitive --method randomized --seed 2",
        "kl-medians -k 1 -l 2 --weight none",
    ],
)
def test_the_reports_command_makes_the_same_result(command, cli_json, tmp_path, monkeypatch):
    (tmp_path / "my towns.csv").write_text(TOWNS)
    name, *options = command.split()
    options += [] if "--id" in options else ["--id", "name"]
    first = cli_json(name, tmp_path / "my towns.csv", *options, "--out", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    assert cli_json(*shlex.split(unescape(re.search('id="command">(.*?)</pre>', page)[1]))[1:]) == first
    assert str(tmp_path) not in page


def test_an_instance_that_no_command_makes_gets_none(towns, tmp_path):
    page = im.k_median(towns.with_sites(exclude=["14"]), 1).save(tmp_path / "out")[-1].read_text("utf-8")
    assert 'id="command"' not in page and "Ruled out: Deal (14)." in page
