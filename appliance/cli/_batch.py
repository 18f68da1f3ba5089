"""One piece of work for each of many inputs, on every core, with the results in the order of the inputs."""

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

# A further process pays for its start from this many files, or this many bytes.
_FILES_A_WORKER, _BYTES_A_WORKER = 8, 2**21
_REPORT_S = 0.2  # between a worker's reports of progress, by which it also finds that nobody is listening
_AHEAD = 32  # results for each worker that may wait behind a slow one
_MOST_WORKERS = 60  # Windows cannot wait for many more pipes at once


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(count, _MOST_WORKERS)


def workers_for(files: list[str]) -> int:
    most = min(cores(), len(files))
    if most < 2 or len(files) >= most * _FILES_A_WORKER:
        return most
    size = 0
    for path in map(Path, files):
        with suppress(OSError, ValueError):
            size += sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))
    return min(most, max(len(files) // _FILES_A_WORKER, size // _BYTES_A_WORKER))


def in_order(
    work: Callable[[Job, Progress], Result], jobs: Sequence[Job], workers: int, progress: Progress
) -> Generator[Result, None, None]:
    """`work` reports the share of its job that is done, and `progress` is told how many jobs that makes in all.

    Closing the generator ends the workers at once.
    """
    if workers < 2:
        for index, job in enumerate(jobs):
            yield work(job, partial(lambda done, share: progress(done + share), index))
            progress(index + 1)
        return
    pool = _Pool(work, jobs, progress)
    try:
        pool.start(workers)
        for index in range(len(jobs)):
            yield pool.result(index)
    finally:
        pool.kill()


class _Pool(Generic[Job, Result]):
    """The pools of the standard library either wait for running work on Ctrl-C, or for ever when a worker dies."""

    def __init__(self, work: Callable[[Job, Progress], Result], jobs: Sequence[Job], progress: Progress) -> None:
        self._work, self._jobs, self._progress = work, jobs, progress
        self._enders: list[Callable[[], None]] = []
        # Each worker goes by the pipe that its results come from.
        self._job_pipes: dict[Connection, Connection] = {}
        self._queues: dict[Connection, deque[int]] = {}
        self._shares: dict[Connection, float] = {}
        self._results: dict[int, Result] = {}
        self._lost: set[int] = set()
        self._sent = self._done = 0

    def start(self, workers: int) -> None:
        import multiprocessing

        # A fork shares the imports and the model, which take as long to load as forty files take to analyse.
        forks = sys.platform == "linux" and hasattr(os, "fork")
        context = multiprocessing.get_context("fork") if forks else multiprocessing.get_context("spawn")
        gc.freeze()  # or the collector would write to every shared page
        # Ctrl-C reaches the whole group, and is this process's to answer. The workers inherit that they ignore it.
        answer = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            for _ in range(workers):
                ours, their_results = context.Pipe(duplex=False)
                their_jobs, self._job_pipes[ours] = context.Pipe(duplex=False)
                self._queues[ours] = deque()
                inherited = self._pipes() if forks else []
                arguments = (self._work, self._jobs, their_jobs, their_results, inherited)
                process = context.Process(target=_serve, args=arguments, daemon=True)
                process.start()
                their_jobs.close()
                their_results.close()
                self._enders += [process.terminate, process.join]
        finally:
            signal.signal(signal.SIGINT, answer)
            gc.unfreeze()

    def result(self, index: int) -> Result:
        from multiprocessing.connection import wait

        while index not in self._results:
            if index in self._lost or not self._queues:
                raise StethoError(f"The analysis was killed at {self._jobs[index]}. Check that there is enough memory.")
            self._hand_out(index + _AHEAD * len(self._queues))
            ready = wait(list(self._queues))
            for connection in [each for each in self._queues if each in ready]:
                self._take(connection)
            self._progress(self._done + sum(self._shares.values()))
        return self._results.pop(index)

    def _hand_out(self, limit: int) -> None:
        # A second job keeps a worker busy while its result is read, but near the end it would leave another idle.
        for depth in (1, 2) if len(self._jobs) - self._sent > 4 * len(self._queues) else (1,):
            for connection, queue in self._queues.items():
                if len(queue) < depth and self._sent < min(limit, len(self._jobs)):
                    # Only its index is sent: a job could fill this pipe while the worker waits to send a result.
                    with suppress(OSError):  # it has died, which reading from it will show
                        self._job_pipes[connection].send(self._sent)
                    queue.append(self._sent)
                    self._sent += 1

    def _take(self, connection: "Connection") -> None:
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
        for end in self._enders:
            end()
        for connection in self._pipes():
            connection.close()

    def _pipes(self) -> list["Connection"]:
        return [*self._job_pipes, *self._job_pipes.values()]


def _serve(
    work: Callable[[Job, Progress], Result],
    jobs: Sequence[Job],
    indices: "Connection",
    results: "Connection",
    parents: list["Connection"],
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows it is not inherited
    for inherited in parents:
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
