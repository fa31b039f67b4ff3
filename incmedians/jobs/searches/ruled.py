"""The searches under money and rules: the best set for each step, and a nested plan."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...models.errors import InputError
from ...request import Request, Restriction, counts_up_to
from ...solvers.arrays import Indices
from ...solvers.capacities import exchanges
from ...solvers.capacities.costing import Capacitated
from ...solvers.capacities.depots import Depots
from ...solvers.medians.heuristics.incumbent import TOLERANCE
from ...solvers.medians.solution import Solution
from ...solvers.problem.groups import Grouped
from ...solvers.problem.problem import Problem
from ...solvers.ruled import exact, greedy
from ...solvers.ruled.costing import Costing
from ...solvers.ruled.curve import RuledCurve
from ...solvers.ruled.nearest import Nearest
from ...solvers.ruled.plans import Chain, Plans
from ...solvers.runtime.allowance import GRACE, Allowance, Status, status_of
from ...solvers.runtime.threads import one_blas_thread
from ...solvers.runtime.workers import Workers
from ...stages import Count, Priced
from . import obeying, orders
from .grouped import for_the_engines
from .setup import before_the_report, checkpoint_for, problem_for

OWN_SHARE = 0.85  # of the time, for the question itself. The rest is for the same question without its rules.
QUICK_EFFORT = 0.3  # of the usual work, for the method "heuristic"
FLOW_SECONDS = 1e-7  # to measure a step under capacities: for each pair, and five times for each customer
COMPARING_EFFORT = 2  # for a set without the rules


@dataclass(frozen=True, kw_only=True)
class FoundRuled:
    """The fields without a word here are those of `FoundOrder`."""

    costing: Costing
    is_whole: bool  # whether the problem has every customer, and not a sample or groups
    steps: Sequence[Restriction]  # those that count
    solutions: Sequence[Solution]  # for each of them, with true costs. Those and the bounds include opening costs.
    undecided: set[int]  # this and the next are as in `Obeyable`
    conflicts: list[str]
    stop: Status | None
    without_rules: Sequence[Indices] = ()  # a set for each step that counts, if there are rules and there was time

    # Of a plan.
    closing: tuple[Chain, bool] = (), False  # the sets of reverse greedy, and whether there was time for that
    order: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    sizes: Sequence[int] = ()  # the sites so far, at each step that counts
    greedy_costs: Sequence[float] = ()  # likewise, if the greedy order obeys
    ratio_lower_bound: float = 1.0

    @property
    def problem(self) -> Problem:
        return self.costing.problem


@contextmanager
def searching(request: Request, allowance: Allowance, job: str) -> Iterator[tuple[RuledCurve, FoundRuled]]:
    """A curve of the steps that count, whose workers last as long as the block; and what is found so far."""
    allowance.report("Finding a first choice")
    obeying.require_some_step(request, allowance)
    may_group = request.method not in ("optimal", "milp") and request.territory.capacities is None
    plain = replace(request, objective=request.objective.without_capacities)
    whole = problem_for(plain, allowance, every_k=True, may_group=may_group)
    problem = whole or plain.objective.sampled_problem(1, request.seed, request.settings.index)
    costing = _costing(request, problem)
    closing: tuple[Chain, bool] = (), False
    if request.closure and isinstance(costing, Capacitated):  # from all sites down, each flow starts near the last
        closing = exchanges.closing_chain(
            costing.depots, request.phases or (), allowance.part(share=0.25, at_least=GRACE)
        )
    steps, sets, undecided, conflicts = obeying.obeyable(request, costing, allowance, closing[0])
    choices = [step.choice if whole else step.choice._replace(unheld=0.0) for step in steps]
    store = checkpoint_for(
        request,
        problem,
        job,
        request.territory.capacities,
        *(part for one in choices for part in (*one.rows, one.opening)),
    )
    found = FoundRuled(
        costing=costing,
        is_whole=whole is not None and not isinstance(problem, Grouped),
        steps=steps,
        solutions=(),
        undecided=undecided,
        conflicts=conflicts,
        closing=closing,
        stop=None if whole else allowance.stop or Status.TIME_LIMIT,
    )
    blas = one_blas_thread() if isinstance(costing, Capacitated) else nullcontext()
    with blas, Workers[Costing](costing, request.executor) as workers:
        yield RuledCurve(workers, choices, sets, request.seed, store, request.settings.ruled), found


def _costing(request: Request, problem: Problem) -> Costing:
    territory = request.territory
    if territory.capacities is None:
        return Nearest(problem)
    capacity = territory.capacities[territory.columns(territory.without_capacities.candidates)]
    return Capacitated(Depots(problem, capacity, len(territory.candidates), request.objective.unserved_charge))


def _own_part(request: Request, curve: RuledCurve, allowance: Allowance) -> Allowance:
    problem, flows = curve.costing.problem, 0.0
    if isinstance(curve.costing, Capacitated):  # each step is assigned anew, from the input
        opened = sum(len(one.sites) + problem.n - curve.costing.n for one in curve.solutions)
        flows = FLOW_SECONDS * (5 * len(curve) * len(request.territory.customers) + opened * problem.pairs / problem.n)
    part = before_the_report(allowance, problem, len(curve), more=flows)
    return part.part(share=OWN_SHARE if request.rules else 1.0, at_least=GRACE)


def _greedy_work(request: Request) -> float:
    settings = request.settings.ruled
    return settings.asked_greedy_work if request.method == "greedy" else settings.greedy_work


def _greedy(
    request: Request, curve: RuledCurve, found: FoundRuled, allowance: Allowance, work: float = 0.0
) -> tuple[Chain | None, bool]:
    if request.closure:
        chain, is_greedy = found.closing
        return [sites for choice in curve.choices for sites in chain if len(sites) == choice.size], is_greedy
    rows = [choice.rows for choice in curve.choices]
    part = allowance.part(share=curve.costing.greedy_share, at_least=GRACE)
    return greedy.greedy_chain(curve.costing, rows, request.site_costs, part, work)


def settled(request: Request, curve: RuledCurve, found: FoundRuled, allowance: Allowance) -> FoundRuled:
    """With the curve's solutions. Those for groups or for a sample get the cost of all true trips."""
    stop = found.stop or allowance.cut_short
    curve.share_multipliers(allowance.part(at_least=GRACE))
    solutions = curve.judged(request.gap, stop)
    if found.is_whole:
        return replace(found, solutions=solutions, stop=stop)
    territory, net = request.territory, request.objective.net_of(curve.costing.problem)

    def restated(step: Restriction, one: Solution) -> Solution:
        cost = net.holding(step.choice.unheld).cost(territory.served(territory.ids(one.sites))) + float(
            step.choice.opening[one.sites].sum()
        )
        bound = 0.0 if step.choice.unheld else min(cost, max(0.0, one.bound + curve.costing.problem.constant))
        slack = request.gap if isinstance(step.stage, Priced) else net.yardstick.slack(cost, request.gap)
        return replace(one, cost=cost, bound=bound, status=status_of(bound, cost, slack, TOLERANCE, stop))

    allowance.report("Finding the true trips")
    solutions = list(map(restated, found.steps, solutions))
    if math.isinf(solutions[-1].cost):
        raise InputError(
            "the search stopped before it found sites that meet the request and reach every customer. There may be "
            "some. Let it run longer, or give --unserved-cost X."
        )
    return replace(found, solutions=solutions, stop=stop)


