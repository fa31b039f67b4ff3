"""A raster of people per cell, as a sheet with a row for each cell that has some. Only this file uses rasterio."""

from __future__ import annotations

import codecs
import re
import unicodedata
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....core import checks, extras
from ....core.projections import DEGREES, metres_between
from ....models.errors import InputError
from ....solvers.arrays import Floats, Indices
from ... import source
from ...reading import Reading
from ..cells import numerals
from ..geometry import systems
from ..geometry.systems import Located
from ..sheet import Sheet
from . import geo
from .layers import damaged

MOST_CELLS = 4 * 10**9  # empty cells count too; unpacking this many takes about a minute
WINDOW = 2**22  # cells that are held at a time
MEMORY_PER_CELL = 32
MEMORY_PER_CUSTOMER = 600
MOST_PEOPLE = 2e10  # well above any forecast for the world
# Nowhere do over CROWD people live at over MOST_PER_KM2. Manila has under half that density.
CROWD, MOST_PER_KM2 = 2e6, 1e5
STEP = 0.1  # a cell's size on the ground is measured by a step of this share of it, which stays inside the cell
FEW_VALUES = 30  # a raster with fewer distinct values than this may be a map of land cover
# Units of height, of shares and of densities.
_NO_COUNT = re.compile(
    r"[cm]?m|met(er|re)s?\b.*|(us.*)?(ft|f(oo|ee)t)|%|percent(age)?|.*densit.*|.*(km|m|ha)\^?[-−][12]"
    r"|.*(/|[ _](per|par|por|pro)[ _]|^per )[\s\d]*(sq|k|h[ae]|m|acre).*",
    re.IGNORECASE,
)
_SMALLER = "Cut it to the region, or add up its cells into larger ones"
# Files beside a raster (.ovr, .msk, .aux.xml) may be of any format, and may name a server.
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}


def read_geotiff(path: Path, reading: Reading) -> Sheet:
    return _read(path, reading, driver="GTiff")


def read_ascii(path: Path, reading: Reading) -> Sheet:
    """Esri's ASCII grid. GDAL stops after as many numbers as its header promises, so they are counted here."""
    source.check_size(path.stat().st_size, 0, _SMALLER)
    sizes, numbers = {}, 0
    with path.open("rb") as file:
        if file.peek(3).startswith(codecs.BOM_UTF8):
            raise InputError("it is an ASCII raster that starts with a byte order mark. Save it as plain ASCII.")
        for words in map(bytes.split, file):
            if not numbers and len(words) == 2 and re.fullmatch(rb"(?!nan|null|inf)[a-z_]+", words[0].lower()):
                sizes[words[0].lower()] = int(words[1]) if words[1].isdigit() and len(words[1]) < 20 else 0
            else:
                numbers += len(words)
    if numbers != (cells := sizes.get(b"ncols", 0) * sizes.get(b"nrows", 0)):
        raise damaged(f"its header promises {cells:,} cells, and it holds {numbers:,}")
    return _read(path, reading, driver="AAIGrid", DATATYPE="Float64")


def _read(path: Path, reading: Reading, **how: str) -> Sheet:
    rasterio = extras.geo("rasterio", "a raster")
    try:
        with warnings.catch_warnings(), rasterio.Env(**_ALONE, GDAL_CACHEMAX=8 * WINDOW):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), **how) as raster:
                _check_header(raster)
                _note_doubts(raster, path, reading)
                rows, columns, people = _peopled(raster)
                a, b, c, d, e, f = raster.transform[:6]
                crs = raster.crs.to_wkt() if raster.crs else None
                height, width = raster.shape
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise damaged(str(error.__cause__ or error)[:200]) from None
    # Two extra points follow the cells' centres, a STEP across and a STEP down from the first, for `_cell_km2`.
    across = np.append(columns, [columns[0] + STEP, columns[0]]) + 0.5
    down = np.append(rows, [rows[0], rows[0] + STEP]) + 0.5
    points = np.column_stack([a * across + b * down + c, d * across + e * down + f])
    # An ASCII grid has no place for its system, and mostly comes without a .prj file. No cell is under a metre wide.
    is_open = crs is None and how["driver"] == "AAIGrid" and reading.options.metric is None
    if is_open and systems.could_be_degrees(points) and abs(a) < 1:
        reading.note("it has no .prj file, and was taken as degrees. If it is flat, give --metric euclidean.")
        crs = DEGREES
    located = systems.declared(points, crs, reading, is_gis=True)
    _check_people(people, _cell_km2(located) * height * width, reading)
    reading.facts.append(f"{checks.plural(len(people), 'cell')} with {people.sum():,.0f} people")
    ids = np.array([f"{row}-{column}" for row, column in zip((rows + 1).tolist(), (columns + 1).tolist())], object)
    sheet = Sheet(["id", "population"], [ids, people], np.arange(1, len(ids) + 1), reading, from_frame=True)
    return geo.placed(sheet, located.only(slice(-2)))


def _not_counts(reason: str, cure: str = "Give a raster of people per cell") -> InputError:
    return InputError(f"it cannot be counts of people: {reason}. {cure}.")


