"""Greedy choices by gain for the money, within the rows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..arrays import Floats, Indices
from ..problem.index import draw
from ..runtime.allowance import Allowance, OutOfTime
from .costing import Costing
from .rows import Choice, Choosing, Rows

STALE = 1.15  # rough savings are taken anew once the sites have grown by this factor


def value_for_money(costing: Costing, sites: Indices, site_costs: Floats, allowance: Allowance | None = None) -> Floats:
    """What each site would save beside these, over its cost. A site that helps and is free comes before all others."""
    return costing.savings(sites, allowance) / _never_free(site_costs)


def _never_free(site_costs: Floats) -> Floats:
    return np.maximum(site_costs, 1e-30 * site_costs.max() or 1.0)


def guessed_value(costing: Costing, site_costs: Floats, seed: int) -> Floats:
    """A random stand-in for that, which takes no pass: it favours cheap sites where the weight is."""
    pull = draw(costing.problem.index, np.random.default_rng(seed))[: costing.n]
    return pull / (site_costs + (1e-3 * site_costs.mean() or 1.0))


def by_true_savings(costing: Costing, site_costs: Floats, allowance: Allowance) -> Choosing:
    return lambda sites, worth: costing.most_saving(sites, worth, _never_free(site_costs), allowance)


def greedy_chain(
    costing: Costing, stages: Sequence[Rows], site_costs: Floats, allowance: Allowance, work: float
) -> tuple[list[Indices] | None, bool]:
    """None if that runs into a stage that it cannot obey. Also whether it is truly greedy.

    It is not if time ran out, or if it took more than this work to find which sites truly save most.
    """
    # The trials leave half of the time. With no work they get all of it, so that their clock marks no run as cut short.
    trials = allowance.part(share=0.5 if work else 1.0, work=work)
    guess: list[tuple[int, Floats]] = []  # each with the number of sites that it was made for

    def score(sites: Indices) -> Floats:
        if not guess and not allowance.stop:
            with suppress(OutOfTime):
                return value_for_money(costing, sites, site_costs, allowance)
        if not guess or len(sites) > STALE * guess[-1][0]:
            guess.append((len(sites), costing.rough_savings(sites) / _never_free(site_costs)))
        return guess[-1][1]

    def choose(sites: Indices, worth: Floats) -> int:
        return int(worth.argmax()) if guess else by_true_savings(costing, site_costs, trials)(sites, worth)

    chain = [np.empty(0, np.int64)]
    for rows in stages:
        if (sites := rows.extended(chain[-1], score, choose)) is None:
            return None, False
        chain.append(sites)
    return chain[1:], not guess and not (costing.overstates and trials.stop)


def in_order(
    costing: Costing, chain: Sequence[Indices], site_costs: Floats, choose: Choosing, first: Indices
) -> Indices:
    """One order that opens each set in turn. Within each, what saves most for its money comes first.

    It begins with the sites `first`, as they are.
    """
    order = first
    for sites in chain:
        new = np.setdiff1d(sites, order)
        if len(new) > 1:
            savings, taken = costing.savings_among(new, order), np.empty(0, np.int64)
            worth = np.full(costing.n, -math.inf)
            while len(taken) < len(new):
                worth[new] = savings(taken) / _never_free(site_costs)[new]
                worth[new[taken]] = -math.inf
                taken = np.append(taken, np.searchsorted(new, choose(np.append(order, new[taken]), worth)))
            new = new[taken]
        order = np.append(order, new)
    return order


def filled(
    costing: Costing, chain: Sequence[Indices], stages: Sequence[Rows], site_costs: Floats, allowance: Allowance
) -> list[Indices]:
    """The chain with whatever more its money buys, as early as the rows of all later stages allow."""
    chain = list(chain)
    with suppress(OutOfTime):
        for t in reversed(range(len(chain))):
            while not allowance.stop:
                fits = stages[t].completing(chain[t])
                for rows, sites in zip(stages[t + 1 :], chain[t + 1 :]):
                    fits &= rows.completing(sites) | np.isin(np.arange(costing.n), sites)
                if (
                    not fits.any()
                    or not (worth := fits * value_for_money(costing, chain[t], site_costs, allowance)).any()
                ):
                    break
                longer = [np.union1d(sites, [worth.argmax()]) for sites in chain[t:]]
                if not all(map(Rows.allow, stages[t:], longer)):
                    break
                chain[t:] = longer
    return chain


def without_idle(
    costing: Costing, chain: Sequence[Indices], choices: Sequence[Choice], site_costs: Floats
) -> list[Indices]:
    """The chain with each site put off for as long as it helps nobody and no row needs it, the dearest first."""
    chain = list(chain)
    for t, choice in enumerate(choices):
        idle = np.setdiff1d(costing.maybe_idle(chain[t]), chain[t - 1] if t else [])
        cost = costing.cost(choice, chain[t])
        for f in idle[np.argsort(-site_costs[idle], kind="stable")]:
            rest = chain[t][chain[t] != f]
            if choice.rows.allow(rest) and costing.cost(choice, rest) <= cost:
                chain[t] = rest
    return chain
