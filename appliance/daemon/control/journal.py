"""Sends log entries, the status line and watchdog pings to systemd. With no journal, entries go to standard error."""

import json
import os
import sys
from contextlib import suppress
from types import ModuleType
from typing import Protocol

from appliance.text.plain import printable

ERROR, WARNING, INFO = 3, 4, 6  # syslog's priorities
_JOURNAL_SOCKET = "/run/systemd/journal/socket"


def _bindings() -> tuple[ModuleType | None, ModuleType | None]:
    try:
        from systemd import daemon, journal
    except ImportError:  # also raised when Python mistakes the checkout's systemd/ folder for the package
        return None, None
    return daemon, journal


class Log(Protocol):
    """A function that takes one log entry, as `Journal.log` does."""

    def __call__(self, priority: int, message: str, **fields: object) -> None: ...


class Journal:
    """The connection to systemd. It also works where systemd or its Python bindings are missing."""

    def __init__(self) -> None:
        self._daemon, journal = _bindings()
        # With no journal, the library silently drops each entry, so the socket is checked here.
        self._journal = journal if os.access(_JOURNAL_SOCKET, os.W_OK) else None
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        # The watchdog is pinged four times within its timeout, and at least every 2 s.
        self._ping_every_s = min(int(timeout_us) / 4e6, 2.0) if timeout_us.isdecimal() else None
        self._pinged_s = float("-inf")
        self.is_missing = not self._journal

    def log(self, priority: int, message: str, **fields: object) -> None:
        """Writes one entry. The keyword `band=500` becomes the field STETHO_BAND, and None leaves a field out."""
        named = {f"STETHO_{key.upper()}": printable(str(value)) for key, value in fields.items() if value is not None}
        if self._journal:
            with suppress(OSError):
                self._journal.send(printable(message), PRIORITY=priority, SYSLOG_IDENTIFIER="stetho", **named)
        if not self._journal or sys.stderr.isatty():
            pairs = (f"{key}={json.dumps(value) if ' ' in value else value}" for key, value in named.items())
            with suppress(OSError):  # a closed pipe must not stop the recording
                print(f"{printable(message)}  [{' '.join(pairs)}]", file=sys.stderr, flush=True)

    def notify(self, assignment: str) -> None:
        """Sends an assignment such as "READY=1" to the service manager."""
        if self._daemon:
            with suppress(OSError):
                self._daemon.notify(printable(assignment))

    def feed_watchdog(self, now_s: float) -> None:
        if self._ping_every_s is not None and now_s - self._pinged_s >= self._ping_every_s:
            self._pinged_s = now_s
            self.notify("WATCHDOG=1")
