"""A name or a label that the user gives means that column or that place, and no other."""

import pandas as pd
import pytest

from incmedians import InputError, read

TOWNS = pd.DataFrame({"id": list("abc"), "x": [0.0, 10, 20], "y": [0.0, 0, 0]}, index=[7, 3, 5])


def test_a_remark_in_brackets_tells_columns_apart():
    one = TOWNS.assign(**{"pop (2010)": [1, 2, 3]})
    with pytest.raises(InputError, match=r"names no column.*'pop \(2010\)'"):
        read(one, weight="pop (2020)")
    assert read(one, weight="pop").weights.tolist() == [1, 2, 3]
    both = one.assign(**{"Pop [2020]": [4, 5, 6]})
    assert read(both, weight="pop (2020)").weights.tolist() == [4, 5, 6]
