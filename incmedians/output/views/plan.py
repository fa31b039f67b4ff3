"""An opening order."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...core import measures
from ...results import Plan, Step
from ...solvers.runtime.allowance import Status
from .. import proofs, records, words
from ..tables import MEASURES, Column, CsvTable, baseline_rows, pick
from ..wording.base import Shading
from ..words import label
from .view import Frame, View, islands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CELLS = 500_000  # in assignments.csv; beyond that, it has a column for some k only


class PlanView(View[Plan]):
    title = "In which order to open the sites"
    has_steps = is_ordered = True
    files = ("assignments.csv", "loads.csv", "phases.csv", "fewest.csv")

    @property
    def shading(self) -> Shading | None:
        return self.wording.shading(self.result)

    def chart_note(self) -> str:
        return f"{self.wording.chart_note()} {self.wording.what_greedy_is()}"

    def lead(self) -> list[str]:
        plan = self.result
        sites = f"all {len(plan.order):,} new sites" if len(plan.order) > 1 else "that site"
        return self._plain(
            [
                self.first_steps("Open", plan.order),
                self.wording.brings(plan, plan.baseline, plan.steps[-1], sites),
                self.by_area(plan.order),
                self.nearness(),
                self.rules(),
                *self.remarks(),
                self.wording.target(plan, "this order", is_plain=True),
                self.wording.caveat(plan),
            ]
        )

    def ruled_out(self) -> list[str]:
        own = "The order is that of a model of the user's own. It is compared with the best choices without its rules."
        return super().ruled_out() + [own] * (self.result.method == "model")

    def remarks(self) -> list[str | None]:
        """On money and rules."""
        return []

    def nearness(self) -> str:
        plan = self.result
        if math.isinf(plan.ratio):
            return "Nothing is proven about how near the best this order is at every step."
        if words.is_one(plan.ratio):
            return f"{self._where()}, no other choice of {words.rivals(plan)} does better. That is proven."
        return f"{self._where()}, {self.wording.nearness(plan, plan.ratio)}. That is proven."

    def _where(self) -> str:
        plan = self.result
        ends = ", ".join(map(str, plan.phases or ()))
        scope = f"At the end of each phase (after step {ends})" if ends else "Wherever you stop"
        if unserved := sum(math.isinf(step.best_known) for step in plan.steps):
            return f"Some have no route to a site until step {unserved + 1}. {scope} from there on"
        return scope

    def brief(self) -> list[Column]:
        plan = self.result
        return self.brief_steps(plan, plan.steps, self.wording.effect_columns(plan, plan.steps))

    def sentences(self) -> list[str | None]:
        plan = self.result
        return [
            self._claim(),
            proofs.written(plan.proof_ratio, plan.ratio),
            self.floor(),
            *self._conditions(),
            self.wording.target(plan, "this order"),
            self.wording.caveat(plan),
        ]

    def _conditions(self) -> list[str | None]:
        """What follows the claim: which steps count, and on what terms."""
        bounds = [step.lower_bound for step in self.result.steps if math.isinf(step.best_known)]
        return [islands(bounds), self._promise()]

    @cached_property
    def counted(self) -> dict[int, Step]:
        """The steps that count in the ratio: those of the phases, or all, if some k sites serve everyone."""
        plan = self.result
        return {s.k: s for s in plan.steps if math.isfinite(s.best_known) and (not plan.phases or s.k in plan.phases)}

    def _scope(self) -> str:
        ks = list(self.counted)
        if self.result.phases or len(ks) == 1:
            return f"At k = {', '.join(map(str, ks))}"
        return f"At every k from {ks[0]} up to {ks[-1]}" if ks[0] > 1 else f"At every k up to {ks[-1]}"

    def _claim(self) -> str:
        plan = self.result
        steps = list(self.counted.values())
        if math.isinf(plan.ratio):
            return self.wording.why_no_ratio(plan, [step for step in steps if math.isinf(step.ratio)])
        claim = f"{self._scope()}, {self.wording.plan_claim(plan)}"
        greedy_is_unknown = words.is_one(plan.greedy_ratio) and any(step.greedy_cost is None for step in steps)
        if plan.method == "greedy" or greedy_is_unknown:
            return f"{claim}."
        return f"{claim}; {self.wording.beside_greedy(plan, steps)}."

    def floor(self) -> str | None:
        plan = self.result
        if plan.status is Status.OPTIMAL:
            return None if words.is_one(plan.ratio) else f"No order has a better worst case{words.under_rules(plan)}."
        floor = self.wording.ratio_floor(plan)
        return f"No order can do better than {floor}{words.under_rules(plan)}." if floor else None

    def _promise(self) -> str | None:
        plan = self.result
        if plan.method not in ("doubling", "randomized"):
            return None
        if plan.stretch is None:
            return f"The paper promises nothing here: {self.wording.why_no_stretch}."
        if plan.groups:
            return "The paper promises nothing here, since the sites were chosen for groups of customers."
        if plan.guarantee is None:
            return "The paper promises nothing here: it needs k-medians that are proven to be near the best."
        ratio = words.rounded(plan.guarantee, 4, up=True)
        on_average = " at each k, on average" if plan.method == "randomized" else ""
        return f"With λ = {plan.stretch:.4g}, the paper promises a ratio of {ratio}{on_average}."

    def rows(self) -> list[dict[str, Any]]:
        names = ["k", "site", "cost", "best_known", "lower_bound", "ratio", "gain", "greedy_cost", *MEASURES]
        return [
            {
                **pick(step, [*names, "alternative", "alternative_cost", "spent", "unavoidable"]),
                "load": step.loads[step.site],
            }
            | records.amounts(self.result, step.site)
            for step in self.result.steps
        ]

    def first_rows(self) -> list[dict[str, Any]]:
        return baseline_rows(self.result.baseline)

    def columns(self, wide: bool) -> list[Column]:
        plan = self.result
        columns = self.step_columns(plan, plan.steps, [self.ratio_cell(step) for step in plan.steps], wide)
        if not wide:
            return columns
        start = [""] * bool(plan.baseline)
        others = [label(plan, step.alternative) if step.alternative else "–" for step in plan.steps]
        other = "The best other site for that step alone. Taking it changes what should follow, so plan again first."
        effect = (
            "How that site compares. It can be the better one for now: a site stays once it is built, so the order "
            "looks ahead."
        )
        return [
            *columns,
            Column("if it falls through", start + others, True, other),
            Column("with that one instead", start + [self._instead(step) for step in plan.steps], True, effect),
        ]

    def ratio_cell(self, step: Step) -> str:
        """A step between two phases does not count, so its ratio is in brackets."""
        if math.isinf(step.best_known):
            return "–"
        text = self.wording.ratio_text(self.result, step.ratio)
        return text if step.k in self.counted else f"({text})"

    def _instead(self, step: Step) -> str:
        """What the best other site would bring at this step and, if it is better, why the order passes it over."""
        if step.alternative_cost is None or self.wording.is_blurred(self.result):
            return "–"
        if self.wording.is_same_cost(self.result, step.cost, step.alternative_cost):
            return self.wording.no_difference
        effect = self.wording.alternative(self.result, step.cost, step.alternative_cost)
        return f"{effect} now; {self._why_not(step.k)}" if step.alternative_cost < step.cost else effect

    def _why_not(self, k: int) -> str:
        plan = self.result
        if plan.method in ("doubling", "randomized"):
            return "passed over by the paper's rule"
        if plan.method == "model":
            return "passed over by the model"
        if plan.method == "greedy" or k >= max(self.counted, default=0):
            return "the search did not get to it"
        return f"passed over for later {'phases' if plan.phases else 'steps'}"

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        plan = self.result
        lines = plots.series(plan.steps, "cost", "lower_bound", "best_known", "greedy_cost")
        order = plan.order if with_map else None
        return plots.against_k(
            plan, self.wording, "this order", *lines, marks=plan.phases, order=order, shading=self.shading
        )

    def tables(self) -> dict[str, CsvTable]:
        plan = self.result
        loads = records.loads(self.result, [plan.baseline, *plan.steps])
        return (
            ({"assignments.csv": self._assignments()} if plan.instance else {})
            | {"loads.csv": loads}
            | records.fewest(self.result)
        )

    def _assignments(self) -> CsvTable:
        """With a column for each k that counts or, if that is too many cells, for k = 1, 2, 5, 10, 20 and so on."""
        plan = self.result
        territory = self.territory
        ks: Sequence[int] = plan.phases or range(1, len(plan.order) + 1)
        if len(ks) * len(territory.customers) > MOST_CELLS and not plan.phases:
            ks = [k for k in ks if re.fullmatch("[125]0*", str(k))]
        along = enumerate(measures.along(territory, plan.order))
        return records.assignments(
            self.result,
            self.new_sites(),
            **{f"site_at_{k}": own for k, (_, own, _) in along if k in ks or (not k and territory.existing)},
        )

    def new_sites(self) -> tuple[str, ...]:
        return self.result.order

    def site_properties(self, site: str, k: int) -> dict[str, Any]:
        return {"k": k, "load": self.result.steps[-1].loads[site]} | records.amounts(self.result, site)

    def frames(self) -> list[Frame]:
        return self.step_frames(self.result, self.result.steps)
