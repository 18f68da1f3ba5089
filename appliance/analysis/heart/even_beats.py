"""Decides whether evenly spaced sounds are S1 and S2 in turn, or whole beats that have no S2.

The second reading gives twice the rate of the first. The network decides from a few seconds, and can change its mind.
Over a longer run, a statistical test shows whether two kinds of sound alternate.
"""

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.heart.sound_table import SoundTable
from appliance.analysis.median import fast_median

_EVEN_TOLERANCE = 0.2  # the share by which a spacing may differ from the usual spacing
_SHORTEST_BEAT_S = 0.27  # sounds that are closer together may be S1 and S2, however alike they are
_LONGEST_SYSTOLE_S = 0.42  # sounds that are further apart may be whole beats, however much they differ
_LEAST_WITHOUT_S2 = 3  # fewer beats with no S2 never make a sound `misread`
_MAJORITY = 0.65  # a way of reading the even spacings prevails if it has this share of them
_SHAPE_BANDS, _LEVEL_BANDS = 6, 4  # the lowest of the sounds' eight: up to 410 Hz, and up to 190 Hz
_DB_PER_S = 400  # puts the spacings on the same scale as the levels
_LEAST_ERROR_DB = 0.5
# Thresholds on `_alternation`. On `dev`, 95% of the runs of S1 alone score under the first, and no heart with both S1
# and S2 does. 98% of those runs score under the second, and 97% of the evenly spaced runs of S1 and S2 score over it.
_ALIKE_UNDER, _ALTERNATING_FROM = 1.35, 2.4
_LEAST_ALIKE, _LEAST_ALTERNATING = 16, 8  # the fewest sounds for each conclusion


def review_even_beats(sounds: SoundTable) -> None:
    """Rename every sound of a long run to S1 if they are all alike, and set `misread` for the whole table."""
    rows, spacing_s = _longest_even_run(sounds)
    alternating = np.zeros(len(sounds), bool)
    if len(rows) >= _LEAST_ALTERNATING:
        alternation = _alternation(sounds, rows)
        if alternation < _ALIKE_UNDER and len(rows) >= _LEAST_ALIKE and spacing_s >= _SHORTEST_BEAT_S:
            sounds["is_s1"][rows[0] - 1 : rows[-1] + 1] = True
        alternating[rows] = alternation > _ALTERNATING_FROM and spacing_s <= _LONGEST_SYSTOLE_S
    sounds["misread"] = _misread(sounds, alternating)


def _misread(sounds: SoundTable, alternating: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which sounds end a spacing that was read in the less common way. If neither way prevails, both are doubted."""
    is_s1 = sounds["is_s1"]
    single = sounds["linked"] & is_s1 & np.append(False, is_s1[:-1])
    if np.count_nonzero(single) < _LEAST_WITHOUT_S2:
        return np.zeros(len(sounds), bool)
    spacings_s = np.diff(sounds["centre_s"], prepend=-np.inf)
    even = sounds["linked"] & (np.abs(spacings_s / fast_median(spacings_s[single]) - 1) < _EVEN_TOLERANCE)
    s2 = ~is_s1 & even & np.append(even[1:], False)
    single = single & even
    paired = s2 | np.append(False, s2[:-1])
    single_share = 0 if (alternating & even).any() else single.sum() / max(int((single | paired).sum()), 1)
    doubted: NDArray[np.bool_] = (single & (single_share < _MAJORITY)) | (paired & (1 - single_share < _MAJORITY))
    return doubted


def _longest_even_run(sounds: SoundTable) -> tuple[NDArray[np.intp], float]:
    """The rows of the longest run of sounds with about the usual spacing, and that spacing."""
    spacings_s = np.diff(sounds["centre_s"])
    if not len(spacings_s):
        return np.zeros(0, np.intp), 0.0
    usual_s = fast_median(spacings_s)
    even = sounds["linked"][1:] & (np.abs(spacings_s - usual_s) < _EVEN_TOLERANCE * usual_s)
    breaks = np.flatnonzero(np.concatenate([[True], ~even, [True]]))
    longest = np.diff(breaks).argmax()
    return np.arange(breaks[longest] + 1, breaks[longest + 1]), usual_s


def _alternation(sounds: SoundTable, rows: NDArray[np.intp]) -> float:
    """How far the odd sounds differ from the even ones in spectrum, level and spacing, in standard errors.

    Each sound is compared with the mean of its two neighbours, which cancels the slow change of level with breathing.
    """
    spectra_db = sounds["sound_db"][rows, :_SHAPE_BANDS].astype(float)
    levels_db = spectra_db[:, :_LEVEL_BANDS].mean(axis=1)
    spacings_s = sounds["centre_s"][rows] - sounds["centre_s"][rows - 1]
    measures = np.column_stack([spectra_db - levels_db[:, None], levels_db, _DB_PER_S * spacings_s])
    before, own, after = measures[:-2], measures[1:-1], measures[2:]
    signs = (-1) ** np.arange(len(own))
    differences = signs @ (own - (before + after) / 2) / len(own)
    variances = 2 * np.mean((after - before) ** 2, axis=0) / len(rows) + _LEAST_ERROR_DB**2
    return float(np.sqrt(np.mean(differences**2 / variances)))
