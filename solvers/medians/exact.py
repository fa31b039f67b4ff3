"""One k-median, from the first set to the proof.

1. Swaps on a sample of the sites give a first set.
2. PDHG solves the LP relaxation, whose openings lead to better sets.
3. Reduced-cost fixing rules out what no better set uses.
4. What is left is decomposed into regions, and each is closed by branch and bound, or in HiGHS.

Where PDHG cannot solve the LP, as when going unserved costs far more than any trip, steps 3 and 4 have no multipliers
to work with. A small problem of that kind goes to HiGHS whole.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Indices, largest
from ..problem.index import chosen
from ..problem.lists import Lists
from ..problem.problem import Problem
from ..runtime.allowance import Allowance, OutOfTime, Status
from ..runtime.memory import TooLarge
from .branching import dominance, milp
from .branching.tree import is_settled
from .decomposition.regions import Regions
from .heuristics import greedy
from .heuristics.incumbent import TOLERANCE, Incumbent
from .matheuristics import annealing
from .matheuristics.recombination import recombine
from .relaxation.node import Node
from .relaxation.root import Root, first_node
from .settings import MedianSettings
from .solution import SaddlePoint, Solution, verdict


def k_median(
    problem: Problem,
    k: int,
    allowance: Allowance,
    *,
    gap: float = 0.0,
    seed: int = 0,
    start: Solution | None = None,
    settings: MedianSettings = MedianSettings(),
) -> Solution:
    """The best k sites, to within the gap or as far as the allowance goes. `start` is an earlier try to go on from."""
    if twins := problem.without_twins:
        return _among_twins(problem, *twins, k, allowance, gap, seed, start, settings)
    rng = np.random.default_rng([seed, k])
    index = problem.index_at(k)
    best = Incumbent(index, k, rng, problem.whole, problem.ceiling, gap, TOLERANCE, problem.yardstick, settings)
    bound = float(problem.least.sum())
    saddle = stop = None
    if start:
        best.offer(start.sites)
        bound = max(bound, start.bound)
        saddle = start.saddle
    try:
        if is_settled(first_node(best), best, allowance):
            bound = best.cost
        else:
            root = Root(best, allowance, (saddle.multiplier, saddle.y) if saddle else None)
            for reached in _bounds(root, allowance, problem.threads):
                bound = max(bound, reached)
                saddle = SaddlePoint(root.node.multiplier, root.gain, root.node.y)
    except OutOfTime:
        pass
    except (TooLarge, MemoryError):
        stop = Status.MEMORY_LIMIT
        allowance.starved.set()
    if best.cost == math.inf:  # the search was cut short before it had any set
        best.offer(greedy.hasten(index, [], k))
    found = verdict(problem, best.sites, best.cost, best.settle(bound), gap, stop or allowance.stop)
    return replace(found, saddle=saddle)


def _among_twins(
    problem: Problem,
    distinct: Problem,
    number: Indices,
    k: int,
    allowance: Allowance,
    gap: float,
    seed: int,
    start: Solution | None,
    settings: MedianSettings,
) -> Solution:
    """A second site in one place helps nobody, so the search needs only one of each. `number` says which."""
    first = np.unique(number, return_index=True)[1]
    if k >= distinct.n:
        sites = _filled(first, k, problem.n)
        cost = problem.cost_of(sites)
        return verdict(problem, sites, cost, cost, gap, None)
    if start:
        saddle = start.saddle
        if saddle:
            saddle = SaddlePoint(saddle.multiplier, saddle.gain[first], np.bincount(number, saddle.y).clip(max=1))
        start = replace(start, sites=_filled(number[start.sites], k, distinct.n), saddle=saddle)
    found = k_median(distinct, k, allowance, gap=gap, seed=seed, start=start, settings=settings)
    saddle = found.saddle
    if saddle:
        saddle = SaddlePoint(saddle.multiplier, saddle.gain[number], np.bincount(first, saddle.y, problem.n))
    return replace(found, sites=first[found.sites], saddle=saddle)


def _filled(sites: Indices, k: int, n: int) -> Indices:
    """These sites without repeats, and as many others of the n as make k."""
    return np.flatnonzero(largest(np.isin(np.arange(n), sites).astype(float), k))


def _bounds(root: Root, allowance: Allowance, threads: int) -> Iterator[float]:
    """Ever higher bounds: solve the LP, rule out what no better set uses, and close the gap on the rest."""
    best, settings = root.best, root.settings
    most_pairs = settings.most_pairs
    is_covering = dominance.is_covering(best.index)
    horizon = 2**30 if is_covering else settings.horizon  # covering lists have no far end to cut
    root.relax(allowance)
    if best.k > settings.dive_above and root.node.bound < best.cutoff and not allowance.stop:
        root.improve(allowance, diving=True)
    bound = root.node.bound
    yield bound
    says_little = best.gap_to(bound) > settings.stalled  # the answer would, without HiGHS
    # Near full coverage the bound is near 0, so every root looks stalled. With many sites, annealing does far better.
    suits_highs = says_little or not is_covering or best.k <= settings.covering_sites
    if root.is_stalled and allowance.work_limit == math.inf and suits_highs:
        bound = _in_highs(root, settings.most_milp_pairs, allowance)
    elif root.is_stalled and says_little:
        bound = _in_highs(root, min(settings.brief_milp_pairs, settings.most_milp_pairs), allowance)
    yield bound
    while bound < best.cutoff and not allowance.stop:
        node = root.reduced(horizon, most_pairs, allowance)
        if node is None:
            root.relax(allowance)
            root.improve(allowance, diving=True)
            bound = max(bound, root.node.bound)
            most_pairs *= 1.05  # so that a gap which will not narrow is taken on in the end
        else:
            bound = max(bound, _by_regions(root, node, allowance, threads))
            horizon *= 4
        yield bound


def _in_highs(root: Root, most_pairs: int, allowance: Allowance) -> float:
    """Solve all that reduced-cost fixing leaves as one model, if that is small. Returns a bound."""
    best = root.best
    bound = root.node.bound
    scaled_for = math.inf
    # A far better set calls for another model, since the last one was scaled for much greater costs.
    while isinstance(best.index, Lists) and bound < best.cutoff < scaled_for / 2 and not allowance.stop:
        scaled_for = best.cutoff
        node, most = root.node.reduced(root.gain, best.cutoff)
        if not 1 < node.k < len(node.y) or milp.size_of(node.lists) > most_pairs:
            break
        bound = max(bound, milp.close(node, most, best, allowance))
    return bound


def _by_regions(root: Root, node: Node[Lists], allowance: Allowance, threads: int) -> float:
    """Go on until the gap is closed, or a set turns up that is cheap only because the node's lists were cut short."""
    best, heuristics = root.best, root.settings.heuristics
    is_covering = dominance.is_covering(node.lists) and 0 < node.k < len(node.y)
    if is_covering:
        node = dominance.undominated(node)
    if node.k in (0, len(node.y)):
        best.offer(node.rounded(node.y))
        return min(best.cutoff, node.lists.cost_of(np.arange(node.k)))
    annealer = annealing.SetAnnealer(node, best, threads) if is_covering and heuristics else None
    if annealer:
        annealer.keep_up(allowance)
    regions = Regions(node, best, allowance, threads)
    last = np.empty(0, int)
    while (sites := regions.solve(allowance)) is not None:
        if not np.array_equal(sites, last):
            last = sites
            root.polish(np.concatenate([node.opened, node.lists.label[sites]]), allowance)
            if heuristics and regions.bound < best.cutoff and len(regions) > 1 and not allowance.stop:
                recombine(regions.node, chosen(node.lists, sites), best, regions.work / 4, allowance)
        if regions.bound >= best.cutoff or allowance.stop or node.lists.cost_of(sites) < best.cutoff:
            break
        regions.settle_disputes(sites)
        if annealer:
            annealer.keep_up(allowance)
    return regions.bound
