"""The root of a k-median search: a first set, then the LP's bound and better sets, in rounds.

Most sites are never near the LP's solution. So a round takes its PDHG steps on a small *working set* of sites, and then
asks the index for the gains of all, which give a valid bound and the next working set. That is column generation on a
core problem (Avella, Boccia, Salerno and Vasilyev, Comput. Oper. Res. 39, 2012). The working set has O(k) sites, so a
step takes O(m), and a round takes one pass over the index more.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Indices, Mask, descending, largest, spread
from ...problem.index import SELECT_WORK, Index, chosen, residents
from ...problem.lists import Lists, service
from ...runtime.allowance import Allowance, OutOfTime
from ..heuristics import seeding
from ..heuristics.incumbent import Incumbent
from ..settings import MedianSettings
from . import lagrangian
from .node import Node, advance, dive


def first_node(best: Incumbent) -> Node[Index]:
    """The whole problem, with each multiplier at its customer's least cost."""
    least = best.index.least
    n = len(best.index.label)
    return Node(best.index, best.k, np.empty(0, np.int64), least, least, np.full(n, best.k / n), float(least.sum()))


def promising(gain: Floats, working: Mask, cell: Indices, k: int, settings: MedianSettings) -> Mask:
    """The sites that the next working set takes for their gain.

    Those of greatest gain crowd together. So most newcomers are the best of their *cell*: the sites that lie
    nearest to one site of the working set.
    """
    outside = np.where(working, 0.0, gain)
    leading = np.zeros(cell.max() + 1)
    np.maximum.at(leading, cell, outside)
    local = settings.local_per_site * k + settings.spare_sites
    greatest = largest(outside, int(settings.greatest_per_site * k) + settings.spare_sites)
    return greatest | largest(outside * (outside == leading[cell]), local) | largest(gain * working, local)


