"""The cost is Σ weight × distance. That is the mean distance times the total weight, so results lead with the mean."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ...core.checks import plural
from ...results import FractionalMedian, FractionalStep, KMedian, Result, Service
from .. import words
from ..tables import Column
from .base import Card, ChartAxis, Wording


class DistanceWording(Wording):
    measure = "mean distance"
    changes = "shorter", "longer"
    why_no_stretch = "no λ is known for which these distances are a relaxed metric"

    def measure_of(self, result: Result, service: Service) -> str:
        return words.distance(result, service.mean_distance, 3)

    def plain_measure(self, result: Result) -> str:
        return "average trip"

    def nearness(self, result: Result, ratio: float, sites: str = "the new sites") -> str:
        excess = words.at_most(ratio, words.places_for(ratio))
        trip = self.judged_measure(result)
        return f"the {trip} is at most {excess} longer than with the best possible choice of {words.rivals(result)}"

    def figure_columns(self, result: Result, services: Sequence[Service]) -> list[Column]:
        return self.trip_columns(result, services)

    def cost_axis(self, result: Any) -> ChartAxis:
        """A result does not store the total weight, but any step with a positive, finite cost gives it away."""
        step = next((step for step in result.steps if 0 < step.cost < math.inf), None)
        mean_per_cost = step.mean_distance / step.cost if step else 1.0
        return ChartAxis(words.with_unit(self.measure, words.unit(result)), lambda costs: costs * mean_per_cost)

    def cost_cards(self, result: Result, step: Service | FractionalMedian | FractionalStep) -> list[Card]:
        """The mean distance has a card already."""
        return []

    def cost_columns(self, result: Result, services: Sequence[Service]) -> list[Column]:
        """The mean distance has a column already."""
        return []

    def alternative(self, result: Result, cost: float, other_cost: float) -> str:
        if math.isinf(cost):
            return super().alternative(result, cost, other_cost)
        if cost == 0:
            return "average trip above 0"
        return (
            f"average trip {words.share(abs(other_cost - cost) / cost)} {'shorter' if other_cost < cost else 'longer'}"
        )

    def median_outcome(self, best: KMedian) -> str:
        mean = words.distance(best, best.mean_distance)
        name = "the cost" if best.spent is None else "weight × distance"  # beside money, a cost would read as that
        return f"With {plural(best.k, 'new site')} {name} is {words.exact(best.cost)}, a mean distance of {mean}."


WORDING = DistanceWording()
