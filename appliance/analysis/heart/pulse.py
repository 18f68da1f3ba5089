"""Estimates the rate, the rhythm and the pauses. The same rules serve for heart sounds and for an ECG's complexes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.contact.quiet_intervals import LONGEST_PAUSE_S
from appliance.analysis.ecg.complexes import BLIND_S, Complexes
from appliance.analysis.findings import Beat, RateSource, Reason, Rhythm, Sound
from appliance.analysis.heart.rhythm import CYCLE, Cycles, classify_rhythm, is_shorter_than_next, local_median_s
from appliance.analysis.heart.sound_table import SoundTable, lacks_s2
from appliance.analysis.median import fast_median
from appliance.analysis.network import Weights
from appliance.dsp.arrays import Floats

_SHORTEST_S = 0.18
_RATE_BPM = (19, 250)  # a heart at 20 a minute may measure a little under 20
# How sure the network must be of a beat. A beat that keeps the pace of its neighbours needs less than one that breaks
# it, because the break may be a missed or a false beat. These were chosen on the held-back subjects.
_SURE_ON_PACE, _SURE_OFF_PACE = 0.6, 0.85
# The mean confidence that a rate needs. The second applies if trusted beats fill less than half of the time.
_SURE_OVERALL, _SURE_IF_PATCHY = 0.78, 0.88
_OFF_PACE = 0.2  # an interval that differs from its neighbours by this share breaks the pace
_DOUBT_RATIO = 15  # a beat is among the surest if its doubt is at most this many times that of the surer third
_COMPENSATION_TOLERANCE = 0.12  # in cycles; after a ventricular extra beat, the next normal beat comes on time
# An extra beat may be too faint to detect, and would then look like a dropped beat. The network still gives it some
# probability, so a long interval is trusted only if it has few stray frames.
_LONG_RATIO, _MOST_STRAY = 1.5, 0.5
_ENOUGH_S, _ENOUGH_SHARE = 4.0, 0.3  # trusted beats must fill this long, or this share of a short sound
_DROPPED_RATIO = 1.75  # an interval this much longer than its neighbours lacks a beat; breathing never does that
PAUSE_S = 2.4  # an interval of this length that is also long for its neighbours is a pause in any rhythm
_SURE_QRS, _SURE_ECG = 0.6, 0.85  # the confidence needed for one QRS, and on average for a rate


@dataclass(frozen=True)
class PulseEstimate:
    """The beats of one source, with their rate. `with_rhythm` adds the rhythm and the pause."""

    cycles: Cycles
    source: RateSource
    rate_bpm: float | None = None
    out_of_range: Reason | None = None  # the beats are trusted, but are too slow or too fast
    trusted_s: float = 0.0  # the time that trusted beats fill
    confidence: float = 0.0  # the mean over the trusted beats, from 0 to 1
    rhythm: Rhythm | None = None
    pause_s: float | None = None

    @property
    def found(self) -> bool:
        """Whether there are enough trusted beats for a rate, even if that rate is out of range."""
        return bool(self.rate_bpm or self.out_of_range)

    @property
    def irregular(self) -> bool:
        return self.rhythm in ("extra beats", "irregular") or self.pause_s is not None


def _intervals(sounds: SoundTable) -> tuple[Floats, Floats, Floats]:
    """For each sound: the interval since the last sound of its kind, the confidence in it, and its stray frames."""
    is_s1, linked, whole, peak = sounds["is_s1"], sounds["linked"], sounds["whole"], sounds["peak"]
    rows = np.arange(len(sounds))
    after_no_s2 = is_s1 & is_s1[rows - 1]
    between = np.where(after_no_s2, rows, rows - 1)  # the sound within the interval, if there is one
    start = between - 1
    valid = (start >= 0) & linked & linked[between] & whole & whole[start] & (is_s1[start] == is_s1)
    valid &= ~sounds["misread"] & ~sounds["misread"][between]
    fit = np.where(sounds["calm"], np.maximum(sounds["fit"], peak), sounds["fit"])
    sure = valid * (np.minimum(fit, fit[between]) + np.minimum(peak, peak[start])) / 2
    stray = sounds["stray"] + np.where(after_no_s2, 0, sounds["stray"][between])
    return sounds["centre_s"] - sounds["centre_s"][start], sure, stray


def _keeps_pace(ratio: Floats, is_s1: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which intervals match their neighbours, or are an early beat and the long interval that compensates for it."""
    keeps: NDArray[np.bool_] = np.abs(ratio - 1) < _OFF_PACE
    s1 = np.flatnonzero(is_s1)
    early, following = s1[:-1], s1[1:]
    compensated = (ratio[early] < ratio[following]) & (
        np.abs(ratio[early] + ratio[following] - 2) < _COMPENSATION_TOLERANCE
    )
    keeps[early[compensated]] = keeps[following[compensated]] = True
    return keeps


