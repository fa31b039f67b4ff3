"""python -m benchmarks TABLE [TABLE …]"""

import argparse
import importlib.metadata
import os
import platform

from incmedians.cli.terminal import allow_any_encoding

from . import (
    capacities,
    country,
    coverage,
    exact,
    fairness,
    linear_programs,
    money,
    plans,
    proofs,
    roads,
    shapes,
    theorems,
    usage,
)
from .harness import data

TABLES = {
    "orlib": exact.orlib,
    "spopt": exact.spopt,
    "tsplib": exact.tsplib,
    "usa": exact.usa,
    "pla": exact.pla,
    "kochetov": exact.kochetov,
    "heuristic": exact.heuristic,
    "uneven": shapes.uneven,
    "grids": shapes.grids,
    "growth": shapes.growth,
    "limits": shapes.limits,
    "quality": plans.quality,
    "scale": plans.scale,
    "questions": plans.questions,
    "best-order": plans.best_order,
    "coverage": coverage.curves,
    "coverage-cities": coverage.cities,
    "coverage-orders": coverage.orders,
    "rules": money.rules,
    "site-costs": money.site_costs,
    "warehouses": capacities.warehouses,
    "large-warehouses": capacities.large_warehouses,
    "sjc": capacities.sjc,
    "capacity-plans": capacities.plans,
    "capacity-country": capacities.country,
    "worst": fairness.orlib,
    "worst-tsplib": fairness.tsplib,
    "fair-plans": fairness.plans,
    "proof": proofs.proof,
    "fractional": linear_programs.fractional,
    "bidding": linear_programs.bidding,
    "paper": theorems.ratios,
    "roads": roads.stages,
    "country": country.country,
    "reading": usage.reading,
    "start-up": usage.start_up,
}
PACKAGES = ["incmedians", "numba", "numpy", "pyomo", "highspy", "pbp-pmedian", "spopt", "kmedoids"]


def main() -> None:
    allow_any_encoding()
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description="Print tables of the manual's benchmark page."
    )
    parser.add_argument("tables", nargs="+", choices=list(TABLES), metavar="TABLE", help=", ".join(TABLES))
    names = parser.parse_args().tables
    data()
    try:
        versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in PACKAGES)
    except importlib.metadata.PackageNotFoundError as error:
        parser.error(f"{error}; install the peers with: pip install '.[benchmarks]'")
    print(f"Python {platform.python_version()}, {versions}; {os.cpu_count()} cores")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        TABLES[name]()


if __name__ == "__main__":
    main()
