"""What runs in a worker's process: keeping the problem, and stopping a job that is no longer wanted."""

from __future__ import annotations

import threading
from collections import deque
from typing import Any

from . import stopwatch
from .allowance import Allowance
from .threads import at_most

POLL = 0.05  # seconds between looks at the clock and at Ctrl-C
REMEMBERED = 1000  # interrupted runs; far more than can be winding down at once

_known: dict[str, Any] = {}  # the problem that this process last worked on
_interrupted: deque[str] = deque(maxlen=REMEMBERED)


class Sealed:
    """A job with its time. Not a tuple, or Dask would look into it for tasks of its own."""

    def __init__(self, job: Any, seconds: float) -> None:
        self.job, self.seconds = job, seconds

    def run(self, problem: Any, interrupt: threading.Event) -> Any:
        function, arguments, work, _ = self.job
        allowance = Allowance(stopwatch.now() + self.seconds, work, interrupt=interrupt)
        with allowance.catching_interrupts(), at_most(1):  # the other workers need the other cores
            return function(problem, allowance=allowance, **arguments)


def unwrap(box: list[Any]) -> Any:
    return box[0]


def run_named(name: str, sent: Any, sealed: Sealed) -> Any:
    """For a plain executor. None asks for the job again, with the problem."""
    problem = _known.get(name, sent)
    if problem is None:
        return None
    _known.clear()
    _known[name] = problem
    return sealed.run(problem, threading.Event())


def interrupt(run: str) -> None:
    """Have the jobs of this run stop and report, also those that have yet to start."""
    _interrupted.append(run)


def run_on_dask(run: str, problem: Any, sealed: Sealed) -> Any:
    """Dask cannot stop a task that has started. It only marks it as cancelled, so a thread watches for that mark.

    The mark is also set when the client is killed. Should Dask want the task after all, None asks for it again.
    """
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    stop, ended = threading.Event(), threading.Event()

    def watch() -> None:
        while not ended.wait(POLL):
            is_dropped = task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed")
            if is_dropped or run in _interrupted:
                stop.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        result = sealed.run(problem, stop)
    finally:
        ended.set()
    return None if stop.is_set() and run not in _interrupted else result
