"""What is asked of a job, and what every job does around its engine: check that, start the clock, catch Ctrl-C."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from .core import checks
from .core.territory import Territory
from .describing import described
from .instance import Instance
from .models.errors import InputError
from .objectives.base import Objective
from .options import METHODS, OPTIONS, Option
from .results import Result
from .solvers.medians.solution import Solution
from .solvers.problem.problem import Problem
from .solvers.runtime.allowance import Allowance, Progress, Status
from .solvers.runtime.threads import at_most
from .solvers.settings import Settings
from .stages import Count, Stage

DEFAULT_MAX_K = 50

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class Closure(NamedTuple):
    """What is asked of an order of closing. Here k counts the sites that are closed."""

    max_k: int
    phases: tuple[int, ...] | None
    may_stop_early: bool  # where closing more would take someone's last route


@dataclass(frozen=True, kw_only=True)
class Request:
    """One question, already checked. The fields without a word here are the jobs' arguments of the same name.

    Attributes:
        stages: What each step may choose, from the first to the last.
        proposed: The list that is to be judged.
        closure: If the order is to be read backwards. The instance's candidates are then the sites that may close.
        settings: The tuning of the engines.
    """

    instance: Instance
    objective: Objective
    stages: tuple[Stage, ...]
    phases: tuple[int, ...] | None = None
    proposed: tuple[str, ...] = ()
    closure: Closure | None = None
    within: float | None = None
    target_mean: float | None = None
    target_share: float | None = None

    method: str = "auto"
    gap: float = 0.0
    seed: int = 0
    settings: Settings = Settings()

    time_limit: float | None = None
    jobs: int | None = None
    executor: Any = None
    checkpoint: str | PathLike[str] | None = None
    proof: str | PathLike[str] | None = None
    progress: Progress | None = None

    @property
    def territory(self) -> Territory:
        return self.objective.territory

    @property
    def max_k(self) -> int:
        """The most sites that any step has."""
        return self.stages[-1].most_sites


def counts_up_to(max_k: int) -> tuple[Count, ...]:
    return tuple(map(Count, range(1, max_k + 1)))


def require_instance(instance: Instance) -> Instance:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not a {type(instance).__name__}; see read and Instance.from_matrix.")
    return instance


def with_phases(
    max_k: int | None, phases: Iterable[int] | None, count: Callable[[Any, str], int]
) -> tuple[int, tuple[int, ...] | None]:
    """The last k, by default the last phase; and the phases in order. `count` checks a k, given its name."""
    if phases is None:
        return count(max_k, "max_k"), None
    ks = tuple(sorted({count(k, "each phase") for k in phases}))
    if not ks:
        raise InputError("phases must name at least one k, as in 5,10,20.")
    max_k = count(ks[-1] if max_k is None else max_k, "max_k")
    if ks[-1] > max_k:
        raise InputError(f"the phase {ks[-1]} lies beyond max_k, which is {max_k}. Raise max_k, or leave it out.")
    return max_k, ks


def site_count(instance: Instance, k: Any, name: str = "k") -> int:
    if not require_instance(instance).candidates:
        raise InputError("every site is existing or excluded, so none is left to open.")
    if k is None and name == "max_k":
        return min(DEFAULT_MAX_K, len(instance.candidates))
    if k is None and name == "k":
        k = instance.default_k
    return checks.whole_number(k, name, 1, len(instance.candidates), ", the number of candidate sites")


def checked(kind: str | None = None) -> Callable[[Callable[Arguments, Answer]], Callable[Arguments, Answer]]:
    """Make a job check its keywords against their declarations, and describe its result.

    The `kind` of that result says which methods it has.
    """
    declared = OPTIONS | ({"method": METHODS[kind]} if kind else {})
    del declared["objective"]  # `objective_for` checks that

    def decorate(job: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
        @functools.wraps(job)
        def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
            for name in keywords.keys() & declared.keys():
                _check(name, keywords[name], declared[name])
            checks.keywords(keywords, inspect.signature(job).parameters)
            given = inspect.signature(job).bind(*arguments, **keywords)
            given.apply_defaults()
            for name, value in given.arguments.items():  # each is read twice
                given.arguments[name] = tuple(value) if isinstance(value, Iterator) else value
            with Allowance().catching_interrupts():
                answer = job(*given.args, **given.kwargs)
                return described(answer, given.arguments) if isinstance(answer, Result) else answer

        return run

    return decorate


def _check(name: str, value: Any, option: Option) -> None:
    if option.choices:
        checks.choice(value, name, option.choices)
    elif option.limits and (value is not None or option.default is not None):
        least, most = option.limits
        if option.kind is int:
            checks.whole_number(value, name, int(least), most)
        else:
            checks.amount(value, name, most)


def check_targets(within: float | None, target_mean: float | None, target_share: Any) -> None:
    if target_share is None:
        return
    try:
        is_share = checks.amount(target_share, "target_share") <= 1
    except InputError:
        is_share = False
    if not is_share:
        raise InputError(f"--target-share must be between 0 and 1, as in 0.9 for 90%; it is {target_share!r}.")
    if within is None:
        raise InputError("--target-share is a share of the demand within some distance. Give that with --within D.")
    if target_mean is not None:
        raise InputError("give one target: --target-mean or --target-share.")


@contextmanager
def clock(time_limit: float | None, progress: Progress | None, jobs: int | None = None) -> Iterator[Allowance]:
    """The allowance of one request. All its work is done inside this, so a first Ctrl-C loses nothing."""
    if time_limit is not None and time_limit != math.inf:
        checks.amount(time_limit, "the time limit")
    with (
        Allowance.lasting(time_limit, progress).catching_interrupts() as allowance,
        checks.curing_size(),
        at_most(jobs),
    ):
        yield allowance


class Unreached(InputError):
    """No set of the size that was asked for is known to give every customer a route."""


def require_reach(territory: Territory, problem: Problem, solution: Solution) -> None:
    """Refuse a set that leaves a customer with no route."""
    if math.isfinite(solution.cost):
        return
    k = len(solution.sites)
    cure = "Give --unserved-cost X to charge such customers the distance X"
    if len(lost := np.flatnonzero(problem.least > problem.ceiling)):
        names = checks.quoted(territory.customers[u] for u in problem.rows_of(lost))
        raise InputError(f"no site that may be opened can be reached from {names}. {cure}.")
    served = territory.served(territory.ids(solution.sites))[0]
    names = checks.quoted(territory.customers[u] for u in np.flatnonzero(np.isinf(served) & (territory.weights > 0)))
    if math.isinf(solution.bound):
        what = "no single site reaches" if k == 1 else f"no {k} sites reach"
        raise Unreached(f"{what} every customer; one try leaves out {names}. {cure}.")
    raise Unreached(
        f"the search stopped before it found {k} sites that reach every customer; its best leave out {names}. "
        f"{cure}, or let the default method run longer."
    )


def bound_of(solution: Solution, cost: float) -> float:
    """The bound to report beside a cost that was summed anew, and so may differ in its last digit."""
    return cost if solution.status is Status.OPTIMAL else min(solution.bound, cost)


def weakest(statuses: Iterable[Status]) -> Status:
    """The status of several solves taken together."""
    return max(statuses, key=list(Status).index, default=Status.OPTIMAL)
