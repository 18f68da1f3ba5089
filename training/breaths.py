"""Breathing and wheezing, which are mixed with hearts so that the network learns that they are not murmurs."""

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.generator.noise import band_noise
from training.draws import Rng, gain, log_uniform, pick, rms, wander

_SETTING_DOWN = RATE_HZ // 2  # samples to skip, because most real recordings begin with a knock


def flow(length: int, period_s: float, rng: Rng) -> Floats:
    """The flow of air, from -1 while breathing out to 1 while breathing in."""
    pace = np.exp(0.12 * wander(rng, length, period_s)) / (period_s * RATE_HZ)
    angle = 2 * np.pi * (np.cumsum(pace) + rng.random())
    return np.sin(angle + rng.uniform(-0.5, 0.5) * np.sin(angle)).astype(np.float32)


def rush(air: Floats, rng: Rng) -> Floats:
    """The sound of this air flow. Breathing in and breathing out differ in pitch and in level."""
    sound, sharpness = np.zeros(len(air)), rng.uniform(0.7, 4)
    low_hz, width, fall = log_uniform(rng, 30, 220), log_uniform(rng, 1.8, 8), rng.uniform(8, 26)
    for direction, level in ((1, 1), (-1, gain(rng, -20, 4))):
        own_hz = low_hz * log_uniform(rng, 0.8, 1.25)
        outline = np.maximum(direction * air, 0) ** sharpness + gain(rng, -45, -10)
        sound += level * outline * band_noise(rng, len(air), RATE_HZ, own_hz, own_hz * width, fall)
    return sound


def wheezing(length: int, rng: Rng) -> Floats:
    """Breath with one to three gliding notes in it, from a snore to a whistle."""
    air = flow(length, log_uniform(rng, 0.9, 4.5), rng)
    sound = rush(air, rng)
    sound *= gain(rng, -25, -3) / rms(sound)
    for _ in range(rng.integers(1, 4)):
        outline = np.maximum(pick(rng, (-1, -1, 1)) * air - rng.uniform(0, 0.85), 0)
        outline = (outline / (outline.max() + 1e-9)) ** rng.uniform(0.3, 1.5) * np.exp(0.4 * wander(rng, length, 0.2))
        hz = log_uniform(rng, 70, 700) * np.exp(rng.normal(0, 0.15) * outline + 0.05 * wander(rng, length, 0.15))
        angle, fall = np.cumsum(hz) * 2 * np.pi / RATE_HZ, gain(rng, -20, -2)
        for harmonic in range(1, min(int(900 / hz.mean()), 4) + 1):
            sound += outline * fall ** (harmonic - 1) * np.sin(harmonic * angle)
    return sound


def without_heart(lungs: list[Floats], length: int, rng: Rng) -> Floats:
    """A real chest's breathing with no heart. The bass is replaced by noise that swells with the breath."""
    edge_hz = rng.uniform(140, 220)
    high = signal.sosfilt(signal.butter(6, edge_hz, "highpass", fs=RATE_HZ, output="sos"), real(lungs, length, rng))
    outline = signal.lfilter([0.02], [1, -0.98], np.abs(high)) + rms(high) * gain(rng, -20, 0)
    return high + outline * band_noise(rng, length, RATE_HZ, rng.uniform(20, 100), edge_hz, 18) * gain(rng, -15, 8)


def real(lungs: list[Floats], length: int, rng: Rng) -> Floats:
    """A piece of a real chest's sound.

    Most pieces have their bass reduced, since it contains that chest's own heart.
    """
    sound = pick(rng, lungs)[_SETTING_DOWN:]
    sound = np.resize(np.roll(sound, rng.integers(len(sound))), length)
    if rng.random() < 0.6:
        sound = signal.lfilter(*signal.butter(2, log_uniform(rng, 60, 160), "highpass", fs=RATE_HZ), sound)
    return np.clip(sound, -8 * rms(sound), 8 * rms(sound))
