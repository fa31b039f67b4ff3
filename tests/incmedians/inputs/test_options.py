"""Every option with every kind of input: it changes what is read, or it is refused."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import incmedians as im

pytest.importorskip("geopandas")
from tests.incmedians.inputs.gis.files import raster, saved, towns

GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d" for="edge" attr.name="length" attr.type="double"/><graph edgedefault="undirected"><node id="a"/>
<node id="b"/><edge source="a" target="b"><data key="d">7.5</data></edge></graph></graphml>"""
TEXTS = {
    "points": "name,lat,lon\na,50,10\nb,50.1,10.2\nc,50.3,10.1\n",
    "matrix": "zone,North,South\na,7.5,2\nb,3,7.5\nc,1,4\n",
    "pairs": "customer,site,distance\na,N,7.5\na,S,2\nb,N,3\n",
    "graphml": GRAPHML,
    "orlib": "3 2 1\n1 2 7.5\n2 3 4\n",
    "tsplib": "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n",
    "router": json.dumps({"durations": [[0, 7.5], [2, 0], [1, 3]]}),
}
KINDS = [*TEXTS, "npy", "frame", "geojson", "gpkg", "shp", "raster"]
# None of the inputs has such a column, sheet or layer, so no option here can be met by doing nothing.
OPTIONS = [
    *({name: "nowhere"} for name in ("id", "weight", "customer", "site", "distance", "existing_column")),
    *({name: "nowhere"} for name in ("sheet", "layer")),
    {"lat": "up", "lon": "across"},
    {"x": "across", "y": "up"},
    {"header": False},
    {"transpose": True},
    {"unreachable": 7.5},
    {"metric": "sqeuclidean"},
    {"site_spacing": 1000},
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds")
    for kind, text in TEXTS.items():
        (folder / kind).write_text(text)
    np.save(folder / "table.npy", [[0, 7.5], [2, 0], [1, 3]])
    return {
        **{kind: folder / kind for kind in TEXTS},
        **{kind: saved(towns(), folder / f"towns.{kind}") for kind in ("geojson", "gpkg", "shp")},
        "npy": folder / "table.npy",
        "frame": pd.read_csv(io.StringIO(TEXTS["points"])),
        "raster": raster(folder / "people.tif", [[1, 2], [3, 4]]),
    }


def summary(instance):
    return instance.customers, instance.sites, instance.weights.tolist(), instance.distances().tolist()


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(options))
@pytest.mark.parametrize("kind", KINDS)
def test_an_option_takes_effect_or_is_refused(inputs, kind, options):
    plain = summary(im.read(inputs[kind]))
    try:
        assert summary(im.read(inputs[kind], **options)) != plain
    except im.InputError as error:
        assert "--" in str(error) or "nowhere" in str(error) or "header" in options


@pytest.mark.parametrize(
    ("kind", "option", "value"),
    [("raster", "decimal", ","), ("orlib", "decimal", ","), ("gpkg", "encoding", "cp1252"), ("npy", "header", True)],
)
def test_an_option_for_another_kind_of_file_is_refused(inputs, kind, option, value):
    with pytest.raises(im.InputError, match=f"--{option} is for "):
        im.read(inputs[kind], **{option: value})


def test_a_text_file_has_no_sheets(inputs):
    with pytest.raises(im.InputError, match="no sheets or layers, so 'x' names none"):
        im.read(f"{inputs['points']}#x")


def test_weight_none_holds_for_a_demand_table_too(read):
    instance = read(TEXTS["points"], demand="id,visits\na,1\nb,1\nc,9\n", weight="none")
    assert instance.weights.tolist() == [1, 1, 1] and "every customer counts as 1" in instance.description


def test_an_id_that_neither_table_has_is_refused(read):
    with pytest.raises(im.InputError, match=r"--id 'zones' names no column.*Did you mean 'zone'"):
        read(TEXTS["matrix"], demand="zone,people\na,1\nb,2\nc,3\n", id="zones")


def test_named_coordinates_apply_to_whichever_table_has_them(read):
    instance = read(TEXTS["points"], sites="name,up,across\nS,50,10\n", lat="up", lon="across")
    assert instance.distances()[0].tolist() == [0]


def test_a_sheet_is_chosen_in_a_side_file_if_the_input_has_none(tmp_path, inputs):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for year, people in ("2020", [1, 2, 3]), ("2030", [4, 5, 6]):
            pd.DataFrame({"name": list("abc"), "population": people}).to_excel(book, sheet_name=year, index=False)
    assert im.read(inputs["points"], demand=tmp_path / "book.xlsx", sheet="2030").weights.tolist() == [4, 5, 6]
