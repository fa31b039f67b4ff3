import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import incmedians as im
from incmedians.paper import bidding
from incmedians.paper.best_bidders import best_deterministic, best_randomized
from incmedians.solvers.chains import bidding_lp

universes = st.sets(st.one_of(st.integers(0, 2**40), st.floats(1e-9, 1e9), st.integers(0, 20)), min_size=1, max_size=25)


def paid(bids, threshold):
    total = 0
    for bid in sorted(bids):
        total += bid
        if bid >= threshold:
            return total
    return math.inf


@given(universes)
def test_theorem_1a_doubling_is_4_competitive(universe):
    bids = bidding.doubling_bidder()(universe)
    assert set(bids) <= universe and all(paid(bids, t) <= 4 * t for t in universe)
    assert all(bidding.payment(bids, t) == approx(paid(bids, t)) for t in universe)
    assert bidding.competitive_ratio(bids, universe) == approx(max(paid(bids, t) / t if t else 1 for t in universe))


@given(universes)
def test_theorem_1b_the_randomized_bidder_is_e_competitive(universe):
    draws = [(chance, bidder(universe)) for chance, bidder in bidding.randomized_bidders(universe)]
    assert sum(chance for chance, _ in draws) == approx(1)
    worst = max(sum(chance * paid(bids, t) for chance, bids in draws) / t if t else 1 for t in universe)
    assert bidding.expected_ratio(universe) == approx(worst) and worst <= math.e


def test_the_exact_expectation_is_what_many_draws_give():
    universe = range(1, 30)
    draws = [bidding.randomized_bidder(seed)(universe) for seed in range(3000)]
    sampled = max(np.mean([paid(bids, t) for bids in draws]) / t for t in universe)
    assert bidding.expected_ratio(universe) == approx(sampled, rel=0.02)


def test_on_the_positive_reals():
    doubling = bidding.doubling_bidder()
    assert doubling.bids(0.3, 9) == [0.5, 1, 2, 4, 8, 16] and doubling.ratio == 4
    assert (doubling.payment(0), doubling.payment(8), doubling.payment(8.001)) == (0, 16, 32)
    payments = [bidding.Geometric(math.e, (i + 0.5) / 5000).payment(7.3) for i in range(5000)]
    assert np.mean(payments) / 7.3 == approx(math.e, rel=1e-3) and bidding.randomized_bidder().ratio == approx(math.e)


def test_powers_of_two_are_not_lost_to_rounding():
    assert bidding.doubling_bidder()([2**29 - 1, 2**29, 2**29 + 1]) == [2**29, 2**29 + 1]


@pytest.mark.parametrize("n", range(1, 13))
def test_theorem_2a_against_all_bid_sets(n):
    def worst(bids):
        return max(Fraction(paid(bids, t), t) for t in range(1, n + 1))

    ratio, bids = best_deterministic(n)
    assert (
        ratio == worst(bids) == min(worst([*some, n]) for size in range(n) for some in combinations(range(1, n), size))
    )


def test_theorem_2a_known_values():
    assert [str(best_deterministic(n)[0]) for n in (20, 100, 1000)] == ["3", "37/11", "257/70"]


def test_theorem_2b_known_values_with_a_bidder_and_a_proof_for_each(reference):
    for n, expected in reference["randomized_bidding"].items():
        best = best_randomized(int(n))
        assert best.ratio == approx(expected, abs=1e-8) and best.certificate.ratio == approx(expected, abs=1e-8)
        assert sum(chance for chance, _ in best.bidder) == approx(1)
        worst = max(sum(chance * paid(bids, t) for chance, bids in best.bidder) / t for t in range(1, best.n + 1))
        assert worst == approx(expected, abs=1e-7)


def test_rows_are_generated_when_the_first_guess_is_poor(monkeypatch, reference):
    monkeypatch.setattr(bidding_lp, "_likely_last_bids", lambda n: np.arange(1, n + 1))
    assert best_randomized(50).ratio == approx(reference["randomized_bidding"]["50"], abs=1e-8)


@pytest.mark.parametrize("n", [1, 2, 7, 25])
def test_lemma_1_strong_duality(n):
    primal, dual = im.models.bidding_primal(n), im.models.bidding_dual(n)
    assert im.solve_model(primal) == im.solve_model(dual) == "optimal"
    assert primal.ratio.value == approx(dual.bound()) == approx(best_randomized(n).ratio)


def test_too_large_an_n_points_to_certify():
    with pytest.raises(im.InputError, match="certify"):
        best_randomized(10**9)


@pytest.mark.parametrize("universe", [[], [-1], [math.nan], [math.inf]])
def test_bad_universes(universe):
    with pytest.raises(im.InputError, match="universe"):
        bidding.doubling_bidder()(universe)
