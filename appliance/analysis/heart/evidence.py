"""Builds the average beat, which shows the user the evidence for the murmur verdict."""

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.findings import Evidence, Phase
from appliance.analysis.heart.sound_table import PROFILE_POINTS, SoundTable
from appliance.analysis.median import fast_median
from appliance.dsp.arrays import Floats

_EVIDENCE_POINTS = 96


def average_beat(
    sounds: SoundTable, systoles: NDArray[np.intp], diastoles: NDArray[np.intp], phase: Phase | None
) -> Evidence:
    """The median beat, with the murmur's span in `phase` if there is one.

    `systoles` and `diastoles` are the rows to use. They are averaged separately, so that an uneven rhythm does not
    smear S2.
    """
    times_s, halves = sounds["centre_s"], (systoles, diastoles)
    systole_s, diastole_s = (fast_median(times_s[rows] - times_s[rows - 1]) for rows in halves)
    s2_width_s, s1_width_s = (fast_median(sounds["width_s"][rows]) for rows in halves)
    cycle_s = systole_s + diastole_s
    s2_centre_s = s1_width_s / 2 + systole_s
    shares = np.arange(PROFILE_POINTS) / PROFILE_POINTS
    known_s = np.concatenate([s1_width_s / 2 + shares * systole_s, s2_centre_s + shares * diastole_s])
    times_s = np.arange(_EVIDENCE_POINTS) / _EVIDENCE_POINTS * cycle_s

    def across_cycle(field: str) -> Floats:
        medians = [np.sort(sounds[field][rows].astype(np.float32), axis=0)[len(rows) // 2] for rows in halves]
        curve: Floats = np.interp(times_s, known_s, np.concatenate(medians), period=cycle_s)
        return curve

    s2_s = round(s2_centre_s - s2_width_s / 2, 3), round(s2_centre_s + s2_width_s / 2, 3)
    phases_s = {"systolic": (s1_width_s, s2_s[0]), "diastolic": (s2_s[1], cycle_s)}
    spans = []
    for name, (start_s, end_s) in phases_s.items():
        inside = (times_s >= start_s) & (times_s < end_s)
        if phase in (name, "both") and inside.any():
            sounding = across_cycle("sounding")[inside]
            loud_s = times_s[inside][sounding >= min(0.0, sounding.max() - 1)]
            spans.append((round(float(loud_s[0]), 3), round(min(float(loud_s[-1] + times_s[1]), end_s), 3)))
    level_db = across_cycle("level_db")
    levels = tuple((level_db - level_db.max()).round(1).tolist())
    return Evidence(levels, round(cycle_s, 3), (0.0, round(s1_width_s, 3)), s2_s, tuple(spans))
