"""One k of a chain in PDHG: where it starts, how far it may step, and which sites it works on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask, largest
from ..medians.relaxation import lagrangian
from ..medians.solution import Solution
from ..problem.distances import Matrix
from ..problem.index import residents
from ..problem.lists import Lists
from ..problem.problem import Problem
from ..runtime.allowance import Allowance
from .settings import ChainSettings

#: Listing the working sites, and then finding the gains of all sites, takes this much work for each pair in reach.
PASS_WORK = 3


class LevelCore(NamedTuple):
    """A level's core problem for one round: the lists of its working sites, and the steps of its multipliers."""

    lists: Lists
    step: Floats  # per customer
    requirement_step: float


@dataclass(frozen=True, kw_only=True)
class Level:
    """The state of one k. Its linearised ratio is cost / unit + offset, where the unit is positive and finite."""

    k: int
    unit: float
    offset: float
    ratio_weight: float  # its share in the weighted mean of the levels' ratios
    fee: float  # the Lagrange multiplier of Σ y = k, in units of the weighted ratio
    mean_gain: float  # of its open sites

    pool: Problem  # the problem with only the sites that this level may use
    sites: Indices  # the numbers of those sites in the whole problem

    # These have an entry for each customer of the pool.
    multiplier: Floats
    cluster_weight: Floats  # the weight of all the customers who share its site
    moved: Floats | float = 0.0  # how far its multiplier went in the last round

    # These have an entry for each site of the whole problem.
    y: Floats
    working: Mask
    resident: Indices  # see `residents`

    @property
    def pairs_in_reach(self) -> float:
        """About how many pairs are cheaper than their customer's multiplier."""
        return self.pool.pairs_in_reach(self.k)

    def among(self, allowed: Mask) -> Level:
        """The level without the other sites, whose gains then count as 0."""
        kept = allowed[self.sites]
        return replace(self, pool=replace(self.pool, sites=self.pool.sites[kept], threads=1), sites=self.sites[kept])

    def gains(self, multiplier: Floats, allowance: Allowance) -> Floats:
        gain = np.zeros(len(self.y))
        gain[self.sites] = self.pool.index.gains(multiplier, allowance=allowance).most
        return gain

    def core(self, working: Mask, count: int, step_size: float, settings: ChainSettings) -> LevelCore:
        """The core problem for a round of `count` steps on these sites.

        Its lists end where the multipliers are likely to, going by their last move. That also serves as a trust region,
        since no multiplier passes the end of its list.
        """
        pool = self.pool
        site_gain = min(max(self.mean_gain, settings.least_gain * self.unit / self.k), self.unit)
        share = site_gain * pool.weight / self.cluster_weight
        step = lagrangian.steps(self.multiplier - pool.least, share, step_size)
        leeway = settings.trust * self.moved + (4 if np.any(self.moved) else min(count, 10)) * step
        lists = pool.select(working[self.sites], np.minimum(pool.fallback, self.multiplier + leeway))
        return LevelCore(lists._replace(label=self.sites[lists.label]), step, 2 * step_size * site_gain)

    def after(
        self, lists: Lists, multiplier: Floats, y: Floats, gain: Floats, margin: Floats, settings: ChainSettings
    ) -> Level:
        """The level at the end of a round on these lists, with the working set for the next."""
        used = np.zeros(len(y), bool)
        used[lists.label] = True
        return replace(
            self,
            multiplier=multiplier,
            y=y,
            working=(y > 0) | _promising(margin, used, lists.home[self.resident], self.k, settings.spare_sites),
            mean_gain=float(gain @ y) / self.k,
            cluster_weight=_cluster_weights(lists, y[lists.label], self.k),
            moved=abs(multiplier - self.multiplier),
        )


def level_of(problem: Problem, known: Solution, start: Indices, ratio_weight: float, allowance: Allowance) -> Level:
    """A level that starts at these sites, with the multipliers and the cost of the best known set of as many.

    For k = 1 it takes a pass over all pairs, and may raise `OutOfTime`.
    """
    k = len(start)
    pool = _as_one_customer(problem, allowance) if k == 1 else problem
    unit = problem.yardstick.unit(known.cost)
    y = np.zeros(problem.n)
    y[start] = 1.0
    working = y > 0
    working[known.sites] = True
    if k == 1:  # for the one customer, any multiplier above the costs of the open sites will do
        multiplier = np.minimum(known.cost + unit, pool.fallback)
        mean_gain = unit
    elif known.saddle:
        multiplier = known.saddle.multiplier
        mean_gain = float(np.sort(known.saddle.gain)[-k])
        working |= known.saddle.y > 0
    else:
        multiplier = pool.paid(known.sites)
        mean_gain = 0.0
    return Level(
        k=k,
        unit=unit,
        offset=problem.yardstick.offset(known.cost),
        ratio_weight=ratio_weight,
        fee=ratio_weight * mean_gain / unit,
        mean_gain=mean_gain,
        pool=pool,
        sites=np.arange(pool.n),
        multiplier=multiplier,
        cluster_weight=np.maximum(pool.weight, pool.weight.sum() / k),
        y=y,
        working=working,
        resident=residents(pool.index),
    )


def well_spaced(ks: Sequence[int], score: Floats, count: int) -> list[int]:
    """At most `count` of the k: split them into spans that widen geometrically, and take the top score of each."""
    if len(ks) <= count:
        return list(ks)
    starts = np.geomspace(1, len(ks) + 1, count + 1)[:-1].astype(int) - 1
    starts = np.maximum.accumulate(starts - np.arange(count)) + np.arange(count)  # no span is empty
    return [ks[span[score[span].argmax()]] for span in np.split(np.arange(len(ks)), starts[1:])]


def _as_one_customer(problem: Problem, allowance: Allowance) -> Problem:
    """With one unit of opening in all, every customer takes the same mix of sites. So their costs can be added up."""
    total = problem.costs_alone(allowance)
    table = Matrix(np.where(total < problem.ceiling, total, math.inf)[None])
    return Problem(table, np.zeros(1, np.int64), np.arange(problem.n), np.ones(1), np.full(1, math.inf), threads=1)


def _cluster_weights(lists: Lists, y: Floats, k: int) -> Floats:
    """For each customer, the weight of those who share its nearest open site, per unit of that site's opening."""
    home = lists.select(y > 0, lists.fallback).home
    opening = np.append(np.maximum(y[y > 0], 0.2), 1.0)
    by_site = np.bincount(home, lists.weight, len(opening)) / opening
    by_site[-1] = lists.weight.sum() / k  # customers with no open site in their lists get the mean
    return np.maximum(lists.weight, by_site[home])


def _promising(margin: Floats, working: Mask, cell: Indices, k: int, spare: int) -> Mask:
    """The best of the working sites, and the newcomers that should join them.

    A site's *cell* is the working site that it lies nearest to. The sites of greatest margin tend to lie together, so
    most newcomers are chosen as the best of their cell.
    """
    outside = np.where(working, -np.inf, margin)
    best_in_cell = np.full(cell.max() + 1, -np.inf)
    np.maximum.at(best_in_cell, cell, outside)
    newcomers = largest(np.where(outside == best_in_cell[cell], outside, -np.inf), k + spare) | largest(outside, spare)
    return newcomers | largest(np.where(working, margin, -np.inf), 2 * (k + spare))
