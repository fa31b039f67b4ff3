import inspect
import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import highspy
import pytest
import typer
from pytest import approx

import incmedians as im
from incmedians.cli import app, terminal
from incmedians.inputs import source
from incmedians.options import OPTIONS
from incmedians.solvers.runtime.allowance import Allowance

TIMES = Path(__file__).parents[2] / "inputs" / "times.csv"


@pytest.mark.parametrize(
    "line, keys, step_keys",
    [
        ("solve -k 2", "k sites cost lower_bound gap status assignment", ""),
        ("solve -k 2 --relax", "cost open", ""),
        ("curve", "steps", "k sites cost lower_bound gap status"),
        ("plan", "order ratio ratio_lower_bound status", "k site cost best_known lower_bound ratio"),
        ("plan --method optimal --phases 1,3 --within 9 --target-mean 7 --details", "order target_k", "share_within"),
        ("fractional", "ratio ratio_lower_bound status", "k cost optimum open"),
        ("size-competitive", "size_ratio", "k sites cost"),
        ("size-competitive --method randomized --offline greedy", "size_ratio", "k sites cost"),
        ("kl-medians -k 1 -l 3", "small large ratio", ""),
    ],
)
def test_each_command_prints_a_table_or_its_json_keys(line, keys, step_keys, cli, cli_json):
    name, *options = line.split()
    result = cli_json(name, TIMES, *options)
    assert result["format_version"] == 1 and set(keys.split()) <= result.keys()
    assert all(set(step_keys.split()) <= step.keys() and "assignment" not in step for step in result.get("steps", []))
    code, out, err = cli(name, TIMES, *options)
    assert code == 0 and "──" in out and err.startswith("Read ") and "6 customers, 4 sites" in err
    assert cli(name, TIMES, *options, "--quiet")[1:] == (out, "")


def test_printed_percentages_are_rounded_the_safe_way(cli, cli_json, cities):
    plan, sentence = cli_json("plan", cities, "--max-k", 6), cli("plan", cities, "--max-k", 6)[1].splitlines()[-2]
    ours, greedy = (float(word.rstrip("%.")) / 100 + 1 for word in sentence.split() if "%" in word)
    assert (
        plan["ratio"] <= ours < plan["ratio"] + 0.001 and plan["greedy_ratio"] - 0.001 < greedy <= plan["greedy_ratio"]
    )


def test_site_weights(cli_json, tmp_path):
    (path := tmp_path / "prices.csv").write_text("site,price\nNorth,2\nCentre,9\nHarbour,2\nAirport,3\n")
    steps = cli_json("size-competitive", TIMES, "--site-weights", path, "--max-k", 4)["steps"]
    assert [(step["k"], step["size"], step["cost"]) for step in steps] == [(2, 2, 90), (3, 4, 53), (4, 4, 53)]


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_a_written_model_has_the_same_optimum(name, cli_json, tmp_path):
    best = cli_json(
        "solve", TIMES, "-k", 1, "--existing", "North", "--exclude", "Harbour", "--write-model", tmp_path / name
    )
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert highs.getObjectiveValue() == approx(best["cost"]) and best["cost"] == 57


def test_bidding_writes_a_bidder_a_certificate_and_a_plot(cli_json, tmp_path):
    result = cli_json("bidding", "-n", 10, "--out", tmp_path)
    assert (result["n"], result["randomized_ratio"], result["deterministic_ratio"]) == (10, approx(1.935755661), 2.6)
    assert cli_json("verify", tmp_path / "certificate.json")["ratio"] == approx(1.935755661)
    assert sum(one["probability"] for one in json.loads((tmp_path / "bidder.json").read_text())["bid_sets"]) == approx(
        1
    )
    assert (tmp_path / "ratios.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "line, words",
    [
        ("solve", "-k"),
        ("solve -k two", "integer|int"),
        ("solve -k 1 --write-model model.txt", ".lp or .mps"),
        ("solve -k 1 --format spreadsheet", "points, matrix"),
        ("plan --phases 1;2", "5,10,20"),
        ("plan --time-limit -3", "time limit"),
        ("plan --jobs 0", "jobs"),
        ("kl-medians -k 3 -l 2", "between 1 and 1"),
    ],
)
def test_bad_usage(line, words, cli):
    name, *options = line.split()
    code, out, err = cli(name, TIMES, *options)
    assert (code, out) == (2, "") and any(word in err for word in words.split("|"))


