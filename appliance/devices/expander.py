"""The driver for the printed board's TCA9534 I/O expander, which carries the slow signals that have no header pin."""

import threading
from typing import Literal, NamedTuple

from appliance.devices.i2c import OpenI2c

ADDRESS = 0x20
BITS = {
    "charger_n": 0, "headphones": 1, "button_power_n": 2,
    "speaker_on": 3, "headphones_on": 4, "backlight_dim": 5, "backlight_bright": 6, "test_loop": 7,
}  # fmt: skip
_INPUT_REGISTER, _OUTPUT_REGISTER, _DIRECTION_REGISTER = 0, 1, 3
_INPUT_PINS = 0b111

OutputLine = Literal["speaker_on", "headphones_on", "backlight_dim", "backlight_bright", "test_loop"]


class ExpanderInputs(NamedTuple):
    """The expander's inputs: whether the charger and headphones are plugged in, and the power button is down."""

    charger: bool
    headphones: bool
    power_button: bool


class Expander:
    """Reads and drives the expander's pins. Any thread may use it.

    A failure of the bus raises OSError. The next call of `sense` restores any outputs that were not written.
    """

    def __init__(self, open_i2c: OpenI2c) -> None:
        self._bus = open_i2c()
        self._lock = threading.Lock()
        self._outputs = 1 << BITS["backlight_dim"]  # the levels that the pull resistors give at power-up
        self._is_set_up = False

    def sense(self) -> ExpanderInputs:
        """Read the inputs, and set the chip up again if its outputs are not as they should be."""
        with self._lock:
            levels = self._bus.read_byte_data(ADDRESS, _INPUT_REGISTER)
            # The input register also shows the output pins, which reveals a chip that a brown-out has reset.
            if not self._is_set_up or levels & ~_INPUT_PINS != self._outputs:
                self._write_all()
        charger_n, headphones, button_n = (bool(levels >> bit & 1) for bit in range(3))
        return ExpanderInputs(not charger_n, headphones, not button_n)

    def drive(self, levels: dict[OutputLine, bool]) -> None:
        with self._lock:
            before = self._outputs
            for line, level in levels.items():
                mask = 1 << BITS[line]
                self._outputs = self._outputs | mask if level else self._outputs & ~mask
            if self._outputs != before:
                self._write_all()

    def stuck_lines(self) -> list[str]:
        """The outputs whose pins are not at the levels that they are driven to."""
        with self._lock:
            self._write_all()
            wrong = (self._bus.read_byte_data(ADDRESS, _INPUT_REGISTER) & ~_INPUT_PINS) ^ self._outputs
        return [line for line, bit in BITS.items() if wrong >> bit & 1]

    def close(self) -> None:
        """Close the bus, and leave the outputs as they are."""
        self._bus.close()

    def _write_all(self) -> None:
        # The levels are written before the directions. They are all high after a reset, which would switch on both
        # amplifiers.
        self._bus.write_byte_data(ADDRESS, _OUTPUT_REGISTER, self._outputs)
        self._bus.write_byte_data(ADDRESS, _DIRECTION_REGISTER, _INPUT_PINS)
        self._is_set_up = True
