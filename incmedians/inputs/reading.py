"""The options of one reading, and what it has to tell the user."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ..models.errors import InputError


@dataclass
class Reading:
    """The options are those of `read`. `facts` end up in the instance's description, and `notes` in its notes."""

    format: str | None = None
    id: Any = None
    weight: str | None = None
    lat: str | None = None
    lon: str | None = None
    x: str | None = None
    y: str | None = None
    customer: str | None = None
    site: str | None = None
    distance: str | None = None
    demand: Any = None
    sites: Any = None
    site_id: Any = None
    existing: Any = ()
    exclude: Any = ()
    unreachable: float | None = None
    unserved_cost: float | None = None
    round: str | None = None
    metric: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header: bool | None = None

    facts: list[str] = field(default_factory=list, init=False)
    notes: list[str] = field(default_factory=list, init=False)
    _name: str = field(default="", init=False)

    @property
    def rules(self) -> dict[str, Any]:
        return {"existing": self.existing, "exclude": self.exclude, "unserved_cost": self.unserved_cost}

    def note(self, text: str) -> None:
        if (text := f"{self._name}: {text}") not in self.notes:
            self.notes.append(text)

    @contextmanager
    def inside(self, source: Any) -> Iterator[None]:
        """Put a file's name before each note and error that arises in it."""
        outer, self._name = self._name, name_of(source)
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
