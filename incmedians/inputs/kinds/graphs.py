"""Networks: edge lists, GraphML, and OR-Library's p-median files."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from ...core import checks
from ...instance import Instance
from ...models.errors import InputError
from ...solvers.arrays import Floats, Indices
from .. import arrays
from ..reading import Reading, Role
from ..tables.roles import carried, columns, existing
from ..tables.sheet import Sheet
from . import sides, unreachable
from .pairs import note_lookalikes, roles

LENGTHS = ("length", "distance", "weight", "travel_time", "time", "cost")
WEIGHTS = ("demand", "population", "weight")


def read_edges(sheet: Sheet, reading: Reading) -> Instance:
    if reading.options.weight not in (None, "none") and reading.options.demand is None:
        raise InputError("an edge list has no customers' weights. Give --demand; or, for its lengths, --distance.")
    sheet, tail, head, length = roles(sheet, is_graph=True)
    (tails, tail_names), (heads, head_names) = sheet.codes(tail), sheet.codes(head)
    nodes = list(dict.fromkeys([*tail_names, *head_names]))
    note_lookalikes(nodes, reading)
    number = {node: place for place, node in enumerate(nodes)}
    ends = np.column_stack([tails, np.array([number[name] for name in head_names])[heads]])
    lengths = np.ones(len(sheet)) if length is None else sheet.numbers([length], gaps=True)[:, 0]
    reading.facts.append(
        "two-way edges " + ("of length 1" if length is None else f"with lengths from {sheet.title(length)}")
    )
    return _network(nodes, ends, lengths, False, reading)


def read_graphml(data: bytes, reading: Reading) -> Instance:
    import networkx as nx

    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.read_graphml(io.BytesIO(data), force_multigraph=True)
    except (ParseError, nx.NetworkXException, ValueError, KeyError, LookupError) as error:
        raise InputError(f"it cannot be read as GraphML ({error}).") from None
    nodes = checks.ids(graph, len(graph), "node")
    edges = list(graph.edges(data=True))
    number = {node: place for place, node in enumerate(nodes)}
    ends = np.array([(number[u], number[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    labelled = [(f"the edge from {u!r} to {v!r}", {**graph.graph["edge_default"], **data}) for u, v, data in edges]
    name, lengths = _attribute(labelled, reading.use("distance"), LENGTHS, "--distance", None)
    way = "one-way" if graph.is_directed() else "two-way"
    reading.facts.append(f"{way} edges " + (f"with lengths from {name}" if name else "of length 1"))

    weights = None
    labelled = [(f"node {node!r}", {**graph.graph["node_default"], **data}) for node, data in graph.nodes(data=True)]
    if reading.options.demand is None and reading.options.weight != "none":
        usual = [name for name in WEIGHTS if name not in (reading.options.site_cost, reading.options.capacity)]
        name, values = _attribute(labelled, reading.use("weight"), usual, "--weight", 0.0)
        if name:
            weights = values
            reading.weights_from(name)
    flag = reading.options.existing_column or "existing"
    if any(flag in data for _, data in labelled):
        marks = existing.answers([str(data.get(flag, "")) for _, data in labelled], lambda place: labelled[place][0])
        reading.opened += [node for node, mark in zip(nodes, marks) if mark]
        reading.use("existing_column")
        reading.facts.append(f"existing sites from {flag}")
    _keep_amounts(nodes, [data for _, data in labelled], reading)
    instance = _network(nodes, ends, lengths, graph.is_directed(), reading, weights)
    try:
        xy = np.array([(data["x"], data["y"]) for _, data in labelled], float)
    except (KeyError, ValueError):
        return instance
    return arrays.with_node_map(instance, nodes, xy, ends, graph.graph.get("crs"))


def _keep_amounts(nodes: Sequence[str], attributes: list[dict[str, Any]], reading: Reading) -> None:
    """Hand the reading the attributes that may be the sites' costs and capacities, as a table with a row per node."""
    names = sorted({name for data in attributes for name in data})
    sheet = Sheet(names, [], np.arange(1, len(nodes) + 1), reading, ",")
    names = [names[c] for c in columns.like_amounts(sheet)]
    cells = [np.array([data.get(name, "") for data in attributes], object) for name in names]
    carried.keep_amounts(replace(sheet, header=names, columns=cells), nodes, range(len(names)), Role.INPUT)


