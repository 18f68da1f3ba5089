"""The time of each event in a beat. The sound is synthesised at these times, and teaching annotates them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from appliance.generator.murmurs import MurmurShape
from appliance.generator.profiles import HeartProfile
from appliance.generator.rhythm import Cycle

BreathKind = Literal["breath in", "breath out", "wheeze", "crackles"]
AnnotationKind = Literal["S1", "S2", "S3", "S4", "split", "snap", "click", "murmur", "early beat", BreathKind]

# The opening snap comes this long after the aortic valve closes, S3 this long after the onset of S2, and S4 this long
# before the onset of S1. These are the times that auscultation texts give for a resting heart.
_SNAP_S, _S3_S, _S4_S = 0.08, 0.15, 0.1
_CLICK_PLACE = 0.42  # of the way from the end of S1 to S2
_AUDIBLE_SPLIT_S = 0.03  # the ear hears two closer sounds as one
_CLICK_DURATION_S, _GALLOP_DURATION_S = 0.02, 0.05


@dataclass(frozen=True, slots=True)
class TrueAnnotation:
    """Something that can be heard in a generated case, with its true start and end in seconds."""

    kind: AnnotationKind
    start: float
    end: float
    beat: int  # the number of the beat, or of the breath in a lung case, counted from 0


@dataclass(frozen=True, slots=True)
class BeatTimes:
    """When each event of one beat would happen, whether or not the heart's profile gives it a sound."""

    aortic_s: float
    split_s: float  # from the closing of the aortic valve to that of the pulmonary valve
    snap_s: float
    click_s: float
    s3_s: float
    s4_s: float
    s2_end_s: float
    murmur_s: tuple[float, float]

    @classmethod
    def of(cls, profile: HeartProfile, cycle: Cycle) -> "BeatTimes":
        time_scale = cycle.time_scale
        aortic_s = cycle.s2_s + 0.018 * time_scale
        diastole_s = cycle.next_s1_s - cycle.s2_s
        # Breathing in fills the right heart, and so delays the pulmonary valve.
        split_s = (profile.split_s + profile.split_swing_s * cycle.breath) * math.sqrt(time_scale)
        # A murmur starts while the heart sound before it is still ringing.
        phase = profile.murmur and profile.murmur.phase
        start_s = cycle.s2_end_s - 0.03 * time_scale if phase == "diastolic" else cycle.s1_end_s - 0.035 * time_scale
        end_s = aortic_s + 0.004 if phase == "systolic" else cycle.next_s1_s + 0.01 * time_scale
        return cls(
            aortic_s=aortic_s,
            split_s=split_s,
            snap_s=aortic_s + _SNAP_S * time_scale,
            click_s=cycle.s1_end_s + _CLICK_PLACE * (cycle.s2_s - cycle.s1_end_s),
            s3_s=cycle.s2_s + min(_S3_S, 0.5 * diastole_s),
            s4_s=cycle.next_s1_s - min(_S4_S, 0.4 * diastole_s),
            s2_end_s=max(cycle.s2_end_s, cycle.s2_s + split_s + 0.05 * time_scale),
            murmur_s=(start_s, end_s),
        )

    def murmur_shape(self, profile: HeartProfile) -> MurmurShape | None:
        """The murmur's shape for this beat. A continuous murmur's outline is warped to put its middle on S2."""
        shape = profile.murmur
        if shape is None or shape.phase != "both":
            return shape
        start_s, end_s = self.murmur_s
        s2_place = (self.aortic_s - start_s) / (end_s - start_s)

        def warped(place: float) -> float:
            return 2 * place * s2_place if place <= 0.5 else 1 - 2 * (1 - place) * (1 - s2_place)

        return replace(shape, outline=tuple((warped(place), level) for place, level in shape.outline))


def heart_annotations(profile: HeartProfile, cycles: list[Cycle]) -> tuple[TrueAnnotation, ...]:
    """Everything that can be heard in these beats, in order of time."""
    annotations = (TrueAnnotation(*span, beat) for beat, cycle in enumerate(cycles) for span in _spans(profile, cycle))
    return tuple(sorted(annotations, key=lambda annotation: annotation.start))


def _spans(profile: HeartProfile, cycle: Cycle) -> Iterator[tuple[AnnotationKind, float, float]]:
    """The kind, start and end of everything that can be heard in one beat."""
    times = BeatTimes.of(profile, cycle)
    yield "S1", cycle.s1_s, cycle.s1_end_s
    yield "S2", cycle.s2_s, times.s2_end_s
    if cycle.early:
        yield "early beat", cycle.s1_s, times.s2_end_s
    if profile.split_s > _AUDIBLE_SPLIT_S:
        yield "split", times.aortic_s, times.aortic_s + times.split_s + _CLICK_DURATION_S * cycle.time_scale
    extras: tuple[tuple[AnnotationKind, float, float, float], ...] = (
        ("snap", profile.snap, times.snap_s, _CLICK_DURATION_S),
        ("click", profile.click, times.click_s, _CLICK_DURATION_S),
        ("S3", profile.s3, times.s3_s, _GALLOP_DURATION_S),
        ("S4", profile.s4, times.s4_s, _GALLOP_DURATION_S),
    )
    yield from (
        (kind, start_s, start_s + duration_s * cycle.time_scale) for kind, level, start_s, duration_s in extras if level
    )
    if shape := times.murmur_shape(profile):
        start_s, end_s = times.murmur_s
        first, last = (start_s + share * (end_s - start_s) for share in shape.extent)
        yield "murmur", first, last
