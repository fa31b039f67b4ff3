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
from .. import proofs, words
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
    files = ("assignments.csv", "loads.csv")

    @property
    def shading(self) -> Shading | None:
        return self.wording.shading(self.result)

    def chart_note(self) -> str:
        return self.wording.plan_chart_note()

    def table_note(self) -> str:
        return self.wording.plan_table_note()

    def opening(self) -> list[str]:
        plan = self.result
        first, *later = (label(plan, site) for site in plan.order[:3])
        order = f"Open {first} first" + "".join(f", then {name}" for name in later)
        return [f"{order}. {self.wording.plan_outcome(plan)}"]

    def sentences(self) -> list[str | None]:
        plan = self.result
        return [
            self._claim(),
            proofs.written(plan.proof_ratio, plan.ratio),
            self._floor(),
            islands([step.lower_bound for step in plan.steps if math.isinf(step.best_known)]),
            self._promise(),
            self.wording.target(plan, "this order"),
            self.wording.caveat(plan),
        ]

    @cached_property
    def _counted(self) -> dict[int, Step]:
        """The steps that count in the ratio: those of the phases, or all, if some k sites serve everyone."""
        plan = self.result
        return {s.k: s for s in plan.steps if math.isfinite(s.best_known) and (not plan.phases or s.k in plan.phases)}

    def _scope(self) -> str:
        ks = list(self._counted)
        if self.result.phases or len(ks) == 1:
            return f"At k = {', '.join(map(str, ks))}"
        return f"At every k from {ks[0]} up to {ks[-1]}" if ks[0] > 1 else f"At every k up to {ks[-1]}"

    def _claim(self) -> str:
        plan = self.result
        steps = list(self._counted.values())
        if math.isinf(plan.ratio):
            return self.wording.why_no_ratio(plan, [step for step in steps if math.isinf(step.ratio)])
        claim = f"{self._scope()}, {self.wording.plan_claim(plan)}"
        greedy_is_unknown = words.is_one(plan.greedy_ratio) and any(step.greedy_cost is None for step in steps)
        if plan.method == "greedy" or greedy_is_unknown:
            return f"{claim}."
        return f"{claim}; {self.wording.beside_greedy(plan, steps)}."

    def _floor(self) -> str | None:
        plan = self.result
        if plan.status is Status.OPTIMAL:
            return None if words.is_one(plan.ratio) else "No order has a better worst case."
        floor = self.wording.ratio_floor(plan)
        return f"No order can do better than {floor}." if floor else None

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
            {**pick(step, [*names, "alternative", "alternative_cost"]), "load": step.loads[step.site]}
            for step in self.result.steps
        ]

    def first_rows(self) -> list[dict[str, Any]]:
        return baseline_rows(self.result.baseline)

    def columns(self, wide: bool) -> list[Column]:
        plan = self.result

        def column(title: str, cells: list[str], for_existing: str = "", is_text: bool = False) -> Column:
            return Column(title, [for_existing, *cells] if plan.baseline else cells, is_text)

        ratio_title, _ = self.wording.ratio_titles
        ratios = column(ratio_title, [self._ratio_cell(step) for step in plan.steps])
        columns = [
            column("k", [str(step.k) for step in plan.steps], "0"),
            column("site", [label(plan, step.site) for step in plan.steps], "existing sites", is_text=True),
            *self.wording.plan_columns(plan, ratios, wide),
        ]
        if wide:
            others = [label(plan, step.alternative or "–") for step in plan.steps]
            columns += [
                column("if it falls through", others, is_text=True),
                column("with that one instead", [self._instead(step) for step in plan.steps], is_text=True),
            ]
        return columns

    def _ratio_cell(self, step: Step) -> str:
        """A step between two phases does not count, so its ratio is in brackets."""
        if math.isinf(step.best_known):
            return "–"
        text = self.wording.ratio_text(self.result, step.ratio)
        return text if step.k in self._counted else f"({text})"

    def _instead(self, step: Step) -> str:
        """What the best other site would bring at this step and, if it is better, why the order passes it over."""
        if step.alternative_cost is None or self.wording.is_blurred(self.result):
            return "–"
        if self.wording.is_same_cost(self.result, step.cost, step.alternative_cost):
            return "no difference"
        effect = self.wording.alternative(step.cost, step.alternative_cost)
        return f"{effect} now; {self._why_not(step.k)}" if step.alternative_cost < step.cost else effect

    def _why_not(self, k: int) -> str:
        plan = self.result
        if plan.method in ("doubling", "randomized"):
            return "passed over by the paper's rule"
        if plan.method == "greedy" or k >= max(self._counted, default=0):
            return "the search did not get to it"
        return f"passed over for later {'phases' if plan.phases else 'steps'}"

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        plan = self.result
        lines = plots.series(plan.steps, "cost", "lower_bound", "best_known", "greedy_cost")
        order = plan.order if with_map else ()
        return plots.against_k(
            plan, self.wording, "this order", *lines, marks=plan.phases, order=order, shading=self.shading
        )

    def tables(self) -> dict[str, CsvTable]:
        plan = self.result
        steps = [(k, step) for k, step in enumerate([plan.baseline, *plan.steps]) if step]
        loads = CsvTable(["k", "site", "load"], ((k, *load) for k, step in steps for load in step.loads.items()))
        return ({"assignments.csv": self._assignments()} if plan.instance else {}) | {"loads.csv": loads}

    def _assignments(self) -> CsvTable:
        """With a column for each k that counts or, if that is too many cells, for k = 1, 2, 5, 10, 20 and so on."""
        plan = self.result
        territory = self.territory
        ks: Sequence[int] = plan.phases or range(1, len(plan.order) + 1)
        if len(ks) * len(territory.customers) > MOST_CELLS and not plan.phases:
            ks = [k for k in ks if re.fullmatch("[125]0*", str(k))]
        along = enumerate(measures.along(territory, plan.order))
        return self.assignments(
            **{f"site_at_{k}": own for k, (_, own) in along if k in ks or (not k and territory.existing)}
        )

    def new_sites(self) -> tuple[str, ...]:
        return self.result.order

    def site_properties(self, site: str, k: int) -> dict[str, Any]:
        return {"k": k, "load": self.result.steps[-1].loads[site]}

    def frames(self) -> list[Frame]:
        plan = self.result
        frames = [self.service_frame(plan, 0, plan.baseline)] if plan.baseline else []
        for step in plan.steps:
            frames.append(self.service_frame(plan, step.k, step))
            if math.isfinite(step.best_known):
                frames[-1].figures.append(self.ratio_card(plan, step.ratio))
        return frames
