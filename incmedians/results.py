"""What the solvers return: frozen, in the caller's ids, with every cost recomputed from the input."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field, fields, is_dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from .core.checks import whole_number
from .core.measures import fractional_assignment
from .core.site_ids import PositionList
from .core.territory import Territory
from .instance import Instance, territory_of
from .models.errors import InputError
from .solvers.runtime.allowance import Status

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
OPTIONAL = {"optional": True}  # of a field that JSON leaves out where it does not apply
_MAY_BE_INFINITE = OPTIONAL | {"null": math.inf}


def plain(value: Any) -> Any:
    """As strict JSON holds it. Infinity becomes null."""
    if is_dataclass(value):
        own_first = sorted(fields(value), key=lambda f: f.name not in type(value).__annotations__)
        kept = [f.name for f in own_first if (getattr(value, f.name) != f.default if f.metadata else f.compare)]
        return {name: plain(getattr(value, name)) for name in kept}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.value if isinstance(value, Status) else value


@dataclass(frozen=True, kw_only=True, repr=False)
class Record:
    _headline: ClassVar[tuple[str, ...]] = ()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={_short(getattr(self, name))}' for name in self._headline)})"


def _short(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(repr, value[:4]))}{f', … {len(value)} in all' * (len(value) > 4)}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True, kw_only=True, repr=False)
class Demand(Record):
    """Weights that put the costs of coverage in proportion."""

    _headline = ("total", "uncovered", "uncoverable")
    total: float
    uncovered: float  # by the existing sites
    uncoverable: float  # even with every candidate open


@dataclass(frozen=True, kw_only=True, repr=False)
class Fewest(Record):
    """The fewest new sites with which any set covers a share of the demand."""

    _headline = ("lower_bound", "best_known")
    lower_bound: int
    best_known: int | None  # None if no such set was found, up to the last k
    sites: tuple[str, ...] | None = field(default=None, metadata=OPTIONAL)  # for a share of 1, at any k


@dataclass(frozen=True, kw_only=True, repr=False)
class Place(Record):
    """Where a site is. It has x and y if its coordinates are not known to be on Earth."""

    _headline = ("name", "latitude", "longitude")
    name: str
    latitude: float | None = field(default=None, metadata=OPTIONAL)
    longitude: float | None = field(default=None, metadata=OPTIONAL)
    x: float | None = field(default=None, metadata=OPTIONAL)
    y: float | None = field(default=None, metadata=OPTIONAL)
    area: str | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, repr=False)
class Area(Record):
    """How the customers of one district are served, by sites in any district, before and after the last step."""

    _headline = ("weight", "new_sites")
    weight: float
    new_sites: tuple[str, ...]
    before: Service | None  # None if no site is open then, or if the area has no weight
    after: Service | None
    closed_sites: tuple[str, ...] = field(default=(), metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, repr=False)
class InputFile(Record):
    _headline = ("name",)
    name: str
    sha256: str | None  # None for a pipe


@dataclass(frozen=True, kw_only=True, repr=False)
class Run(Record):
    """What makes a result again. It names no date and no folder."""

    _headline = ("version", "options")
    version: str
    options: dict[str, Any]
    inputs: tuple[InputFile, ...]


class Change(NamedTuple):
    """What a result does to the sites, by its last step."""

    new: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    staying: tuple[str, ...] = ()  # if some are closed, the others that were open


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Record):
    """What all results can do.

    Under the objective "coverage", a cost is the weight that is not covered. With B = `demand.uncovered`, a ratio is
    then (B − bound) / (B − cost), and a gap is 1 − 1/ratio: both are about the demand that the new sites cover.
    With a `power`, ratios and gaps are of that root of the costs. Under "worst", a cost is the longest trip.
    """

    kind: ClassVar[str]
    status: Status
    unit: str = ""
    objective: str = field(default="distance", metadata=OPTIONAL)  # `to_dict` always has it, but not in each step
    power: float | None = field(default=None, metadata=OPTIONAL)  # of the distances in the cost, if not 1
    demand: Demand | None = field(default=None, metadata=OPTIONAL)  # under coverage
    groups: int | None = field(default=None, metadata=OPTIONAL)  # if the search had to group the customers
    rules: tuple[str, ...] | None = field(default=None, metadata=OPTIONAL)  # in words. Its rivals obey them too.
    conflicts: tuple[str, ...] | None = field(default=None, metadata=OPTIONAL)  # why some steps do not count
    without_rules: Unruled | None = field(default=None, metadata=OPTIONAL)  # if there was time to find that
    places: dict[str, Place] | None = field(default=None, compare=False, metadata=OPTIONAL)
    areas: dict[str, Area] | None = field(default=None, compare=False, metadata=OPTIONAL)
    run: Run | None = field(default=None, compare=False, metadata=OPTIONAL)
    instance: Instance | None = field(default=None, compare=False)

    def _change(self) -> Change | None:
        """None if sites are open in fractions."""
        return None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"format_version": FORMAT_VERSION, "kind": self.kind, "objective": self.objective, **plain(self)}

    def to_json(self) -> str:
        """`incmedians.load` reads this back."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_frame(self) -> pd.DataFrame:
        """A row per k; for a single k, a row per site."""
        import pandas as pd

        from .output.views import view_of

        return pd.DataFrame(view_of(self).rows())

    @property
    def positions(self) -> list[int]:
        """The chosen sites' places in `instance.sites`, from 0, in the order of `sites` or `order`."""
        return PositionList(territory_of(instance_of(self)).columns(self._chosen()).tolist())

    @property
    def labels(self) -> list[Any]:
        """The same sites as the caller's own objects: a graph's nodes, or a frame's index labels; or else their ids."""
        labels = territory_of(instance_of(self)).labels
        return [labels.get(site, site) for site in self._chosen()]

    def _chosen(self) -> tuple[str, ...]:
        """By the last step. Fractional results have their own."""
        change = self._change() or Change()
        return change.closed or change.new

    def to_geodataframe(self, layer: str = "sites") -> Any:
        """The "sites" or the "customers" at the last step, as points, with the columns of the GeoPackage."""
        from .output import notebook

        return notebook.geodataframe(self, layer)

    def plot(self, ax: Any = None, k: int | None = None) -> Figure:
        """Cost against k with its bounds; for a single k, a map or the sites' loads.

        With matplotlib axes or a step `k`, it is one picture: the map or, with no coordinates, a chart.
        """
        from .output import notebook

        return notebook.plot(self, ax, k)

    def _repr_html_(self) -> str:
        from .output import notebook

        return notebook.html(self)

    def save(self, directory: str | PathLike[str]) -> list[Path]:
        """Write what `--out` writes, and return the files."""
        from .output.saving import save

        return save(self, Path(directory))


