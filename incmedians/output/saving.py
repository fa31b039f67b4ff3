"""The files that `--out` writes."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from ..core.files import check_writable, write_whole
from ..instance import territory
from ..results import Result


def names(kind: str) -> list[str]:
    """The files that a kind of result may write."""
    return [
        f"{kind}.json",
        f"{kind}.csv",
        "assignments.csv",
        "loads.csv",
        "open.csv",
        f"{kind}.geojson",
        f"{kind}.png",
        "report.html",
    ]


def save(result: Result, directory: Path) -> list[Path]:
    """Write the parts that apply to a result. The JSON goes first, since the rest can be made again from it."""
    from . import exports, plots, report

    paths = [directory / name for name in names(result.kind)]
    check_writable(paths, territory(result.instance).sources if result.instance else ())
    makers: list[Callable[[Result], bytes | None]] = [
        lambda result: result.to_json().encode() + b"\n",
        exports.main_table,
        exports.assignments,
        exports.loads,
        exports.openings,
        exports.geojson,
        lambda result: plots.render(plots.figure(result), "png"),
        lambda result: report.page(result).encode(errors="replace"),
    ]
    written = []
    for path, make in zip(paths, makers, strict=True):
        if (content := make(result)) is not None:
            write_whole(path, content)
            written.append(path)
    return written
