"""Whatever a file refers to, reading it asks no server. The only server here is the test's own."""

import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing, suppress

import pytest

import incmedians as im

from .files import raster, rasterio, saved, towns

# In a process of its own, since GDAL may hold the interpreter's lock while it waits for an answer.
SERVER = """
import http.server, sys

class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        with open(sys.argv[1], "a") as log:
            print(self.path, file=log)
        self.send_error(404)

    do_HEAD = do_POST = do_GET

server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "requests"
    command = [sys.executable, "-c", SERVER, log]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        yield f"http://127.0.0.1:{int(process.stdout.readline())}", log
        process.terminate()


@pytest.fixture
def address(server, tmp_path, monkeypatch):
    """A new one for each test, since GDAL remembers failures."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("PROJ_NETWORK_ENDPOINT", server[0])
    server[1].write_text("")
    return f"{server[0]}/{tmp_path.name}"


@pytest.fixture
def requests(server):
    return lambda: server[1].read_text().split()


def linked_layer(address):
    source = f"<SrcDataSource>/vsicurl/{address}/a.gpkg</SrcDataSource>"
    return f'<OGRVRTDataSource><OGRVRTLayer name="a">{source}</OGRVRTLayer></OGRVRTDataSource>'


def linked_raster(address):
    source = f"<SimpleSource><SourceFilename>/vsicurl/{address}/a.tif</SourceFilename></SimpleSource>"
    mask = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
    return f'<VRTDataset rasterXSize="2" rasterYSize="1">{mask}{band}</VRTDataset>'


@pytest.mark.filterwarnings("ignore")
def test_the_libraries_left_to_themselves_would_ask(address, requests, tmp_path):
    (tmp_path / "a.gpkg").write_text(linked_layer(f"{address}/layer"))
    with suppress(RuntimeError):
        pytest.importorskip("pyogrio").read_info(tmp_path / "a.gpkg")
    (tmp_path / "a.tif.msk").write_text(linked_raster(f"{address}/mask"))
    with suppress(rasterio.errors.RasterioError), rasterio.open(raster(tmp_path / "a.tif", [[1, 2]])) as file:
        file.read(masked=True)
    assert {path.split("/")[2] for path in requests()} == {"layer", "mask"}


@pytest.mark.parametrize("link", [linked_layer, linked_raster])
@pytest.mark.parametrize("name", ["a.vrt", "a.gpkg", "a.shp", "a.tif", "a.geojson", "a"])
@pytest.mark.parametrize("start", [b"", b"II*\0", b"SQLite format 3\0", b"\0\0\x27\x0a"])
def test_a_link_under_any_name(link, name, start, address, requests, tmp_path):
    (tmp_path / name).write_bytes(start + link(address).encode())
    with pytest.raises(im.InputError):
        im.read(tmp_path / name)
    assert not requests()


def test_a_link_in_a_zip(address, requests, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for suffix in "shp", "shx", "dbf", "vrt":
            archive.writestr(f"a.{suffix}", linked_layer(address))
    with pytest.raises(im.InputError, match="damaged"):
        im.read(tmp_path / "a.zip")
    assert not requests()


@pytest.mark.parametrize("form", ["{}/a.gpkg", "/vsicurl/{}/a.tif", "zip+{}/a.zip"])
def test_an_address_in_the_place_of_a_path(form, address, requests):
    with pytest.raises(im.InputError, match=r"no such file|cannot be read"):
        im.read(form.format(address))
    assert not requests()


def test_links_beside_and_inside_a_raster(address, requests, tmp_path):
    path = raster(tmp_path / "a.tif", [[1, 2]])
    for suffix in "msk", "ovr":
        (tmp_path / f"a.tif.{suffix}").write_text(linked_raster(address))
    overviews = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">/vsicurl/{address}/b.tif</MDI></Metadata>'
    (tmp_path / "a.tif.aux.xml").write_text(f"<PAMDataset>{overviews}</PAMDataset>")
    assert im.read(path).weights.tolist() == [1, 2]
    with rasterio.open(path := raster(tmp_path / "b.tif", [[1, 2]]), "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{address}/c.tif")
    with pytest.raises(im.InputError, match="links are not followed"):
        im.read(path)
    assert not requests()


@pytest.mark.parametrize(
    "kind, statement",
    [
        ("table", "CREATE VIRTUAL TABLE b USING VirtualOGR('/vsicurl/{}/a.gpkg')"),
        ("view", "CREATE VIEW b AS SELECT *, gdal_get_pixel_value('/vsicurl/{}/a.tif', 1, 'pixel', 0, 0) FROM a"),
    ],
)
def test_links_in_a_geopackage(kind, statement, address, requests, tmp_path):
    with closing(sqlite3.connect(path := saved(towns(), tmp_path / "a.gpkg"))) as database, database:
        database.execute("INSERT INTO gpkg_contents (table_name, data_type) VALUES ('b', 'attributes')")
        database.execute("PRAGMA writable_schema = ON")
        database.execute("INSERT INTO sqlite_master VALUES (?, 'b', 'b', 0, ?)", (kind, statement.format(address)))
    with pytest.raises(im.InputError, match="'b' is not stored"):
        im.read(path, layer="b")
    assert not requests()


def test_links_in_a_coordinate_system(address, requests, tmp_path):
    pytest.importorskip("pyproj").network.set_network_enabled(True)
    shifted = f"+proj=longlat +ellps=bessel +nadgrids={address}/grid.tif"
    for crs in {"type": "link", "properties": {"href": address}}, address, shifted:
        features = [{"geometry": {"type": "Point", "coordinates": [8, 50]}}]
        (tmp_path / "a.geojson").write_text(json.dumps({"crs": crs, "features": features}))
        with suppress(im.InputError):
            im.read(tmp_path / "a.geojson")
    assert not requests()


def test_links_in_a_kml_file(address, requests, tmp_path):
    data = f'<ExtendedData><SchemaData schemaUrl="{address}/s.kml#s"/></ExtendedData>'
    style = f"<styleUrl>{address}/a.kml#s</styleUrl>"
    point = f"<Placemark>{style}{data}<Point><coordinates>8,50</coordinates></Point></Placemark>"
    (tmp_path / "a.kml").write_text(f"<kml><!-- {linked_layer(address)} -->{linked_layer(address)}{point}</kml>")
    assert len(im.read(tmp_path / "a.kml").customers) == 1
    assert not requests()
