"""Classifies the rhythm from the intervals between beats, with a small network in which each beat is a frame."""

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.findings import Rhythm
from appliance.analysis.model import EARLY, FIBRILLATING, sigmoid
from appliance.analysis.network import Network, Weights
from appliance.dsp.arrays import Floats

# One row for each cycle, from one beat to the next.
CYCLE = np.dtype(
    [
        ("end_s", np.float64),  # the S1 or QRS that ends it
        ("interval_s", np.float32),  # 0 where it cannot be trusted
        ("second_s", np.float32),  # the same interval timed from S2 to S2, or 0
        ("odd", np.float32),  # the beat that ends it has a wide QRS, or is early and has no S2
        ("calm", bool),  # any beat within the cycle would surely have been noticed
    ]
)
Cycles = NDArray[np.void]
INPUTS = 8

_NEIGHBOURS = np.arange(-6, 7)
_LEAST_CYCLES = 3
_FOR_FIBRILLATION = 7  # the fewest cycles that can show that there is no pattern
_STEADY = 0.12  # an extra beat or fibrillation always changes an interval by more than this share
_EPISODE = 40  # cycles, about half a minute
_FIBRILLATING_FROM, _EPISODE_FROM = 0.5, 0.85  # the mean probability over all cycles, or over one episode
# An ECG times each beat exactly and shows which beats are ventricular, so its threshold is lower. By sound, frequent
# extra beats resemble fibrillation, so the threshold is higher if there are any.
_BY_ECG_FROM, _WITH_EXTRA_BEATS_FROM = 0.4, 0.7
_EARLY_FROM, _ONE_EARLY_FROM = 0.6, 0.97  # the probability needed for each of several extra beats, or for a single one
_EARLY_SHARE = 0.01  # one or two extra beats in a long recording are not reported


def local_median_s(intervals_s: Floats) -> Floats:
    """The median of each interval's neighbours."""
    count = len(intervals_s)
    mirrored = np.abs((np.arange(count)[:, None] + _NEIGHBOURS + count - 1) % max(2 * count - 2, 1) - count + 1)
    pace: Floats = np.sort(intervals_s[mirrored], axis=1)[:, len(_NEIGHBOURS) // 2]
    return pace


def is_shorter_than_next(intervals_s: Floats) -> NDArray[np.bool_]:
    """Which intervals are clearly shorter than the next, as an extra beat's is."""
    early: NDArray[np.bool_] = intervals_s < (1 - _STEADY) * np.append(intervals_s[1:], 0)
    return early


def rhythm_input(cycles: Cycles, by_ecg: bool) -> Floats:
    """The network's input as (cycles, INPUTS). At least one cycle must have a trusted interval."""
    known = cycles["interval_s"] > 0
    first_s, second_s = cycles["interval_s"][known], cycles["second_s"][known]
    # The mean of two neighbours stays constant through bigeminy, where a plain median would jump from short to long.
    usual_s = local_median_s((first_s + np.append(first_s[1:2] if len(first_s) > 1 else first_s, first_s[:-1])) / 2)
    first, second = (np.log(np.where(each_s > 0, each_s, first_s) / usual_s) for each_s in (first_s, second_s))
    inputs = np.zeros((len(cycles), INPUTS), np.float32)
    inputs[known] = np.column_stack(
        [
            np.arcsinh(12 * first),
            np.arcsinh(12 * second),
            np.arcsinh(12 * (first - second)),
            np.log(usual_s / 0.7),
            second_s > 0,
            2 * cycles["odd"][known],
            np.ones(len(first)),  # the cycle is known
            np.full(len(first), float(by_ecg)),
        ]
    )
    return inputs


def classify_rhythm(weights: Weights, cycles: Cycles, by_ecg: bool) -> Rhythm | None:
    """The kind of rhythm, or None if there are too few trusted cycles to tell."""
    known = cycles["interval_s"] > 0
    if known.sum() < _LEAST_CYCLES:
        return None
    intervals_s = cycles["interval_s"][known]
    if np.abs(intervals_s[1:] / intervals_s[:-1] - 1).max() < _STEADY and cycles["odd"][known].max() < 0.5:
        return "regular"  # this covers most hearts, at a tenth of the network's cost
    logits, _ = Network(weights).feed(rhythm_input(cycles, by_ecg), 0)
    probabilities = sigmoid(logits[known])
    early, fibrillating = probabilities[:, EARLY], probabilities[:, FIBRILLATING]
    worst_episode = 0.0
    if len(early) > _EPISODE:
        worst_episode = np.convolve(fibrillating, np.ones(_EPISODE), "valid").max() / _EPISODE
    count = np.count_nonzero(early > _EARLY_FROM)
    has_extra_beats = count >= _EARLY_SHARE * len(early) and (count >= 2 or early.max() > _ONE_EARLY_FROM)
    if by_ecg:
        threshold = _BY_ECG_FROM
    elif has_extra_beats:
        threshold = _WITH_EXTRA_BEATS_FROM
    else:
        threshold = _FIBRILLATING_FROM
    if fibrillating.mean() > threshold or worst_episode > _EPISODE_FROM:
        return "irregular" if len(early) >= _FOR_FIBRILLATION else None
    return "extra beats" if has_extra_beats else "regular"
