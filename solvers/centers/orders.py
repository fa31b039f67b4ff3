"""An order whose longest trip is near the least at every k, and a ratio that no order beats."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Indices
from ..problem.ratios import ratios
from ..runtime.allowance import Allowance
from ..runtime.threads import in_threads, seats
from .covers import obeys
from .search import CoverSearch
from .sets import CenterCurve, evidence_of, usual_work


class CenterOrders:
    """The best order so far, judged at the curve's stages that count. It obeys their quotas."""

    def __init__(self, curve: CenterCurve, counted: Sequence[int], order: Indices) -> None:
        self.curve, self.trips, self.settings, self.counted = curve, curve.trips, curve.trips.settings, list(counted)
        self.quotas = [curve.quotas[t] for t in counted]
        self.sizes = [quota.size for quota in self.quotas]
        self.order = order[: self.sizes[-1]]
        self._tried = [self.order]
        self._working = [evidence_of(curve.solutions[t]).working for t in counted]
        self._least = 1.0  # no order has a smaller ratio to the best known costs
        self._strain = np.ones(len(counted))  # how hard each stage was for the local search
        self.work = usual_work(self.trips, self.sizes[-1]) * min(1.0, self.sizes[-1] / 20)  # the unit of effort

    def add(self, order: Indices, *, first: bool = False) -> None:
        """One that is added `first` wins its ties."""
        if obeys(order, self.quotas):
            self._tried.insert(0 if first else len(self._tried), order[: self.sizes[-1]])
            self._offer(order)

    def _offer(self, order: Indices) -> None:
        self.curve.offer(np.append(order, np.setdiff1d(self.curve.solutions[-1].sites, order)))

    def _ratios(self, order: Indices, reference: Floats) -> Floats:
        return ratios(self.trips.costs(order, self.sizes), reference[self.counted])

    def choose(self) -> None:
        """The order of least proven ratio. Among equals, it is that which is nearest to the best known sets."""

        def rank(order: Indices) -> tuple[float, ...]:
            known = self._ratios(order, self.curve.costs)
            return self._ratios(order, self.curve.bounds).max(), known.max(), known.clip(max=1e9).mean()

        self.order = min(self._tried, key=rank)

    @property
    def ratio(self) -> float:
        """To the best known costs."""
        return max(1.0, float(self._ratios(self.order, self.curve.costs).max()))

    def _search(self, places: Sequence[int], reference: Floats, seed: int = 0) -> CoverSearch:
        """On some of the stages that count."""
        quotas = [self.quotas[place] for place in places]
        working = [self._working[place] for place in places]
        own = reference[self.counted][list(places)]
        search = CoverSearch(self.trips, quotas, self.order, [self.curve.seed, seed, len(self._tried)], own, working)
        search.bound = 1.0
        return search

    def _keep(self, search: CoverSearch) -> None:
        self.add(search.order)
        self._working = [search.working(place) for place in range(len(self.sizes))]

    def improve(self, effort: float, allowance: Allowance) -> None:
        """Runs of the local search. They aim at the proven ratio, as far as the bounds are tight enough for that."""
        if len(self.sizes) == 1:
            self.add(self.curve.solutions[self.counted[0]].sites)
        self.choose()
        if self.ratio <= self._least * (1 + 1e-9) or not self.settings.heuristics:
            return
        allowance.report("Improving the order")
        reference = np.maximum(self.curve.bounds, 0.9 * self.curve.costs)
        turns = math.ceil(self.settings.runs / seats().count)
        seconds = allowance.seconds / turns

        def run(seed: int) -> CoverSearch:
            search = self._search(range(len(self.sizes)), reference, seed)
            share = min(1.0, seconds / allowance.seconds) if 0 < allowance.seconds < math.inf else 1.0
            part = allowance.part(share=share, work=effort * self.work)
            while not part.stop and not search.is_within(0.0):
                search.descend(part.work_limit / 2, part)
                strains[seed] = np.bincount(search.stage, search.weight - 1, len(self.sizes))
                search.restart()
            return search

        strains = np.zeros((self.settings.runs, len(self.sizes)))
        for search in sorted(in_threads(run, range(self.settings.runs)), key=lambda one: -one.value):
            self._keep(search)
        self._strain = strains.sum(axis=0)
        self.choose()

    def tighten(self, gap: float, allowance: Allowance) -> None:
        """As `Orders.tighten`."""
        if math.isfinite(target := self.ratio * (1 + gap)):
            own = self._ratios(self.order, self.curve.costs)
            gaps = {t: max(0.0, 1 - ratio / target) for t, ratio in zip(self.counted, own)}
            self.curve.refine(gaps, allowance, "Tightening the bounds", 2)
        self.choose()

    def lower_the_others(self, allowance: Allowance) -> None:
        """Shorten each stage's longest trip, as far as that lengthens no other."""
        if len(self.sizes) == 1 or not self.settings.heuristics:
            return
        search = self._search(range(len(self.sizes)), self.curve.costs)
        best, part = search.reference, allowance.part(work=2 * self.work)
        order, costs = search.order, search.costs
        is_settled = np.zeros(len(best), bool)
        while not part.stop and (own := ratios(costs, best) * ~is_settled).max() > 1:
            t = int(own.argmax())
            radii = costs.clip(max=1e300)
            radii[t] = best[t] + 0.7 * (radii[t] - best[t])
            search.order, search.costs = order, costs
            search.restart()
            if search.briefly(radii, self.work / len(best) / 2, part):
                order, costs = search.order, search.costs
            else:
                is_settled[t] = True
        self.add(order)
        self.choose()

    def lower_bound(self, gap: float, allowance: Allowance, *, keep: bool = True) -> float:
        """A worst ratio that no order beats: the least for a few stages, which are taken in by how hard they were.

        It is a ratio to the best known costs, so that to the optima is no less. With all stages, it is exact.
        """
        allowance.report("Bounding every order")
        bound, count = self._least, len(self.sizes)
        hardest = np.argsort(-self._strain / np.array(self.sizes), kind="stable")
        size = min(2, count)
        while bound < self.ratio * (1 - gap - 1e-9) and not allowance.stop and count > 1:
            search = self._search(sorted(hardest[:size].tolist()), self.curve.costs)
            search.bound = bound
            work = math.inf if size == count else 20 * self.work
            part = allowance.part(work=min(work, allowance.work_left))
            with allowance.surviving_lack_of_memory():
                search.solve(gap if size == count else max(gap, 1e-3), part)
            allowance.spend(part.spent)
            bound = max(bound, search.bound)
            if size == count:
                if keep:
                    self.add(search.order)
                    self.choose()
                break
            size = min(count, size + 1 + size // 3)
        self._least = bound
        return min(bound, self.ratio)
