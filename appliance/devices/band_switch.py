"""The 74HC4051 that picks one of the five analog low-pass filters."""

from gpiozero import Factory, OutputDevice

from appliance.clock import Clock
from appliance.constants import BANDS_HZ, POWER_ON_BAND_HZ
from appliance.settings.config import Pins

_SETTLE_S = 0.001  # the filters run all the time, so only the anti-aliasing capacitor has to follow


class BandSwitch:
    """Drives the 4051's three select lines and its inhibit line."""

    def __init__(self, factory: Factory, pins: Pins, clock: Clock) -> None:
        self._clock = clock
        self._input = BANDS_HZ.index(POWER_ON_BAND_HZ)
        self._inhibit = OutputDevice(pins.band_inhibit, pin_factory=factory)
        self._lines = [
            OutputDevice(pin, initial_value=bool(self._input >> bit & 1), pin_factory=factory)
            for bit, pin in enumerate((pins.band_s0, pins.band_s1, pins.band_s2))
        ]

    def is_on(self, band_hz: int) -> bool:
        return self._input == BANDS_HZ.index(band_hz)

    def select(self, band_hz: int) -> None:
        self.select_input(BANDS_HZ.index(band_hz))

    def select_input(self, number: int) -> None:
        """Connect input Y0 to Y7."""
        if number == self._input:
            return
        # The select lines change one at a time, so the switch is inhibited to keep it from connecting other inputs.
        self._inhibit.on()
        for bit, line in enumerate(self._lines):
            line.value = number >> bit & 1
        self._inhibit.off()
        self._input = number
        self._clock.sleep(_SETTLE_S)

    def close(self) -> None:
        for device in (*self._lines, self._inhibit):
            device.close()
