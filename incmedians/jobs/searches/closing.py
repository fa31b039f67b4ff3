"""The opening order of all sites that may close, of which only the last steps count."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core import checks
from ...models.errors import InputError
from ...paper import metric
from ...request import Request
from ...solvers.medians.heuristics import greedy
from ...solvers.medians.solution import Solution
from ...solvers.orders.search import Orders
from ...solvers.problem.groups import Grouped
from ...solvers.runtime.allowance import GRACE, Allowance
from .grouped import for_the_engines, with_true_costs
from .orders import FoundOrder, explore, final_order, in_haste
from .setup import before_the_report, curve_for, problem_for


def a_closing(request: Request, allowance: Allowance) -> FoundOrder:
    assert request.closure and request.phases
    allowance.report("Sorting distances")
    whole = replace(request, phases=None)  # everyone has to be served while all sites are open
    if (problem := problem_for(request, allowance, every_k=True, may_group=request.method != "optimal")) is None:
        found = in_haste(whole, allowance)
        require_routes_left(request, found.solutions[: found.counted[0] - 1])
        return replace(found, counted=[k for k in request.phases if k in found.counted])
    with curve_for(whole, problem, allowance, f"closing {request.phases}") as curve:
        steps = request.closure.max_k
        curve.greedy, greedy_steps = greedy.closing(
            problem.index, curve.greedy, steps, allowance.part(share=0.25, at_least=GRACE)
        )
        greedy_costs = curve.offer(curve.greedy)
        require_routes_left(request, [curve[k] for k in range(1, curve.first)])
        orders = Orders(curve, np.isin(curve.ks, request.phases), request.seed, request.settings.orders)
        stretch = metric.for_guarantees(request.instance, request.objective)
        part = before_the_report(allowance, problem, steps, 1)
        least, _ = explore(for_the_engines(request, problem), orders, stretch, part, only_counted=True)
    stop = allowance.cut_short
    order = final_order(request, orders, allowance)
    solutions = [curve[k] for k in curve.ks]
    fewest = max(0, len(order) - steps - 1)
    solutions[fewest:] = with_true_costs(request, problem, solutions[fewest:], allowance)
    found = FoundOrder(problem=problem, order=order, solutions=solutions, counted=orders.ks, stop=stop)
    if isinstance(problem, Grouped):  # the rest would be true only of the groups
        return found
    is_greedy = np.arange(len(order)) >= len(order) - 1 - greedy_steps
    return replace(
        found,
        ratio_lower_bound=least,
        greedy_costs=np.where(is_greedy, greedy_costs, math.inf).tolist(),
        greedy_ratio=float(orders.ratios(greedy_costs, orders.reference)[is_greedy].max(initial=1)),
    )


def require_routes_left(request: Request, too_few: Sequence[Solution]) -> None:
    """Refuse to close so many that a customer loses its last route. `too_few` has sets of 1, 2, … that miss some."""
    assert request.closure
    territory = request.territory
    if math.isfinite(request.objective.cost(territory.served(()))):
        return
    most = len(territory.candidates) - len(too_few) - 1
    if most >= request.closure.max_k or (most and request.closure.may_stop_early):
        return
    names = checks.quoted(territory.without_route(territory.ids(too_few[-1].sites) if too_few else ()))
    verdict = "takes" if not too_few or math.isinf(too_few[-1].bound) else "took, in every try,"
    cure = f"Close at most {most}, or give" if most else "Give"
    raise InputError(
        f"closing {checks.plural(most + 1, 'site')} {verdict} the last route of some customer, such as {names}. "
        f"{cure} --unserved-cost X to charge such customers the distance X."
    )
