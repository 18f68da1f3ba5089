"""Finds where the heart or the site changes, by comparing the beats before and after each possible point."""

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.contact.quiet_intervals import QuietInterval
from appliance.analysis.heart.sound_table import SoundTable
from appliance.dsp.arrays import Floats

_SIDE_BEATS = 10  # this many beats on either side are compared
_MIN_SIDE_BEATS = 3
_SURE_FIT = 0.7  # a beat with a lower `fit` is not compared
_INTERRUPTION_S = 0.25  # this much filler, or this long with no heart, counts as an interruption
# Each measure of a beat has a number of columns, its usual drift within one contact, and the weight of a step in it.
# The weights are those that best separate the held-back recordings from splices of them. The overall level is not a
# measure, because it follows the pressure of the hand.
_MEASURES = (
    (8, 1.0, 1.3),  # the shape of S1's spectrum, in dB
    (8, 1.0, 2.3),  # the shape of S2's spectrum
    (8, 1.0, 2.3),  # the spectrum of S1 relative to that of S2
    (8, 1.0, 0.7),  # the level in diastole
    (1, 0.02, 1.0),  # the logarithm of systole's length
    (1, 0.04, 1.1),  # the logarithm of the beat's interval
    (1, 0.5, 0.5),  # the systolic murmur's logit, within limits
)
_COLUMNS, _DRIFTS, _WEIGHTS = (np.array(values) for values in zip(*_MEASURES, strict=True))
_DRIFT = np.repeat(_DRIFTS, _COLUMNS)
_TO_MEASURES = np.repeat(np.eye(len(_MEASURES)) / _COLUMNS, _COLUMNS, axis=0)
_CHANGE_THRESHOLD, _THRESHOLD_AFTER_INTERRUPTION = 16.3, 11.8  # on the weighted sum of the measures' steps
_UNMEASURED_STEP = 1.0  # used for a measure that one side lacks; it is about the usual step within one heart


def signatures(sounds: SoundTable) -> tuple[Floats, Floats]:
    """The time of each trusted beat's S1, and a row of `_MEASURES` for the beat.

    Measures that need an S2 are NaN for a beat that has none.
    """
    is_s1 = sounds["is_s1"]
    good = sounds["linked"] & (sounds["fit"] >= _SURE_FIT) & ~sounds["misread"]
    ends_lone_beat = good[1:] & is_s1[1:] & is_s1[:-1]
    in_run = ends_lone_beat[1:] & ends_lone_beat[:-1]  # a single beat with no S2 is an extra beat, and is left out
    s1 = np.flatnonzero((good[1:-1] & good[2:] & ~is_s1[1:-1]) | in_run)
    has_s2 = ~is_s1[s1 + 1]
    s2 = s1 + 1
    following = np.where(has_s2, s1 + 2, s1 + 1)  # the next S1
    times_s, sound_db = sounds["centre_s"], sounds["sound_db"].astype(float)
    shape_db = sound_db - sound_db.mean(axis=1, keepdims=True)
    nan_without_s2 = np.where(has_s2, 1, np.nan)[:, None]
    measures = (
        shape_db[s1],
        nan_without_s2 * shape_db[s2],
        nan_without_s2 * (sound_db[s1] - sound_db[s2]),
        sounds["phase_db"][following],
        nan_without_s2 * np.log(times_s[s2] - times_s[s1])[:, None],
        np.log(times_s[following] - times_s[s1])[:, None],
        nan_without_s2 * sounds["murmur"][s2, None].clip(-3, 3),
    )
    return times_s[s1], np.hstack(measures)


def differences(beats: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The rows that could be the first beat of another heart, and for each the step in every measure.

    A step is the difference between the means before and after that beat, in units of the scatter and the drift.
    """
    first = np.arange(_MIN_SIDE_BEATS, len(beats) - _MIN_SIDE_BEATS + 1)
    known = ~np.isnan(beats)
    values = np.where(known, beats, 0)
    sums = np.zeros((3, len(beats) + 1, beats.shape[1]))
    np.cumsum([known, values, values**2], axis=1, out=sums[:, 1:])
    start, stop = np.maximum(first - _SIDE_BEATS, 0), np.minimum(first + _SIDE_BEATS, len(beats))
    # The first axis of each of these selects the side: before the beat, or from the beat on.
    counts, totals, squares = np.stack([sums[:, first] - sums[:, start], sums[:, stop] - sums[:, first]], axis=1)
    measured = (counts >= _MIN_SIDE_BEATS).all(axis=0)
    counts = np.where(measured, counts, np.inf)
    before, after = means = totals / counts
    scatter = (squares - totals * means).sum(axis=0) / (counts.sum(axis=0) - 2)
    steps = (after - before) ** 2 / (scatter * ((1 / counts).sum(axis=0) + 0.3) + _DRIFT**2)
    return first, np.sqrt(np.where(measured, steps, _UNMEASURED_STEP**2) @ _TO_MEASURES)


def same_heart(before: SoundTable, after: SoundTable) -> bool | None:
    """Whether the sounds before and after an interruption are of one heart. None until there are enough beats."""
    _, earlier = signatures(before)
    _, later = signatures(after)
    earlier, later = earlier[-_SIDE_BEATS:], later[:_SIDE_BEATS]
    if min(len(earlier), len(later)) < _MIN_SIDE_BEATS:
        return None
    _, steps = differences(np.concatenate([earlier, later]))
    return bool(steps[len(earlier) - _MIN_SIDE_BEATS] @ _WEIGHTS < _THRESHOLD_AFTER_INTERRUPTION)


def changes_s(sounds: SoundTable, quiet_intervals: list[QuietInterval]) -> list[float]:
    """The time of the first S1 after each change. After an interruption, a smaller difference is enough."""
    times_s, beats = signatures(sounds)
    if len(beats) < 2 * _MIN_SIDE_BEATS:
        return []
    needed = np.full(len(beats) + 1, _CHANGE_THRESHOLD)
    ends_s = [
        quiet.end_s - 0.01
        for quiet in quiet_intervals
        if not quiet.calm and max(quiet.no_heart_s, quiet.filler_s) >= _INTERRUPTION_S
    ]
    needed[np.searchsorted(times_s, ends_s)] = _THRESHOLD_AFTER_INTERRUPTION
    first, steps = differences(beats)
    excess = steps @ _WEIGHTS - needed[first]
    found = []
    while excess.max() > 0:
        best = int(excess.argmax())
        found.append(float(times_s[first[best]]))
        excess[max(best - _SIDE_BEATS + 1, 0) : best + _SIDE_BEATS] = 0
    return sorted(found)
