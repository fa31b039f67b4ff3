"""--site-spacing."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import incmedians as im

ROW = "id,x,y,weight\na,1,1,1\nb,4,1,1\nc,9,1,5\nd,11,1,1\n"


@pytest.mark.parametrize("seed", range(5))
def test_each_square_keeps_the_site_nearest_to_its_centre_of_demand(seed):
    rng = np.random.default_rng(seed)
    customers, sites, weights = rng.uniform(-9, 9, (40, 2)), rng.uniform(-9, 9, (150, 2)), rng.integers(0, 4, 40)
    squares = defaultdict(list)
    for row, site in enumerate(sites):
        squares[tuple(site // 4)].append(row)
    expected = []
    for square, rows in squares.items():
        mass = weights * (customers // 4 == square).all(axis=1)
        centre = mass @ customers / mass.sum() if mass.any() else sites[rows].mean(axis=0)
        expected.append(min(rows, key=lambda row: round(math.dist(sites[row], centre), 9)) + 1)
    frames = [pd.DataFrame(points, columns=["x", "y"]) for points in (customers, sites)]
    instance = im.read(frames[0].assign(weight=weights), sites=frames[1], site_spacing=4)
    assert list(map(int, instance.sites)) == sorted(expected) and len(instance.customers) == 40


@pytest.mark.parametrize("longitude, latitude", [(0, 0), (25, 70), (179.9, -45)])
def test_squares_on_the_globe_are_in_km(longitude, latitude):
    east, north = np.mgrid[0:40:0.5, 0:40:0.5].reshape(2, -1) / 111.195
    east = (longitude + east / math.cos(math.radians(latitude)) + 180) % 360 - 180
    instance = im.read(pd.DataFrame({"lon": east, "lat": latitude + north}), site_spacing=4)
    assert 10 * 10 <= len(instance.sites) <= 11 * 12
    assert instance.distances().min(axis=1).max() < 4


def test_existing_sites_take_no_squares_turn(read):
    assert read(ROW, site_spacing=10).candidates == ("c", "d")
    for given in {"existing": "a,c"}, {"existing_file": "id\na\nc\n"}:
        instance = read(ROW, site_spacing=10, **given)
        assert (instance.existing, instance.candidates) == (("a", "c"), ("b", "d"))
    assert read(ROW, site_spacing=10, existing="a,b,c,d").candidates == ()


def test_the_output_says_for_which_candidates_the_bounds_are(cli, tmp_path):
    (tmp_path / "a.csv").write_text(ROW)
    code, _, err = cli("solve", tmp_path / "a.csv", "-k", 1, "--site-spacing", 10, "--quiet", "--out", tmp_path)
    assert code == 0
    for text in " ".join(err.split()), (tmp_path / "report.html").read_text("utf-8"):
        assert "kept 2 of 4 candidate sites" in text and "are for those candidates" in text


@pytest.mark.parametrize("content, side", [(ROW, 0), (ROW, math.nan), (ROW, "1"), ("id,a,b\na,0,1\nb,1,0\n", 1)])
def test_a_spacing_that_has_no_meaning(content, side, read):
    with pytest.raises(im.InputError, match="--site-spacing"):
        read(content, site_spacing=side)


def test_ruling_out_a_chosen_site_rules_out_its_square(read):
    text = "id,x,y\na,0.4,0.5\nb,0.5,0.5\nc,0.6,0.5\nd,1.5,0.5\n"
    assert read(text, site_spacing=1).candidates == read(text, site_spacing=1, exclude="a").candidates == ("b", "d")
    assert read(text, site_spacing=1, exclude="b").candidates == ("d",)
