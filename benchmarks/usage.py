"""What a user waits for before any solving: reading a large file, and starting up."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import incmedians as im

from .harness import data, header, isolated, row, timed

SITES_PER_CUSTOMER = 50
LAST_RELEASE = "1e6cdb5d9f24fc906d0e7e357a68ac0324b10809"  # 0.2.0


def _write_pairs(path: Path, pairs: int) -> Callable[[], Any]:
    rng, entry = np.random.default_rng(0), np.arange(pairs)
    customer = entry // SITES_PER_CUSTOMER
    table = {
        "from_id": customer,
        "to_id": customer // 10 + entry % SITES_PER_CUSTOMER,
        "travel_time": (rng.random(pairs) * 60).round(2),
    }
    return lambda: pd.DataFrame(table).to_csv(path, index=False) or True


def _read(path: Path, peer: bool) -> Callable[[], Any]:
    return lambda: len(pd.read_csv(path, dtype=str) if peer else im.read(path).customers)


def reading() -> None:
    header("Pairs", "MB", "Seconds", "GB", "Time / pandas.read_csv as text")
    with tempfile.TemporaryDirectory() as folder:
        for pairs in 10**6, 10**7:
            isolated(_write_pairs, path := Path(folder, "pairs.csv"), pairs)
            own, peer = isolated(_read, path, False), isolated(_read, path, True)
            row(f"{pairs:,}", path.stat().st_size / 1e6, own, own.gigabytes, own.seconds / peer.seconds)


def _seconds(*arguments: Any, repeats: int = 3, folder: Path | None = None, **environment: str) -> float:
    line = [sys.executable, *map(str, arguments)]
    options: dict[str, Any] = {"capture_output": True, "cwd": folder, "env": os.environ | environment}
    return min(timed(lambda: subprocess.run(line, check=True, **options)).seconds for _ in range(repeats))


def _first_run(arguments: list[Any], folder: Path | None = None) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return _seconds(*arguments, repeats=1, folder=folder, NUMBA_CACHE_DIR=cache)


def _lay_out_the_last_release(folder: Path) -> None:
    """As it would be installed. Python takes it from there when that is its current folder."""
    archive = folder / "release.zip"
    subprocess.run(["git", "archive", "--output", archive, LAST_RELEASE], check=True, cwd=Path(__file__).parents[1])
    shutil.unpack_archive(archive, folder)
    for name in "models", "solvers":
        (folder / name).rename(folder / "incmedians" / name)


def start_up() -> None:
    solve = ["-m", "incmedians", "solve", data("orlib", "pmed1.txt").resolve()]
    counties = data("uscensus", "county2020.csv").resolve()
    plan = ["-m", "incmedians", "plan", counties, "--id", "STATEFP,COUNTYFP", "--max-k", 50]
    header("Command", "Seconds", "Beside", "Its seconds", "Ratio")

    def compare(name: str, own: float, beside: str, other: float) -> None:
        row(name, own, beside, other, own / other)

    importing = _seconds("-c", "import spopt.locate")
    compare("`incmedians --help`", _seconds("-m", "incmedians", "--help"), "`import spopt.locate`", importing)
    compare("`solve` on pmed1", _seconds(*solve), "`import spopt.locate`", importing)
    script = Path(__file__).with_name("fasterpam_script.py")
    compare("`plan` on the counties, K = 50", _seconds(*plan), "FasterPAM for each k", _seconds(script, counties))
    with tempfile.TemporaryDirectory() as folder:
        _lay_out_the_last_release(Path(folder))
        for name, line in ("`solve`", solve), ("`plan`", plan):
            compare(f"That {name}, as a machine's first run", _first_run(line), "0.2.0", _first_run(line, Path(folder)))
