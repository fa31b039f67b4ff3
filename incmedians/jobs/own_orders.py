"""The model of a whole order for an instance, and the way back from a solved one to a plan."""

from __future__ import annotations

import math
import zlib
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ..core import checks
from ..instance import Instance
from ..models.errors import InputError
from ..objectives import objective_for
from ..request import Request, checked, counts_up_to, require_instance, site_count
from ..results import Plan
from .fractional import fractional_k_median
from .medians import k_median_curve
from .reports import orders as reports
from .running import run
from .searches import orders as searches

if TYPE_CHECKING:
    import pyomo.core as pyo

_OUR_ROWS = "count", "served_once", "only_if_open", "competitive", "dominates"
WHOLE = 1e-5  # a solver's value is this near to 0 or 1


def incremental_model(instance: Instance, max_k: int | None = None, fractional: bool = False) -> pyo.ConcreteModel:
    """`models.incremental_order` for an instance or, if `fractional`, `models.incremental_domination`.

    The optimum for each k is solved for first. `model.step[k].open[f]` says whether `instance.sites[f]` is open after k
    steps. On islands, a k at which no sites serve everyone has no step.

    >>> sorted(incremental_model(Instance.from_matrix([[0, 4], [3, 0], [5, 1]]), 2).step)
    [1, 2]
    """
    from .. import models

    max_k = site_count(instance, max_k, "max_k")
    goal = objective_for(instance, "distance", None)
    table, fallback = goal.for_models(copies=max_k)
    optima = {step.k: step.cost for step in k_median_curve(instance, max_k).steps if math.isfinite(step.cost)}
    if fractional:
        optima = {k: fractional_k_median(instance, k).cost for k in optima}
    existing, excluded = (goal.territory.columns(ids).tolist() for ids in (instance.existing, instance.excluded))
    build = models.incremental_domination if fractional else models.incremental_order
    model = build(table, optima, instance.weights, existing=existing, excluded=excluded, fallback=fallback)
    model.made_for = _signature(instance)
    return model


def _signature(instance: Instance) -> int:
    """By this a model knows its instance, whose sites its numbers stand for."""
    return zlib.crc32(repr(instance.sites).encode() + instance.weights.tobytes())


@checked()
def plan_from_model(model: pyo.ConcreteModel, instance: Instance, *, within: float | None = None) -> Plan:
    """The plan that a solved `incremental_model` holds, whatever was added to it.

    Only the open sites are taken from the model. Costs and ratios are worked out again from the instance, against the
    best sets without the added constraints. If the model has steps for some k only, those are the plan's phases.
    """
    chain = _open_sites(model, require_instance(instance))
    _require_current(model, instance)
    ks = tuple(chain)
    request = Request(
        instance=instance,
        stages=counts_up_to(ks[-1]),
        objective=objective_for(instance, "distance", within),
        phases=None if len(ks) == ks[-1] else ks,
        proposed=tuple(dict.fromkeys(site for sites in chain.values() for site in sites)),
        within=within,
        method="model",
    )
    return run(request, searches.a_given_order, reports.plan)


def _require_current(model: Any, instance: Instance) -> None:
    """Refuse a model of another instance, or values from before a constraint was added."""
    import pyomo.core as pyo

    if getattr(model, "made_for", None) not in (None, _signature(instance)):
        raise InputError("the model was made for other sites or weights, or for another order of them. Give its own.")
    added = (rows for rows in model.component_objects(pyo.Constraint, active=True) if rows.local_name not in _OUR_ROWS)
    for row in (row for rows in added for row in rows.values() if row.active):
        value = pyo.value(row.body, exception=False)
        low, high = -math.inf if row.lb is None else row.lb, math.inf if row.ub is None else row.ub
        if value is None or max(low - value, value - high) > WHOLE * max(1.0, abs(value)):
            raise InputError(f"the model's values break its constraint {row.name!r}. Solve it again.")


def _open_sites(model: Any, instance: Instance) -> dict[int, list[str]]:
    """The new sites of each step, checked to be an order's."""
    values = None
    with suppress(AttributeError, TypeError):
        values = {k: [variable.value for variable in model.step[k].open.values()] for k in sorted(model.step)}
    if not values:
        raise InputError("the model has no step[k].open. Make it with incremental_model or models.incremental_order.")
    chain: dict[int, list[str]] = {}
    before: set[str] = set()
    for k, own in values.items():
        if len(own) != len(instance.sites):
            raise InputError(
                f"the model has {len(own):,} sites, and the instance {len(instance.sites):,}. Give its own."
            )
        if None in own:
            raise InputError("the model has not been solved. Call solve_model first.")
        if any(min(abs(value), abs(value - 1)) > WHOLE for value in own):
            raise InputError(f"at k = {k} the model opens sites in fractions. Make it with fractional=False.")
        opened = [site for site, value in zip(instance.sites, own) if value > 0.5]
        if odd := set(instance.existing).difference(opened) | set(instance.excluded).intersection(opened):
            raise InputError(f"at k = {k} the model closes or opens {checks.quoted(sorted(odd))} against the instance.")
        chain[k] = [site for site in opened if site not in instance.existing]
        if len(chain[k]) != k or not k or not before <= set(chain[k]):
            raise InputError(
                f"at k = {k} the model's new sites are not {k} that include the earlier ones, as a plan's are."
            )
        before = set(chain[k])
    return chain
