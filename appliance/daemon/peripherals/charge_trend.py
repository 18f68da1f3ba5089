"""Estimates how long the battery will last, by fitting a straight line to the gauge's recent readings."""

from collections import deque
from dataclasses import dataclass
from itertools import islice
from statistics import fmean, linear_regression

from appliance.devices.gauge import EMPTY_PERCENT, Charge, TimedCharge

_MINUTE_S = 60.0
_SETTLING_MINUTES = 10  # a cell's voltage takes this long to follow a change of current, and both gauges use voltage
# A charger of 500 mA changes the voltage by more than this share, which is 75 mV a cell. The kit's load seldom does.
_CHARGER_STEP = 0.02
# A step is measured from the highest or lowest mean of this many minutes, so the end of a brief load does not count.
_COMPARED_MINUTES = 5
# How far the readings may scatter about the line, as a share of their fall. An estimate that is already shown has the
# looser limit, so that it does not come and go.
_SCATTER_TO_SHOW, _SCATTER_TO_KEEP = 0.15, 0.25


@dataclass(frozen=True)
class _FitLimits:
    """How many readings of one kind of gauge are fitted, and what they must show for the fit to be trusted."""

    least_minutes: int
    most_minutes: int
    least_fall_percent: float
    smoothed_minutes: int  # the scatter is judged on means of this length
    stall_minutes: int  # a charge that has not fallen in this time is being charged, or the gauge is stuck


# The MAX17048 filters out the load, and has steps of 1/256%. The INA219's bare voltage has steps of up to 1%, and moves
# by several percent with the load. Its curve also fits no cell exactly, which only a long fall evens out.
_FIT_LIMITS = {
    "max17048": _FitLimits(
        least_minutes=20, most_minutes=60, least_fall_percent=1, smoothed_minutes=1, stall_minutes=5
    ),
    "ina219": _FitLimits(
        least_minutes=60, most_minutes=480, least_fall_percent=15, smoothed_minutes=20, stall_minutes=90
    ),
}


class ChargeTrend:
    """Follows a discharge. `hours_left` is the time until the kit switches itself off, or None if in doubt."""

    def __init__(self, chip: str) -> None:
        self._limits = _FIT_LIMITS[chip]
        self._readings: list[TimedCharge] = []  # the readings of the current minute
        self._recent: deque[TimedCharge] = deque(maxlen=self._limits.stall_minutes + 1)  # a mean for each minute
        self._settled: deque[TimedCharge] = deque(maxlen=self._limits.most_minutes)  # the means that the line is fit to
        self._minutes_to_settle = _SETTLING_MINUTES
        self.hours_left: float | None = None

    @property
    def latest(self) -> TimedCharge | None:
        """The last minute's mean, or None until the battery has settled into a discharge."""
        return self._settled[-1] if self._settled else None

    def add(self, now_s: float, charge: Charge) -> None:
        if self._suggests_charger(charge.volts):
            self.restart()
        self._readings.append(TimedCharge(now_s, charge.volts, charge.percent))
        if now_s - self._readings[0].at_s >= _MINUTE_S:
            self._end_minute()

    def restart(self) -> None:
        """Discards the trend, because the readings so far say nothing about the drain from now on."""
        self._settled.clear()
        self._minutes_to_settle = _SETTLING_MINUTES
        self.hours_left = None

    def _suggests_charger(self, volts: float) -> bool:
        """Whether a charger seems to have been plugged in or out. A hand-wired kit cannot sense that."""
        before_v = [reading.volts for reading in islice(reversed(self._recent), _COMPARED_MINUTES)]
        if not before_v:
            return False
        is_plugged = volts > max(before_v) * (1 + _CHARGER_STEP)
        # During a known discharge there is no charger to unplug, so a drop must be a load such as a USB stick.
        is_pulled = self.hours_left is None and volts < min(before_v) * (1 - _CHARGER_STEP)
        return is_plugged or is_pulled

    def _end_minute(self) -> None:
        readings, self._readings = self._readings, []
        mean = TimedCharge(
            at_s=fmean(reading.at_s for reading in readings),
            volts=fmean(reading.volts for reading in readings),
            percent=fmean(reading.percent for reading in readings),
        )
        self._recent.append(mean)
        if len(self._recent) == self._recent.maxlen and mean.percent >= self._recent[0].percent:
            self.restart()
        elif self._minutes_to_settle:
            self._minutes_to_settle -= 1
        else:
            self._settled.append(mean)
            self.hours_left = self._fit()

    def _fit(self) -> float | None:
        """Returns the hours left, or None if the readings are too few, too flat or too scattered."""
        if len(self._settled) < self._limits.least_minutes:
            return None
        hours = [reading.at_s / 3600 for reading in self._settled]
        percents = [reading.percent for reading in self._settled]
        slope, _ = linear_regression(hours, percents)
        fall = slope * (hours[0] - hours[-1])
        offsets = [percent - slope * hour for hour, percent in zip(hours, percents, strict=True)]
        length = self._limits.smoothed_minutes
        smoothed = [fmean(offsets[end - length : end]) for end in range(len(offsets), length - 1, -length)]
        allowed = _SCATTER_TO_SHOW if self.hours_left is None else _SCATTER_TO_KEEP
        if fall < self._limits.least_fall_percent or max(smoothed) - min(smoothed) > allowed * fall:
            return None
        percent_now = smoothed[0] + slope * hours[-1]
        return max(percent_now - EMPTY_PERCENT, 0) / -slope
