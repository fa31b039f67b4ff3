"""Read a user's Pyomo model into numbers, and refuse by name whatever HiGHS would drop or misread."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from ..models.errors import InputError
from ..solvers.arrays import Floats
from ..solvers.runtime.highs import check_entries
from ..solvers.runtime.program import Program

UNDERSTOOD = (
    *(pyo.Var, pyo.Constraint, pyo.Objective, pyo.Block),
    *(pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.Suffix),  # these constrain nothing
    *(pyo.BooleanVar, pyo.ExternalFunction, pyo.BuildAction, pyo.BuildCheck),
)


def read(model: Any) -> Program:
    """The active constraints and objective, over the free variables that they use."""
    for part in model.component_objects(active=True):
        if part.ctype not in UNDERSTOOD and _has_effect(part):
            raise InputError(
                f"{part.name} is of the kind {part.ctype.__name__}, which HiGHS cannot solve. "
                "Transform it into linear constraints first."
            )
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model needs exactly one active objective, and has {len(objectives)}.")
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    variables, matrix, constants = _linear(model, [*rows, *objectives])
    cost, matrix, sense = matrix[[-1]].toarray()[0], matrix[:-1], int(objectives[0].sense)
    if not np.isfinite([*cost, constants[-1]]).all():
        raise InputError("the objective has a coefficient that is infinite or not a number.")
    check_entries(matrix.data, matrix.indptr, rows)
    for variable in variables:
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(
                f"the domain of {variable.name} has gaps, which HiGHS cannot keep. "
                "Write it with integer variables, as in x == 4 * n."
            )
    return Program(
        variables=variables,
        bounds=_limits(variables, [0.0] * len(variables)),
        is_integer=np.array([variable.is_integer() for variable in variables], bool),
        rows=rows,
        matrix=matrix,
        sides=_limits(rows, constants),
        cost=sense * cost,
        constant=sense * constants[-1],
        sense=sense,
    )


def _has_effect(part: Any) -> bool:
    """A transformation leaves behind what it has replaced, with each member switched off. A port is only a list."""
    return part.ctype.__name__ != "Port" and any(getattr(member, "active", True) for member in part.values())


def _linear(model: Any, owners: list[Any]) -> tuple[list[Any], csr_array, list[float]]:
    """The variables that are used, and for each constraint or objective a row of coefficients and a constant."""
    variables = list({id(v): v for v in model.component_data_objects(pyo.Var)}.values())
    column = {id(variable): place for place, variable in enumerate(variables)}
    start, index, entries, constants = [0], [], [], []
    for owner in owners:
        form = generate_standard_repn(owner.body if owner.ctype is pyo.Constraint else owner.expr, quadratic=False)
        if form.nonlinear_expr is not None:
            raise InputError(f"{owner.name} is not linear; use another solver for this model.")
        for variable in form.linear_vars:
            if id(variable) not in column:
                raise InputError(f"{owner.name} uses {variable.name}, a variable of another model.")
            index.append(column[id(variable)])
        entries += form.linear_coefs
        start.append(len(index))
        constants.append(float(form.constant))
    used = set(index)
    if blank := {id(v) for place, v in enumerate(variables) if place not in used and v.value is None}:
        # One that appears only as 0 × x needs a value too, or the model could not be evaluated.
        used |= {column[id(v)] for owner in owners for v in identify_variables(owner.expr) if id(v) in blank}
    matrix = csr_array((np.array(entries, float), np.array(index, int), start), shape=(len(owners), len(variables)))
    return [variables[place] for place in sorted(used)], matrix[:, sorted(used)], constants


def _limits(owners: list[Any], constants: list[float]) -> Floats:
    """The lower limits of variables or constraints, and the upper."""
    pairs = []
    for owner, constant in zip(owners, constants):
        low, high = owner.lb, owner.ub
        pairs.append(((-math.inf if low is None else low) - constant, (math.inf if high is None else high) - constant))
        if any(map(math.isnan, pairs[-1])):
            raise InputError(f"{owner.name} has a limit that is not a number.")
    return np.array(pairs, float).reshape(-1, 2).T.copy()
