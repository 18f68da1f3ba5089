"""Uses the ECG to place the heart sounds where noise leaves them in doubt."""

import numpy as np

from appliance.analysis.features import FRAME_S
from appliance.analysis.median import fast_median
from appliance.analysis.model import DIASTOLE, NO_HEART, S1, S2, SYSTOLE
from appliance.dsp.arrays import Floats

_LEAST_BEATS = 4
_CLEAR = 0.85  # if a beat's likeliest states have a higher mean probability, the ECG can add nothing
_LOCKED = 4.0  # standard errors by which S1 or S2 must stand out of the average beat
_S2_LOCKED = 2.5  # the same for S2 by itself; below this, no S2 is expected
# In frames from the tip of the QRS to the middle of S1, and from there to the middle of S2.
_S1_LAGS, _SYSTOLES = range(0, 8), range(8, 23)
_HALF_WIDTH = 2.7  # half the length of an expected heart sound, in frames
_LOW_BANDS = slice(0, 8)  # up to 190 Hz


def guided_by_ecg(probability: Floats, bands_db: Floats, qrs_s: Floats) -> Floats:
    """The states' probabilities, with those of doubtful beats pulled towards the average beat.

    Nothing changes unless the sound keeps time with this ECG. `qrs_s` is counted from the first frame.
    """
    qrs = qrs_s[(qrs_s > -_SYSTOLES[-1] * FRAME_S) & (qrs_s < len(probability) * FRAME_S)] / FRAME_S
    if len(qrs) < _LEAST_BEATS or _has_clear_s1s(probability, qrs):
        return probability
    frames = np.arange(len(probability)) + 0.5
    beat = np.maximum(np.searchsorted(qrs, frames + _HALF_WIDTH) - 1, 0)
    period = fast_median(np.diff(qrs))
    level_db = bands_db[:, _LOW_BANDS].mean(axis=1)
    loud = np.tanh((level_db - fast_median(level_db)) / (2 * level_db.std() + 1e-6))
    # Align the beats on their QRS and average them, to find the usual delays of S1 and S2.
    rows = (loud + probability[:, S1] + probability[:, S2]).take(
        qrs.astype(int)[:, None] + np.arange(min(int(period), 50)), mode="clip"
    )
    usual = np.convolve(rows.mean(axis=0) - rows.mean(), (0.25, 0.5, 0.25), "same")
    s1_lag = int(usual[: _S1_LAGS.stop].argmax())
    later = usual[s1_lag + _SYSTOLES.start : min(s1_lag + _SYSTOLES.stop, int(0.75 * period))]
    error = rows.std() / np.sqrt(len(qrs))
    if not len(later) or max(usual[s1_lag], later.max()) < _LOCKED * error:
        return probability
    s2_lag = s1_lag + _SYSTOLES.start + int(later.argmax())

    lag = frames - qrs[beat]
    expected = np.zeros_like(probability)
    has_s2 = later.max() - fast_median(usual) >= _S2_LOCKED * error
    sound_lags = {S1: s1_lag, S2: s2_lag} if has_s2 else {S1: s1_lag}
    for state, middle_lag in sound_lags.items():
        expected[:, state] = np.clip((_HALF_WIDTH + 1 - np.abs(lag - middle_lag)) / 2, 0, 1)
    phase = np.where((lag > s1_lag) & (lag < s2_lag), SYSTOLE, DIASTOLE)
    expected[np.arange(len(lag)), phase] = np.maximum(1 - expected.sum(axis=1), 0)
    agreement = np.bincount(beat, probability[:, :NO_HEART].max(axis=1)) / np.maximum(np.bincount(beat), 1)
    # The network may have mistaken S1 for S2, and S2 for S1.
    swapped = probability[expected[:, S1] > 0.9, S2].sum() > probability[expected[:, S1] > 0.9, S1].sum()
    doubtful = ((agreement[beat] < _CLEAR) | swapped) & (lag > -_HALF_WIDTH - 1) & (lag < 2 * period)
    heard = probability[:, [S2, DIASTOLE, S1, SYSTOLE, NO_HEART]] if swapped else probability
    mixed = (heard + 0.1) * (expected + 0.01)
    result: Floats = np.where(doubtful[:, None], mixed / mixed.sum(axis=1, keepdims=True), probability)
    return result


def _has_clear_s1s(probability: Floats, qrs: Floats) -> bool:
    """Whether a sure S1 follows every QRS, as it nearly always does. A QRS too near the end is not checked."""
    rows = qrs[(qrs >= 0) & (qrs < len(probability) - _S1_LAGS.stop)].astype(int)[:, None] + _S1_LAGS
    return bool((probability[rows, S1].max(axis=1) > _CLEAR).all())
