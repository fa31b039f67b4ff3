"""A made-up country as a planner's three files. An area of 1 is 320 km square, and has 18 million people."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

from incmedians.solvers.arrays import Floats, Indices

CORNER = np.array([33.0, -1.0])  # the longitude and latitude of the south-west corner
DEGREES_PER_KM = 1 / 111.19508
KINDS = {"path": 0.1, "track": 0.2, "residential": 0.2, "unclassified": 0.35, "tertiary": 0.1, "primary": 0.05}


def write(folder: Path, area: float, seed: int = 0) -> str:
    """Write roads.osm.pbf, people.tif and clinics.csv. Returns their sizes, in words."""
    rng = np.random.default_rng(seed)
    side = 320 * math.sqrt(area)
    junctions = _junctions(side, area, rng)
    nodes = _write_roads(folder / "roads.osm.pbf", junctions, rng)
    cells = _write_people(folder / "people.tif", junctions, side, int(3e6 * area), rng)
    clinics = CORNER + DEGREES_PER_KM * rng.choice(junctions, int(900 * area), replace=False)
    lines = (f"clinic {number},{y:.6f},{x:.6f}\n" for number, (x, y) in enumerate(clinics, 1))
    (folder / "clinics.csv").write_text("name,lat,lon\n" + "".join(lines), "utf-8")
    return f"{nodes:,} nodes, {cells:,} cells, {len(clinics):,} clinics"


def _junctions(side: float, area: float, rng: np.random.Generator) -> Floats:
    """In km. Half are spread evenly, and half lie around towns whose sizes follow Zipf's law."""
    half = int(60_000 * area)
    towns = side * rng.random((int(60 * area) + 2, 2))
    around = towns[rng.zipf(1.3, half) % len(towns)] + rng.normal(size=(half, 2)) * rng.lognormal(1.3, 0.7, (half, 1))
    points = np.vstack([side * rng.random((half, 2)), around])
    return points[((points > 0) & (points < side)).all(axis=1)]


def _write_roads(path: Path, junctions: Floats, rng: np.random.Generator) -> int:
    """Most short edges of a triangulation, with a bend every 60 m. Returns the number of nodes."""
    import osmium

    corners = Delaunay(junctions).simplices
    edges = np.unique(np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=1), axis=0)
    km = np.linalg.norm(junctions[edges[:, 0]] - junctions[edges[:, 1]], axis=1)
    is_built = (rng.random(len(edges)) < 0.62) & (km < 8)
    edges, bends = edges[is_built], np.minimum(40, km[is_built] / 0.06).astype(int)
    kinds = rng.choice(list(KINDS), len(edges), p=list(KINDS.values())).tolist()
    first = np.cumsum(bends) - bends
    edge = np.repeat(np.arange(len(edges)), bends)
    share = ((np.arange(len(edge)) - first[edge] + 1) / (bends[edge] + 1))[:, None]
    between = (1 - share) * junctions[edges[edge, 0]] + share * junctions[edges[edge, 1]]
    nodes = CORNER + DEGREES_PER_KM * np.vstack([junctions, between + rng.normal(0, 0.008, between.shape)])

    text = path.with_name("roads.opl")
    with text.open("w", encoding="ascii") as file:
        file.writelines(f"n{number} x{x:.7f} y{y:.7f}\n" for number, (x, y) in enumerate(zip(*nodes.T.tolist()), 1))
        file.writelines(_ways(edges + 1, first + len(junctions) + 1, bends, kinds))
    with osmium.SimpleWriter(str(path), overwrite=True) as writer:
        osmium.apply(str(text), writer)
    text.unlink()
    return len(nodes)


def _ways(ends: Indices, first: Indices, bends: Indices, kinds: list[str]) -> Iterator[str]:
    for number, ((tail, head), start, count, kind) in enumerate(zip(ends.tolist(), first, bends, kinds), 1):
        nodes = ",".join(f"n{node}" for node in (tail, *range(start, start + count), head))
        yield f"w{number} Thighway={kind} N{nodes}\n"


def _write_people(path: Path, junctions: Floats, side: float, households: int, rng: np.random.Generator) -> int:
    """Households near the junctions, counted in cells of 100 m. Returns the number of cells with people."""
    import rasterio

    x, y = (rng.choice(junctions, households) + rng.normal(0, 0.12, (households, 2))).T
    cells = int(10 * side)
    people = np.histogram2d(side - y, x, cells, [(0, side)] * 2, weights=rng.uniform(2, 10, households))[0]
    step = DEGREES_PER_KM * side / cells
    place = rasterio.Affine(step, 0, CORNER[0], 0, -step, CORNER[1] + DEGREES_PER_KM * side)
    shape = {"width": cells, "height": cells, "count": 1, "dtype": "float32"}
    with rasterio.open(
        path, "w", driver="GTiff", crs="EPSG:4326", transform=place, compress="deflate", **shape
    ) as file:
        file.write(people.astype(np.float32), 1)
    return int(np.count_nonzero(people))
