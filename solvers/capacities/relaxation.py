"""Multipliers for the LP relaxation under capacities: an augmented Lagrangian, smoothed, and solved by L-BFGS.

The bound is that of `ruled.relaxation`, with each gain a knapsack. A knapsack's customers change abruptly with the
radii, which defeats subgradient steps and PDHG. So in one round,

- a customer who saves s beyond the site's price is taken to the extent clip(s / softness, 0, 1), and
- the openings are the projection of y + rate × (gain − opening cost) on the rows: a proximal step from the last y.

That makes the dual function smooth, with the gradient w[u] × (1 − how far u is served). Any radii give a valid bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..problem.lists import Columns
from ..ruled.relaxation import project
from ..ruled.rows import Rows
from ..runtime.allowance import Allowance
from ..runtime.jit import helper, kernel, vector_helper

SWEEPS = 20  # over the rows, at most: the gradient is only as exact as the projection
MEMORY = 8  # the steps that L-BFGS keeps
STEP_WORK = 60  # of L-BFGS itself, for each customer


class Core(NamedTuple):
    """The LP on a working set of sites, whose columns are followed by those of the standing ones."""

    columns: Columns
    capacity: Floats
    weight: Floats
    fallback: Floats  # infinite where a customer has none
    rows: Rows
    opening: Floats


class Iterate(NamedTuple):
    radius: Floats
    y: Floats  # of the working set
    dual: Floats
    price: Floats  # of each column


def climbed(core: Core, start: Iterate, softness: Floats, rate: Floats, steps: int, allowance: Allowance) -> Iterate:
    """After one round of so many steps, at most. Each customer has a softness, and each site a rate."""
    from scipy.optimize import minimize

    dual, price, y = start.dual.copy(), start.price.copy(), start.y.copy()
    scale = np.sqrt(softness / core.weight)  # in this unit, every customer's curvature is about 1
    # The objective is taken in a unit in which a first step of length 1 is about as long as the softness.
    unit = float(core.weight @ softness)

    def radius_after(move: Floats) -> Floats:
        return start.radius + scale * (move * unit**0.5)

    def negated(move: Floats) -> tuple[float, Floats]:
        served = np.empty(len(move))
        value, work = _smoothed(core, radius_after(move), softness, start.y, rate, dual, price, y, served)
        allowance.spend(work + STEP_WORK * len(move) + 1e5)
        return -value / unit, core.weight * scale * (served - 1) / unit**0.5

    def look(_: Floats) -> None:
        if allowance.stop:
            raise StopIteration

    options = {"maxiter": steps, "maxfun": 2 * steps, "maxcor": MEMORY, "ftol": 0, "gtol": 0}
    move = minimize(negated, np.zeros(len(scale)), jac=True, method="L-BFGS-B", callback=look, options=options).x
    negated(move)  # leaves the openings, duals and prices of that point
    return Iterate(radius_after(move), y, dual, price)


@kernel
def _smoothed(
    core: Core, radius: Floats, softness: Floats, centre: Floats, rate: Floats, dual: Floats, price: Floats, y: Floats,
    served: Floats,
) -> tuple[float, int]:  # fmt: skip
    """The smoothed dual function, and the work. It fills `y` and `served`, and updates the prices and the duals."""
    columns, weight = core.columns, core.weight
    value = 0.0
    for u in range(len(weight)):
        saving = max(0.0, radius[u] - core.fallback[u])
        served[u] = share = min(1.0, saving / softness[u])
        value += weight[u] * (radius[u] - share * (saving - 0.5 * share * softness[u]))
    saving, size, soft = np.empty((3, len(weight) + 1))
    gain = np.empty(len(price))
    work = 2 * len(columns.cost)
    for f in range(len(price)):
        gain[f], price[f], passes = _soft_filling(core, f, radius, softness, price[f], saving, size, soft)
        work += 2 * passes
    for f in range(len(y)):
        y[f] = centre[f] + rate[f] * (gain[f] - core.opening[f])
    work += project(core.rows, dual, y, rate, SWEEPS)
    for f in range(len(price)):
        opened = y[f] if f < len(y) else 1.0
        value -= opened * gain[f]
        if f < len(y):
            value += opened * core.opening[f] + 0.5 * (opened - centre[f]) ** 2 / rate[f]
        for j in range(columns.start[f], columns.start[f + 1] if opened > 0 else columns.start[f]):
            u = columns.customer[j]
            served[u] += opened * min(1.0, max(0.0, (radius[u] - columns.cost[j] - price[f]) / softness[u]))
    return value, work


@helper
def _soft_filling(
    core: Core, f: int, radius: Floats, softness: Floats, price: float, saving: Floats, size: Floats, soft: Floats
) -> tuple[float, float, int]:
    """A site's smoothed gain, its price and the items visited. It is Newton's method from the last price."""
    columns, capacity = core.columns, core.capacity[f]
    count = 0
    low, high = -1.0, 0.0  # a bracket of the price, which is 0 or more
    for j in range(columns.start[f], columns.start[f + 1]):
        u = columns.customer[j]
        saving[count], size[count], soft[count] = radius[u] - columns.cost[j], core.weight[u], softness[u]
        high = max(high, saving[count])
        count += saving[count] > 0
    price = min(price, high)
    for passes in range(1, 60):
        load, slope, gain = _at_price(saving, size, soft, count, price)
        if abs(load - capacity) <= 1e-7 * capacity or (price == 0 and load <= capacity) or high - low <= 1e-14 * high:
            return gain + price * capacity, price, passes * count
        low, high = (price, high) if load > capacity else (low, price)
        price = max(0.0, price + (load - capacity) / slope)
        if not low < price < high:
            price = (low + high) / 2 if low >= 0 else 0.0
    return gain + price * capacity, price, 60 * count


@vector_helper
def _at_price(saving: Floats, size: Floats, soft: Floats, count: int, price: float) -> tuple[float, float, float]:
    """The load, how fast it falls with the price, and the customers' part of the gain."""
    load, slope, gain = 0.0, 1e-300, 0.0
    for j in range(count):
        left, steepness = saving[j] - price, 1.0 / soft[j]
        share = min(1.0, max(0.0, left * steepness))
        load += size[j] * share
        slope += size[j] * steepness * ((share > 0) & (share < 1))
        gain += size[j] * share * (left - 0.5 * share * soft[j])
    return load, slope, gain
