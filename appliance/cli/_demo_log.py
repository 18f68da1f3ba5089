"""What `stetho demo` prints in place of the journal."""

from typing import TYPE_CHECKING

from appliance.cli._output import echo_text
from appliance.text.plain import printable

if TYPE_CHECKING:
    from appliance.ui.state import State


class DemoLog:
    """While the terminal shows the device, a `quiet` one keeps its lines for later."""

    def __init__(self, *, quiet: bool) -> None:
        self._quiet = quiet
        self._began_s: float | None = None
        self._told_s = 0
        self.notes: list[str] = []
        self.unsaved: str | None = None

    def log(self, priority: int, message: str, **fields: object) -> None:
        event, part = fields.get("event"), fields.get("part")
        if part == "disk":
            self.unsaved = message if event == "problem" else None
        if event in ("problem", "saved"):
            note = f"The demo is silent here, but has sound with --browser. {message}" if part == "speaker" else message
            if self._quiet:
                self.notes = [*self.notes[-100:], printable(note)]
            else:
                echo_text(note, err=event == "problem")

    def tell_status(self, state: "State", now_s: float) -> None:
        """Once a second."""
        from appliance.daemon.control.status import Status

        self._began_s = self._began_s or now_s
        if int(now_s - self._began_s) > self._told_s:
            self._told_s, status = int(now_s - self._began_s), Status.of(state)
            lungs = f", wheeze {status.wheeze}, crackles {status.crackles}" if status.wheeze else ""
            echo_text(f"{self._told_s:4} s  {status.line}{lungs}")

    def sum_up(self) -> None:
        for note in self.notes:
            echo_text(note)
