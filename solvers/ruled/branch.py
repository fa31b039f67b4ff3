"""A part of the search under side constraints: a smaller problem with lists and rows of its own."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..medians.relaxation import lagrangian
from ..medians.relaxation.node import CALL_WORK, AnyIndex
from ..problem.lists import Lists
from ..runtime.allowance import Allowance
from . import relaxation
from .rows import Rows


@dataclass(frozen=True)
class Branch(Generic[AnyIndex]):
    """The sets that hold the `opened` sites and any in the lists that obey the rows. None costs less than `bound`."""

    lists: AnyIndex  # only the root's may be an index of another kind
    fallback: Floats
    rows: Rows
    row_label: Indices  # for each row here, its number in the whole problem
    opening: Floats
    opened: Indices
    spent: float  # the opening costs of those
    multiplier: Floats
    step: Floats
    dual: Floats  # the multipliers of the rows
    y: Floats
    bound: float

    def with_sites(self, chosen: Indices | Mask) -> Indices:
        """The set that takes these of its sites."""
        return np.concatenate([self.opened, self.lists.label[chosen]]).astype(np.int64)

    def priced(self, gain: Floats) -> tuple[float, Floats]:
        """The bound of its multipliers, at which the sites have these gains; and the reduced costs."""
        bound, reduced = relaxation.bound(self.multiplier, gain, self.rows, self.dual, self.opening)
        return bound + self.spent * (1 - 1e-13), reduced

    def fixing(
        self,
        opened: Mask,
        closed: Mask,
        limit: Floats | None = None,
        reduced_cost: Floats | None = None,
        far: Floats | None = None,
    ) -> Branch[Lists]:
        """As `Node.fixing`."""
        free = ~(opened | closed)
        fallback = self.fallback if far is None else np.minimum(self.fallback, far)
        if opened.any():
            nearest = self.lists.nth_cost(opened, 1)
            fallback = np.where(nearest < self.lists.fallback, np.minimum(nearest, fallback), fallback)
        rows, kept = self.rows.among(free, opened)
        return Branch(
            lists=self.lists.select(free, fallback, limit, reduced_cost),
            fallback=fallback,
            rows=rows,
            row_label=self.row_label[kept],
            opening=self.opening[free],
            opened=self.with_sites(opened),
            spent=self.spent + float(self.opening[opened].sum()),
            multiplier=np.minimum(self.multiplier, fallback),
            step=self.step,
            dual=self.dual[kept],
            y=self.y[free],
            bound=self.bound,
        )

    def reduced(self, gain: Floats, cutoff: float, far: Floats | None = None) -> tuple[Branch[Lists], Floats]:
        """Reduced-cost fixing, as in `Node.reduced`."""
        bound, reduced = self.priced(gain)
        slack = max(0.0, cutoff - bound)
        most = self.multiplier + slack
        return self.fixing(-reduced > slack, reduced > slack, most, reduced.clip(min=0), far), most

    def propagated(self: Branch[Lists]) -> Branch[Lists] | None:
        """With the sites decided that the rows force. None if no set obeys them."""
        branch = self
        while (forced := branch.rows.forced()) is not None:
            if not np.any(forced):
                return branch
            branch = branch.fixing(*forced)
        return None

    def climbed(
        self: Branch[Lists], bursts: int, allowance: Allowance, cutoff: float = math.inf, shrink: float = 1.0
    ) -> tuple[Branch[Lists], Floats, int]:
        """The branch after some bursts of PDHG, its gains, and how many of the bursts are still worth taking."""
        state = lagrangian.state_at(self.lists, self.multiplier, self.y, self.step)
        dual = self.dual.copy()
        is_hopeless, taken, work = relaxation.climb(
            self.lists, state, self.rows, dual, self.opening, cutoff - self.spent, bursts, shrink
        )
        allowance.spend(work + 4 * CALL_WORK)
        branch = replace(self, multiplier=state.multiplier, dual=dual, y=state.y)
        return branch, state.gain, 0 if is_hopeless else bursts - taken
