"""The libraries that are installed only with an extra."""

from __future__ import annotations

import importlib
from typing import Any

from ..models.errors import InputError


def geo(name: str, purpose: str, otherwise: str = "") -> Any:
    """A module of the extra `geo`."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{purpose} needs {name}. Install the package with its extra: pip install '.[geo]'. {otherwise}".strip()
        ) from None


def optional(name: str, purpose: str) -> Any:
    """A module that no extra installs, since whoever asks for its kind of object has it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{purpose} needs {name}. Install it: pip install {name}") from None
