"""Writing files: whole or not at all, and never over an input."""

from __future__ import annotations

import os
import tempfile
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..models.errors import InputError

if TYPE_CHECKING:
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


def check_writable(paths: Iterable[Path], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Find out before the long work that its results can be kept. Makes the folders."""
    inputs = [source for source in inputs if os.path.exists(source)]
    for path in paths:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if any(path.exists() and path.samefile(source) for source in inputs):
                raise InputError(f"{path} is an input, and would be written over. Choose another place for the output.")
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not a plain file, so it cannot be replaced. Choose another place.")
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise _failure(path.parent, error) from None


def write_whole(path: Path, content: bytes | Callable[[Path], object]) -> None:
    """Write beside the target, then rename. `content` may be a function that writes to the path it is given."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content) if isinstance(content, bytes) else content(draft)
        draft.replace(path)
    except OSError as error:
        raise _failure(path, error) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def _failure(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot write to {path} ({error.strerror or error}). Choose another place, or free this one.")


def save(result: Result, directory: Path) -> list[Path]:
    """Write the parts that apply to a result. The JSON goes first, since the rest can be made again from it."""
    from ..output import exports, plots, report

    paths = [directory / name for name in names(result.kind)]
    check_writable(paths, result.instance._sources if result.instance else ())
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
