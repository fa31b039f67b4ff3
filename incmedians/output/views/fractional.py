"""Fractional medians, for one k and in a chain."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

from ...core import measures
from ...core.checks import plural
from ...results import FractionalMedian, FractionalPlan, FractionalStep
from ...solvers.runtime.budget import Status
from .. import words
from ..tables import Column, Table, pick
from ..words import distance, exact, label, number
from .view import Frame, Shown, View, excess_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Fractional(View[Shown]):
    is_fractional = True

    @abstractmethod
    def last(self) -> FractionalMedian | FractionalStep:
        """The openings in the end."""

    def tables(self) -> dict[str, Table]:
        if self.result.instance is None:
            return {}
        shares = measures.fractional_assignment(self.land, self.last().open)
        rows = ((customer, *part) for customer, own in shares.items() for part in own.items())
        return {"assignments.csv": Table(["customer", "site", "share"], rows)}

    def new_sites(self) -> tuple[str, ...]:
        return tuple(self.last().open)

    def site_properties(self, site: str, k: int) -> dict[str, Any]:
        return {"open": self.last().open.get(site, 1.0)}

    def frame(self, step: FractionalMedian | FractionalStep, *more: tuple[str, str]) -> Frame:
        figures = [("Mean distance", distance(self.result, step.mean_distance)), *more]
        return Frame(step.k, figures, dict.fromkeys(self.land.existing, 1.0) | step.open)


class RelaxationView(_Fractional[FractionalMedian]):
    title = "Which sites to open, in fractions"
    files = ("assignments.csv",)

    def last(self) -> FractionalMedian:
        return self.result

    def sentences(self) -> list[str | None]:
        lp = self.result
        quality = words.quality(lp.status, lp.lower_bound, lp.gap)
        return [f"In fractions, {plural(lp.k, 'new site')} can cost {exact(lp.cost)}. {quality}"]

    def rows(self) -> list[dict[str, Any]]:
        return [{"site": site, "open": share} for site, share in self.result.open.items()]

    def columns(self, wide: bool) -> list[Column]:
        return [
            Column("site", [label(self.result, site) for site in self.result.open], True),
            Column("open", [f"{share:.4f}" for share in self.result.open.values()]),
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
        chain, last = self.result, self.last().k
        first = f"At every k up to {last}, this chain costs at most c = {chain.ratio:.8g} times the LP's optimum."
        binding = f" The binding k: {', '.join(map(str, chain.binding))}." if chain.binding else ""
        if chain.status is Status.OPTIMAL:
            return [first, f"No chain has a smaller c.{binding}"]
        if chain.method in ("doubling", "averaged"):
            return [first, f"The paper promises {f'{chain.guarantee:.4g}' if chain.guarantee else 'nothing here'}."]
        return [first, f"No chain has a c below {chain.ratio_lower_bound:.8g}.{binding}"]

    def rows(self) -> list[dict[str, Any]]:
        names = ["k", "cost", "optimum", "ratio", "mean_distance"]
        return [{**pick(step, names), "binding": step.k in self.result.binding} for step in self.result.steps]

    def columns(self, wide: bool) -> list[Column]:
        steps = self.result.steps
        return [
            Column("k", [str(step.k) for step in steps]),
            Column("cost", [number(step.cost, 7) for step in steps]),
            Column("LP optimum", [number(step.optimum, 7) for step in steps]),
            Column("ratio", [f"{step.ratio:.6f}" for step in steps]),
            Column("sites in use", [str(len(step.open)) for step in steps]),
            Column("binding", ["yes" * (step.k in self.result.binding) for step in steps], True),
        ]

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        return plots.against_k(
            self.result, "this chain", *plots.series(self.result.steps, "cost", "optimum", "optimum")
        )

    def tables(self) -> dict[str, Table]:
        rows = ((step.k, *opening) for step in self.result.steps for opening in step.open.items())
        return super().tables() | {"open.csv": Table(["k", "site", "open"], rows)}

    def frames(self) -> list[Frame]:
        return [self.frame(step, excess_figure(step.ratio, self.result.ratio)) for step in self.result.steps]
