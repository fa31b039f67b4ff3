"""Greedy orders, on the true costs. Each step is one pass over the index.

Savings are submodular, so each prefix saves at least 1 − 1/e of what any as many sites could (Nemhauser, Wolsey and
Fisher, 1978).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ...arrays import Indices, largest
from ...problem.distances import ALL
from ...problem.index import Index, chosen, costs_with_one_more
from ...problem.problem import Problem
from ...runtime.allowance import Allowance, OutOfTime


def extend(index: Index, order: Sequence[int], length: int, allowance: Allowance | None = None) -> list[int]:
    """Go on from an order by always opening the site that saves most, up to that length or until the allowance ends."""
    order = list(order)
    opened = chosen(index, np.array(order, int))
    with suppress(OutOfTime):
        while len(order) < length and not (allowance and allowance.stop):
            paid = index.nth_cost(opened, 1) if order else index.dearest
            saving = index.gains(paid, 1, allowance=allowance).known
            order.append(int(np.where(opened, -1.0, saving).argmax()))
            opened[order[-1]] = True
    return order


def closing(index: Index, order: Indices, steps: int, allowance: Allowance) -> tuple[Indices, int]:
    """Reverse greedy: from an order of all sites, move the one that is missed least to the end, so many times.

    Returns the new order, and the steps that there was time for. A site is missed by what it saves those who would
    otherwise pay their second best.
    """
    opened = chosen(index, order)
    closed: list[int] = []
    with suppress(OutOfTime):
        while len(closed) < steps and not allowance.stop:
            loss = index.gains(index.nth_cost(opened, 2), allowance=allowance).most
            closed.append(int(np.where(opened, loss, np.inf).argmin()))
            opened[closed[-1]] = False
    return np.append(order[opened[order]], closed[::-1]).astype(np.int64), len(closed)


def hasten(index: Index, order: Sequence[int], length: int) -> Indices:
    """Fill an order up when there is no time, in a few batches of sites beside those who overpay most."""
    sites = np.array(order, int)
    n = len(index.label)
    while len(sites) < length:
        opened = chosen(index, sites)
        excess = index.nth_cost(opened, 1) - index.least
        # A strong random factor keeps the sites of one batch from crowding together.
        score = np.bincount(index.home, excess, n + 1)[:n] * np.random.default_rng(len(sites)).random(n) ** 4
        more = largest(np.where(opened, -1.0, score), min(length - len(sites), 1 + len(sites) // 2))
        sites = np.append(sites, np.flatnonzero(more))
    return sites


def flatten(index: Index, chain: Iterable[Indices], length: int, allowance: Allowance | None = None) -> Indices:
    """One order that opens each of a chain of nested sets in turn, and goes on to the given length; all greedily."""
    order: list[int] = []
    for sites in chain:
        opened = chosen(index, np.array(order, int))
        new = index.select(chosen(index, sites) & ~opened, index.nth_cost(opened, 1))
        order += new.label[hasten(new, extend(new, [], len(new.label), allowance), len(new.label))].tolist()
    return hasten(index, extend(index, order, length, allowance), length)


def alternatives(problem: Problem, order: Indices, allowance: Allowance) -> list[tuple[int, float] | None]:
    """At each step of an order, the best other site to open, and the cost with it.

    It is None where no other site serves everyone, or where there was no time to find one.
    """
    found: list[tuple[int, float] | None] = [None] * len(order)
    paid = problem.fallback
    with suppress(OutOfTime):
        for k in range(min(len(order), problem.n - 1)):
            allowance.check()
            own = np.minimum(paid, problem.costs(ALL, order[k : k + 1])[:, 0])
            costs = costs_with_one_more(problem.index, paid, 1e3 * own.sum(), top=2, allowance=allowance)
            costs[order[: k + 1]] = np.inf
            other = int(costs.argmin())
            cost = float(np.minimum(paid, problem.costs(ALL, np.array([other]))[:, 0]).sum())
            if cost < problem.ceiling:
                found[k] = other, cost
            paid = own
    return found
