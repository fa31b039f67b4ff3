"""Where a search starts: a first set, first prices, and the scale on which each price moves.

Nothing here assumes a typical distance or weight. The one yardstick that is the same everywhere is the *fee*, what one
more site is worth: at the LP's optimum, the customers of every open site pay about that much beyond their costs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask, largest
from ..problem.lists import Lists, gains, select
from ..runtime.budget import Budget
from .incumbent import Incumbent

SAMPLE, SPARE = 6, 20  # sites per open one in the first swap search, and a few more
NEIGHBOURS = 15  # of those, that a customer lists at first
MOST_TRIES = 4  # of that search, each with longer lists for the customers whom the last one left too far away
FEE_PER_GAIN = 2  # at a set that no swap improves, the fee is about this many times what the best further site saves
MARGIN = 0.3  # the most of the way to its second site that a customer's price starts at


def first_set(best: Incumbent, budget: Budget) -> Mask:
    """Offer a set that is found by swaps on a sample of the sites, and return the sample."""
    lists = best.lists
    sample = _sample(lists, SAMPLE * best.k + SPARE, best.rng)
    cap = lists.radius(sample, NEIGHBOURS)
    for _ in range(MOST_TRIES):
        few = select(lists, sample, cap)
        budget.spend(4 * len(cap) * len(sample) / best.k)
        chosen = best.search(few, None, budget)
        if best.cost <= 1.01 * few.cost_of(chosen) or budget.stop:
            break
        cap = np.maximum(cap, lists.radius(lists.opening(few.label[chosen]) > 0, 2))
    return sample


def _sample(lists: Lists, size: int, rng: np.random.Generator) -> Mask:
    """Half where the weight is, and the rest beside customers who are drawn by how much they still overpay."""
    sample, least, home = largest(lists.draw(rng), size // 2), lists.least, lists.home
    for _ in range(2):
        excess = lists.radius(sample, 1) - least
        sample[home[largest(excess / rng.standard_exponential(len(excess)), size // 4) & (excess > 0)]] = True
    return sample


class Scales(NamedTuple):
    price: Floats  # a guess at the best prices
    share: Floats  # each customer's part of its site's fee, by weight


def scales(lists: Lists, sites: Indices) -> Scales:
    """What a good set of sites says about the prices."""
    opened = lists.opening(sites) > 0
    first, second = lists.radius(opened, 1), lists.radius(opened, 2)
    fee = FEE_PER_GAIN * float(gains(lists, first).max()) or float(lists.cap.max()) or 1.0
    owner = select(lists, opened, np.minimum(np.nextafter(first, np.inf), lists.cap)).home
    loss, crowd = (np.bincount(owner, values, len(sites) + 1) for values in (second - first, lists.weight))
    crowd[-1] = max(
        lists.weight.sum() / len(sites), lists.weight[owner == len(sites)].max(initial=0.0)
    )  # for those at their caps
    margin = (second - first) * (fee / np.maximum(loss, fee / MARGIN))[owner]
    return Scales(first + margin, fee * lists.weight / crowd[owner])
