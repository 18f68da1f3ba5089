"""Synthesises a whole case: the sound, the ECG and the true times of both.

In a lung case, a normal heart is faintly audible under the breathing.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.generator import lungs, profiles
from appliance.generator.annotations import BeatTimes, TrueAnnotation, heart_annotations
from appliance.generator.cases import (
    LUNG_CASES,
    MAX_BPM,
    MAX_SECONDS,
    MAX_SNR_DB,
    MIN_BPM,
    MIN_SECONDS,
    MIN_SNR_DB,
    case_named,
    usual_bpm,
)
from appliance.generator.ecg import draw_ecg
from appliance.generator.loop import Loop
from appliance.generator.murmurs import MurmurShape, render
from appliance.generator.rhythm import Cycle, plan

_PEAK = 0.7  # of full scale, which leaves room for a filter's overshoot
_MIN_RATE_HZ = 1000  # below this the valves' higher resonances and the murmurs do not fit
_MAX_RATE_HZ = 192_000
_CHEST_RMS = 0.02
_RING_S = 0.18  # by this time, the slowest resonance has decayed by 60 dB
_TRICUSPID_LAG_S = 0.025
HEART_ON_BACK = 0.5  # the heart's highest peak on the back, relative to the RMS of breathing in
_EARLY_S2 = 0.55  # the level of an extra beat's S2; a ventricle that has hardly filled builds little pressure


@dataclass(frozen=True, slots=True)
class TrueSound:
    """The true start and end of one heart sound, in seconds."""

    kind: Literal["S1", "S2"]
    start: float
    end: float


_Span = TypeVar("_Span", TrueSound, TrueAnnotation)


@dataclass(frozen=True)
class Heart:
    """A generated case: its signals, and the truth about them."""

    sound: Floats
    ecg: Floats  # at the same rate
    rate_hz: int
    bpm: float
    sounds: tuple[TrueSound, ...]
    qrs_s: tuple[float, ...]  # the onset of each QRS complex
    murmur: MurmurShape | None
    # The annotations for teaching: S1, S2 and everything else that can be heard, or the breaths in a lung case.
    marks: tuple[TrueAnnotation, ...] = ()

    def cut(self, seconds: float) -> "Heart":
        """Exactly the first `seconds` of the case. The result no longer loops cleanly."""

        def within(spans: tuple[_Span, ...]) -> tuple[_Span, ...]:
            return tuple(replace(span, end=min(span.end, seconds)) for span in spans if span.start < seconds)

        length = round(seconds * self.rate_hz)
        return replace(
            self,
            sound=self.sound[:length],
            ecg=self.ecg[:length],
            sounds=within(self.sounds),
            marks=within(self.marks),
            qrs_s=tuple(onset for onset in self.qrs_s if onset < seconds),
        )


def generate(
    case: str,
    *,
    bpm: float | None = None,
    seconds: float = 10,
    rate_hz: int = SOUND_RATE_HZ,
    seed: int = 0,
    snr_db: float | None = None,
) -> Heart:
    """Synthesise a case, with the fewest whole beats that fill `seconds`, so that it loops without a click.

    Without `bpm`, the case has its usual rate. `snr_db` adds room noise that many decibels below the case's mean power.
    The seed chooses both the timbre of the heart and the timing of its beats, and adding noise changes neither.
    """
    case = case_named(case)
    bpm = usual_bpm(case) if bpm is None else bpm
    _check_arguments(bpm, seconds, rate_hz, seed, snr_db)
    timing_rng, sound_rng, ecg_rng, noise_rng = random_streams(seed)
    profile, cycles, annotations = _plan_case(case, bpm, seconds, timing_rng)
    length = loop_length(cycles, bpm, rate_hz)

    sound, ecg = Loop(length, rate_hz), Loop(length, rate_hz)
    draw_heart(sound, cycles, profile, sound_rng)
    draw_rumble(sound, noise_rng)
    if case in LUNG_CASES:
        sound.samples *= HEART_ON_BACK / np.abs(sound.samples).max()
        lungs.draw_breaths(sound, annotations, sound_rng)
    if snr_db is not None:
        rms = float(np.linalg.norm(sound.samples)) / math.sqrt(length)
        draw_room(sound, rms / 10 ** (snr_db / 20), noise_rng)
    sound.samples *= _PEAK / max(sound.samples.max(), -sound.samples.min())
    draw_ecg(ecg, cycles, profile.rhythm == "fibrillation", ecg_rng)

    heart_events = heart_annotations(profile, cycles) if case in LUNG_CASES else annotations
    sounds = tuple(
        TrueSound(event.kind, event.start, event.end) for event in heart_events if event.kind in ("S1", "S2")
    )
    qrs_s = tuple(cycle.qrs_s for cycle in cycles)
    return Heart(sound.samples, ecg.samples, rate_hz, bpm, sounds, qrs_s, profile.murmur, annotations)


def annotations_of(case: str, *, bpm: float, seconds: float, seed: int) -> tuple[tuple[TrueAnnotation, ...], float]:
    """The annotations and the length in seconds of what `generate` returns at 8 kHz, without making its sound."""
    _, cycles, annotations = _plan_case(case, bpm, seconds, random_streams(seed)[0])
    return annotations, loop_length(cycles, bpm, SOUND_RATE_HZ) / SOUND_RATE_HZ


def _plan_case(
    case: str, bpm: float, seconds: float, rng: np.random.Generator
) -> tuple[profiles.HeartProfile, list[Cycle], tuple[TrueAnnotation, ...]]:
    """The heart's profile, its beats and the case's annotations."""
    if case in LUNG_CASES:
        profile = profiles.PROFILES["normal"]
        cycles = plan(bpm, max(seconds, lungs.BREATH_S), profile.rhythm, rng)
        return profile, cycles, lungs.breath_annotations(case, len(cycles) * 60 / bpm, rng)
    profile = profiles.PROFILES[case]
    cycles = plan(bpm, seconds, profile.rhythm, rng)
    return profile, cycles, heart_annotations(profile, cycles)


def random_streams(seed: int) -> list[np.random.Generator]:
    """Separate generators for the timing, the sound, the ECG and the noise, so that none affects the others."""
    return [np.random.default_rng(part) for part in np.random.SeedSequence(seed).spawn(4)]


def loop_length(cycles: list[Cycle], bpm: float, rate_hz: int) -> int:
    """The number of samples that these beats take."""
    return round(len(cycles) * 60 / bpm * rate_hz)


def _check_arguments(bpm: float, seconds: float, rate_hz: int, seed: int, snr_db: float | None) -> None:
    if not MIN_BPM <= bpm <= MAX_BPM:
        raise StethoError(f"The heart rate must be from {MIN_BPM} to {MAX_BPM} a minute, not {bpm:g}.")
    if not MIN_SECONDS <= seconds <= MAX_SECONDS:
        raise StethoError(f"The length must be from {MIN_SECONDS} to {MAX_SECONDS} seconds, not {seconds:g}.")
    if not _MIN_RATE_HZ <= rate_hz <= _MAX_RATE_HZ:
        raise StethoError(f"The sample rate must be from {_MIN_RATE_HZ} to {_MAX_RATE_HZ} Hz, not {rate_hz}.")
    if seconds > (most_s := MAX_SECONDS * SOUND_RATE_HZ // rate_hz):
        raise StethoError(f"At {rate_hz} Hz the length must be {most_s} seconds or less, to fit in memory.")
    if seed < 0:
        raise StethoError(f"The seed must be 0 or more, not {seed}.")
    if snr_db is not None and not MIN_SNR_DB <= snr_db <= MAX_SNR_DB:
        raise StethoError(f"The signal-to-noise ratio must be from {MIN_SNR_DB} to {MAX_SNR_DB} dB, not {snr_db:g}.")


def draw_rumble(loop: Loop, rng: np.random.Generator) -> None:
    """Add the low rumble of muscle and blood, which a living chest always has."""
    loop.add_noise(rng, _CHEST_RMS, 20, 50, 11)


def draw_room(loop: Loop, rms: float, rng: np.random.Generator) -> None:
    """Add the noise of a room, as it is heard through a chestpiece."""
    loop.add_noise(rng, rms, 30, 90, 4.5)


def draw_heart(loop: Loop, cycles: list[Cycle], profile: profiles.HeartProfile, rng: np.random.Generator) -> None:
    """Add the heart sounds and murmurs of these beats to the loop."""
    time_scale = cycles[0].time_scale
    # Slow hearts are mostly those of adults, and are large and deep in the chest. Fast ones are small and near the
    # skin.
    pitch = rng.uniform(0.92, 1.08) * float(np.interp(time_scale, (0.5, 0.85, 1), (1.3, 1.08, 0.9)))
    muffle_hz = min(float(np.interp(time_scale, (0.85, 0.92, 1), (1000, 350, 160))), loop.rate_hz / 3)
    timbre = profiles.Timbre(pitch, max(pitch, 0.88 / time_scale), muffle_hz)
    time_s = loop.times(_RING_S / timbre.damping)
    angles: dict[profiles.Resonances, Floats] = {}

    def strike(resonances: profiles.Resonances, at_s: float, level: float) -> None:
        if level:
            # A heart keeps its waveform from beat to beat, but never exactly.
            usual_angles = angles.setdefault(resonances, rng.uniform(0, 2 * np.pi, len(resonances)))
            wave = timbre.ring(resonances, time_s * rng.normal(1, 0.02), rng.normal(usual_angles, 0.25))
            loop.add(at_s, level * rng.lognormal(0, 0.08) * wave)

    for cycle in cycles:
        breath_gain = 1 - profile.breath_swing * cycle.breath  # a full lung muffles the heart
        s1 = profile.s1 * breath_gain / cycle.filling**0.8  # after a short beat the leaflets close from wide open
        s2 = breath_gain * (_EARLY_S2 if cycle.early else 1)
        times = BeatTimes.of(profile, cycle)
        strike(profiles.TENSING, cycle.s1_s - 0.015 * time_scale, 0.3 * s1)
        strike(profiles.MITRAL, cycle.s1_s + 0.025 * time_scale, s1)
        strike(profiles.TRICUSPID, cycle.s1_s + (0.025 + _TRICUSPID_LAG_S) * time_scale, 0.38 * s1)
        strike(profiles.AORTIC, times.aortic_s, profile.aortic * s2)
        strike(profiles.PULMONARY, times.aortic_s + times.split_s, profile.pulmonary * s2)
        strike(profiles.SNAP, times.snap_s, profile.snap * breath_gain)
        strike(profiles.CLICK, times.click_s, profile.click * breath_gain)
        strike(profiles.GALLOP, times.s3_s, profile.s3 * breath_gain)
        strike(profiles.GALLOP, times.s4_s, profile.s4 * breath_gain)
        if shape := times.murmur_shape(profile):
            start_s, end_s = times.murmur_s
            murmur = render(shape, round((end_s - start_s) * loop.rate_hz), loop.rate_hz, rng)
            loop.add(start_s, profile.murmur_level * breath_gain * murmur)
