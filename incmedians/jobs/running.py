"""The frame of every job: a search, and then its report."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Protocol, TypeVar

from ..core import checks, files
from ..request import Request, clock
from ..solvers.runtime.allowance import Allowance, Status
from . import checkpoint, targets


class Findings(Protocol):
    @property
    def stop(self) -> Status | None:
        """What cut the search short, if anything did."""


Found = TypeVar("Found", bound=Findings)
Answer = TypeVar("Answer")


def run(
    request: Request,
    search: Callable[[Request, Allowance], Found],
    report: Callable[[Request, Found, Allowance], Answer],
) -> Answer:
    """A first Ctrl-C ends the search, and never the report. The checkpoint is kept until there is a result."""
    if request.proof is not None:
        files.check_writable([checks.path(request.proof, "proof")], request.territory.sources)
    if request.is_ruled:
        request.restrictions  # noqa: B018  (reading the user's rules is outside the time limit, like reading a file)
    with clock(request.time_limit, request.progress, request.jobs) as allowance:
        cover = targets.full_cover(request, allowance)
        found = search(request, allowance)
        result = targets.with_cover(report(request, found, allowance), cover)
    if request.checkpoint is not None and found.stop is None:
        checkpoint.clear(Path(request.checkpoint))
    return result
