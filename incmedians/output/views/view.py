"""What the terminal, the files and the report ask of a view, and the parts that several views share.

A view knows one kind of result, and no objective. It asks its `wording` for all that depends on the objective.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from ...core import whereabouts
from ...core.checks import plural
from ...core.territory import Territory
from ...results import Curve, FractionalMedian, FractionalPlan, KMedian, Place, Result, Service, Step, territory_for
from ...solvers.problem.distances import Points
from ...solvers.runtime.allowance import Status
from .. import capacities, records, words
from ..marks import Mark
from ..tables import Column, CsvTable, site_columns
from ..wording import wording_of
from ..wording.base import Card, Ordered, Shading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Shown = TypeVar("Shown", bound=Result)

_STOPS = {  # by the value of each status that means that the search was cut short
    "time_limit": "The time limit cut the search short, or ruled out a longer stage of it. Every figure still holds.",
    "memory_limit": "The memory ran out, which cut the search short. Every figure still holds.",
    "interrupted": "The search was interrupted. Every figure still holds.",
}


_NEAREST = "Each customer goes to the nearest open site, and no site fills up."
_SPLIT = "Sites fill up. Customers are assigned in the best way, and one may be split among several sites."


class Frame(NamedTuple):
    """One position of the report's slider."""

    k: int
    figures: list[Card]
    # With fractions, how far each site is open. If sites fill up, its load as a share of all weight.
    openings: Mapping[str, float] = MappingProxyType({})
    opened: int | None = None  # how many of the view's `sequence` are open, if that is not k


