"""Which rows count: filters, rows that lack a place or a weight, and rows that are no places at all."""

import io

import pandas as pd
import pytest

import incmedians as im

TOWNS = "name,lat,lon,population\na,0,30,5\nb,0,30.1,7\nc,0,30.3,1\n"
CLINICS = """name,lat,lon,type,status
H,0,30,Hospital,open
P,0,30.1,pharmacy,open
C,0,30.2,"clinic, rural",closed
X,,,pharmacy,open
"""
MATRIX = "zone,level,North,South,population\na,1,7,2,10\nb,2,3,7,\nc,2,1,4,30\n"


def features(*geometries):
    own = [{"properties": {"name": f"t{n}"}, "geometry": one} for n, one in enumerate(geometries)]
    return {"type": "FeatureCollection", "features": own}


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("type=hospital", "H"),
        ("Type=hospital,clinic, rural", "HC"),
        ("type=hospital,clinic, rural,status=open", "H"),
        ({"type": ["Hospital", "clinic, rural"], "status": "closed"}, "C"),
    ],
)
def test_each_table_has_its_filter_which_comes_before_the_check_of_its_rows(read, where, kept):
    assert read(CLINICS, where=where).customers == tuple(kept)
    assert read(TOWNS, sites=CLINICS, sites_where=where).sites == tuple(kept)
    assert read(TOWNS, existing_file=CLINICS, existing_where=where).existing == tuple(kept)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "typ=hospital"}, "--where 'typ' names no column. Did you mean 'type'"),
        ({"where": "type=hospital,stat=open"}, "--where 'stat' names no column"),
        ({"where": "type!=hospital"}, "cannot compare by !="),
        ({"where": "type=hospital,lat>=2"}, "cannot compare by >="),
        ({"where": "type=hospitl"}, "leaves nothing.*Did you mean 'Hospital'"),
        ({"where": "type=hospital,status=closed"}, "no row meets all"),
        ({"where": "hospital"}, "takes a column and its values"),
        ({"sites_where": "type=hospital"}, "rows of --sites; give that too"),
        ({"existing_where": "type=hospital"}, "rows of --existing-file; give that too"),
    ],
)
def test_a_filter_that_does_not_fit_is_refused(read, options, message):
    with pytest.raises(im.InputError, match=message):
        read(CLINICS, skip_incomplete=True, **options)


def test_a_value_that_no_row_has_is_noted(read):
    assert "no row has 'dentist' in 'type'" in read(CLINICS, where="type=hospital,dentist").notes[0]


def test_a_filters_column_is_neither_a_site_nor_a_distance(read):
    instance = read(MATRIX, where="level=2.0", weight="none")
    assert (instance.customers, instance.sites) == (("b", "c"), ("North", "South"))
    pairs = read("from,to,mode,x1\na,N,car,3\na,N,foot,30\nb,N,car,4\n", where="mode=foot", format="pairs")
    assert pairs.distances().tolist() == [[30]]


def test_a_filter_holds_for_the_demand_table_if_that_has_its_column(read):
    demand = "name,year,people\na,2020,1\nb,2020,2\nc,2020,3\na,2030,4\nb,2030,5\n"
    instance = read(TOWNS, demand=demand, where="year=2030")
    assert instance.weights.tolist() == [4, 5, 0] and "no row is left for 'c'" in instance.notes[0]
    with pytest.raises(im.InputError, match="no row for 'c'"):
        read(TOWNS, demand=demand.replace("c,2020,3\n", ""), where="year=2030")


def test_side_tables_may_still_list_the_rows_that_were_left_out(read):
    instance = read(TOWNS, where="name=a,c", demand="name,people\na,1\nb,2\nc,3\n", sites="b\nc\n")
    assert instance.weights.tolist() == [1, 3] and instance.sites == ("c",)


def test_rows_keep_their_numbers_as_ids(read):
    assert read("x,y,kind\n0,0,1\n,,1\n2,0,2\n3,0,1\n", where="kind=1", skip_incomplete=True).customers == ("1", "4")


