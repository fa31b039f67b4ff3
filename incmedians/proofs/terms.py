"""The money and the rules that a proof is about: from its file and from the caller, as rows for the checker."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import money
from ..core import checks
from ..core.territory import Territory
from ..models.errors import InputError
from ..objectives.base import Objective
from ..request import Restriction
from ..rules import Rules
from ..stages import Budget, Count, Stage
from . import checker, given
from .checker import EPSILON, Array, Limits
from .file import Archive


@dataclass(frozen=True)
class Terms:
    """The lists have an entry for each k of the proof."""

    steps: list[Restriction]
    rows: list[checker.Rows]
    multipliers: list[Array]
    budgets: tuple[float, ...] | None
    travel_cost: float | None

    def first_broken(self, order: Array, ks: Sequence[int]) -> str | None:
        for step, rows, k in zip(self.steps, self.rows, ks):
            for r in checker.broken(rows, order[:k]):
                return f"at k = {k} its sites break {step.names[r]}"
        return None

    def in_money(
        self, own: list[Limits], best: list[Limits], order: Array, ks: Sequence[int]
    ) -> tuple[list[Limits], list[Limits]]:
        """With a travel cost, the totals: the sites' own, rounded up, and the least possible, rounded down."""
        if (rate := self.travel_cost) is None:
            return own, best
        error = (len(order) + 8) * EPSILON
        totals = (one.cost + float(rows.opening[order[:k]].sum()) for one, rows, k in zip(own, self.rows, ks))
        least = (one.cost * rate * (1 - error) for one in best)
        return [Limits(total * rate * (1 + error), 0.0) for total in totals], [Limits(one, 0.0) for one in least]


def terms_of(
    archive: Archive,
    objective: Objective,
    ks: Sequence[int],
    rules: Rules | None,
    budgets: Iterable[float] | None,
    travel_cost: float | None,
) -> Terms | None:
    """None for a proof about plain counts. What the caller gives has to be what the proof was made with."""
    territory = objective.territory
    stored = tuple(archive.listed("rules") or ())
    if stored != (rules.kinds if rules else ()):
        under = f"under the rules {checks.quoted(stored)}" if stored else "without rules"
        raise InputError(f"it was made {under}. Give the same --at-least-per-area, --at-most-per-area and rules.")
    numbers, amounts, rate = archive.per_step("step"), archive.per_step("budget"), archive.listed("travel_cost")
    if travel_cost is not None and travel_cost != rate:
        raise InputError(f"it is about {f'the travel cost {rate!r}' if rate else 'no travel cost'}. Leave that out.")
    if budgets is not None:
        asked = [stage.limit for stage in money.phases(territory, budgets)]
        if asked != (made := archive.listed("phases") or amounts) or not set(amounts or ()) <= set(asked):
            about = f"the budgets {checks.quoted(made)}" if made else "no budget"
            raise InputError(f"it is about {about}. Leave out --budget and --budgets.")
    if not archive.is_ruled:
        return None

    stages = _stages(territory, ks, amounts, rate)
    if numbers is None or (isinstance(stages[0], Count) and numbers != list(ks)) or min(numbers) < 1:
        raise InputError("'step' must have each k itself or, under money, the number of its phase.")
    steps = [Restriction.of(number, stage, rules, objective) for number, stage in zip(numbers, stages)]
    for what, one, other in zip(
        ("rules or areas", "site costs", "capacities"), archive.listed("terms") or (), given.terms(territory, steps)
    ):
        if one != other:
            raise InputError(f"it was made with other {what}. Give those that the proof was made with.")
    ends = np.cumsum([len(step.choice.rows.limit) for step in steps])
    multipliers = np.split(archive.multipliers(int(ends[-1])), ends[:-1])
    rows = [given.rows(territory, step) for step in steps]
    return Terms(steps, rows, multipliers, tuple(amounts) if amounts else None, rate)


def _stages(territory: Territory, ks: Sequence[int], amounts: list[float] | None, rate: float | None) -> list[Stage]:
    if amounts and rate is not None:
        raise InputError("it has both budgets and a travel cost. Write it again.")
    if amounts:
        costs = money.site_costs(territory, "this proof")
        return [Budget(checks.amount(amount, "each budget", checks.LARGEST), costs) for amount in amounts]
    return list(map(Count, ks)) if rate is None else [money.priced(territory, rate)] * len(ks)
