"""Keeps two daemons from recording to one directory. The lock is released when its process ends.

It uses flock on the directory itself. The filelock package has no shared lock, so two commands that called `in_use` at
the same moment would each mistake the other for a daemon.
"""

import os
import time
from pathlib import Path

from appliance import system
from appliance.errors import StethoError

_TRIES = 10  # `in_use` takes the lock for an instant, and that must not stop a daemon from starting


def claim(directory: Path) -> int:
    """Lock the directory for as long as the returned descriptor stays open."""
    descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    for _ in range(_TRIES):
        if _try_lock(descriptor, shared=False):
            return descriptor
        time.sleep(0.02)
    os.close(descriptor)
    raise _in_use_error(directory)


def refuse_if_in_use(directory: Path) -> None:
    if in_use(directory):
        raise _in_use_error(directory)


def in_use(directory: Path) -> bool:
    """Whether a daemon has claimed the directory."""
    if not system.IS_UNIX:  # the daemon runs nowhere else
        return False
    try:
        descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    except OSError:
        return False
    try:
        return not _try_lock(descriptor, shared=True)
    finally:
        os.close(descriptor)


def _in_use_error(directory: Path) -> StethoError:
    return StethoError(f"Another stetho is already recording to {directory}. Stop it, or choose another directory.")


def _try_lock(descriptor: int, *, shared: bool) -> bool:
    import fcntl

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
