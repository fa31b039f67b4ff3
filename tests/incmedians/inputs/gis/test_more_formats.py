"""KML, GPX, FlatGeobuf, Parquet and Esri's ASCII raster; and the formats that are only named."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import incmedians as im
from incmedians.instance import territory_of
from tests.incmedians.inputs.gis.files import saved, towns

GPX = """<?xml version="1.0"?><gpx version="1.0" xmlns="http://www.topografix.com/GPX/1/0">
<wpt lat="0" lon="30"><ele>9</ele><name>a</name></wpt><wpt lat="0" lon="30.1"><name>b</name></wpt>
<wpt lat="0" lon="30.3"><name>c</name></wpt><trk><trkseg><trkpt lat="1" lon="1"/><trkpt lat="2" lon="2"/></trkseg></trk>
</gpx>"""
GRID = "ncols 3\nNROWS 2\nxllcorner {}\nyllcorner {}\ncellsize {}\nNODATA_value -9999\n1.1 0 -9999\n2 3 4\n"


def placemark(name, east, people=None):
    data = f'<ExtendedData><Data name="population"><value>{people}</value></Data></ExtendedData>' * bool(people)
    point = f"<Point><coordinates>\n{east},0,0\n</coordinates></Point>"
    return f'<Placemark id="ID_{east}"><name>{name}</name><styleUrl>#pin</styleUrl>{data}{point}</Placemark>'


def kml(*parts):
    return (
        f'<?xml version="1.0"?><kml xmlns="http://earth.google.com/kml/2.1"><Document>{"".join(parts)}</Document></kml>'
    )


def same_places(instance, frame):
    expected = im.read(frame.to_crs(4326))
    assert instance.customers == expected.customers and instance.weights.tolist() == expected.weights.tolist()
    assert instance.distances() == pytest.approx(expected.distances(), abs=1e-5)


def test_placemarks_and_waypoints(read, tmp_path):
    text = kml(placemark("a", 30), placemark("b", 30.1), placemark("c", 30.3))
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
        archive.writestr("images/pin.png", "")
    for instance in read(text), read(GPX), im.read(tmp_path / "a.kmz"):
        best = im.k_median(instance, 1)
        assert best.sites == ("b",) and best.cost == pytest.approx(33.36, abs=0.01) and not instance.notes


def test_folders_are_layers_and_their_data_are_columns(read):
    folders = (
        f"<Folder><name>{name}</name>{placemark(name, east, people)}</Folder>"
        for name, east, people in [("N", 30, 5), ("S", 31, 7)]
    )
    text = kml(*folders)
    with pytest.raises(im.InputError, match=r"several layers: 'N', 'S'.*#\* reads them all"):
        read(text)
    assert read(text, layer="S").weights.tolist() == [7] and read(text, layer="*").weights.tolist() == [5, 7]


def test_a_map_that_is_only_linked_or_is_cut_short(read):
    with pytest.raises(im.InputError, match="only linked"):
        read(kml(placemark("a", 30), "<NetworkLink><Link><href>elsewhere.kml</href></Link></NetworkLink>"))
    with pytest.raises(im.InputError, match="cut short"):
        read(kml(placemark("a", 30))[:-20])


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.fgb", {"SPATIAL_INDEX": "NO"}), ("a.kml", {"driver": "LIBKML"}), ("a.kmz", {"driver": "LIBKML"})],
)
def test_what_gdal_writes(tmp_path, name, options):
    same_places(im.read(saved(towns().to_crs(3067), tmp_path / name, **options)), towns())


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("shape", ["points", "polygons"])
def test_geoparquet(tmp_path, encoding, shape):
    frame = towns().to_crs(3067)
    frame = frame.set_geometry(frame.buffer(1)) if shape == "polygons" else frame
    frame.to_parquet(tmp_path / "a.parquet", geometry_encoding=encoding, write_covering_bbox=True)
    same_places(im.read(tmp_path / "a.parquet"), towns())


def test_plain_parquet_holds_any_kind_of_table(tmp_path):
    pd.DataFrame({"N": [1.0, 4], "S": [2.0, 3]}, index=["a", "b"]).to_parquet(tmp_path / "times")
    pd.DataFrame({"zone": ["b", "a"], "people": [5, 6]}).to_parquet(tmp_path / "people")
    instance = im.read(tmp_path / "times", demand=tmp_path / "people")
    assert instance.distances().tolist() == [[1, 2], [4, 3]] and instance.weights.tolist() == [6, 5]


@pytest.mark.parametrize("name", ["a.parquet", "a.fgb"])
def test_a_file_that_is_cut_short(tmp_path, name):
    path = tmp_path / name
    towns().to_parquet(path) if name == "a.parquet" else saved(towns(), path)
    path.write_bytes(path.read_bytes()[:-150])
    with pytest.raises(im.InputError, match="cut short"):
        im.read(path)


def test_an_ascii_raster(read, tmp_path):
    instance = read(GRID.format(30, 0, 0.01))
    assert instance.customers == ("1-1", "2-1", "2-2", "2-3") and instance.weights.tolist() == [1.1, 2, 3, 4]
    assert instance.unit == "km" and "taken as degrees" in instance.notes[0]
    with pytest.raises(im.InputError, match="declares no coordinate system"):
        read(GRID.format(500_000, 0, 1000))
    (tmp_path / "a.asc").write_text(GRID.format(500_000, 0, 1000))
    (tmp_path / "a.prj").write_text(towns().to_crs(32635).crs.to_wkt("WKT1_ESRI"))
    assert np.allclose(im.read(tmp_path / "a.asc").distances()[1, 2], 1, atol=0.01)
    for wrong in GRID + "5 6 7\n", GRID[:-3]:
        with pytest.raises(im.InputError, match="promises 6 cells"):
            read(wrong.format(30, 0, 0.01))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("<!DOCTYPE html>\n<html><body>404</body></html>", "a web page"),
        ('<?xml version="1.0"?>\n<!-- a -->\n<ogr:FeatureCollection xmlns:ogr="x">', "GML"),
        ('<?xml version="1.0"?><osm version="0.6">', "OpenStreetMap extract.*--roads"),
        ('<?xml version="1.0"?><rss>', "XML of the kind <rss>"),
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5"),
        (b"%PDF-1.7\n", "a PDF"),
        (b"7z\xbc\xaf\x27\x1c\0", "7z"),
        (gzip.compress(b"CDF\x01\0\0", mtime=0), "NetCDF"),
        (gzip.compress(GPX.encode(), mtime=0), "GPX file is not read .* packed"),
        ({"type": "Topology", "objects": {}}, "TopoJSON"),
        ('{"type": "Feature"}\n{"type": "Feature"}\n', "one JSON object on each line"),
    ],
)
def test_a_format_that_is_not_read_is_named(read, content, name):
    with pytest.raises(im.InputError, match=name):
        read(content)
    with pytest.raises(im.InputError, match=name):
        read("x,y\n0,0\n", sites=content)


def test_kml_takes_no_blank_or_word_for_zero(read):
    def typed(name, east, people):
        data = f'<SchemaData schemaUrl="#s"><SimpleData name="population">{people}</SimpleData></SchemaData>'
        return placemark(name, east).replace("<Point>", f"<ExtendedData>{data}</ExtendedData><Point>")

    start = '<Schema name="s" id="s"><SimpleField name="population" type="int"/></Schema>', typed("a", 30, 5)
    for second in typed("b", 31, ""), typed("b", 31, "unknown"), typed("b", 31, 2).replace("31,0,0", ""):
        with pytest.raises(im.InputError, match="1 of its 2 rows has no"):
            read(kml(*start, second))
        assert read(kml(*start, second), skip_incomplete=True).weights.tolist() == [5]
    for east in "38,1,9", "38.3,":
        with pytest.raises(im.InputError, match="placemark 'b' has the coordinates"):
            read(kml(*start, typed("b", east, 2)))


def test_a_kml_files_own_column_of_ids(read):
    marks = (
        placemark(name, east, code).replace("population", "id") for name, east, code in [("a", 3, "X"), ("b", 4, "Y")]
    )
    assert read(kml(*marks), id="id").customers == ("X", "Y")


def test_an_ascii_raster_with_a_byte_order_mark_is_no_matrix(read):
    with pytest.raises(im.InputError, match="byte order mark"):
        read("\ufeff" + GRID.format(30, 0, 0.01))


def test_a_layer_without_the_named_coordinates_says_that_its_shapes_count(tmp_path):
    path = saved(towns(), tmp_path / "a.gpkg")
    assert "its shapes give the places" in im.read(path, lat="latitude", lon="longitude").notes[0]


def test_a_folder_holds_those_within_it_and_may_have_any_name(tmp_path):
    def folder(name, *parts):
        return f"<Folder><name>{name}</name>{''.join(parts)}</Folder>"

    inner = folder("Coast", placemark("b", 31, 7).replace("population", "Population"))
    path = tmp_path / "a.kml"
    path.write_text(
        kml(folder("Phase #1", placemark("a", 30, 5), inner), folder("S", folder("X", placemark("c", 2, 1))))
    )
    assert im.read(f"{path}#Phase #1").weights.tolist() == [5, 7]
    assert im.read(f"{path}#S").customers == ("c",) and im.read(f"{path}#Coast").customers == ("b",)


def test_a_waypoints_ids_stay_as_typed(read):
    text = GPX
    for name, code in ("a", "01001"), ("b", "10001040100"), ("c", "10001040200"):
        text = text.replace(f">{name}</name>", f">{name}</name><extensions><GEOID>{code}</GEOID></extensions>")
    assert read(text, id="GEOID").customers == ("01001", "10001040100", "10001040200")
    assert len(read(text, layer="tracks").customers) == 1


def test_a_kml_polygon_with_a_hole(read):
    def ring(side, *corners):
        places = " ".join(f"{30 + x},{y}" for x, y in (*corners, corners[0]))
        return f"<{side}BoundaryIs><LinearRing><coordinates>{places}</coordinates></LinearRing></{side}BoundaryIs>"

    rings = ring("outer", (0, 0), (4, 0), (4, 4), (0, 4)) + ring("inner", (3, 1), (3.5, 1), (3.5, 3), (3, 3))
    shape = f"<Placemark><MultiGeometry><Polygon><extrude>1</extrude>{rings}</Polygon></MultiGeometry></Placemark>"
    assert territory_of(read(kml(shape))).places.customers[0] == pytest.approx([30 + 28.75 / 15, 2])
