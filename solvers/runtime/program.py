"""A linear program that somebody else wrote, as numbers: what counts as a solution, and a copy fit for HiGHS."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy.sparse import csr_array

from ...models.errors import InputError
from ...models.linear import dot
from ..arrays import Floats, Indices

INFINITE = 1e20  # HiGHS takes a side or a bound of this size for none
TOLERANCE = 2e-6  # by which a row may be missed, in its unit: twice HiGHS's own
ROUNDING = 1e-14  # the share of a sum's terms that floating point may blur
LARGEST_ENTRY = 2.0**30  # no row is scaled up past this, where rounding would reach the tolerance


@dataclass(frozen=True)
class Program:
    """Minimise cost · x + constant, with x within `bounds` and matrix · x within `sides`."""

    variables: list[Any]
    bounds: Floats  # the lower, and the upper
    is_integer: Any
    rows: list[Any]
    matrix: csr_array
    sides: Floats
    cost: Floats
    constant: float
    sense: int  # −1 if the objective was negated to be minimised

    @cached_property
    def units(self) -> Floats:
        """For each row, a power of 1024 near its least coefficient. HiGHS's tolerances are absolute."""
        sizes, filled = abs(self.matrix.data), np.diff(self.matrix.indptr) > 0
        least, most = (end.reduceat(sizes, self.matrix.indptr[:-1][filled]) for end in (np.minimum, np.maximum))
        units = np.ones(len(self.rows))
        units[filled] = np.maximum(least, np.minimum(1, most / LARGEST_ENTRY))
        return 1024.0 ** np.trunc(np.log2(units) / 10)

    def tidy(self, point: Floats) -> Floats:
        """With whole numbers where they should be, and within the bounds."""
        point = point.clip(*self.bounds)
        return np.where(self.is_integer, point.round(), point)

    def broken(self, point: Floats) -> Indices:
        """The rows that the point does not meet."""
        total, (low, high) = self.matrix @ point, self.sides
        allowed = TOLERANCE * self.units + ROUNDING * (abs(self.matrix) @ abs(point))
        return np.flatnonzero((total < low - allowed) | (total > high + allowed))

    def refuse_lost_limits(self, *, loose: bool) -> None:
        """Name a limit that is infinite to HiGHS. A `loose` one, like x ≤ 1e30, mostly does no harm."""
        limits = np.hstack([self.bounds, self.sides / self.units]) * [[1], [-1]]
        lost = np.isfinite(limits) & ((abs(limits) if loose else limits) >= INFINITE)
        if lost.any():
            name = [*self.variables, *self.rows][lost.any(axis=0).argmax()].name
            raise InputError(f"{name} has a limit so large that it is infinite to HiGHS. Change the units.")

    def model(self) -> pyo.ConcreteModel:
        """With each row in its unit, and no costs yet. The variable `one` is there to carry a constant."""
        model = pyo.ConcreteModel()
        model.x = pyo.Var(
            range(len(self.variables)),
            domain=lambda _, j: pyo.Integers if self.is_integer[j] else pyo.Reals,
            bounds=dict(enumerate(map(tuple, self.bounds.T.tolist()))),
        )
        model.one, model.rows = pyo.Var(bounds=(1, 1)), pyo.ConstraintList()
        x, matrix = list(model.x.values()), self.matrix
        entries, index = (matrix.data / self.units.repeat(np.diff(matrix.indptr))).tolist(), matrix.indices.tolist()
        for (a, b), (low, high) in zip(pairwise(matrix.indptr.tolist()), (self.sides / self.units).T.tolist()):
            model.rows.add((low, dot(entries[a:b], [x[j] for j in index[a:b]]), high))
        model.cost = pyo.Objective(expr=0)
        return model


def excess(cost: Floats, point: Floats, other: Floats) -> float:
    """How much dearer the point is than the other. A huge cost that both pay does not blur it."""
    return math.fsum(cost * (point - other))
