"""The one module that talks to HiGHS.

A linear Pyomo model is handed over through Pyomo's standard representation and highspy's public calls. Pyomo's own
HiGHS interfaces are not used: they capture the process's output around each solve, which costs more than a small
warm-started LP and is not safe in threads, and they report Ctrl-C as an error.

HiGHS can call a wrong answer optimal. The guards, each with a test:

- Its default gaps stop a MIP early, so both are always set.
- Its tolerances are absolute, so the objective is scaled by a power of two to a known size.
- It drops a batch of rows that holds a huge coefficient, zeroes tiny ones, and accepts a NaN cost. All are refused.
- A bad option is only logged. Here it raises.
- With a cutoff, its dual bound can pass the optimum, so no bound above the cutoff is reported.
- An LP that stops early has no bound, and a point only if that is feasible.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn

from ...models.errors import InputError
from ..arrays import Floats
from .allowance import Allowance, Status

try:
    import highspy
except ImportError as error:
    raise ImportError(
        f"HiGHS could not be loaded ({error}). If ortools is imported in this process, that is the likely cause: "
        "each brings its own build of HiGHS. Use them in separate processes."
    ) from error

OBJECTIVE_SIZE = 2.0**20  # far above HiGHS's absolute tolerances, far below where rounding reaches them
SMALLEST, LARGEST = 1e-12, 1e15  # the matrix entries that HiGHS keeps


class SolverError(RuntimeError):
    """HiGHS failed, or refused what it was given."""


class Unbounded(SolverError):
    """The objective can be improved without end, if the model has a solution at all."""


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. A model with no solution (below the cutoff) is `OPTIMAL` with no objective."""

    status: Status
    objective: float | None  # of the best feasible point, if there is one
    bound: float  # on the optimum: from below when minimising, from above when maximising

    @property
    def finished(self) -> bool:
        return self.status is Status.OPTIMAL


