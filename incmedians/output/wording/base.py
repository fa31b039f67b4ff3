"""Everything that a view asks of an objective, with answers that are true of most objectives.

They hold wherever the cost is Σ weight × charge(distance), and is judged by the ratio cost / lower bound. They never
take the cost for a distance. A subclass overrides what it can say better, or what is not true of its objective.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from ...core.checks import plural
from ...results import (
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
from ...solvers.problem.ratios import ratios
from ...solvers.runtime.allowance import Status
from .. import words
from ..tables import Column, service_columns
from ..words import exact, share

if TYPE_CHECKING:
    from ...proofs.verification import Verification

Card = tuple[str, str]  # a title and a figure, which the report shows above its map


class ChartAxis(NamedTuple):
    """The vertical axis of a chart against k."""

    title: str
    heights: Callable[[Floats], Floats]  # takes a cost for each k
    is_share: bool = False


class Shading(NamedTuple):
    """Makes the maps show as not covered, in grey, the customers who have no open site `within` this distance."""

    within: float
    legend: tuple[str, str]  # for the customers in colour, and for the grey ones


class Wording:
    """What an objective's results say. A method that returns None leaves its sentence out."""

    measure: ClassVar[str] = "cost"
    """The name of the figure that a plan is said to lower. Unless `measure_of` is overridden, that is the cost."""

    why_no_stretch: ClassVar[str] = "no λ is known for which these costs are a relaxed metric"
    """Why the paper promises nothing for a plan that has no `stretch`."""

    ratio_titles: ClassVar[tuple[str, str]] = "above best, at most", "Above the best, at most"
    """The title of `ratio_text` in a table, and on a card."""

    # Several kinds of result

    def measure_of(self, result: Result, service: Service) -> str:
        return words.number(service.cost)

    def caveat(self, result: Result) -> str | None:
        """A last sentence, on what holds whichever sites are chosen."""
        return None

    def quality(self, result: KMedian | FractionalMedian) -> str:
        """What is proven about a cost that is not known to be optimal."""
        if not result.lower_bound:
            return "No lower bound was reached, so that may be far from the best."
        bound = words.rounded(result.lower_bound, 10, up=False)
        return f"Nothing costs less than {bound}, a gap of {words.at_most(1 + result.gap, 3)}."

    def target(self, result: Plan | Curve, subject: str) -> str | None:
        """At which k the user's target is met. The `subject` names the sites, as in "this order"."""
        if result.target_share is not None:
            goal = f"share of {exact(100 * result.target_share)}% within {exact(result.within or 0)}"
        elif result.target_mean is not None:
            goal = f"mean distance of {exact(result.target_mean)}"
        else:
            return None
        goal = f"A {goal} {result.unit}".strip()
        if result.target_k is None:
            return f"{goal} is not reached by {subject} up to k = {len(result.steps)}."
        if result.target_k == 0:
            return f"{goal} is reached by the existing sites alone." if result.baseline else f"{goal} takes no site."
        return f"{goal} is first reached by {subject} at k = {result.target_k}."

    def ratio_text(self, result: Plan | FractionalPlan, ratio: float) -> str:
        """A ratio of this result, rounded so that it looks no better than it is."""
        return words.at_most(ratio, words.places_for(result.ratio))

    # Charts and maps

    def cost_axis(self, result: Plan | Curve | FractionalPlan) -> ChartAxis:
        return ChartAxis(self.measure, lambda costs: costs)

    def ratio_axis(self, result: Result, bounds: Floats) -> ChartAxis:
        """How far costs are from the lower `bounds`."""
        return ChartAxis("above the lower bound", lambda costs: ratios(costs, bounds) - 1, is_share=True)

    def shading(self, result: Plan | KMedian) -> Shading | None:
        """None gives each customer the colour of the site that serves it."""
        return None

    def cost_cards(self, result: Result, step: Service | FractionalMedian | FractionalStep) -> list[Card]:
        """These stand before the cards on distances, which every objective has."""
        return [(self.measure[0].upper() + self.measure[1:], words.number(step.cost))]

    def within_cards(self, result: Plan | KMedian, service: Service) -> list[Card]:
        """These stand after them, and are about the distance that the user gave as `within`."""
        if result.within is None:
            return []
        return [(f"Within {exact(result.within)} {result.unit}", share(service.share_within))]

    # A plan

    def plan_outcome(self, plan: Plan) -> str:
        """What all of the plan's sites achieve."""
        start = plan.baseline or plan.steps[0]
        before, after = self.measure_of(plan, start), self.measure_of(plan, plan.steps[-1])
        sites = plural(len(plan.steps), "new site")
        if before == after or math.isinf(start.cost):
            return f"With {sites}, the {self.measure} is {after}."
        since = "today" if plan.baseline else "with one site"
        return f"The {self.measure} falls from {before} {since} to {after} with {sites}."

    def plan_claim(self, plan: Plan) -> str:
        """What the plan's ratio proves. It follows a scope such as "At every k up to 12", and has no full stop."""
        if words.is_one(plan.ratio):
            return "this order is the best possible"
        return f"this order is at most {self.ratio_text(plan, plan.ratio)} above the best possible"

    def why_no_ratio(self, plan: Plan, steps: Sequence[Step]) -> str:
        """Takes the place of the claim. The `steps` are those that count and have an infinite ratio."""
        for step in steps:
            if math.isinf(step.cost):
                return f"At k = {step.k} this order leaves customers unserved, though another set serves them all."
            if step.best_known == 0:
                return f"At k = {step.k} the best possible costs nothing and this order does, so it has no ratio."
        where = f"k = {steps[0].k}" + f" and {len(steps) - 1} more" * (len(steps) > 1)
        return f"No lower bound was reached at {where}, so this order may be far from the best."

    def beside_greedy(self, plan: Plan, steps: Sequence[Step]) -> str:
        """A clause that follows the claim, on how the greedy order does at the `steps` that count."""
        if all(
            step.greedy_cost is not None and step.greedy_cost <= plan.ratio * step.lower_bound * (1 + 1e-12)
            for step in steps
        ):
            return "so is the greedy order"
        if math.isinf(plan.greedy_ratio):
            return "the greedy order has no such limit"
        return f"greedy's worst is at least {words.at_least(plan.greedy_ratio, words.places_for(plan.ratio))}"

    def ratio_floor(self, plan: Plan) -> str | None:
        """The figure that no order beats. None if, once rounded, it says nothing."""
        floor = words.at_least(plan.ratio_lower_bound, words.places_for(plan.ratio))
        return floor if floor.strip("0.%") else None

    def plan_columns(self, plan: Plan, ratio_column: Column, wide: bool) -> list[Column]:
        """The columns after k and the site. If there are existing sites, the first row is for them alone."""
        start = [plan.baseline] if plan.baseline else []
        services = [*start, *plan.steps]
        gains = [f"{step.gain / (step.gain + step.cost):.1%}" if step.gain else "–" for step in plan.steps]
        return [
            *self.cost_columns(services),
            *service_columns(services, plan.within, plan.unit, wide),
            Column("gain", [""] * len(start) + gains),
            ratio_column,
        ]

    def cost_columns(self, services: Sequence[Service]) -> list[Column]:
        """In a plan's table, these stand before the columns on distances."""
        return [Column(self.measure, [words.number(service.cost) for service in services])]

    def is_same_cost(self, result: Plan, cost: float, other_cost: float) -> bool:
        """Whether two costs differ only by rounding."""
        return math.isclose(cost, other_cost, rel_tol=1e-9)

    def is_blurred(self, result: Plan) -> bool:
        """Whether what no plan can avoid is so great that the costs no longer tell two sites apart."""
        return False

    def alternative(self, cost: float, other_cost: float) -> str:
        """What would change at a step of this `cost`, if the best other site were opened."""
        if math.isinf(cost):
            return "everyone served"
        if cost == 0:
            return f"{self.measure} above 0"
        return f"{self.measure} {share(abs(other_cost - cost) / cost)} {'lower' if other_cost < cost else 'higher'}"

    def plan_chart_note(self) -> str:
        """HTML, for the report."""
        return (
            "<em>The best possible</em> for k sites is what could be had by choosing all k afresh, as if nothing had "
            "been built. No one order can usually match it at every k, because the best sites for one k are not among "
            "the best for the next. The percentages are proven limits, not estimates. <em>Greedy</em> is the order "
            "that always opens the site that helps most at that moment."
        )

    def plan_table_note(self) -> str:
        """HTML, for the report."""
        return (
            f"<em>Gain</em> is how far a site lowers the {self.measure}. <em>If it falls through</em> names the best "
            "other site for that step alone, and the last column compares it with the chosen one. It can be the better "
            "one for now. But a site stays once it is built, and the order looks ahead so that no step falls far "
            "behind the best possible. Taking the other site changes what should follow, so plan again before you do."
        )

    # The best sites for one k, and for every k

    def median_outcome(self, best: KMedian) -> str:
        mean = words.distance(best, best.mean_distance)
        sites = plural(best.k, "new site")
        return f"With {sites} the {self.measure} is {exact(best.cost)}, and the mean distance is {mean}."

    def median_details(self, best: KMedian) -> list[str | None]:
        """The sentences after the outcome and what is proven of it."""
        farthest = words.distance(best, best.max_distance)
        if best.share_unserved:
            counted = f", and counts as being at {farthest}" if math.isfinite(best.max_distance) else ""
            spread = f"{share(best.share_unserved)} of the demand is unserved{counted}."
        else:
            ninety = words.distance(best, best.p90_distance)
            spread = f"Nine in ten are within {ninety}, and the farthest is at {farthest}."
        if best.within is None:
            return [spread, self.caveat(best)]
        return [spread, f"{share(best.share_within)} of the demand is within {exact(best.within)}.", self.caveat(best)]

    def curve_claim(self, steps: Sequence[KMedian]) -> str:
        """What is proven about the `steps` that count."""
        proven = sum(step.status is Status.OPTIMAL for step in steps)
        if proven == len(steps):
            scope = f"from k = {steps[0].k} up to" if steps[0].k > 1 else "up to"
            return f"Every cost {scope} k = {steps[-1].k} is optimal, and proven. The sets need not be nested."
        widest = words.at_most(1 + max(step.gap for step in steps), 3)
        return f"{proven} of {len(steps)} costs are proven optimal; the widest gap is {widest}."

    def curve_columns(self, curve: Curve, wide: bool) -> list[Column]:
        """The columns between k and the gap."""
        costs = Column("cost", [exact(step.cost) for step in curve.steps])
        return [costs, *service_columns(curve.steps, curve.within, curve.unit, wide)]

    # Fractional medians

    def relaxation_outcome(self, lp: FractionalMedian) -> str:
        return f"In fractions, {plural(lp.k, 'new site')} can cost {exact(lp.cost)}."

    def chain_claim(self, chain: FractionalPlan, first: int) -> str:
        """What the chain's ratio proves, or why it has none. The `first` k that counts is above 1 on islands."""
        last = chain.steps[-1].k
        if math.isfinite(chain.ratio):
            span = f"up to {last}" if first == 1 else f"from {first} to {last}"
            c = words.rounded(chain.ratio, 8, up=True)
            return f"At every k {span}, this chain costs at most c = {c} times the LP's optimum."
        step = next(step for step in chain.steps if math.isinf(step.ratio))
        if math.isinf(step.cost):
            return f"At k = {step.k} this chain leaves customers unserved, though a set of sites serves them all."
        return f"At k = {step.k} no bound above 0 is known for the LP's optimum, so this chain has no proven ratio."

    def chain_columns(self, chain: FractionalPlan, was_cut_short: bool) -> list[Column]:
        """The columns between k and the ratio. A search that was cut short has only a bound on the LP's optimum."""
        optima = [step.optimum if step.optimum < math.inf else None for step in chain.steps]
        return [
            Column("cost", [words.number(step.cost, 7) for step in chain.steps]),
            Column(
                "LP optimum, at least" if was_cut_short else "LP optimum",
                [words.number(optimum, 7) for optimum in optima],
            ),
        ]

    # Nested sets

    def nested_claim(self, nested: NestedSets, hedge: str) -> list[str]:
        """What is promised about the costs. The `hedge` says whether a factor holds only on average."""
        if nested.cost_guarantee is None:
            return ["Nothing is promised about their costs."]
        if nested.cost_guarantee == 1:
            return ["Each costs at most the optimum for its k."]
        factor = words.rounded(nested.cost_guarantee, 4, up=True)
        return [f"Each costs at most {factor} times the optimum for its k{hedge}."]

    def nested_columns(self, nested: NestedSets) -> list[Column]:
        """The columns between the size and the sites."""
        return [Column("cost", [exact(step.cost) for step in nested.steps])]

    # What `verify` finds

    def verified(self, found: Verification, ratio: str) -> str:
        """What a valid proof shows. It follows a scope such as "at k = 5", and has no full stop."""
        return f"its first k sites cost at most {ratio} times the best possible"

    def why_not_valid(self, found: Verification) -> str:
        """A clause on why a file proves no ratio."""
        for k, cost, bound in zip(found.k, found.costs, found.lower_bounds):
            if math.isinf(cost):
                return f"at k = {k} its sites leave a customer unserved"
            if cost > 0 and bound <= 0:
                return f"at k = {k} its radii give no useful bound"
        return "its radii give no useful bound"
