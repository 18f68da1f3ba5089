"""Reduces the last seconds of sound and ECG to an outline, which is all that the screen needs of the samples.

The outline holds the lowest and the highest sample of each slice of 8 ms.
"""

from dataclasses import dataclass

import numpy as np

from appliance.constants import ECG_RATE_HZ, SOUND_RATE_HZ
from appliance.dsp.arrays import Floats

SLICE_S = 0.008  # a whole number of samples at both rates, and one column of the wave at the greatest zoom
SLICES = 2000  # 16 s, so that a frozen wave still holds ten seconds from before the menu was opened
_SOUND_BASELINE_S = 0.1  # the sound has nothing under 20 Hz, so its baseline may move quickly
_ECG_BASELINE_S = 0.6  # slow enough not to distort the T wave
_MAX_WAITING_BLOCKS = 30  # ECG blocks that may wait to be processed
_MAINS_PERIOD_S = 0.018  # between the periods of 50 and 60 Hz, so a mean over it reduces either hum by 20 dB


@dataclass(frozen=True, eq=False)
class Trace:
    """The outline of the sound and of the ECG.

    Each array has the shape (2, SLICES), and holds the lowest and the highest sample of each slice, oldest first, with
    the baseline removed.
    """

    sound: Floats
    ecg: Floats | None
    end_s: float  # the stream time at which the last slice ends


class _Outline:
    """Builds the slices of one channel."""

    def __init__(self, rate_hz: int, baseline_s: float) -> None:
        self._size = round(SLICE_S * rate_hz)
        self._smoothing = SLICE_S / baseline_s
        self._baseline: float | None = None
        self._leftover: Floats = np.zeros(0)
        # Slices are only ever appended, so a trace that has been handed out never changes.
        self._store: Floats = np.zeros((2, 2 * SLICES), np.float32)
        self._end = SLICES
        self.count = 0

    @property
    def slices(self) -> Floats:
        return self._store[:, self._end - SLICES : self._end]

    def feed(self, block: Floats) -> None:
        samples = np.concatenate((self._leftover, block)) if len(self._leftover) else block
        count = len(samples) // self._size
        self._leftover = samples[count * self._size :].copy()
        if not count:
            return
        whole, size, smoothing = samples[: count * self._size], self._size, self._smoothing
        starts = np.arange(0, len(whole), size)
        sums = np.add.reduceat(whole, starts).tolist()
        baseline = sums[0] / size if self._baseline is None else self._baseline
        baselines = []  # an exponential moving average of the slices' means
        for total in sums:
            baseline += smoothing * (total / size - baseline)
            baselines.append(baseline)
        self._baseline = baseline
        if self._end + count > self._store.shape[1]:
            room = np.empty((2, max(count, SLICES)), np.float32)
            self._store, self._end = np.concatenate((self.slices, room), axis=1), SLICES
        fresh = self._store[:, self._end : self._end + count]
        fresh[0], fresh[1] = np.minimum.reduceat(whole, starts), np.maximum.reduceat(whole, starts)
        fresh -= np.array(baselines, np.float32)
        self._end += count
        self.count += count


class TraceBuilder:
    """Turns the 8 kHz and 1 kHz streams, in blocks of any size, into a `Trace`. Its first sample is at `start_s`."""

    def __init__(self, start_s: float = 0.0) -> None:
        self._start_s = start_s
        self._sound = _Outline(SOUND_RATE_HZ, _SOUND_BASELINE_S)
        self._ecg = _Outline(ECG_RATE_HZ, _ECG_BASELINE_S)
        taps = round(_MAINS_PERIOD_S * ECG_RATE_HZ)
        self._hum_filter = np.full(taps, 1 / taps)
        self._ecg_tail: Floats | None = None
        self._ecg_waiting: list[Floats] = []  # the ECG is seldom shown, and is cheaper to process in large batches

    def feed(self, sound: Floats, ecg: Floats | None = None) -> None:
        self._sound.feed(sound)
        if ecg is not None and len(ecg):
            self._ecg_waiting.append(ecg)
            if len(self._ecg_waiting) > _MAX_WAITING_BLOCKS:
                self._outline_ecg()

    def trace(self, *, with_ecg: bool = True) -> Trace:
        if with_ecg and self._ecg_waiting:
            self._outline_ecg()
        ecg = self._ecg.slices if with_ecg and self._ecg.count else None
        return Trace(self._sound.slices, ecg, self._start_s + self._sound.count * SLICE_S)

    def _outline_ecg(self) -> None:
        """Filter the mains hum out of the waiting ECG blocks, and add them to the outline."""
        blocks, self._ecg_waiting = self._ecg_waiting, []
        kept = len(self._hum_filter) - 1
        joined = np.concatenate((np.full(kept, blocks[0][0]) if self._ecg_tail is None else self._ecg_tail, *blocks))
        self._ecg_tail = joined[-kept:]
        self._ecg.feed(np.convolve(joined, self._hum_filter, "valid"))
