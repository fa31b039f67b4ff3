"""Existing sites from a file or a column, and transposed matrices, for each kind of input."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import incmedians as im

KINDS = {  # customer 1 is 5 from site 2
    "points": ("id,x,y\n1,0,0\n2,3,4\n3,9,9\n", {}),
    "matrix": ("zone,1,2,3\n1,0,5,9\n2,5,0,4\n3,9,4,0\n", {}),
    "pairs": ("from,to,time\n1,1,0\n1,2,5\n1,3,9\n", {}),
    "edges": ("from,to,length\n1,2,5\n2,3,4\n", {"format": "graph"}),
    "orlib": ("3 2 1\n1 2 5\n2 3 4\n", {}),
    "tsplib": ("DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 9 9\n", {}),
    "reply": ({"durations": [[0, 5, 9]]}, {}),
}
WAYS = {
    "a list": {"existing_file": "id\n2\n"},
    "a bare list": {"existing_file": "2\n"},
    "a list beyond the candidates": {"existing_file": "id\n2\n", "sites": "id\n3\n"},
    "a marked list": {"existing_file": "id,existing\n2,yes\n3,no\n"},
    "a column": {"sites": "id,Existing\n3,\n2,TRUE\n"},
    "a named column": {"sites": "id,status\n3,candidate\n2,existing\n", "existing_column": "status"},
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_way_for_every_kind(kind, way, read):
    instance = read(KINDS[kind][0], **KINDS[kind][1], **WAYS[way])
    assert instance.existing == ("2",) and instance.distances(["2"])[0, 0] == 5 and "3" in instance.candidates


def test_a_column_of_the_main_file(read):
    assert read("id,x,y,existing\na,0,0,0\nb,1,1,1\nc,2,2,0\n", existing="c").existing == ("c", "b")
    assert read("id,x,y,existing\na,0,0,0\nb,1,1,1\n", sites="id\na\n").existing == ("b",)
    assert read("from,to,time,existing\na,x,1,n\na,y,2,y\nb,y,3,y\n").existing == ("y",)
    roads = nx.Graph([("a", "b")])
    roads.nodes["b"]["built"] = True
    nx.write_graphml(roads, buffer := io.BytesIO())
    assert read(buffer.getvalue(), existing_column="built").existing == ("b",)
    frame = pd.DataFrame({"x": [0, 1], "y": 0, "existing": [False, True]})
    assert im.Instance.from_points(frame, ids=["p", "q"]).existing == ("q",)


def test_points_of_their_own_are_told_from_candidates_of_the_same_id(read):
    instance = read("id,x,y\na,0,0\nb,3,4\n", existing_file="id,x,y\na,0,0\nb,3,0\nc,0,4\n")
    assert (instance.existing, instance.candidates) == (("a", "b (existing)", "c"), ("b",))
    assert instance.distances(["b (existing)", "c"]).tolist() == [[3, 4], [4, 3]]


def test_a_column_that_was_passed_over_is_noted(read):
    assert "--existing-column 'is_open'" in read("id,x,y,is_open\na,0,0,no\nb,1,1,yes\n").notes[0]
    assert not read("id,x,y,open_hours\na,0,0,8\nb,1,1,12\n", weight="none").notes


@pytest.mark.parametrize(
    "content, options, words",
    [
        ("id,x,y,existing\na,0,0,soon\n", {}, "row 2, column 'existing' holds 'soon'"),
        ("id,x,y\na,0,0\n", {"existing_column": "built"}, "names no column"),
        ("zone,A,B\nu,1,2\n", {"existing_file": "id,lat,lon\nC,50,8\n"}, "'C' is not among"),
        ("from,to,time,existing\na,x,1,n\nb,x,2,y\n", {}, "disagree"),
        ("id,x,y\na,0,0\n", {"transpose": True}, "--transpose has no meaning"),
        ("depot,u,v\nA,1,2\nB,2,1\nDemand,5,6\n", {}, "--transpose"),
        ("depot,u,v\nA,1,2\nB,2,1\n", {"existing_file": "id\nA\n"}, "--transpose"),
    ],
)
def test_errors(content, options, words, read):
    with pytest.raises(im.InputError, match=words):
        read(content, **options)


def test_a_transposed_matrix_with_its_margins(read):
    instance = read("depot,u,v,w,Supply,existing\nA,1,2,3,50,y\nB,4,5,6,60,n\nDemand,7,8,9,,\n", transpose=True)
    assert (instance.customers, instance.sites, instance.existing) == (("u", "v", "w"), ("A", "B"), ("A",))
    assert (instance.weights.tolist(), instance.distances().tolist()) == ([7, 8, 9], [[1, 4], [2, 5], [3, 6]])
    np.save(buffer := io.BytesIO(), [[1, 2, 3]])
    assert read(buffer.getvalue(), transpose=True).distances().tolist() == [[1], [2], [3]]


def test_several_existing_files_add_up(tmp_path, cli_json):
    texts = {"towns": "id,x,y\na,0,0\nb,9,0\nc,20,0\nd,50,0\n", "ids": "b\n", "one": "x,y\n1,1\n", "two": "x,y\n49,0\n"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    files = [tmp_path / name for name in ("ids", "one", "two", "two")]
    instance = im.read(tmp_path / "towns", existing_file=files)
    assert instance.existing == ("b", "1", "1 (existing)") and instance.distances(instance.existing)[3, 2] == 1
    flags = [part for file in files for part in ("--existing-file", file)]
    assert cli_json("solve", tmp_path / "towns", "-k", 1, *flags)["sites"] == ["c"]


@pytest.mark.parametrize("twice", ["--weight a --weight b", "-k 1 -k 2", "--header --no-header", "--sites a --sites=b"])
def test_any_other_option_takes_one_value(cli, cities, twice):
    code, _, message = cli("solve", cities, *twice.split())
    assert code == 2 and "takes one value, and is given 2" in message
    assert cli("solve", cities, "-k", 1, "-k", 1, "-q", "-q")[0] == 0
