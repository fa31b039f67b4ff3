"""The main job: one opening order that is near-optimal at every k, with a proof of how near."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from os import PathLike
from typing import Any

from ..instance import Instance, territory_of
from ..objectives import objective_for
from ..request import (
    Request,
    by_money,
    check_targets,
    checked,
    counts_up_to,
    refuse_the_papers_methods,
    site_count,
    with_phases,
)
from ..results import Plan
from ..rules import OwnRules, Rules
from ..solvers.runtime.allowance import Progress
from ..stages import Stage
from .reports import orders as reports
from .reports import ruled as ruled_reports
from .running import run
from .searches import centers, ruled_centers
from .searches import orders as searches
from .searches import ruled as ruled_searches


@checked("plan")
def incremental_medians(
    instance: Instance,
    max_k: int | None = None,
    *,
    objective: str = "distance",
    power: float = 1.0,
    method: str = "polished",
    phases: Iterable[int] | None = None,
    budgets: Iterable[float] | None = None,
    at_least_per_area: int | None = None,
    at_most_per_area: int | None = None,
    rules: OwnRules | None = None,
    gap: float = 0.0,
    time_limit: float | None = None,
    seed: int = 0,
    within: float | None = None,
    target_mean: float | None = None,
    target_share: float | None = None,
    jobs: int | None = None,
    executor: Executor | Any = None,
    checkpoint: str | PathLike[str] | None = None,
    proof: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Plan:
    """An order in which to open `max_k` sites, so that for every k the first k are nearly the best k.

    Every step carries a lower bound on opt_k, so the plan's `ratio` is a proof on any input. The same seed gives the
    same plan, whatever the number of workers, unless the time limit or Ctrl-C cuts in. On islands, a k counts only if
    some k sites are found that serve everyone; earlier steps have an infinite cost, and a `share_unserved`.

    Args:
        max_k: By default the last phase; or else the number of candidate sites, but at most 50.
        method: "polished" searches for the least worst ratio, and is never worse than "doubling" or "greedy".
            "optimal" goes on until it has proven that no order is better. "doubling" and "randomized" are the
            paper's Algorithm 1 with either bidder (Theorems 7 and 8). "greedy" opens what saves most each time;
            for the worst trip it is farthest-first, and the paper's methods do not apply.
        phases: Let only these k count in the ratio, for sites that are built in batches.
        budgets: In place of `max_k` and `phases`, the money that may be spent by the end of each phase.
        rules: As for `k_median`. They hold at every k that counts. A k at which no set obeys does not count, and the
            order ends at the last that does.
        gap: Stop tightening the bounds once the proven ratio is within this of the ratio to the best known costs;
            for "optimal", of the ratio that no order beats.
        proof: Also write a file from which `verify` works out a ratio without the solver. That is `proof_ratio`.

    The rest are as for `k_median_curve`.

    >>> plan = incremental_medians(Instance.from_points([[0, 0], [1, 0], [2, 0], [9, 0]]), max_k=2)
    >>> plan.order, plan.ratio
    (('2', '4'), 1.0)
    """
    stages: tuple[Stage, ...]
    if budgets is None:
        max_k, phases = with_phases(max_k, phases, partial(site_count, instance))
        stages = counts_up_to(max_k)
    else:
        stages, phases = by_money(instance, budgets, max_k=max_k, phases=phases), None
    request = Request(
        instance=instance,
        stages=stages,
        rules=Rules.given(territory_of(instance), at_least_per_area, at_most_per_area, rules),
        objective=objective_for(instance, objective, within, power),
        phases=phases,
        within=within,
        target_mean=target_mean,
        target_share=target_share,
        method=method,
        gap=gap,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
        executor=executor,
        checkpoint=checkpoint,
        proof=proof,
        progress=progress,
    )
    check_targets(within, target_mean, target_share)
    is_worst = request.objective.is_bottleneck
    if not request.is_ruled:
        return run(request, (centers if is_worst else searches).an_order, reports.plan)
    refuse_the_papers_methods(method)
    return run(request, (ruled_centers if is_worst else ruled_searches).a_plan, ruled_reports.plan)
