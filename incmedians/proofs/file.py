"""A proof's file. It may come from anyone, so no array is loaded until its header has been held against the input."""

from __future__ import annotations

import io
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from ..core import checks, files
from ..models.errors import InputError
from .checker import HUGE, Array

FORMAT_VERSION = 2  # the latest. A file that needs no array of a later version says 1, so that older releases read it.
SMALL = 2**20  # bytes: the most for a directory of arrays, or for any array but those that grow with the input
MOST_ARRAYS = 32  # leaves room for later releases to add some
HEADER_BYTES = 4096  # numpy writes 128
MOST_PACKING, FREELY_PACKED = 100, 2**27  # real radii hardly pack, so more than these bytes may not unpack further
MOST_STEPS = SMALL // 8  # under budgets, several may have the same sites
LONGEST_ID = 256  # characters, unless the input has longer ones

# For each array: its dimensions, numpy's letters for the kinds of number or text that it may hold, and that in words.
_REQUIRED = {
    "format_version": (0, "iu", "one whole number"),
    "sites": (1, "U", "a list of ids, as text"),
    "k": (1, "iu", "a list of whole numbers"),
    "radius": (2, "fiu", "a table of numbers"),
}
_OPTIONAL = {
    "fingerprint": (1, "f", "a list of numbers"),
    "reported_ratio": (0, "f", "one number"),
    "within": (0, "fiu", "one number"),
    "objective": (0, "U", "one name"),
    "power": (0, "fiu", "one number"),
    "longest": (1, "fiu", "a list of numbers"),
    "group": (1, "iu", "a list of whole numbers"),
    "detour": (1, "f", "a list of numbers"),
    "keep": (1, "U", "a list of ids, as text"),
    "multiplier": (1, "fiu", "a list of numbers"),
    "step": (1, "iu", "a list of whole numbers"),
    "budget": (1, "fiu", "a list of numbers"),
    "phases": (1, "fiu", "a list of numbers"),
    "travel_cost": (0, "fiu", "one number"),
    "rules": (1, "U", "a list of texts"),
    "terms": (1, "iu", "a list of whole numbers"),
    "flow": (2, "iu", "a table of whole numbers"),
    "amount": (1, "f", "a list of numbers"),
    "price": (2, "f", "a table of numbers"),
    "first_radius": (1, "f", "a list of numbers"),
}
_PER_CUSTOMER = "group", "detour"
_OF_CAPACITIES = "flow", "amount", "price", "first_radius"
_OF_RULES = {"multiplier", "step", "budget", "phases", "travel_cost", "rules", "terms", *_OF_CAPACITIES}
_OF_VERSION_2 = {"keep", "power", "longest", *_OF_RULES}
# What zipfile and numpy raise on a damaged file.
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, ValueError, TypeError, RuntimeError, SyntaxError, TokenError


@dataclass(frozen=True, eq=False)
class Proof:
    """The arrays of a file."""

    sites: tuple[str, ...]
    k: tuple[int, ...]
    radius: Array
    fingerprint: Array | None = None
    reported_ratio: float | None = None
    within: float | None = None  # where that is a part of the objective
    objective: str | None = None
    power: float | None = None  # of the distances, if it is not 1
    longest: Array | None = None  # for the worst trip: the bound at each k. `radius` then holds the customers' weights.
    group: Array | None = None  # this and the next tell how to bound the gains without a route for every pair
    detour: Array | None = None
    keep: Array | None = None  # with this, it is about closing: `sites` are all the others, the last to close first
    multiplier: Array | None = None  # with this, it is under money or rules: one for each row of each k in turn
    step: Array | None = None  # for each k, the number that the user's rules get
    budget: Array | None = None  # for each k
    phases: Array | None = None  # all the budgets that were asked about, those that do not count too
    travel_cost: float | None = None
    rules: Array | None = None  # in words
    terms: Array | None = None  # checksums, as `given.terms` makes them
    flow: Array | None = None  # with this, sites fill up. Its rows: the place among the k, the customer, and the site.
    amount: Array | None = None  # of each of those
    price: Array | None = None
    first_radius: Array | None = None

    def write(self, path: Path) -> None:
        def save(draft: Path) -> None:
            with draft.open("wb") as file:  # given a name, numpy would add ".npz" to it
                np.savez(file, format_version=1 if _OF_VERSION_2.isdisjoint(arrays) else 2, **arrays)

        arrays = {name: value for name, value in vars(self).items() if value is not None}
        arrays["sites"] = np.array(self.sites, str)
        files.write_whole(path, save)


