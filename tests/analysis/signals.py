"""Test signals at 2 kHz, and helpers that play them to the live analysis."""

import numpy as np
import pytest
import soxr
from scipy.signal.windows import tukey

from appliance.analysis.live import LiveAnalyzer
from appliance.constants import ECG_RATE_HZ, SOUND_RATE_HZ
from appliance.generator.heart import generate
from appliance.generator.noise import band_noise

RATE_HZ = 2000
FEED_S = 0.5


def heart(case="normal", bpm=72, seconds=10, **options):
    return generate(case, bpm=bpm, seconds=seconds, rate_hz=RATE_HZ, **options)


def beating(seconds, case="normal", bpm=72, seed=0):
    """The sound of a generated heart, exactly this long."""
    return heart(case, bpm, seconds, seed=seed).cut(seconds).sound


def hiss(seconds, level=5e-4, seed=0):
    return np.random.default_rng(seed).normal(0, level, round(seconds * RATE_HZ))


def rubbing(seconds, level=0.15, seed=0):
    rng, length = np.random.default_rng(seed), round(seconds * RATE_HZ)
    swell = np.interp(np.arange(length), np.linspace(0, length, 12), rng.uniform(0.4, 1.6, 12))
    return level * band_noise(rng, length, RATE_HZ, 30, 300, 9) * swell


def coughed_on(sound, times_s, seconds=0.45):
    """A copy of the sound with a burst of noise at each of these times."""
    sound = sound.copy()
    for seed, time_s in enumerate(times_s):
        burst = rubbing(seconds, 0.3, seed)
        sound[round(time_s * RATE_HZ) :][: len(burst)] += burst * tukey(len(burst), 0.3)
    return sound


def paced(intervals_s, seconds=24, no_s2=(), floor=0.008):
    """A heart whose beats repeat this pattern of intervals, and the times of its S1s.

    `no_s2` lists the positions in the pattern whose beats have no S2.
    """
    donor = heart(seconds=8)
    s1_s = 0.5 + np.cumsum([0, *np.resize(intervals_s, 200)])
    s1_s = s1_s[s1_s < seconds - 0.6]
    sound = floor * band_noise(np.random.default_rng(0), round(seconds * RATE_HZ), RATE_HZ, 20, 120, 6)
    for beat, time_s in enumerate(s1_s):
        own = donor.sounds[2 + 2 * (beat % 7) :][: 1 if beat % len(intervals_s) in no_s2 else 2]
        for true, lag_s in zip(own, (0, 0.3), strict=False):
            piece = donor.sound[round((true.start - 0.01) * RATE_HZ) : round((true.end + 0.01) * RATE_HZ)]
            sound[round((time_s + lag_s) * RATE_HZ) - len(piece) // 2 :][: len(piece)] += piece * tukey(len(piece), 0.3)
    return sound, s1_s


def thuds(bpm, seconds=15, s2_level=0.0, seed=0):
    """A heart after exercise, and the times of its S1s. It does not use the generator, which the network trained on.

    Its S1 is long, and swells with heavy breathing.
    """
    rng, time_s = np.random.default_rng(seed), np.arange(seconds * RATE_HZ) / RATE_HZ
    s1_s = 0.2 + np.cumsum(60 / bpm * rng.normal(1, 0.01, round(seconds * bpm / 60)))
    s1_s = s1_s[s1_s < seconds - 0.15]
    sound = np.zeros(len(time_s))
    for lag_s, level, width_s, band_hz in ((0, 1, 0.026, (30, 90)), (0.5 * 60 / bpm, s2_level, 0.012, (70, 180))):
        usual = band_noise(rng, 400, RATE_HZ, *band_hz, 18)
        for beat_s in s1_s:
            wave = (usual + 0.3 * band_noise(rng, 400, RATE_HZ, *band_hz, 18)) * bumps(0.1, 1, width_s, time_s[:400])
            room = sound[round((beat_s + lag_s - 0.1) * RATE_HZ) :][:400]
            room += (level * (2 + np.sin(4 * beat_s)) * wave / np.abs(wave).max())[: len(room)]
    breath = band_noise(rng, len(sound), RATE_HZ, 70, 300, 12) * (0.2 + np.sin(2 * time_s) ** 4)
    return 0.2 * sound + 0.02 * breath + 0.004 * band_noise(rng, len(sound), RATE_HZ, 20, 60, 12), s1_s


def gated(sound, under_db, cut_db):
    """The sound through a noise gate that shuts `under_db` below the peaks, and then turns it down by `cut_db`."""
    level = np.sqrt(np.convolve(sound**2, np.ones(40) / 40, "same"))
    is_open = level > np.quantile(level, 0.98) * 10 ** (-under_db / 20)
    return sound * np.convolve(np.where(is_open, 1, 10 ** (-cut_db / 20)), np.ones(16) / 16, "same")


def bumps(times_s, height, width_s, time_s):
    """A Gaussian wave at each of these times, for building an ECG without the generator."""
    return (height * np.exp(-0.5 * ((time_s[:, None] - times_s) / width_s) ** 2)).sum(axis=1)


def ecg_for(s1_s, length, wide=()):
    """An ECG with a QRS before each S1. `wide` lists the beats that are ventricular."""
    time_s, is_wide = np.arange(0, length, 4) / RATE_HZ, np.isin(np.arange(len(s1_s)), wide)
    normal_s, wide_s = s1_s[~is_wide] - 0.06, s1_s[is_wide] - 0.06
    waves = ((normal_s - 0.16, 0.1, 0.02), (normal_s, 1, 0.01), (normal_s + 0.25, 0.25, 0.045))
    waves += ((wide_s, -1.4, 0.028), (wide_s + 0.25, 0.5, 0.06))
    lead = np.interp(np.arange(length) / RATE_HZ, time_s, sum(bumps(*wave, time_s) for wave in waves))
    return 0.4 * lead + hiss(length / RATE_HZ, 0.004)


def mean_bpm(times_s):
    return 60 / np.diff(times_s).mean()


def play(sound, ecg=None, band_hz=1000, live=None):
    """Feed the sound to the live analysis, and return the reading after each half second."""
    live, count = live or LiveAnalyzer(), round(len(sound) / RATE_HZ / FEED_S)
    pieces = np.array_split(soxr.resample(sound, RATE_HZ, SOUND_RATE_HZ), count)
    leads = [None] * count if ecg is None else np.array_split(ecg[:: RATE_HZ // ECG_RATE_HZ], count)
    return [live.feed(piece, lead, band_hz) for piece, lead in zip(pieces, leads, strict=True)]


def at(readings, seconds):
    """The reading at this time."""
    return readings[round(seconds / FEED_S) - 1]


def after(readings, seconds):
    """The readings from this time on. There must be some, so that a check on all of them cannot pass by default."""
    later = readings[round(seconds / FEED_S) - 1 :]
    assert later, f"the readings end before {seconds} s"
    return later


def assert_fields(result, **expected):
    """Compare these attributes by name, so that a failure says which of them differ."""
    found = {name: getattr(result, name) for name in expected}
    wrong = [f"{name} is {found[name]!r}, not {value!r}" for name, value in expected.items() if found[name] != value]
    assert not wrong, "; ".join(wrong)


def assert_rates(readings, bpm, **tolerance):
    rates_bpm = [reading.heart_rate_bpm for reading in readings]
    assert rates_bpm, "there are no readings"
    assert rates_bpm == pytest.approx([bpm] * len(rates_bpm), **tolerance), f"{rates_bpm} are not all near {bpm}"


def murmur_summary(murmur):
    return murmur.verdict, murmur.phase, murmur.timing
