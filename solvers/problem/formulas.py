"""The distance between two points, as a function of the straight line between them: their *chord*.

Points of the globe are placed on a sphere of diameter 1, so that it has no seam and no pole. Every formula is convex
and rising in the chord. All engines get their distances from these few lines, so they agree to the last bit.
"""

from __future__ import annotations

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..runtime.jit import inline_helper

EARTH_RADIUS_KM = 6371.0088
_ARCSINE = np.array([math.comb(2 * i, i) / 4**i / (2 * i + 1) for i in range(1, 25)])  # its series, exact up to 1/2


class Metric(StrEnum):
    """How the distance between two points is computed."""

    EUCLIDEAN = "euclidean"
    SQUARED_EUCLIDEAN = "sqeuclidean"
    GREAT_CIRCLE = "great-circle"


class Formula(NamedTuple):
    """A metric and a rounding, in the form that kernels take."""

    is_squared: bool
    is_arc: bool
    sign: float  # a rounded distance is sign × ⌊sign × d + lift⌋; 0 if there is no rounding
    lift: float

    @classmethod
    def of(cls, metric: Metric, rounding: str | None) -> Formula:
        sign, lift = {None: (0.0, 0.0), "floor": (1.0, 0.0), "nearest": (1.0, 0.5), "ceil": (-1.0, 0.0)}[rounding]
        return cls(metric is Metric.SQUARED_EUCLIDEAN, metric is Metric.GREAT_CIRCLE, sign, lift)

    def chord(self, distance: Floats) -> Floats:
        """No pair within this distance has a longer chord."""
        distance = (distance + (1 - self.lift) * (self.sign > 0)) * (1 + 1e-9)
        if self.is_arc:
            return np.sin(np.minimum(distance / (2 * EARTH_RADIUS_KM), np.pi / 2)) * (1 + 1e-9)
        return np.sqrt(distance) if self.is_squared else distance


def rounded_in_place(distances: Floats, rounding: str | None) -> Floats:
    """Round to "floor", "ceil", "nearest" (halves go up), or not at all."""
    if rounding == "nearest":
        distances += 0.5
    if rounding:
        (np.ceil if rounding == "ceil" else np.floor)(distances, out=distances)
    return distances


@inline_helper
def unrounded(square: float, formula: Formula) -> float:
    """The distance of a pair whose chord has this square."""
    chord = math.sqrt(square)
    if formula.is_arc:
        return 2 * EARTH_RADIUS_KM * _arcsine(min(chord, 1.0))
    return square if formula.is_squared else chord


@inline_helper
def rounded(distance: float, formula: Formula) -> float:
    return formula.sign * np.floor(formula.sign * distance + formula.lift) if formula.sign else distance


@inline_helper
def raised(distance: float, power: float) -> float:
    return distance if power == 1 else distance * distance if power == 2 else distance**power


@inline_helper
def slope(square: float, formula: Formula) -> float:
    """How fast the distance grows with the chord."""
    if formula.is_arc:
        return 2 * EARTH_RADIUS_KM / math.sqrt(max(1 - square, 1e-30))
    return 2 * math.sqrt(square) if formula.is_squared else 1.0


@inline_helper
def _arcsine(x: float) -> float:
    """To the last bit or two. The library's is a call, which keeps a loop from being vectorised."""
    small = x if x <= 0.5 else math.sqrt((1 - x) / 2)
    square = small * small
    eighth = (square * square) ** 2
    late = _four_terms(12, square) + eighth * (_four_terms(16, square) + eighth * _four_terms(20, square))
    series = _four_terms(0, square) + eighth * (
        _four_terms(4, square) + eighth * (_four_terms(8, square) + eighth * late)
    )
    angle = small + small * square * series
    return angle if x <= 0.5 else math.pi / 2 - 2 * angle


@inline_helper
def _four_terms(first: int, x: float) -> float:
    return _ARCSINE[first] + x * (_ARCSINE[first + 1] + x * (_ARCSINE[first + 2] + x * _ARCSINE[first + 3]))
