"""The best set for one stage, or for each on its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...request import Request, require_reach
from ...solvers.medians.solution import Solution
from ...solvers.problem.problem import Problem
from ...solvers.runtime.allowance import Allowance, Status
from .grouped import for_the_engines, with_true_costs
from .hasty import hasty_order
from .setup import before_the_report, curve_for, problem_for

QUICK_WORK, QUICK_PASSES = 3e7, 30  # the method "heuristic" gets this work, and that of so many passes


@dataclass(frozen=True)
class FoundSets:
    problem: Problem
    solutions: Sequence[Solution]  # one for each stage
    stop: Status | None


def one_set(request: Request, allowance: Allowance) -> FoundSets:
    allowance.report(f"Solving for k = {request.max_k}")
    if (problem := problem_for(request, allowance, every_k=False, may_group=request.method != "milp")) is None:
        return _hasty(request, allowance)
    solution = _solve(for_the_engines(request, problem), problem, allowance)
    require_reach(request.territory, problem, solution)
    restated = with_true_costs(request, problem, [solution], allowance)
    solutions = request.objective.break_ties(problem, restated, allowance, request.settings)
    return FoundSets(problem, solutions, allowance.cut_short)


def every_set(request: Request, allowance: Allowance) -> FoundSets:
    allowance.report("Sorting distances")
    if (problem := problem_for(request, allowance, every_k=True, may_group=True)) is None:
        return _hasty(request, allowance)
    with curve_for(request, problem, allowance, "curve") as curve:
        gap = for_the_engines(request, problem).gap
        solutions = curve.solve(curve.ks, gap, before_the_report(allowance, problem, request.max_k))
    stop = allowance.cut_short
    solutions = with_true_costs(request, problem, solutions, allowance)
    return FoundSets(problem, request.objective.break_ties(problem, solutions, allowance, request.settings), stop)


def _solve(request: Request, problem: Problem, allowance: Allowance) -> Solution:
    [stage] = request.stages
    goal = request.gap, request.seed, request.settings.medians
    if request.method == "auto":
        return stage.best(problem, allowance, *goal)
    work = QUICK_WORK + QUICK_PASSES * problem.pass_work(stage.most_sites)
    quick = stage.best(problem, allowance.part(work=work), *goal)
    if request.method == "heuristic":
        return quick
    from ...solvers.medians import textbook

    return replace(textbook.k_median(problem, quick, request.gap, allowance), saddle=quick.saddle)


def _hasty(request: Request, allowance: Allowance) -> FoundSets:
    hasty = hasty_order(request, allowance)
    return FoundSets(hasty.problem, hasty.solutions, hasty.stop)
