"""Keeps two daemons out of one directory. The lock is on the directory itself, so it dies with its process.

It does not go through filelock, which has no shared lock: two commands that asked `in_use` at once would then each take
the other for a daemon.
"""

import os
import time
from pathlib import Path

from appliance import system
from appliance.errors import StethoError

_TRIES = 10  # `in_use` holds the lock for an instant, which must not turn a daemon away


def claim(directory: Path) -> int:
    """Lock the directory for as long as the returned descriptor stays open."""
    descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    for _ in range(_TRIES):
        if _locked(descriptor, shared=False):
            return descriptor
        time.sleep(0.02)
    os.close(descriptor)
    raise _taken(directory)


def refuse_if_in_use(directory: Path) -> None:
    if in_use(directory):
        raise _taken(directory)


def in_use(directory: Path) -> bool:
    if not system.IS_UNIX:  # the daemon runs nowhere else
        return False
    try:
        descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    except OSError:
        return False
    try:
        return not _locked(descriptor, shared=True)
    finally:
        os.close(descriptor)


def _taken(directory: Path) -> StethoError:
    return StethoError(f"Another stetho is already recording to {directory}. Stop it, or choose another directory.")


def _locked(descriptor: int, *, shared: bool) -> bool:
    import fcntl

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