class Root:
    """The LP of the whole problem.

    Attributes:
        node: The best bound so far, with its multipliers; and the latest openings.
        gain, known: The sites' gains at those multipliers, as in `Gains`.
        lp_gap: How far the cost of the latest openings is above the bound. The LP's value lies between the two.
    """

    def __init__(self, best: Incumbent, allowance: Allowance, start: tuple[Floats, Floats] | None = None) -> None:
        """From the multipliers and openings of an earlier search, or else from a sample of the sites.

        Raises `OutOfTime` if there is none for first multipliers; the incumbent has a set even then.
        """
        self.best = best
        self.index = best.index
        self.settings = best.settings
        sample = start[1] > 0 if start else seeding.first_set(best, allowance)
        if allowance.overdue:
            raise OutOfTime
        self._least = self.index.least
        guess, self._share, self._fee = seeding.scales(best, allowance)
        self._scaled_at = best.cost  # the scales are taken anew once the incumbent costs much less than this
        self._next_dive = 0.0  # the work that has to be spent before the next dive
        self._resident = residents(self.index)
        self._moved = np.zeros(len(guess))  # how far each multiplier went in the last round
        self._history = [0.0] * (4 if start else 0)  # the bound after each round; a warm start skips the long steps

        multiplier, y = start or (guess, chosen(self.index, best.sites).astype(float))
        self._multiplier = np.minimum(multiplier, self.index.fallback)
        self.node = replace(first_node(best), y=y, bound=-np.inf)
        self.lp_gap = np.inf
        self._round(sample | (y > 0), 0 if start else lagrangian.BURST, allowance)
        self.node = replace(self.node, bound=max(self.node.bound, float(self._least.sum())))

    @property
    def is_stalled(self) -> bool:
        """After `relax`: whether PDHG has left the LP far from solved."""
        return self.settings.stalled * self.node.bound < self.lp_gap < np.inf

    def relax(self, allowance: Allowance) -> None:
        """Raise the bound towards the LP's value, and search for sets among the sites that the LP uses."""
        best, settings = self.best, self.settings
        while self.node.bound < best.cutoff and not allowance.stop:
            rounds = len(self._history)
            steps = min(settings.most_steps, round(settings.first_steps * settings.steps_growth ** min(rounds, 100)))
            fractional = self._round(self._working, steps, allowance)
            bound = self.node.bound
            self._history.append(bound)
            self.lp_gap = fractional - bound
            lagging = self.lp_gap < best.cost - fractional  # the set is further from the LP than the bound is
            if bound < best.cutoff and (lagging or allowance.is_spent):
                self._catch_up(allowance, may_dive=rounds >= settings.first_dive_round)
            allowance.report(f"Closing a gap of {best.gap_to(bound):.3%} at k = {best.k}")
            gap = min(best.cost - bound, best.ceiling - bound, 0.1 * fractional)
            progress = bound - self._history[rounds * 2 // 3]
            stalled = rounds >= settings.fewest_rounds and progress < settings.least_progress * gap
            if stalled or abs(self.lp_gap) < settings.converged * gap or gap < settings.fixing_gap * best.cost:
                break

    def _catch_up(self, allowance: Allowance, may_dive: bool) -> None:
        """Look for a better set. Dives get at most half of the work."""
        began = allowance.spent
        diving = may_dive and began >= self._next_dive and not allowance.stop
        self.improve(allowance, diving=diving)
        if diving:
            self._next_dive = allowance.spent + (allowance.spent - began)

    def _round(self, working: Mask, count: int, allowance: Allowance) -> float:
        """Take steps on a working set, find all sites' gains, and choose the next one. Returns the cost of y."""
        index, k = self.index, self.best.k
        multiplier = self._multiplier
        step = self._steps(allowance)
        leeway = self.settings.trust * self._moved + (2 if self._moved.any() else lagrangian.BURST) * step
        few = index.select(working, np.minimum(index.fallback, multiplier + leeway))
        start = Node(few, k, self.node.opened, multiplier, step, self.node.y[working], 0.0)
        state, own = advance(start, count, allowance)
        self._multiplier = state.multiplier
        self._moved = abs(state.multiplier - multiplier)

        gain, known, work = index.gains(state.multiplier, k + 1, floor=descending(own)[k - 1], allowance=allowance)
        allowance.spend(2 * work + SELECT_WORK * few.pairs)
        known[working] = own
        self.node = replace(self.node, y=spread(state.y, working), step=step)
        if (bound := lagrangian.bound(state.multiplier, gain, k)) > self.node.bound:
            self.node = replace(self.node, multiplier=state.multiplier, bound=bound)
            self.gain, self.known = gain, known
        cell = few.home[self._resident]
        self._working = (self.node.y > 0) | promising(known, working, cell, k, self.settings)
        return float(service(few, state.y)[0].sum())

    def _steps(self, allowance: Allowance) -> Floats:
        """The step of each multiplier in the next round."""
        best, settings = self.best, self.settings
        if best.cost < 0.98 * self._scaled_at:
            _, self._share, self._fee = seeding.scales(best, allowance)
            self._scaled_at = best.cost
        size = max(settings.last_step_size, settings.first_step_size * settings.step_decay ** len(self._history))
        narrowing = min(1.0, (best.cost - self.node.bound) / (settings.narrow_gap * self._fee))
        return lagrangian.steps(self._multiplier - self._least, self._share, size * max(narrowing, 1e-9))

    def improve(self, allowance: Allowance, diving: bool = False) -> None:
        """Round the fractional solution, at once or by a dive; then swap among the likely sites."""
        node = self.node
        likely, lists = self._likely(self.best.sites, allowance)
        start = Node(lists, node.k, node.opened, node.multiplier, node.step, node.y[likely], node.bound)
        self.best.search(lists, dive(start, self.best, allowance) if diving else start.rounded(start.y), allowance)

    def polish(self, sites: Indices, allowance: Allowance) -> None:
        """Offer these sites, and what swaps make of them."""
        self.best.offer(sites)
        if not allowance.stop:
            self.best.search(self._likely(sites, allowance)[1], sites, allowance)

    def _likely(self, sites: Indices, allowance: Allowance) -> tuple[Mask, Lists]:
        """These sites, the working set and some more of high gain; and their lists, for a swap search."""
        more = largest(self.known, 3 * int(np.count_nonzero(self.node.y)))
        likely = self._working | more | chosen(self.index, sites)
        lists = self.index.select(likely, self.best.horizon())
        allowance.spend(SELECT_WORK * lists.pairs)
        return likely, lists

    def reduced(self, horizon: int, most_pairs: float, allowance: Allowance) -> Node[Lists] | None:
        """The root after reduced-cost fixing, or None if that still leaves too many pairs.

        Where the gap spans many sites' fees, fixing rules out little. So the lists also end at about the `horizon`-th
        site of the best set, which can only lower a bound.
        """
        index, node, cutoff = self.index, self.node, self.best.cutoff
        gain = index.gains(node.multiplier, node.k + 1, margin=cutoff - node.bound, allowance=allowance).most
        slack = cutoff - lagrangian.bound(node.multiplier, gain, node.k)
        if_open, if_closed = lagrangian.reduced_costs(gain, node.k)
        most = node.multiplier + slack
        far = self._far(horizon)
        kept = np.flatnonzero(if_open <= slack)
        allowance.check()
        if len(far) * len(kept) > most_pairs:  # then the pairs are estimated from some of the sites
            some = kept[:: 1 + len(kept) // (4 * node.k + self.settings.spare_sites)]
            pairs_per_site = index.select(chosen(index, some), far, most, if_open).pairs / len(some)
            if pairs_per_site * len(kept) > most_pairs:
                return None
        return node.fixing(if_closed > slack, if_open > slack, most, if_open, far)

    def _far(self, horizon: int) -> Floats:
        """The cost at which each list ends. Where most sites are open, they lie so close that more are counted."""
        index, k = self.index, self.best.k
        far = index.nth_cost(chosen(index, self.best.sites), horizon * (1 + 8 * k // len(index.label)))
        far = np.maximum(np.minimum(far, self._least + horizon * self._fee), self.node.multiplier)
        return np.minimum(np.ceil(far) if self.best.whole else far, index.fallback)
