"""The files that `--out` writes."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.files import check_writable, write_whole
from ..results import Result
from ..solvers.runtime.allowance import Progress
from . import exports
from .views import VIEWS, View, view_of


def names(kind: str) -> list[str]:
    """The files that a kind of result may write."""
    return [f"{kind}.json", f"{kind}.csv", *VIEWS[kind].files, f"{kind}.geojson", f"{kind}.png", "report.html"]


def save(result: Result, directory: Path, progress: Progress | None = None) -> list[Path]:
    """Write the parts that apply to a result."""
    view = view_of(result)
    check_writable([directory / name for name in names(result.kind)], view.territory.sources if result.instance else ())
    written = []
    for name, content in _contents(view):
        write_whole(directory / name, content)
        written.append(directory / name)
        if progress:
            progress("Writing the files", len(written), len(names(result.kind)))
    return written


def _contents(view: View[Any]) -> Iterator[tuple[str, bytes | Iterator[bytes]]]:
    """The JSON goes first, since the rest can be made again from it."""
    kind = view.result.kind
    yield f"{kind}.json", view.result.to_json().encode() + b"\n"
    from . import plots, report

    for name, table in ({f"{kind}.csv": exports.main_table(view)} | view.tables()).items():
        yield name, exports.as_csv(table)
    if points := exports.geojson(view):
        yield f"{kind}.geojson", points
    yield f"{kind}.png", plots.render(view.figure(), "png")
    yield "report.html", report.page(view.result).encode(errors="replace")
