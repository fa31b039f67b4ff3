"""Each option of reading, declared once. These are the keywords of `read`, and the input flags of every command."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import Enum
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from ..options import Group, Option

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame"

KINDS = "points", "matrix", "pairs", "graph", "orlib", "warehouse", "tsplib"
AMOUNTS = {"site_cost": "site costs", "capacity": "capacities"}  # the options that give each site a number
_SITES, _COLUMNS, _DISTANCES, _FILES = Group.SITES, Group.COLUMNS, Group.DISTANCES, Group.FILES


class Needs(Enum):
    """What an option needs, if there are inputs on which it could have no effect."""

    KIND = "some kinds of input"
    COLUMN = "a table with that column"
    WORKBOOK = "a workbook"
    LAYERS = "a GIS file with layers"
    GRID = "a CSV file or a workbook"
    TEXT = "a text file or a shapefile"
    TABLE = "a table"


def _option(
    group: Group,
    metavar: str | None,
    help: str,
    needs: Needs | None = None,
    kind: Any = str,
    *flags: str,
    default: Any = None,
) -> Any:
    """A field that is also a flag of the command line."""
    metadata = {"option": Option(group, kind, metavar, help, flags=flags), "needs": needs}
    return field(default=default, metadata=metadata)


def flag(option: str, value: object = None) -> str:
    return ("--no-" if value is False else "--") + option.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    existing: str | Iterable[str] = _option(
        _SITES,
        "ID,ID",
        "Sites that are open already. They do not count among the new ones.",
        kind=list[str],
        default=(),
    )
    existing_file: Source | Sequence[Source] | None = _option(
        _SITES,
        "FILE",
        "Sites that are open already, as points of their own or as a list of ids. May be repeated.",
        kind=list[str],
    )
    existing_where: str | Mapping[str, Any] | None = _option(
        _SITES, "COL=A,B", "Keep only the rows of --existing-file that have one of these values.", Needs.TABLE
    )
    existing_column: str | None = _option(
        _SITES, "COL", "A yes/no column of the sites' table, or 'none'. [default: one named existing]", Needs.COLUMN
    )
    exclude: str | Iterable[str] = _option(_SITES, "ID,ID", "Sites that are ruled out.", kind=list[str], default=())
    sites: Source | None = _option(_SITES, "FILE", "Candidate sites, where they differ from the customers.")
    sites_where: str | Mapping[str, Any] | None = _option(
        _SITES, "COL=A,B", "Keep only the rows of --sites that have one of these values.", Needs.TABLE
    )
    site_spacing: float | None = _option(
        _SITES, "KM", "Keep one candidate site in each square of this side, in km.", Needs.KIND, float
    )
    site_cost: float | str | None = _option(
        _SITES, "N|COL", "What opening a site costs: a number, a column of the sites' tables, or 'none'."
    )
    capacity: float | str | None = _option(
        _SITES, "N|COL", "The most weight that a site serves: a number, a column of the sites' tables, or 'none'."
    )
    demand: Source | None = _option(Group.QUESTION, "FILE", "Customers' weights, joined by id.")
    proposed: Source | Iterable[str] | None = _option(
        Group.QUESTION, "FILE|ID,ID", "The list to judge: ids, or a file of ids or of points of their own."
    )
    areas: Source | None = _option(Group.OUTPUT, "FILE", "Polygons with names, for figures by district.")
    area_column: str | None = _option(
        Group.OUTPUT, "COL", "The column that names each place's district, or each polygon of --areas.", Needs.COLUMN
    )

    where: str | Mapping[str, Any] | None = _option(
        Group.QUESTION, "COL=A,B", "Keep only the rows of the input that have one of these values.", Needs.TABLE
    )
    id: str | Sequence[str] | None = _option(
        _COLUMNS, "COL[,COL]", "The customers' ids; several columns are joined with '-'.", Needs.COLUMN
    )
    site_id: str | Sequence[str] | None = _option(
        _COLUMNS, "COL[,COL]", "The ids in a table of sites, such as --sites.", Needs.COLUMN
    )
    weight: str | None = _option(_COLUMNS, "COL", "The customers' weights, or 'none'.", Needs.COLUMN)
    lat: str | None = _option(_COLUMNS, "COL", "Latitude, in degrees.", Needs.COLUMN)
    lon: str | None = _option(_COLUMNS, "COL", "Longitude, in degrees.", Needs.COLUMN)
    x: str | None = _option(_COLUMNS, "COL", "A flat coordinate.", Needs.COLUMN)
    y: str | None = _option(_COLUMNS, "COL", "The other flat coordinate.", Needs.COLUMN)
    customer: str | None = _option(_COLUMNS, "COL", "In pairs or edges: where a row starts.", Needs.COLUMN)
    site: str | None = _option(_COLUMNS, "COL", "In pairs or edges: where a row ends.", Needs.COLUMN)
    distance: str | None = _option(
        _COLUMNS, "COL", "In pairs, edges, GraphML or a router's reply: the distance.", Needs.COLUMN
    )

    unreachable: float | None = _option(
        _DISTANCES,
        "VALUE",
        "A number in the file that stands for 'no route'.",
        Needs.KIND,
        float,
    )
    unserved_cost: float | None = _option(
        _DISTANCES, "X", "The distance charged to a customer who can reach no open site.", kind=float
    )
    metric: str | None = _option(_DISTANCES, "NAME", "For points: euclidean, sqeuclidean or great-circle.", Needs.KIND)
    round: str | None = _option(_DISTANCES, "HOW", "Round distances: floor, ceil, nearest or none.")
    roads: str | PathLike[str] | None = _option(
        _DISTANCES, "FILE", "An OpenStreetMap extract, .osm.pbf or .osm. Distances then follow its roads.", Needs.KIND
    )
    travel: str | None = _option(_DISTANCES, "HOW", "With --roads: walk or drive.")
    measure: str | None = _option(
        _DISTANCES, "WHAT", "With --roads: the quickest route's minutes, or the shortest one's km. [default: minutes]"
    )
    speeds: Source | None = _option(
        _DISTANCES, "FILE", "With --roads: a table highway,kmh that replaces default speeds."
    )

    format: str | None = _option(_FILES, "KIND", f"One of {', '.join(KINDS)}. [default: recognised]")
    skip_incomplete: bool | None = _option(
        _FILES, None, "Leave out rows that have no place or no weight.", Needs.TABLE, bool, "--skip-incomplete"
    )
    transpose: bool | None = _option(_FILES, None, "The matrix has a row per site.", Needs.KIND, bool, "--transpose")
    sheet: str | None = _option(_FILES, "NAME", "The workbook's sheet. [default: the first table]", Needs.WORKBOOK)
    layer: str | None = _option(_FILES, "NAME", "The GIS file's layer. [default: its only one]", Needs.LAYERS)
    header: bool | None = _option(
        _FILES,
        None,
        "Whether the first row is a header. [default: recognised]",
        Needs.GRID,
        bool,
        "--header/--no-header",
    )
    encoding: str | None = _option(_FILES, "NAME", "The code page of files that are not Unicode.", Needs.TEXT)
    decimal: str | None = _option(_FILES, "MARK", "'.' or ',', where the file leaves it open.", Needs.TABLE)

    def __post_init__(self) -> None:
        for name in "existing", "exclude", "proposed":  # each is read more than once
            if isinstance(given := getattr(self, name), Iterator):
                object.__setattr__(self, name, tuple(given))
        if isinstance(self.capacity, float) and not self.capacity < math.inf:  # the record of a run could not hold it
            object.__setattr__(self, "capacity", "none")

    @property
    def rules(self) -> dict[str, Any]:
        """The keywords that every way to make an instance takes."""
        return {"existing": self.existing, "exclude": self.exclude, "unserved_cost": self.unserved_cost}

    @property
    def has_side_tables(self) -> bool:
        return self.demand is not None or self.sites is not None or self.has_lists

    @property
    def has_lists(self) -> bool:
        """Whether any file lists existing or proposed sites."""
        return bool(self.existing_files) or self.proposed_file is not None

    @property
    def proposed_file(self) -> Any:
        """The value of `proposed`, unless it lists ids."""
        given = self.proposed
        is_file = isinstance(given, str) and any(map(os.path.exists, {given, given.partition("#")[0]}))
        return given if is_file or isinstance(given, PathLike) or hasattr(given, "columns") else None

    @property
    def existing_files(self) -> list[Source]:
        given = self.existing_file
        return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]

    def conditional(self) -> Iterator[tuple[str, Any, Needs]]:
        """The options that ask for something, and that some inputs have no use for; with their values and needs."""
        for one in fields(self):
            value, needs = getattr(self, one.name), one.metadata["needs"]
            asks_nothing = (needs is Needs.COLUMN and value == "none") or (value is False and one.name != "header")
            if needs and value is not None and not asks_nothing:
                yield one.name, value, needs


INPUT_OPTIONS: dict[str, Option] = {one.name: one.metadata["option"] for one in fields(InputOptions)}
