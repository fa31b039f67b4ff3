"""Other open tools. Each function prepares a job for `harness.isolated`, on a matrix that is computed already."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import incmedians as im


def pbp(distances: Any, k: int) -> Callable[[], float]:
    from pbp_pmedian import solve

    solve(np.array([[0.0, 1, 2], [1, 0, 1], [2, 1, 0]]), 1)
    by_site = np.ascontiguousarray(distances.T)
    return lambda: float(solve(by_site, k)[0])


def spopt(distances: Any, k: int) -> Callable[[], float]:
    import pulp
    from spopt.locate import PMedian

    def job() -> float:
        model = PMedian.from_cost_matrix(distances, np.ones(len(distances)), k)
        return float(model.solve(pulp.HiGHS(msg=False, gapRel=0), results=False).problem.objective.value())

    return job


def spopt_center(distances: Any, k: int) -> Callable[[], float]:
    import pulp
    from spopt.locate import PCenter

    def job() -> float:
        model = PCenter.from_cost_matrix(distances, k)
        return float(model.solve(pulp.HiGHS(msg=False, gapRel=0), results=False).problem.objective.value())

    return job


def fasterpam(
    source: dict[str, Any], ks: Sequence[int], seeds: Sequence[int], layout: str
) -> Callable[[], list[float]]:
    """With its defaults, on every core. It reads columns, so it is faster in the layout "F" than in numpy's "C"."""
    import kmedoids

    instance = im.read(**source)
    costs = np.array(instance.distances() * instance.weights[:, None], order="F" if layout == "F" else "C")
    return lambda: [float(kmedoids.fasterpam(costs, k, random_state=seed).loss) for k in ks for seed in seeds]
