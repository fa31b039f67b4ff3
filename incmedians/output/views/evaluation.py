"""A planner's own list, beside the best sites; or today's service alone."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ...core.checks import plural
from ...results import Evaluation, Service, Step
from ...solvers.runtime.allowance import Status
from .. import proofs, records, words
from ..marks import Mark
from ..tables import MEASURES, Column, baseline_rows, load_columns, pick, site_columns
from ..wording.base import Shading
from .view import Frame, View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class EvaluationView(View[Evaluation]):
    files = ("assignments.csv",)

    def __init__(self, result: Evaluation) -> None:
        super().__init__(result)
        self.title = "How good the proposed sites are" if result.sites else "How well the existing sites serve"
        self.has_steps = self.is_ordered = result.steps is not None

    @property
    def shading(self) -> Shading | None:
        return self.wording.shading(self.result)

    def lead(self) -> list[str]:
        return self._plain(self._findings())

    def sentences(self) -> list[str | None]:
        found = self.result
        return [*self._findings(), proofs.written(found.proof_ratio, found.ratio or 1)]

    def method(self) -> list[str]:
        findings = self._findings()
        rivals = words.rivals(self.result, "as many")
        how = f"The proposed sites are compared with the best choice of {rivals}, out of all the candidates."
        return [how] * bool(self.result.sites) + [text for text in self.summary() if text not in findings]

    def _findings(self) -> list[str | None]:
        found, wording = self.result, self.wording
        if not found.sites:
            return [
                wording.brings(found, None, found, f"the {plural(len(found.loads), 'existing site')}"),
                self._spread(),
                wording.explanation(found),
            ]
        return [
            self._verdict(),
            wording.brings(found, found.baseline, found, f"the {plural(len(found.sites), 'proposed site')}"),
            self._best_sites(),
            self._money(),
            self.rules(),
            self._weakest_step(),
            self._fewest(),
            self._swap(),
            wording.caveat(found),
        ]

    def _spread(self) -> str | None:
        found = self.result
        if found.share_unserved:  # the first sentence says so, unless the objective passes over it
            return (
                f"{words.share(found.share_unserved)} of {words.demand(found)} can reach no site."
                if found.demand and not words.fills(found)
                else None
            )
        ninety, farthest = (words.distance(found, value, 3) for value in (found.p90_distance, found.max_distance))
        spread = f"Nine in ten are within {ninety}, and the farthest is at {farthest}."
        if found.power or found.farthest:  # the first sentence has that
            spread = ""
        if found.within is None or found.demand:
            return spread
        return f"{spread} {words.share(found.share_within)} {words.are(found)} {words.reach(found)}.".lstrip()

    @property
    def _is_proven(self) -> bool:
        return self.result.status is Status.OPTIMAL or self.result.lower_bound == self.result.best_known

    @property
    def _as_many(self) -> str:
        return words.rivals(self.result, plural(len(self.result.sites), "site"))

    def _money(self) -> str | None:
        found = self.result
        if found.spent is None or found.best is None or found.best.spent is None:
            return None
        other = f" The better choice costs {words.exact(found.best.spent)}." * (found.best_sites != found.sites)
        return f"The proposed sites cost {words.exact(found.spent)}.{other}"

    @property
    def _rival(self) -> str:
        as_many = self._as_many
        return (
            f"the best possible choice of {as_many}"
            if self._is_proven
            else f"the best choice of {as_many} that was found"
        )

    def _verdict(self) -> str:
        found, wording = self.result, self.wording
        assert found.best is not None and found.lower_bound is not None
        as_many = self._as_many
        at_most, at_least = (self._ratio(found, cost) for cost in (found.lower_bound, found.best.cost))
        if words.is_one(at_most):
            return f"No other choice of {as_many} does better than the proposed one, and that is proven."
        limit = ""
        if not self._is_proven and at_most < math.inf:
            limit = f" At worst, {wording.nearness(found, at_most)}."
        elif not self._is_proven and at_least < math.inf:
            limit = " No lower bound was reached, so there may be far better sites."
        if words.is_one(at_least):
            return f"No better choice of {as_many} than the proposed one was found, though there may be one.{limit}"
        return wording.shortfall(found, at_least, self._rival) + limit

    def _ratio(self, service: Service, reference: float) -> float:
        [less] = words.unavoidable(self.result, [service])
        return self.wording.ratio_of(self.result, service.cost - less, reference - less)

    def _best_sites(self) -> str | None:
        found = self.result
        if not found.best or not found.best_sites or found.best_sites == found.sites:
            return None
        names = [words.name_and_area(found, site) for site in found.best_sites[:6]]
        more = f"; and {len(found.best_sites) - 6:,} more" * (len(found.best_sites) > 6)
        return f"{self.wording.brings(found, None, found.best, self._rival)} That choice is: {'; '.join(names)}{more}."

    def _weakest_step(self) -> str | None:
        found = self.result
        if not found.steps or len(found.steps) == 1 or found.ratio is None:
            return None
        that_counts = " that counts" * any(math.isinf(step.best_known) for step in found.steps)
        if words.is_one(found.ratio):
            return (
                f"In this order, the list is the best possible{words.under_rules(found)} after every step{that_counts}."
            )
        steps = [step for step in found.steps if math.isfinite(step.best_known)]
        worst = max(steps, key=lambda step: self._ratio(step, step.best_known))
        scope = "After every step that counts" if that_counts else "Wherever it stops"
        limit = f"{scope}, {self.wording.nearness(found, found.ratio)}." if found.ratio < math.inf else ""
        if words.is_one(found.ratio_at_least or 1):
            return limit or None
        after = plural(worst.k, "site")
        return f"In this order, the list is farthest behind the best known after {after}. {limit}".strip()

    def _fewest(self) -> str | None:
        fewest, count = self.result.fewest, len(self.result.sites)
        if fewest is None or fewest == count:
            return None
        if fewest == 0:
            return f"The proposed sites bring nothing{' that the existing ones do not' * bool(self.result.baseline)}."
        return f"{plural(fewest, 'well-placed site')} would do as well as these {count:,}{self._allowed}."

    @property
    def _allowed(self) -> str:
        limits = ["the money"] * words.is_for_money(self.result) + ["the rules"] * bool(self.result.rules)
        return f" within {' and '.join(limits)}" * bool(limits)

    def _swap(self) -> str | None:
        found = self.result
        is_sure = not self.was_cut_short and not found.groups
        if found.swap is None:
            is_best = found.best_sites == found.sites and found.status is Status.OPTIMAL
            return (
                None
                if is_best or not is_sure or math.isinf(found.cost)
                else f"No exchange of one site{self._allowed} helps."
            )
        drop, add = (words.label(found, site) for site in (found.swap.drop, found.swap.add))
        add += f", at {position}" if (position := words.position(found, found.swap.add)) else ""
        effect = self.wording.alternative(found, found.cost, found.swap.cost)
        exchange = "The one exchange that helps most" if is_sure else "The best exchange that was found"
        return f"{exchange}{self._allowed} is to drop {drop} and open {add}: {effect}."

    def brief(self) -> list[Column]:
        found = self.result
        rows = {"Today": found.baseline, "With the proposed sites": found.sites and found}
        rows["With the best sites" + " that were found" * (found.status is not Status.OPTIMAL)] = found.best
        services = [service for service in rows.values() if isinstance(service, Service)]
        names = Column("", [name for name, service in rows.items() if service], is_text=True)
        return [names, *self.wording.figure_columns(found, services)]

    def rows(self) -> list[dict[str, Any]]:
        found = self.result
        if found.steps:
            names = [
                "k",
                "site",
                "cost",
                "best_known",
                "lower_bound",
                "ratio",
                "gain",
                *MEASURES,
                "spent",
                "unavoidable",
            ]
            return [
                pick(step, names) | {"load": step.loads[step.site]} | records.amounts(found, step.site)
                for step in found.steps
            ]
        return records.open_sites(found)

    def first_rows(self) -> list[dict[str, Any]]:
        return baseline_rows(self.result.baseline) if self.result.steps else []

    def columns(self, wide: bool) -> list[Column]:
        found = self.result
        if found.steps:
            return self.step_columns(found, found.steps, [self._ratio_cell(step) for step in found.steps], wide)
        if not found.best or not found.best_sites:
            return [*site_columns(found, list(found.loads)), *load_columns(found, found, list(found.loads))]
        best = "best" if found.status is Status.OPTIMAL else "best found"
        rivals = () if found.best_sites == found.sites else found.best_sites
        lists = ["proposed"] * len(found.sites) + [best] * len(rivals)
        meaning = (
            f"Whether the site is among those proposed, or among the best choice of {words.rivals(found, 'as many')}."
        )
        sites = [*found.sites, *rivals]
        ours, theirs = load_columns(found, found, found.sites), load_columns(found, found.best, rivals)
        loads = [own._replace(cells=own.cells + other.cells) for own, other in zip(ours, theirs)]
        return [
            Column("list", lists, True, meaning),
            *site_columns(found, sites),
            *self.site_cost_column(sites),
            *loads,
        ]

    def _ratio_cell(self, step: Step) -> str:
        return "–" if math.isinf(step.best_known) else self.wording.ratio_text(self.result, step.ratio)

    def chart_note(self) -> str:
        found = self.result
        if found.steps and (found.rules or words.is_for_money(found)):
            return (
                f"<em>The optimum</em> is the best possible choice of {words.rivals(found)}, made afresh at each step."
            )
        return self.wording.chart_note() if found.steps else ""

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        found = self.result
        if not found.steps:
            return plots.one_set(found, found.sites, found.loads, "load", self.shading, self.marks())
        lines = plots.series(found.steps, "cost", "lower_bound", "best_known")
        order = found.sites if with_map else None
        return plots.against_k(
            found,
            self.wording,
            "this list",
            *lines,
            order=order,
            shading=self.shading,
            others=self.marks(),
            less=words.unavoidable(found, found.steps),
        )

    def new_sites(self) -> tuple[str, ...]:
        return self.result.sites

    def marks(self) -> list[Mark]:
        found = self.result
        last = len(found.sites)
        marks = [Mark(site, "best site", last) for site in found.best_sites or () if found.best_sites != found.sites]
        if found.swap:
            marks += [Mark(found.swap.drop, "weakest site", last), Mark(found.swap.add, "better site", last)]
        return marks

    def site_properties(self, site: str, k: int) -> dict[str, Any]:
        return (
            ({"k": k} if self.is_ordered else {})
            | {"load": self.result.loads[site]}
            | records.amounts(self.result, site)
        )

    def frames(self) -> list[Frame]:
        found = self.result
        if found.steps:
            return self.step_frames(found, found.steps)
        return [self.service_frame(found, len(found.sites), found)]
