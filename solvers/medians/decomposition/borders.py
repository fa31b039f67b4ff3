"""Cutting a node into regions whose bounds add up: a Lagrangian decomposition (Guignard and Kim, Math. Prog. 39, 1987).

Each site and each customer belongs to one region. A customer chooses freely among its own region's sites, up to the
fallback max(λ[u], its least cost abroad). Towards the other regions it stays relaxed, as in `lagrangian`: opening a
site f earns its region the bonus Σ max(0, λ[u] − c[u, f]) over customers u from abroad. For every set of sites, what
the regions pay less their bonuses is then at most the true cost. Where it is less, some customer is in *dispute*.

Drawing the borders and finding the disputes each take O(pairs).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...problem.lists import Lists
from ...runtime.jit import helper, kernel
from ..relaxation.node import Node
from ..settings import MedianSettings


class Borders(NamedTuple):
    of_site: Indices
    of_customer: Indices
    multiplier: Floats  # λ
    bonus: Floats
    own: Lists  # each customer's sites of its own region, which are numbered within that


def borders(lists: Lists, multiplier: Floats, of_site: Indices, of_customer: Indices) -> Borders:
    order = np.argsort(of_site, kind="stable")
    number = np.empty(len(order), np.uint32)
    number[order] = np.arange(len(order)) - np.searchsorted(of_site[order], of_site[order])
    blank = lists._replace(stop=lists.start.copy(), site=np.empty_like(lists.site), cost=np.empty_like(lists.cost))
    drawn = Borders(
        of_site, of_customer, multiplier, np.zeros(len(order)), blank._replace(fallback=lists.fallback.copy())
    )
    _split_lists(lists, number, drawn)
    return drawn


@kernel
def _split_lists(lists: Lists, number: Indices, drawn: Borders) -> None:
    own = drawn.own
    for u in range(len(lists.fallback)):
        for j in range(lists.start[u], lists.stop[u]):
            f, cost = lists.site[j], lists.cost[j]
            if cost >= own.fallback[u]:
                break
            if drawn.of_site[f] == drawn.of_customer[u]:
                own.site[own.stop[u]], own.cost[own.stop[u]] = number[f], cost
                own.stop[u] += np.uint64(1)
            else:
                own.fallback[u] = min(own.fallback[u], max(drawn.multiplier[u], cost))
                drawn.bonus[f] += max(0.0, drawn.multiplier[u] - cost)


def inside(node: Node[Lists], drawn: Borders, sites: Indices, customers: Indices) -> tuple[Node[Lists], float]:
    """One region as a k-median of its own, and the constant by which its costs are too high.

    A bonus becomes one more customer, who pays that much unless the site is open, and whose multiplier stays put.
    """
    whole = drawn.own
    earners = np.flatnonzero(drawn.bonus[sites])
    rows = whole._replace(start=whole.start[customers], stop=whole.stop[customers], label=sites)
    own = rows._replace(weight=whole.weight[customers]).select(np.ones(len(sites), bool), whole.fallback[customers])
    bonus = drawn.bonus[sites[earners]]
    extra = np.arange(len(earners), dtype=np.uint64) + np.uint64(len(own.site))  # the new customers' one entry each
    lists = Lists(
        np.append(own.start, extra),
        np.append(own.stop, extra + np.uint64(1)),
        np.append(own.site, earners.astype(np.uint32)),
        np.append(own.cost, 0 * bonus),
        np.append(own.fallback, bonus),
        np.append(own.weight, 1 + 0 * bonus),
        np.arange(len(sites)),
    )
    multiplier = np.append(node.multiplier[customers], bonus)
    step = np.append(node.step[customers], 0 * bonus)
    return Node(lists, 0, np.empty(0, np.int64), multiplier, step, node.y[sites], 0.0), float(bonus.sum())


def first_regions(node: Node[Lists], settings: MedianSettings) -> tuple[Indices, Indices]:
    """The region of each site and of each customer.

    Fractional sites that share a customer form a cluster, and every other open site joins the nearest cluster. So
    borders run where the LP is whole, and the multipliers there are likely to hold.
    """
    lists, y = node.lists, node.y
    support = lists.select(y > 0, lists.fallback)._replace(label=np.flatnonzero(y > 0))
    owner = np.append(support.label, y.argmax())[support.home]
    customer, place, cost = support.entries()
    site = support.label[place]
    before = np.cumsum(y[site]) - y[site]
    before -= before[support.start[customer]]  # the openings that the customer prefers to this one
    is_link = (before < 2) & (site != owner[customer])
    used = np.minimum(1 - before, y[site])[is_link]
    customer, site, cost = customer[is_link], site[is_link], cost[is_link]
    # The links that carry most come first, and then those that are nearest to being used.
    carries = used > settings.nearly_whole
    order = np.argsort(np.where(carries, -used, np.maximum(0, cost - node.multiplier[customer])), kind="stable")
    fractional = y * (y > settings.nearly_whole) * (y < 1 - settings.nearly_whole)
    size = y * settings.most_regions / node.k
    region = np.arange(len(y))
    links = owner[customer[order]], site[order], carries[order]
    _link(*links, fractional, float(settings.most_fractional), size, region)

    # A closed site goes with the customer whom it would save most.
    customer, site, cost = lists.select(y >= 0, lists.fallback, np.maximum(node.multiplier, lists.least)).entries()
    order = np.argsort(node.multiplier[customer] - cost, kind="stable")
    patron = np.full(len(y), y.argmax())
    patron[site[order]] = owner[customer[order]]
    return region[np.where(y > 0, np.arange(len(y)), patron)], region[owner]


@kernel
def _link(a: Indices, b: Indices, used: Mask, fractional: Floats, most: float, size: Floats, root: Indices) -> None:
    """Kruskal's algorithm on the links from a to b, which leaves the name of each site's cluster in `root`.

    Any link joins a cluster that has no fractional opening, or a size below 1. Two others are joined only by a link
    that is used, and only up to the `most` fractional openings.
    """
    for link in range(len(a)):
        one, other = _find(root, a[link]), _find(root, b[link])
        is_free = min(fractional[one], fractional[other]) == 0 or min(size[one], size[other]) < 1
        if one != other and (is_free or (used[link] and fractional[one] + fractional[other] <= most)):
            root[other] = one
            fractional[one] += fractional[other]
            size[one] += size[other]
    for f in range(len(root)):
        root[f] = _find(root, f)


@helper
def _find(root: Indices, f: int) -> int:
    while root[f] != f:
        root[f] = root[root[f]]
        f = root[f]
    return f


def disputes(lists: Lists, drawn: Borders, opened: Mask) -> dict[tuple[int, int], float]:
    """For pairs of regions, by how much their accounts fall short of what these sites truly cost."""
    short = np.zeros(len(lists.fallback))  # per customer
    abroad = np.full(len(lists.fallback), -1)  # the region that its dispute is with
    _audit(lists, drawn, opened, short, abroad)
    found: dict[tuple[int, int], float] = {}
    for u in np.flatnonzero((short > 0) & (abroad >= 0)).tolist():
        own, other = int(drawn.of_customer[u]), int(abroad[u])
        pair = min(own, other), max(own, other)
        found[pair] = found.get(pair, 0.0) + short[u]
    return found


@kernel
def _audit(lists: Lists, drawn: Borders, opened: Mask, short: Floats, abroad: Indices) -> None:
    for u in range(len(short)):
        true, charged, earned = lists.fallback[u], drawn.own.fallback[u], 0.0
        for j in range(lists.start[u], lists.stop[u]):
            f, cost = lists.site[j], lists.cost[j]
            is_abroad = drawn.of_site[f] != drawn.of_customer[u]
            if is_abroad and (abroad[u] < 0 or (opened[f] and cost < drawn.multiplier[u])):
                abroad[u] = drawn.of_site[f]
            if opened[f]:
                true = min(true, cost)
                if is_abroad:
                    earned += max(0.0, drawn.multiplier[u] - cost)
                else:
                    charged = min(charged, cost)
        short[u] = true - charged + earned if true - charged + earned > 1e-13 * charged else 0.0
