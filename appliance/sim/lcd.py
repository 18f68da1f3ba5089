"""Simulates an LCD with an ST7567, UC1701X or ST7565R controller."""

import threading

import numpy as np
from PIL import Image

_COLUMNS, _PAGES = 132, 9  # the size of the controller's memory; a page is eight rows of pixels
_WITH_ARGUMENT = (0x81, 0xF8)  # the commands that a second byte follows: contrast and booster ratio


class LcdController:
    """Takes SPI bytes and the data/command line, and works out what the panel shows."""

    def __init__(self, driver: str = "st7567") -> None:
        # The glass is wired to 128 of the controller's 132 segment outputs, from right to left.
        self._left_segment = 131 if driver == "st7565" else 127
        self._lock = threading.Lock()
        self._memory = np.zeros((_PAGES, _COLUMNS), np.uint8)
        self.data_bytes = 0
        self.reset()

    def reset(self) -> None:
        self._page = self._column = self._start_line = self._power = 0
        self._on = self._inverse = self._all_on = self._segments_reversed = self._commons_reversed = False
        self._awaits_argument = False

    def receive(self, data: bytes, is_data: bool) -> None:
        with self._lock:
            if is_data:
                fits = np.frombuffer(data[: max(_COLUMNS - self._column, 0)], np.uint8)
                self._memory[self._page, self._column : self._column + len(fits)] = fits
                self._column += len(fits)
                self.data_bytes += len(data)
            else:
                for code in data:
                    self._run_command(code)

    def picture(self) -> Image.Image:
        """What the panel shows, as an image in mode "1" in which a set pixel is dark."""
        with self._lock:
            pixels = np.unpackbits(self._memory[:8], axis=0, bitorder="little").astype(bool)
        if self._segments_reversed:
            pixels = pixels[:, ::-1]
        pixels = pixels[:, self._left_segment :: -1][:, :128]
        pixels = np.roll(pixels, -self._start_line, axis=0)
        if self._commons_reversed:
            pixels = pixels[::-1]
        driven = self._on and self._power == 0b111  # booster, regulator and follower
        return Image.fromarray(((pixels ^ self._inverse) | self._all_on) & driven)

    def _run_command(self, code: int) -> None:
        flag = bool(code & 1)
        if self._awaits_argument or code in _WITH_ARGUMENT:
            self._awaits_argument = not self._awaits_argument
        elif code <= 0x0F:  # the column's low four bits
            self._column = self._column & 0xF0 | code
        elif code <= 0x1F:  # the column's high four bits
            self._column = self._column & 0x0F | (code & 0x0F) << 4
        elif code & 0xF8 == 0x28:
            self._power = code & 7
        elif code & 0xC0 == 0x40:
            self._start_line = code & 0x3F
        elif code & 0xFE == 0xA0:
            self._segments_reversed = flag
        elif code & 0xFE == 0xA4:
            self._all_on = flag
        elif code & 0xFE == 0xA6:
            self._inverse = flag
        elif code & 0xFE == 0xAE:
            self._on = flag
        elif code & 0xF0 == 0xB0:
            self._page = min(code & 0x0F, _PAGES - 1)
        elif code & 0xF0 == 0xC0:
            self._commons_reversed = bool(code & 8)
        elif code == 0xE2:
            self.reset()
