"""Builds fast hearts, as after exercise or in a fever.

They have a long, loud S1 that swells with the breath, and often no audible S2. S2 is kept in a track of its own, so
that it can be labelled only where it is still audible after all the noise is added.
"""

from itertools import pairwise

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.model import DIASTOLE, S1, S2, SYSTOLE
from appliance.dsp.arrays import Floats
from appliance.generator.noise import band_noise
from training import breaths, noises
from training.collage import cut_sound, synthetic_sound
from training.corpus import CorpusRecording
from training.draws import Rng, add, centre_of_energy, gain, log_uniform, pick, ping, rms, wander
from training.hearts import AugmentedHeart

# Evenly spaced S1 and S2 are easily mistaken for two beats, so the network needs many examples of those too.
_KINDS = {"faint s2": 0.55, "even": 0.32, "plain s2": 0.13}
_VARIANTS = 8  # the number of different sounds of each kind in one heart
_S2_WIDTH = 0.08 * RATE_HZ


def fast_heart(donor: CorpusRecording, length: int, lungs: list[Floats], rng: Rng) -> AugmentedHeart:
    """A heart of `length` samples. Its sounds may come from `donor`, and its breathing from one of `lungs`."""
    kind = rng.choice(list(_KINDS), p=list(_KINDS.values()))
    cycle = 60 / _rate_bpm(kind, rng) * RATE_HZ
    # Labelled systoles last about 0.33 s at 60 a minute, and shorten with the root of the interval.
    systole = min(0.32 * np.sqrt(cycle * RATE_HZ) * rng.uniform(0.8, 1.25), 0.62 * cycle)
    s1_width, s2_level = min(0.125 * RATE_HZ, 0.38 * cycle), gain(rng, -11, 5)
    if kind == "even":
        systole = cycle * rng.uniform(0.43, 0.52)
    elif kind == "faint s2":
        s2_level = pick(rng, (0, gain(rng, -42, -20), gain(rng, -28, -10)))
    s1_variants, s2_variants = _sounds(donor, cycle, rng, long_s1=rng.random() < (0.2 if kind == "even" else 0.65))

    breath = breaths.flow(length, log_uniform(rng, 0.8, 4), rng)
    swell_db, scatter_db = pick(rng, (rng.uniform(0, 3), rng.uniform(2, 7), rng.uniform(2, 7))), rng.uniform(0.3, 2.5)
    dull = signal.butter(1, log_uniform(rng, 40, 200), fs=RATE_HZ)
    dulling, lag = pick(rng, (0, rng.random())), rng.integers(RATE_HZ)
    sound, s2_track, rows = np.zeros(length, np.float32), np.zeros(length, np.float32), []
    centres = _beat_centres(cycle, breath, rng)
    for centre, following in pairwise(centres):
        fullness = breath[(int(centre) + lag) % length]
        s1 = pick(rng, s1_variants)
        s1 = s1 + dulling * (1 - fullness) / 2 * (signal.lfilter(*dull, s1) - s1)  # a full lung muffles the heart
        _add_centred(sound, centre, s1 / rms(s1) * 10 ** ((swell_db * fullness + rng.normal(0, scatter_db)) / 20))
        s2_centre = centre + min(systole + rng.normal(0, 6), 0.65 * (following - centre))
        _add_centred(s2_track, s2_centre, pick(rng, s2_variants) * s2_level * gain(rng, -4, 4))
        s1_end = centre + s1_width / 2
        s2_start = max(s2_centre - _S2_WIDTH / 2, s1_end + 10)
        s2_end = min(s2_centre + _S2_WIDTH / 2, following - s1_width / 2 - 10)
        rows += (centre - s1_width / 2, s1_end, S1), (s1_end, s2_start, SYSTOLE)
        rows += (s2_start, s2_end, S2), (s2_end, following - s1_width / 2, DIASTOLE)
    _add_background(sound, breath, lungs, rng)
    if rng.random() < 0.2:  # an electronic stethoscope's diaphragm mode
        thin = signal.butter(rng.integers(1, 5), log_uniform(rng, 35, 130), "highpass", fs=RATE_HZ, output="sos")
        sound, s2_track = signal.sosfiltfilt(thin, (sound, s2_track)).astype(np.float32)
    segments = np.array(rows).astype(int)
    segments = segments[(segments[:, 0] >= 0) & (segments[:, 1] <= length) & (segments[:, 1] > segments[:, 0])]
    return AugmentedHeart(sound, segments, np.zeros_like(sound), s2=s2_track)


def _rate_bpm(kind: str, rng: Rng) -> float:
    if kind == "even":
        return rng.uniform(82, 130) if rng.random() < 0.85 else rng.uniform(130, 170)
    if kind == "plain s2":
        return rng.uniform(100, 200)
    return rng.uniform(115, 200) if rng.random() < 0.82 else pick(rng, (rng.uniform(70, 115), rng.uniform(200, 228)))


