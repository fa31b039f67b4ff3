"""The exact finish: the domination LP in HiGHS, by row and column generation, so that it is never written out whole.

Only a few k bind. So a master LP holds a few of them, each with a few sites, and with its costs as Benders cuts. Its
duals give the reduced costs of all the other sites, and those that would lower its value join it. Each other k is then
fitted between its neighbours' openings. Those that do not fit join the master, until all do.

The master has a few cuts for each customer and k, and simplex takes more than linear time in those.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...models import cuts
from ..arrays import Floats, Mask, largest
from ..problem.problem import Problem
from ..problem.ratios import RATIO_TOLERANCE
from ..runtime.allowance import Allowance
from ..runtime.highs import Highs
from .benders import LEAST_DUAL, LP_TOLERANCE, OPTIONS, CutBlock, Relaxation, cost_of
from .best_chain import BestChain, between, completed
from .bound import ChainBound, Positions, bound
from .settings import ChainSettings

#: A k whose row has no dual value gets this ratio weight, since its multipliers are divided by it.
IDLE = 1e-12


class Guess(NamedTuple):
    """What a k joins the master with."""

    y: Floats
    sites: Mask  # the sites that it may use
    multiplier: Floats | None = None
    problem: Problem | None = None  # a problem that has the same costs at this k, but fewer customers


class MasterSolution(NamedTuple):
    value: float  # no chain on the master's sites has a smaller linearised ratio
    anchors: dict[int, Floats]  # openings that attain it; none if time ran out
    ratio_weights: dict[int, float]  # per k, the dual of the row that limits its cost
    multipliers: dict[int, Floats]  # none if the master has all sites
    fees: Floats  # the duals of Σ y = k, in the order of the k


class Master:
    """The domination LP on some of the k."""

    def __init__(self, problem: Problem, optima: Floats, settings: ChainSettings) -> None:
        self.problem = problem
        self.optima = optima
        self.settings = settings
        self.model = cuts.chain()
        self.highs = Highs(self.model, size=2.0**5, **OPTIONS)
        self.steps: dict[int, CutBlock] = {}

    def add(self, k: int, guess: Guess, allowance: Allowance) -> CutBlock:
        optimum = self.optima[k - 1]
        problem = guess.problem or self.problem
        scale = self.problem.yardstick.unit(optimum)
        unit = (scale or problem.ceiling) / problem.m
        lists = problem.lists_of(guess.sites)
        block = cuts.add_step(
            self.model, k, (lists.least / unit).tolist(), lists.label.tolist(), optimum / unit, scale / unit
        )
        self.highs.add_variables([*block.open.values(), *block.pays.values()])
        self.highs.add([block.count, block.competitive, *block.dominates.values()])
        self.steps[k] = step = CutBlock(problem, lists, self.highs, block, unit, self.settings, free=scale == 0)
        if guess.multiplier is None:
            step.seed(guess.y, allowance)
        else:
            step.surround(guess.y, guess.multiplier, allowance)
        return step

    @property
    def has_all_sites(self) -> bool:
        """Then its value is a bound as it stands, and no site has to be priced."""
        return all(len(step.open) == self.problem.n for step in self.steps.values())

    def solve(self, allowance: Allowance) -> MasterSolution:
        """Solve and cut, until no k truly costs more than the master's ratio allows."""
        solved = MasterSolution(1.0, {}, {}, {}, np.empty(0))
        while (outcome := self.highs.attempt(allowance)).finished and outcome.objective is not None:
            duals = self.highs.duals(step.block.competitive for step in self.steps.values())
            weights = {k: max(IDLE, abs(dual) * len(step.pays)) for (k, step), dual in zip(self.steps.items(), duals)}
            priced = {} if self.has_all_sites else self.steps
            multipliers = {k: step.multipliers(weights[k] / len(step.pays)) for k, step in priced.items()}
            fees = -self.highs.duals(self.steps[k].block.count for k in sorted(self.steps))
            solved = MasterSolution(outcome.bound, {}, weights, multipliers, fees)
            points = {k: step.read() for k, step in self.steps.items()}
            for step in self.steps.values():
                step.prune()
            yardstick = self.problem.yardstick
            allowed = yardstick.most(self.optima, yardstick.stated(solved.value) * (1 + LP_TOLERANCE))
            dear = [k for k, (_, paid, _) in points.items() if paid.sum() > allowed[k - 1]]
            if not sum(self.steps[k].separate(*points[k][1:], allowance) for k in dear) and not allowance.stop:
                return solved._replace(anchors={k: point[0] for k, point in points.items()})
        return solved

    def bound_on_all_sites(self, solved: MasterSolution) -> ChainBound:
        """What the duals prove about the chains on all sites."""
        problem = self.problem
        ks = sorted(self.steps)
        ratio_weight = np.array([solved.ratio_weights[k] for k in ks]) / max(1.0, sum(solved.ratio_weights.values()))
        optima = self.optima[np.array(ks) - 1]
        coefficient = ratio_weight / problem.yardstick.unit(optima)
        offset = ratio_weight @ problem.yardstick.offset(optima)
        gain = coefficient[:, None] * [self.steps[k].problem.gains(solved.multipliers[k]) for k in ks]
        total = coefficient @ [solved.multipliers[k].sum() for k in ks]
        return bound(np.array(ks), total, gain, solved.fees, Positions.any(problem.n), problem.m, offset)


