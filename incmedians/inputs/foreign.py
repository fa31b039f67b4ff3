"""Formats that are not read, known by their first bytes, so that the error can say what a file is."""

from __future__ import annotations

import re

from ..models.errors import InputError

AS_A_LAYER = "Save it from a GIS as a GeoPackage"
_AS_A_RASTER = "If it holds people per cell, save it from a GIS as a GeoTIFF"
_AS_A_TABLE = "Save its table as CSV or xlsx"
_UNPACK = "Unpack it"
_FOR_ROADS = "It gives roads, with --roads. For places, export its points as GeoJSON or a GeoPackage"

_BY_START = {
    rb"....\n\tOSMHeader": ("an OpenStreetMap extract", _FOR_ROADS),
    rb"CDF[\x01\x02\x05]": ("NetCDF", _AS_A_RASTER),
    rb"\x89HDF": ("HDF5 or NetCDF", _AS_A_RASTER),
    rb"EHFA_HEADER": ("an Erdas Imagine raster", _AS_A_RASTER),
    rb"\0\0\0\x0cjP  ": ("JPEG 2000", _AS_A_RASTER),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", "Give the data that it was drawn from"),
    rb"%PDF-": ("a PDF", _AS_A_TABLE),
    rb"ARROW1|FEA1": ("Feather", "Save it as Parquet"),
    rb"<stata_dta>": ("Stata's", _AS_A_TABLE),
    rb"\$FL[23]@": ("SPSS's", _AS_A_TABLE),
    rb"RD[XA]\d\n|X\n\0\0\0[\x02\x03]": ("R's own", _AS_A_TABLE),
    rb"\0\x01\0\0Standard (Jet|ACE) DB": ("an Access database", _AS_A_TABLE),
    rb"(?i)!table\s|version \d+\s+charset ": ("MapInfo's", AS_A_LAYER),
    rb"\s*0\r?\nSECTION\r?\n|AC10\d\d\0": ("a CAD drawing", AS_A_LAYER),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"BZh\d1AY": ("packed with bzip2", _UNPACK),
    rb"\xfd7zXZ": ("packed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
}
_BY_ROOT = {  # of XML
    "html": ("a web page", "A download may have failed: open it in a browser, and fetch the file itself"),
    "osm": ("an OpenStreetMap extract", _FOR_ROADS),
    "featurecollection": ("GML", AS_A_LAYER),
    "ogrvrtdatasource": ("a virtual layer (VRT)", AS_A_LAYER),
    "vrtdataset": ("a virtual raster (VRT)", _AS_A_RASTER),
    "qgis": ("a QGIS project", "Save the layer that you need as a GeoPackage"),
    "workbook": ("an XML spreadsheet", _AS_A_TABLE),
}


def not_read(name: str, cure: str) -> InputError:
    return InputError(f"it is {name}, which is not read as a table or a layer. {cure}.")


def xml_root(start: bytes) -> str | None:
    """The name of the first element, in lower case and with no prefix, if the text starts as XML or HTML does."""
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin1")
    match = re.match(
        r"(?:\s|<\?.*?\?>|<!--.*?-->|<![^>\[-]*(?:\[.*?\])?>)*+<(?:[\w.-]+:)?([\w.-]+)[\s>/]", text, re.DOTALL
    )
    return match[1].lower() if match else None


def refuse(start: bytes) -> None:
    """Raise an error if a file that starts so is in one of these formats."""
    for pattern, (name, cure) in _BY_START.items():
        if re.match(pattern, start, re.DOTALL):
            raise not_read(name, cure)
    if (root := xml_root(start)) in _BY_ROOT:
        raise not_read(*_BY_ROOT[root])
    if root not in (None, "graphml") and start.lstrip().startswith(b"<?xml"):
        raise not_read(f"XML of the kind <{str(root)[:40]}>", _AS_A_TABLE)