def change_of(result: Result) -> Change | None:
    return result._change()  # noqa: SLF001  (it is no part of the public surface)


def territory_for(result: Result, instance: Instance | None = None) -> Territory:
    """That of its instance, or of a variant of that, with customers assigned as its objective has them."""
    within = getattr(result, "within", None) if result.demand else None
    return territory_of(instance or instance_of(result)).assigning(within, result.power or 1.0)


def instance_of(result: Result) -> Instance:
    if result.instance is None:
        raise InputError("this needs the instance that the result came from: use load(path, instance=…).")
    return result.instance


@dataclass(frozen=True, kw_only=True, repr=False)
class Service(Record):
    """How well customers are served. Means, percentiles and shares are by weight."""

    _headline: ClassVar[tuple[str, ...]] = ("cost", "mean_distance")
    cost: float
    mean_distance: float
    p90_distance: float
    max_distance: float
    share_within: float | None  # of the demand, within the distance that was asked about
    share_unserved: float
    loads: dict[str, float]  # the weight that each open site serves
    spent: float | None = field(default=None, metadata=OPTIONAL)  # on the new sites, if sites have costs
    # Under capacities: the share that is sent past its nearest open site, and the charge that no choice could avoid.
    share_diverted: float | None = field(default=None, metadata=OPTIONAL)
    unavoidable: float | None = field(default=None, metadata=OPTIONAL)
    farthest: str | None = field(default=None, metadata=OPTIONAL)  # under "worst", whose trip is the cost