def _attribute(
    items: list[tuple[str, dict[str, Any]]], given: str | None, usual: Sequence[str], option: str, default: Any
) -> tuple[str | None, Floats]:
    """The name of the `given` attribute, or of the first `usual` one that is present, and each item's value of it.

    Values may be text, as osmnx saves them. If there is no such attribute, the name is None and all values are 1.
    """
    present = sorted({name for _, data in items for name in data})
    if given is not None and given not in present:
        raise InputError(f"{option} {given!r} names no attribute. {checks.suggestion(given, present)}")
    name = given or next((name for name in usual if name in present), None)
    values = np.ones(len(items))
    for place, (label, data) in enumerate(items) if name else ():
        try:
            values[place] = float(data.get(str(name), default))
        except (TypeError, ValueError):
            raise InputError(
                f"{label} has no number as its {name}. Mend it, or name another attribute with {option}."
            ) from None
    return name, values


def is_orlib(text: str) -> bool:
    """Whether it starts with "n m p", and goes on with an edge between nodes up to n."""
    start = re.match(r"\s*(\d+)[ \t]+(\d+)[ \t]+(\d+)[ \t]*\n\s*(\d+)[ \t]+(\d+)[ \t]+[\d.]+[ \t]*(\n|$)", text)
    if not start or max(map(len, start.groups())) > 30:
        return False
    n, m, p, i, j = map(int, start.groups()[:5])
    return min(p, i, j) >= 1 and max(p, i, j) <= n and m >= len(text.split()) // 3 - 1


def read_orlib(text: str, reading: Reading) -> Instance:
    """A line "n m p", then m two-way edges "i j length". Where an edge is repeated, the last one counts."""
    try:
        words = text.split()
        n, m, p = map(int, words[:3])
        edges = np.array(words[3:], float).reshape(-1, 3)
    except ValueError:
        raise InputError("an OR-Library file has three numbers on each line: first n m p, then i j length.") from None
    if reading.options.sites is reading.options.demand is None:
        checks.fits(
            8 * n * n, f"a graph of {n:,} nodes", "Check the first line, or name the candidate sites with --sites"
        )
    checks.place_count(n, "nodes")
    if len(edges) != m:
        raise InputError(
            f"as an OR-Library file it promises {m:,} edges, but has {len(edges):,}. "
            "If it is a matrix, give --format matrix."
        )
    ends = np.sort(edges[:, :2], axis=1)
    if len(bad := np.flatnonzero(~((ends >= 1) & (ends <= n) & (ends % 1 == 0)).all(axis=1))):
        raise InputError(
            f"edge {bad[0] + 1} has an end that is not among the nodes 1 to {n}. Mend it, or the first line."
        )
    ends = ends.astype(np.int64)[::-1] - 1
    last = np.unique(ends @ [n, 1], return_index=True)[1]
    reading.facts.append(f"OR-Library edges, p = {p}")
    return _network(checks.ids(None, n, "node"), ends[last], edges[::-1, 2][last], False, reading, default_k=p)


def _network(
    nodes: Sequence[str],
    ends: Indices,
    lengths: Floats,
    directed: bool,
    reading: Reading,
    weights: Any = None,
    **more: Any,
) -> Instance:
    unreachable.settle(lengths, lambda e: (nodes[ends[e, 0]], nodes[ends[e, 1]]), reading, rounding=False)
    customers, located = None, None
    if reading.options.demand is not None:
        customers, weights, located = sides.demand(reading, nodes, fewer=True)
    kept, sites_located = sides.candidate_sites(reading, nodes)
    reading.facts.append("shortest paths")
    sites = list(dict.fromkeys([*(nodes[node] for node in kept), *reading.opened, *reading.proposed]))
    sites_located = sites_located if len(sites) == len(kept) else None
    instance = arrays.from_edges(
        nodes,
        ends,
        lengths,
        directed,
        weights,
        customers,
        sites,
        reading.options.round,
        **reading.options.rules,
        **more,
    )
    return sides.with_map(instance, located, sites_located, reading)
