"""The k-median (p-median) integer program and its LP relaxation."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from .errors import InputError
from .linear import dot, total
from .pairs import Costs, weighted_costs


def k_median(
    distances: Any,
    k: int | None,
    weights: ArrayLike | None = None,
    *,
    existing: Iterable[int] = (),
    excluded: Iterable[int] = (),
    fallback: ArrayLike | None = None,
) -> pyo.ConcreteModel:
    """The k-median integer program: the classical formulation of the p-median problem.

        minimise     Σ w[u] d[u, f] serve[u, f]                        cost
        subject to   Σ_f serve[u, f] = 1        for each customer u    served_once
                     serve[u, f] ≤ open[f]      for each pair          only_if_open
                     Σ_f open[f] = k                                   count
                     serve ≥ 0,  open ∈ {0, 1}

    It has a variable and a constraint for each pair. Customers and sites are numbered from 0.

    Source: ReVelle and Swain, "Central facilities location", Geographical Analysis 2(1), 30–42, 1970.

    Args:
        distances: An array with a row per customer and a column per site, in which infinity means no route; or a
            scipy sparse array whose stored entries are the routes. A pair with no route gets no variable.
        k: The number of sites to open, beside the existing ones. With None, there is no constraint `count`.
        weights: One per customer; by default 1.
        existing: Sites that are open already.
        excluded: Sites that may not be opened.
        fallback: A distance, or one per customer, at which a customer can do without any site. Where it is finite,
            a variable `elsewhere[u]` joins that customer's `served_once` row and the cost.

    >>> model = k_median([[0, 4], [3, 0], [5, 1]], k=1)
    >>> len(model.open), len(model.serve)
    (2, 6)
    """
    return _median(weighted_costs(distances, weights, fallback), k, list(existing), list(excluded), pyo.Binary)


def k_median_relaxation(
    distances: Any,
    k: int | None,
    weights: ArrayLike | None = None,
    *,
    existing: Iterable[int] = (),
    excluded: Iterable[int] = (),
    fallback: ArrayLike | None = None,
) -> pyo.ConcreteModel:
    """The LP relaxation of the p-median problem: `k_median` with 0 ≤ open ≤ 1.

    Source: Section 6 of the paper, which calls its solutions fractional k-medians, and writes the count as ≤ k.
    """
    return _median(weighted_costs(distances, weights, fallback), k, list(existing), list(excluded), pyo.UnitInterval)


def _median(costs: Costs, k: int | None, existing: list[int], excluded: list[int], domain: Any) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel("k_median")
    model.cost = pyo.Objective(expr=dot(*add_median(model, costs, k, domain, existing, excluded)))
    return model


def add_median(
    block: pyo.Block,
    costs: Costs,
    k: int | None,
    domain: Any,
    existing: Iterable[int] = (),
    excluded: Iterable[int] = (),
) -> tuple[list[float], list[Any]]:
    """Give a block the variables and constraints of one k-median, and return its cost's coefficients and variables."""
    (row, col, cost, (m, n)), fallback = costs
    add_sites(block, n, k, domain, existing, excluded)
    pairs = list(zip(row.tolist(), col.tolist()))
    optional = np.flatnonzero(np.isfinite(fallback)).tolist()

    block.pairs = pyo.Set(initialize=pairs, dimen=2)
    block.serve = pyo.Var(block.pairs, domain=pyo.NonNegativeReals)
    block.elsewhere = pyo.Var(optional, domain=pyo.NonNegativeReals)

    ways: list[list[Any]] = [[] for _ in range(m)]
    for (u, _), variable in block.serve.items():
        ways[u].append(variable)
    for u, variable in block.elsewhere.items():
        ways[u].append(variable)
    if [] in ways:
        raise InputError(f"customer {ways.index([])} can reach no site; give it a route, or a fallback distance.")

    block.served_once = pyo.Constraint(range(m), rule=lambda _, u: total(ways[u]) == 1)
    block.only_if_open = pyo.Constraint(block.pairs, rule=lambda b, u, f: b.serve[u, f] - b.open[f] <= 0)
    return [*cost.tolist(), *fallback[optional].tolist()], [*block.serve.values(), *block.elsewhere.values()]


def add_sites(
    block: pyo.Block, n: int, k: int | None, domain: Any, existing: Iterable[int], excluded: Iterable[int]
) -> None:
    """Give a block the variables `open`, and, with a k, the constraint `count`."""
    existing, excluded = set(existing), set(excluded)
    if existing & excluded or not all(0 <= f < n for f in existing | excluded):
        raise InputError(f"existing and excluded must be different sites, numbered from 0 to {n - 1}.")
    if k is not None and not 0 <= k <= (most := n - len(existing) - len(excluded)):
        raise InputError(f"k must be between 0 and {most}, the number of candidate sites; it is {k}.")
    block.open = pyo.Var(range(n), domain=domain, bounds=lambda _, f: (int(f in existing), int(f not in excluded)))
    if k is not None:
        block.count = pyo.Constraint(expr=total(block.open.values()) == k + len(existing))
