"""Sites that a result points out, on its maps and in its layers."""

from __future__ import annotations

from typing import NamedTuple

MARKS = {  # each role, with what a legend says of it
    "closed site": "Closed",
    "best site": "Best choice",
    "weakest site": "Best to drop",
    "better site": "Best to open instead",
}


class Mark(NamedTuple):
    site: str
    role: str
    k: int  # it is shown from this step on
