"""Simulated annealing of nested sets under side constraints. One set is a chain with one stage.

A chain gives each site a *level*: the first stage at which it is open, or the number of stages if it never is. A move
exchanges the levels of two sites, or changes that of one. So it opens one site and closes another over a run of stages.
A subclass costs that.

Rows may be broken on the way, at a penalty that rises while a row is broken and falls while it is not. That is
strategic oscillation. It lets two cheap sites replace a dear one, which no single move does. Most of a row's worth is
charged all the time, by its multiplier in the LP, which keeps the swings small. Only chains that obey are recorded.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..problem.lists import Columns
from ..runtime.allowance import Allowance
from ..runtime.jit import helper, kernel
from .rows import Choice, Rows

# The kernels compile these in.
RESIDENTS = 8  # the nearest customers of a site, whose own sites are its neighbours
LOCAL, REORDERING, RESIZING = 0.75, 0.25, 0.3  # the shares of moves between neighbours, of open sites, and of one site
PERIOD = 50  # moves between two changes of the penalties, at least
RISE, FALL = 1.1, 1.04  # the factors of those changes
MEAN = 1e-3  # how much the mean ratio counts in a record, beside the worst
MOVE_WORK = 150  # beside the entries that a move visits

PRICED = 0.8  # the share of a row's multiplier that is charged all the time
LENIENT = 1e-11  # a row counts as obeyed within this share of its size. Whoever takes a record checks it exactly.
LOOK_EVERY = 5e7  # work between two looks at the clock, at most
FEWEST_TEMPERATURES = 12


class SiteRows(NamedTuple):
    """The rows of all stages, by site: the entries of site f are start[f] to start[f + 1]."""

    start: Indices
    row: Indices
    stage: Indices
    coefficient: Floats
    limit: Floats  # this and the next are per row
    size: Floats  # of its mean coefficient
    price: Floats  # per site and stage: what the multipliers charge for it
    credit: Floats  # per stage: what they give for the limits


class WalkState(NamedTuple):
    """The state of a run. A site one past the last stands for none."""

    level: Indices
    opened: Indices  # the sites that are open in the end come first, and the last entry counts them
    first: Floats  # per customer and stage, the least cost and the second least
    second: Floats
    owner: Indices  # likewise, the site of the first
    loss: Floats  # per site and stage, what closing it costs
    cost: Floats  # per stage
    charge: Floats  # per stage, the prices less the credit
    change: Floats  # per stage, scratch: how a move changes the cost
    excess: Floats  # per stage, scratch
    activity: Floats  # per row
    penalty: Floats
    record: Indices  # the levels of the best chain that obeys


class Goal(NamedTuple):
    """A stage's excess is (cost − reference) / unit. The energy is a soft maximum of those."""

    reference: Floats
    unit: Floats
    softness: float


#: It takes a temperature, a row of dice for each move, and the record so far. It returns the new record and the work.
Moving = Callable[[float, Floats, float], tuple[float, int]]


