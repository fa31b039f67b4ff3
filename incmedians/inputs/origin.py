"""The record of what was read and how, by which a run can be made again."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from itertools import count
from pathlib import Path
from typing import Any

from ..core.context import Origin
from ..core.files import sha256
from . import source
from .options import InputOptions
from .reading import is_frame

_FILE_OPTIONS = "demand", "sites", "existing_file", "roads", "speeds", "areas"
_SHAPEFILE = ".dbf", ".shx", ".prj", ".cpg"  # what is read with a .shp file


def sources(path: Any, options: InputOptions) -> tuple[str, ...]:
    """The files that were read."""
    return tuple(str(source.split_sheet(one)[0]) for one in _tables(path, options) if not is_frame(one))


def origin(path: Any, options: InputOptions) -> Origin:
    names = _names(sources(path, options))

    def name(table: Any) -> str:
        if is_frame(table):
            return "a DataFrame"
        file, part = source.split_sheet(table)
        return names[str(file)] + ("" if part is None else f"#{part}")

    given = {one.name: value for one in fields(options) if _is_given(value := getattr(options, one.name))}
    for option in given.keys() & {*_FILE_OPTIONS, *["proposed"] * (options.proposed_file is not None)}:
        given[option] = list(map(name, options.existing_files)) if option == "existing_file" else name(given[option])
    main = {} if any(map(is_frame, _tables(path, options))) else {"input": name(path)}
    parts = ((own, part) for file, own in names.items() for part in _parts(Path(file)))
    return Origin(main | given, tuple((Path(own).stem + part.suffix, identified(part)[1]) for own, part in parts))


def identified(path: str | Path) -> tuple[str, str | None]:
    """A file's name and SHA-256. A pipe can be read only once, so it has none."""
    if not os.path.isfile(path := source.split_sheet(path)[0]):
        return Path(path).name, None
    return Path(path).name, sha256(Path(path))


def _names(files: Iterable[str]) -> dict[str, str]:
    """Each file's name. One that another folder's file has too gets a number, as in "open (2).csv"."""
    names: dict[str, str] = {}
    for file in dict.fromkeys(files):
        tries = (f"{Path(file).stem}{f' ({n})' * (n > 1)}{Path(file).suffix}" for n in count(1))
        names[file] = next(name for name in tries if name not in names.values())
    return names


def _tables(path: Any, options: InputOptions) -> list[Any]:
    sides = options.demand, options.sites, *options.existing_files, options.proposed_file
    return [one for one in (path, *sides, options.areas, options.roads, options.speeds) if one is not None]


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, list | tuple | Mapping) and not value)


def _parts(path: Path) -> Iterator[Path]:
    yield path
    if path.suffix.lower() in (".shp", ".asc"):
        yield from sorted(
            one for one in path.parent.iterdir() if one.stem == path.stem and one.suffix.lower() in _SHAPEFILE
        )
