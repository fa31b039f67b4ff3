"""A dual solution of Lemma 1 in closed form, for any ratio below e. The manual's page on the paper derives it."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ..models.errors import InputError
from . import checker

__all__ = ["ClosedForm"]

FORMAT_VERSION = 2
MOST_DIGITS = {"m": 2000, "steps": 4000}  # the check then takes about half a second
MOST_DECIMALS = 1900  # of a ratio that is asked for


@dataclass(frozen=True)
class ClosedForm:
    """μ = 1 at each of the thresholds m^(steps − i) × (m + 1)^i, for i = 0, …, steps; and the π that goes with it.

    >>> ClosedForm(1, 5).ratio
    Fraction(12, 7)
    """

    m: int
    steps: int

    valid = True  # any two such numbers prove some ratio

    def __post_init__(self) -> None:
        for name, least in ("m", 1), ("steps", 0):
            if type(value := getattr(self, name)) is not int or not least <= value < 10 ** MOST_DIGITS[name]:
                raise InputError(f"{name} must be a whole number from {least}, of at most {MOST_DIGITS[name]} digits.")

    @cached_property
    def ratio(self) -> Fraction:
        """No randomized bidder on [n] beats it, where n is (m + 1)^steps. It is rounded down, ever so slightly."""
        return Fraction(*checker.closed_form(self.m, self.steps))

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION, "m": str(self.m), "steps": str(self.steps)})

    @classmethod
    def of_json(cls, data: dict[str, object]) -> ClosedForm:
        for name, most in MOST_DIGITS.items():
            text = data.get(name)
            if not (isinstance(text, str) and len(text) <= most and text.isascii() and text.isdigit()):
                raise InputError(f"{name} must be a string of at most {most} decimal digits.")
        return cls(*(int(str(data[name])) for name in MOST_DIGITS))


def shortfall(ratio: Fraction) -> Fraction:
    """At least half of e − ratio, and no more than all of it; or 0 or less if the ratio is above e."""
    total, term, count = Fraction(2), Fraction(1), 1
    while term > abs(total - ratio) / 2:  # the terms that follow add up to less than the last one
        count += 1
        term /= count
        total += term
    return total - ratio


def reaching(ratio: Fraction) -> ClosedForm:
    """For a ratio below e. Its power falls short of e by less than e / 2m, and its last factor by e × m / steps."""
    room = shortfall(ratio)
    m = math.ceil(3 / room)
    return ClosedForm(m, math.ceil(6 * m / room))
