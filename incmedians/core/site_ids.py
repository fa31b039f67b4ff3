"""Which sites a user means: by ids, by a mask, or by integers that may be positions."""

from __future__ import annotations

import numbers
import os
import sys
import traceback
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..models.errors import InputError
from .checks import plural, suggestion, unguarded


def known_sites(given: Any, sites: Sequence[str], role: str, *, once: bool = False) -> tuple[str, ...]:
    """Some of the site ids. Text may list several with commas, and ids that hold commas are still found.

    With `once`, an id that is repeated is an error.
    """
    given = aligned(given, sites, {})
    items = [given] if isinstance(given, str | numbers.Number) else [] if given is None else list(given)
    if not items:
        return ()
    if is_mask(items):
        if hasattr(given, "iloc") and list(given.index) != list(range(len(items))):
            raise InputError(
                f"the mask of {role} sites has an index that is not the sites'. To match by position, give its "
                "to_numpy()."
            )
        if len(items) != len(sites):
            raise InputError(
                f"the mask of {role} sites has {len(items):,} entries, and there are {plural(len(sites), 'site')}. "
                "Give one for each of the instance's sites, or give ids."
            )
        return tuple(site for site, is_chosen in zip(sites, items) if is_chosen)
    warn_of_positions(given, sites)
    known, found = set(sites), list[str]()
    if _may_be_a_mask(items, len(sites)):
        raise InputError(
            f"the {role} sites look like a mask, with a yes or no for each site. Give True and False, or the ids"
            + (", or name a yes/no column with existing_column." if role == "existing" else ".")
        )
    if all(type(item) is str and item in known for item in items) and len(set(items)) == len(items):
        return tuple(map(str, items))
    longest = 1 + max(site.count(",") for site in sites)
    for item in items:
        parts = str(item).split(",")
        while parts:
            joins = ((n, ",".join(parts[:n])) for n in range(min(longest, len(parts)), 0, -1))
            match = next(
                (
                    (n, name)
                    for n, text in joins
                    for name in (text, unicodedata.normalize("NFC", text).strip(), unguarded(text.strip()))
                    if name in known
                ),
                None,
            )
            if match:
                found.append(match[1])
            elif name := parts[0].strip():
                is_file = role == "existing" and os.path.isfile(name)
                cure = "To read them from that file, give --existing-file." if is_file else suggestion(name, sites)
                raise InputError(f"the {role} site {name!r} is not among the sites. {cure}")
            parts = parts[match[0] if match else 1 :]
    if once and (repeated := [site for site, times in Counter(found).items() if times > 1]):
        raise InputError(f"the {role} site {repeated[0]!r} is listed more than once. List each site once.")
    return tuple(dict.fromkeys(found))


def warn_of_positions(given: Any, sites: Sequence[str]) -> None:
    """An array of integers is most likely of positions, as from numpy's argsort, and so one off from default ids."""
    is_of_integers = getattr(getattr(given, "dtype", None), "kind", "") in ("i", "u")
    if (is_of_integers or isinstance(given, PositionList)) and _are_row_numbers(sites):
        frames = enumerate(traceback.walk_stack(sys._getframe()), 1)  # noqa: SLF001
        level = next(
            (
                level
                for level, (frame, _) in frames
                if not frame.f_globals.get("__name__", "").startswith(("incmedians", "dataclasses"))
            ),
            1,
        )
        cure = "For positions from 0, give [instance.sites[f] for f in positions]."
        warnings.warn(f"these integers are taken as ids, which count from 1. {cure}", stacklevel=level)


def _are_row_numbers(ids: Sequence[str]) -> bool:
    """Whether they are 1, 2, 3 …, where some rows may have been left out."""
    if not all(one.isdecimal() and one[0] != "0" for one in ids):
        return False
    return all(int(a) < int(b) for a, b in pairwise(ids)) and int(ids[-1]) <= 2 * len(ids)


def aligned(given: Any, sites: Sequence[str], labels: Mapping[str, Any]) -> Any:
    """The ids that a pandas mask chooses, if its index has each site's label or id. Anything else stays as it is."""
    if not hasattr(given, "iloc") or not is_mask(given) or not given.index.is_unique:
        return given
    by_label = dict(zip(given.index, given))
    if labels and all(labels[site] in by_label for site in sites if site in labels):
        return [site for site in sites if site in labels and by_label[labels[site]]]
    by_id = {str(label): is_chosen for label, is_chosen in by_label.items()}
    return [site for site in sites if by_id[site]] if by_id.keys() == set(sites) else given


class PositionList(list[int]):
    """A list that is known to hold places among the sites, and no ids."""


def is_mask(given: Any) -> bool:
    items = list(given) if isinstance(given, Iterable) else []
    return bool(items) and all(isinstance(item, bool | np.bool_) for item in items)


def _may_be_a_mask(items: list[Any], count: int) -> bool:
    if any(isinstance(item, bool | np.bool_) for item in items):
        return True
    return len(items) == count > 1 and all(isinstance(item, numbers.Real) and item in (0, 1) for item in items)
