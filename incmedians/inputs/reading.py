"""The record of one call of `read`: which options took effect, and what the user has to be told."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from ..core import checks
from ..models.errors import InputError
from ..solvers.runtime.allowance import Progress
from .options import InputOptions, Needs, flag


class Role(Enum):
    """What a file is for."""

    INPUT = auto()
    DEMAND = auto()
    SITES = auto()
    EXISTING = auto()
    OTHER = auto()


@dataclass
class Reading:
    """`facts` end up in the instance's description, and `notes` in its notes."""

    options: InputOptions = field(default_factory=InputOptions)
    progress: Progress | None = None

    facts: list[str] = field(default_factory=list, init=False)
    notes: list[str] = field(default_factory=list, init=False)
    opened: list[str] = field(default_factory=list, init=False)  # the existing sites that tables name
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

    def weights_from(self, origin: str) -> None:
        self.has_weights = True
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
        outer = self._name, self.role
        self._name, self.role = name_of(source), role
        self.report(f"Reading {self._name}")
        try:
            yield
        except _Located:
            raise
        except InputError as error:
            raise _Located(f"{self._name}: {error}") from None
        finally:
            self._name, self.role = outer


class _Located(InputError):
    """An error that names its file already. `read` raises it again as a plain `InputError`."""


def name_of(source: Any) -> str:
    return "the DataFrame" if is_frame(source) else str(source)


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns")
