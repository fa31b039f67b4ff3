"""GeoPackages, which are SQLite databases: what is checked before GDAL sees one."""

from __future__ import annotations

import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from ....models.errors import InputError
from ...reading import Reading
from ..sheet import Sheet
from . import layers

_MARKS = {int.from_bytes(mark) for mark in (b"GPKG", b"GP10", b"GP11")}
# A view has to be computed in so many seconds, and in so many more for each byte of the file.
VIEW_SECONDS, SECONDS_PER_BYTE = 2.0, 2e-7
MOST_GROWTH = 100  # nor may its rows take more than so many times the file's bytes


def read(path: Path, layer: str | None, reading: Reading) -> Sheet:
    # SQLite's write-ahead log, the -wal file, may hold a GIS's latest edits.
    parts = {end: part for end in ("", "-wal") if (part := Path(f"{path}{end}")).is_file()}
    with layers.private_folder(sum(part.stat().st_size for part in parts.values()), reading) as folder:
        for end, part in parts.items():
            shutil.copyfile(part, folder / f"places.gpkg{end}")
        try:
            with closing(sqlite3.connect(folder / "places.gpkg")) as database:
                _check(database, path.stat().st_size)
                # GDAL believes this cached count of the features, which other programs do not keep up to date.
                database.execute("DROP TABLE IF EXISTS gpkg_ogr_contents")
        except sqlite3.Error as error:
            raise layers.damaged(error) from None
        return layers.read(folder / "places.gpkg", "GPKG", layer, reading)


def _check(database: sqlite3.Connection, size: int) -> None:
    tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")]
    if database.execute("PRAGMA application_id").fetchone()[0] not in _MARKS or "gpkg_contents" not in tables:
        raise InputError("it is an SQLite database, but not a GeoPackage. Save it as one.")
    if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise layers.damaged(verdict.splitlines()[-1])
    for name in tables:  # GDAL adds functions and modules that open other files; plain SQLite has none of them
        try:
            database.execute(f"{_select(name)} LIMIT 0")
        except sqlite3.OperationalError as error:
            if str(error) != "no such module: rtree":  # rtree is only the spatial index, which is harmless
                raise InputError(
                    f"its table {name!r} is not stored, but would have to be computed or fetched ({error}). "
                    "Save the layer that you need as a GeoPackage of its own."
                ) from None
    for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'view'").fetchall():
        if not _ends(database, name, size):
            raise InputError(
                f"its view {name!r} does not end, or is far larger than the file. Save the layer that you need as a "
                "GeoPackage of its own."
            )
    if not database.execute("SELECT 1 FROM gpkg_contents WHERE data_type IN ('features', 'attributes')").fetchone():
        raise InputError("it has no layer of features. If it holds a raster, save that as a GeoTIFF.")


def _select(name: str) -> str:
    return 'SELECT * FROM "{}"'.format(name.replace('"', '""'))


def _ends(database: sqlite3.Connection, view: str, size: int) -> bool:
    """Whether a view can be computed in the time and the memory that suit a file of this size. GDAL would not stop."""
    deadline = time.monotonic() + VIEW_SECONDS + SECONDS_PER_BYTE * size
    database.set_progress_handler(lambda: time.monotonic() > deadline, 100)
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, min(size, 10**9))
    database.text_factory = bytes
    room = MOST_GROWTH * size
    try:
        for row in database.execute(_select(view)):
            if (room := room - sum(len(cell) if isinstance(cell, bytes) else 8 for cell in row) - 8) < 0:
                return False
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_INTERRUPT and time.monotonic() <= deadline:
            raise KeyboardInterrupt from None  # it came within the handler, where sqlite3 drops it
        return False
    finally:
        database.set_progress_handler(None, 0)
    return True
