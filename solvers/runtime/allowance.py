"""When a run has to stop, and why."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum

from . import stopwatch
from .memory import TooLarge

#: Called with what is being done, how much of it is finished, and how much there is (None if unknown).
Progress = Callable[[str, int, int | None], None]

GRACE = 0.3  # seconds past any deadline, in which a small problem gets a fair answer


class Status(StrEnum):
    """What is proven about a result; or, where that is less than was asked for, why the run stopped."""

    OPTIMAL = "optimal"
    """Nothing better exists, and that is proven."""
    GAP_REACHED = "gap_reached"
    """The result is proven to lie within the gap that was asked for."""
    HEURISTIC = "heuristic"
    """The method ran to its end. It does not promise the best, and its bound says how near it came."""
    MEMORY_LIMIT = "memory_limit"
    """The search needed more memory than was at hand. The result is the best so far, with a valid bound."""
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"


def status_of(bound: float, value: float, gap: float, tolerance: float, stop: Status | None) -> Status:
    """What a lower bound proves about a cost or a ratio."""
    if bound >= value * (1 - tolerance):
        return Status.OPTIMAL
    return Status.GAP_REACHED if bound >= value * (1 - gap - tolerance) else stop or Status.HEURISTIC


class OutOfTime(Exception):
    """Ends work that is of no use half done. Whoever has an answer without it catches this."""


@dataclass
class Allowance:
    """A deadline, a Ctrl-C flag and an allowance of work, which engines consult between short bursts.

    Work is counted in list entries visited, about a nanosecond each. Unlike time it is the same in every run, so
    heuristics limited by work give the same answer for the same seed.
    """

    deadline: float = math.inf
    work_limit: float = math.inf
    spent: float = 0.0
    interrupt: threading.Event = field(default_factory=threading.Event)
    expired: threading.Event = field(default_factory=threading.Event)  # set once any part has run out of time
    progress: Progress | None = None
    starved: threading.Event = field(default_factory=threading.Event)  # set once any part has run out of memory
    is_extended: bool = False  # the deadline is itself a grace, so there is none beyond it

    @classmethod
    def lasting(cls, seconds: float | None, progress: Progress | None = None) -> Allowance:
        return cls(stopwatch.now() + (math.inf if seconds is None else seconds), progress=progress)

    @property
    def seconds(self) -> float:
        """The time that is left."""
        return max(0.0, self.deadline - stopwatch.now())

    @property
    def work_left(self) -> float:
        return self.work_limit - self.spent

    @property
    def stop(self) -> Status | None:
        """The reason to stop now, if there is one. A method that has used up its work has run to its end."""
        if self.interrupt.is_set():
            return Status.INTERRUPTED
        if stopwatch.now() >= self.deadline:
            self.expired.set()
            return Status.TIME_LIMIT
        return Status.HEURISTIC if self.spent >= self.work_limit else None

    @property
    def is_spent(self) -> bool:
        """Whether the work is used up while there is still time."""
        return self.stop is Status.HEURISTIC

    @property
    def overdue(self) -> bool:
        """Whether even work that a first answer needs has to stop."""
        return self.interrupt.is_set() or stopwatch.now() > self.deadline + (0 if self.is_extended else GRACE)

    @property
    def cut_short(self) -> Status | None:
        """Whether Ctrl-C, the clock or memory has stopped any part, so that another run may give another answer."""
        if self.interrupt.is_set():
            return Status.INTERRUPTED
        if self.expired.is_set():
            return Status.TIME_LIMIT
        return Status.MEMORY_LIMIT if self.starved.is_set() else None

    def check(self) -> None:
        """For work that is of no use half done."""
        if self.stop:
            raise OutOfTime

    def spend(self, work: float) -> None:
        self.spent += work

    def part(self, *, share: float = 1.0, work: float = math.inf, at_least: float = 0.0) -> Allowance:
        """For one task: a share of the time that is left, but `at_least` so many seconds; and work of its own."""
        deadline = min(self.deadline, stopwatch.now() + share * self.seconds)
        own = replace(self, deadline=deadline, work_limit=work, spent=0.0)
        if at_least and own.seconds < at_least:
            return replace(own, deadline=stopwatch.now() + at_least, is_extended=True)
        return own

    def report(self, task: str, done: int = 0, total: int | None = None) -> None:
        if self.progress:
            self.progress(task, done, total)

    def pacer(self, task: str, total: int) -> Callable[[int], None]:
        """For work that is of no use half done: a function to call with how much of it is.

        That reports, and raises `OutOfTime` once the work is overdue, or a fair start shows that it would be. The pace
        is taken from the first call on, since the work before it also pays for touching new memory.
        """
        first: list[tuple[float, int]] = []

        def note(done: int) -> None:
            self.report(task, done, total)
            if not first:
                first.append((stopwatch.now(), done))
            began, done_then = first[0]
            spent, left = stopwatch.now() - began, self.seconds + GRACE
            if self.overdue or (8 * spent > left and spent * (total - done) > left * (done - done_then) > 0):
                raise OutOfTime

        return note

    @contextmanager
    def surviving_lack_of_memory(self) -> Iterator[None]:
        """For work that improves an answer in hand. If memory runs out, only the block ends, and the status tells."""
        try:
            yield
        except (TooLarge, MemoryError):
            self.starved.set()

    @contextmanager
    def catching_interrupts(self) -> Iterator[Allowance]:
        """Turn the first Ctrl-C into a request to stop. A second one raises KeyboardInterrupt as usual."""
        handler = signal.getsignal(signal.SIGINT)
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and isinstance(handler, _StopRequest):  # a solve within a solve: one Ctrl-C stops both
            self.interrupt = handler.event
        if not is_main or handler is not signal.default_int_handler:
            yield self
            return
        signal.signal(signal.SIGINT, _StopRequest(self.interrupt))
        try:
            yield self
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def is_interrupted() -> bool:
    """Whether a first Ctrl-C has asked the job in hand to stop."""
    handler = signal.getsignal(signal.SIGINT)
    return isinstance(handler, _StopRequest) and handler.event.is_set()


@dataclass
class _StopRequest:
    event: threading.Event

    def __call__(self, *_: object) -> None:
        if self.event.is_set():
            raise KeyboardInterrupt
        self.event.set()
