"""The peak count of the Ankara University phonocardiogram monitor.

Peaks are local maxima above the mean plus 1.5 standard deviations, more than 0.5 s apart, and the rate is 60 over their
mean interval. The method therefore cannot read above 120 a minute, counts S2 as well when the heart is slow, and does
not say which sound a peak is. This version differs in one way: in a long recording, it takes the mean and the deviation
of each minute separately.
"""

from array import array
from collections.abc import Iterable

import numpy as np
from scipy.signal import find_peaks

from appliance.analysis.classic.windows import RATE_HZ, SILENT, SoundWindow, WindowSplitter, build_findings
from appliance.analysis.findings import Findings
from appliance.dsp.arrays import Floats

_DEVIATIONS = 1.5
_APART_S = 0.5


class PeaksMethod:
    """Gives a rate from the peaks of the sound. It ignores any ECG."""

    def __init__(self, rate_hz: float, ecg_rate_hz: float | None = None) -> None:
        self._windows = WindowSplitter(rate_hz)
        self._peaks_s = array("d")

    def feed(self, sound: Floats, ecg: Floats | None = None) -> None:
        self._count(self._windows.feed(sound))

    def finish(self) -> Findings:
        self._count(self._windows.finish())
        return build_findings("peaks", self._windows, np.diff(self._peaks_s), len(self._peaks_s), ())

    def _count(self, windows: Iterable[SoundWindow]) -> None:
        for window in windows:
            threshold = window.sound.mean() + max(_DEVIATIONS * window.sound.std(), SILENT)
            places, _ = find_peaks(window.sound, height=threshold, distance=_APART_S * RATE_HZ + 1)
            times_s = window.start_s + places / RATE_HZ
            after_s = self._peaks_s[-1] + _APART_S if self._peaks_s else -1
            self._peaks_s.extend(times_s[window.owns(times_s) & (times_s > after_s)])
