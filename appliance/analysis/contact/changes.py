"""Where one heart or site gives way to another, to judge by the beats on either side."""

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.contact.lulls import Lull
from appliance.analysis.heart.sound_table import SoundTable
from appliance.dsp.arrays import Floats

_SIDE = 10  # beats to either side that are compared
_LEAST_SIDE = 3
_SURE_FIT = 0.7
_INTERRUPTION_S = 0.25
# The measures of a beat: how many columns each has, how far it drifts in one contact, and how much a step in it counts.
# The weights best part the held-back recordings from splices of them. Level follows the hand's pressure.
_MEASURES = (
    (8, 1.0, 1.3),  # the shape of S1's spectrum, in dB
    (8, 1.0, 2.3),  # and of S2's
    (8, 1.0, 2.3),  # S1 over S2
    (8, 1.0, 0.7),  # the level in diastole
    (1, 0.02, 1.0),  # the logarithm of systole's length
    (1, 0.04, 1.1),  # and of the interval
    (1, 0.5, 0.5),  # the systolic murmur's logit, within limits
)
_COLUMNS, _DRIFTS, _WEIGHTS = (np.array(values) for values in zip(*_MEASURES, strict=True))
_DRIFT = np.repeat(_DRIFTS, _COLUMNS)
_TO_MEASURES = np.repeat(np.eye(len(_MEASURES)) / _COLUMNS, _COLUMNS, axis=0)
_CHANGED_FROM, _AFTER_INTERRUPTION = 16.3, 11.8
_UNMEASURED_STEP = 1.0  # stands for a measure that one side lacks; it is about the step within one heart


def signatures(sounds: SoundTable) -> tuple[Floats, Floats]:
    """The time of each sure beat's S1, and a row of measures for the beat. Those that need a missing S2 are NaN."""
    is_s1, good = sounds["is_s1"], sounds["linked"] & (sounds["fit"] >= _SURE_FIT) & ~sounds["misread"]
    ends_lone_beat = good[1:] & is_s1[1:] & is_s1[:-1]
    in_run = ends_lone_beat[1:] & ends_lone_beat[:-1]  # a single beat with no S2 is an extra one, and is left out
    s1 = np.flatnonzero((good[1:-1] & good[2:] & ~is_s1[1:-1]) | in_run)
    has_s2 = ~is_s1[s1 + 1]
    s2, following = s1 + 1, s1 + 1 + has_s2
    times_s, sound_db = sounds["centre_s"], sounds["sound_db"].astype(float)
    shape_db = sound_db - sound_db.mean(axis=1, keepdims=True)
    if_s2 = np.where(has_s2, 1, np.nan)[:, None]
    measures = (
        shape_db[s1],
        if_s2 * shape_db[s2],
        if_s2 * (sound_db[s1] - sound_db[s2]),
        sounds["pause_db"][following],
        if_s2 * np.log(times_s[s2] - times_s[s1])[:, None],
        np.log(times_s[following] - times_s[s1])[:, None],
        if_s2 * sounds["murmur"][s2, None].clip(-3, 3),
    )
    return times_s[s1], np.hstack(measures)


def differences(beats: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Each beat that could be the first of another heart, and how far the beats from it differ from those before."""
    first = np.arange(_LEAST_SIDE, len(beats) - _LEAST_SIDE + 1)
    known = ~np.isnan(beats)
    values = np.where(known, beats, 0)
    sums = np.zeros((3, len(beats) + 1, beats.shape[1]))
    np.cumsum([known, values, values**2], axis=1, out=sums[:, 1:])
    start, stop = np.maximum(first - _SIDE, 0), np.minimum(first + _SIDE, len(beats))
    # Each of these has the side before the beat and the side from it on.
    counts, totals, squares = np.stack([sums[:, first] - sums[:, start], sums[:, stop] - sums[:, first]], axis=1)
    measured = (counts >= _LEAST_SIDE).all(axis=0)
    counts = np.where(measured, counts, np.inf)
    before, after = means = totals / counts
    scatter = (squares - totals * means).sum(axis=0) / (counts.sum(axis=0) - 2)
    steps = (after - before) ** 2 / (scatter * ((1 / counts).sum(axis=0) + 0.3) + _DRIFT**2)
    return first, np.sqrt(np.where(measured, steps, _UNMEASURED_STEP**2) @ _TO_MEASURES)


def same_heart(before: SoundTable, after: SoundTable) -> bool | None:
    """For sounds on either side of an interruption. None until there are enough of them."""
    earlier, later = signatures(before)[1][-_SIDE:], signatures(after)[1][:_SIDE]
    if min(len(earlier), len(later)) < _LEAST_SIDE:
        return None
    steps = differences(np.concatenate([earlier, later]))[1][len(earlier) - _LEAST_SIDE]
    return bool(steps @ _WEIGHTS < _AFTER_INTERRUPTION)


def changes_s(sounds: SoundTable, lulls: list[Lull]) -> list[float]:
    """The time of the first S1 after each change. After an interruption, a smaller difference is enough."""
    times_s, beats = signatures(sounds)
    if len(beats) < 2 * _LEAST_SIDE:
        return []
    needed = np.full(len(beats) + 1, _CHANGED_FROM)
    ends_s = [
        lull.end_s - 0.01 for lull in lulls if not lull.calm and max(lull.empty_s, lull.filler_s) >= _INTERRUPTION_S
    ]
    needed[np.searchsorted(times_s, ends_s)] = _AFTER_INTERRUPTION
    first, steps = differences(beats)
    excess, found = steps @ _WEIGHTS - needed[first], []
    while excess.max() > 0:
        best = int(excess.argmax())
        found.append(float(times_s[first[best]]))
        excess[max(best - _SIDE + 1, 0) : best + _SIDE] = 0
    return sorted(found)
