"""Fractional medians, for one k and in a chain."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core import measures
from ...results import FractionalMedian, FractionalPlan, FractionalStep
from ...solvers.runtime.allowance import Status
from .. import records, words
from ..tables import Column, CsvTable, pick, site_columns
from ..wording.base import Card
from ..words import distance
from .view import Frame, Shown, View, islands

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Fractional(View[Shown]):
    is_fractional = True

    @abstractmethod
    def last(self) -> FractionalMedian | FractionalStep:
        """The openings in the end."""

    def tables(self) -> dict[str, CsvTable]:
        if self.result.instance is None:
            return {}
        shares = measures.fractional_assignment(self.territory, self.last().open)
        rows = ((customer, *part) for customer, own in shares.items() for part in own.items())
        table = CsvTable(["customer", "site", "share"], rows)
        return {
            "assignments.csv": records.with_places(self.result, table, [*self.territory.existing, *self.last().open])
        }

    def new_sites(self) -> tuple[str, ...]:
        return tuple(self.last().open)

    def site_properties(self, site: str, k: int) -> dict[str, Any]:
        return {"open": self.last().open.get(site, 1.0)}

    def frame(self, step: FractionalMedian | FractionalStep, *more: Card) -> Frame:
        mean = "Average trip", distance(self.result, step.mean_distance, 3)
        figures = [*self.wording.cost_cards(self.result, step), mean, *more]
        return Frame(step.k, figures, dict.fromkeys(self.territory.existing, 1.0) | step.open)


class RelaxationView(_Fractional[FractionalMedian]):
    title = "Which sites to open, in fractions"
    files = ("assignments.csv",)

    def last(self) -> FractionalMedian:
        return self.result

    def sentences(self) -> list[str | None]:
        lp = self.result
        return [f"{self.wording.relaxation_outcome(lp)} {self.quality(lp)}", self.wording.caveat(lp)]

    def rows(self) -> list[dict[str, Any]]:
        return [{"site": site, "open": share} for site, share in self.result.open.items()]

    def columns(self, wide: bool) -> list[Column]:
        return [
            *site_columns(self.result, list(self.result.open)),
            Column(
                "open",
                [f"{share:.4f}" for share in self.result.open.values()],
                meaning="How far the site is open, from 0 to 1.",
            ),
        ]

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        return plots.one_set(self.result, self.new_sites(), self.result.open, "open")

    def frames(self) -> list[Frame]:
        return [self.frame(self.result)]


class ChainView(_Fractional[FractionalPlan]):
    title = "How to grow the sites, in fractions"
    has_steps = True
    files = ("assignments.csv", "open.csv")

    def last(self) -> FractionalStep:
        return self.result.steps[-1]

    def sentences(self) -> list[str | None]:
        chain = self.result
        uncounted = sum(math.isinf(step.optimum) for step in chain.steps)
        return [
            self.wording.chain_claim(chain, first=uncounted + 1),
            self._floor(),
            self._promise(),
            islands([0.0] * uncounted),  # a chain does not store whether those k are proven to be too few
            self.wording.caveat(chain),
        ]

    def _floor(self) -> str | None:
        chain = self.result
        ks = ", ".join(map(str, chain.binding))
        if chain.status is Status.OPTIMAL and math.isinf(chain.ratio):
            return "No chain has a finite ratio."
        if chain.status is Status.OPTIMAL:
            return "No chain has a smaller c." + f" The binding k: {ks}." * bool(ks)
        if chain.ratio_lower_bound <= 1:
            return None
        floor = words.rounded(chain.ratio_lower_bound, 8, up=False)
        return f"No chain has a c below {floor}." + f" That bound rests on k = {ks}." * bool(ks)

    def _promise(self) -> str | None:
        if self.result.method not in ("doubling", "averaged"):
            return None
        promise = self.result.guarantee
        return f"The paper promises {words.rounded(promise, 4, up=True) if promise else 'nothing here'}."

    def rows(self) -> list[dict[str, Any]]:
        names = ["k", "cost", "optimum", "ratio", "mean_distance"]
        return [{**pick(step, names), "binding": step.k in self.result.binding} for step in self.result.steps]

    def columns(self, wide: bool) -> list[Column]:
        steps = self.result.steps
        columns = [
            Column("k", [str(step.k) for step in steps]),
            *self.wording.chain_columns(self.result, self.was_cut_short),
            Column(
                "ratio", [_ratio_cell(step) for step in steps], meaning="How many times as well the LP's optimum does."
            ),
        ]
        if any(step.share_unserved for step in steps):
            columns.append(
                Column(
                    "unserved",
                    [words.share(step.share_unserved or 0.0) for step in steps],
                    meaning="The share that no site serves.",
                )
            )
        return [
            *columns,
            Column("sites in use", [str(len(step.open)) for step in steps], meaning="Those that are open at all."),
            Column(
                "binding",
                ["yes" if step.k in self.result.binding else "" for step in steps],
                True,
                "Whether this step limits how small the worst ratio can be.",
            ),
        ]

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        lines = plots.series(self.result.steps, "cost", "optimum", "optimum")
        return plots.against_k(self.result, self.wording, "this chain", *lines)

    def tables(self) -> dict[str, CsvTable]:
        rows = ((step.k, *opening) for step in self.result.steps for opening in step.open.items())
        return super().tables() | {
            "open.csv": records.with_places(self.result, CsvTable(["k", "site", "open"], rows), list(self.last().open))
        }

    def frames(self) -> list[Frame]:
        return [self.frame(step, self.ratio_card(self.result, step.ratio)) for step in self.result.steps]


def _ratio_cell(step: FractionalStep) -> str:
    """Rounded up to six decimals. A k that does not count has no ratio."""
    if math.isinf(step.optimum):
        return "–"
    if math.isinf(step.ratio):
        return "∞"
    return f"{np.ceil(step.ratio * 1e6 - 1e-6) / 1e6:.6f}"
