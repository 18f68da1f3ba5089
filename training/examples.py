"""Draws augmented examples for the sound network: band powers, and the truth for each of the network's outputs."""

from dataclasses import replace

import numpy as np
from scipy import fft

from appliance.analysis.features import HOP, band_power
from appliance.analysis.model import DIASTOLE, S2, SYSTOLE
from training import breaths, hardware, hearts, labels
from training.collage import collage
from training.corpus import CorpusRecording, EcgRecord
from training.draws import Rng, frame_coverage, log_uniform, pick
from training.ecgs import EcgsAsSound
from training.fast_hearts import fast_heart
from training.labels import UNLABELLED, SoundExample
from training.surroundings import FRAMES, GATE_SHARE, HZ, LENGTH, RINGING_SHARE, Surroundings

# How often each group of real hearts is drawn. `_group` assigns the recordings, and a, b and e are CinC's databases.
_GROUP_SHARES = {
    "circor": 0.38,
    "murmur": 0.14,
    "unknown": 0.04,
    "unusable": 0.012,
    "a": 0.14,
    "b": 0.08,
    "e": 0.09,
    "generated": 0.05,
}
_KIND_SHARES = {"noise": 0.14, "ecg": 0.017, "chest": 0.018, "fast": 0.135, "heart": 0.69}
_COLLAGE_SHARE = 0.2
_EXPANDER_SHARE = 0.15
_FAINT_SHARE = 0.14  # this share of the altered hearts gets a barely audible diastolic murmur
_BURIED_SHARE = 0.25  # this share of the hearts with a loud systolic murmur nearly loses its S2
# These shares of each source are left unaltered, apart from a small change of speed.
_PLAIN_SHARES = {"circor": 0.35, "generated": 0.3, "collage": 0.0, "fast": 0.25}
# The range of speeds for each source. Children's hearts that are slowed down resemble those of adults.
_SPEEDS = {"circor": (0.68, 1.25), "generated": (0.85, 1.4), "collage": (0.9, 1.1), "fast": (0.97, 1.03)}
_REPEATS = {"mid": 7, "early": 3}  # repeats the rarer timings of the real murmurs, to balance them


