"""An OpenStreetMap file before osmium reads it: its format, its size once unpacked, and the marks that osmium skips."""

from __future__ import annotations

import bz2
import gzip
import re
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ...core import checks
from ...models.errors import InputError
from ...solvers.arrays import Indices

MOST_BYTES = {"pbf": 10**9, "osm": 4 * 10**9, "osm.gz": 4 * 10**8, "osm.bz2": 4 * 10**8}
MEMORY_PER_BYTE = {"pbf": 20, "osm": 1, "osm.gz": 10, "osm.bz2": 10}  # for the places of all nodes, and the roads
# Real extracts unpack to at most 20 times their size. Beyond so many bytes, a file may unpack only so many times.
FREELY_PACKED, MOST_PACKING = 2**27, 100
MOST_UNPACKED = 8 * 10**9
CHUNK = 2**23  # bytes of text that are handled at a time
CUT_IT = "Cut out the region that you need, as with `osmium extract`"
GET_ONE = "Give an OpenStreetMap extract, .osm.pbf or .osm."
_DELETED = re.compile(
    rb"""<(node|way)(?=[^<]*\s(?:action\s*=\s*["']delete|visible\s*=\s*["']false))(?=\s)[^<]*?\sid\s*=\s*["'](-?\d+)"""
)
_EDITION = re.compile(rb"""<way(?=[^<]*?\sid\s*=\s*["'](-?\d{1,18}))[^<]*?\sversion\s*=\s*["'](\d{1,9})""")
_FAILURE = re.compile(rb"<error>([^<]*)|<remark>([^<]*(?i:error|timed out|out of memory|abort|exceed)[^<]*)")


class Checked(NamedTuple):
    path: Path  # absolute, since osmium downloads a name that starts like a URL
    format: str  # osmium's name for it
    deleted_nodes: frozenset[int] = frozenset()  # the ids of what the file still holds, but marks as deleted
    deleted_ways: frozenset[int] = frozenset()


def checked(path: Path, folder: Path) -> Checked:
    """A file that osmium may read. Packed XML is unpacked into `folder`, so that its size is known."""
    kind = _format(path)
    if kind == "pbf":
        _check_blocks(path)
        return Checked(path.resolve(), kind)
    if kind != "osm":
        with (folder / "map.osm").open("wb") as copy:
            copy.writelines(_unpacked(path, kind))
        path = folder / "map.osm"
    return Checked(path.resolve(), "osm", *_marks(path))


def damaged(reason: object) -> InputError:
    return InputError(f"it is cut short or damaged ({str(reason)[:200]}). Download it again.")


def _format(path: Path) -> str:
    """What the file holds, whatever it is called. A file that is too large is refused."""
    try:
        if not path.is_file():
            raise InputError("there is no such file. Check the name and the folder; an extract has to be on disk.")
        with path.open("rb") as file:
            start = file.peek(3)
            packing = ".gz" if start.startswith(b"\x1f\x8b") else ".bz2" if start.startswith(b"BZh") else ""
            start = (gzip.open(file) if packing == ".gz" else bz2.open(file) if packing else file).read(4096)  # noqa: SIM115
        size = path.stat().st_size
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"it cannot be read ({getattr(error, 'strerror', None) or error}).") from None
    if start[4:15] == b"\n\tOSMHeader" and not packing:
        kind = "pbf"
    elif re.search(rb"<osm[\s>]", start):
        kind = "osm" + packing
    elif start.startswith(b"PK\x03\x04"):
        raise InputError("it is a zip archive. Unpack it, and give the .osm.pbf or .osm file.")
    elif re.match(rb'\s*\{\s*"version"[^\[]*"elements"', start):
        raise InputError("it is Overpass's JSON, which is not read. Ask for XML, with [out:xml].")
    else:
        raise InputError(f"it is {'not OpenStreetMap data' if start else 'empty'}. {GET_ONE}")
    if size > MOST_BYTES[kind]:
        raise InputError(
            f"it holds {size / 1e9:,.1f} GB, and {MOST_BYTES[kind] / 1e9:g} GB is the most that is read. {CUT_IT}."
        )
    checks.fits(size * MEMORY_PER_BYTE[kind], f"reading {size / 1e6:,.0f} MB of OpenStreetMap", CUT_IT)
    return kind


