"""CSV for spreadsheets, and GeoJSON for GIS tools. Each function gives None for a result that it does not apply to."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..core import measures
from ..instance import territory
from ..results import FractionalMedian, FractionalPlan, KLMedians, KMedian, Plan, Result, plain
from . import tables

MOST_CELLS = 500_000  # in assignments.csv; beyond that, it has a column for some k only
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_RETYPED = re.compile(  # text that Excel would turn into another number, a date or a truth value
    rf"(?!(?:0|[1-9][0-9]{{0,10}})$)(?:[0-9][0-9 .,:/%e-]*|{_MONTH}[ -]?[0-9]+|[0-9]+[ -]{_MONTH}|true|false)",
    re.IGNORECASE,
)
_FLAT = {"type": "name", "properties": {"name": 'LOCAL_CS["the input\'s own coordinates",UNIT["unknown",1]]'}}


@lru_cache(maxsize=2**16)
def _text_cell(text: str) -> str:
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        return f"'{text}"
    return f'="{text}"' if _RETYPED.fullmatch(text) else text


def _cell(value: Any) -> Any:
    if isinstance(value, str | tuple):
        return _text_cell(value if isinstance(value, str) else "; ".join(value))
    if isinstance(value, float):
        return f"{value:.15g}" if math.isfinite(value) else ""
    return value


def _csv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> bytes:
    """With the mark that makes Excel read UTF-8, and with text kept from becoming a formula, a date or a number."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for part in ([header], rows) for row in part)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def main_table(result: Result) -> bytes:
    rows = tables.rows(result)
    if result.instance and (names := territory(result.instance).names) and "site" in rows[0]:
        rows = [{**row, "name": names.get(row["site"], "")} for row in rows]
    return _csv(list(rows[0]), (map(row.get, rows[0]) for row in [*tables.baseline_row(result), *rows]))


def loads(result: Result) -> bytes | None:
    if not isinstance(result, Plan):
        return None
    steps = [(k, step) for k, step in enumerate([result.baseline, *result.steps]) if step]
    return _csv(["k", "site", "load"], ((k, *load) for k, step in steps for load in step.loads.items()))


def openings(result: Result) -> bytes | None:
    if not isinstance(result, FractionalPlan):
        return None
    return _csv(["k", "site", "open"], ((step.k, *opening) for step in result.steps for opening in step.open.items()))


def assignments(result: Result) -> bytes | None:
    if (instance := result.instance) is None:
        return None
    if isinstance(result, FractionalMedian | FractionalPlan):
        shares = result.assignment() if isinstance(result, FractionalMedian) else result.assignment(len(result.steps))
        return _csv(
            ["customer", "site", "share"], ((name, *part) for name, own in shares.items() for part in own.items())
        )
    if not isinstance(result, Plan | KMedian | KLMedians):
        return None
    names = np.array([*instance.sites, ""], object)
    distance, column = territory(instance).served(_new_sites(result))
    table = {
        "customer": instance.customers,
        "weight": instance.weights.tolist(),
        "site": names[column],
        "distance": distance.tolist(),
    }
    if isinstance(result, Plan):
        ks: Sequence[int] = result.phases or range(1, len(result.order) + 1)
        if len(ks) * len(column) > MOST_CELLS and not result.phases:
            ks = [k for k in ks if re.fullmatch("[125]0*", str(k))]
        for k, (_, column) in enumerate(measures.along(territory(instance), result.order)):
            if k in ks or (k == 0 and instance.existing):
                table[f"site_at_{k}"] = names[column]
    return _csv(list(table), zip(*table.values()))


def _new_sites(result: Result) -> tuple[str, ...]:
    match result:
        case Plan():
            return result.order
        case KMedian():
            return result.sites
        case KLMedians():
            return result.large
        case FractionalMedian():
            return tuple(result.open)
        case FractionalPlan():
            return tuple(result.steps[-1].open)
    return ()


def geojson(result: Result) -> bytes | None:
    """The open sites, then the customers, as points."""
    instance, new = result.instance, _new_sites(result)
    if instance is None or (places := territory(instance).places) is None or not new:
        return None
    last: Any = result.steps[-1] if isinstance(result, Plan | FractionalPlan) else result
    records, sites = [], [*instance.existing, *new]
    for k, site in enumerate(sites, 1 - len(instance.existing)):
        record: dict[str, Any] = {"role": "site" if k > 0 else "existing site", "id": site}
        record |= {"k": max(k, 0)} if isinstance(result, Plan) else {}
        record |= {"load": last.loads[site]} if hasattr(last, "loads") else {}
        records.append(record | ({"open": last.open.get(site, 1.0)} if hasattr(last, "open") else {}))
    distance, column = territory(instance).served(new)
    for customer, weight, far, f in zip(
        instance.customers, instance.weights.tolist(), distance.tolist(), column.tolist()
    ):
        served = (
            {} if hasattr(last, "open") else {"site": instance.sites[f] if f >= 0 else None, "distance": plain(far)}
        )
        records.append({"role": "customer", "id": customer, "weight": weight, **served})
    points = np.vstack([places.sites[territory(instance).columns(sites)], places.customers]).tolist()
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": point}, "properties": record}
        for point, record in zip(points, records)
    ]
    collection = {"type": "FeatureCollection", **({} if places.geographic else {"crs": _FLAT}), "features": features}
    return json.dumps(collection, allow_nan=False, separators=(",", ":")).encode()
