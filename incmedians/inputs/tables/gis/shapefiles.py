"""Shapefiles, loose or zipped: gathering their parts, and what is checked before GDAL sees them."""

from __future__ import annotations

import shutil
import struct
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import IO

from ....core import checks
from ....models.errors import InputError
from ...reading import Reading
from ..sheet import Sheet
from . import layers

START = b"\0\0\x27\x0a"
PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"  # shapes, their index, attributes; if given, the CRS and the code page
HEADER, INDEX_ENTRY = 100, 8  # the bytes of a .shx file's header, and of its entry for each shape


def read(path: Path, layer: str | None, reading: Reading) -> Sheet:
    layers.chosen([path.stem], layer or reading.use_for_file("layer"))
    sizes = {one.name: one.stat().st_size for one in path.parent.iterdir() if one.stem == path.stem and one.is_file()}
    return _gathered(path.stem, sizes, lambda name: (path.parent / name).open("rb"), reading)


def read_zipped(path: Path, layer: str | None, reading: Reading) -> Sheet | None:
    """Read the shapefile in a zip archive. Returns None if it holds none: an xlsx workbook is such an archive too."""
    with zipfile.ZipFile(path) as archive:
        # macOS adds a file of metadata, named ._NAME, for each real one.
        sizes = {one.filename: one.file_size for one in archive.infolist() if "/._" not in f"/{one.filename}"}
        stems = [name[:-4] for name in sizes if name.lower().endswith(".shp")]
        if not stems:
            if others := [name for name in sizes if name.lower().endswith((".gpkg", ".tif", ".tiff", ".geojson"))]:
                raise InputError(f"of GIS files, only shapefiles are read from a zip. Unpack {checks.quoted(others)}.")
            return None
        short = {PurePosixPath(stem).name: stem for stem in stems}
        named = short if len(short) == len(stems) else dict(zip(stems, stems))
        try:
            return _gathered(
                named[layers.chosen(named, layer or reading.use_for_file("layer"))], sizes, archive.open, reading
            )
        except RuntimeError as error:  # a password, or an unknown compression
            raise InputError(f"it cannot be unpacked here ({error}). Unpack it, and give the .shp file.") from None


def _gathered(stem: str, sizes: Mapping[str, int], opened: Callable[[str], IO[bytes]], reading: Reading) -> Sheet:
    parts = {name[-4:].lower(): name for name in sizes if name[:-4] == stem and name[-4:].lower() in PARTS}
    if missing := [stem + suffix for suffix in PARTS[:3] if suffix not in parts]:
        raise InputError(
            f"a shapefile is several files, and this one lacks {checks.quoted(missing)}. Keep them together."
        )
    if (count := (sizes[parts[".shx"]] - HEADER) // INDEX_ENTRY) > 0:
        checks.place_count(count, "features in the layer")
    with layers.private_folder(sum(sizes[name] for name in parts.values()), reading) as folder:
        for suffix, name in parts.items():
            with opened(name) as part, (folder / f"places{suffix}").open("wb") as copy:
                shutil.copyfileobj(part, copy)
        _check(folder / "places.shp", count)
        encoding = reading.use("encoding") or (None if ".cpg" in parts else _encoding(folder / "places.dbf", reading))
        return layers.read(folder / "places.shp", "ESRI Shapefile", None, reading, encoding)


def _check(path: Path, count: int) -> None:
    """Refuse a part that is shorter than its header says. GDAL would read it as far as it goes, without a word."""
    for suffix in PARTS[:3]:
        with path.with_suffix(suffix).open("rb") as file:
            header = file.read(32).ljust(32, b"\xff")
        if suffix == ".dbf":
            rows, start, width = struct.unpack_from("<IHH", header, 4)
            length = start + rows * width
        elif header.startswith(START):
            length = 2 * int.from_bytes(header[24:28])
        else:
            raise layers.damaged(f"its {suffix} file does not start as one does")
        if (size := path.with_suffix(suffix).stat().st_size) < length:
            raise layers.damaged(f"its {suffix} file has only {size:,} bytes")
    if rows != count:
        raise layers.damaged(f"it has {checks.plural(count, 'shape')}, but {checks.plural(rows, 'row')} of attributes")


def _encoding(path: Path, reading: Reading) -> str | None:
    """The encoding of a .dbf file that comes without a .cpg file. None if its own header names a code page."""
    data = path.read_bytes()
    try:
        data[int.from_bytes(data[8:10], "little") :].decode()
    except UnicodeDecodeError:
        if data[29] not in (0, 0x57):  # these two stand for whatever the writer's machine used
            return None
        reading.note("it has no .cpg file, and its text was read as cp1252. If names look wrong, give --encoding.")
        return "cp1252"
    return "UTF-8"
