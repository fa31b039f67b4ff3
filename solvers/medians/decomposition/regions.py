"""Closing a gap region by region. One tree would multiply the work on independent gaps; here it adds up.

Each region has a lower bound for each count of sites, and `allot` finds the counts whose bounds add up to the least.
Only those counts are worked on, until they are solved. Their sets together are a set for the whole. If that costs more
than the bounds say, some regions are in dispute, and are merged. In the end that may leave one region.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Indices
from ...problem.index import chosen
from ...problem.lists import Lists, gains
from ...runtime.allowance import Allowance
from ...runtime.threads import in_threads
from ..branching.node_search import NodeSearch
from ..heuristics.incumbent import TOLERANCE, Incumbent
from ..relaxation import lagrangian
from ..relaxation.node import Node, advance
from . import borders
from .allotment import allot, joined


class Region:
    """One region, as a k-median for each count of sites.

    Attributes:
        sites: Their numbers in the node that was divided.
        table: For each count, a lower bound on what the region pays, less its bonuses.
        closings: The search for each count that has been begun. Its costs are too high by a constant.
    """

    def __init__(self, sites: Indices, node: Node[Lists], constant: float, parent: Incumbent, seed: int) -> None:
        self.sites = sites
        self._node = node
        self._constant = constant
        self._parent = parent
        self._seed = seed
        self.table = np.full(len(sites) + 1, node.lists.least.sum() - constant)
        self.closings: dict[int, NodeSearch] = {}
        self._learn(np.minimum(node.multiplier, node.lists.fallback))

    def costs(self, unknown: float) -> Floats:
        """The cost of the best set for each count; `unknown` where there is none, or only a dearer one."""
        costs = np.full(len(self.table), unknown)
        for count, closing in self.closings.items():
            costs[count] = min(unknown, closing.best.cost - self._constant)
        return costs

    def remoteness(self) -> Floats:
        """How far each count is from those that have had a turn; or else been begun; or else from the LP's."""
        near = [count for count, one in self.closings.items() if one.turn] or [*self.closings] or [self._node.y.sum()]
        return abs(np.arange(len(self.table))[:, None] - near).min(axis=1)

    def is_due(self, count: int, work: float) -> bool:
        return not (closing := self.closings.get(count)) or (not closing.is_closed and closing.turn < work)

    def rival(self, count: int, floors: Floats, work: float, cutoff: float) -> int | None:
        """Beside a count that is begun, the other that is likeliest to be allotted next."""
        others = [c for c in self.closings if c != count and floors[c] < cutoff and self.is_due(c, work)]
        return min(others, key=floors.__getitem__) if others and count in self.closings else None

    def begin(self, count: int, room: Floats, allowance: Allowance) -> None:
        """Bound one more count by its own LP. It is the next on the way to this one, and its multipliers bound all.

        A set is of no interest if it lies more than its count's `room` above the table.
        """
        tried = min(self.closings, key=lambda other: abs(other - count), default=None)
        count = round(self._node.y.sum()) if tried is None else tried + (1 if count > tried else -1)
        bound = self.table[count] + self._constant
        rng = np.random.default_rng([self._seed, self.sites[0], count])
        best = self._parent.for_part(self._node.lists, count, rng, bound + room[count], TOLERANCE / 4)
        self.closings[count] = NodeSearch(replace(self._node, k=count, bound=bound), best, allowance)
        self._learn(self.closings[count].node.multiplier)
        self._note_search(count)

    def go_on(
        self, count: int, room: Floats, known: Indices, work: float, allowance: Allowance, may_use_highs: bool
    ) -> None:
        """Give a count that is begun a turn. `known` has the region's sites of the best set for the whole."""
        closing = self.closings[count]
        closing.best.ceiling = min(closing.best.ceiling, self.table[count] + self._constant + room[count])
        if len(known) == count:
            closing.best.offer(known)
        closing.go_on(work, allowance, may_use_highs)
        self._note_search(count)

    def _learn(self, multiplier: Floats) -> None:
        lists = self._node.lists
        bounds = lagrangian.bounds(multiplier, gains(lists, multiplier), len(self.sites))
        self._note(slice(None), np.append(lists.fallback.sum(), bounds))

    def _note_search(self, count: int) -> None:
        closing = self.closings[count]
        self._note(count, closing.bound)
        if closing.is_closed:  # its cutoff may lie a hair above a whole number, and has to be reached all the same
            self.table[count] = max(self.table[count], closing.bound - self._constant)

    def _note(self, counts: int | slice, bounds: Floats | float) -> None:
        bounds = np.ceil(bounds - 1e-4) if self._parent.whole else bounds
        self.table[counts] = np.maximum(self.table[counts], bounds - self._constant)


