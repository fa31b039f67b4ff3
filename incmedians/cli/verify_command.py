"""`verify`: one command for both kinds of file that can be checked."""

from __future__ import annotations

import json as json_module
from pathlib import Path
from typing import Any

import typer

from ..inputs.options import INPUT_OPTIONS
from ..models.errors import InputError
from . import terminal
from .bidding_commands import check_certificate
from .median_commands import PLANNING, SHARES, amounts
from .registry import argument, command, declared

_TERMS = "budget", "budgets", "travel_cost", *SHARES.split()


@command(
    "verify",
    PLANNING,
    "proof.npz towns.csv",
    file=argument("FILE", "A proof from --proof, or a certificate of bidding."),
    path=argument("INPUT", "For a proof: the input, with the same input options.", None),
    **declared(f"objective power within {' '.join(_TERMS)} json quiet"),
    **INPUT_OPTIONS,
)
def verify(file: str, **arguments: Any) -> None:
    """Check a proof or a certificate; exit 1 if it proves nothing."""
    valid = _certificate(file, arguments) if arguments["path"] is None else _proof(Path(file), arguments)
    raise typer.Exit(0 if valid else 1)


def _certificate(file: str, arguments: dict[str, Any]) -> bool:
    """Print the verdict on a certificate of bidding, and return whether it is valid."""
    from ..proofs.file import is_archive

    if is_archive(Path(file)):
        raise InputError(f"{file}: a proof is checked against its input. Name that too: incmedians verify FILE INPUT")
    if (
        any(arguments[name] not in (None, [], ()) for name in (*INPUT_OPTIONS, *_TERMS, "within"))
        or arguments["power"] != 1
    ):
        raise InputError("input options need an INPUT, and a certificate of bidding is checked without one.")
    return check_certificate(file, arguments["json"])


def _proof(path: Path, arguments: dict[str, Any]) -> bool:
    """Print the verdict on a proof for an input, and return whether it is valid."""
    from ..output import proofs
    from ..proofs import file, verification
    from ..results import FORMAT_VERSION, plain
    from .session import Session

    with file.opened(path):  # a file that is no proof should not have to wait for a large input
        session = Session.taking(arguments)
    asked = {name: arguments[name] for name in ("objective", "power", "within", *_TERMS)}
    asked["budgets"] = amounts(asked["budgets"])
    instance = session.instance
    with terminal.progress(session.quiet) as progress:
        found = verification.verify(path, instance, progress=progress, **asked)
    if session.json:
        print(json_module.dumps({"format_version": FORMAT_VERSION, **plain(found)}, allow_nan=False))
    else:
        print(*proofs.verdict(found), sep="\n")
    return found.valid
