import csv
import json
import math
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from pytest import approx

import incmedians as im
from incmedians.core import files
from incmedians.output import exports, report, saving
from tests.oracles import feasible

INPUTS = Path(__file__).parents[2] / "inputs"
SOLVES = {
    "plan": lambda one: im.incremental_medians(one, within=9, target_mean=7),
    "solve": lambda one: im.k_median(one, 1, within=9),
    "curve": im.k_median_curve,
    "relaxation": lambda one: im.fractional_k_median(one, 1),
    "fractional": im.fractional_incremental_medians,
    "nested": im.size_competitive_medians,
    "evaluation": lambda one: im.evaluate(one, one.candidates[-2:], in_order=True),
    "closing": lambda one: im.closing_order(one.with_sites(existing=())),
    "kl-medians": lambda one: im.kl_medians(one, 1, 2),
}


def table(path):
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("kind", SOLVES)
@pytest.mark.parametrize("name, existing", [("times_odd_names.csv", "NA"), ("duplicates.csv", ())])
def test_every_result_saves_and_loads_whole(kind, name, existing, tmp_path):
    result = SOLVES[kind](instance := im.read(INPUTS / name, existing=existing))
    written = result.save(tmp_path / "out")
    assert sorted(written) == sorted((tmp_path / "out").iterdir())
    assert {path.name for path in written} <= set(saving.names(kind))
    assert {f"{kind}.json", f"{kind}.csv", f"{kind}.png", "report.html"} <= {path.name for path in written}
    loaded = im.load(written[0])
    assert loaded == result and loaded.to_dict() == result.to_dict() and len(repr(loaded)) < 160
    assert loaded.to_frame().equals(result.to_frame()) and len(table(written[1])) == len(result.to_frame()) + bool(
        getattr(result, "baseline", None)
    )
    assert loaded.plot().axes and "</html>" in report.page(loaded)
    assert im.load(written[0], instance).instance is instance


@settings(max_examples=15)
@given(feasible())
def test_odd_instances_can_be_saved(tmp_path_factory, case):
    plan = im.incremental_medians(case.instance, method="doubling")
    assert im.load(plan.save(tmp_path_factory.mktemp("out"))[0]) == plan


def test_an_infinite_ratio_is_null(tmp_path):
    plan = im.incremental_medians(im.Instance.from_matrix([[0, 3, 1], [3, 0, 1]]), 2, method="greedy")
    assert plan.ratio == math.inf and plan.to_dict()["ratio"] is None
    assert im.load(plan.save(tmp_path)[0]).ratio == math.inf


@pytest.mark.parametrize(
    "text", ["", "[]", '{"kind": "plan", "format_version": 99}', '{"kind": "plan", "format_version": 1}']
)
def test_other_json_is_refused(text, tmp_path):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(im.InputError, match=r"other\.json"):
        im.load(tmp_path / "other.json")


def test_names_stay_text_in_a_spreadsheet_and_a_plot(tmp_path):
    best = im.k_median(im.read(INPUTS / "times_odd_names.csv", demand=INPUTS / "demand.csv"), 2)
    best.save(tmp_path)
    first = table(tmp_path / "assignments.csv")[0]
    assert (first["customer"], first["site"], first["distance"]) == ('="09001"', "'=1+1", "4")
    labels = best.plot().axes[0].get_yticklabels()
    assert {label.get_text() for label in labels} == set(best.sites) and not any(
        label.get_parse_math() for label in labels
    )


@pytest.mark.parametrize(
    "text, cell",
    [
        ("12", "12"),
        ("Mayfield", "Mayfield"),
        ("01-003", '="01-003"'),
        ("1e5", '="1e5"'),
        ("May 5", '="May 5"'),
        ("-x", "'-x"),
        (" @a", "' @a"),
    ],
)
def test_text_that_excel_would_retype(text, cell):
    assert exports._cell(text) == cell


def test_the_files_of_a_plan_agree_with_it(cities, tmp_path):
    plan = im.incremental_medians(im.read(cities, existing="Denver CO"), 4)
    plan.save(tmp_path)
    assert float(table(tmp_path / "plan.csv")[0]["mean_distance"]) == approx(plan.baseline.mean_distance)
    rows = table(tmp_path / "assignments.csv")
    assert all({row["customer"]: row[f"site_at_{k}"] for row in rows} == plan.assignment(k) for k in range(5))
    assert sum(float(row["weight"]) * float(row["distance"]) for row in rows) == approx(plan.steps[-1].cost)
    assert {row["site"]: float(row["load"]) for row in table(tmp_path / "loads.csv") if row["k"] == "2"} == plan.steps[
        1
    ].loads
    features = json.loads((tmp_path / "plan.geojson").read_text("utf-8"))["features"]
    assert [feature["properties"]["id"] for feature in features[:5]] == ["Denver CO", *plan.order] and len(
        features
    ) == 305
    assert features[0]["geometry"]["coordinates"] == approx([-104.98, 39.74], abs=0.01)


def test_an_input_is_never_written_over(cli, tmp_path):
    shutil.copy(INPUTS / "demand.csv", tmp_path / "plan.csv")
    code, out, err = cli("plan", INPUTS / "times.csv", "--demand", tmp_path / "plan.csv", "--out", tmp_path)
    assert (code, out) == (2, "") and "is an input" in err
    with pytest.raises(im.InputError, match="is an input"):
        im.incremental_medians(im.read(INPUTS / "times.csv", demand=tmp_path / "plan.csv")).save(tmp_path)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [(INPUTS / "demand.csv").read_bytes()]


def test_an_unwritable_folder_is_found_before_solving(cli, tmp_path):
    (tmp_path / "file").touch()
    code, out, err = cli("plan", INPUTS / "times.csv", "--out", tmp_path / "file" / "out")
    assert (code, out) == (2, "") and "cannot write to" in err


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def half(draft):
        draft.write_text("ha")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.json").write_text("old")
    with pytest.raises(im.InputError, match="No space left"):
        files.write_whole(path, half)
    assert list(tmp_path.iterdir()) == [path] and path.read_text("utf-8") == "old"
