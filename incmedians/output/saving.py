"""The files that `--out` writes. A folder holds one run: the files of an earlier one go, and no others."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core import files
from ..results import Result
from ..solvers.runtime.allowance import Progress
from . import earlier, exports
from .views import VIEWS, View, view_of

Content = bytes | Iterator[bytes] | Callable[[Path], None]


def names(kind: str) -> list[str]:
    """The files that a kind of result may write."""
    return [*_always_named(kind), *_yielding(kind)]


def _always_named(kind: str) -> list[str]:
    return [f"{kind}.json", f"{kind}.csv", *VIEWS[kind].files, f"{kind}.geojson", f"{kind}.png", earlier.REPORT]


def _yielding(kind: str) -> list[str]:
    """These take another name where a file of the user's has theirs."""
    return ["areas.csv", f"{kind}_sites.geojson", f"{kind}.gpkg"]


def check(kind: str, directory: Path, inputs: Collection[str]) -> None:
    """Find out before the long work that its files can be kept."""
    files.check_writable([directory / name for name in _always_named(kind)], inputs)


def save(result: Result, directory: Path, progress: Progress | None = None) -> list[Path]:
    """Write the parts that apply to a result. An earlier run's stay as they are until all of these are ready."""
    view = view_of(result)
    inputs = view.territory.sources if result.instance else ()
    check(result.kind, directory, inputs)
    old = earlier.files_in(directory, {kind: _always_named(kind) for kind in VIEWS}, inputs)
    drafts = directory / f".{uuid.uuid4().hex[:12]}"
    digests: dict[str, str] = {}
    try:
        for name, content in _contents(view, digests):
            while name.lstrip("_") in _yielding(result.kind) and (directory / name).exists() and name not in old:
                name = f"_{name}"
            files.write_whole(drafts / name, content, shown_as=directory / name)
            digests[name] = earlier.digest(drafts / name)
            if progress:
                progress("Writing the files", len(digests), len(names(result.kind)))
        files.check_writable(directory / name for name in old)
    except BaseException:
        if not old:  # what was finished is then better kept
            with suppress(Exception):
                _publish(drafts, directory, digests, old)
        raise
    else:
        _publish(drafts, directory, digests, old)
    finally:
        shutil.rmtree(drafts, ignore_errors=True)
    return [directory / name for name in digests]


def _publish(drafts: Path, directory: Path, new: Collection[str], old: Collection[str]) -> None:
    """The old report goes last of the old files, since it lists the others."""
    for name in sorted(old, key=earlier.REPORT.__eq__):
        files.remove(directory / name)
    for name in new:
        files.move(drafts / name, directory / name)


def _contents(view: View[Any], digests: dict[str, str]) -> Iterator[tuple[str, Content]]:
    """The JSON goes first, since the rest can be made again from it. The report goes last, with the others' digests."""
    result, kind = view.result, view.result.kind
    yield f"{kind}.json", result.to_json().encode() + b"\n"
    from . import areas, geopackage, plots, report

    tables = {f"{kind}.csv": exports.main_table(view)} | view.tables()
    for name, table in (tables | ({"areas.csv": areas.table(result)} if result.areas else {})).items():
        yield name, exports.as_csv(table)
    if exports.has_points(view):
        yield f"{kind}_sites.geojson", exports.geojson(view, with_customers=False)
        yield f"{kind}.geojson", exports.geojson(view)
    if writer := geopackage.writer(view):
        yield f"{kind}.gpkg", writer
    yield f"{kind}.png", plots.render(view.figure(), "png")
    yield earlier.REPORT, report.page_of(view, earlier.listing(digests)).encode(errors="replace")
