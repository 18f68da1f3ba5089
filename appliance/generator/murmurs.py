"""Synthesises murmurs, as the noise of turbulent flow that is shaped in pitch and in loudness over time.

The generator's cases use fixed murmurs. Training draws random ones and mixes them into real recordings.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.generator.noise import band_noise

Phase = Literal["systolic", "diastolic"]
Timing = Literal["early", "mid", "late", "holo"]
Outline = tuple[tuple[float, float], ...]

_EDGE_S = 0.008  # flow takes about this long to start or stop; a harder edge would click


@dataclass(frozen=True, slots=True)
class MurmurShape:
    """How one heart's murmur sounds. Each beat is rendered as new noise with this shape."""

    phase: Phase | Literal["both"]  # "both" runs from one S1 to the next, with S2 in the middle of its outline
    timing: Timing
    # The corners of the envelope as (place, loudness), each from 0 to 1. Place runs from one heart sound to the next.
    outline: Outline
    low_hz: float
    high_hz: float
    fall_db_per_octave: float = 18.0  # above high_hz
    roughness: float = 0.2  # depth of the random flutter in loudness: 0 is blowing, 0.6 is harsh
    tone: float = 0.0  # the fraction of the power that is a musical note, as from a vibrating leaflet

    @property
    def extent(self) -> tuple[float, float]:
        """The first and last place, from 0 to 1, at which the murmur is within 14 dB of its loudest."""
        places = np.linspace(0, 1, 101)
        audible = places[_loudness(self.outline, places) >= 0.2]
        return float(audible[0]), float(audible[-1])


def render(shape: MurmurShape, length: int, rate_hz: float, rng: np.random.Generator) -> Floats:
    """One beat's murmur, to fill the `length` samples between two heart sounds. Its RMS is 1 where it is loudest."""
    if length < 2:
        return np.zeros(max(length, 0))
    time_s = np.arange(length) / rate_hz
    loudness = _loudness(shape.outline, time_s / time_s[-1])
    sound = band_noise(rng, length, rate_hz, shape.low_hz, shape.high_hz, shape.fall_db_per_octave)
    if shape.tone:
        # The note rises a little with the flow that drives it.
        pitch_hz = np.sqrt(shape.low_hz * shape.high_hz) * (0.9 + 0.15 * loudness + 0.03 * _flutter(time_s, rng))
        angle = 2 * np.pi * (np.cumsum(pitch_hz) / rate_hz + rng.random())
        sound = np.sqrt(1 - shape.tone) * sound + np.sqrt(2 * shape.tone) * np.sin(angle)
    rough = np.exp(shape.roughness * _flutter(time_s, rng) - shape.roughness**2)  # its mean power is 1
    edges = np.minimum(np.minimum(time_s, time_s[::-1]) / _EDGE_S, 1)
    murmur: Floats = sound * loudness * rough * edges
    return murmur


def random_shape(phase: Phase, rng: np.random.Generator, timing: Timing | None = None) -> MurmurShape:
    """A random murmur of this phase, over the range that auscultation texts describe and somewhat beyond it."""
    if timing is None:
        timings: tuple[Timing, ...] = ("early", "mid", "late", "holo")
        odds = (0.22, 0.28, 0.18, 0.32) if phase == "systolic" else (0.38, 0.34, 0.10, 0.18)
        timing = timings[rng.choice(4, p=odds)]

    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    # A filling murmur crosses a small pressure drop, so it rumbles. A leak through a closed valve blows.
    rumbles = phase == "diastolic" and rng.random() < {"early": 0.1, "mid": 0.9, "late": 0.9, "holo": 0.6}[timing]
    if rumbles:
        low_hz = log_uniform(30, 75)
        high_hz = low_hz * log_uniform(1.6, 3.2)
    else:
        low_hz = log_uniform(40, 170) if phase == "systolic" else log_uniform(60, 220)
        high_hz = min(low_hz * log_uniform(1.3, 4.0), 650)
    return MurmurShape(
        phase,
        timing,
        _systolic_outline(timing, rng) if phase == "systolic" else _diastolic_outline(timing, rumbles, rng),
        low_hz,
        high_hz,
        fall_db_per_octave=log_uniform(12, 36) if rumbles else log_uniform(5, 30),
        roughness=rng.uniform(0.15, 0.55) if rumbles else rng.uniform(0.0, 0.45),
        tone=rng.uniform(0.3, 0.9) if not rumbles and rng.random() < 0.08 else 0.0,
    )


def _systolic_outline(timing: Timing, rng: np.random.Generator) -> Outline:
    u = rng.uniform
    if timing == "holo":  # a plateau, which may tilt or bulge
        return ((0, u(0.5, 1)), (u(0.3, 0.7), 1), (0.92, u(0.5, 1)), (1, u(0.3, 0.9)))
    if timing == "early":
        end = u(0.5, 0.75)
        return ((0, u(0.5, 1)), (u(0.05, 0.25), 1), (end * 0.75, u(0.3, 0.7)), (end, 0))
    if timing == "mid":  # the diamond shape of an ejection murmur
        return ((u(0, 0.2), 0), (u(0.35, 0.6), 1), (u(0.78, 0.98), 0))
    start = u(0.35, 0.6)
    return ((start, 0), (start + 0.1, u(0.3, 0.8)), (u(0.75, 0.95), 1), (1, u(0.5, 1)))


def _diastolic_outline(timing: Timing, rumbles: bool, rng: np.random.Generator) -> Outline:
    u = rng.uniform
    if timing == "early":  # a decrescendo from S2
        end = u(0.4, 0.9)
        return ((0, u(0.6, 1)), (u(0.02, 0.1), 1), (end / 2, u(0.3, 0.6)), (end, 0))
    if timing == "late":  # the atrial kick alone
        return ((u(0.55, 0.75), 0), (u(0.88, 0.97), 1), (1, u(0.6, 1)))
    if not rumbles and timing == "holo":
        return ((0, u(0.7, 1)), (u(0.03, 0.2), 1), (0.6, u(0.4, 0.8)), (1, u(0.2, 0.5)))
    # A rumble waits for the valve to open, fades as the atrium empties, and swells again if the atrium contracts.
    start = u(0.02, 0.1) if timing == "holo" else u(0.08, 0.28)
    opening = ((start, 0), (start + u(0.05, 0.18), 1))
    if timing == "mid" and rng.random() < 0.55:
        return (*opening, (0.55, u(0.35, 0.8)), (u(0.68, 0.95), 0))
    trough = u(0.4, 0.8) if timing == "holo" else u(0.12, 0.45)
    return (*opening, (u(0.6, 0.78), trough), (0.95, u(0.65, 1)), (1, u(0.6, 1)))


def _loudness(outline: Outline, places: Floats) -> Floats:
    corners, levels = zip(*outline, strict=True)
    loudness: Floats = np.interp(places, corners, levels, left=0, right=0)
    return loudness


def _flutter(time_s: Floats, rng: np.random.Generator) -> Floats:
    """A slow random wave with a variance near 1. Eddies come and go in about 20 ms."""
    knots_s = np.arange(0, time_s[-1] + 0.04, 0.02)
    wave: Floats = np.interp(time_s, knots_s, rng.standard_normal(len(knots_s))) * np.sqrt(1.5)
    return wave