@dataclass(frozen=True, kw_only=True, repr=False)
class Unruled(Service):
    """What was found for the same question without its rules, at the last step that counts."""

    sites: tuple[str, ...]
    costs: tuple[float, ...]  # at each step that counts
    total: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, repr=False)
class KMedian(Service, Result):
    """The best k new sites that were found. No k sites cost less than `lower_bound`; `gap` is 1 − bound / cost.

    With a `budget`, the rivals are all sites for that money. With a `travel_cost`, they are any sites, and the bound
    and the gap are about the `total`, which is `spent` + `travel_cost` × `cost`. In a curve, a step at which no set
    obeys the rules has no sites and an infinite cost.
    """

    kind = "solve"
    _headline = ("k", "sites", "cost", "gap", "status")
    k: int
    sites: tuple[str, ...]
    cost: float
    lower_bound: float
    gap: float
    status: Status
    within: float | None
    budget: float | None = field(default=None, metadata=OPTIONAL)
    travel_cost: float | None = field(default=None, metadata=OPTIONAL)
    total: float | None = field(default=None, metadata=OPTIONAL)
    assignment: dict[str, str | None] | None = field(default=None, metadata=OPTIONAL)  # not in a curve
    # Under capacities: for each customer who uses several sites or is served in part, its weight at each.
    split: dict[str, dict[str, float]] | None = field(default=None, metadata=OPTIONAL)
    proof_ratio: float | None = field(default=None, metadata=_MAY_BE_INFINITE)  # what its proof file proves

    def _change(self) -> Change:
        return Change(self.sites)


@dataclass(frozen=True, kw_only=True, repr=False)
class Curve(Result):
    """The k-median for each k. The sets need not be nested."""

    kind = "curve"
    _headline = ("max_k", "status")
    steps: tuple[KMedian, ...]
    status: Status
    baseline: Service | None  # with the existing sites alone
    within: float | None
    target_mean: float | None
    target_k: int | None  # the first k that meets the target
    target_share: float | None = field(default=None, metadata=OPTIONAL)
    target_fewest: Fewest | None = field(default=None, metadata=OPTIONAL)  # if any set reaches that share

    @property
    def max_k(self) -> int:
        return len(self.steps)

    def _change(self) -> Change:
        return Change(self.steps[-1].sites)


@dataclass(frozen=True, kw_only=True, repr=False)
class Step(Service):
    """The first k sites of an order. `ratio` is cost / lower_bound, a proven limit on cost / opt_k.

    Where `best_known` is infinite, the step does not count: no k sites were found that serve everyone and obey the
    rules, or under money or rules it lies within a phase. A step that ends a budget's phase is judged for that money.
    """

    _headline = ("k", "site", "cost", "ratio")
    k: int
    site: str
    cost: float
    best_known: float
    lower_bound: float
    ratio: float
    gain: float | None  # the cost that this site saves; None for the first site of all
    greedy_cost: float | None  # of the greedy order's first k; None if they leave someone out, or time ran out first
    alternative: str | None  # the best other site to open at this step
    alternative_cost: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class BudgetPhase(Record):
    """The first k sites of an order, against the best for a budget. If `best_known` is infinite, it does not count."""

    _headline = ("budget", "spent", "k", "cost", "ratio")
    budget: float
    spent: float
    k: int
    cost: float
    best_known: float
    lower_bound: float
    ratio: float
    unavoidable: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan(Result):
    """An opening order.

    Attributes:
        ratio: No prefix that counts costs more than this times the best possible for its k. Proven, on any input.
        ratio_lower_bound: No order has a smaller worst ratio.
        greedy_ratio: The greedy order's worst ratio to the best known costs, so a limit on it from below. It is 1
            if no step has a `greedy_cost`.
        guarantee: What the paper promises in advance for these distances, if it does; for "randomized", on average.
        stretch: The paper's λ for these distances, 1 for a metric. None if it is unknown, or if there is none.
        phases: The k that count, if not all do.
        budget_phases: Under budgets, one for each. The ratios are then about those.
    """

    kind = "plan"
    _headline = ("order", "ratio", "ratio_lower_bound", "status")
    order: tuple[str, ...]
    ratio: float
    ratio_lower_bound: float
    status: Status
    method: str
    greedy_ratio: float
    guarantee: float | None
    stretch: float | None
    phases: tuple[int, ...] | None
    within: float | None
    target_mean: float | None
    target_k: int | None
    baseline: Service | None
    steps: tuple[Step, ...]
    target_share: float | None = field(default=None, metadata=OPTIONAL)
    target_fewest: Fewest | None = field(default=None, metadata=OPTIONAL)  # if any set reaches that share
    proof_ratio: float | None = field(default=None, metadata=_MAY_BE_INFINITE)  # what its proof file proves
    spent: float | None = field(default=None, metadata=OPTIONAL)  # on all its sites, if they have costs
    budget_phases: tuple[BudgetPhase, ...] | None = field(default=None, metadata=OPTIONAL)

    def assignment(self, k: int) -> dict[str, str | None]:
        """Each customer's site once the first k are open; under capacities, its main one."""
        territory = territory_for(self)
        return territory.assignment(territory.served(self.order[: whole_number(k, "k", 0, len(self.order))]).column)

    def split(self, k: int) -> dict[str, dict[str, float]]:
        """Once the first k are open: the weight at each site, for those who use several or are served in part."""
        territory = territory_for(self)
        return territory.split(territory.served(self.order[: whole_number(k, "k", 0, len(self.order))])) or {}

    def _change(self) -> Change:
        return Change(self.order)


