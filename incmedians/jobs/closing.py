"""An order of closing. It is an opening order of the sites that may close, read backwards."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import Any

from ..core import checks
from ..instance import Instance, with_closable
from ..models.errors import InputError
from ..objectives import objective_for
from ..request import (
    DEFAULT_MAX_K,
    Closure,
    Request,
    checked,
    counts_up_to,
    refuse_the_papers_methods,
    require_instance,
    with_phases,
)
from ..results import Closing
from ..solvers.runtime.allowance import Progress
from .reports import closing as reports
from .reports import ruled as ruled_reports
from .running import run
from .searches import centers
from .searches import closing as searches
from .searches import ruled as ruled_searches


@checked("closing")
def closing_order(
    instance: Instance,
    max_k: int | None = None,
    keep: str | Iterable[str] = (),
    *,
    objective: str = "distance",
    power: float = 1.0,
    method: str = "polished",
    phases: Iterable[int] | None = None,
    gap: float = 0.0,
    time_limit: float | None = None,
    seed: int = 0,
    within: float | None = None,
    jobs: int | None = None,
    executor: Executor | Any = None,
    checkpoint: str | PathLike[str] | None = None,
    proof: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Closing:
    """An order in which to close `max_k` sites, so that for every k those that are left are nearly the best to keep.

    It closes existing sites or, if none is marked as existing, any.

    Args:
        max_k: By default the last phase; or else as many as can close while everyone has a route, but at most 50.
        keep: Sites that stay open.
        method: As for `incremental_medians`. "greedy" closes the site that is missed least each time.
        phases: Let only these numbers of closed sites count in the ratio.

    The rest are as for `incremental_medians`.

    >>> closing = closing_order(Instance.from_points([[0, 0], [1, 0], [3, 0], [9, 0]], [1, 5, 1, 1]), 2)
    >>> closing.order, [step.cost for step in closing.steps]
    (('1', '3'), [1.0, 3.0])
    """
    closable = with_closable(require_instance(instance), keep)
    count = len(closable.candidates)
    if not (most := count - (not closable.existing)):
        raise InputError("no site is left to close: one has to stay open, as do those of --keep.")
    checks.fits(16 * count**2, f"an order of {count:,} sites", "Name more of them with --keep")
    remark = ", since one site has to stay open" if most < count else ", the number of sites that may close"

    def closed_count(k: Any, name: str) -> int:
        is_default = k is None and name == "max_k"
        return checks.whole_number(min(DEFAULT_MAX_K, most) if is_default else k, name, 1, most, remark)

    last, ks = with_phases(max_k, phases, closed_count)
    request = Request(
        instance=closable,
        stages=counts_up_to(count),
        objective=objective_for(closable, objective, within, power),
        closure=Closure(last, ks, may_stop_early=max_k is None and ks is None),
        # The numbers of sites that are left. With none left there is no choice, and nothing to prove.
        phases=tuple(sorted(count - k for k in ks or range(1, last + 1) if k < count)) or (count,),
        within=within,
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
    if not request.is_ruled:
        search = (centers if request.objective.is_bottleneck else searches).a_closing
        return replace(run(request, search, reports.closing), instance=instance)
    refuse_the_papers_methods(method)
    return replace(run(request, ruled_searches.a_plan, ruled_reports.closing), instance=instance)
