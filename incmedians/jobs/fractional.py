"""Fractional medians: the LP relaxation for one k, and the incremental fractional median of least ratio."""

from __future__ import annotations

import math

import numpy as np

from ..core import checks, measures
from ..core.territory import Territory
from ..instance import Instance, territory
from ..models.errors import InputError
from ..request import checked, clock, gap_of, site_count
from ..results import FractionalMedian, FractionalPlan, FractionalStep
from ..solvers.arrays import Floats
from ..solvers.medians import exact
from ..solvers.problem.ratios import ratios
from ..solvers.runtime.budget import Progress, Status, status_of
from .curves import curve_of

SEED_WORK = 300  # per entry of a pass over the lists, for the prices that seed an LP or make it needless
TOLERANCE = 1e-7  # on a chain's capacity, and between its ratio and the bound that makes it optimal


@checked("relaxation")
def fractional_k_median(
    instance: Instance,
    k: int | None = None,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> FractionalMedian:
    """The optimum of the k-median LP. At the time limit: the best openings so far, and a bound on the optimum.

    The method "auto" uses cuts, and "milp" the whole of `models.k_median_relaxation`.

    >>> fractional_k_median(Instance.from_points([[0, 0], [1, 0], [2, 0], [9, 0]]), 2).open
    {'2': 1.0, '4': 1.0}
    """
    from ..solvers.chains import cuts, relaxed, textbook

    k = site_count(instance, k)
    land = territory(instance)
    with clock(time_limit, progress) as budget:
        budget.report(f"Solving the LP for k = {k}")
        problem = land.problem(every_k=True, threads=jobs)
        work = 1e7 + 10 * SEED_WORK * problem.lists().pairs / k
        known = exact.k_median(problem, k, budget.part(share=0.5, work=work), seed=seed)
        if method == "milp":
            found = textbook.relaxation(problem, known, budget)
        else:
            found = relaxed.optimum(cuts.Relaxation(problem), known, budget)
        stop = budget.stop or budget.cut_short
    opening = land.opening(found.y)
    if math.isinf(cost := measures.fractional_cost(land, opening)):
        raise InputError(
            f"{'the search stopped before it found how to make' if stop else 'not even in fractions can'} "
            f"{checks.plural(k, 'site')} reach every customer. Give --unserved-cost X to charge those left out the "
            "distance X."
        )
    bound = cost if found.solved else min(found.bound, cost)
    return FractionalMedian(
        k=k,
        cost=cost,
        lower_bound=bound,
        gap=gap_of(cost, bound),
        status=Status.OPTIMAL if found.solved else stop or Status.HEURISTIC,
        mean_distance=cost / float(instance.weights.sum()),
        open=opening,
        unit=instance.unit,
        instance=instance,
    )


@checked("fractional")
def fractional_incremental_medians(
    instance: Instance,
    max_k: int | None = None,
    *,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> FractionalPlan:
    """A fractional k-median for each k, with openings that only grow, and the least worst ratio c to the LP optima.

    On a metric, c ≤ 2e (Theorem 11). At the time limit the result is a feasible chain, its ratio, and a bound on c.

    Args:
        method: "auto" finds the least c with cuts. "textbook" finds it with `models.incremental_domination`, which
            is only for small instances. "doubling" and "averaged" are the paper's chains of ratio 8 and 2e.
        gap: Stop once 1 − ratio_lower_bound / ratio is at most this.

    >>> rows = [[3, 0, 2, 6], [3, 2, 0, 6], [3, 6, 6, 1], [3, 6, 6, 1]]
    >>> round(fractional_incremental_medians(Instance.from_matrix(rows)).ratio * 7, 6)
    8.0
    """
    from pyomo.common.gc_manager import PauseGC

    from ..paper import fractional_chains
    from ..solvers.chains import cuts, domination, relaxed, textbook

    max_k = site_count(instance, max_k, "max_k")
    land = territory(instance)
    with clock(time_limit, progress) as budget, PauseGC():  # collections would rescan every cut, again and again
        problem = land.problem(every_k=True, threads=jobs)
        with curve_of(land, problem, max_k, seed, budget) as curve:
            curve.refine(dict.fromkeys(curve.ks, 0.0), budget.part(share=0.3), "Bounding each k", effort=0.05)
        relaxation, optima = cuts.Relaxation(problem), []
        for k in reversed(curve.ks):
            budget.report("Solving each k's LP", max_k - k, max_k)
            optima.append(relaxed.optimum(relaxation, curve[k], budget))
        optima.reverse()

        # A bound on c needs the optima from above; a chain's own ratio needs them from below.
        above, own = np.array([one.cost for one in optima]), np.array([one.y for one in optima])
        start = np.array([problem.lists().opening(curve.greedy[:k]) for k in curve.ks])
        guarantee = None
        if method == "auto":
            chain = domination.least_ratio(relaxation, above, own, start, gap, budget)
        elif method == "textbook":
            chain = textbook.least_ratio(problem, above, start, budget)
        else:
            y, guarantee = fractional_chains.construct(instance, relaxation, optima, method == "averaged", budget)
            chain = domination.Chain(y, 1.0, [])
        stop = budget.stop or budget.cut_short
    steps = _checked_steps(land, chain.y, np.maximum.accumulate([one.bound for one in reversed(optima)])[::-1])
    ratio = max(step.ratio for step in steps)
    return FractionalPlan(
        ratio=ratio,
        ratio_lower_bound=max(1.0, min(chain.bound, ratio)),
        status=status_of(chain.bound, ratio, gap, TOLERANCE, stop),
        method=method,
        binding=tuple(chain.binding),
        guarantee=guarantee if all(one.solved for one in optima) else None,
        steps=steps,
        unit=instance.unit,
        instance=instance,
    )


def _checked_steps(land: Territory, y: Floats, optima: Floats) -> tuple[FractionalStep, ...]:
    """Check domination and capacity, and take costs from the input, with no help from the solver."""
    capacity = np.arange(1, len(y) + 1) * (1 + TOLERANCE)
    if y.min() < 0 or y.max() > 1 or (np.diff(y, axis=0) < 0).any() or (y.sum(axis=1) > capacity).any():
        raise RuntimeError("the solver returned a chain that is not feasible. This is a bug; please report it.")
    steps = []
    for k, (row, optimum) in enumerate(zip(y, optima.tolist()), 1):
        cost = measures.fractional_cost(land, opening := land.opening(row))
        ratio = max(1.0, float(ratios(np.array(cost), optimum := min(optimum, cost))))
        mean = cost / float(land.weights.sum())
        steps.append(FractionalStep(k=k, cost=cost, optimum=optimum, ratio=ratio, mean_distance=mean, open=opening))
    return tuple(steps)
