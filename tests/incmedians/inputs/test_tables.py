"""Tables as people save them give what the clean file gives, or a message that names the cause."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

import incmedians as im
from incmedians.inputs import source

SAMPLES = {
    "points": [
        ["name", "lat", "lon", "population"],
        ["Zürich", 47.3769, 8.5417, 421878],
        ["St. Gallen, SG", 47.4245, 9.3767, 1076213],
        ["Biel", 47.1368, 7.2468, 955],
    ],
    "matrix": [["zone", "North", "Hârbour"], ["09001", 4.5, 1100.25], ["09003", 7, 9.75], ["09005", 2400, 3]],
    "pairs": [["from_id", "to_id", "travel_time"], ["01", "Nörth", 4.5], ["01", "South", 1200], ["02", "South", 3]],
    "demand": [["zone", "demand"], ["09005", 1234567], ["09001", 120.5], ["09003", 0]],
}


def text(rows, delimiter=",", number=str, newline="\n"):
    def cell(value):
        value = value if isinstance(value, str) else number(value)
        return f'"{value}"' if delimiter in value else value

    return "".join(delimiter.join(map(cell, row)) + newline for row in rows)


def workbook(rows, cover=False):
    book, buffer = Workbook(), io.BytesIO()
    if cover:
        book.active.append(["Prepared for the board"])
    sheet = book.create_sheet() if cover else book.active
    for row in rows:
        sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def german(value):
    return f"{value:,}".translate(str.maketrans(".,", ",."))


def titled(rows):
    return [["Sites for 2030"], [], *rows[:2], [], *rows[2:], [], ["Source: the county's own survey"]]


FORMS = {
    "mark": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text(rows, "\t", newline="\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "code page": lambda rows: text(rows).encode("cp1252"),
    "old Mac lines": lambda rows: text(rows, newline="\r").encode(),
    "decimal commas": lambda rows: text(rows, ";", lambda value: str(value).replace(".", ",")).encode(),
    "German thousands": lambda rows: text(rows, ";", german).encode(),
    "English thousands": lambda rows: text(rows, ",", lambda value: f"{value:,}").encode(),
    "French thousands": lambda rows: text(rows, ";", lambda value: german(value).replace(".", "\u202f")).encode(),
    "declared delimiter": lambda rows: ("sep=|\n" + text(rows, "|")).encode(),
    "loose header": lambda rows: text(
        [[f" {rows[0][0].upper()} ", *(f"{name} " for name in rows[0][1:])], *rows[1:]]
    ).encode(),
    "title and gaps": lambda rows: text(titled(rows)).encode(),
    "padded title": lambda rows: text([row + [""] * (len(rows[0]) + 1 - len(row)) for row in titled(rows)]).encode(),
    "row of units": lambda rows: text([rows[0], [f"({i})x" for i in "abcd"[: len(rows[0])]], *rows[1:]]).encode(),
    "total row": lambda rows: text([*rows, ["Total", *[9] * (len(rows[0]) - 1)]]).encode(),
    "saved index": lambda rows: text([["", *rows[0]], *([i, *row] for i, row in enumerate(rows[1:]))]).encode(),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "xlsx": workbook,
    "xlsx with a cover and a title": lambda rows: workbook(titled(rows), cover=True),
    "xlsx with numbers as text": lambda rows: workbook([list(map(str, row)) for row in rows]),
}


def content(instance):
    return instance.customers, instance.sites, instance.weights.tolist(), instance.distances().tolist()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_every_form_gives_what_the_clean_file_gives(kind, form, read):
    def result(data):
        return content(read(text(SAMPLES["matrix"]), demand=data) if kind == "demand" else read(data))

    assert result(FORMS[form](SAMPLES[kind])) == result(text(SAMPLES[kind]))


def test_the_clean_files_are_read_rightly(read):
    matrix = read(text(SAMPLES["matrix"]), demand=text(SAMPLES["demand"]))
    assert content(matrix) == (
        ("09001", "09003", "09005"),
        ("North", "Hârbour"),
        [120.5, 0, 1234567],
        [[4.5, 1100.25], [7, 9.75], [2400, 3]],
    )
    assert content(read(text(SAMPLES["pairs"]))) == (
        ("01", "02"),
        ("Nörth", "South"),
        [1, 1],
        [[4.5, 1200], [np.inf, 3]],
    )
    points = read(text(SAMPLES["points"]))
    assert points.weights.tolist() == [421878, 1076213, 955] and points.distances()[0, 2] == pytest.approx(
        101.305, abs=1e-3
    )
    assert points.description.endswith(
        "3 customers, 3 sites; ids from name; weights from population; great-circle km from lat, lon."
    )


@given(
    st.lists(
        st.one_of(st.integers(0, 10**9), st.floats(0.001, 1e7).map(lambda x: round(x, 3))), min_size=1, max_size=4
    ),
    st.sampled_from([";", "\t"]),
    st.sampled_from([str, german, "{:,}".format]),
)
def test_a_number_is_read_rightly_or_said_to_be_ambiguous(tmp_path_factory, values, delimiter, number):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text(
        text(
            [["id", "x", "y", "weight"], ["z", 0, 0, 1], *([f"p{i}", i, 0, v] for i, v in enumerate(values))],
            delimiter,
            number,
        )
    )
    try:
        instance = im.read(path)
    except im.InputError as error:
        assert "--decimal" in str(error)
        instance = im.read(path, decimal="," if number is german else ".")
    assert instance.weights.tolist() == [1, *values]


@pytest.mark.parametrize(
    "data, expected",
    [
        ("0,1,2\n1,0,1\n2,1,0\n", (("1", "2", "3"), ("1", "2", "3"), [0, 1, 2])),
        ("0 4.5\n3  0\n5 1\n", (("1", "2", "3"), ("1", "2"), [0, 4.5])),
        ("0,1\n0,7\n7,0\n", (("1", "2"), ("0", "1"), [0, 7])),
        (",0,1\n0,5,7\n1,7,2\n", (("0", "1"), ("0", "1"), [5, 7])),
        ("id,10,20\n7,5,7\n9,7,2\n", (("7", "9"), ("10", "20"), [5, 7])),
        ("Depot,Madrid\n0,7\n7,0\n", (("1", "2"), ("Depot", "Madrid"), [0, 7])),
        ("site1,site2\n3,7\n8,1\n4,2\n", (("1", "2", "3"), ("site1", "site2"), [3, 7])),
        (",zone,A,B\n0,101,5,7\n2,205,7,2\n", (("101", "205"), ("A", "B"), [5, 7])),
        (",A,B\nu,NA,NA\nv,1,2\n", (("u", "v"), ("A", "B"), [np.inf, np.inf])),
        ("A,B\nx,5,7\ny,7,2\n", (("x", "y"), ("A", "B"), [5, 7])),
        (",X,Y\nX,0,7\nY,7,0\n", (("X", "Y"), ("X", "Y"), [0, 7])),
        ("A,B,zone\n5,7,07\n7,2,09\n", (("07", "09"), ("A", "B"), [5, 7])),
        ("zone,A,B,remarks\nu,5,7,checked\nv,7,2,\n", (("u", "v"), ("A", "B"), [5, 7])),
        ('zone,A\n="07",5\n', (("07",), ("A",), [5])),
    ],
)
def test_matrices_with_and_without_ids(data, expected, read):
    instance = read(data)
    assert (instance.customers, instance.sites, instance.distances()[0].tolist()) == expected


@pytest.mark.parametrize(
    "data, options, words",
    [
        ("", {}, "empty"),
        ("name,x,y\n", {}, "no rows"),
        ("name,x,y\na,0,0\nb,one,0\n", {}, "row 3, column 'x' holds 'one'"),
        ("name,x,y\na,0,0\nb,1_0,0\n", {}, "row 3, column 'x'"),
        ("name,x,y,demand\na,0,0,1\nb,1,0,\n", {}, "row 3, column 'demand' has no number"),
        ("name,x,y,demand\na,0,0,1\nb,1,0,-2\n", {}, "row 3, column 'demand' is -2"),
        ("name,x,y,demand\na,0,0,0\nb,1,0,0\n", {}, "every weight is 0"),
        ("name,x,y,demand\na,0,0,1\nb,1,0,1,234\nc,2,0,1\n", {}, "row 3 has more cells"),
        ("name;x;y;demand\na;0;0;950\nb;1;0;1.234\n", {}, "may be 1234 or 1.234. Give --decimal"),
        ("name;x;y\na;0,5;0\nb;1.5;0\n", {}, "same decimal mark"),
        ("name,x,x,y\na,0,1,2\n", {}, "two columns are called 'x'"),
        ("name,x,y\na,0,0\na,1,0\n", {"id": "name"}, "rows 2 and 3 both have the id 'a'"),
        ("name,x,y\na,0,0\n", {"weight": "people"}, "--weight 'people' names no column"),
        ("name,x,y\na,0,0\n", {"unreachable": 9}, "--unreachable has no meaning"),
        ("name,north,east,population\na,1,2,3\nb,2,1,3\n", {}, "--lat and --lon"),
        ('name,x,y\n"a,0,0\nb,1,0\n', {}, "quote"),
        ("zone,A,B\nu,1,2\nv,1\nw,2,2\n", {}, "row 3 has fewer cells"),
        ("name,lat,lon,pop\na,1,2,3,000\nb,2,1,4,000\n", {}, "row 2 has more cells"),
        ("0,1,2\n3.5,1.5,2.5\n1.5,1.5,4.5\n", {}, "--header or --no-header"),
        ("from_id,to_id,walk_t,car_t\n1,7,5,2\n1,8,6,3\n", {}, "--distance"),
        ("id,x,y\n1,0,0\n", {"sites": "id,p,q\n1,2.5,3.5\n"}, "--x and --y"),
        ("zone,A,A\nu,1,2\n", {}, "site ids must differ"),
        ("zone,A,B\nu,1,2\nu,2,1\n", {}, "both have the id 'u'"),
        ("zone,A,B\nu,1,-1\n", {}, "--unreachable -1"),
        ("zone,A,B\nu,1,1e308\n", {}, "--unreachable 1e"),
        ("ward,A1,B2\n101,5,7\n205,7,2\n", {}, "Give --id 'ward' or --id none"),
        ("a,5,7\nb,7,2\nc,1,1\n", {}, "--header or --no-header"),
        ("from,to,time\na,x,1\na,x,2\n", {}, "rows 2 and 3 give the same pair different distances"),
        ("from,to,time,demand\na,x,1,5\na,y,2,6\n", {}, "another weight"),
        ("zone,A\nu,1\n", {"demand": "zone,demand\nu,1\nw,2\n"}, "demand: 'w' is not among"),
        ("zone,A\nu,1\n", {"demand": "zone,demand\nu,1\nu,2\n"}, "demand: rows 2 and 3"),
        ("zone,A\nu,1\n", {"demand": "zone,men,women\nu,1,2\n"}, "--weight"),
        ("zone,A\n01,1\n001,2\n", {"demand": "zone,demand\n1,1\n001,2\n"}, "'1' is not among"),
        ("name,x,y\na,0,0\n", {"sites": "name,lat,lon\nb,1,1\n"}, "must both have"),
        (b"\x1f\x8b\x08\x00broken", {}, "cannot be read"),
        (b"PK\x03\x04broken", {}, "workbook"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(200)), {}, "it is a picture"),
        ("name,x,y\na,0,0\n", {"encoding": "klingon"}, "not known"),
    ],
)
def test_bad_tables_get_a_message_that_names_the_place_and_the_cure(data, options, words, read, tmp_path):
    with pytest.raises(im.InputError) as error:
        read(data, **options)
    assert words in str(error.value) and type(error.value) is im.InputError
    assert str(tmp_path) in str(error.value) or "encoding" in options


def test_options_settle_what_is_ambiguous(read):
    assert read("ward,A1,B2\n101,5,7\n205,7,2\n", id="ward").customers == ("101", "205")
    assert read("ward,A1,B2\n101,5,7\n205,7,2\n", id="none").sites == ("ward", "A1", "B2")
    assert read("a,5,7\nb,7,2\nc,1,1\n", header=False).customers == ("a", "b", "c")
    assert read("a,5,7\nb,7,2\nc,1,1\n", header=True).sites == ("5", "7")
    assert read("name,x,y\nŁódź,0,0\n".encode("cp1250"), encoding="cp1250").customers == ("Łódź",)
    assert read("name,north,east\na,0,0\nb,3,4\n", x="east", y="north").distances()[0, 1] == 5
    assert read("zone,people,A\nu,7,1\n", weight="people").weights.tolist() == [7]


def test_a_code_page_that_was_guessed_is_noted(read):
    towns = ["Москва", "Санкт-Петербург", "Новосибирск", "Екатеринбург", "Казань", "Нижний Новгород"]
    instance = read(text([["name", "x", "y"], *([name, 0, 0] for name in towns)]).encode("cp1251"))
    assert list(instance.customers) == towns and "--encoding" in instance.notes[0]


def test_places_of_one_name_are_told_apart(read):
    assert read("name,state,x,y\nSalem,OR,0,0\nSalem,MA,9,0\n").customers == ("Salem-OR", "Salem-MA")
    twins = read("name,x,y\nSalem,0,0\nSalem,9,0\nBend,1,1\n")
    assert twins.customers == ("Salem (1)", "Salem (2)", "Bend") and "--id" in twins.notes[0]
    assert "different places" in read("from,to,time\na,Centre,1\nb,CENTRE,2\n").notes[0]


def test_sites_may_be_other_points_or_some_of_the_customers(read):
    towns = "id,x,y\na,0,0\nb,3,4\n"
    assert content(read(towns, sites="code,x,y\n07,3,0\n"))[1::2] == (("07",), [[3], [4]])
    assert content(read(towns, sites="id\nb\n"))[1::2] == (("b",), [[5], [0]])
    assert read("zone,A,B\nu,1,2\n", sites="B\n").sites == ("B",)


def test_a_customer_with_no_pair_may_be_charged_as_unserved(read):
    instance = read("from,to,time\na,x,1\n", demand="id,demand\nb,2\na,1\n", unserved_cost=10)
    assert instance.cost(["x"]) == 21 and instance.assignment(["x"]) == {"a": "x", "b": None}


@pytest.mark.parametrize(
    "header",
    [
        "InputID,TargetID,Distance",
        "src,dst,duration",
        "IN_FID,NEAR_FID,NEAR_DIST",
        "OriginID,DestinationID,Total_TravelTime",
        "a,b,travel_time",
    ],
)
def test_routers_tables_with_numeric_ids_are_pairs(header, read):
    assert content(read(f"{header}\n1,7,5.2\n1,8,3\n2,7,4\n")) == (
        ("1", "2"),
        ("7", "8"),
        [1, 1],
        [[5.2, 3], [4, np.inf]],
    )


def test_names_that_only_resemble_known_ones(read):
    assert read("origin,destination,district,travel_time\na,x,17,4\n").distances().tolist() == [[4]]
    assert read("from_name,from_id,to_id,time\nSalem,1,x,4\nSalem,2,x,5\n").customers == ("1", "2")
    assert read("district,state,lat,lon\nA,OR,0,0\nB,OR,0,1\n").unit == "km"
    assert read("name,centroid_lat,centroid_lon,households\nA,0,0,5\nB,0,1,6\n").unit == "km"
    assert read("zone,Store,Avalon,Madrid\nu,1,2,3\nv,1,2,3\n").sites == ("Store", "Avalon", "Madrid")
    assert "--lon" in read("name,X,Y\nA,8.5417,47.3769\nB,9.3767,47.4245\n").notes[0]


def test_side_tables_are_not_joined_on_their_row_numbers(read):
    matrix = "zone,1,2,3\n1,1,2,3\n2,4,5,6\n"
    assert read(matrix, sites="OBJECTID,to_id\n1,3\n2,1\n").sites == ("3", "1")
    assert read(matrix, demand='"","ward","pop"\n"1",2,50\n"2",1,70\n').weights.tolist() == [70, 50]


def test_side_tables_of_sparse_pairs_may_list_more(read):
    pairs, names = "from,to,time\na,North Clinic,1\na,South Clinic,2\n", "North Clinic\nFar Clinic\nSouth Clinic\n"
    instance = read(pairs, sites=names, demand="id,demand\na,3\nb,0\n")
    assert (instance.customers, instance.sites) == (("a", "b"), ("North Clinic", "South Clinic"))
    assert "'Far Clinic'" in instance.notes[0]


def test_row_names_as_r_writes_them(read):
    assert read('"x" "y" "name"\n"1" 10 20 "A"\n"2" 13 24 "B"\n').distances(["A"]).tolist() == [[0], [5]]


def test_the_sheets_of_one_workbook(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for kind in "demand", "matrix":
            pd.DataFrame(SAMPLES[kind]).to_excel(book, sheet_name=kind, index=False, header=False)
    assert im.read(path, sheet="matrix", demand=f"{path}#demand").weights.tolist() == [120.5, 0, 1234567]


def test_a_frames_labels_are_neither_lost_nor_mistaken():
    towns = pd.DataFrame({"id": [2, 0, 1], "x": [0, 1, 2], "y": 0, "w": [5, 6, 7]})
    assert im.Instance.from_points(towns, weights=towns.w).weights.tolist() == [5, 6, 7]
    assert im.Instance.from_points(towns[["x", "y"]].iloc[[2, 0]]).customers == ("2", "0")
    assert im.read(pd.DataFrame([[1.5, 2], [3, 4]], index=[3, 1], columns=["A", "B"])).customers == ("3", "1")
    assert im.read(pd.DataFrame([(0, 1, 50), (1, 2, 30)]), format="graph").distances()[0].tolist() == [0, 50, 80]


def test_frames_are_read_as_they_are():
    towns = pd.DataFrame(SAMPLES["points"][1:], columns=SAMPLES["points"][0])
    expected = content(im.read(towns))
    assert expected[2] == [421878, 1076213, 955]
    assert (
        content(im.Instance.from_points(towns)) == content(im.Instance.from_points(towns.set_index("name"))) == expected
    )
    assert (
        content(im.Instance.from_points(towns.iloc[::-1], weights=towns.population.iloc[::-1]))[2] == expected[2][::-1]
    )
    times = pd.DataFrame(SAMPLES["matrix"][1:], columns=SAMPLES["matrix"][0])
    demand = pd.Series({"09005": 3, "09001": 1, "09003": 2})
    for frame in times, times.set_index("zone"):
        assert content(im.Instance.from_matrix(frame, demand))[:3] == (
            ("09001", "09003", "09005"),
            ("North", "Hârbour"),
            [1, 2, 3],
        )


def test_limits_are_met_before_the_memory_is_taken(read, monkeypatch):
    book, buffer = Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "name", "stray"
    book.save(buffer)
    with pytest.raises(im.InputError, match="stray cells"):
        read(buffer.getvalue())
    monkeypatch.setattr(source, "MOST_BYTES", 10**5)
    with pytest.raises(im.InputError, match="the most that is read"):
        read(gzip.compress(b"0" * 10**6))
