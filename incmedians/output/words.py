"""A result in plain words, for the terminal and the report alike."""

from __future__ import annotations

import math
from functools import singledispatch

from ..core.checks import plural
from ..instance import territory
from ..results import Curve, FractionalMedian, FractionalPlan, KLMedians, KMedian, NestedSets, Plan, Result
from ..solvers.runtime.budget import Status
from .printable import printable

_STOPS = {
    Status.TIME_LIMIT: "The time limit cut the search short. The figures above still hold.",
    Status.INTERRUPTED: "The search was interrupted. The figures above still hold.",
}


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


def summary(result: Result) -> list[str]:
    """The answer, and how far it can be trusted. The first sentence can stand alone."""
    stop = _STOPS.get(result.status)
    return [sentence for sentence in (*_sentences(result), stop) if sentence]


@singledispatch
def _sentences(result: Result) -> list[str | None]:
    raise TypeError(type(result))


@_sentences.register
def _(plan: Plan) -> list[str | None]:
    last, places = len(plan.steps), places_for(plan.ratio)
    scope = (
        f"At k = {', '.join(map(str, plan.phases))}"
        if plan.phases
        else f"At every k up to {last}"
        if last > 1
        else "At k = 1"
    )
    if math.isinf(plan.ratio):
        claim = "At some k this order is no finite number of times as dear as the best possible"
    elif plan.ratio <= 1 + 1e-9:
        claim = f"{scope}, this order is the best possible"
    else:
        claim = f"{scope}, this order is at most {at_most(plan.ratio, places)} above the best possible"
    counted = [step for step in plan.steps if not plan.phases or step.k in plan.phases]
    if all(step.greedy_cost <= step.cost * (1 + 1e-12) for step in counted) or plan.greedy_ratio == plan.ratio:
        greedy = "so is the greedy order"
    else:
        greedy = (
            f"greedy's worst is {'at least ' * (plan.greedy_ratio < math.inf)}{at_least(plan.greedy_ratio, places)}"
        )
    if plan.status is Status.OPTIMAL:
        floor = "No order has a better worst case." if plan.ratio > 1 + 1e-9 else None
    else:
        floor = f"No order can do better than {at_least(plan.ratio_lower_bound, places)}."
    return [claim + ("." if plan.method == "greedy" else f"; {greedy}."), floor, _promise(plan), _target(plan)]


def _promise(plan: Plan) -> str | None:
    if plan.method not in ("doubling", "randomized"):
        return None
    if plan.guarantee is None:
        return "The paper promises nothing here: no λ is known for which these distances are a relaxed metric."
    on_average = ", on average" if plan.method == "randomized" else ""
    return f"With λ = {plan.stretch:.4g}, the paper promises a ratio of {plan.guarantee:.4g}{on_average}."


def _target(result: Plan | Curve) -> str | None:
    if result.target_mean is None:
        return None
    goal = f"{exact(result.target_mean)} {result.unit}".strip()
    if result.target_k is None:
        return f"A mean distance of {goal} is not reached by k = {len(result.steps)}."
    when = f"is first reached at k = {result.target_k}" if result.target_k else "is reached by the existing sites alone"
    return f"A mean distance of {goal} {when}."


def _quality(result: KMedian | FractionalMedian) -> str:
    if result.status is Status.OPTIMAL:
        return "That is optimal, and proven."
    return f"Nothing costs less than {exact(result.lower_bound)}, a gap of {at_most(1 + result.gap, 3)}."


@_sentences.register
def _(best: KMedian) -> list[str | None]:
    return [
        f"With {plural(best.k, 'new site')} the cost is {exact(best.cost)}, "
        f"a mean distance of {distance(best, best.mean_distance)}. {_quality(best)}",
        f"Nine in ten are within {distance(best, best.p90_distance)}, "
        f"and the farthest is at {distance(best, best.max_distance)}.",
        None
        if best.share_within is None
        else f"{best.share_within:.1%} of the demand is within {exact(best.within or 0)}.",
        f"{best.share_unserved:.1%} of the demand is unserved." if best.share_unserved else None,
    ]


@_sentences.register
def _(relaxed: FractionalMedian) -> list[str | None]:
    return [f"In fractions, {plural(relaxed.k, 'new site')} can cost {exact(relaxed.cost)}. {_quality(relaxed)}"]


@_sentences.register
def _(curve: Curve) -> list[str | None]:
    proven, worst = sum(step.status is Status.OPTIMAL for step in curve.steps), max(step.gap for step in curve.steps)
    if proven == len(curve.steps):
        return [f"Every cost up to k = {proven} is optimal, and proven. The sets need not be nested.", _target(curve)]
    return [
        f"{proven} of {len(curve.steps)} costs are proven optimal; the widest gap is {at_most(1 + worst, 3)}.",
        _target(curve),
    ]


@_sentences.register
def _(chain: FractionalPlan) -> list[str | None]:
    first = (
        f"At every k up to {len(chain.steps)}, this chain costs at most c = {chain.ratio:.8g} times the LP's optimum."
    )
    binding = f" The binding k: {', '.join(map(str, chain.binding))}." if chain.binding else ""
    if chain.status is Status.OPTIMAL:
        return [first, f"No chain has a smaller c.{binding}"]
    if chain.method in ("doubling", "averaged"):
        return [
            first,
            f"The paper promises {chain.guarantee:.4g}." if chain.guarantee else "The paper promises nothing here.",
        ]
    return [first, f"No chain has a c below {chain.ratio_lower_bound:.8g}.{binding}"]


@_sentences.register
def _(nested: NestedSets) -> list[str | None]:
    factor = nested.cost_guarantee
    cost = (
        "has no promised cost"
        if factor is None
        else f"costs at most {f'{factor:.4g} times ' * (factor != 1)}the optimum for its k"
    )
    return [
        f"Each set {cost}, and has a size of at most {nested.size_ratio:.4g} k.",
        f"The paper promises a size of {nested.size_guarantee:.4g} k; with a random bidder, on average.",
    ]


@_sentences.register
def _(pair: KLMedians) -> list[str | None]:
    return [
        f"Both sets are at most {at_most(pair.ratio, places_for(pair.ratio))} above the best possible for their size.",
        f"The paper promises a ratio of {pair.guarantee:.4g}." if pair.guarantee else None,
    ]
