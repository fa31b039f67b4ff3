"""Annealing under capacities. The moves and the rows are those of `ruled.anneal`; only the costing of a move is new.

With the other sites' prices as they are, a move is costed as if nobody filled up, but for the site that opens, whose
gain is a knapsack. That is a lower bound, by duality, and it rejects most moves. The rest get a flow at each stage.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from ..problem.lists import Columns
from ..ruled import anneal
from ..ruled.anneal import ChainAnnealer, Goal, Moving, SiteRows, WalkState
from ..ruled.rows import Choice
from ..runtime.allowance import Allowance
from ..runtime.jit import helper, kernel
from . import exchanges, knapsack, transport
from .columns import some_columns
from .depots import Assigned, Depots
from .knapsack import best_filling

CALL_WORK = 1e5  # Python's share of one flow
RECENTRINGS = 8  # at most, before a run
TRIED = 6  # sites, of those with the best bounds, get a flow at each step of a greedy order


class FlowAnnealer(ChainAnnealer):
    """In its state, what a customer pays is for a unit of weight, and includes its site's price."""

    def __init__(
        self, depots: Depots, label: Indices, choices: Sequence[Choice], duals: Sequence[Floats | None]
    ) -> None:
        self.depots, self.unheld = depots, [choice.unheld for choice in choices]
        columns = depots.columns(depots.with_standing(label))
        super().__init__(label, columns, np.ones(len(depots.weight)), choices, duals)
        self.capacity = depots.capacity[depots.with_standing(label)]
        self._ruled = [t for t, choice in enumerate(choices) if choice.size is None or len(choice.rows.limit) > 2]
        self.standing = np.arange(len(label), len(self.capacity))

    @property
    def move_work(self) -> float:
        return self.stages * (CALL_WORK + super().move_work)

    def _flow(self, places: Indices, like: Assigned | None) -> transport.Flow:
        columns = some_columns(self.columns, np.append(places, self.standing))
        return self.depots.flow(self.label[places], like or self.depots.today, columns)

    def _cost(self, stage: int, assigned: Assigned) -> float:
        return assigned.travel + self.depots.unit_charge * self.depots.beyond(assigned, self.unheld[stage])

    def cost_of(self, stage: int, places: Indices) -> float:
        return self._cost(stage, self.depots.assigned(self.label[places], self.depots.today))

    def greedy_through(self, first: Indices, length: int, allowance: Allowance) -> Indices:
        """Those are ordered by closing what is missed least, since full sites gain alike when they open."""
        depots = self.depots
        sets = exchanges.closing_chain(depots, range(1, len(first) + 1), allowance, self.label[first], TRIED)[0]
        order = np.searchsorted(self.label, np.concatenate(list(map(np.setdiff1d, sets, [first[:0], *sets]))))
        now = depots.assigned(self.label[order])
        while len(order) < length:
            allowance.check()
            among = np.setdiff1d(np.arange(len(self.label)), order)
            radius = transport.radii(self._flow(np.sort(order), now), depots.fallback)
            columns = some_columns(self.columns, among)
            gain = knapsack.gains(columns, depots.weight, self.capacity[among], radius)[0]
            tried = among[np.argsort(-gain, kind="stable")[:TRIED]]
            after = [depots.assigned(self.label[np.append(order, f)], now) for f in tried]
            best = int(np.argmin([exchanges.penalised(depots, own) for own in after]))
            order, now = np.append(order, tried[best]), after[best]
        return order[:length]

    def run(
        self, level: Indices, goal: Goal, temperatures: tuple[float, float], moves: float, work: float,
        rng: np.random.Generator, allowance: Allowance,
    ) -> tuple[float, Indices]:  # fmt: skip
        start = self._recentred(level, goal, allowance)
        return super().run(start, goal, temperatures, moves, work, rng, allowance)

    def _recentred(self, level: Indices, goal: Goal, allowance: Allowance) -> Indices:
        """Location and allocation in turn: move every site to the best place for those whom it serves, and assign anew.

        One flow at each stage pays for many moves. Stages count as they do in the energy.
        """
        best, least = level, math.inf
        states: list[Any] = [None] * self.stages
        for _ in range(RECENTRINGS if self.depots.longest else 0):
            flows = []
            for t in range(self.stages):
                if allowance.stop:
                    return best
                flows.append(self._flow(places := np.flatnonzero(level <= t), states[t] or states[t - 1]))
                states[t] = self.depots.summed(self.label[places], flows[t])
                allowance.spend(CALL_WORK + flows[t].work)
            costs = [self._cost(t, states[t]) + self.opening[:-1] @ (level <= t) for t in range(self.stages)]
            excess = (costs - goal.reference) / goal.unit
            share = np.exp((excess - excess.max()) / goal.softness)
            if (energy := excess.max() + goal.softness * math.log(share.sum())) >= least:
                break
            best, least = level, energy
            level = self._moved(level, flows, (share / share.sum() + 0.3 / self.stages) / goal.unit)
            allowance.spend(len(self.columns.cost) * (2 + int((level < self.stages).sum())))
            if np.array_equal(level, best):
                break
        return best

    def _moved(self, level: Indices, flows: Sequence[transport.Flow], share: Floats) -> Indices:
        """Each site's level goes to the closed site that would serve its customers best, if that has room and obeys."""
        from scipy.sparse import csr_array

        opened, n = np.flatnonzero(level < self.stages), len(level)
        served, load = np.zeros((self.m, len(opened))), np.zeros(len(opened))
        for t, flow in enumerate(flows):
            places = np.flatnonzero(level[opened] <= t)
            entry = np.flatnonzero(flow.amount[: flow.columns.start[len(places)]])
            site = places[np.searchsorted(flow.columns.start.astype(np.int64), entry, side="right") - 1]
            served[flow.columns.customer[entry], site] += share[t] * flow.amount[entry]
            load = np.maximum(load, np.bincount(site, flow.amount[entry], len(opened)))
        start, customer, cost = self.columns
        savings = csr_array((self.depots.fallback[customer] - cost, customer, start), (len(start) - 1, self.m))
        worth = (savings @ served)[:n] - self.opening[:n, None] * np.cumsum(share[::-1])[::-1][level[opened]]
        level = level.copy()
        for place, g in enumerate(opened.tolist()):
            fits = (level == self.stages) & (self.capacity[:n] >= load[place] * (1 - 1e-9))
            f = int(np.where(fits, worth[:, place], -math.inf).argmax())
            if fits[f] and worth[f, place] > worth[g, place] + 1e-12 * abs(worth[g, place]):
                level[[f, g]] = level[[g, f]]
                if not all(self.stage_rows[t].allow(np.flatnonzero(level <= t)) for t in self._ruled if t >= level[f]):
                    level[[f, g]] = level[[g, f]]
        return level

    def _started(self, chain: WalkState, goal: Goal, allowance: Allowance) -> tuple[WalkState, Moving]:
        # Here one stage is looked at at a time, so its customers lie side by side.
        chain = chain._replace(
            **{name: np.asfortranarray(getattr(chain, name)) for name in ("first", "second", "owner")}
        )
        states: list[Assigned] = []
        for t in range(self.stages):
            allowance.check()
            places = np.flatnonzero(chain.level[:-1] <= t)
            flow = self._flow(places, states[-1] if states else None)
            allowance.spend(flow.work)
            states.append(self.depots.summed(self.label[places], flow))
            chain.cost[t] += self._cost(t, states[t])
            self._take_up(chain, t, states[t])
        return chain, partial(self._moves, chain, goal, states, allowance)

    def _take_up(self, chain: WalkState, t: int, assigned: Assigned) -> None:
        opened = np.append(np.searchsorted(self.label, assigned.sites), self.standing)
        depots = self.depots
        _at_prices(self.columns, opened, assigned.price, self.capacity, depots.weight, depots.fallback, chain, t)

    def _moves(
        self, chain: WalkState, goal: Goal, states: list[Assigned], allowance: Allowance, heat: float, dice: Floats,
        record: float,
    ) -> tuple[float, int]:  # fmt: skip
        depots, rows = self.depots, self.rows
        fixed = self.columns, depots.weight, self.capacity, self.residents, rows, self.opening, self.may_resize
        record = _settled(rows, chain, goal, 0, 0, 0, 0, True, record)
        move, work = 0, 0.0
        while not allowance.stop:
            move, f, g, low, high, most, own = _promising(*fixed, chain, goal, heat, dice, move)
            work += own
            if low >= high:
                break
            found: dict[int, Assigned] = {}
            is_better = True
            for t in low + np.argsort(-chain.excess[low:high], kind="stable"):  # the worst stages decide soonest
                is_open = chain.level <= t
                is_open[f], is_open[g] = True, False
                places = np.flatnonzero(is_open[:-1])
                flow = self._flow(places, states[t])
                work += CALL_WORK + flow.work + 6 * len(flow.amount)
                found[t] = depots.summed(self.label[places], flow)
                opening = self.opening[f] - self.opening[g]
                chain.change[t] = self._cost(t, found[t]) - self._cost(t, states[t]) + opening
                if not (is_better := _energy(rows, chain, goal, f, g, low, high) <= most):
                    break
            record = _settled(rows, chain, goal, f, g, low, high, is_better, record)
            for t, assigned in found.items() if is_better else ():
                states[t] = assigned
                self._take_up(chain, t, assigned)
        return record, int(work) + 1


