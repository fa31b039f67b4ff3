"""Closing the gap of one node, in turns that can be taken up again: by branching, by diving, or in HiGHS."""

from __future__ import annotations

import math
from dataclasses import replace

from ...problem.lists import Lists
from ...runtime.allowance import Allowance
from ..heuristics.incumbent import Incumbent
from ..relaxation import lagrangian
from ..relaxation.node import Node, advance, dive
from . import milp
from .dominance import is_covering
from .tree import SetTree, is_settled


class NodeSearch:
    """The search of one node, whose sites are numbered like the incumbent's.

    Attributes:
        node: The node, with multipliers that are adapted to its count of sites.
        turn: The work that the last turn was allowed; 0 before the first.
    """

    def __init__(self, node: Node[Lists], best: Incumbent, allowance: Allowance) -> None:
        self.best = best
        self.settings = best.settings
        steps = self.settings.warm_steps if abs(node.k - node.y.sum()) < 0.1 else self.settings.cold_steps
        node, self._gain = advance(node, steps if 1 < node.k < len(node.y) else 0, allowance)
        self.node = replace(node, bound=max(node.bound, lagrangian.bound(node.multiplier, self._gain, node.k)))
        self.turn = 0.0
        self._spent = 0.0
        self._bound = math.inf if is_settled(node, best) else self.node.bound
        self._is_covering = is_covering(node.lists)
        self._tree = SetTree(replace(self.node, step=self.settings.tree_step_factor * node.step), best)

    @property
    def bound(self) -> float:
        """No set costs less."""
        return min(self._bound, self.best.cutoff)

    @property
    def is_closed(self) -> bool:
        return self._bound >= self.best.cutoff

    def go_on(self, work: float, allowance: Allowance, may_use_highs: bool) -> None:
        """Take a turn of about that much work, unless it ends in HiGHS, whose work cannot be counted."""
        settings = self.settings
        if self._spent:
            self._dive(settings.diving_share * work, allowance)
        else:
            self.best.search(self.node.lists, self.node.rounded(self.node.y), allowance)
        self._tree.explore(work, allowance)
        self._bound = max(self._bound, self._tree.bound)
        self._spent += work
        self.turn = work
        soonest = settings.milp_work / 4 * (settings.covering_share if self._is_covering else 1)
        if may_use_highs and self._spent > soonest and not self.is_closed and not allowance.stop:
            self._try_highs(allowance)

    def _dive(self, work: float, allowance: Allowance) -> None:
        best = self.best
        until = allowance.spent + work
        left = self.node.reduced(self._gain, best.cutoff)[0]
        if self.settings.heuristics and 1 < left.k < len(left.y):
            while allowance.spent < until and not self.is_closed and not allowance.stop:
                best.search(self.node.lists, dive(left, best, allowance), allowance)

    def _try_highs(self, allowance: Allowance) -> None:
        """Hand what reduced-cost fixing leaves to HiGHS, if the tree promises to take much longer."""
        settings = self.settings
        left, most = self.node.reduced(self._gain, self.best.cutoff)
        left = left.without_twins()
        size = milp.size_of(left.lists)
        expected = settings.milp_work + settings.milp_work_per_pair * size
        if self._is_covering:
            # Near full coverage, HiGHS's cuts do what no tree can. They fade where many sites compete.
            due = expected / 4 * settings.covering_share * max(1.0, left.k / settings.covering_sites) ** 5
        else:
            # The tree's work in all will be about spent / done. Across a wide gap, HiGHS has to branch as much.
            due = max(expected / 4, self._tree.done * 4 * expected * (1 + 100 * self.best.gap_to(self._bound)))
        if 1 < left.k < len(left.y) and size <= settings.most_milp_pairs and self._spent > due:
            self._bound = max(self._bound, milp.close(left, most, self.best, allowance))
