"""Running independent jobs on one problem: in threads, through any executor, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures as futures
import math
import threading
import uuid
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from . import remote, stopwatch
from .allowance import Allowance
from .threads import Seats, seats

LAST_CALL = 1.0  # seconds that other processes get to report, after the deadline or Ctrl-C


class Shared(Protocol):
    """What all jobs work on."""

    threads: int


Subject = TypeVar("Subject", bound=Shared)


class WorkersLost(RuntimeError):
    """The executor can run no more jobs."""


class Job(NamedTuple):
    """A call of `function(problem, allowance=…, **arguments)`, with this allowance of work."""

    function: Callable[..., Any]
    arguments: dict[str, Any]
    work: float = math.inf
    is_vital: bool = False  # no other job can stand in for it, so each gets only its share of the time


class Workers(Generic[Subject]):
    """Runs jobs, at most one for each worker at a time. Use it in a `with` block.

    Threads share the problem. Any other worker gets it once, sorts it once, and keeps it. Dask sees to that itself.
    With a plain executor, a job carries only the problem's name, and is sent again with the problem if the worker
    does not know that name. Every other worker is busy then, so the one that asked is the one that gets it.
    """

    def __init__(self, problem: Subject, executor: Any = None) -> None:
        self.problem = problem
        self._given = executor
        self._seats = seats(problem.threads)
        self._name = uuid.uuid4().hex
        self._stack = ExitStack()
        self._handle: Any = None

    def __enter__(self) -> Workers[Subject]:
        given = self._given
        self._client: Any = given if hasattr(given, "nthreads") else getattr(given, "_client", None)
        self._executor: Any = given or self._stack.enter_context(futures.ThreadPoolExecutor(self.problem.threads))
        self._is_local = isinstance(self._executor, futures.ThreadPoolExecutor)
        if self._client:
            # A task, not a scatter: the scheduler can then make the problem again if every worker that has it is lost.
            with self._explaining_losses():
                self._handle = self._client.submit(remote.unwrap, [self.problem], key=f"problem-{self._name}")
            self._executor = self._client.get_executor(pure=False)
        return self

    def __exit__(self, *_: object) -> None:
        self._handle = None
        self._stack.close()

    @property
    def count(self) -> int:
        if self._client:
            with self._explaining_losses(OSError):
                return max(1, sum(self._client.nthreads().values()))
        return int(getattr(self._executor, "_max_workers", self.problem.threads))

    def run(self, jobs: Mapping[Any, Job], allowance: Allowance) -> Iterator[tuple[Any, Any]]:
        """Yield each job's key and result as it ends. Once the allowance has run out, no more are started.

        However the run ends, jobs in threads and on Dask stop with it. A plain executor's cannot be reached.
        """
        waiting = deque(jobs)
        width = self.count
        run = uuid.uuid4().hex
        is_interrupted = False
        last_call = allowance.deadline + LAST_CALL
        running: dict[futures.Future[Any], Hashable] = {}
        lending = ExitStack()  # this thread only waits, so a job may have its seat

        def submit(key: Hashable, with_problem: bool = False) -> None:
            # A job with no limit on its work may take twice its share of the time that is left, but not all of it.
            share = 1.0 if jobs[key].work < math.inf else min(1.0, 2 * width / (len(waiting) + width))
            if jobs[key].is_vital:
                share = min(1.0, 1.2 / math.ceil(1 + len(waiting) / width))
            part = allowance.part(share=share, work=jobs[key].work)
            running[self._submit(jobs[key], part, run, with_problem)] = key

        try:
            lending.enter_context(self._seats.lent())
            while running or (waiting and not allowance.stop):
                with self._explaining_losses():
                    while waiting and len(running) < width and not allowance.stop:
                        submit(waiting.popleft())
                for future in futures.wait(running, remote.POLL, futures.FIRST_COMPLETED).done:
                    with self._explaining_losses():
                        key, result = running.pop(future), future.result()
                        if result is None and not allowance.stop:
                            submit(key, with_problem=True)
                    if result is not None:
                        yield key, result
                if allowance.interrupt.is_set() and not is_interrupted:
                    is_interrupted = True
                    last_call = min(last_call, stopwatch.now() + LAST_CALL)
                    if self._client:  # in a thread, since a worker that does not answer must not hold up the end
                        threading.Thread(target=self._pass_on_interrupt, args=[run], daemon=True).start()
                if not self._is_local and stopwatch.now() > last_call:
                    allowance.expired.set()
                    return
        finally:
            if running and self._is_local:
                allowance.interrupt.set()  # an error is on its way out: do not keep it waiting for the other threads
            for future in running:
                future.cancel()
            lending.close()

    def _submit(self, job: Job, allowance: Allowance, run: str, with_problem: bool) -> futures.Future[Any]:
        if self._is_local:
            allowance.progress = None
            # The user's own executor sets the number of threads, so each of its jobs gets just one.
            call = Seats(1).call if self._given else self._seats.wait_and_call
            return self._executor.submit(call, job.function, self.problem, allowance=allowance, **job.arguments)
        sealed = remote.Sealed(job, allowance.seconds)
        if self._client:
            return self._executor.submit(remote.run_on_dask, run, self._handle, sealed)
        return self._executor.submit(remote.run_named, self._name, self.problem if with_problem else None, sealed)

    def _pass_on_interrupt(self, run: str) -> None:
        with suppress(Exception):  # jobs that do not hear of it are cancelled a moment later
            self._client.run(remote.interrupt, run, on_error="ignore")

    @contextmanager
    def _explaining_losses(self, *lost_contact: type[Exception]) -> Iterator[None]:
        """Turn an executor's failure, which often comes without a word, into `WorkersLost`. A job's own error stays."""
        cut_off = "the connection to the Dask scheduler was lost or closed before the work was done."
        if self._is_cut_off:
            raise WorkersLost(cut_off)
        try:
            yield
        except Exception as error:
            if self._is_cut_off or isinstance(error, lost_contact):
                raise WorkersLost(cut_off) from error
            if isinstance(error, futures.CancelledError):
                cause = (
                    "the Dask scheduler was restarted or shut down" if self._client else "the executor was shut down"
                )
                raise WorkersLost(f"the jobs were cancelled before they were done; perhaps {cause}.") from error
            if isinstance(error, futures.BrokenExecutor) or type(error).__name__ == "KilledWorker":
                reason = str(error) or type(error).__name__
                raise WorkersLost(f"the workers stopped before the work was done ({reason}).") from error
            raise

    @property
    def _is_cut_off(self) -> bool:
        return bool(self._client) and self._client.status != "running"
