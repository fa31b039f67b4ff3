"""A name or a label that the user gives means that column or that place, and no other."""

import numpy as np
import pandas as pd
import pytest

from incmedians import InputError, Instance, k_median, read
from incmedians.instance import territory_of

TOWNS = pd.DataFrame({"id": list("abc"), "x": [0.0, 10, 20], "y": [0.0, 0, 0]}, index=[7, 3, 5])


def test_a_remark_in_brackets_tells_columns_apart():
    one = TOWNS.assign(**{"pop (2010)": [1, 2, 3]})
    with pytest.raises(InputError, match=r"names no column.*'pop \(2010\)'"):
        read(one, weight="pop (2020)")
    assert read(one, weight="pop").weights.tolist() == [1, 2, 3]
    both = one.assign(**{"Pop [2020]": [4, 5, 6]})
    assert read(both, weight="pop (2020)").weights.tolist() == [4, 5, 6]


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_areas_with_a_label_that_is_no_id_are_refused(kind):
    with pytest.raises(InputError, match="customer_areas names 'A', which is no customer"):
        Instance.from_points(TOWNS, customer_areas=kind({"c": "East", "b": "Mid", "A": "West"}))


@pytest.mark.parametrize(
    "areas",
    [
        pd.Series({"c": "East", "b": "Mid", "a": "West"}),
        pd.Series(["West", "Mid", "East"], TOWNS.index),
        pd.Series(["West", "Mid", "East"]),
        {"d": "North", "c": "East", "b": "Mid", "a": "West"},
    ],
)
def test_areas_go_by_id_or_by_the_frames_index(areas):
    found = territory_of(Instance.from_points(TOWNS, customer_areas=areas)).areas
    assert found.named(found.of_customers) == found.named(found.of_sites) == ["West", "Mid", "East"]


def test_a_frames_weights_may_be_none_or_values():
    towns = TOWNS.assign(population=[4, 5, 6])
    plain, given = (Instance.from_points(towns, weights) for weights in ("none", np.array([1, 2, 3])))
    assert plain.weights.tolist() == [1, 1, 1] and "counts as 1" in plain.description
    assert given.weights.tolist() == [1, 2, 3] and "counts as 1" not in given.description


@pytest.mark.parametrize("no", ["False", "FALSE"])
def test_an_existing_site_of_a_saved_set_is_not_proposed(no, tmp_path):
    (path := tmp_path / "solve.csv").write_text(f"site,new,load\na,{no},1\nc,TRUE,2\n")
    assert territory_of(read(TOWNS, proposed=path)).proposed == ("c",)


@pytest.mark.parametrize(("name", "cells"), [("no", "123"), ("notes", ["old", "new", ""])])
def test_a_row_of_weights_passes_over_the_columns_that_are_no_customers(name, cells, tmp_path):
    rows = zip([name, *cells], ["site,A,B,C", "p,5,7,9", "q,8,6,4", "demand,10,20,30"])
    (path := tmp_path / "matrix.csv").write_text("\n".join(map(",".join, rows)))
    instance = read(path, transpose=True, id="site")
    assert dict(zip(instance.customers, instance.weights)) == {"A": 10, "B": 20, "C": 30}
    assert k_median(instance, 1).cost == 80 + 120 + 120


def test_a_gpx_attribute_is_no_point_whatever_its_name(tmp_path):
    pytest.importorskip("pyogrio")
    more = "<extensions><dept>care</dept></extensions>"
    points = "".join(f'<wpt lat="50.{n}" lon="8.{n}"><name>{name}</name>{more}</wpt>' for n, name in enumerate("ab"))
    (path := tmp_path / "towns.gpx").write_text(f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{points}</gpx>')
    assert read(path).customers == ("a", "b")
