"""The capacitated model of one stage, on a pool of sites."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...models.pairs import Costs, PairList
from ..arrays import Floats, Mask
from ..ruled.costing import StageModel
from ..ruled.rows import Choice
from .depots import Depots

# A charge is cut down where less than this share of a customer's weight would pay more than a whole solution costs.
LEAST_SHARE = 1e-7


def stage_model(
    depots: Depots, choice: Choice, pool: Mask, cutoff: float, far: Floats | None = None, needed: Mask | None = None
) -> StageModel:
    """With the `needed` sites open. A unit of a customer's weight may also pay `far`, which can only lower a bound."""
    label = np.flatnonzero(pool)
    opened = depots.with_standing(label)
    columns, weight = depots.columns(opened), depots.weight
    site = np.repeat(np.arange(len(opened)), np.diff(columns.start).astype(np.int64))
    fallback = depots.problem.fallback_distance
    if cutoff < math.inf:
        fallback = np.where(np.isinf(fallback), fallback, np.minimum(fallback, cutoff / (LEAST_SHARE * weight)))
    if far is not None and not choice.unheld:
        is_cut = np.bincount(columns.customer, columns.cost > far[columns.customer], len(weight)) > 0
        fallback = np.where(is_cut, np.minimum(fallback, far), fallback)
    kept = columns.cost <= fallback[columns.customer] if not choice.unheld else np.ones(len(site), bool)
    customer = columns.customer[kept].astype(np.int64)
    pairs = PairList(customer, site[kept], columns.cost[kept] * weight[customer], (len(weight), len(opened)))
    held_open = [*np.flatnonzero(needed[label] if needed is not None else []).tolist(), *range(len(label), len(opened))]

    def add(block: Any) -> tuple[list[float], list[Any]]:
        import pyomo.core as pyo

        from ...models import capacitated, median

        costs = Costs(pairs, np.zeros(len(weight)) if choice.unheld else fallback * weight)
        coefficients, variables = median.add_median(block, costs, None, pyo.Binary, held_open)
        capacitated.add_capacities(block, weight, depots.capacity[opened])
        if not choice.unheld:
            return coefficients, variables
        charge = min(depots.charge * depots.total, cutoff / LEAST_SHARE)
        return [*coefficients, charge], [*variables, capacitated.add_shortfall(block, weight, choice.unheld)]

    return StageModel(add, 0.0, label, np.empty(0, np.int64), choice.rows.among(pool)[0], len(customer) + len(weight))
