"""Instances from arrays, points and graphs. The file readers end here too, so each check is made in one place."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..core import checks
from ..core.context import Areas, rows_of
from ..core.projections import could_be_degrees
from ..core.territory import Geography, Places
from ..instance import Instance, with_geography
from ..models.errors import InputError
from ..solvers.arrays import Floats, Indices
from ..solvers.problem.distances import Distances, Matrix, Metric, Pairs, Points, blocks
from ..solvers.problem.formulas import rounded_in_place
from ..solvers.problem.network import Network
from ..solvers.problem.routes import Ends, Routes
from .site_amounts import in_order, with_amounts

_RULES = "existing", "exclude", "unserved_cost", "customer_areas", "site_areas", "site_cost", "capacity"
MOST_STREETS = 300_000  # a map draws the edges of a graph that has up to so many
ROUNDINGS = ("floor", "ceil", "nearest", "none")
# The λ for which squared Euclidean distances are a λ-relaxed metric: (a + b + c)² ≤ 3 (a² + b² + c²).
SQUARED_STRETCH = 3.0
SMALL_GRAPH = 2**23  # up to so many sites × nodes, all paths are found at once; beyond, only as on roads


def assemble(
    distances: Distances,
    weights: Any,
    customers: Sequence[str],
    sites: Sequence[str],
    *,
    existing: Any = (),
    exclude: Any = (),
    unserved_cost: float | None = None,
    stretch: float | None = None,
    places: Places | None = None,
    customer_areas: Any = None,
    site_areas: Any = None,
    site_cost: Any = None,
    capacity: Any = None,
    **more: Any,
) -> Instance:
    checks.keywords(more.keys() - {"unit", "default_k", "description", "notes"}, _RULES)
    instance = Instance(
        customers=checks.ids(customers, distances.shape[0], "customer"),
        sites=checks.ids(sites, distances.shape[1], "site"),
        weights=customer_weights(weights, customers),
        existing=existing,
        excluded=exclude,
        unserved_cost=unserved_cost,
        _geography=Geography(distances=distances, stretch=stretch, places=places),
        **more,
    )
    return with_amounts(with_areas(instance, customer_areas, site_areas), site_cost, capacity)


def customer_weights(weights: Any, customers: Sequence[str], index: Iterable[Any] | None = None) -> Any:
    """Weights in the customers' order. A Series that shares the index of their frame is in that order already."""
    if weights is None:
        return np.ones(len(customers))
    if not hasattr(weights, "items"):
        return weights
    is_series = not isinstance(weights, Mapping)
    if is_series and index is not None and list(weights.index) == list(index):
        return weights
    by_id = {str(key): value for key, value in weights.items()}
    if len(by_id) == len(weights) and by_id.keys() == set(customers):
        return [by_id[customer] for customer in customers]
    if is_series and list(weights.index) == list(range(len(customers))):  # it has no labels of its own
        return weights
    odd = sorted(by_id.keys() ^ set(customers))
    raise InputError(
        "weights with labels must have each customer's id exactly once"
        + (f", but these are on one side only: {checks.quoted(odd)}." if odd else ".")
        + " To match by position, pass a plain array."
    )


def with_labels(instance: Instance, labels: Iterable[Any] | None) -> Instance:
    """With the caller's own object for each site, if there are any."""
    return instance if labels is None else with_geography(instance, labels=dict(zip(instance.sites, labels)))


def with_areas(instance: Instance, customers: Any, sites: Any, indexes: tuple[Any, Any] = (None, None)) -> Instance:
    """From an area for each customer and for each site, as a sequence or by id. A blank or None means no area.

    Without those of the sites, a site with a customer's id is in that customer's area. The `indexes` are those of
    the frames that the customers and the sites are from.
    """
    if customers is None and sites is None:
        return instance
    import pandas as pd

    of_customers = _one_for_each(customers, instance.customers, "customer", indexes[0])
    if sites is None:
        sites = list(map(dict(zip(instance.customers, of_customers)).get, instance.sites))
    of_sites = _one_for_each(sites, instance.sites, "site", indexes[1])
    numbers, names = pd.factorize(np.array([name or None for name in (*of_customers, *of_sites)], object))
    return with_geography(
        instance, areas=Areas(tuple(names), numbers[: len(of_customers)], numbers[len(of_customers) :])
    )


