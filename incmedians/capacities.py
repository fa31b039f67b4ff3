"""What capacities say about one step: the weight that none of its sets can hold, and the rows that follow."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .core.territory import Territory
from .solvers.capacities.transport import NO_MATTER
from .stages import Budget, NamedRow, Priced, Stage

ROUNDING = 1e-12  # of a sum of capacities
ROOM = "the capacity for all of the weight"  # how the name of that row begins


class Holding(NamedTuple):
    unheld: float
    rows: list[NamedRow]


def holding(territory: Territory, stage: Stage, charge: float) -> Holding:
    """A unit of unserved weight pays the `charge`. Like a stage's own, these rows have multipliers in stored proofs."""
    if territory.capacities is None:
        return Holding(0.0, [])
    total = float(territory.weights.sum())
    capacity = np.minimum(territory.capacities, total)
    wanted = total - math.fsum(capacity[territory.columns(territory.existing)])
    if wanted <= NO_MATTER * total:
        return Holding(0.0, [])
    own, everywhere = capacity[territory.columns(territory.candidates)], np.arange(len(territory.candidates))
    most = stage.most_held(own)
    unheld = wanted - most if wanted - most > NO_MATTER * total else 0.0
    if math.isinf(charge):
        name = f"{ROOM}, {total:.15g}"
        return Holding(unheld, [NamedRow(everywhere, -own, NO_MATTER * total - wanted, name)])
    if unheld and isinstance(stage, Budget) and not isinstance(stage, Priced):  # the LP could buy more than any set
        return Holding(unheld, [NamedRow(everywhere, own, most * (1 + ROUNDING), "the most capacity for the money")])
    return Holding(unheld, [])
