"""The record of one call of `read`: which options took effect, and what the user has to be told."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from ..core import checks
from ..core.context import Attributes
from ..models.errors import InputError
from ..solvers.runtime.allowance import Progress
from .options import InputOptions, Needs, flag

_PEOPLE = re.compile(
    r"(?<![a-z])(tot(al)?)?(pop(n|ulation|estimate)?|people|persons|residents|(in)?habitante?s|einwohner|bev[oö]lkerung"
    r"|poblaci[oó]n|popula..o)(?![a-z]|.?(dens|share|pct|%))",
    re.IGNORECASE,
)


class Role(Enum):
    """What a file is for."""

    INPUT = auto()
    DEMAND = auto()
    SITES = auto()
    EXISTING = auto()
    PROPOSED = auto()
    OTHER = auto()


OF_SITES = Role.SITES, Role.EXISTING, Role.PROPOSED


class SiteListing(NamedTuple):
    """Where a site's cost and capacity may be found. They are read last, when it is known which rows are sites."""

    source: Any
    sheet: Any  # a `Sheet`, with a row for each id
    columns: Sequence[int]  # those that may hold them


class Kept(NamedTuple):
    """What one table says of its ids, beyond places and weights."""

    role: Role
    attributes: Attributes
    names: Mapping[str, str]
    areas: Mapping[str, str]
    listing: SiteListing


