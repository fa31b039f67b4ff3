"""Made-up files in the forms that routers, GIS programs, spreadsheets and statistics offices write."""

import csv
import io

import numpy as np
import pytest
from openpyxl import Workbook

import incmedians as im
from incmedians.output.exports import _text_cell

TIMES = [[5, 3], [4, None]]
CELLS = [[{"time": time, "distance": time and 9} for time in row] for row in TIMES]
ROUTERS = {
    "OSRM": {
        "code": "Ok",
        "durations": TIMES,
        "distances": [[9, 9], [9, None]],
        "sources": [{"location": [8, 50]}] * 2,
    },
    "openrouteservice": {"distances": TIMES, "metadata": {"service": "matrix"}},
    "Valhalla": {"sources_to_targets": CELLS, "units": "kilometers"},
    "Valhalla, concise": {"sources_to_targets": {"durations": TIMES}},
    "GraphHopper": {"times": TIMES, "info": {}},
    "Google": {"rows": [{"elements": [{"duration": {"value": t}} if t else {} for t in row]} for row in TIMES]},
    "plain JSON": TIMES,
    "records": [{"from_id": u, "to_id": f, "time": t} for u, f, t in ("ax5", "ay3", "bx4")],
    "r5": "from_id,to_id,travel_time_p25,travel_time_p50\na,x,1,5\na,y,1,3\nb,x,1,4\nb,y,NA,NA\n",
    "pgRouting": "start_vid,end_vid,agg_cost\n1,7,5\n1,8,3\n2,7,4\n",
    "Valhalla as CSV": "to_index,from_index,time\n0,0,5\n1,0,3\n0,1,4\n",
    "ArcGIS lines": "ObjectID,Name,OriginID,DestinationID,DestinationRank,Total_TravelTime,Shape_Length\n"
    "1,a - x,1,1,2,5,0.1\n2,a - y,1,2,1,3,0.2\n3,b - x,2,1,1,4,0.3\n",
    "ArcGIS Pro": "DestinationRank,Total_Time,OriginOID,DestinationOID\n2,5,1,1\n1,3,1,2\n1,4,2,1\n",
    "QNEAT": "origin_id,destination_id,entry_cost,network_cost,exit_cost,total_cost\n"
    "a,x,1,3,1,5\na,y,1,1,1,3\nb,x,1,2,1,4\nb,y,,,,\n",
    "QGIS linear": 'WKT,InputID,TargetID,Distance\n"MULTIPOINT ((0 0),(1 1))",a,x,5\n,a,y,3\n,b,x,4\n',
    "QGIS standard": "ID,17,23\n1,5,3\n2,4,\n",
}


@pytest.mark.parametrize("name", ROUTERS)
def test_routers(name, read):
    assert read(ROUTERS[name]).distances().tolist() == [[5, 3], [4, np.inf]]


def test_the_other_measure_is_noted_and_can_be_chosen(read):
    assert "--distance distances" in read(ROUTERS["OSRM"]).notes[0]
    assert read(ROUTERS["Valhalla"], distance="distance").distances()[0].tolist() == [9, 9]
    assert "'travel_time_p25'" in read(ROUTERS["r5"]).notes[0]
    with pytest.raises(im.InputError, match="Too many"):
        read({"code": "TooBig", "message": "Too many table coordinates"})


