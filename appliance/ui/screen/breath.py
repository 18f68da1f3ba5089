"""Turns the trace into a plot of the breath's loudness, for lung mode."""

import numpy as np

from appliance.ui.screen.canvas import WIDTH
from appliance.ui.screen.trace import SLICE_S, SLICES, Trace
from appliance.ui.screen.wave import Wave

_ZOOM = 12  # slices per column: 12 s across the screen, which holds two slow breaths
# The plot's range, relative to the ADC's full scale. It is fixed, so that left and right can be compared.
_QUIET_DB, _LOUD_DB = -54.0, -6.0


def breath_wave(trace: Trace, columns: int = WIDTH) -> Wave:
    """Return the loudness of the breath as a filled curve.

    The swing within one 8 ms slice is mostly due to the breath, which is higher in pitch than the heart. Each column
    takes a low quantile of its slices' swings, which removes the heartbeats.
    """
    end = SLICES - round(trace.end_s / SLICE_S) % _ZOOM
    low, high = trace.sound[:, end - columns * _ZOOM : end]
    swing = np.sort((high - low).reshape(columns, _ZOOM), axis=1)[:, _ZOOM // 3]
    level = (20 * np.log10(swing / 2 + 1e-9) - _QUIET_DB) / (_LOUD_DB - _QUIET_DB)
    return Wave(np.array((np.zeros(columns), level)))
