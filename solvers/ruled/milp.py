"""The Pyomo models with side constraints, in HiGHS: for one stage, and for a nested plan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from ...models import incremental, side_constraints
from ...models.linear import dot
from ..arrays import Indices
from ..medians.heuristics.incumbent import TOLERANCE
from ..problem.ratios import RATIO_TOLERANCE, Yardstick
from ..runtime.allowance import Allowance
from ..runtime.highs import Highs, Outcome
from .costing import StageModel
from .incumbent import RuledIncumbent
from .rows import Rows

NEGLIGIBLE = 1e-9  # of a row's largest coefficient: HiGHS does not tell a smaller one from 0
FEASIBILITY = 1e-9  # by which HiGHS may miss a row


class Openings(NamedTuple):
    """The variables of one stage in a model. They stand for the sites `label`, beside those that are `opened`."""

    variables: list[Any]
    block: Any
    label: Indices
    opened: Indices
    rows: Rows  # those of the whole problem


def add_rows(block: Any, rows: Rows) -> None:
    """Give a block the rows, each in the unit of its largest coefficient. That makes none of them stricter."""
    unit, is_empty = rows.units, rows.sums(abs(rows.coefficient)) == 0
    scaled = rows.coefficient / unit[rows.row]
    is_lost = abs(scaled) < NEGLIGIBLE
    limit = np.where(is_empty, -1.0 * (rows.limit < 0), rows.limit / unit - rows.sums(scaled.clip(max=0) * is_lost))
    side_constraints.add_rows(block, rows.start, rows.site, scaled * ~is_lost, limit.clip(-1e15, 1e15))


def solve_obeying(
    highs: Highs, stages: Sequence[Openings], allowance: Allowance, **goals: Any
) -> tuple[Outcome, list[Indices] | None]:
    """The outcome, and each stage's set. HiGHS lets a row be missed by a hair, so such sets are cut off."""
    highs.set(mip_feasibility_tolerance=FEASIBILITY)
    while (outcome := highs.attempt(allowance, **goals)).objective is not None:
        taken = [highs.values(stage.variables) > 0.5 for stage in stages]
        sets = [np.union1d(stage.opened, stage.label[own]) for stage, own in zip(stages, taken)]
        broken = [(stage, own, r) for stage, own, sites in zip(stages, taken, sets) for r in stage.rows.broken(sites)]
        if not broken:
            return outcome, sets
        highs.add([_cover_cut(*one) for one in broken])
        highs.forget()
    return outcome, None


def _cover_cut(stage: Openings, taken: Indices, r: int) -> Any:
    """A broken row stays broken unless one of the sites that strain it changes: an extended cover inequality."""
    rows = stage.rows
    a = rows.by_site(rows.coefficient * (rows.row == r))[stage.label]
    cover = np.where(taken, a > 0, a < 0)
    sign = np.sign(a) * (cover | (abs(a) >= abs(a[cover]).max(initial=0)))
    return stage.block.side.add(dot(sign.tolist(), stage.variables) <= cover.sum() - 1 - (sign < 0).sum())


def _loaded(block: Any, stage: StageModel, rows: Rows) -> Openings:
    """Give a block that has its customers the stage's rows too. `rows` are those of the whole problem."""
    add_rows(block, stage.rows)
    return Openings(list(block.open.values())[: len(stage.label)], block, stage.label, stage.opened, rows)


def close(stage: StageModel, best: RuledIncumbent, known: float, allowance: Allowance, use_cutoff: bool) -> float:
    """Search a model's sets, offer the best to the incumbent, and raise the `known` bound on those of interest.

    Where work is limited, HiGHS's nodes are.
    """
    model = pyo.ConcreteModel("side_constraints")
    coefficients, variables = stage.add(model)
    openings = _loaded(model, stage, best.choice.rows)
    opening = best.choice.opening[stage.label].tolist()
    model.cost = pyo.Objective(expr=dot([*coefficients, *opening], [*variables, *openings.variables]))
    cutoff, constant = best.cutoff, stage.constant
    size = max(cutoff - constant, TOLERANCE * cutoff)
    highs = Highs(model, size=size)
    if allowance.work_limit < math.inf:
        highs.set(mip_max_nodes=best.settings.brief_milp_nodes)
    slack = max(best.yardstick.slack(best.cost, best.gap), TOLERANCE / 2)
    near_enough = max(0.998 * best.whole, slack * max(known, constant))
    outcome, sets = solve_obeying(
        highs, [openings], allowance, absolute_gap=near_enough, cutoff=cutoff - constant if use_cutoff else None
    )
    if not use_cutoff and outcome.bound > (best.cost - constant) + 1e-6 * size:
        return known  # HiGHS has missed the incumbent, so it proves nothing
    bound = cutoff if outcome.bound >= cutoff - constant else outcome.bound + constant
    if sets:
        cost = best.offer(sets[0])
        if cost - constant < size / 1000 and near_enough < size * 1e-9:
            return known  # in a unit so much too large, HiGHS cannot have told the sets at this cost apart
        # HiGHS's point may be a hair from whole, and so a hair cheaper than the set that it stands for.
        if outcome.finished and cost - constant <= (outcome.objective or 0) + 1e-6 * size:
            bound = max(bound, min(cutoff, cost - near_enough))
    return max(known, bound)


class NestedStage(NamedTuple):
    """One stage of a plan, without what no better plan uses. The models of all stages have the same sites."""

    model: StageModel
    closed: Indices  # places among those
    rows: Rows  # those of the whole problem
    reference: float


def best_chain(
    stages: Sequence[NestedStage], yardstick: Yardstick, known: float, gap: float, allowance: Allowance
) -> tuple[float, list[Indices] | None]:
    """A worst ratio to the references that no chain beats, and a chain whose ratio may be below the `known` one."""
    units = [yardstick.unit(stage.reference) for stage in stages]
    steps = ((one.model.add, one.reference - one.model.constant, unit) for one, unit in zip(stages, units))
    model = incremental.chained(dict(enumerate(steps)))
    openings = [_loaded(model.step[t], stage.model, stage.rows) for t, stage in enumerate(stages)]
    for t, stage in enumerate(stages):
        for f in stage.closed.tolist():
            model.step[t].open[f].setub(0)
        if not units[t] and stage.reference:  # no set saves anything, so every set has the ratio 1
            model.competitive[t].deactivate()
    highs = Highs(model, size=1.0)
    if allowance.work_limit < math.inf:
        highs.set(mip_max_nodes=int(allowance.work_limit))
    cutoff = yardstick.linearised(known * (1 - RATIO_TOLERANCE)) if known < math.inf else None
    outcome, chain = solve_obeying(highs, openings, allowance, gap=max(gap / 2, RATIO_TOLERANCE / 10), cutoff=cutoff)
    is_beaten = outcome.bound < (math.inf if cutoff is None else cutoff - 1e-12)
    return float(yardstick.stated(np.float64(max(1.0, outcome.bound)))) if is_beaten else known, chain