def best_sets(request: Request, allowance: Allowance) -> FoundRuled:
    with searching(request, allowance, "sets") as (curve, found):
        costing, gap = curve.costing, for_the_engines(request, found.problem).gap
        part = _own_part(request, curve, allowance)
        wants_greedy = len(curve) > 1 or (isinstance(costing, Capacitated) and not curve.choices[0].is_priced)
        if wants_greedy and (chain := _greedy(request, curve, found, part)[0]):
            curve.offer(chain)
        if request.method == "auto":
            curve.solve(gap, part)
        else:
            curve.refine({0: gap}, part, "Searching", QUICK_EFFORT)
        if request.method == "milp":
            [choice], [known] = curve.choices, curve.solutions
            curve.solutions = [exact.textbook(costing, choice, known, gap, part, curve.settings)]
        free = _sets_without_rules(request, curve, found, allowance) if request.rules and not allowance.stop else []
        curve.offer(free or [one.sites for one in curve.solutions])  # any that happen to obey
        curve.make_falling()
        curve.solutions = [_tidied(request, curve, t, allowance) for t in range(len(curve))]
        return replace(settled(request, curve, found, allowance), without_rules=free)


def _sets_without_rules(request: Request, curve: RuledCurve, found: FoundRuled, allowance: Allowance) -> list[Indices]:
    """From a limited search. The sets that obey are among those that need not."""
    allowance.report("Solving without the rules")
    free = _without_rules(request, curve, found)[1]
    gap = for_the_engines(request, found.problem).gap
    free.refine(dict.fromkeys(range(len(free)), gap), allowance, "Solving without the rules", COMPARING_EFFORT)
    return [one.sites for one in free.solutions]


