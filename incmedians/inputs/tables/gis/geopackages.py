"""GeoPackages, which are SQLite databases: what is checked before GDAL sees one."""

from __future__ import annotations

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from ....models.errors import InputError
from ...reading import Reading
from ..sheet import Sheet
from . import layers

_MARKS = {int.from_bytes(mark) for mark in (b"GPKG", b"GP10", b"GP11")}


def read(path: Path, layer: str | None, reading: Reading) -> Sheet:
    # SQLite's write-ahead log, the -wal file, may hold a GIS's latest edits.
    parts = {end: part for end in ("", "-wal") if (part := Path(f"{path}{end}")).is_file()}
    with layers.private_folder(sum(part.stat().st_size for part in parts.values()), reading) as folder:
        for end, part in parts.items():
            shutil.copyfile(part, folder / f"places.gpkg{end}")
        try:
            with closing(sqlite3.connect(folder / "places.gpkg")) as database:
                _check(database)
        except sqlite3.Error as error:
            raise layers.damaged(error) from None
        return layers.read(folder / "places.gpkg", "GPKG", layer, reading)


def _check(database: sqlite3.Connection) -> None:
    tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")]
    if database.execute("PRAGMA application_id").fetchone()[0] not in _MARKS or "gpkg_contents" not in tables:
        raise InputError("it is an SQLite database, but not a GeoPackage. Save it as one.")
    if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise layers.damaged(verdict.splitlines()[-1])
    for name in tables:  # GDAL adds functions and modules that open other files; plain SQLite has none of them
        try:
            database.execute('SELECT * FROM "{}" LIMIT 0'.format(name.replace('"', '""')))
        except sqlite3.OperationalError as error:
            if str(error) != "no such module: rtree":  # rtree is only the spatial index, which is harmless
                raise InputError(
                    f"its table {name!r} is not stored, but would have to be computed or fetched ({error}). "
                    "Save the layer that you need as a GeoPackage of its own."
                ) from None
    if not database.execute("SELECT 1 FROM gpkg_contents WHERE data_type IN ('features', 'attributes')").fetchone():
        raise InputError("it has no layer of features. If it holds a raster, save that as a GeoTIFF.")
