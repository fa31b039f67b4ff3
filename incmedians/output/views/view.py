"""What the terminal, the files and the report ask of a view, and the parts that several views share.

A view knows one kind of result, and no objective. It asks its `wording` for all that depends on the objective.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from ...core.territory import Territory
from ...instance import territory_of
from ...results import FractionalMedian, FractionalPlan, KMedian, Plan, Result, Service, instance_of
from ...solvers.runtime.allowance import Status
from .. import words
from ..tables import Column, CsvTable
from ..wording import wording_of
from ..wording.base import Card, Shading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Shown = TypeVar("Shown", bound=Result)

_STOPS = {  # by the value of each status that means that the search was cut short
    "time_limit": "The time limit cut the search short, or ruled out a longer stage of it. Every figure still holds.",
    "memory_limit": "The memory ran out, which cut the search short. Every figure still holds.",
    "interrupted": "The search was interrupted. Every figure still holds.",
}


class Frame(NamedTuple):
    """One position of the report's slider."""

    k: int
    figures: list[Card]
    openings: Mapping[str, float] = MappingProxyType({})  # with fractions, how far each site is open


class View(ABC, Generic[Shown]):
    title: ClassVar[str]
    has_steps: ClassVar[bool] = False  # whether the table has a row per k, as opposed to a row per site
    is_ordered: ClassVar[bool] = False  # whether each frame opens one more of the new sites
    is_fractional: ClassVar[bool] = False
    files: ClassVar[tuple[str, ...]] = ()  # the names of all files that `tables` may return

    def __init__(self, result: Shown) -> None:
        self.result = result
        self.wording = wording_of(result.objective)

    @property
    def territory(self) -> Territory:
        return territory_of(instance_of(self.result))

    @property
    def shading(self) -> Shading | None:
        """Which customers the maps show as not covered, if any."""
        return None

    @property
    def was_cut_short(self) -> bool:
        return str(self.result.status) in _STOPS

    @abstractmethod
    def sentences(self) -> list[str | None]:
        """The answer, and how far it can be trusted. The first sentence can stand alone."""

    @abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """Every figure, unrounded, for the main CSV file and for `to_frame`."""

    @abstractmethod
    def columns(self, wide: bool) -> list[Column]:
        """The table for people: rounded, with titles in words. A `wide` one has room for the details of each step."""

    @abstractmethod
    def figure(self, with_map: bool = True) -> Figure:
        """The plot. Each view imports `plots` inside this method, since matplotlib is slow to load."""

    def summary(self) -> list[str]:
        """The sentences, and last ones if the search grouped the customers or was cut short."""
        groups = self.result.groups and (
            f"There are too many routes to try each, so the search put the customers into {self.result.groups:,} "
            "groups. Costs are those of the true trips. The bounds hold for those too, but are looser. Fewer candidate "
            "sites would tighten them."
        )
        sentences = *self.sentences(), groups or None, _STOPS.get(str(self.result.status))
        return [sentence for sentence in sentences if sentence]

    def opening(self) -> list[str]:
        """What the report says before the summary, which in the terminal the table has said."""
        return []

    def chart_note(self) -> str:
        """HTML, for under the report's chart."""
        return ""

    def table_note(self) -> str:
        """HTML, for under the report's table."""
        return ""

    def first_rows(self) -> list[dict[str, Any]]:
        """What the main CSV file has above `rows`."""
        return []

    def tables(self) -> dict[str, CsvTable]:
        """The CSV files other than the main one, by name."""
        return {}

    def new_sites(self) -> tuple[str, ...]:
        """The new sites that are open in the end; none if the result has no one arrangement to map."""
        return ()

    def site_properties(self, site: str, k: int) -> dict[str, Any]:
        """What GeoJSON says of the k-th new site; k is 0 for an existing one."""
        return {}

    def frames(self) -> list[Frame]:
        """The positions of the report's slider; none if the report has no map."""
        return []

    def assignments(self, **more: Any) -> CsvTable:
        """Each customer's site and distance in the end. Each keyword adds a column of sites, given by their columns."""
        territory = self.territory
        distance, column = territory.served(self.new_sites())
        names = np.array([*territory.sites, ""], object)  # the last is for column −1, which means no site
        table = {
            "customer": territory.customers,
            "weight": territory.weights.tolist(),
            "site": names[column],
            "distance": distance.tolist(),
            **{title: names[own] for title, own in more.items()},
        }
        return CsvTable(list(table), zip(*table.values()))

    def service_frame(self, result: Plan | KMedian, k: int, service: Service) -> Frame:
        cards = [
            *self.wording.cost_cards(result, service),
            ("Mean distance", words.distance(result, service.mean_distance)),
            ("Nine in ten are within", words.distance(result, service.p90_distance)),
            ("Farthest", words.distance(result, service.max_distance)),
            *self.wording.within_cards(result, service),
        ]
        if service.share_unserved:
            cards.append(("Unserved", words.share(service.share_unserved)))
        return Frame(k, cards)

    def ratio_card(self, result: Plan | FractionalPlan, ratio: float) -> Card:
        _, title = self.wording.ratio_titles
        return title, self.wording.ratio_text(result, ratio)

    def quality(self, result: KMedian | FractionalMedian) -> str:
        """What is proven about one cost."""
        return "That is optimal, and proven." if result.status is Status.OPTIMAL else self.wording.quality(result)


def islands(bounds: Sequence[float]) -> str | None:
    """Why the first few k do not count, given a lower bound for each. An infinite one proves that no set will do."""
    if not bounds:
        return None
    count = len(bounds)
    what = "single site" if count == 1 else f"set of {count} sites"
    verdict = "reaches every customer" if math.isinf(bounds[-1]) else "was found that reaches every customer"
    return f"No {what} {verdict}, so {'k = 1 does' if count == 1 else f'k up to {count} do'} not count."