def test_names_cannot_steer_the_terminal(cli, tmp_path):
    (path := tmp_path / "odd.csv").write_text("name,x,y\n\x1b[2Jgone,0,0\n[bold]b[/bold] :smile:,1,0\n")
    _, out, _ = cli("plan", path)
    assert "\x1b" not in out and "\\x1b[2Jgone" in out and "[bold]b[/bold] :smile:" in out
    assert "\x1b" not in cli("plan", path, "--existing", "x")[2]


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


@pytest.mark.parametrize("arguments", ["--help", "plan --help"])
def test_help_loads_nothing_heavy(arguments):
    run = python(
        f"import atexit, sys; atexit.register(lambda: print(sorted(sys.modules))); sys.argv[1:] = {arguments.split()}\n"
        "from incmedians.cli import main; main()"
    )
    assert run.returncode == 0 and "Usage" in run.stdout
    assert not any(f"'{name}'" in run.stdout for name in ("numba", "pyomo", "pandas", "numpy"))


def test_the_first_run_says_once_that_it_compiles_even_beside_a_models_py(tmp_path):
    (tmp_path / "models.py").write_text("raise SystemExit('the wrong models')")
    counting = (
        "import atexit, sys; from numba.core import event; from incmedians.cli import main\n"
        "event.register('numba:compile', seen := event.RecordingListener())\n"
        "atexit.register(lambda: print(len(seen.buffer)))\n"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (
        python(f"{counting}sys.argv[1:] = {['solve', '-k', '2', str(TIMES)]}; main()", cwd=tmp_path, env=environment)
        for _ in range(2)
    )
    assert first.returncode == second.returncode == 0
    assert first.stderr.count("Compiling the parts") == 1
    assert "Compiling" not in second.stderr and second.stdout.endswith("\n0\n")
    compiled = {path.name.partition(".")[0] for path in (tmp_path / "cache").rglob("*.nbi")}
    assert "lists" in compiled and not compiled & {"sketch", "pdhg_steps", "coverage", "network"}


def test_help_puts_the_main_job_first_and_groups_the_options(cli):
    assert cli("--help")[1].split("Planning:")[1].split()[0] == "plan"
    sections = cli("plan", "--help")[1].split("\n\n")
    assert max(section.count("\n  -") for section in sections) <= 12


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_each_command_has_an_example_that_it_accepts(name, cli):
    _, own, *example = cli(name, "--help")[1].split("Example:\n")[1].splitlines()[0].split()
    assert own == name and typer.main.get_command(app).commands[name].make_context(name, example).params


@pytest.mark.parametrize(
    "name", [name for name in im.__all__ if name.islower() and name not in ("read", "load", "incremental_model")]
)
def test_python_and_the_command_line_have_the_same_defaults(name):
    keywords = [one for one in inspect.signature(getattr(im, name)).parameters.values() if one.kind is one.KEYWORD_ONLY]
    assert keywords and all(one.default == OPTIONS[one.name].default for one in keywords if one.name in OPTIONS)


def test_a_first_ctrl_c_is_answered(capsys):
    terminal._say_once.cache_clear()
    with terminal.progress(quiet=False) as report, Allowance(progress=report).catching_interrupts() as allowance:
        allowance.report("Searching")
        assert not capsys.readouterr().err
        signal.raise_signal(signal.SIGINT)
        allowance.report("Measuring")
        allowance.report("Writing")
    assert capsys.readouterr().err.count("a second Ctrl-C") == 1


def test_a_log_names_a_long_stage_that_reports_only_its_start(cli, monkeypatch):
    heard = threading.Event()
    read_bytes = source.read_bytes
    monkeypatch.setattr(terminal, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr(terminal, "say", lambda text: text == f"Reading {TIMES}" and heard.set())
    monkeypatch.setattr(source, "read_bytes", lambda path: (heard.wait(10), read_bytes(path))[1])
    assert cli("solve", TIMES, "-k", "1")[0] == 0 and heard.is_set()
