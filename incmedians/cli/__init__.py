"""The command line. Results go to standard output; progress, notes and errors to standard error."""

from __future__ import annotations  # noqa: I001

import atexit
import gc
import os

from . import median_commands, bidding_commands, verify_command  # noqa: F401  (they register commands, in order)
from .registry import app
from .terminal import allow_any_encoding


def main() -> None:
    allow_any_encoding()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here gains from them, and they spin while idle
    gc.set_threshold(100_000)  # imports and readers make objects by the million, and hardly any garbage
    atexit.register(gc.freeze)  # nor is there a need to look for any at the end
    app(prog_name="incmedians")
