"""The root of a k-median search: a first set, then the LP's bound and better sets, in rounds.

Most sites are never near the LP's solution. So a round takes its primal-dual steps on a small working set of sites,
and then makes one pass over all sites, which gives a valid bound and the next working set.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices, largest, spread
from ..problem.lists import Lists, gains, select, service
from ..runtime.budget import Budget, Status
from . import lagrangian, seeding
from .branch import BURST, BURST_WORK, Node
from .incumbent import Incumbent

FIRST_STEPS, GROWTH, MOST_STEPS = 15, 1.25, 100  # primal-dual steps in a round
FIRST_PACE, SLOWING, LAST_PACE = 0.06, 0.85, 0.012  # long price steps close a wide gap sooner, short ones a narrow gap
WORKING_SHARE, WORKING_PER_SITE = 0.02, 4  # sites of greatest gain in the working set: of all, and per open site
DIVE_SHARE, DIVE_STEPS = 0.02, 30  # sites opened together are so few that they seldom compete
CONVERGED = 0.1  # the LP counts as solved once its own gap is this share of the gap to the incumbent
FIXING_GAP = 1e-6  # below this relative gap, fixing sites ends the search sooner than more steps do


def start(best: Incumbent, budget: Budget) -> Node:
    """Find a first set, and first prices, on a sample of the sites."""
    lists, sample = best.lists, seeding.first_set(best, budget)
    sample[best.sites] = True
    price, share = seeding.scales(lists, best.sites)
    step = lagrangian.steps(price - lists.least, share, FIRST_PACE)
    few = select(lists, sample, np.minimum(lists.cap, price + BURST * step))
    price, y = _advance(few, best.k, price, step, lists.opening(best.sites)[sample], BURST, budget)
    return replace(unpriced(best), price=price, step=step, y=spread(y, sample))


def resume(best: Incumbent, price: Floats, y: Floats) -> Node:
    """The root as an earlier search left it."""
    price = np.minimum(price, best.lists.cap)
    step = lagrangian.steps(price - best.lists.least, seeding.scales(best.lists, best.sites).share, LAST_PACE)
    return replace(unpriced(best), price=price, step=step, y=y)


def unpriced(best: Incumbent) -> Node:
    """The root with every customer priced at its least cost."""
    least, n = best.lists.least, len(best.lists.label)
    return Node(best.lists, best.k, np.empty(0, np.int64), least, least, np.full(n, best.k / n), float(least.sum()))


def relax(root: Node, best: Incumbent, budget: Budget, turn: int = 0) -> Node:
    """Raise the root's bound towards the LP's value, and search for sets among the sites that the LP uses."""
    lists, k, n = root.lists, root.k, len(root.y)
    price, y, gain, moved = root.price, root.y, gains(lists, root.price), np.zeros(len(root.price))
    root = replace(root, bound=max(root.bound, lagrangian.bound(price, gain, k)))
    history, least, scaled = [root.bound] * (turn + 1), lists.least, np.inf
    while root.bound < best.cutoff and not budget.stop:
        if best.cost < 0.98 * scaled:
            share, scaled = seeding.scales(lists, best.sites).share, best.cost
        step = lagrangian.steps(price - least, share, max(LAST_PACE, FIRST_PACE * SLOWING**turn))
        count = min(MOST_STEPS, round(FIRST_STEPS * GROWTH ** min(turn, 20)))

        working = (y > 0) | largest(gain, max(int(WORKING_SHARE * n), WORKING_PER_SITE * k + 20))
        few = select(lists, working, np.minimum(lists.cap, price + 1.5 * moved + 2 * step))  # a trust region
        budget.spend(4 * few.pairs * n / working.sum())
        reached, y = _advance(few, k, price, step, y[working], count, budget)
        fractional = service(few, y)[0].sum()
        price, moved, y = reached, abs(reached - price), spread(y, working)

        gain = gains(lists, price)
        bound = lagrangian.bound(price, gain, k)
        root = replace(root, y=y, step=step)
        if bound > root.bound:
            root = replace(root, price=price, bound=bound)
        history.append(root.bound)
        lagging = fractional - root.bound < best.cost - fractional  # the set is further from the LP than the bound is
        if root.bound < best.cutoff and (lagging or budget.stop is Status.HEURISTIC):
            improve(root, gain, best, budget, diving=turn >= 5 and not budget.stop)
        gap = min(best.cost - root.bound, best.ceiling - root.bound, 0.1 * fractional)
        stalled = turn >= 12 and root.bound - history[turn * 2 // 3] < 0.02 * gap
        if stalled or abs(fractional - root.bound) < CONVERGED * gap or gap < FIXING_GAP * best.cost:
            break
        turn += 1
    return root


def improve(root: Node, gain: Floats, best: Incumbent, budget: Budget, diving: float = 0) -> None:
    """Round the fractional solution, at once or by that much work in dives; then swap among the likely sites."""
    core = (root.y > 0) | largest(gain, max(root.k, 3 * int(np.count_nonzero(root.y))))
    core[best.sites] = True
    lists = select(best.lists, core, best.horizon())
    budget.spend(4 * len(lists.cap) * len(core) / best.k)
    if not diving:
        best.search(lists, root.rounded(root.y), budget)
    until = budget.spent + diving
    while budget.spent < until and root.bound < best.cutoff and not budget.stop:
        best.search(lists, _dive(replace(root, lists=lists, y=root.y[core]), best.rng, budget), budget)
        budget.spend(10 * BURST_WORK)


def _dive(node: Node, rng: np.random.Generator, budget: Budget) -> Indices:
    """Open a few of the fractional sites, mostly the fullest, let the rest adjust, and repeat until none is left."""
    while (fractional := (node.y > 0.01) & (node.y < 0.99)).any() and not budget.stop:
        count = 1 + int(DIVE_SHARE * fractional.sum())
        if node.k <= count:
            break
        opened = largest(fractional * (node.y + 0.2 * rng.random(len(node.y))), count)
        node = node.fixing(opened, np.zeros_like(opened))
        price, y = _advance(node.lists, node.k, node.price, node.step, node.y, DIVE_STEPS, budget)
        node = replace(node, price=price, y=y)
    return node.rounded(node.y)


def _advance(
    lists: Lists, k: int, price: Floats, step: Floats, y: Floats, count: int, budget: Budget
) -> tuple[Floats, Floats]:
    state = lagrangian.saddle(lists, price, y, step)
    while count > 0 and not budget.stop:
        budget.spend(lagrangian.iterate(lists, state, k, min(BURST, count)) + BURST_WORK)
        count -= BURST
    return state.price, state.y
