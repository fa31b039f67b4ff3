"""How good a planner's own list of sites is."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike

from .. import money
from ..core import site_ids
from ..core.territory import Territory
from ..instance import Instance, territory_of
from ..models.errors import InputError
from ..objectives import objective_for
from ..request import Request, checked, counts_up_to, require_instance
from ..results import Evaluation
from ..rules import OwnRules, Rules
from ..solvers.runtime.allowance import Progress
from ..stages import Budget, Stage
from .reports import evaluation as reports
from .reports import ruled as ruled_reports
from .running import run
from .searches import centers, ruled_centers
from .searches import evaluation as searches
from .searches import ruled_evaluation as ruled_searches


@checked()
def evaluate(
    instance: Instance,
    sites: str | Iterable[str] = (),
    *,
    in_order: bool = False,
    at_least_per_area: int | None = None,
    at_most_per_area: int | None = None,
    rules: OwnRules | None = None,
    objective: str = "distance",
    power: float = 1.0,
    gap: float = 0.0,
    time_limit: float | None = None,
    seed: int = 0,
    within: float | None = None,
    jobs: int | None = None,
    proof: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """A list of new sites beside the best possible for as many. With no list, the service of the existing sites.

    The search for the best sites does a limited amount of work. With a `time_limit` or a `gap`, it goes on until then.
    If sites have costs, the best are those for as much money. The list has to obey any rules, and so do its rivals;
    the rules' k is the number of its sites.

    Args:
        sites: Ids of candidates. By default, those that `read` was given as `proposed`, which may be points of their
            own.
        in_order: Judge the list as a roll-out: each prefix against the best for its size.

    The rest are as for `k_median`.

    >>> found = evaluate(Instance.from_points([[0, 0], [1, 0], [2, 0], [9, 0]]), ["1", "2"])
    >>> found.cost, found.best_known, found.fewest, found.swap
    (9.0, 2.0, 2, Swap(drop=1, add=4, cost=2))
    """
    proposed = _proposed(require_instance(instance), sites)
    own_rules = Rules.given(territory_of(instance), at_least_per_area, at_most_per_area, rules)
    if not proposed:
        _require_service_alone(instance, {"--in-order": in_order, "--proof": proof is not None, "a rule": own_rules})
    request = Request(
        instance=instance,
        stages=_as_much_as(territory_of(instance), proposed),
        rules=own_rules,
        objective=objective_for(instance, objective, within, power),
        phases=None if in_order else (len(proposed),),
        proposed=proposed,
        within=within,
        gap=gap,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
        proof=proof,
        progress=progress,
    )
    if not proposed:
        return reports.service_alone(request)
    is_worst = request.objective.is_bottleneck
    if request.is_ruled:
        return run(request, (ruled_centers if is_worst else ruled_searches).rivals, ruled_reports.evaluation)
    return run(request, (centers if is_worst else searches).rivals, reports.evaluation)


def _as_much_as(territory: Territory, proposed: tuple[str, ...]) -> tuple[Stage, ...]:
    """For each prefix, a stage of as many sites or of as much money."""
    if territory.site_costs is None or not proposed:
        return counts_up_to(len(proposed))
    costs = money.site_costs(territory, "a list")
    return tuple(Budget(money.spent(territory, proposed[:k]) or 0.0, costs) for k in range(1, len(proposed) + 1))


def _proposed(instance: Instance, given: str | Iterable[str]) -> tuple[str, ...]:
    sites = site_ids.known_sites(given, instance.sites, "proposed", once=True) or territory_of(instance).proposed
    for others, fault in (
        (instance.existing, "is open already. List only the new sites"),
        (instance.excluded, "is excluded too. Take it off one of the two lists"),
    ):
        if both := set(sites).intersection(others):
            raise InputError(f"the proposed site {min(both)!r} {fault}.")
    return sites


def _require_service_alone(instance: Instance, asked: dict[str, object]) -> None:
    if not instance.existing:
        raise InputError(
            "there is nothing to evaluate. Give a list with --proposed, or the sites that are open with --existing or "
            "--existing-file."
        )
    if flag := next(filter(asked.get, asked), None):
        raise InputError(f"{flag} is about a list of new sites. Give one with --proposed, or leave that out.")