class View(ABC, Generic[Shown]):
    title: str
    counting = "new sites open"  # what k is
    has_steps = False  # whether the table has a row per k, as opposed to a row per site
    is_ordered = False  # whether each frame opens one more of the new sites
    is_fractional: ClassVar[bool] = False
    files: ClassVar[tuple[str, ...]] = ()  # the names of all files that `tables` may return

    def __init__(self, result: Shown) -> None:
        self.result = result
        self.wording = wording_of(result.objective, result.power)
        self.excluded = result.instance.excluded if result.instance else ()

    @property
    def territory(self) -> Territory:
        return territory_for(self.result)

    @property
    def shading(self) -> Shading | None:
        """Which customers the maps show as not covered, if any."""
        return None

    @property
    def was_cut_short(self) -> bool:
        return str(self.result.status) in _STOPS

    # The terminal's words and table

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
        sentences = *self.sentences(), *self.filling(), groups or None, _STOPS.get(str(self.result.status))
        return [sentence for sentence in sentences if sentence]

    # The report

    def lead(self) -> list[str]:
        """Its first paragraphs: what to do, what that brings, and how near the best it is."""
        return self.summary()

    def _plain(self, sentences: list[str | None]) -> list[str]:
        """Those of a `lead` for a board, and a last one if there could be a better answer."""
        stop = "The search did not run to its end, so a longer one may find better sites." * self.was_cut_short
        return [sentence for sentence in (*sentences, *self.filling(), stop) if sentence]

    def brief(self) -> list[Column]:
        """The table for its first page, if it has one."""
        return []

    def more_tables(self) -> dict[str, list[Column]]:
        """By title. They follow the first table, in the terminal too."""
        return {}

    def last_service(self) -> Service | None:
        """That of the arrangement which `new_sites` makes, if the result has one."""
        steps = getattr(self.result, "steps", None)
        last = self.result if isinstance(self.result, Service) else steps[-1] if steps else None
        return last if isinstance(last, Service) and not isinstance(self.result, Curve) else None

    def filling(self) -> list[str | None]:
        """The sentences on capacities."""
        if not words.fills(self.result):
            return []
        if (service := self.last_service()) is None:
            return [capacities.on_the_charge(self.result)]
        territory = self.territory if self.result.instance else None
        parts = territory.served(self.new_sites()).parts if territory else None
        return capacities.sentences(self.result, service, territory, parts)

    def filling_tables(self) -> dict[str, list[Column]]:
        """For the report, by title."""
        if not words.fills(self.result) or self.result.instance is None or (service := self.last_service()) is None:
            return {}
        parts = self.territory.served(self.new_sites()).parts
        assert parts is not None
        return capacities.tables(self.result, service, self.territory, parts, self.result.kind != "solve")

    def rules(self) -> str | None:
        rules = self.result.rules
        return f"The rules: {'; '.join(map(words.printable, rules))}." if rules else None

    def buys_all(self, budget: float | None) -> str | None:
        """That often means that the budget and the costs are in different units."""
        if budget is None or self.result.instance is None:
            return None
        everything = sum(self.territory.site_costs[self.territory.columns(self.territory.candidates)])  # type: ignore[index]
        return "The budget would buy every candidate. Check that it is in their unit." if everything <= budget else None

    def conflicts(self) -> list[str]:
        return [words.printable(text) for text in self.result.conflicts or ()]

    def cost_of_rules(self, service: Service) -> str | None:
        """Beside the service at the last step that counts."""
        if (other := self.result.without_rules) is None:
            return None
        when = " at the last step that counts" * self.has_steps
        if other.cost >= service.cost * (1 - 1e-9):
            return f"What the rules cost: nothing better was found without them{when}."
        return f"Without the rules, the search does better{when}: {self.change(service.cost, other.cost)}."

    def change(self, cost: float, other_cost: float) -> str:
        is_same = math.isclose(cost, other_cost, rel_tol=1e-9)
        return self.wording.no_difference if is_same else self.wording.alternative(self.result, cost, other_cost)

    def method(self) -> list[str]:
        """What is proven, in the field's terms, unless the `lead` has said it."""
        return [] if self.lead() == self.summary() else self.summary()

    def chart_note(self) -> str:
        """HTML, for under its chart."""
        return ""

    def assumptions(self) -> list[str]:
        result = self.result
        money = "No site costs more than another."
        if getattr(result.steps[0] if isinstance(result, Curve) else result, "spent", None) is not None:
            is_used = words.is_for_money(result) or getattr(result, "travel_cost", None) is not None
            use = "are paid once, on opening" if is_used else "are added up, but played no part in the choice"
            money = f"The sites' costs {use}. Existing sites cost nothing."
        lines = [
            f"{_SPLIT if words.fills(result) else _NEAREST} {money}",
            f"Averages and shares are taken over {words.demand(result)}, so a larger place counts for more.",
        ]
        lines += filter(None, [self.rules()])
        if result.instance is None:
            return lines
        territory = self.territory
        if territory.travel:
            lines.append(f"Trips are {territory.travel} along mapped roads, with no traffic, terrain or ferries.")
        elif isinstance(territory.distances, Points):
            lines.append("Trips are straight lines, and follow no road.")
        if math.isfinite(territory.unserved_cost):
            far = f"{words.exact(territory.unserved_cost)} {words.unit(result)}".strip()
            room = " that has room" * words.fills(result)
            lines.append(f"A customer with no site within {far}{room} is unserved, and counts as that far away.")
        if self.excluded:
            places = whereabouts.places_of(territory, self.excluded[:20])
            named = replace(result, places={site: Place(**own) for site, own in places.items()})
            lines.append(f"Ruled out: {words.listing(named, self.excluded, 20)}.")
        return [*lines, *self.ruled_out()]

    def ruled_out(self) -> list[str]:
        """What the result was free to choose."""
        existing, candidates = len(self.territory.existing), len(self.territory.candidates)
        lines = [f"New sites can only be among the {plural(candidates, 'candidate')} of the input."]
        return lines + [f"The existing sites ({existing:,}) stay open."] * bool(existing)

    # The files and the maps

    def first_rows(self) -> list[dict[str, Any]]:
        """What the main CSV file has above `rows`."""
        return []

    def tables(self) -> dict[str, CsvTable]:
        """The CSV files other than the main one, by name."""
        if self.result.instance is None or "assignments.csv" not in self.files:
            return {}
        return {"assignments.csv": records.assignments(self.result, self.new_sites())}

    def new_sites(self) -> tuple[str, ...]:
        """The new sites that are open in the end; none if the result has no one arrangement to map."""
        return ()

    def sequence(self) -> tuple[str, ...]:
        """The sites that are open in some frames and not in others, in an order of opening."""
        return self.new_sites()

    def marks(self) -> list[Mark]:
        return []

    def site_properties(self, site: str, k: int) -> dict[str, Any]:
        """What GeoJSON says of the k-th new site; k is 0 for an existing one."""
        return {}

    def frames(self) -> list[Frame]:
        """The positions of the report's slider; none if the report has no map."""
        return []

    # The parts of an order

    def first_steps(self, verb: str, order: Sequence[str]) -> str:
        first, *later = (words.name_and_area(self.result, site) for site in order[:3])
        rest = f"; then {len(order) - 3:,} more, in the order below" * (len(order) > 3)
        at = " the site" if whereabouts.is_told_from_a_town(words.name(self.result, order[0])) else ""
        return f"{verb}{at} {first}" + " first" * bool(later) + "".join(f"; then {name}" for name in later) + f"{rest}."

    def by_area(self, sites: Sequence[str]) -> str | None:
        """The area that gets the most of these sites. A plan that crowds into one may show a fault in the input."""
        areas = self.result.areas or {}
        if len(areas) < 2 or not sites:
            return None
        name, area = max(areas.items(), key=lambda item: len(item[1].new_sites or item[1].closed_sites))
        count, weight = len(area.new_sites or area.closed_sites), words.amount(self.result, area.weight)
        is_tied = sum(len(one.new_sites or one.closed_sites) == count for one in areas.values()) > 1
        if is_tied or count < min(2, len(sites)):
            return None
        some = "It lies" if len(sites) == 1 else f"{count:,} of the {len(sites):,} lie"
        part = words.share(area.weight / sum(one.weight for one in areas.values()))
        return f"{some} in {words.printable(name)}, which has {part} of {words.demand(self.result)} ({weight})."

    def brief_sites(self, sites: Sequence[str], first: Sequence[str] = ()) -> Column:
        """Names, each over its area, its coordinates and its id."""

        def remark(site: str) -> str:
            place = (self.result.places or {}).get(site)
            area = place.area if place and place.area and not place.name.startswith(f"{place.area}, ") else ""
            code = f"id {site}" if words.name(self.result, site) != words.printable(site) else ""
            return words.printable(" · ".join(filter(None, [area, words.position(self.result, site), code])))

        names = [*first, *(words.name(self.result, site) for site in sites)]
        return Column("site", names, is_text=True, remarks=[""] * len(first) + list(map(remark, sites)))

    def brief_steps(self, result: Ordered, steps: Sequence[Step], effects: list[Column]) -> list[Column]:
        today = ["Today"] * bool(result.baseline)
        numbers = Column("step", [""] * len(today) + [str(step.k) for step in steps])
        sites = self.brief_sites([step.site for step in steps], today)
        remarks = list(sites.remarks)
        for phase, k in self.phase_ends():
            row = len(today) + k - 1
            remarks[row] = " · ".join(filter(None, [remarks[row], f"ends phase {phase}"]))
        return [
            numbers,
            sites._replace(remarks=remarks),
            *self.site_cost_column([step.site for step in steps], len(today)),
            *self.spending(steps, len(today)),
            *effects,
        ]

    def phase_ends(self) -> list[tuple[int, int]]:
        """Each phase's number, and its last step."""
        return list(enumerate(getattr(self.result, "phases", None) or (), 1))

    def spending(self, steps: Sequence[Service], blanks: int = 0) -> list[Column]:
        cells = [words.exact(step.spent) for step in steps if step.spent is not None]
        return [
            Column(
                "spent so far" if self.is_ordered else "spent",
                [""] * blanks + cells,
                meaning="What the new sites cost, in all.",
            )
        ] * bool(cells)

    def site_cost_column(self, sites: Sequence[str], blanks: int = 0) -> list[Column]:
        cells = [words.exact(cost) for site in sites for cost in records.site_cost(self.result, site).values()]
        return [Column("site cost", [""] * blanks + cells)] * bool(cells)

    def step_columns(self, result: Ordered, steps: Sequence[Step], ratios: list[str], wide: bool) -> list[Column]:
        """For an opening order. If there are existing sites, the first row is for them alone."""
        start = [""] * bool(result.baseline)
        meaning = self.ratio_meaning(getattr(result, "phases", None))
        ratio_column = Column(self.wording.ratio_titles[0], start + ratios, meaning=meaning)
        return [
            Column("k", ["0"] * len(start) + [str(step.k) for step in steps]),
            *site_columns(result, [step.site for step in steps], "existing sites" if start else None),
            *self.spending(steps, len(start)),
            *self.wording.step_columns(result, steps, ratio_column, wide),
        ]

    def ratio_meaning(self, phases: Sequence[int] | None) -> str:
        brackets = " A figure in brackets is of a step within a phase, for which the order was not chosen."
        return self.wording.ratio_meaning(self.result) + brackets * bool(phases)

    def step_frames(self, result: Ordered, steps: Sequence[Step]) -> list[Frame]:
        frames = [self.service_frame(result, 0, result.baseline)] if result.baseline else []
        for step in steps:
            frames.append(self.service_frame(result, step.k, step))
            if math.isfinite(step.best_known):
                frames[-1].figures.append(self.ratio_card(result, step.ratio))
        return frames

    def service_frame(self, result: Ordered | KMedian, k: int, service: Service) -> Frame:
        cards = [
            *self.wording.cost_cards(result, service),
            ("Average trip", words.distance(result, service.mean_distance, 3)),
            ("Nine in ten are within", words.distance(result, service.p90_distance, 3)),
            ("Farthest", words.distance(result, service.max_distance, 3)),
            *self.wording.within_cards(result, service),
        ]
        if service.spent is not None:
            cards.append(("Spent", words.exact(service.spent)))
        if service.share_unserved and not (result.demand and words.fills(result)):
            cards.append(("Unserved", words.share(service.share_unserved)))
        if service.share_diverted is None or result.instance is None:
            return Frame(k, cards)
        cards.append(("Sent past the nearest", words.share(service.share_diverted)))
        total = float(self.territory.weights.sum())
        return Frame(k, cards, {site: load / total for site, load in service.loads.items()})

    def ratio_card(self, result: Ordered | FractionalPlan, ratio: float) -> Card:
        _, title = self.wording.ratio_titles
        return title, self.wording.ratio_text(result, ratio)

    def quality(self, result: KMedian | FractionalMedian) -> str:
        """What is proven about one cost."""
        if result.status is Status.OPTIMAL:
            return f"That is optimal{words.under_rules(result)}, and proven."
        return self.wording.quality(result)


def islands(bounds: Sequence[float]) -> str | None:
    """Why the first few k do not count, given a lower bound for each. An infinite one proves that no set will do."""
    if not bounds:
        return None
    count = len(bounds)
    what = "single site" if count == 1 else f"set of {count} sites"
    verdict = "reaches every customer" if math.isinf(bounds[-1]) else "was found that reaches every customer"
    return f"No {what} {verdict}, so {'k = 1 does' if count == 1 else f'k up to {count} do'} not count."


def uncounted(result: Result, what: str, names: Sequence[str], bounds: Sequence[float]) -> str | None:
    """Why some steps do not count, given a lower bound for each. An infinite one proves that no set will do."""
    if not names:
        return None
    aims = ["obeys the rules"] * bool(result.rules) + ["serves everyone"] * (words.fills(result) and not result.demand)
    verdict = "was found that " * (not all(map(math.isinf, bounds))) + (" and ".join(aims) or "reaches everyone")
    cure = " With an unserved cost, every step would count." * (aims == ["serves everyone"])
    those = "that does" if len(names) == 1 else "those do"
    return f"No set of sites {verdict} {what} {words.runs(names)}, so {those} not count.{cure}"
