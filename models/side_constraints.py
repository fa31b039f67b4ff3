"""Money and rules, as parts to add to a k-median or covering model. Each works on a block's variables `open`.

The models that they make are, beside the constraints `served_once` and `only_if_open` of `k_median`:

    The budgeted median problem           Σ_f site_cost[f] open[f] ≤ budget                  budget
    Uncapacitated facility location       minimise Σ_f site_cost[f] open[f] + rate × cost    total
    Shares by area                        Σ_{f in area a} open[f] ≥ least   for each area    at_least_per_area
                                          Σ_{f in area a} open[f] ≤ most    for each area    at_most_per_area
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import pyomo.core as pyo
from numpy.typing import NDArray

from .linear import dot, total


def add_budget(block: pyo.Block, site_costs: Sequence[float], budget: float) -> None:
    """A site that is open already has to have the cost 0."""
    block.budget = pyo.Constraint(expr=dot(site_costs, block.open.values()) <= budget)


def add_opening_costs(model: pyo.ConcreteModel, site_costs: Sequence[float], rate: float = 1.0) -> None:
    """Minimise `total` in the place of `cost`, which stays as an objective that is not active."""
    model.cost.deactivate()
    model.total = pyo.Objective(expr=dot(site_costs, model.open.values()) + rate * model.cost.expr)


def add_area_shares(block: pyo.Block, areas: Sequence[Sequence[int]], least: int | None, most: int | None) -> None:
    """`areas` has the candidate sites of each. They are numbered from 0."""
    opened = dict(enumerate(total(block.open[f] for f in sites) for sites in areas))
    if least is not None:
        block.at_least_per_area = pyo.Constraint(list(opened), rule=lambda _, area: opened[area] >= least)
    if most is not None:
        block.at_most_per_area = pyo.Constraint(list(opened), rule=lambda _, area: opened[area] <= most)


def add_rows(
    block: pyo.Block, start: NDArray[Any], site: NDArray[Any], coefficient: NDArray[Any], limit: NDArray[Any]
) -> None:
    """Any of them, as the constraints `side`: A open ≤ limit. Row r of A has the entries start[r] to start[r + 1]."""
    block.side = pyo.ConstraintList()
    variables = list(block.open.values())
    for (low, high), most in zip(pairwise(start.tolist()), limit.tolist()):
        own = [variables[f] for f in site[low:high].tolist()]
        block.side.add((None, dot(coefficient[low:high].tolist() or [0.0], own or variables[:1]), most))


def nested_choices(sizes: Sequence[int], steps: int) -> pyo.ConcreteModel:
    """Nested sets with no customers, to find out whether any obey their rows.

    `step[t].open[g]` counts the open sites of a group that has sizes[g] of them, and never falls from step to step.
    """
    model = pyo.ConcreteModel("nested_choices")
    groups = range(len(sizes))
    model.step = pyo.Block(range(steps))
    for step in model.step.values():
        step.open = pyo.Var(groups, domain=pyo.NonNegativeIntegers, bounds=lambda _, g: (0, sizes[g]))
    model.dominates = pyo.Constraint(
        range(1, steps), groups, rule=lambda m, t, g: m.step[t].open[g] >= m.step[t - 1].open[g]
    )
    model.nothing = pyo.Objective(expr=0)
    return model