@dataclass(frozen=True, kw_only=True, repr=False)
class Swap(Record):
    """One site of a list for another, and the cost after that."""

    _headline = ("drop", "add", "cost")
    drop: str
    add: str
    cost: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(Service, Result):
    """A list of new sites, with its service beside the existing ones. With no list, the fields on rivals are None.

    Attributes:
        status: Of the search for the best sites. "optimal" says that `best_known` is the optimum, not that the list is.
        best_sites: The best that were found: as many as the list has or, if sites have costs, for as much money. They
            are the list itself, if none are better.
        best: Their service, whose cost is `best_known`.
        ratio: The list costs at most this times the best possible. With `steps`, that holds for each prefix.
        ratio_at_least: It costs at least this times the best possible. With `steps`, some prefix does.
        fewest: So many well-placed sites are known to cost no more than the list.
        swap: The exchange that helps most; None if none helps. If the search was cut short, or had to group the
            customers, it is the best that was found.
        steps: If the list was judged in order.
    """

    kind = "evaluation"
    _headline = ("sites", "cost", "ratio", "fewest", "status")
    sites: tuple[str, ...]
    cost: float
    baseline: Service | None
    best_sites: tuple[str, ...] | None = None
    best: Service | None = None
    best_known: float | None = None
    lower_bound: float | None = None
    ratio: float | None = field(default=None, metadata=_MAY_BE_INFINITE)
    ratio_at_least: float | None = field(default=None, metadata=_MAY_BE_INFINITE)
    fewest: int | None = None
    swap: Swap | None = None
    status: Status
    within: float | None
    steps: tuple[Step, ...] | None = field(default=None, metadata=OPTIONAL)
    proof_ratio: float | None = field(default=None, metadata=_MAY_BE_INFINITE)

    def _change(self) -> Change:
        return Change(self.sites)


@dataclass(frozen=True, kw_only=True, repr=False)
class Closing(Result):
    """An order of closing. The fields are those of a `Plan`, but k counts the sites that are closed.

    A step's `cost` is that of the sites that are left, and its `gain` is 0 or less. It is judged against the best as
    many to keep. Under coverage, a ratio is about what those cover beyond the sites of `keep`.
    """

    kind = "closing"
    _headline = ("order", "ratio", "ratio_lower_bound", "status")
    order: tuple[str, ...]
    ratio: float
    ratio_lower_bound: float
    status: Status
    method: str
    greedy_ratio: float
    phases: tuple[int, ...] | None
    keep: tuple[str, ...]
    within: float | None
    baseline: Service  # with no site closed
    steps: tuple[Step, ...]
    proof_ratio: float | None = field(default=None, metadata=_MAY_BE_INFINITE)

    def _change(self) -> Change:
        return Change(closed=self.order, staying=tuple(self.steps[-1].loads))