def _trusted_intervals(sounds: SoundTable, interval_s: Floats, sure: Floats, stray: Floats) -> NDArray[np.intp]:
    """The rows whose intervals can be trusted, given the results of `_intervals`."""
    rows = np.flatnonzero((sure > 0) & (interval_s >= _SHORTEST_S))
    if len(rows) < 2:
        return rows
    ratio = interval_s[rows] / local_median_s(interval_s[rows])
    kept = sure[rows] >= np.where(_keeps_pace(ratio, sounds["is_s1"][rows]), _SURE_ON_PACE, _SURE_OFF_PACE)
    kept &= (ratio < _LONG_RATIO) | (stray[rows] < _MOST_STRAY)
    if lacks_s2(sounds):  # breathing may hide a soft S1, and then there is no S2 to show that a beat was missed
        kept &= (ratio < _LONG_RATIO) | (interval_s[rows] >= PAUSE_S / 2)
    # The knocks of placing or lifting the chestpiece can look like beats, but never like the surest beats. A beat
    # before the first or after the last of the surest must therefore keep their pace closely.
    doubt = 1 - sure[rows]
    surest = doubt <= _DOUBT_RATIO * (np.sort(doubt)[len(rows) // 3] + 0.005)
    among_surest = np.maximum.accumulate(surest) & np.maximum.accumulate(surest[::-1])[::-1]
    at_their_pace = np.abs(interval_s[rows] / fast_median(interval_s[rows[surest]]) - 1) < _OFF_PACE / 2
    return rows[kept & (among_surest | at_their_pace)]


def sound_pulse(sounds: SoundTable, duration_s: float) -> PulseEstimate:
    """The mean rate over the trusted beats. Both S1 to S1 and S2 to S2 are counted, which halves the jitter."""
    if len(sounds) < 4:
        return PulseEstimate(np.zeros(0, CYCLE), "sound")
    interval_s, sure, stray = _intervals(sounds)
    rows = _trusted_intervals(sounds, interval_s, sure, stray)
    if len(rows) < 2:
        return PulseEstimate(np.zeros(0, CYCLE), "sound")
    is_s1, kept_s = np.append(sounds["is_s1"], False), np.zeros(len(sounds) + 1)
    kept_s[rows] = interval_s[rows]
    s1 = np.flatnonzero(is_s1)[1:]
    cycles = np.zeros(len(s1), CYCLE)
    cycles["end_s"] = sounds["centre_s"][s1]
    cycles["interval_s"] = kept_s[s1]
    cycles["calm"] = sounds["calm"][s1]
    cycles["second_s"] = np.where(is_s1[s1 + 1], 0, kept_s[s1 + 1])
    # A beat that lacks its S2 suggests an extra beat only if it is also early.
    no_s2 = is_s1[s1 + 1] & np.append(sounds["linked"], False)[s1 + 1]
    cycles["odd"] = no_s2 & is_shorter_than_next(np.diff(sounds["centre_s"][sounds["is_s1"]]))
    # Successive intervals overlap by about half, except for the first of a run.
    trusted_s = float(np.minimum(interval_s[rows], np.diff(sounds["centre_s"][rows], prepend=-np.inf)).sum())
    pulse = PulseEstimate(cycles, "sound", trusted_s=trusted_s, confidence=float(sure[rows].mean()))
    least_confidence = _SURE_IF_PATCHY if trusted_s < duration_s / 2 else _SURE_OVERALL
    if trusted_s < min(_ENOUGH_S, _ENOUGH_SHARE * duration_s) or pulse.confidence < least_confidence:
        return pulse
    # An early beat is doubted more often than the long interval after it. Counting that interval alone would lower the
    # rate.
    after_doubt = (sure[rows - 2] > 0) & (kept_s[rows - 2] == 0) & ~sounds["calm"][rows] & ~sounds["calm"][rows - 1]
    if after_doubt.any():
        rows = rows[~after_doubt | (interval_s[rows] < (1 + _OFF_PACE / 2) * fast_median(interval_s[rows]))]
    by_s1 = rows[is_s1[rows]]  # a beat with no S2 is missing from the count by S2
    return _with_rate(pulse, interval_s[by_s1 if no_s2.any() and len(by_s1) >= 2 else rows])


def ecg_pulse(complexes: Complexes, duration_s: float) -> PulseEstimate:
    """The mean rate over the trusted intervals between QRS complexes."""
    cycles = np.zeros(max(len(complexes) - 1, 0), CYCLE)
    interval_s = np.diff(complexes["qrs_s"])
    sure = np.minimum(complexes["confidence"][1:], complexes["confidence"][:-1])
    kept = (complexes["blind_s"][1:] < BLIND_S) & (interval_s < LONGEST_PAUSE_S) & (sure >= _SURE_QRS)
    if kept.sum() < 2:
        return PulseEstimate(cycles, "ecg")
    cycles["end_s"] = complexes["qrs_s"][1:]
    cycles["odd"] = complexes["odd"][1:]
    cycles["calm"] = kept & (sure > _SURE_ECG)
    cycles["interval_s"] = cycles["second_s"] = np.where(kept, interval_s, 0)
    pulse = PulseEstimate(cycles, "ecg", trusted_s=float(interval_s[kept].sum()), confidence=float(sure[kept].mean()))
    enough = pulse.trusted_s >= min(2 * _ENOUGH_S, _ENOUGH_SHARE * duration_s) and pulse.confidence >= _SURE_ECG
    return _with_rate(pulse, interval_s[kept]) if enough else pulse


def _with_rate(pulse: PulseEstimate, intervals_s: Floats) -> PulseEstimate:
    rate_bpm = 60 / float(intervals_s.mean())
    if _RATE_BPM[0] <= rate_bpm <= _RATE_BPM[1]:
        return replace(pulse, rate_bpm=round(rate_bpm, 1))
    return replace(pulse, out_of_range="too slow" if rate_bpm < _RATE_BPM[0] else "too fast")


def with_rhythm(pulse: PulseEstimate, weights: Weights) -> PulseEstimate:
    """Add the kind of rhythm and the longest pause. A rhythm with a pause is never called regular."""
    cycles = pulse.cycles.copy()
    rows = np.flatnonzero(cycles["interval_s"])
    if not pulse.found or len(rows) < 2:
        return pulse
    interval_s, calm = cycles["interval_s"][rows], cycles["calm"][rows]
    # If pauses are frequent, the median is itself a pause, so each interval is also compared with its shorter
    # neighbour.
    pace = local_median_s(interval_s)
    shorter_s = np.minimum(np.append(interval_s[1:], np.inf), np.append(np.inf, interval_s[:-1]))
    is_pause = calm & (interval_s >= PAUSE_S) & ((interval_s >= _LONG_RATIO * pace) | (interval_s >= 2.5 * shorter_s))
    cycles["interval_s"][rows[is_pause]] = 0
    rhythm = classify_rhythm(weights, cycles, pulse.source == "ecg")
    if rhythm == "regular":
        is_pause |= calm & (interval_s >= _DROPPED_RATIO * pace)
    if not is_pause.any():
        return replace(pulse, rhythm=rhythm)
    pause_s = round(float(interval_s[is_pause].max()), 2)
    return replace(pulse, rhythm=None if rhythm == "regular" else rhythm, pause_s=pause_s)


def as_sounds(sounds: SoundTable, end_s: float, offset_s: float = 0.0) -> tuple[Sound, ...]:
    """The table's sounds as `Sound` objects, clipped to the span from 0 to `end_s` and then shifted by `offset_s`."""
    centre_s, half_s = sounds["centre_s"], sounds["width_s"] / 2
    starts, ends = (np.clip(edge, 0, end_s).round(3).tolist() for edge in (centre_s - half_s, centre_s + half_s))
    return tuple(
        Sound("S1" if is_s1 else "S2", start + offset_s, end + offset_s)
        for is_s1, start, end in zip(sounds["is_s1"].tolist(), starts, ends, strict=True)
    )


def beats(sounds: SoundTable) -> tuple[Beat, ...]:
    """The whole cycles that have both an S1 and an S2."""
    is_s1, linked, whole = sounds["is_s1"], sounds["linked"], sounds["whole"]
    first = np.flatnonzero(~is_s1[1:-1] & linked[1:-1] & linked[2:] & whole[:-2] & whole[2:])
    s1_s, s2_s, next_s = (sounds["centre_s"][first + ahead] for ahead in range(3))
    table = np.column_stack([s1_s, next_s - s1_s, s2_s - s1_s, next_s - s2_s]).round(3)
    return tuple(Beat(*row) for row in table.tolist())
