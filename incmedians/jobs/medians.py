"""Exact k-medians: for one k, or for every k up to a limit."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from os import PathLike
from typing import Any

from ..instance import Instance, territory_of
from ..objectives import objective_for
from ..request import Request, by_money, check_targets, checked, counts_up_to, one_stage, site_count
from ..results import Curve, KMedian
from ..rules import OwnRules, Rules
from ..solvers.runtime.allowance import Progress
from .reports import ruled as ruled_reports
from .reports import sets as reports
from .running import run
from .searches import centers, ruled_centers
from .searches import ruled as ruled_searches
from .searches import sets as searches


@checked("solve")
def k_median(
    instance: Instance,
    k: int | None = None,
    *,
    budget: float | None = None,
    travel_cost: float | None = None,
    at_least_per_area: int | None = None,
    at_most_per_area: int | None = None,
    rules: OwnRules | None = None,
    objective: str = "distance",
    power: float = 1.0,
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
        budget: In place of k, the most that the new sites may cost together. The instance needs site costs.
        travel_cost: In place of k: any number of sites, for the least `total` of their costs and this times `cost`.
        at_least_per_area, at_most_per_area: So many new sites in each area that has candidates.
        rules: A function `rules(open, k)` that yields linear Pyomo constraints. `open[id]` is a site's variable, which
            is 1 for an existing site and 0 for an excluded one; a loop over `open` gives the candidates' ids. Under
            money, k is the number of the phase, from 1.
        objective: "distance" is Σ weight × distance. Under "coverage" the cost is the weight that has no open site
            `within` reach, and among equally good sets one with shorter trips is sought. Under "worst" it is
            the longest trip of any customer of positive weight, and among equally good sets a shorter mean is sought.
        power: Under "distance", the cost is Σ weight × distance^power. Ratios and gaps are of its root, in distance.
        method: "auto" is Lagrangian branch and bound, with HiGHS on what is left where that is sparse. "milp" is the
            whole textbook model in HiGHS. "heuristic" is a short search, which still gives a bound.
        gap: Stop once the result's `gap` is at most this.
        within: Demand at this distance or less from its site is covered. Its share is reported.
        jobs: The most threads that work at once; by default, one for each core.
        proof: Also write a file from which `verify` works out a ratio without the solver. That is `proof_ratio`.
        progress: Called with a description of the stage, the work done, and the total or None.

    >>> k_median(Instance.from_points([[0, 0], [1, 0], [2, 0], [9, 0]]), 2)
    KMedian(k=2, sites=['2', '4'], cost=2, gap=0, status=optimal)
    """
    request = Request(
        instance=instance,
        stages=(one_stage(instance, k, budget, travel_cost),),
        rules=Rules.given(territory_of(instance), at_least_per_area, at_most_per_area, rules),
        objective=objective_for(instance, objective, within, power),
        within=within,
        method=method,
        gap=gap,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
        proof=proof,
        progress=progress,
    )
    is_worst = request.objective.is_bottleneck
    if request.is_ruled:
        return run(request, (ruled_centers if is_worst else ruled_searches).best_sets, ruled_reports.k_median)
    return run(request, centers.best_sets if is_worst else searches.one_set, reports.k_median)


@checked()
def k_median_curve(
    instance: Instance,
    max_k: int | None = None,
    *,
    budgets: Iterable[float] | None = None,
    at_least_per_area: int | None = None,
    at_most_per_area: int | None = None,
    rules: OwnRules | None = None,
    objective: str = "distance",
    power: float = 1.0,
    gap: float = 0.0,
    time_limit: float | None = None,
    seed: int = 0,
    within: float | None = None,
    target_mean: float | None = None,
    target_share: float | None = None,
    jobs: int | None = None,
    executor: Executor | Any = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Curve:
    """The k-median for every k up to `max_k`: by default the number of candidate sites, but at most 50.

    Args:
        budgets: In place of `max_k`, rising amounts of money, with a step for each.
        target_mean: Also name the first k whose mean distance is at most this.
        target_share: Or the first k that covers this share of the demand. Under coverage, `target_fewest` then says
            how few sites any set needs for that. For a share of 1 it does so under any objective, whatever `max_k` is.
        executor: A `concurrent.futures` executor or a Dask client, to work on separate k instead of threads.
        checkpoint: A folder that keeps each finished k until the run ends. The same call resumes from it.

    The rest are as for `k_median`. The time limit is for the whole curve.
    """
    request = Request(
        instance=instance,
        stages=counts_up_to(site_count(instance, max_k, "max_k"))
        if budgets is None
        else by_money(instance, budgets, max_k=max_k),
        rules=Rules.given(territory_of(instance), at_least_per_area, at_most_per_area, rules),
        objective=objective_for(instance, objective, within, power),
        within=within,
        target_mean=target_mean,
        target_share=target_share,
        gap=gap,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    check_targets(within, target_mean, target_share)
    is_worst = request.objective.is_bottleneck
    if request.is_ruled:
        return run(request, (ruled_centers if is_worst else ruled_searches).best_sets, ruled_reports.curve)
    return run(request, centers.best_sets if is_worst else searches.every_set, reports.curve)
