"""The inside of an instance: what the package's own code works on. `Instance` is its public face."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ..models.errors import InputError
from ..solvers.arrays import Floats, Indices
from ..solvers.problem.distances import Distances
from ..solvers.problem.nearest import nearest
from . import checks, extras, site_ids
from .context import Areas, Attributes, Origin, Towns
from .filling import Filling, Served
from .projections import wrapped


@dataclass(frozen=True, eq=False, repr=False)
class Places:
    """Where customers and sites are, for maps: rows of (x, y) or, if `geographic`, of (longitude, latitude)."""

    customers: Floats
    sites: Floats
    geographic: bool
    crs: str | None = None  # as PROJ takes it, where the input says

    @property
    def layer_crs(self) -> str | None:
        """The system that a GIS layer of them declares."""
        return "EPSG:4326" if self.geographic else self.crs

    def in_range(self, points: Floats) -> Floats:
        """Some of them, with any longitudes from −180 to 180, as GIS layers have them."""
        return wrapped(points) if self.geographic else points


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Geography:
    """What a reader found out, beyond an instance's public fields."""

    distances: Distances
    stretch: float | None = None  # the paper's λ, where it is known by construction
    places: Places | None = None
    names: Mapping[str, str] = field(default_factory=dict)  # to show beside site ids that are mere codes
    sources: tuple[str, ...] = ()  # the files that were read, which no output may replace
    outlines: tuple[Floats, ...] = ()  # each a ring or line, as rows of (x, y) in the system of `places`
    roads: tuple[Floats, ...] = ()  # each a way, as rows of (longitude, latitude), the most important kinds first
    coasts: tuple[Floats, ...] = ()  # those of the road extract, likewise, each with the land on its left
    towns: Towns | None = None
    areas: Areas | None = None
    site_costs: Floats | None = None  # by column. Only a candidate's counts, so another site's may be NaN.
    capacities: Floats | None = None  # by column, and infinite for no limit. None if no site has a limit.
    customer_tables: tuple[Attributes, ...] = ()
    site_tables: tuple[Attributes, ...] = ()
    proposed: tuple[str, ...] = ()  # the sites that `evaluate` judges if it is given none
    labels: Mapping[str, Any] = field(default_factory=dict)  # the caller's own object for a site, where it has one
    counts_people: bool = False  # whether the weights are people
    travel: str = ""  # "on foot" or "by car", along roads
    origin: Origin = field(default_factory=lambda: Origin({}))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Territory(Geography):
    """A geography with its customers and sites. It translates between the three ways to name a site.

    Users know its *id*. The distances have a *column* for every site. The engines *number* only the candidates.
    """

    customers: tuple[str, ...]
    sites: tuple[str, ...]
    weights: Floats
    existing: tuple[str, ...]
    candidates: tuple[str, ...]
    unserved_cost: float  # the distance charged to a customer with no nearer site; infinite if all must be served
    reach: float | None = None  # if sites that fill up are to cover as much as they can within this distance
    power: float = 1.0  # of the distances, in the cost that they are to make least otherwise

    @cached_property
    def _column(self) -> dict[str, int]:
        return {site: column for column, site in enumerate(self.sites)}

    @cached_property
    def _number(self) -> dict[str, int]:
        return {site: f for f, site in enumerate(self.candidates)}

    def is_site(self, site: str) -> bool:
        return site in self._column

    def is_candidate(self, site: str) -> bool:
        return site in self._number

    def columns(self, sites: Iterable[str]) -> Indices:
        """From ids to columns."""
        site_ids.warn_of_positions(sites, self.sites)
        try:
            return np.array(
                [self._column[str(site)] for site in ([sites] if isinstance(sites, str) else sites)], np.int64
            )
        except KeyError as error:
            name = error.args[0]
            raise InputError(f"{name!r} is not among the sites. {checks.suggestion(name, self.sites)}") from None

    def numbers(self, sites: Iterable[str]) -> Indices:
        """From ids to numbers. Existing sites are left out."""
        return np.array([self._number[site] for site in sites if site in self._number], np.int64)

    def ids(self, numbers: Iterable[int]) -> tuple[str, ...]:
        return tuple(map(self.candidates.__getitem__, numbers.tolist() if isinstance(numbers, np.ndarray) else numbers))

    def opening(self, y: Floats) -> dict[str, float]:
        """From the engines' fractional openings to those of the ids that are open at all."""
        return dict(zip(self.ids(np.flatnonzero(y)), y[y != 0].tolist()))

    def served(self, sites: Iterable[str]) -> Served:
        """With these sites and the existing ones open. Where none fills up, ties go to the earlier."""
        new = self.columns(sites)
        if not len(new):
            return self._served_now
        if (served := self._served_last.get(key := new.tobytes())) is None:
            self._served_last.clear()
            self._served_last[key] = served = self._served(new)
        return served

    def without_route(self, sites: Iterable[str]) -> list[str]:
        """The customers of some weight whom neither these sites nor the existing ones can serve."""
        is_lost = np.isinf(self.served(sites).distance) & (self.weights > 0)
        return [self.customers[u] for u in np.flatnonzero(is_lost)]

    @cached_property
    def _served_now(self) -> Served:
        """By the existing sites alone."""
        return self._served(self.columns(()))

    @cached_property
    def _served_last(self) -> dict[bytes, Served]:
        """Each of a result's files asks about the same sites."""
        return {}

    def _served(self, new: Indices) -> Served:
        """The arrays are kept, so nobody may change them."""
        columns = np.concatenate([self.columns(self.existing), new])
        if self.capacities is not None:
            return self._filling.served(columns)
        distance, place = nearest(self.distances, columns)
        column = np.where(distance <= self.unserved_cost, np.append(columns, -1)[place], -1)
        distance = np.minimum(distance, self.unserved_cost)
        distance.flags.writeable = column.flags.writeable = False
        return Served(distance, column)

    @cached_property
    def _filling(self) -> Filling:
        assert self.capacities is not None
        unlimited = self.columns(self.without_capacities.existing)
        limit, charge = (self.unserved_cost,) * 2 if self.reach is None else (self.reach, math.inf)
        return Filling(self.distances, self.weights, self.capacities, unlimited, limit, charge, self.power)

    @cached_property
    def without_capacities(self) -> Territory:
        """For the engines, which hold the capacities apart. Existing sites that can fill up are its last candidates."""
        if self.capacities is None:
            return self
        is_limited = self.capacities[self.columns(self.existing)] < math.inf
        limited, unlimited = (tuple(compress(self.existing, mask)) for mask in (is_limited, ~is_limited))
        return replace(
            self, capacities=None, reach=None, power=1.0, existing=unlimited, candidates=self.candidates + limited
        )

    def assigning(self, within: float | None, power: float = 1.0) -> Territory:
        """The same, with sites that fill up assigned for another goal than the least distance.

        That is to cover the most `within` a distance, and then the shortest trips; or the least sum of their `power`.
        """
        if self.capacities is None or (within, power) == (self.reach, self.power):
            return self
        return self._assignings.setdefault((within, power), replace(self, reach=within, power=power))

    @cached_property
    def _assignings(self) -> dict[tuple[float | None, float], Territory]:
        return {}

    @cached_property
    def longest(self) -> float:
        """No finite distance is greater, nor is any unserved cost."""
        return max(float(self.distances.farthest().max()), self.unserved_cost if self.unserved_cost < math.inf else 0.0)

    def split(self, served: Served) -> dict[str, dict[str, float]] | None:
        """For each customer who uses several sites, or is served in part, its weight at each."""
        if (parts := served.parts) is None:
            return None
        parts = parts.only(np.flatnonzero((np.bincount(parts.row)[parts.row] > 1) & (parts.column >= 0)))
        split: dict[str, dict[str, float]] = {}
        for u, f, weight in zip(parts.row.tolist(), parts.column.tolist(), parts.weight.tolist()):
            split.setdefault(self.customers[u], {})[self.sites[f]] = weight
        return split

    def assignment(self, column: Indices) -> dict[str, str | None]:
        return {customer: self.sites[f] if f >= 0 else None for customer, f in zip(self.customers, column.tolist())}

    def as_frame(self, records: Any, columns: Indices | None) -> Any:
        """A GeoDataFrame of these records, which are about the sites in these columns or else about all customers."""
        if (places := self.places) is None:
            raise InputError("the input has no coordinates, so there are no points. Use to_frame() instead.")
        geopandas = extras.optional("geopandas", "a GeoDataFrame")
        points = geopandas.points_from_xy(*(places.customers if columns is None else places.sites[columns]).T)
        frame = geopandas.GeoDataFrame(records).rename(columns={"geometry": "input_geometry"})
        return frame.set_geometry(points, crs=places.layer_crs)
