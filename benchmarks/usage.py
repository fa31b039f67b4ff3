"""What a user waits for before any solving: reading a large file, and starting up."""

import os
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


def start_up() -> None:
    def seconds(*arguments: str, repeats: int = 3, **environment: str) -> float:
        def run() -> Any:
            return subprocess.run(
                [sys.executable, *arguments], check=True, capture_output=True, env=os.environ | environment
            )

        return min(timed(run).seconds for _ in range(repeats))

    solve = "-m", "incmedians", "solve", str(data("orlib", "pmed1.txt"))
    peer = seconds("-c", "import spopt.locate")
    header("Command", "Seconds", "Time / importing spopt.locate")
    with tempfile.TemporaryDirectory() as cache:
        for name, time in [
            ("`import spopt.locate`", peer),
            ("`incmedians --help`", seconds("-m", "incmedians", "--help")),
            ("`incmedians solve pmed1.txt`, the first run", seconds(*solve, repeats=1, NUMBA_CACHE_DIR=cache)),
            ("the same, once compiled", seconds(*solve, NUMBA_CACHE_DIR=cache)),
        ]:
            row(name, time, time / peer)
