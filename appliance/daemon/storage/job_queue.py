"""A queue of jobs on stored recordings. A thread runs them in turn, and hands the heavy work to a child process.

In the main process, that work would hold the interpreter's lock and delay the sound.
"""

import os
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from appliance.daemon.workers.child import START_TIMEOUT_S, ChildProcess, Link, LinkError, serve
from appliance.daemon.workers.launcher import Workers
from appliance.errors import StethoError

_JOB_TIMEOUT_S = 600.0  # enough for a small Pi to analyse four hours of sound, or list years of recordings

T = TypeVar("T")


class JobQueue:
    """Any thread may `add` a job, and one thread calls `run`. The child process exists only while there are jobs."""

    def __init__(self, name: str, workers: Workers) -> None:
        self._name, self._workers = name, workers
        self._awaited: deque[Callable[[], None]] = deque()
        self._background: deque[Callable[[], None]] = deque()
        self._wake = threading.Event()
        self.is_stopping = self._in_background = False
        self._child: ChildProcess | None = None

    def add(self, job: Callable[[], None], *, awaited: bool = True) -> None:
        """Queues a job. A job that is not `awaited` runs after all that are, and is dropped at shutdown."""
        (self._awaited if awaited else self._background).append(job)
        self._wake.set()

    def run(self) -> None:
        while not self.is_stopping or self._awaited:
            self._workers.wait(self._wake)
            self._wake.clear()
            self.drain()

    def drain(self) -> None:
        """Runs jobs until there are none left."""
        while self._awaited or (self._background and not self.is_stopping):
            self._in_background = not self._awaited
            job = (self._background if self._in_background else self._awaited).popleft()
            job()
        self._release_child()

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Lets a job run a module-level function in the child process. If the process dies, it tries once more."""
        try:
            return self._call(function, arguments)
        except LinkError:
            if self.is_stopping:
                raise
            return self._call(function, arguments)

    def stop(self) -> None:
        """Makes `run` return once the awaited jobs are done."""
        self.is_stopping = True
        if self._in_background and (child := self._child):
            child.kill()
        self._wake.set()

    def abandon(self) -> None:
        """Drops the awaited jobs too, and kills the child process."""
        self._awaited.clear()
        if child := self._child:
            child.kill()

    def _call(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        try:
            self._child = self._child or self._workers.spawn(self._name, __name__)
            self._child.send((function, arguments), START_TIMEOUT_S)
            answer: T = self._child.receive(_JOB_TIMEOUT_S)
        except StethoError:
            self._release_child()
            raise
        return answer

    def _release_child(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()


def work(link: Link) -> None:
    """The body of the child process."""
    while True:
        function, arguments = link.receive()
        try:
            link.send(function(*arguments))
        except OSError as error:
            raise StethoError(f"{error.filename or 'The disk'}: {error.strerror}.") from error


if __name__ == "__main__":
    os.nice(5)  # the live analysis comes first
    serve(work)
