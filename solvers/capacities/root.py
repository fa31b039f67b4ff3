"""One stage under capacities, from a first set to the proof.

1. Annealing on the sites of greatest gain improves a set that obeys.
2. Rounds of the augmented Lagrangian on a working set solve the LP relaxation, whose openings lead to better sets.
3. HiGHS gets what reduced-cost fixing leaves, if that is small. Otherwise annealing goes on for a while.

For a single site the LP is weak, since a little of each of many sites relieves all that are full. So each is tried.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Indices, Mask, largest, spread
from ..medians.relaxation.root import promising
from ..medians.solution import SaddlePoint, Solution
from ..problem.index import residents
from ..ruled import relaxation as ruled_relaxation
from ..ruled import sets
from ..ruled.anneal import Goal
from ..ruled.costing import Bound
from ..ruled.incumbent import RuledIncumbent
from ..runtime.allowance import Allowance
from ..runtime.loading import can_load
from . import exchanges, relaxation, transport
from .anneal import FlowAnnealer
from .columns import offers_below
from .depots import Depots
from .model import stage_model
from .relaxation import Core, Iterate


class CapacitatedRoot:
    """The LP of the whole problem.

    Attributes:
        bound: The best so far, with its multipliers; and the latest openings.
        reduced: The sites' reduced costs at those multipliers.
    """

    def __init__(self, best: RuledIncumbent, depots: Depots, start: Solution, allowance: Allowance) -> None:
        self.best, self.depots, self.settings = best, depots, best.settings
        self.costing, self.choice, n = best.costing, best.choice, depots.n
        self._fallback = depots.fallback if self.choice.unheld else depots.problem.fallback_distance
        self._resident = residents(depots.problem.index)
        self._history: list[float] = []  # the bound after each round
        self.bound = Bound(-math.inf, self.costing.plain_saddle(), np.zeros(len(self.choice.rows.limit)))
        self._working = np.zeros(n, bool)
        self._price = np.zeros(depots.problem.n)
        if start.saddle and start.saddle.y.any() and start.dual is not None:
            self._history = [0.0] * self.settings.warm_rounds
            self._take(start.saddle.multiplier / depots.weight, start.saddle.y, start.dual, allowance)
            return
        for _ in range(2 if self.choice.size is None else 1):  # a first set for some money may be far from good
            radius = transport.radii(depots.flow(best.sites, depots.assigned(best.sites)), depots.fallback)
            self._take(
                radius, spread(np.ones(len(best.sites)), np.isin(np.arange(n), best.sites)), self.bound.dual, allowance
            )
            cost = best.cost
            if self.bound.value < best.cutoff and not allowance.stop:
                self.anneal(self._working, allowance)
            if best.cost == cost:
                break

    def _take(self, radius: Floats, y: Floats, dual: Floats, allowance: Allowance) -> None:
        """Find all sites' gains at these radii, keep the bound if it is the best, and choose the next working set."""
        depots, n = self.depots, self.depots.n
        self._radius, self._y, self._dual = radius, y, dual
        radius = radius.clip(0, self._fallback)
        gain, self._price = depots.gains(radius, allowance)
        saddle = SaddlePoint(radius * depots.weight, gain, y)
        worth = gain[:n] - self.choice.opening
        self.bound = self.bound._replace(saddle=self.bound.saddle._replace(y=y))
        for own in dual, ruled_relaxation.repriced(self.choice.rows, dual, worth)[0]:
            value, reduced = self.costing.priced(self.choice, saddle, own)
            if value > self.bound.value:
                self.bound, self.reduced = Bound(value, saddle, own), reduced
        is_open = np.isin(np.arange(n), self.best.sites)
        near = depots.problem.select(
            np.append(is_open | (y > 0), np.zeros(len(depots.standing), bool)), depots.problem.fallback
        )
        cell = near.home[self._resident[:n]]
        rank = 1.0 + np.argsort(np.argsort(-reduced, kind="stable"))
        self._working = (y > 0) | is_open | promising(rank, self._working, cell, self.best.k, self.settings)

    def _scale(self) -> tuple[Floats, float]:
        """For each customer, a distance that tells its sites apart; and about what a site is worth."""
        depots, best = self.depots, self.best
        assigned = depots.assigned(best.sites)
        served = max(depots.total - assigned.unserved, 1e-9 * depots.total)
        length = assigned.travel / served if depots.longest else 0.0
        length = length or min(depots.longest or math.inf, depots.unit_charge)
        return np.full(len(depots.weight), length), length * served / (best.k + len(depots.standing))

    def relax(self, allowance: Allowance) -> None:
        """Raise the bound towards the LP's value, and search for sets among the sites that the LP uses."""
        best, depots, settings = self.best, self.depots, self.settings
        searched = 0
        while self.bound.value < best.cutoff and not allowance.stop:
            rounds = len(self._history)
            working = self._working | np.isin(np.arange(depots.n), best.sites)
            opened = depots.with_standing(np.flatnonzero(working))
            rows, kept = self.choice.rows.among(working)
            length, fee = self._scale()
            leeway = settings.offer_leeway * length
            core = Core(
                offers_below(depots.columns(opened), self._price[opened], self._radius + leeway),
                depots.capacity[opened],
                depots.weight,
                self._fallback,
                rows,
                self.choice.opening[working],
            )
            softness = max(settings.last_softness, settings.first_softness * settings.softness_decay**rounds)
            rate = np.full(working.sum(), settings.opening_rate / fee)
            start = Iterate(self._radius, self._y[working], self._dual[kept], self._price[opened])
            end = relaxation.climbed(core, start, softness * length, rate, settings.smooth_steps, allowance)
            dual = np.zeros(len(self._dual))
            dual[kept] = end.dual
            self._take(end.radius, spread(end.y, working), dual, allowance)
            self._history.append(bound := self.bound.value)
            allowance.report(f"Closing a gap of {best.gap_to(max(0.0, bound)):.3%}")
            progress = bound - self._history[max(0, rounds - 2)]
            is_stalled = rounds >= settings.fewest_smooth_rounds and progress <= settings.smooth_progress * (
                best.cost - bound
            )
            if bound < best.cutoff and (rounds >= 2 * searched + 3 or is_stalled or allowance.is_spent):
                self.improve(allowance)
                searched = rounds
            if is_stalled:
                break

    @property
    def likely(self) -> Mask:
        return self._working | largest(-self.reduced, 3 * int(np.count_nonzero(self._y)))

    def improve(self, allowance: Allowance) -> None:
        """Round the fractional solution, and anneal that among the likely sites."""
        best = self.best
        start = sets.rounded(best, self._y)
        if start is not None and best.offer(start) == math.inf:
            start = None
        self.anneal(self.likely, allowance, start)

    def anneal(self, pool: Mask, allowance: Allowance, start: Indices | None = None, work: float = math.inf) -> None:
        """From the incumbent, or from another set. It is a quick, cool run, unless it is given its work."""
        best, settings = self.best, self.settings
        if not settings.heuristics or allowance.overdue:
            return
        start = best.sites if start is None else start
        label = np.union1d(np.flatnonzero(pool), [*start, *best.sites]).astype(np.int64)
        annealer = FlowAnnealer(self.depots, label, [self.choice], [self.bound.dual if self._history else None])
        worth = self._scale()[1] + self.choice.opening[best.sites].sum() / best.k
        goal = Goal(np.array([best.cost]), np.array([worth]), 1.0)
        hot, cold = settings.flow_temperatures
        moves = math.inf
        if work == math.inf:
            hot, moves = cold * 4, settings.quick_flow_moves * len(label)
            work = settings.quick_flow_passes * self.depots.pass_work + settings.quick_flow_work
        part = allowance.part() if allowance.is_spent else allowance
        best.offer(
            *annealer.chain(annealer.run(annealer.levels([start]), goal, (hot, cold), moves, work, best.rng, part)[1])
        )

    def closing(self, allowance: Allowance) -> Iterator[float]:
        """Bounds from HiGHS on ever longer lists, for as long as its model is small."""
        best, settings = self.best, self.settings
        if self.choice.size == 1 and self.bound.value < best.cutoff:  # then the best exchange leads to the best set
            if swap := exchanges.best_exchange(self.depots, self.choice, best.sites, allowance):
                best.offer(np.array(swap[1:]))
            if not allowance.stop:
                yield best.cutoff
            return
        is_limited = allowance.work_limit < math.inf
        most_pairs = settings.brief_milp_pairs if is_limited else settings.most_milp_pairs
        margin, work, bound = settings.first_margin, settings.first_turn, max(0.0, self.bound.value)
        while bound < best.cutoff and not allowance.stop:
            slack = best.cutoff - self.bound.value
            pool = (self.reduced <= slack) | np.isin(np.arange(len(self.reduced)), best.sites)
            far = self.bound.saddle.multiplier / self.depots.weight + margin * self._scale()[0]
            is_hopeful = self.depots.pass_work * pool.mean() < 400 * most_pairs
            stage = is_hopeful and stage_model(self.depots, self.choice, pool, best.cost, far, -self.reduced > slack)
            if not stage or stage.size > most_pairs or work < settings.work_per_square * stage.size**2:
                if is_limited or (
                    work > settings.most_flow_work
                    and (not stage or stage.size > most_pairs)
                    and allowance.deadline == math.inf
                ):
                    return
                among = pool if pool.sum() < 4 * self.likely.sum() else self.likely
                self.anneal(among, allowance, work=min(work, settings.most_flow_work))
                work *= 2
                continue
            if not can_load(stage.size, allowance):
                return
            from ..ruled import milp

            cost = best.cost
            yield (bound := milp.close(stage, best, bound, allowance, use_cutoff=True))
            allowance.spend(settings.milp_work_per_pair * stage.size)
            if margin == math.inf and best.cost == cost:
                return
            margin = 4 * margin if margin < 10 else math.inf
