"""The check of a proof under capacities. Like `checker.py`, it imports nothing else of the package, and solves nothing.

A set's cost is that of its best assignment, so any assignment that fits shows a cost that it does not exceed. The proof
carries one for each k.

For the bound, a site can now take only so much weight. With any price p ≥ 0 on a unit of its capacity, it gains at most

    capacity × p + Σ_u w[u] max(0, r[u] − d[u, f] − p).

The proof carries those prices too. An existing site that can fill up counts as a candidate that is in no row.

If no set of a step can hold more than all but U of the weight, every set pays the charge on U. What it pays beyond that
only rises with the charge. So the bound at the charge max r, less U × max r, is a bound on that net cost.

An assignment is in floats, whose sums are rounded. So it may pass a capacity or a weight by the share FIT. Slivers
of customers that it leaves out are free, as long as they add up to no more than that share of all the weight.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .checker import EPSILON, HUGE, Array, Distances, Limits, Pairs

FIT, SLIVER = 2e-11, 2e-9


def column(distances: Distances, f: int) -> tuple[Array, Array]:
    """Some customers and their charges at a site. No other customer can use it."""
    if isinstance(distances, Pairs):
        own = slice(distances.start[f], distances.start[f + 1])
        return distances.customer[own], distances.charged(distances.d[own])
    d = distances.nearest(np.array([f]))
    return np.flatnonzero(d < math.inf), d[d < math.inf]


def gains(distances: Distances, w: Array, sites: Array, capacity: Array, r: Array, price: Array) -> Array:
    """From above, for each row of radii and each of these sites. `capacity` is by column."""
    gain, price = np.zeros(price.shape), np.clip(price, 0, HUGE)
    highest = r.max(axis=0)
    for place, f in enumerate(sites):
        u, d = column(distances, f)
        u, d = u[d < highest[u]], d[d < highest[u]]
        saving, p = r[:, u] - d, price[:, place]
        beyond = np.maximum(0, saving * (1 + 2 * EPSILON) - p[:, None])
        gain[:, place] = min(capacity[f], 2 * w.sum()) * p + beyond @ w[u]
    return gain


class KnownGains(NamedTuple):
    """Stands for the distances in `checker.best_possible` and `checker.best_obeying`."""

    gain: Array  # by column

    def largest_gains(self, w: Array, r: Array, sites: Array, k: int, price: Array | float = 0.0) -> Array:
        return np.sort((self.gain - price).clip(0)[sites])[-k:]


class Flows(NamedTuple):
    """At the step[j]-th k, so much of a customer's weight goes to the site in that column."""

    step: Array
    customer: Array
    site: Array
    amount: Array


def charges(distances: Distances, fallback: Array, flows: Flows) -> Array:
    """What each flow is charged for a unit of weight. Nobody pays more than the fallback."""
    charged = np.empty(len(flows.site))
    order = np.argsort(flows.site)
    for own in np.split(order, np.flatnonzero(np.diff(flows.site[order])) + 1) if len(order) else ():
        u, d = column(distances, flows.site[own[0]])
        paid = fallback.copy()
        np.minimum.at(paid, u, d)
        charged[own] = paid[flows.customer[own]]
    return charged


def carried(w: Array, fallback: Array, capacity: Array, flows: Flows, charged: Array, unheld: float) -> Limits | None:
    """The cost of one step's flows, less the charge on the `unheld` weight, and their saving; None if they do not fit.

    `capacity` is 0 for a site that is not open.
    """
    served = np.bincount(flows.customer, flows.amount, len(w))
    load = np.bincount(flows.site, flows.amount, len(capacity))
    if not ((flows.amount >= 0).all() and (served <= w * (1 + FIT)).all() and (load <= capacity * (1 + FIT)).all()):
        return None
    left = np.maximum(0.0, w - served)
    if left[is_sliver := left <= SLIVER * w].sum() <= FIT * w.sum():
        left[is_sliver] = 0.0
    rest = float(left[left > 0] @ fallback[left > 0])
    if unheld:  # then every fallback is the charge
        beyond = math.fsum(left) - unheld
        rest = beyond * float(fallback.max()) if beyond > FIT * w.sum() else 0.0
    error = (len(charged) + len(w) + 8) * EPSILON
    with np.errstate(invalid="ignore"):
        saved = float(flows.amount @ (fallback[flows.customer] - charged))
    return Limits((float(flows.amount @ charged) + rest) * (1 + error), saved * (1 - error))
