"""The clock for time limits. It stands still while a kernel is compiled, so a first run gets as far as any other."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: The seconds for which it has stood so far, and the reading at which it stands now, if it does. They change together.
_state: tuple[float, float | None] = 0.0, None
_pauses = 0  # compiling a kernel compiles its helpers, so pauses nest. numba's lock keeps them to one thread.
_listeners: list[Callable[[str], None]] = []


def now() -> float:
    lost, standing = _state
    return time.monotonic() - lost if standing is None else standing


def pause(reason: str) -> None:
    global _state, _pauses
    _pauses += 1
    if _pauses == 1:
        _state = _state[0], now()
        for listener in _listeners:
            listener(reason)


def resume() -> None:
    global _state, _pauses
    _pauses -= 1
    if not _pauses:
        _state = time.monotonic() - now(), None


@contextmanager
def telling(listener: Callable[[str], None]) -> Iterator[None]:
    """Within the block, the listener is called with the reason for each pause."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
