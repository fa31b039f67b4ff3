"""The check of a proof. It imports nothing of the package: a sceptic reads it, and the objective's `charge`.

Customer u has the weight w[u], and is charged the distance fallback[u] while no new site is open. Take any radii
r ≤ fallback, and let gain[f] = Σ_u w[u] max(0, r[u] − d[u, f]). Under a set S of new sites, u is charged fallback[u]
or some d[u, f] with f in S, and either is at least r[u] − Σ_{f ∈ S} max(0, r[u] − d[u, f]). Weigh that and add it up:

    cost(S) ≥ Σ w r − Σ_{f ∈ S} gain[f] ≥ Σ w r − the |S| largest gains.

Another objective puts a `charge` of the distance in the place of d, which never falls as the distance grows. Coverage
charges 0 up to a distance and 1 beyond. Its ratio is that of what the new sites save, and by the same argument

    saved(S) = Σ w fallback − cost(S) ≤ Σ w (fallback − r) + the |S| largest gains.

Under money and rules, a set has to obey rows A y ≤ b, where y is 1 on its sites, and may have to pay opening[f] for
each. Take any multipliers μ ≥ 0, and let price = opening + Aᵀμ. Such a set has μ·(b − A y) ≥ 0, so

    cost(S) + its opening costs ≥ Σ w r − μ·b − Σ_f max(0, gain[f] − price[f]).

There, the last two terms take the place of the largest gains.

Rounding. A distance is the float64 that the input holds, or that the formula in `Points` gives. From there on, only
numbers of one sign are added. So each sum is right to within EPSILON times its number of terms, relatively, in
whatever order it is taken. Costs are raised by that much, and bounds lowered. A sum with both signs is moved by that
share of the sum of its terms' sizes.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]

EPSILON = 2.0**-52  # twice the relative error of one operation
TINY, HUGE = 1e-300, 1e150  # more than underflow can lose; and a radius with which no sum overflows
LAST_BITS = 1e-13  # two ways to work out an arcsine differ by less than this share
EARTH_DIAMETER_KM = 2 * 6371.0088
BLOCK = 2**16  # cells of a table that are handled at a time: they fit in a core's cache
PARTS = 8  # into which a group of sites is split: fewer make more calls, more make coarser skips


class Limits(NamedTuple):
    """On a cost and on a saving, each rounded to its safe side."""

    cost: float
    saved: float


def best_possible(distances: Distances, w: Array, fallback: Array, candidates: Array, k: int, radius: Array) -> Limits:
    """No k candidates cost less, or save more. That holds for any radii; good ones only make it tight."""
    counted = w > 0
    r = np.minimum(np.clip(radius, 0, HUGE), fallback) * counted
    error = (len(w) + k + 8) * EPSILON
    gain = float(distances.largest_gains(w, r, candidates, k).sum())
    cost = float((w * r).sum()) * (1 - error) - gain * (1 + error) - TINY
    saved = (float((w[counted] * (fallback - r)[counted]).sum()) + gain) * (1 + error)
    return Limits(max(0.0, cost), saved)


class Rows(NamedTuple):
    """Entry j puts a[j] × y[site[j]] into row[j]. `opening` has an entry for each site."""

    row: Array
    site: Array
    a: Array
    b: Array
    opening: Array


def best_obeying(
    distances: Any, w: Array, fallback: Array, candidates: Array, rows: Rows, mu: Array, radius: Array
) -> Limits:
    """No candidates that obey the rows cost less, or save more. That holds for any radii and multipliers."""
    counted = w > 0
    r = np.minimum(np.clip(radius, 0, HUGE), fallback) * counted
    mu = np.clip(mu, 0, HUGE)
    error = (len(w) + len(mu) + len(candidates) + 8) * EPSILON
    terms = rows.a * mu[rows.row]
    price = rows.opening * (1 - 3 * error) + np.bincount(rows.site, terms - 3 * error * abs(terms), len(rows.opening))
    gain = float(distances.largest_gains(w, r, candidates, len(candidates), price).sum()) * (1 + error)
    gain += float(mu @ rows.b + 2 * error * (mu @ abs(rows.b)))
    cost = float((w * r).sum()) * (1 - error) - gain - TINY
    saved = float((w[counted] * (fallback - r)[counted]).sum()) * (1 + error) + gain
    return Limits(cost, max(0.0, saved)) if cost > 0 else Limits(0.0, max(0.0, saved) if saved == saved else math.inf)


def broken(rows: Rows, sites: Array) -> list[int]:
    """The rows that these sites do not obey. Each number is the decimal that it prints as, so 0.1 + 0.2 ≤ 0.3."""
    left = [Fraction(repr(b)) for b in rows.b.tolist()]
    is_open = np.isin(rows.site, sites)
    for row, a in zip(rows.row[is_open].tolist(), rows.a[is_open].tolist()):
        left[row] -= Fraction(repr(a))
    return [row for row, room in enumerate(left) if room < 0]


def achieved(distances: Distances, w: Array, fallback: Array, order: Array, ks: Sequence[int]) -> Iterator[Limits]:
    """For each of the rising `ks`, the first k sites of the order cost no more, and save no less."""
    counted = w > 0
    error = (len(w) + 8) * EPSILON
    charged = fallback
    for before, k in pairwise([0, *ks]):
        charged = np.minimum(charged, distances.nearest(order[before:k]))
        helped = counted & (charged < fallback)
        cost = float((w[counted] * charged[counted]).sum())
        saved = float((w[helped] * (fallback[helped] - charged[helped])).sum())
        yield Limits(cost * (1 + error), saved * (1 - error))


def ratio(above: float, below: float) -> float:
    """At least their quotient, where 0/0 is 1: a cost over the least possible, or the most possible over a saving."""
    return 1.0 if above == 0 else math.nextafter(above / below, math.inf) if 0 < below < math.inf else math.inf


def fallbacks(distances: Distances, existing: Array, unserved: float) -> Array:
    return np.minimum(distances.nearest(existing), unserved)


class _Charging:
    charge: Callable[[Array], Array] | None = None  # by default, the distance itself

    def charged(self, d: Array) -> Array:
        return d if self.charge is None else self.charge(d)


class Table(_Charging):
    """A row of distances for each customer. `largest_gains` are those less the sites' prices, and never below 0."""

    def __init__(self, d: Array) -> None:
        self.d = d

    def nearest(self, sites: Array) -> Array:
        least = np.full(len(self.d), math.inf)
        for f in sites:
            np.minimum(least, self.d[:, f], out=least)
        return self.charged(least)

    def largest_gains(self, w: Array, r: Array, sites: Array, k: int, price: Array | float = 0.0) -> Array:
        gain = np.zeros(self.d.shape[1])
        height = 1 + BLOCK // self.d.shape[1]
        for top in range(0, len(w), height):
            u = slice(top, top + height)
            gain += w[u] @ np.maximum(0, r[u, None] - self.charged(self.d[u]))
        return np.sort((gain - price).clip(0)[sites])[-k:]


