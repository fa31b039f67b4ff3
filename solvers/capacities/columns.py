"""Parts of the sites' columns: those of some sites, of some customers, or the cheap entries."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..problem.lists import Columns
from ..runtime.jit import kernel


@kernel
def some_columns(columns: Columns, kept: Indices) -> Columns:
    start = np.zeros(len(kept) + 1, np.uint64)
    for place, f in enumerate(kept):
        start[place + 1] = start[place] + columns.start[f + 1] - columns.start[f]
    some = Columns(start, np.empty(start[-1], np.uint32), np.empty(start[-1]))
    for place, f in enumerate(kept):
        for j in range(start[place + 1] - start[place]):
            some.customer[start[place] + j] = columns.customer[columns.start[f] + j]
            some.cost[start[place] + j] = columns.cost[columns.start[f] + j]
    return some


@kernel
def offers_below(columns: Columns, price: Floats, radius: Floats) -> Columns:
    """Only the entries whose cost, with the site's price, is below the customer's radius."""
    few = Columns(np.zeros_like(columns.start), np.empty_like(columns.customer), np.empty_like(columns.cost))
    count = np.uint64(0)
    for f in range(len(price)):
        for j in range(columns.start[f], columns.start[f + 1]):
            few.customer[count], few.cost[count] = columns.customer[j], columns.cost[j]
            count += np.uint64(columns.cost[j] + price[f] < radius[columns.customer[j]])
        few.start[f + 1] = count
    return Columns(few.start, few.customer[:count], few.cost[:count])


def some_customers(columns: Columns, is_kept: Mask) -> Columns:
    """They are numbered anew."""
    kept = np.flatnonzero(is_kept[columns.customer])
    start = np.searchsorted(kept, columns.start.astype(np.int64)).astype(np.uint64)
    return Columns(start, (np.cumsum(is_kept, dtype=np.uint32) - 1)[columns.customer[kept]], columns.cost[kept])
