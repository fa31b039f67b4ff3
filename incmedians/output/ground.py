"""What lies under the dots of a map: coasts and borders, the input's outlines, and its roads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.projections import DEGREES
from ..core.territory import Territory
from ..core.whereabouts import is_name
from ..models.errors import InputError
from ..solvers.arrays import Floats, Indices
from . import shore
from .layout import RIM_KM, Globe, Layout

MOST_POINTS = {
    "land": 60_000,
    "shore": 60_000,
    "borders": 10_000,
    "outlines": 200_000,
    "roads": 200_000,
}  # each adds 11 bytes
MOST_TOWNS = 10_000  # each adds about 25 bytes
SURROUNDINGS = 2.0  # ground reaches this many times the places' extent from their middle; no view shows more
FINEST = 2e-5  # the finest grid to which lines are simplified, as a share of the places' extent
OUTSIDE = 8  # outside the box of the places, that grid is so many times coarser
COARSE_KM = 60.0  # in a narrower view, the world's coasts would visibly miss the input's own roads and outlines
CREDITS = {
    "land": "Coasts and borders: Natural Earth",
    "roads": "Roads: © OpenStreetMap contributors, ODbL",
}


class Lines(NamedTuple):
    """Many lines or rings, end to end."""

    points: Floats
    sizes: Indices  # the number of points in each line

    @classmethod
    def of(cls, lines: Sequence[Floats]) -> Lines:
        lines = [line for line in lines if len(line) > 1]
        return cls(np.vstack([np.empty((0, 2)), *lines]), np.array([len(line) for line in lines], np.int64))

    @property
    def starts(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    def moved(self, move: Callable[[Floats], Floats]) -> Lines:
        return Lines(move(self.points), self.sizes) if len(self.sizes) else self

    def only(self, lines: NDArray[np.bool_]) -> Lines:
        return Lines(self.points[np.repeat(lines, self.sizes)], self.sizes[lines])

    def thinned(self, cells: NDArray[np.generic], spared: NDArray[np.bool_] | bool = False) -> Lines:
        """Of points that follow each other in one cell, keep the first and the last. Drop lines within one cell."""
        if not len(self.sizes):
            return self
        enters = np.append(True, cells[1:] != cells[:-1]) | spared
        enters[self.starts] = True
        kept = enters | np.append(enters[1:], True)
        thin = Lines(self.points[kept], np.add.reduceat(kept, self.starts, dtype=np.int64))
        return thin.only(np.add.reduceat(enters, self.starts, dtype=np.int64) > 1)


class Ground(NamedTuple):
    layers: dict[str, Lines]  # from the bottom up. "land" and "shore" are filled where their rings wind around.
    lacks_roads: bool = False  # whether there were so many roads that the least important ones are left out

    @property
    def credit(self) -> str:
        return ". ".join(text for name, text in CREDITS.items() if name in self.layers)


def ground(territory: Territory, drawn: Layout) -> Ground:
    if not drawn.is_map:
        return Ground({})
    globe = drawn.globe
    _, box = drawn.boxes()
    own = {"outlines": Lines.of(territory.outlines)}
    if globe:
        outlines = own.pop("outlines")
        with suppress(InputError):  # an outline may reach beyond where its system holds
            own["outlines"] = outlines.moved(globe.project)
        own["roads"] = Lines.of(territory.roads).moved(lambda points: globe.project(points, DEGREES))
    layers = {name: near for name, lines in own.items() if len((near := _near(lines, box)).sizes)}
    lacks_roads = "roads" in layers and len(layers["roads"].points) > 2 * MOST_POINTS["roads"]
    if lacks_roads:
        layers["roads"] = layers["roads"].only(layers["roads"].starts < 2 * MOST_POINTS["roads"])
    is_bare = not layers
    if globe and territory.coasts:
        coasts = Lines.of(territory.coasts).moved(lambda points: globe.project(points, DEGREES))
        reach = SURROUNDINGS * np.ptp(box, axis=0).max() + abs(box).max()
        if rings := shore.land(np.split(coasts.points, coasts.starts[1:]), drawn.customers, reach):
            layers = {"shore": Lines.of(rings)} | layers
    if globe and (is_bare or np.ptp(box, axis=0).max() > COARSE_KM):
        layers = {name: _near(lines, box) for name, lines in _world(globe).items()} | layers
    return Ground({name: _simplified(lines, box, MOST_POINTS[name]) for name, lines in layers.items()}, lacks_roads)


def towns(territory: Territory, drawn: Layout) -> tuple[list[str], Floats]:
    """The places to label, the most important first: the road extract's, or else the customers that have names."""
    if territory.towns and drawn.globe:
        points = drawn.globe.project(territory.towns.degrees, DEGREES)
        _, box = drawn.boxes()
        near = np.flatnonzero((abs(points - box.mean(axis=0)) <= 0.75 * np.ptp(box, axis=0).max()).all(axis=1))[
            :MOST_TOWNS
        ]
        return [territory.towns.names[row] for row in near], points[near]
    heaviest = np.argsort(-territory.weights, kind="stable")[: MOST_TOWNS if drawn.is_map else 0]
    named = [row for row in heaviest.tolist() if is_name(territory.customers[row])]
    return [territory.customers[row] for row in named], drawn.customers[named]


