"""Filters an ECG of any sample rate, and resamples it to 250 Hz."""

import numpy as np

from appliance.dsp import iir
from appliance.dsp.arrays import Floats

WORK_RATE_HZ = 250
_LOW_HZ, _HIGH_HZ = 0.05, 100.0  # the diagnostic band
_LOWPASS_Q = (0.5176, 0.7071, 1.9319)  # sixth-order Butterworth, so that mains harmonics do not alias onto the QRS
_NOTCH_Q = 6  # wide enough for mains that drifts, and it stops ringing in a tenth of a second
_GLITCH_RATE_HZ = 500  # from here up, no wave of the heart is as short as two samples


class EcgFilter:
    """Passes 0.05 to 100 Hz, with notches at 50 and 60 Hz. Both notches are always on, since they hardly affect a QRS.

    Output sample k belongs to the time `k / WORK_RATE_HZ - delay_s`.
    """

    def __init__(self, rate_hz: float) -> None:
        self._step = rate_hz / WORK_RATE_HZ
        self._deglitch = rate_hz >= _GLITCH_RATE_HZ
        self._smooth = iir.Filter([iir.lowpass(_HIGH_HZ, rate_hz, q) for q in _LOWPASS_Q]) if self._step > 1 else None
        notches = [iir.notch(mains_hz, WORK_RATE_HZ, _NOTCH_Q) for mains_hz in (50, 60)]
        self._band = iir.Filter([iir.highpass(_LOW_HZ, WORK_RATE_HZ), *notches])
        warped = rate_hz * np.tan(np.pi * _HIGH_HZ / rate_hz)
        self.delay_s = (  # the sum of the stages' delays at the low frequencies of a QRS
            (2 / rate_hz if self._deglitch else 0)
            + (sum(1 / q for q in _LOWPASS_Q) / (2 * warped) if self._smooth else 0)
            + 1 / (np.pi * _NOTCH_Q * 55)
        )
        self._offset: float | None = None
        self._raw: Floats = np.zeros(4)
        self._last = 0.0
        self._samples_in = self._samples_out = 0

    def process(self, ecg: Floats) -> Floats:
        if not len(ecg):
            return np.empty(0)
        block = self._repair(np.asarray(ecg, dtype=float))
        if self._smooth:
            block = self._smooth.process(block)
        first = self._samples_in - 1
        self._samples_in += len(block)
        places = np.arange(self._samples_out, int((self._samples_in - 1) / self._step) + 1) * self._step
        self._samples_out += len(places)
        trace = np.interp(places - first, np.arange(len(block) + 1), np.concatenate(([self._last], block)))
        self._last = block[-1]
        return self._band.process(trace)

    def _repair(self, block: Floats) -> Floats:
        """Remove the DC offset, which would ring for many seconds, and replace missing samples and spikes."""
        valid = np.isfinite(block)
        if self._offset is None and valid.any():
            self._offset = float(block[valid.argmax()])
        raw = np.concatenate((self._raw, block - (self._offset or 0.0)))
        if not valid.all():
            raw = raw[np.maximum.accumulate(np.where(np.isfinite(raw), np.arange(len(raw)), 0))]
        self._raw = raw[-4:].copy()
        if not self._deglitch:
            return raw[4:]
        # The median of five neighbours, by comparisons: np.median takes twenty times as long.
        a, b, c, d, e = (raw[shift : shift + len(block)] for shift in range(5))
        f, g = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
        median: Floats = np.maximum(np.minimum(f, g), np.minimum(np.maximum(f, g), e))
        return median
