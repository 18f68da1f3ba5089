"""Labels an example with the truth for each of the sound network's outputs. Only what is audible is labelled."""

from dataclasses import dataclass, field

import numpy as np

from appliance.analysis.features import band_power
from appliance.analysis.model import DIASTOLE, NO_HEART, S2, SYSTOLE, TIMINGS
from appliance.dsp.arrays import Floats
from training import hearts
from training.corpus import CorpusRecording
from training.draws import Rng, frame_coverage, gain

_SPANS = {"holo": (0, 1), "early": (0, 0.6), "mid": (0.2, 0.8)}  # roughly, as shares of a real systole
_AUDIBLE = 0.9  # an added murmur is labelled only above this ratio of its power to the rest, in its best bands
_FAINT_DB = (0, 9)  # real diastolic murmurs stand only a few decibels over the background
_GATED_DB = (4, 10)  # a loss under the first in systole and diastole is not a gate, and a loss over the second is one
_HEARD_S2 = 4.0  # S2 is labelled only from this ratio of its power to the rest, in its best bands
UNLABELLED = -1.0  # a truth that carries no loss
PHASES = (SYSTOLE, DIASTOLE)  # the order of `Example.murmurs` and `Example.timings`


@dataclass
class SoundExample:
    """Band powers and their truth. The fields match the outputs that `appliance.analysis.model` describes."""

    power: Floats
    states: Floats  # (frames, 5): each state's share of the frame; all 0 where unlabelled
    sounding: Floats
    murmurs: list[float] = field(default_factory=lambda: [UNLABELLED, UNLABELLED])  # systolic, diastolic
    timings: list[float] = field(default_factory=lambda: [UNLABELLED, UNLABELLED])
    unclear: float = UNLABELLED
    muffled: float = UNLABELLED
    gated: float = UNLABELLED
    electrical: float = 0.0
    unlabelled_heart: bool = False  # a heart may be audible, but its sounds have no labels


def without_heart(sound: Floats, *, electrical: bool = False) -> SoundExample:
    """An example in which every frame is labelled as having no heart."""
    power = band_power(sound)
    states = np.zeros((len(power), 5), np.float32)
    states[:, NO_HEART] = 1
    return SoundExample(power, states, np.zeros(len(power), np.float32), electrical=float(electrical))


def unlabel_unheard_s2(tracks: Floats, spans: np.ndarray, states: Floats) -> None:
    """Relabel each S2 as diastole if the first track drowns it. The last track contains S2."""
    rest, s2 = band_power(tracks[0]), band_power(tracks[-1])
    for start, end in spans:
        first, last = int(start), int(end) + 1
        if first < len(s2):
            ratios = s2[first:last].max(axis=0) / (rest[max(first - 1, 0) : last + 1].mean(axis=0) + 1e-6 * rest.mean())
            if np.sort(ratios)[-3] < _HEARD_S2:
                states[first:last, DIASTOLE] += states[first:last, S2]
                states[first:last, S2] = 0


def audible_spans(tracks: Floats, spans: dict[int, Floats], states: Floats, fainter: Rng | None) -> dict[int, Floats]:
    """The spans of the added murmurs that are audible.

    If `fainter` is given, each murmur in `tracks` is first scaled to a random level just above the background.
    """
    if not spans:
        return {}
    rest, added = (band_power(track) for track in tracks[:2])
    audible = {}
    for state, span in spans.items():
        inside = span * states[:, state] > 0.7
        if not inside.any():
            continue
        murmur, other = (np.exp(np.log(power[inside] + 1e-20).mean(axis=0)) for power in (added, rest))
        ratios = (murmur / other)[murmur > 1e-6 * rest.mean(axis=0).max()]
        ratio = np.sort(ratios)[-3] if len(ratios) >= 3 else 0  # it must be audible in three bands
        if fainter and ratio:
            softer = np.clip(gain(fainter, *_FAINT_DB) / np.sqrt(ratio), 0.1, 1.5)
            tracks[1] *= softer
            ratio *= softer**2
        if ratio > _AUDIBLE:
            audible[state] = span
    return audible


def label_murmurs(
    example: SoundExample,
    recording: CorpusRecording,
    heart: hearts.AugmentedHeart,
    audible: dict[int, Floats],
    to_frames: float,
    *,
    masked: bool,
) -> None:
    """Set the example's `murmurs`, `timings` and `sounding`.

    `masked` says that noise or a narrow band may have hidden a real murmur, which then keeps its label only if it is of
    grade III.
    """
    frames = len(example.power)
    sounding, known = np.zeros(frames, np.float32), True
    for index, (state, real) in enumerate(((SYSTOLE, recording.systolic), (DIASTOLE, recording.diastolic))):
        timing, label = "", UNLABELLED
        if state in heart.spans:
            if state in audible:
                timing, label = heart.timings.get(state, ""), 1
                sounding = np.maximum(sounding, audible[state])
        elif real and not (masked and recording.grade != "III"):
            label = 1
            if recording.timing in _SPANS and state == SYSTOLE:
                timing, systoles = recording.timing, heart.of(SYSTOLE) * to_frames
                sounding = np.maximum(
                    sounding, frame_coverage(systoles[:, :1] + np.diff(systoles) * _SPANS[timing], frames)
                )
            else:
                timing, known = recording.timing, False
        elif real is False:
            label = 0
        example.murmurs[index] = label
        example.timings[index] = TIMINGS.index(timing) if timing else UNLABELLED
        known = known and label != UNLABELLED
    if known:
        example.sounding = np.where(example.states.sum(axis=1) > 0.9, sounding, UNLABELLED).astype(np.float32)


def gate_loss_db(sound: Floats, gated: Floats, states: Floats) -> Floats:
    """How far a noise gate turned down systole and diastole, relative to the heart sounds."""
    lost_db = 10 * np.log10((band_power(sound) + 1e-14) / (band_power(gated) + 1e-14))[:, 1:13].mean(axis=1)
    phases = (lost_db[states[:, state] > 0.7] for state in (SYSTOLE, DIASTOLE))
    phases_db = np.array([np.median(losses) if len(losses) else np.median(lost_db) for losses in phases])
    return phases_db - np.quantile(lost_db, 0.05)


def label_gate(example: SoundExample, loss_db: Floats, *, seems_gated: bool) -> None:
    """Set the example's `gated`. `seems_gated` says that its phases were turned down in some other way."""
    for phase in np.flatnonzero(loss_db > _GATED_DB[0]):
        if example.murmurs[phase] == 1:  # the gate may have removed the murmur
            example.murmurs[phase] = example.timings[phase] = example.sounding[:] = UNLABELLED
    if loss_db.max() > _GATED_DB[1]:
        example.gated = 1
    elif loss_db.max() < _GATED_DB[0] and not seems_gated:
        example.gated = 0
