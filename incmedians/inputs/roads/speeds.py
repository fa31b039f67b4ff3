"""The user's table of speeds."""

from __future__ import annotations

from ...core import checks
from ...models.errors import InputError
from ..reading import Reading
from ..tables.opening import open_sheet
from .tags import default_speeds

SLOWEST, FASTEST = 0.1, 300  # km/h; beyond these, the number is in another unit


def read(reading: Reading) -> dict[str, float]:
    """In km/h, for each kind of road and for the way to the road: the defaults, with those that the user replaces."""
    speeds = default_speeds(str(reading.options.travel))
    if reading.options.speeds is None:
        return speeds
    with reading.inside(reading.options.speeds):
        sheet = open_sheet(reading.options.speeds, reading)
        kind, speed = sheet.find(["highway"]), sheet.find(["kmh"])
        if kind is None or speed is None:
            raise InputError(
                f"it needs the columns highway and kmh, and has {checks.quoted(sheet.header)}. "
                "Start it with the line highway,kmh."
            )
        names = sheet.text(kind)
        values = sheet.numbers([speed], below_1000=True)[:, 0].tolist()
        for row, (name, kmh) in enumerate(zip(names, values)):
            if name not in speeds:
                raise InputError(
                    f"{sheet.cell(row, kind)} holds {name[:60]!r}, which is no kind of road that is travelled. "
                    + checks.suggestion(name, speeds)
                )
            if name in names[:row]:
                raise InputError(f"{sheet.cell(row, kind)} gives {name!r} a second speed. Remove one of the rows.")
            if not SLOWEST <= kmh <= FASTEST:
                raise InputError(f"{sheet.cell(row, speed)} holds {kmh:g}. Give km/h, from {SLOWEST} to {FASTEST}.")
    return speeds | dict(zip(names, values))
