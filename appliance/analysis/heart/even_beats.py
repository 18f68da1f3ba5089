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
_SHORTEST_BEAT_S = 0.27  # thuds that come faster than this are S1 and S2, however alike
_LONGEST_SYSTOLE_S = 0.42  # and thuds that come more slowly than this are whole beats, however unlike
_LEAST_WITHOUT_S2 = 3
_MAJORITY = 0.65
_SHAPE_BANDS = slice(0, 5)  # of the sounds' eight: up to 280 Hz, above which the breath is louder
_SAME_SHAPE_DB, _SAME_GAP_S = 2.0, 0.004  # the errors of measuring one sound
# Where S1 and S2 take turns, a thud differs from the next at least this many times as much as from the next but one.
# Trains of S1 alone mostly stay under it. Both were measured on `dev`.
_SHAPE_RATIO, _GAP_RATIO = 1.2, 1.6
_ALIKE_UNDER, _FOR_FEW = 0.95, 1.8  # the margins to either side of that; the second shrinks with the root of the count
_LEAST_ALTERNATING, _LEAST_ALIKE = 6, 16  # thuds


def misread(sounds: SoundTable) -> NDArray[np.bool_]:
    """Which sounds end a gap that was read in the less likely way. Where neither way prevails, both are in doubt."""
    is_s1, gaps_s = sounds["is_s1"], np.diff(sounds["centre_s"], prepend=-np.inf)
    single = sounds["linked"] & is_s1 & np.append(False, is_s1[:-1])
    has_singles = np.count_nonzero(single) >= _LEAST_WITHOUT_S2
    usual_s = middle(gaps_s[single] if has_singles else gaps_s[1:])
    even = sounds["linked"] & (np.abs(gaps_s / usual_s - 1) < _EVEN)
    s2 = ~is_s1 & even & np.append(even[1:], False)
    single, paired = single & even & has_singles, s2 | np.append(False, s2[:-1])
    even = single | paired
    rows = 2 + np.flatnonzero(even[2:] & even[1:-1] & even[:-2])

    share = single.sum() / max(int(even.sum()), 1)
    doubt_singles, doubt_pairs = share < _MAJORITY, 1 - share < _MAJORITY
    if len(rows) >= _LEAST_ALTERNATING:
        alternation = _alternation(sounds, gaps_s, rows)
        if alternation > 1 + _FOR_FEW / math.sqrt(len(rows)) and usual_s <= _LONGEST_SYSTOLE_S:
            doubt_singles, doubt_pairs = True, False
        elif alternation < _ALIKE_UNDER and len(rows) >= _LEAST_ALIKE and usual_s >= _SHORTEST_BEAT_S:
            doubt_pairs = True
    doubted: NDArray[np.bool_] = (single & doubt_singles) | (paired & doubt_pairs)
    return doubted


def _alternation(sounds: SoundTable, gaps_s: Floats, rows: NDArray[np.intp]) -> float:
    """Over 1 where two kinds of thud or of gap take turns. Their level does not count, since the breath sways it."""
    shapes_db = sounds["sound_db"][:, _SHAPE_BANDS].astype(float)
    shapes_db -= shapes_db.mean(axis=1, keepdims=True)
    next_db, second_db = (middle(np.linalg.norm(shapes_db[rows] - shapes_db[rows - lag], axis=1)) for lag in (1, 2))
    next_s, second_s = (middle(np.abs(gaps_s[rows] - gaps_s[rows - lag])) for lag in (1, 2))
    return max(
        next_db / max(second_db, _SAME_SHAPE_DB) / _SHAPE_RATIO, next_s / max(second_s, _SAME_GAP_S) / _GAP_RATIO
    )
