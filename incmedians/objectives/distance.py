"""The k-median's own objective: the least Σ weight × distance, and so the least mean distance."""

from ..solvers.arrays import Floats
from .base import Objective


class TotalDistance(Objective):
    charges_distance = takes_capacities = True

    def charge(self, distance: Floats) -> Floats:
        return distance


OBJECTIVE = TotalDistance
