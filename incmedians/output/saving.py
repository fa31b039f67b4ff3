"""The files that `--out` writes. A folder holds one run: the files of an earlier one go, and no others."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from ..core import files
from ..models.errors import InputError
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


def check(kind: str, directory: Path, inputs: Collection[str]) -> set[str]:
    """Find out before the long work that its files can be kept. Returns those of an earlier run, but for inputs."""
    files.check_writable([directory / name for name in _always_named(kind)], inputs)
    old = earlier.files_in(directory, {other: names(other) for other in VIEWS})
    given = {name for name in old for path in inputs if os.path.exists(path) and (directory / name).samefile(path)}
    if given and kind == "evaluation":
        raise InputError(
            f"{directory} holds the run that {min(given)} is a part of, and would lose it. Choose another folder."
        )
    return old - given


def save(
    result: Result, directory: Path, progress: Progress | None = None, tell: Callable[[str], None] = lambda _: None
) -> list[Path]:
    """Write the parts that apply to a result. An earlier run's stay as they are until all of these are ready."""
    view = view_of(result)
    old = check(result.kind, directory, view.territory.sources if result.instance else ())
    drafts = directory / f".{uuid.uuid4().hex[:12]}"
    written: list[str] = []
    digests: dict[str, str] = {}
    try:
        for name, content in _contents(view, digests):
            while name.lstrip("_") in _yielding(result.kind) and (directory / name).exists() and name not in old:
                name = f"_{name}"
            files.write_whole(drafts / name, content, shown_as=directory / name)
            digests[name] = earlier.digest(drafts / name)
            if not written and name in old and earlier.digest(directory / name) == digests[name]:
                digests |= {
                    own: earlier.digest(directory / own) for own in sorted(old - {earlier.REPORT})
                }  # the same run
            written.append(name)
            if progress:
                progress("Writing the files", len(written), len(names(result.kind)))
        files.check_writable(directory / name for name in old)
    except BaseException:
        if not old:  # what was finished is then better kept
            with suppress(Exception):
                _publish(drafts, directory, written, old, tell)
        raise
    else:
        for name in (gone := sorted(old - digests.keys())):
            files.remove(directory / name)
        if gone:
            tell(f"A folder holds one run, so these files of an earlier one were removed: {', '.join(gone)}.")
        _publish(drafts, directory, written, old, tell)
    finally:
        shutil.rmtree(drafts, ignore_errors=True)
    return [directory / name for name in written]


def _publish(drafts: Path, directory: Path, new: list[str], old: set[str], tell: Callable[[str], None]) -> None:
    """A file of the user's that has one of these names is moved aside."""
    for name in new:
        path = directory / name
        if (
            name not in old
            and path.exists()
            and path.stat().st_size
            and earlier.digest(path) != earlier.digest(drafts / name)
        ):
            aside = next(one for n in count(1) if not (one := path.with_stem(f"{path.stem} ({n})")).exists())
            files.move(path, aside)
            tell(f"{name} was not as a run had left it, so it was kept as {aside.name!r}.")
        files.move(drafts / name, path)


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
    yield earlier.REPORT, earlier.with_listing(report.page_of(view).encode(errors="replace"), digests)
