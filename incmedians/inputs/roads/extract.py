"""From an OpenStreetMap file to the ways that can be travelled. Only this file uses osmium."""

from __future__ import annotations

import bz2
import ctypes
import gzip
import math
import re
import zlib
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from ...core import checks, extras
from ...models.errors import InputError
from ...solvers.arrays import Floats, Indices, Mask
from . import tags as rules

MOST_BYTES = {"pbf": 10**9, "osm": 4 * 10**9, "osm.gz": 4 * 10**8, "osm.bz2": 4 * 10**8}
MEMORY_PER_BYTE = {"pbf": 20, "osm": 1, "osm.gz": 10, "osm.bz2": 10}  # for the places of all nodes, and the roads
MOST_NODES = 50_000_000  # only the nodes of roads count towards this limit
CHUNK = 2**23  # bytes of text that are parsed at a time
CUT_IT = "Cut out the region that you need, as with `osmium extract`"
GET_ONE = "Give an OpenStreetMap extract, .osm.pbf or .osm."
# osmium writes the ways as lines of text (OPL), which numpy parses several times as fast as Python can visit each node.
_AS_TEXT = "opl,add_metadata=false,locations_on_ways=true"
_RANK = {name: rank for rank, name in enumerate(rules.KINDS)}


class Ways(NamedTuple):
    """Way w passes the entries start[w] to start[w + 1] of `node` and `degrees`."""

    start: Indices
    node: Indices  # OpenStreetMap's ids
    degrees: Floats  # rows of (longitude, latitude)
    kmh: Floats  # for each way, forward and backward; 0 where it is closed
    rank: Indices  # its kind's place in `KINDS`
    is_sealed: Mask  # whether it can be joined only at its ends, as a motorway or a tunnel can

    def lines(self) -> tuple[Floats, ...]:
        """Each way's coordinates, for drawing a map. The most important roads come first."""
        return tuple(self.degrees[self.start[w] : self.start[w + 1]] for w in np.argsort(self.rank, kind="stable"))


class Extract(NamedTuple):
    ways: Ways
    barriers: Indices  # the ids of nodes that cannot be passed
    coasts: list[Floats]
    box: Floats | None  # its south-west and north-east corners, where the file states them
    incomplete: int  # roads with nodes that the file lacks


class _OnTheGlobe:
    """An osmium filter that drops a node with impossible coordinates, so that it counts as missing."""

    def node(self, node: Any) -> bool:
        return not node.location.valid()


def read(path: Path, travel: str, speeds: Mapping[str, float]) -> Extract:
    osmium = extras.geo("osmium", "reading roads")
    kind = _format(path)
    try:
        # osmium downloads a name that starts like a URL, and an absolute path never does.
        file = osmium.io.File(str(path.resolve()), kind)
        try:
            return _parse(osmium, file, travel, speeds)
        except osmium.InvalidLocationError:  # a look at each node is slow, so it waits until one is known to be wrong
            return _parse(osmium, file, travel, speeds, _OnTheGlobe())
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if isinstance(error, OSError) or "Write failed" in str(error):
            raise InputError(
                f"its roads cannot be listed in the temporary folder ({error}). Free some space, or set TMPDIR."
            ) from None
        raise InputError(f"it is cut short or damaged ({str(error)[:200]}). Download it again.") from None


def _format(path: Path) -> str:
    """osmium's name for what the file holds, whatever it is called. A file that is too large is refused."""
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
    else:
        raise InputError(f"it is {'not OpenStreetMap data' if start else 'empty'}. {GET_ONE}")
    if size > MOST_BYTES[kind]:
        raise InputError(
            f"it holds {size / 1e9:,.1f} GB, and {MOST_BYTES[kind] / 1e9:g} GB is the most that is read. {CUT_IT}."
        )
    checks.fits(size * MEMORY_PER_BYTE[kind], f"reading {size / 1e6:,.0f} MB of OpenStreetMap", CUT_IT)
    return kind


