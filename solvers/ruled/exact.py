"""The best set of one stage, under any costing."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..medians.solution import SaddlePoint, Solution
from ..runtime.allowance import Allowance, OutOfTime, Status
from ..runtime.loading import can_load
from ..runtime.memory import TooLarge
from . import relaxation
from .costing import Bound, Costing
from .incumbent import RuledIncumbent
from .rows import Choice
from .settings import RuledSettings


def best_set(
    costing: Costing,
    choice: Choice,
    start: Solution,
    allowance: Allowance,
    gap: float = 0.0,
    seed: int = 0,
    settings: RuledSettings = RuledSettings(),
) -> Solution:
    """To within the gap, or as far as the allowance goes. `start` has a set that obeys and serves everyone."""
    best = RuledIncumbent(costing, choice, start.sites, gap, seed, settings)
    bound = max(start.bound, costing.floor(choice))
    saddle, dual, stop = start.saddle, start.dual, None
    try:
        for reached in costing.bounds(best, start, allowance) if bound < best.cutoff else ():
            bound, saddle, dual = max(bound, reached.value), reached.saddle, reached.dual
    except OutOfTime:
        pass
    except (TooLarge, MemoryError):
        stop = Status.MEMORY_LIMIT
        allowance.starved.set()
    return replace(best.verdict(bound, stop or allowance.stop), saddle=saddle, dual=dual)


def textbook(
    costing: Costing, choice: Choice, known: Solution, gap: float, allowance: Allowance, settings: RuledSettings
) -> Solution:
    """The whole model in HiGHS. The known set gives the unit of cost, and an answer if time runs out."""
    from . import milp

    best = RuledIncumbent(costing, choice, known.sites, gap, 0, settings)
    bound, scaled_for = costing.floor(choice), math.inf
    while bound < best.cutoff < scaled_for / 2:
        scaled_for = best.cutoff
        stage = costing.stage_model(choice, np.ones(costing.n, bool), None, best.cost * (1 + 1e-9))
        if can_load(stage.size, allowance):
            bound = milp.close(stage, best, bound, allowance, use_cutoff=False)
    stop = allowance.stop or allowance.cut_short
    return replace(best.verdict(max(bound, known.bound) if stop else bound, stop), saddle=known.saddle, dual=known.dual)


def borrowed(costing: Costing, choice: Choice, saddle: SaddlePoint) -> Bound:
    """The customers' multipliers of any stage bound every other, once its rows get multipliers to suit them."""
    none = np.zeros(len(choice.rows.limit))
    dual = relaxation.repriced(choice.rows, none, saddle.gain[: costing.n] - choice.opening)[0]
    if choice.size:  # the last two rows are the count, whose best multiplier is known exactly: the k-th worth
        dual[-2:] = 0.0
        worth = np.sort(-costing.priced(choice, saddle, dual)[1])[-choice.size]
        dual[-2:] = max(0.0, worth), max(0.0, -worth)
    return Bound(costing.priced(choice, saddle, dual)[0], saddle, dual)


def certified(costing: Costing, choice: Choice, solution: Solution) -> Bound:
    """For a proof: the best multipliers at hand, and the bound that they give with no branching."""
    least = SaddlePoint(costing.problem.least, np.zeros(costing.problem.n), np.zeros(costing.n))  # shows the floor
    options = [borrowed(costing, choice, saddle) for saddle in (costing.plain_saddle(), least)]
    if solution.saddle and solution.dual is not None:
        options.append(Bound(costing.priced(choice, solution.saddle, solution.dual)[0], solution.saddle, solution.dual))
    return max(options, key=lambda option: option.value)
