"""The gains of a run of nearby sites, bounded all at once.

Let the sites lie within ρ of a hub h. Distances are convex, so a site h + δ is no nearer to customer u than the
tangent says: d(u, h + δ) ≥ d(u, h) + g·δ, where g is the gradient at h. With a = u's radius − d(u, h) and b = |g| ρ,
the site therefore saves u at most

    max(0, a − g·δ)  ≤  max(a, θb) − θ g·δ,      θ = (a + b) / 2b clipped to [0, 1],

since the right side is the chord of the left over |g·δ| ≤ b. That is linear in δ, so the sum over all customers is
too. Its error falls with ρ², so the number of runs that have to be looked at hardly grows with the number of sites.

A power of a distance is convex too, so the same holds with that in the place of d. Kernels are compiled apart for a
`power` of None, which then costs nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Floats, Indices
from ..runtime.jit import helper, inline_helper, kernel, vector_helper
from .distances import Points
from .formulas import Formula, raised, rounded, slope, unrounded
from .lists import EPSILON

Spot: TypeAlias = tuple[float, float, float]

LEAF = 32  # customers in the smallest box
RUN_WORK = 100  # the work of walking the tree to one run of customers


class Boxes(NamedTuple):
    """The customers' coordinates, and a binary tree of boxes around runs of them: box i holds boxes 2i and 2i + 1."""

    x: Floats
    y: Floats
    z: Floats
    low: Floats
    high: Floats


class Reaches(NamedTuple):
    """The customers, and how far from each a site can be and still gain from it."""

    boxes: Boxes
    weight: Floats
    multiplier: Floats
    radius: Floats  # the unrounded distance beyond which a customer saves nothing, a little too long
    slack: float  # under a power, this is taken off each distance first, and is no part of the radius
    reach: Floats  # per box, the longest chord of such a radius


def _tree(values: Floats, join: Callable[..., Floats], empty: float) -> Floats:
    leaves = join.reduceat(values, np.arange(0, len(values), LEAF))  # type: ignore[attr-defined]
    width = 1 << (len(leaves) - 1).bit_length()
    tree = np.full((2 * width, *values.shape[1:]), empty)
    tree[width : width + len(leaves)] = leaves
    while width := width // 2:
        join(tree[2 * width : 4 * width : 2], tree[2 * width + 1 : 4 * width : 2], out=tree[width : 2 * width])
    return tree


def boxes(points: Floats) -> Boxes:
    x, y, z = np.ascontiguousarray(points.T)
    return Boxes(x, y, z, _tree(points, np.minimum, math.inf), _tree(points, np.maximum, -math.inf))


def reaches_at(boxes: Boxes, weight: Floats, multiplier: Floats, points: Points) -> Reaches:
    radius = np.clip(multiplier / weight, 0, 1e200)
    slack = (1 - points.formula.lift) * (points.formula.sign > 0)  # the most that rounding takes off a distance
    longer = (radius + slack) * (1 + 1e-12) if points.power is None else radius * (1 + 1e-12 * points.power)
    return Reaches(boxes, weight, multiplier, longer, slack, _tree(points.chord(radius), np.maximum, 0.0))


@kernel
def bound_runs(
    reaches: Reaches,
    formula: Formula,
    power: float | None,
    sites: Floats,
    hubs: Indices,
    size: int,
    most: Floats,
    known: Floats,
) -> int:
    """Lower `most` for the run of each hub, and find the hub's own gain. Returns the work."""
    work = 0
    for hub in hubs:
        first = hub // size * size
        end = min(len(sites), first + size)
        centre = _point(sites, hub)
        spread = 0.0
        for f in range(first, end):
            spread = max(spread, _square(centre, _point(sites, f)))
        gain, intercept, x, y, z, visited = _add_up(reaches, formula, power, centre, math.sqrt(spread) * (1 + 1e-9))
        # No term of the gradient's sums is larger than its part of the intercept, so this covers their rounding too.
        intercept *= 1 + (4 * len(reaches.multiplier) + 1e4) * EPSILON
        for f in range(first, end) if spread else range(0):
            tilt = x * (sites[f, 0] - centre[0]) + y * (sites[f, 1] - centre[1]) + z * (sites[f, 2] - centre[2])
            most[f] = min(most[f], max(0.0, intercept - tilt))
        for f in range(first, end) if not spread else range(hub, hub + 1):
            most[f] = known[f] = gain
        work += visited
    return work


