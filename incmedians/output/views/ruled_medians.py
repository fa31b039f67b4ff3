"""The best sites under money and rules. Each view says only what differs from that for plain counts."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...core.checks import plural
from ...results import KMedian
from ...solvers.runtime.allowance import Status
from .. import words
from ..tables import Column
from .medians import CurveView, MedianView
from .view import uncounted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FacilityView(MedianView):
    """Any number of sites, for the least total. What is proven is about that, under any objective."""

    title = "How many sites to open, and which"

    def nearness(self) -> str:
        best = self.result
        if best.status is Status.OPTIMAL:
            return f"{self._total()} No other choice of {words.rivals(best)} has a lower total. That is proven."
        if best.gap >= 1:
            return f"{self._total()} Nothing is proven about how near the least that is."
        excess = words.at_most(1 / (1 - best.gap), 3)
        return f"{self._total()} It is proven to be at most {excess} above that of any choice of {words.rivals(best)}."

    def _total(self) -> str:
        best = self.result
        total, spent, rate = (value or 0.0 for value in (best.total, best.spent, best.travel_cost))
        return (
            f"The total is {words.number(total, 7)}: {words.exact(spent)} for {plural(best.k, 'new site')}, and "
            f"{words.number(rate * best.cost, 7)} for {self.wording.what_is_paid_for} at a rate of {words.exact(rate)}."
        )

    def outcome(self) -> str:
        best = self.result
        claim = f"{self._total()} {self.quality(best)}" if best.status is Status.OPTIMAL else self.nearness()
        return f"{claim} {self.wording.median_outcome(best)}"

    def money(self) -> str | None:
        return None

    def cost_of_rules(self, service: Any) -> str | None:
        if (other := self.result.without_rules) is None or other.total is None:
            return None
        if other.total >= (self.result.total or 0):
            return "No lower total was found without the rules."
        return f"Without the rules, a total of {words.number(other.total, 7)} was found."


class RuledCurveView(CurveView):
    """With a count or an amount of money at each step. The steps that do not count are only named."""

    @property
    def _has_budgets(self) -> bool:
        return self.result.steps[0].budget is not None

    @property
    def _judged(self) -> tuple[KMedian, ...]:
        return tuple(step for step in self.result.steps if math.isfinite(step.cost))

    def _name(self, step: KMedian) -> str:
        return str(step.k) if step.budget is None else words.exact(step.budget)

    def lead(self) -> list[str]:
        curve, last = self.result, self._judged[-1]
        best = "the best choice" + " that was found" * (curve.status is not Status.OPTIMAL)
        each = "budget" if self._has_budgets else f"number of new sites up to {last.k:,}"
        brings = self.wording.brings(curve, curve.baseline, last, f"the last, of {plural(last.k, 'site')}")
        return self._plain([f"For each {each}, the table has {best}.", brings, *self._remarks(is_plain=True)])

    def sentences(self) -> list[str | None]:
        steps = self._judged
        proven = sum(step.status is Status.OPTIMAL for step in steps)
        claim = f"{proven} of {len(steps)} sets are proven optimal; the widest gap is "
        claim += f"{words.at_most(1 + max(step.gap for step in steps), 3)}."
        if proven == len(steps):
            claim = f"Each set is the best choice of {words.rivals(self.result)}, and that is proven."
        return [f"{claim} The sets need not be nested.", *self._remarks(is_plain=False)]

    def _remarks(self, is_plain: bool) -> list[str | None]:
        curve = self.result
        others = [step for step in curve.steps if math.isinf(step.cost)]
        what = "with a budget of" if self._has_budgets else "at k ="
        wanted = (curve.run.options.get("max_k") if curve.run else None) or 0
        return [
            self.rules(),
            uncounted(curve, what, list(map(self._name, others)), [step.lower_bound for step in others]),
            f"No more than {plural(len(curve.steps), 'site')} were found that obey."
            if wanted > len(curve.steps)
            else None,
            *self.conflicts(),
            self.cost_of_rules(self._judged[-1]),
            self._target(is_plain),
            self.wording.caveat(curve),
        ]

    def _target(self, is_plain: bool) -> str | None:
        curve = self.result
        text = self.wording.target(curve, "these choices", is_plain=is_plain)
        if not text or not self._has_budgets or not curve.target_k:
            return text
        budget = next(self._name(one) for one in curve.steps if one.k == curve.target_k)
        return f"{text} That is with a budget of {budget}."

    def chart_note(self) -> str:
        return f"<em>The optimum</em> is the best possible choice of {words.rivals(self.result)}."

    def columns(self, wide: bool) -> list[Column]:
        curve = replace(self.result, steps=self._judged)
        k, *rest = CurveView(curve).columns(wide)
        budgets = [Column("budget", list(map(self._name, curve.steps)))] * self._has_budgets
        return [*budgets, k, *rest]

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        steps = self._judged
        along = [step.k if step.budget is None else step.budget for step in steps]
        lines = plots.series(steps, "cost", "lower_bound", "cost")
        title = "budget" if self._has_budgets else "new sites open, k"
        return plots.against_k(
            replace(self.result, steps=steps),
            self.wording,
            "best found",
            *lines,
            along=(along, title),
            less=words.unavoidable(self.result, steps),
        )