class ChainAnnealer(ABC):
    """On a pool of sites, whose numbers in the whole problem are `label`. Several runs may share one at a time."""

    def __init__(
        self,
        label: Indices,
        columns: Columns,
        weight: Floats,
        choices: Sequence[Choice],
        duals: Sequence[Floats | None],
    ) -> None:
        """The choices are those of the whole problem, each with the multipliers of its rows if they are known."""
        self.label, self.columns, self.m = label, columns, len(weight)
        self.opening = np.append(choices[0].opening[label], 0.0)
        self.may_resize = choices[0].size is None
        self.stages = len(choices)
        pool = np.isin(np.arange(choices[0].rows.n), label)
        price, credit = np.zeros((len(self.opening), self.stages)), np.zeros(self.stages)
        self.stage_rows: list[Rows] = []  # on the pool
        for t, (choice, dual) in enumerate(zip(choices, duals)):
            own, kept = choice.rows.among(pool)
            self.stage_rows.append(own)
            if dual is not None:
                price[:-1, t] = PRICED * own.by_site(own.coefficient * dual[kept][own.row])
                credit[t] = PRICED * dual[kept] @ own.limit
        rows = Rows.then(*self.stage_rows)
        stage = np.repeat(np.arange(self.stages), [len(own.limit) for own in self.stage_rows])
        size = rows.sums(abs(rows.coefficient)) / np.diff(rows.start).clip(min=1)
        size[size == 0] = 1.0
        order = np.argsort(rows.site, kind="stable")
        start = np.searchsorted(rows.site[order], np.arange(rows.n + 2))
        limit = rows.limit + LENIENT * (abs(rows.limit) + size)
        row = rows.row[order]
        self.rows = SiteRows(start, row, stage[row], rows.coefficient[order], limit, size, price, credit)
        self.residents = np.zeros((rows.n, RESIDENTS), np.int64)
        _find_residents(columns, weight, self.residents)

    def levels(self, chain: Sequence[Indices]) -> Indices:
        """From nested sets, in the numbers of the whole problem."""
        return self.stages - np.sum([np.isin(self.label, sites) for sites in chain], axis=0)

    def chain(self, level: Indices) -> list[Indices]:
        """The inverse of `levels`."""
        return [self.label[level <= stage] for stage in range(self.stages)]

    def run(
        self,
        level: Indices,
        goal: Goal,
        temperatures: tuple[float, float],
        moves: float,
        work: float,
        rng: np.random.Generator,
        allowance: Allowance,
    ) -> tuple[float, Indices]:
        """The least worst excess that a chain had while it obeyed, and its levels. Infinite if none obeyed.

        It cools until it has made so many moves or done so much work; or faster, if the time would not do for that.
        """
        m, n, stages = self.m, len(level), self.stages
        is_open = level < stages
        chain = WalkState(
            level=np.append(level, stages),
            opened=np.append(np.argsort(~is_open, kind="stable"), is_open.sum()),
            first=np.zeros((m, stages)),
            second=np.zeros((m, stages)),
            owner=np.full((m, stages), n, np.int32),
            loss=np.zeros((n + 1, stages)),
            cost=np.zeros(stages),
            charge=-self.rows.credit,
            change=np.zeros(stages),
            excess=np.zeros(stages),
            activity=np.zeros(len(self.rows.limit)),
            penalty=10 * temperatures[0] / self.rows.size,
            record=level.copy(),
        )
        _take_stock(self.rows, self.opening, chain)
        chain, moving = self._started(chain, goal, allowance)
        record = math.inf
        hot, cold = temperatures
        made, spent, progress = 0, 0, 0.0
        seconds = allowance.seconds
        while progress < 1 and not (made and allowance.stop):
            move_work = spent / made if made else MOVE_WORK + self.move_work
            count = 1 + int(min(moves, min(work, FEWEST_TEMPERATURES * LOOK_EVERY) / move_work) / FEWEST_TEMPERATURES)
            heat = hot * (cold / hot) ** min(1.0, progress * (1 + 1 / FEWEST_TEMPERATURES))
            record, own = moving(heat, rng.random((count, 5)), record)
            allowance.spend(own)
            made, spent = made + count, spent + own
            progress = max(made / moves, spent / work)
            if 0 < seconds < math.inf and (late := 1.05 - 1.1 * allowance.seconds / seconds) > progress:
                progress = late
                allowance.expired.set()
        return record, chain.record

    @property
    def move_work(self) -> float:
        """A first guess at what one move takes."""
        return 10 * len(self.columns.cost) / len(self.label)

    @abstractmethod
    def cost_of(self, stage: int, places: Indices) -> float:
        """What it takes some sites of the pool to cost."""

    @abstractmethod
    def greedy_through(self, first: Indices, length: int, allowance: Allowance) -> Indices:
        """The greedy order of some places in the pool, which goes on among the others."""

    @abstractmethod
    def _started(self, chain: WalkState, goal: Goal, allowance: Allowance) -> tuple[WalkState, Moving]:
        """The state, with its costs filled in; and what makes the moves."""


@kernel
def _find_residents(columns: Columns, weight: Floats, residents: Indices) -> None:
    distance = np.empty(RESIDENTS)
    for f in range(len(residents)):
        for slot in range(RESIDENTS):
            distance[slot] = math.inf
        start, length = int(np.int64(columns.start[f])), int(np.int64(columns.start[f + 1] - columns.start[f]))
        # Each slot takes the nearest of its own part of the column. Where all are as near, that spreads them out.
        for place in range(max(length, RESIDENTS) if length else 0):
            j, slot = start + place % length, place % RESIDENTS
            u = columns.customer[j]
            if columns.cost[j] < distance[slot] * weight[u]:
                distance[slot], residents[f, slot] = columns.cost[j] / weight[u], u


@kernel
def _take_stock(rows: SiteRows, opening: Floats, chain: WalkState) -> None:
    stages = len(chain.cost)
    for f in range(len(opening)):
        tally(rows, chain, f, 1.0, chain.level[f], stages)
        for t in range(chain.level[f], stages):
            chain.cost[t] += opening[f]
            chain.charge[t] += rows.price[f, t]


