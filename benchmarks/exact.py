"""One k-median."""

import csv
from collections.abc import Callable
from statistics import mean
from typing import Any

import numpy as np

import incmedians as im

from . import peers
from .harness import Run, at_most, data, header, isolated, ours, pmed, row, timed, times_as_long, warm_up

LIMIT = 100.0


def _from_matrix(distances: Any, k: int, options: dict[str, Any]) -> Callable[[], Any]:
    warm_up()
    return lambda: im.k_median(im.Instance.from_matrix(distances), k, **options)


def _orlib_run(number: int, peer: Any) -> tuple[Run, Run]:
    """We and a peer, from the same matrix. Both must reach the published optimum."""
    published = dict(
        line.split()[:2] for line in data("orlib", "pmedopt.txt").read_text("utf-8").splitlines() if line.strip()
    )
    instance, optimum = pmed(number), float(published[f"pmed{number}"])
    arguments = instance.distances(), instance.default_k
    own, other = isolated(_from_matrix, *arguments, {}), isolated(peer, *arguments, limit=LIMIT)
    assert (own.value.cost, own.value.status) == (optimum, "optimal")
    assert other.value is None or abs(other.value - optimum) < 0.5
    return own, other


def orlib() -> None:
    header("Instance", "incmedians, s", "pbp-pmedian, s", "Ratio")
    runs = []
    for number in range(1, 41):
        own, other = _orlib_run(number, peers.pbp)
        row(f"pmed{number}", own, other, times_as_long(other, own))
        runs.append((own.seconds, other.seconds))
    own_total, other_total = map(sum, zip(*runs))
    row("all 40", own_total, other_total, other_total / own_total)


def spopt() -> None:
    """The ten smallest instances. Its model has n² rows, so it fares no better on the larger ones."""
    header("Instance", "incmedians, s", "spopt, s", "Ratio")
    for number in range(1, 11):
        own, other = _orlib_run(number, peers.spopt)
        row(f"pmed{number}", own, other, times_as_long(other, own))


def _tsplib_header() -> None:
    header("Instance", "k", "Above the optimum", "Proven gap", "Seconds", "GB", "Published, s")


def _tsplib(wanted: Callable[[str, int], bool], limit: float, gap: float = 0.0) -> None:
    with data("tsplib", "optima.csv").open(encoding="utf-8") as file:
        for line in csv.DictReader(file):
            name, k, published = line["instance"], int(line["k"]), float(line["cost"])
            if wanted(name, k):
                run = ours(
                    "k_median", {"path": data("tsplib", f"{name}.tsp"), "round": "floor"}, k, time_limit=limit, gap=gap
                )
                assert run.value.lower_bound <= published
                left = f"{run.value.gap:.4%}" if run.value.gap else "optimal"
                row(name, k, round(run.value.cost - published), left, run, run.gigabytes, line["published_seconds"])


def tsplib() -> None:
    _tsplib_header()
    _tsplib(lambda name, k: name in ("rl1304", "fl1400", "pcb3038"), 60)


def usa() -> None:
    _tsplib_header()
    _tsplib(lambda name, k: name == "usa13509" and k in (10, 100, 2000, 5000), 60)
    _tsplib(lambda name, k: name == "usa13509" and k == 1000, 300, gap=5e-5)


def pla() -> None:
    header("k", "Cost", "Against the published cost", "Proven gap", "Seconds", "GB", "Published gap", "Published, s")
    source = {"path": data("tsplib", "pla85900.tsp"), "round": "floor"}
    with data("tsplib", "pla85900.csv").open(encoding="utf-8") as file:
        for line in csv.DictReader(file):
            run, published = (
                ours("k_median", source, int(line["k"]), time_limit=at_most(300)),
                float(line["best_known"]),
            )
            assert run.value.lower_bound <= published
            gap = f"{run.value.gap:.4%}" if run.value.gap else "optimal"
            theirs = f"{line['published_gap_percent']}%", line["published_seconds"]
            row(line["k"], run.value.cost, f"{run.value.cost - published:+,.0f}", gap, run, run.gigabytes, *theirs)


def kochetov() -> None:
    header("Instance", "Optimum", "auto, s", "milp, s", "Ratio", "With a limit of 1 s: bound, cost, seconds")
    with data("kochetov", "optima.csv").open(encoding="utf-8") as file:
        for line in csv.DictReader(file):
            costs = np.loadtxt(data("kochetov", line["file"]), skiprows=2)[:, 2:].T
            auto, milp, short = (
                isolated(_from_matrix, costs, int(line["k"]), options)
                for options in ({"time_limit": LIMIT}, {"method": "milp", "time_limit": LIMIT}, {"time_limit": 1})
            )
            assert all(run.value.lower_bound <= float(line["cost"]) <= run.value.cost for run in (auto, milp, short))
            auto, milp = (run if run.value.status == "optimal" else Run(None, LIMIT, 0.0) for run in (auto, milp))
            limited = f"{short.value.lower_bound:,.0f}, {short.value.cost:,.0f}, {short.seconds:.2f}"
            row(line["file"].removesuffix(".txt"), line["cost"], auto, milp, times_as_long(milp, auto), limited)


def heuristic() -> None:
    source: dict[str, Any] = {"path": data("tsplib", "pcb3038.tsp"), "round": "floor"}
    seeds = range(10)
    warm_up()
    points = im.read(**source)

    def from_(instance: im.Instance) -> Run:
        return timed(lambda: [im.k_median(instance, 100, method="heuristic", seed=seed).cost for seed in seeds])

    own = from_(points)
    runs = {"incmedians": own, "incmedians, from the matrix": from_(im.Instance.from_matrix(points.distances()))}
    runs |= {f"FasterPAM, layout {layout}": isolated(peers.fasterpam, source, [100], seeds, layout) for layout in "CF"}
    header("pcb3038, k = 100, ten seeds", "Mean cost", "Worst cost", "Seconds each", "Ratio")
    for name, run in runs.items():
        row(name, mean(run.value), max(run.value), run.seconds / len(seeds), run.seconds / own.seconds)
