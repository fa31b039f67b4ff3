"""From the Comoros' three files to a report: the time of each stage, and routing beside networkx and scipy."""

import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from incmedians.solvers.problem.coverage import within

from .harness import Run, data, header, isolated, row, timed, warm_up

WITHIN, MAX_K = 30.0, 20  # minutes on foot, and new sites
PEER_SEARCHES = 40  # a peer is timed on so many of the sites, evenly spread; networkx would take minutes for all


def _read(**options: Any) -> Any:
    from incmedians import read

    raster, health = data("comoros", "com_ppp_2020_UNadj.tif"), data("comoros", "health.gpkg")
    return read(raster, existing_file=health, site_spacing=1, **options)


def comoros() -> Any:
    return _read(roads=data("comoros", "comores-latest.osm.pbf"), travel="walk")


def _routes() -> Any:
    """With its kernels compiled, and nothing routed."""
    from dataclasses import replace

    from incmedians.instance import territory_of

    routes: Any = territory_of(comoros()).distances
    routes.block(slice(1), np.arange(1))
    within(routes, WITHIN, np.arange(1), np.arange(1))
    return replace(routes)


def _reading() -> list[tuple[str, Run]]:
    from incmedians.inputs.roads import extract, tags

    comoros()  # for its imports
    ways = partial(extract.read, data("comoros", "comores-latest.osm.pbf"), "walk", tags.default_speeds("walk"))
    places, parsed, whole = timed(_read), timed(ways), timed(comoros)
    joined = whole._replace(seconds=whole.seconds - places.seconds - parsed.seconds)
    names = "Read the raster and the sites, and thin them", "Read the extract", "Build the network, and join the places"
    return [(name, run._replace(value=True)) for name, run in zip(names, (places, parsed, joined))]


def _planning(goal: str, **options: Any) -> list[tuple[str, Run]]:
    from incmedians import incremental_medians

    warm_up()
    _routes()
    planned = timed(partial(incremental_medians, comoros(), MAX_K, within=WITHIN, **options))
    with tempfile.TemporaryDirectory() as folder:
        saved = timed(partial(planned.value.save, folder))
        size = saved.value[-1].stat().st_size / 1e6
    return [
        (f"Route and plan for {goal}: ratio {planned.value.ratio:.4f}", planned._replace(value=True)),
        (f"Write its files, with a report of {size:.1f} MB", saved._replace(value=True)),
    ]


def _routing() -> list[tuple[Any, ...]]:
    import networkx as nx
    from scipy.sparse.csgraph import dijkstra

    routes = _routes()
    (m, n), backwards = routes.shape, routes.network.backwards()
    graph, sample = nx.from_scipy_sparse_array(backwards, create_using=nx.DiGraph), np.arange(0, n, n // PEER_SEARCHES)
    nodes, left = routes.sites.node[sample].tolist(), np.maximum(0, WITHIN - routes.sites.leg[sample])

    def compared(name: str, ours: Callable[[], Any], limits: Any, searches: int) -> tuple[Any, ...]:
        def peer(search: Callable[[int, float], Any]) -> float:
            return timed(lambda: list(map(search, nodes, limits))).seconds * searches / len(nodes)

        own = timed(ours).seconds
        networkx = peer(partial(nx.single_source_dijkstra_path_length, graph))
        scipy = peer(lambda node, limit: dijkstra(backwards, indices=node, limit=limit))
        return name, f"{len(graph):,}", f"{searches:,}", own, networkx, scipy, networkx / own

    whole = partial(routes.block, slice(1), np.arange(n))
    near = partial(within, routes, WITHIN, np.arange(m), np.arange(n))
    return [
        compared("Whole routes", whole, np.full(len(nodes), np.inf), len(np.unique(routes.sites.node))),
        compared(f"Within {WITHIN:g} minutes", near, left, n),
    ]


def stages() -> None:
    header("Stage", "Seconds", "Peak so far, GB")
    coverage, mean = partial(_planning, "coverage", objective="coverage"), partial(_planning, "the mean")
    for job in _reading, coverage, mean:
        for name, run in isolated(partial, job).value:
            row(name, run, run.gigabytes)
    print()
    header("Search", "Nodes", "Searches", "Ours, s", "networkx, s", "scipy, s", "networkx / ours")
    for cells in isolated(partial, _routing).value:
        row(*cells)
