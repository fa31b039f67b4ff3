"""The searches for the least longest trip under rules."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from ...models.errors import InputError
from ...request import Request, counts_up_to
from ...solvers.arrays import Indices
from ...solvers.centers import greedy
from ...solvers.centers.orders import CenterOrders
from ...solvers.centers.sets import CenterCurve
from ...solvers.medians.solution import Solution
from ...solvers.ruled.nearest import Nearest
from ...solvers.runtime.allowance import Allowance
from . import centers, obeying
from .ruled import OWN_SHARE, FoundRuled
from .ruled_evaluation import RuledRivals


@contextmanager
def _searching(request: Request, allowance: Allowance, job: str) -> Iterator[tuple[CenterCurve, FoundRuled]]:
    """A sample of the customers does to find sets that obey. The engine then sees to the routes of the others."""
    trips = centers.trips_for(request)
    allowance.report("Finding a first choice")
    obeying.require_some_step(request, allowance)
    costing = Nearest(request.objective.sampled_problem(1, request.seed, request.settings.index))
    steps, sets, undecided, conflicts = obeying.obeyable(request, costing, allowance)
    found = FoundRuled(
        costing=costing, is_whole=True, steps=steps, solutions=(), undecided=undecided, conflicts=conflicts, stop=None
    )
    with centers.curve_of(request, trips, list(map(centers.quota_of, steps)), sets, job) as curve:
        yield curve, found


def _settled(found: FoundRuled, solutions: Sequence[Solution], allowance: Allowance) -> FoundRuled:
    """With only the steps at which some set serves everyone."""
    kept = [(step, one) for step, one in zip(found.steps, solutions) if one.cost < math.inf]
    if not kept:
        raise InputError(
            "no sites were found that obey the rules and reach every customer. Loosen the request, let it run longer, "
            "or give --unserved-cost X."
        )
    undecided = {step.number for step, one in zip(found.steps, solutions) if one.bound < one.cost == math.inf}
    steps, solutions = zip(*kept)
    return replace(
        found, steps=steps, solutions=solutions, undecided=found.undecided | undecided, stop=allowance.cut_short
    )


def _plain(request: Request, **changes: object) -> Request:
    """The same question without its rules, for a limited search."""
    return replace(request, rules=None, checkpoint=None, **changes)  # type: ignore[arg-type]


def best_sets(request: Request, allowance: Allowance) -> FoundRuled:
    with _searching(request, allowance, "sets") as (curve, found):
        found = _settled(found, centers.solved(request, curve, allowance.part(share=OWN_SHARE)), allowance)
    if allowance.stop:
        return found
    plain = _plain(request, stages=tuple(step.stage for step in found.steps), method="heuristic")
    with suppress(InputError):  # a limited search may find no set that serves everyone
        free = centers.best_sets(plain, allowance).solutions
        sets = [(other if other.cost < one.cost else one).sites for one, other in zip(found.solutions, free)]
        return replace(found, without_rules=sets)
    return found


def _greedy(curve: CenterCurve, found: FoundRuled) -> Indices | None:
    """Farthest-first among the sites that the rules allow; None if that runs into a step that it cannot obey."""
    order: Indices | None = np.empty(0, np.int64)
    score = greedy.closeness(curve.trips)
    for step in found.steps:
        order = None if order is None else step.choice.rows.extended(order, score)
    return order


def a_plan(request: Request, allowance: Allowance) -> FoundRuled:
    with _searching(request, allowance, "plan") as (curve, found):
        trips = curve.trips
        part = centers.own_part(trips, request.max_k, allowance).part(share=OWN_SHARE)
        counted = centers.survey(request, curve, range(len(found.steps)), part)
        found = _settled(found, curve.solutions, allowance)
        chain = np.concatenate(
            obeying.first_chain(request, found.costing, found.steps, part, found.solutions[-1].sites)
        )
        some, first = chain[np.sort(np.unique(chain, return_index=True)[1])], _greedy(curve, found)
        if request.method == "greedy" and first is None:
            obeying.refuse_greedy()
        orders = CenterOrders(curve, counted, some if first is None else first)
        if request.method != "greedy":
            orders.add(some)
        order, least = centers.ordered(request, orders, part)
    if math.isinf(trips.costs(order, orders.sizes)[0]):
        raise InputError(
            "no nested plan was found that obeys the rules and reaches every customer. Loosen the request, let the "
            "default method run longer, or give --unserved-cost X."
        )
    order = greedy.within_stages(trips, order, orders.sizes, allowance)
    order = obeying.past_the_phases(request, order, greedy.closeness(trips))
    solutions = curve.judged(request.gap, allowance.cut_short)
    found = replace(
        found,
        solutions=[solutions[t] for t in counted],
        stop=allowance.cut_short,
        order=order,
        sizes=orders.sizes,
        greedy_costs=() if first is None else trips.costs(first, orders.sizes).tolist(),
        ratio_lower_bound=least,
    )
    if allowance.stop:
        return found
    method = "greedy" if request.method == "greedy" else "polished"
    plain = _plain(request, stages=counts_up_to(orders.sizes[-1]), phases=tuple(orders.sizes), method=method)
    with suppress(InputError):
        free = centers.an_order(plain, allowance).order
        return replace(found, without_rules=[free[:size] for size in orders.sizes])
    return found


def rivals(request: Request, allowance: Allowance) -> RuledRivals:
    sites = request.territory.numbers(request.proposed)
    centers.require_counts(request)
    obeying.require_obeyed(request, request.restrictions[-1], sites)
    with _searching(replace(request, phases=None), allowance, "evaluation") as (curve, found):
        wanted = [t for t, step in enumerate(found.steps) if not request.phases or step.number == len(sites)]
        for t in wanted:
            obeying.require_obeyed(request, found.steps[t], sites[: found.steps[t].number])
        if found.steps[-1].number < len(sites):  # this says why no set serves everyone
            obeying.first_chain(request, found.costing, request.restrictions[-1:], allowance)
        solutions, swap = centers.judging(request, curve, sites, wanted, allowance)
    centers.require_a_set(request, replace(solutions[-1], bound=0.0))
    cost = curve.trips.under(sites).max()
    enough = [0] * int(curve.trips.fallback.max() <= cost) + [len(one.sites) for one in solutions if one.cost <= cost]
    found = replace(found, steps=[found.steps[t] for t in wanted])
    found = _settled(found, [solutions[t] for t in wanted], allowance)
    found = replace(found, sizes=[step.number for step in found.steps])
    return RuledRivals(found, swap, enough[0] if cost < math.inf else None)
