"""A whole synthetic heart: sound, ECG and the true times of both. In a lung case it lies faintly under the breath."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.generator import lungs, voices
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
from appliance.generator.marks import Moments, TrueMark, true_marks
from appliance.generator.murmurs import MurmurShape, render
from appliance.generator.rhythm import Cycle, plan

_PEAK = 0.7  # of full scale, which leaves room for a filter's overshoot
_MIN_RATE_HZ = 1000  # below this the valves' higher modes and the murmurs do not fit
_MAX_RATE_HZ = 192_000
_CHEST_RMS = 0.02
_RING_S = 0.18  # the slowest mode has fallen by 60 dB
_TRICUSPID_LAG_S = 0.025
HEART_ON_BACK = 0.5  # its loudest peak, against the RMS of breathing in
_EARLY_S2 = 0.55  # a ventricle that has hardly filled raises little pressure


@dataclass(frozen=True, slots=True)
class TrueSound:
    kind: Literal["S1", "S2"]
    start: float
    end: float


@dataclass(frozen=True)
class Heart:
    sound: Floats
    ecg: Floats  # at the same rate
    rate_hz: int
    bpm: float
    sounds: tuple[TrueSound, ...]
    qrs_s: tuple[float, ...]  # onsets
    murmur: MurmurShape | None
    marks: tuple[TrueMark, ...] = ()  # the sounds again and all else that can be heard, or in a lung case the breaths

    def cut(self, seconds: float) -> "Heart":
        """The first `seconds` exactly. The cut no longer loops."""
        length = round(seconds * self.rate_hz)
        return replace(
            self,
            sound=self.sound[:length],
            ecg=self.ecg[:length],
            sounds=tuple(replace(s, end=min(s.end, seconds)) for s in self.sounds if s.start < seconds),
            marks=tuple(replace(m, end=min(m.end, seconds)) for m in self.marks if m.start < seconds),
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
    """The fewest whole beats that fill `seconds`, so that the result loops with no click and no odd beat.

    With no `bpm` the case has its usual rate. `snr_db` adds room noise, that far below the heart's mean power. The seed
    picks the heart as well as its beats, and the noise changes neither.
    """
    case = case_named(case)
    bpm = usual_bpm(case) if bpm is None else bpm
    _check(bpm, seconds, rate_hz, seed, snr_db)
    timing_rng, sound_rng, ecg_rng, noise_rng = random_streams(seed)
    voice, cycles, marks = _planned(case, bpm, seconds, timing_rng)
    length = loop_length(cycles, bpm, rate_hz)

    sound, ecg = Loop(length, rate_hz), Loop(length, rate_hz)
    draw_heart(sound, cycles, voice, sound_rng)
    draw_rumble(sound, noise_rng)
    if case in LUNG_CASES:
        sound.samples *= HEART_ON_BACK / np.abs(sound.samples).max()
        lungs.draw_breaths(sound, marks, sound_rng)
    if snr_db is not None:
        rms = float(np.linalg.norm(sound.samples)) / math.sqrt(length)
        draw_room(sound, rms / 10 ** (snr_db / 20), noise_rng)
    sound.samples *= _PEAK / max(sound.samples.max(), -sound.samples.min())
    draw_ecg(ecg, cycles, voice.rhythm == "fibrillation", ecg_rng)

    beats = true_marks(voice, cycles) if case in LUNG_CASES else marks
    sounds = tuple(TrueSound(mark.kind, mark.start, mark.end) for mark in beats if mark.kind in ("S1", "S2"))
    qrs_s = tuple(cycle.qrs_s for cycle in cycles)
    return Heart(sound.samples, ecg.samples, rate_hz, bpm, sounds, qrs_s, voice.murmur, marks)


def marks_of(case: str, *, bpm: float, seconds: float, seed: int) -> tuple[tuple[TrueMark, ...], float]:
    """The marks and the length of the heart that `generate` gives at 8 kHz, without the work of its sound."""
    _, cycles, marks = _planned(case, bpm, seconds, random_streams(seed)[0])
    return marks, loop_length(cycles, bpm, SOUND_RATE_HZ) / SOUND_RATE_HZ


def _planned(
    case: str, bpm: float, seconds: float, rng: np.random.Generator
) -> tuple[voices.Voice, list[Cycle], tuple[TrueMark, ...]]:
    if case in LUNG_CASES:
        voice = voices.VOICES["normal"]
        cycles = plan(bpm, max(seconds, lungs.BREATH_S), voice.rhythm, rng)
        return voice, cycles, lungs.breath_marks(case, len(cycles) * 60 / bpm, rng)
    voice = voices.VOICES[case]
    cycles = plan(bpm, seconds, voice.rhythm, rng)
    return voice, cycles, true_marks(voice, cycles)


def random_streams(seed: int) -> list[np.random.Generator]:
    """One each for the timing, the sound, the ECG and the noise, so that a change to one leaves the others alone."""
    return [np.random.default_rng(part) for part in np.random.SeedSequence(seed).spawn(4)]


def loop_length(cycles: list[Cycle], bpm: float, rate_hz: int) -> int:
    return round(len(cycles) * 60 / bpm * rate_hz)


def _check(bpm: float, seconds: float, rate_hz: int, seed: int, snr_db: float | None) -> None:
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
    """A living chest is never silent: muscle and blood rumble under the heart sounds."""
    loop.add_noise(rng, _CHEST_RMS, 20, 50, 11)


def draw_room(loop: Loop, rms: float, rng: np.random.Generator) -> None:
    """The noise of a room, as it is heard through a chestpiece."""
    loop.add_noise(rng, rms, 30, 90, 4.5)


def draw_heart(loop: Loop, cycles: list[Cycle], voice: voices.Voice, rng: np.random.Generator) -> None:
    pace = cycles[0].pace
    # Slow hearts are mostly those of adults, which are large and lie deep. Fast ones are small and near the skin.
    pitch = rng.uniform(0.92, 1.08) * float(np.interp(pace, (0.5, 0.85, 1), (1.3, 1.08, 0.9)))
    muffle_hz = min(float(np.interp(pace, (0.85, 0.92, 1), (1000, 350, 160))), loop.rate_hz / 3)
    chest = voices.Timbre(pitch, max(pitch, 0.88 / pace), muffle_hz)
    time_s = loop.times(_RING_S / chest.damping)
    angles: dict[voices.Thud, Floats] = {}

    def strike(thud: voices.Thud, at_s: float, level: float) -> None:
        if level:
            # A heart keeps its waveform from beat to beat, but never exactly.
            own = angles.setdefault(thud, rng.uniform(0, 2 * np.pi, len(thud)))
            wave = chest.ring(thud, time_s * rng.normal(1, 0.02), rng.normal(own, 0.25))
            loop.add(at_s, level * rng.lognormal(0, 0.08) * wave)

    for cycle in cycles:
        near = 1 - voice.breath_swing * cycle.breath  # a full lung muffles the heart
        s1 = voice.s1 * near / cycle.filling**0.8  # after a short beat the leaflets close from wide open
        s2 = near * (_EARLY_S2 if cycle.early else 1)
        at = Moments.of(voice, cycle)
        strike(voices.TENSING, cycle.s1_s - 0.015 * pace, 0.3 * s1)
        strike(voices.MITRAL, cycle.s1_s + 0.025 * pace, s1)
        strike(voices.TRICUSPID, cycle.s1_s + (0.025 + _TRICUSPID_LAG_S) * pace, 0.38 * s1)
        strike(voices.AORTIC, at.aortic_s, voice.aortic * s2)
        strike(voices.PULMONARY, at.aortic_s + at.split_s, voice.pulmonary * s2)
        strike(voices.SNAP, at.snap_s, voice.snap * near)
        strike(voices.CLICK, at.click_s, voice.click * near)
        strike(voices.GALLOP, at.s3_s, voice.s3 * near)
        strike(voices.GALLOP, at.s4_s, voice.s4 * near)
        if shape := at.murmur_shape(voice):
            start_s, end_s = at.murmur_s
            murmur = render(shape, round((end_s - start_s) * loop.rate_hz), loop.rate_hz, rng)
            loop.add(start_s, voice.murmur_level * near * murmur)
