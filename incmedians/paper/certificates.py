"""Certificates that no randomized bidder beats a ratio (Theorem 2b): dual solutions of Lemma 1, in whole numbers."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from os import PathLike
from pathlib import Path

from ..core import checks
from ..models.errors import InputError
from . import checker, closed_form
from .closed_form import ClosedForm

__all__ = ["Certificate", "ClosedForm", "certify", "lemma_2"]

FORMAT_VERSION = 1
MOST_BYTES = 100_000_000  # the largest file of a certificate that is read or made
MOST_DIGITS = 1000  # the longest number that such a file may hold
LARGEST_U = 400  # Lemma 2's certificate lists U² ln U thresholds, so U has to stay small
PRECISION = 10**12  # μ and π are scaled by this too, so that rounding π(T)/T to a whole number barely moves the ratio

# On a grid that spans e^L in steps of e^h, the ratio falls short of e by about WINDOW_LOSS / L² + GRID_LOSS × h.
WINDOW_LOSS, GRID_LOSS = 17.0, 1.4


@dataclass(frozen=True, repr=False)
class Certificate:
    """μ(T) and π(T)/T at rising thresholds T, the last of which is n. Both are zero elsewhere on [n].

    >>> proof = Certificate((1, 2), (2, 2), (1, 1))
    >>> proof.valid, proof.ratio
    (True, Fraction(4, 3))
    """

    thresholds: tuple[int, ...]
    mu: tuple[int, ...]
    pi_over_t: tuple[int, ...]

    def __post_init__(self) -> None:
        for name in _LISTS:
            values = tuple(getattr(self, name))
            object.__setattr__(self, name, values)
            if not values or len(values) != len(self.thresholds) or not all(type(v) is int and v >= 0 for v in values):
                raise InputError(f"{name} must hold a whole number of 0 or more for each threshold, and at least one.")
        if wrong := next((place for place, (a, b) in enumerate(pairwise((0, *self.thresholds)), 1) if a >= b), None):
            raise InputError(f"thresholds must rise, from 1 up, and entry {wrong} does not.")

    @cached_property
    def violation(self) -> tuple[int, int] | None:
        """A pair (t, b) at which Lemma 1's condition fails, if there is one."""
        return checker.violation(list(self.thresholds), list(self.mu), list(self.pi_over_t))

    @property
    def valid(self) -> bool:
        """Whether it meets the condition. With π = 0 throughout it proves nothing, and is not valid."""
        return self.violation is None and any(self.pi_over_t)

    @property
    def ratio(self) -> Fraction | None:
        """Σ μ / Σ π, which no randomized bidder on [n] beats. None if the certificate is not valid."""
        pi = sum(t * share for t, share in zip(self.thresholds, self.pi_over_t))
        return Fraction(sum(self.mu), pi) if self.valid else None

    def to_json(self) -> str:
        lists = {name: [str(value) for value in getattr(self, name)] for name in _LISTS}
        return json.dumps({"format_version": FORMAT_VERSION, **lists}, separators=(",", ":"))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Certificate | ClosedForm:
        """Read a certificate of either format, true or false. A malformed or oversized file raises `InputError`."""
        try:
            with Path(path).open("rb") as file:
                if Path(path).stat().st_size > MOST_BYTES or len(text := file.read(MOST_BYTES + 1)) > MOST_BYTES:
                    raise InputError(f"certificates may have {MOST_BYTES // 10**6} MB at most.")
            data = json.loads(text)
            if (
                not isinstance(data, dict)
                or type(data.get("format_version")) is not int
                or data["format_version"] not in (FORMAT_VERSION, closed_form.FORMAT_VERSION)
            ):
                raise InputError("a certificate is a JSON object with format_version 1 or 2.")
            if data["format_version"] == closed_form.FORMAT_VERSION:
                return ClosedForm.of_json(data)
            return cls(*(_numbers(name, data.get(name)) for name in _LISTS))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"{path}: cannot be read as JSON ({error}).") from None

    def __repr__(self) -> str:
        return f"<Certificate: {len(self.thresholds):,} thresholds, n has {len(str(self.thresholds[-1]))} digits>"


_LISTS = ("thresholds", "mu", "pi_over_t")


def _numbers(name: str, texts: object) -> tuple[int, ...]:
    if not isinstance(texts, list):
        raise InputError(f"a certificate needs the list {name}.")
    for place, text in enumerate(texts, 1):
        if not (isinstance(text, str) and len(text) <= MOST_DIGITS and text.isascii() and text.isdigit()):
            raise InputError(f"entry {place} of {name} must be a string of at most {MOST_DIGITS} decimal digits.")
    return tuple(map(int, texts))


