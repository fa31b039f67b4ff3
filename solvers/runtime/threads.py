"""Work that releases the GIL, in as many threads as a run is allowed.

A run has a fixed number of *seats*, and a thread works only while it holds one. So however deeply parallel steps are
nested, no more threads work at once than the user asked for, and a seat that one step leaves idle serves another.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any


class Seats:
    """The thread that makes them holds the first."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._free = threading.Semaphore(count - 1)

    def call(self, job: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """In a new thread, for which a seat has been taken."""
        token = _seats.set(self)
        try:
            return job(*arguments, **keywords)
        finally:
            _seats.reset(token)

    def wait_and_call(self, job: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """In a new thread, which first waits for a seat."""
        with self._free:
            return self.call(job, *arguments, **keywords)

    @contextmanager
    def lent(self) -> Iterator[None]:
        """The calling thread gives up its seat while it only waits for others."""
        self._free.release()
        try:
            yield
        finally:
            self._free.acquire()

    @contextmanager
    def borrowed(self, most: int) -> Iterator[int]:
        """Up to so many of the seats that are free now."""
        taken = 0
        while taken < most and self._free.acquire(blocking=False):
            taken += 1
        try:
            yield taken
        finally:
            for _ in range(taken):
                self._free.release()


_seats: ContextVar[Seats | None] = ContextVar("seats", default=None)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def seats(default: int | None = None) -> Seats:
    """Those of the run that this thread belongs to. Outside a run: so many, or one for each core."""
    return _seats.get() or Seats(default or cores())


@contextmanager
def at_most(threads: int | None) -> Iterator[None]:
    """Within the block, so many threads work at once. With None, an outer limit stays, or else each core has one."""
    token = _seats.set(Seats(threads) if threads else seats())
    try:
        yield
    finally:
        _seats.reset(token)


def in_threads(job: Callable[[Any], Any], parts: Iterable[Any], threads: int | None = None) -> list[Any]:
    """`map` for jobs that release the GIL, in up to so many threads, as far as seats are free."""
    parts = list(parts)
    own = seats(threads)
    with own.borrowed(min(threads or own.count, len(parts)) - 1) as more:
        if not more:
            return [job(part) for part in parts]
        with ThreadPoolExecutor(1 + more) as pool:
            return list(pool.map(lambda part: own.call(job, part), parts))


def one_blas_thread() -> AbstractContextManager[Any]:
    """For scipy's optimisers, whose BLAS threads gain nothing and spin while idle. It holds for the whole process."""
    return _blas().limit(limits=1, user_api="blas")


@cache
def _blas() -> Any:
    import scipy.optimize  # noqa: F401  (only libraries that are loaded can be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
