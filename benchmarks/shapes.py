"""Inputs of other shapes than the published ones: uneven, full of ties, or very large."""

from collections.abc import Callable
from itertools import product
from statistics import mean
from typing import Any

import numpy as np

import incmedians as im

from . import generators
from .harness import Run, data, header, isolated, ours, row, timed, warm_up

SEEDS = range(5)


def uneven() -> None:
    warm_up()
    header(
        "2,000 points",
        "Proving k = 5, s",
        "Ratio to uniform",
        "Plan for K = 20, s",
        "Proven ratio",
        "To the best known",
    )
    yardstick = 0.0
    for generator in generators.uniform, *generators.UNEVEN:
        instances = [im.Instance.from_points(*generator(np.random.default_rng(seed), 2000)) for seed in SEEDS]
        runs = [timed(lambda one=one: im.k_median(one, 5)) for one in instances]  # type: ignore[misc]
        assert all(run.value.status == "optimal" for run in runs)
        seconds = mean(run.seconds for run in runs)
        yardstick = yardstick or seconds
        plan = timed(lambda one=instances[0]: im.incremental_medians(one, 20))  # type: ignore[misc]
        known = max(step.cost / step.best_known for step in plan.value.steps)
        row(
            generator.__name__.replace("_", " "),
            seconds,
            seconds / yardstick,
            plan,
            f"{plan.value.ratio:.4f}",
            f"{known:.4f}",
        )


def _grids(side: int, towns: int, k: int, limit: float) -> Callable[[], Any]:
    warm_up()
    points = [(100 * side * town + x, y) for town, x, y in product(range(towns), range(side), range(side))]
    return lambda: im.k_median(im.Instance.from_points(points), k, time_limit=limit)


def grids() -> None:
    header("Points", "k", "Proven gap", "Seconds")
    for side, towns, k in (4, 20, 50), (10, 1, 12), (15, 1, 20), (20, 1, 40), (30, 1, 10):
        run = isolated(_grids, side, towns, k, 20)
        name = f"{side} × {side}" + f", {towns} times" * (towns > 1)
        row(name, k, f"{run.value.gap:.3%}" if run.value.gap else "optimal", run)


def _scattered(count: int) -> Callable[[], Any]:
    """Some of the census tracts, or each of them many times over, moved by about 2 km."""
    warm_up()
    rng, tracts = np.random.default_rng(0), np.genfromtxt(data("uscensus", "tract2020.csv"), delimiter=",", names=True)
    some = tracts[np.arange(count) * len(tracts) // count]
    points = np.column_stack([some["LONGITUDE"], some["LATITUDE"]]) + rng.normal(0, 0.02, (count, 2))
    instance = im.Instance.from_points(points, some["POPULATION"], metric="great-circle")
    return lambda: im.k_median(instance, 50, gap=0.01).gap


def growth() -> None:
    header("Points, k = 50", "Seconds to a gap of 1%", "Ratio to the row above", "GB", "Gap")
    before: Run | None = None
    for count in 10**4, 10**5, 10**6:
        run = isolated(_scattered, count)
        row(f"{count:,}", run, run.seconds / before.seconds if before else "", run.gigabytes, f"{run.value:.2%}")
        before = run


def limits() -> None:
    counties: dict[str, Any] = {"path": data("uscensus", "county2020.csv"), "id": "STATEFP,COUNTYFP"}
    tracts: dict[str, Any] = {"path": data("uscensus", "tract2020.csv")}
    pla85900: dict[str, Any] = {"path": data("tsplib", "pla85900.tsp"), "round": "floor"}
    header("Run", "Limit, s", "Seconds", "Ratio")
    for name, function, source, k, limit in [
        ("solve, pla85900, k = 20,000", "k_median", pla85900, 20_000, 1),
        ("solve, pla85900, k = 80,000", "k_median", pla85900, 80_000, 5),
        ("plan, tracts, K = 50", "incremental_medians", tracts, 50, 10),
        ("plan, counties, K = 2,000", "incremental_medians", counties, 2000, 30),
        ("curve, counties, K = 2,000", "k_median_curve", counties, 2000, 10),
    ]:
        run = ours(function, source, k, time_limit=limit)
        row(name, limit, run, run.seconds / limit)