def _without_rules(request: Request, curve: RuledCurve, found: FoundRuled) -> tuple[list[Restriction], RuledCurve]:
    """The steps that count, and a curve of them that starts from this one's sets."""
    steps = [Restriction.of(step.number, step.stage, None, request.objective) for step in found.steps]
    sets = [one.sites for one in curve.solutions]
    choices = [own.choice._replace(unheld=step.unheld) for own, step in zip(steps, curve.choices)]
    return steps, RuledCurve(curve.workers, choices, sets, request.seed, None, curve.settings)


def _tidied(request: Request, curve: RuledCurve, t: int, allowance: Allowance) -> Solution:
    """A set with the choices settled that no cost tells apart: money is not wasted, and trips are short."""
    one, choice = curve.solutions[t], curve.choices[t]
    if choice.size is None:
        [sites] = greedy.without_idle(curve.costing, [one.sites], [choice], request.site_costs)
        return replace(one, sites=sites)
    if isinstance(curve.costing, Capacitated):
        return one
    return request.objective.break_ties(curve.costing.problem, [one], allowance, request.settings, choice.rows.allow)[0]


def a_plan(request: Request, allowance: Allowance) -> FoundRuled:
    with searching(request, allowance, "plan") as (curve, found):
        found = _planned(request, curve, found, _own_part(request, curve, allowance))
        found = settled(request, curve, found, allowance)
        if request.rules and not allowance.stop:
            with suppress(InputError):  # a limited search may find no plan that serves everyone
                free = _plan_without_rules(request, curve, found, allowance)
                if all(step.choice.rows.allow(sites) for step, sites in zip(found.steps, free)):
                    free = [found.order[:size] for size in found.sizes]  # any difference is only that of two searches
                found = replace(found, without_rules=free)
    return found


