"""The benchmarks of facility location: OR-Library's warehouse files, and UflLib's with a row per site."""

from __future__ import annotations

import math
import re
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...core import checks
from ...instance import Instance
from ...models.errors import InputError
from ...solvers.arrays import Floats
from ...solvers.problem.formulas import rounded_in_place
from .. import arrays
from ..options import AMOUNTS
from ..reading import Reading
from . import sides, unreachable

_HEAD = re.compile(
    r"\s*(?P<name>FILE:[^\n]*\n\s*)?(?P<n>[0-9]{1,30})[ \t]+(?P<m>[0-9]{1,30})(?P<by_site>[ \t]+0)?[ \t]*(\n|$)"
)
_FIRST_SITE = re.compile(r"\s*(capacity|[0-9.]+) +[0-9.]+ *\n")
_NOT_TWO_WORDS = re.compile(r"^ *\S+( +\S+ +\S.*| *)$", re.MULTILINE)


class _Content(NamedTuple):
    opening: Floats
    capacities: Floats  # NaN where the file has the word "capacity"
    demands: Floats | None
    costs: Floats  # a row per customer, for all of its demand


def resembles(text: str) -> bool:
    """Whether it starts as such a file does. A matrix of two columns may too, but its lines are all alike."""
    if not (head := _HEAD.match(text)):
        return False
    if head["by_site"]:
        return bool(head["name"])
    is_ragged = "\t" not in text and _NOT_TWO_WORDS.search(text, head.end())  # tabs may stand around empty cells
    return bool(_FIRST_SITE.match(text, head.end()) and is_ragged)


def is_warehouse(text: str) -> bool:
    """Whether it also has exactly the numbers that its first line promises."""
    head = _HEAD.match(text)
    return head is not None and resembles(text) and len(text[head.end() :].split()) == _promised(head)


def _promised(head: re.Match[str]) -> int:
    n, m = int(head["n"]), int(head["m"])
    return n * (m + 2) if head["by_site"] else 2 * n + m * (n + 1)


def read(text: str, reading: Reading) -> Instance:
    """A customer's weight is its demand, and a distance is the cost of one unit of that."""
    options = reading.options
    opening, capacities, demands, costs = _content(text)
    customers, sites = checks.ids(None, len(costs), "customer"), checks.ids(None, len(opening), "site")
    reading.facts.append("a warehouse file" + " with a row per site" * (demands is None))
    checks.non_negative(opening, lambda f: f"the opening cost of site {sites[f]}")
    limits = _limits(capacities, reading) if options.capacity is None else None
    unreachable.settle(
        costs, lambda cell: (customers[cell // len(sites)], sites[cell % len(sites)]), reading, rounding=False
    )
    arrays.table(costs, customers, sites)  # checked as the file has them
    weights, located = None, None
    if demands is not None:
        demands = _weights(demands, costs, limits is not None or options.capacity not in (None, "none"), reading)
        costs /= np.where(demands > 0, demands, 1)[:, None]
    if options.demand is not None:
        _, weights, located = sides.demand(reading, customers)
    elif demands is not None and options.weight != "none":
        weights = demands
        reading.weights_from("its demands")
    kept, sites_located = sides.candidate_sites(reading, sites)
    sites = tuple(sites[f] for f in kept)
    own = {"site_cost": opening if options.site_cost is None else None, "capacity": limits}
    amounts: dict[str, Any] = {option: values[kept] for option, values in own.items() if values is not None}
    reading.facts += [f"its own {AMOUNTS[option]}" for option in amounts]
    table = arrays.table(rounded_in_place(costs.take(kept, axis=1), arrays.rounding(options.round)), customers, sites)
    instance = arrays.assemble(table, weights, customers, sites, **options.rules, **amounts)
    return sides.with_map(instance, located, sites_located, reading)


def _content(text: str) -> _Content:
    if not (head := _HEAD.match(text)):
        raise InputError(
            "a warehouse file starts with a line 'sites customers', or with 'FILE: name' and a line 'sites customers "
            "0'. Mend that, or give another --format."
        )
    n, m, words = int(head["n"]), int(head["m"]), text[head.end() :].split()
    checks.place_count(n, "sites")
    checks.place_count(m, "customers")
    if len(words) != _promised(head):
        raise InputError(
            f"its first line promises {checks.plural(n, 'site')} and {checks.plural(m, 'customer')}, which take "
            f"{_promised(head):,} numbers, but {len(words):,} follow. Check that line, and that the file is whole."
        )
    unstated = [] if head["by_site"] else [place for place in range(0, 2 * n, 2) if words[place] == "capacity"]
    values = np.fromiter(map(_number, words), float, len(words))
    if len(bad := np.setdiff1d(np.flatnonzero(~np.isfinite(values)), unstated)):
        at = next(islice(re.compile(r"\S+").finditer(text, head.end()), int(bad[0]), None))
        line = text.count("\n", 0, at.start()) + 1
        raise InputError(f"line {line} holds {at[0][:40]!r}, which is not a finite number. Mend it.")
    if not head["by_site"]:
        of_customers = values[2 * n :].reshape(m, n + 1)
        return _Content(values[1 : 2 * n : 2], values[: 2 * n : 2], of_customers[:, 0], of_customers[:, 1:].copy())
    rows = values.reshape(n, m + 2)
    if len(bad := np.flatnonzero(rows[:, 0] != np.arange(1, n + 1))):
        raise InputError(
            f"the row of site {bad[0] + 1} starts with {rows[bad[0], 0]:g}. Each has the site's number, its opening "
            f"cost and {checks.plural(m, 'more cost')}. Mend that row, or the one before."
        )
    return _Content(rows[:, 1], np.full(n, math.inf), None, rows[:, 2:].T.copy())


def _number(word: str) -> float:
    try:
        return math.nan if "_" in word else float(word)
    except ValueError:
        return math.nan


def _limits(capacities: Floats, reading: Reading) -> Floats | None:
    if np.isnan(capacities).any():
        raise InputError(
            "it has the word 'capacity' in the place of a number. Give --capacity N, or --capacity none for no limit."
        )
    if not capacities.any():
        reading.note("its capacities are all 0, which was taken as no limit.")
    return capacities if capacities.any() and np.isfinite(capacities).any() else None


def _weights(demands: Floats, costs: Floats, has_limits: bool, reading: Reading) -> Floats:
    """A customer with no demand may still have costs. The weight 1 keeps those, but it would take up capacity."""
    checks.non_negative(demands, lambda u: f"the demand of customer {u + 1}")
    if len(idle := np.flatnonzero(demands == 0)) and (reading.options.demand is not None or reading.options.weight):
        raise InputError(
            f"customer {idle[0] + 1} has a demand of 0, so its cost for each unit is not known, and it cannot take "
            "another weight. Mend that demand, or leave out --demand and --weight."
        )
    if not len(paying := idle[costs[idle].any(axis=1)]):
        return demands
    named = checks.quoted((paying + 1).tolist())
    if has_limits:
        raise InputError(
            f"some customers have costs but a demand of 0: {named}. Mend their demand, or give --capacity none."
        )
    reading.note(f"some customers have costs but a demand of 0: {named}. They have the weight 1, so the costs count.")
    demands[paying] = 1
    return demands
