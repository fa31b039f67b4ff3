"""The options of one reading, and what it has to tell the user."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ..models.errors import InputError
from ..solvers.runtime.allowance import Progress
from .options import InputOptions


@dataclass
class Reading(InputOptions):
    """The state of one call of `read`. `facts` end up in the instance's description, and `notes` in its notes."""

    facts: list[str] = field(default_factory=list, init=False)
    notes: list[str] = field(default_factory=list, init=False)
    opened: list[str] = field(default_factory=list, init=False)  # the existing sites that tables name
    found_existing_column: bool = field(default=False, init=False)
    found_layer: bool = field(default=False, init=False)
    kind: str = field(default="points", init=False)  # what the main input was recognised as
    progress: Progress | None = field(default=None, init=False)
    _name: str = field(default="", init=False)

    @property
    def rules(self) -> dict[str, Any]:
        return {"existing": self.existing, "exclude": self.exclude, "unserved_cost": self.unserved_cost}

    def note(self, text: str) -> None:
        if (text := f"{self._name}: {text}") not in self.notes:
            self.notes.append(text)

    def report(self, task: str) -> None:
        if self.progress:
            self.progress(task, 0, None)

    @contextmanager
    def inside(self, source: Any) -> Iterator[None]:
        """Put a file's name before each note and error that arises in it."""
        outer, self._name = self._name, name_of(source)
        self.report(f"Reading {self._name}")
        try:
            yield
        except _Located:
            raise
        except InputError as error:
            raise _Located(f"{self._name}: {error}") from None
        finally:
            self._name = outer


class _Located(InputError):
    """An error that names its file already. `read` raises it again as a plain `InputError`."""


def name_of(source: Any) -> str:
    return "the DataFrame" if is_frame(source) else str(source)


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns")