@kernel
def _at_prices(
    columns: Columns, opened: Indices, price: Floats, capacity: Floats, weight: Floats, fallback: Floats,
    chain: WalkState, t: int,
) -> None:  # fmt: skip
    """One stage's two best offers to each customer, and what closing each site costs at least."""
    none = len(chain.loss) - 1
    for u in range(len(weight)):
        chain.first[u, t] = chain.second[u, t] = fallback[u]
        chain.owner[u, t] = none
    for place, f in enumerate(opened):
        chain.loss[min(f, none), t] = price[place] * capacity[f]
        for j in range(columns.start[f], columns.start[f + 1]):
            u, offer = columns.customer[j], columns.cost[j] + price[place]
            chain.second[u, t] = min(chain.second[u, t], max(offer, chain.first[u, t]))
            if offer < chain.first[u, t]:
                chain.first[u, t], chain.owner[u, t] = offer, min(f, none)
    for u in range(len(weight)):
        chain.loss[chain.owner[u, t], t] += weight[u] * (chain.second[u, t] - chain.first[u, t])
    chain.loss[none, t] = 0.0


@kernel
def _promising(
    columns: Columns, weight: Floats, capacity: Floats, residents: Indices, rows: SiteRows, opening: Floats,
    may_resize: bool, chain: WalkState, goal: Goal, heat: float, dice: Floats, first: int,
) -> tuple[int, int, int, int, int, float, int]:  # fmt: skip
    """The next move that its lower bound does not reject, which is then in the rows' tallies; or else an empty one.

    Returns the next row of the dice, the move, the energy up to which it is accepted, and the work.
    """
    none = len(residents)
    saving, size = np.empty(len(weight) + 1), np.empty(len(weight) + 1)
    energy = anneal.energy_after(rows, chain, goal, none, none, 0, 0)
    work = 0
    for move in range(first, len(dice)):
        anneal.oscillate(rows, chain, heat, move)
        f, g, low, high = anneal.propose(residents, chain, may_resize, dice, move)
        work += anneal.MOVE_WORK
        if low >= high:
            continue
        for t in range(low, high):
            count = _savings(columns, weight, chain, f, g, t, saving, size) if f < none else 0
            gain = best_filling(saving, size, count, capacity[f])[0] if count else 0.0
            chain.change[t] = opening[f] - opening[g] + chain.loss[g, t] - gain
            work += 10 * count + 3 * int(np.int64(columns.start[min(f + 1, none)] - columns.start[f]))
        penalty = anneal.tally(rows, chain, f, 1.0, low, high)[0] + anneal.tally(rows, chain, g, -1.0, low, high)[0]
        most = energy - penalty - heat * math.log(1 - dice[move, 4])
        if anneal.energy_after(rows, chain, goal, f, g, low, high) <= most:
            return move + 1, f, g, low, high, most, work
        anneal.tally(rows, chain, g, 1.0, low, high)
        anneal.tally(rows, chain, f, -1.0, low, high)
    return len(dice), none, none, 0, 0, 0.0, work


