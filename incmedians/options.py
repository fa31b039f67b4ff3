"""Each option of a job, declared once: the command line makes its flag from this, and the jobs check it by this.

Nothing heavy is imported here, so that `--help` starts fast. The options of reading are in `inputs/options.py`.
"""

from __future__ import annotations

import math
import pkgutil
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any


class Group(StrEnum):
    """The headings of `--help`, in their order."""

    QUESTION = "What to find"
    SITES = "Sites"
    RULES = "Money and rules"
    OUTPUT = "Output"
    SEARCH = "The search"
    COLUMNS = "Columns, where they are not recognised"
    DISTANCES = "Distances"
    FILES = "Unusual files"


@dataclass(frozen=True)
class Option:
    group: Group
    kind: Any  # the type that the command line converts to
    metavar: str | None
    help: str
    default: Any = None  # `...` if it is required
    flags: tuple[str, ...] = ()  # where the name does not give them
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None  # the least value and the greatest; a float stays below the latter


def switch(group: Group, help: str, *flags: str) -> Option:
    return Option(group, bool, None, help, False, flags)


def choice(group: Group, help: str, *choices: str) -> Option:
    """The first is the default."""
    return Option(group, str, None, help, choices[0], choices=choices)


def objective_names(folders: Iterable[str] = (str(Path(__file__).with_name("objectives")),)) -> list[str]:
    """The default first. They are the modules of `objectives/`, which are too heavy to import for this."""
    names = {module.name.replace("_", "-") for module in pkgutil.iter_modules(folders)}
    return ["distance", *sorted(names - {"base", "distance"})]


_QUESTION, _RULES, _OUTPUT, _SEARCH = Group.QUESTION, Group.RULES, Group.OUTPUT, Group.SEARCH
_AMOUNT = 0, math.inf

OPTIONS = {
    "k": Option(_QUESTION, int, "K", "New sites to open. [default: an OR-Library file's p]", flags=("-k",)),
    "max_k": Option(_QUESTION, int, "K", "New sites to plan for. [default: all, but at most 50]"),
    "phases": Option(_QUESTION, str, "K,K", "Let only these k count, as in 5,10,20."),
    "budget": Option(_RULES, float, "B", "In place of -k: the best sites that cost at most this."),
    "budgets": Option(_RULES, str, "B,B", "Phases in money, each the total so far, as in 20,50,100."),
    "travel_cost": Option(_RULES, float, "RATE", "In place of -k: the least site costs + RATE × weight × distance."),
    "at_least_per_area": Option(_RULES, int, "N", "New sites in each area that has candidates."),
    "at_most_per_area": Option(_RULES, int, "N", "New sites in any one area."),
    "objective": choice(
        _QUESTION, "The mean trip, coverage --within a distance, or the worst trip.", *objective_names()
    ),
    "power": Option(_QUESTION, float, "P", "Weigh long trips more: the cost is weight × distance^P, as in 2.", 1.0),
    "within": Option(_QUESTION, float, "D", "Demand within this distance counts as covered.", limits=_AMOUNT),
    "target_share": Option(_QUESTION, float, "SHARE", "Name the first k that covers this share, as in 0.9."),
    "target_mean": Option(_QUESTION, float, "D", "Name the first k whose mean distance is at most D.", limits=_AMOUNT),
    "out": Option(_OUTPUT, Path, "DIR", "Also write the result's files to this folder."),
    "proof": Option(_OUTPUT, Path, "FILE", "Also write a proof, as .npz, that 'verify' checks without the solver."),
    "json": switch(_OUTPUT, "Print one JSON object instead of a table.", "--json"),
    "details": switch(_OUTPUT, "Show every column that the report has.", "--details"),
    "quiet": switch(_OUTPUT, "Show no progress, and not what was read. Notes still show.", "--quiet", "-q"),
    "time_limit": Option(_SEARCH, float, "SECONDS", "Stop then, with the best so far and a bound."),
    "gap": Option(_SEARCH, float, "FRACTION", "Stop once the proof is this near, as in 0.001.", 0.0, limits=(0, 1)),
    "seed": Option(_SEARCH, int, "N", "The same seed gives the same answer.", 0, limits=_AMOUNT),
    "jobs": Option(_SEARCH, int, "N", "Threads to use. [default: one for each core]", limits=(1, 1024)),
    "scheduler": Option(_SEARCH, str, "ADDRESS", "Work on separate k on this Dask cluster."),
}

# `method` has other values for each kind of result.
METHODS = {
    "plan": choice(
        _SEARCH,
        "'optimal' proves that no order is better; 'doubling' and 'randomized' are the paper's.",
        *("polished", "optimal", "doubling", "randomized", "greedy"),
    ),
    "closing": choice(
        _SEARCH,
        "'optimal' proves that no order is better; 'greedy' closes what is missed least each time.",
        *("polished", "optimal", "doubling", "randomized", "greedy"),
    ),
    "solve": choice(_SEARCH, "'milp' is the whole textbook model in HiGHS.", "auto", "milp", "heuristic"),
    "relaxation": choice(_SEARCH, "'milp' is the whole textbook model in HiGHS.", "auto", "milp"),
    "fractional": choice(
        _SEARCH,
        "'textbook' is the whole LP; 'doubling' and 'averaged' are the paper's chains.",
        *("auto", "textbook", "doubling", "averaged"),
    ),
}
