"""Under money and rules: which steps count, a first set for each, and the error that names what cannot be obeyed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from ...models.errors import InputError
from ...request import Request, Restriction, require_routes
from ...solvers.arrays import Indices
from ...solvers.ruled import feasibility
from ...solvers.ruled.costing import Costing
from ...solvers.ruled.feasibility import Feasibility
from ...solvers.ruled.greedy import guessed_value
from ...solvers.runtime.allowance import Allowance, Status
from ...stages import Count

NAMING_SECONDS = 10  # for making the list of contradicting rules short
MOST_NAMED = 8
ROUTES = "a route for every customer"


class Obeyable(NamedTuple):
    """The steps that count, each with a set that obeys and serves everyone."""

    steps: list[Restriction]
    sets: list[Indices]
    undecided: set[int]  # the numbers of other steps, at which it is open whether a set gives everyone a route


def require_some_step(request: Request, allowance: Allowance) -> None:
    """Refuse rules that hold at no step, before any distance is worked out."""
    for step in reversed(request.restrictions):
        found = feasibility.obeying([step.choice.rows], -np.ones(step.choice.rows.n), allowance)
        if found.chain is not None or found.stop:
            return
    _refuse(request, request.restrictions[-1:], None, allowance)


def obeyable(request: Request, costing: Costing, allowance: Allowance) -> Obeyable:
    require_routes(request.territory, costing.problem)
    allowance.report("Trying the rules")
    score = guessed_value(costing, request.site_costs, request.seed)
    known = Obeyable([], [], set())
    for step in request.restrictions:
        found = feasibility.any_chain(costing, [step.choice.rows], score, allowance, request.settings.ruled)
        if found.chain is not None:
            known.steps.append(step)
            known.sets.append(found.chain[0])
        elif found.stop is Status.HEURISTIC:
            known.undecided.add(step.number)
        elif found.stop:  # the step may count, so no plan may pass over its rules
            _refuse(request, [step], found, allowance)
    if not known.steps:
        _refuse(request, [step], found, allowance)
    return known


def first_chain(
    request: Request, costing: Costing, steps: Sequence[Restriction], allowance: Allowance
) -> list[Indices]:
    """Nested sets that obey at all these steps."""
    rows = [step.choice.rows for step in steps]
    found = feasibility.any_chain(
        costing, rows, guessed_value(costing, request.site_costs, request.seed), allowance, request.settings.ruled
    )
    if found.chain is None:
        _refuse(request, steps, found, allowance)
    return found.chain


def _refuse(
    request: Request, steps: Sequence[Restriction], found: Feasibility | None, allowance: Allowance
) -> NoReturn:
    what = "plan" if len(steps) > 1 else "set of sites"
    if found and found.stop:
        raise InputError(
            f"the search stopped before it found a {what} that meets the request{_when(request, steps, ' at ')}, with "
            f"{ROUTES}. There may be one. Let it run longer, loosen the request, or give --unserved-cost X."
        )
    stages = list(found.stages if found else (step.choice.rows for step in steps))
    naming = replace(Allowance.lasting(min(NAMING_SECONDS, allowance.seconds + 1)), interrupt=allowance.interrupt)
    if len(steps) == 1:  # rules that contradict each other are named before those that only do not fit the step
        rules = stages[0].only(range(len(steps[0].rules)))
        alone = feasibility.obeying([rules], -np.ones(rules.n), naming)
        stages = [rules] if alone.chain is None and not alone.stop else stages
    titles = [[*step.names, ROUTES] for step in steps]
    names = dict.fromkeys(
        titles[t][min(r, len(titles[t]) - 1)] + _when(request, steps[t : t + 1], " at ") * (len(steps) > 1)
        for t, r in feasibility.conflict(stages, naming)
    )
    listed = "; ".join(list(names)[:MOST_NAMED]) + f"; and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)
    cure = "Loosen one" if len(names) > 1 else "Change it"
    if any(name.startswith(ROUTES) for name in names):
        cure += ", or give --unserved-cost X to charge a customer with no route the distance X"
    if len(steps) > 1:
        raise InputError(
            f"no nested plan obeys the rules, though each step alone can: a site that is open stays open. These "
            f"contradict each other: {listed}. {cure}."
        )
    scope = f" at any step. {_when(request, steps, 'At ')}," if len(request.restrictions) > 1 else ":"
    fault = "these contradict each other" if len(names) > 1 else "this cannot be met"
    raise InputError(f"no {what} meets the request{scope} {fault}: {listed}. {cure}.")


def _when(request: Request, steps: Sequence[Restriction], lead: str) -> str:
    if len(steps) > 1 or len(request.restrictions) == 1:
        return ""
    return f"{lead}{'k =' if isinstance(steps[0].stage, Count) else 'phase'} {steps[0].number}"


def require_obeyed(request: Request, step: Restriction, sites: Indices) -> None:
    """Refuse a list of the user's that breaks a rule."""
    if len(broken := step.choice.rows.broken(sites)):
        more = f", and {len(broken) - 1:,} more" * (len(broken) > 1)
        which = "the proposed sites" if len(sites) == len(request.proposed) else f"the first {len(sites):,} proposed"
        raise InputError(
            f"{which} break {step.names[broken[0]]}{more}. A list is only held against sets that obey the same rules "
            f"as it does: change the list, or leave the rule out."
        )
