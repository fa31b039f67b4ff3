"""Under money and rules: which steps count, a first set for each, and the error that names what cannot be obeyed."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from ...capacities import ROOM
from ...core import checks
from ...models.errors import InputError
from ...objectives.base import Objective
from ...request import Request, Restriction, require_routes
from ...solvers.arrays import Floats, Indices
from ...solvers.ruled import feasibility
from ...solvers.ruled.costing import Costing
from ...solvers.ruled.feasibility import Feasibility
from ...solvers.ruled.greedy import guessed_value
from ...solvers.ruled.rows import Choosing, Rows
from ...solvers.runtime.allowance import Allowance, Status
from ...stages import Count, Priced

NAMING_SECONDS = 10  # for making the list of contradicting rules short
MOST_NAMED, MOST_EXPLAINED = 8, 3  # rows in a message, and steps in a result
ROUTES = "serving every customer"


class Obeyable(NamedTuple):
    """The steps that count, each with a set that obeys and serves everyone."""

    steps: list[Restriction]
    sets: list[Indices]
    undecided: set[int]  # the numbers of other steps, at which it is open whether a set serves everyone
    conflicts: list[str]  # why no set meets some other steps


def require_capacity(objective: Objective, unheld: float, sites: str, cure: str = "Allow more sites") -> None:
    """Refuse to leave weight unserved that has to be served. `sites` says which can hold no more."""
    if unheld and math.isinf(objective.unserved_charge):
        total = float(objective.territory.weights.sum())
        raise InputError(
            f"the capacities fall short by {unheld:,.10g}: {sites} can hold {total - unheld:,.10g} at most, and the "
            f"weights add up to {total:,.10g}. {cure}, raise --capacity, or give --unserved-cost X. What does not "
            "fit then counts as being X away."
        )


def _most_sites(request: Request) -> str:
    stage = request.restrictions[-1].stage
    sites = "all sites" if isinstance(stage, Priced) else f"new sites for a budget of {stage.limit:.15g}"
    if isinstance(stage, Count):
        sites = f"the {stage.limit:,} that are left" if request.closure else checks.plural(stage.limit, "new site")
    return sites + ", with the existing ones," * bool(request.territory.existing and not isinstance(stage, Priced))


def _possible(request: Request) -> list[Restriction]:
    """The steps whose sites have room for all who have to be served."""
    is_charged = request.objective.unserved_charge < math.inf
    return [step for step in request.restrictions if is_charged or not step.holding.unheld]


def require_some_step(request: Request, allowance: Allowance) -> None:
    """Refuse rules that hold at no step, before any distance is worked out."""
    if request.closure:
        everything = request.restriction(0, Count(len(request.territory.candidates))).holding.unheld
        require_capacity(request.objective, everything, "all sites, with none closed,", "Add sites")
    cure = "Close fewer" if request.closure else "Allow more sites"
    require_capacity(request.objective, request.restrictions[-1].holding.unheld, _most_sites(request), cure)
    if request.closure:  # which has no rules
        return
    part = allowance.part(at_least=feasibility.PATIENCE)
    for step in _possible(request):
        found = feasibility.obeying([step.choice.rows], -np.ones(step.choice.rows.n), part)
        if found.chain is not None or found.stop:
            return
    _refuse(request, request.restrictions[-1:], Feasibility(None, [request.restrictions[-1].choice.rows]), allowance)


def obeyable(request: Request, costing: Costing, allowance: Allowance, tried: Sequence[Indices] = ()) -> Obeyable:
    """Sets that have been `tried` spare a search for each step whose size they have, if they will do."""
    require_routes(request.territory, costing.problem)
    allowance.report("Finding a first choice")
    part = allowance.part(at_least=feasibility.PATIENCE)
    value = guessed_value(costing, request.site_costs, request.seed)
    known = Obeyable([], [], set(), [])
    unmet: list[tuple[Restriction, Feasibility]] = []  # the last of each run of steps that no set can meet
    for step in _possible(request):
        score = _favouring(value, known.sets[-1] if known.sets else [])
        found = _among(tried, [step], costing) or feasibility.any_chain(
            costing, [step.choice.rows], score, part, request.settings.ruled
        )
        if found.chain is not None:
            known.steps.append(step)
            known.sets.append(found.chain[0])
        elif found.stop is Status.HEURISTIC:
            known.undecided.add(step.number)
        elif found.stop and known.steps and isinstance(step.stage, Count):  # the order can end here
            break
        elif found.stop:  # the step may count, so no plan may pass over its rules
            _refuse(request, [step], found, allowance)
        elif not unmet or (known.steps and unmet[-1][0].number < known.steps[-1].number):
            unmet.append((step, found))
        elif not known.steps:
            unmet[-1] = step, found
    if not known.steps:
        _refuse(request, [step], found, allowance)
    for step, found in unmet[:MOST_EXPLAINED] if request.rules else ():
        names = _contradicting(request, [step], found, part)
        known.conflicts.append(f"{_when(request, [step], 'At ')}, {_as_a_fault(names)}.")
    return known


def _among(tried: Sequence[Indices], steps: Sequence[Restriction], costing: Costing) -> Feasibility | None:
    """Those of these nested sets that have the steps' sizes, if they obey and serve everyone."""
    rows = [step.choice.rows for step in steps]
    chain = [sites for step in steps for sites in tried if len(sites) == step.choice.size]
    if len(chain) < len(steps) or not all(map(Rows.allow, rows, chain)) or costing.lacking(chain[0], 1):
        return None
    return Feasibility(chain, rows)