def _check_packing(packed: int, unpacked: int) -> None:
    if unpacked > MOST_UNPACKED:
        raise InputError(f"it unpacks to over {MOST_UNPACKED / 1e9:g} GB, which is the most that is read. {CUT_IT}.")
    if unpacked > max(FREELY_PACKED, MOST_PACKING * packed):
        raise InputError(
            f"it unpacks to over {MOST_PACKING} times its size, which no real extract does. Download it again, or "
            "give it as plain .osm."
        )


def _unpacked(path: Path, kind: str) -> Iterator[bytes]:
    size = 0
    try:
        with path.open("rb") as file, (gzip.open if kind == "osm.gz" else bz2.open)(file) as text:
            while chunk := text.read(CHUNK):
                _check_packing(file.tell(), size := size + len(chunk))
                yield chunk
    except (OSError, EOFError, zlib.error) as error:
        raise damaged(error) from None


def _check_blocks(path: Path) -> None:
    """Add up what the blocks of a PBF file say that they unpack to. osmium holds each to its word."""
    size = 0
    with path.open("rb") as file:
        while length := int.from_bytes(file.read(4)):
            stored = _numbers(file, length).get(3, 0)  # BlobHeader.datasize
            size += _numbers(file, stored).get(2, stored)  # Blob.raw_size
            _check_packing(file.tell(), size)


def _numbers(file: BinaryIO, length: int) -> dict[int, int]:
    """The whole numbers in the next `length` bytes, which are a Protocol Buffers message, by their fields."""

    def varint() -> int:
        value = 0
        for shift, byte in enumerate(islice(iter(lambda: file.read(1), b""), 8)):
            value |= (byte[0] & 0x7F) << 7 * shift
            if byte[0] < 0x80:
                return value
        raise damaged("a block ends too soon")

    numbers, end = {}, file.tell() + length
    while file.tell() < end:
        field, wire_type = divmod(varint(), 8)
        if wire_type == 0 and field not in numbers:
            numbers[field] = varint()
        elif wire_type == 2:
            file.seek(varint(), 1)
        else:
            raise damaged("a block is malformed")
    return numbers


def _marks(path: Path) -> tuple[frozenset[int], frozenset[int]]:
    """The nodes and the ways that XML marks as deleted. A history, or a server's word that it gave up, is an error."""
    deleted: dict[bytes, set[int]] = {b"node": set(), b"way": set()}
    editions, rest = [np.empty((0, 2), np.int64)], b""
    with path.open("rb") as file:
        while chunk := file.read(CHUNK):
            text, start, last = (rest + chunk).rpartition(b"<")
            rest = start + last[:CHUNK]  # the last element may go on in the next chunk
            if (b"<remark>" in text or b"<error>" in text) and (failure := _FAILURE.search(text)):
                said = (failure[1] or failure[2] or b"").decode(errors="replace").strip()[:200]
                raise InputError(
                    f"the download is incomplete: the server wrote {said!r}. Ask for a smaller area or a longer "
                    "timeout, or use a ready-made extract."
                )
            for kind, number in _DELETED.findall(text) if b"delete" in text or b"false" in text else ():
                deleted[kind].add(int(number))
            editions.append(np.array(_EDITION.findall(text), "S19").astype(np.int64).reshape(-1, 2))
    ways = np.concatenate(editions)
    require_one_version(ways[~np.isin(ways[:, 0], list(deleted[b"way"]))])
    return frozenset(deleted[b"node"]), frozenset(deleted[b"way"])


def require_one_version(editions: Indices) -> None:
    """From rows of (way, version). Extracts that overlap and were joined may hold the same version twice."""
    way, version = editions[np.argsort(editions[:, 0], kind="stable")].T
    if len(twice := way[1:][(way[1:] == way[:-1]) & (version[1:] != version[:-1])]):
        raise InputError(
            f"it holds several versions of way {twice[0]}, as a history does, or extracts of different days that were "
            "joined. Keep the latest with `osmium time-filter`."
        )
