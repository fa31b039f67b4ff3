"""`incremental_model` and `plan_from_model`, against exhaustive search."""

import math

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from pytest import approx

import incmedians as im
from tests.oracles import PLAIN, feasible, hard, ratio


@settings(max_examples=25)
@given(feasible(PLAIN, most_sites=6))
def test_the_models_optimum_is_the_best_order(case):
    ks = range(1, min(3, len(case.candidates)) + 1)
    if math.isfinite(best := case.best_ratio(ks)):
        im.solve_model(model := im.incremental_model(case.instance, ks[-1]))
        assert im.plan_from_model(model, case.instance).ratio == approx(best, rel=1e-5) == model.ratio.value


def test_the_fractional_model_has_the_least_ratio_of_a_chain():
    instance = hard(1, 12, 7).instance
    im.solve_model(model := im.incremental_model(instance, 4, fractional=True))
    assert model.ratio.value == approx(im.fractional_incremental_medians(instance, 4).ratio) and model.ratio.value > 1


def test_a_changed_models_ratio_is_worked_out_again(tmp_path):
    case = hard(2, 12, 7)
    model, banned = im.incremental_model(case.instance, 3), im.incremental_medians(case.instance, 3).positions[0]
    model.banned = pyo.Constraint(expr=model.step[3].open[banned] == 0)
    im.solve_model(model)
    model.ratio.value = 1
    plan = im.plan_from_model(model, case.instance)
    assert banned not in plan.positions and plan.status == "heuristic" and plan.method == "model"
    assert plan.ratio == approx(max(ratio(case.cost(plan.order[:k]), case.opt(k)) for k in (1, 2, 3)))
    assert im.load(plan.save(tmp_path)[0]) == plan


def test_steps_for_some_k_become_phases():
    case = hard(3, 12, 7)
    im.solve_model(model := im.models.incremental_order(case.d, {k: case.opt(k) for k in (2, 5)}, case.w))
    plan = im.plan_from_model(model, case.instance)
    assert plan.phases == (2, 5) and plan.ratio == approx(case.best_ratio((2, 5)))


def test_what_is_no_solved_order_is_refused():
    instance = hard(1, 12, 7).instance
    fractional, unnested = (im.incremental_model(instance, 4, fractional) for fractional in (True, False))
    with pytest.raises(im.InputError, match="has not been solved"):
        im.plan_from_model(unnested, instance)
    unnested.dominates.deactivate()
    for model, other, message in [
        (fractional, instance, "in fractions"),
        (unnested, instance, "include the earlier ones"),
        (unnested, hard(1, 12, 8).instance, "has 7 sites"),
        (im.k_median_model(instance, 1), instance, r"no step\[k\]"),
    ]:
        im.solve_model(model)
        with pytest.raises(im.InputError, match=message):
            im.plan_from_model(model, other)
    with pytest.raises(im.InputError, match="use incremental_model"):
        im.models.incremental_order(instance, [1])


def test_a_stale_solution_and_another_instance_are_refused():
    instance = hard(3, 12, 7).instance
    im.solve_model(model := im.incremental_model(instance, 2))
    with pytest.raises(im.InputError, match="other sites or weights"):
        im.plan_from_model(model, hard(6, 12, 7).instance)
    model.later = pyo.Constraint(expr=model.step[2].open[im.plan_from_model(model, instance).positions[0]] == 0)
    with pytest.raises(im.InputError, match="break its constraint 'later'"):
        im.plan_from_model(model, instance)
