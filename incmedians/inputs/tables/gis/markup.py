"""KML, KMZ and GPX: what Google Earth, My Maps and GPS receivers save.

GDAL chooses its driver by the text at a file's start, and some drivers follow links. So it reads a copy that is written
anew from the parsed elements: with no comments and no links, and with nothing near the start but the root's name.
"""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ....core import checks
from ....models.errors import InputError
from ... import source
from ...reading import Reading
from ..sheet import Sheet
from . import layers

ALL = "*"  # in the place of a layer's name
MEMORY_PER_BYTE = 30  # as elements here, and once more in GDAL
PADDING = 2**16  # GDAL looks at far fewer bytes to recognise a format
_DRIVERS = {"kml": ("LIBKML", "http://www.opengis.net/kml/2.2"), "gpx": ("GPX", "http://www.topografix.com/GPX/1/1")}
_LINKS = {"NetworkLink", "styleUrl", "Model", "GroundOverlay", "PhotoOverlay", "ScreenOverlay"}
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_FOR_DRAWING = ["tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon", "sym", "ele"]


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
    found: dict[str, layers.Layer] = {}
    with layers.private_folder(0, reading) as folder:
        for number, root in enumerate(roots):
            _check_numbers(root)
            copy = _written(root, folder / str(number))
            for name in layers.listed(copy):
                if layers.size(copy, name):
                    label = name if name not in found else f"{name} ({number + 1})"
                    found[label] = layers.loaded(copy, _DRIVERS[root.tag][0], name, reading)
    if not found:
        raise InputError("it holds no placemarks or waypoints. Save it again, with the places.")
    if wanted != ALL:
        usual = {"waypoints"} & found.keys() if roots[0].tag == "gpx" else ()
        name = layers.chosen(found, wanted, usual, f" FILE#{ALL} reads them all.")
        reading.facts += [f"layer {name}"] * (len(found) > 1)
        found = {name: found[name]}
    has_own_ids = any(element.get("name") == "id" for root in roots for element in root.iter())
    return _joined(list(found.values()), has_own_ids).sheet(reading)


def _parsed(data: bytes) -> ElementTree.Element:
    """With no namespaces, which programs write in many ways."""
    try:
        root = ElementTree.fromstring(data.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise layers.damaged(error) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name: value for name, value in element.attrib.items() if "}" not in name}
    if root.tag not in _DRIVERS:
        raise InputError(f"it holds XML of the kind <{root.tag[:40]}>, and not KML. Save it again.")
    return root


def _check_numbers(root: ElementTree.Element) -> None:
    """GDAL takes what is no number for 0. So an empty element is dropped, and a field with words is read as text."""
    worded = set()
    for parent in list(root.iter()):
        for child in list(parent):
            text = (child.text if child.tag == "SimpleData" else child.findtext("coordinates")) or ""
            if child.tag in ("SimpleData", "Point") and not text.strip():
                parent.remove(child)
            elif child.tag == "SimpleData" and not re.fullmatch(_NUMBER, text.strip()):
                worded.add(child.get("name"))
    for field in root.iter("SimpleField"):
        field.set("type", "string" if field.get("name") in worded else field.get("type", "string"))
    for mark in root.iter("Placemark"):
        for place in (
            one for own in mark.iter("coordinates") for one in re.sub(r"\s*,\s*", ",", own.text or "").split()
        ):
            if not re.fullmatch(f"{_NUMBER}(,{_NUMBER}){{1,2}},?", place):
                raise InputError(
                    f"the placemark {mark.findtext('name', '')[:60]!r} has the coordinates {place[:40]!r}. Write "
                    "longitude,latitude with decimal points."
                )


def _written(root: ElementTree.Element, folder: Path) -> Path:
    for element in list(root.iter()):
        element[:] = [child for child in element if child.tag not in _LINKS]
        if "schemaUrl" in element.attrib:
            element.set("schemaUrl", "#" + element.attrib["schemaUrl"].rpartition("#")[2])
    root.attrib = {"xmlns": _DRIVERS[root.tag][1]} | ({"version": "1.1"} if root.tag == "gpx" else {})
    root.text = " " * PADDING
    folder.mkdir()
    try:
        ElementTree.ElementTree(root).write(copy := folder / f"places.{root.tag}", "utf-8", xml_declaration=True)
    except RecursionError:
        raise layers.damaged("its elements are nested too deeply") from None
    return copy


def _joined(parts: list[layers.Layer], has_own_ids: bool) -> layers.Layer:
    """One layer of them all, without the columns that the format has for every feature and that say nothing."""
    frame = pd.concat([part.attributes.dropna(axis=1, how="all") for part in parts], ignore_index=True)
    shapes = [part.geometry for part in parts if part.geometry]
    geometry = shapes[0]._replace(values=np.concatenate([one.values for one in shapes]))
    # A placemark's id is mostly made up by the program, so it yields to its name.
    frame = frame.rename(columns={"id": "placemark"} if "Name" in frame and not has_own_ids else {})
    return layers.Layer(frame.drop(columns=_FOR_DRAWING, errors="ignore"), geometry)
