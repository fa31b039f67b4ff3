"""A layer of a GeoPackage or a shapefile, as a sheet. Only this file uses pyogrio.

pyogrio cannot be told which driver to use. So it is given a checked copy, under a plain name and alone in a folder:
then neither a path that reads like an address nor a neighbouring file can lead it elsewhere.
"""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from ....core import checks, extras
from ....models.errors import InputError
from ... import source
from ...reading import Reading
from ..sheet import Geometry, Sheet
from . import geo

# Bytes of memory that reading takes. A file's shapes are held as bytes, as objects, and as coordinates in two systems.
MEMORY_PER_BYTE = 6
MEMORY_PER_FEATURE = 1000
MEMORY_PER_CELL = 60
_CURE = "Save only the layer, the region and the columns that are needed"


def _pyogrio() -> Any:
    return extras.geo("pyogrio", "a GeoPackage or a shapefile")


@contextmanager
def private_folder(size: int, reading: Reading) -> Iterator[Path]:
    """A temporary folder for a copy of `size` bytes. Within it, GDAL's failures become errors, its warnings a note."""
    errors = _pyogrio().errors
    extras.geo("shapely", "a GeoPackage or a shapefile")
    source.check_size(size, 0, _CURE)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.filterwarnings("always", category=RuntimeWarning)
        try:
            yield Path(folder)
        except UnicodeError as error:
            raise InputError(f"its text cannot be read ({error}). For a shapefile, give --encoding.") from None
        except (errors.DataSourceError, errors.DataLayerError) as error:
            raise damaged(str(error).replace(folder, "").split(";")[0][:200]) from None
    if caught:
        first = str(caught[0].message).replace(folder, "")[:200]
        reading.note(f"it may be damaged: reading it gave {checks.plural(len(caught), 'warning')}, first {first!r}.")


def damaged(reason: object) -> InputError:
    return InputError(f"it is cut short or damaged ({reason}). Copy or download it again.")


def chosen(names: Collection[str], wanted: str | None, usual: Collection[str] = ()) -> str:
    """The wanted layer, or else the only one. If some are `usual`, the others count only when they are asked for."""
    if wanted is not None:
        if wanted not in names:
            raise InputError(f"it has no layer called {wanted!r}. {checks.suggestion(wanted, list(names))}")
        return wanted
    first, *others = usual or names
    if others:
        raise InputError(
            f"it has several layers: {checks.quoted([first, *others], 20)}. Choose one by writing FILE#{first} "
            "or, for the main input, with --layer."
        )
    return first


def read(copy: Path, driver: str, wanted: str | None, reading: Reading, encoding: str | None = None) -> Sheet:
    pyogrio = _pyogrio()
    kinds = dict(pyogrio.list_layers(copy).tolist())
    layer = chosen(kinds, wanted, [name for name, kind in kinds.items() if kind])  # styles are kept in plain tables
    info = pyogrio.read_info(copy, layer=layer, encoding=encoding, force_feature_count=True)
    if info["driver"] != driver:
        raise InputError(f"it is in the format {info['driver']}, which is not read. Save it as a GeoPackage.")
    checks.place_count(count := info["features"], "features in the layer")
    size = sum(part.stat().st_size for part in copy.parent.iterdir()) if len(kinds) == 1 else 0
    need = max(size * MEMORY_PER_BYTE, count * (MEMORY_PER_FEATURE + MEMORY_PER_CELL * len(info["fields"])))
    checks.fits(need, f"reading {count:,} features", _CURE)
    meta, keys, geometries, fields = pyogrio.raw.read(
        copy, layer=layer, encoding=encoding, force_2d=True, return_fids=True, datetime_as_string=True
    )
    if len(keys) != count:
        raise damaged(f"{len(keys):,} of its {count:,} features can be read")
    columns = dict(zip(meta["fields"], fields))
    if (key := info["fid_column"]) and (
        key != "fid" or key in (reading.options.id, reading.options.site_id)
    ):  # "fid" only counts rows
        columns = {key: keys} | columns
    sheet = geo.attributes(pd.DataFrame(columns, index=range(count)), reading)
    if len(kinds) > 1:
        reading.facts.append(f"layer {layer}")
    if geometries is None:
        return sheet
    return replace(sheet, geometry=Geometry(geometries, meta["crs"], is_gis=True))
