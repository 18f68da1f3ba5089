"""Runs one function on many inputs, on every core, and gives the results in the order of the inputs."""

import gc
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from appliance.errors import StethoError

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

Job = TypeVar("Job")
Result = TypeVar("Result")
Progress = Callable[[float], object]

# Starting another process is worthwhile only for this many files, or this many bytes.
_FILES_PER_WORKER, _BYTES_PER_WORKER = 8, 2**21
_REPORT_S = 0.2  # the time between a worker's progress reports; a failed report tells it that the parent is gone
_MAX_RESULTS_AHEAD = 32  # how many results per worker may wait behind a slow job
_MAX_WORKERS = 60  # Windows cannot wait for many more pipes at once


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(count, _MAX_WORKERS)


def workers_for(files: list[str]) -> int:
    """The number of processes worth starting for these files. Below 2 means that this process does the work."""
    max_workers = min(cores(), len(files))
    if max_workers < 2 or len(files) >= max_workers * _FILES_PER_WORKER:
        return max_workers
    size = 0
    for path in map(Path, files):
        with suppress(OSError, ValueError):
            size += sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))
    return min(max_workers, max(len(files) // _FILES_PER_WORKER, size // _BYTES_PER_WORKER))


def in_order(
    work: Callable[[Job, Progress], Result], jobs: Sequence[Job], workers: int, progress: Progress
) -> Generator[Result, None, None]:
    """Yields the result of `work` for each job, in order. Closing the generator ends the workers at once.

    `work` is given a callback for the share of its job that is done. `progress` is called with the total number of jobs
    done, including those shares.
    """
    if workers < 2:
        for index, job in enumerate(jobs):
            yield work(job, partial(lambda done, share: progress(done + share), index))
            progress(index + 1)
        return
    pool = _WorkerPool(work, jobs, progress)
    try:
        pool.start(workers)
        for index in range(len(jobs)):
            yield pool.result(index)
    finally:
        pool.kill()


class _WorkerPool(Generic[Job, Result]):
    """Worker processes that can be killed at once, and whose death is noticed.

    The standard library's pools either wait for running work on Ctrl-C, or wait for ever when a worker dies.
    """

    def __init__(self, work: Callable[[Job, Progress], Result], jobs: Sequence[Job], progress: Progress) -> None:
        self._work, self._jobs, self._progress = work, jobs, progress
        self._cleanups: list[Callable[[], None]] = []
        # These three are keyed by worker. A worker is identified by the pipe that its results come from.
        self._job_pipes: dict[Connection, Connection] = {}
        self._queues: dict[Connection, deque[int]] = {}  # the indices of its unfinished jobs
        self._shares: dict[Connection, float] = {}  # how much of its current job is done
        self._results: dict[int, Result] = {}  # by the job's index, until `result` returns them
        self._lost: set[int] = set()  # the indices of the jobs whose worker has died
        self._sent = self._done = 0

    def start(self, workers: int) -> None:
        import multiprocessing

        # A fork shares the imports and the model, which take as long to load as forty files take to analyse.
        forks = sys.platform == "linux" and hasattr(os, "fork")
        context = multiprocessing.get_context("fork") if forks else multiprocessing.get_context("spawn")
        gc.freeze()  # otherwise the garbage collector would write to every shared page
        # Ctrl-C reaches the whole process group, but only this process should handle it. The workers inherit SIG_IGN.
        previous_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            for _ in range(workers):
                ours, their_results = context.Pipe(duplex=False)
                their_jobs, self._job_pipes[ours] = context.Pipe(duplex=False)
                self._queues[ours] = deque()
                inherited = self._pipes() if forks else []
                arguments = (self._work, self._jobs, their_jobs, their_results, inherited)
                process = context.Process(target=_worker_main, args=arguments, daemon=True)
                process.start()
                their_jobs.close()
                their_results.close()
                self._cleanups += [process.terminate, process.join]
        finally:
            signal.signal(signal.SIGINT, previous_handler)
            gc.unfreeze()

    def result(self, index: int) -> Result:
        """Keeps the workers busy until the result of job `index` has arrived, and returns it."""
        from multiprocessing.connection import wait

        while index not in self._results:
            if index in self._lost or not self._queues:
                raise StethoError(f"The analysis was killed at {self._jobs[index]}. Check that there is enough memory.")
            self._hand_out(index + _MAX_RESULTS_AHEAD * len(self._queues))
            ready = wait(list(self._queues))
            for connection in [each for each in self._queues if each in ready]:
                self._receive(connection)
            self._progress(self._done + sum(self._shares.values()))
        return self._results.pop(index)

    def _hand_out(self, limit: int) -> None:
        """Sends further jobs, with indices below `limit`, to the workers that have room for them."""
        # A second job keeps a worker busy while its result is read, but near the end it would leave another idle.
        is_near_end = len(self._jobs) - self._sent <= 4 * len(self._queues)
        for depth in (1,) if is_near_end else (1, 2):
            for connection, queue in self._queues.items():
                if len(queue) < depth and self._sent < min(limit, len(self._jobs)):
                    # Only the index is sent, because a large job could fill this pipe while the worker waits to send a
                    # result.
                    with suppress(OSError):  # the worker has died, which the next read from it will show
                        self._job_pipes[connection].send(self._sent)
                    queue.append(self._sent)
                    self._sent += 1

    def _receive(self, connection: "Connection") -> None:
        """Reads one message from a worker. It is either (share done,) or (0.0, result)."""
        try:
            self._shares[connection], *result = connection.recv()
        except (EOFError, OSError):
            self._lost.update(self._queues.pop(connection))
            connection.close()
            return
        if result:
            self._results[self._queues[connection].popleft()] = result[0]
            self._done += 1

    def kill(self) -> None:
        for cleanup in self._cleanups:
            cleanup()
        for connection in self._pipes():
            connection.close()

    def _pipes(self) -> list["Connection"]:
        return [*self._job_pipes, *self._job_pipes.values()]


def _worker_main(
    work: Callable[[Job, Progress], Result],
    jobs: Sequence[Job],
    indices: "Connection",
    results: "Connection",
    parent_pipes: list["Connection"],
) -> None:
    """Runs in a worker process. It does each job whose index arrives, until the parent's pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows this is not inherited
    for inherited in parent_pipes:
        inherited.close()  # so that the pipe ends when the parent does, however that happens
    reported_s = time.monotonic()

    def send(*message: object) -> None:
        try:
            results.send(message)
        except OSError:
            sys.exit()

    def report(share: float) -> None:
        nonlocal reported_s
        if time.monotonic() - reported_s >= _REPORT_S:
            reported_s = time.monotonic()
            send(share)

    while True:
        try:
            job = jobs[indices.recv()]
        except (EOFError, OSError):
            return
        send(0.0, work(job, report))
