"""What the engine for capacities takes over from today's assignment, and from a neighbouring stage."""

from dataclasses import replace

import numpy as np
import pytest

import incmedians as im
from incmedians.jobs.searches.ruled import searching
from incmedians.request import counts_up_to
from incmedians.solvers.capacities import transport
from incmedians.solvers.runtime.allowance import Allowance, Status
from tests import tuned


def searched(max_k):
    """A curve for 40 places, of which three exist and are full."""
    rng = np.random.default_rng(0)
    points, weights = 100 * rng.random((40, 2)), rng.integers(1, 30, 40)
    instance = im.Instance.from_points(points, weights, existing="1,2,3", capacity=90, unserved_cost=200)
    return searching(tuned.request(instance, counts_up_to(max_k)), Allowance(), "sets")


def test_a_new_set_starts_from_todays_prices(monkeypatch):
    with searched(3) as (curve, _):
        depots, guesses, assign = curve.costing.depots, [], transport.assign
        monkeypatch.setattr(transport, "assign", lambda *given: guesses.append(given[-1]) or assign(*given))
        cost = curve.costing.cost(curve.choices[2], sites := np.array([30, 20, 10]))
        assert depots.today.price.min() > 0 and guesses[0][3:].tolist() == depots.today.price.tolist()
        cold = depots.summed(sites, depots.flow(np.sort(sites)))
        assert cost == pytest.approx(depots.cost(cold, curve.choices[2].unheld))


def test_a_stage_that_was_cut_short_is_bounded_by_its_neighbours():
    with searched(7) as (curve, _):
        curve.solve(0.0, allowance := Allowance())
        solved = curve.solutions[5]
        curve.solutions[5] = replace(solved, bound=0.0, status=Status.TIME_LIMIT)
        allowance.expired.set()
        curve.share_multipliers(allowance)
        assert 0.8 * solved.cost < curve.solutions[5].bound <= solved.cost
