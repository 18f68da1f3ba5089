"""Sound and ECG set against each other: which gives the pulse, and which beats only the ECG shows."""

import numpy as np

from appliance.analysis.contact.lulls import Levels
from appliance.analysis.ecg.complexes import Complexes
from appliance.analysis.heart.decoder import middle
from appliance.analysis.heart.pulse import Pulse
from appliance.analysis.heart.sound_table import SoundTable
from appliance.dsp.arrays import Floats

_S1_LAG_S = (-0.05, 0.22)  # from the tip of a QRS to the middle of its S1
_TO_S2_S = 0.6
_IN_STEP_S, _IN_STEP_SHARE = 0.045, 0.5
_AUDIBLE = 0.3  # the network's probability for an S1
_SURE_FIT, _LONG = 0.85, 1.6
_ECG_COVERS = 0.5  # of the time that the sound could be counted for


def s1_lags_s(sounds: SoundTable, qrs_s: Floats) -> Floats:
    """From the last QRS to each sure S1, while the ECG lasts."""
    s1_s = sounds["centre_s"][sounds["is_s1"] & (sounds["peak"] > 0.5)]
    before = np.searchsorted(qrs_s, s1_s - _S1_LAG_S[0]) - 1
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
    heard = np.searchsorted(beats_s, qrs_s[1:] + _S1_LAG_S[0]) > np.searchsorted(beats_s, qrs_s[:-1] + 2 * _S1_LAG_S[1])
    intervals_s, complexes = np.diff(qrs_s), complexes.copy()
    complexes["blind_s"][1:] += intervals_s * (heard & (intervals_s > _LONG * middle(intervals_s)))
    for row in np.flatnonzero(sounds["calm"][1:]):
        start_s, end_s = sounds["centre_s"][row : row + 2]
        after = np.searchsorted(qrs_s, start_s)
        if (
            0 < after < len(qrs_s)
            and start_s - qrs_s[after - 1] < _TO_S2_S
            and abs(end_s - qrs_s[after]) < _S1_LAG_S[1]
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
    qrs_s = qrs_s[(qrs_s > sounds["centre_s"][0]) & (qrs_s < sounds["centre_s"][-1] - _S1_LAG_S[1])]
    missed_s = qrs_s[s1_s[np.searchsorted(s1_s, qrs_s + _S1_LAG_S[0])] > qrs_s + _S1_LAG_S[1]]
    return sum(levels.empty_share(time_s, time_s + _S1_LAG_S[1]) < 0.5 for time_s in missed_s.tolist())
