"""The arrays that the models take, checked and brought into one form."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError


class PairList(NamedTuple):
    """Distances for some pairs only: customer row[i] is at distance data[i] from site col[i]."""

    row: NDArray[Any]
    col: NDArray[Any]
    data: NDArray[Any]
    shape: tuple[int, int]


class Costs(NamedTuple):
    """Weight × distance for the reachable pairs, and each customer's cost if it uses none of them (or infinity)."""

    pairs: PairList
    fallback: NDArray[Any]


def weighted_costs(distances: Any, weights: ArrayLike | None, fallback: ArrayLike | None) -> Costs:
    """The costs of a model, from a dense array (infinity means no route), a scipy sparse array or a `PairList`."""
    if hasattr(distances, "candidates") and not hasattr(distances, "columns"):
        raise InputError("this takes a table of distances. For an Instance, use incremental_model or k_median_model.")
    if hasattr(distances, "tocoo"):
        distances = distances.tocoo(copy=True)
        distances.sum_duplicates()  # to scipy, entries that are stored for the same pair are one, their sum
    if not hasattr(distances, "row") or hasattr(distances, "columns"):
        table = np.asarray(distances, dtype=float)
        if table.ndim != 2:
            raise InputError(f"distances must have a row per customer and a column per site, not shape {table.shape}.")
        row, col = np.nonzero(table != np.inf)
        distances = PairList(row, col, table[row, col], (table.shape[0], table.shape[1]))
    row = distances.row
    col = distances.col
    data = np.asarray(distances.data, float)
    shape = distances.shape
    weight = _per_customer("weights", 1.0 if weights is None else weights, shape[0])
    other = _per_customer("fallback", np.inf if fallback is None else fallback, shape[0])
    if not (data >= 0).all() or not np.isfinite(weight).all():
        raise InputError("distances and weights must be numbers of 0 or more; use infinity for a pair with no route.")
    reached = np.isfinite(data)
    row, col, data = row[reached], col[reached], data[reached]
    # A customer of weight 0 need not be served at all.
    return Costs(PairList(row, col, weight[row] * data, shape), weight * np.where(weight > 0, other, 0.0))


def _per_customer(name: str, values: ArrayLike, m: int) -> NDArray[Any]:
    array = np.asarray(values, dtype=float)
    if array.shape not in ((), (m,)) or not (array >= 0).all():
        raise InputError(f"{name} must hold a number of 0 or more for each of the {m} customers.")
    return np.broadcast_to(array, m)
