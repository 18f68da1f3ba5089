"""Where noise leaves the sounds in doubt, the ECG says where to listen for them."""

import numpy as np

from appliance.analysis.features import FRAME_S
from appliance.analysis.heart.decoder import middle
from appliance.analysis.model import DIASTOLE, NO_HEART, S1, S2, SYSTOLE
from appliance.dsp.arrays import Floats

_LEAST_BEATS = 4
_CLEAR = 0.85  # the mean probability of a beat's likeliest states, above which the ECG can add nothing
_LOCKED = 4.0  # standard errors by which S1 or S2 must stand out of the average beat
_S2_LOCKED = 2.5  # and S2 by itself, or none is expected
# In frames from the tip of the QRS to the middle of S1, and from there to the middle of S2.
_S1_LAGS, _SYSTOLES = range(0, 8), range(8, 23)
_HALF_WIDTH = 2.7
_LOW_BANDS = slice(0, 8)  # up to 190 Hz


def guided(probability: Floats, bands_db: Floats, qrs_s: Floats) -> Floats:
    """The states' probabilities, with those of doubtful beats drawn toward the average beat.

    Nothing changes unless the sound keeps time with this ECG. Times are from the first frame.
    """
    qrs = qrs_s[(qrs_s > -_SYSTOLES[-1] * FRAME_S) & (qrs_s < len(probability) * FRAME_S)] / FRAME_S
    if len(qrs) < _LEAST_BEATS or _plain(probability, qrs):
        return probability
    frames = np.arange(len(probability)) + 0.5
    beat = np.maximum(np.searchsorted(qrs, frames + _HALF_WIDTH) - 1, 0)
    period = middle(np.diff(qrs))
    level_db = bands_db[:, _LOW_BANDS].mean(axis=1)
    loud = np.tanh((level_db - middle(level_db)) / (2 * level_db.std() + 1e-6))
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
    has_s2 = later.max() - middle(usual) >= _S2_LOCKED * error
    for state, middle_lag in ((S1, s1_lag), (S2, s2_lag))[: 1 + has_s2]:
        expected[:, state] = np.clip((_HALF_WIDTH + 1 - np.abs(lag - middle_lag)) / 2, 0, 1)
    pause = np.where((lag > s1_lag) & (lag < s2_lag), SYSTOLE, DIASTOLE)
    expected[np.arange(len(lag)), pause] = np.maximum(1 - expected.sum(axis=1), 0)
    agreement = np.bincount(beat, probability[:, :NO_HEART].max(axis=1)) / np.maximum(np.bincount(beat), 1)
    swapped = probability[expected[:, S1] > 0.9, S2].sum() > probability[expected[:, S1] > 0.9, S1].sum()
    doubtful = ((agreement[beat] < _CLEAR) | swapped) & (lag > -_HALF_WIDTH - 1) & (lag < 2 * period)
    heard = probability[:, [S2, DIASTOLE, S1, SYSTOLE, NO_HEART]] if swapped else probability
    mixed = (heard + 0.1) * (expected + 0.01)
    result: Floats = np.where(doubtful[:, None], mixed / mixed.sum(axis=1, keepdims=True), probability)
    return result


def _plain(probability: Floats, qrs: Floats) -> bool:
    """Whether a sure S1 follows every QRS, as it nearly always does. The last may be too near the end to say."""
    rows = qrs[(qrs >= 0) & (qrs < len(probability) - _S1_LAGS.stop)].astype(int)[:, None] + _S1_LAGS
    return bool((probability[rows, S1].max(axis=1) > _CLEAR).all())
