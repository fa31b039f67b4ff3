"""Telling GIS files from others.

GDAL, which reads them, knows hundreds of formats, and some of those send it to a server. So a file is recognised
here, by its first bytes, and only the driver for that one format gets to read it.
"""

from __future__ import annotations

import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ....core import checks
from ....models.errors import InputError
from ... import foreign
from ...reading import Reading
from ..sheet import Sheet
from . import geopackages, layers, markup, parquet, rasters, shapefiles

START = 4096  # bytes by which a file is known


class _Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    starts: Callable[[bytes], Any]
    read: Callable[..., Sheet]  # from the path, the layer if the format has layers, and the reading
    has_layers: bool = True


def _starting(pattern: bytes) -> Callable[[bytes], Any]:
    return re.compile(pattern).match


_FORMATS = (
    _Format("GeoPackage", (".gpkg",), _starting(rb"SQLite format 3\0"), geopackages.read),
    _Format("shapefile", (".shp",), _starting(re.escape(shapefiles.START)), shapefiles.read),
    _Format("FlatGeobuf file", (".fgb",), _starting(rb"fgb\x03fgb"), layers.read_flatgeobuf),
    _Format(
        "KML or GPX file",
        (".kml", ".kmz", ".gpx"),
        lambda start: foreign.xml_root(start) in ("kml", "gpx"),
        markup.read,
    ),
    _Format("Parquet file", (".parquet", ".geoparquet"), _starting(rb"PAR1\x15"), parquet.read, False),
    _Format("GeoTIFF", (".tif", ".tiff"), _starting(rb"II[*+]\0|MM\0[*+]"), rasters.read_geotiff, False),
    _Format(
        "ASCII raster",
        (),
        _starting(rb"(?i)(\xef\xbb\xbf)?\s*n(cols|rows)\s+\d+\s+n(rows|cols)\s"),
        rasters.read_ascii,
        False,
    ),
)
_TO_UNPACK = ".gpkg", ".tif", ".tiff", ".geojson", ".asc", ".fgb", ".gpx", ".parquet", ".csv"


def sheet_if_gis(path: Any, layer: str | None, reading: Reading) -> Sheet | None:
    """Read a file in one of `_FORMATS`, or a zip of some. Returns None for any other that may be text or a workbook."""
    if not isinstance(path, str | os.PathLike):
        return None
    path = Path(path)
    if path.suffix.lower() == ".gdb" and path.is_dir():
        raise foreign.not_read("a file geodatabase", foreign.AS_A_LAYER)
    if not os.path.isfile(path):  # a pipe can be read only once
        return None
    try:
        with path.open("rb") as file:
            start = file.read(START)
        if found := next((one for one in _FORMATS if one.starts(start)), None):
            if found.has_layers:
                return found.read(path, layer or reading.use_for_file("layer"), reading)
            if layer is not None:
                raise InputError(f"a {found.name} has no layers, so {layer!r} names none. Leave that out.")
            return found.read(path, reading)
        if start.startswith(b"PK\x03\x04") and (path.suffix.lower() in (".zip", ".kmz") or zipfile.is_zipfile(path)):
            return _from_zip(path, layer, reading)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"the zip file is cut short or damaged ({error}). Copy or download it again.") from None
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror or error}).") from None
    foreign.refuse(start)
    _refuse_by_name(path)
    return None


def refuse_unread(start: bytes) -> None:
    """For what came through a pipe or out of gzip, where a GIS format cannot be read."""
    if found := next((one for one in _FORMATS if one.starts(start)), None):
        raise InputError(f"a {found.name} is not read from a pipe, or while it is packed with gzip. Unpack it.")
    foreign.refuse(start)


def _from_zip(path: Path, layer: str | None, reading: Reading) -> Sheet | None:
    """None if it holds no GIS file: an xlsx workbook is such an archive too."""
    with zipfile.ZipFile(path) as archive:
        # macOS adds a file of metadata, named ._NAME, for each real one.
        sizes = {one.filename: one.file_size for one in archive.infolist() if "/._" not in f"/{one.filename}"}
        suffixes = {PurePosixPath(name).suffix.lower() for name in sizes}
        for suffix, reader in (".shp", shapefiles.read_zipped), (".kml", markup.read_zipped):
            if suffix in suffixes:
                try:
                    return reader(archive, sizes, layer or reading.use_for_file("layer"), reading)
                except RuntimeError as error:  # a password, or an unknown compression
                    raise InputError(
                        f"it cannot be unpacked here ({error}). Unpack it, and give the {suffix} file."
                    ) from None
    if ".gdbtable" in suffixes:
        raise foreign.not_read("a file geodatabase", foreign.AS_A_LAYER)
    if others := [name for name in sizes if name.lower().endswith(_TO_UNPACK) and not name.startswith("xl/")]:
        raise InputError(f"only shapefiles and KML are read from a zip. Unpack {checks.quoted(others)}.")
    return None


def _refuse_by_name(path: Path) -> None:
    suffix = path.suffix.lower()
    if found := next((one for one in _FORMATS if suffix in one.suffixes), None):
        raise InputError(f"it is named like a {found.name}, but is not one. Save or download it again.")
    if suffix in shapefiles.PARTS:
        raise InputError(f"it is only one part of a shapefile. Give {path.with_suffix('.shp').name} instead.")
