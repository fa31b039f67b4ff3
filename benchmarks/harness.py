"""Running one measurement in a process of its own, and printing Markdown tables."""

import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

CITIES = Path(__file__).parents[1] / "data" / "us_cities.csv"


def data(*parts: str) -> Path:
    if not (folder := os.environ.get("INCMEDIANS_DATA")):
        sys.exit("Set INCMEDIANS_DATA to the folder of public data; docs/benchmarks.md lists what it holds.")
    return Path(folder, *parts)


def at_most(seconds: float) -> float:
    """A time limit, or the shorter one that INCMEDIANS_SECONDS names."""
    return min(seconds, float(os.environ.get("INCMEDIANS_SECONDS", seconds)))


def pmed(number: int) -> Any:
    import incmedians as im

    return im.read(data("orlib", f"pmed{number}.txt"))


class Run(NamedTuple):
    """`value` is None if the run was stopped at its limit, which then counts as its time."""

    value: Any
    seconds: float
    gigabytes: float


def timed(job: Callable[[], Any]) -> Run:
    start = time.perf_counter()
    value = job()
    return Run(value, time.perf_counter() - start, peak_bytes() / 1e9)


def peak_bytes() -> int:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


@cache
def warm_up() -> None:
    """Import and compile, so that neither is timed."""
    import incmedians as im

    from .kernels import compile_all

    compile_all()
    for name in im.__all__:  # each is imported when it is first asked for
        getattr(im, name)
    im.fractional_incremental_medians(im.Instance.from_matrix([[0, 1], [1, 0]]))
    filling = im.Instance.from_points(
        [[x, x * x % 7] for x in range(12)], metric="euclidean", capacity=2.5, unserved_cost=9
    )
    im.incremental_medians(filling, 2)
    plain = im.Instance.from_points([[x, x * x % 7] for x in range(12)], metric="euclidean")
    im.incremental_medians(plain, 6, objective="worst")
    im.incremental_medians(plain, 6, power=2)


def isolated(prepare: Callable[..., Callable[[], Any]], *arguments: Any, limit: float | None = None) -> Run:
    """Call `prepare` in a new process, and time the job that it returns. The memory is that whole process's peak."""
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe()
    process = context.Process(target=_serve, args=(there, prepare, arguments))
    process.start()
    there.close()
    try:
        here.recv()
        if limit is not None and not here.poll(limit):
            return Run(None, limit, 0.0)
        run = here.recv()
        process.join()
        return run
    finally:
        process.kill()
        process.join()


def _serve(pipe: Any, prepare: Callable[..., Callable[[], Any]], arguments: tuple[Any, ...]) -> None:
    job = prepare(*arguments)
    pipe.send("ready")
    pipe.send(timed(job))


def ours(function: str, source: dict[str, Any], *arguments: Any, limit: float | None = None, **options: Any) -> Run:
    """Time one of the package's functions on a file, without the reading."""
    return isolated(_prepare_ours, function, source, arguments, options, limit=limit)


def _prepare_ours(function: str, source: dict[str, Any], arguments: Any, options: Any) -> Callable[[], Any]:
    import incmedians as im

    warm_up()
    instance = im.read(**source)
    return lambda: getattr(im, function)(instance, *arguments, **options)


def command(*arguments: Any) -> Run:
    """Time a whole command, from the start of Python to its end. The value is what it prints."""
    code = (
        "import atexit, sys; from benchmarks.harness import peak_bytes; from incmedians.cli import main; "
        "atexit.register(lambda: print(peak_bytes(), file=sys.stderr)); main()"
    )
    line = [sys.executable, "-c", code, *map(str, arguments)]
    run = timed(lambda: subprocess.run(line, capture_output=True, encoding="utf-8", check=False))
    if run.value.returncode:
        sys.exit(run.value.stderr)
    return Run(run.value.stdout, run.seconds, int(run.value.stderr.split()[-1]) / 1e9)


def times_as_long(peer: Run, own: Run) -> str:
    """The peer's time over ours. If one of the two was stopped, that is only a bound; if both were, it is unknown."""
    ratio = _text(peer.seconds / own.seconds)
    if own.value is None:
        return "" if peer.value is None else f"< {ratio}"
    return f"> {ratio}" if peer.value is None else ratio


def header(*titles: str) -> None:
    row(*titles)
    print("|" + "---|" * len(titles), flush=True)


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(_text, cells)) + " |", flush=True)


def _text(cell: Any) -> str:
    if isinstance(cell, Run):
        return ("> " if cell.value is None else "") + _text(cell.seconds)
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
    return str(cell)
