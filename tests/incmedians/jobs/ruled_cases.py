"""Small random questions with money and rules, and their answers by exhaustive search."""

import math
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cache
from itertools import combinations, repeat

import numpy as np
from scipy.optimize import linprog

import incmedians as im


@dataclass(eq=False)
class Case:
    distances: np.ndarray
    weights: np.ndarray
    costs: list  # exact
    areas: list
    existing: tuple
    excluded: tuple
    unserved: float | None
    within: float | None
    least: int | None
    most: int | None
    own: list  # of (steps at which it holds, coefficients by site, sense, limit)

    def __post_init__(self):
        self.candidates = [f for f in range(len(self.costs)) if f not in (*self.existing, *self.excluded)]
        sizes = range(len(self.candidates) + 1)
        self.sets = [frozenset(sites) for size in sizes for sites in combinations(self.candidates, size)]
        self.cost = cache(self._cost)

    def instance(self, with_costs=True, **more):
        return im.Instance.from_matrix(
            self.distances,
            self.weights,
            sites=[f"s{f}" for f in range(len(self.costs))],
            existing=[f"s{f}" for f in self.existing],
            exclude=[f"s{f}" for f in self.excluded],
            unserved_cost=self.unserved,
            site_cost=list(map(float, self.costs)) if with_costs else None,
            site_areas=self.areas,
            customer_areas=["a"] * len(self.weights),
            **more,
        )

    @property
    def rules(self):
        def own(open, k):
            for steps, terms, sense, limit in self.own:
                total = sum(a * open[f"s{f}"] for f, a in terms.items())
                if k in steps:
                    yield total <= limit if sense == "<=" else total >= limit if sense == ">=" else total == limit

        return {"at_least_per_area": self.least, "at_most_per_area": self.most, "rules": own if self.own else None}

    @property
    def options(self):
        return self.rules | ({} if self.within is None else {"objective": "coverage", "within": self.within})

    def _cost(self, sites):
        nearest = self.distances[:, [*sites, *self.existing]].min(axis=1, initial=math.inf)
        if self.within is not None:
            return float(self.weights @ (nearest > self.within))
        counted = self.weights > 0
        return float(self.weights[counted] @ np.minimum(nearest, self.unserved or math.inf)[counted])

    def spent(self, sites):
        return sum(self.costs[f] for f in sites)

    def obeys(self, sites, k):
        for area in {self.areas[f] for f in self.candidates}:
            count = sum(self.areas[f] == area for f in sites)
            if count < (self.least or 0) or (self.most is not None and count > self.most):
                return False
        for steps, terms, sense, limit in self.own:
            total = sum(a for f, a in terms.items() if f in sites or f in self.existing)
            if k in steps and not {"<=": total <= limit, ">=": total >= limit, "==": total == limit}[sense]:
                return False
        return True

    def allowed(self, number, budget=None):
        """The sets of one step that serve everyone: of `number` sites, or for the money."""
        fits = (lambda s: len(s) == number) if budget is None else lambda s: self.spent(s) <= budget
        return [
            sites for sites in self.sets if fits(sites) and self.obeys(sites, number) and self.cost(sites) < math.inf
        ]

    def unavoidable(self, number, budget=None):
        return 0.0

    def ratio(self, cost, best, unavoidable=0.0):
        if self.within is not None:
            cost, best = self.cost(frozenset()) - best, self.cost(frozenset()) - cost
        else:
            cost, best = cost - unavoidable, best - unavoidable
        noise = 1e-9 + 1e-12 * unavoidable
        return 1.0 if math.isclose(cost, best, abs_tol=noise) else cost / best if best > noise else math.inf

    def best_ratio(self, steps, unavoidable=None):
        """Of any nested plan, given the allowed sets of each step that counts. None if there is no such plan."""
        worst = {frozenset(): 1.0}
        for sets, charge in zip(steps, unavoidable or repeat(0.0)):
            best = min(map(self.cost, sets))
            before = {sites: [ratio for own, ratio in worst.items() if own <= sites] for sites in sets}
            worst = {
                sites: max(min(ratios), self.ratio(self.cost(sites), best, charge))
                for sites, ratios in before.items()
                if ratios
            }
        return min(worst.values(), default=None)


