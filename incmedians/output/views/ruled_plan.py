"""Plans under money and rules. Each view says only what differs from that for plain counts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.checks import plural
from ...request import DEFAULT_MAX_K
from ...results import BudgetPhase, Step
from .. import words
from ..tables import Column, CsvTable, unserved_column
from .plan import PlanView
from .view import uncounted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _blanked(row: dict[str, Any]) -> dict[str, Any]:
    """A row for a file, with no ratio or bound if its step does not count."""
    return row if math.isfinite(row["best_known"]) else row | {"lower_bound": math.nan, "ratio": math.nan}


class RuledPlanView(PlanView):
    """Under rules, with a count at each step."""

    def _where(self) -> str:
        ks = list(self.counted)
        if len(ks) == len(self.result.steps):
            return "Wherever you stop"
        return f"After step{'s' * (len(ks) > 1)} {words.runs(list(map(str, ks)))}"

    def remarks(self) -> list[str | None]:
        return [
            self._left_out(),
            self._early_end(),
            *self.conflicts(),
            self.cost_of_rules(self.result.steps[self._last - 1]),
        ]

    @property
    def _last(self) -> int:
        return max(self.counted)

    def _asked(self) -> Sequence[int]:
        """The k that were to count. A result that has lost its instance may not know the last."""
        plan = self.result
        options = plan.run.options if plan.run else {}
        most = options.get("max_k") or (min(DEFAULT_MAX_K, len(plan.instance.candidates)) if plan.instance else 0)
        return sorted(options.get("phases") or range(1, max(most, len(plan.steps)) + 1))

    def _left_out(self) -> str | None:
        steps = [self.result.steps[k - 1] for k in self._asked() if k < self._last and k not in self.counted]
        return uncounted(self.result, "at k =", [str(step.k) for step in steps], [step.lower_bound for step in steps])

    def _early_end(self) -> str | None:
        count = len(self.result.steps)
        options = self.result.run.options if self.result.run else {}
        if (wanted := options.get("max_k") or self._asked()[-1]) <= count:
            return None
        return f"The order ends at {plural(count, 'site')}, not {wanted:,}: no more were found that obey the rules."

    def _conditions(self) -> list[str | None]:
        return [self.rules(), *self.remarks()]

    def rows(self) -> list[dict[str, Any]]:
        return list(map(_blanked, super().rows()))

    def _judged(self) -> Sequence[Any]:
        """The steps or phases that count."""
        return list(self.counted.values())

    def _scope(self) -> str:
        return f"At k = {words.runs(list(map(str, self.counted)))}"

    def _claim(self) -> str:
        plan = self.result
        if math.isinf(plan.ratio):
            return self.wording.why_no_ratio(plan, [step for step in self._judged() if math.isinf(step.ratio)])
        # Greedy is held against the best known, so its figure compares with the plan's only where it is the greater.
        has_greedy = plan.method != "greedy" and plan.ratio * (1 + 1e-9) < plan.greedy_ratio < math.inf
        return (
            f"{self._scope()}, {self.wording.plan_claim(plan)}"
            + f"; {self.wording.greedys_worst(plan)}" * has_greedy
            + "."
        )

    def columns(self, wide: bool) -> list[Column]:
        """No alternative is named, since one might break a rule at a later step."""
        plan = self.result
        columns = self.step_columns(plan, plan.steps, [self.ratio_cell(step) for step in plan.steps], wide)
        return (
            columns + self._beside_no_rules([step.k in self.counted for step in plan.steps], bool(plan.baseline)) * wide
        )

    def _beside_no_rules(self, counts: Sequence[bool], has_start: bool) -> list[Column]:
        plan = self.result
        if plan.without_rules is None:
            return []
        changes = iter(map(self.change, (step.cost for step in self._judged()), plan.without_rules.costs))
        cells = [""] * has_start + [next(changes) if is_counted else "–" for is_counted in counts]
        return [Column("without the rules", cells, True, "What a plan that need not obey the rules has by then.")]

    def _axis(self) -> tuple[list[float], str]:
        return [step.k for step in self._judged()], "new sites open, k"

    def chart_note(self) -> str:
        return (
            f"<em>The optimum</em> is the best possible choice of {words.rivals(self.result)}, made afresh at each "
            "step as if nothing had been built. No one plan can usually match it at every step. A <em>lower bound</em> "
            "is proven to be no worse than the optimum, so the percentages are limits, not estimates."
        )

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        plan = self.result
        lines = plots.series(self._judged(), "cost", "lower_bound", "best_known")
        order = plan.order if with_map else None
        return plots.against_k(
            plan,
            self.wording,
            "this order",
            *lines,
            order=order,
            shading=self.shading,
            along=self._axis(),
            less=words.unavoidable(plan, self._judged()),
        )


class BudgetPlanView(RuledPlanView):
    """With an amount of money at each phase."""

    @property
    def phases(self) -> tuple[BudgetPhase, ...]:
        return self.result.budget_phases or ()

    def _judged(self) -> Sequence[Any]:
        return [phase for phase in self.phases if math.isfinite(phase.best_known)]

    def _where(self) -> str:
        return "At the end of each phase" + " that counts" * (len(self._judged()) < len(self.phases))

    def _scope(self) -> str:
        budgets = [words.exact(phase.budget) for phase in self._judged()]
        return f"With {'each' if len(budgets) > 1 else 'the'} budget ({'; '.join(budgets)})"

    def remarks(self) -> list[str | None]:
        others = [phase for phase in self.phases if math.isinf(phase.best_known)]
        budgets, bounds = [words.exact(one.budget) for one in others], [one.lower_bound for one in others]
        plan = self.result
        spent = f"It spends {words.exact(plan.spent or 0)} of {words.exact(self.phases[-1].budget)}"
        return [
            f"{spent}, on {plural(len(plan.order), 'site')}.",
            self.buys_all(self.phases[-1].budget),
            uncounted(plan, "with a budget of", budgets, bounds),
            *self.conflicts(),
            self.cost_of_rules(plan.steps[-1]),
        ]

    def first_steps(self, verb: str, order: Sequence[str]) -> str:
        plan = self.result
        number, first = next((number, phase) for number, phase in enumerate(self.phases, 1) if phase.k)
        names = "; ".join(words.name_and_area(plan, site) for site in order[: min(first.k, 4)])
        names += f"; and {first.k - 4:,} more" * (first.k > 4)
        later = f" Later phases add {len(order) - first.k:,} more." * (len(order) > first.k)
        return f"In phase {number}, open {plural(first.k, 'site')} for {words.exact(first.spent)}: {names}.{later}"

    def _phase_of(self, step: Step) -> int:
        return next(number for number, phase in enumerate(self.phases, 1) if step.k <= phase.k)

    def phase_ends(self) -> list[tuple[int, int]]:
        return [(number, phase.k) for number, phase in enumerate(self.phases, 1) if phase.k]

    def rows(self) -> list[dict[str, Any]]:
        return [row | {"phase": self._phase_of(step)} for row, step in zip(super().rows(), self.result.steps)]

    def columns(self, wide: bool) -> list[Column]:
        plan = self.result
        k, *rest = self.step_columns(plan, plan.steps, [self.ratio_cell(step) for step in plan.steps], wide)
        phases = [""] * bool(plan.baseline) + [str(self._phase_of(step)) for step in plan.steps]
        return [Column("phase", phases), k, *rest]

    def ratio_meaning(self, phases: Sequence[int] | None) -> str:
        return f"{self.wording.ratio_meaning(self.result)} Only the end of a phase is judged."

    def more_tables(self) -> dict[str, list[Column]]:
        plan, phases = self.result, self.phases
        counts = [math.isfinite(phase.best_known) for phase in phases]
        added = np.diff([0, *(phase.k for phase in phases)]).tolist()
        services = [plan.steps[phase.k - 1] if phase.k else plan.baseline for phase in phases]
        known = [one for one in services if one]
        figures = [self.wording.figure_columns(plan, known)[0], *unserved_column(plan, known)]
        blanks = ["–"] * (len(services) - len(known))  # phases that end before the first site
        ratios = [self.wording.ratio_text(plan, phase.ratio) if ok else "–" for phase, ok in zip(phases, counts)]
        columns = [
            Column("phase", [str(number) for number in range(1, len(phases) + 1)]),
            Column("budget so far", [words.exact(phase.budget) for phase in phases]),
            Column("spent so far", [words.exact(phase.spent) for phase in phases]),
            Column("sites added", [f"{count:,}" for count in added]),
            *(figure._replace(cells=blanks + figure.cells) for figure in figures),
            Column(self.wording.ratio_titles[0], ratios, meaning=self.wording.ratio_meaning(plan)),
        ]
        return {"Money by phase": columns + self._beside_no_rules(counts, False)}

    def tables(self) -> dict[str, CsvTable]:
        rows = [_blanked({"phase": number, **asdict(phase)}) for number, phase in enumerate(self.phases, 1)]
        return super().tables() | {"phases.csv": CsvTable(list(rows[0]), [list(row.values()) for row in rows])}

    def _axis(self) -> tuple[list[float], str]:
        return [phase.budget for phase in self._judged()], "budget"
