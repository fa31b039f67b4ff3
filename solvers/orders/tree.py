"""Branch and bound over orders (Land and Doig, 1960), on the Lagrangian bound of `order_bound.py`.

A node limits the places of some sites. It is split on a ball of sites that its fractional chain opens only in part by
some k: either one of them is among the first k, or none is. A single site would make a poor split, since the chain
would only move to its neighbour.

A node takes a few rounds of PDHG. The number of nodes may grow exponentially. PDHG only guides the search: the bounds
and the splits are valid whatever its openings are, even if they do not add up to k.
"""

from __future__ import annotations

import heapq
import itertools
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask, largest
from ..chains.bound import Positions
from ..chains.levels import Level, level_of
from ..chains.pdhg import ChainPdhg, Requirement
from ..medians.heuristics import greedy
from ..problem.index import chosen, residents
from ..problem.problem import Problem
from ..problem.ratios import RATIO_TOLERANCE
from ..runtime.allowance import Allowance, OutOfTime
from ..runtime.threads import in_threads
from .order_bound import critical_ks, root_of, tighten
from .search import Orders
from .settings import OrderSettings

#: So many nodes are bounded side by side. The number is fixed, so that the number of threads changes no result.
LANES = 2


class _Split(NamedTuple):
    """Either one of the ball's sites is among the first k, or none is. A higher score promises more."""

    score: float
    k: int
    ball: Mask


