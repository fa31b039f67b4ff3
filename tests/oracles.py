"""Small random cases, and right answers for them that owe nothing to the package."""

import math
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

import incmedians as im
from benchmarks.generators import UNEVEN


@dataclass(eq=False)
class Case:
    """Sites have the ids "1", "2", …."""

    d: np.ndarray
    w: np.ndarray
    existing: list = field(default_factory=list)
    exclude: list = field(default_factory=list)
    unserved: float | None = None

    @property
    def instance(self):
        return im.Instance.from_matrix(
            self.d, self.w, existing=self.existing, exclude=self.exclude, unserved_cost=self.unserved
        )

    @property
    def candidates(self):
        return [str(f) for f in range(1, self.d.shape[1] + 1) if str(f) not in self.existing + self.exclude]

    def distance(self, sites):
        columns = [int(site) - 1 for site in [*sites, *self.existing]]
        return self.d[:, columns].min(axis=1, initial=math.inf if self.unserved is None else self.unserved)

    def cost(self, sites):
        return math.fsum(w * d for w, d in zip(self.w, self.distance(sites)) if w)

    def opt(self, k):
        return min(map(self.cost, combinations(self.candidates, k)))

    def best_ratio(self, ks):
        """Of any order, at these k."""
        optima = {k: self.opt(k) for k in ks}

        @cache
        def best(sites):
            own = ratio(self.cost(sites), optima[len(sites)]) if len(sites) in optima else 1
            return max(own, min(best(sites - {site}) for site in sites)) if sites else 1

        return min(best(frozenset(sites)) for sites in combinations(self.candidates, max(ks)))

    def fractional_cost(self, opening):
        y = {**opening, **dict.fromkeys(self.existing, 1.0)}
        total = 0.0
        for row, w in zip(self.d, self.w):
            options = sorted((row[int(site) - 1], share) for site, share in y.items())
            options = sorted([*options, (math.inf if self.unserved is None else self.unserved, 1.0)])
            wanted = 1.0 if w else 0.0
            for distance, share in options:
                if wanted > 1e-9 and share:
                    total += w * distance * min(share, wanted)
                    wanted -= share
        return total

    def lp(self, k):
        """The LP relaxation, written out for scipy."""
        fallback, counted = self.distance([]), self.w > 0
        d = np.column_stack([self.d[:, [int(site) - 1 for site in self.candidates]], fallback])[counted]
        (m, n), reached = d.shape, np.isfinite(d)
        cost = (self.w[counted, None] * np.where(reached, d, 0)).ravel()
        served = np.hstack([np.kron(np.eye(m), np.ones(n)), np.zeros((m, n))])
        count = np.concatenate([np.zeros(m * n), np.ones(n - 1), [0]])
        unit = cost.max() or 1
        while True:  # in the unit of the last value, until no unused sentinel drowns the costs that count
            solved = linprog(
                np.concatenate([np.minimum(cost / unit, 1e5) * 1e4, np.zeros(n)]),
                A_ub=np.hstack([np.eye(m * n), -np.tile(np.eye(n), (m, 1))]),
                b_ub=np.zeros(m * n),
                A_eq=np.vstack([served, count]),
                b_eq=[*np.ones(m), k],
                bounds=[(0, int(ok)) for ok in reached.ravel()] + [(0, 1)] * n,
            )
            value = solved.fun * unit / 1e4 if solved.status == 0 else math.inf
            if not 0 < value < unit / 100:
                return value
            unit = value


def ratio(cost, reference):
    return 1.0 if cost == reference else cost / reference if reference else math.inf


def at_most(a, b, tolerance=1e-9):
    return a <= b * (1 + tolerance)


def _distances(kind, rng, m, n):
    if kind in ("plane", "grid", "squared"):
        points = rng.integers(0, 4, (m + n, 2)) if kind == "grid" else rng.random((m + n, 2)) ** rng.integers(1, 6)
        squares = ((points[:m, None] - points[None, rng.permutation(m + n)[:n]]) ** 2).sum(axis=2)
        return squares if kind == "squared" else np.sqrt(squares)
    if kind == "uneven":
        points = rng.choice(UNEVEN)(rng, m + n)[0]
        return np.sqrt(((points[:m, None] - points[None, rng.permutation(m + n)[:n]]) ** 2).sum(axis=2))
    if kind == "tied":
        return rng.integers(0, 3, (m, n)).astype(float)
    d = rng.integers(1, 60, (m, n)).astype(float) if kind != "random" else rng.random((m, n))
    if kind in ("gaps", "sentinel"):
        d[rng.random((m, n)) < 0.3] = math.inf if kind == "gaps" else rng.choice([9999, 4294967.295, 1e12])
    return d


METRIC = ("plane", "grid")
PLAIN = (*METRIC, "squared", "tied", "whole", "random")
ANY = (*PLAIN, "gaps", "sentinel", "uneven", "uneven")


@st.composite
def cases(draw, kinds=ANY, most_sites=8, most_customers=12):
    """Weighted or not, rectangular, in any units, and with existing and excluded sites."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    kind = kinds[rng.integers(len(kinds))]
    m, n = (int(max(rng.integers(1, most + 1, 2))) for most in (most_customers, most_sites))
    d = _distances(kind, rng, m, n) * rng.choice([1, 1, 1, 1e-10, 1e13])
    w = [np.ones(m), rng.integers(0, 5, m).astype(float), rng.lognormal(0, 4 if kind == "uneven" else 2, m)][
        rng.integers(3)
    ]
    w[0] = w[0] or 1
    sites = [str(f + 1) for f in rng.permutation(n)]
    existing, excluded = (int(n > 3 and rng.random() < 0.25) for _ in range(2))
    finite = d[np.isfinite(d)]
    unserved = (
        float(finite.max() * rng.choice([0.5, 3]))
        if len(finite) and rng.random() < (0.5 if kind == "gaps" else 0.1)
        else None
    )
    return Case(d, w, sites[:existing], sites[existing : existing + excluded], unserved)


def feasible(kinds=ANY, **sizes):
    """Cases in which one site can serve everyone."""
    return cases(kinds, **sizes).filter(lambda case: case.opt(1) < math.inf)


def hard(seed, m=40, n=14):
    """Costs with no structure, whose LP gaps are wide."""
    rng = np.random.default_rng(seed)
    d = rng.integers(0, 100, (m, n)) if seed % 2 else rng.random((m, n))
    return Case(d.astype(float), np.ones(m) if seed % 3 else rng.integers(1, 9, m).astype(float))
