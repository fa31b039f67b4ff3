"""Which files in a folder are an earlier run's, just as it wrote them. A file that someone has changed is theirs."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from ..core.files import sha256

REPORT = "report.html"
_LISTING = re.compile(rb'<meta name="incmedians-files" content="([^"]*)">')
_ENTRY = re.compile(r"(\w[\w.-]*):([0-9a-f]+)")
# How each kind of file starts. That has to do where no report lists them, as none of 0.2.0 does.
_STARTS = {
    ".json": rb'\{"format_version": 1, "kind": "',
    ".csv": rb"\xef\xbb\xbf(k,(site|cost|size)|site,(new|open|in_small)|customer,(weight,site,distance|site,share)"
    rb"|area,weight,(new|closed)_sites,cost_before)",
    ".geojson": rb'\{"type":"FeatureCollection",.*?"properties":\{"role":"(existing )?site"',
    ".gpkg": rb'SQLite format 3.*CREATE TABLE "sites" [^;]*?"role" TEXT',
    ".png": rb"\x89PNG.*Matplotlib",
}
WRITING_SECONDS = 600  # a run writes its files within this time of each other


def digest(path: Path) -> str:
    return sha256(path)[:32]


def with_listing(page: bytes, digests: Mapping[str, str]) -> bytes:
    """The report, with the digests of the other files and of the rest of itself in its head."""
    entries = " ".join(f"{name}:{own}" for name, own in {**digests, REPORT: _digest_of(page)}.items())
    return page.replace(b"<title>", f'<meta name="incmedians-files" content="{entries}"><title>'.encode(), 1)


def _digest_of(page: bytes) -> str:
    return hashlib.sha256(page).hexdigest()[:32]


def files_in(directory: Path, names: Mapping[str, Collection[str]]) -> set[str]:
    """`names` has the files of each kind of result."""
    page = _start(directory / REPORT, -1)
    if listed := _LISTING.search(page[:4096]):
        digests = dict(_ENTRY.findall(listed[1].decode(errors="replace")))
        found = {REPORT} if digests.pop(REPORT, None) == _digest_of(page.replace(listed[0], b"", 1)) else set()
        return found | {
            name for name, own in digests.items() if (directory / name).is_file() and digest(directory / name) == own
        }
    found = {REPORT} if re.match(rb"<!doctype html>.*Made with incmedians", page, re.DOTALL) else set()
    last = (directory / REPORT).stat().st_mtime if found else None
    for kind, own in names.items():
        if _looks_ours(first := directory / f"{kind}.json"):
            # The JSON is written first and the report last, so a file from another time has been changed since.
            began = first.stat().st_mtime
            until = min(last or math.inf, began + WRITING_SECONDS)
            parts = {
                name
                for name in own
                if _looks_ours(directory / name) and began <= (directory / name).stat().st_mtime <= until
            }
            found |= parts if len(parts) > 1 else set()
    return found


def _looks_ours(path: Path) -> bool:
    pattern = _STARTS.get(path.suffix)
    return bool(pattern and re.match(pattern, _start(path, 2**20 if path.suffix == ".gpkg" else 4096), re.DOTALL))


def _start(path: Path, size: int) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(size)
    return b""
