"""Simulates the printed board's TCA9534, and what is wired to its pins."""

from collections.abc import Callable, Sequence

_PULLED_UP = 0b0010_0000  # the output lines' levels while their pins are inputs: only the dim backlight is on
_LINES = ("speaker_on", "headphones_on", "backlight_dim", "backlight_bright", "test_loop")
_FIRST_OUTPUT_BIT = 3
_INPUT, _OUTPUT, _INVERSION, _DIRECTION = range(4)  # the registers


class Tca9534:
    """The I/O expander. Set `charger`, `headphones` and `power_button` to change its inputs."""

    address = 0x20

    def __init__(self, on_change: Callable[[], None] = lambda: None) -> None:
        self.charger = self.headphones = self.power_button = False
        self.shorted = 0  # a mask of the pins that are held low
        self._on_change = on_change
        self._registers = bytearray(b"\x00\xff\x00\xff")

    def reset(self) -> None:
        self.write(_DIRECTION, [0xFF])
        self.write(_OUTPUT, [0xFF])

    def line(self, name: str) -> bool:
        """Whether the output line with this name, one of `_LINES`, is high."""
        return bool(self._levels() >> (_FIRST_OUTPUT_BIT + _LINES.index(name)) & 1)

    def read(self, register: int, count: int) -> bytes:
        self._registers[_INPUT] = self._levels() ^ self._registers[_INVERSION]
        return bytes([self._registers[register & 3]]) * count

    def write(self, register: int, values: Sequence[int]) -> None:
        self._registers[register & 3] = values[-1]
        self._on_change()

    def _levels(self) -> int:
        """The levels of the eight pins, as bits. The charger's and the power button's are low when active."""
        outside = _PULLED_UP | (not self.charger) | self.headphones << 1 | (not self.power_button) << 2
        _, driven, _, inputs = self._registers
        return (outside & inputs | driven & ~inputs) & ~self.shorted