class OrderTree:
    """The open nodes. One lane searches depth first, for better orders, and the other takes the node of least bound."""

    def __init__(self, orders: Orders, gap: float, allowance: Allowance, aim: float = math.inf) -> None:
        """It seeks only orders whose ratio is below the `aim`. May raise `OutOfTime`."""
        self.aim = aim
        self.known = 1.0  # a bound from elsewhere, for the reports of progress
        self.orders = orders
        self.gap = gap
        self.problem = orders.curve.problem
        self.settings = orders.settings
        order, costs = orders.best()
        ratio = orders.ratios(costs, orders.reference)
        affordable = max(3, self.settings.chain.most_multipliers // self.problem.m)
        ks = critical_ks(orders.curve, ratio, min(self.settings.tree_levels, affordable))
        self.root = root_of(orders.curve, order, ratio, ks, self.settings.chain, allowance)
        self._floor = self.cutoff  # the least bound on the orders that have been pruned or fixed away
        self._waiting: list[tuple[float, int, ChainPdhg]] = []
        self._diving = [self.root]
        self._serial = itertools.count()  # breaks ties between waiting nodes
        self._turn = 0

    @property
    def cutoff(self) -> float:
        """A node is pruned once its bound reaches this linearised ratio."""
        return self.problem.yardstick.linearised(
            min(self.aim, self.orders.ratio * (1 - max(self.gap, RATIO_TOLERANCE)))
        )

    @property
    def is_open(self) -> bool:
        return bool(self._waiting or self._diving)

    @property
    def bound(self) -> float:
        """No order has a smaller worst ratio."""
        least = min([self._floor, *(entry[0] for entry in self._waiting[:1]), *(node.value for node in self._diving)])
        return float(self.problem.yardstick.stated(least))

    def explore(self, allowance: Allowance) -> None:
        """Search until no node is open or the allowance ends. Another call goes on from there."""
        if not self._turn:
            self._prepare(allowance)
        while self.is_open and not allowance.stop:
            self._report(allowance)
            self._turn += 1
            nodes = self._diving
            nodes += [heapq.heappop(self._waiting)[2] for _ in range(min(LANES - len(nodes), len(self._waiting)))]
            self._diving = []
            still_open = self._bound_all(nodes, allowance)
            for lane, node in enumerate(nodes):
                if not still_open[lane]:
                    continue
                children = [node] if allowance.stop else self._branch(node, allowance)
                if lane == 0 and children and not allowance.stop:
                    self._diving = [children.pop()]
                for child in children:
                    self._wait(child)
            if self.settings.round_chains and any(still_open) and not allowance.stop:
                order = self._rounded(list(itertools.compress(nodes, still_open))[-1], allowance)
                is_due = math.isqrt(self._turn) ** 2 == self._turn  # so annealing takes an ever smaller share
                if is_due or self.orders.is_better(order):
                    self.orders.revise(order, allowance.part())

    def _report(self, allowance: Allowance) -> None:
        allowance.report(
            f"The best order's ratio is between {max(self.known, self.bound):.6f} and {self.orders.ratio:.6f}"
        )

    def _prepare(self, allowance: Allowance) -> None:
        """Bound the root well, and leave it only the k and the sites that matter."""
        root = self.root
        self._floor = min(self._floor, self.cutoff)
        for turn in range(self.settings.root_rounds):
            self._report(allowance)
            if allowance.stop or not tighten(root, self.cutoff, self.settings.root_steps(turn), allowance):
                return
        root.shrink()
        root.threads = 1  # from here on, each lane has a thread
        self.root = root.fork()

    def _bound_all(self, nodes: list[ChainPdhg], allowance: Allowance) -> list[bool]:
        """Bound each node in a lane of its own, and say which are still open."""
        cutoff = self.cutoff
        self._floor = min(self._floor, cutoff)
        parts = [allowance.part() for _ in nodes]
        still_open = in_threads(
            lambda lane: _bound(nodes[lane], cutoff, self.settings, parts[lane]),
            range(len(nodes)),
            self.problem.threads,
        )
        allowance.spend(sum(part.spent for part in parts))
        return still_open

    def _wait(self, node: ChainPdhg) -> None:
        """Queue a node, without the arrays that its next round makes anew."""
        node.last_gains = []
        node.bound = self.root.bound
        level_bytes = 24 * self.problem.m + 9 * self.problem.n
        if len(self._waiting) * len(node.levels) * level_bytes > self.settings.warm_bytes:
            at_root = {level.k: level for level in self.root.levels}
            node.levels = [at_root.get(level.k, level) for level in node.levels]
        heapq.heappush(self._waiting, (node.value, next(self._serial), node))

    def _rounded(self, node: ChainPdhg, allowance: Allowance) -> Indices:
        """An order near the node's chain. A whole chain's sets are its prefixes.

        Each level is filled greedily, with savings weighted by the squares of the openings. The fullest sites alone
        would be a poor choice, since an opening is often split among neighbours, of which one is enough.
        """
        index = self.problem.index
        sites: list[int] = []
        for level in node.levels:
            is_new = ~chosen(index, np.array(sites, int))
            is_used = (level.y > self.settings.integrality) | largest(level.y, level.k)
            few = index.select(is_used & is_new, index.nth_cost(~is_new, 1) if sites else index.dearest)
            opened = np.zeros(len(few.label), bool)
            while len(sites) < level.k:
                score = few.gains(few.nth_cost(opened, 1)).most * level.y[few.label] ** 2
                place = int(np.where(opened, -1.0, score).argmax())
                opened[place] = True
                sites.append(int(few.label[place]))
        chain = [np.array(sites[:k]) for k in node.ks]
        return greedy.flatten(index, chain, len(self.orders.curve), allowance.part())

    def _branch(self, node: ChainPdhg, allowance: Allowance) -> list[ChainPdhg]:
        """A node's children. The last is the one to dive into."""
        splits = (_best_ball(level, node.positions, self.problem, self.settings.integrality) for level in node.levels)
        if best := max(filter(None, splits), key=lambda split: split.score, default=None):
            return _children(node, best.k, best.ball)
        return self._branch_when_whole(node, allowance)

    def _branch_when_whole(self, node: ChainPdhg, allowance: Allowance) -> list[ChainPdhg]:
        """The children of a node whose chain is as good as an order, although its bound has not closed it."""
        order = self._rounded(node, allowance)
        self.orders.add(order)
        yardstick = self.problem.yardstick
        ratio = self.orders.ratios(self.problem.prefix_costs(order), self.orders.reference)
        cutoff = yardstick.stated(self.cutoff)
        if ratio[node.ks - 1].max() < cutoff:
            # The order is too dear only at a k that the node does not look at. That k joins it, if it can be a level.
            k = int(ratio.argmax()) + 1
            known = self.orders.curve[k]
            if yardstick.unit(known.cost) == 0 or k in node.ks:
                self._floor = min(self._floor, node.value)
                return []
            with suppress(OutOfTime):
                joining = level_of(self.problem, known, order[:k], 0.1, allowance)
                node.levels = sorted([*node.levels, joining], key=lambda level: level.k)
            return [node]
        # PDHG has not converged. Branch on a site that the order opens by the k where it is dearest.
        k = int(node.ks[ratio[node.ks - 1].argmax()])
        undecided = order[:k][node.positions.latest[order[:k]] > k]
        if len(undecided):
            return _children(node, k, np.arange(self.problem.n) == undecided[0])
        # All of the node's orders start with these k sites, which are too dear.
        self._floor = min(self._floor, self.cutoff)
        return []


def _bound(node: ChainPdhg, cutoff: float, settings: OrderSettings, allowance: Allowance) -> bool:
    """Work on a node until it is closed, or its bound rises too slowly for that. Returns whether it is still open."""
    before = -math.inf
    for _ in range(settings.node_rounds):
        if not tighten(node, cutoff, settings.node_steps, allowance):
            return False
        value = node.bound.value
        if allowance.stop or before < value < cutoff - settings.patience * (value - before):
            break
        before = value
    return True


def _best_ball(level: Level, positions: Positions, problem: Problem, integrality: float) -> _Split | None:
    """The most promising split at this level, or None if no site that is still undecided there is fractional.

    A ball holds the sites within some distance of a customer who lives beside a fractional site. It scores well if its
    openings add up to about a half, and if the next open site is much further away, since both children then have to
    change the chain by much. If no ball will do, the split is on the most fractional site.
    """
    k, y = level.k, level.y

    def is_fractional(opening: Floats) -> Mask:
        return (integrality < opening) & (opening < 1 - integrality)

    centres = np.flatnonzero(is_fractional(y) & (positions.earliest <= k) & (positions.latest > k))
    if not len(centres):
        return None
    single = _Split(1e-9 * level.ratio_weight, k, np.arange(problem.n) == centres[abs(y[centres] - 0.5).argmin()])
    used = np.flatnonzero(y > 0)
    if len(used) == 1:  # a ball's edge lies between two open sites
        return single

    customers = residents(problem.index)[centres]
    distance = problem.costs(customers, used) / problem.weight[customers, None]
    nearest = np.argsort(distance, axis=1, kind="stable")
    distance = np.take_along_axis(distance, nearest, axis=1)
    inside = y[used][nearest].cumsum(axis=1)[:, :-1]
    doubt = np.where(is_fractional(inside), inside * (1 - inside), 0.0)
    weight = level.cluster_weight[customers, None] if k > 1 else problem.weight.sum()
    score = doubt * np.minimum(1.0, np.diff(distance, axis=1) * weight / level.unit) * level.ratio_weight
    row, last = np.unravel_index(score.argmax(), score.shape)

    to_every_site = problem.costs(customers[row : row + 1], np.arange(problem.n))[0] / problem.weight[customers[row]]
    ball = (to_every_site < distance[row, last : last + 2].mean()) & (positions.earliest <= k)
    if score[row, last] > 0 and is_fractional(y[ball].sum()) and (positions.latest[ball] > k).all():
        return _Split(float(score[row, last]), k, ball)
    return single


def _children(node: ChainPdhg, k: int, ball: Mask) -> list[ChainPdhg]:
    """The node with none of the ball's sites among the first k, and the node with at least one."""
    earliest, latest = node.positions
    sites = np.flatnonzero(ball)
    if len(sites) > 1 and any(
        requirement.k == k and ball[requirement.sites[earliest[requirement.sites] <= k]].all()
        for requirement in node.requirements
    ):
        # The node already requires a site of this ball, and PDHG has not caught up. The second child would be the node
        # itself, so the split is on one site, which always makes progress.
        y = next(level.y for level in node.levels if level.k == k)
        return _children(node, k, np.arange(len(ball)) == sites[y[sites].argmax()])
    without, within = node.fork(), node.fork()
    without.positions = Positions(np.where(ball, np.maximum(earliest, k + 1), earliest), latest)
    if len(sites) == 1:
        within.positions = Positions(earliest, np.where(ball, np.minimum(latest, k), latest))
    else:
        within.requirements = (*node.requirements, Requirement(k, sites))
    return [without, within]
