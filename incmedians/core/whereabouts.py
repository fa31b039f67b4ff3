"""Where a site is, in words and in coordinates."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..models.errors import InputError
from ..solvers.arrays import Floats, Indices
from ..solvers.problem.distances import unit_vectors
from ..solvers.problem.formulas import EARTH_RADIUS_KM
from .context import NO_AREA, Towns
from .projections import transformed, wrapped
from .territory import Places, Territory

NEAR_KM = 15  # a named place that is farther says little about where a site is
WINDS = "N", "NE", "E", "SE", "S", "SW", "W", "NW"


def is_name(text: str) -> bool:
    """Whether an id reads as a name, and not as a code.

    >>> [is_name(text) for text in ("Ayr", "Clinic 4", "1185-542", "89a901291abffff", "12 (existing)")]
    [True, True, False, False, False]
    """
    return not re.search(r"\d", text) or bool(re.search(r"(?:^|\s)[^\W\d_]{2,}[.,]?(?:\s|$)", text))


def in_degrees(points: Floats, places: Places) -> Floats | None:
    """Rows of (longitude, latitude), the former from −180 to 180. None if they are not known to be on Earth."""
    with suppress(InputError):  # pyproj is not installed, or does not know the system
        if places.geographic or places.crs:
            return wrapped(points if places.geographic else transformed(points, str(places.crs)))
    return None


def spelled(latitude: float, longitude: float) -> str:
    """To about 10 m, in a form that web maps take.

    >>> spelled(-12.28131, 43.7425)
    '12.2813°S 43.7425°E'
    """
    return f"{abs(latitude):.4f}°{'NS'[latitude < 0]} {abs(longitude):.4f}°{'EW'[longitude < 0]}"


def places_of(territory: Territory, sites: Sequence[str]) -> dict[str, dict[str, Any]]:
    """For each site, the fields of its `Place`.

    Its name is the input's own; else it is told from the nearest named place; else by its area and coordinates.
    """
    columns = territory.columns(sites)
    found: list[dict[str, Any]] = [{} for _ in sites]
    told: list[str | None] = [None] * len(sites)
    if territory.areas:
        for own, area in zip(found, territory.areas.named(territory.areas.of_sites[columns])):
            own["area"] = None if area == NO_AREA else area
    if territory.places and sites:
        points = territory.places.sites[columns]
        degrees = in_degrees(points, territory.places)
        for own, point in zip(found, (points if degrees is None else degrees.round(7)).tolist()):
            own.update(zip(("x", "y") if degrees is None else ("longitude", "latitude"), point))
        if degrees is not None and territory.towns:
            told = _from_towns(degrees, territory.towns)
    for site, own, near in zip(sites, found, told):
        position = spelled(own["latitude"], own["longitude"]) if "latitude" in own else None
        by_area = ", ".join(filter(None, [own.get("area"), position])) if position else site
        own["name"] = territory.names.get(site, site if is_name(site) else "") or near or by_area
    return dict(zip(sites, found))


def customer_named(territory: Territory, u: int) -> str:
    """Its id, after its name or, if the id is a mere code, after where it is."""
    own = territory.customers[u]
    if name := territory.names.get(own):
        return f"{name} ({own})"
    if re.search(r"[^\W\d_]{2}", own) or not territory.places:
        return own
    if (degrees := in_degrees(territory.places.customers[[u]], territory.places)) is None:
        return own
    [near] = _from_towns(degrees, territory.towns) if territory.towns else [None]
    return f"{near or spelled(*degrees[0, ::-1].tolist())} ({own})"


def nearest_towns(territory: Territory, rows: Indices) -> Indices | None:
    """For each of these customers, if towns are known and the customers have no names of their own."""
    if not territory.towns or not territory.places or is_name(territory.customers[rows[0]]):
        return None
    degrees = in_degrees(territory.places.customers[rows], territory.places)
    return None if degrees is None else _nearest(territory.towns, degrees)[1]


def _nearest(towns: Towns, degrees: Floats) -> tuple[Floats, Indices]:
    """For each place, about how many km away the nearest town is, and which that is."""
    from scipy.spatial import KDTree

    chords, nearest = KDTree(unit_vectors(towns.degrees)).query(unit_vectors(degrees))
    return EARTH_RADIUS_KM * chords, nearest


def _from_towns(degrees: Floats, towns: Towns) -> list[str | None]:
    """As in "0.5 km NE of Ndrondroni"."""
    distances, nearest = _nearest(towns, degrees)
    told: list[str | None] = []
    for (east, north), km, town in zip(degrees.tolist(), distances.tolist(), nearest.tolist()):
        across = ((east - towns.degrees[town, 0] + 180) % 360 - 180) * math.cos(math.radians(north))
        wind = WINDS[round(math.atan2(across, north - towns.degrees[town, 1]) * 4 / math.pi) % 8]
        name = towns.names[town]
        told.append(None if km > NEAR_KM else name if km < 0.05 else f"{km:.1f} km {wind} of {name}")
    return told


def is_told_from_a_town(name: str) -> bool:
    """Whether a name has the form above. A stored result keeps only the name."""
    return bool(re.match(rf"[\d.]+ km ({'|'.join(WINDS)}) of ", name))