class SoundExamples:
    """A source of random examples. Every draw comes from `rng`, so a seed gives the same sequence."""

    def __init__(self, recordings: list[CorpusRecording], leads: list[EcgRecord], rng: Rng) -> None:
        self._rng, self._surroundings, self._ecgs = rng, Surroundings(recordings, rng), EcgsAsSound(leads, recordings)
        self._healthy = [
            r
            for r in recordings
            if r.source != "generated" and r.systolic is False and r.unclear is False and len(r.segments) > 12
        ]
        groups: dict[str, list[CorpusRecording]] = {name: [] for name in _GROUP_SHARES}
        for r in recordings:
            if r.source in groups and (r.unclear or len(r.segments) > 4):
                groups[_group(r)] += [r] * _REPEATS.get(r.timing, 2)
        self._groups = [group for group in groups.values() if group]
        shares = np.array([_GROUP_SHARES[name] for name, group in groups.items() if group])
        self._shares = shares / shares.sum()
        self._donors = [r for r in groups["murmur"] if r.grade in ("II", "III") and len(r.segments) > 20]

    def draw(self) -> SoundExample:
        rng = self._rng
        kind = rng.choice(list(_KIND_SHARES), p=list(_KIND_SHARES.values()))
        if kind == "ecg":
            return labels.without_heart(hardware.convert(self._ecgs.draw(LENGTH, rng), rng), electrical=True)
        if kind == "noise":
            return labels.without_heart(self._surroundings.alone())
        if kind == "chest":
            return self._chest()
        if kind == "fast":
            return self._heart(replace(pick(rng, self._healthy), source="fast"))
        recording = pick(rng, self._groups[rng.choice(len(self._groups), p=self._shares)])
        if recording.systolic is not True and len(recording.segments) > 12 and rng.random() < _COLLAGE_SHARE:
            recording = collage(recording, rng)
        return self._heart(recording)

    def _chest(self) -> SoundExample:
        """A child's lung sound. Its heart is not labelled, but the network must find no murmur in it."""
        spectrum = fft.rfft(breaths.real(self._surroundings.chests, LENGTH, self._rng).astype(np.float32))
        sound = fft.irfft(spectrum * hardware.response(HZ, self._rng))
        states, sounding = np.zeros((FRAMES, 5), np.float32), np.zeros(FRAMES, np.float32)
        return SoundExample(band_power(sound / np.abs(sound).max()), states, sounding, [0, 0], unlabelled_heart=True)

    def _fast(self, donor: CorpusRecording, length: int) -> hearts.AugmentedHeart:
        """A fast heart made from the donor's sounds, sometimes with extra sounds or a murmur."""
        rng = self._rng
        heart = fast_heart(donor, length, self._surroundings.chests, rng)
        for alter, share in ((hearts.add_gallop, 0.12), (hearts.add_flow, 0.3), (hearts.add_recoil, 0.2)):
            if rng.random() < share:
                alter(heart, rng)
        if rng.random() < 0.15:
            hearts.add_murmur(heart, SYSTOLE, rng, loud=False)
        return heart

    def _alter(self, recording: CorpusRecording, length: int, *, plain: bool) -> hearts.AugmentedHeart:
        """An excerpt with random changes to its rhythm, its sounds and its murmurs. A `plain` one has hardly any."""
        rng = self._rng
        if recording.source == "fast":
            return self._fast(recording, length)
        pasted = recording.source == "collage"
        natural = plain or recording.source == "generated" or bool(recording.unclear)
        faint = not natural and not pasted and not recording.diastolic and rng.random() < _FAINT_SHARE
        # A narrowed mitral valve stretches the atrium, which then often fibrillates.
        fibrillating = faint and rng.random() < 0.25
        new_rhythm = fibrillating or (not natural and not pasted and rng.random() < 0.4)
        heart = hearts.excerpt(recording, length, rng, new_rhythm=new_rhythm, fibrillating=fibrillating)
        if natural:
            if recording.systolic is False and rng.random() < 0.08:  # otherwise only altered hearts would have one
                hearts.add_gallop(heart, rng)
            return heart
        if rng.random() < 0.4 and not recording.diastolic and not pasted:
            hearts.rebalance(heart, rng, has_murmur=bool(recording.systolic))
        for _ in range(2):
            if rng.random() < (0.2 if pasted else 0.12):
                hearts.add_extra_sound(heart, pick(rng, ("s3", "s3", "s4", "split", "split s1", "click", "snap")), rng)
        if rng.random() < (0.35 if pasted else 0.08):
            hearts.add_flow(heart, rng)
        if rng.random() < (0.2 if pasted else 0.15):
            hearts.add_gallop(heart, rng)
        if rng.random() < 0.12:
            hearts.add_recoil(heart, rng)
        if faint:
            heart.faint = True
            hearts.add_murmur(heart, DIASTOLE, rng, loud=False)
        elif not recording.systolic and rng.random() < 0.015:
            hearts.add_continuous_murmur(heart, rng)
        else:
            self._add_murmurs(heart, recording)
            loud = (recording.systolic and recording.grade in ("II", "III")) or (heart.loud and SYSTOLE in heart.spans)
            if loud and rng.random() < _BURIED_SHARE:
                hearts.bury_s2(heart, rng)
        return heart

    def _add_murmurs(self, heart: hearts.AugmentedHeart, recording: CorpusRecording) -> None:
        rng, pasted = self._rng, recording.source == "collage"
        odds = {SYSTOLE: 0.0 if recording.systolic else 0.22, DIASTOLE: 0.05 if recording.systolic else 0.1}
        for state, chance in ({SYSTOLE: 0.3, DIASTOLE: 0.3} if pasted else odds).items():
            if rng.random() < (chance / 3 if heart.spans else chance):
                if self._donors and rng.random() < 0.3:
                    hearts.graft_murmur(heart, state, pick(rng, self._donors), rng)
                else:
                    hearts.add_murmur(heart, state, rng, loud=rng.random() < (0.75 if pasted else 0.45))

    def _heart(self, recording: CorpusRecording) -> SoundExample:
        """Alter a heart, pass it through a random signal path, and label what is still audible."""
        rng = self._rng
        plain = rng.random() < (0.5 if recording.unclear else _PLAIN_SHARES.get(recording.source, 0.1))
        slowest, fastest = _SPEEDS.get(recording.source, (0.8, 1.45))
        speed = log_uniform(rng, 0.92, 1.08) if plain else log_uniform(rng, slowest, fastest)
        length = fft.next_fast_len(int(LENGTH * speed), real=True)
        heart = self._alter(recording, length, plain=plain)

        # Transforming at one length, and back at another, changes the speed.
        tracks = heart.tracks()[:, :length]
        tracks[:, :20] *= np.linspace(0, 1, 20)
        tracks[:, -20:] *= np.linspace(1, 0, 20)
        spectra = fft.rfft(tracks, length)[:, : len(HZ)]
        spectra = np.pad(spectra, ((0, 0), (0, len(HZ) - spectra.shape[1])))
        rings = not plain and rng.random() < RINGING_SHARE
        snr_db, cutoff_hz = self._surroundings.add_acoustics(spectra, plain=plain, rings=rings)
        to_frames = FRAMES / length
        frames = min(FRAMES, int(tracks.shape[1] * to_frames))
        tracks = fft.irfft(spectra)[:, : frames * HOP]
        tracks /= np.abs(tracks.sum(axis=0)).max() + 1e-12

        states = np.zeros((frames, 5), np.float32)
        for state in range(4):
            states[:, state] = frame_coverage(heart.of(state) * to_frames, frames)
        spans = {state: frame_coverage(np.array(spans) * to_frames, frames) for state, spans in heart.spans.items()}
        audible = labels.audible_spans(tracks, spans, states, rng if heart.faint else None)
        if heart.s2 is not None:
            labels.unlabel_unheard_s2(tracks, heart.of(S2) * to_frames, states)
        sound, distorted, gated_db = tracks.sum(axis=0), False, np.zeros(2)
        if rng.random() < GATE_SHARE:
            gated = hardware.gate(sound, rng)
            sound, gated_db = gated / (np.abs(gated).max() + 1e-12), labels.gate_loss_db(sound, gated, states)
        elif not plain and not heart.faint and rng.random() < _EXPANDER_SHARE:
            sound = hardware.expander(sound, rng)
        if not plain:
            sound, distorted = self._surroundings.add_handling_and_electronics(sound, states)
        example = SoundExample(band_power(sound), states, np.full(frames, UNLABELLED, np.float32))
        masked = snr_db < 8 or cutoff_hz < 300 or (recording.grade == "I" and (rings or distorted))
        labels.label_murmurs(example, recording, heart, audible, to_frames, masked=masked)
        if (rings or distorted) and not heart.loud:  # these mimic a soft murmur, so a soft one gets no label
            for state in heart.spans:
                example.murmurs[labels.PHASES.index(state)] = UNLABELLED
        labels.label_gate(example, gated_db, seems_gated=heart.hushed or recording.cut_out)
        if recording.source != "fast" and not gated_db.any():  # fast hearts sound dull in any band
            example.muffled = float(cutoff_hz < 300)
        if snr_db < -3:
            example.unclear = 1
        elif recording.unclear is not None and (recording.unclear or snr_db > 15):
            example.unclear = float(recording.unclear)
        return example


def _group(recording: CorpusRecording) -> str:
    """The recording's key in `_GROUP_SHARES`."""
    if recording.source != "circor":
        return "unusable" if recording.unclear else recording.source
    if recording.unclear:
        return "unknown"
    return "murmur" if recording.systolic or recording.diastolic else "circor"
