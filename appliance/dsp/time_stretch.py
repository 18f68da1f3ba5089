"""Time-stretching: plays sound at half speed without changing its pitch.

Methods that repeat pieces of the wave, such as WSOLA, turn a thump of three cycles into two thumps, which sounds like a
split heart sound. This module is a phase vocoder instead. For a factor of exactly two, it only has to double the phases
of each frame. That keeps every frequency, and moves each event twice as far from the frame's centre. All the frames
that contain a thump therefore put it in the same place, and it is heard once.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.constants import SOUND_RATE_HZ
from appliance.dsp import iir
from appliance.dsp.arrays import Floats

# The window is a Gaussian, because doubling the phases would lose the signs of another window's side lobes. Its
# standard deviation is only 5.5 ms, because a frame that contained both halves of a split sound would put a ghost
# between them. The drawback is that 30 Hz overlaps its mirror image, which adds an offset and some second harmonic.
# These three lengths are in samples.
_DEVIATION = 44
_FRAME = 384
_HOP = 24
_WINDOW = np.exp(-0.5 * ((np.arange(_FRAME) - _FRAME // 2) / _DEVIATION) ** 2)
_OUTPUT_WINDOW = _WINDOW * 2 * _HOP / (_WINDOW**2).sum()
# Doubling moves each event away from the frame's start. This factor moves the result back to the centre.
_CENTRING = (-1.0) ** np.arange(_FRAME // 2 + 1)

# Input sample n is heard at output sample 2 n + DELAY_SAMPLES.
DELAY_SAMPLES = 3 * _FRAME // 2


class HalfSpeed:
    """Takes 8 kHz sound in blocks of any length, and returns twice as many samples, without the DC offset."""

    def __init__(self) -> None:
        self._highpass = iir.Filter(iir.highpass(10, SOUND_RATE_HZ))
        self._output_highpass = iir.Filter(iir.highpass(10, SOUND_RATE_HZ))
        self._started = False
        self._input: Floats = np.zeros(_FRAME - _HOP)
        self._overlap: Floats = np.zeros(_FRAME - 2 * _HOP)
        self._output: Floats = np.zeros(2 * _HOP)

    def process(self, block: Floats) -> Floats:
        if len(block) and not self._started:
            self._highpass.settle(float(block[0]))
            self._started = True
        self._input = np.concatenate((self._input, self._highpass.process(block)))
        if len(self._input) >= _FRAME:
            self._stretch(sliding_window_view(self._input, _FRAME)[::_HOP])
        output, self._output = self._output[: 2 * len(block)], self._output[2 * len(block) :]
        return self._output_highpass.process(output)

    def _stretch(self, frames: Floats) -> None:
        spectra = np.fft.rfft(frames * _WINDOW)
        doubled = np.fft.irfft(spectra * spectra / (np.abs(spectra) + 1e-30) * _CENTRING) * _OUTPUT_WINDOW
        finished = 2 * _HOP * len(frames)
        sound = np.concatenate((self._overlap, np.zeros(finished)))
        for start, frame in zip(range(0, finished, 2 * _HOP), doubled, strict=True):
            sound[start : start + _FRAME] += frame
        self._output, self._overlap = np.concatenate((self._output, sound[:finished])), sound[finished:]
        self._input = self._input[_HOP * len(frames) :]
