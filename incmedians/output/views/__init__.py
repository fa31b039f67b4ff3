"""How each kind of result is shown. The terminal, the files and the report all ask its view, and nothing else."""

from typing import Any

from ...results import Curve, KMedian, Plan, Result
from .. import words
from .closing import ClosingView
from .evaluation import EvaluationView
from .fractional import ChainView, RelaxationView
from .medians import CurveView, MedianView
from .nested import NestedView, PairView
from .plan import PlanView
from .ruled_medians import FacilityView, RuledCurveView
from .ruled_plan import BudgetPlanView, RuledPlanView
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
    if isinstance(result, Plan) and (result.rules or result.budget_phases or words.fills(result)):
        return BudgetPlanView(result) if result.budget_phases else RuledPlanView(result)
    if isinstance(result, Curve) and (result.rules or result.steps[0].budget is not None or words.fills(result)):
        return RuledCurveView(result)
    if isinstance(result, KMedian) and result.travel_cost is not None:
        return FacilityView(result)
    return VIEWS[result.kind](result)
