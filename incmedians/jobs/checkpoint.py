"""Finished k, kept on disk so that a killed run can go on."""

from __future__ import annotations

import hashlib
import io
import re
import zipfile
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np

from .. import __version__
from ..core.files import write_whole
from ..solvers.medians.solution import SaddlePoint, Solution
from ..solvers.problem.problem import Problem
from ..solvers.runtime.allowance import Status

_OURS = re.compile(r"[0-9a-f]{32}-\d+-\d+\.npz")


def clear(directory: Path) -> None:
    """Remove the files of this run and of abandoned ones, and the folder if nothing else is in it."""
    with suppress(OSError):
        for path in directory.iterdir():
            if _OURS.fullmatch(path.name):
                path.unlink()
        directory.rmdir()


class Checkpoint:
    """A file per job, named for a digest of the numbers and settings that it came from. Other runs' are ignored."""

    def __init__(self, directory: Path, problem: Problem, settings: object, *more: object) -> None:
        digest = hashlib.blake2b(repr((__version__, settings)).encode(), digest_size=16)
        held = (getattr(problem.distances, field.name) for field in fields(problem.distances))
        for part in (
            *(part for one in held for part in (one if isinstance(one, tuple) else [one])),
            problem.customers,
            problem.sites,
            problem.weight,
            problem.fallback_distance,
            *more,
        ):
            if isinstance(part, np.ndarray):
                digest.update(repr(part.shape).encode())
                digest.update(np.ascontiguousarray(part).data)
            else:
                digest.update(repr(part).encode())
        self.directory = directory
        self.digest = digest.hexdigest()

    def load(self, name: str) -> Solution | None:
        try:
            with np.load(io.BytesIO(self._path(name).read_bytes()), allow_pickle=False) as data:
                saddle = SaddlePoint(*(data[part] for part in SaddlePoint._fields)) if "multiplier" in data else None
                cost, bound = data["figures"].tolist()
                solution = Solution(data["sites"], cost, bound, Status(str(data["status"])), saddle, data.get("dual"))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None  # missing or damaged: the work is done again
        return solution

    def save(self, name: str, solution: Solution) -> None:
        buffer = io.BytesIO()
        more = solution.saddle._asdict() if solution.saddle else {}
        more |= {} if solution.dual is None else {"dual": solution.dual}
        figures = [solution.cost, solution.bound]
        np.savez(buffer, sites=solution.sites, figures=figures, status=solution.status.value, **more)
        write_whole(self._path(name), buffer.getvalue())

    def _path(self, name: str) -> Path:
        return self.directory / f"{self.digest}-{name}.npz"
