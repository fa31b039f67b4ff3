"""Annealing where nobody fills up. The moves and the rows are those of `anneal`.

A move is costed as in Whitaker's fast interchange, in one pass over the customers of the site that opens.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arrays import Floats, Indices
from ..medians.heuristics import greedy
from ..problem.lists import Columns, Lists, by_site
from ..runtime.allowance import Allowance
from ..runtime.jit import helper, kernel
from . import anneal
from .anneal import ChainAnnealer, Goal, Moving, SiteRows, WalkState
from .rows import Choice


class ListAnnealer(ChainAnnealer):
    """Where each customer goes to the first open site of its list."""

    def __init__(self, lists: Lists, choices: Sequence[Choice], duals: Sequence[Floats | None]) -> None:
        super().__init__(lists.label, by_site(lists), lists.weight, choices, duals)
        self.lists = lists._replace(label=np.arange(len(lists.label)))

    def cost_of(self, stage: int, places: Indices) -> float:
        return self.lists.cost_of(places)

    def greedy_through(self, first: Indices, length: int, allowance: Allowance) -> Indices:
        return greedy.flatten(self.lists, [first], length, allowance)

    def _started(self, chain: WalkState, goal: Goal, allowance: Allowance) -> tuple[WalkState, Moving]:
        _assign_all(self.lists, chain)
        fixed = self.lists, self.columns, self.residents, self.rows, self.opening, self.may_resize
        return chain, partial(_anneal, *fixed, chain, goal)


@kernel
def _assign_all(lists: Lists, chain: WalkState) -> None:
    stages = len(chain.cost)
    for u in range(len(lists.fallback)):
        _assign(lists, chain, u, 0, stages)
        for t in range(stages):
            chain.cost[t] += chain.first[u, t]


@kernel
def _anneal(
    lists: Lists,
    columns: Columns,
    residents: Indices,
    rows: SiteRows,
    opening: Floats,
    may_resize: bool,
    chain: WalkState,
    goal: Goal,
    heat: float,
    dice: Floats,
    record: float,
) -> tuple[float, int]:
    """A move for each row of the dice. Returns the record and the work."""
    none = len(residents)
    broken = 0
    for r in range(len(rows.limit)):
        broken += chain.activity[r] > rows.limit[r]
    energy = anneal.energy_after(rows, chain, goal, none, none, 0, 0)
    record = record if broken else anneal.recorded(chain, goal, record)
    work = 0
    for move in range(len(dice)):
        anneal.oscillate(rows, chain, heat, move)
        f, g, low, high = anneal.propose(residents, chain, may_resize, dice, move)
        work += anneal.MOVE_WORK
        if low >= high:
            continue
        work += _cost_change(columns, opening, chain, f, g, low, high)
        trial = anneal.energy_after(rows, chain, goal, f, g, low, high)
        opened_penalty, opened_broken = anneal.tally(rows, chain, f, 1.0, low, high)
        closed_penalty, closed_broken = anneal.tally(rows, chain, g, -1.0, low, high)
        if trial + opened_penalty + closed_penalty - energy > -heat * math.log(1 - dice[move, 4]):
            anneal.tally(rows, chain, g, 1.0, low, high)
            anneal.tally(rows, chain, f, -1.0, low, high)
            continue
        anneal.make(rows, chain, f, g, low, high)
        for site in (f, g):
            for j in range(columns.start[site], columns.start[min(site + 1, none)]):
                if columns.cost[j] <= chain.second[columns.customer[j], low]:
                    work += _assign(lists, chain, int(np.int64(columns.customer[j])), low, high)
        energy, broken = trial, broken + opened_broken + closed_broken
        record = record if broken else anneal.recorded(chain, goal, record)
    return record, work


@helper
def _cost_change(columns: Columns, opening: Floats, chain: WalkState, f: int, g: int, low: int, high: int) -> int:
    """Fill `chain.change`, and return the work."""
    for t in range(low, high):
        chain.change[t] = opening[f] - opening[g] + (chain.loss[g, t] if g < len(opening) - 1 else 0.0)
    work = 0
    for j in range(columns.start[f], columns.start[min(f + 1, len(opening) - 1)]):
        u, cost = columns.customer[j], columns.cost[j]
        work += 2
        for t in range(low, high):
            second = chain.second[u, t]
            if cost >= second:  # and so it is at all later stages
                break
            paid = second if chain.owner[u, t] == g else chain.first[u, t]
            chain.change[t] -= max(0.0, paid - cost)
            work += 3
    return work


@helper
def _assign(lists: Lists, chain: WalkState, u: int, low: int, high: int) -> int:
    """Find a customer's two nearest open sites at these stages, in one walk down its list. Returns the work."""
    for t in range(low, high):
        chain.loss[chain.owner[u, t], t] -= chain.second[u, t] - chain.first[u, t]
        chain.first[u, t] = chain.second[u, t] = lists.fallback[u]
        chain.owner[u, t] = len(lists.label)
    with_one = with_two = high  # from these stages on, it has so many sites
    j = lists.start[u]
    while j < lists.stop[u] and with_two > low:
        level = max(low, chain.level[lists.site[j]])
        if level < with_two:
            for t in range(max(level, with_one), with_two):
                chain.second[u, t] = lists.cost[j]
            for t in range(level, with_one):
                chain.first[u, t], chain.owner[u, t] = lists.cost[j], lists.site[j]
            with_one, with_two = min(level, with_one), max(level, with_one)
        j += np.uint64(1)
    for t in range(low, high):
        chain.loss[chain.owner[u, t], t] += chain.second[u, t] - chain.first[u, t]
    return 2 * int(np.int64(j - lists.start[u])) + 10 * (high - low + 2)
