"""One result from several: the stretches of a recording, or its consecutive parts. This module imports no numpy."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from operator import add
from statistics import median

from appliance.analysis.findings import (
    LUNG_SOUNDS,
    UNRATED_PULSE,
    Certainty,
    EcgFindings,
    Findings,
    Lungs,
    LungVerdict,
    Murmur,
    Rhythm,
    Stretch,
    heart_fields,
)
from appliance.analysis.retiming import retimed

_BLENDABLE = 1.2  # the fastest rate over the slowest; the mean of two that differ more is over 10% from one of them
_SEAM_S = 3.0  # stretches that come this near to the end of one part and the start of the next may be one
_BEATS_OF_A_SITE = 10  # fewer may be the knocks of a chestpiece
_CERTAINTIES: tuple[tuple[float, Certainty], ...] = ((0.97, "clear"), (0.8, "likely"), (0.0, "possible"))
_GRAVEST_FIRST: tuple[Rhythm, ...] = ("irregular", "extra beats", "regular")


def certainty(probability: float) -> Certainty:
    """How sure a murmur or a lung sound that is present is."""
    return next(word for least, word in _CERTAINTIES if probability >= least)


def stretches_of(findings: Findings) -> tuple[Stretch, ...]:
    """Findings of release 0.1 and of the classic methods name no stretches, and count as one."""
    return findings.stretches or (Stretch(start=0.0, end=findings.duration_s, **heart_fields(findings)),)


def gravest(rhythms: Iterable[Rhythm | None]) -> Rhythm | None:
    named = set(rhythms)
    return next((rhythm for rhythm in _GRAVEST_FIRST if rhythm in named), None)


def join_stretches(stretches: Sequence[Stretch]) -> Stretch:
    """What may be said of them all: any murmur, pause or odd rhythm, and a rate only if theirs agree."""
    rated = [(s.heart_rate_bpm, max(s.beat_count, 1)) for s in stretches if s.heart_rate_bpm]
    rate_bpm, reason = None, max(stretches, key=lambda s: s.end - s.start).reason
    beyond_range = any(s.reason in UNRATED_PULSE for s in stretches)
    if rated and (beyond_range or max(rated)[0] > _BLENDABLE * min(rated)[0]):
        reason = "rates differ"
    elif rated:
        rate_bpm = round(sum(count for _, count in rated) / sum(count / bpm for bpm, count in rated), 1)
        reason = None
    sources = {s.rate_from for s in stretches}
    splits_s = [s.split_s2_s for s in stretches if s.split_s2_s is not None]
    return Stretch(
        start=stretches[0].start,
        end=stretches[-1].end,
        heart_rate_bpm=rate_bpm,
        reason=reason,
        rhythm=gravest(s.rhythm for s in stretches),
        murmur=_any_murmur(stretches),
        irregular=any(s.irregular for s in stretches),
        pause_s=max((s.pause_s for s in stretches if s.pause_s), default=None),
        pause_doubtful=any(s.pause_doubtful for s in stretches),
        rate_from=None if rate_bpm is None else "ecg" if "ecg" in sources else "sound",
        beat_count=sum(s.beat_count for s in stretches),
        split_s2_s=round(median(splits_s), 3) if splits_s else None,
    )


def _any_murmur(stretches: Sequence[Stretch]) -> Murmur:
    """The surest murmur. With none, `unknown` if a site had no S2, or else the verdict that most beats have."""
    if present := [s.murmur for s in stretches if s.murmur.verdict == "present"]:
        return max(present, key=lambda murmur: murmur.probability or 0)
    # A loud murmur can be what hides S2, so the other sites cannot clear a site that has none.
    if hidden := [s for s in stretches if s.murmur.reason == "S2 was not heard" and s.beat_count >= _BEATS_OF_A_SITE]:
        return hidden[0].murmur
    cleared, unjudged = ([s for s in stretches if s.murmur.verdict == verdict] for verdict in ("absent", "unknown"))
    most = max(filter(None, (cleared, unjudged)), key=lambda group: sum(s.beat_count for s in group))
    return max(most, key=lambda s: s.end - s.start).murmur


def join_parts(parts: Sequence[Findings]) -> Findings:
    """The findings of consecutive parts of one recording, with times from the start of the first."""
    if len(parts) < 2:
        return parts[0] if parts else Findings(reason="too short", murmur=Murmur(reason="too short"))
    placed: list[Findings] = []
    stretches: list[Stretch] = []
    for part in parts:
        at_s = placed[-1].duration_s if placed else 0.0
        placed.append(retimed(replace(part, stretches=stretches_of(part)), partial(add, at_s)))
        moved = list(placed[-1].stretches)
        if stretches and _carries_on(stretches[-1], moved[0]):
            moved[0] = join_stretches([stretches.pop(), moved[0]])
        stretches += moved
    judged = [(part.quality, part.duration_s) for part in parts if part.quality is not None and part.duration_s]
    joined = replace(
        placed[-1],
        sounds=tuple(sound for part in placed for sound in part.sounds),
        beats=tuple(beat for part in placed for beat in part.beats),
        quality=round(sum(q * span_s for q, span_s in judged) / sum(s for _, s in judged)) if judged else None,
        ecg=_joined_ecg([part.ecg for part in placed if part.ecg]),
        lungs=_joined_lungs([part.lungs for part in placed if part.lungs]),
        hrv=max((part.hrv for part in placed if part.hrv), key=lambda hrv: hrv.intervals, default=None),
        stretches=tuple(s for s in stretches if s.beat_count or s.heart_rate_bpm),
    )
    return replace(joined, **heart_fields(join_stretches(stretches)))


def _carries_on(before: Stretch, after: Stretch) -> bool:
    return (
        after.start - before.end < _SEAM_S
        and before.murmur.verdict == after.murmur.verdict
        and bool(before.heart_rate_bpm and after.heart_rate_bpm and join_stretches([before, after]).heart_rate_bpm)
    )


def _joined_ecg(parts: list[EcgFindings]) -> EcgFindings | None:
    usable = [ecg for ecg in parts if ecg.usable]
    if not usable:
        return parts[-1] if parts else None
    rated = [Stretch(ecg.heart_rate_bpm, start=0, end=0, beat_count=len(ecg.qrs_s)) for ecg in usable]
    unheard = [ecg.unheard_beats for ecg in usable if ecg.unheard_beats is not None]
    return replace(
        max(usable, key=lambda ecg: len(ecg.qrs_s)),
        qrs_s=tuple(time_s for ecg in usable for time_s in ecg.qrs_s),
        rr_s=tuple(length_s for ecg in usable for length_s in ecg.rr_s or [None] * len(ecg.qrs_s)),
        heart_rate_bpm=join_stretches(rated).heart_rate_bpm,
        unheard_beats=sum(unheard) if unheard else None,
    )


def _joined_lungs(parts: list[Lungs]) -> Lungs | None:
    """What any part has is present, and otherwise one that could be judged decides."""
    if not parts:
        return None

    def rank(one: LungVerdict) -> tuple[int, float]:
        return ("unknown", "absent", "present").index(one.verdict), one.probability or 0

    wheeze, crackles = (max((part.of(kind) for part in parts), key=rank) for kind in LUNG_SOUNDS)
    events = tuple(event for part in parts for event in part.events)
    is_unknown = "unknown" in (wheeze.verdict, crackles.verdict)
    return Lungs(wheeze, crackles, events, parts[0].reason if is_unknown else None)
