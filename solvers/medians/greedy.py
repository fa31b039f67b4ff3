"""Greedy choices, on the true costs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..arrays import Indices
from ..problem.distances import ALL
from ..problem.lists import Lists, costs_with_one_more, gains, select, service
from ..problem.problem import Problem


def extend(lists: Lists, order: Sequence[int], length: int, among: Indices | None = None) -> list[int]:
    """Go on from an order by always opening the site that saves most, out of all sites or those given."""
    order = list(order)
    free = np.ones(len(lists.label), bool) if among is None else lists.opening(among) > 0
    free[order] = False
    y = lists.opening(np.array(order, int))
    paid = service(lists, y)[0] if order else lists.cap
    while len(order) < length:
        f = int(np.where(free, gains(lists, paid), -1.0).argmax())
        order.append(f)
        free[f], y[f] = False, 1.0
        paid = service(lists, y)[0]
    return order


def flatten(lists: Lists, chain: Iterable[Indices], length: int) -> Indices:
    """One order that opens each of a chain of nested sets in turn, and goes on to the given length; all greedily."""
    chain = list(chain)
    top = select(lists, lists.opening(chain[-1]) > 0, lists.cap)
    order: list[int] = []
    for sites in chain:
        order = extend(top, order, len(sites), np.searchsorted(top.label, sites))
    return np.array(extend(lists, top.label[order].tolist(), length))


def alternatives(problem: Problem, order: Indices) -> Iterator[tuple[int | None, float | None]]:
    """At each step of an order, the best other site to open, and the cost with it; if any other serves everyone."""
    lists, paid = problem.lists(), problem.cap
    for k in range(len(order)):
        own = np.minimum(paid, problem.costs(ALL, order[k : k + 1])[:, 0])
        costs = costs_with_one_more(lists, paid, 1e3 * own.sum())
        costs[order[: k + 1]] = np.inf
        other = int(costs.argmin())
        cost = float(np.minimum(paid, problem.costs(ALL, np.array([other]))[:, 0]).sum())
        yield (other, cost) if k + 1 < problem.n and cost < problem.ceiling else (None, None)
        paid = own
