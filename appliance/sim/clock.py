"""Clocks for tests and benchmarks, in which device time should pass faster than real time."""

import threading
import time
from dataclasses import dataclass

from appliance.clock import MonotonicClock, WakeSignal


class SteppedClock:
    """A clock that moves only when something sleeps, so a test never waits. It is for a single thread."""

    def __init__(self, now_s: float = 0.0) -> None:
        self._now_s = now_s

    def now(self) -> float:
        return self._now_s

    def sleep(self, seconds: float, until: threading.Event | WakeSignal | None = None) -> None:
        self._now_s += max(seconds, 0.0)


@dataclass(frozen=True)
class FastClock:
    """A clock that runs `speed` times as fast as real time, and reads the same in all threads and processes."""

    speed: float

    def now(self) -> float:
        return time.monotonic() * self.speed

    def sleep(self, seconds: float, until: threading.Event | WakeSignal | None = None) -> None:
        MonotonicClock().sleep(seconds / self.speed, until)
