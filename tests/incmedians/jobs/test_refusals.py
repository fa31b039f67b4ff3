"""What a job can take no account of is refused."""

import pytest

from incmedians import InputError, Instance, closing_order, incremental_medians, k_median, verify
from incmedians.paper.cost_competitive import cost_competitive_medians
from incmedians.paper.offline import exact_solver

LINE = [[0, 0], [1, 0], [2, 0], [9, 0]]


def test_the_papers_reductions_promise_nothing_under_capacities_or_costs():
    filling = Instance.from_points([[0, 0]], [10], sites=[[1, 0], [2, 0]], capacity=[1, 10], unserved_cost=1000)
    for job in cost_competitive_medians, exact_solver().solve:
        with pytest.raises(InputError, match="have capacities"):
            job(filling, 1)
    with pytest.raises(InputError, match="have costs"):
        cost_competitive_medians(Instance.from_points(LINE, site_cost=[1, 2, 3, 4]), 1)


def test_verify_takes_one_kind_of_budget(tmp_path):
    instance = Instance.from_points(LINE, site_cost=[1, 2, 3, 4])
    k_median(instance, budget=3, proof=(path := tmp_path / "proof.npz"))
    with pytest.raises(InputError, match="only one of"):
        verify(path, instance, budget=3, budgets=[7, 9])


@pytest.mark.parametrize("job", [incremental_medians, closing_order])
def test_phases_are_a_list(job):
    with pytest.raises(InputError, match="phases must be a list"):
        job(Instance.from_points(LINE, existing=["1", "2", "3"]), phases=1)
