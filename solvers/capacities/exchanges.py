"""Closing or exchanging one site at a time, under capacities. Bounds from the prices spare most of the flows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..arrays import Floats, Indices
from ..medians.heuristics.incumbent import TOLERANCE
from ..ruled.rows import Choice
from ..runtime.allowance import Allowance, OutOfTime
from . import transport
from .depots import Assigned, Depots


def penalised(depots: Depots, assigned: Assigned, unheld: float = 0.0) -> float:
    """A cost that is finite, and that the prices are about."""
    return assigned.travel + depots.unit_charge * (assigned.unserved - unheld)


def losses(depots: Depots, assigned: Assigned) -> Floats:
    """What closing each candidate of a set costs at least: its customers take their next best offers."""
    opened = depots.with_standing(assigned.sites)
    columns = depots.columns(opened)
    site = np.repeat(np.arange(len(opened)), np.diff(columns.start).astype(np.int64))
    offer = columns.cost + assigned.price[site]
    first, second, owner = depots.fallback.copy(), depots.fallback.copy(), np.full(len(depots.weight), len(opened))
    np.minimum.at(first, columns.customer, offer)
    is_first = offer == first[columns.customer]
    owner[columns.customer[is_first]] = site[is_first]
    is_other = site != owner[columns.customer]
    np.minimum.at(second, columns.customer[is_other], offer[is_other])
    loss = np.bincount(owner, depots.weight * (second - first), len(opened) + 1)[:-1]
    return (loss + assigned.price * depots.capacity[opened])[: len(assigned.sites)]


def closing_chain(
    depots: Depots, sizes: Sequence[int], allowance: Allowance, start: Indices | None = None, most: int | None = None
) -> tuple[list[Indices], bool]:
    """Reverse greedy: sets of these rising sizes, by closing what is missed least. Also whether there was time.

    It starts from all sites, or from those given. At each step it gives a flow to the `most` likely, or to all.
    """
    now = depots.assigned(np.arange(depots.n) if start is None else start)
    sets = {len(now.sites): now.sites}
    is_greedy = True
    while len(now.sites) > sizes[0]:
        least = penalised(depots, now) + losses(depots, now)
        best, cost = now, math.inf
        for place in np.argsort(least, kind="stable")[:most]:
            if least[place] >= cost:
                break
            other = depots.assigned(np.delete(now.sites, place), now)
            if penalised(depots, other) < cost:
                best, cost = other, penalised(depots, other)
            if allowance.stop:
                is_greedy = False
                break
        now = best
        sets[len(now.sites)] = now.sites
    return [sets[size] for size in sizes], is_greedy


def best_exchange(depots: Depots, choice: Choice, sites: Indices, allowance: Allowance) -> tuple[int, int] | None:
    """The site to drop and the one to add, of those that obey the rows; None if no such exchange helps."""
    now = depots.assigned(sites, depots.today)
    least, found = depots.cost(now, choice.unheld) * (1 - TOLERANCE), None
    with suppress(OutOfTime):
        for place in np.argsort(losses(depots, now), kind="stable"):
            rest = np.delete(now.sites, place)
            without = depots.summed(rest, flow := depots.flow(rest, now))
            gain = depots.gains(transport.radii(flow, depots.fallback), allowance)[0][: depots.n]
            bound = penalised(depots, without, choice.unheld) - gain * (1 + 1e-12)
            bound[~choice.rows.completing(rest)] = bound[sites] = math.inf
            for f in np.argsort(bound, kind="stable"):
                if bound[f] >= least:
                    break
                allowance.check()
                allowance.spend(20 * len(flow.amount) + 1e5)
                if (cost := depots.cost(depots.assigned(np.append(rest, f), without), choice.unheld)) < least:
                    least, found = cost, (int(now.sites[place]), int(f))
    return found
