"""Finds text that is clipped, or that other drawing runs into."""

import numpy as np

from appliance.ui.screen.canvas import HEIGHT, WIDTH, Canvas
from appliance.ui.screen.font import SMALL
from appliance.ui.screen.render import draw


class _Spy(Canvas):
    def __init__(self):
        super().__init__()
        self.written = []

    def text(self, x, y, text, font=SMALL):
        bitmap = font.bitmap(text)
        if bitmap.any():
            inked_rows = np.flatnonzero(bitmap.any(axis=1))[-1] + 1
            assert 0 <= x <= WIDTH - bitmap.shape[1], f"{text!r} runs off the side"
            assert 0 <= y <= HEIGHT - inked_rows, f"{text!r} runs off the top or bottom"
            self.written.append((x, y, text, bitmap[:inked_rows]))
        return super().text(x, y, text, font)


def legible_text(view):
    """Return the lines of text in a view, after checking that each is whole and has a plain background."""
    spy = _Spy()
    draw(spy, view)
    for x, y, text, bitmap in spy.written:
        ground = spy.pixels[y : y + bitmap.shape[0], x : x + bitmap.shape[1]] ^ bitmap
        assert ground.all() or not ground.any(), f"something runs into {text!r}"
    return [text for _, _, text, _ in spy.written]
