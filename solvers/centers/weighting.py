"""A local search for nested covers, which raises the weights of the elements that stay uncovered.

A move takes an uncovered element at random. One of its sites changes places with a site that is open by then, so that
the least weight is left uncovered. With one stage, this is the weighting local search that is usual for set covers.
A move takes time in proportion to the sites that it tries, times their elements and the length of the order.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..runtime.allowance import Allowance
from ..runtime.jit import helper, kernel
from .covers import Covers, Quota

BURST = 3e7  # work between two looks at the clock


class StagedRules(NamedTuple):
    """Site f has the entries first[f] to first[f + 1]. Each row holds at one stage."""

    first: Indices
    row: Indices
    coefficient: Floats
    stage: Indices
    limit: Floats

    @classmethod
    def of(cls, quotas: Sequence[Quota]) -> StagedRules:
        rows = quotas[0].rules.then(*(quota.rules for quota in quotas[1:]))
        by_site = np.argsort(rows.site, kind="stable")
        first = np.searchsorted(rows.site[by_site], np.arange(rows.n + 1))
        stage = np.repeat(np.arange(len(quotas)), [len(quota.rules.limit) for quota in quotas])
        return cls(first, rows.row[by_site], rows.coefficient[by_site], stage, rows.limit + 1e-12 * abs(rows.limit))


class _Cover(NamedTuple):
    """The state of the search. Places are those in the order, and each has the level at which it opens."""

    order: Indices
    level: Indices  # per place; the last entry is for a site that is closed
    size: Indices  # per stage
    place: Indices  # per site, or −1
    moved: Indices  # per site, the move at which it last did
    weight: Indices  # this and the next three are per element
    opened: Indices  # the number of its open sites
    owner: Indices  # the sum of their places
    position: Indices  # in `uncovered`
    uncovered: Indices
    loss: Indices  # [p, t]: the weight at the stages before t that only the site in place p covers
    room: Floats  # per row of the rules
    counters: Indices  # the uncovered elements, the moves, and the state of the dice
    gain: Indices  # scratch, per stage
    shared: Indices  # scratch, per place


def covered(
    covers: Covers,
    rules: StagedRules,
    sizes: Sequence[int],
    order: Indices,
    weight: Indices,
    tries: int,
    rng: np.random.Generator,
    allowance: Allowance,
) -> bool:
    """Change the order, and the weights, until it covers every element or the allowance ends."""
    size, elements = np.array(sizes), len(weight)
    if (covers.start[1:] == covers.start[:-1]).any():
        return False

    def zeros(*shape: int) -> Indices:
        return np.zeros(shape, np.int64)

    state = _Cover(
        order, np.searchsorted(size, np.arange(len(order) + 1), side="right"), size, np.full(covers.n, -1),
        zeros(covers.n) - 9, weight, zeros(elements), zeros(elements), np.arange(elements), np.arange(elements),
        zeros(len(order), len(size) + 1), rules.limit.copy(), np.array([elements, 0, rng.integers(2**62)]),
        zeros(len(size) + 1), zeros(len(order)),
    )  # fmt: skip
    _open_all(covers, rules, state)
    while state.counters[0] and not allowance.stop:
        allowance.spend(_moves(covers, rules, state, tries, min(BURST, allowance.work_left)))
    return not state.counters[0]


@kernel
def _open_all(covers: Covers, rules: StagedRules, state: _Cover) -> None:
    for p in range(len(state.order)):
        _turn(covers, state, state.order[p], p, 1)
        _shift(rules, state.room, state.order[p], state.level[p], len(state.size), 1.0)


@kernel
def _moves(covers: Covers, rules: StagedRules, state: _Cover, tries: int, most_work: float) -> int:
    work = 0
    while state.counters[0] and work < most_work:
        state.counters[1] += 1
        e = state.uncovered[_draw(state, state.counters[0])]
        length = covers.start[e + 1] - covers.start[e]
        least, best, best_place = 2**62, -1, -1
        for attempt in range(min(tries, length)):
            f = covers.site[covers.start[e] + (attempt if length <= tries else _draw(state, length))]
            if state.moved[f] + 1 + (state.counters[1] & 1) < state.counters[1] or length == 1:  # else it is tabu
                change, p = _best_place(covers, rules, state, f, state.size[covers.stage[e]], least)
                if p >= 0 and (change < least or state.moved[f] < state.moved[best]):
                    least, best, best_place = change, f, p
                work += 40 + 3 * (covers.first[f + 1] - covers.first[f]) + 2 * len(state.order)
        if best >= 0:
            _exchange(covers, rules, state, best, best_place)
            work += (8 + len(state.size)) * (covers.first[best + 1] - covers.first[best])
        for j in range(state.counters[0]):
            state.weight[state.uncovered[j]] += 1
        work += 100 + state.counters[0]
    return work


@helper
def _draw(state: _Cover, below: int) -> int:
    """From a linear congruential generator, which spares compiling numpy's."""
    state.counters[2] = state.counters[2] * 6364136223846793005 + 1442695040888963407
    return ((state.counters[2] >> 33) & 0x7FFFFFFF) % below


