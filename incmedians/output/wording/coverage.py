"""The cost is the weight with no open site within reach. Results lead with who is covered, and put distances second.

A ratio compares the demand that new sites cover, the best ones over these. It is shown as its inverse: a share of the
best.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.checks import plural
from ...results import (
    Closing,
    Curve,
    FractionalMedian,
    FractionalPlan,
    FractionalStep,
    KMedian,
    NestedSets,
    Plan,
    Result,
    Service,
    Step,
)
from ...solvers.arrays import Floats
from ...solvers.problem.ratios import Savings
from ...solvers.runtime.allowance import Status
from .. import words
from ..tables import Column, service_columns
from ..words import exact, share, share_at_least, share_at_most
from .base import OPTIMUM, Card, ChartAxis, Ordered, Shading, Wording

if TYPE_CHECKING:
    from ...proofs.verification import Verification

# A result under coverage. Each kind then has a `within` and a `demand`, though its class leaves them optional.
Covering = Any


class CoverageWording(Wording):
    why_no_stretch = "being covered or not is no metric"
    what_is_paid_for = "those who are not covered"
    ratio_titles = "of the best, at least", "Of the best, at least"

    # Several kinds of result

    def caveat(self, result: Covering) -> str | None:
        """What no number of sites can do, unless the sentence on the target says so."""
        if not result.demand.uncoverable or _has_unreachable_target(result):
            return None
        part = share(result.demand.uncoverable / result.demand.total)
        verb = "have" if words.counts_people(result) else "has"
        return f"{part} of {words.demand(result)} {verb} no possible site {words.reach(result)}."

    def quality(self, result: KMedian | FractionalMedian) -> str:
        if result.gap >= 1:
            return "Nothing is proven about how near that is to the best."
        others = words.rivals(result, "as many others")
        return f"The new sites cover at least {share_at_least(1 - result.gap, 3)} of what {others} could."

    def target(self, result: Covering, subject: str, *, is_plain: bool = False) -> str | None:
        """It may be out of all sites' reach."""
        if _has_unreachable_target(result):
            most = share_at_least(_greatest_share(result), 2)
            goal = f"{exact(100 * result.target_share)}% {words.reach(result)}"
            return f"No set of sites covers {goal}: all of them together cover {most}."
        return super().target(result, subject, is_plain=is_plain)

    def ratio_text(self, result: Ordered | FractionalPlan, ratio: float) -> str:
        return share_at_least(1 / ratio, _places(result))

    def ratio_of(self, result: Covering, cost: float, reference: float) -> float:
        return float(Savings(result.demand.uncovered).ratios(np.array(cost), reference))

    def ratio_meaning(self, result: Result) -> str:
        rivals = words.rivals(result, "as many")
        return (
            f"What these sites cover, as a share of what the best choice of {rivals} could, had that been known from "
            "the start. Those whom the other sites cover anyway do not count. It is a proven limit."
        )

    # For a reader who has never heard of k, greedy or a lower bound

    def brings(self, result: Covering, before: Service | None, after: Service, sites: str) -> str:
        outcome = _outcome(result, sites, after)
        if before is None:
            return outcome
        change = _covered_weight(result, after) - _covered_weight(result, before)
        more = f"{words.amount(result, abs(change))} {'more' if change > 0 else 'fewer'} than"
        return (
            f"{outcome} That is {more if change else 'as many as'} today, when it is {_covered(result, before.cost)}."
        )

    def nearness(self, result: Result, ratio: float, sites: str = "the new sites") -> str:
        part = share_at_least(1 / ratio, words.places_for(ratio, near=1.01))
        who = "as many people" if words.counts_people(result) else "as much demand"
        best = f"the best possible choice of {words.rivals(result)}"
        return f"{sites} {_bring(result)} at least {part} {who} within reach as {best} would"

    def shortfall(self, result: Result, ratio: float, rival: str) -> str:
        who = "as many people" if words.counts_people(result) else "as much demand"
        return f"The proposed sites {_bring(result)} {share(1 / ratio)} {who} within reach as {rival} would."

    def figure_columns(self, result: Result, services: Sequence[Service]) -> list[Column]:
        mean, covered, *others = self.trip_columns(result, services)
        return [covered, mean, *others]

    def effect_columns(self, result: Ordered, steps: Sequence[Step], *, closes: bool = False) -> list[Column]:
        covered, change = _gain_columns(result, has_start=bool(result.baseline), closes=closes)
        who = words.demand(result).removeprefix("the ")
        state = "served" if words.fills(result) else "within reach"
        return [change._replace(title=f"{who} {'no longer' if closes else 'newly'} {state}"), covered]

    # Charts and maps

    def cost_axis(self, result: Covering) -> ChartAxis:
        title = f"covered {words.reach(result)}"
        return ChartAxis(title, lambda costs: 1 - costs / result.demand.total, is_share=True)

    def ratio_axis(self, result: Covering, bounds: Floats) -> ChartAxis:
        savings = Savings(result.demand.uncovered)
        title = "short of the best, at most"
        return ChartAxis(title, lambda costs: 1 - 1 / savings.ratios(costs, bounds), is_share=True)

    def shading(self, result: Covering) -> Shading:
        return Shading(result.within, (f"Covered: {words.reach(result)} of a site", "Not covered"))

    def cost_cards(self, result: Result, step: Service | FractionalMedian | FractionalStep) -> list[Card]:
        title = f"Covered {words.reach(result)}"
        if isinstance(step, Service):
            return [(title, share(step.share_within)), ("Not covered", words.amount(result, step.cost))]
        return [(title, _covered(result, step.cost))]

    def within_cards(self, result: Ordered | KMedian, service: Service) -> list[Card]:
        """The share within reach is the first card already."""
        return []

    # A plan

    def plan_claim(self, plan: Plan) -> str:
        others = words.rivals(plan, "k new sites")
        if words.is_one(plan.ratio):
            return f"this order covers as much as any {others} could"
        return f"this order covers at least {self.ratio_text(plan, plan.ratio)} of what any {others} could"

    def why_no_ratio(self, plan: Plan, steps: Sequence[Step]) -> str:
        return f"At k = {steps[0].k} this order covers nobody new, so it has no ratio."

    def beside_greedy(self, plan: Covering, steps: Sequence[Step]) -> str:
        start = plan.demand.uncovered
        rounding = 1e-12 * (start - plan.demand.uncoverable)
        if plan.greedy_ratio <= plan.ratio * (1 + 1e-12) and all(
            step.greedy_cost is not None
            and start - step.lower_bound <= plan.ratio * (start - step.greedy_cost) + rounding
            for step in steps
        ):
            return "so does the greedy order"
        return self.greedys_worst(plan)

    def greedys_worst(self, result: Plan | Closing) -> str:
        return f"greedy's worst is at most {share_at_most(1 / result.greedy_ratio, _places(result))}"

    def ratio_floor(self, plan: Plan | Closing) -> str | None:
        floor = share_at_most(1 / max(1.0, plan.ratio_lower_bound), _places(plan))
        return None if floor.startswith("100") else floor

    def step_columns(
        self, result: Ordered, steps: Sequence[Step], ratio_column: Column, wide: bool, *, closes: bool = False
    ) -> list[Column]:
        start = [result.baseline] if result.baseline else []
        gains = _gain_columns(result, has_start=bool(start), closes=closes)
        return [*gains, ratio_column, *service_columns(result, [*start, *steps], wide)]

    def is_same_cost(self, result: Covering, cost: float, other_cost: float) -> bool:
        unavoidable = result.demand.uncoverable
        return super().is_same_cost(result, cost - unavoidable, other_cost - unavoidable)

    def is_blurred(self, result: Covering) -> bool:
        mean_gain = _covered_weight(result, result.steps[-1]) / len(result.steps)
        return math.ulp(result.demand.total) > 1e-3 * mean_gain > 0

    def alternative(self, result: Result, cost: float, other_cost: float) -> str:
        change = abs(other_cost - cost)
        amount = words.amount(result, change) if words.counts_people(result) else words.number(change, 3)
        return f"{amount} {'more' if other_cost < cost else 'fewer'} covered"

    def chart_note(self) -> str:
        return (
            "Here <em>k</em> is the number of new sites. <em>The optimum</em>, or the best possible, is what k sites "
            "could cover if all were chosen afresh, as if nothing had been built. No one order can usually match it at "
            "every k. The shortfall is a share of what the new sites could add, and is a proven limit."
        )

    # The best sites for one k, and for every k

    def median_outcome(self, best: KMedian) -> str:
        return _outcome(best, plural(best.k, "new site"), best)

    def median_details(self, best: KMedian) -> list[str | None]:
        if best.share_unserved:
            return [
                self.caveat(best),
                f"{share(best.share_unserved)} of {words.demand(best)} {words.are(best)} served by no open site.",
            ]
        return [self.caveat(best), self.spread(best, best)]

    def curve_claim(self, steps: Sequence[KMedian]) -> str:
        proven = sum(step.status is Status.OPTIMAL for step in steps)
        if proven == len(steps):
            return f"Every set up to k = {len(steps)} covers the most that any can. The sets need not be nested."
        widest = max(step.gap for step in steps)
        if widest >= 1:
            return f"{proven} of {len(steps)} sets are proven optimal, and for some k nothing is proven."
        least = share_at_least(1 - widest, 3)
        return (
            f"{proven} of {len(steps)} sets are proven optimal, and each covers at least {least} of what any k new "
            "sites could."
        )

    def curve_columns(self, curve: Curve, wide: bool) -> list[Column]:
        return [*_gain_columns(curve), *service_columns(curve, curve.steps, wide)]

    # Fractional medians

    def relaxation_outcome(self, lp: FractionalMedian) -> str:
        return f"Sites may open in fractions. {_outcome(lp, plural(lp.k, 'new site'), lp)}"

    def chain_claim(self, chain: FractionalPlan, first: int) -> str:
        if math.isinf(chain.ratio):
            return "At some k this chain covers nobody new, so it has no ratio."
        last = chain.steps[-1].k
        c = words.rounded(chain.ratio, 8, up=True)
        return f"At every k up to {last}, the LP's optimum covers at most c = {c} times what this chain's sites add."

    def chain_columns(self, chain: FractionalPlan, was_cut_short: bool) -> list[Column]:
        optima = [_covered(chain, step.optimum) for step in chain.steps]
        return [
            *_gain_columns(chain),
            Column("LP optimum, at most" if was_cut_short else "LP optimum", optima, meaning=OPTIMUM),
        ]

    # Nested sets

    def nested_claim(self, nested: NestedSets, hedge: str) -> list[str]:
        if nested.cost_guarantee == 1:
            return [f"Each covers as much demand {words.reach(nested)} as any k new sites could."]
        meaning = f"A set's cost is the demand that it does not cover {words.reach(nested)}."
        return [meaning, *super().nested_claim(nested, hedge)]

    def nested_columns(self, nested: NestedSets) -> list[Column]:
        return _gain_columns(nested)

    # What `verify` finds

    def verified(self, found: Verification, ratio: str) -> str:
        if found.closes:
            return (
                f"no choice of k sites to close leaves more than {ratio} times as much demand within "
                f"{found.within:.15g} as closing its first k does"
            )
        others = "new sites for that money" if found.budgets else "k new sites"
        return f"no {others} bring more than {ratio} times as much demand within {found.within:.15g} as its first k do"

    def why_not_valid(self, found: Verification) -> str:
        return "at some k its sites cover nobody new"