def _check_header(raster: Any) -> None:
    if raster.tags(ns="OVERVIEWS"):  # GDAL would open that file, wherever it is, in looking for a mask
        raise InputError("it refers to another file for its overviews, and links are not followed. Save it without.")
    if raster.count != 1:
        raise _not_counts(f"it has {raster.count} bands", "If one of them holds the counts, save it by itself")
    if raster.colorinterp[0].name == "palette":
        raise _not_counts("its cells are colours or classes")
    if raster.dtypes[0].startswith("complex"):
        raise _not_counts("its cells are complex numbers")
    if _NO_COUNT.fullmatch(unicodedata.normalize("NFKC", unit := (raster.units[0] or "").strip())):
        raise _not_counts(f"its unit is {unit!r}")
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(
            "it does not say where its cells lie. Save it from a GIS as a GeoTIFF; .tfw files are not read."
        )
    if raster.width * raster.height > MOST_CELLS:
        size = f"{raster.width:,} × {raster.height:,}"
        raise InputError(f"it has {size} cells, and {MOST_CELLS:,} is the most that is read. {_SMALLER}.")
    height, width = raster.block_shapes[0]
    checks.fits(MEMORY_PER_CELL * height * width, "one block of this raster", "Save it in tiles")


def _note_doubts(raster: Any, path: Path, reading: Reading) -> None:
    if re.search(r"densit|(?<![a-z])pd(?![a-z])", f"{path.name} {raster.descriptions[0]}", re.IGNORECASE):
        reading.note("it is named like a density, but was read as people per cell. If it is one, get the counts.")
    if (unit := raster.units[0]) and not re.search("p(eople|erson|op|pl)|count|habitant|resident", unit.lower()):
        reading.note(f"its unit is {unit[:40]!r}, and was taken as people per cell.")
    mask = Path(f"{path}.msk")
    aux = Path(f"{path}.aux.xml")
    if mask.exists() or (aux.is_file() and re.search(b"<(NoDataValue|SRS|GeoTransform|Scale)", aux.read_bytes())):
        reading.note("the .msk or .aux.xml file beside it was not read. If that matters, save all as one GeoTIFF.")


def _windows(raster: Any) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """Ranges of rows and of columns. They follow the file's blocks, so that none is unpacked twice."""
    height, width = raster.block_shapes[0]
    width = min(raster.width, width * max(1, WINDOW // (height * width)))
    height *= max(1, WINDOW // (height * width))
    for top in range(0, raster.height, height):
        for left in range(0, raster.width, width):
            yield (top, min(top + height, raster.height)), (left, min(left + width, raster.width))


def _peopled(raster: Any) -> tuple[Indices, Indices, Floats]:
    """The row, column and value of each positive cell, row by row."""
    parts = []
    count = 0
    kind = np.dtype(raster.dtypes[0])
    fullest = np.iinfo(kind).max if kind.kind in "iu" else np.inf  # a common mark for no data
    for window in _windows(raster):
        masked = raster.read(1, window=window, masked=True)
        stored = masked.data.astype(float)
        is_empty = np.ma.getmaskarray(masked) | np.isnan(stored) | numerals.is_no_data(stored)
        if raster.nodata is not None:  # GDAL heeds it only if the file has no mask of its own
            is_empty |= stored == raster.nodata
        values = stored * raster.scales[0] + raster.offsets[0]
        rows, columns = np.nonzero((values != 0) & ~is_empty)
        people = values[rows, columns]
        is_odd = (people < 0) | (people >= MOST_PEOPLE) | (stored[rows, columns] == fullest)
        rows = rows + window[0][0]
        columns = columns + window[1][0]
        if len(odd := np.flatnonzero(is_odd)):
            raise _not_counts(
                f"the cell in row {rows[odd[0]] + 1}, column {columns[odd[0]] + 1} holds {people[odd[0]]:g}",
                "If that stands for no data, declare it as the raster's no-data value",
            )
        if (count := count + len(people)) > checks.MOST_PLACES:
            raise InputError(f"over {checks.MOST_PLACES:,} of its cells have people, which is too many. {_SMALLER}.")
        parts.append((rows, columns, people))
    if not count:
        raise _not_counts("no cell holds a positive number")
    checks.fits(MEMORY_PER_CUSTOMER * count, f"reading {count:,} cells", _SMALLER)
    rows, columns, people = map(np.concatenate, zip(*parts))
    order = np.lexsort((columns, rows))
    return rows[order], columns[order], people[order]


def _cell_km2(located: Located) -> float:
    """The area of one cell, from the two extra points at the end of `located`. Infinite for flat coordinates."""
    if not located.geographic:
        return np.inf
    return float(metres_between(located.points[[0, 0]], located.points[-2:]).prod()) / (1000 * STEP) ** 2


def _check_people(people: Floats, km2: float, reading: Reading) -> None:
    """Refuse a raster whose sum is too large for people, as that of heights or densities is."""
    if (total := people.sum()) > MOST_PEOPLE:
        raise _not_counts(f"its cells add up to {total:,.0f}, which is more than live on Earth")
    if total > max(CROWD, MOST_PER_KM2 * km2):
        raise _not_counts(f"its cells add up to {total:,.0f} on about {km2:,.0f} km², as heights or densities might")
    if len(people) > FEW_VALUES**2 and (distinct := len(np.unique(people))) < FEW_VALUES:
        reading.note(
            f"its cells hold only {checks.plural(distinct, 'value')}. Check that those are people, not classes."
        )
