import json
import math
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import incmedians as im
from incmedians.paper import certificates
from incmedians.paper.certificates import Certificate, certify, lemma_2


def holds(proof, t, b):
    """Lemma 1's condition, as printed."""
    rows = list(zip(proof.thresholds, proof.mu, proof.pi_over_t))
    return sum(share for T, _, share in rows if t <= T) >= Fraction(sum(mu for T, mu, _ in rows if t <= T <= b), b)


def holds_everywhere(proof):
    n = proof.thresholds[-1]
    return all(holds(proof, t, b) for b in range(1, n + 1) for t in range(1, b + 1))


@st.composite
def near_the_edge(draw):
    """The least π for a random μ, with one entry nudged."""
    thresholds = sorted(draw(st.sets(st.integers(1, 25), min_size=1, max_size=10)))
    mu = [draw(st.integers(0, 60)) for _ in thresholds]
    tails = [
        max(math.ceil(Fraction(sum(mu[i : j + 1]), thresholds[j])) for j in range(i, len(mu))) for i in range(len(mu))
    ]
    shares = [a - b for a, b in zip(tails, [*tails[1:], 0])]
    place = draw(st.integers(0, len(mu) - 1))
    shares[place] = max(0, shares[place] + draw(st.integers(-1, 1)))
    assert certificates.least_tails(thresholds, mu) == tails
    return Certificate(tuple(thresholds), tuple(mu), tuple(shares))


@settings(max_examples=300)
@given(near_the_edge())
def test_the_checker_agrees_with_a_check_of_all_pairs(proof):
    assert (proof.violation is None) == holds_everywhere(proof)
    assert proof.violation is None or not holds(proof, *proof.violation)


def test_a_certificate_for_2_715_is_accepted_and_a_tampered_one_is_not(cli, cli_json, tmp_path):
    path = tmp_path / "proof.json"
    assert cli("certify", "--ratio", 2.715, "--out", path)[0] == 0
    verdict = cli_json("verify", path)
    assert verdict["valid"] is True and 2.715 <= verdict["ratio"] < math.e

    data = json.loads(path.read_text("utf-8"))
    assert set(data) == {"format_version", "thresholds", "mu", "pi_over_t"}
    data["pi_over_t"][500] = str(int(data["pi_over_t"][500]) - 1)
    path.write_text(json.dumps(data))
    code, out, _ = cli("verify", path, "--json")
    assert (code, json.loads(out)) == (1, {"format_version": 1, "valid": False, "ratio": None})


@pytest.mark.parametrize("ratio", [0, 1, 2.3, 2.7])
def test_certify_reaches_its_ratio(ratio):
    assert ratio <= certify(ratio).ratio < math.e


@pytest.mark.parametrize(
    "ratio, message", [(2.718281828459046, "no certificate"), (3, "no certificate"), (math.nan, "finite")]
)
def test_certify_refuses(ratio, message):
    with pytest.raises(im.InputError, match=message):
        certify(ratio)


@pytest.mark.parametrize("u, alpha, ratio", [(10, 2.226, 1.646), (100, 2.491, 1.871)])
def test_lemma_2_with_the_largest_alpha(u, alpha, ratio):
    found, proof = lemma_2(u)
    assert found == approx(alpha, abs=3e-3) and proof.ratio == approx(ratio, abs=1e-3)
    assert not replace(proof, mu=tuple(mu + mu // 10**9 for mu in proof.mu)).valid


def test_a_certificate_of_zeros_proves_nothing():
    proof = Certificate((1, 2), (0, 0), (0, 0))
    assert not proof.valid and proof.ratio is None


GOOD = {"format_version": 1, "thresholds": ["1", "2"], "mu": ["2", "2"], "pi_over_t": ["1", "1"]}


@pytest.mark.parametrize(
    "change",
    [
        {"format_version": 2},
        {"mu": None},
        {"mu": ["2"]},
        {"mu": [2, 2]},
        {"mu": ["-2", "2"]},
        {"mu": ["2.0", "2"]},
        {"mu": ["٢", "2"]},
        {"mu": ["9" * 5000, "2"]},
        {"thresholds": ["0", "2"]},
        {"thresholds": ["2", "2"]},
        {"thresholds": [], "mu": [], "pi_over_t": []},
    ],
)
def test_malformed_certificates_are_refused(change, cli, tmp_path):
    (path := tmp_path / "proof.json").write_text(json.dumps(GOOD | change))
    code, _, err = cli("verify", path)
    assert code == 2 and "proof.json" in err


@pytest.mark.parametrize(
    "text", ["", "[]", "[" * 100_000, json.dumps(GOOD) + " " * 200_000], ids=["empty", "list", "deep", "large"]
)
def test_other_files_are_refused(text, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(certificates, "MOST_BYTES", 150_000)
    (path := tmp_path / "proof.json").write_text(text)
    assert cli("verify", path)[0] == 2
