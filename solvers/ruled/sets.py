"""Good sets for one stage: annealing on a pool of likely sites."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..medians.heuristics import seeding
from ..problem.index import SELECT_WORK, chosen, draw
from ..runtime.allowance import Allowance
from .anneal import Goal
from .incumbent import RuledIncumbent
from .list_anneal import ListAnnealer

GROWTH = 1.5  # a first set that has grown by this factor gets a larger sample


def first_set(best: RuledIncumbent, allowance: Allowance) -> Mask:
    """Improve the incumbent on a sample of the sites, and return that. The sample grows with the set."""
    index, settings = best.index, best.settings
    score = draw(index, best.rng)
    while True:
        k, cost = best.k, best.cost
        size = settings.sample_per_site * k + 4 * settings.spare_sites
        sample = seeding.sample_of(index, score, size, best.rng, allowance) | chosen(index, best.sites)
        improve(best, sample, None, allowance)
        if allowance.stop or (best.k < GROWTH * k and GROWTH * best.cost >= cost):
            return sample


def rounded(best: RuledIncumbent, y: Floats) -> Indices | None:
    """A set that obeys, and takes the sites by their fractional openings, as far as those are half open."""
    used = y > 0
    used[best.sites] = True
    sites = best.choice.rows.among(used)[0].extended(np.empty(0, np.int64), lambda _: y[used] - 0.5)
    return None if sites is None else np.flatnonzero(used)[sites]


def improve(
    best: RuledIncumbent,
    pool: Mask,
    dual: Floats | None,
    allowance: Allowance,
    start: Indices | None = None,
    work: float = math.inf,
) -> None:
    """Anneal from the incumbent, or from another set in the pool. It is a quick run, unless it is given its work."""
    settings, index = best.settings, best.index
    if not settings.heuristics or allowance.overdue:
        return
    start = best.sites if start is None else start
    pool = pool | chosen(index, best.sites) | chosen(index, start)
    lists = index.select(pool, best.reaching(settings.annealing_horizon))
    allowance.spend(2 * SELECT_WORK * lists.pairs)
    annealer = ListAnnealer(lists, [best.choice], [dual])
    worth = _worth_of_a_site(best)
    moves = settings.quick_moves * len(lists.label) if work == math.inf else math.inf
    goal = Goal(np.array([best.cost]), np.array([worth]), 1.0)
    part = allowance.part() if allowance.is_spent else allowance  # a first run is worth going over the work
    level = annealer.run(annealer.levels([start]), goal, settings.set_temperatures, moves, work, best.rng, part)[1]
    best.offer(*annealer.chain(level))


def _worth_of_a_site(best: RuledIncumbent) -> float:
    """The mean loss from closing an open site, where no customer counts for more than all that could be saved."""
    first, second = best.reaching(1), best.reaching(2)
    most = best.cost - float(best.index.least.sum())
    return min(float((second - first).sum()), most) / best.k or most or 1.0
