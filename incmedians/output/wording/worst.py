"""The cost is the longest trip. Results lead with that, name whose it is, and say what the others pay for it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...core import whereabouts
from ...core.checks import plural
from ...instance import territory_of
from ...results import Closing, Curve, FractionalMedian, FractionalStep, KMedian, Plan, Result, Service
from .. import words
from ..tables import Column, service_columns
from .base import Card, ChartAxis, Ordered, Wording

if TYPE_CHECKING:
    from ...proofs.verification import Verification

LARGE_RATIO = 1.05  # an order that is proven no nearer gets a word on why


class WorstWording(Wording):
    measure = "longest trip"
    changes = "shorter", "longer"
    no_difference = "same longest trip"
    evidence = "weights"

    def measure_of(self, result: Result, service: Service) -> str:
        return words.distance(result, service.cost, 3)

    def brings(self, result: Result, before: Service | None, after: Service, sites: str) -> str:
        text = super().brings(result, before, after, sites)
        if math.isinf(after.cost):
            return text
        mean, ninety = (words.distance(result, value, 3) for value in (after.mean_distance, after.p90_distance))
        today = f" (today {words.number(before.mean_distance, 3)})" if before and before.cost < math.inf else ""
        return f"{text} The average trip is {mean}{today}, and nine in ten are within {ninety}."

    def explanation(self, result: Any) -> str | None:
        return " ".join(filter(None, [_why_so_far(result), _whose(result)])) or None

    def quality(self, result: KMedian | FractionalMedian) -> str:
        if not result.lower_bound:
            return super().quality(result)
        bound = f"{words.rounded(result.lower_bound, 6, up=False)} {words.unit(result)}".strip()
        excess = words.at_most(result.cost / result.lower_bound, 2)
        return f"No choice of {words.rivals(result)} gets it below {bound}, so it is at most {excess} above the best."

    def figure_columns(self, result: Result, services: Sequence[Service]) -> list[Column]:
        *others, longest = self.trip_columns(result, services)
        return [longest._replace(meaning="What is made least."), *others]

    def cost_columns(self, result: Result, services: Sequence[Service]) -> list[Column]:
        cells = [words.number(service.cost) for service in services]
        return [Column(words.with_unit(self.measure, words.unit(result)), cells, meaning="What is made least.")]

    def step_columns(self, result: Ordered, *arguments: Any, **keywords: Any) -> list[Column]:
        return _once(super().step_columns(result, *arguments, **keywords))

    def curve_columns(self, curve: Curve, wide: bool) -> list[Column]:
        return _once(self.cost_columns(curve, curve.steps) + service_columns(curve, curve.steps, wide, curve.within))

    def cost_axis(self, result: Any) -> ChartAxis:
        return ChartAxis(words.with_unit(self.measure, words.unit(result)), lambda costs: costs)

    def cost_cards(self, result: Result, step: Service | FractionalMedian | FractionalStep) -> list[Card]:
        """The longest trip has a card already."""
        return []

    def what_greedy_is(self) -> str:
        return "<em>Greedy</em> is farthest-first: it always opens the site nearest to whoever has the longest trip."

    def greedy_name(self, result: Plan | Closing) -> str:
        return "farthest-first" if isinstance(result, Plan) else "greedy"

    def median_outcome(self, best: KMedian) -> str:
        return f"With {plural(best.k, 'new site')} the longest trip is {words.distance(best, best.cost, 6)}."

    def median_details(self, best: KMedian) -> list[str | None]:
        spread, *others = super().median_details(best)
        return [self.spread(best, best), spread if best.share_unserved else None, *others]

    def verified(self, found: Verification, ratio: str) -> str:
        sites = "the sites that are left after closing its first k" if found.closes else "its first k sites"
        return f"the longest trip with {sites} is at most {ratio} times the best possible"


def _once(columns: list[Column]) -> list[Column]:
    """The cost is the longest trip already."""
    return [column for column in columns if column.title != "farthest"]


def _why_so_far(result: Any) -> str | None:
    if result.kind not in ("plan", "closing") or not LARGE_RATIO < result.ratio < math.inf:
        return None
    floor = words.at_least(result.ratio_lower_bound)
    more = f" Here every order is at least {floor} above the best at some step." * bool(floor.strip("0.%"))
    counted = [
        step for step in result.steps if step.k in (result.phases or [step.k]) and 0 < step.best_known < math.inf
    ]
    known = max((step.cost / step.best_known for step in counted), default=result.ratio)
    if result.ratio > 1.05 * known:
        more += (
            f" Against the best choices that were found, this order is at most {words.at_most(known)} above. The rest "
            "of its figure is only unproven."
        )
    return (
        "Percentages for the longest trip are far larger than those for an average. One customer sets the figure, and "
        f"the best sites for one number are seldom among the best for the next, which an order has to keep.{more}"
    )


def _whose(result: Any) -> str | None:
    last = result if isinstance(result, Service) else result.steps[-1]
    if last.farthest is None or not 0 < last.cost < math.inf:
        return None
    name = last.farthest
    if result.instance is not None:
        territory = territory_of(result.instance)
        name = whereabouts.customer_named(territory, territory.customers.index(name))
    when = "" if last is result else "In the end, "
    lead = f"{when}the longest trip is that of {words.printable(name)}"
    if last.share_unserved:
        lead += ", who is unserved"
    return (
        f"{lead[0].upper()}{lead[1:]}. One stray address can decide the whole answer. If this one should not, weigh "
        "long trips more with --power 2, or plan for nearly everyone with --objective coverage --within D "
        "--target-share 0.99."
    )


WORDING = WorstWording()
