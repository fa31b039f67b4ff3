"""Small tables of the kinds that people really have, through `plan`."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import incmedians as im

TABLES = Path(__file__).parents[2] / "inputs" / "tables"
ROWS = "sites_as_rows.csv --demand sites_as_rows_demand.csv"

PLANS = [  # the first site, the first mean distances, and what is said
    ("matrix_with_demand.csv", "South", [15.5], "weights from Monthly demand"),
    ("unnamed_coords.csv --lat V1 --lon V2", "Brill", [29.16], "ids from label"),
    ("wkt_points.csv", "Ashby", [], "'households' could be meant"),
    ("headerless_pairs.csv --format pairs", "410010002001", [17.25], "4 pairs"),
    ("half_pairs.csv", None, [5.25, 0.75], "both ways"),
    ("blank_diagonal.csv", None, [5.25, 0.75], "taken as 0"),
    ("weight_missed.csv", "Corfe", [], "weights from estimated_population"),
    ("numeric_ids.csv", "1", [], "'geoid10' may hold the ids"),
    ("numeric_ids.csv --id geoid10", "99001000100", [], "ids from geoid10"),
    ("customers.csv --sites flagged_sites.csv", "South", [], "(1 existing)"),
    ("customers.csv --sites flagged_sites.csv --existing-column none", "North", [], "2 sites;"),
    ("utm32_customers.geojson --sites utm33_sites.geojson", "Near", [], "converted from WGS 84 / UTM zone 33N"),
    ("radians.csv", None, [8.75], "may be radians"),
    ("null_island.csv", None, [], "failed geocode: 'Corfe'"),
    ("customers.csv --sites candidate_sites.csv --existing-file open_sites.csv", "South", [], "(1 existing)"),
    (ROWS + " --transpose", "South", [8.5], "a row per site"),
    ("odd_header_customers.csv --lat Nord --lon Ost --sites odd_header_sites.csv", "North", [], "2 sites"),
    ("router_table.json", "2", [409 / 3], "durations"),
    ("latlon_one_cell.csv", None, [9.86], "latitude, then longitude"),
    ("dms.csv", None, [9.75], "great-circle"),
    ("polygons.geojson", "Brill", [3.18], "stands at its centre"),
    ("blank_town.csv", "Mill Lane", [], "ids from title"),
    ("matrix_coordinate_ids.csv", "21.604411,72.250917", [58 / 3], "ids from Coordinates"),
]
REFUSALS = [
    ("demand_only.csv", "no coordinates or distances"),
    ("unnamed_coords.csv", "--lat and --lon"),
    ("headerless_pairs.csv", "--format pairs"),
    ("metres_customers.csv --x longitude --y latitude --sites degrees_sites.csv", "far apart"),
    ("customers.csv --sites candidate_sites.csv --existing open_sites.csv", "--existing-file"),
    (ROWS, "give --transpose"),
    ("small_negative.csv", "Routers give small negatives"),
    ("customers.csv --demand demand_by_year.csv", "Add up the rows of each id, or keep only those of one year"),
]


@pytest.fixture(autouse=True)
def among_the_tables(monkeypatch):
    monkeypatch.chdir(TABLES)


@pytest.mark.parametrize("line, first, means, words", PLANS)
def test_plans(line, first, means, words, cli, cli_json):
    steps = cli_json("plan", *line.split())["steps"]
    assert first in (None, steps[0]["site"])
    assert [step["mean_distance"] for step in steps[: len(means)]] == approx(means, abs=0.006)
    assert words in cli("plan", *line.split())[2]


@pytest.mark.parametrize("line, words", REFUSALS)
def test_refusals(line, words, cli):
    code, out, err = cli("plan", *line.split())
    assert (code, out) == (2, "") and words in err and "--unreachable" not in err


@pytest.mark.parametrize("mask", [[0, 0, 1, 0], [False, 0, True, 0], [0.0, 1.0, 1.0, 0.0]])
def test_a_mask_is_not_taken_for_ids(mask):
    frame = pd.DataFrame([[1.0, 2, 3, 4], [4, 3, 2, 1]])
    with pytest.raises(im.InputError, match="look like a mask"):
        im.Instance.from_matrix(frame, existing=mask)
    assert im.Instance.from_matrix(frame, existing=[0, 1]).existing == ("0", "1")


def test_the_existing_file_is_never_written_over(cli, tmp_path):
    cli("plan", "customers.csv", "--out", tmp_path)
    target = shutil.copy("open_sites.csv", next(tmp_path.glob("*.csv")))
    code, _, err = cli("plan", "customers.csv", "--existing-file", target, "--out", tmp_path)
    assert code == 2 and "is an input" in err


def test_the_mark_for_no_data_as_people_type_it(read):
    assert read("name,lat,lon,population\na,50,10,4\nb,50.1,10.1,-3.4e38\n").weights.tolist() == [4, 0]


@pytest.mark.parametrize("header", ["Sl.,Hamlet,East,West", "Punkt,Hamlet,East,West", "#,Hamlet,East,West"])
def test_serial_numbers_are_no_site(read, header):
    best = im.k_median(read(f"{header}\n1,Ashby,12,30\n2,Brill,25,11\n3,Corfe,28,14\n"), 1)
    assert (best.sites, best.cost) == (("West",), 55)


def test_a_long_run_of_serial_numbers_among_the_sites_is_asked_about(read):
    with pytest.raises(im.InputError, match="'Lfd' counts the rows"):
        read("Hamlet,East,Lfd\n" + "".join(f"h{n},{n * 7 % 11},{n}\n" for n in range(1, 9)))


def test_a_capital_that_lies_apart_is_no_failed_geocode(read):
    towns = "name,lat,lon,population\n" + "".join(f"t{n},{-0.1 * (n % 3)},{34.5 + n / 20},{n + 9}\n" for n in range(9))
    assert not read(towns + "Capital,-1.3,39.8,9\n").notes
    assert not read(towns + "Capital,-20,50,900\n").notes
    for stray in "40,-75,9", "40,-75,900", "34.7,-0.1,900":
        assert "failed geocode: 'Stray'" in read(f"{towns}Stray,{stray}\n").notes[0]


def test_two_classes_that_weigh_alike_are_no_levels_of_areas(read):
    assert not read(
        "id,poverty_level,x,y,population\na,low,0,0,200\nb,low,1,0,300\nc,high,0,1,250\nd,high,1,1,260\n"
    ).notes


def test_serial_numbers_may_have_gaps(read):
    assert read("S/N,Village,East,West\n1,Ashby,12,30\n2,Brill,25,11\n5,Corfe,28,14\n").sites == ("East", "West")
