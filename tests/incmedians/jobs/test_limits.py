"""Time limits, Ctrl-C and the limit on threads. Time is simulated here: it passes only as distances are computed."""

import signal
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import incmedians as im
from incmedians.core import measures
from incmedians.objectives.base import Objective
from incmedians.paper.offline import greedy_solver
from incmedians.solvers.problem.distances import Points
from incmedians.solvers.runtime import stopwatch, threads
from tests import tuned
from tests.oracles import hard

SECONDS_PER_PAIR = 1e-8
JOBS = [
    im.k_median,
    im.k_median_curve,
    im.incremental_medians,
    im.fractional_k_median,
    im.fractional_incremental_medians,
]


@pytest.fixture
def clock(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    block = Points.block

    def slow_block(self, *arguments):
        distances = block(self, *arguments)
        now.seconds += SECONDS_PER_PAIR * distances.size
        return distances

    monkeypatch.setattr(Points, "block", slow_block)
    monkeypatch.setattr(stopwatch, "now", lambda: now.seconds)
    return now


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize(
    "shape, k, goal",
    [((50_000, 4), 1, {}), ((50_000, 4), 20, {}), ((40_000, 2), 10, {"objective": "coverage", "within": 0.15})],
    ids=["one site", "twenty sites", "coverage"],
)
def test_a_limit_is_kept_where_one_look_at_every_pair_takes_many_times_as_long(shape, k, goal, job, clock):
    points = np.random.default_rng(0).random(shape)
    result = job(im.Instance.from_points(points), k, time_limit=1, jobs=1, **goal)
    assert result.status == "time_limit" and clock.seconds < 2.5
    if job is im.k_median:
        trips = np.linalg.norm(points[:, None] - points[[int(site) - 1 for site in result.sites]], axis=2).min(axis=1)
        assert result.lower_bound <= result.cost == approx((trips > 0.15).sum() if goal else trips.sum())


@pytest.mark.parametrize("is_greedy", [False, True])
@pytest.mark.parametrize("shape, goal", [((20_000, 4), {}), ((40_000, 2), {"objective": "coverage", "within": 0.15})])
def test_the_nested_sets_keep_a_limit_too(shape, goal, is_greedy, clock):
    towns = im.Instance.from_points(np.random.default_rng(0).random(shape))
    offline = greedy_solver(towns) if is_greedy else None
    with threads.at_most(1):
        nested = im.size_competitive_medians(towns, 4, offline=offline, time_limit=1, **goal)
    assert (nested.status, nested.cost_guarantee) == ("time_limit", None) and clock.seconds < 2.5


def test_pairs_that_take_nearly_a_quarter_of_the_limit_to_list_are_used(clock, monkeypatch):
    monkeypatch.setitem(globals(), "SECONDS_PER_PAIR", 1e-6)  # so that the grace after a deadline counts for nothing
    towns = im.Instance.from_points(np.random.default_rng(0).random((6000, 2)))
    goal = {"objective": "coverage", "within": 0.25, "jobs": 1, "method": "heuristic"}
    with threads.at_most(1):
        tuned.problem_of(towns, "coverage", 0.25)
    assert im.k_median(towns, 2, time_limit=4.2 * clock.seconds, **goal).lower_bound > 0


def test_without_time_for_all_pairs_a_longer_limit_buys_a_larger_sample(clock, monkeypatch):
    towns = im.Instance.from_points(np.random.default_rng(0).random((40_000, 2)))
    scales, sampled = [], Objective.sampled_problem
    monkeypatch.setattr(Objective, "sampled_problem", lambda *given: (scales.append(given[1]), sampled(*given))[1])
    for limit, expected in (0, [1]), (1, [1, 4]):
        scales.clear()
        im.k_median(towns, 3, objective="coverage", within=0.15, time_limit=limit, jobs=1)
        assert scales[:2] == expected


@pytest.mark.parametrize("job", [im.k_median_curve, im.incremental_medians])
def test_a_first_ctrl_c_while_the_steps_are_measured_loses_nothing(job, monkeypatch, tmp_path):
    instance, service = hard(1).instance, measures.service
    expected = job(instance, 5)
    checkpoints = []

    def interrupted(*arguments):
        if not checkpoints:
            checkpoints.append((tmp_path / "kept").exists())
            signal.raise_signal(signal.SIGINT)
        return service(*arguments)

    monkeypatch.setattr(measures, "service", interrupted)
    assert job(instance, 5, checkpoint=tmp_path / "kept").to_json() == expected.to_json()
    assert checkpoints == [True] and signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("jobs", [1, 2, 3])
def test_nested_parallel_steps_share_the_threads(jobs):
    working, counts = set(), []

    def inner(_):
        working.add(threading.get_ident())
        time.sleep(0.005)
        counts.append(len(working))
        working.remove(threading.get_ident())

    with threads.at_most(jobs):
        threads.in_threads(lambda _: threads.in_threads(inner, range(4), 8), range(4), 8)
    assert len(counts) == 16 and max(counts) <= jobs


@pytest.mark.parametrize("job", JOBS)
def test_one_job_starts_no_second_working_thread(job, monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 4)
    monkeypatch.setattr(threads, "ThreadPoolExecutor", None)
    points = im.Instance.from_points(np.random.default_rng(0).random((1500, 2)))
    assert job(points, 3, gap=0.05, jobs=1).status != "time_limit"
