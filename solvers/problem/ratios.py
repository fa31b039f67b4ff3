"""Ratios of costs, where 0/0 is 1; and the yardstick by which a problem judges a cost against a reference."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats

RATIO_TOLERANCE = 1e-8  # ratios closer than this, relatively, count as equal


def ratios(costs: Floats, reference: Floats | float) -> Floats:
    """cost / reference. Against an infinite reference, which stands for a k that does not count, it is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isinf(reference), 0.0, np.where(costs == reference, 1.0, np.divide(costs, reference)))


@dataclass(frozen=True)
class Yardstick:
    """This one judges the cost itself. With any, a gap is 1 − 1/ratio.

    Linear programs need a ratio that is linear in the cost. The `linearised` ratio rises with the true one, and is
    cost / unit(reference) + offset(reference).
    """

    def ratios(self, costs: Any, reference: Any) -> Floats:
        return self.stated(ratios(costs, reference))

    def worst(self, costs: Any, reference: Any) -> float:
        """The ratio that is reported for one cost or several: the greatest, and at least 1."""
        return max(1.0, float(self.ratios(np.asarray(costs), np.asarray(reference)).max()))

    def gap(self, cost: float, bound: float) -> float:
        return 1 - bound / cost if bound < cost else 0.0

    def slack(self, cost: float, gap: float) -> float:
        """The share of the cost by which a bound may lie below it, for that gap."""
        return gap

    def most(self, reference: Any, ratio: float) -> Any:
        """The cost that has this ratio."""
        return self.linearised(ratio) * reference

    def unit(self, reference: Any) -> Any:
        return reference

    def offset(self, reference: Any) -> Any:
        """For a reference whose unit is positive and finite."""
        return 1 - reference / self.unit(reference)

    def linearised(self, ratio: Any) -> Any:
        return ratio

    def stated(self, linearised: Any) -> Any:
        """The inverse of `linearised`."""
        return linearised


@dataclass(frozen=True)
class Savings(Yardstick):
    """This one judges what the sites save of the cost at the `start`: (start − reference) / (start − cost)."""

    start: float

    def ratios(self, costs: Any, reference: Any) -> Floats:
        saved, possible = np.maximum(0.0, self.start - costs), np.maximum(0.0, self.start - reference)
        return np.where(np.isinf(reference), 0.0, np.where(possible == saved, 1.0, ratios(possible, saved)))

    def gap(self, cost: float, bound: float) -> float:
        return min(1.0, (cost - bound) / (self.start - bound)) if bound < min(cost, self.start) else 0.0

    def slack(self, cost: float, gap: float) -> float:
        return min(1.0, (self.start - cost) * gap / (1 - gap) / cost) if 0 < cost < self.start and gap < 1 else 0.0

    def most(self, reference: Any, ratio: float) -> Any:
        return self.start - (self.start - reference) / ratio

    def unit(self, reference: Any) -> Any:
        return self.start - reference

    def linearised(self, ratio: Any) -> Any:
        return 2 - 1 / ratio

    def stated(self, linearised: Any) -> Any:
        with np.errstate(divide="ignore"):
            return 1 / np.maximum(0.0, 2 - linearised)


@dataclass(frozen=True)
class Rooted(Yardstick):
    """This one judges a root of the cost, so that a sum of powers of distances is compared as a distance."""

    power: float

    def gap(self, cost: float, bound: float) -> float:
        return 1 - float(self.stated(bound / cost)) if bound < cost else 0.0

    def slack(self, cost: float, gap: float) -> float:
        return 1 - float(self.linearised(1 - gap))

    def linearised(self, ratio: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.power(ratio, self.power)

    def stated(self, linearised: Any) -> Any:
        return np.maximum(0.0, linearised) ** (1 / self.power)
