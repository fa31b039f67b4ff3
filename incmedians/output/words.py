"""Numbers and names in words, for the terminal and the report alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from ..core.whereabouts import spelled
from ..instance import territory_of
from ..results import Result
from .printable import printable


def number(value: float | None, digits: int = 4) -> str:
    """At least so many significant digits, and never a rounded whole part."""
    if value is None:
        return "–"
    if math.isinf(value):
        return "∞"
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
    """A ratio's excess over 1 as a percentage, rounded down."""
    if math.isinf(ratio):
        return "∞"
    return f"{max(0, math.floor((ratio - 1 + 1e-9) * 100 * 10**places)) / 10**places:,.{places}f}%"


def share_at_least(part: float, places: int) -> str:
    """A share as a percentage, rounded down."""
    return f"{math.floor((part + 1e-9) * 100 * 10**places) / 10**places:.{places}f}%"


def share_at_most(part: float, places: int) -> str:
    """A share as a percentage, rounded up."""
    return f"{math.ceil((part - 1e-9) * 100 * 10**places) / 10**places:.{places}f}%"


def is_one(ratio: float) -> bool:
    """Whether a ratio exceeds 1 by no more than rounding does."""
    return ratio <= 1 + 1e-9


def places_for(ratio: float, near: float = 1.02) -> int:
    """The decimals of a percentage. A ratio that is near 1 gets one more, or little of it would show."""
    return 2 if ratio < near else 1


def unit(result: Result) -> str:
    """With the way of travel, as in "min on foot"."""
    travel = territory_of(result.instance).travel if result.instance else ""
    return f"{result.unit} {travel}".strip()


def distance(result: Result, value: float, digits: int = 4) -> str:
    return f"{number(value, digits)} {unit(result)}".strip()


def reach(result: Any) -> str:
    """For a result that has a `within`."""
    return f"within {exact(result.within)} {unit(result)}".strip()


def counts_people(result: Result) -> bool:
    return result.instance is not None and territory_of(result.instance).counts_people


def demand(result: Result) -> str:
    return "the people" if counts_people(result) else "the demand"


def are(result: Result) -> str:
    """The verb for `demand`."""
    return "are" if counts_people(result) else "is"


def is_for_money(result: Any) -> bool:
    """Whether it is held against all sites for as much money, and not against as many."""
    own = result.steps[0] if result.kind == "curve" else result
    is_list = result.kind == "evaluation" and result.spent is not None
    return is_list or getattr(own, "budget", None) is not None or bool(getattr(own, "budget_phases", None))


def _services(result: Any) -> list[Any]:
    return [result, *(getattr(result, "steps", None) or ())]


def fills(result: Any) -> bool:
    """Whether its sites have capacities."""
    return getattr(_services(result)[-1], "share_diverted", None) is not None


def is_net(result: Any) -> bool:
    """Whether its ratios leave out a charge that no choice could avoid."""
    return not result.demand and any(getattr(one, "unavoidable", None) for one in _services(result))


def unavoidable(result: Any, steps: Sequence[Any]) -> list[float]:
    """For each of these steps, what its ratio leaves out of its cost."""
    return [0.0 if result.demand else step.unavoidable or 0.0 for step in steps]


def with_room(result: Any) -> str:
    return " that has room for them" * fills(result)


def to_site(result: Any) -> str:
    """Where a trip leads, and over whom a mean is taken."""
    if not fills(result):
        return f"To the nearest open site, on average over {demand(result)}."
    return (
        f"To the site that serves it, on average over {'those who are covered' if result.demand else demand(result)}."
    )


def under_rules(result: Any) -> str:
    return " under the same rules" * bool(result.rules)


def rivals(result: Any, as_many: str = "as many sites") -> str:
    """What a result is held against. It follows "the best choice of"."""
    if getattr(result, "travel_cost", None) is not None:
        return "sites" + under_rules(result)
    return ("sites for as much money" if is_for_money(result) else as_many) + under_rules(result)


def runs(names: Sequence[str]) -> str:
    """1 to 4, 7, 9"""
    groups: list[list[str]] = []
    for own in names:
        if groups and own.isdecimal() and groups[-1][-1] == str(int(own) - 1):
            groups[-1].append(own)
        else:
            groups.append([own])
    mark = "; " if any("," in own for own in names) else ", "
    return mark.join(f"{group[0]} to {group[-1]}" if len(group) > 3 else mark.join(group) for group in groups)


def amount(result: Result, weight: float) -> str:
    """People are whole. Other weights keep four digits, unless they are whole too."""
    is_whole = counts_people(result) or math.isclose(weight, round(weight), rel_tol=1e-12)
    return exact(round(weight)) if is_whole else number(weight)


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def name(result: Result, site: str) -> str:
    """A result that an earlier release stored has no `places`."""
    if place := (result.places or {}).get(site):
        return printable(place.name)
    return printable(territory_of(result.instance).names.get(site) or site if result.instance else site)


def name_and_area(result: Result, site: str) -> str:
    own, place = name(result, site), (result.places or {}).get(site)
    return f"{own}, {printable(place.area)}" if place and place.area and place.area not in place.name else own


def label(result: Result, site: str) -> str:
    """A site's name, and its id if that is another."""
    own, code = name(result, site), printable(site)
    return own if own == code else f"{own} ({code})"


def position(result: Result, site: str) -> str:
    """A site's coordinates, unless they are not known or are its name already."""
    place = (result.places or {}).get(site)
    if place and place.latitude is not None and place.longitude is not None:
        text = spelled(place.latitude, place.longitude)
        return "" if place.name.endswith(text) else text
    return f"{place.x:.7g}, {place.y:.7g}" if place and place.x is not None else ""


def listing(result: Result, sites: Sequence[str], most: int = 4) -> str:
    names = [label(result, site) for site in sites[:most]]
    return "; ".join(names) + (f"; and {len(sites) - most:,} more" if len(sites) > most else "")


def rounded(value: float, digits: int, *, up: bool) -> str:
    """To so many significant digits, the way that keeps "at most" or "at least" true."""
    nudged = Decimal(value * (1 - 1e-13 if up else 1 + 1e-13))  # so that 8.000000000000002 is not rounded up
    return exact(float(Context(digits, ROUND_CEILING if up else ROUND_FLOOR).plus(nudged)))


def share(part: float | None) -> str:
    """A percentage that is 0 or 100 only if it is exactly that."""
    if part is None:
        return "–"
    if 0 < part < 0.0005:
        return "<0.1%"
    if 0.9995 <= part < 1 - 1e-12:
        return ">99.9%"
    return f"{part:,.1%}"
