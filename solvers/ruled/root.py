"""The root under side constraints. As in `medians.relaxation.root`, PDHG runs in rounds on a working set of sites."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Mask, largest, spread
from ..medians.heuristics import seeding
from ..medians.relaxation import lagrangian
from ..medians.relaxation.root import promising
from ..medians.solution import Solution
from ..problem.index import SELECT_WORK, Index, chosen, residents
from ..problem.lists import service
from ..runtime.allowance import Allowance, OutOfTime
from . import relaxation, sets
from .branch import Branch
from .incumbent import RuledIncumbent


def _whole(best: RuledIncumbent, start: Solution) -> Branch[Index]:
    """The whole problem, with the multipliers of an earlier search, or else with each customer's least cost."""
    rows, least = best.choice.rows, best.index.least
    branch = Branch(
        lists=best.index,
        fallback=best.fallback,
        rows=rows,
        row_label=np.arange(len(rows.limit)),
        opening=best.choice.opening,
        opened=np.empty(0, np.int64),
        spent=0.0,
        multiplier=least,
        step=least,
        dual=np.zeros(len(rows.limit)),
        y=chosen(best.index, best.sites).astype(float),
        bound=float(least.sum()),
    )
    if start.saddle is None or start.dual is None or not start.saddle.y.any():
        return branch
    multiplier = np.minimum(start.saddle.multiplier, best.fallback)
    return replace(branch, multiplier=multiplier, y=start.saddle.y, dual=start.dual)


