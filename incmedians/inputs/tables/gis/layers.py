"""A layer that GDAL reads, as a sheet. Only this file uses pyogrio.

pyogrio cannot be told which driver to use. So it is given a checked copy, under a plain name and alone in a folder:
then neither a path that reads like an address nor a neighbouring file can lead it elsewhere.
"""

from __future__ import annotations

import shutil
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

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
SMALLER = "Save only the layer, the region and the columns that are needed"


def _pyogrio() -> Any:
    return extras.geo("pyogrio", "this GIS format")


@contextmanager
def private_folder(size: int, reading: Reading) -> Iterator[Path]:
    """A temporary folder for a copy of `size` bytes. Within it, GDAL's failures become errors, its warnings a note."""
    errors = _pyogrio().errors
    extras.geo("shapely", "this GIS format")
    source.check_size(size, 0, SMALLER)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.filterwarnings("always", category=RuntimeWarning)
        try:
            yield Path(folder)
        except UnicodeError as error:
            raise InputError(f"its text cannot be read ({error}). Save it again in UTF-8.") from None
        except (errors.DataSourceError, errors.DataLayerError, errors.GeometryError, errors.FeatureError) as error:
            raise damaged(str(error).replace(folder, "").split(";")[0][:200]) from None
    if caught:
        first = str(caught[0].message).replace(folder, "")[:200]
        reading.note(f"it may be damaged: reading it gave {checks.plural(len(caught), 'warning')}, first {first!r}.")


def damaged(reason: object) -> InputError:
    return InputError(f"it is cut short or damaged ({reason}). Copy or download it again.")


def chosen(names: Collection[str], wanted: str | None, usual: Collection[str] = (), hint: str = "") -> str:
    """The wanted layer, or else the only one. If some are `usual`, the others count only when they are asked for."""
    if wanted is not None:
        if wanted not in names:
            raise InputError(f"it has no layer called {wanted!r}. {checks.suggestion(wanted, list(names))}")
        return wanted
    first, *others = usual or names
    if others:
        raise InputError(
            f"it has several layers: {checks.quoted([first, *others], 20)}. Choose one by writing FILE#{first} "
            f"or, for the main input, with --layer.{hint}"
        )
    return first


class Layer(NamedTuple):
    attributes: Any  # a DataFrame
    geometry: Geometry | None

    def sheet(self, reading: Reading) -> Sheet:
        return replace(geo.attributes(self.attributes, reading), geometry=self.geometry)


def listed(copy: Path) -> dict[str, bool]:
    """The file's layers, and for each whether it has shapes."""
    return {name: bool(kind) for name, kind in _pyogrio().list_layers(copy).tolist()}


def read(copy: Path, driver: str, wanted: str | None, reading: Reading) -> Sheet:
    """The wanted layer, or else the only one with shapes. Styles are kept in plain tables."""
    has_shapes = listed(copy)
    name = chosen(has_shapes, wanted, [name for name, has in has_shapes.items() if has])
    if len(has_shapes) > 1:
        reading.facts.append(f"layer {name}")
    return loaded(copy, driver, name, reading).sheet(reading)


def loaded(
    copy: Path, driver: str, name: str | None, reading: Reading, encoding: str | None = None, deleted: int = 0
) -> Layer:
    """A layer that has all the features that it counts, but for so many that are marked as `deleted`."""
    pyogrio = _pyogrio()
    info = pyogrio.read_info(copy, layer=name, encoding=encoding, force_feature_count=True)
    if info["driver"] != driver:
        raise InputError(f"GDAL reads it as {info['driver']}, and not as {driver}. Save it as a GeoPackage.")
    checks.place_count(count := info["features"] - deleted, "features in the layer")
    size = sum(part.stat().st_size for part in copy.parent.iterdir()) if len(listed(copy)) == 1 else 0
    need = max(size * MEMORY_PER_BYTE, count * (MEMORY_PER_FEATURE + MEMORY_PER_CELL * len(info["fields"])))
    checks.fits(need, f"reading {count:,} features", SMALLER)
    meta, keys, geometries, fields = pyogrio.raw.read(
        copy, layer=name, encoding=encoding, force_2d=True, return_fids=True, datetime_as_string=True
    )
    if len(keys) != count:
        raise damaged(f"{len(keys):,} of its {count:,} features can be read")
    columns = dict(zip(meta["fields"], fields))
    is_asked_for = info["fid_column"] in (reading.options.id, reading.options.site_id)
    if (key := info["fid_column"]) and (key != "fid" or is_asked_for):  # "fid" only counts rows
        columns = {key: keys} | columns
    geometry = None if geometries is None else Geometry(geometries, meta["crs"], is_gis=True)
    return Layer(pd.DataFrame(columns, index=range(count)), geometry)


def read_flatgeobuf(path: Path, layer: str | None, reading: Reading) -> Sheet:
    with private_folder(path.stat().st_size, reading) as folder:
        return read(shutil.copyfile(path, folder / "places.fgb"), "FlatGeobuf", layer, reading)
