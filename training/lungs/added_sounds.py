"""Adds synthetic wheezes and crackles to real breaths, in time with the breathing."""

import numpy as np

from appliance.analysis.features import RATE_HZ
from appliance.analysis.lungs.model import CRACKLES, WHEEZE
from appliance.analysis.lungs.spectra import HOP
from appliance.dsp.arrays import Floats
from appliance.generator.lungs import crackle
from training.draws import Rng, add, gain, log_uniform, pick, ping, wander
from training.lungs.chests import FRAMES, LabelledChest, breath_level, breath_peaks


def add_wheeze(chest: LabelledChest, rng: Rng) -> None:
    """Add one to four notes, which recur at about the same pitch and moment in some or all of the breaths."""
    level = breath_level(chest.sound)
    peaks = breath_peaks(level)
    period = np.median(np.diff(peaks)) * HOP if len(peaks) > 1 else 3 * RATE_HZ
    delay, usual_size = period * rng.uniform(-0.15, 0.4), max(period * log_uniform(rng, 0.07, 0.5), 0.17 * RATE_HZ)
    notes = [(log_uniform(rng, 85, 720), rng.normal(-0.04, 0.12)) for _ in range(pick(rng, (1, 1, 1, 2, 2, 3, 4)))]
    loud, overtones = gain(rng, -7, 12), pick(rng, (0, gain(rng, -20, -6), gain(rng, -8, 0)))
    share = pick(rng, (1, 0.7, 0.4))
    for peak in peaks[rng.random(len(peaks)) < share]:
        start, size = peak * HOP + delay + rng.normal(0, 0.03 * period), int(usual_size * rng.uniform(0.7, 1.3))
        frames = slice(max(int(start / HOP), 0), max(int((start + size) / HOP), 0))
        if frames.start >= min(frames.stop, FRAMES):
            continue
        height = loud * gain(rng, -3, 3) * level[frames].mean() ** 0.5
        for index, (hz, glide) in enumerate(notes):
            note_size = int(size * (rng.uniform(0.4, 1) if index else 1))
            note = _note(note_size, hz * rng.lognormal(0, 0.05), glide, overtones, rng)
            add(chest.sound, start + rng.uniform(0, size - note_size), height * gain(rng, -8 if index else 0, 0) * note)
        chest.truth[frames, WHEEZE] = 1


def _note(size: int, hz: float, glide: float, overtones: float, rng: Rng) -> Floats:
    place = np.linspace(0, 1, size)
    bend = glide * (2 * place - 1) + rng.normal(0, 0.06) * np.sin(np.pi * place)
    pitch_hz = hz * np.exp(bend + rng.uniform(0, 0.03) * wander(rng, size, log_uniform(rng, 0.03, 0.2)))
    angle = 2 * np.pi * np.cumsum(pitch_hz) / RATE_HZ
    wave = np.sin(angle)
    for harmonic in range(2, min(int(950 / pitch_hz.max()), 7) + 1):
        wave += overtones ** (harmonic - 1) * gain(rng, -4, 4) * np.sin(harmonic * angle + rng.uniform(0, 7))
    outline = np.abs(np.sin(np.pi * place ** log_uniform(rng, 0.5, 1.6))) ** rng.uniform(0.3, 1)
    return wave * outline * np.exp(rng.uniform(0, 0.5) * wander(rng, size, 0.08))


def add_crackles(chest: LabelledChest, rng: Rng) -> None:
    """Add a burst of fine or coarse crackles at about the same moment of each breath."""
    level = breath_level(chest.sound)
    peaks = breath_peaks(level)
    period = np.median(np.diff(peaks)) * HOP if len(peaks) > 1 else 3 * RATE_HZ
    size = int(np.clip(period * rng.uniform(0.12, 0.35), 0.2 * RATE_HZ, 1.1 * RATE_HZ))
    delay, count = size * rng.uniform(-0.7, 0), log_uniform(rng, 4, 22)
    hz, loud, rings = log_uniform(rng, 170, 650), gain(rng, 7, 18), rng.random() < 0.4
    for peak in peaks:
        start = peak * HOP + delay + rng.normal(0, 0.08 * size)
        for at in rng.integers(size, size=3 + rng.poisson(count - 3)):
            crackle_hz = min(hz * rng.lognormal(0, 0.25), 850)
            wave = ping(rng, crackle_hz, rng.uniform(0.6, 1.6) / crackle_hz) if rings else crackle(crackle_hz, RATE_HZ)
            add(
                chest.sound,
                start + at,
                wave * loud * level[peak] ** 0.5 * (crackle_hz / 500) ** 0.5 * rng.lognormal(-0.3, 0.4),
            )
        chest.truth[max(int(start / HOP), 0) : max(int((start + size) / HOP), 0), CRACKLES] = 1
