"""Extracts as they come, broken ones, and options that do not fit."""

import bz2
import gzip
import re
import subprocess
import sys
import threading
import zlib
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest

import incmedians as im
from incmedians.inputs.roads import extract, files

from .conftest import EAST, KM, osm, places

STREET = osm([("highway=road", (0, 0), (1, 0), (2, 0), (3, 0), (4, 0))])
ENDS = places(a=(0, 0), b=(4, 0))


@pytest.fixture
def pbf(tmp_path):
    osmium = pytest.importorskip("osmium")
    writer = osmium.SimpleWriter(str(tmp_path / "made.pbf"))
    for thing in osmium.FileProcessor(osmium.io.FileBuffer(STREET.encode(), "osm")):
        writer.add(thing)
    writer.close()
    return (tmp_path / "made.pbf").read_bytes()


def test_every_form_of_a_file_gives_the_same(along, pbf):
    first, *middle, last = STREET.split("\n")
    unsorted, drawn = "\n".join([first, *reversed(middle), last]), re.sub(r'(id|ref)="([24])', r'\1="-\2', STREET)
    for content in pbf, gzip.compress(STREET.encode()), bz2.compress(STREET.encode()), unsorted, drawn:
        assert along(content, ENDS).distances()[0, 1] == pytest.approx(48, rel=1e-4)


@pytest.mark.parametrize("instead", ["", '<node id="3" lat="91" lon="0"/>'])
def test_a_road_is_cut_where_a_node_is_missing_or_off_the_globe(along, instead):
    instance = along(re.sub(r'<node id="3".*', instead, STREET), ENDS)
    assert instance.distances()[0, 1] == float("inf") and "lacks some nodes of 1 road" in instance.notes[0]


SHORT_CUT = osm([("highway=road", (0, 0), (0, 3), (4, 3), (4, 0)), ("highway=road", (0, 0), (4, 0))])


@pytest.mark.parametrize("chunk", [60, 2**23])
@pytest.mark.parametrize(
    "edit",
    [
        ('<way id="2"', '<way id="2" action="delete"'),
        ('<way id="2"', "<way action='delete'\n uid='1' id='2'"),
        ('<way id="2"', '<way id="2" visible="false"'),
        ("</osm>", '<way id="2" version="2" visible="false"/></osm>'),
    ],
)
def test_a_deleted_way_is_not_travelled(along, edit, chunk, monkeypatch):
    monkeypatch.setattr(files, "CHUNK", chunk)
    content = SHORT_CUT.replace(*edit)
    for form in content, gzip.compress(content.encode()):
        assert along(form, ENDS, measure="km").distances()[0, 1] == pytest.approx(10, rel=1e-4)


def test_a_way_may_come_twice_but_not_in_two_versions(along):
    way = SHORT_CUT.split("\n")[-2]
    assert along(SHORT_CUT.replace(way, way * 2), ENDS).distances()[0, 1] == pytest.approx(48, rel=1e-4)
    versions = "".join(way.replace('id="2"', f'id="2" version="{number}"') for number in (1, 2))
    for both in versions, "construction".join(versions.rsplit("road", 1)):
        with pytest.raises(im.InputError, match="several versions of way 2"):
            along(SHORT_CUT.replace(way, both), ENDS)


def test_a_deleted_barrier_and_a_harmless_remark_change_nothing(along):
    gated = osm([("highway=road", (0, 0), (2, 0), (4, 0))], {(2, 0): "barrier=wall"}, "<remark>Made by hand</remark>")
    edited = gated.replace('<node id="2"', '<node id="2" action="delete"')
    assert along(edited, ENDS).distances()[0, 1] == pytest.approx(48, rel=1e-4)


@pytest.mark.parametrize(
    "mark", ["<remark> runtime error: Query timed out </remark>", "<error>Query ran out of memory</error>"]
)
def test_a_download_that_the_server_gave_up_is_refused(along, mark):
    content = STREET.replace("</osm>", f"{mark}\n</osm>")
    for form in content, bz2.compress(content.encode()):
        with pytest.raises(im.InputError, match=r"the download is incomplete: the server wrote '.*Query"):
            along(form, ENDS)


