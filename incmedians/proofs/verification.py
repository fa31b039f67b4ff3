"""`verify`: see that a file is a proof for this input, and hand both to the checker."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import Any

from ..core import checks
from ..core.territory import Territory
from ..instance import Instance, territory_of, with_closable
from ..models.errors import InputError
from ..objectives import objective_for
from ..objectives.base import Objective
from ..request import require_instance
from ..results import OPTIONAL
from ..rules import OwnRules, Rules
from ..solvers.runtime.allowance import Progress
from ..solvers.runtime.threads import cores
from . import center_checker, checker, file, filled, given
from .terms import terms_of

SAME_INPUT = "Give the input, and the input options, that the proof was made with."


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What a proof shows, worked out again from the input.

    Attributes:
        valid: Whether it proves a finite ratio.
        ratio: At each of `k`, the first k of `sites` cost at most this times the best possible.
        costs: For each of `k`, that cost, rounded up.
        lower_bounds: For each of `k`, a cost that no k sites beat, rounded down.
        reported_ratio: What the file says that its run reported, if it does. Nothing checks this.
        objective: The objective that the proof is about.
        within: The objective's own distance, if it has one. Under coverage, costs are the weights that are not covered
            within it, and the best k new sites cover at most `ratio` times what these do.
        power: That of the distances in the costs, if it is not 1. The ratio is of that root of them.
        closes: Whether it is about an order of closing. The figures are then of the sites that are left after closing
            the first k of `sites`.
        note: Says so if the proof was made by a release that read the roads by other rules.
        budgets: For each of `k`, the money for which no sites do better than its bound, if it is about budgets.
        travel_cost: With this, costs and bounds are totals, and are about any number of sites.
        rules: In words. The sites obey them, and the bounds are about the sets that do.
        unavoidable: Under capacities, for each of `k`, the part of its cost and bound that the ratio leaves out.
        broken: The first budget, rule or capacity that the sites do not obey. The proof is then not valid.
    """

    valid: bool
    ratio: float
    k: tuple[int, ...] = field(repr=False)
    sites: tuple[str, ...] = field(repr=False)
    costs: tuple[float, ...] = field(repr=False)
    lower_bounds: tuple[float, ...] = field(repr=False)
    reported_ratio: float | None
    within: float | None = field(default=None, metadata=OPTIONAL)
    objective: str = "distance"
    power: float | None = field(default=None, metadata=OPTIONAL)
    closes: bool = field(default=False, metadata=OPTIONAL)
    note: str | None = field(default=None, metadata=OPTIONAL)
    budgets: tuple[float, ...] | None = field(default=None, metadata=OPTIONAL)
    travel_cost: float | None = field(default=None, metadata=OPTIONAL)
    rules: tuple[str, ...] | None = field(default=None, metadata=OPTIONAL)
    unavoidable: tuple[float, ...] | None = field(default=None, repr=False, metadata=OPTIONAL)
    broken: str | None = field(default=None, metadata=OPTIONAL)


