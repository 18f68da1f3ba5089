"""The driver for the battery gauge: a MAX17048, or an INA219 across the cells."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from appliance.devices.i2c import OpenI2c
from appliance.errors import StethoError
from appliance.settings.config import BatteryConfig

EMPTY_PERCENT = 3  # the kit switches itself off here
MAX17048_ADDRESS = 0x36
# The addresses of UPS boards are tried before those of breakout boards, which may be measuring something else.
_CHIPS = {MAX17048_ADDRESS: "max17048"} | dict.fromkeys((0x42, 0x43, 0x40, 0x41, 0x44, 0x45), "ina219")
# The INA226 and related chips use the same addresses, and their scale would read as a flat battery. They can be
# recognised by their manufacturer register, which the INA219 lacks.
_MAKER_REGISTER, _TEXAS_INSTRUMENTS = 0xFE, 0x5449
_VOLTAGE_REGISTER, _CHARGE_REGISTER = 0x02, 0x04
_MAX17048_STEP_V, _INA219_STEP_V = 78.125e-6, 0.004
_MOST_CELLS = 3
_CELL_RANGE_V = (2.5, 4.4)  # outside it, a lithium cell's protection has cut it off or the reading is wrong
_SUPPLY_V = (4.4, 5.6)  # this is far more likely to be the Pi's own supply than two flat cells
# A typical discharge curve of a lithium-ion cell under a light load.
_CURVE_V = (3.2, 3.4, 3.55, 3.65, 3.72, 3.8, 3.92, 4.05, 4.18)
_CURVE_PERCENT = (0, 4, 10, 22, 38, 55, 72, 88, 100)


@dataclass(frozen=True)
class Charge:
    """One reading of the battery."""

    volts: float
    percent: float


@dataclass(frozen=True)
class TimedCharge:
    """A reading of the battery, with the time at which it was taken."""

    at_s: float  # on the monotonic clock
    volts: float
    percent: float


class Gauge:
    """Finds a gauge on the bus and reads it. If several answer, the first with a plausible reading is used."""

    def __init__(self, open_bus: OpenI2c, settings: BatteryConfig) -> None:
        self._bus = open_bus()
        self._cells = settings.cells
        addresses = [at for at, chip in _CHIPS.items() if settings.gauge in ("auto", chip) and self._answers(at)]
        if not addresses:
            self._bus.close()
            raise StethoError("No battery gauge answers on I2C. If one is fitted, check SDA (GPIO 2) and SCL (GPIO 3).")
        for self._address in addresses:
            with suppress(OSError):
                if self.read():
                    return
        self._address = addresses[0]

    @property
    def chip(self) -> str:
        return _CHIPS[self._address]

    def read(self) -> Charge | None:
        """Read the battery. Returns None if the reading is not plausible for a battery."""
        word = self._word(_VOLTAGE_REGISTER)
        if self.chip == "max17048":
            volts = cell_v = word * _MAX17048_STEP_V
            percent = min(self._word(_CHARGE_REGISTER) / 256, 100.0)
        else:
            volts = (word >> 3) * _INA219_STEP_V
            # If the number of cells is not configured, it is the fewest that could give this voltage.
            cells = self._cells or min(volts // _CELL_RANGE_V[1] + 1, _MOST_CELLS)
            cell_v = volts / cells
            percent = float(np.interp(cell_v, _CURVE_V, _CURVE_PERCENT))
            if not self._cells and _SUPPLY_V[0] < volts < _SUPPLY_V[1]:
                return None
        return Charge(volts, percent) if _CELL_RANGE_V[0] < cell_v < _CELL_RANGE_V[1] else None

    def close(self) -> None:
        self._bus.close()

    def _answers(self, address: int) -> bool:
        """Select this address, and return whether a supported gauge answers there."""
        self._address = address
        try:
            self._word(_VOLTAGE_REGISTER)
        except OSError:
            return False
        with suppress(OSError):
            return self.chip == "max17048" or self._word(_MAKER_REGISTER) != _TEXAS_INSTRUMENTS
        return True

    def _word(self, register: int) -> int:
        # Both chips send the high byte first, and SMBus takes the first byte for the low one.
        return int.from_bytes(self._bus.read_word_data(self._address, register).to_bytes(2, "little"), "big")
