"""--site-spacing: one candidate site for each square of a grid."""

from __future__ import annotations

import numpy as np

from ...core.projections import transformed
from ...solvers.arrays import Floats, Indices
from ...solvers.problem.formulas import EARTH_RADIUS_KM
from ..tables.geometry.systems import DECIMALS

KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def on_the_ground(points: Floats, crs: str, side: float) -> Floats:
    """Points in km east and north. Each row of squares is scaled for its own latitude, so that all are square."""
    east, north = transformed(points, crs).round(DECIMALS).T
    middle = (np.floor(north * KM_PER_DEGREE / side) + 0.5) * side / KM_PER_DEGREE
    middle = np.clip(middle, north.min(), north.max())
    return KM_PER_DEGREE * np.column_stack([((east + 180) % 360 - 180) * np.cos(np.radians(middle)), north])


def thinned(points: Floats, weights: Floats, side: float) -> Indices:
    """Choose a site in each square: the nearest to the centroid of its demand or, if it has none, of its sites.

    `points` are the customers, one for each weight, and then the sites. Ties go to the earlier site.
    """
    square = np.unique(np.floor(points / side) @ [1, 1j], return_inverse=True)[1]
    sites = points[len(weights) :]
    own = square[len(weights) :]
    demand = np.bincount(square[: len(weights)], weights, square.max() + 1)
    mass = np.append(weights, demand[own] == 0)
    centres = np.column_stack([np.bincount(square, mass * axis)[own] for axis in points.T])
    away = np.linalg.norm(sites - centres / np.bincount(square, mass)[own, None], axis=1)
    order = np.argsort((away / side).round(DECIMALS), kind="stable")
    return np.sort(order[np.unique(own[order], return_index=True)[1]])