def least_tails(thresholds: list[int], mu: list[int]) -> list[int]:
    """For each t, the least whole P(t) = Σ_{T ≥ t} π(T)/T that the condition allows: max_b ⌈(M(b) − M(t − 1)) / b⌉."""
    hull = checker.upper_hull(thresholds, mu)
    corner = 0
    tails = []
    for before in accumulate(mu[:-1], initial=0):
        while corner + 1 < len(hull):
            (x0, y0), (x1, y1) = hull[corner : corner + 2]
            if (y1 - before) * x0 < (y0 - before) * x1:
                break
            corner += 1
        b, total = hull[corner]
        tails.append(-((before - total) // b))
    return tails


def completed(thresholds: Iterable[int], shape: Iterable[float]) -> Certificate:
    """The certificate with μ proportional to `shape`, and the least π that meets Lemma 1's condition.

    π is computed in whole numbers after μ has been rounded, so rounding can weaken the certificate but not falsify it.
    """
    thresholds = list(thresholds)
    mu = [round(max(0.0, value) * 2**50) * thresholds[-1] * PRECISION >> 50 for value in shape]
    tails = least_tails(thresholds, mu)
    return Certificate(tuple(thresholds), tuple(mu), tuple(a - b for a, b in pairwise([*tails, 0])))


def certify(ratio: float | str | Decimal | Fraction) -> Certificate | ClosedForm:
    """A certificate for at least this ratio, which must be below e. A float counts as the decimal that it prints as.

    Up to about 2.717 it lists its thresholds. Beyond that such a file would be too large, and it is in closed form.

    >>> certify(2.5).ratio >= 2.5, certify("2.71828")
    (True, ClosedForm(m=1665606, steps=5548486278672))
    """
    wanted = _exactly(ratio)
    if closed_form.shortfall(wanted) <= 0:
        raise InputError(
            f"no certificate reaches {str(ratio)[:40]}: the randomized bidder has the ratio e = {math.e}…."
        )
    if closed_form.shortfall(nearest := Fraction(float(wanted))) > 0:  # so that it is reached as a float too
        wanted = max(wanted, nearest)
    return _listed(wanted) or closed_form.reaching(wanted)


def _exactly(ratio: object) -> Fraction:
    """Far from e, all ratios have the same answer. So none is written out that has an absurd exponent."""
    if isinstance(ratio, Fraction) and ratio >= 0:
        scale = 10**closed_form.MOST_DECIMALS
        return Fraction(math.ceil(min(ratio, Fraction(3)) * scale), scale)
    try:
        typed = Decimal(str(ratio))
    except (InvalidOperation, ValueError):
        typed = Decimal("NaN")
    if not typed.is_finite() or typed < 0:
        raise InputError("the ratio must be a finite number of 0 or more, as in 2.718.")
    if len(typed.as_tuple().digits) > 1 + closed_form.MOST_DECIMALS:
        raise InputError(f"the ratio may have at most {closed_form.MOST_DECIMALS:,} decimals.")
    return Fraction(min(max(typed, Decimal(1)), Decimal(3)))


def _listed(ratio: Fraction) -> Certificate | None:
    """None if its file would be too large.

    Its thresholds lie on a geometric grid, and μ is a sin² window over them. The paper's μ is a flat window, whose
    sharp ends cost 1/ln n of the ratio, where a smooth one costs 1/(ln n)².
    """
    shortfall = min(0.5, max(1e-9, math.e - ratio))
    while True:
        # The file grows as L² / h, which is least when the two losses are equal.
        span, step = math.sqrt(2 * WINDOW_LOSS / shortfall), shortfall / (2 * GRID_LOSS)
        count = math.ceil(span / step)
        first = math.ceil(1000 / step)
        size = count * (2 * span / math.log(10) + 55)
        if size > MOST_BYTES:
            return None
        growths = [round(math.exp(step) * 2**50)] * (count - 1)
        thresholds = accumulate(growths, lambda t, growth: t * growth >> 50, initial=first)
        proof = completed(thresholds, (math.sin(math.pi * (i + 1) / (count + 1)) ** 2 for i in range(count)))
        if (proven := proof.ratio) and proven >= ratio:
            return proof
        shortfall *= 0.9


def lemma_2(u: int) -> tuple[float, Certificate]:
    """Lemma 2's own μ = α/T on [U, U²] and π = 1/T on [U, U² ln U], with the largest α that is feasible.

    Returns α and the certificate. Both approach e, but so slowly that no computer will see it.
    """
    checks.whole_number(u, "U", 3, LARGEST_U)
    n = math.ceil(u * u * math.log(u))
    thresholds = list(range(u, n + 1))
    scale = n * n * PRECISION
    mu, pi_over_t = [scale // t if t <= u * u else 0 for t in thresholds], [scale // (t * t) for t in thresholds]
    tails = list(accumulate(reversed(pi_over_t)))[::-1]
    alpha = min(have * PRECISION // need for have, need in zip(tails, least_tails(thresholds, mu)) if need)
    certificate = Certificate(tuple(thresholds), tuple(m * alpha // PRECISION for m in mu), tuple(pi_over_t))
    return alpha / PRECISION, certificate
