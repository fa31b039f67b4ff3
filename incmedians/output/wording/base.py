"""Everything that a view asks of an objective, with answers that are true of most objectives.

They hold wherever the cost is Σ weight × charge(distance), and is judged by the ratio cost / lower bound. They never
take the cost for a distance. A subclass overrides what it can say better, or what is not true of its objective.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ...core.checks import plural
from ...results import (
    Closing,
    Curve,
    Evaluation,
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
from .. import targets, words
from ..tables import Column, charged, service_columns, unserved_column
from ..words import exact, share

if TYPE_CHECKING:
    from ...proofs.verification import Verification

Card = tuple[str, str]  # a title and a figure, which the report shows above its map
Ordered = Plan | Closing | Evaluation  # a result that may have a `Step` for each k

_COST = "What is made least: the sum over the customers of each one's weight times what its trip is charged."
OPTIMUM = "The best that so many sites could do if they opened in fractions, and were chosen afresh."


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

    what_is_paid_for: ClassVar[str] = "the trips"
    """What a travel cost is charged on."""

    ratio_titles: ClassVar[tuple[str, str]] = "above best, at most", "Above the best, at most"
    """The title of `ratio_text` in a table, and on a card."""

    no_difference: ClassVar[str] = "no difference"
    """For two choices of the same cost."""

    changes: ClassVar[tuple[str, str]] = "lower", "higher"
    """The words for less and for more of the measure."""

    evidence: ClassVar[str] = "radii"
    """What a proof's bounds are worked out from."""

    # Several kinds of result

    def measure_of(self, result: Result, service: Service) -> str:
        return words.number(service.cost, 3)

    def caveat(self, result: Result) -> str | None:
        """A last sentence, on what holds whichever sites are chosen."""
        return self.explanation(result)

    def explanation(self, result: Result) -> str | None:
        """What a reader has to know about the objective itself."""
        return None

    def spread(self, result: Result, service: Service) -> str:
        mean, ninety, longest = (
            words.distance(result, value, 3)
            for value in (service.mean_distance, service.p90_distance, service.max_distance)
        )
        return f"The average trip is {mean}, nine in ten are within {ninety}, and the longest is {longest}."

    def quality(self, result: KMedian | FractionalMedian) -> str:
        """What is proven about a cost that is not known to be optimal."""
        if result.gap >= 1:
            return "No lower bound was reached, so that may be far from the best."
        bound = words.rounded(result.lower_bound, 10, up=False)
        within = " within the budget" * words.is_for_money(result)
        gap = words.at_most(1 + result.gap, 3) + " of the avoidable part" * words.is_net(result)
        return f"Nothing{within} costs less than {bound}{words.under_rules(result)}, a gap of {gap}."

    def target(self, result: Plan | Curve, subject: str, *, is_plain: bool = False) -> str | None:
        """At which k the user's target is met. The `subject` names the sites, as in "this order"."""
        return targets.sentence(result, subject, is_plain)

    def ratio_text(self, result: Ordered | FractionalPlan, ratio: float) -> str:
        """A ratio of this result, rounded so that it looks no better than it is."""
        return words.at_most(ratio, words.places_for(result.ratio or 1))

    def ratio_of(self, result: Result, cost: float, reference: float) -> float:
        return float(ratios(np.array(cost), reference))

    def ratio_meaning(self, result: Result) -> str:
        measure = self.judged_measure(result) if words.is_net(result) else self.measure
        return (
            f"How far the {measure} can lie above that of the best choice of {words.rivals(result)}, had that "
            "been known from the start. It is a proven limit, not an estimate."
        )

    # For a reader who has never heard of k, greedy or a lower bound

    def plain_measure(self, result: Result) -> str:
        return self.measure

    def judged_measure(self, result: Result) -> str:
        """What a ratio compares."""
        return "avoidable part of the " * words.is_net(result) + self.plain_measure(result)

    def brings(self, result: Result, before: Service | None, after: Service, sites: str) -> str:
        """What some sites achieve. `sites` names them, as in "all 12"; `before` is today's service."""
        measure, then = self.plain_measure(result), self.measure_of(result, after)
        cannot = "cannot be served" if words.fills(result) else "can reach no site"
        if math.isinf(after.cost):
            return f"With {sites}, {share(after.share_unserved)} of {words.demand(result)} {cannot}."
        unserved = ""
        if after.share_unserved:
            far = words.distance(result, after.max_distance, 3)
            unserved = f" That counts the {share(after.share_unserved)} who are unserved as {far} away."
        if before is None:
            return f"With {sites}, the {measure} is {then}.{unserved}"
        if before.share_unserved and before.cost < math.inf:
            far = words.distance(result, before.max_distance, 3)
            unserved += f" Today's figure counts {share(before.share_unserved)} as unserved, and as {far} away."
        if math.isinf(before.cost):
            stranded = f"{share(before.share_unserved)} of {words.demand(result)}"
            return f"With {sites}, the {measure} is {then}. Today {stranded} {cannot}."
        if (now := self.measure_of(result, before)) == then:
            return f"With {sites}, the {measure} stays at {'about ' * (before.cost != after.cost)}{then}.{unserved}"
        change = "falls" if after.cost < before.cost else "rises"
        return f"With {sites}, the {measure} {change} from {now} to {then}.{unserved}"

    def nearness(self, result: Result, ratio: float, sites: str = "the new sites") -> str:
        """A clause on what a finite ratio above 1 proves about these `sites`."""
        excess = words.at_most(ratio, words.places_for(ratio))
        measure = self.judged_measure(result)
        return f"the {measure} is at most {excess} above that of the best possible choice of {words.rivals(result)}"

    def shortfall(self, result: Result, ratio: float, rival: str) -> str:
        """The verdict on proposed sites that have this ratio, above 1, to some better ones."""
        if math.isinf(ratio):
            return f"The proposed sites do worse than {rival}."
        measure, (_, more) = self.judged_measure(result), self.changes
        return f"With the proposed sites, the {measure} is {share(ratio - 1)} {more} than with {rival}."

    def figure_columns(self, result: Result, services: Sequence[Service]) -> list[Column]:
        """The few figures by which a board compares, the objective's own first."""
        own = [
            Column(self.measure, [words.number(service.cost, 3) for service in services], meaning="What is made least.")
        ]
        return own + self.trip_columns(result, services)

    def trip_columns(self, result: Any, services: Sequence[Service]) -> list[Column]:
        who, unit = words.demand(result), words.unit(result)
        means, ninety, longest = (
            [words.number(getattr(one, name), 3) for one in services]
            for name in ("mean_distance", "p90_distance", "max_distance")
        )
        lost = f" ∞ means that some {'are unserved' if words.fills(result) else 'have no route'}." * ("∞" in means)
        columns = [
            Column(words.with_unit("average trip", unit), means, meaning=words.to_site(result) + lost),
            Column(words.with_unit("nine in ten are within", unit), ninety, meaning="Only a tenth have a longer trip."),
            Column(words.with_unit("longest trip", unit), longest, meaning=charged(result, services)),
        ]
        if getattr(result, "within", None) is not None:
            shares = [share(service.share_within) for service in services]
            columns.insert(
                1,
                Column(
                    words.reach(result),
                    shares,
                    meaning=f"The share of {who} who have a site so near{words.with_room(result)}.",
                ),
            )
        columns[1:1] = unserved_column(result, services)
        return columns

    def effect_columns(self, result: Ordered, steps: Sequence[Step], *, closes: bool = False) -> list[Column]:
        """What each step of an order brings, in a table whose first row is today's if there are existing sites."""
        start = [result.baseline] if result.baseline else []
        serving = [*start, *steps][: len(steps)] if closes else steps
        loads = [words.amount(result, own.loads[step.site]) for own, step in zip(serving, steps)]
        who, when = words.demand(result), "until it closes" if closes else "when it opens"
        title = f"{who.removeprefix('the ')} it serves"
        whom = "that it serves" if words.fills(result) else "for whom it is the nearest site"
        served = Column(title, [""] * len(start) + loads, meaning=f"{who.capitalize()} {whom} {when}.")
        figure = self.figure_columns(result, [*start, *steps])[0]
        after = figure._replace(meaning="After that step and those before it.")
        return [served, after, *unserved_column(result, [*start, *steps])]

    # Charts and maps

    def cost_axis(self, result: Any) -> ChartAxis:
        return ChartAxis(self.measure, lambda costs: costs)

    def ratio_axis(self, result: Result, bounds: Floats) -> ChartAxis:
        """How far costs are from the lower `bounds`."""
        return ChartAxis("above the lower bound", lambda costs: ratios(costs, bounds) - 1, is_share=True)

    def shading(self, result: Ordered | KMedian) -> Shading | None:
        """None gives each customer the colour of the site that serves it."""
        return None

    def cost_cards(self, result: Result, step: Service | FractionalMedian | FractionalStep) -> list[Card]:
        """These stand before the cards on distances, which every objective has."""
        return [(self.measure[0].upper() + self.measure[1:], words.number(step.cost))]

    def within_cards(self, result: Ordered | KMedian, service: Service) -> list[Card]:
        """These stand after them, and are about the distance that the user gave as `within`."""
        if result.within is None:
            return []
        return [("W" + words.reach(result)[1:], share(service.share_within))]

    # A plan

    def plan_claim(self, plan: Plan) -> str:
        """What the plan's ratio proves. It follows a scope such as "At every k up to 12", and has no full stop."""
        if words.is_one(plan.ratio):
            return f"this order is the best possible{words.under_rules(plan)}"
        excess = self.ratio_text(plan, plan.ratio)
        return f"this order is at most {excess} above the best possible{words.under_rules(plan)}"

    def why_no_ratio(self, plan: Plan, steps: Sequence[Step]) -> str:
        """Takes the place of the claim. The `steps` are those that count and have an infinite ratio."""
        for step in steps:
            if math.isinf(step.cost):
                return f"At k = {step.k} this order leaves customers unserved, though another set serves them all."
            if step.best_known == 0:
                return f"At k = {step.k} the best possible costs nothing and this order does, so it has no ratio."
        where = f"k = {steps[0].k}" + f" and {len(steps) - 1} more" * (len(steps) > 1)
        return f"No lower bound was reached at {where}, so this order may be far from the best. Allow it more time."

    def beside_greedy(self, plan: Plan, steps: Sequence[Step]) -> str:
        """A clause that follows the claim, on how the greedy order does at the `steps` that count."""
        if all(
            step.greedy_cost is not None
            and self.ratio_of(plan, step.greedy_cost, step.lower_bound) <= plan.ratio * (1 + 1e-12)
            for step in steps
        ):
            return "so is the greedy order"
        if math.isinf(plan.greedy_ratio):
            return "the greedy order has no such limit"
        return self.greedys_worst(plan)

    def greedys_worst(self, result: Plan | Closing) -> str:
        excess = words.at_least(result.greedy_ratio, words.places_for(result.ratio))
        return f"{self.greedy_name(result)}'s worst is at least {excess}"

    def greedy_name(self, result: Plan | Closing) -> str:
        return "greedy"

    def ratio_floor(self, plan: Plan | Closing) -> str | None:
        """The figure that no order beats. None if, once rounded, it says nothing."""
        floor = words.at_least(plan.ratio_lower_bound, words.places_for(plan.ratio))
        return floor if floor.strip("0.%") else None

    def step_columns(
        self, result: Ordered, steps: Sequence[Step], ratio_column: Column, wide: bool, *, closes: bool = False
    ) -> list[Column]:
        """The columns after k and the site. If there are existing sites, the first row is for them alone."""
        start = [result.baseline] if result.baseline else []
        services = [*start, *steps]
        changes = [
            share(abs(1 - self.ratio_of(result, step.cost, step.gain + step.cost)))
            if step.gain and step.gain + step.cost
            else "–"
            for step in steps
        ]
        title, effect = ("rise", "raises") if closes else ("gain", "lowers")
        return [
            *self.cost_columns(result, services),
            *service_columns(result, services, wide, result.within),
            Column(title, [""] * len(start) + changes, meaning=f"How far this step {effect} the {self.measure}."),
            ratio_column,
        ]

    def cost_columns(self, result: Result, services: Sequence[Service]) -> list[Column]:
        """In a plan's table, these stand before the columns on distances."""
        return [
            Column(self.measure, [words.number(service.cost) for service in services], meaning="What is made least.")
        ]

    def is_same_cost(self, result: Plan, cost: float, other_cost: float) -> bool:
        """Whether two costs differ only by rounding."""
        return math.isclose(cost, other_cost, rel_tol=1e-9)

    def is_blurred(self, result: Plan) -> bool:
        """Whether what no plan can avoid is so great that the costs no longer tell two sites apart."""
        return False

    def alternative(self, result: Result, cost: float, other_cost: float) -> str:
        """What would change at a step of this `cost`, if the best other site were opened."""
        if math.isinf(cost):
            return "everyone served"
        if cost == 0:
            return f"{self.measure} above 0"
        change = share(abs(self.ratio_of(result, other_cost, cost) - 1))
        return f"{self.measure} {change} {self.changes[other_cost >= cost]}"

    def what_greedy_is(self) -> str:
        """HTML."""
        return "<em>Greedy</em> is the order that always opens the site that helps most at that moment."

    def chart_note(self) -> str:
        """HTML, for under the chart of an opening order."""
        return (
            "Here <em>k</em> is the number of new sites. <em>The optimum</em>, or the best possible, is what could be "
            "had by choosing all k afresh, as if nothing had been built. No one order can usually match it at every k, "
            "because the best sites for one k are not among the best for the next. A <em>lower bound</em> is a figure "
            "that is proven to be no worse than the optimum, so the percentages are limits, not estimates."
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
            counted = f", which counts as being {farthest} away" if math.isfinite(best.max_distance) else ""
            spread = f"{share(best.share_unserved)} of {words.demand(best)} {words.are(best)} unserved{counted}."
        else:
            ninety = words.distance(best, best.p90_distance)
            spread = f"Nine in ten are within {ninety}, and the farthest is at {farthest}."
        if best.within is None:
            return [spread, self.caveat(best)]
        return [
            spread,
            f"{share(best.share_within)} of {words.demand(best)} {words.are(best)} {words.reach(best)}.",
            self.caveat(best),
        ]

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
        costs = Column("cost", [exact(step.cost) for step in curve.steps], meaning=_COST)
        return [costs, *service_columns(curve, curve.steps, wide, curve.within)]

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
            Column("cost", [words.number(step.cost, 7) for step in chain.steps], meaning=_COST),
            Column(
                "LP optimum, at least" if was_cut_short else "LP optimum",
                [words.number(optimum, 7) for optimum in optima],
                meaning=OPTIMUM,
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
        return [Column("cost", [exact(step.cost) for step in nested.steps], meaning=_COST)]

    # What `verify` finds

    def verified(self, found: Verification, ratio: str) -> str:
        """What a valid proof shows. It follows a scope such as "at k = 5", and has no full stop."""
        sites = "the sites that are left after closing its first k" if found.closes else "its first k sites"
        return f"{sites} cost at most {ratio} times the best possible{' for that money' * bool(found.budgets)}"

    def why_not_valid(self, found: Verification) -> str:
        """A clause on why a file proves no ratio."""
        for k, cost, bound in zip(found.k, found.costs, found.lower_bounds):
            if math.isinf(cost):
                return f"at k = {k} its sites leave a customer unserved"
            if cost > 0 and bound <= 0:
                return f"at k = {k} its {self.evidence} give no useful bound"
        return f"its {self.evidence} give no useful bound"
