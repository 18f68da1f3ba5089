"""Makes a test tone, and measures how accurately and cleanly it came through."""

import numpy as np


def pitch_and_purity(sound, rate_hz=8000):
    """The strongest tone's frequency, and how many dB it stands above everything else."""
    window = np.kaiser(len(sound), 14)
    power = np.abs(np.fft.rfft((sound - np.average(sound, weights=window)) * window)) ** 2
    near = np.abs(np.arange(len(power)) - power.argmax()) <= 5
    hz = np.fft.rfftfreq(len(sound), 1 / rate_hz)
    return np.average(hz[near], weights=power[near]), 10 * np.log10(power[near].sum() / power[~near].sum())


def tone(hz, seconds=1.0, level=0.5, rate_hz=8000):
    return level * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)