def _beat_centres(cycle: float, breath: Floats, rng: Rng) -> list[float]:
    """The sample at which each S1 is centred.

    A fast heart is steady. It slows as it recovers, follows the breath a little, and may have an extra beat or a pause.
    """
    slowing, with_breath = rng.normal(0.02, 0.04), log_uniform(rng, 0.002, 0.05)
    jitter, early_share = log_uniform(rng, 0.003, 0.03), pick(rng, (0, 0, 0, 0, 0, 0.06))
    pause_share = 0.1 if rng.random() < 0.07 else 0
    centres = [-rng.random() * cycle]
    while (at := centres[-1]) < len(breath) + cycle:
        lengthening = slowing * at / len(breath) + with_breath * breath[int(at) % len(breath)] + rng.normal(0, jitter)
        if rng.random() < early_share:
            centres.append(at + max(0.72 * cycle, 0.25 * RATE_HZ))
            lengthening += 1
        elif rng.random() < pause_share:
            lengthening += rng.uniform(1, 3.5) * RATE_HZ / cycle
        centres.append(at + cycle * (1 + lengthening))
    return centres


def _sounds(donor: CorpusRecording, cycle: float, rng: Rng, *, long_s1: bool) -> tuple[list[Floats], list[Floats]]:
    """Variants of S1 and of S2, each with an RMS of 1. The sounds of one heart are similar but never identical."""
    if rng.random() < 0.68:
        margin = pick(rng, (0, rng.integers(90)))
        s1, s2 = ([cut_sound(donor, state, rng, margin) for _ in range(_VARIANTS)] for state in (S1, S2))
    else:
        s1, s2 = _varied(pick(rng, (synthetic_sound(S1, rng), _boom(rng))), rng), _varied(synthetic_sound(S2, rng), rng)
    if long_s1:
        s1 = _lengthened(s1, rng)
    if rng.random() < 0.35:  # the chest or the chestpiece rings
        ring = ping(rng, log_uniform(rng, 28, 130), rng.uniform(0.01, 0.055))
        ring = pick(rng, (ring, np.abs(signal.hilbert(ring)) * rng.standard_normal(len(ring))))
        ring[0] += pick(rng, (0, rng.uniform(0, 4))) * np.linalg.norm(ring)
        s1, s2 = ([signal.fftconvolve(variant, ring) for variant in variants] for variants in (s1, s2))
    longest = int(1.1 * cycle)
    s1, s2 = (
        [t[:longest] * signal.windows.tukey(min(len(t), longest), 0.1) for t in variants] for variants in (s1, s2)
    )
    return [variant / rms(variant) for variant in s1], [variant / rms(variant) for variant in s2]


def _boom(rng: Rng) -> Floats:
    """One smooth, low note, which is all that a thick chest or a narrow band leaves of S1."""
    place = np.linspace(0, 1, int(rng.uniform(0.09, 0.19) * RATE_HZ))
    hz = log_uniform(rng, 30, 140) * np.exp(rng.normal(0, 0.3) * place)
    return np.sin(np.pi * place ** rng.uniform(0.5, 1.2)) ** 2 * np.sin(np.cumsum(hz) * 2 * np.pi / RATE_HZ)


def _varied(usual: Floats, rng: Rng) -> list[Floats]:
    outline = np.abs(signal.hilbert(usual)) * log_uniform(rng, 0.02, 0.6)
    return [usual + outline * band_noise(rng, len(usual), RATE_HZ, 30, 120, 18) for _ in range(_VARIANTS)]


def _lengthened(variants: list[Floats], rng: Rng) -> list[Floats]:
    """Lengthen the sounds to 100 to 150 ms or more, by slowing them, by adding a second component, or by both."""
    if rng.random() < 0.7:
        slower = rng.uniform(1, 1.5)
        variants = [signal.resample(variant, int(len(variant) * slower)) for variant in variants]
    if rng.random() < 0.55:
        lag, level = rng.uniform(0.025, 0.07) * RATE_HZ, pick(rng, (-1, 1)) * gain(rng, -9, 3)
        lags = (int(lag * rng.uniform(0.85, 1.15)) for _ in variants)
        variants = [
            np.pad(variant, (0, n)) + level * np.pad(variant, (n, 0)) for variant, n in zip(variants, lags, strict=True)
        ]
    return variants


def _add_centred(sound: Floats, centre: float, piece: Floats) -> None:
    add(sound, centre - centre_of_energy(piece), piece)


def _add_background(sound: Floats, breath: Floats, lungs: list[Floats], rng: Rng) -> None:
    """Add the rumble of a heaving chest, thumps from the hand, and heavy breathing."""
    length, level = len(sound), rms(sound)
    rumble = band_noise(rng, length, RATE_HZ, 15, log_uniform(rng, 30, 120), rng.uniform(6, 20))
    sound += rumble * np.exp(rng.uniform(0, 0.6) * wander(rng, length, 0.3)) * level * gain(rng, -48, -7)
    if rng.random() < 0.2:
        sound += noises.thumps(length, rng) * level * gain(rng, -6, 10)
    if rng.random() < 0.85:
        heard = breaths.real(lungs, length, rng) if rng.random() < 0.35 else breaths.rush(breath, rng)
        sound += heard / rms(heard) * level * gain(rng, -30, 2)
