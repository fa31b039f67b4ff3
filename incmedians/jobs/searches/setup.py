"""What the searches begin with: the engines' problem, and the working curve of every k."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...core import checks
from ...request import Request, require_reach
from ...solvers.arrays import Indices
from ...solvers.medians.curve import WorkingCurve
from ...solvers.problem.groups import Grouped, grouped
from ...solvers.problem.problem import Problem
from ...solvers.problem.routes import Routes
from ...solvers.problem.routing import routed
from ...solvers.runtime.allowance import GRACE, Allowance, OutOfTime
from ...solvers.runtime.memory import TooLarge
from ...solvers.runtime.workers import Workers
from ..checkpoint import Checkpoint

STEP_SECONDS = 200e-9  # to measure one step, for each customer and site
ROUTING_SECONDS = 1e-6  # for each customer, to find the true trips under a set that was chosen for groups
ROUTING_SHARE = 0.6  # of the time, for finding all routes. Their own pace shows early whether that will do.
# The rest has to do for a search, which takes so many seconds for each pair in a table: for one k, and for every k.
TABLE_SECONDS = {False: 5e-8, True: 2e-7}
PASS_SECONDS = 25e-9  # for each unit of work in a pass over all sites


def problem_for(request: Request, allowance: Allowance, *, every_k: bool, may_group: bool = False) -> Problem | None:
    """The problem, ready for the engines; None if there is no time for that.

    If the search `may_group` the customers, it does so where their routes would take too much memory or time.
    """
    objective, settings = request.objective, request.settings.index
    is_groupable = objective.charges_distance and isinstance(request.territory.distances, Routes)
    cure = f"{checks.SMALLER}. A smaller --within leaves fewer pairs too" if objective.uses_within else checks.SMALLER
    if is_groupable and request.method in ("optimal", "milp"):
        cure = "Use the default --method, which can do with fewer routes"
    with suppress(OutOfTime), checks.curing_size(cure):
        if may_group and is_groupable:
            whole = objective.unlisted_problem(every_k, settings)
            try:
                most_pairs = (1 - ROUTING_SHARE) * (allowance.seconds + GRACE) / TABLE_SECONDS[every_k]
                return _prepared(routed(whole, allowance.part(share=ROUTING_SHARE), most_pairs), allowance)
            except OutOfTime:
                allowance.expired.set()  # more time would give a tighter answer, and the status says so
            except TooLarge:
                pass
            part = _leaving(request.max_k * ROUTING_SECONDS * whole.m, allowance)
            return _prepared(grouped(whole, request.seed, part), part)
        return _prepared(objective.problem(every_k=every_k, settings=settings, allowance=allowance), allowance)
    return None


def _prepared(problem: Problem, allowance: Allowance) -> Problem:
    allowance.report("Sorting distances")
    problem.prepare(allowance)
    return problem


def checkpoint_for(request: Request, problem: Problem, job: str, *more: object) -> Checkpoint | None:
    """`more` is whatever else the work depends on."""
    if request.checkpoint is None:
        return None
    asked = job, request.max_k, request.seed, request.method, request.phases, request.gap, request.settings
    return Checkpoint(Path(request.checkpoint), problem, asked, *more)


@contextmanager
def curve_for(
    request: Request, problem: Problem, allowance: Allowance, job: str, known: Indices | None = None
) -> Iterator[WorkingCurve]:
    """A curve that serves everyone by the last k that counts. Its workers last as long as the block.

    The prefixes of a `known` order are among its sets.
    """
    store = checkpoint_for(request, problem, job)
    with Workers(problem, request.executor) as workers:
        curve = WorkingCurve(workers, request.max_k, request.seed, allowance, store, request.settings.medians)
        curve.connect(allowance)
        if known is not None:
            curve.offer(known)
        require_reach(request.territory, problem, curve[request.phases[-1] if request.phases else request.max_k])
        yield curve


def before_the_report(
    allowance: Allowance, problem: Problem, max_k: int, passes: int = 0, more: float = 0.0
) -> Allowance:
    """An allowance that leaves the time to measure every step, and to make so many passes over all sites for each.

    It leaves `more` seconds too.
    """
    seconds = more + max_k * (STEP_SECONDS * (problem.m + max_k) + passes * PASS_SECONDS * problem.pass_work(max_k))
    if isinstance(problem, Grouped):
        seconds += max_k * ROUTING_SECONDS * len(problem.members)
    return _leaving(seconds, allowance)


def _leaving(seconds: float, allowance: Allowance) -> Allowance:
    """All but so many seconds of the time that is left, and at least half of it."""
    return allowance.part(share=max(0.5, 1 - seconds / allowance.seconds) if allowance.seconds else 1.0)
