"""KML, KMZ and GPX: what Google Earth, My Maps and GPS receivers save.

GDAL reads only the shapes, from a copy that holds nothing else. It would follow links, take a blank for 0, cut long
ids down to 32 bits, and parse the whole file again for each folder. So folders and attributes are read here.
"""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from ....core import checks
from ....core.projections import DEGREES
from ....models.errors import InputError
from ... import source
from ...reading import Reading
from ..cells.numerals import PLAIN
from ..sheet import Geometry, Sheet
from . import layers

ALL = "*"  # in the place of a layer's name
MEMORY_PER_BYTE = 30  # as elements here, and once more in GDAL
_GPX_LAYERS = {"waypoints": "wpt", "routes": "rte", "tracks": "trk", "route_points": "rtept", "track_points": "trkpt"}
_GPX_POINTS = "wpt", "rtept", "trkpt", "rpt"  # the last is Garmin's, for the way between two points of a route


class _Feature(NamedTuple):
    attributes: dict[str, Any]
    shapes: str  # as KML


def read(path: Path, layer: str | None, reading: Reading) -> Sheet:
    source.check_size(path.stat().st_size, MEMORY_PER_BYTE, layers.SMALLER)
    return _read([path.read_bytes()], (), layer, reading)


def read_zipped(archive: zipfile.ZipFile, sizes: Mapping[str, int], layer: str | None, reading: Reading) -> Sheet:
    """A KMZ file. It may hold several KML files, with links from one to the others."""
    names = [name for name in sizes if name.lower().endswith(".kml")]
    source.check_size(sum(sizes[name] for name in names), MEMORY_PER_BYTE, layers.SMALLER)
    return _read(map(archive.read, names), names, layer, reading)


def _read(documents: Iterable[bytes], at_hand: Iterable[str], wanted: str | None, reading: Reading) -> Sheet:
    roots = list(map(_parsed, documents))
    links = {link.findtext(".//href", "").strip() for root in roots for link in root.iter("NetworkLink")} - {*at_hand}
    if links:
        raise InputError(
            f"some of its places are only linked, from {checks.quoted(sorted(links), 1)}, and links are not followed. "
            "Export it again with its data; in My Maps, leave 'Keep data up to date' unticked."
        )
    try:
        features = _of_gpx(roots[0], wanted, reading) if roots[0].tag == "gpx" else _of_kml(roots, wanted, reading)
    except RecursionError:
        raise layers.damaged("its elements are nested too deeply") from None
    if not features:
        raise InputError("it holds no placemarks or waypoints. Save it again, with the places.")
    spelling: dict[str, str] = {}  # folders may differ in the case of a column's name
    records = [
        {spelling.setdefault(name.casefold(), name): value for name, value in one.attributes.items() if value != ""}
        for one in features
    ]
    frame = pd.DataFrame(records, range(len(records)), dtype=object)
    return layers.Layer(frame, _geometry(features, reading)).sheet(reading)


def _parsed(data: bytes) -> Element:
    """With no namespaces, which programs write in many ways."""
    try:
        root = ElementTree.fromstring(data.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise layers.damaged(error) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "gpx"):
        raise InputError(f"it holds XML of the kind <{root.tag[:40]}>, and not KML. Save it again.")
    return root


