"""Fits the murmur probability and the thresholds for an unknown verdict, on subjects that the network never saw."""

import numpy as np
from scipy import optimize, signal, special

from appliance.analysis.features import RATE_HZ
from appliance.analysis.heart import murmur
from appliance.analysis.model import Calibration, Model
from appliance.analysis.model_method import ModelMethod
from appliance.constants import BAND_CUTOFFS_HZ
from appliance.dsp.arrays import Floats
from training.corpus import CorpusRecording

_UNDECIDED = 0.02  # the share of normal recordings that may be called too noisy to judge
# The corpus has too few diastolic murmurs to fit a curve to. Their score is only corrected for their prevalence, which
# is higher among the training examples than among people who are examined.
_DIASTOLIC_IN_TRAINING, _DIASTOLIC_IN_PEOPLE = 0.087, 0.02
_UNNOTICED = 0.1  # the share of recordings through the 240 Hz band that may go unnoticed as narrow
_TAKEN_FOR_GATED = 0.005  # the share of ungated recordings that may be called gated


def calibrate(model: Model, held_back: list[CorpusRecording]) -> Calibration:
    rows = []
    for recording in held_back:
        if recording.systolic is None or recording.unclear is not False:
            continue
        if logits := _pooled_logits(model, recording.sound):
            rows.append((logits.systolic, logits.unclear, logits.gated, recording.systolic))
    systolic, unclear, gated, present = np.array(rows, float).T

    slope, offset = logistic_fit(systolic, present)
    alarm_from = float(special.logit(_DIASTOLIC_IN_TRAINING) - special.logit(_DIASTOLIC_IN_PEOPLE))
    band = signal.butter(2, BAND_CUTOFFS_HZ[240], fs=RATE_HZ)
    narrowed = (_pooled_logits(model, signal.lfilter(*band, r.sound)) for r in held_back[::3])
    muffled = [logits.muffled for logits in narrowed if logits]
    return Calibration(
        slope,
        offset,
        diastolic_offset=-slope * alarm_from,
        unclear_from=float(np.quantile(unclear[present == 0], 1 - _UNDECIDED)),
        muffled_from=float(np.quantile(muffled, _UNNOTICED)),
        gated_from=float(np.quantile(gated, 1 - _TAKEN_FOR_GATED)),
    )


def logistic_fit(scores: Floats, present: Floats) -> tuple[float, float]:
    """The slope and the offset of the line that best turns these scores into the log odds of `present`."""

    def log_loss(line: Floats) -> float:
        odds = line[0] * scores + line[1]
        return float(np.mean(np.logaddexp(0, odds) - present * odds))

    slope, offset = optimize.minimize(log_loss, [1.0, 0.0]).x.tolist()
    return slope, offset


def _pooled_logits(model: Model, sound: Floats) -> murmur.PooledLogits | None:
    method = ModelMethod(model, RATE_HZ)
    method.feed(sound)
    sounds, _ = method.sounds()
    return murmur.pool_logits(sounds)
