"""Skips all but the start of a long gap in a file, so that its length costs no time and changes no finding."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from appliance.dsp.arrays import Floats
from appliance.formats.channel import is_constant
from appliance.formats.signals import Signals

_KEPT_S = 12  # longer than any pause of the heart, so the shortened gap is judged like the whole one


class WithoutLongGaps:
    """Reads signals with each long gap shortened to `_KEPT_S` seconds, and maps times back to the file."""

    def __init__(self, signals: Signals) -> None:
        self._signals = signals
        self._kept_s = 0.0
        self._missing_s = 0  # the length so far of a gap that reaches the end of the last block
        self._cuts_s: list[float] = [0.0]  # where time was skipped, counted in the time that was kept
        self._skipped_s: list[int] = [0]  # the total skipped, up to and including each cut

    @property
    def read_s(self) -> float:
        """How many seconds of the file have been read, including those that were skipped."""
        return self._kept_s + self._skipped_s[-1]

    @property
    def has_skipped(self) -> bool:
        return self._skipped_s[-1] > 0

    def true_time_s(self, time_s: float) -> float:
        """Convert a time in the shortened signals to the time in the file."""
        return time_s + self._skipped_s[max(bisect_right(self._cuts_s, time_s + 1e-3) - 1, 0)]

    def blocks(self) -> Iterator[tuple[Floats, Floats | None]]:
        """Yield blocks of sound and ECG, with NaN for missing samples.

        Only whole seconds that both lack are skipped.
        """
        rate_hz, ecg_rate_hz = self._signals.rate_hz, self._signals.ecg_rate_hz or 0
        for sound, ecg in self._signals.blocks(gaps=True):
            seconds = len(sound) // rate_hz
            missing = _missing_seconds(sound, rate_hz, seconds)
            if ecg is not None:
                missing &= _missing_seconds(ecg, ecg_rate_hz, seconds)
            first = 0
            for start, end in self._skips(missing):
                if start > first:
                    self._kept_s += start - first
                    ecg_kept = None if ecg is None else ecg[first * ecg_rate_hz : start * ecg_rate_hz]
                    yield sound[first * rate_hz : start * rate_hz], ecg_kept
                self._cuts_s.append(self._kept_s)
                self._skipped_s.append(self._skipped_s[-1] + end - start)
                first = end
            if len(remainder := sound[first * rate_hz :]):
                self._kept_s += len(remainder) / rate_hz
                yield remainder, None if ecg is None else ecg[first * ecg_rate_hz :]

    def _skips(self, missing: NDArray[np.bool_]) -> list[tuple[int, int]]:
        """Return the start and end, in seconds, of each interval to skip. `missing` has one flag for each second."""
        carried_s, self._missing_s = self._missing_s, 0
        skips = []
        for start, end in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).tolist():
            began = start if start > 0 else -carried_s  # a gap at the start may continue one from the last block
            if end > began + _KEPT_S:
                skips.append((max(began + _KEPT_S, 0), end))
            if end == len(missing):
                self._missing_s = end - began
        return skips


def _missing_seconds(block: Floats, rate_hz: int, seconds: int) -> NDArray[np.bool_]:
    if is_constant(block):
        return np.ones(seconds, bool)
    return np.asarray(np.isnan(block[: seconds * rate_hz]).reshape(seconds, rate_hz).all(axis=1))
