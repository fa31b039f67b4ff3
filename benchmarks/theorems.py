"""The paper's table of ratios (its Figure 1), beside the worst that OR-Library shows."""

import math
from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np

import incmedians as im
from incmedians.paper import bidding, offline
from incmedians.paper.cost_competitive import cost_competitive_medians

from .harness import header, pmed, row

INSTANCES, MAX_K = range(1, 11), 30
PROMISED = {
    "cost, unrestricted": ("8", "2e = 5.44"),
    "cost, polynomial (p = 1)": ("24 + ε; 40 + ε at p = 1", "6e + ε; 10e + ε at p = 1"),
    "size, unrestricted": ("4", "e = 2.72"),
    "size, polynomial": ("O(log m)", "O(log m)"),
    "bidding": ("4", "e = 2.72"),
}


def _remembering(solver: offline.Offline) -> offline.Offline:
    return offline.Offline(cache(solver.solve), solver.cost_factor, solver.size_factor, solver.needs_metric)


def _measure(instance: im.Instance) -> dict[str, tuple[float, float]]:
    """For each entry, the worst ratio over k: of the doubling bidder, and of the randomized one's exact expectation."""
    ks, exact = range(1, MAX_K + 1), _remembering(offline.exact_solver())

    def costs(solver: offline.Offline) -> Any:
        return np.array([instance.cost(solver.solve(instance, k)) for k in ks])

    def both(reduce: Any, solver: offline.Offline, universe: Any, field: str, against: Any) -> tuple[float, float]:
        def values(bidder: Any) -> Any:
            return np.array(
                [getattr(step, field) for step in reduce(instance, MAX_K, bidder=bidder, offline=solver).steps]
            )

        expected = sum(chance * values(bidder) for chance, bidder in bidding.randomized_bidders(universe))
        return (values(bidding.doubling_bidder()) / against).max(), (expected / against).max()

    optima, local, greedy = (
        costs(exact),
        _remembering(offline.local_search()),
        _remembering(offline.greedy_solver(instance)),
    )
    results = [
        both(cost_competitive_medians, exact, optima, "cost", optima),
        both(cost_competitive_medians, local, costs(local), "cost", optima),
        both(im.size_competitive_medians, exact, ks, "size", np.array(ks)),
        both(im.size_competitive_medians, greedy, ks, "size", np.array(ks)),
        (bidding.competitive_ratio(bidding.doubling_bidder()(optima), optima), bidding.expected_ratio(optima)),
    ]
    return dict(zip(PROMISED, results))


def ratios() -> None:
    worst: dict[str, Any] = defaultdict(lambda: np.full(2, -math.inf))
    for number in INSTANCES:
        for name, pair in _measure(pmed(number)).items():
            worst[name] = np.maximum(worst[name], pair)
    header("Problem", "Deterministic: paper", "measured", "Randomized: paper", "measured")
    for name, (deterministic, randomized) in PROMISED.items():
        row(name, deterministic, f"{worst[name][0]:.2f}", randomized, f"{worst[name][1]:.2f}")