@dataclass(frozen=True, kw_only=True, repr=False)
class FractionalMedian(Result):
    """A solution of the k-median LP. `open` lists the new sites that are open at all."""

    kind = "relaxation"
    _headline = ("k", "cost", "gap", "status")
    k: int
    cost: float
    lower_bound: float
    gap: float
    status: Status
    mean_distance: float
    open: dict[str, float]
    within: float | None = field(default=None, metadata=OPTIONAL)  # under coverage

    def assignment(self) -> dict[str, dict[str, float]]:
        """For each customer, the share of its demand that each site serves."""
        return fractional_assignment(territory_of(instance_of(self)), self.open)

    def _chosen(self) -> tuple[str, ...]:
        return tuple(self.open)


@dataclass(frozen=True, kw_only=True, repr=False)
class FractionalStep(Record):
    """`optimum` is the LP's for this k; if the run was cut short, a lower bound on it.

    It is infinite at a k that does not count. A step whose cost is infinite has a `share_unserved`.
    """

    _headline = ("k", "cost", "optimum", "ratio")
    k: int
    cost: float
    optimum: float
    ratio: float
    mean_distance: float
    open: dict[str, float]
    share_unserved: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, repr=False)
class FractionalPlan(Result):
    """Fractional medians whose openings only grow. `binding` holds the k that `ratio_lower_bound` rests on."""

    kind = "fractional"
    _headline = ("ratio", "ratio_lower_bound", "binding", "status")
    ratio: float
    ratio_lower_bound: float
    status: Status
    method: str
    binding: tuple[int, ...]
    guarantee: float | None
    steps: tuple[FractionalStep, ...]
    within: float | None = field(default=None, metadata=OPTIONAL)  # under coverage

    def assignment(self, k: int) -> dict[str, dict[str, float]]:
        """For each customer, the share of its demand that each site serves at step k."""
        return fractional_assignment(
            territory_of(instance_of(self)), self.steps[whole_number(k, "k", 1, len(self.steps)) - 1].open
        )

    def _chosen(self) -> tuple[str, ...]:
        return tuple(self.steps[-1].open)


@dataclass(frozen=True, kw_only=True, repr=False)
class NestedStep(Record):
    """`size` is the number of sites, or their weight if sites have weights; k is then a budget."""

    _headline = ("k", "sites", "cost")
    k: int | float
    sites: tuple[str, ...]
    cost: float
    size: int | float


@dataclass(frozen=True, kw_only=True, repr=False)
class NestedSets(Result):
    """Nested sets from one of the paper's two reductions.

    Each step costs at most `cost_guarantee` × opt_k and has size at most `size_guarantee` × k. None means that nothing
    is promised. With a random bidder, `on_average` names the promise, "cost" or "size", that holds only in expectation.
    `size_ratio` is the greatest size / k that occurred.
    """

    kind = "nested"
    _headline = ("size_ratio", "size_guarantee", "cost_guarantee", "status")
    size_ratio: float
    size_guarantee: float | None
    cost_guarantee: float | None
    status: Status
    bids: tuple[int | float, ...]  # the k whose offline solutions were used
    steps: tuple[NestedStep, ...]
    within: float | None = field(default=None, metadata=OPTIONAL)  # under coverage
    on_average: tuple[str, ...] | None = field(default=None, metadata=OPTIONAL)  # None if it was not stored

    def _change(self) -> Change:
        return Change(self.steps[-1].sites)


@dataclass(frozen=True, kw_only=True, repr=False)
class KLMedians(Result):
    """k sites within l sites. `ratio` is a proven limit on each one's cost over the best possible for its size."""

    kind = "kl-medians"
    _headline = ("small", "large", "ratio")
    small: tuple[str, ...]
    large: tuple[str, ...]
    ratio: float
    small_cost: float
    large_cost: float
    guarantee: float | None
    status: Status

    def _change(self) -> Change:
        return Change(self.large)
