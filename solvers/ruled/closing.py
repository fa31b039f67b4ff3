"""One stage whose customers go to their nearest sites, from a first set to the proof.

1. Annealing on a sample of the sites improves a set that obeys.
2. PDHG solves the LP relaxation, whose openings lead to better sets.
3. Reduced-cost fixing rules out what no better set uses.
4. Branch and bound takes turns with annealing. If that is slow and little is left, HiGHS closes it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...models.pairs import Costs
from ..arrays import Floats
from ..medians.branching.milp import model_arrays, size_of
from ..problem.index import chosen
from ..problem.lists import Lists
from ..runtime.allowance import Allowance
from ..runtime.loading import can_load
from ..runtime.memory import ModelTooLarge
from . import sets
from .branch import Branch
from .costing import StageModel
from .root import RuledRoot
from .rows import Rows
from .settings import RuledSettings
from .tree import RuledTree


def bounds(root: RuledRoot, allowance: Allowance) -> Iterator[float]:
    """Ever higher bounds."""
    best, settings = root.best, root.settings
    yield root.branch.bound
    root.relax(allowance)
    yield (bound := root.branch.bound)
    if bound < best.cutoff and not allowance.stop:
        root.improve(allowance)
    horizon, work = settings.horizon, settings.first_turn
    while bound < best.cutoff and not allowance.stop:
        root.sharpen(allowance)
        if (left := _reduced(root, horizon)) is None:  # better sets and bounds have to shrink it first
            before = best.cost - bound
            sets.improve(best, root.likely, root.branch.dual, allowance, work=(work := 2 * work))
            root.relax(allowance)
            yield (bound := max(bound, root.branch.bound))
            if best.cost - bound > 0.99 * before and work > 100 * settings.milp_work:
                return
            continue
        cost = best.cost
        for reached in _closing(root, *left, allowance):
            yield (bound := max(bound, reached))
        if horizon > best.k and best.cost == cost:  # the lists were whole, so another turn would go the same way
            return
        horizon *= 4


def _reduced(root: RuledRoot, horizon: int) -> tuple[Branch[Lists], Floats] | None:
    """The root after reduced-cost fixing, and the most that each customer pays. None if that has too many pairs.

    Long lists end at the `horizon`-th open site, which can only lower a bound.
    """
    best, branch, settings = root.best, root.branch, root.settings
    slack = best.cutoff - branch.bound
    kept = np.flatnonzero(root.reduced <= slack)
    far = None
    if best.problem.pairs * len(kept) / best.problem.n > settings.uncut_pairs:
        far = np.maximum(best.reaching(horizon), branch.multiplier)
        some = kept[:: 1 + len(kept) // (4 * best.k + settings.spare_sites)]
        sample = best.index.select(chosen(best.index, some), far, branch.multiplier + slack, root.reduced.clip(min=0))
        if sample.pairs * len(kept) > settings.most_pairs * len(some):
            return None
    return branch.reduced(root.gain, best.cutoff, far)


def _closing(root: RuledRoot, branch: Branch[Lists], most: Floats, allowance: Allowance) -> Iterator[float]:
    """Bounds from turns of branching, until the tree is finished or HiGHS has done the rest."""
    best, settings = root.best, root.settings
    tree = RuledTree(replace(branch, step=settings.tree_step_factor * branch.step), best)
    pool = chosen(best.index, branch.with_sites(np.arange(len(branch.y))))
    size = size_of(branch.lists)
    most_pairs = settings.most_milp_pairs if allowance.work_limit == math.inf else settings.brief_milp_pairs
    may_use_model = settings.use_model and len(branch.y) > 0 and (size <= most_pairs or not settings.use_tree)
    work = settings.first_turn
    while not tree.is_finished and not allowance.stop:
        if may_use_model and (not settings.use_tree or _is_slow(tree, work, size, settings)):
            may_use_model = False
            with suppress(ModelTooLarge):  # branching needs far less memory, and goes on
                if can_load(size, allowance):
                    from . import milp

                    stage = stage_model(branch.lists, most, branch.rows)
                    stage = stage._replace(constant=stage.constant + branch.spent, opened=branch.opened)
                    yield (bound := milp.close(stage, best, branch.bound, allowance, use_cutoff=True))
                    if bound >= best.cutoff:
                        return
        tree.explore(work, allowance)
        allowance.report(f"Closing a gap of {best.gap_to(max(0.0, tree.bound)):.3%}")
        yield tree.bound
        if not tree.is_finished and not allowance.stop:
            among = pool if len(branch.y) < 20 * np.count_nonzero(root.likely) else root.likely
            sets.improve(best, among, root.branch.dual, allowance, work=settings.set_annealing_share * work)
        work = min(2 * work, 4 * settings.milp_work)


def _is_slow(tree: RuledTree, work: float, size: int, settings: RuledSettings) -> bool:
    """Whether the tree has had a fair try, and seems to need longer than HiGHS would.

    Where many sites per customer are left, the LP is dense and HiGHS is by far the slower.
    """
    expected = settings.milp_work + settings.milp_work_per_pair * size
    is_sparse = size <= settings.brief_milp_pairs or size <= 30 * len(tree.root.step)
    return (
        is_sparse
        and work >= min(expected / 4, 4 * settings.milp_work)
        and work * (1 - tree.done) > expected * tree.done
    )


def stage_model(lists: Lists, most: Floats, rows: Rows) -> StageModel:
    """The model of some lists, in which customer u pays `most[u]` at most."""
    pairs, fallback, constant = model_arrays(lists, most)

    def add(block: Any) -> tuple[list[float], list[Any]]:
        import pyomo.core as pyo

        from ...models import covering, median

        add_customers = median.add_median if pairs.data.any() else covering.add_covering
        return add_customers(block, Costs(pairs, fallback), None, pyo.Binary)

    return StageModel(add, constant, lists.label, np.empty(0, np.int64), rows, size_of(lists))
