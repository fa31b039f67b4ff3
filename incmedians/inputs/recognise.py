"""Reading an instance from a file or a DataFrame. The manual's page on inputs gives the rules."""

from __future__ import annotations

import codecs
import inspect
import math
import numbers
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol

from ..core import checks
from ..instance import Instance, size_of, territory_of, with_geography
from ..models.errors import InputError
from ..solvers.runtime.allowance import Progress
from . import source
from .kinds import graphs, matrix, pairs, points, routers, tsplib
from .options import KINDS, InputOptions
from .reading import Reading, is_frame, name_of
from .roads import travel
from .tables.coordinates import axes, with_axes
from .tables.gis.detection import sheet_if_gis
from .tables.opening import from_json, sheet_of
from .tables.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

Keywords = ParamSpec("Keywords")


class _Reader(Protocol[Keywords]):
    def __call__(
        self, path: str | PathLike[str] | pd.DataFrame, *_: Keywords.args, **options: Keywords.kwargs
    ) -> Instance: ...


def _with_keywords_of(options: Callable[Keywords, object]) -> Callable[[Any], _Reader[Keywords]]:
    """Let help(), editors and type checkers see the fields of `options` in the place of a function's **options."""

    def sign(function: Any) -> Any:
        own = inspect.signature(function)
        function.__signature__ = own.replace(
            parameters=[own.parameters["path"], *inspect.signature(options).parameters.values()]
        )
        return function

    return sign


@_with_keywords_of(InputOptions)
def read(path: str | PathLike[str] | pd.DataFrame, **options: Any) -> Instance:
    """Read points, a GIS file, a matrix, pairs, a graph, or an OR-Library or TSPLIB file. Its kind is recognised.

    The keywords are the command line's input options. A DataFrame or GeoDataFrame may stand for any table. Nothing
    is printed: look at the instance's `description` and `notes` for what was read and what was assumed.
    """
    return read_with_progress(path, None, **options)


def read_with_progress(path: str | PathLike[str] | pd.DataFrame, progress: Progress | None, **options: Any) -> Instance:
    reading = Reading(**options)
    reading.progress = progress
    _check(reading)
    try:
        with reading.inside(path):
            instance = _with_opened(_read(path, reading), reading)
            if reading.layer is not None and not reading.found_layer:
                raise InputError("--layer names a layer of a GeoPackage, and no input is left for it. Leave it out.")
            if reading.roads is not None:
                instance = travel.along_roads(instance, reading)
            charge = reading.unserved_cost
            if charge is not None and territory_of(instance).distances.farthest().max() > charge:
                reading.note(f"a customer farther than {charge:g} from every open site counts as unserved too.")
    except InputError as error:
        raise InputError(str(error)) from None
    facts = [size_of(instance), *reading.facts, *([f"rounded ({reading.round})"] if reading.round else [])]
    if not any(fact.startswith("weights") for fact in facts):
        facts.append("every customer counts as 1")
    tables = path, reading.demand, reading.sites, reading.existing_file, reading.roads, reading.speeds
    files = (one for one in tables if one is not None and not is_frame(one))
    sources = tuple(str(source.split_sheet(one)[0]) for one in files)
    description = f"{name_of(path)}: {'; '.join(facts)}."
    return replace(with_geography(instance, sources=sources), description=description, notes=tuple(reading.notes))


def _with_opened(instance: Instance, reading: Reading) -> Instance:
    """Add to the instance's existing sites those that the tables mark as existing."""
    if reading.existing_column not in (None, "none") and not reading.found_existing_column:
        raise InputError(
            f"--existing-column {reading.existing_column!r} names no column of a table of sites. Check the name; "
            "or give such a table, with a row per site, as --sites."
        )
    return instance.with_sites(existing=[*instance.existing, *reading.opened]) if reading.opened else instance


def _check(reading: Reading) -> None:
    if reading.format is not None:
        checks.choice(reading.format, "--format", KINDS)
    if reading.decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ','; it is {reading.decimal!r}.")
    if reading.unreachable is not None and not isinstance(reading.unreachable, numbers.Real):
        raise InputError(f"--unreachable must be a number; it is {reading.unreachable!r}.")
    if (side := reading.site_spacing) is not None and not (isinstance(side, numbers.Real) and 0 < side < math.inf):
        raise InputError(f"--site-spacing must be a positive number of km; it is {side!r}.")
    if reading.site_id is not None and reading.sites is None and reading.existing_file is None:
        raise InputError("--site-id names a column of the --sites or --existing-file table; give that too.")
    travel.check_options(reading)
    try:
        codecs.lookup(reading.encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {reading.encoding!r} is not known. Try cp1252, cp1250 or cp1251.") from None


def _read(path: Any, reading: Reading) -> Instance:
    if is_frame(path):
        return _table(sheet_of(path, reading, None, None), reading)
    path, wanted = source.split_sheet(path)
    if (sheet := sheet_if_gis(path, wanted or reading.layer, reading)) is not None:
        if wanted is None:
            reading.layer = None  # the main input has used --layer, so the side tables must not
        return _table(sheet, reading)
    data = source.read_bytes(path)
    if data.startswith(b"\x93NUMPY"):
        return matrix.read_npy(data, _as("matrix", reading))
    if source.is_workbook(data):
        return _table(sheet_of(data, reading, wanted or reading.sheet, reading.header), reading)

    text = source.decode(data, reading)
    kind = reading.format
    if text[:10_000].lstrip().startswith(("<?xml", "<graphml", "<!")):
        return graphs.read_graphml(data, _as("graph", reading))
    del data  # free the bytes before parsing, which is when memory peaks
    if source.is_json(text):
        if not routers.is_reply(content := source.parse_json(text)):
            return _table(from_json(content, reading), reading)
        table, reading.distance = reading.distance, None  # --distance names one of the reply's tables, not a column
        return routers.read(content, table, _as("matrix", reading))
    if kind == "tsplib" or (kind is None and tsplib.is_tsplib(text)):
        return tsplib.read(text, _as("tsplib", reading))
    if kind == "orlib" or (kind is None and graphs.is_orlib(text)):
        return graphs.read_orlib(text, _as("orlib", reading))
    return _table(sheet_of(text, reading, None, reading.header), reading)


def _table(sheet: Sheet, reading: Reading) -> Instance:
    kind = reading.format
    if kind is None:
        if reading.customer or reading.site or reading.distance or (sheet.has_header and pairs.looks_like(sheet)):
            kind = "pairs"
        else:
            sheet = sheet if reading.transpose else with_axes(sheet)
            found = axes(sheet, strict=reading.demand is None)
            # In a matrix between places called X and Y, those names head two rows as well as two columns.
            has_axes = found and not set(sheet.text(0)) >= {sheet.header[found.x], sheet.header[found.y]}
            kind = "points" if has_axes else "matrix"
    readers = {"points": points.read, "matrix": matrix.read, "pairs": pairs.read, "graph": graphs.read_edges}
    if kind not in readers:
        raise InputError(f"it is a table, so it cannot be read with --format {kind}.")
    return readers[kind](sheet, _as(kind, reading))


def _as(kind: str, reading: Reading) -> Reading:
    """Refuse options that would be ignored for this kind of input."""
    if reading.format not in (None, kind):
        raise InputError(f"it can only be read as {kind}, not with --format {reading.format}.")
    if ignored := reading.meaningless_for(kind):
        flag = ignored[0].replace("_", "-")
        raise InputError(f"it was read as {kind}, where --{flag} has no meaning. Leave that out, or give --format.")
    reading.kind = kind
    return reading
