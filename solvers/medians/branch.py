"""Lagrangian branch and bound, depth first. Each node is a smaller k-median problem with lists of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..problem.lists import Lists, by_site, costs_with_one_more, gains, select, service
from ..runtime.budget import Budget
from . import lagrangian
from .incumbent import TOLERANCE, Incumbent

BURST = 10  # primal-dual steps between looks at the bound
BURST_WORK = 100_000  # Python's share of a burst, in units of work
MOST_BURSTS = 20  # after which a node that cannot be decided is split anyway
WORTH_SHRINKING = 0.15  # the share of its sites that must be fixed for a node's lists to be rebuilt


@dataclass(frozen=True)
class Node:
    """The sets that hold the `opened` sites and k more of those in the lists. None costs less than `bound`."""

    lists: Lists
    k: int
    opened: Indices
    price: Floats
    step: Floats
    y: Floats
    bound: float

    def rounded(self, score: Floats) -> Indices:
        """The set that takes the k sites of highest score."""
        return np.concatenate([self.opened, self.lists.label[np.argsort(-score, kind="stable")[: self.k]]])

    def fixing(self, opened: Mask, closed: Mask, limit: Floats | None = None, toll: Floats | None = None) -> Node:
        """The node with some sites decided. An open site lives on only in the caps of the customers near it."""
        cap = service(self.lists, opened.astype(float))[0] if opened.any() else self.lists.cap
        keep = ~(opened | closed)
        return replace(
            self,
            lists=select(self.lists, keep, cap, limit, toll),
            k=self.k - int(opened.sum()),
            opened=np.concatenate([self.opened, self.lists.label[opened]]),
            y=self.y[keep],
        )

    def reduced(self, gain: Floats, cutoff: float) -> tuple[Node, Floats]:
        """Without the sites and pairs that no set below the cutoff uses; and the most that each customer then pays."""
        slack = cutoff - lagrangian.bound(self.price, gain, self.k)
        if_open, if_closed = lagrangian.tolls(gain, self.k)
        most = self.price + slack
        return self.fixing(if_closed > slack, if_open > slack, most, if_open), most

    def without_twins(self) -> Node:
        """With one of each group of identical sites. Closing a site would only move its opening to a twin."""
        lists, seen = self.lists, dict[tuple[bytes, bytes], int]()
        if len(np.unique(gains(lists, lists.cap))) == len(self.y):
            return self
        start, customer, cost = by_site(lists)
        columns = ((customer[a:b].tobytes(), cost[a:b].tobytes()) for a, b in pairwise(start))
        first = np.array([seen.setdefault(column, f) for f, column in enumerate(columns)])
        if len(seen) < self.k:
            return self
        twin = first != np.arange(len(first))
        return replace(self, y=np.bincount(first, self.y, len(first)).clip(max=1)).fixing(np.zeros_like(twin), twin)


def tighten(node: Node, best: Incumbent, budget: Budget) -> Node | None:
    """Raise a node's bound and shrink it, until it is worth splitting. None if it holds no set of interest."""
    state = None
    for burst in range(MOST_BURSTS):
        if node.bound >= best.cutoff or is_settled(node, best):
            return None
        if budget.stop:
            return node
        state = state or lagrangian.saddle(node.lists, node.price, node.y, node.step)
        budget.spend(lagrangian.iterate(node.lists, state, node.k, BURST) + BURST_WORK)
        bound = lagrangian.bound(state.price, state.gain, node.k)
        node = replace(node, price=state.price, y=state.y, bound=max(node.bound, bound))
        slack = best.cutoff - bound
        if node.bound >= best.cutoff:
            return None
        # The cost of y limits the node's LP value from above: below the cutoff, no prices can close the node.
        hopeless = service(node.lists, state.y)[0].sum() < best.cutoff or burst == MOST_BURSTS - 1
        if hopeless or (lagrangian.tolls(state.gain, node.k)[0] > slack).mean() > WORTH_SHRINKING:
            best.offer(node.rounded(state.y))
            if node.bound >= best.cutoff:
                return None
            node, state = node.reduced(state.gain, best.cutoff)[0], None
        if hopeless:
            break
    return None if is_settled(node, best) else node


def is_settled(node: Node, best: Incumbent) -> bool:
    """Solve a node outright if at most one choice is left in it."""
    n = len(node.lists.label)
    if 1 < node.k < n:
        return False
    if node.k in (0, n):
        best.offer(node.rounded(node.y))
    elif node.k <= n:
        # These costs may be a little low, so each site that they leave in doubt is costed in full.
        costs = costs_with_one_more(node.lists, node.lists.cap, min(best.cost, best.ceiling))
        for f in np.argsort(costs, kind="stable"):
            best.offer(np.append(node.opened, node.lists.label[f]))
            costs[f] = np.inf
            if costs.min() >= min(best.cost * (1 - TOLERANCE), best.ceiling):
                break
    return True


class Tree:
    """The nodes that are still open, each with its share of the tree: half its parent's."""

    def __init__(self, root: Node, best: Incumbent) -> None:
        self.best, self.nodes, self.done = best, [(root, 1.0)], 0.0
        self._base = root.lists

    @property
    def bound(self) -> float:
        return min([self.best.cutoff, *(node.bound for node, _ in self.nodes)])

    def explore(self, work: float, budget: Budget) -> None:
        """Go on for about that much work. Split on the site nearest to half open, and try it open first."""
        until = budget.spent + work
        while self.nodes and budget.spent < until and not budget.stop:
            parent, share = self.nodes.pop()
            node = tighten(self._awake(parent), self.best, budget) if parent.bound < self.best.cutoff else None
            if node is None:
                self.done += share
                continue
            if not self.nodes:
                node = node.without_twins()
                self._base = node.lists
            site = np.arange(len(node.y)) == np.abs(node.y - 0.5).argmin()
            self.nodes += [(_asleep(node, ~site), share / 2), (node.fixing(site, np.zeros_like(site)), share / 2)]

    def _awake(self, node: Node) -> Node:
        """A node with entries again, taken from an ancestor of all open nodes."""
        if node.lists.site is not _NO_ENTRIES:
            return node
        return replace(node, lists=select(self._base, np.isin(self._base.label, node.lists.label), node.lists.cap))


_NO_ENTRIES = np.empty(0)


def _asleep(node: Node, keep: Mask) -> Node:
    """A node with only the kept sites, and without its entries, so that a deep tree takes little memory."""
    lists = node.lists._replace(site=_NO_ENTRIES, cost=_NO_ENTRIES, label=node.lists.label[keep])
    return replace(node, lists=lists, y=node.y[keep])
