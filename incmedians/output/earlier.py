"""Which files in a folder are an earlier run's, just as it wrote them. A file that someone has changed is theirs."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

REPORT = "report.html"
_LISTING = re.compile(rb'<meta name="incmedians-files" content="([^"]*)">')
_ENTRY = re.compile(r"(\w[\w.-]*):([0-9a-f]+)")
# How each kind of file starts. That has to do where no report lists them, as none of 0.2.0 does.
_STARTS = {
    ".json": rb'\{"format_version": 1, "kind": "',
    ".csv": rb"\xef\xbb\xbf(k,(site|cost|size)|site,(new|open|in_small)|customer,(weight,site,distance|site,share))",
    ".geojson": rb'\{"type":"FeatureCollection",.*?"properties":\{"role":"(existing )?site"',
    ".png": rb"\x89PNG.*Matplotlib",
}


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def listing(digests: Mapping[str, str]) -> str:
    """For the head of the report."""
    return f'<meta name="incmedians-files" content="{" ".join(f"{name}:{own}" for name, own in digests.items())}">'


def files_in(directory: Path, names: Mapping[str, Collection[str]], inputs: Collection[str]) -> set[str]:
    """`names` has the files of each kind of result. The present run's `inputs` never count."""
    found = set()
    page = _start(directory / REPORT, -1)
    if re.match(rb"<!doctype html>.*Made with incmedians", page, re.DOTALL):
        found.add(REPORT)
    if found and (listed := _LISTING.search(page[:4096])):
        for name, own in _ENTRY.findall(listed[1].decode(errors="replace")):
            with suppress(OSError):
                found |= {name} if (directory / name).is_file() and digest(directory / name) == own else set()
    else:
        last = (directory / REPORT).stat().st_mtime if found else float("inf")
        for kind, own in names.items():
            parts = {name for name in own if _looks_ours(directory / name, last)}
            found |= parts if {f"{kind}.json", f"{kind}.csv"} <= parts else set()
    given = [path for path in inputs if os.path.exists(path)]
    return {name for name in found if not any(map((directory / name).samefile, given))}


def _looks_ours(path: Path, last: float) -> bool:
    """The report is written last, so a later file has been changed since."""
    pattern = _STARTS.get(path.suffix)
    return bool(pattern and re.match(pattern, _start(path, 4096), re.DOTALL)) and path.stat().st_mtime <= last


def _start(path: Path, size: int) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(size)
    return b""
