"""Fractional medians: the LP relaxation for one k, and the incremental fractional median of least ratio."""

from __future__ import annotations

from ..instance import Instance
from ..objectives import objective_for
from ..request import Request, checked, counts_up_to, site_count
from ..results import FractionalMedian, FractionalPlan
from ..solvers.runtime.allowance import Progress
from ..stages import Count
from .reports import chains as reports
from .running import run


@checked("relaxation")
def fractional_k_median(
    instance: Instance,
    k: int | None = None,
    *,
    objective: str = "distance",
    within: float | None = None,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> FractionalMedian:
    """The optimum of the k-median LP. At the time limit: the best openings so far, and a bound on the optimum.

    The method "auto" uses Benders cuts, and "milp" the whole of `models.k_median_relaxation`. With a `gap`, either
    stops as soon as it has openings that are proven to be that near; a solve in HiGHS is not broken off for it.

    >>> fractional_k_median(Instance.from_points([[0, 0], [1, 0], [2, 0], [9, 0]]), 2).open
    {'2': 1.0, '4': 1.0}
    """
    from .searches import chains as searches  # it loads Pyomo

    request = Request(
        instance=instance,
        stages=(Count(site_count(instance, k)),),
        objective=objective_for(instance, objective, within, reports_share=False, needs_sum=True),
        within=within,
        method=method,
        gap=gap,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
        progress=progress,
    )
    return run(request, searches.openings, reports.fractional_median)


@checked("fractional")
def fractional_incremental_medians(
    instance: Instance,
    max_k: int | None = None,
    *,
    objective: str = "distance",
    within: float | None = None,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> FractionalPlan:
    """A fractional k-median for each k, with openings that only grow, and the least worst ratio c to the LP optima.

    On a metric, c ≤ 2e (Theorem 11). At the time limit the result is a feasible chain, its ratio, and a bound on c.

    On islands, a k counts only if some k sites are found that serve everyone.

    Args:
        method: "auto" finds the least c, starting from the default plan's order. "textbook" finds it with
            `models.incremental_domination`, which is only for small instances. "doubling" and "averaged" are the
            paper's chains of ratio 8 and 2e.
        objective, within: As for `k_median`. Under coverage the paper's chains come with no guarantee.
        gap: Stop once 1 − ratio_lower_bound / ratio is at most this.

    >>> rows = [[3, 0, 2, 6], [3, 2, 0, 6], [3, 6, 6, 1], [3, 6, 6, 1]]
    >>> round(fractional_incremental_medians(Instance.from_matrix(rows)).ratio * 7, 6)
    8.0
    """
    from .searches import chains as searches  # it loads Pyomo

    request = Request(
        instance=instance,
        stages=counts_up_to(site_count(instance, max_k, "max_k")),
        objective=objective_for(instance, objective, within, reports_share=False, needs_sum=True),
        within=within,
        method=method,
        gap=gap,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
        progress=progress,
    )
    return run(request, searches.a_chain, reports.fractional_plan)
