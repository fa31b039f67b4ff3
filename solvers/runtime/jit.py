"""How hot loops are compiled: by numba, without the GIL, and cached on disk where any folder allows it.

A kernel is compiled when it is first called, so a job waits only for those that it needs. The cache and some options
rest on numba's private parts. Where those have changed, kernels are compiled without them: slower, and as right.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from . import stopwatch

Function = TypeVar("Function", bound=Callable[..., Any])


def _known(**options: Any) -> dict[str, Any]:
    """Those of these undocumented options that this numba has."""
    with suppress(Exception):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}


_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"} | _known(no_cfunc_wrapper=True)
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | _known(no_cpython_wrapper=True, _nrt=False)
_OURS: set[Callable[..., Any]] = set()


class _Pausing(event.Listener):
    """Stops the clock while numba compiles a function of ours. A user's own, in another thread, holds up no search."""

    def on_start(self, begun: Any) -> None:
        if (function := begun.data["dispatcher"].py_func) in _OURS:
            stopwatch.pause(f"Compiling {str(function.__module__).rpartition('.')[2]}.{function.__name__}")

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"].py_func in _OURS:
            stopwatch.resume()


event.register("numba:compile", _Pausing())


def _jitted(function: Function, **options: Any) -> Function:
    _OURS.add(function)
    return cast(Function, numba.njit(function, **options))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls.

    It may use the kernels, helpers, named tuples and constants of any engine: the cache notices when they change.
    """
    compiled: Any = _jitted(function, **_OPTIONS)
    with suppress(Exception):  # no folder can be written, there is no source to read, or numba has changed
        from .kernel_cache import KernelCache

        compiled._cache = KernelCache(function)  # noqa: SLF001  (as `cache=True` does, with numba's own class)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    Such a function needs no reference counts. With them, passing a tuple of arrays costs more than a short loop.
    """
    return _jitted(function, fastmath=False, **_HELPER_OPTIONS)


def inline_helper(function: Function) -> Function:
    """A `helper` that is called inside a loop which has to vectorise."""
    return _jitted(function, fastmath=False, forceinline=True, **_HELPER_OPTIONS)


def vector_helper(function: Function) -> Function:
    """A `helper` whose sums may be regrouped, so that they vectorise. The helpers that it calls stay exact."""
    return _jitted(function, fastmath={"reassoc", "nsz", "nnan"}, **_HELPER_OPTIONS)
