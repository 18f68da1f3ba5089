"""Makes an endless, seeded stream of batches for the lung network.

The examples are chests as other stethoscopes would record them, and sounds that must not be mistaken for a chest.
"""

from collections import Counter, deque
from collections.abc import Iterator

import numpy as np
from scipy import fft

from appliance.analysis.features import RATE_HZ
from appliance.analysis.lungs import spectra
from appliance.analysis.lungs.model import BREATHING, COLUMNS, CRACKLES, MASKED, OUTPUTS, WHEEZE
from appliance.analysis.lungs.spectra import HOP
from appliance.dsp.arrays import Floats
from training import hardware, noises
from training.corpus import CorpusRecording
from training.draws import Rng, add, gain, log_uniform, pick, rms
from training.labels import UNLABELLED
from training.lungs import chests
from training.lungs.added_sounds import add_crackles, add_wheeze
from training.lungs.chests import FRAMES, LENGTH, LabelledChest, loudness

_BATCH_SIZE = 16
_KEPT_EXAMPLES = 3000
_SHARES = {
    "normal": 0.235,
    "wheeze": 0.15,
    "crackles": 0.175,
    "unusable": 0.015,
    "added sounds": 0.11,
    "made-up breath": 0.045,
    "generated": 0.03,
    "heart": 0.05,
    "murmur": 0.06,
    "noise": 0.13,
}
_HZ = fft.rfftfreq(LENGTH, 1 / RATE_HZ).astype(np.float32)
_FEWEST_FRAMES = 5  # an example counts as having a finding from this many frames of it
_FINDINGS = [WHEEZE, CRACKLES]


