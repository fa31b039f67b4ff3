"""kl-medians (Section 7): incremental medians when only two sizes count."""

from __future__ import annotations

from typing import NamedTuple

from ..core import checks
from ..instance import Instance, territory_of
from ..models.errors import InputError
from ..objectives import objective_for
from ..request import bound_of, checked, clock, require_reach, site_count, weakest
from ..results import KLMedians
from ..solvers.medians import exact
from ..solvers.problem.ratios import RATIO_TOLERANCE, Yardstick
from ..solvers.runtime.allowance import Progress, Status
from ..solvers.runtime.memory import TooLarge
from . import metric

__all__ = ["kl_medians"]


class _Best(NamedTuple):
    sites: tuple[str, ...]
    lower_bound: float
    status: Status


@checked()
def kl_medians(
    instance: Instance,
    k: int,
    l: int,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> KLMedians:
    """Theorem 12a: k sites within l sites, each at most 2 − 1/l times as dear as the best of its size, on a metric.

    It takes the better of two options: (i) the best k sites, with the best l that contain them; (ii) the best l
    sites, with the best k among them. For the best pair of all, use `incremental_medians` with two `phases`.

    >>> kl_medians(Instance.from_points([[0, 0], [1, 0], [2, 0], [9, 0]]), 1, 2).large
    ('2', '4')
    """
    l = site_count(instance, l, "l")
    k = checks.whole_number(k, "k", 1, l - 1, ", which is l − 1")
    with clock(time_limit, progress) as allowance:

        def solve(part: Instance, size: int, share: float) -> _Best:
            allowance.report(f"Solving for k = {size}")
            territory = territory_of(part)
            problem = objective_for(part, "distance", None).problem()
            found = exact.k_median(problem, size, allowance.part(share=share), seed=seed)
            require_reach(territory, problem, found)
            sites = territory.ids(found.sites)
            return _Best(sites, bound_of(found, part.cost(sites)), found.status)

        f, g = solve(instance, k, 1 / 4), solve(instance, l, 1 / 3)
        above_f = solve(instance.with_sites(existing=instance.existing + f.sites), l - k, 1 / 2)
        outside_g = set(instance.sites) - {*instance.existing, *g.sites}
        options = [(f.sites, f.sites + above_f.sites)]
        statuses = [f.status, g.status, above_f.status]
        try:
            within_g = solve(instance.with_sites(exclude=sorted(outside_g)), k, 1)
            options.append((within_g.sites, g.sites))
            statuses.append(within_g.status)
        except TooLarge:
            statuses.append(Status.MEMORY_LIMIT)
        except InputError:  # no k of those l sites were found that reach every customer
            statuses.append(allowance.cut_short or Status.OPTIMAL)

    def ratio(pair: tuple[tuple[str, ...], tuple[str, ...]]) -> float:
        return Yardstick().worst([instance.cost(sites) for sites in pair], [f.lower_bound, g.lower_bound])

    small, large = min(options, key=ratio)
    is_exact = weakest(statuses) is Status.OPTIMAL
    is_best = ratio((small, large)) <= 1 + RATIO_TOLERANCE
    return KLMedians(
        small=small,
        large=large,
        ratio=ratio((small, large)),
        small_cost=instance.cost(small),
        large_cost=instance.cost(large),
        guarantee=2 - 1 / l if is_exact and metric.stretch(instance) == 1 else None,
        status=Status.OPTIMAL if is_best else weakest([Status.HEURISTIC, *statuses]),
        unit=instance.unit,
        instance=instance,
    )