class Pairs(_Charging):
    """Distances for the listed pairs only. All others are infinite."""

    def __init__(self, customer: Array, site: Array, d: Array, shape: tuple[int, int]) -> None:
        by_site = np.argsort(site)
        self.customer, self.site, self.d, self.shape = customer[by_site], site[by_site], d[by_site], shape
        self.start = np.searchsorted(self.site, np.arange(shape[1] + 1))

    def nearest(self, sites: Array) -> Array:
        least = np.full(self.shape[0], math.inf)
        for f in sites:
            own = slice(self.start[f], self.start[f + 1])
            np.minimum.at(least, self.customer[own], self.d[own])
        return self.charged(least)

    def largest_gains(self, w: Array, r: Array, sites: Array, k: int, price: Array | float = 0.0) -> Array:
        gain = np.zeros(self.shape[1])
        for first in range(0, len(self.d), BLOCK):
            u, f, d = (part[first : first + BLOCK] for part in (self.customer, self.site, self.d))
            np.add.at(gain, f, w[u] * np.maximum(0, r[u] - self.charged(d)))
        return np.sort((gain - price).clip(0)[sites])[-k:]


class Points(_Charging):
    """Distances from rows of coordinates. Each grows with the straight line between its two points.

    (Longitude, latitude) becomes a point in space, where neither a pole nor the 180th meridian is special.
    """

    #: A rounding or a charge may jump just where a great-circle distance lies, so that its last bits decide. If this is
    #: set, it gives the input's own distances for squared straight lines. It is believed only to within `LAST_BITS`.
    own: Callable[[Array], Array] | None = None

    def __init__(self, customers: Array, sites: Array, metric: str, rounding: str | None) -> None:
        place = _in_space if metric == "great-circle" else np.transpose
        self.customers, self.sites = np.ascontiguousarray(place(customers)), place(sites)  # a row for each axis
        self.metric, self.rounding = metric, rounding

    def from_squares(self, square: Array, to_box: bool = False) -> Array:
        """From the square of the straight line, which it overwrites. No site in a box is nearer than the box."""
        own = self.own(square) if self.own and not to_box else None
        d = square if self.metric == "sqeuclidean" else np.sqrt(square, out=square)
        if self.metric == "great-circle":
            np.arcsin(np.minimum(d, 1, out=d), out=d)
            d *= EARTH_DIAMETER_KM
        if own is not None:
            d = own.clip(d * (1 - LAST_BITS), d * (1 + LAST_BITS))
        elif self.own:
            d *= 1 - 2 * LAST_BITS
        if self.rounding:
            d = np.ceil(d) if self.rounding == "ceil" else np.floor(d + 0.5 * (self.rounding == "nearest"))
        return self.charged(d)

    def nearest(self, sites: Array) -> Array:
        least = np.full(self.customers.shape[1], math.inf)
        for f in sites:
            np.minimum(least, sum((x - y) ** 2 for x, y in zip(self.customers, self.sites[:, f])), out=least)
        return self.from_squares(least) if len(sites) else self.charged(least)

    def largest_gains(self, w: Array, r: Array, sites: Array, k: int, price: Array | float = 0.0) -> Array:
        """No site is nearer to a customer than a box around the site is. So a customer who is out of a box's reach
        adds nothing to the gains within it; and if the box's own gain is not among the k largest, none within it is.

        It is quick if the sites come as `neighbours_together` orders them, and right in any order.
        """
        largest = [0.0] * k  # a heap of the largest so far, with their least in front

        def search(customers: Array, w: Array, r: Array, group: Array, price: Array, size: int) -> None:
            """Split the group into boxes of `size` sites."""
            starts = np.arange(0, group.shape[1], size)
            low, high = (end.reduceat(group, starts, axis=1)[:, :, None] for end in (np.minimum, np.maximum))
            square = np.zeros((len(starts), len(w)))  # a row for each box; working in place halves the time
            for x, a, b in zip(customers, low, high):
                apart = np.clip(x, a, b)
                apart -= x
                square += np.square(apart, out=apart)
            saving = np.subtract(r, self.from_squares(square, size > 1), out=square).clip(0, math.inf, out=square)
            gain = saving @ w - np.minimum.reduceat(price, starts)
            for box in np.argsort(-gain):
                if gain[box] <= largest[0]:
                    break
                if size == 1:  # the box is the site itself
                    heapq.heapreplace(largest, gain[box])
                else:
                    u, inside = np.flatnonzero(saving[box] > 0), slice(starts[box], starts[box] + size)
                    search(customers.take(u, axis=1), w[u], r[u], group[:, inside], price[inside], size // PARTS)

        prices = np.broadcast_to(price, self.sites.shape[1])[sites]
        search(self.customers, w, r, self.sites[:, sites], prices, PARTS ** int(math.log(len(sites), PARTS)))
        return np.array(largest)


Distances: TypeAlias = Table | Pairs | Points


def _in_space(degrees: Array) -> Array:
    """On a sphere of diameter 1, where the straight line between two points is the sine of half their angle."""
    longitude, latitude = np.radians(degrees).T
    return np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]) / 2


def neighbours_together(points: Array, sites: Array) -> Array:
    """The sites in an order whose runs have small boxes."""
    if len(sites) <= PARTS:
        return sites
    widest = np.ptp(points[:, sites], axis=1).argmax()
    halves = np.split(sites[np.argsort(points[widest, sites])], [2 ** ((len(sites) - 1).bit_length() - 1)])
    return np.concatenate([neighbours_together(points, half) for half in halves])
