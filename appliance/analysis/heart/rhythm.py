"""The kind of rhythm, from the beats' intervals. A small network reads them, with a beat for a frame."""

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.findings import Rhythm
from appliance.analysis.model import EARLY, FIBRILLATING, sigmoid
from appliance.analysis.network import Network, Weights
from appliance.dsp.arrays import Floats

CYCLE = np.dtype(
    [
        ("end_s", np.float64),  # the S1 or QRS that ends it
        ("interval_s", np.float32),  # 0 where it cannot be trusted
        ("second_s", np.float32),  # the same two beats timed by their S2, or 0
        ("odd", np.float32),  # the beat that ends it has a wide QRS, or is early and has no S2
        ("calm", bool),  # a beat within it would surely have been noticed
    ]
)
Cycles = NDArray[np.void]
INPUTS = 8

_NEIGHBOURS = np.arange(-6, 7)
_LEAST_CYCLES = 3
_FOR_FIBRILLATION = 7  # cycles; fewer cannot show that there is no pattern
_STEADY = 0.12  # no extra beat is so little early, and fibrillation is never so even
_EPISODE = 40  # cycles, about half a minute
_FIBRILLATING_FROM, _EPISODE_FROM = 0.5, 0.85
# An ECG times each beat exactly and shows which are ventricular. By sound, many extra beats pass for fibrillation.
_BY_ECG_FROM, _OVER_HEARD_EXTRA_BEATS = 0.4, 0.7
_EARLY_FROM, _ONE_EARLY_FROM = 0.6, 0.97
_EARLY_SHARE = 0.01  # a long recording is not marked for a stray beat or two


def pace_s(intervals_s: Floats) -> Floats:
    """The median of each interval's neighbours."""
    count = len(intervals_s)
    mirrored = np.abs((np.arange(count)[:, None] + _NEIGHBOURS + count - 1) % max(2 * count - 2, 1) - count + 1)
    pace: Floats = np.sort(intervals_s[mirrored], axis=1)[:, len(_NEIGHBOURS) // 2]
    return pace


def ends_early(intervals_s: Floats) -> NDArray[np.bool_]:
    """Which intervals are plainly shorter than the next. A beat on time that lacks its S2 is no sign of anything."""
    early: NDArray[np.bool_] = intervals_s < (1 - _STEADY) * np.append(intervals_s[1:], 0)
    return early


def rhythm_input(cycles: Cycles, by_ecg: bool) -> Floats:
    """(cycles, INPUTS). At least one must have an interval."""
    known = cycles["interval_s"] > 0
    first_s, second_s = cycles["interval_s"][known], cycles["second_s"][known]
    # A mean of two neighbours holds still through bigeminy, where the median would jump from short to long.
    usual_s = pace_s((first_s + np.append(first_s[1:2] if len(first_s) > 1 else first_s, first_s[:-1])) / 2)
    first, second = (np.log(np.where(each_s > 0, each_s, first_s) / usual_s) for each_s in (first_s, second_s))
    inputs = np.zeros((len(cycles), INPUTS), np.float32)
    columns = np.arcsinh(12 * first), np.arcsinh(12 * second), np.arcsinh(12 * (first - second)), np.log(usual_s / 0.7)
    inputs[known] = np.column_stack(
        [*columns, second_s > 0, 2 * cycles["odd"][known], np.ones((len(first), 2)) * (1, by_ecg)]
    )
    return inputs


def name_rhythm(weights: Weights, cycles: Cycles, by_ecg: bool) -> Rhythm | None:
    known = cycles["interval_s"] > 0
    if known.sum() < _LEAST_CYCLES:
        return None
    intervals_s = cycles["interval_s"][known]
    if np.abs(intervals_s[1:] / intervals_s[:-1] - 1).max() < _STEADY and cycles["odd"][known].max() < 0.5:
        return "regular"  # most hearts, at a tenth of the cost
    shares = sigmoid(Network(weights).feed(rhythm_input(cycles, by_ecg), 0)[0][known])
    early, fibrillating = shares[:, EARLY], shares[:, FIBRILLATING]
    episode = len(early) > _EPISODE and np.convolve(fibrillating, np.ones(_EPISODE), "valid").max() / _EPISODE
    count = np.count_nonzero(early > _EARLY_FROM)
    has_extra_beats = count >= _EARLY_SHARE * len(early) and (count >= 2 or early.max() > _ONE_EARLY_FROM)
    least = _BY_ECG_FROM if by_ecg else _OVER_HEARD_EXTRA_BEATS if has_extra_beats else _FIBRILLATING_FROM
    if fibrillating.mean() > least or episode > _EPISODE_FROM:
        return "irregular" if len(early) >= _FOR_FIBRILLATION else None
    return "extra beats" if has_extra_beats else "regular"
