"""The Lagrangian bound under side constraints A y ≤ b, and PDHG for its multipliers.

With λ and the gains as in `medians.relaxation.lagrangian`, take any μ ≥ 0, one for each row, and let

    reduced[f] = opening[f] + (Aᵀμ)[f] − gain[f].

A set that obeys the rows has μ·(A y − b) ≤ 0. So it costs at least

    Σ λ − μ·b + Σ_f min(0, reduced[f]),

and the best λ and μ give the value of the LP relaxation. PDHG moves λ just as it does for a count. Only the projection
of y is new: it is Hildreth's method, coordinate ascent on μ, which starts from the μ of the step before.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats
from ..medians.relaxation.lagrangian import BURST, LOAD_FLOOR, NEAR, PdhgState, move_multipliers
from ..problem.lists import EPSILON, Lists, payment
from ..runtime.jit import helper, kernel
from .rows import Rows

FINE = 1e7  # with so long a step, a projection all but solves the LP of choosing sites by their worth

# The kernels compile these in.
SWEEPS = 4  # over the rows, at most, in one projection
MET = 1e-7  # a row counts as met once it is within this share of its terms from its limit


def bound(multiplier: Floats, gain: Floats, rows: Rows, dual: Floats, opening: Floats) -> tuple[float, Floats]:
    """The bound, lowered by the most that rounding can have added; and the reduced costs that are in it."""
    error = (len(multiplier) + len(dual) + len(gain) ** 0.5 + 8) * EPSILON
    terms = rows.coefficient * dual[rows.row]
    reduced = opening + rows.by_site(terms) - gain - error * (opening + rows.by_site(abs(terms)) + gain)
    parts = np.array([multiplier.sum(), -(dual @ rows.limit), reduced.clip(max=0).sum()])
    return float(parts.sum() - error * (parts[0] + dual @ abs(rows.limit) - parts[2])), reduced


def repriced(rows: Rows, dual: Floats, worth: Floats) -> tuple[Floats, int]:
    """From these, nearly the best multipliers for sites of this worth beyond their opening costs; and the work."""
    rate = np.full(len(worth), FINE / (float(worth.max()) if worth.max() > 0 else float(-worth.min()) or 1.0))
    dual = dual.copy()
    return dual, project(rows, dual, rate * worth, rate, SWEEPS)


@kernel
def climb(
    lists: Lists, state: PdhgState, rows: Rows, dual: Floats, opening: Floats, cutoff: float, bursts: int, shrink: float
) -> tuple[bool, int, int]:
    """`lagrangian.climb` under the rows, whose multipliers `dual` change in place. With no cutoff, it takes all."""
    work = move_multipliers(lists, state, 0.0)
    n = len(state.y)
    for f in range(n):
        state.earlier_gain[f] = state.gain[f]
    reduced = np.empty(n)
    for burst in range(1, bursts + 1):
        for _ in range(BURST):
            work += _move_openings(state, rows, dual, opening)
            work += move_multipliers(lists, state, 1.0)
        if cutoff == math.inf:
            continue
        slack = cutoff  # less the bound
        cost = 0.0  # of y
        for u in range(len(state.multiplier)):
            slack -= state.multiplier[u]
            cost += payment(lists, state.y, 1.0, u)[0]
        for f in range(n):
            reduced[f] = opening[f] - state.gain[f]
            cost += opening[f] * state.y[f]
        for r in range(len(dual)):
            slack += dual[r] * rows.limit[r]
            for j in range(rows.start[r], rows.start[r + 1]):
                reduced[rows.site[j]] += dual[r] * rows.coefficient[j]
        for f in range(n):
            slack -= min(0.0, reduced[f])
        decided = 0
        for f in range(n):
            decided += abs(reduced[f]) > slack
        is_hopeless = cutoff - cost > NEAR * slack > 0
        if slack <= 0 or is_hopeless or decided > shrink * n:
            return is_hopeless, burst, work
    return False, bursts, work


@helper
def _move_openings(state: PdhgState, rows: Rows, dual: Floats, opening: Floats) -> int:
    """Step along the extrapolated gains, and project. Returns the work."""
    n = len(state.y)
    rate = state.load  # each load is overwritten by its site's step size
    floor = 0.0
    for f in range(n):
        floor += LOAD_FLOOR * rate[f] / n
    if floor == 0:  # no customer wants any site
        for step in state.step:
            floor += LOAD_FLOOR * step
    for f in range(n):
        rate[f] = 1.0 / (rate[f] + floor)
        state.y[f] += rate[f] * (2 * state.gain[f] - state.earlier_gain[f] - opening[f])
    return project(rows, dual, state.y, rate, SWEEPS)


@kernel
def project(rows: Rows, dual: Floats, y: Floats, rate: Floats, sweeps: int) -> int:
    """Move y towards the nearest point with 0 ≤ y ≤ 1 and A y ≤ b, which is clip(y − rate × Aᵀμ). Returns the work."""
    work = len(y)
    for r in range(len(dual)):
        _shift(rows, r, dual[r], y, rate)
    for _ in range(sweeps):
        changed = 0
        for r in range(len(dual)):
            change, tries = _best_change(rows, r, dual[r], y, rate)
            dual[r] += change
            _shift(rows, r, change, y, rate)
            changed += change != 0
            work += 2 * (tries + 1) * (rows.start[r + 1] - rows.start[r] + 2)
        if not changed:
            break
    for f in range(len(y)):
        y[f] = min(1.0, max(0.0, y[f]))
    return work


@helper
def _shift(rows: Rows, r: int, change: float, y: Floats, rate: Floats) -> None:
    if change != 0:
        for j in range(rows.start[r], rows.start[r + 1]):
            y[rows.site[j]] -= change * rows.coefficient[j] * rate[rows.site[j]]


@helper
def _best_change(rows: Rows, r: int, dual: float, y: Floats, rate: Floats) -> tuple[float, int]:
    """The change in one row's multiplier that meets its limit, or takes it to 0; and the passes that it took.

    It is Newton's method on a falling, piecewise linear function, kept inside a bracket.
    """
    change, low, high = 0.0, -math.inf, math.inf
    for tries in range(1, 60):
        excess, size, slope = -rows.limit[r], 0.0, 0.0
        for j in range(rows.start[r], rows.start[r + 1]):
            a, f = rows.coefficient[j], rows.site[j]
            value = y[f] - change * a * rate[f]
            term = a * min(1.0, max(0.0, value))
            excess += term
            size += abs(term)
            slope += a * a * rate[f] * ((value > 0) & (value < 1))
        if abs(excess) <= MET * size or (excess < 0 and change <= -dual):
            return change, tries
        low, high = (change, high) if excess > 0 else (low, change)
        step = excess / slope if slope > 0 else _past_the_flat(rows, r, change, excess, y, rate)
        if step == math.inf:  # the row cannot be met
            return change, tries
        change = max(-dual, change + step)
        if not low < change < high:
            change = (low + high) / 2 if high - low < math.inf else low if low > -math.inf else high
    return change, 60


@helper
def _past_the_flat(rows: Rows, r: int, change: float, excess: float, y: Floats, rate: Floats) -> float:
    """Where no opening of a row is fractional: the least step with which one of them alone would make up the excess."""
    least = math.inf
    for j in range(rows.start[r], rows.start[r + 1]):
        a, f = rows.coefficient[j], rows.site[j]
        value = y[f] - change * a * rate[f]
        if (value >= 1) == (a * excess > 0) and a != 0:
            least = min(least, (max(value - 1, -value) + abs(excess / a)) / (abs(a) * rate[f]))
    return least if excess > 0 else -least