def _parse(osmium: Any, file: Any, travel: str, speeds: Mapping[str, float], *node_filters: Any) -> Extract:
    """Nodes are read first and ways after, so the file may hold them in any order."""
    header = osmium.FileProcessor(file).header
    if header.has_multiple_object_versions:
        raise InputError(f"it holds the history of a map, with roads that are gone. {GET_ONE}")
    locations = osmium.NodeLocationsForWays(store := osmium.index.create_map("flex_mem"))
    locations.ignore_errors()

    def each(entity: Any, *filters: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(file, entity)
        for one in filters:
            processor.with_filter(one)
        return iter(processor)

    gates = each(osmium.osm.NODE, *node_filters, locations, osmium.filter.KeyFilter("barrier"))
    barriers = [node.id for node in gates if rules.is_barrier(dict(node.tags), travel)]
    wanted = osmium.filter.TagFilter(("natural", "coastline"), *(("highway", name) for name in rules.KINDS))
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        listing = Path(folder, "ways.opl")
        with _writer(osmium, listing) as writer:
            deque(each(osmium.osm.WAY, wanted, locations, writer, osmium.filter.EntityFilter(osmium.osm.NODE)), 0)
        del locations, store
        table, facts, coasts = _listed_ways(listing, travel, speeds)
    if len(drawn := np.flatnonzero(table[:, 1] < 0)):  # an editor's new nodes, whose places osmium does not keep
        new = (node for node in each(osmium.osm.NODE) if node.id < 0 and node.location.valid())
        places = {node.id: (node.lon, node.lat) for node in new}
        for row in drawn:
            table[row, 2:] = places.get(table[row, 1], math.nan)
    ways, incomplete = _known_stretches(table, facts)
    box = header.box()
    corners = np.array([(at.lon, at.lat) for at in (box.bottom_left, box.top_right)]) if box.valid() else None
    return Extract(ways, np.array(barriers, np.int64), [line for line in coasts if len(line) > 1], corners, incomplete)


@contextmanager
def _writer(osmium: Any, listing: Path) -> Iterator[Any]:
    writer = osmium.SimpleWriter(osmium.io.File(str(listing), _AS_TEXT))
    try:
        yield writer
        writer.close()
    except BaseException:
        # A writer that has failed throws again from its C++ destructor, which aborts Python. So it is never destroyed.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(writer))
        with suppress(Exception):
            writer.close()
        raise


def _listed_ways(listing: Path, travel: str, speeds: Mapping[str, float]) -> tuple[Floats, Floats, list[Floats]]:
    """From osmium's text: rows of (way, node, longitude, latitude); each way's speeds and kind; and the coasts."""

    @lru_cache(maxsize=2**16)
    def meaning(text: bytes) -> tuple[bool, tuple[float, ...]]:
        """Whether a way with these tags is a coast, and its facts if it is a road."""
        pairs = (map(_unescaped, pair.split("=")) for pair in text[1:].decode().split(","))
        tags: dict[str, str] = dict(pairs)  # type: ignore[arg-type]
        is_coast = tags.get("natural") == "coastline"
        if tags.get("highway") not in rules.KINDS:
            return is_coast, ()
        return is_coast, (*rules.speeds_along(tags, travel, speeds), _RANK[tags["highway"]], rules.is_sealed(tags))

    parts, facts, coasts, sizes = [], [], [], []
    roads = count = 0
    with listing.open("rb") as file:
        while lines := file.readlines(CHUNK):
            travelled = []
            for _, text, nodes in map(bytes.split, lines):
                is_coast, own = meaning(text)
                roads += bool(own)
                if is_coast:
                    places = _nodes(nodes)[:, 1:]
                    coasts.append(places[~np.isnan(places[:, 0])])
                if any(own[:2]):
                    travelled.append(nodes)
                    sizes.append(nodes.count(b"n"))
                    facts.append(own)
            parts.append(_nodes(b"".join(travelled)))
            require_few(count := count + len(parts[-1]))
    if not roads:
        raise InputError("it holds no roads. Give an extract that has the ways tagged highway, and their nodes.")
    if not facts:
        who = "walkers" if travel == "walk" else "cars"
        raise InputError(f"it holds no roads that are open to {who}. Check --travel, or give a fuller extract.")
    table = np.column_stack([np.repeat(np.arange(len(sizes)), sizes), np.concatenate(parts)])
    return table, np.array(facts), coasts


def _unescaped(text: str) -> str:
    return re.sub("%(\\w+)%", lambda code: chr(int(code[1], 16)), text) if "%" in text else text


def _nodes(text: bytes) -> Floats:
    """Rows of (id, longitude, latitude), from lists such as Nn7x8.5y47.4,n9xy. A node that the file lacks has NaN."""
    numbers = text.translate(bytes.maketrans(b"Nn,", b"   ")).replace(b"xy", b" nan nan")
    return np.fromstring(numbers.translate(bytes.maketrans(b"xy", b"  ")).strip(), sep=" ").reshape(-1, 3)


def _known_stretches(table: Floats, facts: Floats) -> tuple[Ways, int]:
    """The ways, from the rows of `_listed_ways`, and how many of them lack nodes.

    A way is cut where the file lacks a node, as at the edge of an extract.
    """
    way = table[:, 0]
    is_known = ~np.isnan(table[:, 2])
    goes_on = (way[:-1] == way[1:]) & is_known[:-1] & is_known[1:]
    if not goes_on.any():
        raise InputError("it holds no roads with their nodes. Export it again, with the nodes of each way.")
    leaves, arrives = np.append(goes_on, False), np.append(False, goes_on)
    kept = table[leaves | arrives]
    first = np.flatnonzero(~arrives[leaves | arrives])
    own = facts[kept[first, 0].astype(np.int64)]
    node = kept[:, 1].astype(np.int64)
    ways = Ways(np.append(first, len(kept)), node, kept[:, 2:].copy(), own[:, :2], own[:, 2], own[:, 3] > 0)
    return ways, len(np.unique(way[~is_known]))


def require_few(nodes: int) -> None:
    if nodes > MOST_NODES:
        raise InputError(f"its roads have over {MOST_NODES:,} nodes, which is the most that is read. {CUT_IT}.")
