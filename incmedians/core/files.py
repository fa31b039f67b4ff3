"""Writing files: whole or not at all, and never over an input."""

from __future__ import annotations

import os
import tempfile
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path

from ..models.errors import InputError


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
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise _failure(path.parent, error) from None


def write_whole(path: Path, content: bytes | Callable[[Path], object]) -> None:
    """Write beside the target, then rename. `content` may be a function that writes to the path it is given."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content) if isinstance(content, bytes) else content(draft)
        draft.replace(path)
    except OSError as error:
        raise _failure(path, error) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def _failure(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot write to {path} ({error.strerror or error}). Choose another place, or free this one.")
