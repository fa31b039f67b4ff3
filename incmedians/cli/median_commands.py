"""The commands that take an instance. Each imports its job itself, so that `--help` loads neither numba nor Pyomo."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs.options import INPUT_OPTIONS, flag
from ..models.errors import InputError
from ..options import METHODS, Group, Option, choice, switch
from .registry import Function, argument, command, declared

if TYPE_CHECKING:
    from .session import Session

PLANNING, RESEARCH = "Planning", "The paper's medians"
SHARES = "at_least_per_area at_most_per_area"
EVERY_K = f"max_k budgets {SHARES} objective power within target_mean target_share details gap jobs scheduler"


def on_instance(name: str, heading: str, example: str, shared: str, **own: Option) -> Callable[[Function], Function]:
    """Register a command that reads an instance. It is called with a `Session`, and the options that are left.

    `shared` names options that are declared for all jobs.
    """
    path = argument("INPUT", "Points, a matrix, pairs or a graph.")

    def register(function: Function) -> Function:
        def start(**arguments: Any) -> None:
            from .session import Session

            function(Session.taking(arguments), **arguments)

        start.__doc__ = function.__doc__
        reading = {option: one for option, one in INPUT_OPTIONS.items() if option != "proposed" or name == "evaluate"}
        options = {"path": path} | own | declared(f"{shared} out json quiet time_limit seed") | reading
        return command(name, heading, example, **options)(start)

    return register


@on_instance("plan", PLANNING, "towns.csv --max-k 12 --out results", f"{EVERY_K} phases proof", method=METHODS["plan"])
def plan(session: Session, phases: str | None, budgets: str | None, **options: Any) -> None:
    """Find an opening order that is near-optimal at every k."""
    from ..jobs.plan import incremental_medians

    session.run_for_each_k("plan", incremental_medians, phases=_phases(phases), budgets=amounts(budgets), **options)


def _phases(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(k) for k in text.split(",") if k.strip()]
    except ValueError:
        raise InputError(f"--phases takes whole numbers with commas, as in 5,10,20; it is {text!r}.") from None


def amounts(text: str | None) -> list[float] | None:
    if text and re.search(r"\d,0\d", text):
        raise InputError(f"in --budgets {text!r}, each comma starts another budget. Leave out marks for thousands.")
    try:
        return None if text is None else [float(amount) for amount in text.split(",") if amount.strip()]
    except ValueError:
        raise InputError(f"--budgets takes plain numbers with commas, as in 20,50,100; it is {text!r}.") from None


@on_instance(
    "solve",
    PLANNING,
    "times.csv --demand patients.csv -k 5",
    f"k budget travel_cost {SHARES} objective power within gap jobs proof",
    method=METHODS["solve"],
    relax=switch(Group.SEARCH, "Solve the LP relaxation instead.", "--relax"),
    write_model=Option(Group.OUTPUT, Path, "FILE", "Also write the model, as .lp or .mps."),
)
def solve(
    session: Session,
    relax: bool,
    write_model: Path | None,
    proof: Path | None,
    **options: Any,
) -> None:
    """Find the best k sites, with proof."""
    from ..instance import territory_of
    from ..jobs import fractional, medians, own_models
    from ..objectives import objective_for

    goal = {name: options[name] for name in ("objective", "within", "power")}
    if relax and (options["method"] == "heuristic" or proof):
        raise InputError("--relax solves an LP, to which --method heuristic and --proof do not apply.")
    terms = {name: options.pop(name) for name in ("budget", "travel_cost", *SHARES.split())}
    if relax and (given := [name for name, value in terms.items() if value is not None]):
        raise InputError(f"--relax takes no {flag(given[0])}. For that LP, use k_median_model in Python.")
    if relax and options.pop("power") != 1:
        raise InputError("--relax takes no --power. For that LP, use k_median_model in Python.")
    if proof and write_model and proof.resolve() == write_model.resolve():
        raise InputError("--proof and --write-model name the same file. Give each its own.")
    instance = session.instance
    if all(one is None for one in (options["k"], instance.default_k, terms["budget"], terms["travel_cost"])):
        money = ", or give --budget or --travel-cost" * (territory_of(instance).site_costs is not None)
        raise InputError(f"say how many sites to open, with -k: between 1 and {len(instance.candidates):,}{money}.")
    if relax:  # so that no model is written for a request that is then refused
        objective_for(instance, goal["objective"], goal["within"], reports_share=False, needs_sum=True)
    if write_model:
        own_models.write(instance, options["k"], write_model, relax=relax, **goal, **terms)
        session.tell(
            f"Wrote the model to {write_model}. Customers and sites are numbered from 0, in the input's order."
        )
    if relax:
        session.run("relaxation", fractional.fractional_k_median, **options)
    else:
        session.run("solve", medians.k_median, proof=proof, **terms, **options)


@on_instance("curve", PLANNING, "towns.csv --max-k 20 --target-mean 15", EVERY_K)
def curve(session: Session, budgets: str | None, **options: Any) -> None:
    """Find the best k sites for every k, each on its own."""
    from ..jobs.medians import k_median_curve

    session.run_for_each_k("curve", k_median_curve, budgets=amounts(budgets), **options)


@on_instance(
    "evaluate",
    PLANNING,
    "towns.csv --proposed ours.csv --out results",
    f"{SHARES} objective power within details gap jobs proof",
    in_order=switch(Group.QUESTION, "Judge the list as a roll-out, at every step.", "--in-order"),
)
def evaluate(session: Session, **options: Any) -> None:
    """Judge a list of sites against the best, or report on today's service."""
    from ..jobs import evaluation

    session.run("evaluation", evaluation.evaluate, **options)


