"""What the terminal shows: messages, progress, and results."""

from __future__ import annotations

import io
import sys
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

import typer

from ..models.errors import InputError, naming_flags
from ..output.printable import printable
from ..solvers.runtime import stopwatch
from ..solvers.runtime.allowance import Progress, is_interrupted
from .spelling import SPELL_OUT

if TYPE_CHECKING:
    from ..results import Result

QUIET_SECONDS = 5  # between progress lines, where there is no terminal to redraw
STOPPING = "The search has been told to stop. Its best answer follows; a second Ctrl-C gives that up."


def allow_any_encoding() -> None:
    """Spell out what a console or a pipe cannot take. On Windows, a pipe is seldom UTF-8."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)


def say(text: str) -> None:
    """Messages go to standard error, so that standard output holds nothing but the result."""
    print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def errors_as_messages() -> Iterator[None]:
    """End the command with one line and an exit code, where a traceback would not help the user."""
    try:
        with naming_flags():
            yield
    except InputError as error:
        say(f"Error: {error}")
        raise typer.Exit(2) from None
    except MemoryError:
        say("Error: the memory ran out. Use fewer candidate sites (--sites), or merge nearby customers in the input.")
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        say("Interrupted, with no result to show.")
        raise typer.Exit(130) from None


@contextmanager
def progress(quiet: bool, at_ctrl_c: str = STOPPING) -> Iterator[Progress | None]:
    """A callback for a job: it draws a bar on a terminal, and otherwise writes a line now and then."""
    if quiet:
        yield None
        return
    with _bar() if sys.stderr.isatty() else _log() as display:

        def report(stage: str, done: int, total: int | None) -> None:
            if is_interrupted():
                _say_once(at_ctrl_c)
            display(stage, done, total)

        def compiling(what: str) -> None:
            _say_once("Compiling the parts of the solver that this job needs. Each is compiled once on a machine.")
            report(what, 0, None)

        with stopwatch.telling(compiling):
            yield report


@cache
def _say_once(text: str) -> None:
    say(text)


@contextmanager
def _log() -> Iterator[Progress]:
    """A thread writes the latest line, so that a long stage which reports only its start is named too."""
    latest = "Starting"
    ended = threading.Event()

    def log(stage: str, done: int, total: int | None) -> None:
        nonlocal latest
        latest = f"{stage}: {done} of {total}" if total else stage

    def write() -> None:
        while not ended.wait(QUIET_SECONDS):
            say(latest)

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    try:
        yield log
    finally:
        ended.set()
        writer.join()


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        bars.SpinnerColumn("line" if console.options.ascii_only or console.legacy_windows else "dots"),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None)

        def update(stage: str, done: int, total: int | None) -> None:
            bar.tasks[0].total = total and total + 0.01  # rich stops the elapsed time once a bar is full
            bar.update(task, description=stage, completed=done)

        yield update


def show(result: Result, *, details: bool = False) -> None:
    """Print the result's table, and then its summary."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from ..output.views import view_of

    console = Console(width=None if sys.stdout.isatty() else 1000)

    def shown(text: str) -> str:
        """Spelling a symbol out makes it longer, so that is done before the columns are measured."""
        return text.encode(console.encoding, SPELL_OUT).decode(console.encoding)

    view = view_of(result)
    for place, columns in enumerate([view.columns(wide=details), *view.more_tables().values()]):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for column in columns:
            title = textwrap.fill(shown(column.title), max([13, *map(len, column.cells)]))
            table.add_column(
                Text(title), justify="left" if column.is_text else "right", overflow="fold", no_wrap=not column.is_text
            )
        for cells in zip(*(column.cells for column in columns)):
            table.add_row(*(Text(shown(cell)) for cell in cells))
        console.print(*[""] * bool(place), table)
    print("", *view.summary(), sep="\n", flush=True)
