"""What differs between Unix and Windows, for the code that runs on both."""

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

O_BINARY: int = getattr(os, "O_BINARY", 0)  # without it, Windows changes the line ends of what goes through `os.open`
_PAUSES_S = (0.01, 0.05, 0.2, 0.75)


def require_unix(command: str) -> None:
    if not IS_UNIX:
        raise StethoError(f"`stetho {command}` needs Linux or another Unix system, and does not run on Windows.")


def retry_while_open(change: Callable[[], T]) -> T:
    """Rename or delete something. Windows refuses while it is open, as a new file briefly is in a virus scanner."""
    for pause_s in () if IS_UNIX else _PAUSES_S:
        with suppress(PermissionError):
            return change()
        time.sleep(pause_s)
    return change()
