"""Capacities: single sets beside the textbook model in HiGHS, and plans beside the plain plan's time."""

import csv
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import incmedians as im
from incmedians.inputs.site_amounts import with_amounts

from . import made_up_country
from .country import COVERAGE, proven_ratio, source_in
from .harness import Run, at_most, command, data, header, isolated, ours, row, timed, times_as_long, warm_up
from .money import textbook
from .plans import counties
from .roads import comoros

LIMIT = 60  # seconds, for capb
PEER_LIMIT = 600
SJC = {"SJC1": 10, "SJC2": 15, "SJC3a": 25, "SJC3b": 30, "SJC4a": 30, "SJC4b": 40}  # the k of their source


def _known(instance: str) -> list[dict[str, str]]:
    with data("capacities", "optima.csv").open(encoding="utf-8") as file:
        return [line for line in csv.DictReader(file) if line["instance"].startswith(instance)]


def _beside_highs(source: dict[str, Any], limit: float, **options: Any) -> tuple[Run, Run]:
    run = ours("k_median", source, time_limit=at_most(LIMIT), **options)
    return run, isolated(partial(textbook, **options), source, limit=at_most(limit))


def _set_header() -> None:
    header("Case", "Cost", "Published, or HiGHS's", "Status", "Gap", "incmedians, s", "Textbook in HiGHS, s", "Ratio")


def _set_row(name: str, known: float | None, run: Run, peer: Run) -> None:
    best = run.value
    costs = (f"{cost:.11g}" if cost else "" for cost in (best.total or best.cost, known))
    row(name, *costs, best.status, f"{best.gap:.3%}", run, peer, times_as_long(peer, run))


def _sum_row(name: str, runs: list[tuple[Run, Run]]) -> None:
    own, peers = np.sum([[run.seconds for run in pair] for pair in runs], axis=0)
    row(name, "", "", f"{sum(run.value.status == 'optimal' for run, _ in runs)} optimal", "", own, peers, peers / own)


def _each(jobs: Callable[..., Callable[[], Any]], sources: list[dict[str, Any]]) -> Callable[[], list[Run]]:
    """Small files share one process, which would take longer to start than they do to solve."""
    prepared = [jobs(source, travel_cost=1) for source in sources]
    return lambda: [timed(job) for job in prepared]


def _solving(source: dict[str, Any], **options: Any) -> Callable[[], Any]:
    warm_up()
    return partial(im.k_median, im.read(**source), **options)


def warehouses() -> None:
    _set_header()
    lines = [line for line in _known("cap") if not line["capacity"]]
    sources = [{"path": data("capacities", f"{line['instance']}.txt")} for line in lines]
    runs = list(zip(*(isolated(_each, jobs, sources).value for jobs in (_solving, textbook))))
    for line, pair in zip(lines, runs):
        _set_row(line["instance"], float(line["best_known"]), *pair)
    _sum_row(f"All {len(lines)}", runs)


def large_warehouses() -> None:
    _set_header()
    for line in _known("capb"):
        source = {"path": data("capacities", "capb.txt"), "capacity": float(line["capacity"])}
        _set_row(f"capb, {line['capacity']}", float(line["best_known"]), *_beside_highs(source, LIMIT, travel_cost=1))


def sjc() -> None:
    _set_header()
    runs = []
    for name, k in SJC.items():
        runs.append(_beside_highs({"path": data("capacities", f"{name}.csv"), "capacity": "capacity"}, PEER_LIMIT, k=k))
        _set_row(f"{name}, k = {k}", runs[-1][1].value, *runs[-1])
    _sum_row("All six", runs)


def _in_equal_parts(source: dict[str, Any], parts: int, max_k: int, options: dict[str, Any]) -> Callable[[], Any]:
    """Each site holds such a part of all weight."""
    warm_up()
    instance = im.read(**source)
    return partial(
        im.incremental_medians, with_amounts(instance, None, instance.weights.sum() / parts), max_k, **options
    )


def _on_the_comoros() -> Callable[[], Any]:
    warm_up()
    instance = with_amounts(comoros(), None, 10_000)
    return partial(im.incremental_medians, instance, 20, objective="coverage", within=30, time_limit=at_most(120))


def _to_best_known(plan: Any, name: str) -> float:
    """The worst ratio to the best known sets: of the weight that is covered, or of the cost that could be avoided."""
    pairs = [(step, float(line["best_known"])) for step, line in zip(plan.steps, _known(name))]
    if plan.demand:
        return max((plan.demand.total - best) / (plan.demand.total - step.cost) for step, best in pairs)
    behind = [(step, best) for step, best in pairs if step.cost > best + 1]  # the file's values are whole numbers
    return max(((step.cost - step.unavoidable) / (best - step.unavoidable) for step, best in behind), default=1.0)


def plans() -> None:
    header("Plan", "Seconds", "Ratio to the plain plan", "GB", "Proven ratio", "To the best known", "Greedy, at least")

    def report(title: str, run: Run, name: str | None = None, plain: Run | None = None) -> None:
        plan = run.value
        has_greedy = any(step.greedy_cost is not None for step in plan.steps)
        ratios = plan.ratio, name and _to_best_known(plan, name), has_greedy and plan.greedy_ratio
        times = run.seconds / plain.seconds if plain else ""
        row(title, run, times, run.gigabytes, *(f"{ratio:.4f}" if ratio else "" for ratio in ratios))

    source, goal = {"path": data("coverage", "SJC818.csv")}, {"objective": "coverage", "within": 800}
    report("SJC818, coverage, K = 16", isolated(_in_equal_parts, source, 12, 16, goal), "SJC818")
    plain = ours("incremental_medians", counties(), 50)
    run = isolated(_in_equal_parts, counties() | {"unserved_cost": 1000}, 40, 50, {})
    report("The counties, K = 50", run, "county2020", plain)
    report("The Comoros on foot, coverage, K = 20, 120 s", isolated(_on_the_comoros))


def country() -> None:
    header("Run", "Seconds", "GB", "Proven ratio")
    with tempfile.TemporaryDirectory() as name:
        isolated(partial, made_up_country.write, folder := Path(name), 1)
        command(
            "plan",
            data("capacities", "SJC1.csv"),
            "--capacity",
            720,
            "--objective",
            "coverage",
            "--within",
            300,
            "--max-k",
            12,
        )
        options = *COVERAGE, "--capacity", 20_000, "--time-limit", at_most(300)
        run = proven_ratio("plan", *source_in(folder, "walk"), *options)
        row("The made-up country, coverage, K = 100, 300 s", run, run.gigabytes, f"{run.value:.4f}")
