"""Exact k-medians: for one k, or for every k up to a limit."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import Any

from ..core import measures
from ..instance import Instance, territory
from ..request import bound_of, checked, clock, gap_of, require_reach, site_count, weakest
from ..results import Curve, KMedian
from ..solvers.medians import exact
from ..solvers.problem.problem import Problem
from ..solvers.runtime.budget import Budget, Progress
from . import proofs
from .curves import baseline, before_the_measures, curve_of, first_k

HEURISTIC_WORK, HEURISTIC_WORK_PER_ENTRY = 3e7, 30  # a floor, and per entry of a pass over the lists


@checked("solve")
def k_median(
    instance: Instance,
    k: int | None = None,
    *,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    seed: int = 0,
    within: float | None = None,
    jobs: int | None = None,
    proof: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> KMedian:
    """The k new sites of least cost, with a proof.

    The problem is NP-hard. At the time limit or at Ctrl-C, the result is the best set so far, with a valid bound.

    Args:
        k: By default, the p of an OR-Library file.
        method: "auto" is Lagrangian branch and bound, with HiGHS on what is left where that is sparse. "milp" is the
            whole textbook model in HiGHS. "heuristic" is a short search, which still gives a bound.
        gap: Stop once 1 − lower_bound / cost is at most this.
        within: Also report the share of demand within this distance of its site.
        jobs: Threads for sorting the distances; by default, one for each core.
        proof: Also write a file from which `verify` works out a ratio without the solver. That is `proof_ratio`.
        progress: Called with a description of the stage, the work done, and the total or None.

    >>> k_median(Instance.from_points([[0, 0], [1, 0], [2, 0], [9, 0]]), 2)
    KMedian(k=2, sites=['2', '4'], cost=2, gap=0, status=optimal)
    """
    k = site_count(instance, k)
    land = territory(instance)
    proofs.check_path(proof, land)
    with clock(time_limit, progress) as budget:
        budget.report(f"Solving for k = {k}")
        problem = land.problem(threads=jobs)
        solution = _solve(problem, k, method, gap, seed, budget)
    require_reach(land, problem, solution)
    served = land.served(sites := land.ids(solution.sites))
    figures = measures.of_service(land, sites, *served, within)
    best = _result(instance, solution, figures, within, land.assignment(served[1]))
    claim = {k: (best.cost, best.lower_bound)}
    return replace(best, proof_ratio=proofs.write(proof, land, problem, best.sites, claim, {k: solution}, budget))


def _solve(problem: Problem, k: int, method: str, gap: float, seed: int, budget: Budget) -> exact.Solution:
    if method == "auto":
        return exact.k_median(problem, k, budget, gap=gap, seed=seed)
    work = HEURISTIC_WORK + HEURISTIC_WORK_PER_ENTRY * problem.pass_work(k)
    quick = exact.k_median(problem, k, budget.part(work=work), gap=gap, seed=seed)
    if method == "heuristic":
        return quick
    from ..solvers.medians import textbook

    return replace(textbook.k_median(problem, quick, gap, budget), prices=quick.prices)


@checked()
def k_median_curve(
    instance: Instance,
    max_k: int | None = None,
    *,
    gap: float = 0.0,
    time_limit: float | None = None,
    seed: int = 0,
    within: float | None = None,
    target_mean: float | None = None,
    jobs: int | None = None,
    executor: Executor | Any = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Curve:
    """The k-median for every k up to `max_k`: by default the number of candidate sites, but at most 50.

    Args:
        target_mean: Also name the first k whose mean distance is at most this.
        jobs: Threads that work on separate k; by default, one for each core.
        executor: A `concurrent.futures` executor or a Dask client, to use instead of those threads.
        checkpoint: A folder that keeps each finished k until the run ends. The same call resumes from it.

    The rest are as for `k_median`. The time limit is for the whole curve.
    """
    max_k = site_count(instance, max_k, "max_k")
    land = territory(instance)
    with clock(time_limit, progress) as budget:
        problem = land.problem(every_k=True, threads=jobs)
        with curve_of(land, problem, max_k, seed, budget, executor, checkpoint, ("curve", gap)) as curve:
            solutions = curve.solve(curve.ks, gap, before_the_measures(budget, problem, max_k))
    figures = measures.of_sets(land, (land.ids(solution.sites) for solution in solutions), within)
    steps = tuple(_result(instance, solution, own, within) for solution, own in zip(solutions, figures))
    start = baseline(land, within)
    return Curve(
        steps=steps,
        status=weakest(step.status for step in steps),
        baseline=start,
        within=within,
        target_mean=target_mean,
        target_k=first_k(start, steps, target_mean),
        unit=instance.unit,
        instance=instance,
    )


def _result(
    instance: Instance,
    solution: exact.Solution,
    figures: dict[str, Any],
    within: float | None,
    assignment: dict[str, str | None] | None = None,
) -> KMedian:
    sites = territory(instance).ids(solution.sites)
    bound = bound_of(solution, figures["cost"])
    return KMedian(
        k=len(sites),
        sites=sites,
        lower_bound=bound,
        gap=gap_of(figures["cost"], bound),
        status=solution.status,
        within=within,
        unit=instance.unit,
        instance=instance,
        assignment=assignment,
        **figures,
    )
