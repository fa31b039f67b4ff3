"""An objective's words and figures are one file, which is found by its name."""

import importlib
import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import incmedians as im
from incmedians.options import OPTIONS
from incmedians.output import proofs, report, wording
from incmedians.output.views import view_of
from incmedians.proofs.verification import Verification

DISTANCES = np.array([[0.0, 10], [4, 6], [10, 0], [3, 5]])
SQUARES = im.Instance.from_matrix(DISTANCES**2)
WORDING_FILE = """
from .base import Wording


class MadeUpWording(Wording):
    measure = "sum of squares"


WORDING = MadeUpWording()
"""


@pytest.fixture
def made_up(tmp_path, monkeypatch):
    """The name of an objective that has nothing but a wording file of a few lines."""
    (tmp_path / "made_up.py").write_text(WORDING_FILE, "utf-8")
    monkeypatch.setattr(wording, "__path__", [*wording.__path__, str(tmp_path)])
    importlib.invalidate_caches()
    yield "made-up"
    sys.modules.pop(f"{wording.__name__}.made_up", None)


@pytest.mark.parametrize("objective", OPTIONS["objective"].choices)
def test_every_objective_has_a_wording(objective):
    assert isinstance(wording.wording_of(objective), wording.Wording)


@pytest.mark.parametrize("objective", ["unheard-of", "base", "__init__", "..views", ""])
def test_a_result_of_an_unknown_objective_is_refused(objective):
    with pytest.raises(im.InputError, match="no wording for the objective"):
        replace(im.k_median(SQUARES, 1), objective=objective).to_frame()


def test_the_base_wording_never_takes_the_cost_for_a_distance(made_up):
    """The first site alone has a sum of squares of 125 and the second 161. Together they have 25."""
    plan = im.incremental_medians(SQUARES)
    means = DISTANCES[:, 0].mean(), DISTANCES.min(axis=1).mean()
    steps = tuple(replace(step, mean_distance=mean) for step, mean in zip(plan.steps, means))
    view = view_of(replace(plan, objective=made_up, steps=steps))

    assert "With all 2 new sites, the sum of squares is 25.0." in view.lead()
    cells = {column.title: column.cells for column in view.columns(wide=True)}
    assert cells["sum of squares"] == ["125.0", "25.00"] and cells["mean distance"] == ["4.250", "1.750"]
    assert cells["gain"][1] == "80.0%" and "lowers the sum of squares" in report.page_of(view)
    assert cells["with that one instead"][0] == "sum of squares 28.8% higher"
    assert view.frames()[0].figures[:2] == [("Sum of squares", "125.0"), ("Average trip", "4.25")]
    chart = view.figure().axes[0]
    assert chart.get_ylabel() == "sum of squares" and chart.lines[-1].get_ydata() == approx([125, 25])

    best = replace(im.k_median(SQUARES, 1), objective=made_up, mean_distance=means[0])
    assert "the sum of squares is 125, and the mean distance is 4.250." in view_of(best).summary()[0]


@pytest.mark.parametrize(
    "job",
    [
        im.incremental_medians,
        im.k_median,
        im.k_median_curve,
        im.fractional_k_median,
        im.fractional_incremental_medians,
        im.size_competitive_medians,
        lambda instance, _: im.evaluate(instance, "2"),
        lambda instance, _: im.closing_order(instance),
    ],
)
def test_one_short_file_is_enough_to_save_each_kind_of_result(job, made_up, tmp_path):
    page = replace(job(SQUARES, 2), objective=made_up).save(tmp_path / "out")[-1]
    assert "a mean distance of" not in page.read_text("utf-8")


@pytest.mark.parametrize(
    ("objective", "costs", "bounds", "reason"),
    [
        ("distance", (5, math.inf), (4, 1), "at k = 2 its sites leave a customer unserved"),
        ("distance", (0, 5), (0, 0), "at k = 2 its radii give no useful bound"),
        ("coverage", (5, 5), (4, 1), "at some k its sites cover nobody new"),
    ],
)
def test_verify_says_why_a_proof_is_not_valid(objective, costs, bounds, reason):
    found = Verification(
        valid=False,
        ratio=math.inf,
        k=(1, 2),
        sites=("a", "b"),
        costs=costs,
        lower_bounds=bounds,
        reported_ratio=None,
        objective=objective,
    )
    assert proofs.verdict(found) == [f"Not valid: {reason}, so it proves no ratio."]
