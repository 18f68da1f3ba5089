"""Resamples the 8 kHz stream to a sound card's rate, by a ratio that may change with every block."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.dsp.arrays import Floats
from appliance.dsp.interp import interp_real

# A windowed sinc makes six points from each sample, and the output is interpolated linearly between those points. The
# response is flat to 2.8 kHz, and the images of a 1 kHz tone are 60 dB down.
_POINTS = 6
_TAPS = 12
DELAY_SAMPLES = _TAPS // 2

_offsets = np.arange(_TAPS)[:, None] - (DELAY_SAMPLES - 1) - np.arange(_POINTS) / _POINTS
_KERNEL = np.sinc(_offsets) * np.i0(6.5 * np.sqrt(1 - (_offsets / DELAY_SAMPLES) ** 2))
_KERNEL /= _KERNEL.sum(axis=0)


class Upsampler:
    """A streaming resampler that also multiplies its output by `gain`."""

    def __init__(self, gain: float = 1.0) -> None:
        self._kernel = gain * _KERNEL
        self._next = float(_POINTS)  # the next output's position, in points from the start of the last input sample
        self._sound: Floats = np.zeros(_TAPS)  # the end of the last block, and then room for the next
        self._make_room(0)

    def process(self, block: Floats, ratio: float) -> Floats:
        """Return about `ratio` output samples for each sample of the block."""
        length = len(block)
        if _TAPS + length > len(self._sound):
            self._make_room(length)
        self._sound[_TAPS : _TAPS + length] = block
        points = self._rows[: length + 1].dot(self._kernel).ravel()
        self._sound[:_TAPS] = self._sound[length : length + _TAPS]
        step = _POINTS / ratio
        count = max(math.ceil((len(points) - 1 - self._next) / step), 0)
        places = np.arange(self._next, self._next + (count - 0.5) * step, step)
        self._next += count * step - _POINTS * length
        return interp_real(places, self._point_indices[: len(points)], points)

    def _make_room(self, length: int) -> None:
        self._sound = sound = np.concatenate((self._sound[:_TAPS], np.zeros(length)))
        self._rows = sliding_window_view(sound, _TAPS)
        self._point_indices = np.arange(_POINTS * (length + 1.0))
