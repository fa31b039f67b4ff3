"""What a search for k sites returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..problem.problem import Problem
from ..runtime.allowance import Status, status_of
from .heuristics.incumbent import TOLERANCE


class SaddlePoint(NamedTuple):
    """The best Lagrange multipliers that were found, the sites' gains at them, and fractional openings."""

    multiplier: Floats
    gain: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """A set of sites, its cost from the input, and a lower bound on the cost of every set of its size.

    The cost is infinite if the set leaves out a customer who must be served; so is the bound, if every set does.
    """

    sites: Indices
    cost: float
    bound: float
    status: Status
    saddle: SaddlePoint | None = field(default=None, repr=False)
    dual: Floats | None = field(default=None, repr=False)  # under side constraints, their multipliers in that point


def verdict(problem: Problem, sites: Indices, cost: float, bound: float, gap: float, stop: Status | None) -> Solution:
    """Say what a bound proves about a set. Its cost is the true one, or the ceiling or more if it is infinite."""
    cost, bound = (math.inf if value >= problem.ceiling else float(value) for value in (cost, bound))
    if problem.whole and bound < math.inf:
        bound = float(math.ceil(bound - 1e-4))
    status = status_of(bound, cost, problem.yardstick.slack(cost, gap), TOLERANCE, stop)
    return Solution(np.sort(sites), cost, cost if status is Status.OPTIMAL else bound, status)