@helper
def _best_place(covers: Covers, rules: StagedRules, state: _Cover, f: int, places: int, least: int) -> tuple[int, int]:
    """The best of the first places for site f, and the change in the uncovered weight; −1 if that passes `least`."""
    top = state.level[state.place[f]]  # before this stage, the two sites change roles
    for t in range(top + 1):
        state.gain[t] = 0
    for p in range(len(state.order)):
        state.shared[p] = 0
    for j in range(covers.first[f], covers.first[f + 1]):
        e = covers.element[j]
        if state.opened[e] < 2 and covers.stage[e] < top:
            if state.opened[e]:
                state.shared[state.owner[e]] += state.weight[e]
            else:
                state.gain[covers.stage[e]] += state.weight[e]
    for t in range(top - 1, -1, -1):
        state.gain[t] += state.gain[t + 1]
    best = -1
    for p in range(places):
        change = state.loss[p, top] - state.shared[p] - state.gain[state.level[p]]
        g = state.order[p]
        if change > least or (change == least and best >= 0 and state.moved[g] >= state.moved[state.order[best]]):
            continue
        is_tabu = state.moved[g] + 1 >= state.counters[1] and places > 1
        if not is_tabu and (not len(rules.limit) or _allows(rules, state.room, f, g, state.level[p], top)):
            least, best = change, p
    return least, best


@helper
def _allows(rules: StagedRules, room: Floats, f: int, g: int, low: int, high: int) -> bool:
    """Whether f may take the place of g from one stage up to another."""
    _shift(rules, room, f, low, high, 1.0)
    _shift(rules, room, g, low, high, -1.0)
    fits = True
    for turn in range(2):
        site = g if turn else f
        for j in range(rules.first[site], rules.first[site + 1]):
            fits &= room[rules.row[j]] > -1e-9 * abs(rules.coefficient[j])
    _shift(rules, room, f, low, high, -1.0)
    _shift(rules, room, g, low, high, 1.0)
    return fits


@helper
def _shift(rules: StagedRules, room: Floats, f: int, low: int, high: int, sign: float) -> None:
    for j in range(rules.first[f], rules.first[f + 1]):
        if low <= rules.stage[rules.row[j]] < high:
            room[rules.row[j]] -= sign * rules.coefficient[j]


@helper
def _exchange(covers: Covers, rules: StagedRules, state: _Cover, f: int, p: int) -> None:
    g, q = state.order[p], state.place[f]
    _shift(rules, state.room, f, state.level[p], state.level[q], 1.0)
    _shift(rules, state.room, g, state.level[p], state.level[q], -1.0)
    _turn(covers, state, g, p, -1)
    if q >= 0:
        _turn(covers, state, f, q, -1)
        _turn(covers, state, g, q, 1)
    _turn(covers, state, f, p, 1)
    state.moved[f] = state.moved[g] = state.counters[1]


@helper
def _turn(covers: Covers, state: _Cover, f: int, p: int, sign: int) -> None:
    """Put a site into a place, or with the sign −1 take it out."""
    state.order[p], state.place[f] = f, p if sign > 0 else -1
    for j in range(covers.first[f], covers.first[f + 1]):
        e = covers.element[j]
        if covers.stage[e] >= state.level[p]:
            _book(covers, state, e, -1)
            state.opened[e] += sign
            state.owner[e] += sign * p
            _book(covers, state, e, 1)


@helper
def _book(covers: Covers, state: _Cover, e: int, sign: int) -> None:
    """Enter an element among the uncovered, or in the loss of its only site; or with the sign −1 take it out."""
    if state.opened[e] == 1:
        for t in range(covers.stage[e] + 1, state.loss.shape[1]):
            state.loss[state.owner[e], t] += sign * state.weight[e]
    elif state.opened[e] == 0 and sign > 0:
        state.uncovered[state.counters[0]], state.position[e] = e, state.counters[0]
        state.counters[0] += 1
    elif state.opened[e] == 0:
        state.counters[0] -= 1
        last = state.uncovered[state.counters[0]]
        state.uncovered[state.position[e]], state.position[last] = last, state.position[e]