@pytest.mark.parametrize("form", ["pbf", "osm"])
def test_ways_that_hold_the_places_of_their_nodes(along, form, tmp_path):
    osmium = pytest.importorskip("osmium")
    gated = osm([("highway=road", (0, 0), (2, 0), (4, 0))], {(2, 0): "barrier=bollard"})
    with osmium.SimpleWriter(osmium.io.File(str(tmp_path / "made"), f"{form},locations_on_ways=true")) as writer:
        for thing in osmium.FileProcessor(osmium.io.FileBuffer(gated.encode(), "osm")).with_locations():
            if len(thing.tags):
                writer.add(thing)
    content = (tmp_path / "made").read_bytes()
    walked = along(content, ENDS)
    assert walked.distances()[0, 1] == pytest.approx(48, rel=1e-4) and not walked.notes
    assert along(content, ENDS, "drive").distances()[0, 1] == float("inf")


def test_bzip2_of_several_streams(along):
    text = STREET.replace("</osm>", " " * 20_000 + "</osm>").encode()
    assert along(bz2.compress(text[:-9]) + bz2.compress(text[-9:]), ENDS).distances()[0, 1] == pytest.approx(48, 1e-4)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number // 128)


@pytest.mark.parametrize("packing", [gzip, bz2, None])
def test_a_small_file_that_unpacks_to_gigabytes_is_refused(along, pbf, packing):
    blank = b" " * 10**7
    if packing:
        content = packing.compress(STREET.encode()[:-6]) + packing.compress(blank) * (5000 if packing is bz2 else 500)
    else:
        blob = b"\x10" + varint(len(blank)) + b"\x1a" + varint(len(packed := zlib.compress(blank))) + packed
        header = b"\n\x07OSMData\x18" + varint(len(blob))
        content = pbf + (len(header).to_bytes(4) + header + blob) * 500
    with pytest.raises(im.InputError, match="unpacks to over 100 times its size"):
        along(content, ENDS)


