"""How each kind of result is shown. The terminal, the files and the report all ask its view, and nothing else."""

from typing import Any

from ...results import Result
from .closing import ClosingView
from .evaluation import EvaluationView
from .fractional import ChainView, RelaxationView
from .medians import CurveView, MedianView
from .nested import NestedView, PairView
from .plan import PlanView
from .view import View

VIEWS: dict[str, type[View[Any]]] = {
    "plan": PlanView,
    "solve": MedianView,
    "curve": CurveView,
    "evaluation": EvaluationView,
    "closing": ClosingView,
    "relaxation": RelaxationView,
    "fractional": ChainView,
    "nested": NestedView,
    "kl-medians": PairView,
}


def view_of(result: Result) -> View[Any]:
    return VIEWS[result.kind](result)