def finish(best: BestChain, guesses: Mapping[int, Guess], allowance: Allowance) -> None:
    """Close the best chain's gap, from a master with these k. They include the last, and their sites are nested."""
    problem = best.problem
    joining = dict(guesses)
    held: dict[int, Guess] = {}
    master = Master(problem, best.above, best.settings)
    while not best.closed and joining and not allowance.stop:
        best.solve(joining, allowance)
        best.report(allowance)
        master.optima = best.above
        for k, guess in joining.items():
            step = master.add(k, guess, allowance)
            if guess.multiplier is None:
                step.seed(best.optima[k - 1].y * guess.sites, allowance)
        held |= joining
        solved = master.solve(allowance)
        if not solved.ratio_weights:
            return
        whole = master.has_all_sites
        overall = ChainBound(solved.value, np.empty(0)) if whole else master.bound_on_all_sites(solved)
        best.prove(overall.value, [k for k, weight in solved.ratio_weights.items() if weight > LEAST_DUAL])
        if not solved.anchors:
            return
        target = problem.yardstick.stated(solved.value) * (1 + RATIO_TOLERANCE / 2)
        y, failed = _fill(best, solved.anchors, target, allowance)
        best.offer(y, allowance)
        joining = {k: Guess(y[k - 1], held[min(j for j in held if j > k)].sites) for k in failed}
        if not failed and not whole and not best.closed:  # a new master starts cold, so this comes last
            master = Master(problem, best.above, best.settings)
            joining = _widened(held, solved, overall)


def _widened(held: Mapping[int, Guess], solved: MasterSolution, overall: ChainBound) -> dict[int, Guess]:
    """The master's k again, with the sites that its duals ask for and the next best; nothing if there are none."""
    ks = sorted(held)
    sites = np.array([held[k].sites for k in ks])
    wanted = np.where(sites, -np.inf, overall.margin)
    if not (wanted > 0).any():
        return {}
    more = [largest(row, k + 10 + min(3 * k, np.sum(row > 0))) for k, row in zip(ks, wanted)]
    wider = np.logical_or.accumulate(sites | more)
    return {k: held[k]._replace(y=solved.anchors[k], sites=own) for k, own in zip(ks, wider)}


def _fill(best: BestChain, anchors: dict[int, Floats], ratio: float, allowance: Allowance) -> tuple[Floats, list[int]]:
    """A chain through the anchors that aims at this ratio; and, between each two anchors, the k that misses it most."""
    ks = sorted(anchors)
    y = np.vstack([np.zeros(best.problem.n), completed(anchors)])
    failed: list[int] = []
    for span in pairwise([0, *ks]):
        if misses := _bisect(best, y, span, ratio, allowance):
            failed.append(max(misses, key=misses.__getitem__))
    return completed({k: y[k] for k in best.ks}), failed


def _bisect(best: BestChain, y: Floats, span: tuple[int, int], ratio: float, allowance: Allowance) -> dict[int, float]:
    """Fill in the rows of y inside the span. Returns the k that miss the ratio, with the factor by which they do.

    Where linear interpolation misses, the middle k gets the cheapest openings between those at the two ends, and each
    half is filled in the same way.
    """
    relaxation = Relaxation(best.problem, y[span[1]] > 0, best.settings)

    def factor(k: int) -> float:
        cost = np.array(cost_of(best.problem, y[k], relaxation.lists))
        if best.ratios(cost, best.optima[k - 1].bound) > ratio:
            best.solve([k], allowance)
        return float(best.ratios(cost, best.optima[k - 1].cost)) / ratio

    misses = {}
    spans = [span]
    while spans and not allowance.stop:
        a, b = spans.pop()
        if not (counted := range(max(a + 1, best.ks[0]), b)):
            continue
        y[a + 1 : b] = between(y[a], y[b], b - a)
        if all(not allowance.stop and factor(k) <= 1 for k in counted):
            continue
        k = (counted[0] + counted[-1]) // 2
        y[k] = relaxation.solve(k, y[k].copy(), allowance, low=y[a], high=y[b]).y.clip(y[a], y[b])
        y[a + 1 : k] = between(y[a], y[k], k - a)
        y[k + 1 : b] = between(y[k], y[b], b - k)
        if (own := factor(k)) > 1:
            misses[k] = own
        spans += [(a, k), (k, b)]
    return misses
