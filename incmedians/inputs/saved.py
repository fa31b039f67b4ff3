"""Reading back a result that was saved as JSON."""

from __future__ import annotations

import json
import math
import types
import typing
from dataclasses import fields, is_dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..instance import Instance
from ..models.errors import InputError
from ..results import FORMAT_VERSION, Result


def load(path: str | PathLike[str], instance: Instance | None = None) -> Result:
    """Load what `--json` printed, `--out` wrote or `to_json` returned.

    The result is whole. Only maps, reports and assignments that it does not hold need the `instance` again.
    """
    kinds = {kind.kind: kind for kind in Result.__subclasses__()}
    try:
        data = json.loads(Path(path).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: cannot be read as JSON ({error}).") from None
    if not isinstance(data, dict) or not isinstance(data.get("kind"), str) or data["kind"] not in kinds:
        raise InputError(f"{path}: this is not a result of incmedians; its kind must be one of {', '.join(kinds)}.")
    if data.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path}: this is format version {data.get('format_version')!r}, and this release reads version "
            f"{FORMAT_VERSION}. Upgrade incmedians."
        )
    try:
        return replace(_restore(kinds[data["kind"]], data), instance=instance)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: the result is damaged ({error}).") from None


def _restore(kind: Any, value: Any) -> Any:
    """The inverse of `results.plain`, led by the fields' types."""
    if kind is Any:
        return value
    origin = typing.get_origin(kind)
    arguments = typing.get_args(kind)
    if origin is types.UnionType:
        if value is None and type(None) in arguments:
            return None
        return _restore(type(value) if type(value) in arguments else arguments[0], value)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        stored = dict(value.items())
        given = {
            f.name: f.metadata.get("null") if value[f.name] is None else value[f.name]
            for f in fields(kind)
            if f.name in stored
        }
        return kind(**{name: _restore(hints[name], own) for name, own in given.items()})
    if origin is tuple:
        return tuple(_restore(arguments[0], item) for item in value)
    if origin is dict:
        return {key: _restore(arguments[1], item) for key, item in value.items()}
    return math.inf if kind is float and value is None else kind(value)
