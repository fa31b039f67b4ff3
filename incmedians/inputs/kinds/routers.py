"""The JSON in which routers reply with a table: OSRM, openrouteservice, Valhalla, GraphHopper and Google."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import checks
from ...core.projections import DEGREES, could_be_degrees
from ...instance import Instance
from ...models.errors import InputError
from ..reading import Reading
from ..tables.geometry.systems import Located
from . import matrix

_TABLES = "durations", "times", "distances"  # in order of preference, if a reply has several


def is_reply(data: Any) -> bool:
    if isinstance(data, list):
        return bool(data) and isinstance(data[0], list)
    return "features" not in data and not data.keys().isdisjoint([*_TABLES, "sources_to_targets", "rows", "code"])


def is_route_matrix(data: Any) -> bool:
    """Whether it is the reply of Google's Routes API, which has a record for each pair."""
    if not isinstance(data, list) or not all(isinstance(record, dict) for record in data):
        return False
    return any("originIndex" in record or "destinationIndex" in record for record in data)


def as_pairs(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """That reply as a plain table. It leaves out every 0, and writes seconds as in "160s"."""
    measures = [name for name in ("distanceMeters", "duration", "staticDuration") if any(name in r for r in records)]
    pairs = []
    for number, record in enumerate(records, 1):
        if isinstance(status := record.get("status"), dict) and status.get("code"):
            raise _failed(f"record {number}", status.get("message") or status["code"])
        has_route = record.get("condition") != "ROUTE_NOT_FOUND"
        own = {name: str(record.get(name, 0)).removesuffix("s") if has_route else "" for name in measures}
        pairs.append({name: record.get(name, 0) for name in ("originIndex", "destinationIndex")} | own)
    return pairs


def _failed(where: str, reason: Any) -> InputError:
    return InputError(f"the router failed on {where} ({str(reason)[:200]!r}), which is not 'no route'. Ask it again.")


def read(data: Any, wanted: str | None, reading: Reading) -> Instance:
    """The reply's sources are the customers, and its destinations the sites. A null means no route."""
    try:
        tables = _tables(data)
    except (KeyError, TypeError, AttributeError):
        raise InputError("it starts like a router's table of distances, but is not one. Save it as CSV.") from None
    if not tables:
        said = str(data.get("message") or data.get("code") or "")[:200]
        raise InputError(f"this reply holds no table of durations or distances ({said!r}). Ask the router again.")
    name = next((name for name in tables if wanted is None or name.rstrip("s") == wanted.rstrip("s")), None)
    if name is None:
        raise InputError(f"--distance {wanted!r} names no table. {checks.suggestion(str(wanted), tables)}")
    if wanted is None and len(tables) > 1:
        other = list(tables)[1]
        reading.note(f"its {name} were used. For its {other}, give --distance {other}.")
    values = checks.array(tables[name], f"its {name}")
    if values.ndim != 2:
        raise InputError(f"its {name} must have a row for each source. Save them as a list of rows.")
    reading.facts.append(f"a matrix of {name} in JSON, without ids")
    ends = _ends(data, ["sources"], len(values)), _ends(data, ["destinations", "targets"], values.shape[1])
    return matrix.from_values(values, None, None, reading, located=ends)


def _tables(data: Any) -> dict[str, Any]:
    if isinstance(data, list):
        return {"distances": data}
    if isinstance(cells := data.get("sources_to_targets", data), list):
        names = {"durations": "time", "distances": "distance"}
        return {name: [[cell[own] for cell in row] for row in cells] for name, own in names.items()}
    if "rows" in data:
        rows = [row["elements"] for row in data["rows"]]
        for number, row in enumerate(rows, 1):
            if odd := {cell.get("status", "OK") for cell in row} - {"OK", "ZERO_RESULTS", "NOT_FOUND"}:
                raise _failed(f"row {number}", min(odd))
        return {
            f"{name}s": [[cell.get(name, {}).get("value") for cell in row] for row in rows]
            for name in ("duration", "distance")
        }
    return {name: cells[name] for name in _TABLES if cells.get(name)}


def _ends(data: Any, names: list[str], count: int) -> Located | None:
    """Where the sources or the destinations are, for the map."""
    try:
        listed = next(data[name] for name in names if name in data)
        listed = listed[0] if isinstance(listed[0], list) else listed
        points = np.array([one.get("location") or (one["lon"], one["lat"]) for one in listed], float)
    except (StopIteration, LookupError, TypeError, ValueError, AttributeError):
        return None
    return Located(points, DEGREES) if points.shape == (count, 2) and could_be_degrees(points) else None
