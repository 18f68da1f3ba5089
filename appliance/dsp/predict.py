"""Linear prediction, which carries a signal across a gap of a few milliseconds."""

import numpy as np

from appliance.dsp.arrays import Floats

_ORDER = 16


def continued(past: Floats, count: int) -> Floats:
    """Predict the next `count` samples by Burg's method. Its model is always stable, so they cannot blow up."""
    level = past.mean()
    forward = backward = past - level
    model = np.ones(1)
    negligible = 1e-9 * (forward @ forward) + 1e-30  # keeps a pure tone from being fitted down to its rounding errors
    for _ in range(_ORDER):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward + negligible)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        model = np.append(model, 0.0)
        model = model + reflection * model[::-1]
    weights = -model[:0:-1]
    signal = np.concatenate((past[-_ORDER:] - level, np.zeros(count)))
    for at in range(count):
        signal[_ORDER + at] = weights @ signal[at : at + _ORDER]
    predicted: Floats = signal[_ORDER:] + level
    return predicted
