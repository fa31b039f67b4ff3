"""An instance as a Pyomo model, for users who want to add constraints or use another solver."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import files
from ..core.territory import Territory
from ..instance import Instance, territory_of
from ..models.errors import InputError
from ..objectives import objective_for
from ..request import checked, clock, one_stage
from ..rules import OwnRules, Rules
from ..solvers.runtime.allowance import Status
from ..stages import Budget, Count, Priced, Stage

if TYPE_CHECKING:
    import pyomo.core as pyo


@checked()
def k_median_model(
    instance: Instance,
    k: int | None = None,
    *,
    budget: float | None = None,
    travel_cost: float | None = None,
    at_least_per_area: int | None = None,
    at_most_per_area: int | None = None,
    rules: OwnRules | None = None,
    relax: bool = False,
    objective: str = "distance",
    power: float = 1.0,
    within: float | None = None,
) -> pyo.ConcreteModel:
    """`models.k_median`, or its relaxation, for an instance; under coverage, `models.maximal_covering`; for the
    worst trip, `models.k_center`.

    Customer u is `instance.customers[u]` and site f is `instance.sites[f]`. Existing sites are held open, and
    excluded ones closed, by their bounds. Money and rules are as for `k_median`, and add the constraints `budget`,
    `at_least_per_area`, `at_most_per_area` and `rules`. With a `travel_cost`, the objective is `total`.
    Capacities add `within_capacity`, and make the model a k-median under coverage too.
    """
    stage = one_stage(instance, k, budget, travel_cost)
    own_rules = Rules.given(territory_of(instance), at_least_per_area, at_most_per_area, rules)
    goal = objective_for(instance, objective, within, power, reports_share=False)
    existing, excluded = (goal.territory.columns(ids).tolist() for ids in (instance.existing, instance.excluded))
    k = stage.limit if isinstance(stage, Count) else None
    model = goal.model(k, relax, existing=existing, excluded=excluded)
    if goal.territory.capacities is not None:
        from ..models import capacitated

        capacitated.add_capacities(model, instance.weights, goal.territory.capacities)
    _add_money(model, goal.territory, stage)
    if own_rules:
        _add_rules(model, own_rules, k or 1)
    return model


def _add_money(model: pyo.ConcreteModel, territory: Territory, stage: Stage) -> None:
    from ..models import side_constraints

    if isinstance(stage, Budget):
        costs = np.zeros(len(territory.sites))
        costs[territory.columns(territory.candidates)] = stage.site_costs
        if isinstance(stage, Priced):
            side_constraints.add_opening_costs(model, costs.tolist(), stage.rate)
        else:
            side_constraints.add_budget(model, costs.tolist(), stage.limit)


def _add_rules(model: pyo.ConcreteModel, rules: Rules, k: int) -> None:
    import pyomo.core as pyo

    from ..models import side_constraints

    territory = rules.territory
    rules.at(k)  # which refuses what is no linear rule on the sites
    areas = [territory.columns(territory.ids(sites)).tolist() for sites in rules.areas.values()]
    side_constraints.add_area_shares(model, areas, rules.at_least_per_area, rules.at_most_per_area)
    if rules.own:
        model.rules = pyo.ConstraintList()
        for _, constraint in rules.constraints(lambda site: model.open[int(territory.columns([site])[0])], k):
            model.rules.add(model.open[0] <= -1 if constraint is False else constraint)


def write(
    instance: Instance,
    k: int | None,
    path: Path,
    *,
    relax: bool,
    objective: str = "distance",
    power: float = 1.0,
    within: float | None = None,
    **terms: Any,
) -> None:
    """Write the model in the format that the file's ending names. The `terms` are about money and rules."""
    if (kind := path.suffix.lower()[1:]) not in ("lp", "mps"):
        raise InputError(f"a model's file name must end in .lp or .mps; it is {path}.")
    files.check_writable([path], territory_of(instance).sources)
    within = objective_for(instance, objective, within, power).within
    model = k_median_model(instance, k, relax=relax, objective=objective, power=power, within=within, **terms)
    options = {"symbolic_solver_labels": True}
    if kind == "mps":
        options["skip_objective_sense"] = True  # GLPK rejects the section, and to minimise is the default
    from pyomo.opt import ProblemFormat

    written = ProblemFormat.cpxlp if kind == "lp" else ProblemFormat.mps
    files.write_whole(path, lambda draft: model.write(str(draft), written, io_options=options))


@checked()
def solve_model(model: pyo.ConcreteModel, *, gap: float = 0.0, time_limit: float | None = None) -> Status:
    """Solve a linear Pyomo model with HiGHS, and store the solution in its variables.

    Variables that the model does not use keep their values. An LP's `dual` Suffix is filled.

    Raises `InputError`, and changes no variable, if there is no solution, if none was found in the time, or if
    HiGHS cannot solve the model as given.

    >>> model = k_median_model(Instance.from_matrix([[0, 4], [3, 0], [5, 1]]), 1)
    >>> solve_model(model), model.cost()
    (<Status.OPTIMAL: 'optimal'>, 5.0)
    """
    import pyomo.core as pyo

    from ..solvers.runtime.guarded import GuardedSolver
    from ..solvers.runtime.highs import SolverError
    from . import model_checks

    with clock(time_limit, None) as allowance:
        program = model_checks.read(model)
        try:
            status, answer = GuardedSolver(program, gap, allowance).solve()
        except SolverError as error:
            raise InputError(f"the model cannot be solved: {error}") from None
    if answer is None:
        if status is Status.OPTIMAL:
            raise InputError("the model has no solution: its constraints cannot all be met.")
        raise InputError("the search stopped before it found a solution. Allow more time.")
    for variable, value in zip(program.variables, answer.point.tolist()):
        variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    if isinstance(dual := model.component("dual"), pyo.Suffix) and dual.import_enabled():
        dual.clear()
        dual.update(zip(program.rows, answer.duals.tolist()))
    return status
