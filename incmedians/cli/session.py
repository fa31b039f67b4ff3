"""The steps that every command on an instance goes through: read, check the output, solve, show, save."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import typer

from ..core import files
from ..inputs.options import INPUT_OPTIONS
from ..inputs.recognise import read_with_progress
from ..instance import Instance, territory_of
from ..models.errors import InputError
from ..output import saving
from ..results import Result
from ..solvers.runtime.allowance import Allowance
from ..solvers.runtime.threads import at_most
from ..solvers.runtime.workers import WorkersLost
from . import terminal

CONNECT_SECONDS = 10


@dataclass
class Session:
    """What to read, and how to show the result."""

    source: dict[str, Any]
    json: bool = False
    out: Path | None = None
    quiet: bool = False
    details: bool = False
    threads: int | None = None  # for reading and saving too
    asked: dict[str, Any] = field(default_factory=dict)  # options for the record that the job gets in another form

    @classmethod
    def taking(cls, arguments: dict[str, Any]) -> Session:
        """Removes its own from a command's arguments."""
        source = {name: value for name in ("path", *INPUT_OPTIONS) if (value := arguments.pop(name, None)) is not None}
        own = arguments.keys() & {"json", "out", "quiet", "details"}
        threads = max(0, arguments.get("jobs") or 0) or None  # the job itself refuses a wrong number
        return cls(source, threads=threads, **{name: arguments.pop(name) for name in own})

    def tell(self, text: str) -> None:
        if not self.quiet:
            terminal.say(text)

    @cached_property
    def instance(self) -> Instance:
        with at_most(self.threads), terminal.progress(self.quiet) as progress:
            instance = read_with_progress(progress=progress, **self.source)
        self.tell(f"Read {instance.description}")
        for note in instance.notes:
            terminal.say(f"Note: {note}")
        return instance

    def run(self, kind: str, job: Callable[..., Result], **arguments: Any) -> None:
        """Call `job(instance, **arguments)`. The result is shown before it is saved, so a full disk loses nothing."""
        instance = self.instance
        proof = arguments.get("proof")
        outputs = [self.out / name for name in saving.names(kind)] if self.out else []
        if proof and proof.resolve() in map(Path.resolve, outputs):
            raise InputError(f"--out writes {proof} too. Give --proof another name, such as proof.npz.")
        files.check_writable([proof] if proof else [], territory_of(instance).sources)
        if self.out:
            saving.check(kind, self.out, territory_of(instance).sources)
        # A first Ctrl-C ends the search at most. The result is still shown and saved.
        with Allowance().catching_interrupts(), at_most(self.threads):
            try:
                with self._naming_the_input(), terminal.progress(self.quiet) as progress:
                    result = job(instance, progress=progress, **arguments)
            except WorkersLost as error:
                terminal.say(f"Error: {error} With --out, the same command goes on from the k that were finished.")
                raise typer.Exit(1) from None
            if self.asked and result.run:
                result = replace(result, run=replace(result.run, options=result.run.options | self.asked))
            self._present(result, proof)

    def _present(self, result: Result, proof: Path | None) -> None:
        if self.json:
            print(result.to_json(), flush=True)
        else:
            terminal.show(result, details=self.details)
        if proof and getattr(result, "proof_ratio", None) != math.inf:
            same = "input options and rules" if result.rules else "input options"
            self.tell(f"Wrote the proof. To check it, with the same {same}: incmedians verify {proof} INPUT")
        if self.out:
            with terminal.progress(
                self.quiet, "The files are being written; a second Ctrl-C gives that up."
            ) as progress:
                *others, report = saving.save(result, self.out, progress, lambda text: terminal.say(f"Note: {text}"))
            self.tell(f"Wrote {', '.join(path.name for path in others)} and the report: {report}")

    def run_for_each_k(self, kind: str, job: Callable[..., Result], scheduler: str | None, **arguments: Any) -> None:
        """`run`, for a job that can put separate k on a cluster, and keep the finished ones."""
        checkpoint = self.out / ".unfinished" if self.out else None
        if checkpoint and checkpoint.is_dir():
            self.tell(
                f"Found an unfinished run in {self.out}. Its finished k are used if the input and options are the same."
            )
        with self._cluster(scheduler) as client:
            self.run(kind, job, checkpoint=checkpoint, executor=client, **arguments)

    @contextmanager
    def _naming_the_input(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{territory_of(self.instance).sources[0]}: {error}") from None

    @contextmanager
    def _cluster(self, scheduler: str | None) -> Iterator[Any]:
        if scheduler is None:
            yield None
            return
        try:
            from distributed import Client

            client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install the package with its extra: pip install ".[dask]"'
            ) from None
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"no Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its tracebacks would bury our reason
        with client:
            if not client.nthreads():
                self.tell("The cluster has no workers yet; waiting for one.")
            yield client
