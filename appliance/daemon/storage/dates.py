"""Keeps the kit's date, which comes from a network time service, a clock module or the user."""

from contextlib import suppress
from datetime import datetime, timedelta, timezone

from appliance.daemon.workers.inbox import Inbox
from appliance.devices.clock_module import find_clock_module
from appliance.devices.i2c import OpenI2c
from appliance.errors import StethoError
from appliance.recordings.wall_clock import WallClock
from appliance.ui.events import DateKnown

_POST_EVERY_S = 60.0


class DateKeeper:
    """Reads and sets the clock module, and posts the date to the state machine once a minute."""

    def __init__(self, dates: WallClock, utc_offset_hours: float, open_i2c: OpenI2c, inbox: Inbox) -> None:
        self._dates, self._inbox, self._zone = dates, inbox, timezone(timedelta(hours=utc_offset_hours))
        self._module = find_clock_module(open_i2c)
        self._due_s, self._has_stored_network_date = float("-inf"), False
        with suppress(StethoError):
            if self._module and (moment := self._module.read()):
                dates.set(moment, "module")

    def poll(self, now_s: float) -> None:
        if now_s < self._due_s:
            return
        self._due_s = now_s + _POST_EVERY_S
        moment, source = self._dates.before(seconds=0)
        if source == "network" and not self._has_stored_network_date:  # keep it for use without a network
            self._has_stored_network_date = True
            self._store(moment)
        self._inbox.post(DateKnown(moment.astimezone(self._zone), now_s, source))

    def set(self, moment: datetime) -> None:
        """Takes a date that the user has entered."""
        self._dates.set(moment, "module" if self._store(moment) else "hand")
        self._due_s = float("-inf")

    def close(self) -> None:
        if self._module:
            self._module.close()

    def _store(self, moment: datetime) -> bool:
        """Writes the date to the clock module. Returns False if there is none, or if that fails."""
        if self._module is None:
            return False
        try:
            self._module.write(moment)
        except StethoError as error:
            self._inbox.problem("clock", str(error))
            return False
        self._inbox.problem("clock", None)
        return True
