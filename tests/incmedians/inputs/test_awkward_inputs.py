"""Small files of the kinds that trip people up, through every command that reads them."""

from pathlib import Path

import pytest
from pytest import approx

INPUTS = Path(__file__).parents[2] / "inputs"
DEMAND = " --demand demand.csv"

RESULTS = [
    ("times.csv" + DEMAND, 2, {"North", "Harbour"}, 3950, None),
    ("times.csv", 2, {"Centre", "Airport"}, 50, None),
    ("times.csv --existing Centre" + DEMAND, 1, {"Harbour"}, 4510, None),
    ("times.csv --exclude Harbour" + DEMAND, 2, {"Centre", "Airport"}, 4740, None),
    ("times.csv --demand demand_zeros_lost.csv", 2, {"North", "Harbour"}, 3950, "one to one"),
    ("times_blanks.csv" + DEMAND, 2, {"Centre", "Airport"}, 4740, "'09001' to 'Airport', '09007' to 'Harbour'"),
    ("times_sentinel.csv" + DEMAND, 2, {"Centre", "Airport"}, 4740, "--unreachable 4294967.295"),
    ("times_sentinel.csv --unreachable 4294967.295" + DEMAND, 2, {"Centre", "Airport"}, 4740, None),
    ("pairs_sparse.csv --unserved-cost 60" + DEMAND, 1, {"Centre"}, 9960, None),
    ("times_tiny_units.csv" + DEMAND, 2, {"North", "Harbour"}, 3.95e-7, None),
    ("times_huge_units.csv" + DEMAND, 2, {"North", "Harbour"}, 3.95e17, None),
    ("times_odd_names.csv" + DEMAND, 2, {"=1+1", "Harbour, $5 & up$"}, 3950, None),
    ("one_way.csv", 1, {"B"}, 10, None),
    ("duplicates.csv", 4, None, 0, None),
    ("date_line.csv", 1, {"middle"}, 222.39016, None),
]
# One site cannot reach everyone here.
FROM_TWO_SITES = [
    ("pairs_sparse.csv" + DEMAND, 2, {"North", "Harbour"}, 3950, None),
    ("two_islands.csv --format graph", 2, None, 8, None),
]
ERRORS = [
    ("times.csv --existing Center", 1, ["times.csv", "'Center'", "Did you mean 'Centre'"]),
    ("times.csv", 5, ["between 1 and 4"]),
    ("times.csv", 0, ["between 1 and 4"]),
    ("times.csv --demand demand_one_missing.csv", 2, ["demand_one_missing.csv", "'09007'"]),
    ("pairs_sparse.csv" + DEMAND, 1, ["no single site reaches every customer", "--unserved-cost"]),
    ("times_negative.csv", 2, ["times_negative.csv", "'09005' to 'Centre'"]),
    ("swapped_coordinates.csv", 1, ["look swapped"]),
    ("two_islands.csv --format graph", 1, ["no single site reaches every customer", "--unserved-cost"]),
]


@pytest.fixture(autouse=True)
def among_the_inputs(monkeypatch):
    monkeypatch.chdir(INPUTS)


@pytest.mark.parametrize("method", ["auto", "milp", "heuristic"])
@pytest.mark.parametrize("line, k, sites, cost, note", RESULTS + FROM_TWO_SITES)
def test_solve(line, k, sites, cost, note, method, cli, cli_json):
    best = cli_json("solve", *line.split(), "-k", k, "--method", method)
    assert best["cost"] == approx(cost, rel=1e-7, abs=0) and len(set(best["sites"])) == k
    assert sites is None or set(best["sites"]) == sites
    _, out, err = cli("solve", *line.split(), "-k", k, "--method", method)
    assert all(site in out for site in best["sites"])
    assert note in err if note else "Note" not in err


@pytest.mark.parametrize("line, k, sites, cost, note", RESULTS)
def test_the_other_commands(line, k, sites, cost, note, cli_json):
    expected = approx(cost, rel=1e-7, abs=0)
    assert cli_json("curve", *line.split())["steps"][k - 1]["cost"] == expected
    assert cli_json("solve", *line.split(), "-k", k, "--relax")["cost"] == expected
    for method in "polished", "optimal", "doubling":
        assert cli_json("plan", *line.split(), "--method", method)["steps"][k - 1]["lower_bound"] == expected
    chains = [cli_json("fractional", *line.split(), "--method", method) for method in ("auto", "textbook")]
    assert all(chain["steps"][k - 1]["optimum"] == expected and chain["status"] == "optimal" for chain in chains)
    assert chains[0]["ratio"] == approx(chains[1]["ratio"])


@pytest.mark.parametrize("command", ["solve -k", "plan --max-k", "curve --max-k", "fractional --max-k"])
@pytest.mark.parametrize("line, k, words", ERRORS)
def test_errors(line, k, words, command, cli):
    name, option = command.split()
    code, out, err = cli(name, *line.split(), option, k)
    assert (code, out) == (2, "") and all(word in err for word in words), err


def test_a_zone_without_demand_still_has_a_site_and_keeps_its_zeros(cli_json):
    assert cli_json("solve", "times.csv", *DEMAND.split(), "-k", 2)["assignment"]["09009"] == "Harbour"


def test_zero_over_zero_is_one(cli_json):
    assert [step["ratio"] for step in cli_json("plan", "duplicates.csv")["steps"]] == [1] * 5


def test_an_id_that_holds_a_comma_can_be_named(cli_json):
    best = cli_json("solve", "times_odd_names.csv", "-k", 1, "--existing", "Harbour, $5 & up$,NA")
    assert {"Harbour, $5 & up$", "NA"} < best["loads"].keys()
