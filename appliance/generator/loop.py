"""A buffer for building a signal that loops, so that its end joins its start."""

import math

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.generator.noise import band_noise

_NOISE_HOP = 1 << 14


class Loop:
    """A looping signal that starts as silence, and into which waves are mixed."""

    def __init__(self, length: int, rate_hz: float) -> None:
        self.samples: Floats = np.zeros(length, np.float32)
        self.rate_hz = rate_hz

    def times(self, seconds: float) -> Floats:
        """The time of each sample of a wave that lasts `seconds`."""
        return np.arange(round(seconds * self.rate_hz)) / self.rate_hz

    def add(self, start_s: float, wave: Floats) -> None:
        """Mix in a wave. Whatever runs past the end wraps round to the start."""
        at = round(start_s * self.rate_hz) % len(self.samples)
        while len(wave):
            part = wave[: len(self.samples) - at]
            self.samples[at : at + len(part)] += part
            wave, at = wave[len(part) :], 0

    def add_noise(
        self, rng: np.random.Generator, rms: float, low_hz: float, high_hz: float, fall_db_per_octave: float
    ) -> None:
        """Mix steady noise in, as overlapping pieces whose sine windows add up to constant power."""
        pieces = math.ceil(len(self.samples) / _NOISE_HOP)
        edges = np.linspace(0, len(self.samples), pieces + 1).round().astype(int)
        lengths = np.diff(edges)
        for start, rise, fall in zip(edges, lengths, np.roll(lengths, -1), strict=False):
            window = np.sin(np.pi / 2 * np.concatenate((np.arange(rise) / rise, 1 + np.arange(fall) / fall)))
            noise = band_noise(rng, len(window), self.rate_hz, low_hz, high_hz, fall_db_per_octave)
            self.add(start / self.rate_hz, rms * window * noise)
