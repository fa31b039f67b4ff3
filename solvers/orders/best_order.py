"""The provably best order: the integer domination model on the few k that bind, and on the pairs that they can use."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, Indices
from ..medians import greedy, lagrangian
from ..medians.curve import WorkingCurve
from ..medians.milp import can_load
from ..problem.lists import Lists, gains, select
from ..problem.ratios import RATIO_TOLERANCE, ratios
from ..runtime.budget import Budget
from .search import Orders

SEARCH_WORK = 6e9  # for the search over sets, which ends most proofs whose worst k is small, before HiGHS is asked
MOST_PAIRS = 300_000  # HiGHS has no hope with a larger model, so the proof is given up


def prove(orders: Orders, gap: float, budget: Budget) -> float:
    """Improve the best order until none is better by more than the gap, and return a worst ratio that no order beats.

    The best nested sets for some of the k bound every order. They are flattened into one; if that is worse at
    another k, that k joins the model.
    """
    every_k = bool(orders.counted.all())
    bound = orders.lower_bound(budget.part(share=0.5), SEARCH_WORK if every_k else SEARCH_WORK / 30)
    ks = {orders.ks[-1], _worst_k(orders, orders.best()[1])}
    while bound < orders.ratio * (1 - gap - RATIO_TOLERANCE) and not budget.stop:
        budget.report(f"The best order's ratio is between {bound:.6f} and {orders.ratio:.6f}")
        reached, chain = _nested_sets(orders, sorted(ks), bound, gap, budget)
        bound = max(bound, reached)
        if not chain:
            break
        order = greedy.flatten(orders.curve.problem.index, chain, len(orders.curve))
        orders.add(order)
        k = _worst_k(orders, orders.curve.problem.prefix_costs(order))
        if k in ks:
            break
        ks.add(k)
    return orders.ratio if bound >= orders.ratio * (1 - 2 * RATIO_TOLERANCE) else bound


def _worst_k(orders: Orders, costs: Floats) -> int:
    return int(ratios(costs, orders.reference).argmax()) + 1


def _nested_sets(
    orders: Orders, ks: list[int], floor: float, gap: float, budget: Budget
) -> tuple[float, list[Indices]]:
    """A bound from these k alone, and their best sets if those beat the best order."""
    import pyomo.core as pyo

    from ...models.incremental import nested
    from ...models.pairs import Costs, PairList
    from ..runtime.highs import Highs

    curve, cutoff = orders.curve, min(orders.ratio * (1 - RATIO_TOLERANCE), 1e9)
    usable = {k: _usable(curve, k, min(cutoff * curve[k].cost, curve.problem.ceiling)) for k in ks}
    if (size := sum(lists.pairs for lists, _ in usable.values())) > MOST_PAIRS or not can_load(size, budget):
        return floor, []
    steps = {}
    for k, (lists, fallback) in usable.items():
        if ((lists.stop == lists.start) & np.isinf(fallback)).any():
            return cutoff, []
        customer, site, cost = lists.entries()
        pairs = PairList(customer, lists.label[site], cost, (curve.problem.m, curve.problem.n))
        steps[k] = Costs(pairs, fallback), curve[k].cost
    model = nested(steps, pyo.Binary)
    model.ratio.setlb(floor)  # no order is better, so any sets that are this good end the search
    model.ratio.setub(cutoff)
    highs = Highs(model, size=2.0**10, mip_feasibility_tolerance=1e-9)
    outcome = highs.attempt(budget, absolute_gap=max(gap / 2, RATIO_TOLERANCE / 10))
    if outcome.objective is None:
        return min(outcome.bound, cutoff), []
    return outcome.bound, [np.flatnonzero(highs.values(model.step[k].open.values()) > 0.5) for k in ks]


def _usable(curve: WorkingCurve, k: int, most: float) -> tuple[Lists, Floats]:
    """The pairs, and the fallback costs, that a k-set of cost up to `most` can use."""
    lists, prices = curve.problem.lists(), curve[k].prices
    price = prices.price if prices else lists.least
    gain = gains(lists, price)
    slack = most * (1 + 1e-12) - lagrangian.bound(price, gain, k)
    toll = lagrangian.tolls(gain, k)[0] if k < len(gain) else np.zeros(k)
    fallback = np.where(lists.cap <= np.minimum(price + slack, most * (1 + 1e-12)), lists.cap, math.inf)
    return select(lists, toll <= slack, lists.cap, price + slack, toll), fallback
