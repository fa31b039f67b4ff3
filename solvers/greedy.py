"""Greedy orders, on the true costs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .arrays import Indices
from .lists import Lists, gains, select, service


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
