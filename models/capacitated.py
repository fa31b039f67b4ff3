"""Capacities, as parts to add to a k-median model whose customers may split.

    Σ_u w[u] serve[u, f] ≤ capacity[f] open[f]    for each site that has a limit    within_capacity

With a count, that is the capacitated p-median problem with split demand. With opening costs, it is capacitated facility
location. The constraints `only_if_open` stay, since they make the LP far tighter.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from .linear import dot

NEGLIGIBLE = 1e-11  # of a capacity: solvers drop a smaller coefficient


def add_capacities(block: pyo.Block, weights: ArrayLike, capacities: ArrayLike) -> None:
    """Each row is in the unit of its capacity. A site that can hold all its customers gets none."""
    weight, capacity = np.asarray(weights, float).tolist(), np.asarray(capacities, float).tolist()
    users: list[list[int]] = [[] for _ in capacity]
    for u, f in block.pairs:
        users[f].append(u)

    def within_capacity(block: pyo.Block, f: int) -> Any:
        if sum(weight[u] for u in users[f]) <= capacity[f]:
            return pyo.Constraint.Skip
        unit = max(capacity[f], NEGLIGIBLE * max(weight[u] for u in users[f]))
        shares = [weight[u] / unit * (weight[u] > NEGLIGIBLE * unit) for u in users[f]]
        held = capacity[f] / unit * (capacity[f] > NEGLIGIBLE * unit)
        return dot([*shares, -held], [*(block.serve[u, f] for u in users[f]), block.open[f]]) <= 0

    block.within_capacity = pyo.Constraint(range(len(capacity)), rule=within_capacity)


def add_shortfall(block: pyo.Block, weights: ArrayLike, unheld: float) -> Any:
    """The variable `shortfall`: the share of all weight that is unserved, beyond the `unheld` weight.

    Charging that, and not each customer, keeps a huge charge that no set avoids out of the objective.
    """
    weight = np.asarray(weights, float)
    share = weight / weight.sum()
    block.shortfall = pyo.Var(domain=pyo.NonNegativeReals)
    terms = (share * (share > NEGLIGIBLE))[list(block.elsewhere)].tolist()
    block.unserved = pyo.Constraint(
        expr=dot([*terms, -1.0], [*block.elsewhere.values(), block.shortfall]) <= unheld / weight.sum()
    )
    return block.shortfall
