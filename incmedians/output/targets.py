"""What a plan or a curve says about the user's target: when it is met, and how few sites any set needs for it."""

from __future__ import annotations

from ..core.checks import plural
from ..instance import territory_of
from ..results import Curve, Plan
from . import words
from .words import exact


def sentence(result: Plan | Curve, subject: str, is_plain: bool) -> str | None:
    """The `subject` names the sites. A sentence that `is_plain` does not speak of k."""
    if result.target_share is not None:
        goal = f"share of {exact(100 * result.target_share)}% within {exact(result.within or 0)}"
    elif result.target_mean is not None:
        goal = f"mean distance of {exact(result.target_mean)}"
    else:
        return None
    goal = f"A {goal} {words.unit(result)}".strip()
    k = result.target_k or result.steps[-1].k
    count = plural(k, "new site") if is_plain else f"k = {k}"
    if result.target_k is None:
        return f"{goal} is not reached by {subject} up to {count}.{_fewest(result)}"
    if result.target_k == 0:
        return f"{goal} is reached by the existing sites alone." if result.baseline else f"{goal} takes no site."
    return f"{goal} is first reached by {subject} at {count}.{_fewest(result)}"


def _fewest(result: Plan | Curve) -> str:
    """How few sites any set needs for the target, as a sentence to follow that on the target; or nothing."""
    if result.target_fewest is None:
        return _why_no_fewest(result) if result.target_share == 1 and result.target_k is None else ""
    least, known = result.target_fewest.lower_bound, result.target_fewest.best_known
    sites = result.target_fewest.sites
    which = f": {words.listing(result, sites, 6)}. A saved result lists them in fewest.csv" if sites else ""
    if known is None:
        return f" It takes at least {plural(least, 'new site')}."
    if known != least:
        more = f" A longer time limit may narrow that. These {known} do{which}." if sites else ""
        return f" The fewest sites that can are between {least} and {known}.{more}"
    if known == result.target_k:
        return " No fewer sites can."
    return f" The fewest sites that can are {known}{which}."


def _why_no_fewest(result: Plan | Curve) -> str:
    """For a target of everyone, which is not reached."""
    if result.rules or words.fills(result) or words.is_for_money(result):
        return " Under money, rules or capacities, it is not worked out how few sites could."
    if result.instance is None:
        return ""
    territory = territory_of(result.instance)
    distance, column, _ = territory.served(territory.candidates)
    count = int((((distance > (result.within or 0)) | (column < 0)) & (territory.weights > 0)).sum())
    return f" No number of sites can: none is so near to {plural(count, 'customer')}." * bool(count)
