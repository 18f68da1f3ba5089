"""Logs the battery's last discharges for `stetho diagnose`.

They are kept in a file, because a kit with a read-only system loses its journal at each restart.
"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec

from appliance import durable, json_file
from appliance.devices.gauge import TimedCharge

FILE = "battery.json"
_MOST_DISCHARGES = 10
_STEP_PERCENT = 2  # the fall between two stored readings, so that a whole charge costs the card about 50 writes


@dataclass(frozen=True)
class Discharge:
    """A period in which the daemon ran on the battery without a break."""

    gauge: str
    readings: Annotated[tuple[TimedCharge, ...], msgspec.Meta(min_length=2)]


def read(directory: Path) -> tuple[Discharge, ...]:
    """Returns the stored discharges, oldest first. Raises OSError or ValueError."""
    return json_file.read(directory / FILE, tuple[Discharge, ...])


class DrainLog:
    """Collects the discharges and stores them. The main loop calls `note`, and the recorder's thread calls `save`."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._earlier: tuple[Discharge, ...] = ()
        with suppress(OSError, ValueError):
            self._earlier = read(directory)
        self._all = self._saved = self._earlier
        self._steps: list[TimedCharge] = []  # the present discharge's readings, 2% apart
        self._is_due = False

    def note(self, gauge: str, latest: TimedCharge | None) -> None:
        """Takes the latest reading, which may be the same as before. None ends the present discharge."""
        if latest is None:
            if self._steps:
                self._earlier, self._steps, self._is_due = self._all, [], True
            return
        readings = self._steps if latest in self._steps[-1:] else [*self._steps, latest]
        is_step = not self._steps or latest.percent <= self._steps[-1].percent - _STEP_PERCENT
        if is_step:
            self._steps = readings
        if len(self._steps) > 1:
            self._all = (*self._earlier, Discharge(gauge, tuple(readings)))[-_MOST_DISCHARGES:]
            if is_step:
                self._is_due = True

    def save(self, *, last_chance: bool) -> None:
        """Writes the file if the charge has fallen by a step or a discharge has ended, or at the `last_chance`."""
        if not (self._is_due or last_chance):
            return
        self._is_due = False
        if (discharges := self._all) != self._saved:
            with suppress(OSError):  # the recorder reports a disk that cannot be written
                durable.replace(self._directory / FILE, msgspec.json.encode(discharges))
                self._saved = discharges
