"""Resamples a stream from any rate to the 2 kHz that the networks use."""

from functools import cache

import numpy as np
import soxr

from appliance.analysis.features import HOP, RATE_HZ
from appliance.dsp.arrays import Floats

# With a window of 40 output samples, the response is flat to 860 Hz, and 86 dB down for whatever would alias below
# that.
_KAISER_BETA = 8.6


class Resampler:
    """Resamples one stream to 2 kHz.

    Whole multiples of 2 kHz are decimated here, because soxr delays the sound by half a second, which is too long for
    the live rate. Other rates go through soxr.
    """

    def __init__(self, rate_hz: float) -> None:
        self._factor = int(rate_hz // RATE_HZ)
        self._soxr = soxr.ResampleStream(rate_hz, RATE_HZ, 1, quality="MQ") if rate_hz % RATE_HZ else None
        self._waiting: Floats = np.zeros(self._factor * HOP // 2, np.float32)
        self._offset: float | None = None

    def process(self, sound: Floats, *, last: bool = False) -> Floats:
        """Resample the next piece. Pass `last` with the final piece, to flush the filter."""
        # The filters start from zero, and would ring at the step up to a DC offset.
        if self._offset is None and len(sound):
            self._offset = float(sound[0])
        sound = (sound - (self._offset or 0.0)).astype(np.float32, copy=False)
        if self._soxr:
            resampled: Floats = self._soxr.resample_chunk(sound, last=last)
            return resampled
        return sound if self._factor == 1 else self._decimate(sound, last)

    def _decimate(self, sound: Floats, last: bool) -> Floats:
        block = self._factor * HOP
        sound = np.concatenate([self._waiting, sound])
        if last:
            sound = np.append(sound, np.full(block // 2, sound[-1]))
        count = len(sound) // block
        blocks, self._waiting = sound[: count * block].reshape(count, block), sound[max(count - 1, 0) * block :]
        taps = _taps(self._factor)
        decimated: Floats = (blocks[:-1] @ taps[:block] + blocks[1:] @ taps[block:]).ravel()
        return decimated


@cache
def _taps(factor: int) -> Floats:
    """The low-pass filter as a matrix that maps two blocks of input to one hop of output."""
    length = factor * HOP + 1
    kernel = np.sinc((np.arange(length) - length // 2) / factor) * np.kaiser(length, _KAISER_BETA)
    taps = np.zeros((2 * factor * HOP, HOP), np.float32)
    for column in range(HOP):
        taps[column * factor :][:length, column] = kernel / kernel.sum()
    return taps
