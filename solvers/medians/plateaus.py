"""Search on *flat* lists, in which all of a customer's sites cost the same, as they do under coverage.

There most exchanges change nothing or lose a little, so a search that only goes downhill is soon stuck. This one
anneals. Flat lists also have many sites that serve only some of another's customers, and that no set needs.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask, largest
from ..problem.coverage import alike
from ..problem.index import Index
from ..problem.lists import Columns, Lists, by_site
from ..runtime.budget import Budget
from ..runtime.jit import helper, kernel, vector_helper
from ..runtime.threads import in_threads
from .branch import Node, Tree, advance, dive
from .incumbent import Incumbent

STAGES = 30  # temperatures in a run
HOT, WARM, COLD = 0.08, 0.03, 0.003  # of what an open site alone serves: a new start, a restart from the best, the end
MOVE_WORK = 30  # beside one unit for each customer of the site that is tried
FEWEST_MOVES, MOST_MOVES = 200, 60_000  # in a run, for each open site; more work makes more runs
JUMPS = 16  # one move in so many takes a site anywhere; the others take it to one that shares a customer
LANES = 2  # runs at a time. It is fixed, so that the number of threads changes nothing.
EAGERNESS, CROWD = 6, 50  # annealing gets so many times the other work; less below so many sites, where that is easy
ELITE, RECOMBINING, FIRST_STEPS = 16, 1.0, 100  # the last runs that are put together; the work for that, beside one run
ONE = 2**32  # see `_Walk.key`


def is_flat(index: Index) -> bool:
    if not isinstance(index, Lists):
        return False
    listed = index.stop > index.start
    return bool((index.cost[index.start[listed]] == index.cost[index.stop[listed] - np.uint64(1)]).all())


def undominated(node: Node[Lists]) -> Node[Lists]:
    """A flat node without the sites whose customers another site all serves. It keeps a best set."""
    heir = np.arange(len(node.y))
    _find_heirs(node.lists, by_site(node.lists), np.full(len(node.lists.cap), -1), heir)
    while (heir != heir[heir]).any():
        heir = heir[heir]
    needless = heir != np.arange(len(heir))
    needless[np.flatnonzero(needless)[len(heir) - node.k :]] = False
    y = np.bincount(np.where(needless, heir, np.arange(len(heir))), node.y, len(heir)).clip(max=1)
    return _merged(replace(node, y=y).fixing(np.zeros_like(needless), needless))


def _merged(node: Node[Lists]) -> Node[Lists]:
    """With one customer for all those who have the same sites."""
    lists = node.lists
    start, length = lists.start.astype(np.int64), (lists.stop - lists.start).astype(np.int64)
    first, group = alike(start, length, lists.site, len(lists.label), length == 0)
    parts = lists.least, lists.cap, lists.weight, np.minimum(node.price, lists.cap), node.step
    least, cap, weight, price, step = (np.bincount(group, part) for part in parts)
    site = lists._replace(start=lists.start[first], stop=lists.stop[first]).entries()[1].astype(np.uint32)
    ends = np.append(0, np.cumsum(length[first])).astype(np.uint64)
    merged = Lists(ends[:-1], ends[1:], site, np.repeat(least, length[first]), cap, weight, lists.label)
    return replace(node, lists=merged, price=price, step=step)


@kernel
def _find_heirs(lists: Lists, columns: Columns, mark: Indices, heir: Indices) -> None:
    """A site's heir has all its customers, and has more or comes earlier. It is on the shortest of their lists."""
    for f in range(len(heir)):
        size, rarest = columns.start[f + 1] - columns.start[f], np.int64(-1)
        for j in range(columns.start[f], columns.start[f + 1]):
            u = np.int64(columns.customer[j])
            if rarest < 0 or lists.stop[u] - lists.start[u] < lists.stop[rarest] - lists.start[rarest]:
                rarest = u
            mark[u] = f
        if rarest < 0:
            heir[f] = 0
            continue
        for entry in range(lists.start[rarest], lists.stop[rarest]):
            g = np.int64(lists.site[entry])
            spare = np.int64(columns.start[g + 1] - columns.start[g]) - np.int64(size)
            if spare > 0 or (spare == 0 and g < f):
                for j in range(columns.start[g], columns.start[g + 1]):
                    spare -= mark[columns.customer[j]] != f
                    if spare < 0:
                        break
                if spare >= 0:
                    heir[f] = g
                    break


class _Walk(NamedTuple):
    sites: Indices  # the open sites, a slot each
    best: Indices
    is_open: Mask
    worth: Floats  # per customer, what being served saves
    key: Indices  # per customer, Σ (ONE + slot) over its open sites: 0 if it has none, and below 2 ONE if it has one
    loss: Floats  # per slot, the worth that it alone serves
    saved: Floats  # the worth that is served now, and the most so far


