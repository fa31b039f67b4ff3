"""Simulated annealing over orders, for the least worst ratio.

A worse order is accepted with the Boltzmann probability, and the temperature falls geometrically (GNU Scientific
Library manual, "Simulated Annealing"). The worst ratio alone is a landscape of plateaus, so what is minimised is a soft
maximum of the linearised ratios, log(Σ_k exp(β ratio_k)) / β. Each term of that sum is the *energy* of a prefix.

A move is costed one prefix at a time, and dropped at the first prefix that makes it too dear. So it costs up to K
prefixes, but mostly a few. The costing is left to a *sketch* of the problem, of which there are two kinds:

- `sketch.py` is a dense table. It suits any costs, and a prefix takes one vectorised pass over groups of customers.
- `cover_sketch.py` is used where every listed pair costs nothing. A prefix then takes only the customers of one site,
  and no customers are merged, so the same work gives better orders.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..problem.ratios import Yardstick
from ..runtime.allowance import Allowance
from ..runtime.jit import helper
from ..runtime.threads import in_threads
from .settings import OrderSettings

#: The clock is read after at most this much work.
BURST_WORK = 2e9
#: This is added to a unit of cost, so that any cost at all is far too much where the reference costs nothing.
TINY = 1e-20
#: A move takes so many random numbers: its kind, two places, a site, and the threshold for accepting it.
DICE = 5
#: The kinds of move split the range of one random number at these points. `propose` describes them.
REPLACE_BY_NEIGHBOUR, REPLACE_BY_FAVOURITE, REPLACE_BY_ANY = 0.45, 0.5, 0.55
INSERT_NEIGHBOUR, INSERT_FAVOURITE, EXCHANGE = 0.6, 0.7, 0.85


class Walk(NamedTuple):
    """The state of one run. Orders are given as rows of the sketch, and the other arrays have an entry per prefix."""

    order: Indices
    trial: Indices  # the order after the move that is being costed
    best: Indices
    reference: Floats  # a prefix's linearised ratio is 1 + (cost − reference) × scale
    scale: Floats
    counts: Mask  # whether the prefix counts towards the worst ratio
    ratio: Floats
    energy: Floats


class Schedule(NamedTuple):
    """One temperature of a run. With a sharpness of 0, the sum of the ratios is minimised and none passes `worst`."""

    sharpness: float  # β
    worst: float  # the worst ratio at the start; it also keeps the exponentials in range
    temperature: float


class Sketch(Protocol):
    """A likeness of a problem on a pool of its sites, in which orders are costed quickly."""

    @property
    def pool(self) -> Indices:
        """The problem's sites that are here, ascending. A site's *row* is its place among them."""

    @property
    def move_width(self) -> int:
        """About how many customers, or groups of them, a move looks at."""

    def costs_of(self, sets: Iterable[Indices], allowance: Allowance) -> Floats:
        """The costs of these sets of rows. Raises `OutOfTime`."""

    def greedy_through(self, first: Indices, rest: Indices, length: int) -> Indices:
        """The order that opens all the `first` rows and then some of the `rest`, each time the one that saves most."""

    def workspace(self, length: int) -> Any:
        """What `anneal` keeps from call to call, for one walk."""

    def anneal(
        self, walk: Walk, workspace: Any, favourites: Indices, schedule: Schedule, dice: Floats, record: float
    ) -> float:
        """Cost the walk's order, try a move for each row of dice, and return the record.

        The record is the least worst ratio so far. An order that beats it is kept as the walk's best.
        """


class Annealer:
    """It takes and returns orders of the problem's sites, all of which have to be in the sketch's pool."""

    def __init__(
        self,
        sketch: Sketch,
        known: Iterable[Indices],
        yardstick: Yardstick,
        counts: Mask,
        favourites: Indices,
        settings: OrderSettings,
        allowance: Allowance,
    ) -> None:
        """Prefixes are compared with the `known` set for each k. Moves often try the `favourites`. Raises `OutOfTime`.

        The known sets are costed on the sketch too, so that most of its error cancels in the ratios.
        """
        self.sketch = sketch
        self.counts = counts
        self.settings = settings
        self._favourites = self._rows(favourites)
        self._reference = sketch.costs_of(map(self._rows, known), allowance)
        self._scale = 1 / (np.maximum(0.0, yardstick.unit(self._reference)) + TINY)

    def worst(self, order: Indices) -> float:
        """The order's worst linearised ratio on the sketch."""
        return self._worst(self._start(order)[0])

    def greedy_through(self, pivot: Indices) -> Indices:
        """The order that opens the pivot's sites first and then favourites, each time the one that saves most."""
        first = self._rows(pivot)
        rest = np.setdiff1d(self._favourites, first)
        return self.sketch.pool[self.sketch.greedy_through(first, rest, len(self.counts))]

    def cool(
        self, order: Indices, moves: int, rng: np.random.Generator, allowance: Allowance, heat: float = 1.0
    ) -> Indices:
        """One run, from `heat` times the first temperature. Returns the order of least worst ratio that it met."""
        walk, workspace = self._start(order)
        record = self._worst(walk)
        first, last = self.settings.temperatures
        for temperature in np.geomspace(heat * first, last, self.settings.cooling_steps).tolist():
            if record <= 1 or allowance.stop:
                break
            excess = min(record - 1, 0.2)  # a very poor start must not make the run hot
            schedule = Schedule(1 / (excess * self.settings.softness), self._worst(walk), excess * temperature)
            record = self._run(walk, workspace, schedule, moves // self.settings.cooling_steps, record, rng, allowance)
        return self.sketch.pool[walk.best]

    def tournament(
        self, starts: Sequence[Indices], moves: int, seed: int, threads: int, allowance: Allowance
    ) -> Indices:
        """Successive halving: anneal the best starts briefly, then the better half for longer and cooler, and so on."""
        turns = self.settings.runs_per_turn
        ranked = sorted(starts, key=self.worst)

        def run(turn: int, place: int) -> Indices:
            rng = np.random.default_rng([seed, turn, place])
            share = moves // len(turns) // turns[turn]
            return self.cool(ranked[place % len(ranked)], share, rng, allowance, heat=0.5**turn)

        for turn, size in enumerate(turns):
            allowance.report("Searching orders", turn, len(turns))
            ranked = sorted(in_threads(partial(run, turn), range(size), threads), key=self.worst)
        return ranked[0]

    def lower_mean(self, order: Indices, moves: int, rng: np.random.Generator, allowance: Allowance) -> Indices:
        """Lower the mean ratio without raising the worst, by taking only moves that improve it."""
        walk, workspace = self._start(order)
        self._run(walk, workspace, Schedule(0.0, self._worst(walk), 0.0), moves, 0.0, rng, allowance)
        return self.sketch.pool[walk.order]

    def _rows(self, sites: Indices) -> Indices:
        return np.searchsorted(self.sketch.pool, sites)

    def _worst(self, walk: Walk) -> float:
        return float(walk.ratio[self.counts].max())

    def _start(self, order: Indices) -> tuple[Walk, Any]:
        rows = self._rows(order)
        ratio, energy = np.zeros((2, len(rows)))
        walk = Walk(rows, rows.copy(), rows.copy(), self._reference, self._scale, self.counts, ratio, energy)
        workspace = self.sketch.workspace(len(rows))
        no_moves = np.empty((0, DICE))
        self.sketch.anneal(walk, workspace, self._favourites, Schedule(0.0, math.inf, 0.0), no_moves, math.inf)
        return walk, workspace

    def _run(
        self,
        walk: Walk,
        workspace: Any,
        schedule: Schedule,
        moves: int,
        record: float,
        rng: np.random.Generator,
        allowance: Allowance,
    ) -> float:
        at_once = 1 + int(BURST_WORK / (len(walk.order) * max(1, self.sketch.move_width)))
        for done in range(0, moves, at_once):
            if allowance.stop:
                break
            dice = rng.random((min(at_once, moves - done), DICE))
            record = self.sketch.anneal(walk, workspace, self._favourites, schedule, dice, record)
        return record


@helper
def propose(neighbours: Indices, favourites: Indices, walk: Walk, roll: Floats) -> tuple[int, int]:
    """Make a random move in the trial, and return the range of prefixes that it changes.

    A site comes in at the place `to`. The kinds of move are, in the order of their constants:

    - Replace the site there by a neighbour of it, by a favourite, or by any site.
    - Insert a neighbour of the site at the place `source`, or a favourite. The site that was at `to` takes that place.
    - Exchange the sites at the two places.
    - Move the site at `source` to `to`, and shift those in between along.

    If the incoming site is in the order already, its own place is the source.
    """
    trial = walk.trial
    length = len(trial)
    kind = roll[0]
    to = int(length * roll[1] ** 2)  # early places are drawn more often, since they matter to more prefixes
    source = to
    if kind >= REPLACE_BY_ANY:
        # The source is from a quarter to four times as far along the order, or now and then its very end.
        source = length if roll[2] > 0.95 else int((to + 2) * 4 ** (2 * roll[2] - 1)) - 1
        source = max(0, min(length - 1, source))
    if kind < REPLACE_BY_NEIGHBOUR or REPLACE_BY_ANY <= kind < INSERT_NEIGHBOUR:
        site = int(np.int64(neighbours[trial[source], int(neighbours.shape[1] * roll[3] ** 3)]))
    elif kind < REPLACE_BY_FAVOURITE or INSERT_NEIGHBOUR <= kind < INSERT_FAVOURITE:
        site = favourites[int(len(favourites) * roll[3])]
    elif kind < REPLACE_BY_ANY:
        site = int(len(neighbours) * roll[3])
    else:
        site = trial[source]
    end = length
    for place in range(length):
        if trial[place] == site:  # the move only reorders, so longer prefixes keep their sites
            source = place
            end = max(place, to) + 1
    if kind < EXCHANGE:
        trial[source] = trial[to]
    else:
        direction = 1 if source < to else -1
        for place in range(source, to, direction):
            trial[place] = trial[place + direction]
    trial[to] = site
    return (0, 0) if source == to and site == walk.order[to] else (min(source, to), end)


@helper
def energy_allowed(walk: Walk, schedule: Schedule, total: float, first: int, end: int, roll: Floats) -> float:
    """The energy that these prefixes may have between them, if the move is to be accepted.

    This is the Metropolis rule with its random number drawn ahead, so that a move can be dropped half costed.
    """
    allowed = total * ((1 - roll[4]) ** (-schedule.sharpness * schedule.temperature) - 1)
    for k in range(first, end):
        allowed += walk.energy[k]
    return allowed


@helper
def judge(walk: Walk, schedule: Schedule, k: int, cost: float) -> tuple[float, float]:
    """The linearised ratio and the energy of the prefix that ends at place k, if it has this cost."""
    ratio = 1 + (cost - walk.reference[k]) * walk.scale[k]
    if schedule.sharpness > 0:
        return ratio, math.exp(schedule.sharpness * (ratio - schedule.worst)) if walk.counts[k] else 0.0
    if walk.counts[k] and ratio > schedule.worst:
        return ratio, 1e30
    return ratio, min(max(0.0, ratio - 1), 1e3)


@helper
def take_stock(walk: Walk, record: float) -> tuple[float, float]:
    """Keep the order as the best if it beats the record. Returns its total energy, and the record."""
    total = 0.0
    worst = 0.0
    for k in range(len(walk.order)):
        total += walk.energy[k]
        worst = max(worst, walk.ratio[k] * walk.counts[k])
    if worst < record:
        copy(walk.order, walk.best, 0, len(walk.order))
    return total, min(worst, record)


@helper
def copy(source: Indices, target: Indices, first: int, end: int) -> None:
    for place in range(first, end):
        target[place] = source[place]