@dataclass
class Reading:
    """`facts` end up in the instance's description, and `notes` in its notes."""

    options: InputOptions = field(default_factory=InputOptions)
    progress: Progress | None = None
    # For a caller that settles the sites later: the costs and capacities that it has, and then those that are read.
    amounts: dict[str, Any] | None = None

    facts: list[str] = field(default_factory=list, init=False)
    notes: list[str] = field(default_factory=list, init=False)
    opened: list[str] = field(default_factory=list, init=False)  # the existing sites that tables name
    proposed: list[str] = field(default_factory=list, init=False)
    kept: list[Kept] = field(default_factory=list, init=False)
    own_sites: set[str] = field(default_factory=set, init=False)  # those that are no customer, whatever their id
    labels: dict[str, Any] = field(default_factory=dict, init=False)  # from a DataFrame's index, by id
    source: Any = field(default=None, init=False)  # the file or the frame in hand
    counts_people: bool = field(default=False, init=False)
    columns: list[str] = field(default_factory=list, init=False)  # of all tables so far, to suggest in an error
    has_weights: bool = field(default=False, init=False)
    lost_rows: bool = field(default=False, init=False)  # whether some rows of the main input were left out
    kind: str = field(default="points", init=False)  # what the main input was recognised as
    role: Role = field(default=Role.INPUT, init=False)  # of the file in hand
    _name: str = field(default="", init=False)
    _unfiltered: list[tuple[str, str, str, list[str]]] = field(default_factory=list, init=False)  # see `unfiltered`
    _first_user: dict[str, Role] = field(default_factory=dict, init=False)  # of each option that has taken effect

    def use(self, option: str) -> Any:
        """An option's value, for code that acts on it. One that is given and never used is refused in the end."""
        self._first_user.setdefault(option, self.role)
        return getattr(self.options, option)

    def use_for_file(self, option: str) -> Any:
        """The same for --sheet and its like, which are for the other files only if the main input has no use for it."""
        is_taken = self.role is not Role.INPUT and self._first_user.get(option) is Role.INPUT
        return None if is_taken else self.use(option)

    def unfiltered(self, option: str, column: str, header: list[str]) -> None:
        """The file in hand lacks a column that its filter names, so the filter has to be meant for another."""
        self._unfiltered.append((option, self._name, column, header))

    def refuse_unused_options(self) -> None:
        for option, name, column, header in self._unfiltered:
            if option not in self._first_user:
                hint = checks.suggestion(column, header)
                raise _Located(f"{name}: {flag(option)} {column!r} names no column. {hint}")
            if option == "existing_where":
                self.notes.append(f"{name}: it has no column {column!r}, so {flag(option)} kept all its rows.")
        for option, value, needs in self.options.conditional():
            if option in self._first_user:
                continue
            if needs is Needs.KIND:
                cure = "Leave that out, or give --format"
                raise InputError(f"it was read as {self.kind}, where {flag(option)} has no meaning. {cure}.")
            if needs is Needs.COLUMN:
                is_there = not self.columns or value in self.columns
                cure = "Leave it out." if is_there else checks.suggestion(str(value), dict.fromkeys(self.columns))
                raise InputError(
                    f"it was read as {self.kind}, and {flag(option)} {value!r} names no column of a table that it "
                    f"applies to. {cure}"
                )
            raise InputError(f"{flag(option, value)} is for {needs.value}, and no input is left for it. Leave it out.")

    def lists(self) -> list[tuple[Any, Role]]:
        """The files that list existing or proposed sites."""
        proposed = [(file, Role.PROPOSED) for file in [self.options.proposed_file] if file is not None]
        return [*((file, Role.EXISTING) for file in self.options.existing_files), *proposed]

    def listed(self, ids: list[str]) -> None:
        """Record the sites of such a file, while it is in hand."""
        (self.proposed if self.role is Role.PROPOSED else self.opened).extend(ids)

    def label(self, ids: Sequence[str], rows: Any) -> None:
        """Record that these sites are those rows, counted from 1, of the table in hand. A file has no labels."""
        if is_frame(self.source):
            self.labels.update(zip(ids, self.source.index[rows - 1].tolist()))
        else:
            self.labels = {site: label for site, label in self.labels.items() if site not in self.own_sites}

    def kept_of_each(self, customers: Sequence[str], sites: Sequence[str]) -> tuple[list[Kept], list[Kept]]:
        """The tables about customers, and about sites. The former also speak of the sites that are customers too."""
        of_customers = [one for one in self.kept if one.role in (Role.INPUT, Role.DEMAND)]
        of_sites = [one for one in self.kept if one.role in OF_SITES]
        if self.kind in ("matrix", "pairs") and not _are_among(sites, customers):
            return of_customers, of_sites
        return of_customers, of_sites + [_without(one, self.own_sites) for one in of_customers]

    def weights_from(self, origin: str) -> None:
        self.has_weights = True
        self.counts_people = bool(_PEOPLE.search(origin))
        self.facts.append(f"weights from {origin}")

    def note(self, text: str) -> None:
        if (text := f"{self._name}: {text}") not in self.notes:
            self.notes.append(text)

    def report(self, task: str) -> None:
        if self.progress:
            self.progress(task, 0, None)

    @contextmanager
    def inside(self, source: Any, role: Role = Role.OTHER) -> Iterator[None]:
        """Put a file's name before each note and error that arises in it."""
        outer = self._name, self.role, self.source
        self._name, self.role, self.source = name_of(source), role, source
        self.report(f"Reading {self._name}")
        try:
            yield
        except _Located:
            raise
        except InputError as error:
            raise _Located(f"{self._name}: {error}") from None
        finally:
            self._name, self.role, self.source = outer


def _are_among(sites: Sequence[str], customers: Sequence[str]) -> bool:
    """Whether a table of distances is between one set of places. Mere row and column numbers do not show that."""
    are_numbered = customers[-1] == str(len(customers)) and len(sites) < len(customers)
    return not are_numbered and set(sites) <= set(customers)


def _without(kept: Kept, ids: set[str]) -> Kept:
    if not ids:
        return kept
    attributes = kept.attributes._replace(ids=["" if name in ids else name for name in kept.attributes.ids])
    names, areas = ({name: text for name, text in one.items() if name not in ids} for one in (kept.names, kept.areas))
    return kept._replace(attributes=attributes, names=names, areas=areas)


class _Located(InputError):
    """An error that names its file already. `read` raises it again as a plain `InputError`."""


def name_of(source: Any) -> str:
    return "the DataFrame" if is_frame(source) else str(source)


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns")
