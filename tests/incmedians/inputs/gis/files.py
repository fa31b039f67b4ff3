"""Made-up GIS files."""

import warnings
import zipfile

import numpy as np
import pytest

geopandas, rasterio, shapely = map(pytest.importorskip, ("geopandas", "rasterio", "shapely"))


def towns(count=12, seed=0):
    """Points near Helsinki, with names and populations."""
    rng = np.random.default_rng(seed)
    columns = {"name": [f"Töölö {row}" for row in range(count)], "population": rng.integers(1, 900, count)}
    return geopandas.GeoDataFrame(columns, geometry=shapely.points(rng.normal([25, 60], 0.1, (count, 2))), crs=4326)


def saved(frame, path, **options):
    """In the format of its suffix. A zip holds a shapefile in a folder, with what macOS adds."""
    target = path.with_suffix(".shp") if path.suffix == ".zip" else path
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame.to_file(target, engine="pyogrio", **options)
    if path.suffix == ".zip":
        parts = [part for part in path.parent.glob(f"{path.stem}.*") if part != path]
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"__MACOSX/data/._{target.name}", "")
            for part in parts:
                archive.write(part, f"data/{part.name}")
                part.unlink()
    return path


def raster(path, values, crs="EPSG:4326", corner=(10, 50), cell=0.01, **options):
    values = np.array(values, options.pop("dtype", "float32"), ndmin=3)
    count, height, width = values.shape
    transform = corner and rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with rasterio.open(path, "w", "GTiff", width, height, count, crs, transform, values.dtype, **options) as file:
            file.write(values)
    return path
