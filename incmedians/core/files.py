"""Writing files: whole or not at all, and never over an input. A digest tells a file again."""

from __future__ import annotations

import hashlib
import os
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..models.errors import InputError

OPEN_FILES_ARE_LOCKED = os.name == "nt"
PAUSES = (0.05, 0.2, 0.75)  # seconds before each new try: a virus scanner holds a fresh file for a moment


def check_writable(paths: Iterable[Path], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Find out before the long work that its results can be kept. Makes the folders."""
    inputs = [source for source in inputs if os.path.exists(source)]
    for path in paths:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if any(path.exists() and path.samefile(source) for source in inputs):
                raise InputError(f"{path} is an input, and would be written over. Choose another place for the output.")
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not a plain file, so it cannot be replaced. Choose another place.")
            (draft := _draft(path)).touch()  # not tempfile, which on Windows keeps trying in a forbidden folder
            _patiently(draft.unlink)
        except OSError as error:
            raise _failure(path.parent, error) from None
        try:
            if OPEN_FILES_ARE_LOCKED and path.exists():
                _patiently(partial(path.open, "r+b")).close()
        except OSError as error:
            raise _failure(path, error) from None


def write_whole(
    path: Path, content: bytes | Iterable[bytes] | Callable[[Path], object], shown_as: Path | None = None
) -> None:
    """Write beside the target, then rename. `content` may come in parts, or be a function that writes to a path."""
    draft = _draft(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if callable(content):
            content(draft)
        elif isinstance(content, bytes):
            draft.write_bytes(content)
        else:
            with draft.open("wb") as file:
                file.writelines(content)
        _patiently(partial(draft.replace, path))
    except OSError as error:
        raise _failure(shown_as or path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def move(source: Path, path: Path) -> None:
    try:
        _patiently(partial(source.replace, path))
    except OSError as error:
        raise _failure(path, error) from None


def remove(path: Path) -> None:
    try:
        _patiently(partial(path.unlink, missing_ok=True))
    except OSError as error:
        raise _failure(path, error) from None


def _draft(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")


def _patiently(action: Callable[[], Any]) -> Any:
    for pause in PAUSES if OPEN_FILES_ARE_LOCKED else ():
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def _failure(path: Path, error: OSError) -> InputError:
    cure = "Choose another place, or free this one."
    if OPEN_FILES_ARE_LOCKED and isinstance(error, PermissionError) and os.path.isfile(path):
        cure = "If it is open in another program, such as Excel, close it there. Or choose another place."
    return InputError(f"cannot write to {path} ({error.strerror or error}). {cure}")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
