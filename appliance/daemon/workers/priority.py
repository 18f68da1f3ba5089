"""Real-time scheduling, for the threads that must not wait behind other programs."""

import os
import time
from contextlib import suppress

SAMPLER, SOUND = 50, 40  # SCHED_FIFO priorities
# For the other busy threads of the main process. If such a thread lost its core while it held the interpreter's lock,
# the sound would have to wait.
BESIDE_SOUND = 10
_GUARD_EVERY_S = 0.3
_BUSY_SHARE = 0.85  # a thread that uses more than this share of a core counts as never sleeping


def raise_to(priority: int) -> None:
    """Gives the calling thread a real-time priority, if the system allows it.

    Without that priority the daemon still works, and gaps from late bursts are bridged or marked, and counted.
    """
    with suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))


def drop() -> None:
    """Returns the calling thread to ordinary scheduling."""
    with suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))


class SleepGuard:
    """Gives up real-time priority if the thread never sleeps, as when an SPI driver polls.

    The kernel stops such a thread for 50 ms in every second, which is far worse than having no priority.
    """

    def __init__(self) -> None:
        self._wall_s, self._cpu_s = time.monotonic(), time.thread_time()

    def check(self) -> None:
        if (elapsed_s := time.monotonic() - self._wall_s) > _GUARD_EVERY_S:
            if time.thread_time() - self._cpu_s > _BUSY_SHARE * elapsed_s:
                drop()
            self._wall_s, self._cpu_s = time.monotonic(), time.thread_time()
