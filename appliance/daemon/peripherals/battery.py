"""Watches the battery gauge, and tells how long the battery will last and when it is low or empty."""

from collections import deque
from statistics import median
from typing import Literal

from appliance.clock import Backoff
from appliance.daemon.peripherals.charge_trend import ChargeTrend
from appliance.daemon.storage.drain_log import DrainLog
from appliance.daemon.workers.inbox import Inbox
from appliance.devices.gauge import EMPTY_PERCENT, Charge, Gauge
from appliance.devices.i2c import OpenI2c
from appliance.errors import StethoError
from appliance.settings.config import BatteryConfig
from appliance.ui.events import BatteryRead

_READ_EVERY_S = 2.0
_READINGS = 5  # this many readings in a row must agree before the battery counts as empty or the gauge as lost
_LOW_PERCENT, _RECOVERED_PERCENT = 15, 20
_CHARGING_PERCENT, _CHARGING_V = 0.02, 0.01  # over five readings, a charger raises the charge or the voltage by more


def _rising(readings: list[float], by: float) -> bool:
    return sorted(readings) == readings and readings[-1] - readings[0] > by


class BatteryWatch:
    """Reads the gauge every 2 s, and posts a `BatteryRead` event for each good reading."""

    def __init__(self, settings: BatteryConfig, open_i2c: OpenI2c, inbox: Inbox, drain_log: DrainLog) -> None:
        self._settings, self._open_i2c, self._inbox = settings, open_i2c, inbox
        self._drain_log = drain_log
        self._gauge: Gauge | None = None
        self._trend: ChargeTrend | None = None
        self._retry = Backoff(_READ_EVERY_S, 60.0)
        self._due_s = float("inf") if settings.gauge == "none" else float("-inf")
        self._charges: deque[Charge] = deque(maxlen=_READINGS)
        self._failures = 0
        self._level: Literal["good", "low", "empty"] = "good"

    def poll(self, now_s: float, *, charging: bool = False) -> None:
        """Call it in each frame. `charging` is for a board that senses its charger; others infer it."""
        if now_s < self._due_s:
            return
        self._due_s = now_s + _READ_EVERY_S
        try:
            self._gauge = self._gauge or Gauge(self._open_i2c, self._settings)
            charge = self._gauge.read()
        except StethoError as error:
            self._due_s = now_s + self._retry.failed(now_s)
            self._lost(str(error))
        except OSError as error:
            self._bad_reading(f"Reading the battery gauge failed: {error.strerror}. Check SDA and SCL.")
        else:
            if charge:
                self._good_reading(now_s, self._gauge.chip, charge, charging)
            else:
                self._bad_reading("The battery gauge reads no battery. Check its leads, and battery.cells.")

    def close(self) -> None:
        gauge, self._gauge = self._gauge, None
        if gauge:
            gauge.close()

    def _good_reading(self, now_s: float, chip: str, latest: Charge, charging: bool) -> None:
        self._failures = 0
        self._retry.succeeded()
        self._inbox.problem("gauge", None)
        self._charges.append(latest)
        percents = [charge.percent for charge in self._charges]
        volts = [charge.volts for charge in self._charges]
        percent = median(percents)
        hours_left = self._follow_trend(now_s, chip, Charge(median(volts), percent), charging)
        charging = charging or _rising(percents, _CHARGING_PERCENT) or _rising(volts, _CHARGING_V)
        if len(percents) == _READINGS and max(percents) <= EMPTY_PERCENT and not charging:
            self._level = "empty"
        elif len(percents) > 2:
            low_below = _LOW_PERCENT if self._level == "good" else _RECOVERED_PERCENT
            self._level = "low" if percent < low_below else "good"
        self._inbox.post(BatteryRead(percent, self._level, hours_left))

    def _follow_trend(self, now_s: float, chip: str, charge: Charge, charger_is_sensed: bool) -> float | None:
        """Adds a reading to the trend and the drain log, and returns the hours left if they are known."""
        trend = self._trend = self._trend or ChargeTrend(chip)
        if charger_is_sensed:
            trend.restart()
        trend.add(now_s, charge)
        self._drain_log.note(chip, trend.latest)
        return trend.hours_left

    def _bad_reading(self, message: str) -> None:
        self._failures += 1
        if self._failures >= _READINGS:
            self._lost(message)

    def _lost(self, message: str) -> None:
        self._inbox.problem("gauge", message)
        self._trend = None
        if self._charges:
            self._charges.clear()
            self._inbox.post(BatteryRead(None))
