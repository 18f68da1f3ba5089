"""Builds hearts by pasting single sounds over silence, as is done for teaching recordings.

Their S1 and S2 may have any timbre, so only the timing tells them apart. That cue works with every stethoscope.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.model import DIASTOLE, S1, S2
from appliance.dsp.arrays import Floats
from appliance.generator.noise import band_noise
from training.corpus import CorpusRecording
from training.draws import Rng, add, centre_of_energy, gain, log_uniform, pick, ping, rms

_SECONDS = 11
_WIDTHS = {S1: 0.12 * RATE_HZ, S2: 0.1 * RATE_HZ}  # in samples, as the corpus labels them


def collage(donor: CorpusRecording, rng: Rng) -> CorpusRecording:
    """A labelled heart of about 11 s, made from the donor's sounds or from synthetic ones."""
    bpm = float(np.clip(78 * np.exp(0.27 * rng.standard_normal()), 32, 150))
    if rng.random() < 0.12:
        bpm = log_uniform(rng, 16, 40)
    cycle = 60 / bpm * RATE_HZ
    # Weissler's line gives QRS to S2 as 546 - 2.1 x rate in ms; the middle of S1 is about 70 ms after the QRS begins.
    systole = min((0.476 - 0.0021 * min(bpm, 120)) * rng.uniform(0.64, 1.27) * RATE_HZ, 0.52 * cycle)
    systole = max(systole, 0.17 * RATE_HZ)
    real = rng.random() < 0.5
    variants = range(pick(rng, (1, 4)) if real else 1)
    sounds = {
        state: [cut_sound(donor, state, rng) if real else synthetic_sound(state, rng) for _ in variants]
        for state in (S1, S2)
    }
    levels = {S1: gain(rng, -9, 6), S2: gain(rng, -9, 3)}
    scatter = pick(rng, (0, 0, 0.03, 0.03, 0.25))

    sound, rows, at = np.zeros((_SECONDS + 9) * RATE_HZ, np.float32), [], 0.1 * RATE_HZ
    for interval, has_s2 in _beats(cycle, systole, scatter, rng):
        if at > _SECONDS * RATE_HZ:
            break
        for state, spacing in ((S1, systole), (S2, interval - systole)):
            if state == S2 and not has_s2:
                rows += (at - _WIDTHS[S2] / 2, at + spacing - _WIDTHS[S1] / 2, DIASTOLE)
                at += spacing
                continue
            piece = pick(rng, sounds[state])
            add(sound, at - centre_of_energy(piece), piece * levels[state])
            rows += (at - _WIDTHS[state] / 2, at + _WIDTHS[state] / 2, state)
            rows += (at + _WIDTHS[state] / 2, at + spacing - _WIDTHS[S1 + S2 - state] / 2, state + 1)
            at += spacing
    sound = sound[: int(at - _WIDTHS[S1] / 2)]
    sound += np.resize(band_noise(rng, 16384, RATE_HZ, 20, 70, rng.uniform(0, 18)), len(sound)) * gain(rng, -70, -14)
    segments = np.reshape(rows, (-1, 3)).astype(int)
    return CorpusRecording("collage", sound, segments, systolic=False, diastolic=False, unclear=False, cut_out=real)


def _beats(cycle: float, systole: float, scatter: float, rng: Rng) -> Iterator[tuple[float, bool]]:
    """Each beat's interval to the next, in samples, and whether it has an S2."""
    early_every = pick(rng, (2, 2, 3, 3, 4, 6)) if rng.random() < 0.2 and cycle < 1.4 * RATE_HZ else 0
    coupling = max(cycle * rng.uniform(0.5, 0.8), systole + rng.uniform(0.15, 0.22) * RATE_HZ)
    after_early, early_s2 = max(pick(rng, (2 * cycle - coupling, 1.15 * cycle)), cycle), rng.random() < 0.4
    pause_every = rng.integers(3, 9) if rng.random() < 0.1 else 0
    for beat in count(rng.integers(24)):
        if early_every and beat % early_every < 2:
            yield (after_early, early_s2) if beat % early_every else (coupling, True)
        elif pause_every and not beat % pause_every:
            yield max(rng.uniform(2, 5) * RATE_HZ, cycle), True
        else:
            diastole = (cycle - systole) * float(np.clip(np.exp(scatter * rng.standard_normal()), 0.7, 1.8))
            yield systole + max(diastole, 0.9 * systole), True


def cut_sound(donor: CorpusRecording, state: int, rng: Rng, margin: int = 0) -> Floats:
    """One of the donor's sounds, with `margin` more samples at either end."""
    first, last, _ = pick(rng, donor.segments[donor.segments[:, 2] == state])
    piece = signal.detrend(donor.sound[max(first - margin, 0) : min(last, first + 300) + margin])
    piece *= signal.windows.tukey(len(piece), 0.5)
    return piece / rms(piece)


def synthetic_sound(state: int, rng: Rng) -> Floats:
    """An S1 or an S2, made either of a few resonances or of a burst of noise."""
    piece = np.zeros(400)
    hz = log_uniform(rng, 35, 130) * (1 if state == S1 else 1.3)
    if rng.random() < 0.5:
        for _ in range(rng.integers(1, 5)):
            mode = ping(rng, hz * log_uniform(rng, 0.7, 2.5), rng.uniform(0.005, 0.022), log_uniform(rng, 0.002, 0.02))
            add(piece, rng.integers(80 if state == S1 else 50), mode * gain(rng, -12, 0))
    else:
        length = int(rng.uniform(0.05, 0.17 if state == S1 else 0.12) * RATE_HZ)
        outline = np.interp(np.arange(length) / length, (0, rng.uniform(0.1, 0.7), 1), (0, 1, 0)) ** rng.uniform(0.6, 2)
        add(
            piece, 0, outline * band_noise(rng, length, RATE_HZ, hz * 0.7, hz * rng.uniform(1.2, 3), rng.uniform(9, 30))
        )
    return piece / rms(piece) * np.sqrt(_WIDTHS[state] / len(piece))