class RuledRoot:
    """The LP of the whole problem.

    Attributes:
        branch: The best bound so far, with its multipliers; and the latest openings.
        gain, reduced: The sites' gains and reduced costs at those multipliers. A small gain may be too high.
        promise: Each site's gain beyond its price in the last round, where that gain is known.
    """

    def __init__(self, best: RuledIncumbent, allowance: Allowance, start: Solution) -> None:
        """Raises `OutOfTime` if there is none for first multipliers."""
        self.best, self.index, self.settings = best, best.index, best.settings
        is_warm = start.saddle is not None and start.saddle.y.any()
        sample = chosen(self.index, best.sites) if is_warm else sets.first_set(best, allowance)
        if allowance.overdue:
            raise OutOfTime
        self._least = self.index.least
        guess = self._scale(allowance)
        self._resident = residents(self.index)
        self._moved = np.zeros(len(guess))  # how far each multiplier went in the last round
        self._history = [0.0] * (4 if is_warm else 0)  # the bound after each round; a warm start skips the long steps
        self._latest = _whole(best, start)
        if not is_warm:
            self._latest = replace(self._latest, multiplier=np.minimum(guess, best.fallback))
        self.branch = replace(self._latest, bound=-np.inf)
        self._working = sample | (self._latest.y > 0)
        self._round(0 if is_warm else 1, allowance)

    def _scale(self, allowance: Allowance) -> Floats:
        """Take the scales of the steps from the incumbent, and return its guess at the multipliers."""
        guess, self._share, self._fee = seeding.scales(self.best, allowance)
        self._scaled_at = self.best.cost
        return guess

    def relax(self, allowance: Allowance) -> None:
        """Raise the bound towards the LP's value, and search for sets among the sites that the LP uses."""
        best, settings = self.best, self.settings
        searched = 0  # the round of the last search
        while self.branch.bound < best.cutoff and not allowance.stop:
            rounds = len(self._history)
            steps = min(settings.most_steps, settings.first_steps * settings.steps_growth ** min(rounds, 100))
            fractional = self._round(round(steps / lagrangian.BURST), allowance)
            bound = self.branch.bound
            self._history.append(bound)
            lp_gap = abs(fractional - bound)
            is_lagging = lp_gap < best.cost - fractional  # the set is further from the LP than the bound is
            if bound < best.cutoff and ((is_lagging and rounds >= 1.4 * searched + 1) or allowance.is_spent):
                self.improve(allowance)
                searched = rounds
            allowance.report(f"Closing a gap of {best.gap_to(max(0.0, bound)):.3%}")
            gap = min(best.cost - bound, 0.1 * fractional)
            progress = bound - self._history[rounds * 2 // 3]
            is_stalled = rounds >= settings.fewest_rounds and progress <= settings.least_progress * gap
            if is_stalled or lp_gap < settings.converged * gap or gap < settings.fixing_gap * best.cost:
                break

    def _round(self, bursts: int, allowance: Allowance) -> float:
        """Take steps on the working set, find all sites' gains, and choose the next one. Returns the cost of y."""
        working = self._working | chosen(self.index, self.best.sites)
        before = replace(self._latest, step=self._steps(allowance))
        leeway = self.settings.trust * self._moved + (2 if self._moved.any() else lagrangian.BURST) * before.step
        few = before.fixing(np.zeros_like(working), ~working, far=before.multiplier + leeway)
        few, own, _ = few.climbed(bursts, allowance)
        self._moved = abs(few.multiplier - before.multiplier)
        dual = np.zeros(len(before.dual))
        dual[few.row_label] = few.dual
        self._latest = latest = replace(before, multiplier=few.multiplier, dual=dual, y=spread(few.y, working))

        price = latest.opening + latest.rows.by_site(latest.rows.coefficient * dual[latest.rows.row])
        top = 2 * self.best.k + self.settings.spare_sites
        gain, known, work = self.index.gains(latest.multiplier, top, floor=0.0, allowance=allowance, price=price)
        known[working] = own
        allowance.spend(2 * work + SELECT_WORK * few.lists.pairs)
        self.branch = replace(self.branch, y=latest.y, step=latest.step)
        self._keep(latest, gain, *latest.priced(gain))
        dual, work = relaxation.repriced(latest.rows, dual, gain - latest.opening)  # to suit the gains of all sites
        allowance.spend(work)
        repriced = replace(latest, dual=dual)
        self._keep(repriced, gain, *repriced.priced(gain))
        worth = (known > 0) * (self._fee + known - price).clip(min=0)
        self.promise = known - price
        cell = few.lists.home[self._resident]
        self._working = (latest.y > 0) | promising(worth, working, cell, self.best.k, self.settings)
        return float(service(few.lists, few.y)[0].sum() + few.opening @ few.y)

    def _keep(self, branch: Branch[Index], gain: Floats, bound: float, reduced: Floats) -> None:
        if bound > self.branch.bound:
            self.branch, self.gain, self.reduced = replace(branch, bound=bound), gain, reduced

    def _steps(self, allowance: Allowance) -> Floats:
        """The step of each multiplier in the next round."""
        best, settings = self.best, self.settings
        if best.cost < 0.98 * self._scaled_at:
            self._scale(allowance)
        size = max(settings.last_step_size, settings.first_step_size * settings.step_decay ** len(self._history))
        narrowing = min(1.0, (best.cost - self.branch.bound) / (settings.narrow_gap * self._fee))
        return lagrangian.steps(self._latest.multiplier - self._least, self._share, size * max(narrowing, 1e-9))

    def sharpen(self, allowance: Allowance) -> None:
        """Make every gain exact, so that reduced-cost fixing rules out all that it can."""
        self.gain = self.index.gains(self.branch.multiplier, allowance=allowance).most
        bound, self.reduced = self.branch.priced(self.gain)
        self.branch = replace(self.branch, bound=bound)

    @property
    def likely(self) -> Mask:
        """The working set, and some more sites of low reduced cost."""
        return self._working | largest(self.promise, 3 * int(np.count_nonzero(self.branch.y)))

    def improve(self, allowance: Allowance) -> None:
        """Round the fractional solution, and anneal that among the likely sites."""
        if (start := sets.rounded(self.best, self.branch.y)) is not None:
            self.best.offer(start)
        sets.improve(self.best, self.likely, self.branch.dual, allowance, start)
