"""The cost is Σ weight × distance^P. Results lead with its root for a unit of weight: the power mean of the trips."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.checks import plural
from ...results import FractionalMedian, FractionalStep, KMedian, Result, Service
from ...solvers.arrays import Floats
from ...solvers.problem.ratios import Rooted
from .. import words
from ..tables import Column
from .base import Card, ChartAxis, Wording

if TYPE_CHECKING:
    from ...proofs.verification import Verification


class PowerWording(Wording):
    measure = "power mean"
    changes = "shorter", "longer"

    def __init__(self, power: float) -> None:
        self.power, self.yardstick = power, Rooted(power)

    def _mean(self, service: Any, cost: Any = None) -> Any:
        """A service does not store its weight, but its loads give that away, unless nobody is served."""
        weight = sum(service.loads.values()) / (1 - service.share_unserved) if service.share_unserved < 1 else 0.0
        if not weight:
            return service.max_distance * self.yardstick.ratios(service.cost if cost is None else cost, service.cost)
        return self.yardstick.stated((service.cost if cost is None else cost) / weight)

    def measure_of(self, result: Result, service: Service) -> str:
        return words.distance(result, self._mean(service), 3)

    def plain_measure(self, result: Result) -> str:
        return "power mean of the trips"

    def brings(self, result: Result, before: Service | None, after: Service, sites: str) -> str:
        text = super().brings(result, before, after, sites)
        return f"{text} {self.spread(result, after)}" if after.cost < math.inf else text

    def explanation(self, result: Result) -> str:
        return (
            f"Trips count to the power {words.exact(self.power)}, so one that is twice as long counts "
            f"{words.number(2**self.power, 2).removesuffix('.0')} times as much. The power mean is the trip that would "
            "cost the same if everyone had it."
        )

    def quality(self, result: KMedian | FractionalMedian) -> str:
        if result.gap >= 1:
            return super().quality(result)
        return f"It is proven that {self.nearness(result, 1 / (1 - result.gap))}."

    def ratio_of(self, result: Result, cost: float, reference: float) -> float:
        return float(self.yardstick.ratios(np.array(cost), reference))

    def cost_columns(self, result: Result, services: Sequence[Service]) -> list[Column]:
        means = [words.number(self._mean(service)) for service in services]
        return [Column(words.with_unit(self.measure, words.unit(result)), means, meaning="What is made least.")]

    def figure_columns(self, result: Result, services: Sequence[Service]) -> list[Column]:
        return self.cost_columns(result, services) + self.trip_columns(result, services)

    def curve_columns(self, curve: Any, wide: bool) -> list[Column]:
        return self.cost_columns(curve, curve.steps) + super().curve_columns(curve, wide)[1:]

    def cost_axis(self, result: Any) -> ChartAxis:
        last = result.steps[-1]
        return ChartAxis(words.with_unit(self.measure, words.unit(result)), lambda costs: self._mean(last, costs))

    def ratio_axis(self, result: Result, bounds: Floats) -> ChartAxis:
        return ChartAxis("above the lower bound", lambda costs: self.yardstick.ratios(costs, bounds) - 1, is_share=True)

    def cost_cards(self, result: Result, step: Service | FractionalMedian | FractionalStep) -> list[Card]:
        return [("Power mean", words.distance(result, self._mean(step), 3))]

    def median_outcome(self, best: KMedian) -> str:
        power_mean, mean = (words.distance(best, value) for value in (self._mean(best), best.mean_distance))
        return f"With {plural(best.k, 'new site')} the power mean is {power_mean}, and the mean distance is {mean}."

    def verified(self, found: Verification, ratio: str) -> str:
        return f"{super().verified(found, ratio)}, by the power mean of the trips for P = {words.exact(self.power)}"
