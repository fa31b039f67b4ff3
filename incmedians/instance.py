"""An instance: customers, sites, and the distances between them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np

from .core import checks, site_ids
from .core.territory import Geography, Territory
from .models.errors import InputError
from .solvers.arrays import Floats
from .solvers.problem.distances import ALL


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """Customers with weights, sites, and distances. It is validated when made, and never changes.

    Make one with `incmedians.read` or a `from_…` method. All of those take `existing` (sites already open, which k
    does not count) and `exclude` (sites ruled out), each as ids or as a mask; and `unserved_cost` (the distance charged
    to a customer who has no open site within that distance). The `from_…` methods take each place's district as
    `customer_areas` and `site_areas`. Ids are text; where none are given they are "1", "2", ….

    They also take `site_cost` (what opening a site costs) and `capacity` (the most weight that a site serves). Each is
    one number for all sites, or one per site: a sequence, or a dict or a Series by id. With a DataFrame of points it
    may name a column, and with a graph a node attribute. Every candidate needs a cost, and existing sites cost nothing.
    A capacity that is missing, None, NaN or infinite is no limit.

    Attributes:
        description: One line on what was read.
        notes: What was assumed or looked odd in reading it.
    """

    customers: tuple[str, ...]
    sites: tuple[str, ...]
    weights: Floats
    existing: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()
    unserved_cost: float | None = None
    unit: str = ""
    default_k: int | None = None
    description: str = ""
    notes: tuple[str, ...] = ()
    _geography: Geography

    def __post_init__(self) -> None:
        m, n = self._geography.distances.shape
        weights = checks.array(self.weights, "weights")
        settled = {
            "customers": checks.ids(self.customers, m, "customer"),
            "sites": (sites := checks.ids(self.sites, n, "site")),
            "existing": site_ids.known_sites(self.existing, sites, "existing"),
            "excluded": site_ids.known_sites(self.excluded, sites, "excluded"),
            "weights": weights,
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        if weights.shape != (m,):
            raise InputError(f"there are {m:,} customers, but the weights have shape {weights.shape}; give one each.")
        checks.non_negative(weights, lambda u: f"the weight of customer {self.customers[u]!r}")
        weights.flags.writeable = False
        if not weights.any():
            raise InputError("every weight is 0, so there is nobody to serve. Check the weight column (--weight).")
        if both := set(self.existing) & set(self.excluded):
            raise InputError(f"a site cannot be both existing and excluded: {checks.quoted(sorted(both))}.")
        if self.unserved_cost is not None:
            checks.amount(self.unserved_cost, "the unserved cost", checks.LARGEST)

    @classmethod
    def from_matrix(
        cls, distances: Any, weights: Any = None, *, customers: Any = None, sites: Any = None, **rules: Any
    ) -> Instance:
        """From an array, a DataFrame or a scipy sparse array, with a row per customer and a column per site.

        Infinity, NaN and entries that a sparse array does not store mean no route. Ids come from `customers` and
        `sites`, or from a DataFrame's labels. Weights given as a dict or a Series are matched by id.

        >>> Instance.from_matrix([[0, 4], [3, 0], [5, 1]], weights=[2, 1, 1], sites=["north", "south"])
        <Instance: 3 customers, 2 sites>
        """
        if hasattr(distances, "columns"):
            from .inputs import frames

            return frames.from_matrix(distances, weights, customers, sites, **rules)
        from .inputs import arrays

        return arrays.from_matrix(distances, weights, customers, sites, **rules)

    @classmethod
    def from_points(
        cls,
        points: Any,
        weights: Any = None,
        *,
        ids: Any = None,
        sites: Any = None,
        site_ids: Any = None,
        metric: str | None = None,
        round: str | None = None,
        **rules: Any,
    ) -> Instance:
        """From rows of coordinates, a DataFrame or a GeoDataFrame. Distances are computed when they are needed.

        Args:
            sites: The candidate sites' coordinates, if they are not the points themselves.
            metric: "euclidean", "sqeuclidean", or "great-circle" for rows of (longitude, latitude) in degrees.
                By default it is Euclidean, unless a frame has latitude and longitude.
            round: "floor", "ceil" or "nearest".
        """
        if hasattr(points, "columns") and all(isinstance(name, str) for name in points.columns):
            from .inputs import frames

            return frames.from_points(points, weights, ids, sites, site_ids, metric=metric, round=round, **rules)
        from .inputs import arrays

        ids, site_ids = (one if one is None else list(one) for one in (ids, site_ids))
        made = arrays.from_points(points, weights, ids, sites, site_ids, metric or "euclidean", round, **rules)
        if site_ids is None and hasattr(sites, "iloc"):
            return arrays.with_labels(made, sites.index)
        return arrays.with_labels(made, ids if site_ids is None and sites is None else site_ids)

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        weights: Any = None,
        *,
        weight: Any = "weight",
        customers: Any = None,
        sites: Any = None,
        **rules: Any,
    ) -> Instance:
        """From a networkx graph. A distance is that of the shortest path from the customer to the site.

        Args:
            weights: The customers' weights: a dict, a sequence, or the name of a node attribute.
            weight: As in networkx, the edge attribute that holds lengths, or a function of (u, v, data). An edge
                without it has length 1, and of parallel edges the shortest counts.
            customers, sites: The nodes that play each part; by default all.
        """
        from .inputs import arrays

        return arrays.from_graph(graph, weights, weight, customers, sites, **rules)

    def with_sites(self, *, existing: Iterable[str] | None = None, exclude: Iterable[str] | None = None) -> Instance:
        """The same instance with other existing or excluded sites."""
        changes: dict[str, Any] = {"existing": existing, "excluded": exclude}
        changed = replace(
            self,
            **{
                name: site_ids.aligned(value, self.sites, self._geography.labels)
                for name, value in changes.items()
                if value is not None
            },
        )
        require_site_costs(changed)
        origin = self._geography.origin
        options = {name: value for name, value in origin.options.items() if name != "input"}
        options |= {"existing": changed.existing, "exclude": changed.excluded}
        return with_geography(changed, origin=origin._replace(options=options))

    @cached_property
    def candidates(self) -> tuple[str, ...]:
        """The sites that may be opened: neither existing nor excluded."""
        taken = {*self.existing, *self.excluded}
        return tuple(site for site in self.sites if site not in taken)

    def distances(self, sites: Iterable[str] | None = None) -> Floats:
        """A new array of the distances from every customer to the given sites, by default to all."""
        columns = np.arange(len(self.sites)) if sites is None else self._territory.columns(sites)
        checks.fits(8 * len(self.customers) * len(columns), "this table of distances", "Ask for fewer sites")
        return self._geography.distances.block(ALL, columns)

    def cost(self, sites: Iterable[str]) -> float:
        """Σ weight × distance when these sites and the existing ones are open. Infinite if someone goes unserved.

        Under capacities, it is that of the best assignment.
        """
        counted, served = self.weights > 0, self._territory.served(sites)
        if served.parts is not None:
            return float(served.parts.weight @ served.parts.distance)
        return float((self.weights[counted] * served.distance[counted]).sum())

    def assignment(self, sites: Iterable[str]) -> dict[str, str | None]:
        """Each customer's nearest open site, or None, when these sites and the existing ones are open.

        Under capacities, it is the site that serves most of it in the best assignment.
        """
        return self._territory.assignment(self._territory.served(sites)[1])

    def to_geodataframe(self, layer: str = "sites") -> Any:
        """The "sites" with their roles, or the "customers" with their weights, as points."""
        if checks.choice(layer, "layer", ("sites", "customers")) == "customers":
            return self._territory.as_frame({"id": self.customers, "weight": self.weights}, None)
        roles = dict.fromkeys(self.existing, "existing") | dict.fromkeys(self.excluded, "excluded")
        records = {"id": self.sites, "role": [roles.get(site, "candidate") for site in self.sites]}
        return self._territory.as_frame(records, np.arange(len(self.sites)))

    def _repr_html_(self) -> str:
        facts = [
            ("Instance", size_of(self)),
            ("Total weight", f"{self.weights.sum():,.10g}"),
            ("Site ids", checks.quoted(self.sites)),
            *[("Read", self.description)] * bool(self.description),
            *(("Note", note) for note in self.notes),
        ]
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align: left">{escape(text)}</td></tr>' for name, text in facts
        )
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'

    def __repr__(self) -> str:
        return f"<Instance: {size_of(self)}>"

    @cached_property
    def _territory(self) -> Territory:
        shared = {name: getattr(self, name) for name in ("customers", "sites", "weights", "existing", "candidates")}
        unserved_cost = math.inf if self.unserved_cost is None else self.unserved_cost
        return Territory(**vars(self._geography), **shared, unserved_cost=unserved_cost)


def territory_of(instance: Instance) -> Territory:
    """The inside of an instance, for the package's own code."""
    return instance._territory


