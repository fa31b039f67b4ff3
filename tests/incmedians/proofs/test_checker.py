"""The checker, against exact fractions and against looking at every pair."""

import ast
import math
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from incmedians.proofs import checker
from tests.oracles import cases

ROUND = {None: lambda d: d, "floor": np.floor, "ceil": np.ceil, "nearest": lambda d: np.floor(d + 0.5)}


def test_it_imports_numpy_and_the_standard_library_alone():
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text("utf-8"))))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += ["." * node.level + (node.module or "") for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names == {"numpy"}


@given(cases(), st.integers(0, 2**32), st.booleans())
def test_costs_and_bounds_err_on_the_safe_side_of_exact_arithmetic(case, seed, as_pairs):
    rng, (u, f) = np.random.default_rng(seed), np.nonzero(np.isfinite(case.d))
    distances = checker.Pairs(u, f, case.d[u, f], case.d.shape) if as_pairs else checker.Table(case.d)
    existing, sites = (np.array([int(site) - 1 for site in ids], int) for ids in (case.existing, case.candidates))
    fallback = checker.fallbacks(distances, existing, math.inf if case.unserved is None else case.unserved)
    assert fallback.tolist() == case.distance([]).tolist()

    ks = range(1, len(sites) + 1)
    for k, (cost, _) in zip(ks, checker.achieved(distances, case.w, fallback, sites, ks), strict=True):
        charged = [(w, d) for w, d in zip(case.w, case.distance(case.candidates[:k])) if w]
        exact = math.inf if math.inf in [d for _, d in charged] else sum(Fraction(w) * Fraction(d) for w, d in charged)
        assert exact <= cost <= exact * (1 + 1e-13)

        radius = np.nan_to_num(case.distance(case.candidates[:k]), posinf=7) * rng.uniform(1, 1.3, len(fallback))
        own = [(Fraction(w), Fraction(r), d) for w, r, d in zip(case.w, np.minimum(radius, fallback), case.d)]
        total = sum(w * r for w, r, _ in own)
        gains = sorted(sum(w * (r - Fraction(d[f])) for w, r, d in own if d[f] < r) for f in sites)
        exact = max(0, total - sum(gains[-k:]))
        assert (
            exact - total * 1e-12 <= checker.best_possible(distances, case.w, fallback, sites, k, radius).cost <= exact
        )


def test_blocks_leave_nothing_out(monkeypatch):
    monkeypatch.setattr(checker, "BLOCK", 11)
    rng = np.random.default_rng(0)
    d, w, r = rng.random((23, 5)), rng.random(23), rng.random(23) + 1
    u, f = np.nonzero(d)
    for distances in checker.Table(d), checker.Pairs(u, f, d[u, f], d.shape):
        assert distances.largest_gains(w, r, np.arange(5), 5) == pytest.approx(np.sort(w @ (r[:, None] - d)))


def haversine(a, b):
    (x, y), (p, q) = np.radians(a).T[:, :, None], np.radians(b).T[:, None, :]
    half = np.sin((q - y) / 2) ** 2 + np.cos(y) * np.cos(q) * np.sin((p - x) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half))


def scattered(where, rng, count):
    x, y = rng.uniform(-1, 1, (2, count))
    return {
        "meridian": np.column_stack([(x * 4) % 360 - 180, y * 4]),
        "poles": np.column_stack([x * 180, np.sign(y) * np.minimum(90, 87 + 3.2 * abs(y))]),
        "globe": np.column_stack([x * 360, y * 90]),
        "grid": rng.integers(0, 15, (count, 2)).astype(float),
        "space": rng.random((count, 5)) ** 3 * 50,
        "line": x[:, None] * 40,
    }[where]


@pytest.mark.parametrize("rounding", ROUND)
@pytest.mark.parametrize("where", ["meridian", "poles", "globe", "grid", "space", "line"])
def test_skipping_blocks_loses_no_gain(where, rounding):
    rng = np.random.default_rng(list(f"{where}{rounding}".encode()))
    for n in 1, 8, 9, 64, 700:
        customers, sites = scattered(where, rng, 150), scattered(where, rng, n + 3)
        squares = ((customers[:, None] - sites[None]) ** 2).sum(axis=2)
        if where in ("meridian", "poles", "globe"):
            customers[abs(customers[:, 1]) == 90, 1] *= 0.9999  # a distance of 0 or 1e-13 is rounded up differently
            metric, d = "great-circle", haversine(customers, sites)
        else:
            metric, d = ("sqeuclidean", squares) if n % 2 else ("euclidean", np.sqrt(squares))
        d, points = ROUND[rounding](d), checker.Points(customers, sites, metric, rounding)
        candidates, w = rng.permutation(n + 3)[:n], rng.integers(0, 5, 150).astype(float)
        assert points.nearest(candidates) == pytest.approx(d[:, candidates].min(axis=1))
        for k in {1, 1 + n // 20, 1 + n // 2, n}:
            r = np.quantile(d, rng.uniform(0, 1) ** 3, axis=1) * rng.uniform(0.8, 1.3, 150)
            gains = np.sort(w @ np.maximum(0, r[:, None] - d[:, candidates]))[-k:]
            for order in candidates, checker.neighbours_together(points.sites, candidates):
                assert np.sort(points.largest_gains(w, r, order, k)) == pytest.approx(gains, rel=1e-9, abs=1e-6)


def test_most_pairs_are_never_looked_at(monkeypatch):
    xy, looked = np.random.default_rng(0).random((3000, 2)), []
    points = checker.Points(xy, xy, "euclidean", None)
    monkeypatch.setattr(points, "from_squares", lambda square, _: looked.append(square.size) or np.sqrt(square))
    sites = checker.neighbours_together(points.sites, np.arange(3000))
    for radius, k in (0.02, 1000), (2.0, 1):  # out of reach; and within reach, but of too little gain
        looked.clear()
        points.largest_gains(np.ones(3000), np.full(3000, radius), sites, k)
        assert sum(looked) < 3000**2 / 4


def test_a_ratio_is_never_rounded_down():
    assert Fraction(checker.ratio(4.0, 3.0)) > Fraction(4, 3)
    assert [checker.ratio(*pair) for pair in ((0.0, 0.0), (1.0, 0.0), (math.inf, 1.0))] == [1, math.inf, math.inf]
