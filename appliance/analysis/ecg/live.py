"""Follows the beats of the live ECG, in the same time base as the sound."""

import numpy as np

from appliance.analysis.ecg.complexes import NO_COMPLEXES, Complexes, EcgTracker
from appliance.analysis.features import FRAME_S
from appliance.analysis.network import Weights
from appliance.constants import ECG_RATE_HZ
from appliance.dsp.arrays import Floats

_FLAT = 0.01  # five steps of a 10-bit converter, whose range is 2; an amplified ECG spans a quarter of it
_MEMORY_SAMPLES = 12 * ECG_RATE_HZ  # older samples have no effect on the tracker's output


class LiveEcg:
    """An `EcgTracker` for the live stream.

    Most of the time no electrodes are attached. Once the tracker remembers only a flat line, further flat samples are
    skipped to save time.
    """

    def __init__(self, weights: Weights, kept_s: float) -> None:
        self._tracker, self._kept_s = EcgTracker(weights, ECG_RATE_HZ), kept_s
        self._samples = self._skipped = self._flat = 0
        self._last: float | None = None
        self._settled = NO_COMPLEXES

    @property
    def lead_off(self) -> bool:
        return self._tracker.lead_off

    def complexes(self) -> Complexes:
        """The beats of the last `kept_s` before the newest one. The last few are provisional."""
        if not len(latest := self._tracker.latest):
            return self._settled
        return np.concatenate([self._settled, self._in_stream_time(latest)])

    def forget(self) -> None:
        self._settled = NO_COMPLEXES

    def feed(self, ecg: Floats, end: int) -> None:
        """Take samples that end at the index `end` of the stream.

        Any samples that are missing before them become zeros.
        """
        missing = end - self._samples - len(ecg)
        if missing > ECG_RATE_HZ * FRAME_S:
            for at in range(0, missing, ECG_RATE_HZ):
                self._feed_tracker(np.zeros(min(missing - at, ECG_RATE_HZ)))
        if len(ecg):
            self._feed_tracker(ecg)

    def _feed_tracker(self, ecg: Floats) -> None:
        before = float(ecg[0]) if self._last is None else self._last
        self._last = float(ecg[-1])
        is_flat = max(ecg.max(), before) - min(ecg.min(), before) < _FLAT
        self._samples += len(ecg)
        if is_flat and self._flat >= _MEMORY_SAMPLES and self.lead_off:
            self._skipped += len(ecg)
            return
        self._flat = self._flat + len(ecg) if is_flat else 0
        if len(settled := self._in_stream_time(self._tracker.feed(ecg))):
            kept = self._settled["qrs_s"] > settled["qrs_s"][-1] - self._kept_s
            self._settled = np.concatenate([self._settled[kept], settled])

    def _in_stream_time(self, complexes: Complexes) -> Complexes:
        """Add the skipped time, which the tracker has not counted."""
        moved = complexes.copy()
        moved["qrs_s"] += self._skipped / ECG_RATE_HZ
        return moved
