"""The command that makes a result again."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from typing import Any

from ..options import METHODS, OPTIONS
from ..results import Result

_COMMANDS = {"evaluation": "evaluate", "closing": "close", "relaxation": "solve --relax", "nested": "size-competitive"}
_REPEATED = "existing", "exclude", "existing_file", "keep"  # a list is given to these as a flag for each item


def command(result: Result) -> str | None:
    """None if the input was not read from files alone, or if an option has no flag."""
    options = dict(result.run.options) if result.run else {}
    is_from_python = getattr(result, "method", None) == "model" or (
        result.kind == "nested" and "offline" not in options
    )
    if "input" not in options or "rules" in options or is_from_python:
        return None
    name = options.pop("input")
    words = [f"./{name}" if name.startswith("-") else name]
    defaults = {name: option.default for name, option in OPTIONS.items()} | {"in_order": False}
    defaults["method"] = METHODS[result.kind].default if result.kind in METHODS else None
    for name, value in options.items():
        if value not in (None, [], "") and (name not in defaults or value != defaults[name]):
            words += _flags(name, value)
    return f"incmedians {_COMMANDS.get(result.kind, result.kind)} {shlex.join(words)}"


def _flags(name: str, value: Any) -> Iterator[str]:
    flag = f"-{name}" if name in ("k", "l") else f"--{name.replace('_', '-')}"
    if isinstance(value, bool):
        yield from [flag] if value else ["--no-header"] * (name == "header")
        return
    for one in value if isinstance(value, list) and name in _REPEATED else [value]:
        text = _text(one)
        yield from [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{column}={_text(own)}" for column, own in value.items())
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
