"""From declared options to typer's commands, and to a `--help` that is grouped by purpose."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from .. import __version__
from ..options import OPTIONS, Group, Option
from .terminal import errors_as_messages

Function = Callable[..., None]


def _write_sections(formatter: Any, titles: Iterable[str], rows: list[tuple[str, tuple[str, str]]]) -> None:
    for title in dict.fromkeys(titles):
        if own := [row for group, row in rows if group == title]:
            with formatter.section(title):
                formatter.write_dl(own)


class _Commands(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        commands: dict[str, Any] = dict(self.commands)
        rows = [(one.rich_help_panel, (name, one.help)) for name, one in commands.items()]
        rows += [("Options", record) for one in self.get_params(ctx) if (record := one.get_help_record(ctx))]
        _write_sections(formatter, (group for group, _ in rows), rows)


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Of two values for one option, the parser would keep the last without a word. So a copy collects them all."""
        collecting = copy.copy(self)
        single = {one.name: one for one in self.params if isinstance(one, TyperOption) and not one.multiple}
        collecting.params = [copy.copy(one) for one in self.params]
        for one in collecting.params:
            one.multiple |= one.name in single
        for name, values in collecting.make_parser(ctx).parse_args(list(args))[0].items():
            if name in single and isinstance(values, list) and len(set(values)) > 1:
                ctx.fail(f"{single[name].opts[0]} takes one value, and is given {len(values)}. Leave out all but one.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Example"):
            formatter.write(f"  {self.epilog}\n")
        rows = [
            (getattr(one, "rich_help_panel", None) or "Help", record)
            for one in self.get_params(ctx)
            if (record := one.get_help_record(ctx))
        ]
        _write_sections(formatter, ["Arguments", *Group, "Help"], rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """The example is shown above the options instead."""


app = typer.Typer(
    cls=_Commands,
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


def argument(metavar: str, help: str, default: Any = ...) -> Option:
    """An option that is given by its place."""
    return Option(Group.QUESTION, str, metavar, help, default, flags=("",))


def declared(names: str) -> dict[str, Option]:
    return {name: OPTIONS[name] for name in names.split()}


def command(name: str, heading: str, example: str, /, **options: Option) -> Callable[[Function], Function]:
    """Register a function that takes these options as keywords. Its errors are turned into messages."""

    def register(function: Function) -> Function:
        def run(**arguments: Any) -> None:
            with errors_as_messages():
                function(**arguments)

        parameters = [_parameter(*item) for item in options.items()]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        example_line = f"incmedians {name} {example}"
        app.command(name, cls=_Command, help=function.__doc__, epilog=example_line, rich_help_panel=heading)(run)
        return function

    return register


def _parameter(name: str, option: Option) -> inspect.Parameter:
    kind = Literal[option.choices] if option.choices else option.kind | None if option.default is None else option.kind
    shown: dict[str, Any] = {"metavar": option.metavar, "help": option.help, "show_default": bool(option.choices)}
    if option.flags == ("",):
        marker = typer.Argument(rich_help_panel="Arguments", **shown)
    else:
        marker = typer.Option(*option.flags, rich_help_panel=option.group, **shown)
    default = inspect.Parameter.empty if option.default is ... else option.default
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, marker])
