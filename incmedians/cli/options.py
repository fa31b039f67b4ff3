"""The options that commands share."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"incmedians {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """One opening order for sites that is near-optimal at every k, with proof. Start with: incmedians plan FILE"""


def option(kind: Any, metavar: str | None, text: str, *flags: str) -> Any:
    return Annotated[kind, typer.Option(*flags, metavar=metavar, help=text, show_default=False)]


Input = Annotated[str, typer.Argument(metavar="INPUT", help="Points, a matrix, pairs or a graph.", show_default=False)]
MaxK = Annotated[int | None, typer.Option(metavar="K", help="New sites to plan for. [default: all, but at most 50]")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Also write the result's files to this folder.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same answer.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop then, with the best so far and a bound.")
]
Gap = Annotated[float, typer.Option(metavar="FRACTION", help="Stop once the proof is this near, as in 0.001.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Threads to use. [default: one for each core]")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on separate k on this Dask cluster.")]
Quiet = Annotated[
    bool, typer.Option("--quiet", "-q", help="Show no progress, and not what was read. Notes still show.")
]
Within = Annotated[
    float | None, typer.Option(metavar="D", help="Also report the share of demand within this distance.")
]
TargetMean = Annotated[
    float | None, typer.Option(metavar="D", help="Name the first k whose mean distance is at most D.")
]

# The keywords of `incmedians.read`.
_INPUT_OPTIONS = {
    "existing": option(list[str] | None, "ID,ID", "Sites that are open already. k counts new sites only."),
    "exclude": option(list[str] | None, "ID,ID", "Sites that are ruled out."),
    "demand": option(str | None, "FILE", "Customers' weights, joined by id."),
    "sites": option(str | None, "FILE", "Candidate sites, where they differ from the customers."),
    "format": option(str | None, "KIND", "points, matrix, pairs, graph, orlib or tsplib. [default: recognised]"),
    "id": option(str | None, "COL[,COL]", "The customers' ids; several columns are joined with '-'."),
    "site_id": option(str | None, "COL[,COL]", "The ids in the --sites table."),
    "weight": option(str | None, "COL", "The customers' weights, or 'none'."),
    "lat": option(str | None, "COL", "Latitude, in degrees."),
    "lon": option(str | None, "COL", "Longitude, in degrees."),
    "x": option(str | None, "COL", "A flat coordinate."),
    "y": option(str | None, "COL", "The other flat coordinate."),
    "customer": option(str | None, "COL", "In pairs or edges: where a row starts."),
    "site": option(str | None, "COL", "In pairs or edges: where a row ends."),
    "distance": option(str | None, "COL", "In pairs, edges or GraphML: the distance."),
    "unreachable": option(float | None, "VALUE", "A number in the file that stands for 'no route'."),
    "unserved_cost": option(float | None, "X", "The distance charged to a customer who can reach no open site."),
    "metric": option(str | None, "NAME", "For points: euclidean, sqeuclidean or great-circle."),
    "round": option(str | None, "HOW", "Round distances: floor, ceil, nearest or none."),
    "encoding": option(str | None, "NAME", "The code page of files that are not Unicode."),
    "decimal": option(str | None, "MARK", "'.' or ',', where the file leaves it open."),
    "sheet": option(str | None, "NAME", "The workbook's sheet. [default: the first table]"),
    "header": option(
        bool | None, None, "Whether the first row is a header. [default: recognised]", "--header/--no-header"
    ),
}


def command(name: str, *, reads: bool = False) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a command, with errors turned into messages.

    If it `reads` an instance, it gets the input options too, gathered in its parameter `source`.
    """

    def register(function: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(function)
        def run(**arguments: Any) -> None:
            from .terminal import errors_as_messages

            if reads:
                given = {name: value for name in _INPUT_OPTIONS if (value := arguments.pop(name)) is not None}
                arguments["source"] = {"path": arguments["source"], **given}
            with errors_as_messages():
                function(**arguments)

        parameters = list(inspect.signature(function, eval_str=True).parameters.values())
        if reads:
            keyword = inspect.Parameter.KEYWORD_ONLY
            parameters[0] = parameters[0].replace(annotation=Input)
            parameters += [
                inspect.Parameter(n, keyword, default=None, annotation=kind) for n, kind in _INPUT_OPTIONS.items()
            ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        app.command(name)(run)
        return function

    return register