class _Header(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    size: int  # in bytes, once unpacked


class _Cautious(io.FileIO):
    """zipfile reads a directory in one piece, however long it says it is. Arrays are read in small pieces."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > SMALL:
            raise InputError("it lists far more than a proof holds.")
        return super().read(size)


def is_archive(path: Path) -> bool:
    """Whether the file starts as an .npz does. A pipe is left unread."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(2) == b"PK"
    except OSError:
        return False


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    """Refuses what is no proof for any input. Errors from here, and from within the block, name the file."""
    try:
        if path.exists() and not is_archive(path):
            raise InputError(
                "this is not a proof, which is the .npz file that --proof writes. A certificate of bidding is "
                "checked without an input."
            )
        with _Cautious(path) as file:
            with _reading():
                archive = Archive(zipfile.ZipFile(file), path.stat().st_size)
            yield archive
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from None


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the file is damaged ({str(error)[:200]}). Get a new copy, or write it again.") from None


class Archive:
    """A file whose headers are those of a proof."""

    def __init__(self, archive: zipfile.ZipFile, size: int) -> None:
        self._archive, members = archive, archive.infolist()
        if len(members) > MOST_ARRAYS or len({member.filename for member in members}) < len(members):
            raise InputError(f"a proof holds at most {MOST_ARRAYS} arrays, each under its own name.")
        if (unpacked := sum(member.file_size for member in members)) > max(FREELY_PACKED, MOST_PACKING * size):
            raise InputError(
                f"its {size:,} bytes would unpack to {unpacked:,}. If it is a proof, save it without compression."
            )
        if missing := [name for name in _REQUIRED if f"{name}.npy" not in archive.namelist()]:
            raise InputError(f"this is not a proof that --proof wrote: it lacks {checks.quoted(missing)}.")
        self._headers = {member.filename.removesuffix(".npy"): self._header(member) for member in members}
        self._expect("format_version")
        if not 1 <= (version := int(self._load("format_version"))) <= FORMAT_VERSION:
            raise InputError(
                f"this is format version {version}, and this release reads up to version {FORMAT_VERSION}. "
                "Upgrade incmedians."
            )
        self.is_ruled = not _OF_RULES.isdisjoint(self._headers)
        self.has_capacities = not self._headers.keys().isdisjoint(_OF_CAPACITIES)
        if _OF_VERSION_2.isdisjoint(self._headers) == (version == 2):
            raise InputError("its arrays are not those of its format version. Upgrade incmedians, or write it again.")
        for name in self._headers:
            self._expect(name)
        sites, ks, rows = (self._headers[name].shape[0] for name in ("sites", "k", "radius"))
        if not 0 < ks <= (MOST_STEPS if self.is_ruled else sites) or rows != ks:
            raise InputError(
                f"it has {checks.plural(sites, 'site')}, {ks:,} k and {checks.plural(rows, 'row')} of radii. A proof "
                "has at least one k, no more k than sites, and a row for each k."
            )

    def _header(self, member: zipfile.ZipInfo) -> _Header:
        name = checks.quoted([member.filename.removesuffix(".npy")])
        if not member.filename.endswith(".npy") or member.compress_type not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            raise InputError(f"{name} is not an array as numpy's savez writes it.")
        with self._archive.open(member) as file:
            start = io.BytesIO(file.read(HEADER_BYTES))
        read = npy.read_array_header_1_0 if npy.read_magic(start) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read(start)
        if dtype.hasobject:
            raise InputError(f"{name} holds pickled objects, which could run code and are never loaded.")
        if min(shape, default=0) < 0 or start.tell() + math.prod(shape) * dtype.itemsize != member.file_size:
            raise ValueError(f"{name} is not of the size that its header says")
        return _Header(shape, dtype, member.file_size)

    def _expect(self, name: str) -> None:
        shape, dtype, size = self._headers[name]
        if name in (known := _REQUIRED | _OPTIONAL):
            dimensions, kinds, words = known[name]
            if len(shape) != dimensions or dtype.kind not in kinds:
                raise InputError(f"{name!r} must be {words}; it has the shape {shape} and the type {dtype.name}.")
        if name not in (*_REQUIRED, *_PER_CUSTOMER, "keep", "multiplier", *_OF_CAPACITIES) and size > SMALL:
            raise InputError(f"{checks.quoted([name])} takes {size:,} bytes, which is more than a proof needs.")

    def _load(self, name: str) -> Array:
        with _reading(), self._archive.open(f"{name}.npy") as file:
            return npy.read_array(file, allow_pickle=False)

    def _floats(self, name: str) -> Array:
        with np.errstate(over="ignore"):
            return self._load(name).astype(np.float64, copy=False)

    @property
    def customers(self) -> int:
        return self._headers["radius"].shape[1]

    @property
    def fingerprint(self) -> Array | None:
        return self._load("fingerprint") if "fingerprint" in self._headers else None

    @property
    def reported_ratio(self) -> float | None:
        if "reported_ratio" not in self._headers:
            return None
        if not (ratio := float(self._load("reported_ratio"))) >= 1:
            raise InputError(f"'reported_ratio' is {ratio}, and no ratio is below 1.")
        return ratio

    @property
    def within(self) -> float | None:
        return checks.amount(float(self._load("within")), "'within'") if "within" in self._headers else None

    @property
    def objective(self) -> str | None:
        """A file need not name it. One that only has a `within` is about coverage."""
        if "objective" not in self._headers:
            return "coverage" if "within" in self._headers else None
        return self._text("objective").item()

    def _text(self, name: str) -> Array:
        text = self._load(name)
        if (text.reshape(-1).view(f"{text.dtype.str[0]}u4") > 0x10FFFF).any():
            raise InputError(
                f"its {'ids' if name in ('sites', 'keep') else name} {'is' if name == 'objective' else 'are'} not text."
            )
        return text

    def keep(self, sites: tuple[str, ...]) -> tuple[str, ...] | None:
        """The sites that stay open, if it is about closing."""
        if "keep" not in self._headers:
            return None
        return self.sites(sites, "keep") if self._headers["keep"].shape[0] else ()

    def sites(self, candidates: tuple[str, ...], name: str = "sites") -> tuple[str, ...]:
        """Distinct ids, and no more than there are candidates."""
        (count,), dtype, size = self._headers[name]
        if not count:
            return ()
        if count > len(candidates):
            raise InputError(
                f"it has {count:,} sites, and the input has {checks.plural(len(candidates), 'candidate')}. Give the "
                "input, and the input options, that the proof was made with."
            )
        if not 0 < dtype.itemsize // 4 <= max(LONGEST_ID, *map(len, candidates)):
            raise InputError(f"its ids have {dtype.itemsize // 4:,} characters, unlike those of the input.")
        checks.fits(size, "its list of sites", "Check it on a larger machine")
        return checks.ids(self._text(name).tolist(), count, "site")

    def ks(self) -> tuple[int, ...]:
        """Call `sites` first, which limits their number."""
        ks, most = self._load("k").tolist(), self._headers["sites"].shape[0]
        for k in ks:
            checks.whole_number(k, "each k", 0 if self.is_ruled else 1, most, ", the number of sites in the proof")
        if self.is_ruled and ks != sorted(ks):
            raise InputError("its k have to rise.")
        if len(set(ks)) < len(ks) and not self.is_ruled:
            raise InputError("each k may be listed only once.")
        return tuple(ks)

    def per_step(self, name: str) -> list[Any] | None:
        """`step`, `budget` or `longest`, if the file has it."""
        if name in self._headers and self._headers[name].shape != self._headers["k"].shape:
            raise InputError(f"{name!r} must have one entry for each k.")
        return self.listed(name)

    def listed(self, name: str) -> Any:
        """A small array as Python's own values, if the file has it."""
        if name not in self._headers:
            return None
        return (self._text if self._headers[name].dtype.kind == "U" else self._load)(name).tolist()

    def multipliers(self, count: int) -> Array:
        if "multiplier" not in self._headers or self._headers["multiplier"].shape != (count,):
            raise InputError(f"it needs {checks.plural(count, 'multiplier')}: one for each row of each step.")
        multiplier = self._floats("multiplier")
        if not np.isfinite(multiplier).all():
            raise InputError("each 'multiplier' must be a finite number.")
        return multiplier

    def capacities(self, sites: int) -> tuple[Array, ...]:
        """The rows of `flow`, and then the other arrays that a proof has under capacities, for so many sites."""
        steps, customers = self._headers["radius"].shape
        flows = self._headers["amount"].shape[0] if "amount" in self._headers else 0
        shapes = (3, flows), (flows,), (steps + 1, sites), (customers,)
        for name, shape in zip(_OF_CAPACITIES, shapes):
            if name not in self._headers or self._headers[name].shape != shape:
                raise InputError(f"under these capacities it needs an array {name!r} of the shape {shape}.")
        checks.fits(80 * flows + 16 * steps * (sites + customers), "its assignments", "Check it on a larger machine")
        flow = self._load("flow").astype(np.int64)
        others = [self._floats(name) for name in _OF_CAPACITIES[1:]]
        if ((flow < 0) | (flow >= [[steps + 1], [customers], [sites]])).any() or not all(
            np.isfinite(one).all() for one in others
        ):
            raise InputError(
                "each 'flow' must name a k, a customer and a site by its place, and every number be finite."
            )
        return *flow, *others

    def radius(self) -> Array:
        header = self._headers["radius"]
        checks.fits(header.size + 9 * math.prod(header.shape), "its table of radii", "Check it on a larger machine")
        radius = self._floats("radius")
        if not (finite := np.isfinite(radius)).all():
            row, column = np.unravel_index(finite.argmin(), finite.shape)
            raise InputError(
                f"row {row + 1}, column {column + 1} of 'radius' is {radius[row, column]}, and must be a finite number."
            )
        return radius

    def groups(self) -> tuple[Array, Array] | None:
        """Each customer's group and detour, if the file has them."""
        shapes = {self._headers[name].shape if name in self._headers else None for name in _PER_CUSTOMER}
        if shapes == {None}:
            return None
        if shapes != {(self.customers,)}:
            raise InputError("'group' and 'detour' come together, each with one entry for each customer.")
        detour = self._floats("detour")
        if not ((detour >= 0) & (detour <= HUGE)).all():
            raise InputError(f"each 'detour' must be between 0 and {HUGE:g}.")
        return self._load("group"), detour
