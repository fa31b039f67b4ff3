"""What OpenStreetMap's tags say about who may use a way, in which direction, and how fast."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

Tags: TypeAlias = Mapping[str, str]

WALKING_KMH = 5.0
OFF_ROAD = "off_road"  # in a table of speeds, the name for the straight line from a place to its road


class Kind(NamedTuple):
    """Who may use a kind of road unless its tags say otherwise, and a car's speed where no `maxspeed` gives one."""

    walk: bool
    drive: bool
    kmh: float


# The most important come first. The manual has the same table.
KINDS = {
    "motorway": Kind(False, True, 100),
    "trunk": Kind(True, True, 80),
    "primary": Kind(True, True, 60),
    "secondary": Kind(True, True, 50),
    "tertiary": Kind(True, True, 40),
    "motorway_link": Kind(False, True, 60),
    "trunk_link": Kind(True, True, 50),
    "primary_link": Kind(True, True, 40),
    "secondary_link": Kind(True, True, 40),
    "tertiary_link": Kind(True, True, 30),
    "unclassified": Kind(True, True, 30),
    "residential": Kind(True, True, 25),
    "road": Kind(True, True, 25),
    "service": Kind(True, True, 15),
    "track": Kind(True, True, 15),
    "living_street": Kind(True, True, 10),
    "pedestrian": Kind(True, False, 10),
    "path": Kind(True, False, 10),
    "footway": Kind(True, False, 10),
    "steps": Kind(True, False, 10),
    "corridor": Kind(True, False, 10),
    "platform": Kind(True, False, 10),
    "cycleway": Kind(False, False, 10),
    "bridleway": Kind(False, False, 10),
    "busway": Kind(False, False, 10),
}

# The values of `place` by which people say where something is, the largest first.
PLACES = "city", "town", "suburb", "village", "quarter", "neighbourhood", "hamlet", "locality"

# The keys for each way to travel, the most specific first. The general ones close a way, but open no kind of road.
_KEYS = {"walk": ("foot", "access"), "drive": ("motorcar", "motor_vehicle", "vehicle", "access")}
_GENERAL = {"vehicle", "access"}
_OPEN = {"yes", "designated", "official", "permissive", "destination", "customers", "discouraged"}
_CLOSED = {"no", "private", "permit", "agricultural", "forestry", "delivery", "emergency", "military", "use_sidepath"}
_CLOSED |= {"psv", "bus"}  # mappers often give these as values, though they should be keys

_WALLS = {"wall", "fence", "hedge", "retaining_wall"}
_FOR_WALKERS = {"stile", "kissing_gate", "turnstile", "full-height_turnstile", "cycle_barrier", "motorcycle_barrier"}
_AGAINST_CARS = {"bollard", "block", "chain", "jersey_barrier", "planter", "log", "debris", "bus_trap", "sump_buster"}
_BARRIERS = {"walk": _WALLS, "drive": _WALLS | _FOR_WALKERS | _AGAINST_CARS}

_BOTH_WAYS = True, True
_ONEWAY = {
    **dict.fromkeys(["yes", "true", "1"], (True, False)),
    **dict.fromkeys(["-1", "reverse"], (False, True)),
    **dict.fromkeys(["no", "false", "0", "alternating"], _BOTH_WAYS),
    "reversible": (False, False),  # it changes with the hour, so no trip can count on it
}
_KMH_PER = {"mph": 1.609344, "knots": 1.852}
_SPEED = re.compile(r"(?:[a-z-]+:(?:zone:?)?)?(\d{1,3}(?:\.\d+)?) *(mph|knots|km/h|kmh|kph)?")


def default_speeds(travel: str) -> dict[str, float]:
    speeds = {name: kind.kmh if travel == "drive" else WALKING_KMH for name, kind in KINDS.items()}
    return speeds | {OFF_ROAD: WALKING_KMH}


def speeds_along(tags: Tags, travel: str, speeds: Mapping[str, float]) -> tuple[float, float]:
    """In km/h, in the order of the way's nodes and against it. A direction that is closed has 0.

    >>> speeds_along({"highway": "primary", "oneway": "-1", "maxspeed": "70"}, "drive", default_speeds("drive"))
    (0.0, 70.0)
    """
    usual = getattr(KINDS[tags["highway"]], travel) and not (travel == "walk" and tags.get("motorroad") == "yes")

    def speed(side: str, flows: bool) -> float:
        if not flows or not _is_open(_access(tags, travel, side), usual):
            return 0.0
        limit = maxspeed(tags.get(f"maxspeed{side}") or tags.get("maxspeed", "")) if travel == "drive" else None
        return limit or speeds[tags["highway"]]

    forward, backward = _directions(tags, travel)
    return speed(":forward", forward), speed(":backward", backward)


def is_barrier(tags: Tags, travel: str) -> bool:
    """Whether a node with the key `barrier` cannot be passed. A gate can, unless its tags close it."""
    usual = tags["barrier"] not in _BARRIERS[travel] and tags.get("locked") != "yes"
    access = _access(tags, travel)
    return not (usual if access is None else access.is_open)


def is_sealed(tags: Tags) -> bool:
    """Whether a place beside a way cannot join it, as with motorways, tunnels and bridges."""
    return tags["highway"].startswith("motorway") or any(tags.get(key, "no") != "no" for key in ("tunnel", "bridge"))


def name_of(tags: Tags) -> str:
    """A place's name, for a sentence in English. Where it is given in two directions of writing, one is enough.

    >>> name_of({"name": "فومبوني Fomboni"}), name_of({"name": "عمان", "name:en": "Amman"}), name_of({"name": "عمان"})
    ('Fomboni', 'Amman', 'عمان')
    """
    name = tags["name"].strip()
    words = [word for word in name.split() if not {"R", "AL"} & set(map(unicodedata.bidirectional, word))]
    if len(words) == len(name.split()):
        return name
    return " ".join(words).strip("-/ ") if any(map(str.isalpha, "".join(words))) else tags.get("name:en") or name


def maxspeed(text: str) -> float | None:
    """In km/h; of several, the lowest. None for what names no speed, such as 'none', 'signals' or 'DE:urban'."""
    speeds = []
    for part in re.split("[;|]", text.lower()):
        if part.strip() == "walk":
            speeds.append(WALKING_KMH)
        elif (match := _SPEED.fullmatch(part.strip())) and float(match[1]) >= 1:
            speeds.append(float(match[1]) * _KMH_PER.get(match[2], 1.0))
    return min(speeds, default=None)


class _Access(NamedTuple):
    key: str
    is_open: bool


def _access(tags: Tags, travel: str, side: str = "") -> _Access | None:
    """What the most specific tag of access says, if any has a known value."""
    for key in _KEYS[travel]:
        values = {value.strip() for value in (tags.get(key + side) or tags.get(key, "")).split(";")}
        if values & (_OPEN | _CLOSED):
            return _Access(key, bool(values & _OPEN))
    return None


def _is_open(access: _Access | None, usual: bool) -> bool:
    """For a way, whose kind is open as a rule if `usual`."""
    return usual if access is None else access.is_open and (usual or access.key not in _GENERAL)


def _directions(tags: Tags, travel: str) -> tuple[bool, bool]:
    if travel == "walk":
        return _ONEWAY.get(tags.get("oneway:foot", ""), _BOTH_WAYS)
    for key in "oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway":
        if tags.get(key) in _ONEWAY:
            return _ONEWAY[tags[key]]
    is_implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return True, not is_implied
