"""The k-center (p-center) problem, and the set covers by which it is solved."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike, NDArray

from .linear import dot, total
from .median import add_median
from .pairs import weighted_costs


def k_center(
    distances: Any,
    k: int | None,
    weights: ArrayLike | None = None,
    *,
    existing: Iterable[int] = (),
    excluded: Iterable[int] = (),
    fallback: ArrayLike | None = None,
    relax: bool = False,
) -> pyo.ConcreteModel:
    """The vertex p-center problem: the least longest trip.

        minimise     longest                                                     cost
        subject to   Σ_f d[u, f] serve[u, f] ≤ longest    for each customer u    no_longer
                     served_once, only_if_open and count, as in `k_median`

    A weight only says whether a customer counts, by being positive. With `relax`, 0 ≤ open ≤ 1. The other arguments
    are as for `k_median`.

    >>> model = k_center([[0, 4], [3, 0], [5, 1]], k=1)
    >>> print(model.no_longer[2].expr)
    5.0*serve[2,0] + serve[2,1] - longest  <=  0
    """
    costs = weighted_costs(distances, None if weights is None else np.sign(np.asarray(weights, float)), fallback)
    model = pyo.ConcreteModel("k_center")
    lengths, ways = add_median(model, costs, k, pyo.UnitInterval if relax else pyo.Binary, existing, excluded)
    model.longest = pyo.Var(domain=pyo.NonNegativeReals)
    trips: list[list[tuple[float, Any]]] = [[] for _ in costs.fallback]
    for u, length, way in zip([*costs.pairs.row.tolist(), *model.elsewhere], lengths, ways):
        trips[u].append((length, way))
    model.no_longer = pyo.Constraint(range(len(trips)), rule=lambda m, u: dot(*zip(*trips[u], (-1.0, m.longest))) <= 0)
    model.cost = pyo.Objective(expr=model.longest)
    return model


def nested_covers(
    stage: Sequence[int], sites: Sequence[NDArray[Any]], sizes: Sequence[int], n: int, *, exactly: bool = False
) -> pyo.ConcreteModel:
    """Nested sets of n sites, of which that at stage[e] has one of sites[e].

        minimise     Σ_f step[last].open[f]
        subject to   Σ_{f in sites[e]} step[stage[e]].open[f] ≥ 1    for each e    covered
                     Σ_f step[t].open[f] ≤ sizes[t], or `exactly` that             step[t].count
                     step[t − 1].open[f] ≤ step[t].open[f]                         dominates

    With one stage, it is the location set covering problem (LSCP) with a limit on the count.
    """
    model = pyo.ConcreteModel("nested_covers")
    model.step = pyo.Block(range(len(sizes)))
    for step, size in zip(model.step.values(), sizes):
        step.open = pyo.Var(range(n), domain=pyo.Binary)
        step.count = pyo.Constraint(expr=(size * exactly, total(step.open.values()), size))
    opened = [list(step.open.values()) for step in model.step.values()]
    model.covered = pyo.Constraint(
        range(len(stage)), rule=lambda _, e: total([opened[stage[e]][f] for f in sites[e].tolist()]) >= 1
    )
    model.dominates = pyo.Constraint(
        range(1, len(sizes)), range(n), rule=lambda _, t, f: dot((1.0, -1.0), (opened[t - 1][f], opened[t][f])) <= 0
    )
    model.cost = pyo.Objective(expr=total(opened[-1]))
    return model
