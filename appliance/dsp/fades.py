"""The curve that every fade and cross-fade uses."""

import numpy as np

from appliance.dsp.arrays import Floats


def fade_in(samples: int) -> Floats:
    """A raised cosine from 0 to 1. It has no corner at either end, because a corner is heard as a tick."""
    return np.sin(np.pi / 2 * (np.arange(samples) + 0.5) / samples) ** 2
