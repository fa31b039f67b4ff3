"""Nested sets whose longest trips stay within given radii, and the least radii for which there are any.

Only a *working set* of customers is covered at each stage. Whenever that succeeds, the customers whom the sets leave
farthest outside join it. If the working set cannot be covered, then neither can all: this is row generation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from ..arrays import Floats, Indices
from ..problem.ratios import ratios
from ..runtime.allowance import Allowance
from ..runtime.loading import ENTRIES_PER_PAIR, can_load
from . import packing, weighting
from .covers import Covers, Quota, has_rules, obeys
from .packing import Packing
from .trips import TripFinder

SAME = 1e-12  # trips that differ by this share count as equal
SHORTEST_STRIDE, LONGEST_STRIDE = 0.01, 0.25
LOADING_WORK = 1000  # for each entry of a model
FINITE = np.finfo(float).max


class CoverSearch:
    """It makes the *value* least: the greatest, over the stages, of the longest trip over that stage's reference.

    Attributes:
        order, costs, value: The best order so far, whose prefixes obey the quotas.
        bound: No order has a smaller value.
        stage, customer, weight: The elements of the working sets, with their weights in the local search.
        shown, evidence: For a single stage, the bound that weights on the first elements show, and those weights.
    """

    def __init__(
        self,
        trips: TripFinder,
        quotas: Sequence[Quota],
        order: Indices,
        seed: int | Sequence[int] = 0,
        reference: Floats | None = None,
        working: Sequence[Indices] = (),
    ) -> None:
        self.trips, self.settings, self.quotas = trips, trips.settings, quotas
        self.sizes = [quota.size for quota in quotas]
        self.reference = np.ones(len(quotas)) if reference is None else reference
        self.order = order[: self.sizes[-1]].astype(np.int64)
        self.costs = trips.costs(self.order, self.sizes)
        self.stage = np.repeat(np.arange(len(working)), list(map(len, working))).astype(np.int64)
        self.customer = np.concatenate([np.empty(0, np.int64), *working])
        self.weight = np.ones(len(self.stage), np.int64)
        self.bound = self.shown = 0.0
        self.evidence = Packing(0.0, np.empty(0), np.zeros(len(quotas[0].rules.limit)))
        self._rng = np.random.default_rng(seed)
        self._rules = weighting.StagedRules.of(quotas)
        self._walk = self.order.copy()  # where the local search stands
        self._lists: list[Indices] = []  # of the elements' sites, at these radii
        self._radii = np.full(len(quotas), -1.0)
        self._stride = LONGEST_STRIDE  # the share of the gap by which the next try is below the best
        self._beyond_weights = math.inf, 0  # a value that the LP did not rule out, with so many elements

    @property
    def value(self) -> float:
        return self._value(self.costs)

    def _value(self, costs: Floats) -> float:
        return float(np.where(costs > 0, ratios(costs, self.reference), 0.0).max())

    def is_within(self, gap: float) -> bool:
        return self.bound >= self.value * (1 - gap) * (1 - 4 * SAME)

    def working(self, t: int) -> Indices:
        return self.customer[self.stage == t]

    def below(self, value: float) -> Floats:
        """The radii within which an order has a smaller value."""
        if value == math.inf:
            return FINITE * (self.reference > 0)
        return value * self.reference * (1 - SAME)

    # Given radii

    def covers(self, radii: Floats, allowance: Allowance) -> Covers:
        if not np.array_equal(radii, self._radii):
            self._lists, self._radii = [], radii
        new = slice(len(self._lists), None)
        for u, radius in zip(self.customer[new].tolist(), radii[self.stage[new]].tolist()):
            self._lists.append(np.flatnonzero(self.trips.row(u) <= radius).astype(np.int32))
            allowance.spend(self.trips.row_work)
        covers = Covers.of(self.stage, self._lists, self.trips.n)
        allowance.spend(8 * len(covers.site) + 5 * covers.n + 300 * len(self.stage) + 1e5)
        return covers

    def _holds(self, order: Indices, radii: Floats, allowance: Allowance) -> bool:
        """Whether it keeps everyone within the radii. If not, each site's farthest customer joins the search."""
        costs, outside = [], []
        for radius, (trip, place) in zip(radii, self.trips.along(order, self.sizes)):
            costs.append(trip.max())
            far = np.flatnonzero(trip > radius)
            farthest = np.zeros(len(order))
            np.maximum.at(farthest, place[far], trip[far])
            far = far[trip[far] == farthest[place[far]]]
            outside.append(far[np.unique(place[far], return_index=True)[1]])
        allowance.spend((len(order) + 3 * len(radii)) * self.trips.column_work)
        is_obeyed = obeys(order, self.quotas)
        holds = is_obeyed and not any(map(len, outside))
        value = self._value(np.array(costs))
        if (is_obeyed and value < self.value) or (holds and value == self.value):
            self.order, self.costs = order.copy(), np.array(costs)
        new = [np.setdiff1d(far, self.working(t)) if len(far) else far for t, far in enumerate(outside)]
        added = np.repeat(np.arange(len(new)), list(map(len, new)))
        self.stage, self.customer = np.append(self.stage, added), np.concatenate([self.customer, *new])
        self.weight = np.append(
            self.weight, np.full(len(added), int(np.median(self.weight)) if len(self.weight) else 1)
        )
        return holds

    def attempt(self, radii: Floats, allowance: Allowance) -> bool:
        """Seek an order within the radii by the local search."""
        while not allowance.stop and self.settings.heuristics:
            covers, before = self.covers(radii, allowance), len(self.stage)
            state = self.sizes, self._walk, self.weight, self.settings.tries, self._rng
            if not weighting.covered(covers, self._rules, *state, allowance):
                break
            if self._holds(self._walk, radii, allowance):
                return True
            if len(self.stage) == before:  # only rounding keeps it from holding
                self.restart()
                break
        return False

    def restart(self) -> None:
        """From the best order, with even weights."""
        self._walk = self.order.copy()
        self.weight[:] = 1

    def decide(self, radii: Floats, work: float, allowance: Allowance) -> bool | None:
        """Whether any order is within the radii, by HiGHS. None if that stays open, as it may beyond so much work."""
        from . import milp

        is_exact = not self.settings.heuristics
        while not allowance.stop:
            covers, before = self.covers(radii, allowance), len(self.stage)
            if (np.diff(covers.start) == 0).any():
                return False
            kept = np.ones(covers.n, bool)
            if not has_rules(self.quotas) and before:
                kept, sorting = covers.undominated()
                covers = covers.among(kept)
                allowance.spend(sorting)
            entries = len(covers.site) + ENTRIES_PER_PAIR * (covers.n * len(radii) + before)
            root = entries * (LOADING_WORK + self.settings.work_per_entry * math.sqrt(before))
            if (root > work and not is_exact) or not can_load(entries // ENTRIES_PER_PAIR, allowance):
                return None
            nodes = 1 + 20 * work / (root + 1) if not is_exact else math.inf
            sets, is_sure = milp.cover(covers, np.flatnonzero(kept), self.quotas, nodes, allowance)
            allowance.spend(2e6 + LOADING_WORK * entries)
            work -= root
            if sets is None:
                return False if is_sure else None
            self._walk = self._as_order(sets)
            if self._holds(self._walk, radii, allowance):
                return True
            if len(self.stage) == before:
                return None
            if self.briefly(radii, root + 1e6, allowance):
                return True
        return None

    def briefly(self, radii: Floats, work: float, allowance: Allowance) -> bool:
        part = allowance.part(work=min(work, allowance.work_left))
        found = self.attempt(radii, part)
        allowance.spend(part.spent)
        return found

    def _as_order(self, sets: Sequence[Indices]) -> Indices:
        """A set that is too small gets sites that open later anyway, or else any of the best order's."""
        ranked = np.concatenate([*sets, self.order])
        return ranked[np.sort(np.unique(ranked, return_index=True)[1])][: self.sizes[-1]].astype(np.int64)

    def _next_value(self, radii: Floats) -> float:
        """The least value of an order that is not within these radii. The working sets tell none in between apart."""
        least = np.full(len(radii), math.inf)
        for t, u in zip(self.stage.tolist(), self.customer.tolist()):
            row = self.trips.row(u)
            least[t] = row.min(where=row > radii[t], initial=least[t])
        return float(ratios(least, self.reference).min())

    # The least value

    def descend(self, work: float, allowance: Allowance) -> None:
        """Lower the value by the local search, in strides that shorten where one fails."""
        end = allowance.spent + work
        while not self.is_within(0.0) and allowance.spent < end and not allowance.stop and self.settings.heuristics:
            value = self.value
            goal = value - self._stride * (value - max(self.bound, value / 2)) if value < math.inf else value
            is_found = self.briefly(self.below(goal), work / (8 if self._stride else 2), allowance)
            if not is_found and not self._stride:
                return
            if is_found:
                self._stride = min(LONGEST_STRIDE, max(SHORTEST_STRIDE, 1.5 * self._stride))
            else:
                self._stride = self._stride / 3 if self._stride > SHORTEST_STRIDE and value < math.inf else 0.0
            self.weight = 1 + self.weight // 2

    def weigh(self, work: float, allowance: Allowance, goal: float | None = None) -> None:
        """For a single stage: raise the bound that weights show, by bisection. It tries the `goal` first."""
        if not len(self.stage):
            self._holds(self.order, self.below(self.value), allowance)
        high, elements = self._beyond_weights
        high = min(self.value, high if len(self.stage) < 1.05 * elements else math.inf)
        end = allowance.spent + work
        for turn in count():
            is_near = self.shown >= high * (1 - self.settings.weights_tolerance * (turn > 0) - 4 * SAME)
            if is_near or allowance.spent > end or allowance.stop or not len(self.stage):
                return
            value = (
                goal if goal and not turn else high if high == math.inf else max(self.shown, 0.6 * high) / 2 + high / 2
            )
            part = allowance.part(work=work / 4)
            if self.rule_out(self.below(value), part).value <= self.sizes[0] + packing.MARGIN:
                high = value
                self._beyond_weights = self._beyond_weights if part.is_spent else (value, len(self.stage))
            allowance.spend(part.spent)
            if high == math.inf:
                return

    def rule_out(self, radii: Floats, allowance: Allowance) -> Packing:
        """Weights for a single stage. If they rule out the radii, the bounds rise."""
        start = np.append(self.evidence.weight, np.zeros(len(self.stage) - len(self.evidence.weight)))
        found = packing.packing(self.covers(radii, allowance), self.quotas[0], start.clip(max=1), allowance)
        if found.value > self.sizes[0] + packing.MARGIN:
            self.shown, self.evidence = self._next_value(radii), found
            self.bound = max(self.bound, self.shown)
        return found

    def prove(self, value: float, work: float, allowance: Allowance) -> bool:
        """Find an order below the value, or raise the bound to it. Returns whether either was done."""
        answer = self.decide(radii := self.below(value), work, allowance)
        if answer is False:
            self.bound = max(self.bound, self._next_value(radii))
        return answer is not None

    def solve(self, gap: float, allowance: Allowance) -> None:
        """In ever longer turns of the local search, HiGHS and the weights, until the gap is closed."""
        work = self.settings.first_turn
        is_weighed = len(self.quotas) == 1 and self.settings.use_weights
        while not self.is_within(gap) and not allowance.stop:
            if len(self.quotas) == 1:
                allowance.report(f"Closing a gap of {1 - self.bound / self.value if self.value < math.inf else 1:.3%}")
            work = min(work, allowance.work_left / 2 + self.settings.first_turn)
            self.descend(work, allowance)
            if is_weighed and not self.is_within(gap):
                self.weigh(
                    work / 2, allowance, self.value * (1 - gap) if self.shown > 0.98 * self.value * (1 - gap) else None
                )
            part = allowance.part(share=0.3, work=work)
            reach = 1.0  # the share of the gap that HiGHS is asked to close
            while not self.is_within(gap) and not part.stop and reach > 0.1:
                goal = self.value * (1 - gap)
                goal = self.bound + reach * (goal - self.bound) if reach < 1 and goal < math.inf else goal
                reach = reach if self.prove(goal, work / 2, part) else reach / 3
            allowance.spend(part.spent)
            work *= self.settings.growth
