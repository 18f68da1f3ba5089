"""Combines findings: those of a recording's stretches, or those of a recording and its continuations.

This module imports no numpy.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from operator import add
from statistics import median

from appliance.analysis.findings import (
    BEATS_WITHOUT_RATE,
    LUNG_SOUNDS,
    Certainty,
    EcgFindings,
    Findings,
    Lungs,
    LungVerdict,
    Murmur,
    RateSource,
    Reason,
    Rhythm,
    Stretch,
    heart_fields,
)
from appliance.analysis.retiming import retimed

# Rates are averaged only if the fastest is at most this multiple of the slowest. Otherwise the mean would be about 10%
# or more away from one of them.
_MAX_RATE_RATIO = 1.2
_SEAM_S = 3.0  # A stretch may carry on into a continuation if less than this time separates the two pieces.
_MIN_SITE_BEATS = 10  # fewer beats may only be knocks of the chestpiece
_CERTAINTIES: tuple[tuple[float, Certainty], ...] = ((0.97, "clear"), (0.8, "likely"), (0.0, "possible"))
_MOST_SERIOUS_FIRST: tuple[Rhythm, ...] = ("irregular", "extra beats", "regular")


def certainty(probability: float) -> Certainty:
    """The word for how sure the analysis is of a murmur or a lung sound that is present."""
    return next(word for least, word in _CERTAINTIES if probability >= least)


def stretches_of(findings: Findings) -> tuple[Stretch, ...]:
    """The stretches of a recording. Findings of release 0.1 and of the classic methods list none, and count as one."""
    return findings.stretches or (Stretch(start=0.0, end=findings.duration_s, **heart_fields(findings)),)


def most_serious_rhythm(rhythms: Iterable[Rhythm | None]) -> Rhythm | None:
    """The most serious of these rhythms, or None if none is known."""
    named = set(rhythms)
    return next((rhythm for rhythm in _MOST_SERIOUS_FIRST if rhythm in named), None)


def join_stretches(stretches: Sequence[Stretch]) -> Stretch:
    """Combine stretches into one. Any murmur, pause or abnormal rhythm is kept, but a rate only if theirs agree."""
    rate_bpm, reason = _joined_rate(stretches)
    rate_from: RateSource | None = None
    if rate_bpm is not None:
        rate_from = "ecg" if any(s.rate_from == "ecg" for s in stretches) else "sound"
    splits_s = [s.split_s2_s for s in stretches if s.split_s2_s is not None]
    return Stretch(
        start=stretches[0].start,
        end=stretches[-1].end,
        heart_rate_bpm=rate_bpm,
        reason=reason,
        rhythm=most_serious_rhythm(s.rhythm for s in stretches),
        murmur=_joined_murmur(stretches),
        irregular=any(s.irregular for s in stretches),
        pause_s=max((s.pause_s for s in stretches if s.pause_s), default=None),
        pause_doubtful=any(s.pause_doubtful for s in stretches),
        rate_from=rate_from,
        beat_count=sum(s.beat_count for s in stretches),
        split_s2_s=round(median(splits_s), 3) if splits_s else None,
    )


def _joined_rate(stretches: Sequence[Stretch]) -> tuple[float | None, Reason | None]:
    """The mean rate over all the beats, or the reason why there is none."""
    rated = [(s.heart_rate_bpm, max(s.beat_count, 1)) for s in stretches if s.heart_rate_bpm]
    if not rated:
        return None, max(stretches, key=lambda s: s.end - s.start).reason
    rates_bpm = [bpm for bpm, _ in rated]
    if any(s.reason in BEATS_WITHOUT_RATE for s in stretches) or max(rates_bpm) > _MAX_RATE_RATIO * min(rates_bpm):
        return None, "rates differ"
    beats = sum(count for _, count in rated)
    minutes = sum(count / bpm for bpm, count in rated)
    return round(beats / minutes, 1), None


def _joined_murmur(stretches: Sequence[Stretch]) -> Murmur:
    """The most probable murmur of any stretch.

    If no stretch has a murmur, the verdict that covers the most beats is used. However, the verdict is unknown if a
    stretch of ten or more beats had no S2.
    """
    if present := [s.murmur for s in stretches if s.murmur.verdict == "present"]:
        return max(present, key=lambda murmur: murmur.probability or 0)
    # A loud murmur can hide S2, so the other sites cannot clear a site whose S2 was not heard.
    if hidden := [s for s in stretches if s.murmur.reason == "S2 was not heard" and s.beat_count >= _MIN_SITE_BEATS]:
        return hidden[0].murmur
    cleared, unjudged = ([s for s in stretches if s.murmur.verdict == verdict] for verdict in ("absent", "unknown"))
    most = max(filter(None, (cleared, unjudged)), key=lambda group: sum(s.beat_count for s in group))
    return max(most, key=lambda s: s.end - s.start).murmur


def join_recordings(recordings: Sequence[Findings]) -> Findings:
    """The findings of a recording and its continuations as one, with times counted from the start of the first."""
    if len(recordings) < 2:
        return recordings[0] if recordings else Findings(reason="too short", murmur=Murmur(reason="too short"))
    shifted: list[Findings] = []
    stretches: list[Stretch] = []
    for recording in recordings:
        offset_s = shifted[-1].duration_s if shifted else 0.0
        shifted.append(retimed(replace(recording, stretches=stretches_of(recording)), partial(add, offset_s)))
        moved = list(shifted[-1].stretches)
        if stretches and _is_same_contact(stretches[-1], moved[0]):
            moved[0] = join_stretches([stretches.pop(), moved[0]])
        stretches += moved
    joined = replace(
        shifted[-1],
        sounds=tuple(sound for recording in shifted for sound in recording.sounds),
        beats=tuple(beat for recording in shifted for beat in recording.beats),
        quality=_mean_quality(recordings),
        ecg=_joined_ecg([recording.ecg for recording in shifted if recording.ecg]),
        lungs=_joined_lungs([recording.lungs for recording in shifted if recording.lungs]),
        hrv=max((recording.hrv for recording in shifted if recording.hrv), key=lambda hrv: hrv.intervals, default=None),
        stretches=tuple(s for s in stretches if s.beat_count or s.heart_rate_bpm),
    )
    return replace(joined, **heart_fields(join_stretches(stretches)))


def _mean_quality(recordings: Sequence[Findings]) -> int | None:
    """The mean of the known qualities, weighted by duration."""
    known = [(r.quality, r.duration_s) for r in recordings if r.quality is not None and r.duration_s]
    if not known:
        return None
    total_s = sum(duration_s for _, duration_s in known)
    return round(sum(quality * duration_s for quality, duration_s in known) / total_s)


def _is_same_contact(before: Stretch, after: Stretch) -> bool:
    """Whether the last stretch of one recording carries on as the first stretch of the next."""
    return (
        after.start - before.end < _SEAM_S
        and before.murmur.verdict == after.murmur.verdict
        and bool(before.heart_rate_bpm and after.heart_rate_bpm and join_stretches([before, after]).heart_rate_bpm)
    )


def _joined_ecg(recordings: list[EcgFindings]) -> EcgFindings | None:
    usable = [ecg for ecg in recordings if ecg.usable]
    if not usable:
        return recordings[-1] if recordings else None
    rated = [Stretch(ecg.heart_rate_bpm, start=0, end=0, beat_count=len(ecg.qrs_s)) for ecg in usable]
    unheard = [ecg.unheard_beats for ecg in usable if ecg.unheard_beats is not None]
    return replace(
        max(usable, key=lambda ecg: len(ecg.qrs_s)),
        qrs_s=tuple(time_s for ecg in usable for time_s in ecg.qrs_s),
        rr_s=tuple(length_s for ecg in usable for length_s in ecg.rr_s or [None] * len(ecg.qrs_s)),
        heart_rate_bpm=join_stretches(rated).heart_rate_bpm,
        unheard_beats=sum(unheard) if unheard else None,
    )


def _joined_lungs(recordings: list[Lungs]) -> Lungs | None:
    """A lung sound is present if any recording has it. Otherwise it is absent if any recording rules it out."""
    if not recordings:
        return None

    def rank(finding: LungVerdict) -> tuple[int, float]:
        return ("unknown", "absent", "present").index(finding.verdict), finding.probability or 0

    wheeze, crackles = (max((recording.of(kind) for recording in recordings), key=rank) for kind in LUNG_SOUNDS)
    events = tuple(event for recording in recordings for event in recording.events)
    is_unknown = "unknown" in (wheeze.verdict, crackles.verdict)
    return Lungs(wheeze, crackles, events, recordings[0].reason if is_unknown else None)
