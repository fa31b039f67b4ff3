"""The p-center problem: the least longest trip of any customer of positive weight."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.filling import Served
from ..solvers.arrays import Floats
from .base import Objective

if TYPE_CHECKING:
    import pyomo.core as pyo


class LongestTrip(Objective):
    charges_distance = is_bottleneck = True

    def charge(self, distance: Floats) -> Floats:
        return distance

    def total(self, weights: Floats, paid: Floats) -> float:
        return float(paid.max())

    def stretch(self, of_distances: float) -> None:
        return None

    def model(self, k: int | None, relax: bool, **roles: list[int]) -> pyo.ConcreteModel:
        from .. import models

        table, fallback = self.for_models()
        return models.k_center(table, k, self.weights, fallback=fallback, relax=relax, **roles)

    def service_fields(self, served: Served) -> dict[str, Any]:
        """Among equals, one who is unserved is named."""
        trip = np.where(self.weights > 0, served.distance, -1)
        tied = np.flatnonzero(trip == trip.max())
        return {"farthest": self.territory.customers[tied[served.column[tied].argmin()]]}


OBJECTIVE = LongestTrip