class Wandering:
    """Annealing runs on a flat node, whose sets are offered to the incumbent."""

    def __init__(self, node: Node[Lists], best: Incumbent, threads: int) -> None:
        self.node, self.best, self.threads = node, best, threads
        self._columns, self._worth = by_site(node.lists), node.lists.cap - node.lists.least
        self._move_work = MOVE_WORK + float(np.diff(self._columns.start)[self._start()].mean())
        self._elite, self._spent = deque[Indices](maxlen=ELITE), 0.0

    def _start(self) -> Indices:
        """The incumbent, as far as the node has its sites."""
        return np.flatnonzero(largest(self.node.y + 2 * np.isin(self.node.lists.label, self.best.sites), self.node.k))

    def keep_up(self, budget: Budget) -> None:
        """Work in proportion to the rest of the search: in one lane from a new start, in the other from the best."""
        k = self.node.k
        due = min(1.0, k / CROWD) ** 2 * EAGERNESS * (budget.spent - self._spent) - self._spent
        work = min(due, budget.allowance - budget.spent) / LANES
        if (moves := work / self._move_work) < FEWEST_MOVES * k:
            return
        runs, self._spent = math.ceil(moves / (MOST_MOVES * k)), self._spent + LANES * work
        for _ in range(runs):
            if budget.stop or self.node.bound >= self.best.cutoff:
                break
            jobs = [(heat, int(moves / runs), self.best.rng.spawn(1)[0], budget) for heat in (HOT, WARM)]
            for sites in in_threads(lambda job: self.run(*job), jobs, self.threads):
                self._elite.append(sites)
                self.best.offer(np.concatenate([self.node.opened, self.node.lists.label[sites]]))
            budget.spend(LANES * work / runs)
            self._recombine(part := budget.part(work=RECOMBINING * work / runs))
            budget.spend(part.spent)
            self._spent += part.spent

    def _recombine(self, budget: Budget) -> None:
        """Each run gets some parts of the map right. Branching on just their sites puts those parts together."""
        node, keep = self.node, np.isin(self.node.lists.label, self.best.sites)
        keep[np.concatenate(self._elite)] = True
        few = advance(node.fixing(np.zeros_like(keep), ~keep), FIRST_STEPS, budget)[0]
        self.best.offer(dive(few, self.best.rng, budget))
        Tree(few, self.best).explore(budget.allowance, budget)

    def run(self, heat: float, moves: int, rng: np.random.Generator, budget: Budget) -> Indices:
        """Anneal from the incumbent, and return the best of the node's sites that it met."""
        lists, sites = self.node.lists, self._start()
        blank = np.zeros(len(lists.cap), np.int64), np.zeros(len(sites)), np.zeros(2)
        walk = _Walk(sites.copy(), sites.copy(), np.zeros(len(lists.label), bool), self._worth, *blank)
        _open_all(self._columns, walk)
        unit = float(walk.loss.mean()) or float(self._worth.mean())
        for temperature in unit * np.geomspace(heat, COLD, STAGES):
            if not budget.stop:
                _anneal(lists, self._columns, walk, temperature, moves // STAGES, int(rng.integers(2**63)))
        return walk.best


@kernel
def _open_all(columns: Columns, walk: _Walk) -> None:
    for slot in range(len(walk.sites)):
        _switch(columns, walk, slot, 1)


@kernel
def _anneal(lists: Lists, columns: Columns, walk: _Walk, temperature: float, moves: int, seed: int) -> None:
    dice = np.uint64(seed)
    for move in range(moves):
        dice, slot = _roll(dice, len(walk.sites))
        first, end = np.int64(columns.start[walk.sites[slot]]), np.int64(columns.start[walk.sites[slot] + 1])
        if move % JUMPS == 0 or first == end:
            dice, f = _roll(dice, len(walk.is_open))
        else:
            dice, j = _roll(dice, end - first)
            u = columns.customer[first + j]
            dice, j = _roll(dice, np.int64(lists.stop[u] - lists.start[u]))
            f = np.int64(lists.site[np.int64(lists.start[u]) + j])
        if walk.is_open[f]:
            continue
        change = _served_instead(columns, walk, f, slot) - walk.loss[slot]
        dice, luck = _roll(dice, 2**30)
        if change >= 0 or (change > -20 * temperature and luck < 2**30 * math.exp(change / temperature)):
            _switch(columns, walk, slot, -1)
            walk.sites[slot] = f
            _switch(columns, walk, slot, 1)
            if walk.saved[0] > walk.saved[1]:
                walk.saved[1] = walk.saved[0]
                for place in range(len(walk.sites)):
                    walk.best[place] = walk.sites[place]


@helper
def _roll(dice: np.uint64, count: Any) -> tuple[np.uint64, Any]:
    """Knuth's linear congruential generator: its next state, and a number below the count from its high bits."""
    dice = dice * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return dice, np.int64((dice >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))


@vector_helper
def _served_instead(columns: Columns, walk: _Walk, f: int, slot: int) -> float:
    """The worth that f alone would serve in that slot."""
    total = 0.0
    for j in range(columns.start[f], columns.start[f + 1]):
        u = columns.customer[j]
        total += walk.worth[u] * ((walk.key[u] == 0) | (walk.key[u] == ONE + slot))
    return total


@helper
def _switch(columns: Columns, walk: _Walk, slot: int, sign: int) -> None:
    """Open or close the site in a slot."""
    f, alone = walk.sites[slot], 0.0
    for j in range(columns.start[f], columns.start[f + 1]):
        u = columns.customer[j]
        others = walk.key[u] - (ONE + slot) * (sign < 0)
        walk.key[u] += sign * (ONE + slot)
        alone += walk.worth[u] * (others == 0)
        if 0 < others < 2 * ONE:
            walk.loss[others - ONE] -= sign * walk.worth[u]
    walk.is_open[f], walk.loss[slot] = sign > 0, alone
    walk.saved[0] += sign * alone
