"""Weights on the customers which show that no k sites cover them all: a dual solution of the set cover's LP.

    minimise Σ x   subject to   Σ_{f covers u} x[f] ≥ 1  (y[u]),   A x ≤ b  (μ),   0 ≤ x ≤ 1

With load[f] = Σ_{u that f covers} y[u], no cover that obeys has fewer sites than

    Σ y − μ·b − Σ_f max(0, load[f] − 1 − (Aᵀμ)[f]).

The LP is solved by diagonally preconditioned PDHG (Chambolle–Pock), which restarts from its averages.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..runtime.allowance import Allowance
from ..runtime.jit import kernel
from .covers import Covers, Quota

STEPS = 40  # between two restarts
MARGIN = 1e-6  # by which the bound has to pass k, so that the checker's rounding does not matter


class Packing(NamedTuple):
    """No cover has fewer sites than `value`."""

    value: float
    weight: Floats
    dual: Floats


def packing(covers: Covers, quota: Quota, start: Floats, allowance: Allowance) -> Packing:
    """The best weights that are found. It stops once they rule out the quota, or the LP is seen not to."""
    if not len(quota.rules.limit):
        return _packing(covers, quota, start, allowance)
    part = allowance.part(work=allowance.work_left / 2)  # without the rules it is far quicker
    free = _packing(covers, Quota.free(quota.size, covers.n), start, part)
    allowance.spend(part.spent)
    if free.value > quota.size + MARGIN:
        return free._replace(dual=np.zeros(len(quota.rules.limit)))
    return _packing(covers, quota, start, allowance)


def _packing(covers: Covers, quota: Quota, start: Floats, allowance: Allowance) -> Packing:
    rules, is_ruled = quota.rules, bool(len(quota.rules.limit))
    m = len(covers.stage)
    if len(lone := np.flatnonzero(np.diff(covers.start) == 0)):
        return Packing(np.inf, (quota.size + 1.0) * (np.arange(m) == lone[0]), np.zeros(len(rules.limit)))
    if not is_ruled:
        kept, work = covers.undominated()
        covers = covers.among(kept)
        allowance.spend(work)
    # All rows as G x ≥ h, each in the unit of its largest coefficient.
    unit = rules.units
    ends = np.append(covers.start, covers.start[-1] + rules.start[1:])
    site = np.append(covers.site, rules.site)
    entry = np.append(np.ones(len(covers.site)), -rules.coefficient / unit[rules.row])
    side = np.append(np.ones(m), -rules.limit / unit)
    row = np.repeat(np.arange(len(side)), np.diff(ends))
    x_rate = 1 / np.bincount(site, abs(entry), covers.n).clip(min=1)
    y_rate = 1 / np.bincount(row, abs(entry), len(side)).clip(min=1)
    x, y = np.zeros(covers.n), np.append(start, np.zeros(len(unit)))
    best = Packing(-np.inf, start, y[m:])
    while True:
        _steps(ends, site, entry, side, x, y, x_rate, y_rate, 1.0 if is_ruled else np.inf)
        allowance.spend(3 * STEPS * (len(site) + len(x) + len(y)) + 12 * len(site) + 6e4)
        load = np.bincount(site, entry * y[row], covers.n)
        if is_ruled:
            own = Packing(float(side @ y - (load - 1).clip(min=0).sum()), y[:m].copy(), y[m:] / unit)
        else:  # no load may pass 1, since a site that was left out may have the same
            weight = y / np.maximum.reduceat(load[site], ends[:-1]).clip(min=1e-9)
            weight /= max(1.0, np.bincount(site, weight[row]).max())
            own = Packing(float(weight.sum()), weight, y[m:])
        best = max(best, own, key=lambda one: one.value)
        shortfall = (side - np.bincount(row, entry * x[site], len(side))).clip(min=0)
        is_met = x.sum() + shortfall[:m].sum() <= quota.size + 1e-3 and shortfall[m * (not is_ruled) :].sum() < 1e-3
        if best.value > quota.size + MARGIN or is_met or allowance.stop:
            return best


@kernel
def _steps(
    ends: Indices, site: Indices, entry: Floats, side: Floats, x: Floats, y: Floats, x_rate: Floats, y_rate: Floats,
    most: float,
) -> None:  # fmt: skip
    """Leaves the averages of the later half of the iterates in x and y."""
    load, ahead = np.zeros(len(x)), np.zeros(len(x))
    x_mean, y_mean = np.zeros(len(x)), np.zeros(len(y))
    for f in range(len(x)):
        ahead[f] = x[f]
    for step in range(STEPS):
        share = (step >= STEPS // 2) / (STEPS - STEPS // 2)
        for r in range(len(y)):
            total = 0.0
            for j in range(ends[r], ends[r + 1]):
                total += entry[j] * ahead[site[j]]
            y[r] = max(0.0, y[r] + y_rate[r] * (side[r] - total))
            y_mean[r] += share * y[r]
            for j in range(ends[r], ends[r + 1] if y[r] else ends[r]):
                load[site[j]] += entry[j] * y[r]
        for f in range(len(x)):
            new = min(most, max(0.0, x[f] + x_rate[f] * (load[f] - 1)))
            ahead[f], x[f], load[f] = 2 * new - x[f], new, 0.0
            x_mean[f] += share * new
    for f in range(len(x)):
        x[f] = x_mean[f]
    for r in range(len(y)):
        y[r] = y_mean[r]