def verify(
    path: str | PathLike[str],
    instance: Instance,
    *,
    objective: str = "distance",
    power: float = 1.0,
    within: float | None = None,
    budget: float | None = None,
    budgets: Iterable[float] | None = None,
    travel_cost: float | None = None,
    at_least_per_area: int | None = None,
    at_most_per_area: int | None = None,
    rules: OwnRules | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check the file that `proof=` wrote, with a checker that takes no figure from the search.

    Whatever the file holds, the ratio is never below the true one. A file that is malformed or oversized, or is for
    another input, raises `InputError`. The other arguments are as for `k_median`. A proof holds its own
    objective, so `objective`, `power` and `within` are needed only for a file that was written by other means. It holds
    its budgets and its travel cost too, and any that are given have to agree. Rules have to be given again.
    """
    if budget is not None and budgets is not None:
        raise InputError("give only one of --budget and --budgets.")
    own_rules = Rules.given(territory_of(require_instance(instance)), at_least_per_area, at_most_per_area, rules)
    progress = progress or (lambda *_: None)
    progress("Comparing the proof with the input", 0, None)
    with file.opened(checks.path(path, "the proof")) as archive:
        if (keep := archive.keep(instance.sites)) is not None:
            instance = with_closable(instance, keep)
        territory = territory_of(instance)
        if archive.customers != len(territory.customers):
            raise InputError(
                f"it has radii for {checks.plural(archive.customers, 'customer')}, and the input has "
                f"{len(territory.customers):,}. {SAME_INPUT}"
            )
        if archive.has_capacities != (territory.capacities is not None):
            raise InputError(f"it was made with{'out' * (not archive.has_capacities)} capacities. {SAME_INPUT}")
        goal = _objective_of(archive, instance, objective, within, power)
        sites = archive.sites(territory.candidates)
        ks = archive.ks()
        reported = archive.reported_ratio
        _require_candidates(sites, territory)
        if keep is not None and len(sites) < len(territory.candidates):
            raise InputError(f"it is about closing some of {len(sites):,} sites, and the input has more. {SAME_INPUT}")
        note = None if (stored := archive.fingerprint) is None else _compared(stored, goal.without_capacities)
        terms = terms_of(archive, goal, ks, own_rules, budgets if budget is None else [budget], travel_cost)
        carried = filled.carried_by(archive, territory) if archive.has_capacities else None
        radius = archive.radius()
        groups = archive.groups()
        longest = archive.per_step("longest")
        if (longest is not None) != goal.is_bottleneck:
            raise InputError("a proof has the array 'longest' if it is about the worst trip, and only then.")

    progress("Measuring the distances", 0, None)
    numbers = given.numbers(goal.without_capacities, None if carried else groups, progress)
    ks, radii, longest = zip(*sorted(zip(ks, radius, longest or ks), key=lambda row: row[0]))
    order = territory.columns(sites)
    broken = terms and terms.first_broken(order, ks)
    if goal.is_bottleneck:
        own = list(center_checker.achieved(numbers.distances, numbers.w, numbers.fallback, order, ks))
        priced = list(zip(terms.rows, terms.multipliers)) if terms else [None] * len(ks)
        bound = partial(center_checker.best_possible, given.trips_of(numbers.distances), *numbers[1:])
        best = _each_k(bound, progress, ks, longest, radii, priced)
    elif terms and carried:
        achieved, best = filled.limits(numbers, territory, terms, carried, order, ks, radii, progress)
        own = [one or checker.Limits(math.inf, 0.0) for one in achieved]
        if None in achieved and not broken:
            broken = f"at k = {ks[achieved.index(None)]} its assignment does not fit the open sites and the weights"
    else:
        own = list(checker.achieved(numbers.distances, numbers.w, numbers.fallback, order, ks))
        if terms is None:
            best = _each_k(partial(checker.best_possible, *numbers), progress, ks, radii)
        else:
            best = _each_k(partial(checker.best_obeying, *numbers), progress, terms.rows, terms.multipliers, radii)
    unavoidable = [0.0] * len(ks)
    if terms:
        own, best = terms.in_money(own, best, order, ks)
        unavoidable = [(terms.travel_cost or 1) * goal.holding(one.choice.unheld).unavoidable for one in terms.steps]
    if goal.judges_savings and not (terms and terms.travel_cost):
        ratio = max(checker.ratio(most.saved, step.saved) for step, most in zip(own, best))
    else:
        ratio = max(checker.ratio(step.cost, least.cost) for step, least in zip(own, best))
    if goal.power != 1 and ratio > 1 and not (terms and terms.travel_cost):
        ratio = ratio ** (1 / goal.power) * (1 + 1e-13)  # which covers the rounding of the root and of its exponent
    found = Verification(
        valid=ratio < math.inf and not broken,
        ratio=math.inf if broken else ratio,
        k=ks,
        sites=sites,
        costs=tuple(step.cost + more for step, more in zip(own, unavoidable)),
        lower_bounds=tuple(least.cost + more for least, more in zip(best, unavoidable)),
        reported_ratio=reported,
        within=goal.within,
        objective=goal.name,
        power=None if goal.power == 1 else goal.power,
        note=note,
        budgets=terms.budgets if terms else None,
        travel_cost=terms.travel_cost if terms else None,
        rules=own_rules.in_words if own_rules else None,
        unavoidable=tuple(unavoidable) if carried else None,
        broken=broken or None,
    )
    return found if keep is None else _backwards(found)


def _backwards(found: Verification) -> Verification:
    """With k counting the sites that are closed, and the sites in the order of their closing."""
    ks = tuple(len(found.sites) - k for k in reversed(found.k))
    sites = found.sites[::-1][: ks[-1]]
    found = replace(found, unavoidable=found.unavoidable and found.unavoidable[::-1])
    return replace(
        found, k=ks, sites=sites, costs=found.costs[::-1], lower_bounds=found.lower_bounds[::-1], closes=True
    )


def _compared(stored: checker.Array, goal: Objective) -> str | None:
    """Refuse a fingerprint of another input. Returns a note if only the reading of roads may have changed."""
    own = given.fingerprint(goal)
    if not (parts := given.differences(stored, own)):
        return None
    if not given.is_near(stored, own, goal.territory):
        raise InputError(f"it was made for an input with other {', and other '.join(parts)}. {SAME_INPUT}")
    return (
        "The proof was made for slightly other trips, by a release that read roads by other rules. What is checked "
        "here holds for the trips as they are read now."
    )


def _objective_of(
    archive: file.Archive, instance: Instance, asked: str, within: float | None, power: float
) -> Objective:
    """The file's own, where it has one."""
    name, stored, own_power = archive.objective, archive.within, archive.listed("power")
    if name is None:
        return objective_for(instance, asked, within, power if own_power is None else own_power, reports_share=False)
    if power not in (1, own_power):
        raise InputError(f"it is about the power {own_power or 1!r}. Leave out --power.")
    if asked not in ("distance", name):
        raise InputError(f"it is about the objective {checks.quoted([name])}. Leave out --objective.")
    if stored is not None and within not in (None, stored):
        raise InputError(f"it is about {name} within {stored!r}. Leave out --within.")
    return objective_for(instance, name, within if stored is None else stored, own_power or 1, reports_share=False)


def _each_k(bound: Callable[..., checker.Limits], progress: Progress, *columns: Sequence[Any]) -> list[checker.Limits]:
    found: list[checker.Limits] = []
    progress("Checking each k", 0, len(columns[0]))
    with ThreadPoolExecutor(cores()) as pool:  # at Ctrl-C, `map` drops the k that have not begun
        for limits in pool.map(bound, *columns):
            found.append(limits)
            progress("Checking each k", len(found), len(columns[0]))
    return found


def _require_candidates(sites: tuple[str, ...], territory: Territory) -> None:
    for what, odd in (
        ("does not have", set(sites) - set(territory.sites)),
        ("has as existing", set(sites) & set(territory.existing)),
        ("excludes", set(sites) - set(territory.candidates)),
    ):
        if odd:
            raise InputError(f"it opens {checks.quoted(sorted(odd))}, which the input {what}. {SAME_INPUT}")
