"""Test signals for the listening chain, and ways to measure what comes out."""

import numpy as np
from scipy import signal

from appliance.constants import MODE_BANDS_HZ
from appliance.dsp.listening import ListeningChain, ListeningSettings

RATE = 8000


def settings(mode="heart", *, band_hz=None, volume=7, output="headphones", auto_gain=False):
    return ListeningSettings(mode, band_hz or MODE_BANDS_HZ[mode], volume, output, auto_gain)


def chain(chosen=None, *, analog_bands=True, ceiling_db=-3.0, mains_hz=0):
    return ListeningChain(chosen or settings(), analog_bands=analog_bands, ceiling_db=ceiling_db, mains_hz=mains_hz)


def times(seconds):
    return np.arange(round(seconds * RATE)) / RATE


def tone(hz, seconds, height=0.1):
    return height * np.sin(2 * np.pi * hz * times(seconds))


def noise(seconds, rms, seed=0):
    return np.random.default_rng(seed).normal(0, rms, round(seconds * RATE))


def thump(at_s, seconds, hz=50, width_s=0.015):
    t = times(seconds) - at_s
    return np.exp(-0.5 * (t / width_s) ** 2) * np.cos(2 * np.pi * hz * t)


def heart(seconds, height=0.25, beat_s=0.8):
    """S1 at 0.2 s of each beat, right on the mains frequency, and S2 at 0.5 s."""
    beat = thump(0.2, beat_s) + 0.6 * thump(0.5, beat_s, hz=80, width_s=0.01)
    return height * np.resize(beat, round(seconds * RATE))


def hum(hz, seconds, heights=(0.1, 0.03, 0.05, 0.01, 0.02, 0.0, 0.01), hz_per_s=0.0):
    t = times(seconds)
    phase = 2 * np.pi * (hz + hz_per_s * t / 2) * t
    return sum(height * np.sin(order * phase + order) for order, height in enumerate(heights, 1))


def part(sound, start_s, end_s=None, rate_hz=RATE):
    return sound[round(start_s * rate_hz) : None if end_s is None else round(end_s * rate_hz)]


def db(ratio):
    return 20 * np.log10(np.maximum(ratio, 1e-12))


def rms(sound):
    return np.sqrt(np.mean(sound**2))


def height_at(sound, hz, rate_hz=RATE):
    """The amplitude of the sound's component at `hz`."""
    window = np.blackman(len(sound))
    return 2 * abs((sound * window) @ np.exp(-2j * np.pi * hz * np.arange(len(sound)) / rate_hz)) / window.sum()


def pitch_hz(sound, rate_hz=RATE):
    """The frequency of a tone, measured from its first and last upward zero crossing."""
    rising = np.flatnonzero((sound[:-1] < 0) & (sound[1:] >= 0))
    crossings = rising + sound[rising] / (sound[rising] - sound[rising + 1])
    return (len(crossings) - 1) / (crossings[-1] - crossings[0]) * rate_hz


def above(sound, hz, rate_hz=RATE):
    """The part of the sound that is above `hz`."""
    return signal.sosfilt(signal.butter(8, hz, "highpass", fs=rate_hz, output="sos"), sound)


def run(listening, sound, events=(), block=128):
    """Yield the output block by block. An event is (time in seconds, new settings or None for an interruption)."""
    due = {}
    for at_s, event in events:
        due.setdefault(round(at_s * RATE), []).append(event)
    cuts = range(0, len(sound), block) if isinstance(block, int) else block
    starts = sorted({0, *cuts, *due})
    for start, end in zip(starts, [*starts[1:], len(sound)], strict=True):
        for event in due.get(start, ()):
            if event:
                listening.change(event)
            else:
                listening.interrupt()
        yield listening.process(sound[start:end])


def listen(listening, sound, events=(), block=2000):
    return np.concatenate(list(run(listening, sound, events, block)))
