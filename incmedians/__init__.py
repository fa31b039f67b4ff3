"""One opening order for sites that is near-optimal at every k, with proof; and fast exact k-medians.

>>> import incmedians as im
>>> line = im.Instance.from_points([[0, 0], [1, 0], [5, 0], [9, 0], [10, 0]])
>>> im.k_median(line, 1).sites
('3',)
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# Python started in a checkout finds this folder first, and here models/ and solvers/ lie beside it, not inside.
__path__ = extend_path(__path__, __name__)

__version__ = "0.3.0"

if TYPE_CHECKING:
    from .inputs.recognise import read
    from .inputs.saved import load
    from .instance import Instance
    from .jobs.closing import closing_order
    from .jobs.evaluation import evaluate
    from .jobs.fractional import fractional_incremental_medians, fractional_k_median
    from .jobs.medians import k_median, k_median_curve
    from .jobs.own_models import k_median_model, solve_model
    from .jobs.own_orders import incremental_model, plan_from_model
    from .jobs.plan import incremental_medians
    from .models.errors import InputError
    from .paper.kl import kl_medians
    from .paper.size_competitive import size_competitive_medians
    from .proofs.verification import Verification, verify
    from .results import (
        Closing,
        Curve,
        Evaluation,
        FractionalMedian,
        FractionalPlan,
        KLMedians,
        KMedian,
        NestedSets,
        Plan,
    )
    from .solvers.runtime.allowance import Status

__all__ = [
    "Closing",
    "Curve",
    "Evaluation",
    "FractionalMedian",
    "FractionalPlan",
    "InputError",
    "Instance",
    "KLMedians",
    "KMedian",
    "NestedSets",
    "Plan",
    "Status",
    "Verification",
    "closing_order",
    "evaluate",
    "fractional_incremental_medians",
    "fractional_k_median",
    "incremental_medians",
    "incremental_model",
    "k_median",
    "k_median_curve",
    "k_median_model",
    "kl_medians",
    "load",
    "plan_from_model",
    "read",
    "size_competitive_medians",
    "solve_model",
    "verify",
]

_HOMES = {
    "jobs.fractional": ["fractional_incremental_medians", "fractional_k_median"],
    "jobs.closing": ["closing_order"],
    "jobs.evaluation": ["evaluate"],
    "instance": ["Instance"],
    "jobs.medians": ["k_median", "k_median_curve"],
    "jobs.own_models": ["k_median_model", "solve_model"],
    "jobs.own_orders": ["incremental_model", "plan_from_model"],
    "models.errors": ["InputError"],
    "paper.kl": ["kl_medians"],
    "paper.size_competitive": ["size_competitive_medians"],
    "proofs.verification": ["Verification", "verify"],
    "jobs.plan": ["incremental_medians"],
    "inputs.recognise": ["read"],
    "results": [
        "Closing",
        "Curve",
        "Evaluation",
        "FractionalMedian",
        "FractionalPlan",
        "KLMedians",
        "KMedian",
        "NestedSets",
        "Plan",
    ],
    "solvers.runtime.allowance": ["Status"],
    "inputs.saved": ["load"],
}


def __getattr__(name: str) -> Any:
    """Names are imported on first use, so that `--help` and small jobs start fast."""
    if name in ("models", "paper"):
        return import_module(f".{name}", __name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "models", "paper"]
