"""Shapefiles, loose or zipped: gathering their parts, and what is checked before GDAL sees them."""

from __future__ import annotations

import codecs
import re
import shutil
import struct
import zipfile
from collections.abc import Callable, Mapping
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from ....core import checks
from ....models.errors import InputError
from ... import source
from ...reading import Reading
from ..sheet import SAMPLE, Sheet
from . import layers

START = b"\0\0\x27\x0a"
PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"  # shapes, their index, attributes; if given, the CRS and the code page
HEADER, INDEX_ENTRY = 100, 8  # the bytes of a .shx file's header, and of its entry for each shape


def read(path: Path, layer: str | None, reading: Reading) -> Sheet:
    layers.chosen([path.stem], layer)
    sizes = {one.name: one.stat().st_size for one in path.parent.iterdir() if one.stem == path.stem and one.is_file()}
    return _gathered(path.stem, sizes, lambda name: (path.parent / name).open("rb"), reading)


def read_zipped(archive: zipfile.ZipFile, sizes: Mapping[str, int], layer: str | None, reading: Reading) -> Sheet:
    """Read a shapefile among these members of an archive."""
    stems = [name[:-4] for name in sizes if name.lower().endswith(".shp")]
    short = {PurePosixPath(stem).name: stem for stem in stems}
    named = short if len(short) == len(stems) else dict(zip(stems, stems))
    return _gathered(named[layers.chosen(named, layer)], sizes, archive.open, reading)


def _gathered(stem: str, sizes: Mapping[str, int], opened: Callable[[str], IO[bytes]], reading: Reading) -> Sheet:
    parts = {name[-4:].lower(): name for name in sizes if name[:-4] == stem and name[-4:].lower() in PARTS}
    if missing := [stem + suffix for suffix in PARTS[:3] if suffix not in parts]:
        raise InputError(
            f"a shapefile is several files, and this one lacks {checks.quoted(missing)}. Keep them together."
        )
    if (count := (sizes[parts[".shx"]] - HEADER) // INDEX_ENTRY) > 0:
        checks.place_count(count, "features in the layer")
    with layers.private_folder(sum(sizes[name] for name in parts.values()), reading) as folder:
        for suffix, name in parts.items():  # GDAL knows few of the ways to name a code page, so it gets no .cpg file
            with (
                opened(name) as part,
                (folder / ("page" if suffix == ".cpg" else f"places{suffix}")).open("wb") as copy,
            ):
                shutil.copyfileobj(part, copy)
        _check(folder / "places.shp", count)
        table = _Dbase.of((folder / "places.dbf").read_bytes())
        named = code_page((folder / "page").read_bytes()[:100]) if ".cpg" in parts else None
        encoding = _encoding(table, named, reading)
        # Latin-1 hands over every byte as it is, for Python to decode. It knows more code pages than GDAL does.
        layer = layers.loaded(
            folder / "places.shp", "ESRI Shapefile", None, reading, encoding and "latin1", table.deleted
        )
    return (layer._replace(attributes=_decoded(layer.attributes, encoding)) if encoding else layer).sheet(reading)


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


class _Dbase(NamedTuple):
    """What a .dbf file says of itself."""

    text: bytes  # a sample of the names and cells that are not ASCII
    names_a_page: bool  # whether its header names a code page, as GDAL then knows
    deleted: int  # rows that are marked as deleted

    @classmethod
    def of(cls, data: bytes) -> _Dbase:
        rows, start, width = struct.unpack_from("<IHH", data, 4)
        texts, offset = [], start + 1
        for at in range(32, start - 32, 32):
            if data[at] == 0x0D:  # the end of the list of fields
                break
            length = data[at + 16]
            texts.append(data[at : at + 11].partition(b"\0")[0])
            if data[at + 11] == ord("C"):
                cells = (data[own : own + length] for own in range(offset, offset + rows * width, width))
                texts += islice((cell.strip(b" \0") for cell in cells if not cell.isascii()), SAMPLE)
            offset += length
        deleted = data[start : start + rows * width : width or 1].count(b"*")
        # 0 and 0x57 stand for whatever the writer's machine used.
        return cls(b"\n".join(text for text in texts if not text.isascii()), data[29] not in (0, 0x57), deleted)


def code_page(text: bytes) -> str | None:
    """Python's name for what a .cpg file names, if it names anything known.

    >>> [code_page(text) for text in (b"65001", b"OEM 866", b"ANSI 1252", b"88592", b"Big5\\r\\n", b"System", b"")]
    ['utf-8', 'cp866', 'cp1252', 'iso8859-2', 'big5', None, None]
    """
    name = text.decode("utf-8-sig", "ignore").strip().lower()
    if match := re.fullmatch(r"(?:iso)?[ _-]?(?:8859[ _-]?(\d+)|(2859\d|2860\d))", name):
        name = f"iso8859-{match[1] or int(match[2]) - 28590}"
    elif match := re.fullmatch(r"(?:oem|ansi|windows|win|cp|dos|ibm)?[ _-]?(\d+)", name):
        name = f"cp{match[1]}"
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        return None
    return codecs.lookup(name).name


def _encoding(table: _Dbase, named: str | None, reading: Reading) -> str | None:
    """The encoding of the attributes, or None for that which the header names. The text itself has the last word."""
    given = reading.use("encoding")
    if not table.text or given:
        return given or "utf-8"
    if _decodes(table.text, "utf-8"):
        if named not in (None, "utf-8"):
            reading.note(
                f"its .cpg file says {named}, but its text is UTF-8, and was read so. --encoding overrules that."
            )
        return "utf-8"
    if named and _decodes(table.text, named):
        return named
    if named:
        reading.note(f"its .cpg file says {named}, which its text is not.")
    return None if table.names_a_page else source.guessed_encoding(table.text, reading)


def _decodes(text: bytes, encoding: str) -> bool:
    """A writer may cut a cell's last character in two, so that counts only if nothing else is there to go by."""
    try:
        cells = [codecs.getincrementaldecoder(encoding)().decode(cell) for cell in text.split(b"\n")]
    except UnicodeError:
        return False
    return not all(map(str.isascii, cells))


def _decoded(frame: Any, encoding: str) -> Any:
    def decoded(cell: Any) -> Any:
        is_plain = not isinstance(cell, str) or cell.isascii()
        return cell if is_plain else cell.encode("latin1").decode(encoding, "replace")

    texts = {name: column.map(decoded) for name, column in frame.items() if column.dtype.kind == "O"}
    return frame.assign(**texts).rename(columns=decoded)
