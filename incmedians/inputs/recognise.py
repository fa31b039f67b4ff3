"""Reading an instance from a file or a DataFrame. The manual's page on inputs gives the rules."""

from __future__ import annotations

import codecs
import inspect
import math
import numbers
from collections.abc import Callable
from dataclasses import fields, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol

from ..core import checks, site_ids
from ..instance import Instance, size_of, territory_of, with_geography
from ..models.errors import InputError, with_keywords
from ..solvers.runtime.allowance import Progress
from . import origin, source
from .kinds import amounts, areas, graphs, matrix, pairs, points, routers, tsplib, warehouse
from .options import INPUT_OPTIONS, KINDS, InputOptions, Needs, flag
from .reading import Reading, Role, is_frame, name_of
from .roads import speeds, travel
from .tables.coordinates import axes, with_axes
from .tables.formats.delimited import from_text
from .tables.opening import from_json, opened, ready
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
        lines = (f"        {name}: {with_keywords(option.help)}\n" for name, option in INPUT_OPTIONS.items())
        function.__doc__ = f"{(function.__doc__ or '').rstrip()}\n\n    Args:\n{''.join(lines)}    "
        return function

    return sign


@_with_keywords_of(InputOptions)
def read(path: str | PathLike[str] | pd.DataFrame, **options: Any) -> Instance:
    """Read points, a GIS file, a matrix, pairs, a graph, or a file of OR-Library, UflLib or TSPLIB.

    Its kind is recognised. The keywords are the command line's input options. A DataFrame or GeoDataFrame may stand for
    any table, and a boolean mask for the ids of `existing` and `exclude`. Nothing is printed: look at the instance's
    `description` and `notes` for what was read and what was assumed.
    """
    return read_with_progress(path, None, **options)


def read_with_progress(path: str | PathLike[str] | pd.DataFrame, progress: Progress | None, **options: Any) -> Instance:
    checks.keywords(options, INPUT_OPTIONS)
    return carry_out(Reading(InputOptions(**options), progress), path)


def carry_out(reading: Reading, path: str | PathLike[str] | pd.DataFrame) -> Instance:
    _check(asked := reading.options)
    try:
        with reading.inside(path, Role.INPUT):
            instance = _read(path, reading)
            if reading.opened:
                instance = instance.with_sites(existing=[*instance.existing, *reading.opened])
            instance = _with_what_was_kept(areas.read(instance, reading), reading)
            instance = amounts.read(instance, reading)
            kmh = speeds.read(reading) if reading.kind == "points" and reading.use("roads") is not None else None
            reading.refuse_unused_options()
            if kmh is not None:
                instance = travel.along_roads(instance, kmh, reading)
            charge = asked.unserved_cost
            if charge is not None and territory_of(instance).distances.farthest().max() > charge:
                reading.note(f"a customer farther than {charge:g} from every open site counts as unserved too.")
    except InputError as error:
        raise InputError(str(error)) from None
    facts = [size_of(instance), *reading.facts, *([f"rounded ({asked.round})"] if asked.round else [])]
    if not reading.has_weights:
        facts.append("every customer counts as 1")
    if any(map(site_ids.is_mask, (asked.existing, asked.exclude))):
        asked = replace(asked, existing=instance.existing, exclude=instance.excluded)  # masks are recorded as ids
    instance = with_geography(instance, sources=origin.sources(path, asked), origin=origin.origin(path, asked))
    return replace(instance, description=f"{name_of(path)}: {'; '.join(facts)}.", notes=tuple(reading.notes))


def _with_what_was_kept(instance: Instance, reading: Reading) -> Instance:
    of_customers, of_sites = reading.kept_of_each(instance.customers, instance.sites)
    names = territory_of(instance).names
    if reading.kind != "points":
        names = {site: name for one in reversed(of_sites) for site, name in one.names.items()}
    return with_geography(
        instance,
        names=names,
        labels=reading.labels if reading.kind == "points" else _column_labels(reading),
        customer_tables=tuple(one.attributes for one in of_customers),
        site_tables=tuple(one.attributes for one in of_sites),
        proposed=tuple(reading.proposed),
        counts_people=reading.counts_people,
    )


def _column_labels(reading: Reading) -> dict[str, Any]:
    """The sites of a DataFrame of distances are its columns."""
    if reading.kind != "matrix" or not is_frame(reading.source):
        return {}
    return {
        str(label).strip(): label
        for label in (reading.source.index if reading.options.transpose else reading.source.columns)
    }