def _one_for_each(given: Any, ids: Sequence[str], what: str, index: Any) -> list[str]:
    import pandas as pd

    if given is None:
        return [""] * len(ids)
    if isinstance(given, Mapping) and (by_id := {str(key): area for key, area in given.items()}).keys() >= set(ids):
        given = [by_id[one] for one in ids]  # where none is left out, further places are no slip
    elif hasattr(given, "items") and not hasattr(given, "columns"):
        given = in_order(given, f"{what}_areas", ids, what, index)
    names = ["" if pd.isna(name) else str(name).strip() for name in given]
    if isinstance(given, str) or len(names) != len(ids):
        raise InputError(f"{what}_areas must have one area for each of the {checks.plural(len(ids), what)}.")
    return names


def rounding(name: str | None) -> str | None:
    return None if name is None or checks.choice(name, "round", ROUNDINGS) == "none" else name


def table(values: Floats, customers: Sequence[str], sites: Sequence[str]) -> Matrix:
    """Check a dense table of distances, and wrap it without a copy. NaN becomes infinity, which means no route."""
    for rows in blocks(*values.shape):
        block = values[rows]
        block[np.isnan(block)] = math.inf
        checks.non_negative(
            block,
            lambda cell, top=rows.start: _pair(customers[top + cell // len(sites)], sites[cell % len(sites)]),  # type: ignore[misc]
            no_route=True,
        )
    return Matrix(values)


def pairs(row: Indices, column: Indices, values: Floats, customers: Sequence[str], sites: Sequence[str]) -> Pairs:
    values = np.where(np.isnan(values), math.inf, values)
    checks.non_negative(values, lambda i: _pair(customers[row[i]], sites[column[i]]), no_route=True)
    return Pairs.listed(row, column, values, (len(customers), len(sites)))


def _pair(customer: str, site: str) -> str:
    return f"the distance from {customer!r} to {site!r}"


def from_matrix(distances: Any, weights: Any, customers: Any, sites: Any, **rules: Any) -> Instance:
    is_sparse = hasattr(distances, "tocoo")
    if isinstance(distances, np.ndarray):
        checks.fits(8 * distances.size, "a copy of this table of distances")
    values: Any = distances.tocsr().tocoo() if is_sparse else checks.array(distances, "distances")
    if values.ndim != 2:
        raise InputError(f"distances must have a row per customer and a column per site, not shape {values.shape}.")
    labels = None if sites is None else list(sites)
    customers, sites = checks.ids(customers, values.shape[0], "customer"), checks.ids(labels, values.shape[1], "site")
    if is_sparse:
        listed = pairs(values.row, values.col, checks.array(values.data, "distances"), customers, sites)
        return with_labels(assemble(listed, weights, customers, sites, **rules), labels)
    return with_labels(assemble(table(values, customers, sites), weights, customers, sites, **rules), labels)


def from_points(
    points: Any, weights: Any, ids: Any, sites: Any, site_ids: Any, metric: str, round: str | None, **rules: Any
) -> Instance:
    kind = Metric(checks.choice(metric, "metric", list(Metric)))
    round = rounding(round)
    points, ids = _points(points, ids, kind, "customer")
    sites, site_ids = (
        _points(points, ids if site_ids is None else site_ids, kind, "site")
        if sites is None
        else _points(sites, site_ids, kind, "site")
    )
    if sites.shape[1] != points.shape[1]:
        raise InputError(f"customers have {points.shape[1]} coordinates each, but sites have {sites.shape[1]}.")
    is_globe = kind is Metric.GREAT_CIRCLE
    stretch = SQUARED_STRETCH if kind is Metric.SQUARED_EUCLIDEAN else 1.0
    return assemble(
        Points.between(points, sites, kind, round),
        weights,
        ids,
        site_ids,
        unit="km" if is_globe else "",
        stretch=None if round in ("floor", "nearest") else stretch,
        places=Places(points, sites, is_globe) if points.shape[1] == 2 else None,
        **rules,
    )


def _points(values: Any, ids: Any, metric: Metric, what: str) -> tuple[Floats, tuple[str, ...]]:
    points = checks.array(values, "coordinates")
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or not points.shape[1] or (metric is Metric.GREAT_CIRCLE and points.shape[1] != 2):
        raise InputError(f"points must be rows of coordinates, two each on the globe; these have shape {points.shape}.")
    ids = checks.ids(ids, len(points), what)
    if len(bad := np.flatnonzero(~(abs(points) < math.sqrt(checks.LARGEST)).all(axis=1))):
        raise InputError(f"{what} {ids[bad[0]]!r} has the coordinates {points[bad[0]].tolist()}; give finite numbers.")
    if metric is Metric.GREAT_CIRCLE:
        check_degrees(points, ids)
    return points, ids


def check_degrees(points: Floats, ids: Sequence[str]) -> None:
    longitude, latitude = abs(points).T
    if len(bad := np.flatnonzero((latitude > 90) | (longitude > 360))):
        swapped = longitude.max() <= 90 and latitude.max() <= 360
        cure = (
            "The latitude and longitude columns look swapped; exchange them."
            if swapped
            else "Give degrees; or, for projected coordinates, call the columns x and y."
        )
        x, y = points[bad[0]]
        raise InputError(f"{ids[bad[0]]!r} has latitude {y:g} and longitude {x:g}, which is not on the globe. {cure}")


def from_graph(graph: Any, weights: Any, weight: Any, customers: Any, sites: Any, **rules: Any) -> Instance:
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"from_graph takes a networkx graph, not a {type(graph).__name__}.")
    nodes = checks.ids(graph, len(graph), "node")
    number = {node: place for place, node in enumerate(graph)}
    edges = [(u, v, data) for u, around in graph.adjacency() for v, data in around.items()]
    if callable(weight):
        lengths = [weight(*edge) for edge in edges]
    else:
        present = {name for *_, data in graph.edges(data=True) for name in data}
        if edges and weight is not None and weight not in present and (weight != "weight" or "length" in present):
            hint = checks.suggestion(str(weight), list(map(str, present))) if present else ""
            raise InputError(f"no edge has the attribute {weight!r}. {hint} Name it with weight=, or give None for 1.")
        parallel = (data.values() if graph.is_multigraph() else [data] for _, _, data in edges)
        lengths = [checks.array([one.get(weight, 1) for one in group], "edge lengths").min() for group in parallel]
    lengths = [math.inf if length is None else length for length in lengths]  # networkx's way to hide an edge
    ends = np.array([(number[u], number[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    if customers is None and isinstance(weights, Mapping):
        customers = list(weights)
    if isinstance(weights, str):
        values = dict(zip(nodes, (value for _, value in graph.nodes(data=weights, default=0))))
        weights = [values.get(str(node), 0) for node in (nodes if customers is None else customers)]
    sites = None if sites is None else list(sites)
    for keyword in rules.keys() & {"site_cost", "capacity"}:
        rules[keyword] = _of_site_nodes(rules[keyword], keyword, graph, sites)
    lengths_array = checks.array(lengths, "edge lengths")
    instance = from_edges(nodes, ends, lengths_array, graph.is_directed(), weights, customers, sites, **rules)
    instance = with_geography(instance, labels=dict(zip(nodes, graph)))
    at = [(data.get("x"), data.get("y")) for _, data in graph.nodes(data=True)]  # as in osmnx
    if not all(isinstance(value, numbers.Real) for point in at for value in point):
        return instance
    return with_node_map(instance, nodes, np.array(at, float), ends, graph.graph.get("crs"))


def _of_site_nodes(given: Any, keyword: str, graph: Any, sites: list[Any] | None) -> Any:
    """The values of the node attribute that is named. Where values are by node, only the sites' are kept."""
    if isinstance(given, str):
        present = {name for _, data in graph.nodes(data=True) for name in data}
        if given not in present:
            hint = checks.suggestion(given, list(map(str, present))) if present else "Give numbers instead."
            raise InputError(f"{keyword} names the attribute {given!r}, which no node has. {hint}")
        given = dict(graph.nodes(data=given))
    if sites is None or not hasattr(given, "items"):
        return given
    others = set(map(str, graph)).difference(map(str, sites))
    if isinstance(given, Mapping) or len(given) != len(sites):
        return {node: value for node, value in given.items() if str(node) not in others}
    return given


def with_node_map(instance: Instance, nodes: Sequence[str], xy: Floats, ends: Indices, crs: Any) -> Instance:
    """If every node has finite coordinates. The graph's `crs` says what they are."""
    if not np.isfinite(xy).all():
        return instance
    crs = str(crs or "")
    # A projection's definition may mention the system of degrees that it is based on, so the values must fit too.
    is_globe = bool(re.search("(?i)4326|longlat|CRS84", crs)) and could_be_degrees(xy)
    customers, sites = (xy[rows_of(ids, nodes)] for ids in (instance.customers, instance.sites))
    streets = np.unique(np.sort(ends), axis=0)
    outlines = tuple(xy[streets]) if len(streets) <= MOST_STREETS else ()
    places = Places(customers, sites, is_globe, None if is_globe else crs or None)
    return with_geography(instance, places=places, outlines=outlines)


def from_edges(
    nodes: Sequence[str],
    ends: Indices,
    lengths: Floats,
    directed: bool,
    weights: Any = None,
    customers: Iterable[Any] | None = None,
    sites: Iterable[Any] | None = None,
    round: str | None = None,
    **rules: Any,
) -> Instance:
    """An instance of shortest paths. Of parallel edges the shortest counts."""
    checks.non_negative(
        lengths, lambda e: f"the length of the edge from {nodes[ends[e, 0]]!r} to {nodes[ends[e, 1]]!r}", no_route=True
    )
    (customers, rows), (sites, columns) = _nodes(customers, nodes, "customer"), _nodes(sites, nodes, "site")
    arcs, lengths = (ends, lengths) if directed else (np.vstack([ends, ends[:, ::-1]]), np.tile(lengths, 2))
    network = Network.of(arcs[:, 0], arcs[:, 1], lengths, len(nodes))
    round = rounding(round)
    distances: Distances
    if len(columns) * len(nodes) > SMALL_GRAPH:
        distances = Routes(network, Ends.at(rows), Ends.at(columns), round)
    else:
        from scipy.sparse.csgraph import dijkstra

        paths = dijkstra(network.backwards(), indices=columns)[:, rows].T
        distances = Matrix(rounded_in_place(np.ascontiguousarray(paths), round))
    stretch = None if directed or round in ("floor", "nearest") else 1.0
    return assemble(distances, weights, customers, sites, stretch=stretch, **rules)


def _nodes(given: Iterable[Any] | None, nodes: Sequence[str], what: str) -> tuple[tuple[str, ...], Indices]:
    names = list(nodes if given is None else map(str, given))
    number = {node: place for place, node in enumerate(nodes)}
    if unknown := [name for name in names if name not in number]:
        raise InputError(
            f"the {what} {unknown[0]!r} is not a node of the graph. {checks.suggestion(unknown[0], nodes)}"
        )
    return checks.ids(names, len(names), what), np.array([number[name] for name in names])
