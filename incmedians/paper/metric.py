"""How far an instance is from a metric (Section 5)."""

from __future__ import annotations

import math

import numpy as np

from ..core.territory import Territory
from ..instance import Instance, territory_of
from ..objectives.base import Objective
from ..solvers.arrays import Floats, Indices, Selection
from ..solvers.problem.stretch import measure

__all__ = ["stretch"]

AFFORDABLE = 2.5e8  # steps of the exact measurement: about a third of a second


def stretch(instance: Instance, *, at_any_cost: bool = False) -> float | None:
    """The least λ ≥ 1 with d[u, f] ≤ λ (d[u, g] + d[v, g] + d[v, f]) for all customers u, v and sites f, g.

    It is known by construction for points and undirected graphs: 1, or 3 for squared distances, which is then a
    limit and may not be the least. Otherwise it is measured, in time mn × min(m, n), if that is affordable or
    `at_any_cost` is set. None means unknown, and infinity that no λ will do.

    >>> stretch(Instance.from_matrix([[1, 1], [1, 6]]))
    2.0
    """
    territory = territory_of(instance)
    if territory.stretch is not None:
        return territory.stretch
    columns = territory.columns([*instance.existing, *instance.candidates])
    m, n = len(instance.customers), len(columns)
    if m * n * min(m, n) > AFFORDABLE and not at_any_cost:
        return None
    return measure(plain_distances(territory, slice(None), columns))


def plain_distances(territory: Territory, customers: Selection, columns: Indices) -> Floats:
    """Distances as the paper's proofs need them: with no weights, and not cut off at the existing sites.

    The charge for going unserved does cut them off, since a constant limit keeps a metric a metric.
    """
    return np.minimum(territory.distances.block(customers, columns), territory.unserved_cost)


def for_guarantees(instance: Instance, objective: Objective) -> float | None:
    """The stretch that the paper's ratios can be built on. They are about distances and their powers."""
    if objective.stretch(1.0) is None or (own := stretch(instance)) is None:
        return None
    return usable(objective.stretch(own))


def usable(value: float | None) -> float | None:
    """A stretch that a guarantee can be built on, or None."""
    return value if value is not None and value < math.inf else None
