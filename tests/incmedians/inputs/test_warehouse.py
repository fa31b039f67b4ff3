"""OR-Library's warehouse files, and UflLib's."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import incmedians as im
from incmedians.instance import territory_of
from tests.incmedians.inputs.test_site_amounts import amounts

CAP = " 3 2 \n 10 7. \n 20 8. \n 30 0. \n 2 \n 4 6 \n 9 \n 5 \n 5 10 15 \n"
UFL = "FILE: small\n2 3 0\n1 7 1 2 3\n2 8 4 5 6\n"


def test_a_distance_is_the_cost_of_one_unit(read):
    instance = read(CAP)
    assert instance.weights.tolist() == [2, 5] and instance.distances().tolist() == [[2, 3, 4.5], [1, 2, 3]]
    assert amounts(instance) == ([7, 8, 0], [10, 20, 30]) and not instance.notes


def test_a_row_per_site(read):
    for instance in read(UFL), read(UFL.partition("\n")[2], format="warehouse"):
        assert instance.weights.tolist() == [1, 1, 1] and instance.distances().tolist() == [[1, 4], [2, 5], [3, 6]]
        assert amounts(instance) == ([7, 8], None)


def test_options_replace_or_drop_what_the_file_brings(read):
    assert amounts(read(CAP, capacity="none", site_cost=1)) == ([1] * 3, None)
    assert amounts(read(CAP, capacity="4", site_cost="none")) == (None, [4] * 3)
    assert amounts(read(CAP, sites="id,beds\n3,1\n1,\n", capacity="beds")) == ([0, 7], [1, inf])


def test_other_options_take_effect_or_are_refused(read):
    instance = read(CAP, existing="1", exclude="2", unserved_cost=9, round="floor", demand="id,demand\n1,3\n2,4\n")
    assert (instance.candidates, instance.unserved_cost, instance.weights.tolist()) == (("3",), 9, [3, 4])
    assert instance.distances()[0].tolist() == [2, 3, 4]
    assert read(CAP, unreachable=4).distances().tolist() == [[inf, 3, 4.5], [1, 2, 3]]
    assert read(CAP, weight="none").weights.tolist() == [1, 1]
    for options in {"transpose": True}, {"weight": "people"}, {"site_spacing": 1}, {"where": "a=b"}:
        with pytest.raises(im.InputError, match="Leave"):
            read(CAP, **options)


def test_the_word_capacity_needs_a_number(read):
    text = CAP.replace(" 10 7.", " capacity 7.")
    with pytest.raises(im.InputError, match="the word 'capacity'"):
        read(text)
    assert amounts(read(text, capacity=3))[1] == [3] * 3 and amounts(read(text, capacity="none"))[1] is None


def test_capacities_of_0_mean_none_only_if_all_are(read):
    instance = read("2 1\n0 7\n0 8\n1\n3 4\n")
    assert amounts(instance)[1] is None and "all 0" in instance.notes[0]
    assert amounts(read("2 1\n0 7\n5 8\n1\n3 4\n"))[1] == [0, 5]


def test_a_demand_of_0(read):
    text = CAP.replace("\n 2 \n", "\n 0 \n")
    instance = read(text, capacity="none")
    assert instance.cost(["1"]) == 4 + 5 and "weight 1" in instance.notes[0]
    with pytest.raises(im.InputError, match="costs but a demand of 0: '1'"):
        read(text)
    text = text.replace("4 6 \n 9", "0 0 0")
    assert read(text).weights.tolist() == [0, 5]
    with pytest.raises(im.InputError, match="cannot take another weight"):
        read(text, demand="id,demand\n1,3\n2,4\n")


def test_a_matrix_whose_count_fits_stays_a_matrix(read):
    text = "1 1\n5 3\n2 4\n"
    assert read(text).distances().shape == (3, 2) and read(text, format="warehouse").distances().tolist() == [[2]]
    assert read("2 1\n5 3\n2 4\n7 8\n9 1\n").distances().shape == (5, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CAP[:-4], "take 14 numbers, but 13 follow"),
        (UFL + "3\n", "take 10 numbers, but 11 follow"),
        (CAP.replace(" 3 2 ", "9000000 9000000"), "promises 9,000,000 sites"),
        (CAP.replace(" 3 2 ", f"{10**20} 2"), "between 1 and 10,000,000"),
        (CAP.replace(" 9 ", " x "), "line 7 holds 'x'"),
        (CAP.replace(" 9 ", " nan "), "line 7 holds 'nan'"),
        (CAP.replace(" 8. ", " capacity "), "line 3 holds 'capacity'"),
        (CAP.replace(" 9 ", " -9 "), "from '1' to '3' is -9"),
        (CAP.replace("\n 2 \n", "\n -2 \n"), "demand of customer 1 is -2"),
        (CAP.replace(" 8. ", " -8 "), "cost of site 2 is -8"),
        (CAP.replace(" 20 ", " -20 "), "capacity of site '2' is -20"),
        (UFL.replace("3\n2 8", "\n2 8 9"), "row of site 2 starts with 8"),
        ("name,x,y\na,0,0\n", "starts with a line"),
    ],
)
def test_damage_is_named(read, text, message):
    with pytest.raises(im.InputError, match=message):
        read(text, format="warehouse")


@pytest.mark.parametrize("text", [CAP[:-4], UFL[:-3]])
def test_a_file_that_is_cut_short_points_at_the_format(read, text):
    with pytest.raises(im.InputError, match="If it is a warehouse file"):
        read(text)


def test_the_benchmarks_are_recognised(data):
    files = {*(data / "site_costs").iterdir(), *(data / "capacities").glob("cap*")}
    for file in (file for file in files if file.name != "optima.csv"):
        instance = im.read(file, capacity="none" if file.stem in ("capb", "capc") else None)
        costs, limits = amounts(instance)
        has_limits = file.parent.name == "capacities" and file.stem != "capb"
        assert len(costs) == len(instance.sites) and (limits is not None) == has_limits


def test_the_textbook_model_gives_the_published_optimum(data):
    instance = im.read(data / "capacities" / "cap41.txt")
    territory, weights = territory_of(instance), instance.weights
    m, n = instance.distances().shape
    served = sparse.hstack([sparse.coo_array((m, n)), sparse.kron(sparse.eye(m), np.ones((1, n)))])
    loads = sparse.hstack([sparse.diags(-territory.capacities), sparse.kron(weights[None], sparse.eye(n))])
    found = milp(
        np.append(territory.site_costs, weights[:, None] * instance.distances()),
        constraints=[LinearConstraint(served, 1, 1), LinearConstraint(loads, ub=0)],
        integrality=np.arange(n + m * n) < n,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    optima = pd.read_csv(data / "capacities" / "optima.csv", index_col="instance")
    assert found.fun == pytest.approx(optima.best_known["cap41"], rel=1e-9)
