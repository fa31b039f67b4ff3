"""The longest trip beside the k-median's time and spopt's, its orders, and powers of the distance."""

import csv
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import incmedians as im

from . import peers
from .harness import Run, at_most, data, header, isolated, ours, pmed, row, timed, times_as_long, warm_up
from .plans import counties
from .roads import comoros

WORST: dict[str, Any] = {"objective": "worst"}
PEER_LIMIT = 30  # seconds, for spopt
PEER_FILES = 10  # the smallest, on which it runs
LIMIT = 30  # seconds, for the TSPLIB files
LARGE_LIMIT = 60


def _known() -> list[dict[str, str]]:
    with data("worst", "optima.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _each_pmed(options: dict[str, Any]) -> Callable[[], list[Run]]:
    """From the same matrices. The files share one process, which would take longer to start than they do to solve."""
    warm_up()
    graphs = list(map(pmed, range(1, 41)))
    jobs = [partial(im.k_median, im.Instance.from_matrix(one.distances()), one.default_k, **options) for one in graphs]
    return lambda: [run._replace(value=(run.value.cost, run.value.status)) for run in map(timed, jobs)]


def orlib() -> None:
    header(
        "Instance", "Radius", "Published", "Status", "Seconds", "Its k-median, s", "Ratio to that", "spopt, s", "Ratio"
    )
    own, medians = (isolated(_each_pmed, options).value for options in (WORST, {}))
    for number, (line, run, median) in enumerate(zip(_known(), own, medians), 1):
        others: tuple[Any, ...] = "", ""
        if number <= PEER_FILES:
            peer = isolated(peers.spopt_center, pmed(number).distances(), int(line["k"]), limit=at_most(PEER_LIMIT))
            others = peer, times_as_long(peer, run)
        radius, status = run.value
        row(
            line["instance"],
            int(radius),
            line["best_known"],
            status,
            run,
            median,
            run.seconds / median.seconds,
            *others,
        )
    right = sum(run.value == (float(line["best_known"]), "optimal") for line, run in zip(_known(), own))
    seconds, others_seconds = np.sum([[run.seconds for run in runs] for runs in (own, medians)], axis=1)
    row("All 40", "", "", f"{right} proven and right", seconds, others_seconds, seconds / others_seconds, "", "")


def tsplib() -> None:
    header("Instance", "k", "Radius", "Best known", "Above it", "Proven gap", "Seconds")
    for line in _known():
        if not (name := line["instance"]).startswith("pmed") and (k := int(line["k"])) <= 100:
            source = {"path": data("worst" if name == "u1060" else "tsplib", f"{name}.tsp"), "round": "none"}
            run = ours("k_median", source, k, time_limit=at_most(LIMIT), **WORST)
            best = run.value
            above = round(best.cost, 2) / float(line["best_known"]) - 1
            row(
                name,
                k,
                f"{best.cost:.2f}",
                line["best_known"],
                f"{above:.2%}",
                f"{best.gap:.2%}" if best.gap else "optimal",
                run,
            )


def _on_the_comoros() -> Callable[[], Any]:
    warm_up()
    return partial(im.incremental_medians, comoros(), 20, time_limit=at_most(LARGE_LIMIT), **WORST)


def plans() -> None:
    header(
        "Plan, K = 20", "Seconds", "Ratio to the plain plan", "GB", "Proven ratio", "No order below",
        "Greedy, at least", "Mean trip", "Longest trip",
    )  # fmt: skip

    def report(title: str, run: Run, plain: Run | None = None) -> None:
        plan = run.value
        ratios = (f"{ratio:.4f}" for ratio in (plan.ratio, plan.ratio_lower_bound, plan.greedy_ratio))
        trips = plan.steps[-1].mean_distance, plan.steps[-1].max_distance
        row(title, run, run.seconds / plain.seconds if plain else "", run.gigabytes, *ratios, *trips)

    plain = ours("incremental_medians", counties(), 20)
    report("The counties, plain", plain, plain)
    report("The counties, `--power 2`", ours("incremental_medians", counties(), 20, power=2), plain)
    report("The counties, `worst`", ours("incremental_medians", counties(), 20, **WORST), plain)
    report("pmed1, `worst`", ours("incremental_medians", {"path": data("orlib", "pmed1.txt")}, 20, **WORST))
    tracts, limit = {"path": data("uscensus", "tract2020.csv")}, at_most(LARGE_LIMIT)
    report("The tracts, `--power 2`, 60 s", ours("incremental_medians", tracts, 20, time_limit=limit, power=2))
    report("The tracts, `worst`, 60 s", ours("incremental_medians", tracts, 20, time_limit=limit, **WORST))
    report("The Comoros on foot, `worst`, 60 s", isolated(_on_the_comoros))
