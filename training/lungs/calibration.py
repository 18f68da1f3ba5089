"""Sets the score from which each lung sound is present, and the slope of its probability."""

import numpy as np
from scipy import optimize

from appliance.analysis.features import RATE_HZ
from appliance.analysis.lungs.method import LungMethod
from appliance.analysis.lungs.model import COLUMNS, LungModel
from appliance.analysis.lungs.verdicts import score
from appliance.dsp.arrays import Floats
from training.corpus import CorpusRecording

_FALSE_ALARMS = {"wheeze": 0.05, "crackles": 0.025}  # the share of normal recordings that may be given each


def calibrate(model: LungModel, chests: list[CorpusRecording]) -> list[tuple[float, float]]:
    """On children whom the network never heard. `train` has too few with a finding to hold any back, so give `dev`."""
    chests = [r for r in chests if not r.unclear]
    frames = [_frames(model, r.sound) for r in chests]
    normal = np.array([all(r.row[kind] == "absent" for kind in COLUMNS) for r in chests])
    fitted = []
    for kind, column in COLUMNS.items():
        scores = np.array([score(own, column) for own in frames])
        present = np.array([r.row[kind] == "present" for r in chests])
        slope = _slope(scores[present | normal], present[present | normal])
        fitted.append((slope, float(np.quantile(scores[normal], 1 - _FALSE_ALARMS[kind]))))
    return fitted


def _slope(scores: Floats, present: Floats) -> float:
    def log_loss(line: Floats) -> float:
        odds = line[0] * scores + line[1]
        return float(np.mean(np.logaddexp(0, odds) - present * odds))

    return float(optimize.minimize(log_loss, [1.0, 0.0]).x[0])


def _frames(model: LungModel, sound: Floats) -> Floats:
    method = LungMethod(model, RATE_HZ)
    method.feed(sound)
    return method.frames()
