"""Lets one program at a time change a folder. The lock ends with its process, and leaves no file in the folder.

filelock is imported only when a lock is taken, so that it does not delay the daemon's first sample.
"""

import hashlib
import os
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from appliance import system

_POLL_S = 0.005


def locked(folder: Path, *, wait: bool = True) -> AbstractContextManager[None]:
    """Locks a folder for the length of a `with` block.

    Raises TimeoutError if another program has the lock and `wait` is false, and OSError if the folder cannot be locked.
    """
    return _on_folder(folder, wait) if system.IS_UNIX else _on_temporary_file(folder, wait)


@contextmanager
def _on_folder(folder: Path, wait: bool) -> Iterator[None]:
    """Locks the folder itself with flock. This excludes every user, root included, and earlier releases too."""
    import filelock

    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        if not filelock.lock_descriptor(descriptor, blocking=wait, poll_interval=_POLL_S):
            raise filelock.Timeout(str(folder))
        yield
    finally:
        os.close(descriptor)


@contextmanager
def _on_temporary_file(folder: Path, wait: bool) -> Iterator[None]:
    """Locks a file in the user's temporary folder instead, because Windows cannot lock a folder.

    The lock therefore excludes only programs of the same user.
    """
    import tempfile

    with warnings.catch_warnings():
        # On a system with no locking call, filelock warns and uses a file that names the process. That is good enough.
        warnings.filterwarnings("ignore", "only soft file lock")
        import filelock

    key = hashlib.sha256(os.fsencode(os.path.normcase(os.path.realpath(folder)))).hexdigest()[:16]
    lock = filelock.FileLock(Path(tempfile.gettempdir(), f"stetho-{key}.lock"))
    with lock.acquire(blocking=wait, poll_interval=_POLL_S):
        yield
