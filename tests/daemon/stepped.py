"""Runs the daemon's threads and child processes on one stepped clock.

Only one of them runs at a time, and time advances only when all are waiting. A run therefore does not depend on how
busy the machine is, and never really sleeps. Each child process is replaced by a thread that uses real pipes.
"""

import importlib
import math
import os
import select
import threading
import weakref
from contextlib import suppress
from dataclasses import dataclass, field
from types import SimpleNamespace
from unittest import mock

from appliance.daemon.workers.child import ChildProcess, Link, LinkError
from appliance.daemon.workers.launcher import Workers
from appliance.errors import StethoError

_WORLDS = weakref.WeakValueDictionary()


class _Killed(BaseException):
    """Raised in a task to end it. It is not an `Exception`, so the daemon's own handlers do not catch it."""


@dataclass(eq=False)
class _Task:
    """One thread. It runs when `turn` is released, which happens once `wakes()` is true or `due_s` has come."""

    name: str
    turn: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(0))
    wakes: object = None
    due_s: float = math.inf
    frozen_until_s: float = -math.inf
    killed: bool = False


def _world(key):
    return _WORLDS[key]


class SteppedWorld(Workers):
    """Serves as both the daemon's clock and its workers. The test's own thread must also wait only through it."""

    def __init__(self):
        super().__init__()
        _WORLDS[id(self)] = self
        self._now_s = 1000.0
        self._running = _Task("test")
        self._tasks = [self._running]
        self._patches = [
            mock.patch("appliance.daemon.workers.priority.raise_to"),
            mock.patch("appliance.sim.wires.time", SimpleNamespace(monotonic=self.now, sleep=self.sleep)),
            mock.patch("gc.freeze"),
        ]

    def __reduce__(self):
        """Makes a pickled world unpickle as the same object, since the clock is sent to the sampler."""
        return _world, (id(self),)

    def __enter__(self):
        for patch in self._patches:
            patch.start()
        return self

    def __exit__(self, *_):
        for task in self._tasks:
            task.killed = task is not self._running
        self.until(lambda: len(self._tasks) == 1)
        for patch in self._patches:
            patch.stop()

    def now(self):
        return self._now_s

    def sleep(self, seconds, until=None):
        self.until(until.is_set if until else lambda: False, max(seconds, 0.0))

    def wait(self, event, timeout_s=None):
        self.until(event.is_set, timeout_s)

    def until(self, condition, timeout_s=None):
        """Lets the other tasks run until `condition` is true or the timeout has passed."""
        task = self._running
        task.wakes, task.due_s = condition, math.inf if timeout_s is None else self._now_s + timeout_s
        self._tasks.remove(task)
        self._tasks.append(task)
        self._hand_over()
        task.turn.acquire()
        if task.killed:
            raise _Killed

    def select(self, readers, writers, _, timeout_s):
        if not any(ready := select.select(readers, writers, [], 0)) and timeout_s != 0:
            self.until(lambda: any(select.select(readers, writers, [], 0)), timeout_s)
            ready = select.select(readers, writers, [], 0)
        return ready

    def freeze(self, name, seconds):
        """Stops the named task for a time, as SIGSTOP and SIGCONT would."""
        next(task for task in self._tasks if task.name == name).frozen_until_s = self._now_s + seconds

    def spawn(self, name, module):
        return _ThreadChild(self, name, module)

    def _launch(self, name, work):
        task = _Task(name, wakes=lambda: True)

        def run():
            task.turn.acquire()
            with suppress(_Killed):
                work()
            self._tasks.remove(task)
            self._hand_over()

        self._tasks.append(task)
        threading.Thread(target=run, name=name, daemon=True).start()
        return task

    def _hand_over(self):
        """Lets the first task that can run do so. While none can, time advances to the next moment that matters."""
        while True:
            for task in self._tasks:
                is_frozen = self._now_s < task.frozen_until_s
                if task.killed or (not is_frozen and (self._now_s >= task.due_s or task.wakes())):
                    self._running = task
                    task.turn.release()
                    return
            self._now_s = min(
                task.frozen_until_s if task.frozen_until_s > self._now_s else task.due_s for task in self._tasks
            )


class _ThreadChild(ChildProcess):
    """A child process that is really a task of the stepped world."""

    def __init__(self, world, name, module):
        self._world, self._select = world, world.select
        super().__init__(name, module)

    def _launch(self, module, their_input, their_output):
        descriptors = os.dup(their_input), os.dup(their_output)
        link = Link("daemon", *descriptors)
        link._select = self._select

        def run():
            try:
                with suppress(LinkError, BrokenPipeError):
                    try:
                        importlib.import_module(module).work(link)
                    except StethoError as error:
                        link.send(error)
            finally:
                for descriptor in descriptors:
                    os.close(descriptor)

        task = self._world._launch(self.name, run)
        return SimpleNamespace(kill=lambda: setattr(task, "killed", True), wait=lambda _: None)
