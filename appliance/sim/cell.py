"""Simulates a lithium-ion cell that drains and charges over time. Its figures are typical, not from a datasheet."""

import math
import random

import numpy as np

from appliance.clock import Clock

# The open-circuit voltage. It differs on purpose from the driver's curve, which no real cell follows exactly.
_CURVE_PERCENT = (0, 3, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100)
_CURVE_V = (3.1, 3.42, 3.52, 3.62, 3.69, 3.74, 3.78, 3.83, 3.89, 3.96, 4.03, 4.11, 4.2)
_OHMS = 0.12  # with its protection circuit and its lead
_SLOW_OHMS, _SLOW_S = 0.04, 240.0  # a further drop, which follows the current over some minutes
_NOISE_V = 0.003


class Cell:
    """A cell whose charge and voltage follow the current that is drawn from it."""

    def __init__(self, clock: Clock, percent: float = 100.0, *, capacity_mah: float = 6600.0) -> None:
        self._clock, self._percent, self._capacity_mah = clock, percent, capacity_mah
        self._at_s = clock.now()
        self._current_ma = self._slow_drop_v = 0.0
        self._noise = random.Random(0)

    def draw(self, current_ma: float) -> None:
        """Draw this current from now on. A charger's current is negative, and stops when the cell is full."""
        self._catch_up()
        self._current_ma = current_ma

    def percent(self) -> float:
        self._catch_up()
        return self._percent

    def slow_drop_v(self) -> float:
        """The part of the voltage that a gauge cannot tell from a change of charge."""
        self._catch_up()
        return self._slow_drop_v

    def volts(self) -> float:
        resting_v = float(np.interp(self.percent(), _CURVE_PERCENT, _CURVE_V))
        loaded_v = resting_v - _OHMS * self._current_ma / 1000 - self._slow_drop_v
        return min(loaded_v, _CURVE_V[-1]) + self._noise.gauss(0, _NOISE_V)

    def _catch_up(self) -> None:
        elapsed_s, self._at_s = self._clock.now() - self._at_s, self._clock.now()
        drawn_mah = self._current_ma * elapsed_s / 3600
        self._percent = min(max(self._percent - 100 * drawn_mah / self._capacity_mah, 0.0), 100.0)
        final_drop_v = _SLOW_OHMS * self._current_ma / 1000
        self._slow_drop_v = final_drop_v + (self._slow_drop_v - final_drop_v) * math.exp(-elapsed_s / _SLOW_S)
        if self._percent == 100:
            self._current_ma = max(self._current_ma, 0.0)