def _bring(result: Result) -> str:
    return "serve" if words.fills(result) else "bring"


def _covered(result: Covering, cost: float) -> str:
    """The share of the demand that is covered at this cost."""
    return share(max(0.0, 1 - cost / result.demand.total))


def _covered_weight(result: Covering, step: Any) -> float:
    """A measured share is right even where a weight that nobody can cover is so great that it blurs the cost."""
    total = result.demand.total
    return float(total * (step.share_within or 0) if isinstance(step, Service) else max(0.0, total - step.cost))


def _outcome(result: Covering, sites: str, step: Any) -> str:
    weights = " of ".join(
        words.amount(result, weight) for weight in (_covered_weight(result, step), result.demand.total)
    )
    who = f"{words.demand(result)} {words.are(result)}" + " served" * words.fills(result)
    return f"With {sites}, {_covered(result, step.cost)} of {who} {words.reach(result)}: {weights}."


def _places(result: Ordered | FractionalPlan) -> int:
    """The decimals of a share of the best."""
    return 2 if isinstance(result, FractionalPlan) else words.places_for(result.ratio or 1, near=1.01)


def _has_unreachable_target(result: Covering) -> bool:
    """Whether the user asked for a share that all sites together do not cover."""
    if not isinstance(result, Plan | Curve) or result.target_share is None or result.target_fewest is not None:
        return False
    return _greatest_share(result) < result.target_share


