"""What each site costs and holds, from the caller's numbers. The file readers end here too."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..core import checks
from ..instance import Instance, require_site_costs, with_geography
from ..models.errors import InputError
from ..solvers.arrays import Floats


def with_amounts(
    instance: Instance, site_cost: Any = None, capacity: Any = None, index: Iterable[Any] | None = None
) -> Instance:
    """With the costs and capacities that are given. `index` is that of the frame that the sites are from."""
    sites = instance.sites
    if site_cost is not None:
        costs = _by_column(site_cost, "site_cost", instance, index)
        checks.non_negative(np.where(np.isnan(costs), 0, costs), lambda f: f"the cost of site {sites[f]!r}")
        costs.flags.writeable = False
        require_site_costs(instance := with_geography(instance, site_costs=costs))
    if capacity is not None:
        limits = _by_column(capacity, "capacity", instance, index)
        limits[np.isnan(limits)] = math.inf
        is_free = limits == math.inf
        checks.non_negative(np.where(is_free, 0, limits), lambda f: f"the capacity of site {sites[f]!r}")
        limits.flags.writeable = False
        instance = with_geography(instance, capacities=None if is_free.all() else limits)
    return instance


def _by_column(given: Any, keyword: str, instance: Instance, index: Iterable[Any] | None) -> Floats:
    """A new array with a number for each site, and NaN where none is given."""
    count = len(instance.sites)
    if isinstance(given, str | bool | np.bool_):
        raise InputError(
            f"{keyword} must be a number, or one for each site; it is {given!r}. A name needs a DataFrame of points, "
            "or a graph."
        )
    if isinstance(given, numbers.Real):
        return np.full(count, float(given))
    if hasattr(given, "items") and not hasattr(given, "columns"):
        given = in_order(given, keyword, instance.sites, "site", index)
    if isinstance(given, list | tuple):
        import pandas as pd

        given = [None if value is pd.NA else value for value in given]
    values = checks.array(given, f"the values of {keyword}")
    if values.shape not in ((), (count,)):
        raise InputError(
            f"there are {checks.plural(count, 'site')}, but {keyword} has shape {values.shape}. Give one number for "
            "each site, or one for all."
        )
    return np.full(count, values)


def in_order(given: Any, keyword: str, ids: Sequence[str], what: str, index: Iterable[Any] | None) -> list[Any]:
    """A dict's or a Series' values, in the order of these ids. It may leave some out."""
    labels = None if isinstance(given, Mapping) else list(given.index)
    if labels is not None and index is not None and labels == list(index):
        return list(given)
    by_id = {str(key): value for key, value in given.items()}
    strangers = sorted(by_id.keys() - set(ids))
    if not strangers and len(by_id) == len(given):
        return [by_id.get(one) for one in ids]
    if labels == list(range(len(ids))):  # it has no labels of its own
        return list(given)
    fault = f"{strangers[0]!r}, which is no {what}. {checks.suggestion(strangers[0], ids)}" if strangers else ""
    raise InputError(f"{keyword} names {fault or f'a {what} twice.'} To match by position, pass a plain array.")
