"""Side constraints A y ≤ b on the openings y. A count, a budget, a share and a user's rule are all such rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..problem.lists import EPSILON

NEAR = 1e-9  # a sum that lies within this share of its terms from its limit is worked out again exactly


def as_written(number: float) -> Fraction:
    """The decimal that a float prints as. In those, 0.1 + 0.2 is 0.3."""
    return Fraction(repr(float(number)))


def exact_sum(numbers: Iterable[float]) -> Fraction:
    return sum(map(as_written, numbers), Fraction(0))


#: It picks the next site, from the sites so far and a score for each. That is −∞ for a site that does not qualify.
Choosing = Callable[[Indices, Floats], int]


class Rows(NamedTuple):
    """Entry j puts coefficient[j] × y[site[j]] into row[j]. Those of row r are start[r] to start[r + 1]."""

    start: Indices
    row: Indices
    site: Indices
    coefficient: Floats
    limit: Floats
    n: int  # the number of sites

    @classmethod
    def listed(cls, row: Indices, site: Indices, coefficient: Floats, limit: Floats, n: int) -> Rows:
        """From entries that are sorted by row."""
        start = np.searchsorted(row, np.arange(len(limit) + 1))
        return cls(start, row.astype(np.int32), site.astype(np.int32), coefficient.astype(float), limit, n)

    @classmethod
    def of(cls, rows: Sequence[tuple[Indices, Floats | float, float]], n: int) -> Rows:
        """From the sites, the coefficients and the limit of each row."""
        site = np.concatenate([np.empty(0, int), *(sites for sites, _, _ in rows)])
        coefficient = np.concatenate([[], *(np.full(len(sites), own) for sites, own, _ in rows)])
        row = np.repeat(np.arange(len(rows)), [len(sites) for sites, _, _ in rows])
        return cls.listed(row, site, coefficient, np.array([limit for _, _, limit in rows], float), n)

    def then(self, *more: Rows) -> Rows:
        """These rows, and those after them."""
        parts = [self, *more]
        firsts = np.cumsum([0, *(len(part.limit) for part in parts)])
        row = np.concatenate([part.row + first for part, first in zip(parts, firsts)])
        site, coefficient, limit = map(np.concatenate, zip(*(part[2:5] for part in parts)))
        return Rows.listed(row, site, coefficient, limit, self.n)

    def only(self, kept: Sequence[int]) -> Rows:
        """These rows, which are given in rising order."""
        entries = np.isin(self.row, kept)
        row = np.searchsorted(kept, self.row[entries])
        return Rows.listed(row, self.site[entries], self.coefficient[entries], self.limit[list(kept)], self.n)

    def sums(self, terms: Floats) -> Floats:
        """For each row, the sum of a number for each entry."""
        return np.bincount(self.row, terms, len(self.limit)).astype(float)

    def by_site(self, terms: Floats) -> Floats:
        """The same for each site."""
        return np.bincount(self.site, terms, self.n).astype(float)

    @property
    def units(self) -> Floats:
        """The size of each row's largest coefficient; 1 if it has none."""
        unit = np.zeros(len(self.limit))
        np.maximum.at(unit, self.row, abs(self.coefficient))
        return np.where(unit > 0, unit, 1.0)

    def terms(self, sites: Indices) -> Floats:
        """What each entry adds to its row when these sites are open."""
        y = np.zeros(self.n)
        y[sites] = 1.0
        return self.coefficient * y[self.site]

    def broken(self, sites: Indices) -> Indices:
        """The rows that these sites break, with every number taken `as_written`."""
        terms = self.terms(sites)
        excess, size = self.sums(terms) - self.limit, self.sums(abs(terms))
        is_broken = excess > 0
        is_rounded = (self.sums(terms != terms.round()) > 0) | (size > 2**52)
        for r in np.flatnonzero(is_rounded & (abs(excess) <= NEAR * size)):
            own = terms[self.start[r] : self.start[r + 1]]
            is_broken[r] = exact_sum(own[own != 0]) > as_written(self.limit[r])
        return np.flatnonzero(is_broken)

    def allow(self, sites: Indices) -> bool:
        return not len(self.broken(sites))

    def among(self, free: Mask, opened: Mask | None = None) -> tuple[Rows, Indices]:
        """The rows on the free sites, renumbered, once some others are open and the rest closed; and which they are.

        Rows that can no longer be broken are left out. A limit is raised by what rounding may have taken off it.
        """
        limit = self.limit
        if opened is not None and opened.any():
            terms = self.coefficient * opened[self.site]
            limit = limit - self.sums(terms) + self._rounding(terms)
        is_free = free[self.site]
        is_kept = self.sums(self.coefficient.clip(min=0) * is_free) > limit
        entries = is_free & is_kept[self.row]
        row, site = (np.cumsum(is_kept) - 1)[self.row[entries]], (np.cumsum(free) - 1)[self.site[entries]]
        rows = Rows.listed(row, site, self.coefficient[entries], limit[is_kept], int(np.count_nonzero(free)))
        return rows, np.flatnonzero(is_kept)

    def _rounding(self, terms: Floats) -> Floats:
        """The most by which a row's sum of these terms, less its limit, differs from the same `as_written`."""
        return (self.sums(terms != 0) + 2) * EPSILON * (self.sums(abs(terms)) + abs(self.limit))

    def forced(self) -> tuple[Mask, Mask] | None:
        """Bound propagation: the sites that some row needs open, and closed. None if the rows cannot be obeyed."""
        least = self.coefficient.clip(max=0)
        room = self.limit - self.sums(least) + self._rounding(least)
        is_tight = abs(self.coefficient) * (1 - EPSILON) > room[self.row]
        opened, closed = (self.by_site(is_tight & (sign * self.coefficient > 0)) > 0 for sign in (-1, 1))
        return None if (room < 0).any() or (opened & closed).any() else (opened, closed)

    def completing(self, sites: Indices) -> Mask:
        """The other sites of which any one, beside these, makes a set that obeys."""
        terms = self.terms(sites)
        excess, rounding = self.sums(terms) - self.limit, NEAR * (self.sums(abs(terms)) + abs(self.limit))
        was_broken, after = excess > rounding, excess[self.row] + self.coefficient
        fits = self.by_site(1.0 * (after > rounding[self.row]) - was_broken[self.row]) + was_broken.sum() == 0
        fits[sites] = False
        is_near = (abs(after) <= rounding[self.row]) & (self.coefficient != self.coefficient.round())
        for f in np.flatnonzero(fits & (self.by_site(is_near) > 0)):
            fits[f] = self.allow(np.append(sites, f))
        return fits

    def extended(
        self, sites: Indices, score: Callable[[Indices], Floats], choose: Choosing | None = None
    ) -> Indices | None:
        """These sites and more, taken one by one; None if that finds no set that obeys.

        Each is the best by its score, given the sites so far, of those that break no row further and help the most
        broken ones. Once all rows are obeyed, it goes on while a site of positive score fits. Where scores are only
        estimates, `choose` picks the site.
        """
        while True:
            terms = self.terms(sites)
            excess = (self.sums(terms) - self.limit - self._rounding(terms))[self.row]
            fits = self.by_site((self.coefficient > 0) & (excess + self.coefficient * (1 - EPSILON) > 0)) == 0
            fits[sites] = False
            helps = self.by_site((self.coefficient < 0) & (excess > 0)) * fits
            if fits.any():
                worth = np.where(fits & (helps == helps.max()), score(sites), -np.inf)
            if not fits.any() or not (helps.any() or worth.max() > 0):
                return sites if self.allow(sites) else None
            sites = np.append(sites, choose(sites, worth) if choose else worth.argmax())


class Choice(NamedTuple):
    """What one stage may choose, and what that costs beside the customers' own costs."""

    rows: Rows
    opening: Floats  # for each site. It is 0 unless the sites' costs are a part of the objective.
    size: int | None = None  # if the rows fix the number of sites
    unheld: float = 0.0  # under capacities, the weight that no set of the stage can hold
    is_priced: bool = False  # whether the objective is a total with the opening costs, even if those are all 0
