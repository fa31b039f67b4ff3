"""The costing in which sites fill up."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..medians.solution import SaddlePoint, Solution
from ..problem.distances import is_whole
from ..problem.lists import EPSILON
from ..problem.ratios import Savings
from ..ruled import relaxation
from ..ruled.anneal import ChainAnnealer
from ..ruled.costing import Bound, Costing, StageModel
from ..ruled.incumbent import RuledIncumbent
from ..ruled.rows import Choice, Rows
from ..ruled.settings import RuledSettings
from ..runtime.allowance import Allowance, OutOfTime
from . import exchanges, knapsack, transport
from .anneal import CALL_WORK, FlowAnnealer
from .depots import Assigned, Depots
from .model import stage_model
from .root import CapacitatedRoot

MOST_ANNEALED = 2e7  # customers times stages. An annealer takes 20 bytes for each.
# Among sites that cover as much, that with most unserved weight in reach is taken. It leaves later sites most room.
CROWDING = 1e-9


class Capacitated(Costing):
    """A stage's `unheld` weight pays the charge under every set, and no cost or bound here includes that."""

    overstates = True
    greedy_share = 0.4  # on large inputs, little else improves an order
    second_effort = 0.0  # a wide gap is the LP's own

    def __init__(self, depots: Depots) -> None:
        self.depots, self.problem, self.n = depots, depots.problem, depots.n
        # With whole capacities, some best assignment is in whole units of weight.
        self.whole = self.problem.whole and is_whole(depots.capacity)
        today = depots.today
        start = today.travel + depots.charge * today.unserved if self.problem.judges_savings else 0.0
        self.yardstick = Savings(start) if self.problem.judges_savings else self.problem.yardstick

    def _assigned(self, sites: Indices) -> Assigned:
        """From the prices of the same set without its last site, if those are known."""
        return self.depots.assigned(sites, self.depots.remembered(sites[:-1]) or self.depots.today)

    def cost(self, choice: Choice, sites: Indices) -> float:
        return self.depots.cost(self._assigned(sites), choice.unheld)

    def floor(self, choice: Choice) -> float:
        return 0.0 if choice.unheld else float(self.problem.least.sum())

    def usual_work(self, k: int, settings: RuledSettings) -> float:
        """About eight rounds of the augmented Lagrangian."""
        return settings.usual_flow_work + settings.usual_flow_passes * self.depots.pass_work + 2e5 * self.problem.m

    def lacking(self, sites: Indices, most: int) -> Rows | None:
        """By Hall's theorem, some customers then have more weight than the open sites that they reach can hold.

        Those are the unserved, and all who share a site with them, again and again. Each such group gives a row.
        """
        depots = self.depots
        if depots.charge < math.inf or not (assigned := self._assigned(sites)).is_short:
            return None
        flow = depots.flow(np.sort(sites), assigned)
        in_need = transport.radii(flow, depots.fallback) > depots.fallback / 2
        in_need &= depots.is_charged
        rows = []
        for group in _groups(flow, in_need)[:most]:
            need = float(depots.weight[group].sum())
            held = np.minimum(depots.capacity, depots.within_reach(group))
            need -= float(held[self.n :].sum())
            rows.append((np.flatnonzero(held[: self.n]), -held[: self.n][held[: self.n] > 0], -need * (1 - 1e-12)))
        found = Rows.of(rows, self.n)
        # Rounding may leave a set that misses by a hair. Then at least that set is ruled out, with all within it.
        others = np.setdiff1d(np.arange(self.n), sites)
        return found.then(Rows.of([(others, -1.0, -1.0)], self.n)) if found.allow(sites) else found

    def _radius(self, sites: Indices) -> Floats:
        return transport.radii(self.depots.flow(np.sort(sites), self._assigned(sites)), self.depots.fallback)

    def savings(self, sites: Indices, allowance: Allowance | None = None) -> Floats:
        depots = self.depots
        flow = depots.flow(np.sort(sites), self._assigned(sites))
        gain = depots.gains(transport.radii(flow, depots.fallback), allowance)[0][: self.n]
        if depots.longest:
            return gain
        crowd = self.problem.gains(flow.unserved)[: self.n]
        return gain * (1 + CROWDING * crowd / (crowd.max() or 1.0))

    def most_saving(self, sites: Indices, worth: Floats, site_costs: Floats, allowance: Allowance) -> int:
        """By duality, no site saves more than it gains at the prices. So few have to get a flow."""
        depots, now = self.depots, self._assigned(sites)
        before = exchanges.penalised(depots, now)
        best, most = int(worth.argmax()), 0.0
        for f in np.argsort(-worth, kind="stable").tolist():
            if worth[f] <= most * (1 + 10 * CROWDING) or allowance.stop:
                break
            flow = depots.flow(more := np.sort(np.append(sites, f)), now)
            allowance.spend(CALL_WORK + flow.work)
            saved = before - exchanges.penalised(depots, depots.summed(more, flow))
            if saved / site_costs[f] > most * (1 + CROWDING):
                best, most = f, saved / site_costs[f]
        return best

    def savings_among(self, new: Indices, before: Indices) -> Callable[[Indices], Floats]:
        depots, columns = self.depots, self.depots.columns(new)

        def savings(taken: Indices) -> Floats:
            radius = self._radius(np.append(before, new[taken]))
            return knapsack.gains(columns, depots.weight, depots.capacity[new], radius)[0]

        return savings

    def maybe_idle(self, sites: Indices) -> Indices:
        assigned = self._assigned(sites)
        return assigned.sites[exchanges.losses(self.depots, assigned) == 0]

    def plan_effort(self, sites: int) -> float:
        """A move takes a flow at each stage, and flows grow with the sites."""
        return min(4.0, sites / 12)

    def pivots(self, stages: int, count: int) -> Indices:
        """Late ones, since sites conflict only once there are enough of them to compete for the customers."""
        return np.linspace(stages / 2, stages, count).round().clip(min=1).astype(int) - 1

    def annealer(
        self,
        pool: Mask,
        choices: Sequence[Choice],
        solutions: Sequence[Solution],
        rng: np.random.Generator,
        settings: RuledSettings,
        allowance: Allowance,
    ) -> ChainAnnealer:
        if self.problem.m * len(choices) > MOST_ANNEALED:
            raise OutOfTime  # no run would get past a few moves
        return FlowAnnealer(self.depots, np.flatnonzero(pool), choices, [one.dual for one in solutions])

    @cached_property
    def _plain_saddle(self) -> SaddlePoint:
        radius = self._radius(np.empty(0, np.int64))
        return SaddlePoint(radius * self.depots.weight, self.depots.gains(radius)[0], np.zeros(self.n))

    def plain_saddle(self) -> SaddlePoint:
        """What each customer pays today. Where every new site would fill up, those are the best multipliers."""
        return self._plain_saddle

    def priced(self, choice: Choice, saddle: SaddlePoint, dual: Floats) -> tuple[float, Floats]:
        """A set's net cost only rises with the charge. So the bound may take the greatest radius for that."""
        bound, reduced = relaxation.bound(saddle.multiplier, saddle.gain[: self.n], choice.rows, dual, choice.opening)
        less = saddle.gain[self.n :].sum() + choice.unheld * (saddle.multiplier / self.depots.weight).max()
        return bound - float(less) * (1 + (self.problem.m + self.problem.n) * EPSILON), reduced

    def bounds(self, best: RuledIncumbent, start: Solution, allowance: Allowance) -> Iterator[Bound]:
        root = CapacitatedRoot(best, self.depots, start, allowance)
        yield root.bound
        with suppress(OutOfTime):
            root.relax(allowance)
        yield root.bound
        for value in root.closing(allowance):
            yield root.bound._replace(value=value)

    def stage_model(self, choice: Choice, pool: Mask, known: Solution | None, cutoff: float) -> StageModel:
        return stage_model(self.depots, choice, pool, cutoff)


def _groups(flow: transport.Flow, in_need: Mask) -> list[Mask]:
    """The customers in need, split where they share no open site. The heaviest groups come first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    columns, m = flow.columns, len(in_need)
    site = m + np.repeat(np.arange(len(flow.price)), np.diff(columns.start).astype(np.int64))
    kept = in_need[columns.customer]
    graph = coo_array(
        (np.ones(kept.sum()), (columns.customer[kept].astype(np.int64), site[kept])), (m + len(flow.price),) * 2
    )
    part = connected_components(graph, directed=False)[1][:m]
    short = np.bincount(part, flow.unserved * in_need)
    heaviest = np.argsort(-short, kind="stable")[: np.count_nonzero(short)]
    return [in_need] + [in_need & (part == own) for own in heaviest[:4096] if len(heaviest) > 1]
