"""The steps that every command on an instance goes through: read, check the output, solve, show, save."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from ..core import files
from ..inputs.recognise import read
from ..instance import Instance, territory
from ..models.errors import InputError
from ..output import saving
from ..request import site_count
from ..results import Result
from ..solvers import warmup
from ..solvers.runtime.workers import WorkersLost
from . import terminal

CONNECT_SECONDS = 10


def open_instance(source: dict[str, Any], quiet: bool) -> Instance:
    instance = read(**source)
    if not quiet:
        terminal.say(f"Read {instance.description}")
    for note in instance.notes:
        terminal.say(f"Note: {note}")
    return instance


def run(
    instance: Instance,
    kind: str,
    solve: Callable[..., Result],
    *,
    json: bool,
    out: Path | None,
    quiet: bool,
    details: bool = False,
    **arguments: Any,
) -> None:
    """Call `solve(instance, **arguments)`. The result is shown before it is saved, so a full disk loses nothing."""
    if out:
        files.check_writable([out / name for name in saving.names(kind)], territory(instance).sources)
    for name in {"k", "max_k", "l"} & arguments.keys():  # a wrong k should not have to wait for the compiler
        if arguments[name] is not None and "site_weights" not in arguments:
            with _about(instance):
                site_count(instance, arguments[name], name)
    if not warmup.is_compiled():
        if not quiet:
            terminal.say("Compiling the solvers for this machine. That takes some seconds, and happens only once.")
        warmup.compile_all()
    try:
        with _about(instance), terminal.progress(quiet) as progress:
            result = solve(instance, progress=progress, **arguments)
    except WorkersLost as error:
        terminal.say(f"Error: {error} With --out, the same command goes on from the k that were finished.")
        raise typer.Exit(1) from None
    if json:
        print(result.to_json(), flush=True)
    else:
        terminal.show(result, details=details)
    if out:
        *others, report = result.save(out)
        if not quiet:
            terminal.say(f"Wrote {', '.join(path.name for path in others)} and the report: {report}")


@contextmanager
def _about(instance: Instance) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{territory(instance).sources[0]}: {error}") from None


@contextmanager
def spread(scheduler: str | None, out: Path | None, quiet: bool) -> Iterator[dict[str, Any]]:
    """The arguments that put separate k on a cluster, and keep the finished ones."""
    checkpoint = out / ".unfinished" if out else None
    if checkpoint and checkpoint.is_dir() and not quiet:
        terminal.say(
            f"Found an unfinished run in {out}. Its finished k are used if the input and options are the same."
        )
    if scheduler is None:
        yield {"checkpoint": checkpoint}
        return
    try:
        from distributed import Client

        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except ImportError:
        raise InputError("--scheduler needs Dask. Install the package with its extra: pip install '.[dask]'") from None
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
    with client:
        if not client.nthreads() and not quiet:
            terminal.say("The cluster has no workers yet; waiting for one.")
        yield {"checkpoint": checkpoint, "executor": client}
