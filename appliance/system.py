"""Covers the differences between Unix and Windows, for the code that runs on both."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from appliance.errors import StethoError

T = TypeVar("T")

try:
    import fcntl  # noqa: F401
except ImportError:
    IS_UNIX = False
else:
    IS_UNIX = True

# Without this flag, Windows changes the line endings in a file that was opened with `os.open`.
O_BINARY: int = getattr(os, "O_BINARY", 0)
_RETRY_WAITS_S = (0.01, 0.05, 0.2, 0.75)


def require_unix(command: str) -> None:
    if not IS_UNIX:
        raise StethoError(f"`stetho {command}` needs Linux or another Unix system, and does not run on Windows.")


def retry_while_open(change: Callable[[], T]) -> T:
    """Calls `change`, which renames or deletes a file. On Windows it retries for about a second.

    Windows refuses such a change while the file is open, and a virus scanner briefly opens every new file.
    """
    for wait_s in () if IS_UNIX else _RETRY_WAITS_S:
        with suppress(PermissionError):
            return change()
        time.sleep(wait_s)
    return change()
