"""The best sites for one k, and for every k."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ...results import Curve, KMedian
from ...solvers.runtime.allowance import Status
from .. import proofs, records, words
from ..tables import MEASURES, Column, CsvTable, baseline_rows, load_columns, pick, site_columns
from ..wording.base import Shading
from ..words import at_most, listing
from .view import Frame, View, islands

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MedianView(View[KMedian]):
    title = "Which sites to open"
    files = ("assignments.csv",)

    @property
    def shading(self) -> Shading | None:
        return self.wording.shading(self.result)

    def lead(self) -> list[str]:
        best = self.result
        names = [words.name(best, site) for site in best.sites]
        sites = f"these {len(names):,} sites" if len(names) > 1 else "that site" if names else "none"
        first = (
            f"Open {'; '.join(names) or 'no new site'}." if len(names) <= 4 else f"Open the {len(names):,} sites below."
        )
        return self._plain(
            [
                first,
                self.wording.brings(best, None, best, sites),
                self.by_area(best.sites),
                self.nearness(),
                self.money(),
                self.buys_all(best.budget),
                self.rules(),
                self.cost_of_rules(best),
                self.wording.caveat(best),
            ]
        )

    def nearness(self) -> str:
        best = self.result
        if best.status is Status.OPTIMAL:
            return f"No other choice of {words.rivals(best)} does better. That is proven."
        if best.gap < 1:
            return f"It is proven that {self.wording.nearness(best, 1 / (1 - best.gap))}."
        return "Nothing is proven about how near the best that is."

    def outcome(self) -> str:
        return f"{self.wording.median_outcome(self.result)} {self.quality(self.result)}"

    def money(self) -> str | None:
        best = self.result
        if best.spent is None:
            return None
        budget = "" if best.budget is None else f" of the budget of {words.exact(best.budget)}"
        return f"That spends {words.exact(best.spent)}{budget}."

    def brief(self) -> list[Column]:
        best = self.result
        sites = sorted(best.sites, key=lambda site: -best.loads[site])
        return [self.brief_sites(sites), *self.site_cost_column(sites), *load_columns(best, best, sites)] * bool(sites)

    def sentences(self) -> list[str | None]:
        best = self.result
        ratio = 1 / (1 - best.gap) if best.gap < 1 else math.inf
        return [
            self.outcome(),
            proofs.written(best.proof_ratio, ratio),
            self.money(),
            self.buys_all(best.budget),
            self.rules(),
            self.cost_of_rules(best),
            *self.wording.median_details(best),
        ]

    def rows(self) -> list[dict[str, Any]]:
        return records.open_sites(self.result)

    def columns(self, wide: bool) -> list[Column]:
        best = self.result
        new = set(best.sites)
        names, *where = site_columns(best, list(best.loads))
        cells = [cell + " (existing)" * (site not in new) for cell, site in zip(names.cells, best.loads)]
        return [
            names._replace(cells=cells),
            *where,
            *self.site_cost_column(list(best.loads)),
            *load_columns(best, best, list(best.loads)),
        ]

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        return plots.one_set(self.result, self.result.sites, self.result.loads, "load", self.shading)

    def new_sites(self) -> tuple[str, ...]:
        return self.result.sites

    def site_properties(self, site: str, k: int) -> dict[str, Any]:
        return {"load": self.result.loads[site]} | records.amounts(self.result, site)

    def frames(self) -> list[Frame]:
        return [self.service_frame(self.result, self.result.k, self.result)]


class CurveView(View[Curve]):
    title = "The best sites for each number of them"
    has_steps = True
    files = ("fewest.csv",)

    def tables(self) -> dict[str, CsvTable]:
        return records.fewest(self.result)

    def lead(self) -> list[str]:
        curve = self.result
        last = curve.steps[-1]
        best = "the best choice" + " that was found" * (curve.status is not Status.OPTIMAL)
        return self._plain(
            [
                f"For each number of new sites up to {last.k:,}, the table has {best}.",
                self.wording.brings(curve, curve.baseline, last, f"{last.k:,} of them"),
                self.wording.target(curve, "these choices", is_plain=True),
                self.wording.caveat(curve),
            ]
        )

    def chart_note(self) -> str:
        return "Here <em>k</em> is the number of new sites, and <em>the optimum</em> is the best that so many can do."

    def sentences(self) -> list[str | None]:
        curve = self.result
        subject = "the best sets" if curve.status is Status.OPTIMAL else "the sets that were found"
        return [
            self.wording.curve_claim([step for step in curve.steps if math.isfinite(step.cost)]),
            islands([step.lower_bound for step in curve.steps if math.isinf(step.cost)]),
            self.wording.target(curve, subject),
            self.wording.caveat(curve),
        ]

    def rows(self) -> list[dict[str, Any]]:
        names = ["k", "budget", "spent", "cost", "lower_bound", "gap", "status", *MEASURES, "sites", "unavoidable"]
        return [pick(step, names) for step in self.result.steps]

    def first_rows(self) -> list[dict[str, Any]]:
        return baseline_rows(self.result.baseline)

    def columns(self, wide: bool) -> list[Column]:
        curve = self.result
        steps = curve.steps
        return [
            Column("k", [str(step.k) for step in steps]),
            *self.spending(steps),
            *self.wording.curve_columns(curve, wide),
            Column(
                "gap",
                [_gap(step) for step in steps],
                meaning=f"How much better, at most, another choice of {words.rivals(curve)} could be.",
            ),
            Column(
                "sites",
                [listing(curve, step.sites, 12 if wide else 3) for step in steps],
                True,
                "Each row is chosen on its own, so it need not keep the sites of the row above.",
            ),
        ]

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        lines = plots.series(self.result.steps, "cost", "lower_bound", "cost")
        return plots.against_k(self.result, self.wording, "best found", *lines)


def _gap(step: KMedian) -> str:
    if math.isinf(step.cost):
        return "–"
    return at_most(1 + step.gap, 3) if step.gap else "optimal"