def with_geography(instance: Instance, **changes: Any) -> Instance:
    """The same instance, with more known about it: its places, names or sources."""
    return replace(instance, _geography=replace(instance._geography, **changes))


def require_site_costs(instance: Instance) -> None:
    """If sites have costs, every candidate needs one."""
    if (costs := instance._geography.site_costs) is None:
        return
    unpriced = {instance.sites[f] for f in np.flatnonzero(np.isnan(costs)).tolist()}
    if unpriced and (lacking := [site for site in instance.candidates if site in unpriced]):
        raise InputError(
            f"every candidate site needs a cost, and there is none for {checks.quoted(lacking)}. Give it in "
            "--site-cost (0 if the site is free), or rule the site out with --exclude."
        )


def instance_with_only(instance: Instance, existing: Iterable[str], candidates: Iterable[str] = ()) -> Instance:
    """The same instance, with these sites open, those to choose from, and all others ruled out."""
    existing = tuple(existing)
    kept = {*existing, *candidates}
    return replace(instance, existing=existing, excluded=tuple(site for site in instance.sites if site not in kept))


def with_closable(instance: Instance, keep: Any) -> Instance:
    """The instance whose opening order, read backwards, is one of closing: its candidates are the sites that may close.

    Those are the existing sites or, if there are none, the candidates; but for those to `keep`.
    """
    opened = instance.existing or instance.candidates
    keep = site_ids.known_sites(keep, instance.sites, "kept", once=True)
    if shut := set(keep).difference(opened):
        raise InputError(f"the kept site {min(shut)!r} is not open. Add it to --existing, or take it off --keep.")
    return instance_with_only(instance, keep, opened)


def size_of(instance: Instance) -> str:
    """300 customers, 300 sites (2 existing)"""
    parts = [checks.plural(len(instance.customers), "customer"), checks.plural(len(instance.sites), "site")]
    roles = ("existing", instance.existing), ("excluded", instance.excluded)
    taken = [f"{len(ids):,} {role}" for role, ids in roles if ids]
    return ", ".join(parts) + (f" ({', '.join(taken)})" if taken else "")
