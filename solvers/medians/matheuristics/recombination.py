"""Optimal recombination (Eremeev and Kovalenko, arXiv:1307.5519): the best set that keeps what two good ones share.

That is a k-median of its own, which is NP-hard but usually small. It gets a limited amount of branch and bound.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Mask
from ...problem.lists import Lists
from ...runtime.allowance import Allowance
from ..branching.node_search import NodeSearch
from ..heuristics.incumbent import Incumbent
from ..relaxation.node import Node, advance


def recombine(node: Node[Lists], other: Mask, best: Incumbent, work: float, allowance: Allowance) -> None:
    """Offer what comes of the best set and another, which is given in the node's numbers.

    A first try chooses among the sites of the two. A second chooses among all, around the places where they differ.
    """
    own = np.isin(node.lists.label, best.sites)
    freed = own ^ other
    if not freed.any() or own.sum() != node.k:
        return
    either = own | other
    _solve(node.fixing(own & other, ~either), best, work, allowance)

    second = np.nextafter(node.lists.nth_cost(either, 2), np.inf).clip(max=node.lists.fallback)
    customer, site, _ = node.lists.select(either, second).entries()  # each customer's two nearest of those sites
    site = np.flatnonzero(either)[site]
    for _ in range(2):  # the neighbours of the differing sites are freed too, and then theirs
        freed[site[np.isin(customer, customer[freed[site]])]] = True
    if np.count_nonzero(freed & own) <= best.settings.most_freed and not allowance.stop:
        _solve(node.fixing(own & ~freed, np.zeros_like(own)), best, work, allowance)


def _solve(node: Node[Lists], best: Incumbent, work: float, allowance: Allowance) -> None:
    """Search a node briefly. Customers who have no choice left are set aside, since they would only slow each step."""
    lists = node.lists
    choosing = lists.stop > lists.start
    rest = lists._replace(
        start=lists.start[choosing],
        stop=lists.stop[choosing],
        fallback=lists.fallback[choosing],
        weight=lists.weight[choosing],
        label=np.arange(len(node.y)),
    )
    found = best.for_part(rest, node.k, best.rng, best.cutoff - float(lists.fallback[~choosing].sum()))
    if 0 < node.k < len(node.y) and choosing.any() and found.ceiling > 0:
        part = Node(rest, node.k, node.opened[:0], node.multiplier[choosing], node.step[choosing], node.y, 0.0)
        search = NodeSearch(advance(part, best.settings.cold_steps, allowance)[0], found, allowance)
        for _ in range(2):  # the second turn dives
            if not search.is_closed and not allowance.stop:
                search.go_on(work, allowance, may_use_highs=False)
        if found.cost < found.ceiling:
            best.offer(np.concatenate([node.opened, lists.label[found.sites]]))
