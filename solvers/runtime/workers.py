"""Running independent jobs on one problem: in threads, through any executor, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures as futures
import math
import time
import uuid
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from .budget import Budget

POLL = 0.05  # seconds between looks at the clock and at Ctrl-C
GRACE = 1.0  # seconds that other processes get to report, after the deadline


class Shared(Protocol):
    """What all jobs work on."""

    threads: int


Problem = TypeVar("Problem", bound=Shared)


class WorkersLost(RuntimeError):
    """The executor can run no more jobs."""


class Job(NamedTuple):
    """A call of `function(problem, budget=…, **arguments)`, with this allowance of work."""

    function: Callable[..., Any]
    arguments: dict[str, Any]
    work: float = math.inf


class Workers(Generic[Problem]):
    """Runs jobs, at most one for each worker at a time. Use it in a `with` block.

    Threads share the problem. Any other worker gets it once, sorts it once, and keeps it. Dask sees to that itself.
    With a plain executor, a job carries only the problem's name, and is sent again with the problem if the worker
    does not know that name. Every other worker is busy then, so the one that asked is the one that gets it.
    """

    def __init__(self, problem: Problem, executor: Any = None) -> None:
        self.problem, self._given = problem, executor
        self._name = uuid.uuid4().hex
        self._stack = ExitStack()
        self._handle: Any = None

    def __enter__(self) -> Workers[Problem]:
        given = self._given
        self._client: Any = given if hasattr(given, "nthreads") else getattr(given, "_client", None)
        self._executor: Any = given or self._stack.enter_context(futures.ThreadPoolExecutor(self.problem.threads))
        self._is_local = isinstance(self._executor, futures.ThreadPoolExecutor)
        if self._client:
            # A task, not a scatter: the scheduler can then make the problem again if every worker that has it is lost.
            self._handle = self._client.submit(_unwrap, [self.problem], key=f"problem-{self._name}")
            self._executor = self._client.get_executor(pure=False)
        return self

    def __exit__(self, *_: object) -> None:
        self._handle = None
        self._stack.close()

    @property
    def count(self) -> int:
        if self._client:
            return max(1, sum(self._client.nthreads().values()))
        return int(getattr(self._executor, "_max_workers", self.problem.threads))

    def run(self, jobs: Mapping[Any, Job], budget: Budget) -> Iterator[tuple[Any, Any]]:
        """Yield each job's key and result as it ends. Once the budget has run out, no more are started."""
        waiting, width = deque(jobs), self.count
        running: dict[futures.Future[Any], Hashable] = {}

        def submit(key: Hashable, with_problem: bool = False) -> None:
            # A job with no limit on its work may take twice its share of the time that is left, but not all of it.
            share = 1.0 if jobs[key].work < math.inf else min(1.0, 2 * width / (len(waiting) + width))
            part = budget.part(share=share, work=jobs[key].work)
            running[self._submit(jobs[key], part, with_problem)] = key

        try:
            while running or (waiting and not budget.stop):
                while waiting and len(running) < width and not budget.stop:
                    submit(waiting.popleft())
                for future in futures.wait(running, POLL, futures.FIRST_COMPLETED).done:
                    key, result = running.pop(future), future.result()
                    if result is None:
                        submit(key, with_problem=True)
                    else:
                        yield key, result
                if not self._is_local and (budget.interrupt.is_set() or time.monotonic() > budget.deadline + GRACE):
                    budget.expired.set()
                    return
        except Exception as error:
            if (
                isinstance(error, futures.BrokenExecutor | futures.CancelledError)
                or type(error).__name__ == "KilledWorker"
            ):
                raise WorkersLost(f"the workers stopped before the work was done ({error}).") from error
            raise
        finally:
            if running and self._is_local:
                budget.interrupt.set()  # an error is on its way out: do not keep it waiting for the other threads
            for future in running:
                future.cancel()

    def _submit(self, job: Job, budget: Budget, with_problem: bool) -> futures.Future[Any]:
        if self._is_local:
            budget.progress = None
            return self._executor.submit(job.function, self.problem, budget=budget, **job.arguments)
        if self._client:
            return self._executor.submit(_run, self._handle, _Sealed(job), budget.seconds)
        return self._executor.submit(
            _run_named, self._name, self.problem if with_problem else None, _Sealed(job), budget.seconds
        )


class _Sealed:
    """Keeps Dask from looking into a job for tasks of its own."""

    def __init__(self, job: Job) -> None:
        self.job = job


_known: dict[str, Shared] = {}  # in a worker process: the problem that it last worked on


def _unwrap(box: list[Problem]) -> Problem:
    return box[0]


def _run(problem: Shared, sealed: _Sealed, seconds: float) -> Any:
    function, arguments, work = sealed.job
    with Budget(time.monotonic() + seconds, work).catching_interrupts() as budget:
        return function(problem, budget=budget, **arguments)


def _run_named(name: str, sent: Shared | None, sealed: _Sealed, seconds: float) -> Any:
    problem = _known.get(name, sent)
    if problem is None:
        return None
    _known.clear()
    _known[name] = problem
    return _run(problem, sealed, seconds)
