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
    """Raises TimeoutError if another program has the lock and `wait` is false, and OSError if none can be taken."""
    return _on_folder(folder, wait) if system.IS_UNIX else _on_temporary_file(folder, wait)


@contextmanager
def _on_folder(folder: Path, wait: bool) -> Iterator[None]:
    """It holds between all users, such as the service's and root, and against earlier releases."""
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
    """Windows cannot lock a folder. A file in the user's temporary folder stands for it, and binds only that user."""
    import tempfile

    with warnings.catch_warnings():
        # With neither Unix's locks nor Windows', it uses a file that names its process, which is good enough.
        warnings.filterwarnings("ignore", "only soft file lock")
        import filelock

    key = hashlib.sha256(os.fsencode(os.path.normcase(os.path.realpath(folder)))).hexdigest()[:16]
    lock = filelock.FileLock(Path(tempfile.gettempdir(), f"stetho-{key}.lock"))
    with lock.acquire(blocking=wait, poll_interval=_POLL_S):
        yield
