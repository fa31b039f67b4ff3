"""What a list of sites is held against under money and rules."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...request import Request, Restriction
from ...solvers.arrays import Indices
from ...solvers.capacities import exchanges
from ...solvers.capacities.costing import Capacitated
from ...solvers.medians.heuristics import exchange
from ...solvers.medians.heuristics.incumbent import TOLERANCE
from ...solvers.ruled import feasibility
from ...solvers.ruled.curve import RuledCurve
from ...solvers.runtime.allowance import GRACE, Allowance, Status
from ...stages import Count
from . import obeying
from .evaluation import EFFORT
from .grouped import for_the_engines
from .ruled import FoundRuled, searching, settled
from .setup import before_the_report


@dataclass(frozen=True)
class RuledRivals:
    found: FoundRuled  # its `sizes` are those of the prefixes that count
    swap: tuple[int, int] | None
    fewest: int | None

    @property
    def stop(self) -> Status | None:
        return self.found.stop


def rivals(request: Request, allowance: Allowance) -> RuledRivals:
    sites = request.territory.numbers(request.proposed)
    obeying.require_obeyed(request, request.restrictions[-1], sites)
    request = _without_hopeless_prefixes(request, sites, allowance)
    with searching(request, allowance, "evaluation") as (curve, found):
        problem, last = found.problem, request.restrictions[-1]
        for step in found.steps:
            obeying.require_obeyed(request, step, sites[: step.number])
        if found.steps[-1] is not last:
            obeying.first_chain(request, curve.costing, [last], allowance)  # which says why no set serves everyone
        found = replace(found, sizes=[step.number for step in found.steps])
        prefixes = [sites[:k] for k in found.sizes]
        curve.offer(prefixes)

        part = before_the_report(allowance, problem, len(sites))
        part.report("Trying each exchange")
        own = part.part(share=0.3, at_least=GRACE)
        if isinstance(curve.costing, Capacitated):
            swap = exchanges.best_exchange(curve.costing.depots, curve.choices[-1], sites, own)
        else:
            swap = exchange.best(problem, sites, own, last.choice.rows.completing)
        swap = swap if swap and last.choice.rows.allow(exchange.made(sites, swap)) else None
        if swap is not None:
            curve.offer([*prefixes[:-1], exchange.made(sites, swap)])
        gap = for_the_engines(request, problem).gap
        effort = EFFORT if len(curve) == 1 else 1
        curve.refine(dict.fromkeys(range(len(curve)), gap), part.part(share=0.6), "Bounding the best", effort)
        if problem.pairs <= request.settings.orders.small_pairs:
            curve.refine(dict.fromkeys(range(len(curve)), gap), part.part(share=0.3), "Solving each step", EFFORT)
        fewest = _fewest(request, curve, last, sites, part.part(share=0.5)) if found.is_whole else len(sites)
        if request.time_limit is not None or request.gap:
            curve.solve(gap, part)
        return RuledRivals(settled(request, curve, found, allowance), swap, fewest)


def _without_hopeless_prefixes(request: Request, sites: Indices, allowance: Allowance) -> Request:
    """A prefix does not count if no set of as many sites obeys the rules, though more sites for its money may."""

    def counts(step: Restriction) -> bool:
        if min(step.choice.rows.broken(sites[: step.number]), default=math.inf) >= len(step.rules):
            return True
        rows = Count(step.number).choice(step.choice.rows.n, step.rules).rows
        found = feasibility.obeying([rows], -np.ones(rows.n), allowance.part(at_least=feasibility.PATIENCE))
        return found.chain is not None or found.stop is not None

    kept = tuple(step.number for step in request.restrictions if counts(step))
    return request if len(kept) == len(request.restrictions) else replace(request, phases=kept)


def _fewest(request: Request, curve: RuledCurve, last: Restriction, sites: Indices, allowance: Allowance) -> int | None:
    """By bisection, few sites that obey the rules, cost no more money, and do as well as these."""
    costing = curve.costing
    if math.isinf(most := costing.cost(last.choice, sites) * (1 + TOLERANCE)):
        return None
    low, high = 0, len(sites)
    while low < high and not allowance.stop:
        k = (low + high) // 2 if low else 0
        if isinstance(last.stage, Count):
            choice = Restriction.of(k, Count(k), request.rules if k else None, request.objective).choice
        else:
            choice = Count(k).choice(costing.n)
            choice = choice._replace(rows=last.choice.rows.then(choice.rows))
        choice = choice._replace(unheld=last.choice.unheld)  # so that its costs compare with the list's
        found = feasibility.any_chain(costing, [choice.rows], np.ones(costing.n), allowance, curve.settings).chain
        is_enough = False
        if found is not None:
            other = RuledCurve(curve.workers, [choice], found, curve.seed, None, curve.settings)
            for gap in (curve.settings.wide_gap, 0.0) if k else ():
                if other.bounds[0] <= most < other.costs[0]:
                    other.refine({0: gap}, allowance, "Seeking the fewest sites", effort=1)
            is_enough = other.costs[0] <= most
        low, high = (low, k) if is_enough else (k + 1, high)
    return high