READ = """
import resource, sys
from pathlib import Path
from incmedians import InputError
from incmedians.inputs.roads import extract
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
try:
    print(extract.read(Path(sys.argv[1]), "walk", {"road": 5}).incomplete, "incomplete")
except InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files")
@pytest.mark.parametrize(("latitude", "room", "printed"), [(0, 999, "set TMPDIR"), (91, 10**9, "1 incomplete")])
def test_a_failure_midway_through_the_ways_does_not_abort_python(latitude, room, printed, tmp_path):
    osmium = pytest.importorskip("osmium")
    with osmium.SimpleWriter(str(tmp_path / "long.pbf")) as writer:
        for node in range(1, 1002):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(node / 1e4, latitude * (node == 1))))
        for way in range(1, 3000):  # enough to fill many of the writer's buffers
            nodes = range(1 + (way > 1), 1002)
            writer.add_way(osmium.osm.mutable.Way(id=way, nodes=list(nodes), tags={"highway": "road"}))
    command = [sys.executable, "-c", READ, tmp_path / "long.pbf", str(room)]
    assert printed in subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("id,lat,lon\n", "not OpenStreetMap data"),
        ("<html><body>Not found</body></html>", "not OpenStreetMap data"),
        (b"II*\x00" + bytes(99), "not OpenStreetMap data"),
        ('{"version": 0.6, "elements": []}', "Overpass's JSON"),
        (STREET[:-40], "cut short or damaged"),
        (STREET.replace('lat="0.0000000"', 'lat="north"'), "cut short or damaged"),
        (STREET.replace('ref="2"', 'ref="two"'), "cut short or damaged"),
        (gzip.compress(STREET.encode())[:-30], "cannot be read"),
        (osm([("building=yes", (0, 0), (1, 0))]), "holds no roads. Give"),
        (osm([("highway=motorway", (0, 0), (1, 0))]), "no roads that are open to walkers"),
        (re.sub("<node.*\n", "", STREET), "no roads with their nodes"),
        (re.sub("<nd [^>]*>", "", STREET), "no roads with their nodes"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_bad_extract_gets_one_message(along, content, message):
    with pytest.raises(im.InputError, match=rf"^\S*map\.osm: [^\n]*{message}"):
        along(content, ENDS)


def test_a_pbf_cut_anywhere_is_refused(along, pbf):
    for size in range(len(pbf)):
        with pytest.raises(im.InputError, match=r"map\.osm: it (is|holds no roads)"):
            along(pbf[:size], ENDS)


def test_the_limits(along, monkeypatch):
    monkeypatch.setattr(extract, "MOST_NODES", 20)
    with pytest.raises(im.InputError, match="over 20 nodes"):
        along(STREET, ENDS)
    monkeypatch.setitem(files.MOST_BYTES, "osm", 100)
    monkeypatch.setattr(extract, "_parse", None)
    with pytest.raises(im.InputError, match=r"the most that is read\. Cut out the region"):
        along(STREET, ENDS)


def test_an_extract_must_cover_the_places(along):
    bounded = STREET.replace("\n", f'<bounds minlon="{EAST}" minlat="0" maxlon="{EAST + 4 * KM}" maxlat="{KM}"/>\n', 1)
    for content, table, options, message in [
        (STREET, places(a=(900, 0), b=(950, 0)), {}, r"2 of the 2 customers.*'b', at 0.00 and 38.54, is 946.0 km"),
        (STREET, places(a=(0, 3), b=(4, 3)), {}, "2 of the 2 customers"),
        (STREET, places(a=(0, 0), b=(30, 0)), {}, "1 of the 2 customers"),
        (bounded, places(a=(0, 0), b=(7, 0)), {}, "1 of the 2 customers"),
        (STREET, ENDS, {"sites": places(s=(0, 15))}, "1 of the 1 site"),
    ]:
        with pytest.raises(im.InputError, match=f"does not cover {message}"):
            along(content, table, **options)
    assert "'b', at 26.0 km" in along(STREET, places(a=(0, 0), b=(30, 0)).assign(weight=[99, 1])).notes[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"travel": None}, "Give --travel walk or --travel drive"),
        ({"travel": "cycle"}, "--travel must be one of walk, drive"),
        ({"measure": "miles"}, "--measure must be one of minutes, km"),
        ({"metric": "euclidean"}, "Leave out --metric"),
        ({"measure": "km", "speeds": "speeds.csv"}, "--speeds has no effect"),
        ({"speeds": pd.DataFrame({"highway": ["road"], "mph": [3]})}, "needs the columns highway and kmh"),
        ({"speeds": pd.DataFrame({"highway": ["primery"], "kmh": [3]})}, "Did you mean 'primary'"),
        ({"speeds": pd.DataFrame({"highway": ["road"], "kmh": [0]})}, "holds 0. Give km/h"),
        ({"speeds": pd.DataFrame({"highway": ["road", "road"], "kmh": [3, 4]})}, "a second speed"),
    ],
)
def test_options_that_do_not_fit(along, options, message):
    with pytest.raises(im.InputError, match=message):
        along(STREET, ENDS, **options)


def test_roads_need_places_on_the_globe(along):
    with pytest.raises(im.InputError, match="these are flat x and y"):
        along(STREET, pd.DataFrame({"x": [0, 5], "y": [0, 5]}))
    with pytest.raises(im.InputError, match="read as pairs, where --roads has no meaning"):
        along(STREET, pd.DataFrame({"customer": ["a", "b"], "site": ["s", "s"], "distance": [1, 2]}))
    with pytest.raises(im.InputError, match="Give --roads too"):
        im.read(ENDS, travel="walk")


def test_without_the_extra_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(im.InputError, match=r"pip install '\.\[geo\]'"):
        im.read(ENDS, roads="map.osm", travel="walk")


def test_nothing_is_fetched(along, tmp_path, monkeypatch):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/map.osm"
        try:
            with pytest.raises(im.InputError, match="has to be on disk"):
                im.read(ENDS, roads=url, travel="walk")
            with pytest.raises(im.InputError, match="entities are not supported"):
                along(f'<!DOCTYPE osm [<!ENTITY e SYSTEM "{url}">]>' + STREET.replace("</osm>", "&e;</osm>"), ENDS)
            if sys.platform != "win32":  # a file's own name may look like a URL
                monkeypatch.chdir(tmp_path)
                (tmp_path / url).parent.mkdir(parents=True)
                (tmp_path / url).write_text(STREET, "utf-8")
                assert im.read(ENDS, roads=url, travel="walk").unit == "min"
        finally:
            server.shutdown()
    assert asked == []
