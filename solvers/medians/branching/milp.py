"""The Pyomo k-median model in HiGHS: on the pairs that a node has left, or on the whole problem."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....models.pairs import Costs, PairList
from ...arrays import Floats
from ...problem.lists import Lists
from ...runtime.allowance import Allowance
from ...runtime.loading import ENTRIES_PER_PAIR, can_load
from ...runtime.memory import ModelTooLarge
from ..heuristics.incumbent import TOLERANCE, Incumbent
from ..relaxation.node import Node
from .dominance import is_covering


def model_arrays(lists: Lists, most: Floats) -> tuple[PairList, Floats, float]:
    """A model's pairs and fallback costs, and the constant that they leave out of the cost.

    Customer u may pay `most[u]` at most. Costs are counted from each customer's least, which keeps the numbers that
    HiGHS sees small, and customers who have no choice are left out.
    """
    least = lists.least
    customer, site, cost = lists.entries()
    allowed = cost <= np.maximum(most, least)[customer]
    choosing, row = np.unique(customer[allowed], return_inverse=True)
    pairs = PairList(row, site[allowed], (cost - least[customer])[allowed], (len(choosing), len(lists.label)))
    return pairs, np.where(lists.fallback <= most, lists.fallback - least, math.inf)[choosing], float(least.sum())


def model_of(pairs: PairList, fallback: Floats, k: int, *, relax: bool = False) -> Any:
    """Where no pair costs anything, the covering model is the same with a row per customer instead of per pair."""
    import pyomo.core as pyo

    from ....models import covering, median

    if pairs.data.any():
        return (median.k_median_relaxation if relax else median.k_median)(pairs, k, fallback=fallback)
    return covering.covering(Costs(pairs, fallback), k, pyo.UnitInterval if relax else pyo.Binary)


def size_of(lists: Lists) -> int:
    """The size of the lists' model, in pairs of a k-median model that take as long to load."""
    return len(lists.fallback) + lists.pairs // ENTRIES_PER_PAIR if is_covering(lists) else lists.pairs


def close(node: Node, most: Floats, best: Incumbent, allowance: Allowance) -> float:
    """Search a node's sets in HiGHS, offer the best to the incumbent, and return a bound on those of interest.

    HiGHS's work cannot be counted. So where work is limited, its nodes are, which is as repeatable.
    """
    try:
        if not can_load(size_of(node.lists), allowance):
            return node.bound
    except ModelTooLarge:  # branching needs far less memory, and goes on
        return node.bound
    from ...runtime.highs import Highs

    pairs, fallback, constant = model_arrays(node.lists, most)
    model = model_of(pairs, fallback, node.k)
    cutoff = best.cutoff
    size = max(cutoff - constant, TOLERANCE * cutoff)
    highs = Highs(model, size=size)
    if allowance.work_limit < math.inf:
        highs.set(mip_max_nodes=best.settings.brief_milp_nodes)
    slack = max(best.yardstick.slack(best.cost, best.gap), TOLERANCE / 2)
    near_enough = max(0.998 * best.whole, slack * node.bound)
    outcome = highs.attempt(allowance, absolute_gap=near_enough, cutoff=cutoff - constant)
    bound = cutoff if outcome.bound >= cutoff - constant else outcome.bound + constant
    if outcome.objective is not None:
        # HiGHS's point may be a hair from whole, and so a hair cheaper than the set that it stands for.
        cost = best.offer(node.rounded(highs.values(model.open.values())))
        if cost - constant < size / 1000 and near_enough < size * 1e-9:
            return node.bound  # in a unit so much too large, HiGHS cannot have told the sets at this cost apart
        if outcome.finished:
            bound = max(bound, min(cutoff, cost - near_enough))
    return max(node.bound, bound)
