"""Make incmedians/output/world.npz: the land and the borders that maps are drawn on.

    npm pack world-atlas@2.0.2
    python data/make_world.py world-atlas-2.0.2.tgz

That package holds Natural Earth's countries as TopoJSON, in which neighbours share the arcs between them. Points are
stored as whole steps of `degrees` from the point before, which compress well. Each ring of land runs anticlockwise.
"""

import json
import sys
import tarfile
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

DEGREES = 0.004  # about 400 m, which is finer than the coasts are true at 1:10 million
LONGEST = 0.5  # degrees; a border that follows a parallel needs points along it, to bend with the map


def arcs_in(nested: Any) -> set[int]:
    """TopoJSON writes ~a for the arc a, taken backwards."""
    return {max(nested, ~nested)} if isinstance(nested, int) else set().union(*map(arcs_in, nested))


def in_short_steps(line: Any) -> Any:
    line = np.unwrap(line, period=360, axis=0)
    parts = (np.linspace(a, b, 1 + int(abs(b - a).max() / LONGEST), endpoint=False) for a, b in pairwise(line))
    return np.vstack([*parts, line[-1:]])


def packed(name: str, lines: list[Any]) -> dict[str, Any]:
    lines = [in_short_steps(line) for line in lines]
    points, sizes = (np.vstack(lines) / DEGREES).round().astype("<i4"), np.array(list(map(len, lines)), "<i4")
    return {f"{name}_steps": np.diff(points, axis=0, prepend=np.int32(0)), f"{name}_sizes": sizes}


def main(package: str) -> None:
    with tarfile.open(package) as archive:
        file = archive.extractfile("package/countries-10m.json")
        assert file is not None
        topology = json.load(file)
    objects, grid = topology["objects"], topology["transform"]
    arcs = [np.cumsum(arc, axis=0) * grid["scale"] + grid["translate"] for arc in topology["arcs"]]
    land = [
        np.vstack([arcs[a] if a >= 0 else arcs[~a][::-1] for a in ring])[::-1]
        for polygon in objects["land"]["geometries"][0]["arcs"]
        for ring in polygon
    ]
    uses = Counter(a for country in objects["countries"]["geometries"] for a in arcs_in(country["arcs"]))
    borders = [arcs[a] for a in sorted(uses) if uses[a] > 1]
    target = Path(__file__).parents[1] / "incmedians" / "output" / "world.npz"
    np.savez_compressed(target, degrees=DEGREES, **packed("land", land), **packed("borders", borders))


if __name__ == "__main__":
    main(sys.argv[1])
