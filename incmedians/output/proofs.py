"""What a proof shows, in words."""

from __future__ import annotations

import math
from fractions import Fraction

from ..core.checks import plural
from ..proofs.verification import Verification
from .printable import printable
from .wording import wording_of

PLACES = 6  # the decimals to which a proven ratio is printed


def _up(value: float) -> str:
    """Rounded up without any tolerance: a figure that is checked may not be too low even in its last digit."""
    if math.isinf(value):
        return "∞"
    whole, part = divmod(math.ceil(Fraction(value) * 10**PLACES), 10**PLACES)
    return f"{whole}.{part:0{PLACES}}"


def _is_weaker(proven: float, reported: float) -> bool:
    return proven > reported * (1 + 10**-PLACES)


def _scope(ks: tuple[int, ...]) -> str:
    if len(ks) > 2 and ks == tuple(range(ks[0], ks[-1] + 1)):
        return f"every k from {ks[0]} to {ks[-1]}"
    return f"k = {', '.join(map(str, ks))}"


def written(proven: float | None, reported: float) -> str | None:
    """What a run says of the proof file that it wrote, if it wrote one, beside the ratio that it reports."""
    if proven is None:
        return None
    if math.isinf(proven):
        return "The proof file proves no ratio."
    if not _is_weaker(proven, reported):
        return "The proof file proves as much, without the solver." if reported < math.inf else _alone(proven) + "."
    return f"{_alone(proven)}; the {_up(reported)} of this run rests on the solver's search as well."


def _alone(proven: float) -> str:
    return f"The proof file alone proves a ratio of {_up(proven)}"


def verdict(found: Verification) -> list[str]:
    """The lines that `verify` prints."""
    wording = wording_of(found.objective, found.power)
    if found.broken:
        return [f"Not valid: {printable(found.broken)}."]
    if not found.valid:
        return [f"Not valid: {wording.why_not_valid(found)}, so it proves no ratio."]
    scope = _scope(found.k)
    if found.budgets:
        scope += f", with the budget{'s' * (len(found.k) > 1)} {', '.join(f'{one:.15g}' for one in found.budgets)}"
    claim = f"at {scope}, {wording.verified(found, _up(found.ratio))}"
    if found.travel_cost is not None:
        claim = (
            f"at a travel cost of {found.travel_cost:.15g}, the total of its {plural(found.k[-1], 'site')} is at most "
            f"{_up(found.ratio)} times the least possible"
        )
    lines = [f"Valid: {claim}{' under its rules' * bool(found.rules)}."]
    if found.unavoidable is not None:
        net = " Costs are compared without the charge that no choice could avoid." * any(found.unavoidable)
        lines.append(f"Its assignments fit the capacities.{net}")
    if found.rules:
        lines.append(f"Its sites obey those, and only sets that do are compared: {'; '.join(found.rules)}.")
    if found.note:
        lines.append(found.note)
    elif found.reported_ratio is not None and _is_weaker(found.ratio, found.reported_ratio):
        lines.append(
            f"The file says that its run reported {_up(found.reported_ratio)}, which it does not prove. A run can "
            "go further by branching, or by rounding bounds up to whole numbers."
        )
    return lines
