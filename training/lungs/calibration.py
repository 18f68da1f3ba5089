"""Fits each lung sound's threshold, and the slope of its probability."""

import numpy as np

from appliance.analysis.features import RATE_HZ
from appliance.analysis.lungs.method import LungMethod
from appliance.analysis.lungs.model import COLUMNS, LungModel
from appliance.analysis.lungs.verdicts import score
from appliance.dsp.arrays import Floats
from training.calibration import logistic_fit
from training.corpus import CorpusRecording

_FALSE_ALARMS = {"wheeze": 0.05, "crackles": 0.025}  # the share of normal recordings that may be flagged


def calibrate(model: LungModel, chests: list[CorpusRecording]) -> list[tuple[float, float]]:
    """The slope and the threshold for each lung sound, from children whom the network never heard.

    Pass `dev`, because `train` has too few children with a finding to hold any back.
    """
    chests = [r for r in chests if not r.unclear]
    frames = [_frames(model, r.sound) for r in chests]
    normal = np.array([all(r.row[kind] == "absent" for kind in COLUMNS) for r in chests])
    fitted = []
    for kind, column in COLUMNS.items():
        scores = np.array([score(outputs, column) for outputs in frames])
        present = np.array([r.row[kind] == "present" for r in chests])
        slope, _ = logistic_fit(scores[present | normal], present[present | normal])
        fitted.append((slope, float(np.quantile(scores[normal], 1 - _FALSE_ALARMS[kind]))))
    return fitted


def _frames(model: LungModel, sound: Floats) -> Floats:
    method = LungMethod(model, RATE_HZ)
    method.feed(sound)
    return method.frames()
