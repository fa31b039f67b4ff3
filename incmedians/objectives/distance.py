"""The k-median's own objective: the least Σ weight × distance, and so the least mean distance; or a power of that."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core import checks
from ..core.filling import Served
from ..models.errors import InputError
from ..solvers.arrays import Floats
from ..solvers.problem.problem import Problem
from ..solvers.problem.ratios import Rooted, Yardstick
from .base import Objective


class TotalDistance(Objective):
    charges_distance = takes_capacities = True

    def charge(self, distance: Floats) -> Floats:
        return distance


@dataclass(frozen=True, eq=False)
class PoweredDistance(Objective):
    """Σ weight × distance^power. Ratios are of its root, so they are in distance."""

    takes_capacities = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "territory", self.territory.assigning(None, self.power))
        self._require_range()
        super().__post_init__()

    def _require_range(self) -> None:
        """The limits on a distance hold for its power too."""
        longest = self.territory.longest
        if longest not in (0, 1) and self.power > (most := math.log(checks.LARGEST) / abs(math.log(longest))):
            raise InputError(
                f"distances of up to {longest:.3g} to the power {self.power:g} are too "
                f"{'large' if longest > 1 else 'small'} to work with. Give a --power of at most "
                f"{math.floor(10 * most) / 10:g}, or change the unit; for the longest trip, use --objective worst."
            )

    def charge(self, distance: Floats) -> Floats:
        """No trip becomes free by underflow."""
        return np.maximum(distance**self.power, 1e-300 * (distance > 0))

    def cost(self, served: Served) -> float:
        if 0 < (cost := super().cost(served)) < checks.SMALLEST**2 * self.weights.sum():
            raise InputError(
                f"the trips to the power {self.power:g} are too small to work with. Give a smaller --power, or "
                "distances in a smaller unit."
            )
        return cost

    @cached_property
    def yardstick(self) -> Yardstick:
        return Rooted(self.power)

    def stretch(self, of_distances: float) -> float:
        """By convexity, (a + b + c)^P ≤ 3^(P − 1) (a^P + b^P + c^P)."""
        return float(self.yardstick.linearised(3 * of_distances)) / 3

    def problem(self, **options: Any) -> Problem:
        return TotalDistance(self.territory, None, self.weights).problem(**options).raised(self.power)

    def result_fields(self) -> dict[str, Any]:
        return super().result_fields() | {"power": self.power}


OBJECTIVE = TotalDistance
