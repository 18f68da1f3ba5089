"""Waits for edges on the kernel's GPIO character device, which also debounces them.

lgpio would do this with a thread that wakes 2,000 times a second. The layouts are those of linux/gpio.h, version 2.
"""

import fcntl
import os
import select
import struct
import threading
from collections.abc import Callable, Sequence

_GET_LINE, _GET_VALUES = 0xC250B407, 0xC010B40E
_INPUT, _RISING, _FALLING, _PULL_UP = 1 << 2, 1 << 4, 1 << 5, 1 << 8
_DEBOUNCE, _FELL = 3, 2  # GPIO_V2_LINE_ATTR_ID_DEBOUNCE and GPIO_V2_LINE_EVENT_FALLING_EDGE
# struct gpio_v2_line_request: the pins and the consumer's name; the flags and the number of attributes; the first
# attribute's id, value and line mask; the number of lines; and the file descriptor that the kernel returns.
_REQUEST = struct.Struct("=64I32s QI20x I4xI4xQ216x I24x i")
_VALUES = struct.Struct("=QQ")
_EVENT = struct.Struct("=8xII32x")  # the kind of edge, and the pin


class EdgeWatcher:
    """Pulls the pins up, and calls `on_change(pin, is_low)` from its own thread.

    A failure to start raises OSError. An error that ends the thread later is stored in `failure`.
    """

    def __init__(self, chip: int, pins: Sequence[int], bounce_s: float, on_change: Callable[[int, bool], None]) -> None:
        self._pins, self._on_change, self._all_lines_mask = pins, on_change, (1 << len(pins)) - 1
        offsets = (*pins, *[0] * (64 - len(pins)))
        settings = (_INPUT | _RISING | _FALLING | _PULL_UP, 1, _DEBOUNCE, round(1e6 * bounce_s), self._all_lines_mask)
        request = bytearray(_REQUEST.pack(*offsets, b"stetho", *settings, len(pins), 0))
        device = os.open(f"/dev/gpiochip{chip}", os.O_RDWR)
        try:
            fcntl.ioctl(device, _GET_LINE, request)
        finally:
            os.close(device)
        self._lines: int = _REQUEST.unpack(request)[-1]
        self.failure: Exception | None = None
        self._stop_reader, self._stop_writer = os.pipe()
        self._thread = threading.Thread(target=self._watch, name="buttons", daemon=True)
        self._thread.start()

    def low(self) -> list[int]:
        """The pins that are low now."""
        levels, _ = _VALUES.unpack(fcntl.ioctl(self._lines, _GET_VALUES, _VALUES.pack(0, self._all_lines_mask)))
        return [pin for place, pin in enumerate(self._pins) if not levels >> place & 1]

    def close(self) -> None:
        os.close(self._stop_writer)
        self._thread.join()
        os.close(self._stop_reader)
        os.close(self._lines)

    def _watch(self) -> None:
        try:
            while self._stop_reader not in select.select([self._lines, self._stop_reader], [], [])[0]:
                for edge, pin in _EVENT.iter_unpack(os.read(self._lines, 16 * _EVENT.size)):
                    self._on_change(pin, edge == _FELL)
        except Exception as error:
            self.failure = error
