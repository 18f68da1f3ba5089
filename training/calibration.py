"""Fits the murmur probability and the limit of noise for a verdict, on subjects that the network never saw."""

import numpy as np
from scipy import optimize, signal, special

from appliance.analysis.features import RATE_HZ
from appliance.analysis.heart import murmur
from appliance.analysis.model import Calibration, Model
from appliance.analysis.model_method import ModelMethod
from appliance.constants import BAND_CUTOFFS_HZ
from appliance.dsp.arrays import Floats
from training.corpus import CorpusRecording

_UNDECIDED = 0.02  # the share of the normal recordings that we accept being called too noisy to judge
# The corpus has too few diastolic murmurs to fit a curve on. So their score is only corrected for how much commoner
# they are among the training's examples than among people who are examined.
_DIASTOLIC_TAUGHT, _DIASTOLIC_MET = 0.087, 0.02
_UNNOTICED = 0.1  # the share of those heard through the 240 Hz band that we accept passing for wide enough
_TAKEN_FOR_GATED = 0.005  # the share of plain recordings that we accept being taken for gated ones


def calibrate(model: Model, held_back: list[CorpusRecording]) -> Calibration:
    rows = []
    for recording in held_back:
        if recording.systolic is None or recording.unclear is not False:
            continue
        if logits := _pooled_logits(model, recording.sound):
            rows.append((logits.systolic, logits.unclear, logits.gated, recording.systolic))
    systolic, unclear, gated, present = np.array(rows, float).T

    def log_loss(line: Floats) -> float:
        scores = line[0] * systolic + line[1]
        return float(np.mean(np.logaddexp(0, scores) - present * scores))

    slope, offset = optimize.minimize(log_loss, [1.0, 0.0]).x.tolist()
    alarm_from = float(special.logit(_DIASTOLIC_TAUGHT) - special.logit(_DIASTOLIC_MET))
    band = signal.butter(2, BAND_CUTOFFS_HZ[240], fs=RATE_HZ)
    narrow = [
        logits.muffled for r in held_back[::3] if (logits := _pooled_logits(model, signal.lfilter(*band, r.sound)))
    ]
    unclear_from, muffled_from = np.quantile(unclear[present == 0], 1 - _UNDECIDED), np.quantile(narrow, _UNNOTICED)
    limits = unclear_from, muffled_from, np.quantile(gated, 1 - _TAKEN_FOR_GATED)
    return Calibration(slope, offset, -slope * alarm_from, *map(float, limits))


def _pooled_logits(model: Model, sound: Floats) -> murmur.PooledLogits | None:
    method = ModelMethod(model, RATE_HZ)
    method.feed(sound)
    return murmur.pool_logits(method.sounds()[0])
