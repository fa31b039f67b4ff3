"""A site's gain under a capacity: a continuous knapsack, which takes the customers who save most until it is full.

Here every figure is for a unit of weight. With radii r and any price ν ≥ 0 on a unit of the site's capacity,

    gain ≤ capacity × ν + Σ_u w[u] max(0, r[u] − d[u] − ν),

and the least such figure is the gain itself. Its ν is the saving of the last customer who fits.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..problem.lists import Columns
from ..runtime.jit import helper, kernel

LIKE_PRICE = 0.7  # a site's price is seldom below this share of another's. The kernel compiles it in.


def gains(columns: Columns, weight: Floats, capacity: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """Each column's gain, and its price. Even after rounding, the gain is of the form above."""
    gain, price = np.zeros((2, len(capacity)))
    _gains(columns, weight, capacity, radius, gain, price)
    return gain, price


@kernel
def _gains(columns: Columns, weight: Floats, capacity: Floats, radius: Floats, gain: Floats, price: Floats) -> None:
    saving, size = np.empty(len(weight) + 1), np.empty(len(weight) + 1)
    floor = 0.0
    for f in range(len(capacity)):
        while True:  # if those who save more than the floor fill the site, the others do not matter
            count = gather(columns, f, weight, radius, floor, saving, size)
            gain[f], price[f] = best_filling(saving, size, count, capacity[f])
            if price[f] > 0 or floor == 0:
                break
            floor = 0.0
        floor = LIKE_PRICE * price[f]


@helper
def gather(columns: Columns, f: int, weight: Floats, radius: Floats, floor: float, saving: Floats, size: Floats) -> int:
    """List the savings and the weights of the customers who would save more than the floor at a site; count them."""
    count = 0
    for j in range(columns.start[f], columns.start[f + 1]):
        u = columns.customer[j]
        saving[count], size[count] = radius[u] - columns.cost[j], weight[u]
        count += saving[count] > floor
    return count


@helper
def best_filling(saving: Floats, size: Floats, count: int, capacity: float) -> tuple[float, float]:
    """The gain and the price, for the first `count` items. It is a weighted quickselect, which reorders them."""
    low, high, room, price = 0, count, capacity, 0.0
    total = 0.0
    for j in range(count):
        total += size[j]
    while total > capacity and low < high:
        pivot = saving[(low + high) // 2]
        above, held, tied = low, 0.0, 0.0
        for j in range(low, high):
            own, weight = saving[j], size[j]
            saving[j], size[j] = saving[above], size[above]
            saving[above], size[above] = own, weight
            above += own > pivot
            held += weight * (own > pivot)
            tied += weight * (own == pivot)
        if held > room:
            high = above
            continue
        price, room = pivot, room - held - tied
        if room <= 0:
            break
        low = above
        for j in range(above, high):  # those who tie go in front, and are passed over
            if saving[j] == pivot:
                saving[j], saving[low] = saving[low], pivot
                size[j], size[low] = size[low], size[j]
                low += 1
    gain = capacity * price if price > 0 else 0.0
    for j in range(count):
        gain += size[j] * max(0.0, saving[j] - price)
    return gain, price
