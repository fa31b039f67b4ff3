"""Fractional medians on opening variables alone, with their costs described by cuts.

Under openings y, customer u fills its unit of demand from the cheapest sites on. That cost is convex in y, and is
the largest, over all radii r, of

    r − Σ_f max(0, r − c[u, f]) y[f].

The largest is at the r where the openings first add up to 1. A model starts with none of these cuts.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from .linear import dot, total


def single(least: Sequence[float], sites: Sequence[int]) -> pyo.ConcreteModel:
    """minimise Σ pays[u] over one step, whose k is the mutable parameter `k`."""
    model = pyo.ConcreteModel("k_median_by_cuts")
    model.k = pyo.Param(mutable=True, initialize=1)
    _fill(model, least, sites, model.k)
    model.cost = pyo.Objective(expr=total(model.pays.values()))
    return model


def chain() -> pyo.ConcreteModel:
    """minimise the ratio, over steps that `add_step` adds."""
    model = pyo.ConcreteModel("incremental_medians_by_cuts")
    model.ratio = pyo.Var(bounds=(1, None))
    model.least_ratio = pyo.Objective(expr=model.ratio)
    model.step = pyo.Block(pyo.PositiveIntegers)
    return model


def add_step(
    model: pyo.ConcreteModel, k: int, least: Sequence[float], sites: Sequence[int], optimum: float, unit: float
) -> pyo.Block:
    """Add a step with Σ pays[u] ≤ optimum + (ratio − 1) × unit. It dominates the one before it, and the next it."""
    others = list(model.step)
    step = model.step[k]
    _fill(step, least, sites, k)
    step.competitive = pyo.Constraint(
        expr=dot([1.0] * len(least) + [-unit], [*step.pays.values(), model.ratio]) <= optimum - unit
    )
    step.dominates = pyo.ConstraintList()
    if below := [j for j in others if j < k]:
        _dominate(step, model.step[max(below)], step)
    if above := [j for j in others if j > k]:
        _dominate(step, step, model.step[min(above)])
    return step


def add_cut(step: pyo.Block, coefficients: Sequence[float], variables: Sequence[Any], radius: float) -> Any:
    """pays[u] + Σ_f (r − c[u, f]) open[f] ≥ r, given term by term in whatever scale suits the solver."""
    return step.cuts.add((radius, dot(coefficients, variables), None))


def _fill(step: pyo.Block, least: Sequence[float], sites: Sequence[int], k: Any) -> None:
    step.open = pyo.Var(sites, bounds=(0, 1))
    step.pays = pyo.Var(range(len(least)), bounds=lambda _, u: (least[u], None))
    step.count = pyo.Constraint(expr=total(step.open.values()) == k)
    step.cuts = pyo.ConstraintList()


def _dominate(owner: pyo.Block, small: pyo.Block, large: pyo.Block) -> None:
    for f, below in small.open.items():
        owner.dominates.add(dot((1.0, -1.0), (large.open[f], below)) >= 0 if f in large.open else below <= 0)
