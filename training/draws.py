"""Random draws and small signal helpers that all the augmentations use."""

import numpy as np

from appliance.analysis.features import RATE_HZ
from appliance.dsp.arrays import Floats

Rng = np.random.Generator


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def gain(rng: Rng, low_db: float, high_db: float) -> float:
    """A random gain factor, uniform in decibels."""
    return float(10 ** (rng.uniform(low_db, high_db) / 20))


def pick(rng: Rng, items):
    return items[rng.integers(len(items))]


def rms(sound: Floats) -> float:
    return float(np.sqrt(np.dot(sound, sound) / max(len(sound), 1))) + 1e-12


def add(sound: Floats, start: float, piece: Floats) -> None:
    """Mix a piece into the sound in place, from the sample `start`. Whatever falls outside the sound is dropped."""
    start = int(start)
    first, last = max(start, 0), min(start + len(piece), len(sound))
    if last > first:
        sound[first:last] += piece[first - start : last - start]


def centre_of_energy(piece: Floats) -> float:
    """The index around which the piece's energy is balanced."""
    return np.average(np.arange(len(piece)), weights=piece**2 + 1e-12)


def ping(rng: Rng, hz: float, decay_s: float, rise_s: float = 0.001) -> Floats:
    """A struck resonance with a peak near 1."""
    time_s = np.arange(int(RATE_HZ * (6 * decay_s + 3 * rise_s)) + 4) / RATE_HZ
    shape = np.exp(-time_s / decay_s) * (1 - np.exp(-((time_s / rise_s) ** 2)))
    return shape / shape.max() * np.sin(2 * np.pi * (hz * time_s + rng.random()))


def wander(rng: Rng, length: int, step_s: float) -> Floats:
    """A slow random curve with a variance near 1."""
    knots = rng.standard_normal(int(length / RATE_HZ / step_s) + 2)
    return np.interp(np.arange(length) / (RATE_HZ * step_s), np.arange(len(knots)), knots)


def frame_coverage(spans: np.ndarray, frames: int) -> Floats:
    """The share of each frame that the spans cover. The spans are given in frames."""
    spans = np.reshape(spans, (-1, 2))
    edges = np.arange(frames + 1)[:, None]
    return np.minimum(np.diff(np.clip(edges, spans[:, 0], spans[:, 1]).sum(axis=1)), 1).astype(np.float32)
