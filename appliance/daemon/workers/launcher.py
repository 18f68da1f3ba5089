"""Starts the daemon's threads and child processes, and passes a thread's exception on to the main loop."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from appliance.daemon.workers.child import ChildProcess


class Workers:
    """Starts threads and processes, and waits for them.

    Waits that do not use the `Clock` go through this class or a `ChildProcess`, so that tests can run them in
    simulated time.
    """

    def __init__(self) -> None:
        self._failure: Exception | None = None

    def start(self, name: str, work: Callable[[], None]) -> threading.Event:
        """Runs `work` in a new thread. Returns an event that is set when the thread has ended."""
        ended = threading.Event()

        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self._failure = error
            finally:
                ended.set()

        self._launch(name, guarded)
        return ended

    def spawn(self, name: str, module: str) -> ChildProcess:
        return ChildProcess(name, module)

    def wait(self, event: threading.Event, timeout_s: float | None = None) -> None:
        event.wait(timeout_s)

    def check(self) -> None:
        """Raises the exception that ended a thread, if any. A restart is better than only seeming to record."""
        if self._failure:
            raise self._failure

    def _launch(self, name: str, work: Callable[[], None]) -> None:
        def named() -> None:
            with suppress(OSError):  # for `top -H`, and for `stetho diagnose`
                Path("/proc/thread-self/comm").write_text(name)
            work()

        # It is a daemon thread, so that the process can end even if a dead disk blocks the thread in a system call.
        threading.Thread(target=named, name=name, daemon=True).start()
