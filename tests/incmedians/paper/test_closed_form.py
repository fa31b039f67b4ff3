"""The certificate in closed form, against the checker of listed ones, the dual LP in HiGHS, and e."""

import json
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import pairwise

import pytest
from pytest import approx

import incmedians as im
from incmedians.paper.certificates import Certificate, ClosedForm, certify


def e_to(decimals):
    with localcontext(prec=decimals + 30):
        return str(Decimal(1).exp())[: 2 + decimals]


def written_out(m, steps):
    """Scaled so that all numbers are whole."""
    thresholds = [m ** (steps - i) * (m + 1) ** i for i in range(steps + 1)]
    scale = (m + 1) ** (m + steps) * m**steps
    tails = [Fraction(scale * (m + 1) * m**m, (m + 1) ** m * t) for t in thresholds]
    return Certificate(thresholds, [scale] * len(thresholds), [int(a - b) for a, b in pairwise([*tails, 0])])


@pytest.mark.parametrize(("m", "steps"), [(1, 0), (1, 5), (2, 1), (3, 40), (10, 300), (25, 400)])
def test_written_out_it_proves_the_same(m, steps):
    listed, closed = written_out(m, steps), ClosedForm(m, steps)
    assert listed.valid and 0 <= listed.ratio - closed.ratio < Fraction(1, 10**36)


@pytest.mark.parametrize(("m", "steps"), [(1, 5), (2, 3), (3, 2)])
def test_it_is_a_solution_of_the_dual_lp(m, steps):
    listed = written_out(m, steps)
    pi = {t: t * share for t, share in zip(listed.thresholds, listed.pi_over_t)}
    model = im.models.bidding_dual(listed.thresholds[-1])
    for t in model.pi:
        model.pi[t].fix(pi.get(t, 0) / sum(pi.values()))
        model.mu[t].setlb(listed.mu[0] / sum(pi.values()) * (t in pi) * (1 - 1e-9))
    assert im.solve_model(model) == "optimal" and model.bound() >= float(ClosedForm(m, steps).ratio) - 1e-7


@pytest.mark.parametrize("decimals", [3, 9, 15, 16, 100, 1900])
def test_it_reaches_any_decimal_below_e_and_none_above(decimals, cli, cli_json, tmp_path):
    typed, path = e_to(decimals), tmp_path / "proof.json"
    assert cli("certify", "--ratio", typed, "--out", path)[0] == 0
    assert json.loads(path.read_text()).keys() == {"format_version", "m", "steps"}
    verdict = cli_json("verify", path)
    assert Decimal(typed) <= Decimal(verdict["ratio_decimal"]) < Decimal(e_to(decimals + 20))
    assert (
        verdict["valid"]
        and verdict["ratio"] == approx(float(typed), abs=10**-decimals)
        and verdict["ratio"] >= float(typed)
    )
    with pytest.raises(im.InputError, match="no certificate reaches"):
        certify(Fraction(Decimal(typed)) + Fraction(1, 10**decimals))


@pytest.mark.parametrize("ratio", ["2." + "7" * 10**6, "1e999999999", "nan", "-1", "many", None], ids=range(6))
def test_an_absurd_ratio_is_refused(ratio):
    with pytest.raises(im.InputError):
        certify(ratio)


@pytest.mark.parametrize(
    "numbers", [{"m": "0"}, {"m": 5}, {"m": "9" * 2001}, {"steps": "-1"}, {"steps": "9" * 10**6}], ids=range(5)
)
def test_a_malformed_one_is_refused(numbers, tmp_path):
    (tmp_path / "c").write_text(json.dumps({"format_version": 2, "m": "5", "steps": "5"} | numbers))
    with pytest.raises(im.InputError, match="digits"):
        Certificate.load(tmp_path / "c")
