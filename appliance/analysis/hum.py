"""Removes mains hum by estimating and subtracting it.

Unlike a notch filter, this does not ring, and it leaves sound that has no hum unchanged. Only the analysis uses it.
The sound that the listener hears has its own canceller, in `dsp/listening/hum.py`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.features import RATE_HZ
from appliance.dsp.arrays import Floats

# A block of 0.1 s contains whole cycles of every harmonic of 50 and 60 Hz, so a steady spectral line keeps its phase
# from block to block. A Hann window of two blocks has a null at every other harmonic, and at DC.
_BLOCK = RATE_HZ // 10
_LINES_HZ = np.union1d(np.arange(50, 900, 50), np.arange(60, 900, 60))
_MAX_DRIFT = 0.012  # as a share of the frequency; a generator drifts this far, and a public grid far less
_MIN_WINDOWS, _KEPT_WINDOWS = 9, 60
_REACH = 8  # a line's level is averaged over this many windows on either side

_ANGLES = 2 * np.pi * np.outer(np.arange(2 * _BLOCK), _LINES_HZ) / RATE_HZ
_HANN = np.sin(np.pi * np.arange(2 * _BLOCK) / (2 * _BLOCK))[:, None] ** 2
_WAVES = (_HANN * np.exp(-1j * _ANGLES)).astype(np.complex64)


class HumRemover:
    """Removes the hum from a stream at 2 kHz. It adds no delay, because it predicts the newest hum from the past."""

    def __init__(self) -> None:
        self._sound: Floats = np.zeros(0, np.float32)  # from the start of the first window not yet measured
        self._lines = np.zeros((0, len(_LINES_HZ)), np.complex64)  # each window's complex amplitude at each line
        self._hum: Floats = np.zeros(0, np.float32)  # the predicted hum, from the next sample to the end of a block
        self._fading: Floats = np.zeros(_BLOCK, np.float32)  # the second half of the last predicted window

    def process(self, sound: Floats) -> Floats:
        self._sound = np.concatenate([self._sound, sound], dtype=np.float32)
        if (count := len(self._sound) // _BLOCK) >= 2:
            blocks = self._sound[: count * _BLOCK].reshape(count, _BLOCK)
            self._sound = self._sound[(count - 1) * _BLOCK :]
            lines = (np.concatenate([blocks[:-1], blocks[1:]], axis=1) @ _WAVES.view(np.float32)).view(np.complex64)
            self._lines = np.concatenate([self._lines[-_KEPT_WINDOWS:], lines / _BLOCK])
        missing_blocks = math.ceil((len(sound) - len(self._hum)) / _BLOCK)
        if missing_blocks > 0:
            windows = self._predict(missing_blocks + 1, ahead=math.ceil(len(self._sound) / _BLOCK))
            if len(sound) < len(self._sound) + (count - 1) * _BLOCK:  # not the stream's first samples
                windows[0, _BLOCK:] = self._fading
            self._fading = windows[-1, _BLOCK:]
            self._hum = np.concatenate([self._hum, (windows[:-1, _BLOCK:] + windows[1:, :_BLOCK]).ravel()])
        cleaned: Floats = sound - self._hum[: len(sound)]
        self._hum = self._hum[len(sound) :]
        return cleaned

    def _predict(self, count: int, ahead: int) -> Floats:
        """The predicted hum in `count` windows. The last of them is `ahead` windows after the last measured one."""
        lines, nothing = self._lines, np.zeros((count, 2 * _BLOCK), np.float32)
        if len(lines) < _MIN_WINDOWS:
            return nothing
        phases = lines / (np.abs(lines) + 1e-20)
        # A line counts as hum if its phase advances steadily, and by no more than the drift of the mains allows.
        turn = (phases[1:] * phases[:-1].conj()).mean(axis=0)
        steady = np.abs(turn) > 0.5 + 1.2 / np.sqrt(len(lines))
        steady &= np.abs(np.angle(turn)) < 2 * np.pi * _LINES_HZ * _MAX_DRIFT * _BLOCK / RATE_HZ
        if not steady.any():
            return nothing
        lines, step = lines[-(count + 3 * _REACH) :, steady], np.angle(turn[steady])
        level = _robust_mean(lines.astype(complex) * np.exp(-1j * np.outer(np.arange(len(lines)), step)))
        rows = np.arange(-count, 0) + len(lines) + ahead
        level = level.take(rows, axis=0, mode="clip") * np.exp(1j * np.outer(rows, step))
        windows: Floats = 2 * (level.astype(np.complex64) @ _WAVES[:, steady].conj().T).real
        return windows


def _robust_mean(lines: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """A running mean that gives little weight to the windows that contain a heart sound or a knock."""
    rows = np.arange(len(lines))
    first, last = np.maximum(rows - _REACH, 0), np.minimum(rows + _REACH + 1, len(lines))
    weight, sums = np.ones(lines.shape), np.zeros((2, len(lines) + 1, lines.shape[1]), complex)
    for _ in range(3):
        np.cumsum([weight * lines, weight], axis=1, out=sums[:, 1:])
        total, weights = sums[:, last] - sums[:, first]
        mean: NDArray[np.complex128] = total / weights
        error = np.abs(lines - mean) ** 2
        usual = np.sort(error, axis=0)[len(error) // 2] + 1e-30
        weight = usual / (usual + error) + 1e-6
    return mean
