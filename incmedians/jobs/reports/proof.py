"""Writing the proof of a plan or of one set, from the Lagrange multipliers that the search has left behind."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...proofs import given
from ...proofs.file import Proof
from ...request import Request
from ...solvers import radii
from ...solvers.arrays import Floats
from ...solvers.medians.solution import Solution
from ...solvers.problem.groups import Grouped
from ...solvers.problem.problem import Problem
from ...solvers.runtime.allowance import Allowance


def write(
    request: Request,
    problem: Problem,
    sites: tuple[str, ...],
    claims: dict[int, tuple[float, float]],
    solutions: Mapping[int, Solution],
    allowance: Allowance,
) -> float | None:
    """Write a proof, if one is asked for, and return the ratio that it proves.

    `claims` has, for each k that counts, the net cost of the first k `sites` and the net bound that is reported.
    """
    if request.proof is None:
        return None
    allowance.report("Making the proof")
    objective = request.objective
    yardstick = objective.net_of(problem).yardstick
    costs, reported = np.array(list(claims.values())).T

    def worst(bounds: Floats) -> float:
        return max(1.0, float(yardstick.ratios(costs, bounds).max()))

    ks, goal = np.array(list(claims)), worst(reported)
    multipliers, bounds = radii.best(
        problem, ks, costs - problem.constant, goal, solutions, allowance, request.settings.radii
    )
    allowance.report("Writing the proof")
    radius = np.zeros((len(claims), len(objective.weights)))
    radius[:, problem.beyond_help] = objective.unserved_charge
    for row, multiplier in zip(radius, multipliers):
        np.put(row, *problem.radii(multiplier))
    proof = Proof(sites, tuple(claims), radius, given.fingerprint(objective), goal, objective.within, objective.name)
    if isinstance(problem, Grouped):
        group, detour = np.zeros(radius.shape[1], np.uint32), np.zeros(radius.shape[1])
        group[problem.members], detour[problem.members] = problem.group, problem.detour
        proof = replace(proof, group=group, detour=detour)
    if request.closure:
        proof = replace(proof, keep=np.array(request.instance.existing, str))
    proof.write(Path(request.proof))
    return worst(np.maximum(0.0, bounds + problem.constant))