@pytest.mark.parametrize(
    "content",
    [
        "ID,MEAN,STDDEV,MIN,MAX\na,5,1,2,9\nb,6,2,1,8\n",
        "ID,DIST_1,DIST_2\na,1,5\nb,6,7\nc,2,3\n",
        "Country Name,2019,2020,2021\nA,5,6,7\nB,8,9,9\n",
        "region,Y2019,Y2020\nA,5,6\nB,8,9\n",
        "area,0-14,15-64\nA,5,6\nB,8,9\n",
        "shop,Jan,Feb,Mar\nA,5,6,7\nB,8,9,9\n",
        "GEO_ID,NAME,P1_001N\n05US1,A,58805\n05US3,B,231767\n05US5,C,25223\n",
        "geo,TIME_PERIOD,OBS_VALUE\nA,2021,500\nB,2021,70\nC,2021,9000\n",
        "LSOA code,Aged 0 to 15,Aged 16 to 64\nE1,100,200\nE2,300,150\n",
        "zone,A,B,Best\nu,1,2,1\nv,5,3,3\n",
        "town,males,females\nA,5,6\nB,8,9\n",
        "town,population,median_income,area_sqkm\nA,5,6,7\nB,8,9,9\n",
        "zone,Opened,North,South,West\nu,1998,5,6,1\nv,2004,7,2,9\nw,2011,1,1,4\n",
        "zone,CP,North,South\nu,75001,5,6\nv,13002,7,2\nw,69003,1,1\n",
        "name,enlem,boylam\na,39.9334,38.8597\nb,38.7312,39.4787\nc,39.1,38.2\n",
        "o,d,tt\n1,1,2.5\n1,2,3.5\n2,1,4\n2,2,1\n",
        "51.5012,-2.1\n51.6233,-2.3\n51.4101,-1.8\n",
        "1 20 31\n2 45 12\n3 7 60\n4 33 3\n5 18 44\n",
    ],
)
def test_other_tables_of_numbers_are_not_taken_for_matrices(content, read):
    with pytest.raises(im.InputError, match="no coordinates or distances"):
        read(content)


@pytest.mark.parametrize(
    "header", ["", "zone,V1,V2,V3", "zone,Area 1,Area 2,Harbour", "zone,Marlow,Augusta,Decatur", "zone,Nord,Ost,Süd"]
)
def test_matrices_of_real_distances_are_still_read(header, read):
    rng = np.random.default_rng(0)
    for count in 8, 15, 30, 60:
        values = np.linalg.norm(rng.uniform(0, 60, (count, 1, 2)) - rng.uniform(0, 60, (3, 2)), axis=2).round(1)
        lines = [",".join([f"z{u}"] * bool(header) + list(map(str, row))) for u, row in enumerate(values.tolist())]
        assert np.array_equal(read("\n".join([header, *lines])).distances(), values)


def test_a_distant_site_gets_only_a_note(read):
    instance = read("zone,Local,Regional\nu,2,121\nv,9,125\nw,5,130\n")
    assert instance.sites == ("Local", "Regional") and "distant site" in instance.notes[0]


@pytest.mark.parametrize(
    "content, options, words",
    [
        ("Kunta,Miehet,Naiset\nA,100,110\nB,300,290\nC,50,55\nD,4000,4100\n", {}, "do not look like distances"),
        ("id,x,y,pop\nEngland,1,1,60\na,0,0,10\nb,2,0,20\nc,0,2,30\n", {}, "'England' weighs as much"),
        ("id,year,x,y,pop\na,2020,0,0,3\na,2021,0,0,4\nb,2020,1,0,1\nb,2021,1,0,2\n", {}, "keep one with --where"),
        ("id,x,y\n1,0,0\n2,5,5\n", {"sites": "id,E,N\n1,400,400\n"}, "If E, N are coordinates"),
        ("X,Y,Z\n0,0,12.5\n1,0,3.5\n", {}, "'Z' could be meant"),
    ],
)
def test_what_cannot_be_known_is_noted(content, options, words, read):
    assert words in read(content, **options).notes[-1]


@pytest.mark.parametrize("names", ["x_mp_100m;y_mp_100m", "X_LLC;Y_LLC", "E_KOORD;N_KOORD"])
def test_census_grids(names, read):
    instance = read(f"GRD_ID;{names};Einwohner\nA;4334000;2684000;4\nB;4334300;2684400;7\n")
    assert instance.cost(["A"]) == 7 * 500


def test_the_format_overrules_a_doubt(read):
    assert read("zone,2019,2020\nu,1,2\n", format="matrix").sites == ("2019", "2020")


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c,d\na,0\nb,1,0\nc,2,4,0\nd,3,5,6,0\n",
        ",A,B,C,D\na,-,1,2,3\nb,,-,4,5\nc,,,-,6\nd,,,,-\n",
        ",a,b,c,d\na,0,0,0,0\nb,1,0,0,0\nc,2,4,0,0\nd,3,5,6,0\n",
        "from,to,km\na,b,1\na,c,2\na,d,3\nb,c,4\nb,d,5\nc,d,6\n",
    ],
)
def test_one_triangle_holds_both_ways(content, read):
    instance = read(content)
    assert instance.distances().tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert "both ways" in instance.notes[-1]


