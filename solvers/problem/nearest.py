"""Who goes where, for any distances."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Floats, Indices
from ..runtime.threads import seats
from .catchments import Catchments
from .distances import Distances, Pairs
from .problem import arranged
from .routes import Routes
from .scan import Scan
from .settings import IndexSettings
from .spatial import scan_kind


def nearest(distances: Distances, sites: Indices, settings: IndexSettings = IndexSettings()) -> tuple[Floats, Indices]:
    """Each customer's distance to the nearest of `sites`, and that site's first place among them (−1 if none)."""
    if isinstance(distances, Pairs):
        return distances.nearest(sites)
    m = distances.shape[0]
    distance, place = np.full(m, math.inf), np.full(m, -1)
    if len(sites) and isinstance(distances, Routes):
        distance = distances.to_nearest(sites)
        is_served = np.isfinite(distance)
        catchments = Catchments(distances, np.arange(m), np.where(is_served, distance, -1.0))
        start, site, _ = catchments.listing(sites, distances=False)
        place[is_served] = site[start[:-1][is_served]]
    elif len(sites):
        has_tree = len(sites) > settings.worth_a_tree
        rows = arranged(distances, np.arange(m)) if has_tree else np.arange(m)
        kind = scan_kind(distances) if has_tree else Scan
        scan = kind(distances, rows, sites, np.ones(m), distance.copy(), seats().count, settings)
        distance[rows], place[rows] = scan.nearest()
    return distance, np.where(np.isfinite(distance), place, -1)


def columns_up_to(distances: Distances, customers: Indices, limit: Floats) -> Callable[[Indices], Floats]:
    """A function from a few sites to these customers' distances, of which any beyond the limit may be infinite."""
    if isinstance(distances, Routes):
        return Catchments(distances, customers, limit).block
    return partial(distances.block, customers)


def trips_up_to(distances: Distances, limit: Floats) -> Callable[[int], tuple[Indices, Floats]]:
    """A function from a site to some customers and their distances. No other customer has the site within its limit."""
    everyone = np.arange(len(limit))
    if isinstance(distances, Routes):
        return Catchments(distances, everyone, limit).of
    return lambda site: (everyone, distances.block(everyone, np.array([site]))[:, 0])
