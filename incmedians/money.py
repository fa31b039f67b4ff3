"""Site costs and budgets. Sums of money are exact: each amount is the decimal that it prints as."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise
from typing import Any

from .core import checks
from .core.territory import Territory
from .models.errors import InputError
from .solvers.arrays import Floats
from .solvers.ruled.rows import as_written, exact_sum
from .stages import Budget, Priced


def site_costs(territory: Territory, option: str) -> Floats:
    """The candidates' costs, which that option needs."""
    if territory.site_costs is None:
        raise InputError(f"{option} needs to know what each site costs. Give --site-cost with a number or a column.")
    if not territory.candidates:
        raise InputError("every site is existing or excluded, so none is left to open.")
    return territory.site_costs[territory.columns(territory.candidates)]


def spent(territory: Territory, sites: Iterable[str]) -> float | None:
    """What these new sites cost, if sites have costs. They fit a budget of that much."""
    if territory.site_costs is None:
        return None
    exact = exact_sum(territory.site_costs[territory.columns(sites)])
    return float(exact) if as_written(float(exact)) >= exact else math.nextafter(float(exact), math.inf)


def phases(territory: Territory, budgets: Any, option: str = "--budgets") -> tuple[Budget, ...]:
    """A stage for each of the rising budgets."""
    costs = site_costs(territory, option)
    if isinstance(budgets, str) or not isinstance(budgets, Iterable):
        raise InputError(f"budgets must be a list of amounts, as in [20, 50, 100]; it is {budgets!r}.")
    amounts = [_amount(one, "a budget") for one in budgets]
    if not amounts:
        raise InputError("--budgets must name at least one amount, as in 20,50,100.")
    for before, after in pairwise(amounts):
        if after <= before:
            raise InputError(
                f"--budgets have to rise, and {after:.15g} follows {before:.15g}. Each is the total so far, and not "
                "what a phase adds. Write them without marks for thousands."
            )
    if amounts[0] < costs.min():
        raise InputError(
            f"a budget of {amounts[0]:.15g} buys no site: the cheapest costs {costs.min():.15g}. Give more, in the "
            "unit of the sites' costs."
        )
    return tuple(Budget(amount, costs) for amount in amounts)


def priced(territory: Territory, travel_cost: Any) -> Priced:
    """The stage of the facility location problem."""
    costs = site_costs(territory, "--travel-cost")
    rate = _amount(travel_cost, "--travel-cost")
    if not rate * checks.LARGEST > max(costs.max(), 1):
        raise InputError(f"--travel-cost must be above 0, and not vanish beside the sites' costs; it is {rate:g}.")
    return Priced(math.inf, costs, rate)


def _amount(value: Any, name: str) -> float:
    return checks.amount(float(value) if isinstance(value, Decimal) else value, name, checks.LARGEST)