def test_pairs_without_loops(read):
    assert read("InputID,TargetID,Distance\na,b,2\nb,a,3\n").distances(["a", "b"]).tolist() == [[0, 2], [3, 0]]
    assert read("from,to,time\n1,2,5\n1,3,6\n2,2,7\n2,3,8\n").distances().tolist() == [[5, 6], [7, 8]]


@pytest.mark.parametrize(
    "names, weights, noted",
    [
        ("POPESTIMATE2023,pop_density", [3], ""),
        ("pop2010,pop2020", [3], "'pop2020'"),
        ("pop_male,pop_female", [1], "'pop_male', 'pop_female'"),
        ("pop_65_74,elevation", [1], "'pop_65_74'"),
    ],
)
def test_columns_that_could_be_weights(names, weights, noted, read):
    instance = read(f"id,x,y,{names}\na,0,0,3,4\n")
    assert instance.weights.tolist() == weights and (noted in instance.notes[0] if noted else not instance.notes)


def workbook(*sheets, hidden=()):
    book, buffer = Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{number}")
        sheet.sheet_state = "hidden" if number in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("cell, words", [("#REF!", "error #REF!"), ("#DIV/0!", "error #DIV"), ("=1+1", "no value")])
def test_a_failed_formula_is_not_a_missing_route(cell, words, read):
    for last in 3, cell:
        with pytest.raises(im.InputError, match=f"row 2, column 'B' holds .*{words}"):
            read(workbook([["zone", "A", "B"], ["u", 1, cell], ["v", 2, last]]))
    with pytest.raises(im.InputError, match="error #REF!"):
        read("zone,A,B\nu,1,#REF!\nv,2,#REF!\n")


def test_a_hidden_sheet_is_read_only_by_name(read):
    book = workbook([["zone", "Old"], ["u", 1]], [["zone", "New"], ["u", 2]], hidden=[0])
    assert read(book).sites == ("New",) and "'S0'" in read(book).notes[0]
    assert read(book, sheet="S0").sites == ("Old",)


def test_a_long_cell(read):
    limit = csv.field_size_limit()
    assert read(f'id;remark;x;y\na;"{"w," * 100_000}";0;0\nb;;3;4\n').distances()[0, 1] == 5
    assert csv.field_size_limit() == limit


def test_ids_that_we_write_are_read_back(read):
    ids = ("-17", "=1+1", "@home", "007", "'s-Hertogenbosch")
    csv.writer(text := io.StringIO()).writerows([["id", "x", "y"], *([_text_cell(one), 0, 0] for one in ids)])
    instance = read(text.getvalue(), existing="'-17", existing_file="site\n'@home\n")
    assert (instance.sites, instance.existing) == (ids, ("-17", "@home"))


def test_googles_route_matrix(read):
    records = [
        {"status": {}, "distanceMeters": 800, "duration": "160s", "condition": "ROUTE_EXISTS"},
        {"destinationIndex": 1, "status": {}, "condition": "ROUTE_NOT_FOUND"},
        {"originIndex": 1, "distanceMeters": 900, "duration": "161.5s"},
        {"originIndex": 1, "destinationIndex": 1, "duration": "0s"},
    ]
    assert read(records, distance="duration").distances().tolist() == [[160, float("inf")], [161.5, 0]]
    assert read(records).distances()[1].tolist() == [900, 0]
    with pytest.raises(im.InputError, match=r"failed on record 5 \('Quota'\)"):
        read([*records, {"originIndex": 2, "status": {"code": 8, "message": "Quota"}}])


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        ({"error_message": "The key is invalid.", "rows": [], "status": "REQUEST_DENIED"}, "REQUEST_DENIED The key"),
        ({"rows": [{"elements": [{"status": "OVER_QUERY_LIMIT"}]}], "status": "OK"}, "OVER_QUERY_LIMIT"),
        ([{"error": {"code": 403, "message": "Not allowed"}}], "Not allowed"),
        ({"error": {"code": 499, "message": "Token Required"}}, "Token Required"),
    ],
)
def test_a_servers_refusal_is_reported_as_that(read, reply, said):
    with pytest.raises(im.InputError, match=said):
        read(reply)
