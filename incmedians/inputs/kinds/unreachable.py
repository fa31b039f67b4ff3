"""Numbers that may stand for "no route", in any table of distances."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import numpy as np

from ...core import checks
from ...solvers.arrays import Floats
from ...solvers.problem.formulas import rounded_in_place
from .. import arrays
from ..reading import Reading

# The largest distance may be a code for "no route" if it is this many times the next. If it is all nines, as 9999 is,
# twice the next is enough.
FAR_BEYOND = 100


def settle(values: Floats, pair: Callable[[int], tuple[str, str]], reading: Reading, *, rounding: bool = True) -> None:
    """In place: blanks and the --unreachable number become infinity, and distances are rounded if that is asked."""
    flat = values.reshape(-1)
    if len(blank := np.flatnonzero(np.isnan(flat))):
        shown = ", ".join(" to ".join(map(repr, pair(place))) for place in blank[:5].tolist())
        more = f" and {len(blank) - 5:,} more" if len(blank) > 5 else ""
        reading.note(f"no distance is given from {shown}{more}. That was taken as no route.")
        flat[blank] = math.inf
    if (mark := reading.use("unreachable")) is not None:
        flat[flat == mark] = math.inf
    top = float(flat.max(where=flat < math.inf, initial=0.0))
    rest = float(flat.max(where=flat < top, initial=0.0))
    is_nines = top >= 999 and re.fullmatch(r"9+\.(0|9+)", repr(top))
    if rest > 0 and top <= checks.LARGEST and top > rest * (2 if is_nines else FAR_BEYOND):
        customer, site = pair(int((flat == top).argmax()))
        number = repr(top).removesuffix(".0")
        reading.note(
            f"the distance {number}, as from {customer!r} to {site!r}, is far beyond all others (up to {rest:g}). "
            f"If it stands for 'no route', give --unreachable {number}"
        )
    if rounding and flat.min(initial=0.0) >= 0:  # rounding must not hide a negative distance
        rounded_in_place(flat, arrays.rounding(reading.options.round))