@dataclass(eq=False)
class Filled(Case):
    capacities: np.ndarray

    def instance(self, with_costs=True):
        return super().instance(with_costs, capacity=self.capacities)

    def _cost(self, sites):
        """By the textbook transportation LP, whose last column is for those who are unserved."""
        opened = [*sites, *self.existing]
        distances, charge = self.distances[:, opened], self.unserved or math.inf
        if self.within is not None:
            distances, charge = np.where(distances <= self.within, 0, math.inf), 1
        costs = np.column_stack([distances, np.full(len(distances), charge)])
        m, n = costs.shape
        found = linprog(
            np.nan_to_num(costs, posinf=0).ravel(),
            np.tile(np.eye(n), m),
            np.minimum([*self.capacities[opened], math.inf], 2 * self.weights.sum()),
            np.kron(np.eye(m), np.ones(n)),
            self.weights,
            [(0, None if cost < math.inf else 0) for cost in costs.ravel()],
        )
        return found.fun if found.success else math.inf

    def unavoidable(self, number, budget=None):
        sets = (one for one in self.sets if (len(one) == number if budget is None else self.spent(one) <= budget))
        held = max(self.capacities[[*sites, *self.existing]].sum() for sites in sets)
        return max(0.0, self.weights.sum() - held) * (self.unserved or 0)


def random_filled(seed, with_rules=False):
    """With unequal capacities, some of them 0 or infinite, and often with an existing site."""
    case, rng = random_case(seed, with_rules), np.random.default_rng([seed, 1])
    n = min(6, len(case.costs))
    capacities = rng.random(n) * case.weights.sum() * rng.choice([0.3, 0.7, 1.2])
    capacities = np.ceil(capacities) if rng.random() < 0.5 else capacities
    capacities[rng.integers(1, n)] = rng.choice([0, math.inf, capacities[0], capacities[0]])
    capacities[0] = math.inf if rng.random() < 0.1 else capacities[0]
    distances = case.distances[:, -n:].copy()
    distances[np.isinf(distances).all(axis=1), -1] = 5.0
    changes = {
        "distances": distances,
        "costs": case.costs[:n],
        "areas": case.areas[:n],
        "own": [rule for rule in case.own if max(rule[1]) < n],
        "existing": (0,) * (rng.random() < 0.5),
        "unserved": None if case.within else [None, 25.0, 40.0, 1e6][rng.integers(4)],
    }
    return Filled(**{field.name: getattr(case, field.name) for field in fields(case)} | changes, capacities=capacities)


def numbers(ids):
    return frozenset(int(site[1:]) for site in ids)


def random_case(seed, with_rules=None):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(3, 13), int(rng.integers(4, 9))
    distances = rng.integers(0, 30, (m, n)).astype(float) if rng.random() < 0.5 else rng.random((m, n)) * 30
    if rng.random() < 0.3:
        distances[rng.random((m, n)) < 0.4] = math.inf
        distances[np.arange(m), rng.integers(2, n, m)] = 5.0
    weights = rng.integers(0, 9, m) * (1.0 if rng.random() < 0.7 else 10.0 ** rng.integers(-3, 4, m))
    weights[0] += 1
    distances[0, -1] = 1.0
    unit = Fraction(1, int(rng.choice([1, 10, 100])))
    has_rules = rng.random() < 0.7 if with_rules is None else with_rules
    kinds = rng.permutation(3)[: rng.integers(1, 3)] if has_rules else ()
    own = [
        (
            range(int(rng.integers(1, 4)), int(rng.choice([3, 4, 99, 99]))),
            {int(f): int(rng.choice([1, 1, 1, -1, 2])) for f in rng.choice(n, rng.integers(1, 4), replace=False)},
            str(rng.choice(["<=", "<=", ">=", "=="])),
            int(rng.choice([0, 1, 1])),
        )
        for _ in range(rng.integers(1, 4) if 2 in kinds else 0)
    ]
    within = 9.0 if rng.random() < 0.3 else None
    return Case(
        distances=distances,
        weights=weights,
        costs=[int(cost) * unit for cost in rng.integers(rng.random() < 0.8, 8, n)],
        areas=[str(area) for area in rng.choice(list("abc")[: rng.integers(2, 4)], n)],
        existing=(0,) * (rng.random() < 0.3),
        excluded=(1,) * (rng.random() < 0.2),
        unserved=25.0 if within is None and rng.random() < 0.25 else None,
        within=within,
        least=1 if 0 in kinds else None,
        most=int(rng.integers(1, 3)) if 1 in kinds else None,
        own=own,
    )


def random_budgets(case, seed):
    """Rising, and each the exact cost of some set, so that rounding would show."""
    rng = np.random.default_rng(seed)
    cheapest = min(case.costs[f] for f in case.candidates)
    return sorted({max(cheapest, case.spent(case.sets[place])) for place in rng.integers(len(case.sets), size=3)})
