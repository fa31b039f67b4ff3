"""Each tag rule, on a way of 1 km from A to B that has a detour of 5 km."""

import re
from pathlib import Path

import pytest

from incmedians.inputs.roads.tags import KINDS

from .conftest import osm, places

A, MIDDLE, B = (0, 0), (0.5, 0), (1, 0)
DETOUR = "highway=residential, maxspeed=1", A, (0, 2), (1, 2), B
OPEN, CLOSED, FORWARD, BACKWARD = (1, 1), (5, 5), (1, 5), (5, 1)


@pytest.fixture
def there_and_back(along):
    def trips(tags, travel, middle="", **options):
        table = along(osm([(tags, A, MIDDLE, B), DETOUR], {MIDDLE: middle}), places(a=A, b=B), travel, **options)
        return pytest.approx((table.distances()[0, 1], table.distances()[1, 0]), rel=1e-3)

    return trips


@pytest.mark.parametrize(
    ("tags", "walk", "drive"),
    [
        *((f"highway={kind}", OPEN, OPEN) for kind in ["trunk", "primary_link", "service", "track", "living_street"]),
        *((f"highway={kind}", OPEN, CLOSED) for kind in ["footway", "path", "steps", "pedestrian"]),
        *((f"highway={kind}", CLOSED, CLOSED) for kind in ["cycleway", "bridleway", "construction", "proposed"]),
        ("route=ferry, foot=yes", CLOSED, CLOSED),
        ("highway=trunk, motorroad=yes", CLOSED, OPEN),
        ("highway=cycleway, foot=designated", OPEN, CLOSED),
        ("highway=pedestrian, motor_vehicle=yes", OPEN, OPEN),
        ("highway=footway, access=yes", OPEN, CLOSED),
        ("highway=road, access=private", CLOSED, CLOSED),
        ("highway=road, access=destination", OPEN, OPEN),
        ("highway=road, access=unknown", OPEN, OPEN),
        ("highway=road, access=no, foot=yes", OPEN, CLOSED),
        ("highway=road, access=no, vehicle=permissive", CLOSED, OPEN),
        ("highway=road, foot=no", CLOSED, OPEN),
        ("highway=road, foot=use_sidepath", CLOSED, OPEN),
        ("highway=road, vehicle=no", OPEN, CLOSED),
        ("highway=road, motor_vehicle=no, motorcar=yes", OPEN, OPEN),
        ("highway=road, motor_vehicle=yes, motorcar=no", OPEN, CLOSED),
        ("highway=track, motor_vehicle=agricultural;forestry", OPEN, CLOSED),
        ("highway=road, motor_vehicle:backward=no", OPEN, FORWARD),
        *((f"highway=road, oneway={value}", OPEN, FORWARD) for value in ["yes", "true", "1"]),
        ("highway=road, oneway=-1", OPEN, BACKWARD),
        ("highway=road, oneway=alternating", OPEN, OPEN),
        ("highway=road, oneway=reversible", OPEN, CLOSED),
        ("highway=road, oneway=yes, oneway:motor_vehicle=no", OPEN, OPEN),
        ("highway=road, oneway:foot=yes", FORWARD, OPEN),
        ("highway=road, junction=roundabout", OPEN, FORWARD),
        ("highway=road, junction=circular", OPEN, FORWARD),
        ("highway=road, junction=roundabout, oneway=no", OPEN, OPEN),
        ("highway=motorway", CLOSED, FORWARD),
        ("highway=motorway, oneway=no, access=yes", CLOSED, OPEN),
        ("highway=motorway, foot=yes", OPEN, FORWARD),
        ("highway=motorway_link", CLOSED, OPEN),
    ],
)
def test_access_and_direction(there_and_back, tags, walk, drive):
    assert there_and_back(tags, "walk", measure="km") == walk
    assert there_and_back(tags, "drive", measure="km") == drive


@pytest.mark.parametrize(
    ("tags", "walk", "drive"),
    [
        ("barrier=gate", OPEN, OPEN),
        ("barrier=toll_booth", OPEN, OPEN),
        ("barrier=bollard", OPEN, CLOSED),
        ("barrier=bollard, motorcar=yes", OPEN, OPEN),
        ("barrier=bollard, access=yes", OPEN, OPEN),
        ("barrier=chain, vehicle=permissive", OPEN, OPEN),
        ("barrier=bollard, access=yes, motor_vehicle=no", OPEN, CLOSED),
        ("barrier=fence, access=yes", OPEN, OPEN),
        ("barrier=wall", CLOSED, CLOSED),
        ("barrier=gate, locked=yes", CLOSED, CLOSED),
        ("barrier=gate, access=private, foot=yes", OPEN, CLOSED),
    ],
)
def test_barriers(there_and_back, tags, walk, drive):
    assert there_and_back("highway=road", "walk", tags, measure="km") == walk
    assert there_and_back("highway=road", "drive", tags, measure="km") == drive


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [
        *(
            (f"maxspeed={text}", (30, 30))
            for text in ["30", "30 km/h", "50;30", "30|50", "none|30", "DE:zone30", "DE:zone:30"]
        ),
        *((f"maxspeed={text}", (60, 60)) for text in ["none", "signals", "RU:urban", "0", "-5", "nan", "1e9", ""]),
        ("maxspeed=30 mph", (48.28, 48.28)),
        ("maxspeed=10 knots", (18.52, 18.52)),
        ("maxspeed=walk", (5, 5)),
        ("maxspeed=90, maxspeed:backward=40", (90, 40)),
    ],
)
def test_maxspeed_binds_cars_only(there_and_back, tags, kmh):
    assert there_and_back(f"highway=primary, {tags}", "drive") == (60 / kmh[0], 60 / kmh[1])
    assert there_and_back(f"highway=primary, {tags}", "walk") == (12, 12)


def test_the_manual_has_the_table_of_kinds():
    page = (Path(__file__).parents[4] / "docs" / "roads.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*`) \| (yes|no) \| (yes|no) \| (\d+) \|$", page, re.MULTILINE)
    assert {
        kind: (walk == "yes", drive == "yes", int(kmh))
        for kinds, walk, drive, kmh in rows
        for kind in re.findall(r"\w+", kinds)
    } == KINDS
