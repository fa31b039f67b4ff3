"""What is to be made least. Each objective is one module here, which is named for it and has an `OBJECTIVE` class."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from ..core import checks
from ..instance import Instance, territory_of
from ..models.errors import InputError
from ..options import objective_names

if TYPE_CHECKING:
    from .base import Objective

MOST_POWER = 100


def objective_for(
    instance: Instance,
    name: str,
    within: float | None,
    power: float = 1,
    *,
    reports_share: bool = True,
    needs_sum: bool = False,
) -> Objective:
    """The objective of that name, on this instance.

    `within` is a part of some objectives. For the others, a job that `reports_share` within it may still take it.
    A job that `needs_sum` knows only of costs that add up over the customers.
    """
    checks.choice(name, "objective", objective_names(__path__))
    kind = import_module(f".{name.replace('-', '_')}", __name__).OBJECTIVE
    if within is not None and not kind.uses_within and not reports_share:
        raise InputError(
            f"here --within has no effect on the objective {name}. Add --objective coverage, or leave it out."
        )
    if needs_sum and kind.is_bottleneck:
        raise InputError(f"this job is about sums of costs, so it cannot take the objective {name}. Use solve or plan.")
    if not 1 <= (power := checks.amount(power, "--power")) <= MOST_POWER:
        raise InputError(f"--power must be between 1 and {MOST_POWER}, as in 2 for squared distances; it is {power:g}.")
    if power != 1:
        if name != "distance":
            raise InputError(f"--power has no effect on the objective {name}. Leave out one of the two.")
        kind = import_module(".distance", __name__).PoweredDistance
    territory = territory_of(instance)
    return kind(territory, within if kind.uses_within else None, territory.weights, power=float(power))
