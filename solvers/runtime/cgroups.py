"""The memory limits that Linux sets for a group of processes: a container, a Slurm job, a systemd unit."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class _Version(NamedTuple):
    """What its figures are called: files of a group, or lines of the group's memory.stat."""

    limits: tuple[str, ...]
    used: str
    reclaimable: tuple[str, ...]  # caches, which count as used but give way before the limit is enforced


_VERSIONS = {
    "cgroup": _Version(
        ("memory.limit_in_bytes", "hierarchical_memory_limit"),  # the second includes ancestors that are out of sight
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
    "cgroup2": _Version(
        ("memory.max", "memory.high"),  # above the second, a process is slowed to a crawl
        "memory.current",
        ("active_file", "inactive_file", "slab_reclaimable"),
    ),
}


def room(own: int, root: Path = Path("/")) -> float:
    """The fewest bytes left in this process's group or an ancestor. Each uses at least the process's `own` bytes."""
    return min((_room_in(folder, version, own) for folder, version in _groups(root)), default=math.inf)


def _room_in(folder: Path, version: _Version, own: int) -> float:
    lines = _lines(folder / "memory.stat")
    lines += [f"{name} {line}" for name in (*version.limits, version.used) for line in _lines(folder / name)]
    figures = {name: int(value) for name, _, value in (line.partition(" ") for line in lines) if value.isdecimal()}
    used = figures.get(version.used, 0) - sum(figures.get(name, 0) for name in version.reclaimable)
    return min(figures.get(name, math.inf) for name in version.limits) - max(own, used)


def _groups(root: Path) -> Iterator[tuple[Path, _Version]]:
    places = {}
    for line in _lines(root / "proc/self/cgroup"):
        if match := re.fullmatch(r"\d+:(|(?:[^:]*,)?memory(?:,[^:]*)?):(.*)", line):
            places["cgroup" if match[1] else "cgroup2"] = PurePosixPath(match[2])
    for line in _lines(root / "proc/self/mountinfo"):
        with suppress(KeyError, ValueError):  # another kind of mount, or one that does not hold this process's group
            mount, system = line.split(" - ")
            kind, *_, options = system.split(" ")
            top, point = map(_unescaped, mount.split(" ")[3:5])  # a container sees only the groups from its own down
            place = places[kind].relative_to(top)
            if ".." not in place.parts and (kind == "cgroup2" or "memory" in options.split(",")):
                yield from ((root / point.lstrip("/") / group, _VERSIONS[kind]) for group in (place, *place.parents))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _lines(path: Path) -> list[str]:
    try:
        return os.fsdecode(path.read_bytes()).splitlines()
    except OSError:
        return []