@helper
def oscillate(rows: SiteRows, chain: WalkState, heat: float, move: int) -> None:
    """Every so many moves, raise the penalties of the rows that are broken, and lower the others."""
    if (move + 1) % max(PERIOD, len(rows.limit) // 8) == 0:
        for r in range(len(rows.limit)):
            own = chain.penalty[r] * (RISE if chain.activity[r] > rows.limit[r] else 1 / FALL)
            chain.penalty[r] = min(max(own, heat / rows.size[r]), 1e12 * heat / rows.size[r])


@helper
def propose(
    residents: Indices, chain: WalkState, may_resize: bool, dice: Floats, move: int
) -> tuple[int, int, int, int]:
    """The site to open and the one to close, from one stage up to another. If those are no run, there is no move."""
    none, stages, count = len(residents), len(chain.cost), chain.opened[-1]
    kind, pick, place, partner = dice[move, 0], dice[move, 1], dice[move, 2], dice[move, 3]
    is_reordering = stages > 1 and count > 0 and kind > 1 - REORDERING
    f = chain.opened[int(pick * count)] if is_reordering else int(pick * none)
    stage = int(place * chain.level[f])
    if may_resize and (kind < RESIZING or not count):
        if partner < 0.5 or not count:
            return f, none, stage, chain.level[f]
        g = chain.opened[int(pick * count)]
        return none, g, chain.level[g], chain.level[g] + 1 + int(place * (stages - chain.level[g]))
    g = none
    if partner < LOCAL:
        g = np.int64(chain.owner[residents[f, int(partner / LOCAL * RESIDENTS)], stage])
    if g == none and count:
        g = chain.opened[int(partner * 1024 % 1 * count)]
    return f, g, chain.level[g], chain.level[f]


@helper
def tally(rows: SiteRows, chain: WalkState, f: int, sign: float, low: int, high: int) -> tuple[float, int]:
    """Add a site to the rows of these stages, or take it out. Returns the change in the penalty and in broken rows."""
    penalty, broken = 0.0, 0
    for j in range(rows.start[f], rows.start[f + 1]):
        if low <= rows.stage[j] < high:
            r = rows.row[j]
            before = chain.activity[r] - rows.limit[r]
            chain.activity[r] += sign * rows.coefficient[j]
            after = chain.activity[r] - rows.limit[r]
            penalty += chain.penalty[r] * (max(0.0, after) - max(0.0, before))
            broken += int(after > 0) - int(before > 0)
    return penalty, broken


@helper
def make(rows: SiteRows, chain: WalkState, f: int, g: int, low: int, high: int) -> None:
    """Take up the levels and the costs of the move that `chain.change` is about."""
    if f < len(chain.record):
        _set_level(chain, f, low)
    if g < len(chain.record):
        _set_level(chain, g, high)
    for t in range(low, high):
        chain.cost[t] += chain.change[t]
        chain.charge[t] += rows.price[f, t] - rows.price[g, t]


@helper
def _set_level(chain: WalkState, f: int, level: int) -> None:
    stages, opened = len(chain.cost), chain.opened
    if (chain.level[f] < stages) != (level < stages):
        place = 0
        while opened[place] != f:
            place += 1
        edge = opened[-1] if level < stages else opened[-1] - 1
        opened[place], opened[edge] = opened[edge], f
        opened[-1] += 1 if level < stages else -1
    chain.level[f] = level


@helper
def energy_after(rows: SiteRows, chain: WalkState, goal: Goal, f: int, g: int, low: int, high: int) -> float:
    """After the move that `chain.change` is about."""
    worst, total = -math.inf, 0.0
    for t in range(len(chain.cost)):
        cost = chain.cost[t] + chain.charge[t]
        if low <= t < high:
            cost += chain.change[t] + rows.price[f, t] - rows.price[g, t]
        chain.excess[t] = (cost - goal.reference[t]) / goal.unit[t]
        worst = max(worst, chain.excess[t])
    for excess in chain.excess:
        total += math.exp((excess - worst) / goal.softness)
    return worst + goal.softness * math.log(total)


@helper
def recorded(chain: WalkState, goal: Goal, record: float) -> float:
    worst, mean = -math.inf, 0.0
    for t in range(len(chain.cost)):
        excess = (chain.cost[t] - goal.reference[t]) / goal.unit[t]
        worst, mean = max(worst, excess), mean + excess / len(chain.cost)
    if worst + MEAN * mean >= record:
        return record
    for f in range(len(chain.record)):
        chain.record[f] = chain.level[f]
    return worst + MEAN * mean