def _favouring(value: Floats, sites: Sequence[int] | Indices) -> Floats:
    """A score with which a greedy choice takes these sites first."""
    return value + value.max() * np.isin(np.arange(len(value)), sites)


def first_chain(
    request: Request,
    costing: Costing,
    steps: Sequence[Restriction],
    allowance: Allowance,
    last: Sequence[int] | Indices = (),
    tried: Sequence[Indices] = (),
) -> list[Indices]:
    """Nested sets that obey at all these steps. It tries those within a set that obeys at the `last`, first."""
    rows = [step.choice.rows for step in steps]
    score = _favouring(guessed_value(costing, request.site_costs, request.seed), last)
    found = _among(tried, steps, costing) or feasibility.any_chain(
        costing, rows, score, allowance.part(at_least=feasibility.PATIENCE), request.settings.ruled
    )
    if found.chain is None:
        _refuse(request, steps, found, allowance)
    return found.chain


def _contradicting(
    request: Request, steps: Sequence[Restriction], found: Feasibility, allowance: Allowance
) -> list[str]:
    """The names of a few rows that no chain obeys."""
    stages = list(found.stages)
    if len(steps) == 1:  # rules that contradict each other are named before those that only do not fit the step
        rules = stages[0].only(range(len(steps[0].rules)))
        alone = feasibility.obeying([rules], -np.ones(rules.n), allowance)
        stages = [rules] if alone.chain is None and not alone.stop else stages
    titles = [[*step.names, ROUTES] for step in steps]
    names = (
        titles[t][min(r, len(titles[t]) - 1)] + _when(request, steps[t : t + 1], " at ") * (len(steps) > 1)
        for t, r in feasibility.conflict(stages, allowance)
    )
    return list(dict.fromkeys(names))


def _as_a_fault(names: list[str]) -> str:
    """The last is always named, since a step's own count or budget comes after its rules."""
    fault = "these contradict each other" if len(names) > 1 else "this cannot be met"
    if len(names) > MOST_NAMED:
        names = [*names[: MOST_NAMED - 2], f"{len(names) - MOST_NAMED + 1:,} more", names[-1]]
    return f"{fault}: {'; '.join(names)}"


def _refuse(request: Request, steps: Sequence[Restriction], found: Feasibility, allowance: Allowance) -> NoReturn:
    what = "plan" if len(steps) > 1 else "set of sites"
    charge = ", or give --unserved-cost X to charge those who are left out the distance X"
    if found.stop:
        has_routes = len(found.stages[0].limit) > len(steps[0].choice.rows.limit) + 1
        raise InputError(
            f"the search stopped before it found a {what} that meets the request{_when(request, steps, ' at ')}. "
            f"There may be one. Let it run longer, or loosen the request{charge * has_routes}."
        )
    naming = replace(Allowance.lasting(min(NAMING_SECONDS, allowance.seconds + 1)), interrupt=allowance.interrupt)
    names = _contradicting(request, steps, found, naming)
    cure = ("Loosen one" if len(names) > 1 else "Change it") + charge * any(
        name.startswith((ROUTES, ROOM)) for name in names
    )
    if len(steps) > 1:
        raise InputError(
            "no nested plan obeys the rules, though each step alone can. A site that is open stays open, so "
            f"{_as_a_fault(names)}. {cure}."
        )
    scope = f" at any step. {_when(request, steps, 'At ')}," if len(request.restrictions) > 1 else ":"
    raise InputError(f"no {what} meets the request{scope} {_as_a_fault(names)}. {cure}.")


def _when(request: Request, steps: Sequence[Restriction], lead: str) -> str:
    if len(steps) > 1 or len(request.restrictions) == 1:
        return ""
    is_counted = request.proposed or isinstance(steps[0].stage, Count)
    return f"{lead}{'k =' if is_counted else 'phase'} {steps[0].number}"


def require_obeyed(request: Request, step: Restriction, sites: Indices) -> None:
    """Refuse a list of the user's that breaks a rule."""
    if len(broken := [r for r in step.choice.rows.broken(sites) if r < len(step.rules)]):
        more = f", and {len(broken) - 1:,} more" * (len(broken) > 1)
        which = (
            "the proposed sites"
            if len(sites) == len(request.proposed)
            else f"by step {len(sites):,}, the proposed sites"
        )
        raise InputError(
            f"{which} break {step.names[broken[0]]}{more}. A list is only held against sets that obey the same rules "
            f"as it does: change the list, or leave the rule out."
        )


def refuse_greedy() -> NoReturn:
    raise InputError(
        "choosing greedily runs into a step at which it cannot meet the request, though another plan does. "
        "Use the default --method."
    )


def past_the_phases(
    request: Request, order: Indices, score: Callable[[Indices], Floats], choose: Choosing | None = None
) -> Indices:
    """An order that ends with the last phase goes on greedily up to the last k, as far as the rules allow."""
    for k in range(len(order) + 1, request.max_k + 1) if request.phases else ():
        if (longer := request.restriction(k, Count(k)).choice.rows.extended(order, score, choose)) is None:
            break
        order = longer
    return order
