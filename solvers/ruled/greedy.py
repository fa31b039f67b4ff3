"""Greedy choices by gain for the money, within the rows."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..arrays import Floats, Indices
from ..problem.index import Index, chosen, draw
from ..runtime.allowance import Allowance, OutOfTime
from .rows import Rows


def value_for_money(index: Index, sites: Indices, site_costs: Floats, allowance: Allowance | None = None) -> Floats:
    """What each site would save beside these, over its cost. A site that helps and is free comes before all others."""
    paid = index.nth_cost(chosen(index, sites), 1) if len(sites) else index.dearest
    gain = index.gains(paid, allowance=allowance).most
    return gain / np.maximum(site_costs, 1e-30 * site_costs.max() or 1.0)


def guessed_value(index: Index, site_costs: Floats, seed: int) -> Floats:
    """A random stand-in for that, which takes no pass: it favours cheap sites where the weight is."""
    return draw(index, np.random.default_rng(seed)) / (site_costs + (1e-3 * site_costs.mean() or 1.0))


def greedy_chain(
    index: Index, stages: Sequence[Rows], site_costs: Floats, allowance: Allowance
) -> tuple[list[Indices] | None, bool]:
    """None if that runs into a stage that it cannot obey. Also whether it is truly greedy, or time ran out first."""
    guess: list[Floats] = []

    def score(sites: Indices) -> Floats:
        if not guess and not allowance.stop:
            with suppress(OutOfTime):
                return value_for_money(index, sites, site_costs, allowance)
        if not guess:
            guess.append(guessed_value(index, site_costs, 0))
        return guess[0]

    chain = [np.empty(0, np.int64)]
    for rows in stages:
        if (sites := rows.extended(chain[-1], score)) is None:
            return None, False
        chain.append(sites)
    return chain[1:], not guess


def in_order(index: Index, chain: Sequence[Indices], site_costs: Floats) -> Indices:
    """One order that opens each set in turn. Within each, what gains most for its money comes first."""
    order = np.empty(0, np.int64)
    for sites in chain:
        new = np.setdiff1d(sites, order)
        if len(new) > 1:
            paid = index.nth_cost(chosen(index, order), 1) if len(order) else index.dearest
            lists = index.select(chosen(index, new), paid)
            taken = np.empty(0, np.int64)
            for _ in new:
                opened = chosen(lists, taken)
                worth = lists.gains(lists.nth_cost(opened, 1)).most / site_costs[new].clip(min=1e-200)
                taken = np.append(taken, np.where(opened, -1.0, worth).argmax())
            new = new[taken]
        order = np.append(order, new)
    return order


def without_idle(index: Index, chain: Sequence[Indices], stages: Sequence[Rows], site_costs: Floats) -> list[Indices]:
    """The chain with each site put off for as long as it helps nobody and no row needs it, the dearest first."""
    chain = list(chain)
    for t, rows in enumerate(stages):
        new = np.setdiff1d(chain[t], chain[t - 1] if t else [])
        loss = index.select(chosen(index, chain[t]), index.fallback).gains(index.nth_cost(chosen(index, chain[t]), 2))
        idle = np.intersect1d(new, np.sort(chain[t])[loss.most == 0])
        cost = index.cost_of(chain[t])
        for f in idle[np.argsort(-site_costs[idle], kind="stable")]:
            rest = chain[t][chain[t] != f]
            if rows.allow(rest) and index.cost_of(rest) <= cost:
                chain[t] = rest
    return chain
