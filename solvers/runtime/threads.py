"""Work that releases the GIL, on every core."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(job: Callable[[Any], Any], parts: Iterable[Any], threads: int) -> list[Any]:
    """`map` for jobs that release the GIL."""
    parts = list(parts)
    if min(threads, len(parts)) < 2:
        return [job(part) for part in parts]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(job, parts))
