"""A user's model is solved as given, or refused by name."""

import shutil
import subprocess
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

import incmedians as im
from incmedians.jobs.model_checks import broken_row
from incmedians.jobs.own_models import write


def small(domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=domain, bounds=(0, 12))
    m.row, m.cost = pyo.Constraint(expr=m.x >= 1), pyo.Objective(expr=3 * m.x)
    return m


@pytest.mark.parametrize(
    "part",
    [
        lambda m: Disjunction(expr=[[m.x >= 5], [m.x >= 7]]),
        lambda m: pyo.LogicalConstraint(expr=m.b),
        lambda m: Complementarity(expr=complements(m.x >= 2, m.x >= 3)),
        lambda m: pyo.Constraint(expr=1e12 * m.x >= -1e20),
        lambda m: pyo.Constraint(expr=small().x >= m.x),
    ],
)
def test_what_highs_would_lose_is_refused_by_name(part):
    m = small()
    m.b = pyo.BooleanVar()
    m.extra = part(m)
    with pytest.raises(im.InputError, match="extra"):
        im.solve_model(m)


def test_a_domain_with_a_step_is_refused():
    with pytest.raises(im.InputError, match="domain of x"):
        im.solve_model(small(pyo.RangeSet(0, 12, 4)))


def test_duals_are_filled_and_idle_variables_kept():
    m = small()
    m.idle, m.dual = pyo.Var(initialize=7), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    im.solve_model(m)
    assert (m.x.value, m.idle.value, m.dual[m.row]) == (1, 7, 3)


def test_a_binary_is_not_rounded_into_an_infeasible_answer():
    m = small()
    m.x.setub(None)
    m.on = pyo.Var(domain=pyo.Binary)
    m.link = pyo.Constraint(expr=m.x <= 1e9 * m.on)
    m.cost.expr += 100 * m.on
    im.solve_model(m)
    assert m.cost() == 103
    m.on.value = 0
    assert broken_row(m) == "link"


@pytest.mark.parametrize("gap", [0, 0.2])
@pytest.mark.parametrize("seed", range(10))
def test_random_models_against_brute_force(seed, gap):
    rng = np.random.default_rng(seed)
    a, c = rng.integers(5, 40, (3, 10)), rng.integers(20, 40, 10)
    need, points = a.sum(axis=1) // 2, np.array(list(product((0, 1), repeat=10)))
    best = int((points[(points @ a.T >= need).all(axis=1)] @ c).min())
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(10), domain=pyo.Binary)
    m.rows = pyo.Constraint(range(3), rule=lambda m, i: sum(int(a[i, j]) * m.x[j] for j in m.x) >= int(need[i]))
    m.cost = pyo.Objective(expr=sum(int(c[j]) * m.x[j] for j in m.x) - best + 1)
    im.solve_model(m, gap=gap)
    assert m.cost() == 1


@pytest.mark.skipif(not shutil.which("glpsol"), reason="needs GLPK")
def test_glpk_solves_our_mps(tmp_path):
    write(im.Instance.from_matrix([[0, 4], [3, 0], [5, 1]]), 1, tmp_path / "m.mps", relax=False)
    subprocess.run(["glpsol", "--freemps", "m.mps", "-o", "out"], cwd=tmp_path, check=True)
    assert "= 5 (MINimum)" in (tmp_path / "out").read_text()
