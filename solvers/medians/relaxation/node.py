"""A node of the search: a smaller k-median problem with lists of its own, and what can be done to one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Generic, TypeVar

import numpy as np

from ...arrays import Floats, Indices, Mask, largest
from ...problem.index import Index
from ...problem.lists import Lists, by_site, gains
from ...runtime.allowance import Allowance
from ..heuristics.incumbent import Incumbent
from . import lagrangian

CALL_WORK = 50_000  # Python's share of a call to PDHG, in units of work
LOOK_EVERY = 2e7  # entries that PDHG visits between two looks at the clock

AnyIndex = TypeVar("AnyIndex", bound=Index, covariant=True)


@dataclass(frozen=True)
class Node(Generic[AnyIndex]):
    """The sets that hold the `opened` sites and k more of those in the lists. None costs less than `bound`."""

    lists: AnyIndex  # only the root's may be an index of another kind
    k: int
    opened: Indices
    multiplier: Floats
    step: Floats
    y: Floats
    bound: float

    def rounded(self, score: Floats) -> Indices:
        """The set that takes the k sites of highest score."""
        return np.concatenate([self.opened, self.lists.label[largest(score, self.k)]])

    def fixing(
        self,
        opened: Mask,
        closed: Mask,
        limit: Floats | None = None,
        reduced_cost: Floats | None = None,
        far: Floats | None = None,
    ) -> Node[Lists]:
        """The node with some sites decided. An open site lives on only in the fallbacks of the customers near it.

        `limit` and `reduced_cost` rule out pairs, as in `Lists.select`. With `far`, the lists end at those costs.
        """
        keep = ~(opened | closed)
        fallback = self.lists.nth_cost(opened, 1) if opened.any() else self.lists.fallback
        if far is not None:
            fallback = np.minimum(fallback, far)
        lists = self.lists.select(keep, fallback, limit, reduced_cost)
        sites = np.concatenate([self.opened, self.lists.label[opened]])
        return Node(lists, self.k - int(opened.sum()), sites, self.multiplier, self.step, self.y[keep], self.bound)

    def reduced(self, gain: Floats, cutoff: float) -> tuple[Node[Lists], Floats]:
        """Reduced-cost fixing: the node without the sites and pairs that no set below the cutoff uses.

        A choice is ruled out if making it would raise the Lagrangian bound past the cutoff. Also returns the most that
        each customer pays in such a set. It takes O(pairs).
        """
        slack = cutoff - lagrangian.bound(self.multiplier, gain, self.k)
        if_open, if_closed = lagrangian.reduced_costs(gain, self.k)
        most = self.multiplier + slack
        return self.fixing(if_closed > slack, if_open > slack, most, if_open), most

    def without_twins(self: Node[Lists]) -> Node[Lists]:
        """With one of each group of identical sites. Closing a site would only move its opening to a twin."""
        lists = self.lists
        if len(np.unique(gains(lists, lists.fallback))) == len(self.y):
            return self
        start, customer, cost = by_site(lists)
        columns = ((customer[a:b].tobytes(), cost[a:b].tobytes()) for a, b in pairwise(start))
        seen: dict[tuple[bytes, bytes], int] = {}
        first = np.array([seen.setdefault(column, f) for f, column in enumerate(columns)])
        if len(seen) < self.k:
            return self
        twin = first != np.arange(len(first))
        return replace(self, y=np.bincount(first, self.y, len(first)).clip(max=1)).fixing(np.zeros_like(twin), twin)


def advance(node: Node[Lists], count: int, allowance: Allowance) -> tuple[Node[Lists], Floats]:
    """The node after so many PDHG steps, and its gains."""
    state = lagrangian.measured_state(node.lists, node.multiplier, node.y, node.step)
    at_once = max(1, min(count, int(LOOK_EVERY / (node.lists.pairs + 1))))
    while count > 0 and not allowance.stop:
        allowance.spend(lagrangian.iterate(node.lists, state, node.k, min(at_once, count)) + CALL_WORK)
        count -= at_once
    return Node(node.lists, node.k, node.opened, state.multiplier, node.step, state.y, node.bound), state.gain


def dive(node: Node[Lists], best: Incumbent, allowance: Allowance) -> Indices:
    """Fractional diving (Berthold, 2006): open a few of the fullest fractional sites, let the LP adjust, and repeat.

    Each turn takes a few dozen steps of PDHG.
    """
    settings = best.settings
    while settings.heuristics and (fractional := (node.y > 0.01) & (node.y < 0.99)).any() and not allowance.stop:
        count = 1 + int(settings.dive_share * fractional.sum())
        if node.k <= count:
            break
        opened = largest(fractional * (node.y + 0.2 * best.rng.random(len(node.y))), count)
        node = advance(node.fixing(opened, np.zeros_like(opened)), settings.dive_steps, allowance)[0]
        allowance.spend(CALL_WORK)
    return node.rounded(node.y)