def batches(recordings: list[CorpusRecording], seed: int) -> Iterator[dict[str, np.ndarray]]:
    """Yield batches for ever. Making an example costs as much as learning from it, so each is used about twice."""
    rng = np.random.default_rng(seed)
    examples = LungExamples(recordings, rng)
    kept = deque((_labelled(*examples.draw()) for _ in range(200)), _KEPT_EXAMPLES)
    while True:
        new = [_labelled(*examples.draw()) for _ in range(_BATCH_SIZE // 2)]
        chosen = new + [pick(rng, kept) for _ in new]
        kept.extend(new)
        yield {name: np.array([example[name] for example in chosen], np.float32) for name in new[0]}


def _labelled(sound: Floats, truth: Floats) -> dict[str, Floats]:
    """The network's inputs, the truth for each frame, and the truth for the example as a whole."""
    found = truth[:, _FINDINGS]
    whole = np.where((found > 0).sum(axis=0) >= _FEWEST_FRAMES, 1, np.where(found.any(axis=0), UNLABELLED, 0))
    return {"inputs": spectra.network_input(sound), "frames": truth, "whole": whole}


class LungExamples:
    """A source of random lung examples."""

    def __init__(self, recordings: list[CorpusRecording], rng: Rng) -> None:
        self._rng, self._noises = rng, noises.Noises(recordings, rng)
        self._groups: dict[str, list[tuple[str, LabelledChest]]] = {}
        ill = {(r.subject, kind) for r in recordings for kind in COLUMNS if r.row.get(kind) == "present"}
        for r in recordings:
            if len(r.sound) < 5 * RATE_HZ or not (groups := _groups(r)):
                continue
            if r.source == "sprsound":
                chest = chests.from_lungs(r, [kind for kind in COLUMNS if (r.subject, kind) in ill])
            else:
                chest = chests.from_heart(r)
            for group in groups:
                self._groups.setdefault(group, []).append((r.row.get("subject", ""), chest))
        self._odds = {}
        for name, group in self._groups.items():  # so that a child with many recordings is not memorised
            counts = Counter(subject for subject, _ in group)
            odds = np.array([counts[subject] ** -0.5 for subject, _ in group])
            self._odds[name] = np.cumsum(odds / odds.sum())

    def draw(self) -> tuple[Floats, Floats]:
        """A sound, and the truth of each of its frames."""
        rng = self._rng
        kind = str(rng.choice(list(_SHARES), p=list(_SHARES.values())))
        chest = self._no_chest() if kind == "noise" else self._chest(kind)
        if kind != "noise":
            if rng.random() < (0.45 if kind == "normal" else 0.3):
                self._add_noise(chest)
            if rng.random() < 0.12:
                self._lift(chest)
        return self._recorded(chest), chest.truth

    def _real(self, group: str) -> LabelledChest:
        rng = self._rng
        chest = self._groups[group][np.searchsorted(self._odds[group][:-1], rng.random())][1]
        return chest.excerpt(rng, log_uniform(rng, *pick(rng, ((0.9, 1.1), (0.7, 1.25)))))

    def _chest(self, kind: str) -> LabelledChest:
        rng = self._rng
        if kind == "generated":
            return chests.generated(rng)
        if kind == "made-up breath":
            chest = chests.with_made_up_breath(self._real("heart"), rng)
        else:
            chest = self._real("normal" if kind == "added sounds" else kind)
        if kind == "added sounds" or (kind == "made-up breath" and rng.random() < 0.6):
            for alter in pick(rng, [(add_wheeze,)] * 5 + [(add_crackles,)] * 4 + [(add_wheeze, add_crackles)]):
                alter(chest, rng)
        if kind in ("normal", "wheeze", "crackles", "added sounds") and rng.random() < 0.35:
            # Another stethoscope's background, with its heart, or a second child's breathing
            other = self._real(pick(rng, ("heart", "heart", "murmur", "normal")))
            chest.sound += other.sound * gain(rng, -12, 2) * min(1, 2 * rms(chest.sound) / rms(other.sound))
            chest.background = other.background
        return chest

    def _noise(self, background: Floats) -> Floats:
        """Noise with an RMS of 1, as it is after whitening. It may or may not have come through the chestpiece."""
        rng = self._rng
        spectrum = fft.rfft(self._noises.without_breath(LENGTH, rng).astype(np.float32))
        spectrum *= hardware.response(_HZ, rng) * np.interp(_HZ, (30, 80, 860, 900), (0, 1, 1, 0))
        spectrum /= np.abs(spectra.response(background, LENGTH)) ** pick(rng, (0, rng.random(), 1))
        sound = fft.irfft(spectrum)
        return sound / rms(sound)

    def _no_chest(self) -> LabelledChest:
        """An example of noise alone."""
        rng = self._rng
        sound = self._noises.without_breath(LENGTH, rng)
        for other, share in ((self._noises.without_breath, 0.3), (noises.steady, 0.6)):
            if rng.random() < share:
                more = other(LENGTH, rng)
                sound = sound + more * rms(sound) / rms(more) * gain(rng, -35, 0)
        truth = np.zeros((FRAMES, OUTPUTS), np.float32)
        # Steady sound is not breathing, and only the sound that stands out from it is labelled as noise.
        truth[:, MASKED] = np.convolve(loudness(spectra.whitened(sound)), np.ones(3) / 3, "same") > 4
        return LabelledChest(sound.astype(np.float32), truth, np.ones(HOP + 1))

    def _add_noise(self, chest: LabelledChest) -> None:
        """Add noise, and unlabel the findings that it covers.

        If it covers nearly everything, the breathing is inaudible.
        """
        own = chests.breath_level(chest.sound)
        noise = (
            self._noise(chest.background) * own.mean() ** 0.5 * gain(self._rng, *pick(self._rng, ((-14, 4), (0, 28))))
        )
        masked = np.convolve(loudness(noise), np.ones(3) / 3, "same") > 2 * np.maximum(own, own.mean())
        chest.sound += noise
        chest.truth[masked, MASKED] = 1
        for column in _FINDINGS:
            chest.truth[masked & (chest.truth[:, column] > 0), column] = UNLABELLED
        if masked.mean() > 0.5:
            chest.truth[:, BREATHING] = 0 if masked.mean() > 0.9 else np.minimum(chest.truth[:, BREATHING], 0.5)

    def _lift(self, chest: LabelledChest) -> None:
        """Put the chestpiece on late, take it off early or move it, with a knock."""
        rng, edge = self._rng, int(self._rng.integers(20, FRAMES - 20))
        first, last = pick(rng, ((0, edge), (edge, FRAMES), (edge, edge + int(rng.integers(25, 90)))))
        off = self._noise(chest.background) * pick(rng, (0, gain(rng, -30, -6), gain(rng, 3, 25)))
        chest.sound[first * HOP : last * HOP] = off[first * HOP : last * HOP]
        chest.truth[first:last] = 0
        chest.truth[first:last, MASKED] = UNLABELLED
        for border in {first, last} - {0, FRAMES}:
            add(chest.sound, (border - 8) * HOP, noises.cough(rng) * pick(rng, (0, 1, 1)) * gain(rng, 0, 35))

    def _recorded(self, chest: LabelledChest) -> Floats:
        """Undo the whitening with a random chestpiece, and pass the sound through random electronics."""
        rng = self._rng
        spectrum = fft.rfft(chest.sound) * spectra.response(chest.background, LENGTH)
        if rng.random() < 0.5:
            spectrum *= hardware.response(_HZ, rng)
        if rng.random() < 0.08:
            spectrum *= hardware.ringing(_HZ, rng)
        if rng.random() < 0.3:
            spectrum += noises.rumble(_HZ, rng) * np.linalg.norm(spectrum) * gain(rng, -10, 15)
        if narrowed := rng.random() < 0.16:
            spectrum *= hardware.low_pass(_HZ, rng)[0]
        sound = fft.irfft(spectrum)
        sound /= np.abs(sound).max() + 1e-30
        for stage, share in ((hardware.automatic_gain, 0.1), (hardware.expander, 0.06), (_clipped, 0.08)):
            if rng.random() < share and sound.any():
                sound = stage(sound, rng)
        recorded = hardware.digitise(sound, rng) if rng.random() < 0.5 else sound
        if narrowed or rng.random() < 0.2:
            recorded = recorded + rng.standard_normal(LENGTH) * rms(sound) * gain(rng, -65, -25)
        _label_lost_treble(chest.truth, sound, recorded - sound)
        return recorded.astype(np.float32)


def _label_lost_treble(truth: Floats, sound: Floats, hiss: Floats) -> None:
    """Unlabel the findings and the breathing if hiss covers the pitches of most wheezes and crackles."""
    own, added = (np.median(spectra.power(part, 2 * HOP, HOP)[::2, 20:38]) for part in (sound, hiss))
    if added > own:
        truth[:, _FINDINGS] = np.where(truth[:, _FINDINGS] > 0, UNLABELLED, truth[:, _FINDINGS])
        truth[truth[:, BREATHING] > 0, BREATHING] = UNLABELLED


def _clipped(sound: Floats, rng: Rng) -> Floats:
    limit = np.quantile(np.abs(sound), 1 - log_uniform(rng, 0.001, 0.03)) + 1e-12
    return np.clip(sound / limit, -1, 1)


def _groups(recording: CorpusRecording) -> list[str]:
    """The keys of `_SHARES` under which this recording may be drawn."""
    if recording.source in ("noise", "lung"):
        return []
    if recording.source != "sprsound":
        return ["murmur" if recording.systolic or recording.diastolic else "heart"]
    if recording.row["usable"] == "no":
        return ["unusable"]
    return [finding for finding in COLUMNS if recording.row[finding] == "present"] or ["normal"]
