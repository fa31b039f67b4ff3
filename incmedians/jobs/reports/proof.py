"""Writing the proof of a plan or of one set, from the Lagrange multipliers that the search has left behind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...proofs import checker, filled, given
from ...proofs.file import Proof
from ...request import Request, Restriction
from ...solvers import radii
from ...solvers.arrays import Floats
from ...solvers.capacities.costing import Capacitated
from ...solvers.centers.covers import Quota
from ...solvers.centers.sets import weighed
from ...solvers.medians.solution import Solution
from ...solvers.problem.groups import Grouped
from ...solvers.problem.problem import Problem
from ...solvers.problem.ratios import Yardstick
from ...solvers.ruled.costing import Costing
from ...solvers.ruled.exact import certified
from ...solvers.runtime.allowance import GRACE, Allowance
from ...solvers.runtime.threads import in_threads
from ...stages import Budget, Priced
from ..searches import centers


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
    if request.objective.is_bottleneck:
        own = [(Quota.free(k, problem.n), *claim, solutions[k]) for k, claim in claims.items()]
        return _write_worst(request, sites, own, (), allowance)
    objective = request.objective
    yardstick = objective.net_of(problem).yardstick
    costs, reported = np.array(list(claims.values())).T
    ks, goal = np.array(list(claims)), yardstick.worst(costs, reported)
    multipliers, bounds = radii.best(
        problem, ks, costs - problem.constant, goal, solutions, allowance, request.settings.radii
    )
    _save(request, _proof(request, problem, sites, tuple(claims), multipliers, goal, allowance))
    return yardstick.worst(costs, np.maximum(0.0, bounds + problem.constant))


def _save(request: Request, proof: Proof) -> None:
    assert request.proof is not None
    keep = np.array(request.instance.existing, str) if request.closure else None
    replace(proof, keep=keep).write(Path(request.proof))


class Claim(NamedTuple):
    """Under money or rules: the first k sites have this net cost, opening costs included, beside this bound."""

    step: Restriction
    k: int
    cost: float
    bound: float
    solution: Solution


def write_ruled(
    request: Request, costing: Costing, sites: tuple[str, ...], claims: Sequence[Claim], allowance: Allowance
) -> float | None:
    """`write` under money or rules, where each row has a multiplier too."""
    if request.proof is None:
        return None
    steps = [claim.step for claim in claims]
    if request.objective.is_bottleneck:
        own = [(centers.quota_of(claim.step), claim.cost, claim.bound, claim.solution) for claim in claims]
        return _write_worst(request, sites, own, steps, allowance)
    problem = costing.problem
    net = request.objective.net_of(problem)
    stage = steps[0].stage
    costs = np.array([claim.cost for claim in claims])

    def worst(bounds: Floats) -> float:
        if isinstance(stage, Priced):
            return Yardstick().worst(costs + net.unavoidable, bounds + net.unavoidable)
        return net.yardstick.worst(costs, bounds)

    bounds, saddles, duals = zip(*(certified(costing, claim.step.choice, claim.solution) for claim in claims))
    multipliers = [saddle.multiplier for saddle in saddles]
    more = _carried(request, costing, sites, claims, multipliers) if isinstance(costing, Capacitated) else {}
    goal = worst(np.array([claim.bound for claim in claims]))
    proof = replace(
        _proof(request, problem, sites, tuple(claim.k for claim in claims), multipliers, goal, allowance),
        multiplier=np.concatenate(duals),
        budget=np.array([step.stage.limit for step in steps]) if type(stage) is Budget else None,
        phases=np.array([one.limit for one in request.stages]) if type(stage) is Budget else None,
        travel_cost=stage.rate if isinstance(stage, Priced) else None,
        **_terms(request, steps),
        **more,
    )
    _save(request, proof)
    return worst(np.maximum(0.0, np.array(bounds) + problem.constant))


def _terms(request: Request, steps: Sequence[Restriction]) -> dict[str, Any]:
    return {
        "step": np.array([step.number for step in steps]),
        "rules": np.array(request.rules.kinds, str) if request.rules else None,
        "terms": given.terms(request.territory, steps),
    }


def _write_worst(
    request: Request,
    sites: tuple[str, ...],
    claims: Sequence[tuple[Quota, float, float, Solution]],
    steps: Sequence[Restriction],
    allowance: Allowance,
) -> float:
    """For the longest trip: weights on the customers for each quota, given its cost, its bound and its solution."""
    trips, objective = centers.trips_for(request), request.objective
    quotas, costs, bounds, solutions = zip(*claims)
    part = allowance.part(at_least=GRACE)
    searches = in_threads(lambda own: weighed(trips, own[0], own[1], request.seed, part), zip(quotas, solutions))
    weights = np.zeros((len(searches), len(objective.weights)))
    for row, search in zip(weights, searches):
        row[trips.problem.customers[search.customer[: len(search.evidence.weight)]]] = search.evidence.weight
    # A little less, since the checker may find a distance with other last bits.
    longest = np.minimum([search.shown for search in searches], costs).clip(max=checker.HUGE) * (1 - 1e-10)
    ks = tuple(quota.size for quota in quotas)
    reported = Yardstick().worst(costs, bounds)
    proof = Proof(sites, ks, weights, given.fingerprint(objective), reported, None, objective.name, longest=longest)
    if steps:  # the last two rows are the count, of which the first has the multiplier 1
        duals = np.concatenate([[*search.evidence.dual, 1.0, 0.0] for search in searches])
        proof = replace(proof, multiplier=duals, **_terms(request, steps))
    _save(request, proof)
    return Yardstick().worst(costs, longest)


def _carried(
    request: Request,
    costing: Capacitated,
    sites: tuple[str, ...],
    claims: Sequence[Claim],
    multipliers: Sequence[Floats],
) -> dict[str, Any]:
    """The arrays that a proof has under capacities: assignments for each k and for today, and the sites' prices."""
    territory, depots = request.territory, costing.depots
    ids = filled.limited_sites(territory)
    place = np.full(len(territory.sites) + 1, -1)  # the last is for column −1, which means no site
    place[territory.columns(ids)] = np.arange(len(ids))
    flows, amounts = [], []
    for t, k in enumerate([*(claim.k for claim in claims), 0]):
        parts = territory.served(sites[:k]).parts
        assert parts is not None and territory.capacities is not None
        parts = parts.only(np.flatnonzero(place[parts.column] >= 0))
        flows.append(np.array([np.full(len(parts.row), t), parts.row, place[parts.column]], np.uint32))
        load = np.bincount(parts.column, parts.weight)[parts.column]  # rounding may have overfilled a tiny site
        amounts.append(parts.weight * np.minimum(1.0, territory.capacities[parts.column] / load))
    today = costing.plain_saddle().multiplier
    first_radius = np.zeros(len(territory.weights))
    first_radius[costing.problem.beyond_help] = request.objective.unserved_charge
    np.put(first_radius, *costing.problem.radii(today))
    numbers = territory.without_capacities.numbers(ids)
    price = np.array([depots.gains(own / depots.weight)[1][numbers] for own in (*multipliers, today)])
    return {"flow": np.hstack(flows), "amount": np.concatenate(amounts), "price": price, "first_radius": first_radius}


def _proof(
    request: Request,
    problem: Problem,
    sites: tuple[str, ...],
    ks: tuple[int, ...],
    multipliers: Sequence[Floats],
    reported: float,
    allowance: Allowance,
) -> Proof:
    allowance.report("Writing the proof")
    objective = request.objective.without_capacities
    radius = np.zeros((len(ks), len(objective.weights)))
    radius[:, problem.beyond_help] = objective.unserved_charge
    for row, multiplier in zip(radius, multipliers):
        np.put(row, *problem.radii(multiplier))
    proof = Proof(sites, ks, radius, given.fingerprint(objective), reported, objective.within, objective.name)
    proof = replace(proof, power=None if objective.power == 1 else objective.power)
    if not isinstance(problem, Grouped):
        return proof
    group, detour = np.zeros(radius.shape[1], np.uint32), np.zeros(radius.shape[1])
    group[problem.members], detour[problem.members] = problem.group, problem.detour
    return replace(proof, group=group, detour=detour)
