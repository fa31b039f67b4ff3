"""What tables between the same places leave out: the way from a place to itself, and the way back."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import checks
from ...core.context import rows_of
from ...models.errors import InputError
from ...solvers.arrays import Floats, Indices
from ..reading import Reading

Listing = tuple[Indices, Indices, Floats]  # each pair's customer, site and distance


def fill_diagonal(values: Floats, diagonal: Any, reading: Reading) -> None:
    """In place. `diagonal` picks out the distances from places to themselves."""
    if np.isnan(values[diagonal]).any() and not np.nan_to_num(values[diagonal]).any():
        reading.note("no distance is given from a place to itself. That was taken as 0.")
        values[diagonal] = 0


def fill_matrix(values: Floats, rows: list[str] | None, heads: list[str] | None, reading: Reading) -> None:
    """Fill in, in place, what a matrix between the same places often leaves out: its diagonal, and one triangle."""
    is_square = len(values) == values.shape[1]
    number = {checks.loosely(name): row for row, name in enumerate(rows or ())}
    if rows and heads:
        own = [(number[name], c) for c, name in enumerate(map(checks.loosely, heads)) if name in number]
    else:
        own = [(c, c) for c in range(len(values)) if is_square]
    if len(own) < 2:
        return
    fill_diagonal(values, tuple(np.transpose(own)), reading)
    if is_square and len(values) > 2 and own == [(c, c) for c in range(len(values))] and not values.diagonal().any():
        for half in values, values.T:
            is_empty = all(np.isnan(half[r, r + 1 :]).all() for r in range(len(half)))
            is_zero = len(half) > 3 and bool(rows) and not any(half[r, r + 1 :].any() for r in range(len(half)))
            if (is_empty or is_zero) and all((half[r, :r] > 0).all() for r in range(len(half))):
                reading.note("only one triangle of the matrix is filled, so each distance was taken to hold both ways.")
                for r in range(len(half)):
                    half[r, r + 1 :] = half[r + 1 :, r]
                return


def completed_pairs(
    listing: Listing, customers: list[str], sites: list[str], has_weights: bool, reading: Reading
) -> tuple[Listing, list[str], list[str]]:
    """Add what a list between the same places often leaves out: the way back, and the way from a place to itself.

    Returns the pairs, the customers and the sites. If the ways back are added, every place becomes both.
    """
    row, column, values = listing
    own = rows_of(sites, customers)  # for each site, the customer of the same id
    is_loop = own[column] == row
    # If few sites are customers too, or an id is some way from itself, customers and sites are different places.
    if (own >= 0).sum() < len(sites) / 2 or values[is_loop].any():
        return listing, customers, sites
    places = list(dict.fromkeys([*customers, *sites]))
    n = len(places)
    start = row[~is_loop]
    end = rows_of(sites, places)[column[~is_loop]]
    is_once = 2 <= len(start) <= n * (n - 1) // 2 and not np.isin(start * n + end, end * n + start).any()
    if is_once and len(start) == n * (n - 1) // 2:
        if has_weights and n > len(customers):
            raise InputError(
                f"each pair is listed once, which leaves {places[-1]!r} without a weight. Give weights with --demand."
            )
        reading.note("each pair is listed once, so it was taken to hold both ways, and a place to be 0 from itself.")
        loops = np.arange(n)
        both = np.tile(values[~is_loop], 2)
        ends = np.concatenate([start, end, loops]), np.concatenate([end, start, loops])
        return (*ends, np.append(both, np.zeros(n))), places, places
    if is_once and (own >= 0).sum() > max(len(sites), len(customers)) / 2:
        reading.note(
            "no pair is listed both ways, and each was taken as one way only. If they hold both ways, add the ways "
            "back; if they are the edges of a network, give --format graph."
        )
    if is_loop.any() or (own >= 0).sum() <= len(sites) / 2:
        return listing, customers, sites
    if n == len(customers) == len(sites):
        reading.note("no place has a row to itself, so each was taken to be 0 from itself.")
        return (np.append(row, own), np.append(column, np.arange(n)), np.append(values, np.zeros(n))), customers, sites
    reading.note("no place has a row to itself, so none can serve itself. If they can, add rows of distance 0.")
    return listing, customers, sites
