"""Proofs: how much of the reported ratio the file proves, and what writing and checking it take."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .harness import data, header, isolated, ours, row


def prepare_check(path: Path, source: dict[str, Any]) -> Callable[[], Any]:
    from incmedians import read, verify

    instance = read(**source)
    return lambda: verify(path, instance)


def proof() -> None:
    counties = {"path": data("uscensus", "county2020.csv"), "id": "STATEFP,COUNTYFP"}
    pla85900 = {"path": data("tsplib", "pla85900.tsp"), "round": "floor"}
    runs: list[tuple[str, str, dict[str, Any], int, float | None]] = [
        ("solve, pmed6", "k_median", {"path": data("orlib", "pmed6.txt")}, 5, None),
        ("plan, pmed40", "incremental_medians", {"path": data("orlib", "pmed40.txt")}, 90, None),
        ("plan, counties", "incremental_medians", counties, 50, None),
        ("solve, pla85900", "k_median", pla85900, 10_000, 20),
    ]
    header("Run", "k", "Reported", "Verified", "File, MB", "Run, s", "Verify, s", "Ratio to the run", "Verify, GB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.npz")
        for name, function, source, k, limit in runs:
            run = ours(function, source, k, time_limit=limit, proof=path)
            check = isolated(prepare_check, path, source)
            figures = (f"{ratio:.5f}" for ratio in (check.value.reported_ratio, check.value.ratio))
            row(name, k, *figures, path.stat().st_size / 1e6, run, check, check.seconds / run.seconds, check.gigabytes)