class Highs:
    """A Pyomo model loaded into HiGHS. Rows and bounds may change between solves, and the basis is kept.

    `size` is the rough magnitude of the optimum. By default the largest cost coefficient stands in for it.
    """

    def __init__(self, model: pyo.ConcreteModel, *, size: float | None = None, **options: Any) -> None:
        self._highs = highspy.Highs()
        self._variables: list[Any] = []
        self._column: dict[int, int] = {}
        self._rows: list[Any] = []
        self._row: dict[Any, int] = {}
        self._is_mip = False
        self._allowance = Allowance()
        self.set(output_flag=False, small_matrix_value=SMALLEST, **options)
        for event in ("cbSimplexInterrupt", "cbIpmInterrupt", "cbMipInterrupt"):
            getattr(self._highs, event).subscribe(_stopper, user_data=self._allowance)
        if any(True for _ in model.component_data_objects(pyo.SOSConstraint, active=True)):
            raise InputError("HiGHS has no SOS constraints; write them with binary variables.")
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"the model needs exactly one active objective, and has {len(objectives)}.")
        self.add_variables(model.component_data_objects(pyo.Var))
        self.add(model.component_data_objects(pyo.Constraint, active=True))
        self.set_objective(objectives[0], size)

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"the option {name} = {value!r}")

    def set_objective(self, objective: Any, size: float | None = None) -> None:
        columns, coefficients, constant = self._linear(objective, objective.expr)
        cost = np.zeros(len(self._variables))
        cost[columns] = coefficients
        if not np.isfinite(cost).all() or not math.isfinite(constant):
            raise InputError("the objective has a coefficient that is infinite or not a number.")
        size = size or float(np.abs(cost).max(initial=0.0)) or 1.0
        self._scale = int(objective.sense) * 2.0 ** min(900, round(math.log2(OBJECTIVE_SIZE) - math.log2(size)))
        self._objective, self._cost, self._constant = objective, cost, constant
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost * self._scale)

    def add_variables(self, variables: Iterable[Any]) -> None:
        new = [v for v in variables if id(v) not in self._column]
        first = len(self._variables)
        self._column.update((id(v), first + place) for place, v in enumerate(new))
        self._variables += new
        self._highs.addVars(len(new), *_limits((v.value, v.value) if v.fixed else v.bounds for v in new))
        integers = np.array([first + place for place, v in enumerate(new) if not v.is_continuous()], np.int32)
        if len(integers):
            self._is_mip = True
            self._highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))

    def add(self, constraints: Iterable[Any]) -> None:
        """Load rows. Their variables must be loaded already."""
        new, sides = list(constraints), []
        start, index, value = [], list[int](), list[float]()
        for constraint in new:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            columns, coefficients, constant = self._linear(constraint, body)
            sides.append((None if low is None else low - constant, None if high is None else high - constant))
            start.append(len(index))
            index += columns
            value += coefficients
        entries = np.array(value, float)
        check_entries(entries, start, new)
        starts, indices = np.array(start, np.int32), np.array(index, np.int32)
        _check(self._highs.addRows(len(new), *_limits(sides), len(entries), starts, indices, entries), "some rows")
        self._row.update((constraint, len(self._rows) + place) for place, constraint in enumerate(new))
        self._rows += new

    def remove(self, constraints: Iterable[Any]) -> None:
        gone = {self._row[constraint] for constraint in constraints}
        _check(self._highs.deleteRows(len(gone), np.array(sorted(gone), np.int32)), "to delete some rows")
        self._rows = [constraint for place, constraint in enumerate(self._rows) if place not in gone]
        self._row = {constraint: place for place, constraint in enumerate(self._rows)}

    def update_sides(self, constraint: Any) -> None:
        """Take up a change in the mutable parameters on a constraint's constant side."""
        low, high = _limits([(constraint.lb, constraint.ub)])
        self._highs.changeRowBounds(self._row[constraint], low[0], high[0])

    def set_bounds(self, variables: Sequence[Any], low: Floats, high: Floats) -> None:
        """Bound variables in HiGHS alone, for the solves to come."""
        _check(self._highs.changeColsBounds(len(variables), self._columns(variables), low, high), "some bounds")

    def forget(self) -> None:
        """Start the next solve afresh. A MIP would else begin with its last point, if that is within tolerance."""
        self._highs.clearSolver()

    def solve(
        self, allowance: Allowance, *, gap: float = 0.0, absolute_gap: float = 0.0, cutoff: float | None = None
    ) -> Outcome:
        """Run until the gap is closed or the allowance ends. A MIP seeks no solution worse than the cutoff."""
        worst = math.inf if cutoff is None or not self._is_mip else (cutoff - self._constant) * self._scale
        self._allowance.deadline, self._allowance.interrupt = allowance.deadline, allowance.interrupt
        spent = 0.0 if self._is_mip else self._highs.getRunTime()  # for an LP, the limit counts all runs
        self.set(time_limit=spent + allowance.seconds, objective_bound=worst)
        self.set(mip_rel_gap=gap, mip_abs_gap=absolute_gap * abs(self._scale))
        states = highspy.HighsModelStatus
        self._highs.run()
        if self._highs.getModelStatus() in (states.kUnknown, states.kSolveError, states.kNotset):
            self._highs.clearSolver()  # a warm basis can be numerically beyond repair
            self._highs.run()

        state, info = self._highs.getModelStatus(), self._highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        status, bound = Status.OPTIMAL, info.mip_dual_bound if self._is_mip else -math.inf
        if state == states.kOptimal:
            found, bound = True, bound if self._is_mip else info.objective_function_value
        elif state in (states.kInfeasible, states.kObjectiveBound):
            bound = math.inf
        elif state in (states.kTimeLimit, states.kInterrupt):
            status = Status.INTERRUPTED if allowance.interrupt.is_set() else Status.TIME_LIMIT
            allowance.expired.set()
        elif state == states.kSolutionLimit:  # the option mip_max_nodes
            status = Status.HEURISTIC
        else:
            kind = Unbounded if state in (states.kUnbounded, states.kUnboundedOrInfeasible) else SolverError
            raise kind(f"HiGHS ended with the status '{self._highs.modelStatusToString(state)}'.")
        self._solution = self._highs.getSolution()
        self._point = np.array(self._solution.col_value) if found else np.empty(0)
        objective = info.objective_function_value / self._scale + self._constant if found else None
        return Outcome(status, objective, min(bound, worst) / self._scale + self._constant)

    def attempt(self, allowance: Allowance, **goals: Any) -> Outcome:
        """`solve`, for minimisers that have a result to fall back on: a failure only means that nothing was learnt."""
        with suppress(SolverError):
            if not allowance.stop:
                return self.solve(allowance, **goals)
        return Outcome(allowance.stop or Status.HEURISTIC, None, -math.inf)

    def solve_rescaling(self, allowance: Allowance, *, gap: float) -> Outcome:
        """`solve`, and again in a smaller unit if the optimum is so far below `size` that tolerances may blur it."""
        outcome = self.solve(allowance, gap=gap)
        while outcome.finished and outcome.objective is not None:
            size = float(abs(self._cost) @ abs(self._point))
            if not 0 < size * abs(self._scale) < OBJECTIVE_SIZE / 1000:
                break
            self.set_objective(self._objective, size)
            outcome = self.solve(allowance, gap=gap)
        return outcome

    @property
    def iterations(self) -> int:
        """Of the simplex method, in the last solve. Unlike its time, they are the same in every run."""
        return max(0, self._highs.getInfo().simplex_iteration_count)

    def values(self, variables: Iterable[Any]) -> Floats:
        """From the last solve, even if the model has been edited since."""
        return self._point[self._columns(variables)]

    def duals(self, constraints: Iterable[Any]) -> Floats:
        """From the last solve of an LP. Read them before removing rows."""
        return np.array(self._solution.row_dual)[[self._row[constraint] for constraint in constraints]] / self._scale

    def slack(self, constraints: Sequence[Any]) -> list[bool]:
        """Which of these rows the last solution does not rest on, so that removing them keeps the basis valid."""
        status = self._highs.getBasis().row_status
        return [status[self._row[constraint]] == highspy.HighsBasisStatus.kBasic for constraint in constraints]

    def _columns(self, variables: Iterable[Any]) -> Any:
        return np.array([self._column[id(v)] for v in variables], np.int32)

    def _linear(self, owner: Any, expression: Any) -> tuple[list[int], Sequence[float], float]:
        if type(expression) is LinearExpression:  # as `models.linear.dot` makes it, it needs no analysis
            with suppress(AttributeError, KeyError, TypeError, ValueError):
                coefficients, variables = zip(*[term.args for term in expression.args])
                columns = [self._column[id(v)] for v in variables]
                if set(map(type, coefficients)) == {float} and len(set(columns)) == len(columns):
                    return columns, coefficients, 0.0
        form = generate_standard_repn(expression, quadratic=False)
        if form.nonlinear_expr is not None:
            raise InputError(f"{owner.name} is not linear; use another solver for this model.")
        return [self._column[id(v)] for v in form.linear_vars], form.linear_coefs, form.constant


def check_entries(entries: Floats, start: Sequence[int], constraints: Sequence[Any]) -> None:
    """Refuse a coefficient that HiGHS would not keep. `start` says where each constraint's entries begin."""
    if len(bad := np.flatnonzero(~(abs(entries) < LARGEST) | (abs(entries) <= SMALLEST) & (entries != 0))):
        name = constraints[int(np.searchsorted(start, bad[0], side="right")) - 1].name
        raise InputError(
            f"constraint {name} has the coefficient {entries[bad[0]]:g}, and HiGHS keeps only those between "
            f"{SMALLEST:g} and {LARGEST:g} in size. Change the units."
        )


def _stopper(event: Any) -> None:
    event.data_in.user_interrupt = event.user_data.stop is not None


def _limits(pairs: Iterable[tuple[float | None, float | None]]) -> tuple[Floats, Floats]:
    table = np.array([(-math.inf if a is None else a, math.inf if b is None else b) for a, b in pairs], float)
    if np.isnan(table).any():
        raise InputError("the model has a bound that is not a number.")
    return table.reshape(-1, 2)[:, 0].copy(), table.reshape(-1, 2)[:, 1].copy()


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}.")
