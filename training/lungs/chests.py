"""Pieces of chest sound with the truth for each frame. All are whitened, so that a level means the same in each."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.lungs import spectra
from appliance.analysis.lungs.model import BREATHING, COLUMNS, CRACKLES, MASKED, OUTPUTS, WHEEZE
from appliance.analysis.lungs.spectra import FRAME_S, HOP
from appliance.dsp.arrays import Floats
from appliance.generator.cases import LUNG_CASES
from appliance.generator.heart import generate
from training import breaths
from training.corpus import CorpusRecording
from training.draws import Rng, gain, log_uniform, pick, rms
from training.labels import UNLABELLED

FRAMES = 224  # the length of an example: 7 s
LENGTH = FRAMES * HOP
_LABEL_WORDS = {"wheeze": ("wheeze", "rhonchi", "stridor"), "crackles": ("crackle",)}  # in SPRSound's labels
_BREATH_BINS = slice(12, 40)  # 190 to 620 Hz
_STILL_DB = 1.6  # a heart recording whose level swells by less than this has no audible breathing


@dataclass
class LabelledChest:
    """Whitened chest sound, with the truth for each of the lung network's outputs."""

    sound: Floats
    truth: Floats  # (frames, OUTPUTS)
    background: Floats  # the spectrum that the whitening took out

    def excerpt(self, rng: Rng, speed: float) -> "LabelledChest":
        """A piece as long as an example, played at this speed. If the chest has a finding, most pieces include it."""
        length = fft.next_fast_len(int(LENGTH * speed), real=True)
        frames = np.arange(FRAMES) * length // LENGTH
        starts = rng.integers(max(len(self.truth) - frames[-1], 1), size=3)
        truths = [self.truth.take(start + frames, axis=0, mode="wrap") for start in starts]
        best = int(np.argmax([(truth[:, [WHEEZE, CRACKLES]] > 0).sum() > 6 for truth in truths]))
        sound = self.sound.take(starts[best] * HOP + np.arange(length), mode="wrap")
        spectrum = fft.rfft(sound)
        if length < LENGTH:  # slowing it down leaves the top empty, where a microphone would hiss
            spectrum = np.pad(spectrum, (0, LENGTH // 2 + 1 - len(spectrum)))
        top = slice(int(0.87 * length / 2), None)
        spectrum[top] += (
            rng.standard_normal(2 * len(spectrum[top]), np.float32).view(np.complex64) * (length / 2) ** 0.5
        )
        sound = fft.irfft(spectrum, LENGTH) * np.float32((LENGTH / length) ** 0.5 * pick(rng, (-1, 1)))
        return LabelledChest(sound, truths[best], self.background)


def loudness(sound: Floats) -> Floats:
    """The power of each frame, at the pitches of breathing."""
    return spectra.power(sound, 2 * HOP, HOP)[:, _BREATH_BINS].mean(axis=1)


def breath_level(sound: Floats) -> Floats:
    """The `loudness`, smoothed to remove clicks and heart sounds."""
    return ndimage.uniform_filter1d(ndimage.median_filter(loudness(sound), 9), 7)


def breath_peaks(level: Floats) -> np.ndarray:
    """The loudest frame of each breath."""
    level_db = 10 * np.log10(level + 1e-3)
    return signal.find_peaks(level_db, prominence=max(1.5, 0.35 * np.ptp(level_db)), distance=0.7 / FRAME_S)[0]


def _whitened_chest(sound: Floats, breathing: float) -> LabelledChest:
    sound = sound[: len(sound) // HOP * HOP].astype(np.float32)
    truth = np.zeros((len(sound) // HOP, OUTPUTS), np.float32)
    truth[:, BREATHING] = breathing
    return LabelledChest(spectra.whitened(sound), truth, spectra.background(sound))


def _label(chest: LabelledChest, column: int, start_s: float, end_s: float, value: float) -> None:
    chest.truth[round(start_s / FRAME_S) : round(end_s / FRAME_S), column] = value


def from_lungs(recording: CorpusRecording, suspected: Collection[str]) -> LabelledChest:
    """Label a recording of SPRSound.

    Only some of its breaths have labels. `suspected` names the findings that this child has in any recording, and for
    those the rest of the time stays unlabelled.
    """
    if recording.unclear:
        chest = _whitened_chest(recording.sound, 0)
        chest.truth[:, [WHEEZE, CRACKLES, MASKED]] = UNLABELLED
        return chest
    chest = _whitened_chest(recording.sound, 1)
    for finding in suspected:
        chest.truth[:, COLUMNS[finding]] = UNLABELLED
        for start_s, end_s, kind in recording.breaths:
            _label(chest, COLUMNS[finding], start_s, end_s, any(word in kind for word in _LABEL_WORDS[finding]))
    return chest


def from_heart(recording: CorpusRecording) -> LabelledChest:
    """Label a heart recording. It is assumed to have no lung finding, whether or not it has a murmur."""
    chest = _whitened_chest(recording.sound[: 20 * RATE_HZ], UNLABELLED)
    quiet, loud = np.quantile(ndimage.uniform_filter1d(breath_level(chest.sound), 15), (0.15, 0.85))
    if recording.source == "generated" or loud < quiet * 10 ** (_STILL_DB / 10):
        chest.truth[:, BREATHING] = 0
    else:
        chest.truth[:, MASKED] = UNLABELLED
    return chest


def generated(rng: Rng) -> LabelledChest:
    """One of the generator's lung cases, which the teaching pages play."""
    case, bpm, seed = pick(rng, list(LUNG_CASES)), rng.uniform(55, 150), int(rng.integers(1000, 2**31))
    speed = log_uniform(rng, 0.8, 1.3)
    made = generate(case, bpm=bpm, seconds=12, rate_hz=RATE_HZ, seed=seed)
    chest = _whitened_chest(made.sound, 1)
    for annotation in made.marks:
        if annotation.kind in COLUMNS:
            _label(chest, COLUMNS[annotation.kind], annotation.start, annotation.end, 1)
    return chest.excerpt(rng, speed)


def with_made_up_breath(heart: LabelledChest, rng: Rng) -> LabelledChest:
    """Add synthetic breathing to a real heart. It can be as slow and soft as an adult's, which the corpus lacks."""
    rush = breaths.rush(breaths.flow(LENGTH, log_uniform(rng, 1.5, 5.5), rng), rng).astype(np.float32)
    rush = fft.irfft(fft.rfft(rush) * np.linspace(0.1, 1, LENGTH // 2 + 1) ** rng.uniform(1, 2.5))
    heart.sound += rush * gain(rng, 0, 14) / rms(rush)
    heart.truth[:, BREATHING] = 1
    return heart
