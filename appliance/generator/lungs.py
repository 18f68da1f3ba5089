"""Synthesises breathing as it is heard on the back, with the true times of its wheezes and crackles."""

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.generator.annotations import BreathKind, TrueAnnotation
from appliance.generator.loop import Loop
from appliance.generator.noise import band_noise

BREATH_S = 3.0  # about 20 a minute
_IN_SHARE = 0.38  # the fraction of a breath that is spent breathing in
_OUT_SHARE, _WHEEZY_OUT_SHARE = 0.3, 0.52  # the fraction for audibly breathing out; narrow airways prolong it
_OUT_LEVEL = 0.35  # over a healthy lung, breathing out is much softer than breathing in
_CRACKLES_A_BREATH = (7, 15)
_CHEST_RMS = 0.16  # the rumble of muscle and blood, relative to breathing in


def breath_annotations(case: str, loop_s: float, rng: np.random.Generator) -> tuple[TrueAnnotation, ...]:
    """Plan the whole breaths that fill a loop of this length, and return what is heard in each, in order."""
    count, annotations = max(round(loop_s / BREATH_S), 1), []
    period_s = loop_s / count
    for breath in range(count):
        start_s = (breath + rng.uniform(0.02, 0.06)) * period_s
        turn_s = start_s + _IN_SHARE * period_s * rng.uniform(0.92, 1.05)
        end_s = turn_s + (_WHEEZY_OUT_SHARE if case == "wheeze" else _OUT_SHARE) * period_s * rng.uniform(0.9, 1)
        spans: dict[BreathKind, tuple[float, float]] = {"breath in": (start_s, turn_s), "breath out": (turn_s, end_s)}
        if case == "wheeze":
            spans["wheeze"] = turn_s + 0.1 * (end_s - turn_s), end_s
        elif case == "crackles":  # closed airways snap open as the lung fills
            spans["crackles"] = start_s + 0.45 * (turn_s - start_s), turn_s
        annotations += [TrueAnnotation(kind, *span_s, breath) for kind, span_s in spans.items()]
    return tuple(sorted(annotations, key=lambda annotation: annotation.start))


def shown_annotations(annotations: tuple[TrueAnnotation, ...]) -> list[TrueAnnotation]:
    """The annotations to display. If a wheeze or crackles fall in half a breath, they are shown in its place."""
    return [
        annotation
        for annotation in annotations
        if not any(
            other.kind in ("wheeze", "crackles") and annotation.start < other.start < annotation.end
            for other in annotations
        )
    ]


def draw_breaths(loop: Loop, annotations: tuple[TrueAnnotation, ...], rng: np.random.Generator) -> None:
    """Add the sound of these breaths to the loop. Breathing in has an RMS near 1 at its loudest."""
    top_hz, wheeze_hz, crackle_hz = rng.uniform(220, 320), rng.uniform(240, 420), rng.uniform(300, 480)
    loop.add_noise(rng, _CHEST_RMS, 25, 130, 12)
    for annotation in annotations:
        progress = np.linspace(0, 1, round((annotation.end - annotation.start) * loop.rate_hz))
        if annotation.kind == "breath in":
            rush = band_noise(rng, len(progress), loop.rate_hz, 90, top_hz, 18)
            loop.add(annotation.start, rng.lognormal(0, 0.1) * np.sin(np.pi * progress**1.3) * rush)
        elif annotation.kind == "breath out":
            rush = band_noise(rng, len(progress), loop.rate_hz, 80, 0.75 * top_hz, 18)
            loop.add(annotation.start, _OUT_LEVEL * np.sin(np.pi * progress**0.6) * rush)
        elif annotation.kind == "wheeze":
            loop.add(annotation.start, _wheeze(progress, wheeze_hz * rng.lognormal(0, 0.03), loop.rate_hz, rng))
        else:
            for at_s in rng.uniform(annotation.start, annotation.end, rng.integers(*_CRACKLES_A_BREATH)):
                wave = crackle(crackle_hz * rng.lognormal(0, 0.2), loop.rate_hz)
                loop.add(at_s, rng.uniform(2.5, 6) * rng.choice((-1, 1)) * wave)


def crackle(hz: float, rate_hz: float) -> Floats:
    """One crackle with a peak near 1. It has about three cycles, which start at `hz` and get slower."""
    turns = np.arange(round(5 * rate_hz / hz)) * hz / rate_hz
    wave: Floats = np.sin(2 * np.pi * turns / (1 + 0.08 * turns)) * 3.6 * turns * np.exp(-1.35 * turns)
    return wave


def _wheeze(progress: Floats, hz: float, rate_hz: float, rng: np.random.Generator) -> Floats:
    """A wheeze from two airways, each with a note that falls as the flow of air slows."""
    wave = np.zeros(len(progress))
    for ratio, level in ((1, 0.6), (1.43, 0.2)):
        flutter = np.interp(progress, np.linspace(0, 1, 9), rng.normal(0, 0.012, 9))
        angle = 2 * np.pi * np.cumsum(ratio * hz * (1.08 - 0.16 * progress + flutter)) / rate_hz
        for harmonic in (1, 2):
            if 1.15 * harmonic * ratio * hz < rate_hz / 2:
                wave += level / harmonic**3 * np.sin(harmonic * angle)
    shaped: Floats = wave * np.abs(np.sin(np.pi * progress**0.7)) ** 0.7
    return shaped
