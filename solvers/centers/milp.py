"""The Pyomo models of the longest trip, in HiGHS: nested covers of some customers, and the whole textbook model."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...models import center
from ...models.pairs import PairList
from ..arrays import Indices
from ..ruled.milp import Openings, add_rows, solve_obeying
from ..runtime.allowance import Allowance
from ..runtime.highs import Highs
from .covers import Covers, Quota, has_rules
from .trips import TripFinder

ITERATION_WORK = 60  # of the simplex method, for each row and column, with all else that HiGHS does
NONE = np.empty(0, np.int64)


def cover(
    covers: Covers, label: Indices, quotas: Sequence[Quota], nodes: float, allowance: Allowance
) -> tuple[list[Indices] | None, bool]:
    """Nested sets that cover all, if any are found; and whether the answer is sure. `label` has the covers' sites.

    Without rules, a set may be smaller than its quota.
    """
    lists = np.split(covers.site, covers.start[1:-1])
    sizes = [quota.size for quota in quotas]
    model = center.nested_covers(covers.stage.tolist(), lists, sizes, covers.n, exactly=has_rules(quotas))
    openings = []
    for step, quota in zip(model.step.values(), quotas):
        add_rows(step, quota.rules)
        openings.append(Openings(list(step.open.values()), step, label, NONE, quota.rules))
    highs = Highs(model, **({"mip_max_nodes": int(nodes)} if nodes < 2**30 else {}))
    outcome, sets = solve_obeying(highs, openings, allowance, absolute_gap=sizes[-1] + 1.0)
    allowance.spend(highs.iterations * ITERATION_WORK * (len(lists) + covers.n * len(sizes) + len(covers.site) / 20))
    return sets, sets is not None or outcome.bound == math.inf


def textbook(trips: TripFinder, quota: Quota, most: float, allowance: Allowance) -> tuple[Indices | None, float]:
    """A set that costs at most so much, and a bound. HiGHS sees each distance's rank, so their sizes do not matter."""
    table = np.array([trips.row(u) for u in range(trips.m)])
    customer, site = np.nonzero((table <= most) & np.isfinite(table))
    values, rank = np.unique(table[customer, site], return_inverse=True)
    model = center.k_center(PairList(customer, site, rank, table.shape), quota.size)
    add_rows(model, quota.rules)
    opening = Openings(list(model.open.values()), model, np.arange(trips.n), NONE, quota.rules)
    outcome, sets = solve_obeying(Highs(model, size=len(values)), [opening], allowance, absolute_gap=0.5)
    if outcome.bound == math.inf:
        return None, math.inf if most == math.inf else 0.0
    return sets[0] if sets else None, float(values[math.ceil(min(max(0.0, outcome.bound - 0.1), len(values) - 1))])