@pytest.mark.parametrize("role", ["path", "sites", "existing_file"])
@pytest.mark.parametrize(
    "table",
    [
        "name,lat,lon\nt0,0,30\nt1,,\nt2,unknown,30\n",
        'name,position\nt0,"0.0, 30.0"\nt1,\nt2,NA\n',
        "name,WKT\nt0,POINT (30 0)\nt1,\nt2,n/a\n",
        features({"type": "Point", "coordinates": [30, 0]}, None, {"type": "Point", "coordinates": []}),
        features({"x": 30, "y": 0}, {"x": None, "y": None}, {"x": "NaN", "y": "NaN"}),
    ],
)
def test_rows_with_no_place_are_counted_in_every_table(read, role, table):
    arguments = {"content": table} if role == "path" else {"content": TOWNS, role: table}
    with pytest.raises(im.InputError, match=r"2 of its 3 rows have no place.*--skip-incomplete"):
        read(**arguments)
    instance = read(**arguments, skip_incomplete=True)
    assert "t0" in instance.sites and not {"t1", "t2"} & set(instance.sites)
    assert any("2 of its 3 rows have no place" in note for note in instance.notes)


def test_rows_with_no_weight(read):
    for table in MATRIX.replace("level", "East"), TOWNS.replace(",7\n", ",\n"):
        with pytest.raises(im.InputError, match=r"row 3, column 'population' has no number.*1 of its 3 rows has no w"):
            read(table)
        assert read(table, skip_incomplete=True).customers == ("a", "c")
    assert read(TOWNS, demand="name,people\na,1\nb,\nc,3\n", skip_incomplete=True).weights.tolist() == [1, 0, 3]
    assert read("customer,site,km,demand\na,N,1,2\nb,N,2,\n,N,3,1\n", skip_incomplete=True).customers == ("a",)


def test_a_table_with_no_complete_row_is_refused_all_the_same(read):
    with pytest.raises(im.InputError, match="Check that column"):
        read("name,lat,lon\na,,30\nb,,31\n", skip_incomplete=True)


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_row_of_hxl_tags_is_skipped(read, as_frame):
    text = "name,latitude,longitude,population\n#loc+name,#geo +lat,#geo+lon,#population\na,0,30,5\nb,0,30.1,7\n"
    instance = im.read(pd.read_csv(io.StringIO(text))) if as_frame else read(text)
    assert im.k_median(instance, 1).sites == ("b",) and "HXL" in instance.notes[0]


def test_our_own_geojson_gives_its_sites_or_its_customers(read, tmp_path):
    towns = read(TOWNS, existing="c")
    im.incremental_medians(towns, 1).save(tmp_path / "out")
    result = tmp_path / "out" / "plan.geojson"
    assert im.read(tmp_path / "input", existing_file=result).existing == ("c", "b")
    assert im.read(tmp_path / "input", sites=result).sites == ("c", "b")
    again = im.read(result)
    assert again.customers == towns.customers and again.weights.tolist() == [5, 7, 1]


def test_any_numeric_column_is_named_when_every_customer_counts_as_1(read):
    text = "fid,longitude,latitude,xyz_general_2020\n1,30,0,1.5\n2,30.1,0,2.5\n3,30.3,0,40.25\n"
    assert read(text).notes[0].endswith("counts as 1, but 'xyz_general_2020' could be meant. --weight chooses.")
    assert im.k_median(read(text, weight="xyz_general_2020"), 1).sites == ("3",)


def test_a_note_names_values_that_a_filter_only_just_left_out(read):
    table = "id,type,x,y\na,clinic,0,0\nb,Clinic.,1,1\nc,clinics,2,2\nd,depot,3,3\n"
    instance = read(table, where="type=clinic")
    assert instance.customers == ("a",) and "rows with 'Clinic.', 'clinics'. If" in instance.notes[0]


@pytest.mark.parametrize("job", [im.incremental_medians, im.k_median])
def test_our_own_table_of_sites_serves_as_an_existing_file(job, cities, tmp_path):
    result = job(im.read(cities, existing="Boise ID"), 2)
    result.save(tmp_path)
    again = im.read(cities, existing="Boise ID", existing_file=tmp_path / f"{result.kind}.csv")
    assert set(again.existing) == set((result.steps[-1] if result.kind == "plan" else result).loads)
