"""Evenly spaced thuds, which may be S1 and S2 in turn, or each a whole beat with no S2. One reading doubles the rate.

The network decides from a few seconds, and can waver. All the thuds together say which of its readings to trust.
"""

import math

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.heart.decoder import middle
from appliance.analysis.heart.sound_table import SoundTable
from appliance.dsp.arrays import Floats

_EVEN = 0.2  # the share by which a gap may differ from the usual one
_LEAST_WITHOUT_S2 = 3
_LEAST_COMPARED = 6
_MAJORITY = 0.65
_SHAPE_BANDS = slice(0, 5)  # of the sounds' eight: up to 280 Hz, above which the breath is louder
# Thuds alternate if each differs from the next this many times as much as from the next but one. Few need more.
_SHAPE_RATIO, _GAP_RATIO, _FOR_FEW = 1.2, 1.6, 1.8
_SAME_SHAPE_DB, _SAME_GAP_S = 2.0, 0.004  # the errors of measuring one sound


def misread(sounds: SoundTable) -> NDArray[np.bool_]:
    """Which sounds end a gap that was read in the less likely way. Where neither way prevails, both are in doubt."""
    is_s1, gaps_s = sounds["is_s1"], np.diff(sounds["centre_s"], prepend=-np.inf)
    single = sounds["linked"] & is_s1 & np.append(False, is_s1[:-1])
    if np.count_nonzero(single) < _LEAST_WITHOUT_S2:
        return np.zeros(len(sounds), bool)
    even = sounds["linked"] & (np.abs(gaps_s / middle(gaps_s[single]) - 1) < _EVEN)
    s2 = ~is_s1 & even & np.append(even[1:], False)
    single, paired = single & even, s2 | np.append(False, s2[:-1])
    share = single.sum() / max(int((single | paired).sum()), 1)
    if _alternate(sounds, gaps_s, single | paired):
        share = 0
    doubted: NDArray[np.bool_] = (single & (share < _MAJORITY)) | (paired & (1 - share < _MAJORITY))
    return doubted


def _alternate(sounds: SoundTable, gaps_s: Floats, even: NDArray[np.bool_]) -> bool:
    """Whether two kinds of thud or of gap take turns. Their level does not count, since the breath sways it."""
    rows = 2 + np.flatnonzero(even[2:] & even[1:-1] & even[:-2])
    if len(rows) < _LEAST_COMPARED:
        return False
    shapes_db = sounds["sound_db"][:, _SHAPE_BANDS].astype(float)
    shapes_db -= shapes_db.mean(axis=1, keepdims=True)
    next_db, second_db = (middle(np.linalg.norm(shapes_db[rows] - shapes_db[rows - lag], axis=1)) for lag in (1, 2))
    next_s, second_s = (middle(np.abs(gaps_s[rows] - gaps_s[rows - lag])) for lag in (1, 2))
    margin = 1 + _FOR_FEW / math.sqrt(len(rows))
    by_shape = next_db > margin * _SHAPE_RATIO * max(second_db, _SAME_SHAPE_DB)
    return by_shape or next_s > margin * _GAP_RATIO * max(second_s, _SAME_GAP_S)
