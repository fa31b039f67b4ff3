"""An order of closing."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core import measures
from ...core.checks import plural
from ...instance import instance_with_only
from ...results import Closing, Step
from ...solvers.problem.distances import unit_vectors
from ...solvers.problem.formulas import EARTH_RADIUS_KM
from ...solvers.runtime.allowance import Status
from .. import proofs, records, words
from ..marks import Mark
from ..tables import MEASURES, Column, CsvTable, baseline_rows, pick, site_columns
from ..wording.base import Shading
from .view import Frame, View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TWIN_KM = 0.1


class ClosingView(View[Closing]):
    """Its instance has only the sites that stay, as existing ones. The closed ones, last first, open on top of them."""

    title = "In which order to close sites"
    counting = "sites closed"
    has_steps = is_ordered = True
    files = ("assignments.csv", "loads.csv")

    def __init__(self, result: Closing) -> None:
        staying = result.instance and instance_with_only(result.instance, result.steps[-1].loads, result.order)
        super().__init__(replace(result, instance=staying))
        self.excluded = result.instance.excluded if result.instance else ()

    @property
    def shading(self) -> Shading | None:
        return self.wording.shading(self.result)

    def lead(self) -> list[str]:
        closing = self.result
        closed = f"{len(closing.order):,} of the {plural(len(closing.baseline.loads), 'site')} closed"
        return self._plain(
            [
                self.first_steps("Close", closing.order),
                self.wording.brings(closing, closing.baseline, closing.steps[-1], closed),
                self.by_area(closing.order),
                self._claim("At the end of each phase" if closing.phases else "Wherever you stop", " That is proven."),
                self.wording.explanation(closing),
                self._twins(),
            ]
        )

    def sentences(self) -> list[str | None]:
        closing = self.result
        ks = closing.phases or (len(closing.order),)
        is_listed = closing.phases or len(closing.order) == 1
        scope = f"At k = {', '.join(map(str, ks))}" if is_listed else f"At every k up to {ks[0]}"
        floor = self.wording.ratio_floor(closing)
        if closing.status is Status.OPTIMAL:
            floor = None if words.is_one(closing.ratio) else "No order has a better worst case."
        elif floor:
            floor = f"No order can do better than {floor}."
        return [
            self._claim(scope),
            self._beside_greedy(),
            proofs.written(closing.proof_ratio, closing.ratio),
            floor,
            self.wording.explanation(closing),
            self._twins(),
        ]

    def _claim(self, scope: str, proven: str = "") -> str:
        closing = self.result
        if math.isinf(closing.ratio):
            return "Nothing is proven about how near the best this order is."
        if words.is_one(closing.ratio):
            return f"{scope}, no other choice of as many sites to close does better.{proven}"
        return f"{scope}, {self.wording.nearness(closing, closing.ratio, 'the sites that are left')}.{proven}"

    def _twins(self) -> str | None:
        """Lists of facilities often have one twice, and closing a second record costs nothing."""
        closing = self.result
        places = closing.places or {}
        at = {site: (own.longitude, own.latitude) for site, own in places.items() if own.latitude is not None}
        if len(at) < len(closing.baseline.loads):
            return None
        from scipy.spatial import KDTree

        open_sites, closed = (
            unit_vectors(np.array([at[site] for site in sites])) for sites in (closing.baseline.loads, closing.order)
        )
        is_twin = KDTree(open_sites).query(closed, [2])[0][:, 0] * EARTH_RADIUS_KM < TWIN_KM
        if not (twins := [site for site, own in zip(closing.order, is_twin) if own]):
            return None
        return (
            f"Before you act, check for records that are listed twice. Another site lies within {1000 * TWIN_KM:.0f} m "
            f"of {words.listing(closing, twins)}."
        )

    def _beside_greedy(self) -> str | None:
        closing = self.result
        if closing.method == "greedy" or closing.greedy_ratio <= closing.ratio * (1 + 1e-9):
            return None
        return f"Closing the site that is missed least each time is worse: {self.wording.greedys_worst(closing)}."

    def brief(self) -> list[Column]:
        closing = self.result
        return self.brief_steps(
            closing, closing.steps, self.wording.effect_columns(closing, closing.steps, closes=True)
        )

    def rows(self) -> list[dict[str, Any]]:
        closing = self.result
        names = [
            "k",
            "site",
            "cost",
            "best_known",
            "lower_bound",
            "ratio",
            "gain",
            "greedy_cost",
            *MEASURES,
            "unavoidable",
        ]
        steps = zip([closing.baseline, *closing.steps], closing.steps)
        return [{**pick(step, names), "load": before.loads[step.site]} for before, step in steps]

    def first_rows(self) -> list[dict[str, Any]]:
        return baseline_rows(self.result.baseline)

    def columns(self, wide: bool) -> list[Column]:
        closing = self.result
        ratios = Column(
            self.wording.ratio_titles[0],
            ["", *map(self._ratio_cell, closing.steps)],
            meaning=self.ratio_meaning(closing.phases),
        )
        return [
            Column(
                "k", [str(k) for k in range(len(closing.steps) + 1)], meaning="The number of sites that are closed."
            ),
            *site_columns(closing, closing.order, first="all sites open"),
            *self.wording.step_columns(closing, closing.steps, ratios, wide, closes=True),
        ]

    def _ratio_cell(self, step: Step) -> str:
        if math.isinf(step.ratio) and self.result.phases and step.k not in self.result.phases:
            return "–"
        text = self.wording.ratio_text(self.result, step.ratio)
        return f"({text})" if self.result.phases and step.k not in self.result.phases else text

    def chart_note(self) -> str:
        return (
            "Here <em>k</em> is the number of sites that are closed. <em>The optimum</em> is the best that could be "
            "had by choosing all k at once. <em>Greedy</em> is the order that always closes the site that is missed "
            "least at that moment."
        )

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        closing = self.result
        lines = plots.series(closing.steps, "cost", "lower_bound", "best_known", "greedy_cost")
        style: dict[str, Any] = {
            "marks": closing.phases,
            "shading": self.shading,
            "others": self.marks(),
            "counting": self.counting,
            "less": words.unavoidable(closing, closing.steps),
        }
        return plots.against_k(closing, self.wording, "this order", *lines, order=() if with_map else None, **style)

    def tables(self) -> dict[str, CsvTable]:
        tables = {"loads.csv": records.loads(self.result, [self.result.baseline, *self.result.steps])}
        if self.result.instance is None:
            return tables
        *_, (_, today, _) = measures.along(self.territory, self.sequence())
        return {"assignments.csv": records.assignments(self.result, self.new_sites(), site_at_0=today)} | tables

    def sequence(self) -> tuple[str, ...]:
        return self.result.order[::-1]

    def marks(self) -> list[Mark]:
        return [Mark(step.site, "closed site", step.k) for step in self.result.steps]

    def site_properties(self, site: str, k: int) -> dict[str, Any]:
        return {"load": self.result.steps[-1].loads[site]} | records.amounts(self.result, site)

    def frames(self) -> list[Frame]:
        count = len(self.result.order)
        return [frame._replace(opened=count - frame.k) for frame in self.step_frames(self.result, self.result.steps)]

    def ruled_out(self) -> list[str]:
        keep = self.result.keep
        return [f"These stay open in any case: {words.listing(self.result, keep, 20)}."] * bool(keep)