@helper
def _point(points: Floats, row: int) -> Spot:
    return points[row, 0], points[row, 1], points[row, 2]


@inline_helper
def _square(a: Spot, b: Spot) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@helper
def _add_up(
    reaches: Reaches, formula: Formula, power: float | None, hub: Spot, spread: float
) -> tuple[float, float, float, float, float, int]:
    """Over the customers in reach: the hub's gain, the bound's constant and gradient, and the work."""
    gain = intercept = x = y = z = 0.0
    work = 0
    box = 1  # the root of the tree
    while box:
        first, end, box = _next_run(reaches.boxes.low, reaches.boxes.high, reaches.reach, hub, spread, box)
        end = min(end, len(reaches.multiplier))
        if spread:
            sums = _tangent(reaches, formula, power, hub, spread, np.uint64(first), np.uint64(end))
            gain, intercept, x, y, z = gain + sums[0], intercept + sums[1], x + sums[2], y + sums[3], z + sums[4]
        else:
            gain += _gain(reaches, formula, power, hub, np.uint64(first), np.uint64(end))
        work += (end - first) * (2 if spread else 1) + RUN_WORK
    return gain, intercept, x, y, z, work


@inline_helper
def _next_run(low: Floats, high: Floats, reach: Floats, hub: Spot, spread: float, box: int) -> tuple[int, int, int]:
    """Walk the tree from this box on. Returns the next customers in reach, and the box to go on from, or 0."""
    first = end = 0
    width = len(reach) // 2
    while box:
        square, at = 0.0, np.uint64(box)
        for axis in range(3):
            square += max(0.0, max(low[at, axis] - hub[axis], hub[axis] - high[at, axis])) ** 2
        is_hit = square <= min(reach[at] + spread, 1e150) ** 2
        if is_hit and box < width:
            box *= 2
            continue
        if is_hit:
            first, end = first if end else (box - width) * LEAF, (box - width + 1) * LEAF
        while box % 2:
            box //= 2
        box += box > 0
        if end and not is_hit:
            break
    return first, end, box


@inline_helper
def _saving(reaches: Reaches, formula: Formula, power: float | None, u: int, distance: float) -> float:
    distance = rounded(distance, formula)
    if power is not None:
        distance = raised(distance, power)
    return max(0.0, reaches.multiplier[u] - reaches.weight[u] * distance)


@vector_helper
def _gain(
    reaches: Reaches, formula: Formula, power: float | None, hub: Spot, first: np.uint64, end: np.uint64
) -> float:
    x, y, z = reaches.boxes.x, reaches.boxes.y, reaches.boxes.z
    gain = 0.0
    for u in range(first, end):
        gain += _saving(reaches, formula, power, u, unrounded(_square((x[u], y[u], z[u]), hub), formula))
    return gain


@vector_helper
def _tangent(
    reaches: Reaches, formula: Formula, power: float | None, hub: Spot, spread: float, first: np.uint64, end: np.uint64
) -> tuple[float, float, float, float, float]:
    x, y, z = reaches.boxes.x, reaches.boxes.y, reaches.boxes.z
    gain, intercept, along_x, along_y, along_z = 0.0, 0.0, 0.0, 0.0, 0.0
    for u in range(first, end):
        square = _square((x[u], y[u], z[u]), hub)
        distance, rate = unrounded(square, formula), slope(square, formula)
        gain += _saving(reaches, formula, power, u, distance)
        if power is not None:
            distance = max(0.0, distance - reaches.slack)
            factor = raised(distance, power - 1)
            distance, rate = distance * factor, rate * power * factor
        a, b = reaches.radius[u] - distance, rate * spread
        half = min(b, max(0.0, (a + b) / 2))  # θb
        pull = reaches.weight[u] * half / (spread * math.sqrt(square)) if square > 0 else 0.0
        intercept += reaches.weight[u] * max(a, half)
        along_x += pull * (hub[0] - x[u])
        along_y += pull * (hub[1] - y[u])
        along_z += pull * (hub[2] - z[u])
    return gain, intercept, along_x, along_y, along_z
