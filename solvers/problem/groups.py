"""Demand point aggregation on a network, as a relaxation: no set of sites costs less than it does for the groups.

Give customer u a group G and any `detour[u]` ≥ 0. Make G a new node, with an arc of that length to the node of each
member. Its shortest trip D[G, f] to site f is then at most detour[u] + d[u, f] − leg[u] for every member. So

    d[u, f] ≥ offset[u] + D[G, f],  where offset[u] = leg[u] − detour[u],

and each set of sites costs at least Σ weight × offset more than it does for the groups. The loss is about the mean
distance across a group. With g groups, the table takes g searches on the contracted network, and g × n numbers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Indices, largest
from ..runtime.allowance import Allowance
from ..runtime.memory import at_hand, require
from ..runtime.threads import in_threads, seats
from .distances import Matrix
from .nearest import nearest
from .network import Network, fill_with_paths
from .problem import Problem
from .routes import Ends, Routes
from .scan import BYTES_PER_PAIR

PAIR_SECONDS = 1.5e-6  # of a run, for each pair of a group and a site: to route it, and for the engines' passes
PAIR_BYTES = 8 + 2 * BYTES_PER_PAIR  # in the table, and while it is sorted
DETOUR_SHARE = 0.2  # of the time that is left, for choosing the detours
SAFETY = 1e-9  # the share of each length that covers the rounding of sums


@dataclass(eq=False)
class Grouped(Problem):
    """Its customers are the groups. The other fields have an entry for each row of the input in `members`."""

    members: Indices = field(kw_only=True)
    group: Indices = field(kw_only=True)
    detour: Floats = field(kw_only=True)
    offset: Floats = field(kw_only=True)

    def rows_of(self, customers: Indices) -> Indices:
        return self.members[np.isin(self.group, customers)]

    def radii(self, multiplier: Floats) -> tuple[Indices, Floats]:
        return self.members, self.offset + (multiplier / self.weight)[self.group]


def grouped(problem: Problem, seed: int, allowance: Allowance) -> Grouped:
    """With as many groups as the settings, the time and the memory allow. May raise `OutOfTime`."""
    whole, settings = problem.distances, problem.settings
    assert isinstance(whole, Routes)
    routes = Routes(whole.network, whole.customers.only(problem.customers), whole.sites.only(problem.sites))
    rng = np.random.default_rng(seed)
    allowance.report("Grouping the customers")
    group = _groups(routes, problem.weight, _affordable(problem, allowance), rng, allowance)
    count = group.max() + 1
    require(PAIR_BYTES * count * problem.n, f"keeping the routes from {count:,} groups to {problem.n:,} sites")
    detour = _detours(routes, group, problem.weight, settings.landmarks, rng, allowance)

    # A site at a customer's own spot needs neither leg, which is as if the customer's were negative.
    leg = np.where(np.isin(routes.customers.spot, routes.sites.spot), -1, 1) * routes.customers.leg
    leg -= whole.rounding in ("floor", "nearest")
    detour = np.maximum(detour, leg - problem.fallback_distance)  # so that no group's fallback is negative
    offset = leg - detour
    fallback = _least(group, np.maximum(0.0, problem.fallback_distance - offset))
    table = _table(routes, group, detour, allowance)
    return Grouped(
        distances=Matrix(table),
        customers=np.arange(len(table)),
        sites=np.arange(problem.n),
        weight=np.bincount(group, problem.weight),
        fallback_distance=fallback * (1 - SAFETY),
        every_k=True,
        threads=problem.threads,
        settings=settings,
        constant=float(problem.weight @ (offset - SAFETY * (abs(leg) + detour))),
        members=problem.customers,
        group=group,
        detour=detour,
        offset=offset,
    )


def _affordable(problem: Problem, allowance: Allowance) -> int:
    """How many groups to aim at. They go down in wide steps, so that a second run can use the first's checkpoint."""
    count = min(problem.m, max(1, problem.settings.grouped_pairs // problem.n))
    while count > 1 and count * problem.n * PAIR_SECONDS > allowance.seconds:
        count = 3 * count // 4
        allowance.expired.set()
    while count > 1 and count * problem.n * PAIR_BYTES > 0.7 * at_hand():
        count = 3 * count // 4
        allowance.starved.set()
    return count


def _groups(routes: Routes, weight: Floats, count: int, rng: np.random.Generator, allowance: Allowance) -> Indices:
    """Each customer goes with its nearest hub. Hubs are drawn in rounds, by weight × distance to those so far."""
    from scipy.sparse.csgraph import connected_components

    node = routes.customers.node
    among = Routes(routes.network, Ends.at(node), Ends.at(node))
    hubs = np.empty(0, np.int64)
    away = np.ones(len(node))
    for size in np.unique(np.ceil(count * np.linspace(0, 1, 9)[1:] ** 2).astype(int)).tolist():
        allowance.check()
        drawn = largest(weight * away.clip(max=1e100) / rng.standard_exponential(len(node)), size - len(hubs))
        hubs = np.append(hubs, np.flatnonzero(drawn))
        away = among.to_nearest(hubs)
    # Members have to reach the same sites, or a set could serve a group and leave some of them out.
    component = connected_components(routes.network.backwards(), connection="strong")[1][node].astype(np.int64)
    return np.unique(component * (count + 1) + nearest(among, hubs)[1], return_inverse=True)[1]


def _detours(
    routes: Routes, group: Indices, weight: Floats, landmarks: int, rng: np.random.Generator, allowance: Allowance
) -> Floats:
    """Detours with which no member offers its group a short cut, as far as some sample sites show.

    A member's detour is the most by which it is nearer to one of those than its group is on average. Any detours give
    a valid bound, so the sampling ends once it has had its share of the time.
    """
    share = weight / np.bincount(group, weight)[group]

    def lead(site: int) -> Floats:
        allowance.check()
        path = routes.network.to_nearest(routes.sites.node[[site]], np.zeros(1))[routes.customers.node]
        path[np.isinf(path)] = 0.0  # for all of a group alike
        return np.bincount(group, share * path)[group] - path

    detour = np.full(len(group), -math.inf)
    sample = rng.integers(len(routes.sites.node), size=landmarks)
    sampling = allowance.part(share=DETOUR_SHARE)
    for some in np.array_split(sample, 1 + landmarks // (2 * seats().count)):
        for own in in_threads(lead, some):
            np.maximum(detour, own, out=detour)
        if sampling.stop:
            break
    return detour - _least(group, detour)[group]


def _least(group: Indices, values: Floats) -> Floats:
    least = np.full(group.max() + 1, math.inf)
    np.minimum.at(least, group, values)
    return least


def _table(routes: Routes, group: Indices, detour: Floats, allowance: Allowance) -> Floats:
    """D, a little too low."""
    network, groups, sites = with_groups(routes.network, routes.customers.node, group, detour, routes.sites.node)
    table = np.empty((len(groups), len(sites)))
    fill_with_paths(network.turned(), groups, sites, table, allowance)
    table += routes.sites.leg
    table *= 1 - SAFETY
    return table


def with_groups(
    network: Network, members: Indices, group: Indices, detour: Floats, sites: Indices
) -> tuple[Network, Indices, Indices]:
    """The network with a node for each group, contracted; and the groups' and the sites' nodes in it."""
    tail, head, length = network.arcs()
    groups = network.nodes + np.arange(group.max() + 1)
    arcs = np.append(tail, groups[group]), np.append(head, members), np.append(length, detour)
    small, kept = Network.of(*arcs, groups[-1] + 1).contracted(np.append(groups, sites))
    return small, kept[: len(groups)], kept[len(groups) :]
