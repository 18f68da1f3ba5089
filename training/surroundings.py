"""Simulates everything between a heart and its samples: the chestpiece, the room, the hand and the electronics."""

import numpy as np
from scipy import fft

from appliance.analysis.features import HOP, RATE_HZ
from appliance.analysis.model import NO_HEART
from appliance.dsp.arrays import Floats
from training import breaths, hardware, noises
from training.corpus import CorpusRecording
from training.draws import Rng, add, gain, log_uniform, pick, rms

FRAMES = 400  # the length of an example
LENGTH = FRAMES * HOP
HZ = fft.rfftfreq(LENGTH, 1 / RATE_HZ).astype(np.float32)
_SNR_BAND = ((HZ > 25) & (HZ < 800)).astype(np.float32)  # the band in which noise is compared with the heart
RINGING_SHARE = 0.25
GATE_SHARE = 0.09
_TAIL_WEIGHT = 0.7  # people label a ringing sound between its start and the centre of its energy
_DISTORTIONS = ((hardware.rattle, 0.1), (hardware.automatic_gain, 0.13), (hardware.overload, 0.18))
_WHEEZE_REPEATS = 7  # makes half of the chests wheeze


class Surroundings:
    """Draws random surroundings for the sound network's examples."""

    def __init__(self, recordings: list[CorpusRecording], rng: Rng) -> None:
        self._rng, self._noises = rng, noises.Noises(recordings, rng)
        chests = [r for r in recordings if r.source == "sprsound" and len(r.sound) > 2 * RATE_HZ]
        self.chests = [r.sound for r in chests for _ in range(_WHEEZE_REPEATS if r.row["wheeze"] == "present" else 1)]

    def alone(self) -> Floats:
        """Sound with no heart in it."""
        rng = self._rng
        if rng.random() < 0.1:
            sound = breaths.without_heart(self.chests, LENGTH, rng)
        else:
            sound = (self._noises.repeated if rng.random() < 0.09 else self._noises.draw)(LENGTH, rng)
        if rng.random() < 0.4:
            other = self._noises.draw(LENGTH, rng)
            sound = sound + other * rms(sound) / rms(other) * gain(rng, -30, 0)
        spectrum = fft.rfft(sound.astype(np.float32))
        if rng.random() < 0.6:
            spectrum *= hardware.response(HZ, rng)
        if rng.random() < RINGING_SHARE / 2:
            spectrum *= hardware.ringing(HZ, rng)
        if rng.random() < 0.3:
            spectrum *= hardware.low_pass(HZ, rng)[0]
        sound = fft.irfft(spectrum)
        if rng.random() < GATE_SHARE:
            sound = hardware.gate(sound, rng)
        return hardware.convert(_distort(sound / (np.abs(sound).max() + 1e-12), rng)[0], rng)

    def add_acoustics(self, spectra: np.ndarray, *, plain: bool, rings: bool) -> tuple[float, float]:
        """Apply a chestpiece, room noise and a band to the spectra in place. Returns the SNR in dB and the cut-off."""
        rng, snr_db, cutoff_hz = self._rng, np.inf, np.inf
        thick = not plain and rng.random() < 0.13
        if not plain:
            shape = hardware.response(HZ, rng) * (hardware.ringing(HZ, rng) if rings else 1)
            shape *= hardware.thick_wall(HZ, rng) if thick else 1
            # The labels do not move, so the response's delay is taken out again.
            late_s = _TAIL_WEIGHT * hardware.delay_s(shape, spectra[0] * _SNR_BAND, float(HZ[1]))
            spectra *= shape * np.exp(2j * np.pi * HZ * np.float32(late_s))
        if thick:  # the microphone's hiss is added after the wall, whereas a narrow band filters it too
            hiss = noises.rumble(HZ / 20, rng)
            spectra[0] += hiss * np.linalg.norm(spectra[0] * _SNR_BAND) * gain(rng, -52, -28)
        if not plain and rng.random() < 0.5:
            snr_db = rng.uniform(-8, 8) if rng.random() < 0.5 else rng.uniform(8, 28)
            from_lungs = rng.random() < 0.25
            noise = breaths.real(self.chests, LENGTH, rng) if from_lungs else self._noises.draw(LENGTH, rng)
            noise = fft.rfft(noise.astype(np.float32))
            if rng.random() < 0.6:
                noise *= pick(rng, (shape, hardware.response(HZ, rng)))
            ratio = np.linalg.norm(spectra.sum(axis=0) * _SNR_BAND) / (np.linalg.norm(noise * _SNR_BAND) + 1e-12)
            spectra[0] += noise * ratio * 10 ** (-snr_db / 20)
        if not plain and rng.random() < 0.07:  # fingers on the chestpiece, whose thumps sound just as the heart does
            thumps = fft.rfft(noises.thumps(LENGTH, rng)) * shape
            spectra[0] += (
                thumps * np.linalg.norm(spectra[0] * _SNR_BAND) / np.linalg.norm(thumps * _SNR_BAND) * gain(rng, -14, 0)
            )
        if not plain and rng.random() < 0.1:
            spectra[0] += noises.rumble(HZ, rng) * np.linalg.norm(spectra[0] * _SNR_BAND) * gain(rng, -15, 8)
        if rng.random() < 0.17:
            shape, cutoff_hz = hardware.low_pass(HZ, rng)
            spectra *= shape
        return float(snr_db), cutoff_hz

    def add_handling_and_electronics(self, sound: Floats, states: Floats) -> tuple[Floats, bool]:
        """Add lifts, coughs, distortion and gaps, and update `states`.

        Returns the sound and whether it is distorted.
        """
        rng = self._rng
        if rng.random() < 0.15:
            self._interrupt(sound, states)
        if rng.random() < 0.08:
            add(sound, rng.integers(len(sound)), noises.cough(rng) * rms(sound) * gain(rng, 3, 26))
        sound, distorted = _distort(sound, rng)
        sound = hardware.convert(sound, rng)
        if rng.random() < 0.03:  # a logger loses samples, and writes zeros or its last value
            size, held = int(log_uniform(rng, 0.05, 1.5) * RATE_HZ), rng.random() < 0.5
            for start in rng.integers(len(sound), size=rng.integers(1, 3)):
                sound[start : start + size] = sound[start] if held else 0
                # A long gap is labelled as having no heart, and a short one is left unlabelled.
                gap_states = np.eye(5)[NO_HEART] if size > 0.4 * RATE_HZ else 0
                states[start // HOP : (start + size) // HOP + 1] = gap_states
        return sound, distorted

    def _interrupt(self, sound: Floats, states: Floats) -> None:
        """Knock the chestpiece, put it on late, lift it early, or slide it."""
        rng, frames = self._rng, len(states)
        edge, level = int(rng.integers(frames)), rms(sound)
        for _ in range(rng.integers(3)):
            add(sound, (edge + rng.normal(0, 8)) * HOP, noises.knock(rng) * gain(rng, -3, 22))
        if rng.random() < 0.8:
            first, last = pick(rng, ((0, edge), (edge, frames), (edge, min(edge + rng.integers(45, 130), frames))))
            noise = pick(rng, (self._noises.draw, noises.steady, noises.rubbing, noises.handling))(LENGTH, rng)
            level *= pick(rng, (0, gain(rng, -50, -15), gain(rng, -20, 5), gain(rng, -5, 18))) / rms(noise)
            sound[first * HOP : last * HOP] = noise[first * HOP : last * HOP] * level
            states[first:last] = np.eye(5)[NO_HEART]
            for border in {first, last} - {0, frames}:
                states[max(border - 3, 0) : border + 3] = 0


def _distort(sound: Floats, rng: Rng) -> tuple[Floats, bool]:
    stages = [stage for stage, share in _DISTORTIONS if rng.random() < share and sound.any()]
    for stage in stages:
        sound = stage(sound, rng)
    return sound, bool(stages)
