"""Chooses the load level: how far a slow or busy machine cuts back on other work so that the sound stays unbroken.

The choice depends on each burst's lag, which is the time from the end of the burst until its sound is handed to the
card.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from appliance.devices.adc import BURST_S
from appliance.devices.speaker import QUEUE_S


class LoadLevel(NamedTuple):
    """How the daemon works at one load level."""

    burst_s: float  # longer bursts save CPU time, because most of a burst's cost does not depend on its length
    cushion_s: float  # extra sound that is queued in the card; it covers late bursts, but adds to the delay
    slowdown: int  # the screen is drawn, and the sound analysed, this many times less often
    max_median_lag_s: float  # a machine whose median lag is longer is too slow for this level

    @property
    def spare_s(self) -> float:
        """How late a burst can be without the card running out of sound."""
        return QUEUE_S + self.cushion_s - self.burst_s


LOAD_LEVELS = (
    LoadLevel(burst_s=BURST_S, cushion_s=0.0, slowdown=1, max_median_lag_s=0.003),
    LoadLevel(burst_s=BURST_S, cushion_s=0.015, slowdown=1, max_median_lag_s=0.003),
    LoadLevel(burst_s=2 * BURST_S, cushion_s=0.053, slowdown=2, max_median_lag_s=0.012),
    LoadLevel(burst_s=4 * BURST_S, cushion_s=0.195, slowdown=4, max_median_lag_s=math.inf),
)
UPDATE_EVERY_S = 0.5

_FIRST_SLOW_LEVEL = 2  # the lowest level that helps a machine that is slow, and not just busy
_SLOW_AT_BEST_S = 0.0012  # a machine is slow if even its shortest lag during start-up is longer than this
_NEAR_MISS = 0.7  # a lag of more than this share of the spare time counts as a mishap, as lost sound does
# A single mishap may be chance. Each pair is a number of mishaps and the seconds within which they raise the level.
# Level 1 only adds a cushion, which costs little, so it needs less evidence than the levels with longer bursts.
_MISHAPS_FOR_CUSHION, _MISHAPS_FOR_LONGER_BURSTS = (2, 60.0), (4, 20.0)
# How long the machine must keep up before the level is lowered. The time doubles whenever that proves too soon.
_FIRST_CALM_S, _LONGEST_CALM_S = 60.0, 1800.0


def _is_comfortable(level: LoadLevel, median_lag_s: float, worst_lag_s: float) -> bool:
    return median_lag_s < level.max_median_lag_s / 2 and worst_lag_s < _NEAR_MISS * level.spare_s


class LoadPolicy:
    """Keeps `number`, the current load level from 0 to 3.

    A machine is slow if most bursts lag, and busy if a few do. Either raises the level.
    """

    def __init__(self, now_s: float, early_lags_s: Sequence[float] = ()) -> None:
        """`early_lags_s` are the lags during the daemon's imports, when only a slow machine lags in every burst.

        A slow machine starts at the highest level, because start-up is its busiest time.
        """
        is_slow = min(early_lags_s, default=0) > _SLOW_AT_BEST_S
        self.number = len(LOAD_LEVELS) - 1 if is_slow else 0
        self._mishaps_s: deque[float] = deque(maxlen=_MISHAPS_FOR_LONGER_BURSTS[0])
        self._was_slow = self._was_lowered = False
        self._calm_s, self._calm_since_s = _FIRST_CALM_S, now_s

    @property
    def level(self) -> LoadLevel:
        return LOAD_LEVELS[self.number]

    def update(self, now_s: float, lags_s: Sequence[float], lost: bool) -> None:
        """Takes the lags of the bursts since the last call, and whether any sound was `lost` in that time."""
        if not lags_s:
            return
        median_lag_s, worst_lag_s = sorted(lags_s)[len(lags_s) // 2], max(lags_s)
        is_slow = median_lag_s > self.level.max_median_lag_s
        was_slow, self._was_slow = self._was_slow, is_slow
        if lost or worst_lag_s > _NEAR_MISS * self.level.spare_s:
            self._mishaps_s.append(now_s)
        mishaps, within_s = _MISHAPS_FOR_LONGER_BURSTS if self.number else _MISHAPS_FOR_CUSHION
        if was_slow and is_slow:
            self._change(max(self.number + 1, _FIRST_SLOW_LEVEL), now_s)
        elif sum(now_s - at_s < within_s for at_s in self._mishaps_s) >= mishaps:
            self._change(self.number + 1, now_s)
        elif lost or self.number == 0 or not _is_comfortable(LOAD_LEVELS[self.number - 1], median_lag_s, worst_lag_s):
            self._calm_since_s = now_s
        elif now_s - self._calm_since_s > self._calm_s:
            self._change(self.number - 1, now_s)

    def _change(self, number: int, now_s: float) -> None:
        if number > self.number and self._was_lowered:  # the level was lowered too soon
            self._calm_s = min(2 * self._calm_s, _LONGEST_CALM_S)
        self._was_lowered = number < self.number
        self._was_slow = False
        self.number = min(number, len(LOAD_LEVELS) - 1)
        self._calm_since_s = now_s
        self._mishaps_s.clear()
