"""Numbers and names in words, for the terminal and the report alike."""

from __future__ import annotations

import math

from ..instance import territory
from ..results import Curve, Plan, Result
from ..solvers.runtime.budget import Status
from .printable import printable


def number(value: float | None, digits: int = 4) -> str:
    """At least so many significant digits, and never a rounded whole part."""
    if value is None or math.isinf(value):
        return "–" if value is None else "∞"
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value) or 1)))}f}"


def exact(value: float) -> str:
    """A cost or a user's own number, without needless zeros."""
    text = number(value, 10)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def at_most(ratio: float, places: int = 1) -> str:
    """A ratio's excess over 1 as a percentage, rounded up, so that what is printed is still true."""
    if math.isinf(ratio):
        return "∞"
    return f"{max(0, math.ceil((ratio - 1 - 1e-9) * 100 * 10**places)) / 10**places:,.{places}f}%"


def at_least(ratio: float, places: int = 1) -> str:
    """The same, rounded down."""
    if math.isinf(ratio):
        return "∞"
    return f"{max(0, math.floor((ratio - 1 + 1e-9) * 100 * 10**places)) / 10**places:,.{places}f}%"


def places_for(ratio: float) -> int:
    return 2 if ratio < 1.02 else 1


def distance(result: Result, value: float) -> str:
    return f"{number(value)} {result.unit}".strip()


def label(result: Result, site: str) -> str:
    """A site's id, and its name if the id is only a code."""
    name = territory(result.instance).names.get(site) if result.instance else None
    return printable(f"{name} ({site})" if name else site)


def listing(result: Result, sites: tuple[str, ...], most: int = 4) -> str:
    names = [label(result, site) for site in sites[:most]]
    return "; ".join(names) + (f"; and {len(sites) - most:,} more" if len(sites) > most else "")


def quality(status: Status, lower_bound: float, gap: float) -> str:
    """What is proven about one cost."""
    if status is Status.OPTIMAL:
        return "That is optimal, and proven."
    return f"Nothing costs less than {exact(lower_bound)}, a gap of {at_most(1 + gap, 3)}."


def target(result: Plan | Curve) -> str | None:
    if result.target_mean is None:
        return None
    goal = f"{exact(result.target_mean)} {result.unit}".strip()
    if result.target_k is None:
        return f"A mean distance of {goal} is not reached by k = {len(result.steps)}."
    when = f"is first reached at k = {result.target_k}" if result.target_k else "is reached by the existing sites alone"
    return f"A mean distance of {goal} {when}."
