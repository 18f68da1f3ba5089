"""Provides the date, and says where it came from. Only the Pi 5 has a clock that runs while it is off."""

import ctypes
import os
from datetime import UTC, datetime, timedelta

from appliance.clock import Clock
from appliance.constants import DateSource

_TIME_ERROR = 5  # what adjtimex returns while no time service has set the clock
_SET_BY_TIMESYNCD = "/run/systemd/timesync/synchronized"


class WallClock:
    """Gives the date from a time service if there is one, else the date that was `set`, else the system's own date.

    The system clock is never changed, because that needs a privilege for which the daemon has no other use.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._last_set: tuple[datetime, float, DateSource] | None = None

    def set(self, moment: datetime, source: DateSource) -> None:
        self._last_set = moment.astimezone(UTC), self._clock.now(), source

    def before(self, seconds: float) -> tuple[datetime, DateSource | None]:
        """Return the date that many seconds ago, and its source. The source is None if the date cannot be trusted."""
        if (synchronised := _synchronised()) or self._last_set is None:
            return datetime.now(UTC) - timedelta(seconds=seconds), "network" if synchronised else None
        moment, set_at_s, source = self._last_set
        return moment + timedelta(seconds=self._clock.now() - set_at_s - seconds), source


def _synchronised() -> bool:
    """Whether a time service has set the system clock."""
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    # With a struct timex of zeros, adjtimex only reports the state and changes nothing.
    state = adjtimex(ctypes.create_string_buffer(512)) if adjtimex else -1
    return 0 <= state < _TIME_ERROR or os.access(_SET_BY_TIMESYNCD, os.F_OK)
