"""What a user's own model must pass, before HiGHS sees it and after. The engines' models need none of this."""

from __future__ import annotations

import math
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from ..models.errors import InputError

INFINITE = 1e20  # HiGHS takes a side or a bound of this size for none
TOLERANCE = 1e-6  # by which a row may be missed: HiGHS's own for integer programs
ROUNDING = 1e-12  # the share of a sum's terms that floating point may blur
SOLVED = (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Block, pyo.SOSConstraint)  # `Highs` refuses the last itself
PASSIVE = (pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.Suffix, pyo.BooleanVar)
BUILDERS = (pyo.BuildAction, pyo.BuildCheck)


def used_variables(model: Any) -> list[Any]:
    """The free variables of the active rows and objective. Refuses by name what HiGHS would drop or misread."""
    for part in model.component_objects(active=True):
        if part.ctype not in SOLVED + PASSIVE + BUILDERS:
            raise InputError(
                f"{part.name} is a {part.ctype.__name__}, which HiGHS cannot solve. "
                "Transform it into linear constraints first."
            )
    own, used = {id(v) for v in model.component_data_objects(pyo.Var)}, {}
    for owner in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        for variable in identify_variables(owner.expr, include_fixed=False):
            if id(variable) not in own:
                raise InputError(f"{owner.name} uses {variable.name}, a variable of another model or inactive block.")
            used[id(variable)] = variable
        if owner.ctype is pyo.Constraint:
            constant = generate_standard_repn(owner.body, quadratic=False).constant
            _require_small(owner, [side - constant for side in (owner.lb, owner.ub) if side is not None])
    for variable in used.values():
        _require_small(variable, [side for side in variable.bounds if side is not None])
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(f"the domain of {variable.name} has gaps. Write it with integer variables.")
    return list(used.values())


def broken_row(model: Any) -> str | None:
    """The name of a constraint that the variables' values do not meet."""
    for row in model.component_data_objects(pyo.Constraint, active=True):
        form = generate_standard_repn(row.body, quadratic=False)
        terms = [form.constant, *(c * v.value for c, v in zip(form.linear_coefs, form.linear_vars))]
        total, slack = math.fsum(terms), TOLERANCE + ROUNDING * sum(map(abs, terms))
        if (row.lb is not None and total < row.lb - slack) or (row.ub is not None and total > row.ub + slack):
            return str(row.name)
    return None


def _require_small(owner: Any, limits: list[float]) -> None:
    for limit in limits:
        if INFINITE <= abs(limit) < math.inf:
            raise InputError(f"{owner.name} has the limit {limit:g}, which is infinite to HiGHS. Change the units.")
