"""The incremental fractional median of least ratio: PDHG narrows it from both sides, and an LP finishes it exactly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..runtime.allowance import Allowance, OutOfTime
from . import domination, relaxed
from .best_chain import BestChain, completed
from .domination import Guess
from .levels import level_of, well_spaced
from .pdhg import ChainPdhg


def narrow(best: BestChain, allowance: Allowance) -> None:
    """Close the gap between the best chain and its bound, as far as the allowance and a limit on the work allow."""
    settings = best.settings
    with_unit = [k for k in best.ks if best.problem.yardstick.unit(best.optima[k - 1].cost) > 0]
    if relaxed.is_small(best.problem, settings) or not with_unit:
        _on_all_sites(best, allowance)
        return
    try:
        pdhg = _start(best, with_unit, allowance)
    except OutOfTime:
        return
    for_rounds = allowance.part(work=settings.task_work)
    for_finish = allowance.part(work=settings.task_work)
    turn = 0
    for attempt in range(settings.tries):
        while turn < settings.rounds * 2**attempt and not best.closed and not for_rounds.stop:
            _round(best, pdhg, settings.steps_in(turn), for_rounds)
            turn += 1
            is_near = best.ratios(best.costs, best.above).max() < best.chain.bound * (1 + settings.finish_gap)
            if attempt == 0 and is_near:
                break
        if not best.closed and not for_finish.stop and pdhg.last_gains:
            part = for_finish.part(share=0.6, work=for_finish.work_left)
            # PDHG often reaches a gap by itself, so a large LP then waits for the later tries.
            share = min(1.0, 2**attempt / 4) if best.gap else 1.0
            _finish(best, pdhg, share * settings.most_master_rows, part)
            for_finish.spend(part.spent)


def _on_all_sites(best: BestChain, allowance: Allowance) -> None:
    """The exact finish with no help from PDHG. It starts from the last k, and from the second, which often binds."""
    best.solve(reversed(best.ks), allowance)
    ks = sorted({best.ks[-1], best.ks[:2][-1]})
    everywhere = np.ones(best.problem.n, bool)
    domination.finish(best, {k: Guess(best.chain.y[k - 1], everywhere) for k in ks}, allowance)


def _start(best: BestChain, ks: list[int], allowance: Allowance) -> ChainPdhg:
    """PDHG from the best chain, which is still an order. The levels include the first and the last of these k."""
    problem, settings = best.problem, best.settings
    count = max(3, min(settings.most_levels, settings.most_multipliers // problem.m))
    ratio = best.ratios(best.costs, best.above)[np.array(ks) - 1]
    ks = sorted({ks[0], ks[-1], *well_spaced(ks, ratio, count)})
    starts = {k: np.flatnonzero(best.chain.y[k - 1]) for k in ks}
    levels = [level_of(problem, best.curve[k], starts[k], 1 / len(ks), allowance) for k in ks]
    return ChainPdhg(problem, levels, settings)


def _round(best: BestChain, pdhg: ChainPdhg, steps: int, allowance: Allowance) -> None:
    """Step, take up the chain and the bound, and solve the LPs whose brackets now make up much of the gap."""
    best.report(allowance)
    settings, yardstick = best.settings, best.problem.yardstick
    # The levels follow the optima as those become known. One whose unit has turned out to be 0 keeps its old unit.
    pdhg.levels = [
        replace(level, unit=yardstick.unit(own), offset=yardstick.offset(own)) if yardstick.unit(own) else level
        for level, own in zip(pdhg.levels, best.above[pdhg.ks - 1])
    ]
    step_size = min(settings.last_step_size, settings.step_size * steps / settings.first_steps)
    pdhg.round(steps, step_size, best.ratio, allowance)
    if not pdhg.last_gains:
        return
    weighted = pdhg.ks[pdhg.ratio_weights > 2 * pdhg.ratio_weights.min()]
    best.prove(pdhg.bound.value, weighted.tolist() or pdhg.ks.tolist())
    if pdhg.levels[-1].k == best.ks[-1]:
        best.offer(completed({level.k: level.y for level in pdhg.levels}), allowance)
    known, proven = best.ratios(best.costs, best.above), best.ratios(best.costs, best.below)
    doubtful = (proven > known.max()) & (proven > known + (known.max() - best.chain.bound) / 2)
    best.solve((np.flatnonzero(doubtful) + 1).tolist(), allowance)


def _finish(best: BestChain, pdhg: ChainPdhg, most_rows: float, allowance: Allowance) -> None:
    """The exact finish from PDHG's binding levels and the last, unless its LP would be too large."""
    if best.problem.yardstick.unit(best.above[-1]) == 0:  # PDHG has no level for a k that has to cost nothing
        _on_all_sites(best, allowance)
        return
    chosen = pdhg.binding | (pdhg.ks == best.ks[-1])
    guesses = {
        level.k: Guess(level.y, sites, level.multiplier, level.pool)
        for level, sites, is_chosen in zip(pdhg.levels, pdhg.likely(), chosen)
        if is_chosen
    }
    if len(guesses) * best.problem.m <= most_rows:
        domination.finish(best, guesses, allowance)
