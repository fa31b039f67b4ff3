"""Where a search starts: a first set, first multipliers, and the scale on which each multiplier moves.

Nothing here assumes a typical distance or weight. The one scale that is the same everywhere is the *fee*, the
multiplier of "k sites are open". It is what one more site is worth: at the LP's optimum, the customers of every open
site together pay about that much beyond their costs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Mask, largest
from ...problem.index import SELECT_WORK, Index, chosen, draw
from ...runtime.allowance import Allowance
from .incumbent import Incumbent


def first_set(best: Incumbent, allowance: Allowance) -> Mask:
    """Offer a set that is found by swaps on a sample of the sites, and return the sample. With no time, any set."""
    index, settings = best.index, best.settings
    score = draw(index, best.rng)
    sample = sample_of(index, score, settings.sample_per_site * best.k + 2 * settings.spare_sites, best.rng, allowance)
    fallback = index.fallback if allowance.overdue else index.nth_cost(sample, settings.sample_neighbours)
    for _ in range(settings.first_tries):
        if allowance.overdue:
            break
        few = index.select(sample, fallback)
        allowance.spend(SELECT_WORK * few.pairs)
        sites = best.search(few, None, allowance)
        if best.cost <= 1.01 * few.cost_of(sites) or allowance.stop:
            break
        fallback = np.maximum(fallback, index.nth_cost(chosen(index, few.label[sites]), 2))
    if best.cost == np.inf:
        best.offer(np.flatnonzero(largest(score, best.k)))
    return sample


def sample_of(index: Index, score: Floats, size: int, rng: np.random.Generator, allowance: Allowance) -> Mask:
    """Half where the weight is, and the rest beside customers who are drawn by how much they still overpay."""
    if size >= len(index.label):
        return np.ones(len(index.label), bool)
    sample = largest(score, size // 2)
    least, home = index.least, index.home
    for _ in range(0 if allowance.overdue else 2):
        excess = index.nth_cost(sample, 1) - least
        drawn = largest(excess / rng.standard_exponential(len(excess)), size // 4) & (excess > 0)
        sample[home[drawn]] = True
    return sample


class Scales(NamedTuple):
    multiplier: Floats  # a guess at the best multipliers
    share: Floats  # each customer's part of its site's fee, by weight
    fee: float


def scales(best: Incumbent, allowance: Allowance) -> Scales:
    """What the best set so far says about the multipliers. Raises `OutOfTime`."""
    index, settings = best.index, best.settings
    opened = chosen(index, best.sites)
    second = index.nth_cost(opened, 2)
    nearest = index.select(opened, second)
    first, owner = nearest.least, nearest.home  # a customer at its fallback, or between two sites, has the owner k
    best_gain = float(index.gains(first, 1, allowance=allowance).most.max())
    fee = settings.fee_per_gain * best_gain or float(index.fallback.max()) or 1.0

    loss = np.bincount(owner, second - first, best.k + 1)  # from closing each open site
    load = np.bincount(owner, index.weight, best.k + 1)
    load[-1] = index.weight.sum() / best.k
    margin = (second - first) * (fee / np.maximum(loss, fee / settings.first_margin))[owner]
    return Scales(first + margin, fee * np.minimum(1.0, index.weight / load[owner]), fee)
