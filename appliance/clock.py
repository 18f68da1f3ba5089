"""The clock that is passed to everything that waits, so that tests can replace it, and two helpers for waiting."""

import queue
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol


class WakeSignal:
    """Wakes one sleeping thread. It is like `threading.Event`, but `wait` consumes the signal and costs less CPU."""

    def __init__(self) -> None:
        self._signals: queue.SimpleQueue[None] = queue.SimpleQueue()

    def set(self) -> None:
        self._signals.put(None)

    def is_set(self) -> bool:
        return not self._signals.empty()

    def wait(self, timeout_s: float) -> None:
        with suppress(queue.Empty):
            self._signals.get(timeout=timeout_s)

    def clear(self) -> None:
        while not self._signals.empty():
            self._signals.get()


class Clock(Protocol):
    """A source of time that can also sleep."""

    def now(self) -> float:
        """Seconds since some fixed instant. The value never jumps, even when the date is set."""

    def sleep(self, seconds: float, until: threading.Event | WakeSignal | None = None) -> None:
        """Sleeps for `seconds`, or until `until` is set."""


@dataclass(frozen=True)
class MonotonicClock:
    """The real clock."""

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float, until: threading.Event | WakeSignal | None = None) -> None:
        wait = until.wait if until else time.sleep
        wait(max(seconds, 0.0))


class Backoff:
    """Schedules retries. The wait starts at `first_s`, and doubles after each failure up to `longest_s`."""

    def __init__(self, first_s: float, longest_s: float) -> None:
        self._first_s, self._longest_s = first_s, longest_s
        self._wait_s = first_s
        self._next_try_s = float("-inf")

    def due(self, now_s: float) -> bool:
        return now_s >= self._next_try_s

    def failed(self, now_s: float) -> float:
        """Notes a failure, and returns the seconds to wait before the next try."""
        self._next_try_s = now_s + self._wait_s
        self._wait_s = min(2 * self._wait_s, self._longest_s)
        return self._next_try_s - now_s

    def succeeded(self) -> None:
        self._wait_s = self._first_s
