"""What is asked of a job, and what every job does around its engine: check that, start the clock, catch Ctrl-C."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from . import money
from .capacities import Holding, holding
from .core import checks
from .core.territory import Territory
from .describing import described
from .instance import Instance, territory_of
from .models.errors import InputError
from .objectives.base import Objective
from .options import METHODS, OPTIONS, Option
from .results import Result
from .rules import Rules
from .solvers.arrays import Floats
from .solvers.medians.solution import Solution
from .solvers.problem.problem import Problem
from .solvers.ruled.rows import Choice
from .solvers.runtime.allowance import Allowance, Progress, Status
from .solvers.runtime.threads import at_most
from .solvers.settings import Settings
from .stages import Budget, Count, NamedRow, Stage

DEFAULT_MAX_K = 50
_CHARGE_THEM = "Give --unserved-cost X to charge such customers the distance X"

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class Closure(NamedTuple):
    """What is asked of an order of closing. Here k counts the sites that are closed."""

    max_k: int
    phases: tuple[int, ...] | None
    may_stop_early: bool  # where closing more would take someone's last route


class Restriction(NamedTuple):
    """One step under money, rules or capacities."""

    number: int  # what the user's rules get as k: the count, or else the stage's place from 1
    stage: Stage
    rules: list[NamedRow]
    holding: Holding
    choice: Choice  # its rows are those of the rules, then of the capacities, and then the stage's own

    @property
    def names(self) -> list[str]:
        return [row.name for row in (*self.rules, *self.holding.rows, *self.stage.rows(self.choice.rows.n))]

    @classmethod
    def of(cls, number: int, stage: Stage, rules: Rules | None, objective: Objective) -> Restriction:
        rows = rules.at(number) if rules else []
        held = holding(objective.territory, stage, objective.unserved_charge)
        choice = stage.choice(len(objective.territory.candidates), rows + held.rows)
        return cls(number, stage, rows, held, choice._replace(unheld=objective.holding(held.unheld).unheld))


@dataclass(frozen=True, kw_only=True)
class Request:
    """One question, already checked. The fields without a word here are the jobs' arguments of the same name.

    Attributes:
        stages: What each step may choose, from the first to the last.
        phases: The stages that count, numbered from 1, if not all do.
        proposed: The list that is to be judged.
        closure: If the order is to be read backwards. The instance's candidates are then the sites that may close.
        settings: The tuning of the engines.
    """

    instance: Instance
    objective: Objective
    stages: tuple[Stage, ...]
    phases: tuple[int, ...] | None = None
    rules: Rules | None = None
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

    @property
    def is_ruled(self) -> bool:
        """Whether it takes the engine for money, rules and capacities."""
        return self.rules is not None or self.territory.capacities is not None or isinstance(self.stages[-1], Budget)

    @property
    def site_costs(self) -> Floats:
        """What each candidate takes of a stage's limit."""
        stage = self.stages[-1]
        return stage.site_costs if isinstance(stage, Budget) else np.ones(len(self.territory.candidates))

    @functools.cached_property
    def restrictions(self) -> list[Restriction]:
        """One for each stage that may count."""
        stages = [(place, self.stages[place - 1]) for place in self.phases or range(1, len(self.stages) + 1)]
        return [self.restriction(stage.limit if isinstance(stage, Count) else place, stage) for place, stage in stages]

    def restriction(self, number: int, stage: Stage) -> Restriction:
        return Restriction.of(number, stage, self.rules, self.objective)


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
    if not isinstance(phases, Iterable):
        raise InputError(f"phases must be a list, as in [5, 10, 20]; it is {phases!r}.")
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


def one_stage(instance: Instance, k: Any, budget: Any, travel_cost: Any) -> Stage:
    """By whichever of the three is given."""
    territory = territory_of(require_instance(instance))
    if sum(one is not None for one in (k, budget, travel_cost)) > 1:
        raise InputError("-k, --budget and --travel-cost each say how many sites to open. Give only one of them.")
    if budget is not None:
        return money.phases(territory, [budget], "--budget")[0]
    return Count(site_count(instance, k)) if travel_cost is None else money.priced(territory, travel_cost)


def by_money(instance: Instance, budgets: Any, **counts: Any) -> tuple[Budget, ...]:
    """A stage for each budget. The options in `counts` then have no place."""
    if given := [name for name, value in counts.items() if value is not None]:
        raise InputError(f"--budgets takes the place of --{given[0].replace('_', '-')}. Give only one of the two.")
    return money.phases(territory_of(require_instance(instance)), budgets)


def refuse_the_papers_methods(method: str) -> None:
    if method in ("doubling", "randomized"):
        raise InputError(
            f"the paper's method {method!r} knows of no money, rules or capacities. Use the default --method."
        )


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
            _refuse_what_it_ignores(given.arguments)
            with Allowance().catching_interrupts():
                answer = job(*given.args, **given.kwargs)
                return described(answer, given.arguments) if isinstance(answer, Result) else answer

        return run

    return decorate


def _refuse_what_it_ignores(arguments: Mapping[str, Any]) -> None:
    """The jobs that take rules know of money and capacities. The one that takes `keep` knows of capacities."""
    if not isinstance(instance := arguments.get("instance"), Instance):
        return
    territory = territory_of(instance)
    if territory.site_costs is not None and "rules" not in arguments:
        raise InputError("the sites have costs, of which this job can take no account. Give --site-cost none.")
    if not arguments.keys() & {"rules", "keep"}:
        refuse_capacities(territory)


def refuse_capacities(territory: Territory) -> None:
    if territory.capacities is not None:
        raise InputError("the sites have capacities, of which this job can take no account. Give --capacity none.")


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


def require_routes(territory: Territory, problem: Problem) -> None:
    """Refuse an input in which a customer who has to be served has no route at all."""
    if len(lost := np.flatnonzero(problem.least > problem.ceiling)):
        names = checks.quoted(territory.customers[u] for u in problem.rows_of(lost))
        raise InputError(f"no site that may be opened can be reached from {names}. {_CHARGE_THEM}.")


def require_reach(territory: Territory, problem: Problem, solution: Solution) -> None:
    """Refuse a set that leaves a customer with no route."""
    if math.isfinite(solution.cost):
        return
    k, cure = len(solution.sites), _CHARGE_THEM
    require_routes(territory, problem)
    names = checks.quoted(territory.without_route(territory.ids(solution.sites)))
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
