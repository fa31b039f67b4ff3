"""Small random linear models on wild scales, and their exact optima."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product
from operator import mul

import numpy as np
import pyomo.environ as pyo

KINDS = ("units", "penalty", "slack", "cancelling", "ladder", "big M")


@dataclass
class Wild:
    """Minimise cost · x where a · x ≥ side for each row and 0 ≤ x ≤ high. The first variables are binary."""

    binaries: int
    cost: list
    rows: list
    high: list

    def model(self, sense=pyo.minimize):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(
            range(len(self.cost)),
            domain=lambda _, j: pyo.Binary if j < self.binaries else pyo.Reals,
            bounds=lambda _, j: (0, self.high[j]),
        )
        m.rows = pyo.ConstraintList()
        for a, side in self.rows:
            m.rows.add(sum(map(mul, a, m.x.values())) >= side)
        m.cost = pyo.Objective(expr=int(sense) * sum(map(mul, self.cost, m.x.values())), sense=sense)
        return m

    def value(self, x):
        return sum(Fraction(c) * Fraction(v) for c, v in zip(self.cost, x))

    def best(self):
        """The cheapest of all vertices under all choices of the binaries, in fractions. None if there is none."""
        b, n = self.binaries, len(self.cost) - self.binaries
        rows = [([*map(Fraction, a)], Fraction(side)) for a, side in self.rows]
        box = [
            ([Fraction(sign * (i == j)) for i in range(n)], Fraction(side))
            for j in range(n)
            for sign, side in ((1, 0), (-1, -self.high[b + j]))
        ]
        points = []
        for y in product((0, 1), repeat=b):
            faces = [(a[b:], side - sum(map(mul, a, y))) for a, side in rows] + box
            corners = (_meet(some) for some in combinations(faces, n))
            points += [(*y, *x) for x in corners if x is not None and all(sum(map(mul, a, x)) >= s for a, s in faces)]
        return min(points, key=self.value, default=None)


def _meet(faces):
    table = [[*a, side] for a, side in faces]
    for j in range(len(table)):
        table[j:] = sorted(table[j:], key=lambda row: not row[j])
        if not (pivot := table[j])[j]:
            return None
        table = [row if row is pivot else [v - p * row[j] / pivot[j] for v, p in zip(row, pivot)] for row in table]
    return [row[-1] / row[j] for j, row in enumerate(table)]


def wild(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    binaries, reals = (3, 3) if kind == "big M" else [(0, 4), (3, 2), (7, 0)][seed % 3]
    n, huge = binaries + reals, 10.0 ** rng.choice([9, 12, 15, 15, 18, 25])
    cost, high = rng.choice([-1.0, 1, 1], n) * rng.integers(1, 30, n), np.array([1.0] * binaries + [8.0] * reals)
    a = rng.choice([-1.0, 1, 1], (3, n)) * rng.integers(1, 10, (3, n))
    sides = np.floor(a @ (high * rng.random(n))) - rng.integers(0, 4, 3)
    one, other = rng.permutation(n)[:2]
    if kind == "units":
        units = 2.0 ** rng.integers(-35, 35, 3)
        cost, a, sides = cost * huge ** rng.choice([-1, 1]), a * units[:, None], sides * units
    elif kind == "penalty":
        cost[one] = huge * rng.choice([-1, 1, 1])
    elif kind == "slack":
        cost[-1], a[:, -1], sides[0] = huge, [8, 0, 0], sides[0] + rng.choice([0, 20])
    elif kind == "cancelling":
        cost[[one, other]], a[0], sides[0] = (huge, -huge), np.eye(n)[one] - np.eye(n)[other], 0
    elif kind == "ladder":
        cost *= 10.0 ** rng.integers(-8, 16, n)
    else:
        big = 10.0 ** rng.integers(6, 14)
        cost, high[3:] = np.abs(cost) * [9, 9, 9, 1, 1, 1], big
        a[:, :3], sides = 0, rng.integers(-5, 20, 3)
        links = np.hstack([big * np.eye(3), -np.eye(3)])
        a, sides = np.vstack([a[:2], links]), np.array([*sides[:2], 0, 0, 0])
        if seed % 2:  # either one variable is well above another, or the reverse
            a[2:4], sides[2:4] = [[-big, 0, 0, 1, -1, 0], [big, 0, 0, -1, 1, 0]], [3 - big, 5]
    return Wild(binaries, cost.tolist(), list(zip(a.tolist(), sides.tolist())), high.tolist())
