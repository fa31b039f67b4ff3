"""Simulated annealing for covering problems, in which all the sites on a customer's list cost it the same.

There most exchanges change nothing or lose a little, so a search that only goes downhill is soon stuck. A move tries
one exchange, in time proportional to the customers of the site that would open. A worse set is accepted with the
Boltzmann probability (GNU Scientific Library manual, "Simulated Annealing").
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Mask, largest
from ...problem.lists import Columns, Lists, by_site
from ...runtime.allowance import Allowance
from ...runtime.jit import helper, kernel, vector_helper
from ...runtime.threads import in_threads
from ..branching.tree import SetTree
from ..heuristics.incumbent import Incumbent
from ..relaxation.node import Node, advance, dive

MOVE_WORK = 30  # of one move, beside one unit for each customer of the site that is tried
JUMPS = 16  # one move in so many takes a site anywhere; the others take it to one that shares a customer
ONE = 2**32  # see `_SetWalk.key`


class _SetWalk(NamedTuple):
    sites: Indices  # the open sites, a slot each
    best: Indices
    is_open: Mask
    worth: Floats  # per customer, what being served saves
    key: Indices  # per customer, Σ (ONE + slot) over its open sites: 0 if it has none, and below 2 ONE if it has one
    loss: Floats  # per slot, the worth that it alone serves
    saved: Floats  # the worth that is served now, and the most so far


class SetAnnealer:
    """Annealing runs on a covering node, whose sets are offered to the incumbent."""

    def __init__(self, node: Node[Lists], best: Incumbent, threads: int) -> None:
        self.node = node
        self.best = best
        self.threads = threads
        self.settings = best.settings
        self._columns = by_site(node.lists)
        self._worth = node.lists.fallback - node.lists.least
        self._move_work = MOVE_WORK + float(np.diff(self._columns.start)[self._start()].mean())
        self._elite = deque[Indices](maxlen=self.settings.elite)
        self._spent = 0.0

    def _start(self) -> Indices:
        """The incumbent, as far as the node has its sites."""
        return np.flatnonzero(largest(self.node.y + 2 * np.isin(self.node.lists.label, self.best.sites), self.node.k))

    def keep_up(self, allowance: Allowance) -> None:
        """Work in proportion to the rest of the search. One lane starts hot, and the other stays near the best set."""
        k, settings = self.node.k, self.settings
        heats = settings.hot, settings.warm  # a run for each, however many threads there are
        share = min(1.0, k / settings.annealing_sites) ** 2 * settings.annealing_share
        due = share * (allowance.spent - self._spent) - self._spent
        work = min(due, allowance.work_left) / len(heats)
        moves = work / self._move_work
        if moves < settings.fewest_moves * k:
            return
        runs = math.ceil(moves / (settings.most_moves * k))
        self._spent += len(heats) * work
        for _ in range(runs):
            if allowance.stop or self.node.bound >= self.best.cutoff:
                break
            jobs = [(heat, int(moves / runs), self.best.rng.spawn(1)[0], allowance) for heat in heats]
            for sites in in_threads(lambda job: self.run(*job), jobs, self.threads):
                self._elite.append(sites)
                self.best.offer(np.concatenate([self.node.opened, self.node.lists.label[sites]]))
            allowance.spend(len(heats) * work / runs)
            part = allowance.part(work=work / runs)
            self._recombine(part)
            allowance.spend(part.spent)
            self._spent += part.spent

    def _recombine(self, allowance: Allowance) -> None:
        """Each run gets some parts of the map right. Branching on just their sites puts those parts together."""
        keep = np.isin(self.node.lists.label, self.best.sites)
        keep[np.concatenate(self._elite)] = True
        few = self.node.fixing(np.zeros_like(keep), ~keep)
        few = advance(few, self.settings.cold_steps, allowance)[0]
        self.best.offer(dive(few, self.best, allowance))
        SetTree(few, self.best).explore(allowance.work_limit, allowance)

    def run(self, heat: float, moves: int, rng: np.random.Generator, allowance: Allowance) -> Indices:
        """Anneal from the incumbent, and return the best of the node's sites that it met."""
        lists = self.node.lists
        sites = self._start()
        blank = np.zeros(len(lists.fallback), np.int64), np.zeros(len(sites)), np.zeros(2)
        walk = _SetWalk(sites.copy(), sites.copy(), np.zeros(len(lists.label), bool), self._worth, *blank)
        _open_all(self._columns, walk)
        unit = float(walk.loss.mean()) or float(self._worth.mean())
        for temperature in unit * np.geomspace(heat, self.settings.cold, self.settings.cooling_steps):
            if not allowance.stop:
                _anneal(
                    lists,
                    self._columns,
                    walk,
                    temperature,
                    moves // self.settings.cooling_steps,
                    int(rng.integers(2**63)),
                )
        return walk.best


@kernel
def _open_all(columns: Columns, walk: _SetWalk) -> None:
    for slot in range(len(walk.sites)):
        _switch(columns, walk, slot, 1)


@kernel
def _anneal(lists: Lists, columns: Columns, walk: _SetWalk, temperature: float, moves: int, seed: int) -> None:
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
def _served_instead(columns: Columns, walk: _SetWalk, f: int, slot: int) -> float:
    """The worth that f alone would serve in that slot."""
    total = 0.0
    for j in range(columns.start[f], columns.start[f + 1]):
        u = columns.customer[j]
        total += walk.worth[u] * ((walk.key[u] == 0) | (walk.key[u] == ONE + slot))
    return total


@helper
def _switch(columns: Columns, walk: _SetWalk, slot: int, sign: int) -> None:
    """Open or close the site in a slot."""
    f = walk.sites[slot]
    alone = 0.0
    for j in range(columns.start[f], columns.start[f + 1]):
        u = columns.customer[j]
        others = walk.key[u] - (ONE + slot) * (sign < 0)
        walk.key[u] += sign * (ONE + slot)
        alone += walk.worth[u] * (others == 0)
        if 0 < others < 2 * ONE:
            walk.loss[others - ONE] -= sign * walk.worth[u]
    walk.is_open[f] = sign > 0
    walk.loss[slot] = alone
    walk.saved[0] += sign * alone