def _world(globe: Globe) -> dict[str, Lines]:
    with files(__package__).joinpath("world.npz").open("rb") as file, np.load(file) as stored:
        land, borders = (
            Lines(stored[f"{name}_steps"].cumsum(axis=0) * stored["degrees"], stored[f"{name}_sizes"].astype(np.int64))
            for name in ("land", "borders")
        )
    land, borders = (_round_the_rim(lines.moved(lambda xy: globe.project(xy, DEGREES))) for lines in (land, borders))
    x, y = land.points.T
    # By the shoelace formula, the sign of the sum of these tells which way the coasts wind.
    areas = x * np.roll(y, 1) - y * np.roll(x, 1)
    areas[land.starts] = 0
    if areas.sum() > 0:  # the antipode is on land, so its coast is inside out: that land reaches to the rim
        turn = np.linspace(0, 2 * np.pi, 720)
        rim = RIM_KM * np.column_stack([np.cos(turn), np.sin(turn)])
        land = Lines(np.vstack([land.points, rim]), np.append(land.sizes, len(rim)))
    return {"land": land, "borders": borders}


def _round_the_rim(lines: Lines) -> Lines:
    """Replace steps that would cut across the map by arcs. Near the antipode, a short step is a long way round."""
    z = lines.points[:, 0] + 1j * lines.points[:, 1]
    is_long = np.append(False, abs(np.diff(z)) > RIM_KM / 20)
    is_long[lines.starts] = False
    ends = np.flatnonzero(is_long)
    parts = np.linspace(0, 1, 64)
    arcs = (z[ends - 1, None] * (z[ends] / z[ends - 1])[:, None] ** parts).ravel()
    points = np.insert(lines.points, ends.repeat(len(parts)), np.column_stack([arcs.real, arcs.imag]), axis=0)
    return Lines(points, lines.sizes + len(parts) * np.add.reduceat(is_long, lines.starts, dtype=np.int64))


def _near(lines: Lines, box: Floats) -> Lines:
    """Drop the detail that lies beyond the surroundings of the box.

    The plane there is cut into eight convex zones. A run of points in one zone is replaced by its two ends, and the
    straight line between those stays in the zone, out of sight.
    """
    offset = (lines.points - box.mean(axis=0)) / (SURROUNDINGS * np.ptp(box, axis=0).max())
    zones = (np.sign(offset) * (abs(offset) > 1)) @ [1, 3]
    return lines.thinned(zones, spared=zones == 0)


def _simplified(lines: Lines, box: Floats, most: int) -> Lines:
    """The lines, thinned on the finest grid that leaves at `most` so many points."""
    step = FINEST * np.ptp(box, axis=0).max()
    thin = lines
    inside = lines.points.clip(*box)
    warped = inside + (lines.points - inside) / OUTSIDE
    while len(thin.points) > most:
        cells = np.floor(warped / step) @ [1, 1j]  # a complex number names a cell by both of its coordinates
        thin = lines.thinned(cells)
        step *= 1.5
    return thin