@on_instance(
    "close",
    PLANNING,
    "towns.csv --existing-file open.csv --max-k 5",
    "objective power within phases details gap jobs scheduler proof",
    max_k=Option(Group.QUESTION, int, "K", "Sites to close. [default: as many as can, but at most 50]"),
    keep=Option(Group.SITES, list[str], "ID,ID", "Sites that stay open."),
    method=METHODS["closing"],
)
def close(session: Session, phases: str | None, keep: list[str] | None, **options: Any) -> None:
    """Find an order of closing that is near-optimal at every k."""
    from ..jobs.closing import closing_order

    session.run_for_each_k("closing", closing_order, phases=_phases(phases), keep=keep or (), **options)


@on_instance(
    "fractional", RESEARCH, "towns.csv --max-k 10", "max_k objective within gap jobs", method=METHODS["fractional"]
)
def fractional(session: Session, **options: Any) -> None:
    """Find the incremental fractional median of least ratio."""
    from ..jobs.fractional import fractional_incremental_medians

    session.run("fractional", fractional_incremental_medians, **options)


@on_instance(
    "size-competitive",
    RESEARCH,
    "towns.csv --max-k 10 --method randomized",
    "max_k objective within",
    method=choice(Group.SEARCH, "The bidder: at most 4k sites, or ek on average.", "doubling", "randomized"),
    offline=choice(
        Group.SEARCH, "'greedy' takes polynomial time, and up to O(log m) times the sites.", "exact", "greedy"
    ),
    site_weights=Option(Group.SITES, str, "FILE", "A weight for each site; k is then a budget."),
)
def size_competitive(
    session: Session, method: str, offline: str, site_weights: str | None, seed: int, **options: Any
) -> None:
    """Find nested sets, each no dearer than the best k sites."""
    from ..inputs.kinds.sides import with_site_weights
    from ..paper.bidding import doubling_bidder, randomized_bidder
    from ..paper.offline import exact_solver, greedy_solver
    from ..paper.size_competitive import size_competitive_medians

    session.asked = {
        "method": method,
        "offline": offline,
        "seed": seed,
        "site_weights": site_weights and Path(site_weights).name,
    }
    if site_weights is not None:
        session.instance, options["site_weights"] = with_site_weights(session.instance, site_weights)
    bidder = randomized_bidder(seed) if method == "randomized" else doubling_bidder()
    solver = greedy_solver(session.instance) if offline == "greedy" else exact_solver(seed)
    session.run("nested", size_competitive_medians, bidder=bidder, offline=solver, **options)


@on_instance(
    "kl-medians",
    RESEARCH,
    "towns.csv -k 3 -l 8",
    "",
    k=Option(Group.QUESTION, int, "K", "The size of the small set.", ..., ("-k",)),
    l=Option(Group.QUESTION, int, "L", "The size of the large set.", ..., ("-l",)),
)
def kl(session: Session, **options: Any) -> None:
    """Find k sites within l sites, both near-optimal."""
    from ..paper.kl import kl_medians

    session.run("kl-medians", kl_medians, **options)
