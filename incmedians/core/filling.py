"""Who goes where when sites fill up: the best assignment, worked out from the input alone."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..models.errors import InputError
from ..solvers.arrays import Floats, Indices
from ..solvers.capacities import transport
from ..solvers.problem.distances import Distances
from ..solvers.problem.lists import Columns
from ..solvers.problem.nearest import nearest, trips_up_to
from . import checks

# Each distance is lowered by a share up to this, by its customer and site. Then only one assignment is the best, and
# every file of a result shows the same one, whichever prices its search starts from.
JITTER = 1e-10
BYTES_PER_PAIR = 64
FEASIBLE = 1e-9  # the share by which rounding may move a load, or the sum of a customer's parts


class Parts(NamedTuple):
    """The weight of every customer, split by where it goes. They are sorted by customer, the largest part first."""

    row: Indices
    column: Indices  # −1 for a part that is unserved
    weight: Floats
    distance: Floats  # that it is charged
    is_diverted: Floats  # whether it goes past a nearer open site

    def only(self, kept: Indices) -> Parts:
        return Parts(*(one[kept] for one in self))


class Served(NamedTuple):
    """The distance that each customer is charged, and the column of its site, or its main site, or else −1."""

    distance: Floats
    column: Indices
    parts: Parts | None = None


class Filling:
    """Nobody goes beyond the `limit`. A unit of weight that is unserved costs the `charge`, which may be infinite.

    The existing sites that have no limit are `unlimited`. What is made least is the sum of the distances' `power`.
    It keeps each site's trips, and its last price.
    """

    def __init__(
        self,
        distances: Distances,
        weights: Floats,
        capacities: Floats,
        unlimited: Indices,
        limit: float,
        charge: float,
        power: float,
    ) -> None:
        self._given = distances, weights, capacities, unlimited, limit, charge, power
        self.weights, self.capacities, self.charge, self.power = weights, capacities, charge, power
        reach = np.minimum(limit, nearest(distances, unlimited)[0])
        self._reach, self._trips = reach, trips_up_to(distances, reach)
        self._longest = limit if limit < math.inf else float(distances.farthest().max())
        self._columns: dict[int, tuple[Indices, Floats, Floats]] = {}
        self._price = np.full(len(capacities), math.nan)

    def __reduce__(self) -> tuple[Any, ...]:
        return Filling, self._given

    def _column(self, f: int) -> tuple[Indices, Floats, Floats]:
        """The customers who may go to a site, their distances, and their costs with the jitter."""
        if f not in self._columns:
            rows, distance = self._trips(f)
            kept = (distance <= self._reach[rows]) & np.isfinite(distance)
            rows, distance = rows[kept].astype(np.uint32), distance[kept]
            least = distance.min(where=distance > 0, initial=self._longest or 1.0)
            jitter = JITTER * np.random.default_rng(f).random(len(rows)) * np.maximum(distance, least)
            self._columns[f] = rows, distance, self._raised(distance - jitter)
        return self._columns[f]

    def _raised(self, distance: Floats) -> Floats:
        return distance if self.power == 1 else np.sign(distance) * abs(distance) ** self.power

    def served(self, columns: Indices) -> Served:
        """When the sites in these columns are open."""
        weights, m = self.weights, len(self.weights)
        pairs = 0
        for place, f in enumerate(columns.tolist()):
            pairs += len(self._column(f)[0])
            if place & (place - 1) == 0 and place > 2:
                checks.fits(BYTES_PER_PAIR * pairs / (place + 1) * len(columns), f"assigning to {len(columns):,} sites")
        own = [self._columns[f] for f in columns.tolist()]
        row, distance, cost = (
            np.concatenate([np.empty(0, kind), *(one[part] for one in own)])
            for part, kind in enumerate(("u4", "f8", "f8"))
        )
        start = np.cumsum([0, *(len(one[0]) for one in own)]).astype(np.uint64)
        fallback = np.full(
            m, min(self.charge**self.power, transport.prohibitive(self._longest**self.power, len(columns)))
        )
        capacity = np.minimum(self.capacities[columns], 2 * weights.sum())
        flow = transport.assign(Columns(start, row, cost), weights, fallback, capacity, self._price[columns])
        if self.power != 1:
            self._require_precision(flow, fallback)
        self._price[:] = math.nan
        self._price[columns] = flow.price

        column = np.repeat(columns, np.diff(start).astype(np.int64))
        shortest = np.full(m, math.inf)
        np.minimum.at(shortest, row, distance)
        # A customer of no weight has no part, and is told its nearest site.
        taken = np.flatnonzero((flow.amount > 0) | ((weights[row] == 0) & (distance == shortest[row])))
        lost = np.flatnonzero(transport.truly_unserved(flow.unserved, weights))
        parts = Parts(
            np.concatenate([row[taken], lost]),
            np.concatenate([column[taken], np.full(len(lost), -1)]),
            np.concatenate([flow.amount[taken], flow.unserved[lost]]),
            np.concatenate([distance[taken], np.full(len(lost), self.charge)]),
            np.concatenate([distance[taken] > shortest[row[taken]], np.zeros(len(lost), bool)]),
        )
        parts = parts.only(_by_customer(parts, m))
        is_main = (np.diff(parts.row, prepend=-1) > 0) & (parts.column >= 0)
        served = Served(np.full(m, self.charge), np.full(m, -1), parts.only(np.flatnonzero(parts.weight)))
        served.distance[parts.row[is_main]] = parts.distance[is_main]
        served.column[parts.row[is_main]] = parts.column[is_main]
        self._check(served.parts)
        return served

    def _require_precision(self, flow: transport.Flow, fallback: Floats) -> None:
        """Powers can differ so much that prices drown the short trips. The duality gap shows that."""
        start, row, cost = flow.columns
        offer = cost + np.repeat(flow.price, np.diff(start).astype(np.int64))
        blur = flow.amount @ (offer - transport.radii(flow, fallback)[row] + 1e-15 * offer)
        paid = flow.amount @ abs(cost) + flow.unserved @ fallback
        if blur > 1e-6 * paid and flow.amount @ cost > 0:
            raise InputError(
                f"to the power {self.power:g}, these distances differ too much to find the best assignment under "
                "capacities. Give a smaller --power, or an --unserved-cost that limits the longest trip."
            )

    def _check(self, parts: Parts | None) -> None:
        """No figure is reported of an assignment that the input does not allow."""
        assert parts is not None
        load = np.bincount(parts.column + 1, parts.weight, len(self.capacities) + 1)[1:]
        whole = np.bincount(parts.row, parts.weight, len(self.weights))
        is_within = load <= self.capacities + FEASIBLE * np.maximum(self.capacities, 1e-5 * self.weights.sum())
        if not is_within.all() or not np.allclose(whole, self.weights, rtol=2 * FEASIBLE, atol=0):
            raise AssertionError("the assignment that was found does not fit the capacities and the weights")


def _by_customer(parts: Parts, m: int) -> Indices:
    """The order of `Parts`, with any unserved part last. Few customers have several, so only those take a full sort."""
    order = np.argsort(parts.row, kind="stable")
    places = np.flatnonzero(np.bincount(parts.row, minlength=m)[parts.row[order]] > 1)
    some = order[places]
    order[places] = some[np.lexsort((-parts.weight[some], parts.column[some] < 0, parts.row[some]))]
    return order