def _check(options: InputOptions) -> None:
    for name in (option.name for option in fields(options) if option.metadata["needs"] is Needs.COLUMN):
        dimensions = getattr(getattr(options, name), "ndim", 0)
        if dimensions:
            raise InputError(f"{flag(name)} takes the name of a column. Put these values into the table as one.")
    if options.format is not None:
        checks.choice(options.format, "--format", KINDS)
    if options.decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ','; it is {options.decimal!r}.")
    if options.unreachable is not None and not isinstance(options.unreachable, numbers.Real):
        raise InputError(f"--unreachable must be a number; it is {options.unreachable!r}.")
    if (side := options.site_spacing) is not None and not (isinstance(side, numbers.Real) and 0 < side < math.inf):
        raise InputError(f"--site-spacing must be a positive number of km; it is {side!r}.")
    if options.site_id is not None and options.sites is None and not options.has_lists:
        raise InputError("--site-id names a column of the --sites or --existing-file table; give that too.")
    if options.sites_where is not None and options.sites is None:
        raise InputError("--sites-where chooses among the rows of --sites; give that too. For the input, give --where.")
    if options.existing_where is not None and not options.existing_files:
        raise InputError("--existing-where chooses among the rows of --existing-file; give that too.")
    for one, other in ("lon", "lat"), ("x", "y"):
        if (getattr(options, one) is None) != (getattr(options, other) is None):
            raise InputError(f"--{one} and --{other} go together; give both.")
    amounts.check_options(options)
    travel.check_options(options)
    try:
        codecs.lookup(options.encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {options.encoding!r} is not known. Try cp1252, cp1250 or cp1251.") from None


def _read(path: Any, reading: Reading) -> Instance:
    content = opened(path, reading)
    if isinstance(content, Sheet):
        return _table(content, reading)
    if content.startswith(b"\x93NUMPY"):
        return matrix.read_npy(content, _as("matrix", reading))
    text, kind = source.decode(content, reading), reading.options.format
    if text[:10_000].lstrip().startswith(("<?xml", "<graphml", "<!")):
        return graphs.read_graphml(content, _as("graph", reading))
    del content  # free the bytes before parsing, which is when memory peaks
    if source.is_json(text):
        if routers.is_reply(data := source.parse_json(text)):
            return routers.read(data, reading.use("distance"), _as("matrix", reading))
        return _table(from_json(routers.as_pairs(data) if routers.is_route_matrix(data) else data, reading), reading)
    if kind == "tsplib" or (kind is None and tsplib.is_tsplib(text)):
        return tsplib.read(text, _as("tsplib", reading))
    if kind == "orlib" or (kind is None and graphs.is_orlib(text)):
        return graphs.read_orlib(text, _as("orlib", reading))
    if kind == "warehouse" or (kind is None and warehouse.is_warehouse(text)):
        return warehouse.read(text, _as("warehouse", reading))
    try:
        return _table(from_text(text, reading), reading)
    except InputError as error:
        if kind is None and warehouse.resembles(text):
            hint = "If it is a warehouse file, its first line does not fit the rest: --format warehouse says how."
            raise type(error)(f"{error} {hint}") from None
        raise


def _table(sheet: Sheet, reading: Reading) -> Instance:
    sheet = ready(sheet)
    options = reading.options
    kind = options.format
    if kind is None:
        if options.customer or options.site or options.distance or (sheet.has_header and pairs.looks_like(sheet)):
            kind = "pairs"
        else:
            sheet = sheet if options.transpose else with_axes(sheet)
            found = axes(sheet)
            # In a matrix between places called X and Y, those names head two rows as well as two columns.
            has_axes = found and not set(sheet.text(0)) >= {sheet.header[found.x], sheet.header[found.y]}
            kind = "points" if has_axes else "matrix"
    sheet = sheet if kind == "points" else replace(sheet, geometry=None)
    readers = {"points": points.read, "matrix": matrix.read, "pairs": pairs.read, "graph": graphs.read_edges}
    if kind not in readers:
        raise InputError(f"it is a table, so it cannot be read with --format {kind}.")
    return readers[kind](sheet, _as(kind, reading))


def _as(kind: str, reading: Reading) -> Reading:
    """Record the kind of input, unless --format names another."""
    if reading.options.format not in (None, kind):
        raise InputError(f"it can only be read as {kind}, not with --format {reading.options.format}.")
    reading.kind = kind
    return reading