def _of_kml(roots: list[Element], wanted: str | None, reading: Reading) -> list[_Feature]:
    """A folder's placemarks include those of the folders within it."""
    folders: dict[str, Element] = {}
    for folder in (one for root in roots for one in root.iter() if one.tag in ("kml", "Document", "Folder")):
        if folder.find("Placemark" if folder.tag == "kml" else ".//Placemark") is not None:
            name = folder.findtext("name", "").strip() or folder.tag
            folders[name if name not in folders else f"{name} ({len(folders) + 1})"] = folder
    if folders and wanted != ALL:
        usual = [name for name, folder in folders.items() if folder.find("Placemark") is not None]
        name = layers.chosen(folders, wanted, usual, f" FILE#{ALL} reads them all.")
        reading.facts += [f"layer {name}"] * (len(usual) > 1)
    chosen = [folders[name]] if folders and wanted != ALL else roots
    fields = (field for root in roots for field in root.iter("SimpleField"))
    decimals = {field.get("name") for field in fields if field.get("type") in ("float", "double")}

    def feature(mark: Element) -> _Feature:
        attributes: dict[str, Any] = {
            "Name": mark.findtext("name", ""),
            "description": mark.findtext("description", ""),
        }
        attributes |= {one.get("name", ""): one.findtext("value", "") for one in mark.iter("Data")}
        for one in mark.iter("SimpleData"):
            attributes[one.get("name", "")] = _number(one.text) if one.get("name") in decimals else one.text or ""
        return _Feature(attributes, _kml_shapes(mark, attributes["Name"]))

    return [feature(mark) for folder in chosen for mark in folder.iter("Placemark")]


def _kml_shapes(parent: Element, name: str) -> str:
    """An element's shapes, with nothing but their coordinates."""
    parts = []
    for one in parent:
        if one.tag == "coordinates":
            parts.append(_coordinates(re.sub(r"\s*,\s*", ",", one.text or "").split(), name))
        elif one.tag == "Track":
            places = [",".join((place.text or "").split()) for place in one.iter("coord")]
            parts.append(_tagged("LineString", _coordinates(places, name)))
        elif re.fullmatch("Point|LineString|LinearRing|Polygon|(outer|inner)BoundaryIs|Multi(Geometry|Track)", one.tag):
            parts.append(_tagged(one.tag.replace("Track", "Geometry"), _kml_shapes(one, name)))
    return "".join(parts)


def _of_gpx(root: Element, wanted: str | None, reading: Reading) -> list[_Feature]:
    found = {name: own for name, tag in _GPX_LAYERS.items() if (own := list(root.iter(tag)))}
    if found and wanted != ALL:
        name = layers.chosen(found, wanted, {"waypoints"} & found.keys())
        reading.facts += [f"layer {name}"] * (len(found) > 1)
        found = {name: found[name]}

    def feature(element: Element) -> _Feature:
        attributes: dict[str, Any] = {tag: element.findtext(tag, "") for tag in ("name", "desc", "cmt", "type")}
        for one in element.findall("extensions//*"):
            if not len(one):
                attributes[one.tag] = _number(one.text) if "." in (one.text or "") else one.text or ""
        places = [f"{one.get('lon')},{one.get('lat')}" for one in element.iter() if one.tag in _GPX_POINTS]
        shape = _tagged("Point" if len(places) == 1 else "LineString", _coordinates(places, attributes["name"]))
        return _Feature(attributes, shape)

    return [feature(element) for name, own in found.items() if len(found) == 1 or "_" not in name for element in own]


def _number(text: str | None) -> float | str:
    return float(text) if text and re.fullmatch(PLAIN, text.strip()) else text or ""


def _tagged(tag: str, content: str) -> str:
    return content and f"<{tag}>{content}</{tag}>"


def _coordinates(places: list[str], name: str) -> str:
    for place in places:
        if not re.fullmatch(f"{PLAIN}(,{PLAIN}){{1,2}},?", place):
            raise InputError(
                f"the placemark {name[:60]!r} has the coordinates {place[:40]!r}. Write longitude,latitude with "
                "decimal points."
            )
    return _tagged("coordinates", " ".join(places))


def _geometry(features: list[_Feature], reading: Reading) -> Geometry:
    """Each placemark of the copy is named for its row, since one with no shape may be passed over."""
    values = np.full(len(features), None, object)
    marks = "".join(f"<Placemark><name>{row}</name>{one.shapes}</Placemark>" for row, one in enumerate(features))
    with layers.private_folder(0, reading) as folder:
        copy = folder / "places.kml"
        copy.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>', "utf-8")
        frame, geometry = layers.loaded(copy, "LIBKML", None, reading)
    if geometry:
        values[frame["Name"].astype(int)] = geometry.values
    return Geometry(values, DEGREES, is_gis=True)
