"""Any nested sets that obey their rows and serve everyone; or the proof that there are none, with the rows to blame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from ..arrays import Floats, Indices, largest
from ..runtime.allowance import Allowance, Status
from .costing import Costing
from .rows import Rows
from .settings import RuledSettings

FEW_ROUNDS = 12  # of adding rows are made past any deadline
PATIENCE = 4.0  # the seconds that callers give this past any deadline, since without its answer there is no result
MOMENT = 0.3  # seconds
MOST_TRIES = 150  # of the deletion filter


@dataclass(frozen=True)
class Feasibility:
    """If there is no chain, `stop` says why it is open whether one exists. Without that, there is none."""

    chain: list[Indices] | None
    stages: Sequence[Rows]  # with any further rows that stand for routes, after those of the first stage
    stop: Status | None = None


def any_chain(
    costing: Costing, stages: Sequence[Rows], score: Floats, allowance: Allowance, settings: RuledSettings
) -> Feasibility:
    """Few sites, those of higher score first. While they leave someone out, the rows that rule that out are added."""
    score = -1 / (1 + score / (score.max() or 1.0))  # all are negative, so no site is taken that is not needed
    stages = list(stages)
    nodes = None
    for turn in count(2):
        found = obeying(stages, score, allowance, nodes)
        if found.chain is None or (more := costing.lacking(found.chain[0], 2 ** min(turn, 12))) is None:
            break
        if turn > settings.reach_rounds or (turn > FEW_ROUNDS and allowance.stop):
            return Feasibility(None, stages, allowance.stop or Status.HEURISTIC)
        stages[0] = stages[0].then(more)
        nodes = settings.reach_nodes if len(found.chain[0]) else None
    return found


def obeying(stages: Sequence[Rows], score: Floats, allowance: Allowance, nodes: int | None = None) -> Feasibility:
    """Greedily if that does, and else by HiGHS, with at most so many nodes."""
    chain = [np.empty(0, np.int64)]
    for rows in stages:
        if rows.forced() is None:
            return Feasibility(None, stages)
        if (sites := rows.extended(chain[-1], lambda _: score)) is None:
            return (
                Feasibility(None, stages, allowance.stop)
                if allowance.stop
                else _in_highs(stages, score, allowance, nodes)
            )
        chain.append(sites)
    return Feasibility(chain[1:], stages)


def _in_highs(stages: Sequence[Rows], score: Floats, allowance: Allowance, nodes: int | None) -> Feasibility:
    """Sites that no row tells apart share one integer variable. If that misses a row by a hair, each gets its own."""
    from ...models import side_constraints
    from ..runtime.highs import Highs
    from .milp import FEASIBILITY, Openings, add_rows, solve_obeying

    n = len(score)
    for kind in _kinds(stages), np.arange(n):
        first = np.unique(kind, return_index=True)[1]
        model = side_constraints.nested_choices(np.bincount(kind).tolist(), len(stages))
        is_first = np.isin(np.arange(n), first)
        for t, rows in enumerate(stages):
            kept = is_first[rows.site]
            merged = Rows.listed(rows.row[kept], kind[rows.site[kept]], rows.coefficient[kept], rows.limit, len(first))
            add_rows(model.step[t], merged)
        highs = Highs(model, mip_feasibility_tolerance=FEASIBILITY, **({"mip_max_nodes": nodes} if nodes else {}))
        part = allowance.part(at_least=MOMENT)  # loading HiGHS may have taken all of it
        if len(first) == n:
            openings = [
                Openings(list(model.step[t].open.values()), model.step[t], first, first[:0], rows)
                for t, rows in enumerate(stages)
            ]
            outcome, chain = solve_obeying(highs, openings, part)
        else:
            outcome, chain = highs.attempt(part), None
            if outcome.objective is not None:
                chain = [_best_of_each(kind, highs.values(step.open.values()), score) for step in model.step.values()]
        if chain is None or all(map(Rows.allow, stages, chain)):
            break
    return Feasibility(chain, stages, None if chain is not None or outcome.bound == math.inf else outcome.status)


def _kinds(stages: Sequence[Rows]) -> Indices:
    """A number for each site, which two share if their coefficients are the same in every row."""
    rows = stages[0].then(*stages[1:])
    order = np.argsort(rows.site, kind="stable")
    entries = np.column_stack([rows.row, rows.coefficient])[order]
    columns = np.split(entries, np.searchsorted(rows.site[order], np.arange(1, rows.n)))
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(column.tobytes(), len(seen)) for column in columns])


def _best_of_each(kind: Indices, counts: Floats, score: Floats) -> Indices:
    """So many sites of each kind."""
    taken = np.zeros(len(kind), bool)
    for own in np.flatnonzero(counts > 0.5):
        taken |= largest(np.where(kind == own, score, -np.inf), round(counts[own]))
    return np.flatnonzero(taken)


def conflict(stages: Sequence[Rows], allowance: Allowance) -> list[tuple[int, int]]:
    """Of rows that no chain obeys, a few that none obeys either, each as its stage and its number there.

    It is a deletion filter, on ever shorter runs of rows. Unless it is cut short, no row of its answer can be spared.
    """
    needed = [(t, r) for t, rows in enumerate(stages) for r in range(len(rows.limit))]
    score = -np.ones(stages[0].n)
    length, tries = len(needed), count()
    while length > 1:
        length = (length + 1) // 2
        for end in range(len(needed), 0, -length):
            if allowance.stop or next(tries) > MOST_TRIES:
                return needed
            rest = needed[: max(0, end - length)] + needed[end:]
            kept: dict[int, list[int]] = {}
            for t, r in rest:
                kept.setdefault(t, []).append(r)
            found = obeying([stages[t].only(own) for t, own in kept.items()], score, allowance)
            if found.chain is None and found.stop is None:
                needed = rest
    return needed
