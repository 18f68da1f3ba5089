"""Prints the daemon's messages and status for `stetho demo`, which has no systemd journal."""

from typing import TYPE_CHECKING

from appliance.cli._output import echo_text
from appliance.text.plain import printable

if TYPE_CHECKING:
    from appliance.ui.state import State


class DemoLog:
    """Stands in for the journal, and prints only problems and saved recordings.

    A `quiet` log keeps its lines for later, because the terminal is showing the device.
    """

    def __init__(self, *, quiet: bool) -> None:
        self._quiet = quiet
        self._began_s: float | None = None
        self._printed_s = 0
        self.deferred_lines: list[str] = []
        self.disk_problem: str | None = None

    def log(self, priority: int, message: str, **fields: object) -> None:
        event, part = fields.get("event"), fields.get("part")
        if part == "disk":
            self.disk_problem = message if event == "problem" else None
        if event in ("problem", "saved"):
            line = f"The demo is silent here, but has sound with --browser. {message}" if part == "speaker" else message
            if self._quiet:
                self.deferred_lines = [*self.deferred_lines[-100:], printable(line)]
            else:
                echo_text(line, err=event == "problem")

    def print_status(self, state: "State", now_s: float) -> None:
        """Prints a line of status once a second, however often it is called."""
        from appliance.daemon.control.status import Status

        self._began_s = self._began_s or now_s
        if int(now_s - self._began_s) > self._printed_s:
            self._printed_s = int(now_s - self._began_s)
            status = Status.of(state)
            lungs = f", wheeze {status.wheeze}, crackles {status.crackles}" if status.wheeze else ""
            echo_text(f"{self._printed_s:4} s  {status.line}{lungs}")

    def print_deferred(self) -> None:
        for line in self.deferred_lines:
            echo_text(line)
