"""Names for the array types that the engines pass around, and a few ways to pick from arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The names say what an array holds. Widths vary on purpose: large tables use compact types.
Floats: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
Selection: TypeAlias = NDArray[Any] | slice


def descending(values: Floats) -> Floats:
    """For the few largest too, since a partition is many times slower where most values are equal."""
    return np.sort(values)[::-1]


def largest(score: Floats, count: int) -> Mask:
    """Where the `count` highest scores are. Among equals, the earlier."""
    if not 0 < count < len(score):
        return np.full(len(score), count > 0)
    least = descending(score)[count - 1]
    chosen = score > least
    chosen[np.flatnonzero(score == least)[: count - np.count_nonzero(chosen)]] = True
    return chosen


def spread(values: Floats, where: Mask) -> Floats:
    """The values in those places, and 0 elsewhere."""
    full = np.zeros(len(where))
    full[where] = values
    return full


def ranges(start: Indices, stop: Indices) -> Indices:
    """All the numbers from each start up to its stop, one range after the other."""
    count = stop - start
    return np.arange(count.sum()) + np.repeat(stop - np.cumsum(count), count)
