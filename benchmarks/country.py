"""Whole commands on a made-up country, in units of the time that osmium and shapely take to read its roads."""

import json
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from . import made_up_country
from .harness import Run, command, data, header, isolated, row

AREAS = 0.1, 1, 3
COVERAGE = "--objective", "coverage", "--within", 60, "--max-k", 100


def _geometries(path: Path, unpacked: bool) -> Callable[[], int]:
    """osmium hands over each road as WKB. If they are `unpacked`, shapely then gives their coordinates."""
    import osmium
    import shapely

    def job() -> int:
        factory = osmium.geom.WKBFactory()
        ways = osmium.FileProcessor(str(path)).with_locations().with_filter(osmium.filter.KeyFilter("highway"))
        lines = [factory.create_linestring(way) for way in ways if isinstance(way, osmium.osm.Way)]
        return len(shapely.get_coordinates(shapely.from_wkb(lines)) if unpacked else lines)

    return job


def source_in(folder: Path, travel: str, *, clinics: bool = True) -> list[Any]:
    existing = ["--existing-file", folder / "clinics.csv"] if clinics else []
    return [
        folder / "people.tif",
        "--site-spacing",
        2,
        "--roads",
        folder / "roads.osm.pbf",
        "--travel",
        travel,
        *existing,
    ]


def proven_ratio(*arguments: Any) -> Run:
    run = command(*arguments, "--json")
    return run._replace(value=json.loads(run.value)["ratio"])


def _report(name: str, area: Any, run: Run, unit: float | None) -> None:
    row(name, area, run, run.seconds / unit if unit else "", run.gigabytes, f"{run.value:.4f}")


def _with_proofs(folder: Path, report: Callable[[str, Run], None]) -> None:
    """The mean time with and without the clinics, and `verify` of each."""
    proof = folder / "proof.npz"
    for name, source, options in (
        ("By car, the mean, K = 50, `--proof`", source_in(folder, "drive"), ["--max-k", 50]),
        (
            "By car, no clinics, K = 20, `--proof`",
            source_in(folder, "drive", clinics=False),
            ["--max-k", 20, "--time-limit", 300],
        ),
    ):
        report(name, proven_ratio("plan", *source, *options, "--proof", proof))
        report("`verify` of that", proven_ratio("verify", proof, *source))


def country() -> None:
    raster, roads, health = (
        data("comoros", name) for name in ("com_ppp_2020_UNadj.tif", "comores-latest.osm.pbf", "health.gpkg")
    )
    comoros = (
        "plan",
        raster,
        "--existing-file",
        health,
        "--site-spacing",
        1,
        "--roads",
        roads,
        "--travel",
        "walk",
        "--max-k",
        20,
    )
    for goal in ["--objective", "coverage", "--within", 30], []:  # so that nothing is left to compile
        command(*comoros, *goal)
    header("Run", "Area", "Seconds", "Seconds / T", "GB", "Proven ratio")
    _report("The Comoros, on foot, the mean, K = 20", "", proven_ratio(*comoros), None)
    for area in AREAS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            sizes = isolated(partial, made_up_country.write, folder, area).value
            unit, bare = (
                min(isolated(_geometries, folder / "roads.osm.pbf", unpacked).seconds for _ in range(2))
                for unpacked in (True, False)
            )
            row(f"T, with {sizes}", area, unit, 1, "", "")
            row("Of that, osmium alone", area, bare, bare / unit, "", "")

            def report(name: str, run: Run, area: float = area, unit: float = unit) -> None:
                _report(name, area, run, unit)

            run = proven_ratio("plan", *source_in(folder, "walk"), *COVERAGE, "--out", folder / "out")
            size = (folder / "out" / "report.html").stat().st_size / 1e6
            report(f"On foot, coverage, K = 100, `--out` with a report of {size:.1f} MB", run)
            if area == 1:
                _with_proofs(folder, report)
            else:
                report("By car, the mean, K = 50", proven_ratio("plan", *source_in(folder, "drive"), "--max-k", 50))
