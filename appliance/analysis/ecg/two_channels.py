"""Sound and ECG set against each other: which gives the pulse, how they keep time, and which beats are not heard."""

from dataclasses import replace

import numpy as np

from appliance.analysis.contact.lulls import Levels
from appliance.analysis.ecg.complexes import Complexes
from appliance.analysis.findings import QRS_TO_S1_MIDDLE_S, Beat
from appliance.analysis.heart.decoder import middle
from appliance.analysis.heart.pulse import Pulse
from appliance.analysis.heart.sound_table import SoundTable
from appliance.dsp.arrays import Floats

_TO_S2_S = 0.6
_IN_STEP_S, _IN_STEP_SHARE = 0.045, 0.5
_AUDIBLE = 0.3  # the network's probability for an S1
_SURE_FIT, _LONG = 0.85, 1.6
_ECG_COVERS = 0.5  # of the time that the sound could be counted for


def s1_lags_s(sounds: SoundTable, qrs_s: Floats) -> Floats:
    """From the last QRS to each sure S1, while the ECG lasts."""
    s1_s = sounds["centre_s"][sounds["is_s1"] & (sounds["peak"] > 0.5)]
    before = np.searchsorted(qrs_s, s1_s - QRS_TO_S1_MIDDLE_S[0]) - 1
    inside = (before >= 0) & (before < len(qrs_s) - 1)
    lags_s: Floats = s1_s[inside] - qrs_s[before[inside]]
    return lags_s


def in_step(lags_s: Floats) -> bool:
    return len(lags_s) >= 2 and bool(np.mean(np.abs(lags_s - middle(lags_s)) < _IN_STEP_S) >= _IN_STEP_SHARE)


def checked(complexes: Complexes, sounds: SoundTable) -> Complexes:
    """The sound settles a long interval: the ECG was blind if whole beats were heard, and not if the heart paused."""
    qrs_s = complexes["qrs_s"]
    if len(qrs_s) < 3:
        return complexes
    beats_s = sounds["centre_s"][:-1][(sounds["linked"] & ~sounds["is_s1"] & (sounds["fit"] > _SURE_FIT))[1:]]
    heard = np.searchsorted(beats_s, qrs_s[1:] + QRS_TO_S1_MIDDLE_S[0]) > np.searchsorted(
        beats_s, qrs_s[:-1] + 2 * QRS_TO_S1_MIDDLE_S[1]
    )
    intervals_s, complexes = np.diff(qrs_s), complexes.copy()
    complexes["blind_s"][1:] += intervals_s * (heard & (intervals_s > _LONG * middle(intervals_s)))
    for row in np.flatnonzero(sounds["calm"][1:]):
        start_s, end_s = sounds["centre_s"][row : row + 2]
        after = np.searchsorted(qrs_s, start_s)
        if (
            0 < after < len(qrs_s)
            and start_s - qrs_s[after - 1] < _TO_S2_S
            and abs(end_s - qrs_s[after]) < QRS_TO_S1_MIDDLE_S[1]
        ):
            complexes["blind_s"][after] = 0
    return complexes


def better(heard: Pulse, from_ecg: Pulse, sounds: SoundTable) -> Pulse:
    """The ECG's pulse, unless it covers too little, or is not that of the heart which is heard."""
    if not from_ecg.found:
        return heard
    if not heard.found:
        return from_ecg
    covers = from_ecg.sure_s >= _ECG_COVERS * heard.sure_s
    return from_ecg if covers and in_step(s1_lags_s(sounds, from_ecg.cycles["end_s"])) else heard


def unheard_beats(sounds: SoundTable, qrs_s: Floats, levels: Levels) -> int:
    """The QRS complexes between the first sound and the last that have no S1, although the heart could be heard."""
    s1_s = np.append(sounds["centre_s"][sounds["is_s1"] & (sounds["peak"] >= _AUDIBLE)], np.inf)
    qrs_s = qrs_s[(qrs_s > sounds["centre_s"][0]) & (qrs_s < sounds["centre_s"][-1] - QRS_TO_S1_MIDDLE_S[1])]
    missed_s = qrs_s[s1_s[np.searchsorted(s1_s, qrs_s + QRS_TO_S1_MIDDLE_S[0])] > qrs_s + QRS_TO_S1_MIDDLE_S[1]]
    return sum(levels.empty_share(time_s, time_s + QRS_TO_S1_MIDDLE_S[1]) < 0.5 for time_s in missed_s.tolist())


def timed_beats(beats: tuple[Beat, ...], sounds: SoundTable, qrs_s: Floats, lead_s: float) -> tuple[Beat, ...]:
    """The beats with the times from their QRS, which begins `lead_s` before its tip.

    A single sound's edges are much less certain than its middle, so each is given the usual width of its kind.
    """
    if not beats:
        return beats
    s1_half_s, s2_half_s = (middle(sounds["width_s"][sounds["is_s1"] == is_s1]) / 2 for is_s1 in (True, False))
    starts_s = np.array([beat.start_s for beat in beats])
    lags_s = starts_s - np.append(-np.inf, qrs_s)[np.searchsorted(qrs_s, starts_s - QRS_TO_S1_MIDDLE_S[0])]
    return tuple(
        replace(
            beat,
            qrs_to_s1_s=round(lead_s + lag_s - s1_half_s, 3),
            qrs_to_s2_s=round(lead_s + lag_s + beat.systole_s - s2_half_s, 3),
        )
        if lag_s <= QRS_TO_S1_MIDDLE_S[1]
        else beat
        for beat, lag_s in zip(beats, lags_s.tolist(), strict=True)
    )
