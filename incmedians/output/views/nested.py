"""Nested sets from the paper's reductions, and kl-medians."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ...results import KLMedians, NestedSets
from ..tables import Column, pick
from ..words import at_most, exact, listing, places_for, rounded
from .view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NestedView(View[NestedSets]):
    title = "Nested sets of sites"
    counting = "k"
    has_steps = True

    def sentences(self) -> list[str | None]:
        nested = self.result
        sentences: list[str | None] = [f"Each set has a size of at most {rounded(nested.size_ratio, 4, up=True)} k."]
        sentences += self.wording.nested_claim(nested, self._hedge("cost"))
        if nested.size_guarantee is not None:
            size = rounded(nested.size_guarantee, 4, up=True)
            sentences.append(f"The paper promises a size of {size} k{self._hedge('size')}.")
        return sentences

    def _hedge(self, promise: str) -> str:
        """Whether the promise on "cost" or "size" holds only on average. Older stored results do not say which."""
        if (on_average := self.result.on_average) is None:
            return "; with a random bidder, on average"
        return ", on average over the bidder's draws" * (promise in on_average)

    def rows(self) -> list[dict[str, Any]]:
        return [pick(step, ["k", "size", "cost", "sites"]) for step in self.result.steps]

    def columns(self, wide: bool) -> list[Column]:
        steps = self.result.steps
        before = [set(), *(set(step.sites) for step in steps)]
        added = [tuple(site for site in step.sites if site not in old) for step, old in zip(steps, before)]
        return [
            Column("k", [exact(step.k) for step in steps], meaning="The set is held against the best of this size."),
            Column("size", [exact(step.size) for step in steps], meaning="Its number of sites, or their weight."),
            *self.wording.nested_columns(self.result),
            Column("sites added", [listing(self.result, sites, 12 if wide else 4) for sites in added], True),
        ]

    def new_sites(self) -> tuple[str, ...]:
        return self.result.steps[-1].sites

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        return plots.staircases(self.result.steps, "cost", "size")


class PairView(View[KLMedians]):
    title = "Two nested sets of sites"
    files = ("assignments.csv",)

    def sentences(self) -> list[str | None]:
        pair = self.result
        excess = at_most(pair.ratio, places_for(pair.ratio))
        return [
            f"Both sets are at most {excess} above the best possible for their size."
            if math.isfinite(pair.ratio)
            else "No ratio to the best possible is proven: a lower bound is 0, and that set's cost is not.",
            f"The paper promises a ratio of {rounded(pair.guarantee, 4, up=True)}." if pair.guarantee else None,
        ]

    def rows(self) -> list[dict[str, Any]]:
        return [{"site": site, "in_small": site in self.result.small} for site in self.result.large]

    def columns(self, wide: bool) -> list[Column]:
        pair = self.result
        later = tuple(site for site in pair.large if site not in pair.small)
        return [
            Column("size", [str(len(pair.small)), str(len(pair.large))]),
            Column(
                "cost", [exact(pair.small_cost), exact(pair.large_cost)], meaning="The sum of weight times distance."
            ),
            Column("sites added", [listing(pair, sites, len(sites)) for sites in (pair.small, later)], True),
        ]

    def figure(self, with_map: bool = True) -> Figure:
        from .. import plots

        pair = self.result
        sizes = {site: len(pair.small if site in pair.small else pair.large) for site in pair.large}
        return plots.one_set(pair, pair.large, sizes, "opens in the set of size")

    def new_sites(self) -> tuple[str, ...]:
        return self.result.large
