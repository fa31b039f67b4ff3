"""Branch and bound (Land and Doig, Econometrica 28, 1960), with Lagrangian bounds and reduced-cost fixing at each node.

A node takes some dozens of PDHG steps, each O(its pairs). The number of nodes is exponential at worst.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Mask
from ...problem.index import Index, costs_with_one_more
from ...problem.lists import Lists, gains, service
from ...runtime.allowance import Allowance, OutOfTime
from ..heuristics.incumbent import TOLERANCE, Incumbent
from ..relaxation import lagrangian
from ..relaxation.node import CALL_WORK, Node


def tighten(node: Node[Lists], best: Incumbent, allowance: Allowance) -> Node[Lists] | None:
    """Raise a node's bound and shrink it, until it is worth splitting. None if it holds no set of interest."""
    bursts, shrink = best.settings.most_bursts, best.settings.worth_shrinking
    while node.bound < best.cutoff and not is_settled(node, best):
        if bursts <= 0 or allowance.stop:
            return node
        state = lagrangian.state_at(node.lists, node.multiplier, node.y, node.step)
        hopeless, taken, work = lagrangian.climb(node.lists, state, node.k, best.cutoff, bursts, shrink)
        allowance.spend(work + 2 * CALL_WORK)
        bursts = 0 if hopeless else bursts - taken
        bound = max(node.bound, lagrangian.bound(state.multiplier, state.gain, node.k))
        node = Node(node.lists, node.k, node.opened, state.multiplier, node.step, state.y, bound)
        if bound < best.cutoff and not bursts:
            best.offer(node.rounded(state.y))
        if bound < best.cutoff:
            node = node.reduced(state.gain, best.cutoff)[0]
    return None


def is_settled(node: Node[Index], best: Incumbent, allowance: Allowance | None = None) -> bool:
    """Solve a node outright if at most one choice is left in it. With an allowance, it may raise `OutOfTime`."""
    n = len(node.lists.label)
    if 1 < node.k < n:
        return False
    if node.k in (0, n):
        best.offer(node.rounded(node.y))
    elif node.k <= n:
        # These costs may be a little low, so each site that they leave in doubt is costed in full.
        most = min(best.cost, best.ceiling)
        costs = costs_with_one_more(node.lists, node.lists.fallback, most, top=1, allowance=allowance)
        for f in np.argsort(costs, kind="stable"):
            best.offer(np.append(node.opened, node.lists.label[f]))
            costs[f] = np.inf
            if costs.min() >= min(best.cost * (1 - TOLERANCE), best.ceiling):
                break
            if allowance and allowance.overdue:
                raise OutOfTime
    return True


def _to_split(node: Node[Lists]) -> int:
    """A site that is far from decided, and whose customers have far to go without it."""
    lists, y = node.lists, node.y
    at_stake = gains(lists, service(lists, y, 1.5)[1]) - gains(lists, node.multiplier)
    return int((y * (1 - y) * np.maximum(at_stake, 1e-6 * at_stake.max() + 1e-200)).argmax())


class SetTree:
    """The nodes that are still open, each with its share of the tree: half its parent's. `done` is the rest."""

    def __init__(self, root: Node[Lists], best: Incumbent) -> None:
        self.best = best
        self.nodes = [(root, 1.0)]
        self.done = 0.0
        self._base = root.lists  # those of an ancestor of all open nodes
        self._is_first_turn = True

    @property
    def bound(self) -> float:
        return min([self.best.cutoff, *(node.bound for node, _ in self.nodes)])

    def explore(self, work: float, allowance: Allowance) -> None:
        """Go on for about that much work. Each split tries its site open first, and goes down until a node is closed.

        The first turn is depth-first, which is quickest. Later ones are best-first, as far as memory allows, so that
        the tree's bound rises long before it is finished.
        """
        until = allowance.spent + work
        most = 0 if self._is_first_turn else self.best.settings.most_sorted / len(self._base.fallback)
        self._is_first_turn = False
        while self.nodes and allowance.spent < until and not allowance.stop:
            parent, share = self.nodes.pop()
            node = tighten(self._awake(parent), self.best, allowance) if parent.bound < self.best.cutoff else None
            if node is None:
                self.done += share
                if len(self.nodes) < most:
                    self.nodes.sort(key=lambda open_node: -open_node[0].bound)
                continue
            if not self.nodes:
                node = node.without_twins()
                self._base = node.lists
            site = np.arange(len(node.y)) == _to_split(node)
            self.nodes += [(_asleep(node, ~site), share / 2), (node.fixing(site, np.zeros_like(site)), share / 2)]

    def _awake(self, node: Node[Lists]) -> Node[Lists]:
        """A node with entries again, taken from an ancestor of all open nodes."""
        if node.lists.site is not _NO_ENTRIES:
            return node
        return replace(node, lists=self._base.select(np.isin(self._base.label, node.lists.label), node.lists.fallback))


_NO_ENTRIES = np.empty(0)


def _asleep(node: Node[Lists], keep: Mask) -> Node[Lists]:
    """A node with only the kept sites, and without its entries, so that a deep tree takes little memory."""
    lists = node.lists._replace(site=_NO_ENTRIES, cost=_NO_ENTRIES, label=node.lists.label[keep])
    return replace(node, lists=lists, y=node.y[keep])
