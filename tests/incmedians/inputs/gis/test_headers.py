"""What a file says of itself is held against what it holds: counts, code pages, views and partial downloads."""

import sqlite3
import struct
from contextlib import closing

import pytest

import incmedians as im
from incmedians.inputs.tables.gis import geopackages
from tests.incmedians.inputs.gis.files import saved, towns


def edited(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)
    return path


@pytest.mark.parametrize("count", [3, 0, 9, 10**12, "NULL"])
def test_a_stale_count_of_features(tmp_path, count):
    path = edited(saved(towns(5), tmp_path / "a.gpkg"), f"UPDATE gpkg_ogr_contents SET feature_count = {count}")
    assert im.read(path).weights.tolist() == towns(5).population.tolist()


def with_view(path, select):
    registered = """INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('v', 'features', 4326);
        INSERT INTO gpkg_geometry_columns VALUES ('v', 'geom', 'POINT', 4326, 0, 0)"""
    return f"{edited(saved(towns(), path), f'CREATE VIEW v AS {select}; {registered}')}#v"


@pytest.mark.parametrize(
    "select",
    [
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i AS fid, geom FROM n, a",
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i AS fid, geom FROM n, a WHERE i < 0",
        "SELECT a.* FROM a" + "".join(f", a a{n}" for n in range(12)),
        "SELECT fid, geom, zeroblob(900000000) AS name FROM a",
    ],
)
def test_a_view_without_end_is_refused(tmp_path, select, monkeypatch):
    monkeypatch.setattr(geopackages, "VIEW_SECONDS", 0.2)
    with pytest.raises(im.InputError, match="its view 'v' does not end"):
        im.read(with_view(tmp_path / "a.gpkg", select))


def test_an_ordinary_view_is_read(tmp_path):
    assert len(im.read(with_view(tmp_path / "a.gpkg", "SELECT * FROM a WHERE fid < 4")).customers) == 3


@pytest.mark.parametrize(
    ("name", "written", "page"),
    [
        ("Тверь", "UTF-8", "65001"),
        ("Тверь", "UTF-8", ""),
        ("Тверь", "UTF-8", "1252"),
        ("Тверь", "cp866", "OEM 866"),
        ("Тверь", "cp1251", "\ufeffANSI 1251\r\n"),
        ("Šiauliai", "cp1252", "ANSI 1252"),
        ("Šiauliai", "cp1252", "UTF-8"),
        ("Łódź", "iso8859-2", "28592"),
    ],
)
def test_a_code_page_in_any_spelling_or_wrong(tmp_path, name, written, page):
    path = saved(towns(1).assign(name=name), tmp_path / "a.shp", encoding=written)
    path.with_suffix(".cpg").write_text(page, "utf-8")
    assert im.read(path).customers == (name,)


def test_the_headers_code_page_holds_for_the_names_of_fields(tmp_path):
    path = saved(
        towns(2).assign(name=["a", "b"]).rename(columns={"name": "Имя"}), tmp_path / "a.shp", encoding="cp1251"
    )
    path.with_suffix(".cpg").unlink()
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = 0xC9  # dBase's number for cp1251
    path.with_suffix(".dbf").write_bytes(table)
    assert im.read(path, id="Имя").customers == ("a", "b")


def test_a_row_that_is_marked_as_deleted_is_no_damage(tmp_path):
    table = bytearray(saved(towns(5), tmp_path / "a.shp").with_suffix(".dbf").read_bytes())
    start, width = struct.unpack_from("<HH", table, 8)
    table[start + width] = ord("*")
    (tmp_path / "a.dbf").write_bytes(table)
    assert im.read(tmp_path / "a.shp").customers == tuple(towns(5).name.drop(1))


POINT = {"attributes": {"name": "a"}, "geometry": {"x": 10, "y": 50}}


@pytest.mark.parametrize(
    "mark",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 2, "numberReturned": 1},
        {"totalFeatures": 2},
        {"links": [{"rel": "next", "href": "page2"}]},
    ],
)
def test_a_part_of_a_layer_is_refused(read, mark):
    with pytest.raises(im.InputError, match="the server sent only a part"):
        read({"features": [POINT], **mark})
    assert read({"features": [POINT], "exceededTransferLimit": False, "totalFeatures": 1}).customers == ("a",)


def test_esris_own_codes_and_multipoints(read):
    far = {"geometry": {"x": 800_000, "y": 5_900_000}}
    assert "Mollweide" in read({"spatialReference": {"wkid": 54009}, "features": [far]}).description
    several = {"geometry": {"points": [[9, 49], [11, 51]]}}
    assert read({"spatialReference": {"wkid": 4326}, "features": [POINT, several]}).distances()[0, 1] == 0
