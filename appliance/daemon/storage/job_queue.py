"""Work on stored recordings: a thread that takes jobs in turn, and a process for what would hold up the sound."""

import os
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from appliance.daemon.workers.child import START_TIMEOUT_S, Child, Link, LinkError, serve
from appliance.daemon.workers.launcher import Workers
from appliance.errors import StethoError

_PATIENCE_S = 600.0  # four hours of sound, or years of recordings, on a small Pi

T = TypeVar("T")


class JobQueue:
    """One thread calls `run`. The process lives only while there are jobs."""

    def __init__(self, name: str, workers: Workers) -> None:
        self._name, self._workers = name, workers
        self._awaited: deque[Callable[[], None]] = deque()
        self._background: deque[Callable[[], None]] = deque()
        self._wake = threading.Event()
        self.is_stopping = self._in_background = False
        self._child: Child | None = None

    def add(self, job: Callable[[], None], *, awaited: bool = True) -> None:
        """A job that nobody awaits comes last, and is dropped at a stop."""
        (self._awaited if awaited else self._background).append(job)
        self._wake.set()

    def run(self) -> None:
        while not self.is_stopping or self._awaited:
            self._workers.wait(self._wake)
            self._wake.clear()
            self.drain()

    def drain(self) -> None:
        while queue := self._awaited or (None if self.is_stopping else self._background):
            self._in_background = queue is self._background
            queue.popleft()()
        self._release_child()

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """For a job: runs a module's function in the process, and once more if that dies."""
        try:
            return self._call(function, arguments)
        except LinkError:
            if self.is_stopping:
                raise
            return self._call(function, arguments)

    def stop(self) -> None:
        """`run` returns once the awaited jobs are done."""
        self.is_stopping = True
        if self._in_background and (child := self._child):
            child.kill()
        self._wake.set()

    def abandon(self) -> None:
        self._awaited.clear()
        if child := self._child:
            child.kill()

    def _call(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        try:
            self._child = self._child or self._workers.spawn(self._name, __name__)
            self._child.send((function, arguments), START_TIMEOUT_S)
            answer: T = self._child.receive(_PATIENCE_S)
        except StethoError:
            self._release_child()
            raise
        return answer

    def _release_child(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()


def work(link: Link) -> None:
    while True:
        function, arguments = link.receive()
        try:
            link.send(function(*arguments))
        except OSError as error:
            raise StethoError(f"{error.filename or 'The disk'}: {error.strerror}.") from error


if __name__ == "__main__":
    os.nice(5)  # the live analysis comes first
    serve(work)
