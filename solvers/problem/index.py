"""The few questions that a search asks about all pairs. Sorted lists answer them, and so do scans that hold no pair."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..runtime.allowance import Allowance
from .lists import EPSILON, Gains, Lists

SELECT_WORK = 12  # for each pair that `select` lists, in units of work


class Index(Protocol):
    """`Lists` says what each of these means."""

    @property
    def fallback(self) -> Floats: ...
    @property
    def weight(self) -> Floats: ...
    @property
    def label(self) -> Indices: ...
    @property
    def least(self) -> Floats: ...
    @property
    def dearest(self) -> Floats: ...
    @property
    def home(self) -> Indices: ...
    def cost_of(self, sites: Indices) -> float: ...
    def nth_cost(self, keep: Mask, count: int) -> Floats: ...
    def select(
        self, keep: Mask, fallback: Floats, limit: Floats | None = None, reduced_cost: Floats | None = None
    ) -> Lists: ...

    def gains(
        self,
        multiplier: Floats,
        top: int | None = None,
        margin: float = 0.0,
        floor: float = math.inf,
        allowance: Allowance | None = None,
        price: Floats | None = None,
    ) -> Gains:
        """The gains are `known` at least for the `top` largest, for all within the margin of those, and for some
        sites, well spread out, whose gain is above the floor. With an allowance, a long pass may raise `OutOfTime`.

        With a price for each site, the largest are those of the gains less the prices.
        """


def chosen(index: Index, sites: Indices) -> Mask:
    keep = np.zeros(len(index.label), bool)
    keep[sites] = True
    return keep


def draw(index: Index, rng: np.random.Generator) -> Floats:
    """A random score for each site. The highest make a sample that is denser where the weight is."""
    pull = np.bincount(index.home, np.sqrt(index.weight), len(index.label) + 1)[:-1]
    return (pull + (0.1 * pull.mean() or 1.0)) / rng.standard_exponential(len(pull))


def costs_with_one_more(
    index: Index, paid: Floats, most: float, top: int | None = None, allowance: Allowance | None = None
) -> Floats:
    """For each site, the cost of opening it for customers who pay this now. None is too high; the `top` best are right.

    Costs above `most` may come out much too low, though still above it. That keeps huge penalties out of the sums.
    """
    paid = np.minimum(np.minimum(paid, 2 * most) if most > 0 else paid, index.dearest)
    rounding = paid.sum() * (len(paid) + 2) * EPSILON
    return np.maximum(0.0, paid.sum() - rounding - index.gains(paid, top, 2 * rounding, allowance=allowance).most)


def residents(index: Index) -> Indices:
    """For each site, a customer whose nearest site it is; or just any customer, if there is no such."""
    resident = np.zeros(len(index.label) + 1, np.int64)
    resident[index.home] = np.arange(len(index.fallback))
    return resident[:-1]
