"""A proof under capacities: what its file carries beyond the rest, and how that gets to the checker."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.territory import Territory
from ..solvers.runtime.allowance import Progress
from . import capacity_checker, checker, given
from .capacity_checker import Flows, KnownGains
from .checker import HUGE, Array, Limits
from .file import Archive
from .terms import Terms


def limited_sites(territory: Territory) -> list[str]:
    """The sites that a file has a price for, and that its flows name by their place: all but those that never fill."""
    return sorted(territory.without_capacities.candidates)


class Carried(NamedTuple):
    """After its k, a proof has one more step: that of the existing sites alone."""

    flows: Flows
    price: Array  # a row for each step
    first_radius: Array  # for that last one


def carried_by(archive: Archive, territory: Territory) -> Carried:
    columns = territory.columns(limited_sites(territory))
    step, customer, place, amount, price, first_radius = archive.capacities(len(columns))
    return Carried(Flows(step, customer, columns[place], amount), price, first_radius)


def limits(
    numbers: given.Numbers,
    territory: Territory,
    terms: Terms,
    carried: Carried,
    order: Array,
    ks: Sequence[int],
    radii: Sequence[Array],
    progress: Progress,
) -> tuple[list[Limits | None], list[Limits]]:
    """For each k: what its sites achieve, or None if its flows do not fit; and the best possible.

    Costs are net of what no set avoids. Savings are those beyond the existing sites', whose own saving the file shows
    from both sides. A best saving that rounding alone explains counts as none.
    """
    distances, w, fallback, _ = numbers
    capacity = territory.capacities
    assert capacity is not None
    sites = territory.columns(limited_sites(territory))
    standing = np.intersect1d(sites, territory.columns(territory.existing))
    r = np.minimum(np.clip([*radii, carried.first_radius], 0, HUGE), fallback) * (w > 0)
    progress("Checking each site", 0, None)
    gain = np.zeros((len(r), len(capacity)))
    gain[:, sites] = capacity_checker.gains(distances, w, sites, capacity, r, carried.price)

    none = np.empty(0, np.int64)
    no_rows = checker.Rows(none, none, np.empty(0), np.empty(0), np.zeros(len(capacity)))
    today_at_most = checker.best_obeying(KnownGains(gain[-1]), w, fallback, standing, no_rows, np.empty(0), r[-1]).saved
    charged = capacity_checker.charges(distances, fallback, carried.flows)

    def shown(t: int, new: Array, unheld: float) -> Limits | None:
        is_open = np.isin(np.arange(len(capacity)), [*standing, *new])
        now = carried.flows.step == t
        flows = Flows(*(part[now] for part in carried.flows))
        return capacity_checker.carried(w, fallback, np.where(is_open, capacity, 0.0), flows, charged[now], unheld)

    today_at_least = (shown(len(ks), none, 0.0) or Limits(0.0, 0.0)).saved
    rounding = (capacity_checker.FIT + 4 * (len(w) + len(sites)) * checker.EPSILON) * w.sum()
    own: list[Limits | None] = []
    best = []
    for t, (step, rows, mu, k) in enumerate(zip(terms.steps, terms.rows, terms.multipliers, ks)):
        unheld = step.choice.unheld
        most = checker.best_obeying(KnownGains(gain[t]), w, fallback, sites, rows, mu, r[t])
        more = most.saved - today_at_least
        net = max(0.0, most.cost - unheld * r[t].max() * (1 + 1e-15))
        best.append(Limits(net, 0.0 if more <= rounding else more))
        one = shown(t, order[:k], unheld)
        own.append(one and Limits(one.cost, one.saved - today_at_most))
    return own, best
