"""Incremental (nested) medians of least competitive ratio: an LP for the paper's Section 6, and its integer form."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pyomo.core as pyo
from numpy.typing import ArrayLike

from .covering import add_covering
from .errors import InputError
from .linear import dot
from .median import add_median
from .pairs import Costs, weighted_costs

# In a `competitive` row, a coefficient is a cost divided by the optimum. Solvers accept only a limited range, so one
# below NEGLIGIBLE becomes 0, and one above PROHIBITIVE is cut down to that, which still rules its pair out.
NEGLIGIBLE, PROHIBITIVE = 1e-11, 1e9

#: Gives a block its variables `open` and the rest of one step, and returns its cost's coefficients and variables.
AddStep = Callable[[pyo.Block], tuple[list[float], list[Any]]]


def incremental_domination(
    distances: Any,
    optima: Sequence[float] | Mapping[int, float],
    weights: ArrayLike | None = None,
    *,
    existing: Iterable[int] = (),
    excluded: Iterable[int] = (),
    fallback: ArrayLike | None = None,
) -> pyo.ConcreteModel:
    """The domination LP: the incremental fractional median of least competitive ratio, with every pair's variable.

        minimise     ratio
        subject to   step[k] is a fractional k-median         for each k    as in `k_median_relaxation`
                     step[k].open[f] ≥ step[j].open[f]        j before k    dominates
                     cost(step[k]) ≤ ratio × optima[k]        for each k    competitive

    `optima` holds the optimum of the LP relaxation for k = 1, 2, …, or maps just some k to theirs. The other
    arguments are those of `k_median`. The paper defines domination through max_u serve[u, f], which is not convex;
    the opening variables are the linear form of it, and the one that its proof of the ratio 2e uses.

    Source: Section 6 of the paper defines the problem, and Theorem 11 bounds its optimum by 2e on a metric.
    """
    costs = weighted_costs(distances, weights, fallback)
    return nested(
        {k: (costs, optimum) for k, optimum in _by_k(optima)}, pyo.UnitInterval, list(existing), list(excluded)
    )


def incremental_order(
    distances: Any,
    optima: Sequence[float] | Mapping[int, float],
    weights: ArrayLike | None = None,
    *,
    existing: Iterable[int] = (),
    excluded: Iterable[int] = (),
    fallback: ArrayLike | None = None,
) -> pyo.ConcreteModel:
    """The incremental median problem as an integer program: the opening order of least competitive ratio.

    It is `incremental_domination` with open ∈ {0, 1}, and `optima` holds the exact k-median optima.

    Source: Section 4 of the paper, on cost-competitive incremental medians, treats the problem that this solves.
    """
    costs = weighted_costs(distances, weights, fallback)
    return nested({k: (costs, optimum) for k, optimum in _by_k(optima)}, pyo.Binary, list(existing), list(excluded))


def _by_k(optima: Sequence[float] | Mapping[int, float]) -> list[tuple[int, float]]:
    pairs = sorted(optima.items()) if isinstance(optima, Mapping) else list(enumerate(optima, 1))
    if not pairs or not all(0 <= optimum < math.inf for _, optimum in pairs):
        raise InputError("optima must hold a finite cost of 0 or more for at least one k.")
    return [(int(k), float(optimum)) for k, optimum in pairs]


def nested(
    steps: Mapping[int, tuple[Costs, float]],
    domain: Any,
    existing: Sequence[int] = (),
    excluded: Sequence[int] = (),
    units: Mapping[int, float] | None = None,
) -> pyo.ConcreteModel:
    """Build `incremental_domination` or `incremental_order`, as `domain` says.

    Each k has its own costs and optimum, so that a solver may leave out pairs that this k cannot use. With `units`, a
    step costs at most optimum + (ratio − 1) × unit, and is a covering model if its pairs cost nothing.
    """

    def step(k: int, costs: Costs, optimum: float) -> tuple[AddStep, float, float]:
        add = add_covering if units and not costs.pairs.data.any() else add_median
        return lambda block: add(block, costs, k, domain, existing, excluded), optimum, units[k] if units else optimum

    return chained({k: step(k, *own) for k, own in steps.items()})


def chained(steps: Mapping[int, tuple[AddStep, float, float]]) -> pyo.ConcreteModel:
    """The least `ratio` of any nested steps. Each comes as what builds it, with its optimum and its unit."""
    ks = sorted(steps)
    model = pyo.ConcreteModel("incremental_medians")
    model.ratio = pyo.Var(bounds=(1, None))
    model.least_ratio = pyo.Objective(expr=model.ratio)
    model.step = pyo.Block(ks)
    model.competitive = pyo.Constraint(ks)
    for k in ks:
        add, optimum, unit = steps[k]
        cost, variables = add(model.step[k])
        if unit > 0:
            largest = PROHIBITIVE * max(1.0, optimum / unit)
            shares = [min(c / unit, largest) if c > NEGLIGIBLE * unit else 0.0 for c in cost]
            model.competitive[k] = dot([*shares, -1.0], [*variables, model.ratio]) <= optimum / unit - 1
        else:
            model.competitive[k] = dot([float(c > 0) for c in cost], variables) <= 0
    before = dict(zip(ks[1:], ks))
    model.dominates = pyo.Constraint(
        ks[1:], list(model.step[ks[0]].open), rule=lambda m, k, f: m.step[k].open[f] >= m.step[before[k]].open[f]
    )
    return model
