"""The command line. Results go to standard output; progress, notes and errors to standard error."""

from __future__ import annotations  # noqa: I001

import io
import os
import sys

from . import median_commands, bidding_commands  # noqa: F401  (they register their commands, in this order)
from .registry import app


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name that the terminal cannot show is no reason to lose a result
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here gains from them, and they spin while idle
    app(prog_name="incmedians")
