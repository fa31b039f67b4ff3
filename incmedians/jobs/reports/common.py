"""The fields that several kinds of result share.

The engines' costs and bounds are *net* of what no plan can avoid. Ratios and gaps are worked out from those, and what
is unavoidable is added only to the figures that are reported.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ... import money
from ...core import measures
from ...objectives.base import Objective
from ...request import Request
from ...results import Service
from ...solvers.problem.groups import Grouped
from ...solvers.problem.problem import Problem


def labels(request: Request, net: Objective) -> dict[str, Any]:
    """The fields that every result has, but for its status."""
    rules = {"rules": request.rules.in_words} if request.rules else {}
    return (
        {"unit": request.instance.unit, "instance": request.instance, "within": request.within}
        | net.result_fields()
        | rules
    )


def service(
    request: Request, net: Objective, sites: Sequence[str], served: measures.Served
) -> tuple[float, dict[str, Any]]:
    """The net cost of these sites, and the fields of their `Service`."""
    cost = net.cost(served)
    fields = {"cost": cost + net.unavoidable, "spent": money.spent(request.territory, sites)}
    return cost, fields | measures.service(request.territory, sites, served, request.within) | net.service_fields(
        served
    )


def holding(request: Request, net: Objective, unheld: float) -> tuple[Objective, dict[str, Any]]:
    """The objective for a step whose sets cannot hold this weight, and the field that says what that costs."""
    if request.territory.capacities is None:
        return net, {}
    return net.holding(unheld), {
        "unavoidable": unheld * net.unserved_charge if unheld and net.unserved_charge < math.inf else 0.0
    }


def baseline(request: Request, net: Objective) -> Service | None:
    """The service of the existing sites alone."""
    territory = request.territory
    net = replace(net, unheld=0.0) if net.unheld else net
    return Service(**service(request, net, (), territory.served(()))[1]) if territory.existing else None


def grouping(problem: Problem) -> dict[str, Any]:
    return {"groups": problem.m} if isinstance(problem, Grouped) else {}
