"""Compares the sound with the ECG: which gives the better pulse, the delay between them, and the unheard beats."""

from dataclasses import replace

import numpy as np

from appliance.analysis.contact.levels import FrameLevels
from appliance.analysis.ecg.complexes import Complexes
from appliance.analysis.findings import QRS_TO_S1_MIDDLE_S, Beat
from appliance.analysis.heart.pulse import PulseEstimate
from appliance.analysis.heart.sound_table import SoundTable
from appliance.analysis.median import fast_median
from appliance.dsp.arrays import Floats

_TO_S2_S = 0.6  # the longest delay from a QRS to its S2
_IN_STEP_S, _IN_STEP_SHARE = 0.045, 0.5  # this share of the delays must be this close to their median
_AUDIBLE = 0.3  # the probability from which an S1 counts as heard
_SURE_FIT = 0.85  # a heard beat needs this `fit` to show that the ECG missed a QRS
_LONG_RATIO = 1.6  # an interval between two QRS complexes is long if it exceeds this multiple of their median
_ECG_COVERS = 0.5  # the ECG's trusted time must be at least this share of the sound's


def s1_lags_s(sounds: SoundTable, qrs_s: Floats) -> Floats:
    """The delay of each sure S1 after its QRS, for as long as the ECG lasts."""
    s1_s = sounds["centre_s"][sounds["is_s1"] & (sounds["peak"] > 0.5)]
    before = np.searchsorted(qrs_s, s1_s - QRS_TO_S1_MIDDLE_S[0]) - 1
    inside = (before >= 0) & (before < len(qrs_s) - 1)
    lags_s: Floats = s1_s[inside] - qrs_s[before[inside]]
    return lags_s


def in_step(lags_s: Floats) -> bool:
    """Whether the delays are steady enough for the sound and the ECG to come from the same heart."""
    return len(lags_s) >= 2 and bool(np.mean(np.abs(lags_s - fast_median(lags_s)) < _IN_STEP_S) >= _IN_STEP_SHARE)


def checked_against_sound(complexes: Complexes, sounds: SoundTable) -> Complexes:
    """A copy of the complexes in which the sound has decided each long interval.

    If whole beats were heard in the interval, the ECG was unreadable there. If the sound shows a pause, it was not.
    """
    qrs_s = complexes["qrs_s"]
    if len(qrs_s) < 3:
        return complexes
    beats_s = sounds["centre_s"][:-1][(sounds["linked"] & ~sounds["is_s1"] & (sounds["fit"] > _SURE_FIT))[1:]]
    beats_before_end = np.searchsorted(beats_s, qrs_s[1:] + QRS_TO_S1_MIDDLE_S[0])
    beats_before_start = np.searchsorted(beats_s, qrs_s[:-1] + 2 * QRS_TO_S1_MIDDLE_S[1])
    intervals_s, complexes = np.diff(qrs_s), complexes.copy()
    missed_a_beat = (beats_before_end > beats_before_start) & (intervals_s > _LONG_RATIO * fast_median(intervals_s))
    complexes["blind_s"][1:] += np.where(missed_a_beat, intervals_s, 0)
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


def better_pulse(from_sound: PulseEstimate, from_ecg: PulseEstimate, sounds: SoundTable) -> PulseEstimate:
    """Choose the ECG's pulse, unless it covers too little time or is not in step with the heart that is heard."""
    if not from_ecg.found:
        return from_sound
    if not from_sound.found:
        return from_ecg
    covers = from_ecg.trusted_s >= _ECG_COVERS * from_sound.trusted_s
    return from_ecg if covers and in_step(s1_lags_s(sounds, from_ecg.cycles["end_s"])) else from_sound


def unheard_beats(sounds: SoundTable, qrs_s: Floats, levels: FrameLevels) -> int:
    """Count the QRS complexes that have no S1 although the heart was audible, from the first sound to the last."""
    s1_s = np.append(sounds["centre_s"][sounds["is_s1"] & (sounds["peak"] >= _AUDIBLE)], np.inf)
    qrs_s = qrs_s[(qrs_s > sounds["centre_s"][0]) & (qrs_s < sounds["centre_s"][-1] - QRS_TO_S1_MIDDLE_S[1])]
    missed_s = qrs_s[s1_s[np.searchsorted(s1_s, qrs_s + QRS_TO_S1_MIDDLE_S[0])] > qrs_s + QRS_TO_S1_MIDDLE_S[1]]
    return sum(levels.no_heart_share(time_s, time_s + QRS_TO_S1_MIDDLE_S[1]) < 0.5 for time_s in missed_s.tolist())


def with_qrs_delays(beats: tuple[Beat, ...], sounds: SoundTable, qrs_s: Floats, lead_s: float) -> tuple[Beat, ...]:
    """Add to each beat the delays from its QRS, which begins `lead_s` before its tip.

    The edges of a single sound are much less certain than its middle, so each sound is given the usual width of its
    kind.
    """
    if not beats:
        return beats
    s1_half_s, s2_half_s = (fast_median(sounds["width_s"][sounds["is_s1"] == is_s1]) / 2 for is_s1 in (True, False))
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