def _planned(request: Request, curve: RuledCurve, found: FoundRuled, allowance: Allowance) -> FoundRuled:
    costing, problem, method, settings = curve.costing, found.problem, request.method, curve.settings
    gap = for_the_engines(request, problem).gap
    last = curve.solutions[-1].sites
    plans = Plans(curve, obeying.first_chain(request, costing, found.steps, allowance, last, found.closing[0]))
    chain, is_greedy = _greedy(request, curve, found, allowance, _greedy_work(request))
    if method == "greedy":
        if chain is None or math.isinf(costing.cost(curve.choices[0], chain[0])):
            obeying.refuse_greedy()
        plans = Plans(curve, chain)
    elif chain is not None:
        plans.add(chain)

    everywhere = range(len(curve))
    curve.share_multipliers(allowance)
    part = allowance.part(share=0.4 if costing.second_effort else 0.55)
    curve.refine(dict.fromkeys(everywhere, settings.rough_gap), part, "Bounding each step", 1)
    if costing.second_effort:
        part = allowance.part(share=0.3)
        curve.refine(dict.fromkeys(everywhere, settings.wide_gap), part, "Bounding each step", costing.second_effort)
    curve.share_multipliers(allowance)
    if problem.pairs <= request.settings.orders.small_pairs:
        curve.refine(dict.fromkeys(everywhere, 0.0), allowance.part(share=0.3), "Solving each step", 0.3)
    if method == "optimal":
        curve.solve(gap / 2, allowance.part(share=0.5))
    if method == "greedy":
        plans.tighten(gap, allowance)
    else:
        plans.polish(gap, allowance.part(share=0.5 if method == "optimal" else 1.0))
    least = plans.lower_bound(gap, allowance, is_brief=method != "optimal", keep=method != "greedy")

    steps = [step._replace(choice=choice) for step, choice in zip(found.steps, curve.choices)]
    order, sizes = _as_an_order(request, steps, costing, plans.best(curve.bounds)[0], allowance)
    curve.offer([order[:size] for size in sizes])
    costs = list(map(costing.cost, curve.choices, chain)) if chain and is_greedy and found.is_whole else []
    least = min(least, plans.ratio) if found.is_whole else 1.0
    return replace(found, order=order, sizes=sizes, greedy_costs=costs, ratio_lower_bound=least)


def _as_an_order(
    request: Request, steps: Sequence[Restriction], costing: Costing, chain: Chain, allowance: Allowance
) -> tuple[Indices, list[int]]:
    """One order for a chain, and how much of it each step has."""
    costs, rows = request.site_costs, [step.choice.rows for step in steps]
    is_counted = isinstance(steps[0].stage, Count)
    if not is_counted:
        chain = greedy.filled(costing, chain, rows, costs, allowance.part(at_least=GRACE))
        chain = greedy.without_idle(costing, chain, [step.choice for step in steps], costs)
    if not len(chain[-1]):  # no site helps, but a plan has at least one
        cheapest = next((f for f in np.argsort(costs, kind="stable")[:, None] if rows[-1].allow(f)), None)
        if cheapest is None:
            raise InputError("no site that the money buys and the rules allow helps anyone, so there is no plan.")
        chain = [*chain[:-1], cheapest]
    staying = chain[0] if request.closure else chain[0][:0]  # their order is never shown
    choose = greedy.by_true_savings(costing, costs, allowance.part(work=_greedy_work(request)))
    order, sizes = greedy.in_order(costing, chain, costs, choose, staying), [len(sites) for sites in chain]
    if not is_counted:
        return order, sizes

    def obeys(trial: Indices) -> bool:
        return all(own.allow(trial[:size]) for own, size in zip(rows, sizes))

    if isinstance(costing, Nearest):
        is_greedy = request.method == "greedy"
        order = request.objective.break_ties_in_order(
            costing.problem, order, allowance, is_greedy, request.settings, obeys
        )
    score = partial(greedy.value_for_money, costing, site_costs=costs)
    return obeying.past_the_phases(request, order, score, choose), sizes


def _plan_without_rules(request: Request, curve: RuledCurve, found: FoundRuled, allowance: Allowance) -> list[Indices]:
    """What the same command would plan without the rules, at the steps that count here."""
    method = "greedy" if request.method == "greedy" else "polished"
    plain = replace(request, rules=None, method=method, checkpoint=None)
    if isinstance(found.steps[0].stage, Count) and isinstance(curve.costing, Nearest):
        phases = request.phases and tuple(found.sizes)
        plain = replace(plain, stages=counts_up_to(len(found.order)), phases=phases)
        order = orders.order_on(plain, curve.costing.problem, allowance).order
        return [order[:size] for size in found.sizes]
    steps, free = _without_rules(request, curve, found)
    other = _planned(plain, free, replace(found, steps=steps), allowance)
    return [other.order[:size] for size in other.sizes]
