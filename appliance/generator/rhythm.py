"""Plans when each beat happens, and how long its parts last."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from appliance.dsp.arrays import Floats

# For each heart rate, the seconds from the middle of S1 to the middle of S2. From 44 to 163 bpm these are the medians
# of the labelled training recordings. The first and last values are extrapolated.
_SYSTOLE_S = {30: 0.40, 44: 0.365, 60: 0.33, 72: 0.30, 91: 0.27, 108: 0.244, 127: 0.22, 163: 0.184, 220: 0.135}
_S1_S, _S2_S = 0.11, 0.08  # their durations at 72 bpm
_BREATH_S = 4.0
_COUPLING = 0.68  # an extra beat comes after this share of the usual interval

RhythmKind = Literal["regular", "fibrillation", "extra beats"]


@dataclass(frozen=True, slots=True)
class Cycle:
    """One beat. Times are seconds from the first sample."""

    qrs_s: float  # the onset of the QRS complex
    s1_s: float
    s1_end_s: float
    s2_s: float
    s2_end_s: float
    next_s1_s: float
    time_scale: float  # how long this heart's events last, relative to those of a heart at 72 bpm
    breath: float  # 1 while breathing in, -1 while breathing out
    filling: float  # the interval before this beat, relative to the mean interval
    early: bool = False  # an extra beat, from a ventricle


def plan(bpm: float, seconds: float, rhythm: RhythmKind, rng: np.random.Generator) -> list[Cycle]:
    """The fewest whole beats that fill `seconds`. The last beat ends where the first would recur in a loop."""
    period_s = 60 / bpm
    count = math.ceil(seconds / period_s - 1e-9)
    systole_s = float(np.interp(bpm, list(_SYSTOLE_S), list(_SYSTOLE_S.values())))
    time_scale = min((systole_s / _SYSTOLE_S[72]) ** 0.8, 1.1)
    s1_duration_s, s2_duration_s = _S1_S * time_scale, _S2_S * time_scale
    to_s2_s = systole_s + (s1_duration_s - s2_duration_s) / 2
    sounds_s = to_s2_s + s2_duration_s  # from the start of S1 to the end of S2
    first_s1_s = min(0.6 * (period_s - sounds_s), 0.3)

    breaths = max(1, round(count * period_s / _BREATH_S))  # a whole number, so that the loop has no seam
    breath = np.sin(2 * np.pi * (breaths * np.arange(count) / count + rng.random()))
    if rhythm == "fibrillation":
        # The AV node passes no beat until it has recovered, and then passes one at a random time.
        shortest_s = max(0.6 * period_s, sounds_s + 0.04)
        spare = np.clip(rng.gamma(3, 1 / 3, count), 0.1, 2.2)
    else:
        # Breathing in speeds the heart up. Only diastole varies, so a fast heart is steadier.
        shortest_s = sounds_s
        spare = 1 - 0.05 * breath + 0.02 * rng.standard_normal(count)
    # The last beat whose S1 is complete if the loop is cut at `seconds`.
    last_heard = math.floor((seconds - first_s1_s - s1_duration_s) / period_s)
    intervals_s = shortest_s + (period_s - shortest_s) * _scaled_to_mean_one(spare, last_heard)
    early = _early_beats(count, last_heard, rng) if rhythm == "extra beats" else set()
    for beat in early:
        # The sinus node keeps its time, so the pause makes up for the early start.
        ahead_s = intervals_s[beat - 1] - max(_COUPLING * period_s, sounds_s + 0.03)
        intervals_s[beat - 1 : beat + 1] += (-ahead_s, ahead_s)

    onsets_s = first_s1_s + np.concatenate(([0], np.cumsum(intervals_s)))
    filling = np.roll(intervals_s, 1) / period_s
    s2_s = onsets_s[:-1] + to_s2_s * filling**0.1  # a fuller ventricle takes longer to empty
    qrs_lead_s = 0.03 + 0.02 * time_scale  # S1 follows the onset of the QRS by 40 to 60 ms
    rows = np.column_stack(
        (
            onsets_s[:-1] - qrs_lead_s,
            onsets_s[:-1],
            onsets_s[:-1] + s1_duration_s,
            s2_s,
            s2_s + s2_duration_s,
            onsets_s[1:],
            np.full(count, time_scale),
            breath,
            filling,
        )
    )
    return [replace(Cycle(*row), early=beat in early) for beat, row in enumerate(rows.tolist())]


def _early_beats(count: int, last_heard: int, rng: np.random.Generator) -> set[int]:
    """Choose every third to fifth beat as an extra beat. None is at the cut, where it would change the mean rate."""
    candidates = set((np.cumsum(rng.integers(3, 6, count)) - 1).tolist())
    allowed = set(range(count)) - {last_heard, last_heard + 1}
    return candidates & allowed


def _scaled_to_mean_one(values: Floats, split: int) -> Floats:
    """Scale the values before `split` and those after it separately, each to a mean of 1.

    The heart rate is then exact both in the whole loop and in the loop cut to the requested length.
    """
    return np.concatenate([part / part.mean() for part in np.split(values, [split]) if len(part)])