def _greatest_share(result: Covering) -> float:
    """The share of the demand that all sites together cover."""
    return 1 - result.demand.uncoverable / result.demand.total


def _gain_columns(result: Covering, *, has_start: bool = False, closes: bool = False) -> list[Column]:
    """The share that is covered at each step, and the weight that the step gains. A start is a row for k = 0."""
    costs = [result.baseline.cost if closes else result.demand.uncovered, *(step.cost for step in result.steps)]
    covered = [_covered(result, cost) for cost in costs]
    total = result.demand.total  # the size of the numbers that the weights are worked out from
    start = total - result.demand.uncovered
    if isinstance(result.steps[-1], Service):
        total = _covered_weight(result, result.baseline if closes else result.steps[-1])
        start = _covered_weight(result, result.baseline) if result.baseline else 0.0
    weights = [start, *(_covered_weight(result, step) for step in result.steps)]
    gains = [
        "",
        *(_gain(result, before - after if closes else after - before, total) for before, after in pairwise(weights)),
    ]
    first = 0 if has_start else 1
    who = words.demand(result)
    room = words.with_room(result)
    title, effect = ("lost", "leaves uncovered") if closes else ("gained", "newly covers")
    return [
        Column(
            f"covered {words.reach(result)}",
            covered[first:],
            meaning=f"The share of {who} with a site so near{room}, after this step.",
        ),
        Column(title, gains[first:], meaning=f"Those whom this step {effect}."),
    ]


def _gain(result: Result, weight: float, total: float) -> str:
    """A difference between two parts of a total weight, where what is left by rounding counts as 0."""
    if abs(weight) <= 1e-12 * total:
        return "0"
    is_whole = words.counts_people(result) or abs(weight - round(weight)) <= 1e-14 * total
    return exact(round(weight)) if is_whole else words.number(weight)


WORDING = CoverageWording()
