"""The screen's 128x64 pixels, and the primitives for drawing on them."""

import math
from collections.abc import Callable, Hashable

import numpy as np

from appliance.ui.screen.font import SMALL, Bitmap, Font

WIDTH, HEIGHT = 128, 64
LINE = 9  # pixels from one line of small text to the next
LINE_S = 1.6  # the time to read a line: it holds about five words, and slow readers manage three words a second


class Canvas:
    """One frame that is being drawn. Text inverts the pixels under it, so it also shows on a filled box."""

    def __init__(self, cache: dict[Hashable, Bitmap] | None = None) -> None:
        """Start a blank frame. `cache` is where `reuse` keeps a part of the picture from one frame to the next."""
        self.pixels: Bitmap = np.zeros((HEIGHT, WIDTH), bool)
        self._cache = {} if cache is None else cache

    def reuse(self, key: Hashable, rows: int, draw: Callable[[], None]) -> None:
        """Fill the top `rows` rows, which must still be blank, from the cache or else by calling `draw`.

        `key` must include everything that the picture in those rows depends on.
        """
        if (known := self._cache.get(key)) is not None:
            self.pixels[:rows] = known
            return
        draw()
        self._cache.clear()
        self._cache[key] = self.pixels[:rows].copy()

    def fill(self, x: int, y: int, width: int, height: int, ink: bool = True) -> None:
        self.pixels[y : y + height, x : x + width] = ink

    def plate(self, x: int, y: int, width: int, height: int) -> None:
        """Draw a filled box with rounded corners."""
        self.fill(x + 1, y, width - 2, height)
        self.fill(x, y + 1, width, height - 2)

    def frame(self, x: int, y: int, width: int, height: int) -> None:
        """Draw the outline of a box with rounded corners, and clear its inside."""
        self.plate(x, y, width, height)
        self.fill(x + 1, y + 1, width - 2, height - 2, ink=False)

    def bar(self, x: int, y: int, width: int, height: int, share: float) -> None:
        """Draw a progress bar that is filled to `share`, from 0 to 1."""
        self.frame(x, y, width, height)
        self.fill(x + 2, y + 2, round((width - 4) * min(max(share, 0.0), 1.0)), height - 4)

    def stamp(self, x: int, y: int, bitmap: Bitmap) -> None:
        """Invert the pixels under the bitmap's ink.

        Whatever crosses an edge of the screen is cut off, so that an overlong translation cannot crash the daemon.
        """
        height, width = bitmap.shape
        if 0 <= x <= WIDTH - width and 0 <= y <= HEIGHT - height:
            self.pixels[y : y + height, x : x + width] ^= bitmap
            return
        bitmap = bitmap[max(-y, 0) : max(HEIGHT - y, 0), max(-x, 0) : max(WIDTH - x, 0)]
        x, y = max(x, 0), max(y, 0)
        self.pixels[y : y + bitmap.shape[0], x : x + bitmap.shape[1]] ^= bitmap

    def text(self, x: int, y: int, text: str, font: Font = SMALL) -> int:
        """Draw text that is known to fit, and return the x just past it."""
        bitmap = font.bitmap(text)
        self.stamp(x, y, bitmap)
        return x + int(bitmap.shape[1])

    def text_right(self, right: int, y: int, text: str, font: Font = SMALL) -> int:
        """Draw text that ends just before `right`, and return the x at which it begins."""
        x = right - font.width(text)
        self.text(x, y, text, font)
        return x

    def text_centred(self, x: int, y: int, width: int, text: str, font: Font = SMALL) -> None:
        self.text(x + (width - font.width(text)) // 2, y, text, font)

    def paragraph(self, x: int, y: int, width: int, lines: int, text: str, elapsed_s: float) -> None:
        """Draw any text in a box. What does not fit is shown a page at a time, with dots where more follows."""
        lines = max(lines, 1)
        wrapped = SMALL.wrap(text, width)
        more = False
        if len(wrapped) > lines:
            wrapped = SMALL.wrap(text, width - SMALL.width("…") - 1)
            pages = math.ceil(len(wrapped) / lines)
            page = int(elapsed_s / (LINE_S * lines)) % pages
            wrapped = wrapped[page * lines : (page + 1) * lines]
            more = page < pages - 1
        for row, line in enumerate(wrapped):
            self.text(x, y + row * LINE, line.removesuffix(".") + "…" if more and row == lines - 1 else line)
