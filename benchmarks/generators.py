"""Made-up places with the kinds of unevenness that real ones have. The tests draw from these too.

Each generator takes a random generator and a count, and gives rows of (x, y) and a weight for each.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

Places = tuple[Any, Any]


def _around(rng: Generator, radius: Any) -> Any:
    angle = rng.uniform(0, 2 * np.pi, len(radius))
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def uniform(rng: Generator, count: int) -> Places:
    return rng.random((count, 2)), np.ones(count)


def strays(rng: Generator, count: int) -> Places:
    """One town, and a few addresses that were geocoded 10 to 1,000 times its width away."""
    points, far = rng.random((count, 2)), max(1, count // 400)
    points[:far] = _around(rng, 10 ** rng.uniform(1, 3, far))
    return points, np.ones(count)


def city_in_country(rng: Generator, count: int) -> Places:
    """Nine in ten live on a ten-thousandth of the land."""
    return np.where(rng.random((count, 1)) < 0.9, rng.normal(0.3, 0.003, (count, 2)), rng.random((count, 2))), np.ones(
        count
    )


def heavy_tail(rng: Generator, count: int) -> Places:
    """The distance from the centre has no mean."""
    return _around(rng, rng.pareto(1.0, count)), np.ones(count)


def magnitudes(rng: Generator, count: int) -> Places:
    """As many places in each of nine orders of magnitude."""
    return _around(rng, 10 ** rng.uniform(-4, 5, count)), np.ones(count)


def nested(rng: Generator, count: int) -> Places:
    """Regions of towns of quarters, each level a tenth of the size of the last."""
    points, branch = np.zeros((count, 2)), np.zeros(count, int)
    for level in range(3):
        branch = 4 * branch + rng.choice(4, count, p=[0.55, 0.25, 0.15, 0.05])
        points += rng.normal(0, 0.1**level, (4 ** (level + 1), 2))[branch]
    return points + rng.normal(0, 0.001, (count, 2)), np.ones(count)


def duplicates(rng: Generator, count: int) -> Places:
    """Addresses moved to the centre of their postcode, of which some are far larger than the rest."""
    centres = rng.random((max(2, count // 10), 2))
    return centres[(len(centres) * rng.random(count) ** 3).astype(int)], np.ones(count)


def uneven_weights(rng: Generator, count: int) -> Places:
    """Weights that spread over about ten orders of magnitude."""
    return rng.random((count, 2)), rng.lognormal(0, 4, count)


def everything(rng: Generator, count: int) -> Places:
    """Nested clusters with strays, duplicates and uneven weights."""
    points = nested(rng, count)[0] + (rng.random((count, 1)) < 0.02) * _around(rng, 10 ** rng.uniform(-1, 3, count))
    return points[rng.integers(0, count, count)], rng.lognormal(0, 2.5, count)


UNEVEN: list[Callable[[Generator, int], Places]] = [
    *(strays, city_in_country, heavy_tail, magnitudes),
    *(nested, duplicates, uneven_weights, everything),
]
