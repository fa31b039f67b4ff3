"""Among choices that cover equally well, the one with the shorter trips. Coverage is never given up for them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from .arrays import Floats, Indices, Mask, largest
from .medians.islands import FAR
from .problem.coverage import Coverage
from .problem.index import chosen
from .problem.nearest import columns_up_to, nearest
from .problem.problem import Problem
from .runtime.allowance import Allowance

Obeys = Callable[[Indices], bool]

DISTANCE_WORK = 4  # for one distance
EQUAL = 1e-13  # sums of the same weights may differ by this share


@dataclass(frozen=True)
class TieSettings:
    #: The rivals of one site are sampled, so that they have at most so many distances between them.
    most_distances: int = 2**21
    #: The sample has at least so many rivals all the same. In an order, so many of the best are tried.
    fewest_rivals: int = 8
    #: The work for all the sets of a request.
    work: float = 3e9


class Ties:
    """`trips` is the same input under the distance objective. Its distances are asked for a few sites at a time.

    A site's *rivals* are the other sites that could take its place with no loss of coverage. Under rules, no
    exchange is made after which the set or the order no longer `obeys`.
    """

    def __init__(
        self, problem: Coverage, trips: Problem, settings: TieSettings = TieSettings(), obeys: Obeys | None = None
    ) -> None:
        self.settings = settings
        self._obeys = obeys or (lambda _: True)
        self.problem, self.trips = problem, trips
        group = np.full(trips.distances.shape[0], problem.m)
        group[problem.members] = problem.group
        self._group = group[trips.customers]  # one past the last for those whom nobody can cover
        self._start = np.minimum(trips.fallback_distance, FAR * (trips.distances.farthest().max() or 1.0))
        self._columns = columns_up_to(trips.distances, trips.customers, trips.fallback_distance)
        self._rng = np.random.default_rng(0)

    def order(self, order: Indices, allowance: Allowance, *, same_customers: bool = False) -> Indices:
        """From the first place on, take the site that shortens trips most while no prefix covers less.

        With `same_customers`, it also has to cover those whom the site that it replaces did.
        """
        problem = self.problem
        now = self._start  # each customer's trip under the sites so far
        place = problem.places(order)
        costs = problem.prefix_costs(order)
        for k in range(len(order)):
            if allowance.stop:
                break
            rivals = self._rivals(place == k if same_customers else place >= k, order[k], order[:k])
            for f in self._nearer(rivals, order[k], now, allowance)[: self.settings.fewest_rivals]:
                trial = np.where(order == f, order[k], order)
                trial[k] = f
                if (problem.prefix_costs(trial) <= costs * (1 + EQUAL)).all() and self._obeys(trial):
                    order, place = trial, problem.places(trial)
                    break
            now = np.minimum(now, self._distances(order[k : k + 1])[:, 0])
        return order

    def sets(self, sets: Iterable[Indices], count: int, allowance: Allowance) -> Iterator[Indices]:
        """Each of so many sets, after exchanges. One that covers no more than the set before it starts from that."""
        before = np.empty(0, int)
        for sites in sets:
            if len(sites) == len(before) + 1 and self.problem.cost_of(before) <= self.problem.cost_of(sites):
                sites = np.append(np.setdiff1d(sites, before)[0], before)
            before = np.sort(self._exchanged(sites.copy(), allowance.part(work=self.settings.work / count)))
            yield before

    def _exchanged(self, sites: Indices, allowance: Allowance) -> Indices:
        """Go round the sites, and exchange each for its best rival, until a whole round has changed nothing."""
        problem, trips = self.problem, self.trips
        k = len(sites)
        slot = idle = 0
        while idle < k and not allowance.stop:
            if not idle:
                first, last = problem.places(sites), k - 1 - problem.places(sites[::-1])  # slots that cover a customer
                cost = problem.cost_of(sites)
                allowance.spend(3 * problem.lists().pairs)
            others = np.delete(sites, slot)
            idle += 1
            rivals = self._rivals((first >= slot) & (last <= slot) | (first == k), sites[slot], others)
            if len(rivals):
                now = np.minimum(
                    self._start, nearest(trips.distances, trips.sites[others], trips.settings)[0][trips.customers]
                )
                allowance.spend(DISTANCE_WORK * trips.m * k)
                nearer = self._nearer(rivals, sites[slot], now, allowance)
                for f in islice((f for f in nearer if self._obeys(np.append(others, f))), 1):
                    if problem.cost_of(np.append(others, f)) <= cost * (1 + EQUAL):
                        sites[slot] = f
                        idle = 0
            slot = (slot + 1) % k
        return sites

    def _rivals(self, wanting: Mask, site: int, taken: Indices) -> Indices:
        """The other sites that cover as much of these customers."""
        gain = self.problem.gains(self.problem.fallback * wanting)
        return np.flatnonzero((gain >= gain[site] * (1 - EQUAL)) & ~chosen(self.problem.index, np.append(taken, site)))

    def _nearer(self, rivals: Indices, site: int, now: Floats, allowance: Allowance) -> Indices:
        """The rivals that shorten the trips more than the site does, best first.

        Of very many, a sample is tried, which favours those that cover customers with long trips.
        """
        if not len(rivals):
            return rivals
        most = max(self.settings.fewest_rivals, self.settings.most_distances // len(now))
        if len(rivals) > most:
            travel = np.bincount(self._group, self.trips.weight * now, self.problem.m + 1)[:-1]
            promise = self.problem.gains(travel)[rivals]
            rivals = rivals[largest(promise / self._rng.standard_exponential(len(rivals)), most)]
        allowance.spend(DISTANCE_WORK * len(now) * len(rivals))
        trips = np.minimum(self._distances(np.append(rivals, site)), now[:, None])
        change = self.trips.weight @ (trips[:, :-1] - trips[:, -1:])  # exactly 0 for a site at the same place
        ranked = np.argsort(change, kind="stable")
        return rivals[ranked[change[ranked] < -10 * EQUAL * (self.trips.weight @ trips[:, -1])]]

    def _distances(self, sites: Indices) -> Floats:
        return self._columns(self.trips.sites[sites])
