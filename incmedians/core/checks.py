"""Checks on ids, numbers and options, with messages that say what to do."""

from __future__ import annotations

import difflib
import math
import numbers
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..models.errors import InputError
from ..solvers.arrays import Floats
from ..solvers.runtime import memory

MOST_PLACES = 10_000_000  # customers, sites or nodes
LARGEST, SMALLEST = 1e100, 1e-100  # numbers beyond these would overflow or vanish in products and sums
NOISE = 0.05  # of the longest distance: a router's error from moving places onto roads stays below this
SMALLER = (
    "Use fewer candidate sites (--sites or, for points, a wider --site-spacing), or merge nearby customers in the input"
)


def quoted(items: Iterable[object], most: int = 5) -> str:
    """'a', 'b' and 7 more"""
    items = list(items)
    shown = ", ".join(repr(str(item)[:60]) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def loosely(name: str) -> str:
    """An id without what spreadsheets and typists change: case, spacing, leading zeros and a closing '.0'."""
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    whole, _, fraction = name.partition(".")
    if whole.isdigit() and (fraction.isdigit() or not fraction):
        return f"{whole.lstrip('0') or '0'}.{fraction.rstrip('0')}".rstrip(".")
    return name


def unguarded(text: str) -> str:
    """Text without the guard that keeps a spreadsheet from running or retyping it: '-17 is -17, and ="007" is 007."""
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:].strip() if re.match(r"'(\s*[-+=@]|[\t\r])", text) else text


def suggestion(name: str, known: Collection[str]) -> str:
    """A hint at the names that may have been meant."""
    by_form = {loosely(other): other for other in known}
    close = [loosely(name)] if loosely(name) in by_form else []
    close = close or [form for form in by_form if form.startswith(loosely(name))][:3]
    close = close or difflib.get_close_matches(loosely(name), list(by_form)[:100_000], n=2)
    if close:
        return f"Did you mean {' or '.join(repr(by_form[form]) for form in close)}?"
    return f"The choices are {quoted(known, 8)}."


@contextmanager
def curing_size(cure: str = SMALLER) -> Iterator[None]:
    """Add what the user can do to an engine's word that something does not fit in memory."""
    try:
        yield
    except memory.TooLarge as error:
        cure = "Use the default --method" if isinstance(error, memory.ModelTooLarge) else cure
        raise InputError(f"{error} {cure}.") from None


def fits(size: float, purpose: str, cure: str = SMALLER) -> None:
    """Refuse to go on unless `size` bytes are at hand."""
    with curing_size(cure):
        memory.require(size, purpose)


def place_count(count: int, what: str) -> None:
    if not 0 < count <= MOST_PLACES:
        raise InputError(f"there are {count:,} {what}; between 1 and {MOST_PLACES:,} are accepted.")


class _Checked(tuple[str, ...]):
    """Ids that are known to be distinct text. A million take a second to check, and an instance is made many times."""

    __slots__ = ()


def ids(given: Iterable[Any] | None, count: int, what: str) -> tuple[str, ...]:
    """Ids as text, distinct and one for each; "1", "2", … if none are given."""
    place_count(count, f"{what}s")
    if isinstance(given, _Checked) and len(given) == count:
        return given
    names = _Checked(map(str, range(1, count + 1) if given is None else given))
    if len(names) != count:
        raise InputError(f"there are {plural(count, what)} but {plural(len(names), f'{what} id')}; give one for each.")
    if len(set(names)) < count:
        repeated = [name for name, times in Counter(names).items() if times > 1]
        raise InputError(f"{what} ids must differ, but these repeat: {quoted(repeated)}.")
    return names


class UnknownKeyword(InputError, TypeError):
    """It is a TypeError too, as Python's own would be."""


def keywords(given: Iterable[str], known: Collection[str]) -> None:
    if unknown := [name for name in given if name not in known]:
        raise UnknownKeyword(f"there is no keyword {unknown[0]!r}. {suggestion(unknown[0], known)}")


def array(values: Any, what: str) -> Floats:
    """A float64 copy."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.array(
            np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else values, np.float64, order="C"
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers, in rows of equal length ({error}).") from None


def non_negative(values: Floats, describe: Callable[[int], str], *, no_route: bool = False) -> None:
    """Refuse the first value that is negative, missing or absurd. With `no_route`, infinity is allowed."""
    flat = values.reshape(-1)
    good = (flat <= LARGEST) & (flat >= SMALLEST) | (flat == 0)
    if no_route:
        good |= flat == math.inf
    if not good.all():
        place = int(good.argmin())
        value = float(flat[place])
        cure = f" If that stands for 'no route', give --unreachable {value!r}." if no_route and value == value else ""
        if no_route and _are_small_negatives(flat):
            cure = " Routers give small negatives for places next to each other, where 0 is meant. Set them to 0."
        limits = "a number of 0 or more" if not value > 0 else f"between {SMALLEST:g} and {LARGEST:g}, or 0"
        raise InputError(f"{describe(place)} is {value:g}, and must be {limits}.{cure}")


def _are_small_negatives(values: Floats) -> bool:
    """A code for 'no route' is one whole number throughout; a router's noise is not, and is small."""
    negative = np.unique(values[values < 0])
    if not len(negative) or -negative[0] > NOISE * values.max(where=values < math.inf, initial=0.0):
        return False
    return len(negative) > 1 or bool(negative[0] % 1)


def whole_number(value: Any, name: str, least: int, most: float = math.inf, why: str = "") -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        limits = f"between {least} and {most:,}{why}" if most < math.inf else f"of {least} or more"
        raise InputError(f"{name} must be a whole number {limits}; it is {value!r}.")
    return int(value)


def amount(value: Any, name: str, below: float = math.inf) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < below:
        limit = f" and below {below:g}" if below < math.inf else ""
        raise InputError(f"{name} must be a finite number of 0 or more{limit}; it is {value!r}.")
    return float(value)


def path(value: Any, name: str) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"{name} must be the path of a file; it is {value!r}.")
    return Path(value)


def choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; it is {value!r}.")
    return str(value)
