"""Branch and bound under side constraints, with the Lagrangian bound, reduced-cost fixing and bound propagation."""

from __future__ import annotations

import heapq
import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..medians.relaxation.node import CALL_WORK
from ..problem.index import SELECT_WORK
from ..problem.lists import Lists, gains, service
from ..runtime.allowance import Allowance
from .branch import Branch
from .incumbent import RuledIncumbent


class _Waiting(NamedTuple):
    """A branch without its lists and rows, so that a large tree takes little memory."""

    priority: float
    turn: int  # later ones go first among equals
    bound: float
    share: float  # of the tree: half its parent's
    free: Indices
    opened: Indices
    multiplier: Floats
    row_label: Indices
    dual: Floats
    y: Floats


class RuledTree:
    """It takes the open branch of least bound, as far as memory allows, and goes down from there until one is closed.

    Attributes:
        done: The share of the tree that is closed.
    """

    def __init__(self, root: Branch[Lists], best: RuledIncumbent) -> None:
        self.root, self.best = root, best
        self.done = 0.0
        self._waiting: list[_Waiting] = []
        self._turns = count(0, -1)
        self._leaves = math.inf  # the least cost of any. It lies below the true one where the lists were cut short.
        self._put(root, np.ones(len(root.y), bool), 1.0)

    @property
    def is_finished(self) -> bool:
        return not self._waiting

    @property
    def bound(self) -> float:
        return min([self.best.cutoff, self._leaves, *(one.bound for one in self._waiting)])

    def explore(self, work: float, allowance: Allowance) -> None:
        """Go on for about that much work."""
        until = allowance.spent + work
        while self._waiting and allowance.spent < until and not allowance.stop:
            waiting = heapq.heappop(self._waiting)
            share = waiting.share
            branch = self._woken(waiting, allowance) if waiting.bound < self.best.cutoff else None
            while branch is not None and (branch := self._tightened(branch, allowance)) is not None:
                if allowance.stop:
                    self._put(branch, np.ones(len(branch.y), bool), share)
                    return
                site = np.arange(len(branch.y)) == _to_split(branch)
                share /= 2
                self._put(branch, ~site, share)
                branch = branch.fixing(site, np.zeros_like(site))
            self.done += share

    def _put(self, branch: Branch[Lists], free: Indices, share: float) -> None:
        is_full = len(self._waiting) * (len(branch.step) + len(free)) > self.best.settings.most_sorted * 4
        priority = -math.inf if is_full else branch.bound  # depth first, which opens no more branches
        state = branch.lists.label[free], branch.opened, branch.multiplier, branch.row_label, branch.dual
        heapq.heappush(
            self._waiting, _Waiting(priority, next(self._turns), branch.bound, share, *state, branch.y[free])
        )

    def _woken(self, waiting: _Waiting, allowance: Allowance) -> Branch[Lists]:
        root = self.root
        free, opened = np.zeros((2, self.best.problem.n), bool)
        free[waiting.free] = opened[waiting.opened] = True
        free, opened = free[root.lists.label], opened[root.lists.label]
        dual = np.zeros(len(root.dual))
        dual[np.searchsorted(root.row_label, waiting.row_label)] = waiting.dual
        allowance.spend(2 * root.lists.pairs)
        branch = replace(root, multiplier=waiting.multiplier, dual=dual).fixing(opened, ~(free | opened))
        return replace(branch, y=waiting.y, bound=waiting.bound)

    def _tightened(self, start: Branch[Lists], allowance: Allowance) -> Branch[Lists] | None:
        """Raise a branch's bound and shrink it, until it is worth splitting. None if it holds no set of interest."""
        best = self.best
        bursts = best.settings.most_bursts
        branch = start.propagated()
        while branch is not None and branch.bound < best.cutoff:
            allowance.spend(4 * CALL_WORK + SELECT_WORK / 3 * branch.lists.pairs)
            floor = float(branch.lists.least.sum()) + branch.spent
            if floor >= best.cutoff:
                return None
            if not len(branch.y):
                best.offer(branch.opened)
                if best.choice.rows.allow(branch.opened):
                    self._leaves = min(self._leaves, floor)
                return None
            if bursts <= 0 or allowance.stop:
                return branch
            branch, gain, bursts = branch.climbed(bursts, allowance, best.cutoff, best.settings.worth_shrinking)
            branch = replace(branch, bound=max(branch.bound, floor, branch.priced(gain)[0]))
            if branch.bound >= best.cutoff:
                return None
            if not bursts:
                self._round(branch)
            branch = branch.reduced(gain, best.cutoff)[0].propagated()
        return None

    def _round(self, branch: Branch[Lists]) -> None:
        taken = np.flatnonzero(branch.y > 0.5)
        if branch.lists.cost_of(taken) + branch.opening[taken].sum() + branch.spent < self.best.cost:
            self.best.offer(branch.with_sites(taken))


def _to_split(branch: Branch[Lists]) -> int:
    """A site that is far from decided, and whose customers have far to go without it."""
    lists, y = branch.lists, branch.y
    at_stake = gains(lists, service(lists, y, 1.5)[1]) - gains(lists, branch.multiplier)
    doubt = y * (1 - y) + 1e-6 * y
    return int((doubt * np.maximum(at_stake, 1e-6 * at_stake.max() + 1e-200)).argmax())
