"""The offline algorithm of Theorem 5: no dearer than the best k sites, with O(k log m) sites.

Count each customer's cost from its least, and let D be the cost of the best set so far, so D ≥ opt. Let no
customer pay more than D. Then the empty set costs at most mD, and each greedy step closes a 1/k share of its gap to
opt, so k ln(2m²) steps leave at most opt + D/(2m). If that is not below D/2, then D was near opt and the set costs
at most (1 + 1/m) opt; one more site removes the dearest customer's share of 1/m. Otherwise D has halved.

Each greedy step is one pass over the pairs.
"""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Floats, Indices
from ...problem.index import costs_with_one_more
from ...problem.lists import Lists, gains, service
from ...runtime.allowance import Allowance


def cheap_set(lists: Lists, k: float, site_costs: Floats | None, enough: float, allowance: Allowance) -> Indices:
    """Sites that cost no more than any whose site costs (by default 1) add up to k. Stops at a cost of `enough`."""
    site_costs = np.ones(len(lists.label)) if site_costs is None else site_costs
    lists = lists.select(site_costs <= k, lists.fallback)
    site_costs = site_costs[site_costs <= k]
    floor = float(lists.least.sum())
    most_spent = k * math.log(2 * len(lists.fallback) ** 2)
    enough = max(enough, floor) * (1 + 1e-13)

    best = _with_one_more(lists, [])
    while (cost := lists.cost_of(np.array(best))) > enough and not allowance.stop:
        sites = _greedy(lists, cost - floor, site_costs, most_spent, enough)
        found = lists.cost_of(np.array(sites, int))
        if found < cost:
            best = sites
        if found - floor >= (cost - floor) / 2 and found > enough:
            return lists.label[_with_one_more(lists, best)]
    return lists.label[best]


def _greedy(lists: Lists, limit: float, site_costs: Floats, most_spent: float, enough: float) -> list[int]:
    """Buy the most saving for the site cost, where no customer pays more than `limit` above its least."""
    sites: list[int] = []
    fallback = lists.least + limit
    paid = lists.fallback
    while site_costs[sites].sum() < most_spent and (paid.sum() > enough or not sites):
        worth = gains(lists, np.minimum(paid, fallback)) / site_costs
        if worth.max() <= 0:
            break
        sites.append(int(worth.argmax()))
        paid = service(lists, lists.opening(np.array(sites)))[0]
    return sites


def _with_one_more(lists: Lists, sites: list[int]) -> list[int]:
    paid = service(lists, lists.opening(np.array(sites, int)))[0]
    return list(dict.fromkeys([*sites, int(costs_with_one_more(lists, paid, math.inf).argmin())]))
