"""The record of what was read and how, by which a run can be made again."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..core.context import Origin
from . import source
from .options import InputOptions
from .reading import is_frame

_FILE_OPTIONS = "demand", "sites", "existing_file", "roads", "speeds", "areas"
_SHAPEFILE = ".dbf", ".shx", ".prj", ".cpg"  # what is read with a .shp file


def sources(path: Any, options: InputOptions) -> tuple[str, ...]:
    """The files that were read."""
    return tuple(str(source.split_sheet(one)[0]) for one in _tables(path, options) if not is_frame(one))


def origin(path: Any, options: InputOptions) -> Origin:
    given = {one.name: value for one in fields(options) if _is_given(value := getattr(options, one.name))}
    for name in given.keys() & {*_FILE_OPTIONS, *["proposed"] * (options.proposed_file is not None)}:
        given[name] = list(map(_name, options.existing_files)) if name == "existing_file" else _name(given[name])
    is_repeatable = not any(map(is_frame, _tables(path, options)))
    files = (part for one in dict.fromkeys(sources(path, options)) for part in _parts(Path(one)))
    main = {"input": _name(path)} if is_repeatable else {}
    return Origin(main | given, tuple((file.name, _digest(file)) for file in files))


def _tables(path: Any, options: InputOptions) -> list[Any]:
    sides = options.demand, options.sites, *options.existing_files, options.proposed_file
    return [one for one in (path, *sides, options.areas, options.roads, options.speeds) if one is not None]


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, list | tuple | Mapping) and not value)


def _name(table: Any) -> str:
    if is_frame(table):
        return "a DataFrame"
    path, part = source.split_sheet(table)
    return Path(path).name + ("" if part is None else f"#{part}")


def _parts(path: Path) -> Iterator[Path]:
    yield path
    if path.suffix.lower() in (".shp", ".asc"):
        yield from sorted(
            one for one in path.parent.iterdir() if one.stem == path.stem and one.suffix.lower() in _SHAPEFILE
        )


def _digest(path: Path) -> str | None:
    if not os.path.isfile(path):  # a pipe can be read only once
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
