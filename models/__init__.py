"""Plain Pyomo models: arrays in, `ConcreteModel` out. Add constraints, write .lp or .mps, use any solver.

"The paper" is Chrobak, Kenyon, Noga and Young, "Incremental Medians via Online Bidding", Algorithmica 50(4), 2008.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .center import k_center
    from .covering import maximal_covering
    from .incremental import incremental_domination, incremental_order
    from .median import k_median, k_median_relaxation
    from .online_bidding import bidding_dual, bidding_primal

__all__ = [
    "bidding_dual",
    "bidding_primal",
    "incremental_domination",
    "incremental_order",
    "k_center",
    "k_median",
    "k_median_relaxation",
    "maximal_covering",
]

_HOMES = {
    "bidding_dual": "online_bidding",
    "bidding_primal": "online_bidding",
    "incremental_domination": "incremental",
    "incremental_order": "incremental",
    "k_center": "center",
    "k_median": "median",
    "k_median_relaxation": "median",
    "maximal_covering": "covering",
}


def __getattr__(name: str) -> Any:
    """Pyomo takes a second to import, so it is loaded with the first model that is asked for."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import_module("pyomo.environ")  # registers the writers and solvers that users of a model expect
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
