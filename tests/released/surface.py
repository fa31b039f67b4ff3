"""What programs may rely on, as plain data. At a release: python -m tests.released.surface > surface_VERSION.json"""

import dataclasses
import enum
import importlib
import inspect
import json
import re

import typer

import incmedians
from incmedians.cli import app


def parameters(function):
    """[name, kind, default] for each parameter; the default is "required" if there is none."""
    return [
        [one.name, one.kind.name, "required" if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
        if not one.name.startswith("_")
    ]


def _describe(path, thing):
    if not inspect.isclass(thing):
        return {path: parameters(thing)}
    if issubclass(thing, enum.Enum):
        return {f"{path}.{member.name} = {member.value}": None for member in thing}
    found = {f"{path} is a {base.__name__}": None for base in thing.__mro__ if base.__module__ == "builtins"}
    names = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    for name in sorted({*names, *dir(thing)} - {*dir(ValueError)}):
        if not name.startswith("_"):
            member = getattr(thing, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            found[f"{path}.{name}"] = parameters(member) if is_method else None
    if names and path.startswith("incmedians.paper"):  # users make these themselves
        found[path] = parameters(thing)
    return found


def names():
    modules = ["incmedians", "incmedians.models", *(f"incmedians.paper.{name}" for name in incmedians.paper.__all__)]
    found = {}
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            found |= _describe(f"{module.__name__}.{name}", getattr(module, name))
    return found


def flags():
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        for one in command.params:
            is_option = one.opts[0].startswith("-")
            usage = one.get_help_record(typer.Context(command))[0]
            for flag in [*one.opts, *one.secondary_opts] if is_option else [one.metavar]:
                found[f"{name} {flag}"] = {
                    "required": one.required,
                    "default": one.default,
                    "takes a value": not getattr(one, "is_flag", False),
                    "repeats": one.multiple,
                    "choices": re.findall(r"[\w-]+", usage)[1:] if "|" in usage else [],
                }
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in (names() | flags()).items())
    print("{\n" + ",\n".join(lines) + "\n}")
