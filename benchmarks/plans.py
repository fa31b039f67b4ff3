"""Opening orders: how good, how fast, and at what size."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import incmedians as im

from . import peers
from .harness import data, header, isolated, ours, row
from .proofs import prepare_check


def counties() -> dict[str, Any]:
    return {"path": data("uscensus", "county2020.csv"), "id": "STATEFP,COUNTYFP"}


def _pmed(number: int) -> dict[str, Any]:
    return {"path": data("orlib", f"pmed{number}.txt")}


def quality() -> None:
    """The best known costs come from a separate `curve`, so that weak ones cannot flatter the plan."""
    header("Instance", "K", "Algorithm 1, flattened", "Greedy", "Plan", "Plan, proven", "No order below", "Seconds")
    rl1304: dict[str, Any] = {"path": data("tsplib", "rl1304.tsp"), "round": "floor"}
    for source, k in (_pmed(1), 99), (_pmed(2), 99), (_pmed(26), 50), (_pmed(40), 90), (rl1304, 50), (counties(), 50):
        run, paper = (ours("incremental_medians", source, k, method=method) for method in ("polished", "doubling"))
        plan, curve = run.value.to_frame(), ours("k_median_curve", source, k, time_limit=10).value.to_frame()
        best = np.minimum(plan.best_known, curve.cost)
        worst = [(costs / best).max() for costs in (paper.value.to_frame().cost, plan.greedy_cost, plan.cost)]
        row(source["path"].stem, k, *(f"{r:.4f}" for r in (*worst, run.value.ratio, run.value.ratio_lower_bound)), run)


def scale() -> None:
    header("K = 50", "Seconds", "Ratio to the counties' plan", "GB", "Proven ratio", "Widest gap at a step")
    plain = ours("incremental_medians", counties(), 50)

    def report(name: str, run: Any) -> None:
        gap = max(1 - step.lower_bound / step.best_known for step in run.value.steps)
        row(name, run, run.seconds / plain.seconds, run.gigabytes, f"{run.value.ratio:.4f}", f"{gap:.2%}")

    report("3,221 counties", plain)
    for layout in "CF":
        run = isolated(peers.fasterpam, counties(), range(1, 51), [0], layout)
        row(f"FasterPAM on them for each k, layout {layout}", run, run.seconds / plain.seconds, run.gigabytes, "", "")
    tracts: dict[str, Any] = {"path": data("uscensus", "tract2020.csv")}
    with tempfile.TemporaryDirectory() as folder:
        proof = Path(folder, "proof.npz")
        report("85,395 tracts", ours("incremental_medians", tracts, 50, time_limit=240, proof=proof))
        run = isolated(prepare_check, proof, tracts)
        row("`verify` of that plan", run, run.seconds / plain.seconds, run.gigabytes, f"{run.value.ratio:.4f}", "")


def questions() -> None:
    """The lists and the existing sites are drawn at random."""
    header("On the counties", "Seconds", "Ratio to the plan", "Proven ratio", "Status")
    sites = np.random.default_rng(0).permutation(im.read(**counties()).sites).tolist()
    runs = {
        "`plan --max-k 10`": ours("incremental_medians", counties(), 10),
        "`evaluate` of 10 sites": ours("evaluate", counties(), sites[:10]),
        "The same, `--in-order`": ours("evaluate", counties(), sites[:10], in_order=True),
        "`evaluate` of 100 sites": ours("evaluate", counties(), sites[:100]),
        "`close` 50 of 100": ours("closing_order", counties() | {"existing": sites[:100]}, 50),
        "`close` 50 of 1,000": ours("closing_order", counties() | {"existing": sites[:1000]}, 50),
        "`close` 50 of all 3,221": ours("closing_order", counties(), 50),
    }
    for name, run in runs.items():
        row(name, run, run.seconds / runs["`plan --max-k 10`"].seconds, f"{run.value.ratio:.4f}", run.value.status)


def best_order() -> None:
    header("Instance", "K", "Time limit", "Gap", "Ratio", "No order below", "Status", "Seconds", "GB")
    cases: list[tuple[dict[str, Any], int, dict[str, Any]]] = [
        *((_pmed(number), 20, {}) for number in range(1, 6)),
        (counties(), 50, {"phases": (10, 25, 50), "time_limit": 120}),
        (counties(), 10, {"time_limit": 120}),
        (counties(), 50, {"time_limit": 300, "gap": 0.0045}),
        (counties(), 50, {"time_limit": 300}),
    ]
    for source, k, options in cases:
        run = ours("incremental_medians", source, k, method="optimal", **options)
        ks, plan = ", ".join(map(str, options.get("phases", [k]))), run.value
        figures = f"{plan.ratio:.6f}", f"{plan.ratio_lower_bound:.6f}", plan.status
        row(
            source["path"].stem, ks, options.get("time_limit", ""), options.get("gap", ""), *figures, run, run.gigabytes
        )
