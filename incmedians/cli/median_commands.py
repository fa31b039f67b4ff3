"""The commands that take an instance. Each imports what it needs, so that `--help` loads neither numba nor Pyomo."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ..models.errors import InputError
from .options import Gap, Jobs, Json, MaxK, Out, Quiet, Scheduler, Seed, TargetMean, TimeLimit, Within, command

K = Annotated[int | None, typer.Option("-k", metavar="K", help="New sites to open. [default: an OR-Library file's p]")]
Details = Annotated[bool, typer.Option("--details", help="Show every column that the report has.")]


@command("plan", reads=True)
def plan(
    source: dict[str, Any],
    max_k: MaxK = None,
    method: Annotated[
        Literal["polished", "optimal", "doubling", "randomized", "greedy"],
        typer.Option(help="'optimal' proves that no order is better; 'doubling' and 'randomized' are the paper's."),
    ] = "polished",
    phases: Annotated[str | None, typer.Option(metavar="K,K", help="Let only these k count, as in 5,10,20.")] = None,
    within: Within = None,
    target_mean: TargetMean = None,
    details: Details = False,
    json: Json = False,
    out: Out = None,
    time_limit: TimeLimit = None,
    gap: Gap = 0.0,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Find an opening order that is near-optimal at every k."""
    from ..jobs.plan import incremental_medians
    from .workflow import open_instance, run, spread

    try:
        ks = None if phases is None else [int(k) for k in phases.split(",") if k.strip()]
    except ValueError:
        raise InputError(f"--phases takes whole numbers with commas, as in 5,10,20; it is {phases!r}.") from None
    instance = open_instance(source, quiet)
    with spread(scheduler, out, quiet) as workers:
        run(
            instance, "plan", incremental_medians, json=json, out=out, quiet=quiet, details=details,
            max_k=max_k, method=method, phases=ks, within=within, target_mean=target_mean,
            time_limit=time_limit, gap=gap, seed=seed, jobs=jobs, **workers,
        )  # fmt: skip


@command("solve", reads=True)
def solve(
    source: dict[str, Any],
    k: K = None,
    method: Annotated[
        Literal["auto", "milp", "heuristic"], typer.Option(help="'milp' is the whole textbook model in HiGHS.")
    ] = "auto",
    relax: Annotated[bool, typer.Option("--relax", help="Solve the LP relaxation instead.")] = False,
    write_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the model, as .lp or .mps.")
    ] = None,
    within: Within = None,
    json: Json = False,
    out: Out = None,
    time_limit: TimeLimit = None,
    gap: Gap = 0.0,
    seed: Seed = 0,
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Find the best k sites, with proof."""
    from ..jobs.fractional import fractional_k_median
    from ..jobs.medians import k_median
    from ..jobs.own_models import write
    from .terminal import say
    from .workflow import open_instance, run

    if relax and (method == "heuristic" or within is not None):
        raise InputError("--relax solves an LP, to which --method heuristic and --within do not apply.")
    instance = open_instance(source, quiet)
    if k is None and instance.default_k is None:
        raise InputError(f"say how many sites to open, with -k: between 1 and {len(instance.candidates):,}.")
    if write_model:
        write(instance, k, write_model, relax=relax)
        if not quiet:
            say(f"Wrote the model to {write_model}. Customers and sites are numbered from 0, in the input's order.")
    shared: dict[str, Any] = {
        "json": json,
        "out": out,
        "quiet": quiet,
        "time_limit": time_limit,
        "seed": seed,
        "jobs": jobs,
    }
    if relax:
        run(instance, "relaxation", fractional_k_median, k=k, method=method, **shared)
    else:
        run(instance, "solve", k_median, k=k, method=method, gap=gap, within=within, **shared)


@command("curve", reads=True)
def curve(
    source: dict[str, Any],
    max_k: MaxK = None,
    within: Within = None,
    target_mean: TargetMean = None,
    details: Details = False,
    json: Json = False,
    out: Out = None,
    time_limit: TimeLimit = None,
    gap: Gap = 0.0,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Find the best k sites for every k, each on its own."""
    from ..jobs.medians import k_median_curve
    from .workflow import open_instance, run, spread

    instance = open_instance(source, quiet)
    with spread(scheduler, out, quiet) as workers:
        run(
            instance, "curve", k_median_curve, json=json, out=out, quiet=quiet, details=details,
            max_k=max_k, within=within, target_mean=target_mean,
            time_limit=time_limit, gap=gap, seed=seed, jobs=jobs, **workers,
        )  # fmt: skip


@command("fractional", reads=True)
def fractional(
    source: dict[str, Any],
    max_k: MaxK = None,
    method: Annotated[
        Literal["auto", "textbook", "doubling", "averaged"],
        typer.Option(help="'textbook' is the whole LP; 'doubling' and 'averaged' are the paper's chains."),
    ] = "auto",
    json: Json = False,
    out: Out = None,
    time_limit: TimeLimit = None,
    gap: Gap = 0.0,
    seed: Seed = 0,
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Find the incremental fractional median of least ratio."""
    from ..jobs.fractional import fractional_incremental_medians
    from .workflow import open_instance, run

    run(
        open_instance(source, quiet), "fractional", fractional_incremental_medians, json=json, out=out, quiet=quiet,
        max_k=max_k, method=method, time_limit=time_limit, gap=gap, seed=seed, jobs=jobs,
    )  # fmt: skip


@command("size-competitive", reads=True)
def size_competitive(
    source: dict[str, Any],
    max_k: MaxK = None,
    method: Annotated[
        Literal["doubling", "randomized"], typer.Option(help="The bidder: at most 4k sites, or ek on average.")
    ] = "doubling",
    offline: Annotated[
        Literal["exact", "greedy"],
        typer.Option(help="'greedy' takes polynomial time, and up to O(log m) times the sites."),
    ] = "exact",
    site_weights: Annotated[
        str | None, typer.Option(metavar="FILE", help="A weight for each site; k is then a budget.")
    ] = None,
    json: Json = False,
    out: Out = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    quiet: Quiet = False,
) -> None:
    """Find nested sets, each no dearer than the best k sites."""
    from ..paper import bidding
    from ..paper import offline as solvers
    from ..paper.size_competitive import size_competitive_medians
    from .workflow import open_instance, run

    instance, more = open_instance(source, quiet), dict[str, Any]()
    if site_weights is not None:
        from ..inputs.kinds.sides import with_site_weights

        instance, more["site_weights"] = with_site_weights(instance, site_weights)
    run(
        instance, "nested", size_competitive_medians, json=json, out=out, quiet=quiet, max_k=max_k,
        bidder=bidding.randomized_bidder(seed) if method == "randomized" else bidding.doubling_bidder(),
        offline=solvers.greedy_solver(instance) if offline == "greedy" else solvers.exact_solver(seed),
        time_limit=time_limit, **more,
    )  # fmt: skip


@command("kl-medians", reads=True)
def kl(
    source: dict[str, Any],
    k: Annotated[int, typer.Option("-k", metavar="K", help="The size of the small set.")],
    l: Annotated[int, typer.Option("-l", metavar="L", help="The size of the large set.")],
    json: Json = False,
    out: Out = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    quiet: Quiet = False,
) -> None:
    """Find k sites within l sites, both near-optimal."""
    from ..paper.kl import kl_medians
    from .workflow import open_instance, run

    instance = open_instance(source, quiet)
    run(instance, "kl-medians", kl_medians, json=json, out=out, quiet=quiet, k=k, l=l, time_limit=time_limit, seed=seed)
