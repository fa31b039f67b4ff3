"""From an OpenStreetMap file to the ways that can be travelled. Only this file uses osmium."""

from __future__ import annotations

import ctypes
import math
import re
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any, NamedTuple

import numpy as np

from ...core import extras
from ...core.context import Towns
from ...models.errors import InputError
from ...solvers.arrays import Floats, Indices, Mask
from . import files
from . import tags as rules
from .files import CHUNK, CUT_IT, GET_ONE

MOST_NODES = 50_000_000  # only the nodes of roads count towards this limit
# osmium writes the ways as lines of text (OPL), which numpy parses several times as fast as Python can visit each node.
_AS_TEXT = "opl,add_metadata=version,locations_on_ways=true"
_RANK = {name: rank for rank, name in enumerate(rules.KINDS)}


class Ways(NamedTuple):
    """Way w passes the entries start[w] to start[w + 1] of `node` and `degrees`."""

    start: Indices
    node: Indices  # OpenStreetMap's ids
    degrees: Floats  # rows of (longitude, latitude)
    kmh: Floats  # for each way, forward and backward; 0 where it is closed
    rank: Indices  # its kind's place in `KINDS`
    is_sealed: Mask  # whether a place beside it cannot join it, as with a motorway or a tunnel

    def lines(self) -> tuple[Floats, ...]:
        """Each way's coordinates, for drawing a map. The most important roads come first."""
        return tuple(self.degrees[self.start[w] : self.start[w + 1]] for w in np.argsort(self.rank, kind="stable"))


class Extract(NamedTuple):
    ways: Ways
    barriers: Indices  # the ids of nodes that cannot be passed
    coasts: list[Floats]
    box: Floats | None  # its south-west and north-east corners, where the file states them
    incomplete: int  # roads with nodes that the file lacks
    towns: Towns | None


class _OnTheGlobe:
    """An osmium filter that drops a node with impossible coordinates, so that it counts as missing."""

    def node(self, node: Any) -> bool:
        return not node.location.valid()


def read(path: Path, travel: str, speeds: Mapping[str, float]) -> Extract:
    osmium = extras.geo("osmium", "reading roads")
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            parse = partial(_parse, osmium, files.checked(path, Path(folder)), Path(folder), travel, speeds)
            try:
                return parse()
            except osmium.InvalidLocationError:  # a look at each node is slow, so it waits until one is wrong
                return parse(_OnTheGlobe())
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if isinstance(error, OSError) or "Write failed" in str(error):
            raise InputError(
                f"its roads cannot be listed in the temporary folder ({error}). Free some space, or set TMPDIR."
            ) from None
        raise files.damaged(error) from None


def _parse(
    osmium: Any, source: files.Checked, folder: Path, travel: str, speeds: Mapping[str, float], *node_filters: Any
) -> Extract:
    """Nodes are read first and ways after, so the file may hold them in any order."""
    file = osmium.io.File(str(source.path), source.format)
    header = osmium.FileProcessor(file).header
    if header.has_multiple_object_versions:
        raise InputError(f"it holds the history of a map, with roads that are gone. {GET_ONE}")
    locations = osmium.NodeLocationsForWays(store := osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    wanted = osmium.filter.TagFilter(("natural", "coastline"), *(("highway", name) for name in rules.KINDS))

    def each(entity: Any, *filters: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(file, entity)
        for one in filters:
            processor.with_filter(one)
        return iter(processor)

    def list_ways(*filters: Any) -> Path:
        with _writer(osmium, listing := Path(mkdtemp(dir=folder), "ways.opl")) as writer:
            deque(each(osmium.osm.WAY, wanted, *filters, writer, osmium.filter.EntityFilter(osmium.osm.NODE)), 0)
        return listing

    def ways_hold_their_places() -> bool:
        """As they do after `osmium add-locations-to-ways` or Overpass's `out geom`, which drop most nodes."""
        return any(node.location.valid() for way in islice(each(osmium.osm.WAY, wanted), 100) for node in way.nodes)

    tagged = each(osmium.osm.NODE, *node_filters, locations, osmium.filter.KeyFilter("barrier", "place"))
    barriers, towns = _barriers_and_towns(tagged, travel, source.deleted_nodes)
    listing = list_ways(locations)
    del locations, store
    table, facts, coasts = _listed_ways(listing, source.deleted_ways, travel, speeds)
    if np.isnan(table[:, 2]).any() and ways_hold_their_places():
        own, _, own_coasts = _listed_ways(list_ways(), source.deleted_ways, travel, speeds)
        table = np.where(np.isnan(table), own, table)
        coasts = [max(lines, key=len) for lines in zip(coasts, own_coasts)]
    # An editor's new nodes have negative ids, and osmium does not keep their places.
    if len(drawn := np.flatnonzero((table[:, 1] < 0) & np.isnan(table[:, 2]))):
        new = (node for node in each(osmium.osm.NODE) if node.id < 0 and node.location.valid())
        places = {node.id: (node.lon, node.lat) for node in new}
        for row in drawn:
            table[row, 2:] = places.get(table[row, 1], math.nan)
    ways, incomplete = _known_stretches(table, facts)
    box = header.box()
    corners = np.array([(at.lon, at.lat) for at in (box.bottom_left, box.top_right)]) if box.valid() else None
    return Extract(
        ways, np.array(barriers, np.int64), [line for line in coasts if len(line) > 1], corners, incomplete, towns
    )


def _barriers_and_towns(nodes: Iterator[Any], travel: str, deleted: frozenset[int]) -> tuple[list[int], Towns | None]:
    barriers, towns = [], []
    for node in nodes:
        if node.id in deleted:
            continue
        tags = dict(node.tags)
        if "barrier" in tags and rules.is_barrier(tags, travel):
            barriers.append(node.id)
        if tags.get("place") in rules.PLACES and tags.get("name", "").strip() and node.location.valid():
            towns.append((rules.PLACES.index(tags["place"]), rules.name_of(tags), node.lon, node.lat))
    towns.sort()
    return barriers, Towns(tuple(town[1] for town in towns), np.array([town[2:] for town in towns])) if towns else None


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


def _listed_ways(
    listing: Path, deleted: frozenset[int], travel: str, speeds: Mapping[str, float]
) -> tuple[Floats, Floats, list[Floats]]:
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
    editions = []
    with listing.open("rb") as file:
        while lines := file.readlines(CHUNK):
            travelled = []
            fields = [way for way in map(bytes.split, lines) if int(way[0][1:]) not in deleted]
            editions.append(np.array([(int(way[0][1:]), int(way[1][1:])) for way in fields], np.int64).reshape(-1, 2))
            for *_, text, nodes in fields:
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
    files.require_one_version(np.concatenate(editions))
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
