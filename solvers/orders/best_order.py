"""The provably best order. Three provers take turns, since each ends proofs that the others do not.

1. The search over prefixes (`prefixes.py`) goes first, on small problems. It is by far the fastest where the first few
   k are in conflict. Where the conflict lies at later k, or few k count, its sets are too many.
2. Branch and bound (`tree.py`) works at any size, and at any k.
3. The integer domination model (`models/incremental.py`) in HiGHS is the slowest as a rule. It is tried if the tree is
   slow and fixing has left few pairs, as where costs span so many magnitudes that PDHG does not converge. It alone
   handles a k whose best set costs nothing, for which the tree has no linearised ratio.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ..arrays import Floats, Indices
from ..medians.branching.milp import size_of
from ..medians.curve import WorkingCurve
from ..medians.heuristics import greedy
from ..medians.relaxation import lagrangian
from ..problem.lists import Lists, gains
from ..problem.ratios import RATIO_TOLERANCE
from ..runtime.allowance import Allowance, OutOfTime
from ..runtime.loading import can_load
from .search import Orders
from .tree import OrderTree

#: Costs are widened by this factor before they rule out a pair, so that rounding rules out none.
SAFETY = 1 + 1e-12


def prove(orders: Orders, gap: float, allowance: Allowance) -> float:
    """Improve the best order until none is better by more than the gap, and return a ratio that no order beats."""
    settings, problem = orders.settings, orders.curve.problem
    prefix_work = settings.prefix_work * (1 if orders.counted.all() else settings.phases_share)
    bound = orders.lower_bound(allowance.part(share=0.5), prefix_work)

    def is_open() -> bool:
        return bound < orders.ratio * (1 - gap - 2 * RATIO_TOLERANCE) and not allowance.stop

    has_levels = math.isfinite(orders.ratio) and problem.yardstick.unit(orders.curve[orders.ks[0]].cost) > 0
    if settings.use_tree and has_levels and is_open():
        try:
            tree = OrderTree(orders, gap, allowance)
        except OutOfTime:
            return bound
        tree.explore(allowance.part(work=settings.tree_work))
        bound = max(bound, tree.bound)
        can_list = isinstance(problem.index, Lists) or problem.pairs <= settings.small_pairs
        if settings.use_model and can_list and is_open():
            bound = _by_model(orders, bound, gap, settings.model_pairs, allowance)
        if is_open() and tree.is_open:
            bound = _by_rising_aims(orders, bound, gap, allowance)
    if settings.use_model and is_open():
        bound = _by_model(orders, bound, gap, math.inf, allowance)
    return orders.ratio if bound >= orders.ratio * (1 - 2 * RATIO_TOLERANCE) else bound


def _by_rising_aims(orders: Orders, bound: float, gap: float, allowance: Allowance) -> float:
    """Iterative deepening: each tree proves that no order beats its aim, and the next aims higher.

    Fixing rules out far more under a low aim, so the bound rises sooner than in one tree that aims at the best order.
    """
    settings = orders.settings
    step = settings.first_aim * (orders.ratio - bound)
    work = settings.tree_work
    with suppress(OutOfTime):
        while True:
            is_last = bound + 1.5 * step >= orders.ratio * (1 - gap)
            tree = OrderTree(orders, gap, allowance, aim := math.inf if is_last else bound + step)
            tree.known = bound
            tree.explore(part := allowance.part())
            bound = max(bound, tree.bound)
            if bound < aim * (1 - RATIO_TOLERANCE) or allowance.stop:
                break
            step *= 1.5 if part.spent < 1.5 * work else 1.0
            work = part.spent
    return bound


def _by_model(orders: Orders, bound: float, gap: float, most_pairs: float, allowance: Allowance) -> float:
    """Raise the bound by the integer model, which takes in the k one at a time.

    The best nested sets for some of the k bound every order. They are flattened into an order, and if that is worse at
    another k, that k joins the model.
    """
    ks = {orders.ks[-1], _worst_k(orders, orders.best()[1])}
    while bound < orders.ratio * (1 - gap - RATIO_TOLERANCE) and not allowance.stop:
        allowance.report(f"The best order's ratio is between {bound:.6f} and {orders.ratio:.6f}")
        chain: list[Indices] = []
        with allowance.surviving_lack_of_memory():
            proven, chain = _nested_sets(orders, sorted(ks), bound, gap, most_pairs, allowance)
            bound = max(bound, proven)
        if not chain:
            break
        order = greedy.flatten(orders.curve.problem.index, chain, len(orders.curve))
        orders.add(order)
        k = _worst_k(orders, orders.curve.problem.prefix_costs(order))
        if k in ks:
            break
        ks.add(k)
    return bound


def _worst_k(orders: Orders, costs: Floats) -> int:
    return int(orders.ratios(costs, orders.reference).argmax()) + 1


def _nested_sets(
    orders: Orders, ks: list[int], floor: float, gap: float, most_pairs: float, allowance: Allowance
) -> tuple[float, list[Indices]]:
    """A bound from these k alone, and their best sets if those beat the best order. No order is below the floor."""
    import pyomo.core as pyo

    from ...models.incremental import PROHIBITIVE, nested
    from ...models.pairs import Costs, PairList
    from ..runtime.highs import Highs

    curve = orders.curve
    cutoff = min(orders.ratio * (1 - RATIO_TOLERANCE), PROHIBITIVE)
    yardstick = curve.problem.yardstick
    usable = {k: _usable(curve, k, min(yardstick.most(curve[k].cost, cutoff), curve.problem.ceiling)) for k in ks}
    size = sum(size_of(lists) for lists, _ in usable.values())
    if size > most_pairs or not can_load(size, allowance):
        return floor, []
    steps = {}
    for k, (lists, fallback) in usable.items():
        if ((lists.stop == lists.start) & np.isinf(fallback)).any():  # no better order can serve this customer
            return cutoff, []
        customer, site, cost = lists.entries()
        pairs = PairList(customer, lists.label[site], cost, (curve.problem.m, curve.problem.n))
        steps[k] = Costs(pairs, fallback), curve[k].cost
    model = nested(steps, pyo.Binary, units={k: yardstick.unit(curve[k].cost) for k in ks})
    model.ratio.setlb(yardstick.linearised(floor))  # any sets that are this good end the search
    model.ratio.setub(yardstick.linearised(cutoff))
    highs = Highs(model, size=2.0**10, mip_feasibility_tolerance=1e-9)
    outcome = highs.attempt(allowance, absolute_gap=max(gap / 2, RATIO_TOLERANCE / 10))
    bound = float(yardstick.stated(outcome.bound))
    if outcome.objective is None:
        return min(bound, cutoff), []
    return bound, [np.flatnonzero(highs.values(model.step[k].open.values()) > 0.5) for k in ks]


def _usable(curve: WorkingCurve, k: int, most: float) -> tuple[Lists, Floats]:
    """The pairs and fallback costs that a k-set of cost up to `most` can use, by reduced-cost fixing."""
    lists = curve.problem.lists()
    saddle = curve[k].saddle
    multiplier = saddle.multiplier if saddle else lists.least
    gain = gains(lists, multiplier)
    slack = most * SAFETY - lagrangian.bound(multiplier, gain, k)
    reduced_cost = lagrangian.reduced_costs(gain, k)[0] if k < len(gain) else np.zeros(k)
    fallback = np.where(lists.fallback <= np.minimum(multiplier + slack, most * SAFETY), lists.fallback, math.inf)
    return lists.select(reduced_cost <= slack, lists.fallback, multiplier + slack, reduced_cost), fallback
