"""Money and rules: plans beside the plain plan's time, and facility location beside the textbook model in HiGHS."""

import csv
from collections.abc import Callable
from typing import Any

import numpy as np

import incmedians as im
from incmedians.inputs.site_amounts import with_amounts

from .harness import Run, at_most, data, header, isolated, ours, row, times_as_long, warm_up
from .plans import counties
from .roads import comoros

SEEDS = 0, 1, 2
LIMIT = 60  # seconds, for the two hard files
PEER_LIMIT = 600
ISLANDS = (
    -12.0,
    44.1,
)  # Grande Comore lies north of this latitude. Of the other two, Anjouan lies east of this longitude.


def _with_site_costs(budgets: list[float], seed: int) -> Callable[[], Any]:
    warm_up()
    instance = im.read(**counties())
    instance = with_amounts(instance, np.round(1 + np.log10(1 + instance.weights / 10_000), 2), None)
    return lambda: im.incremental_medians(instance, budgets=budgets, seed=seed)


def _on_islands(options: dict[str, Any]) -> Callable[[], Any]:
    from incmedians.inputs.arrays import with_areas
    from incmedians.instance import territory_of

    warm_up()
    instance = comoros()
    places = territory_of(instance).places
    assert places is not None
    south, east = ISLANDS
    customers, sites = (
        np.where(at[:, 1] > south, 0, 1 + (at[:, 0] > east)) + 1 for at in (places.customers, places.sites)
    )
    instance = with_areas(instance, customers, sites)
    return lambda: im.incremental_medians(instance, 20, objective="coverage", within=30, **options)


def rules() -> None:
    header(
        "Plan", "Seed", "Seconds", "Ratio to the plain plan", "Proven ratio", "Greedy, at least", "Widest gap at a step"
    )

    def report(name: str, seed: int, run: Run, plain: Run) -> None:
        plan = run.value
        start = plan.demand.uncovered if plan.demand else 0.0
        steps = [step for step in plan.budget_phases or plan.steps if np.isfinite(step.best_known)]
        gap = max((step.best_known - step.lower_bound) / abs(step.best_known - start) for step in steps)
        row(name, seed, run, run.seconds / plain.seconds, f"{plan.ratio:.4f}", f"{plan.greedy_ratio:.4f}", f"{gap:.2%}")

    plain = ours("incremental_medians", counties(), 50)
    report("The counties, K = 50, plain", 0, plain, plain)
    for seed in SEEDS:
        report("Budgets 20, 50, 100", seed, isolated(_with_site_costs, [20, 50, 100], seed), plain)
    for seed in SEEDS:
        run = ours("incremental_medians", counties() | {"area_column": "STATEFP"}, 30, at_most_per_area=1, seed=seed)
        report("At most one in each state, K = 30", seed, run, plain)
    report("Budgets 200, 500, 1,000", 0, isolated(_with_site_costs, [200, 500, 1000], 0), plain)
    plain = isolated(_on_islands, {})
    report("The Comoros, coverage, K = 20, plain", 0, plain, plain)
    report("At least three on each island", 0, isolated(_on_islands, {"at_least_per_area": 3}), plain)


def textbook(source: dict[str, Any], *arguments: Any, **options: Any) -> Callable[[], float]:
    """The whole Pyomo model in HiGHS. Building it is not timed."""
    warm_up()
    model = im.k_median_model(im.read(**source), *arguments, **options)

    def job() -> float:
        im.solve_model(model)
        return float((model.total if "travel_cost" in options else model.cost)())

    return job


def _textbook(source: dict[str, Any]) -> Callable[[], float]:
    return textbook(source, travel_cost=1)


def site_costs() -> None:
    header("File", "Total", "Published", "Status", "Gap", "incmedians, s", "Textbook in HiGHS, s", "Ratio")
    with data("site_costs", "optima.csv").open(encoding="utf-8") as file:
        lines = sorted(csv.DictReader(file), key=lambda line: line["file"].startswith("gs"))
    times = []
    for line in lines:
        source = {"path": data("site_costs", line["file"]), "capacity": "none"}
        is_hard = line["file"].startswith("gs")
        run = ours("k_median", source, travel_cost=1, time_limit=at_most(LIMIT))
        peer = isolated(_textbook, source, limit=at_most(LIMIT if is_hard else PEER_LIMIT))
        best = run.value
        row(
            line["file"],
            f"{best.total:.12g}",
            line["total"],
            best.status,
            f"{best.gap:.3%}",
            run,
            peer,
            times_as_long(peer, run),
        )
        times += [] if is_hard else [(run.seconds, peer.seconds)]
    own, peers = np.sum(times, axis=0)
    row("All but the two `gs`", "", "", "", "", own, peers, peers / own)
