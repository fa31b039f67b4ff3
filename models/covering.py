"""The maximal covering location problem (MCLP)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from .errors import InputError
from .linear import dot, total
from .median import add_sites
from .pairs import Costs, PairList, weighted_costs


def maximal_covering(
    distances: Any,
    k: int | None,
    within: float,
    weights: ArrayLike | None = None,
    *,
    existing: Iterable[int] = (),
    excluded: Iterable[int] = (),
    relax: bool = False,
) -> pyo.ConcreteModel:
    """The maximal covering location problem (MCLP), in the form that minimises the weight that is not covered.

        minimise     Σ w[u] uncovered[u]                                                      cost
        subject to   uncovered[u] + Σ_{f: d[u, f] ≤ within} open[f] ≥ 1    for each customer  covered
                     Σ_f open[f] = k                                                          count
                     uncovered ≥ 0,  open ∈ {0, 1}

    With `relax`, 0 ≤ open ≤ 1. The other arguments are as for `k_median`.

    Source: Church and ReVelle, "The maximal covering location problem", Papers of the Regional Science Association
    32, 101–118, 1974.

    >>> model = maximal_covering([[0, 4], [3, 0], [5, 1]], k=1, within=3)
    >>> print(model.covered[1].expr)
    1  <=  open[0] + open[1] + uncovered[1]
    """
    if not 0 <= within < np.inf:
        raise InputError(f"within must be a finite distance of 0 or more; it is {within}.")
    row, col, distance, shape = weighted_costs(distances, None, None).pairs
    near = distance <= within
    costs = weighted_costs(PairList(row[near], col[near], np.zeros(near.sum()), shape), weights, 1.0)
    return covering(costs, k, pyo.UnitInterval if relax else pyo.Binary, existing, excluded)


def covering(
    costs: Costs, k: int | None, domain: Any = pyo.Binary, existing: Iterable[int] = (), excluded: Iterable[int] = ()
) -> pyo.ConcreteModel:
    """`maximal_covering` from costs in which every listed pair is free, and an uncovered customer pays its fallback."""
    model = pyo.ConcreteModel("maximal_covering")
    model.cost = pyo.Objective(expr=dot(*add_covering(model, costs, k, domain, existing, excluded)))
    return model


def add_covering(
    block: pyo.Block,
    costs: Costs,
    k: int | None,
    domain: Any,
    existing: Iterable[int] = (),
    excluded: Iterable[int] = (),
) -> tuple[list[float], list[Any]]:
    """Give a block the variables and constraints of one MCLP, and return its cost's coefficients and variables.

    A customer whose fallback is infinite has to be covered.
    """
    (row, col, _, (m, n)), fallback = costs
    add_sites(block, n, k, domain, existing, excluded)
    optional = np.isfinite(fallback)
    block.uncovered = pyo.Var(range(m), bounds=lambda _, u: (0, int(optional[u])))
    sites = list(block.open.values())
    order = np.argsort(row, kind="stable")
    near = np.split(col[order], np.searchsorted(row[order], np.arange(1, m)))

    def covered(block: pyo.Block, u: int) -> Any:
        return total([*(sites[f] for f in near[u].tolist()), block.uncovered[u]]) >= 1

    block.covered = pyo.Constraint(range(m), rule=covered)
    return np.where(optional, fallback, 0.0).tolist(), list(block.uncovered.values())