@helper
def _savings(
    columns: Columns, weight: Floats, chain: WalkState, f: int, g: int, t: int, saving: Floats, size: Floats
) -> int:
    """As `knapsack.gather`, for what the customers pay at a stage once g has closed."""
    count = 0
    is_closing = g < len(chain.loss) - 1
    for j in range(columns.start[f], columns.start[f + 1]):
        u = columns.customer[j]
        paid = chain.second[u, t] if is_closing and chain.owner[u, t] == g else chain.first[u, t]
        saving[count], size[count] = paid - columns.cost[j], weight[u]
        count += saving[count] > 0
    return count


@kernel
def _energy(rows: SiteRows, chain: WalkState, goal: Goal, f: int, g: int, low: int, high: int) -> float:
    return anneal.energy_after(rows, chain, goal, f, g, low, high)


@kernel
def _settled(
    rows: SiteRows, chain: WalkState, goal: Goal, f: int, g: int, low: int, high: int, is_made: bool, record: float
) -> float:
    """Make a move, or take it out of the tallies. Returns the record."""
    if not is_made:
        anneal.tally(rows, chain, g, 1.0, low, high)
        anneal.tally(rows, chain, f, -1.0, low, high)
        return record
    if low < high:
        anneal.make(rows, chain, f, g, low, high)
    for r in range(len(rows.limit)):
        if chain.activity[r] > rows.limit[r]:
            return record
    return anneal.recorded(chain, goal, record)
