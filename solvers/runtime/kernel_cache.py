"""numba's cache on disk, made to notice all that a kernel is compiled from.

numba itself watches only the kernel's own file, and knows a named tuple by its class but not by its fields. Here the
cache's files are named for the text of all compiled code, and each entry for what that code takes from other files.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum, EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching, types
from numba.core.runtime import rtsys

_USES_JIT = re.compile(rb"jit import |import [\w, ]*\bjit\b")


@cache
def _stamp() -> str:
    """One digest of this file, `jit` and every engine that imports it. So all kernels go out of date together."""
    here = Path(__file__)
    texts = (path.read_bytes() for path in sorted(here.parents[1].rglob("[!.]*.py")))
    return _digest([here.read_bytes(), here.with_name("jit.py").read_bytes(), *filter(_USES_JIT.search, texts)])


def _digest(parts: list[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _reached(space: dict[str, Any], names: set[str], path: tuple[ModuleType, ...] = ()) -> Iterator[Any]:
    """What the names may stand for, also as attributes of a module."""
    for value in (space[name] for name in sorted(names & space.keys())):
        if not isinstance(value, ModuleType):
            yield value
        elif value not in path and value.__name__.partition(".")[0] == __name__.partition(".")[0]:
            yield from _reached(vars(value), names, (*path, value))


def _describe(thing: Any, seen: set[Any]) -> Any:
    """What a function, a type or a constant puts into machine code, as data whose `repr` is the same in every run."""
    if function := getattr(thing, "py_func", None):
        if function in seen:
            return function.__qualname__
        seen.add(function)
        return _describe_function(function, seen)
    if isinstance(thing, types.Tuple | types.UniTuple | types.NamedTuple | types.NamedUniTuple):
        return _describe((getattr(thing, "instance_class", None), *thing.types), seen)
    if isinstance(thing, types.EnumMember):
        return _describe(thing.instance_class, seen)
    if isinstance(thing, EnumMeta):
        return repr(thing.__members__)
    if isinstance(thing, type):
        fields = getattr(thing, "_fields", None), getattr(thing, "_field_defaults", None)
        return thing.__module__, thing.__qualname__, fields
    if isinstance(thing, tuple):
        return [_describe(part, seen) for part in (type(thing), *thing)]
    if isinstance(thing, np.ndarray | np.generic):
        return thing.dtype, thing.shape, thing.tobytes()
    return thing if isinstance(thing, types.Type | Enum | int | float | complex | str | bytes) else None


def _describe_function(function: Any, seen: set[Any]) -> Any:
    used = *_reached(function.__globals__, _names(function.__code__)), function.__defaults__
    return function.__code__.co_code, _describe(used, seen)


class KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # If numba no longer used these two, it would load outdated machine code. So their lack means no cache.
        if not hasattr(self, "_cache_file") or not hasattr(caching.FunctionCache, "_index_key"):
            raise RuntimeError("numba's cache has changed")
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, f"{self._impl.filename_base}.{_stamp()}", self._impl.locator.get_source_stamp()
        )

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """Holds no class, so that the index can still be read when one has been renamed."""
        described = _describe(tuple(sig), set()), _describe_function(self._py_func, set())
        return _digest([repr(described).encode()]), super()._index_key((), codegen)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba first loads its whole compiler, which takes half a second. Machine code needs only the runtime."""
        with suppress(Exception):  # a damaged file, or a change in numba: the kernel is then compiled
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Also clears away the module's outdated kernels. A failure only costs the next run time."""
        with suppress(Exception):
            super().save_overload(sig, data)
            for path in Path(self.cache_path).glob(f"{self._impl.filename_base.partition('.')[0]}.*.nb[ic]"):
                if _stamp() not in path.name:
                    path.unlink()