class Regions:
    """The regions of a node. No set of the node costs less than `bound`."""

    def __init__(self, node: Node[Lists], best: Incumbent, allowance: Allowance, threads: int) -> None:
        self.node = node = advance(node, min(best.settings.most_drawing_steps, 2 * node.k), allowance)[0]
        self.best = best
        self.threads = threads
        self.bound = node.bound
        self.work = best.settings.region_work  # of one turn
        self._seed = int(best.rng.integers(2**32))
        # A region's bounds are rounded up where costs are whole, so its bonuses and fallbacks have to be whole too.
        multiplier = node.multiplier.round() if best.whole else node.multiplier
        self._multiplier = np.minimum(multiplier, node.lists.fallback)
        self._regions: dict[int, Region] = {}
        self._counts: list[int] = []  # allotted to each
        allowance.check()
        self._draw(*borders.first_regions(node, best.settings), allowance)

    def __len__(self) -> int:
        return len(self._regions)

    def _draw(self, of_site: Indices, of_customer: Indices, allowance: Allowance) -> None:
        """Make the regions that there are not yet. Raises `OutOfTime`."""
        self._borders = borders.borders(self.node.lists, self._multiplier, of_site, of_customer)
        customers = _members(of_customer)
        for name, sites in _members(of_site).items():
            if name not in self._regions:
                allowance.check()
                inside = borders.inside(self.node, self._borders, sites, customers.get(name, sites[:0]))
                self._regions[name] = Region(sites, *inside, self.best, self._seed)

    def solve(self, allowance: Allowance) -> Indices | None:
        """Give turns until each region has had one at its allotted count. Returns their sites, as the node's."""
        best = self.best
        regions = list(self._regions.values())
        rounds = 0
        while True:
            # Among counts that are about as good, those that have been worked on come first, then those beside them.
            # The square spreads a change over many regions, which can all take their step in one round.
            nudge = best.settings.nudge * (best.cutoff - self.bound) / len(regions)
            nudged = [region.table + nudge * region.remoteness() ** 2 for region in regions]
            due = self._due(allot(nudged, self.node.k).counts)
            if not due or allowance.stop or rounds % best.settings.exact_every == 0:
                share = allot([region.table for region in regions], self.node.k)
                self.bound = max(self.bound, min(share.cost, best.cutoff))
                allowance.report(f"Closing a gap of {best.gap_to(self.bound):.3%} at k = {best.k}")
                own = math.fsum(region.table[count] for region, count in zip(regions, self._counts))
                if not due and own > share.cost + TOLERANCE / 10 * own:  # the nudges hide counts that are better
                    due = self._due(share.counts)
            rounds += 1
            if not due or self.bound >= best.cutoff or allowance.stop:
                break
            turns = [(regions[r], self._counts[r], share.floors[r]) for r in due]
            region, count, floors = turns[0]
            if len(turns) == 1 and (rival := region.rival(count, floors, self.work, best.cutoff)) is not None:
                turns.append((region, rival, floors))  # a second core would be idle
            self._take_turns(turns, allowance)
        if allowance.stop and self.bound < best.cutoff:  # then the best counts are those of the best sets so far
            self._counts = allot([region.costs(2 * best.cutoff) for region in regions], self.node.k).counts.tolist()
        if any(count not in region.closings for region, count in zip(regions, self._counts)):
            return None
        return np.concatenate([one.sites[one.closings[count].best.sites] for one, count in zip(regions, self._counts)])

    def _due(self, counts: Indices) -> list[int]:
        """Take these counts, and return the regions that need a turn at theirs."""
        self._counts = counts.tolist()
        return [r for r, region in enumerate(self._regions.values()) if region.is_due(self._counts[r], self.work)]

    def _take_turns(self, turns: list[tuple[Region, int, Floats]], allowance: Allowance) -> None:
        cutoff = self.best.cutoff
        known = np.isin(self.node.lists.label, self.best.sites)
        may_use_highs = allowance.work_limit == math.inf
        work = min(self.work, allowance.work_left)

        def take(turn: tuple[Region, int, Floats]) -> float:
            region, count, floors = turn
            own = allowance.part()
            room = np.maximum(0.0, cutoff - floors) + TOLERANCE / 10 * cutoff
            if count not in region.closings and not own.stop:
                region.begin(count, room, own)
            elif not own.stop:
                region.go_on(count, room, np.flatnonzero(known[region.sites]), work, own, may_use_highs)
            return own.spent

        allowance.spend(sum(in_threads(take, sorted(turns, key=lambda turn: -len(turn[0].sites)), self.threads)))

    def settle_disputes(self, sites: Indices) -> None:
        """After `solve`, merge pairs of solved regions that dispute these sites, the worst first."""
        closings = {name: one.closings[count] for (name, one), count in zip(self._regions.items(), self._counts)}
        free = {name for name, closing in closings.items() if closing.is_closed}
        unsolved = sum(closing.best.cutoff - closing.bound for closing in closings.values())
        found = borders.disputes(self.node.lists, self._borders, chosen(self.node.lists, sites))
        if not found and not unsolved:  # then only rounding in the bonuses keeps the bound from the cutoff
            found = dict.fromkeys(zip(list(closings)[::2], list(closings)[1::2]), 0.0)
        renamed = np.arange(len(self.node.y))
        tables = {}
        merged = 0.0  # the worth of the disputes that end
        for a, b in sorted(found, key=found.__getitem__, reverse=True):
            if a in free and b in free:
                free -= {a, b}
                renamed[b] = a
                merged += found[a, b]
                tables[a] = joined(self._regions.pop(a).table, self._regions.pop(b).table)
        if tables:
            self._draw(renamed[self._borders.of_site], renamed[self._borders.of_customer], Allowance())
        for name, table in tables.items():
            np.maximum(self._regions[name].table, table, out=self._regions[name].table)
        if merged <= unsolved:
            self.work *= 2


def _members(region: Indices) -> dict[int, Indices]:
    order = np.argsort(region, kind="stable")
    names, starts = np.unique(region[order], return_index=True)
    return dict(zip(names.tolist(), np.split(order, starts[1:])))
